"""The most sea that a path from one emitter can have crossed, by direction and distance.

The compass is cut into wedges, each wedge into narrow strips, and the distance into rings. For a wedge, one walk over
the coast adds up the sea on the rays between its strips, and how far each crossing moves within a strip. No path in a
strip has more sea than the mean of its two rays and half of that movement. The walk also notes which strips
each edge is in, which spares a single path a walk of its own.

A wedge is filled outward in stages, only as far as it is asked about, since the land near an emitter often settles a
direction. Distances are measured along the wedge's middle, in the plane that touches the earth at the emitter. There
every path is a straight ray, just as in `coast.passage`.
"""

import math
from typing import NamedTuple

import numpy as np

from coord.engine.coast import ON_THE_COAST_KM, UNLISTED, Shore
from coord.engine.earth import RADIUS_KM, Spot
from coord.engine.tree import Edges
from coord.jit import greater, inlined, lesser, step
from coord.jit.lanes import (
    LANES,
    add_lanes,
    at_least,
    chosen,
    higher,
    in_lane_before,
    lane_numbers,
    lanes_in,
    new_table,
    put_lanes,
    spread,
)

_WEDGES, _STRIPS, _RINGS = 64, LANES - 1, 96
_RING_KM = 1024 / _RINGS**2  # ring k begins k² times this far out
_WIDEST = 3  # wedges; a fan across more is left to be split
_FIRST_STAGE_RINGS = 20
_MOST_MET, _MOST_LISTED = 8191, 510  # edges, in a wedge and in a strip
_LEAVES = 2  # the edges of so many are quicker tried one by one than through their tree
_HALF_WIDTH = math.tan(math.pi / _WEDGES)
_STRIPS_PER_SLOPE = _STRIPS / (2 * _HALF_WIDTH)
_MIDDLES = 2 * np.pi * (np.arange(_WEDGES) + 0.5) / _WEDGES
_COSINES, _SINES = np.cos(_MIDDLES), np.sin(_MIDDLES)
_SURE_SIDE_KM = 0.001  # nearer to the coast than this, whether an emitter is at sea is a matter of rounding
_ROUNDING = 1e-5  # of the sea, in single precision
_SURE_STRIP = 1e-6  # nearer to the side of a strip than this share of it, so is which strip a path lies in
_START_KM = 0.0001  # where the rays begin
_ON_THE_PLANE = 0.993  # no place within 1,000 km is nearer along a wedge's middle than this share of its distance
_ENTERED, _SEA, _MOVED = range(3)
_EMITTER, _PLAIN, _FILLED, _MET = range(4)
# Of an edge: where its ends are among the rays, how far out those are, its number, its sign and its rings
_LOW, _HIGH, _LOW_KM, _HIGH_KM, _EDGE, _ENTERING, _FIRST_RING, _LAST_RING = range(8)


class Wedges(NamedTuple):
    """A strip goes by the number of the ray at which it ends."""

    most_km: np.ndarray  # [wedge, ring, strip]: the most sea before the ring begins
    marks: np.ndarray  # [wedge]: whose it is, the rings that hold no coast, those that are known, and the edges met
    totals: np.ndarray  # [wedge, _ENTERED/_SEA/_MOVED, ray], over the rings that are known
    changes: np.ndarray  # [3 × ring + _ENTERED/_SEA/_MOVED, ray] during a walk; otherwise 0
    met: np.ndarray  # [wedge, edge, its number/a bit for each strip that it is in]
    lists: np.ndarray  # [wedge, strip, edge]: those of a strip, as far as they have been asked for
    listed: np.ndarray  # [wedge, strip, how many those are/from how many of the wedge's]
    gathered: np.ndarray  # [edge, x/y of its start, x/y of its end, its number] during a walk
    queue: np.ndarray  # the nodes of the coast's tree during a walk
    axes: np.ndarray  # the plane's two unit vectors, and a count of the emitters


