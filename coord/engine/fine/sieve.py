"""The highest level of each emitter under P.1546, for a group that goes down the tree of test points together.

Each member has a lane, with its own ground and its own level to beat, and drops out under a node that cannot beat it.
At a single point the bound is as a rule the level itself, so it is *presumed*, and only the path to the last such point
is computed. A member is left unsettled if that falls short of what was presumed, or if a path over the sea may matter.
"""

import math
from typing import NamedTuple

import numpy as np

from coord.engine.bounds import back_azimuth_deg, fan_to, fan_to_line
from coord.engine.coast import UNLISTED
from coord.engine.earth import ARC_PER_CHORD, Spot, arc_km, spot_in
from coord.engine.fine import TOLERANCE_DB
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
from coord.engine.fine.fields import SHORTEST_KM, LandCurves, Paths, close_lanes, land_field, least_deg, with_slope
from coord.engine.fine.line import distance_to_line_km, list_near_edges, nearest_listed, point_on_line
from coord.engine.ground import LAST_SAMPLE_KM
from coord.engine.ground_bounds import NARROW_DEG, WIDEST_DEG, far_ground, forget
from coord.engine.groups import Groups, stand_in
from coord.engine.inland import Inland
from coord.engine.layout import Emitters, Fan, Model, Source, Targets, Work, World, fill, source_in
from coord.engine.models import p1546
from coord.engine.models.p1546 import P1546Room, setup_in
from coord.engine.paths import path_length_km
from coord.engine.search import NEAREST, NOWHERE, allowance_at, listing, with_groups_sea
from coord.engine.tree import STACK_SIZE, centre_distance, push_children
from coord.jit import inlined, kernel, step
from coord.jit.lanes import (
    LANES,
    Lanes,
    at_least,
    between,
    chosen,
    higher,
    lanes_in,
    least_of,
    lower,
    new_table,
    put_lanes,
    spread,
)
from coord.propagation.p1546.steps import RX_REACH_KM

_SLOPE, _PROMINENCE = range(2)
_ROUNDING_KM = 0.002
_MOST_TURN = 0.3  # radians; a wider fan is split before its ground is looked at
_MEAN_SHARE, _MEAN_KM = 0.64, 9.7  # the ground of an effective height lies no further out, on average


class Sieve(NamedTuple):
    """Room for one thread. The tables have a lane for each member of the group in hand."""

    land: LandCurves
    inland: Inland
    bundle: Bundle
    ground: np.ndarray  # a table of the slope and the prominence
    wanted: np.ndarray  # a table [frequency] of the levels to beat
    presumed: np.ndarray  # [frequency, lane]: the point that has that level, if its path has not been computed
    lanes: np.ndarray  # those that are still in, for each node on the stack
    opened: np.ndarray  # [node]: the last group that had to look under one of its children
    serial: np.ndarray  # one number, which counts the groups
    near_edges: np.ndarray


class _Search(NamedTuple):
    """All that stays the same from group to group."""

    room: P1546Room
    sieve: Sieve
    world: World
    model: Model
    emitters: Emitters
    rows: np.ndarray
    targets: Targets
    levels_db: np.ndarray
    work: Work


def new_sieve(land: LandCurves, inland: Inland, targets: Targets, frequencies: int) -> Sieve:
    return Sieve(
        land,
        inland,
        new_bundle(),
        ground=new_table(2),
        wanted=new_table(frequencies),
        presumed=np.zeros((frequencies, LANES), np.int64),
        lanes=np.zeros(STACK_SIZE, np.int64),
        opened=np.zeros(len(targets.tree.spans), np.int64),
        serial=np.zeros(1, np.int64),
        near_edges=np.empty(len(targets.edges.ends), np.int64),
    )


@inlined
def _reaching(search: _Search, paths: Paths, allowance_db: float, lanes: int) -> int:
    """Those of the lanes that may gain by paths of which these are the extremes."""
    reached = lanes & at_least(1.0, paths.distance_km)
    for k in range(len(search.sieve.wanted)):
        if lanes != reached:
            field = land_field(search.sieve.land, k, setup_in(search.room.setups, k), paths, lanes ^ reached)
            reached |= lanes & at_least(field - allowance_db, lanes_in(search.sieve.wanted, k))
    return reached


@step
def _may_reach_as_one(search: _Search, group: Source, fan: Fan, lanes: int) -> bool:
    """The engine's bound for a whole group, which takes the sea into account."""
    for k in range(len(search.sieve.wanted)):
        search.work.wanted[k] = least_of(chosen(lanes, lanes_in(search.sieve.wanted, k), math.inf))
    return p1546.may_reach(search.room, search.world, search.model, group, search.targets, fan, search.work)


