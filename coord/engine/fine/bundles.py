"""The ground along a bundle of paths that run side by side, one in each lane.

Where the map is finer than the terrain model, the paths from neighbouring cells sample the same few cells of it. So
each sample is read once, and interpolated for all the paths together.
"""

import math
from typing import NamedTuple

import numpy as np

from coord.engine.coast import keeps_off_the_coast
from coord.engine.earth import RADIUS_KM, Spot, spot_in
from coord.engine.ground import STEPS_AT_A_TIME, course_from, short_steps
from coord.engine.inland import Inland, most_sea_share_from
from coord.engine.layout import Source, Work, World
from coord.engine.paths import SHORTEST_KM, path_length_km
from coord.jit import inlined, step
from coord.jit.lanes import (
    LANES,
    Lanes,
    at_least,
    chosen,
    higher,
    lanes_in,
    least_of,
    lower,
    most_of,
    new_table,
    root,
    spread,
)
from coord.propagation.p1546.steps import RX_REACH_KM, TX_REACH_KM
from geodata.terrain.model import HeightGrid

_BOX_MARGIN = 1e-4  # of a cell, for rounding
_Three = tuple[np.float32, np.float32, np.float32]
_MOST_STEPS = 5  # a group's greatest radius, in steps between samples
_LENGTH_ERROR = 1e-5  # more than single precision makes of a length


class Ends(NamedTuple):
    """The antennas at one end of the paths. What is in lanes is small, since it counts from a place nearby."""

    x: Lanes  # from the group's middle
    y: Lanes
    z: Lanes
    sin_lon: Lanes
    cos_lon: Lanes
    sin_lat: Lanes
    cos_lat: Lanes
    row: Lanes  # in the terrain model, from a corner near the middle
    column: Lanes
    rows_per_km: Lanes
    columns_per_km: Lanes
    turning: Lanes  # radians a kilometre, of a geodesic that sets out eastward
    antenna_m: Lanes  # above sea level


class Bundle(NamedTuple):
    """Room for the antennas of a group."""

    ends: np.ndarray  # a table with a row for each field of `Ends`
    corner: np.ndarray  # the row and the column of the terrain model from which theirs count
    places: np.ndarray  # [lane, x/y/z], to work in
    sphere: np.ndarray


class Bearings(NamedTuple):
    east: Lanes  # of a unit vector
    north: Lanes
    length_km: Lanes


class Outlooks(NamedTuple):
    """As `ground.Outlook`. Where they are not `known`, some ground was missing, and the rest means nothing."""

    effective_height_m: Lanes
    clearance: Lanes  # the angle's tangent
    known: bool
    exact: int  # the lanes whose values are those of one path, and not the best of several


def new_bundle() -> Bundle:
    return Bundle(new_table(len(Ends._fields)), np.zeros(2, np.int64), np.zeros((LANES, 3)), np.zeros(4))


@inlined
def _corner_near(grid: HeightGrid, spot: Spot) -> tuple[int, int]:
    return math.floor((grid.north - spot.latitude) / grid.step_lat), math.floor(
        (spot.longitude - grid.west) / grid.step_lon
    )


@inlined
def _numbers_of(grid: HeightGrid, middle: Spot, corner: tuple[int, int], spot: Spot) -> tuple[float, ...]:
    eastward = course_from(grid, spot, 1.0, 0.0)
    return (
        spot.x - middle.x,
        spot.y - middle.y,
        spot.z - middle.z,
        spot.sin_lon,
        spot.cos_lon,
        spot.sin_lat,
        spot.cos_lat,
        eastward.row - corner[0],
        eastward.column - corner[1],
        eastward.rows_per_km,
        eastward.columns_per_km,
        2 * eastward.row_bend / eastward.rows_per_km,
        spot.ground_m + spot.height_m,
    )