def new_wedges(edges: Edges) -> Wedges:
    return Wedges(
        most_km=new_table(_WEDGES, _RINGS + 1),
        marks=np.zeros((_WEDGES, 4), np.int64),
        totals=new_table(_WEDGES, 3),
        changes=new_table(3 * _RINGS),
        met=np.empty((_WEDGES, _MOST_MET + 1, 2), np.uint32),
        lists=np.empty((_WEDGES, LANES, _MOST_LISTED + 1), np.uint32),
        listed=np.zeros((_WEDGES, LANES, 2), np.int32),
        gathered=np.empty((256, 8)),
        queue=np.empty(len(edges.tree.spans) + 2, np.uint32),
        axes=np.zeros(7),
    )


@inlined
def centre_on(wedges: Wedges, spot: Spot) -> None:
    axes, across = wedges.axes, math.sqrt(spot.x * spot.x + spot.y * spot.y)
    radius = math.sqrt(across * across + spot.z * spot.z)
    axes[0], axes[1], axes[2] = -spot.sin_lon, spot.cos_lon, 0.0
    axes[3], axes[4], axes[5] = -spot.cos_lon * spot.z / radius, -spot.sin_lon * spot.z / radius, across / radius
    axes[6] += 1


@inlined
def _ring_of(km: float) -> int:
    return int(math.sqrt(km * (1 / _RING_KM)))


@inlined
def _start_km(ring: int) -> float:
    return _RING_KM * ring * ring


@inlined
def _place_among_rays(row: np.ndarray) -> float:
    """Turn a gathered edge's row into one of `_LOW` to `_LAST_RING`, and return how near the edge is."""
    x0, y0, x1, y1 = row[0], row[1], row[2], row[3]
    if x0 < _START_KM:
        x0, y0 = _START_KM, y0 + (y1 - y0) * (_START_KM - x0) / (x1 - x0)
    elif x1 < _START_KM:
        x1, y1 = _START_KM, y1 + (y0 - y1) * (_START_KM - x1) / (x0 - x1)
    scale = _STRIPS_PER_SLOPE / (x0 * x1)
    at0, at1 = y0 * x1 * scale + _STRIPS / 2, y1 * x0 * scale + _STRIPS / 2
    leftward, near_km = at0 < at1, lesser(x0, x1)
    row[_LOW], row[_HIGH] = lesser(at0, at1), greater(at0, at1)
    row[_LOW_KM], row[_HIGH_KM] = x1 + leftward * (x0 - x1), x0 + leftward * (x1 - x0)
    row[_ENTERING] = (
        2.0 * leftward - 1
    )  # the land is on an edge's left, so one that runs to the left has the sea beyond
    row[_FIRST_RING], row[_LAST_RING] = math.sqrt(near_km * (1 / _RING_KM)), math.sqrt(greater(x0, x1) * (1 / _RING_KM))
    return near_km


@inlined
def _add_edge(wedges: Wedges, wedge: int, row: np.ndarray, first: int, stop: int) -> None:
    """Add what an edge does in the rings from `first` to `stop`, with a lane for each ray.

    Its crossings count each in its own ring, and all its movement in the ring where it begins.
    """
    low, high, low_km, high_km = row[_LOW], row[_HIGH], row[_LOW_KM], row[_HIGH_KM]
    first_ray, stop_ray = (
        lesser(greater(np.ceil(low), 0.0), float(LANES)),
        lesser(greater(np.ceil(high), 0.0), float(LANES)),
    )
    # How far along the edge each ray meets it, or passes its end. Whole rays are taken off first, for precision.
    past = higher(lane_numbers() - first_ray + (first_ray - low), 0) * low_km
    short = higher(stop_ray - 1 - lane_numbers() + (high - stop_ray + 1), 0) * high_km
    share, crossing = past / (past + short + 1e-30), (1 << int(stop_ray)) - (1 << int(first_ray))

    # An end that lies beside the wedge may be nearer, along its middle, than the coast is.
    first_ring, last_ring = max(int(row[_FIRST_RING]), wedges.marks[wedge, _PLAIN]), int(row[_LAST_RING])
    if first <= first_ring < stop:
        add_lanes(wedges.changes, 3 * first_ring + _MOVED, (share - in_lane_before(share)) * abs(high_km - low_km))
        count = wedges.marks[wedge, _MET]
        met, wedges.marks[wedge, _MET] = wedges.met[wedge, np.uint64(min(count, _MOST_MET))], count + 1
        met[0], met[1] = np.uint32(row[_EDGE]), (crossing | 1 << int(stop_ray)) & ((1 << LANES) - 1)
    for ring in range(first_ring, min(last_ring + 1, stop)):
        rest_km = (_start_km(ring + 1) - low_km) - share * (high_km - low_km)
        here = crossing & at_least(rest_km, 0) if ring < last_ring else crossing
        crossing ^= here
        if ring >= first:
            entered = chosen(here, row[_ENTERING], 0)
            add_lanes(wedges.changes, 3 * ring + _ENTERED, entered)
            add_lanes(wedges.changes, 3 * ring + _SEA, entered * rest_km)