@inlined
def _on_any_ground(search: _Search, node: int, nearest_km: Lanes) -> Paths:
    """From the lowest ground around each end."""
    nodes, h1_m = search.targets.nodes, lanes_in(search.sieve.ground, _PROMINENCE)
    per_m = -0.001 / between(nearest_km, 0.001, LAST_SAMPLE_KM)
    tx_deg, rx_deg = least_deg(h1_m * per_m), least_deg(nodes.greatest_prominence_m[node] * per_m)
    return Paths(nearest_km, h1_m, tx_deg, rx_deg, nodes.highest_height_m[node], search.model.clearance)


@inlined
def _under_node(search: _Search, group: Source, fan: Fan, lanes: int) -> tuple[int, Paths]:
    """The lanes that may gain under a node, and the extremes of their paths.

    Those come from the paths to its middle, with the ground lowered by all that the slope allows beside them.
    """
    world, targets, bundle, (x, y, z) = search.world, search.targets, search.sieve.bundle, group.spot[:3]
    sphere, nearest_km = targets.tree.spheres[fan.node], spread(fan.nearest_km)
    way = bearings_to(ends_in(bundle), spread(sphere[0] - x), spread(sphere[1] - y), spread(sphere[2] - z))
    play_km = ARC_PER_CHORD * sphere[3] + _ROUNDING_KM
    turn = play_km / max(fan.nearest_km - play_km, 1e-9)  # radians, from the path to the middle
    if turn < 1:
        beyond_km = fan.nearest_km - arc_km(centre_distance(targets.tree, fan.node, x, y, z)) - _ROUNDING_KM
        nearest_km = higher(nearest_km, way.length_km + (beyond_km + group.radius_km * (0.99 - ARC_PER_CHORD * turn)))
    paths, is_long = _on_any_ground(search, fan.node, nearest_km), fan.nearest_km >= RX_REACH_KM
    if fan.half_span_deg > NARROW_DEG:
        lanes = _reaching(search, paths, fan.allowance_db, lanes)
    # The slope is known only so far out.
    if not lanes or turn > _MOST_TURN or not (is_long or play_km <= 1 or fan.farthest_km <= RX_REACH_KM):
        return lanes, paths

    _, h1_m, tx_deg, rx_deg, rx_m, clearance = paths
    if clearance and is_long and fan.half_span_deg <= WIDEST_DEG:
        back, span = back_azimuth_deg(group.spot, sphere, fan.half_span_deg)
        rx_deg = higher(rx_deg, far_ground(world, False, targets, fan.node, back, span, search.work.far)[1])
    near = best_outlooks(world.terrain, world.step_km, corner_of(bundle), ends_in(bundle), way, play_km, True)
    if near.known:
        drop = lanes_in(search.sieve.ground, _SLOPE) * turn
        h1_m = lower(h1_m, near.effective_height_m + drop * (1000 * min(_MEAN_SHARE * fan.farthest_km, _MEAN_KM)))
        tangent = near.clearance - drop
        tx_deg = higher(tx_deg, least_deg(tangent if is_long else lower(tangent * (1 + turn), tangent * (1 - turn))))
    paths = Paths(nearest_km, h1_m, tx_deg, rx_deg, rx_m, clearance)
    return _reaching(search, paths, fan.allowance_db, lanes), paths


@inlined
def _at_point(
    search: _Search, group: Source, target: Spot, point: int, wider: Paths, allowance_db: float, lanes: int
) -> int:
    """Presume a point's level where it is higher, and return the lanes that may gain, but whose path must be computed.

    `wider` holds for the paths to this point, among others.
    """
    world, sieve, (_, h1_m, tx_deg, rx_deg, _, clearance) = search.world, search.sieve, wider
    ends, x, y, z = ends_in(sieve.bundle), target.x - group.spot.x, target.y - group.spot.y, target.z - group.spot.z
    way = bearings_to(ends, spread(x), spread(y), spread(z))
    has_ground = not math.isnan(target.ground_m)
    close = lanes if has_ground and point != NEAREST and search.model.discrimination_db == 0 else 0
    if clearance and has_ground:
        corner, end = ends_at(world.terrain, target)
        back = bearings_to(end, ends.x - x, ends.y - y, ends.z - z)
        far = best_outlooks(world.terrain, world.step_km, corner, end, back, 0.0, False)
        rx_deg, close = least_deg(far.clearance) if far.known else rx_deg, close & far.exact
        lanes = _reaching(
            search, Paths(way.length_km, h1_m, tx_deg, rx_deg, target.height_m, True), allowance_db, lanes
        )
        if not lanes:
            return 0
    near = best_outlooks(world.terrain, world.step_km, corner_of(sieve.bundle), ends, way, 0.0, True)
    if near.known:
        h1_m, tx_deg = near.effective_height_m, least_deg(near.clearance)
    paths = Paths(way.length_km, h1_m, tx_deg, rx_deg, target.height_m, clearance)
    close &= near.exact & close_lanes(paths) & at_least(search.model.farthest_km - _ROUNDING_KM, way.length_km)
    doubtful = lanes & at_least(SHORTEST_KM if has_ground else 1.0, way.length_km)
    for k in range(len(sieve.wanted)):
        field, wanted = (
            land_field(sieve.land, k, setup_in(search.room.setups, k), paths, lanes),
            lanes_in(sieve.wanted, k),
        )
        if has_ground:
            field = with_slope(field, way.length_km, ends.antenna_m - (target.ground_m + target.height_m), lanes)
        gaining = lanes & at_least(field - allowance_db, wanted)
        doubtful |= gaining & ~close
        if gaining & close:
            put_lanes(sieve.wanted, k, chosen(gaining & close, field - allowance_db, wanted))
            for lane in range(LANES):
                sieve.presumed[k, lane] = point if (gaining & close) >> lane & 1 else sieve.presumed[k, lane]
    return doubtful