@step
def fill_bundle(
    bundle: Bundle, grid: HeightGrid, middle: Spot, spots: np.ndarray, rows: np.ndarray, members: np.ndarray
) -> None:
    """A lane for each member. The last one's fills those that are left over."""
    corner = _corner_near(grid, middle)
    bundle.corner[0], bundle.corner[1] = corner
    for lane in range(LANES):
        spot = spot_in(spots, rows[members[min(lane, len(members) - 1)]])
        for row, number in enumerate(_numbers_of(grid, middle, corner, spot)):
            bundle.ends[row, lane] = number


@inlined
def ends_in(bundle: Bundle) -> Ends:
    t, at = bundle.ends, lanes_in
    return Ends(
        at(t, 0),
        at(t, 1),
        at(t, 2),
        at(t, 3),
        at(t, 4),
        at(t, 5),
        at(t, 6),
        at(t, 7),
        at(t, 8),
        at(t, 9),
        at(t, 10),
        at(t, 11),
        at(t, 12),
    )


@inlined
def corner_of(bundle: Bundle) -> tuple[int, int]:
    return bundle.corner[0], bundle.corner[1]


@inlined
def ends_at(grid: HeightGrid, spot: Spot) -> tuple[tuple[int, int], Ends]:
    """One antenna in every lane, with itself as the middle; and its corner."""
    corner = _corner_near(grid, spot)
    n, s = _numbers_of(grid, spot, corner, spot), spread
    return corner, Ends(
        s(n[0]),
        s(n[1]),
        s(n[2]),
        s(n[3]),
        s(n[4]),
        s(n[5]),
        s(n[6]),
        s(n[7]),
        s(n[8]),
        s(n[9]),
        s(n[10]),
        s(n[11]),
        s(n[12]),
    )


@inlined
def bearings_to(ends: Ends, x: Lanes, y: Lanes, z: Lanes) -> Bearings:
    """To places that count from the group's middle. As `earth.east_north_km` and `earth.distance_km`."""
    dx, dy, dz = x - ends.x, y - ends.y, z - ends.z
    east = dy * ends.cos_lon - dx * ends.sin_lon
    north = dz * ends.cos_lat - (dx * ends.cos_lon + dy * ends.sin_lon) * ends.sin_lat
    scale, chord_km2 = 1 / root(higher(east * east + north * north, 1e-12)), dx * dx + dy * dy + dz * dz
    squared = chord_km2 * (1 / RADIUS_KM**2)
    return Bearings(
        east * scale,
        north * scale,
        higher(root(chord_km2) * (1 + squared * (1 / 24 + squared * (3 / 640))), SHORTEST_KM),
    )


@inlined
def _node_m(grid: HeightGrid, row: int, column: int) -> np.float32:
    slot, last = grid.index[np.uint64(row >> grid.shift), np.uint64(column >> grid.shift)], (1 << grid.shift) - 1
    return (
        np.float32(math.nan)
        if slot < 0
        else grid.blocks[np.uint64(slot), np.uint64(row & last), np.uint64(column & last)]
    )


@inlined
def _nodes_m(grid: HeightGrid, top: int, left: int) -> tuple[_Three, _Three, _Three]:
    """Three rows of three, which as a rule lie in one block."""
    last, one, two = (1 << grid.shift) - 1, np.uint64(1), np.uint64(2)
    slot = grid.index[np.uint64(top >> grid.shift), np.uint64(left >> grid.shift)]
    if slot >= 0 and top & last < last and left & last < last:
        block, i, j = grid.blocks[np.uint64(slot)], np.uint64(top & last), np.uint64(left & last)
        return (
            (block[i, j], block[i, j + one], block[i, j + two]),
            (block[i + one, j], block[i + one, j + one], block[i + one, j + two]),
            (block[i + two, j], block[i + two, j + one], block[i + two, j + two]),
        )
    return (
        (_node_m(grid, top, left), _node_m(grid, top, left + 1), _node_m(grid, top, left + 2)),
        (_node_m(grid, top + 1, left), _node_m(grid, top + 1, left + 1), _node_m(grid, top + 1, left + 2)),
        (_node_m(grid, top + 2, left), _node_m(grid, top + 2, left + 1), _node_m(grid, top + 2, left + 2)),
    )