@step
def _walk(wedges: Wedges, edges: Edges, wedge: int, first: int, stop: int) -> int:
    """Put a wedge's coast within some rings in `changes`, and return the first ring that it may touch.

    Nodes and edges are gathered without a branch on each: wrong guesses at branches would take most of the time.
    """
    axes, cosine, sine, spheres, ends = wedges.axes, _COSINES[wedge], _SINES[wedge], edges.tree.spheres, edges.ends
    ax, ay, az = cosine * axes[0] + sine * axes[3], cosine * axes[1] + sine * axes[4], sine * axes[5]
    lx, ly, lz = cosine * axes[3] - sine * axes[0], cosine * axes[4] - sine * axes[1], cosine * axes[5]
    near_km, far_km = max(_start_km(first) - _START_KM, _START_KM), _start_km(stop) + _START_KM
    gathered, count, nearest_km, widening = wedges.gathered, 0, far_km, _HALF_WIDTH * (1 + _SURE_STRIP)
    queue, head, tail, first_run = wedges.queue, np.uint64(0), np.uint64(1), max(edges.tree.first_leaf // _LEAVES, 1)
    queue[0] = 1
    while head < tail and queue[head] < first_run:
        for child in (np.uint32(2 * queue[head]), np.uint32(2 * queue[head] + 1)):
            x = spheres[child, 0] * ax + spheres[child, 1] * ay + spheres[child, 2] * az
            y, radius = spheres[child, 0] * lx + spheres[child, 1] * ly + spheres[child, 2] * lz, spheres[child, 3]
            queue[tail] = child
            in_rings = (x + radius >= near_km) & (x - radius <= far_km)
            tail += np.uint64(in_rings & (abs(y) - radius <= (x + radius) * widening))
        head += np.uint64(1)
    for place in range(head, tail):
        for edge in range(np.uint64(edges.tree.spans[queue[place], 0]), np.uint64(edges.tree.spans[queue[place], 1])):
            x0 = ends[edge, 0, 0] * ax + ends[edge, 0, 1] * ay + ends[edge, 0, 2] * az
            y0 = ends[edge, 0, 0] * lx + ends[edge, 0, 1] * ly + ends[edge, 0, 2] * lz
            x1 = ends[edge, 1, 0] * ax + ends[edge, 1, 1] * ay + ends[edge, 1, 2] * az
            y1 = ends[edge, 1, 0] * lx + ends[edge, 1, 1] * ly + ends[edge, 1, 2] * lz
            row = gathered[np.uint64(count)]
            row[0], row[1], row[2], row[3], row[4] = x0, y0, x1, y1, np.int64(edge)
            inside = (min(y0 - x0 * widening, y1 - x1 * widening) <= 0) & (
                max(y0 + x0 * widening, y1 + x1 * widening) >= 0
            )
            count += inside & (max(x0, x1) > near_km) & (min(x0, x1) < far_km)
        if count > len(gathered) // 2 or place + np.uint64(1) == tail:
            for row in gathered[:count]:
                nearest_km = lesser(nearest_km, _place_among_rays(row))
            for row in gathered[:count]:  # apart, so that the processor need not wait for the divisions
                _add_edge(wedges, wedge, row, first, stop)
            count = 0
    return stop if nearest_km == far_km else max(_ring_of(nearest_km) - 1, first)


@step
def _fill(wedges: Wedges, edges: Edges, wedge: int, stop: int, at_sea: bool) -> None:
    """Make a wedge known up to a ring."""
    marks, totals, most_km = wedges.marks[wedge], wedges.totals[wedge], wedges.most_km[wedge]
    first, changes = marks[_FILLED], wedges.changes
    if marks[_PLAIN] == first:
        marks[_MET] = 0
        for ray in range(LANES):
            wedges.listed[wedge, ray, 0] = wedges.listed[wedge, ray, 1] = 0
    touched, marks[_FILLED] = _walk(wedges, edges, wedge, first, stop), stop
    entered, sea_km, moved_km = lanes_in(totals, _ENTERED), lanes_in(totals, _SEA), lanes_in(totals, _MOVED)
    if marks[_PLAIN] == first:
        marks[_PLAIN] = first = touched
        entered, sea_km, moved_km = spread(1.0 * at_sea), spread(at_sea * _start_km(first)), spread(0)
        put_lanes(most_km, first, sea_km * (1 + _ROUNDING))
    for ring in range(first, stop):
        sea_km = sea_km + (entered * (_start_km(ring + 1) - _start_km(ring)) + lanes_in(changes, 3 * ring + _SEA))
        entered, moved_km = (
            entered + lanes_in(changes, 3 * ring + _ENTERED),
            moved_km + lanes_in(changes, 3 * ring + _MOVED),
        )
        put_lanes(most_km, ring + 1, (in_lane_before(sea_km) + sea_km + moved_km) * ((1 + _ROUNDING) / 2))
        for row in range(3 * ring, 3 * ring + 3):
            put_lanes(changes, row, spread(0))
    put_lanes(totals, _ENTERED, entered)
    put_lanes(totals, _SEA, sea_km)
    put_lanes(totals, _MOVED, moved_km)


@inlined
def _claim(wedges: Wedges, wedge: int, shore: Shore) -> None:
    """Forget what a wedge holds of an earlier emitter."""
    marks = wedges.marks[wedge]
    if marks[_EMITTER] != wedges.axes[6]:
        marks[_EMITTER] = wedges.axes[6]
        marks[_PLAIN] = marks[_FILLED] = min(_ring_of(shore.coast_km * _ON_THE_PLANE), _RINGS)


@inlined
def _on_plane(wedges: Wedges, x: float, y: float, z: float) -> tuple[float, float]:
    axes = wedges.axes
    return x * axes[0] + y * axes[1], x * axes[3] + y * axes[4] + z * axes[5]


@step
def list_edges(wedges: Wedges, edges: Edges, shore: Shore, target: Spot, length_km: float, found: np.ndarray) -> int:
    """Put the edges that a path may cross in `found`, and return the value for `Shore.listed`."""
    needed = _ring_of(length_km + ON_THE_COAST_KM) + 1
    if length_km < shore.coast_km:
        return 0
    if shore.coast_km <= ON_THE_COAST_KM or needed > _RINGS:
        return UNLISTED
    u, v = _on_plane(wedges, target.x, target.y, target.z)
    wedge = math.floor(math.atan2(v, u) * (_WEDGES / (2 * math.pi))) % _WEDGES
    marks = wedges.marks[wedge]
    _claim(wedges, wedge, shore)
    if marks[_FILLED] < needed:
        _fill(wedges, edges, wedge, min(needed + 1, _RINGS), shore.at_sea)
    position = _slope_in(wedge, u, v) * _STRIPS_PER_SLOPE + _STRIPS / 2
    if not _SURE_STRIP < position - np.floor(position) < 1 - _SURE_STRIP:
        return UNLISTED
    if marks[_PLAIN] >= needed:
        return 0
    if marks[_MET] > _MOST_MET:
        return UNLISTED
    ray = int(position) + 1
    own, listed, met, count = (
        wedges.lists[wedge, ray],
        wedges.listed[wedge, ray],
        wedges.met[wedge],
        wedges.listed[wedge, ray, 0],
    )
    for i in range(np.uint64(listed[1]), np.uint64(marks[_MET])):
        own[np.uint64(min(count, _MOST_LISTED))] = met[i, 0]
        count += met[i, 1] >> ray & 1
    listed[0], listed[1] = count, marks[_MET]
    if count > _MOST_LISTED:
        return UNLISTED
    for j in range(count):
        found[j] = own[j]
    return count


@inlined
def _slope_in(wedge: int, u: float, v: float) -> float:
    return (v * _COSINES[wedge] - u * _SINES[wedge]) / (u * _COSINES[wedge] + v * _SINES[wedge])


@inlined
def _most_before_km(wedges: Wedges, wedge: int, first: int, stop: int, at_sea: bool, km: float) -> float:
    """The most sea within a distance, over some strips. What is not known yet may all be sea."""
    plain, filled, most_km = wedges.marks[wedge, _PLAIN], wedges.marks[wedge, _FILLED], wedges.most_km[wedge]
    ring = min(_ring_of(km), filled)
    if ring < plain:
        return at_sea * km
    further_km, most = km - _start_km(ring), 0.0
    if ring == filled == plain:
        return at_sea * _start_km(ring) + further_km
    for ray in range(np.uint64(first + 1), np.uint64(stop + 1)):
        sea_km = most_km[ring, ray] + further_km
        most = max(most, sea_km if ring == filled else min(sea_km, most_km[ring + 1, ray]))
    return most


@step
def most_sea_share(
    wedges: Wedges, edges: Edges, shore: Shore, sphere: np.ndarray, nearest_km: float, further: bool
) -> tuple[float, bool]:
    """No path into the sphere has a greater share of sea; and whether that is all there is to know.

    With `further`, one more stage of the wedges is filled in first.
    """
    (u, v), radius = _on_plane(wedges, sphere[0], sphere[1], sphere[2]), sphere[3]
    centre_km = math.sqrt(u * u + v * v)
    if radius >= centre_km * _HALF_WIDTH * (_WIDEST - 1) or shore.coast_km < _SURE_SIDE_KM:
        return 1.0, True
    widening, far_km = radius / math.sqrt(centre_km * centre_km - radius * radius), centre_km + radius
    near_km = max(nearest_km * _ON_THE_PLANE, (centre_km - radius) / math.sqrt(1 + _HALF_WIDTH**2))
    middle, half = math.atan2(v, u) * (_WEDGES / (2 * math.pi)), widening * (_WEDGES / (2 * math.pi))
    needed, before_near_km, before_far_km, is_all = min(_ring_of(far_km) + 1, _RINGS), 0.0, 0.0, True
    for number in range(math.floor(middle - half), math.floor(middle + half) + 1):
        wedge = number % _WEDGES
        marks = wedges.marks[wedge]
        _claim(wedges, wedge, shore)
        if further and marks[_FILLED] < needed:
            stage = marks[_FILLED] + max(marks[_FILLED] // 2, _FIRST_STAGE_RINGS)
            _fill(wedges, edges, wedge, min(stage, needed + 1, _RINGS), shore.at_sea)
        is_all &= marks[_FILLED] >= needed
        slope = _slope_in(wedge, u, v)
        low, high = (slope - widening) / (1 + slope * widening), (slope + widening) / (1 - slope * widening)
        first = int(min(max(low * _STRIPS_PER_SLOPE + _STRIPS / 2, 0.0), _STRIPS - 1.0))
        stop = int(min(max(high * _STRIPS_PER_SLOPE + _STRIPS / 2, 0.0), _STRIPS - 1.0)) + 1
        before_near_km = max(before_near_km, _most_before_km(wedges, wedge, first, stop, shore.at_sea, near_km))
        before_far_km = max(before_far_km, _most_before_km(wedges, wedge, first, stop, shore.at_sea, far_km))
    if before_far_km <= 0:
        return 0.0, True
    stretch = 1 + (far_km / RADIUS_KM) ** 2 / 2  # of the ground, against its image on the plane
    land_km = near_km - before_near_km - 2 * ON_THE_COAST_KM  # less land than that is rounded away
    return min(
        1 - max(land_km, 0.0) / (far_km * stretch), stretch * (before_far_km + 2 * ON_THE_COAST_KM) / near_km
    ), is_all