@step
def _compute(search: _Search, i: int, lane: int, target: Spot, point: int, over_land: bool) -> None:
    """The path from one member to a test point, as the engine has it."""
    model, work, sieve = search.model, search.work, search.sieve
    source = source_in(search.emitters, search.rows[i], model)
    length_km = path_length_km(source.spot, target)
    if point != NEAREST and length_km > model.farthest_km:
        return
    fill(work.wanted, -math.inf)
    p1546.fields_at(
        search.room, search.world, model, listing(source, 0 if over_land else UNLISTED), target, length_km, work
    )
    allowance_db = 0.0 if point == NEAREST else allowance_at(model, source.spot, target, search.targets.points, point)
    for k in range(len(work.fields)):
        search.levels_db[i, k] = max(search.levels_db[i, k], work.fields[k] - allowance_db)
        if search.levels_db[i, k] >= sieve.wanted[k, lane]:
            sieve.wanted[k, lane] = search.levels_db[i, k]
        if sieve.presumed[k, lane] == point or work.fields[k] - allowance_db >= sieve.wanted[k, lane]:
            sieve.presumed[k, lane] = NOWHERE


@step
def _try_point(
    search: _Search,
    group: Source,
    members: np.ndarray,
    target: Spot,
    point: int,
    wider: Paths,
    allowance_db: float,
    lanes: int,
) -> None:
    """One that no path from the group reaches over the sea."""
    lanes = _at_point(search, group, target, point, wider, allowance_db, lanes)
    for lane in range(len(members) if lanes else 0):
        if lanes >> lane & 1:
            _compute(search, members[lane], lane, target, point, True)


