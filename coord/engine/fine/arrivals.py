"""The P.1546 field of one transmitter in many cells, a group of them at a time."""

import math
from typing import NamedTuple

import numpy as np

from coord.engine.antenna import Sight, loss_db
from coord.engine.earth import azimuth_deg, east_north_km
from coord.engine.fine.bundles import (
    Bundle,
    bearings_to,
    best_outlooks,
    corner_of,
    ends_at,
    ends_in,
    fill_bundle,
    is_dry,
    is_small,
    new_bundle,
)
from coord.engine.fine.fields import LandCurves, Paths, close_lanes, land_field, least_deg, with_slope
from coord.engine.groups import Groups, stand_in
from coord.engine.inland import Inland
from coord.engine.layout import Emitters, Model, Source, Work, World, source_in
from coord.engine.paths import own_height_m, path_length_km
from coord.jit import inlined, kernel
from coord.jit.lanes import LANES, Lanes, at_least, lanes_in, new_table, put_lanes, spread
from coord.propagation.p1546.curves import Setup
from coord.propagation.p1546.steps import RX_REACH_KM

_SCRATCH, _HEIGHT, _LOSS = range(3)


class Arrivals(NamedTuple):
    """Room for one thread."""

    land: LandCurves
    inland: Inland
    bundle: Bundle
    table: np.ndarray


def new_arrivals(land: LandCurves, inland: Inland) -> Arrivals:
    return Arrivals(land, inland, new_bundle(), new_table(3))


@inlined
def _look_up_by_azimuth(source: Source, group: Source, east: Lanes, north: Lanes, table: np.ndarray) -> None:
    """The transmitter's own effective heights, and its antenna's loss. The paths lie within 12° of the middle one."""
    middle_east, middle_north = east_north_km(source.spot, group.spot.x, group.spot.y, group.spot.z)
    sine = (east * middle_north - north * middle_east) * (1 / math.sqrt(middle_east**2 + middle_north**2))
    put_lanes(table, _SCRATCH, sine * (1 + sine * sine * (1 / 6)) * math.degrees(1))
    middle_deg = azimuth_deg(middle_east, middle_north)
    for lane in range(LANES):
        azimuth = middle_deg + table[_SCRATCH, lane]
        azimuth += 360 * (azimuth < 0)
        table[_HEIGHT, lane] = own_height_m(source.own_heights_m, azimuth)
        table[_LOSS, lane] = loss_db(source.antenna, Sight(azimuth, 0.0, 0.0, 0.0))


@inlined
def _levels_db(
    room: Arrivals, world: World, model: Model, setup: Setup, source: Source, group: Source, rx_m: float
) -> tuple[Lanes, int]:
    """The levels of the group in the bundle, and the lanes in which they are close."""
    grid, spot, cells = world.terrain, source.spot, ends_in(room.bundle)
    x, y, z = spot.x - group.spot.x, spot.y - group.spot.y, spot.z - group.spot.z
    corner, start = ends_at(grid, spot)
    way, clearance = bearings_to(start, cells.x - x, cells.y - y, cells.z - z), source.has_ground and model.clearance
    h1_m, tx_deg, rx_deg, rise_m = spread(spot.height_m), spread(0), spread(0), spread(spot.height_m - rx_m)
    lanes, antenna_db = at_least(model.farthest_km - 0.01, way.length_km), spread(0)
    if source.has_ground:
        near = best_outlooks(grid, world.step_km, corner, start, way, 0.0, True)
        h1_m, tx_deg, rise_m = near.effective_height_m, least_deg(near.clearance), start.antenna_m - cells.antenna_m
        lanes &= near.exact
    if clearance:
        back = bearings_to(cells, spread(x), spread(y), spread(z))
        far = best_outlooks(grid, world.step_km, corner_of(room.bundle), cells, back, 0.0, False)
        rx_deg, lanes = least_deg(far.clearance), lanes & far.exact
    if source.has_own_heights or source.antenna.has_pattern:
        _look_up_by_azimuth(source, group, way.east, way.north, room.table)
        h1_m, antenna_db = (
            lanes_in(room.table, _HEIGHT) if source.has_own_heights else h1_m,
            lanes_in(room.table, _LOSS),
        )
    paths = Paths(way.length_km, h1_m, tx_deg, rx_deg, rx_m, clearance)
    lanes &= close_lanes(paths)
    if not lanes:
        return antenna_db, 0
    return with_slope(land_field(room.land, 0, setup, paths, lanes), way.length_km, rise_m, lanes) - antenna_db, lanes


@kernel
def fill_arrivals(
    room: Arrivals,
    world: World,
    model: Model,
    setup: Setup,
    transmitters: Emitters,
    transmitter: int,
    cells: Emitters,
    rows: np.ndarray,
    groups: Groups,
    rx_height_m: float,
    levels_db: np.ndarray,
    work: Work,
) -> None:
    """Fill in `levels_db` for those rows of the cells that it can. The antenna must have no vertical pattern."""
    source = source_in(transmitters, transmitter, model)
    for number in range(len(groups.starts) - 1):
        members = groups.order[groups.starts[number] : groups.starts[number + 1]]
        group = stand_in(cells, rows, members, model)
        if not is_small(world, group) or path_length_km(source.spot, group.spot) < RX_REACH_KM + 2 * group.radius_km:
            continue
        if (
            source.shore.at_sea
            or group.shore.at_sea
            or not is_dry(world, room.inland, group, source.spot, room.bundle, work)
        ):
            continue
        fill_bundle(room.bundle, world.terrain, group.spot, cells.spots, rows, members)
        found, lanes = _levels_db(room, world, model, setup, source, group, rx_height_m)
        put_lanes(room.table, _SCRATCH, found)
        for lane, i in enumerate(members):
            if lanes >> lane & 1:
                levels_db[i] = room.table[_SCRATCH, lane]