@inlined
def _between(before: Lanes, middle: Lanes, after: Lanes, back: Lanes, onward: Lanes) -> Lanes:
    """`back` (negative) or `onward` from the middle of three nodes; the other one is 0."""
    return middle + back * (middle - before) + onward * (after - middle)


@inlined
def _in_four_cells(grid: HeightGrid, top: int, left: int, south: Lanes, east: Lanes) -> tuple[Lanes, bool]:
    """Bilinear heights, so far from the node in the middle of the cells; and whether all are known."""
    (a, b, c), (d, e, f), (g, h, i) = _nodes_m(grid, top, left)
    if math.isnan((a + b + c) + (d + e + f) + (g + h + i)):
        return south, False
    west, east = lower(east, 0), higher(east, 0)
    rows = _between(a, b, c, west, east), _between(d, e, f, west, east), _between(g, h, i, west, east)
    return _between(rows[0], rows[1], rows[2], lower(south, 0), higher(south, 0)), True


class _Track(NamedTuple):
    """The rows, or the columns, that the paths pass: a share s of the way, start + s × rate + s² × bend."""

    start: Lanes
    rate: Lanes
    bend: Lanes
    least: tuple[float, float]  # over the lanes, at the start and at the end
    most: tuple[float, float]
    bends: tuple[float, float]  # the least and the greatest


@inlined
def _track(start: Lanes, rate: Lanes, bend: Lanes) -> _Track:
    end = start + rate + bend
    bends = least_of(bend), most_of(bend)
    return _Track(start, rate, bend, (least_of(start), least_of(end)), (most_of(start), most_of(end)), bends)


@inlined
def _place(track: _Track, share: float) -> tuple[Lanes, int, int]:
    """Where the lanes are, and the first and the last of the cells that they are in."""
    rest = 1 - share
    least = rest * track.least[0] + share * (track.least[1] - rest * track.bends[1]) - _BOX_MARGIN
    most = rest * track.most[0] + share * (track.most[1] - rest * track.bends[0]) + _BOX_MARGIN
    return track.start + share * (track.rate + share * track.bend), math.floor(least), math.floor(most)


@inlined
def _heights_m(
    grid: HeightGrid, corner: tuple[int, int], rows: _Track, columns: _Track, share: float
) -> tuple[Lanes, bool]:
    """A share of the way along the paths, and whether all are known."""
    (row, top, bottom), (column, left, right) = _place(rows, share), _place(columns, share)
    height, width = grid.index.shape[0] << grid.shift, grid.index.shape[1] << grid.shift
    if min(corner[0] + top, corner[1] + left, height - corner[0] - bottom - 3, width - corner[1] - right - 3) < 0:
        return row, False
    if bottom - top < 2 and right - left < 2:
        return _in_four_cells(grid, corner[0] + top, corner[1] + left, row - (top + 1), column - (left + 1))
    heights_m, known = spread(0), True
    for i in range(top, bottom + 1, 2):
        for j in range(left, right + 1, 2):
            here_m, is_known = _in_four_cells(grid, corner[0] + i, corner[1] + j, row - (i + 1), column - (j + 1))
            heights_m, known = chosen(at_least(row, i) & at_least(column, j), here_m, heights_m), known & is_known
    return heights_m, known


class Sampling(NamedTuple):
    """How `ground.outlook` samples the paths of some range of lengths."""

    steps: int  # into which a short path is divided; 0 for a long one, which has the model's own step
    first: int  # the sample at which the mean height begins
    last: float  # where the profile ends, in steps
    until_km: float  # the longest path that is sampled so