@inlined
def _search_tree(search: _Search, group: Source, members: np.ndarray, hint: int) -> int:
    """Returns the lanes that are left unsettled. The leaf that holds the point `hint` comes first."""
    model, sieve, targets, stack, shares = (
        search.model,
        search.sieve,
        search.targets,
        search.work.stack,
        search.work.sea_shares,
    )
    tree, points, serial, left = targets.tree, targets.points, sieve.serial[0], 0
    stack[0], shares[0], sieve.lanes[0], size = 1, 1.0, (1 << len(members)) - 1, min(len(points.spots), 1)
    while size:
        size -= 1
        node, lanes, share = stack[size], sieve.lanes[size] & ~left, shares[size]
        is_leaf = node >= tree.first_leaf
        if not lanes:
            continue
        # Where the last group had to look further down, this one will as a rule.
        if share > 0 or sieve.opened[node] < serial - 1:
            fan = fan_to(model, group, targets, node, share)
            if fan.nearest_km > model.farthest_km:
                continue
            if fan.sea_share > 0:
                fan = with_groups_sea(fan, search.world, model, sieve.inland, group, tree.spheres[node], search.work)
            share = fan.sea_share
            if share > 0:
                lanes = lanes if _may_reach_as_one(search, group, fan, lanes) else 0
                left |= lanes if is_leaf else 0
            else:
                lanes, paths = _under_node(search, group, fan, lanes)
                first, count = tree.spans[node, 0], tree.spans[node, 1] - tree.spans[node, 0]
                for turn in range(count if lanes and is_leaf else 0):
                    point = first + (turn + max(hint - first, 0)) % count
                    allowance_db = (
                        fan.allowance_db + points.allowance_db[point] - targets.nodes.least_allowance_db[node]
                    )
                    _try_point(search, group, members, spot_in(points.spots, point), point, paths, allowance_db, lanes)
            if not lanes:
                continue
        sieve.opened[node // 2] = serial
        if not is_leaf:
            shares[size] = shares[size + 1] = share
            sieve.lanes[size] = sieve.lanes[size + 1] = lanes
            size = push_children(tree, node, group.spot.x, group.spot.y, group.spot.z, stack, size)
            if tree.spans[stack[size - 2], 0] <= hint < tree.spans[stack[size - 2], 1]:
                stack[size - 2], stack[size - 1] = stack[size - 1], stack[size - 2]
    return left


@inlined
def _search_line(search: _Search, group: Source, members: np.ndarray, lanes: int) -> None:
    """Try each member's nearest point. Those that share one, as they do a corner of the line, try it together."""
    targets, sieve, work = search.targets, search.sieve, search.work
    fan = fan_to_line(group, distance_to_line_km(targets, group.spot, work.stack))
    wider = _on_any_ground(search, 0, spread(fan.nearest_km))
    if fan.sea_share == 0:
        lanes = _reaching(search, wider, 0.0, lanes)
    if not lanes or (fan.sea_share > 0 and not _may_reach_as_one(search, group, fan, lanes)):
        return
    listed = sieve.near_edges[: list_near_edges(targets.edges, group, sieve.near_edges, work.stack)]
    for lane, i in enumerate(members):
        x, y, z = nearest_listed(targets, listed, spot_in(search.emitters.spots, search.rows[i]))
        sieve.bundle.places[lane, 0], sieve.bundle.places[lane, 1], sieve.bundle.places[lane, 2] = x, y, z
    places = sieve.bundle.places
    for lane in range(len(members)):
        if lanes >> lane & 1:
            sharing, count = 0, 0
            for other in range(lane, len(members)):
                apart_km = (
                    abs(places[other, 0] - places[lane, 0])
                    + abs(places[other, 1] - places[lane, 1])
                    + abs(places[other, 2] - places[lane, 2])
                )
                sharing, count = sharing | (apart_km < 1e-9) << other, count + (apart_km < 1e-9)
            target = point_on_line(search.world, targets, (places[lane, 0], places[lane, 1], places[lane, 2]))
            if count > 1 and (
                fan.sea_share == 0 or is_dry(search.world, sieve.inland, group, target, sieve.bundle, work)
            ):
                _try_point(search, group, members, target, NEAREST, wider, 0.0, sharing & lanes)
                lanes &= ~sharing
            else:
                _compute(search, members[lane], lane, target, NEAREST, False)


@kernel
def sift(
    room: P1546Room,
    sieve: Sieve,
    world: World,
    model: Model,
    emitters: Emitters,
    rows: np.ndarray,
    groups: Groups,
    targets: Targets,
    levels_db: np.ndarray,
    is_left: np.ndarray,
    work: Work,
) -> None:
    """Raise `levels_db` [row, frequency] at `work.frequencies_mhz`. Clear `is_left` for the rows that are settled."""
    search, hint = _Search(room, sieve, world, model, emitters, rows, targets, levels_db, work), NOWHERE
    p1546.begin(room, model, work)
    sieve.serial[0] += 2
    for number in range(len(groups.starts) - 1):
        members = groups.order[groups.starts[number] : groups.starts[number + 1]]
        group = stand_in(emitters, rows, members, model)
        if group.shore.at_sea or not is_small(world, group):
            continue
        sieve.serial[0] += 1
        forget(room.radials)
        fill_bundle(sieve.bundle, world.terrain, group.spot, emitters.spots, rows, members)
        for lane, i in enumerate(members):
            sieve.ground[_SLOPE, lane], sieve.ground[_PROMINENCE, lane] = (
                emitters.slope[rows[i]],
                emitters.prominence_m[rows[i]],
            )
            for k in range(len(sieve.wanted)):
                sieve.wanted[k, lane], sieve.presumed[k, lane] = levels_db[i, k], NOWHERE
        left = _search_tree(search, group, members, hint)
        if len(targets.edges.ends):
            _search_line(search, group, members, ((1 << len(members)) - 1) & ~left)
        hint = sieve.presumed[0, len(members) - 1]
        for lane, i in enumerate(members):
            is_left[i] = left >> lane & 1
            for k in range(len(sieve.wanted)):
                point = sieve.presumed[k, lane]
                if point != NOWHERE:
                    _compute(search, i, lane, spot_in(targets.points.spots, point), point, True)
                is_left[i] |= levels_db[i, k] < sieve.wanted[k, lane] - TOLERANCE_DB
