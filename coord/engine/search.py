"""The loops over emitters and test points. The search prunes by the bounds it is given, and knows no radio."""

import math
from typing import NamedTuple

import numpy as np

from coord.engine.bounds import may_reach
from coord.engine.earth import Spot, arc_km, position_under, spot_at, spot_in
from coord.engine.ground import height_at
from coord.engine.layout import (
    Emitters,
    Model,
    Points,
    Source,
    Targets,
    Work,
    World,
    inland,
    source_in,
    tune,
)
from coord.engine.paths import antenna_loss_db, fields_at, path_length_km, receiver_loss_db
from coord.engine.tree import nearest_on_edges, push_children
from coord.jit import inlined, kernel

NOWHERE, NEAREST = -2, -1  # in place of a test point's number
_ON_LINE, _HINT = -1, 0  # in place of a node's


class Worst(NamedTuple):
    """The worst test point of each emitter, as [emitter, frequency]."""

    level_db: np.ndarray
    allowance_db: np.ndarray  # with the receiving antenna's discrimination
    point: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray
    distance_km: np.ndarray
    flags: np.ndarray


@inlined
def _levels_at(
    world: World, model: Model, emitters: Emitters, source: Source, target: Spot, points: Points, point: int, work: Work
) -> tuple[float, float, int]:
    """Put the levels at a test point in `work.fields`; return the path's length, the allowance and the flags."""
    length_km = path_length_km(source, target)
    if point >= 0 and length_km > model.farthest_km:
        for k in range(len(work.fields)):
            work.fields[k] = -math.inf
        return length_km, 0.0, 0
    flags = fields_at(world, model, emitters, source, target, length_km, work)
    allowance_db = 0.0
    if point >= 0:
        allowance_db = points.allowance_db[point] + receiver_loss_db(model, source, target, points.aim_deg[point])
    loss_db = antenna_loss_db(emitters, source, target, length_km) + allowance_db
    for k in range(len(work.fields)):
        work.fields[k] -= loss_db
    return length_km, allowance_db, flags


@inlined
def _try_point(
    world: World,
    model: Model,
    emitters: Emitters,
    source: Source,
    target: Spot,
    points: Points,
    point: int,
    worst: Worst,
    i: int,
    work: Work,
) -> None:
    """Of equal points the lowest-numbered is kept, so that the order of the search changes nothing."""
    length_km, allowance_db, flags = _levels_at(world, model, emitters, source, target, points, point, work)
    for k in range(len(work.fields)):
        level = work.fields[k]
        if level > worst.level_db[i, k] or (level == worst.level_db[i, k] and point < worst.point[i, k]):
            worst.level_db[i, k], worst.point[i, k], worst.flags[i, k] = level, point, flags
            worst.longitude[i, k], worst.latitude[i, k] = target.longitude, target.latitude
            worst.distance_km[i, k], worst.allowance_db[i, k] = length_km, allowance_db


@inlined
def _forget_radials(source: Source, work: Work) -> None:
    if source.terrain:
        for radial in range(len(work.radials)):
            work.radials[radial, 0] = math.nan


@inlined
def _nearest_on_line(world: World, source: Source, targets: Targets, stack: np.ndarray) -> tuple[Spot, bool]:
    """The line's nearest point, and whether there is a line. It is a test point however far away it is."""
    spot, disc = source.spot, targets.disc
    chord_km, x, y, z = nearest_on_edges(targets.edges, spot.x, spot.y, spot.z, math.inf, stack)
    if arc_km(math.sqrt((spot.x - disc[0]) ** 2 + (spot.y - disc[1]) ** 2 + (spot.z - disc[2]) ** 2)) < disc[3]:
        x, y, z = spot.x, spot.y, spot.z
    longitude, latitude = position_under(x, y, z)
    nearest = spot_at(longitude, latitude, targets.line_height_m, height_at(world.terrain, longitude, latitude))
    return nearest, chord_km < math.inf


@kernel
def find_worst(
    world: World,
    model: Model,
    emitters: Emitters,
    rows: np.ndarray,
    frequencies_mhz: np.ndarray,
    targets: Targets,
    exhaustive: bool,
    worst: Worst,
    work: Work,
) -> None:
    """Raise `worst.level_db`, which holds the levels not worth knowing, to each emitter's greatest."""
    tree, points, stack, sea_shares = targets.tree, targets.points, work.stack, work.sea_shares
    hint = NOWHERE  # the last emitter's worst point, which is often a good start
    for i in range(len(rows)):
        source = source_in(emitters, rows[i], model)
        x, y, z = source.spot.x, source.spot.y, source.spot.z
        tune(work, frequencies_mhz[i], model)
        _forget_radials(source, work)
        nearest, on_line = _nearest_on_line(world, source, targets, stack)

        stack[0], stack[1], stack[2] = 1, _HINT, _ON_LINE
        sea_shares[0] = sea_shares[1] = sea_shares[2] = 1.0
        size = 3
        while size:
            size -= 1
            node, sea_share = stack[size], sea_shares[size]
            if node == _ON_LINE:
                first, stop = NEAREST, NEAREST + on_line
            elif len(points.spots) == 0 or (node == _HINT and hint < 0):
                continue
            elif node == _HINT:
                first, stop = hint, hint + 1
            else:
                if not exhaustive:
                    reached, sea_share = may_reach(
                        world, model, emitters, source, targets, node, sea_share, worst.level_db[i], work
                    )
                    if not reached:
                        continue
                if node < tree.first_leaf:
                    sea_shares[size] = sea_shares[size + 1] = sea_share
                    size = push_children(tree, node, x, y, z, stack, size)
                    continue
                first, stop = tree.spans[node, 0], tree.spans[node, 1]
            placed = source if sea_share > 0 else inland(source)
            for point in range(first, stop):
                target = nearest if point == NEAREST else spot_in(points.spots, point)
                _try_point(world, model, emitters, placed, target, points, point, worst, i, work)
        hint = worst.point[i, 0]


@kernel
def fill_levels(
    world: World,
    model: Model,
    emitters: Emitters,
    rows: np.ndarray,
    frequencies_mhz: np.ndarray,
    points: Points,
    chosen: np.ndarray,
    levels_db: np.ndarray,
    flags: np.ndarray,
    work: Work,
) -> None:
    """The level of each emitter at each chosen point, as [emitter, point]."""
    for i in range(len(rows)):
        source = source_in(emitters, rows[i], model)
        tune(work, frequencies_mhz[i : i + 1], model)
        for j in range(len(chosen)):
            target = spot_in(points.spots, chosen[j])
            _, _, flags[i, j] = _levels_at(world, model, emitters, source, target, points, chosen[j], work)
            levels_db[i, j] = work.fields[0]


@kernel
def fill_bounds(
    world: World,
    model: Model,
    emitters: Emitters,
    rows: np.ndarray,
    frequencies_mhz: np.ndarray,
    targets: Targets,
    nodes: np.ndarray,
    unreachable: np.ndarray,
    bounds_db: np.ndarray,
    work: Work,
) -> None:
    """A bound on each emitter's level under each node, as [emitter, node]."""
    for i in range(len(rows)):
        source = source_in(emitters, rows[i], model)
        tune(work, frequencies_mhz[i : i + 1], model)
        _forget_radials(source, work)
        for j in range(len(nodes)):
            may_reach(world, model, emitters, source, targets, nodes[j], 1.0, unreachable, work)
            bounds_db[i, j] = work.fields[0]