@inlined
def sampling_for(length_km: float, step_km: float, transmits: bool) -> Sampling:
    if length_km >= RX_REACH_KM:
        last = float(round(TX_REACH_KM / step_km)) if transmits else RX_REACH_KM / step_km
        return Sampling(0, round(3 / step_km), last, math.inf)
    steps = short_steps(length_km, step_km)
    until_km = min(steps * step_km, TX_REACH_KM if transmits and length_km < TX_REACH_KM else RX_REACH_KM)
    if length_km < TX_REACH_KM or not transmits:
        return Sampling(steps, steps // STEPS_AT_A_TIME, float(steps), until_km)
    first, last = math.ceil(3 * steps / length_km), math.floor(TX_REACH_KM * steps / length_km)
    return Sampling(
        steps, first, float(last), min(until_km, TX_REACH_KM * steps / last, 3 * steps / max(first - 1, 1e-9))
    )


@inlined
def _sampled(
    grid: HeightGrid, corner: tuple[int, int], ends: Ends, way: Bearings, how: Sampling, step_km: float
) -> Outlooks:
    reach_km = way.length_km * (how.last / how.steps) if how.steps else spread(how.last * step_km)
    east_km, north_km = way.east * reach_km, way.north * reach_km
    turned = ends.turning * east_km
    rows = _track(ends.row, 0 - north_km * ends.rows_per_km, turned * east_km * ends.rows_per_km * 0.5)
    columns = _track(ends.column, east_km * ends.columns_per_km, turned * north_km * ends.columns_per_km)
    total_m, steepest_m, known = spread(0), spread(-math.inf), True
    for i in range(1, math.ceil(how.last - 1e-9) + 1):
        share = min(i / how.last, 1.0)
        ground_m, known = _heights_m(grid, corner, rows, columns, share)
        if not known:
            break
        rise_m = ground_m - ends.antenna_m
        total_m = total_m + rise_m * (0.0 if i < how.first else 0.5 if i == how.first or i >= how.last else 1.0)
        steepest_m = higher(steepest_m, rise_m * (1 / share))
    return Outlooks(total_m * (-1 / (how.last - how.first)), steepest_m / (1000 * reach_km), known, 0)


@step
def best_outlooks(
    grid: HeightGrid,
    step_km: float,
    corner: tuple[int, int],
    ends: Ends,
    way: Bearings,
    play_km: float,
    transmits: bool,
) -> Outlooks:
    """Along these bearings, sampled in each way that a path up to `play_km` longer or shorter may be."""
    shortest_km = way.length_km * (1 - _LENGTH_ERROR) - play_km
    longest_km = way.length_km * (1 + _LENGTH_ERROR) + play_km
    height_m, clearance, from_km = spread(-math.inf), spread(math.inf), least_of(shortest_km)
    seen, twice = 0, 0
    while at_least(longest_km, from_km):
        how = sampling_for(from_km * (1 + 1e-12), step_km, transmits)
        found = _sampled(grid, corner, ends, way, how, step_km)
        if not found.known:
            return found
        lanes = at_least(longest_km, from_km) & at_least(how.until_km, shortest_km)
        seen, twice = seen | lanes, twice | seen & lanes
        height_m = chosen(lanes, higher(height_m, found.effective_height_m), height_m)
        clearance, from_km = chosen(lanes, lower(clearance, found.clearance), clearance), how.until_km
    return Outlooks(height_m, clearance, True, ~twice)


@inlined
def is_small(world: World, group: Source) -> bool:
    """Whether a bundle from a group lies in few enough cells to be of use. Not if a member lacks ground."""
    return group.radius_km < _MOST_STEPS * world.step_km


@inlined
def is_dry(world: World, inland: Inland, group: Source, spot: Spot, bundle: Bundle, work: Work) -> bool:
    """True only if no path between a spot and a group on land meets the sea."""
    sphere, length_km = bundle.sphere, path_length_km(group.spot, spot)
    sphere[0], sphere[1], sphere[2] = spot.x, spot.y, spot.z
    if length_km + group.radius_km < group.shore.coast_km:
        return True
    if most_sea_share_from(inland, group.spot, group.radius_km, sphere, length_km - group.radius_km) == 0:
        return True
    return keeps_off_the_coast(world.coast.edges, group.spot, sphere, group.radius_km, work.edges)
