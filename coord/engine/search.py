"""The loops over emitters and test points. The search prunes by the bounds it is given, and knows no radio."""

import math
from typing import NamedTuple

import numpy as np

from coord.engine import models
from coord.engine.bounds import fan_to, fan_to_line, with_sea_share
from coord.engine.coast import UNLISTED, Shore, keeps_off_the_coast
from coord.engine.earth import Spot, arc_km, position_under, spot_at, spot_in
from coord.engine.ground import height_at
from coord.engine.groups import DRY, OPEN, RULED_OUT, Groups, Verdicts, close_up, stand_in
from coord.engine.inland import Inland, most_sea_share_from
from coord.engine.layout import (
    UNSURE,
    Emitters,
    Fan,
    Model,
    Points,
    Source,
    Targets,
    Work,
    World,
    fill,
    ignores_sea,
    source_in,
)
from coord.engine.models import Room
from coord.engine.paths import path_length_km, receiver_loss_db
from coord.engine.tree import Edges, Tree, nearest_on_edges, push_children
from coord.engine.wedges import Wedges, centre_on, list_edges, most_sea_share
from coord.jit import inlined, kernel, step

NOWHERE, NEAREST = -2, -1  # in place of a test point's number
_ON_LINE, _HINT = 0, -1  # in place of a node's
_LINE, _TREE = 1, 2  # the parts of a search
_MOST_JUDGED = 400  # nodes, for one group
_LARGE_NODE = 4  # times a group's radius
_POINTS_WORTH_WEDGES = 256
_ROUNDING_DB = 1e-9


class Worst(NamedTuple):
    """The worst test point of each emitter, as [emitter, frequency]."""

    level_db: np.ndarray
    allowance_db: np.ndarray  # with the receiving antenna's discrimination
    point: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray
    distance_km: np.ndarray
    flags: np.ndarray  # the worst path's, and those of `UNSURE` that the path to the line's nearest point has


@inlined
def allowance_at(model: Model, start: Spot, target: Spot, points: Points, point: int) -> float:
    return points.allowance_db[point] + receiver_loss_db(model, start, target, points.aim_deg[point])


@step
def _nearest_on_line(edges: Edges, disc: np.ndarray, spot: Spot, stack: np.ndarray) -> tuple[float, float, float]:
    """The distance to a line, infinite if there is none, and the longitude and latitude of its nearest point."""
    chord_km, x, y, z = nearest_on_edges(edges, spot.x, spot.y, spot.z, math.inf, stack)
    dx, dy, dz = spot.x - disc[0], spot.y - disc[1], spot.z - disc[2]
    if chord_km < math.inf and arc_km(math.sqrt(dx * dx + dy * dy + dz * dz)) < disc[3]:
        chord_km, x, y, z = 0.0, spot.x, spot.y, spot.z
    longitude, latitude = position_under(x, y, z)
    return arc_km(chord_km), longitude, latitude


@inlined
def listing(source: Source, listed: int) -> Source:
    at_sea, on_lake, warm_km, coast_km, _ = source.shore
    return Source(source.spot, Shore(at_sea, on_lake, warm_km, coast_km, listed), *source[2:])


@inlined
def _may_reach(
    room: Room, world: World, model: Model, source: Source, targets: Targets, fan: Fan, wedges: Wedges, work: Work
) -> tuple[bool, float]:
    """As `models.may_reach`, looking ever further into the sea while that is of use; and the fan's share of it."""
    node, nearest_km, share = fan.node, fan.nearest_km, fan.sea_share
    sphere, is_all, tried, further = (
        targets.tree.spheres[node],
        share == 0 or source.radius_km > 0 or ignores_sea(model),
        math.inf,
        False,
    )
    while True:
        if not is_all:
            closer, is_all = most_sea_share(wedges, world.coast.edges, source.shore, sphere, nearest_km, further)
            share, further = min(share, closer), True
        if share < tried and (is_all or work.wanted[0] < math.inf):
            fan = with_sea_share(fan, share)
            if not models.may_reach(room, world, model, source, targets, fan, work):
                return False, share
            tried = share
        if is_all:
            return True, share


@inlined
def with_groups_sea(
    fan: Fan, world: World, model: Model, inland: Inland, group: Source, sphere: np.ndarray, work: Work
) -> Fan:
    if ignores_sea(model):
        return fan
    share = min(fan.sea_share, most_sea_share_from(inland, group.spot, group.radius_km, sphere, fan.nearest_km))
    may_be_dry = share > 0 and not group.shore.at_sea
    if may_be_dry and keeps_off_the_coast(world.coast.edges, group.spot, sphere, group.radius_km, work.edges):
        share = 0.0
    return with_sea_share(fan, share)


@inlined
def _try_points(
    room: Room,
    world: World,
    model: Model,
    source: Source,
    points: Points,
    span: tuple[int, int],
    nearest: Spot,
    how: tuple[bool, bool, bool],
    worst: Worst,
    i: int,
    wedges: Wedges,
    work: Work,
) -> int:
    """Raise an emitter's worst level by some test points, and return the flags of the last.

    `how` says whether the search is exhaustive, the paths meet no sea, and the wedges are worth asking. Of equal
    points the lowest-numbered is kept, so that the order of the search changes nothing.
    """
    (exhaustive, is_dry, by_wedges), spot, best, flags = how, source.spot, worst.level_db[i], 0
    for point in range(span[0], span[1]):
        target = nearest if point == NEAREST else spot_in(points.spots, point)
        length_km, allowance_db = path_length_km(spot, target), 0.0
        if point != NEAREST:  # which is a test point however far away it is
            if length_km > model.farthest_km:
                continue
            allowance_db = allowance_at(model, spot, target, points, point)
        for k in range(len(best)):
            work.wanted[k] = -math.inf if exhaustive else best[k] + allowance_db - _ROUNDING_DB
        listed = 0 if is_dry else UNLISTED
        if by_wedges and not is_dry:
            listed = list_edges(wedges, world.coast.edges, source.shore, target, length_km, work.edges)
        flags, antenna_db = models.fields_at(room, world, model, listing(source, listed), target, length_km, work)
        for k in range(len(best)):
            level = work.fields[k] - (antenna_db + allowance_db)
            if level > best[k] or (level == best[k] and point < worst.point[i, k]):
                best[k], worst.point[i, k], worst.flags[i, k] = level, point, flags
                worst.longitude[i, k], worst.latitude[i, k] = target.longitude, target.latitude
                worst.distance_km[i, k], worst.allowance_db[i, k] = length_km, allowance_db
    return flags


@inlined
def _is_worth_bounding(state: np.ndarray, tree: Tree, node: int, group_km: float) -> bool:
    """For one member. Not if the group has ruled out a child, or has bounded the parts of a far larger node."""
    if max(state[2 * node], state[2 * node + 1]) == RULED_OUT:
        return False
    return min(state[2 * node], state[2 * node + 1]) == OPEN or tree.spheres[node, 3] < _LARGE_NODE * group_km


@inlined
def _visit(
    room: Room,
    world: World,
    model: Model,
    source: Source,
    targets: Targets,
    part: int,
    hint: int,
    group_km: float,
    exhaustive: bool,
    worst: Worst,
    i: int,
    verdicts: Verdicts,
    wedges: Wedges,
    work: Work,
) -> int:
    """Do a part of one emitter's search, and return what its nearest point has of the flags `UNSURE`.

    For a group's stand-in, judge the nodes against `work.wanted` instead, and return how many were judged.
    """
    tree, spot, state, stack, sea_shares = targets.tree, source.spot, verdicts.state, work.stack, work.sea_shares
    for_group, size, outcome, line_km, nearest = source.radius_km > 0, 0, 0, math.inf, source.spot
    if part & _TREE and len(targets.points.spots):
        stack[0], sea_shares[0], size = 1, 1.0, 1
    if hint >= 0:
        stack[size], sea_shares[size], size = _HINT, 1.0, size + 1
    if part & _LINE and state[_ON_LINE] != RULED_OUT:
        line_km, longitude, latitude = _nearest_on_line(targets.edges, targets.disc, spot, work.edges)
        if line_km < math.inf:
            nearest = spot_at(longitude, latitude, targets.line_height_m, height_at(world.terrain, longitude, latitude))
            stack[size], sea_shares[size], size = _ON_LINE, 1.0, size + 1

    while size:
        size -= 1
        node, sea_share = stack[size], sea_shares[size]
        span = (hint, hint + 1) if node == _HINT else (NEAREST, NEAREST + 1)
        if node > 0 or for_group:
            if state[node] == RULED_OUT:
                continue
            sea_share, is_leaf = 0.0 if state[node] == DRY else sea_share, node >= tree.first_leaf
            if not exhaustive and (for_group or is_leaf or _is_worth_bounding(state, tree, node, group_km)):
                fan = fan_to(model, source, targets, node, sea_share) if node else fan_to_line(source, line_km)
                if for_group and node and fan.sea_share > 0:
                    fan = with_groups_sea(fan, world, model, verdicts.inland, source, tree.spheres[node], work)
                for k in range(0 if for_group else len(work.wanted)):
                    work.wanted[k] = worst.level_db[i, k]
                reached = fan.nearest_km <= model.farthest_km or not node
                if reached:
                    reached, sea_share = _may_reach(room, world, model, source, targets, fan, wedges, work)
                if for_group:
                    may_lack_height = not node and model.reversed and model.terrain  # the flags must be had
                    state[node] = OPEN if may_lack_height else RULED_OUT if not reached else int(sea_share == 0)
                    verdicts.judged[outcome], outcome = node, outcome + 1
                    reached &= node > 0 and not is_leaf and tree.spheres[node, 3] > source.radius_km
                    reached &= outcome < _MOST_JUDGED
                if not reached:
                    continue
            if not is_leaf:
                sea_shares[size] = sea_shares[size + 1] = sea_share
                size = push_children(tree, node, spot.x, spot.y, spot.z, stack, size)
                continue
            span = tree.spans[node, 0], tree.spans[node, 1]
        how = (
            exhaustive,
            sea_share == 0 and not source.shore.at_sea,
            node > 0 and not exhaustive and not ignores_sea(model),
        )
        flags = _try_points(room, world, model, source, targets.points, span, nearest, how, worst, i, wedges, work)
        if node == _ON_LINE:
            outcome = flags & UNSURE
    return outcome


@kernel
def find_worst(
    room: Room,
    world: World,
    model: Model,
    emitters: Emitters,
    rows: np.ndarray,
    groups: Groups,
    frequencies_mhz: np.ndarray,
    targets: Targets,
    exhaustive: bool,
    worst: Worst,
    unsure: np.ndarray,
    verdicts: Verdicts,
    wedges: Wedges,
    work: Work,
) -> None:
    """Find the worst test point of each row in some groups. On entry, `worst.level_db` is a floor.

    A group goes in three rounds. Each member tries its nearest point and the last worst one, which gives it a level
    to beat. The stand-in rules out the nodes that cannot beat the least of those. Each member searches the rest.
    Where the last emitter reached no floor, the first round is left for later, in the hope that it is not needed.
    """
    hint = NOWHERE
    for group in range(len(groups.starts) - 1):
        members, judged = groups.order[groups.starts[group] : groups.starts[group + 1]], 0
        whole, first_hint = stand_in(emitters, rows, members, model), hint
        as_one = groups.as_one and not math.isnan(whole.radius_km)
        starts_first = as_one and (hint != NOWHERE or worst.level_db[members[0], 0] == -math.inf)
        for turn in range(-1 - len(members) if starts_first else -int(as_one), len(members)):
            i, source, part = members[turn + (turn < 0)], whole, _LINE if turn < -1 else _TREE
            if turn >= -1 and not starts_first:
                part |= _LINE
            if turn == -1:
                fill(work.wanted, math.inf)
                for member in members:
                    for k in range(len(work.wanted)):
                        work.wanted[k] = min(work.wanted[k], worst.level_db[member, k])
            elif verdicts.state[1] == RULED_OUT and (starts_first or verdicts.state[_ON_LINE] == RULED_OUT):
                break
            else:
                source = source_in(emitters, rows[i], model)
            for k in range(len(work.wanted)):
                work.frequencies_mhz[k] = frequencies_mhz[i, k]
            models.begin(room, model, work)
            centre_on(wedges, source.spot)
            point = NOWHERE if turn == -1 or (turn >= 0 and starts_first and hint == first_hint) else hint
            outcome = _visit(
                room,
                world,
                model,
                source,
                targets,
                part,
                point,
                whole.radius_km,
                exhaustive,
                worst,
                i,
                verdicts,
                wedges,
                work,
            )
            if turn == -1:
                judged = outcome
                close_up(verdicts, judged, targets.tree.first_leaf)
                if not len(targets.edges.ends):
                    verdicts.state[_ON_LINE] = RULED_OUT
            else:
                unsure[i] |= outcome
                hint = worst.point[i, 0] if turn >= 0 else hint
        hint = worst.point[members[-1], 0]
        verdicts.state[_ON_LINE] = OPEN
        for node in verdicts.judged[:judged]:
            verdicts.state[node] = OPEN


@kernel
def fill_levels(
    room: Room,
    world: World,
    model: Model,
    emitters: Emitters,
    rows: np.ndarray,
    frequencies_mhz: np.ndarray,
    points: Points,
    chosen: np.ndarray,
    levels_db: np.ndarray,
    flags: np.ndarray,
    wedges: Wedges,
    work: Work,
) -> None:
    """The level of each emitter at each chosen point, as [emitter, point]."""
    for i in range(len(rows)):
        source, work.frequencies_mhz[0] = source_in(emitters, rows[i], model), frequencies_mhz[i]
        models.begin(room, model, work)
        centre_on(wedges, source.spot)
        for j in range(len(chosen)):
            target = spot_in(points.spots, chosen[j])
            length_km = path_length_km(source.spot, target)
            levels_db[i, j], flags[i, j] = -math.inf, 0
            if length_km <= model.farthest_km:
                listed = UNLISTED
                if len(chosen) >= _POINTS_WORTH_WEDGES:
                    listed = list_edges(wedges, world.coast.edges, source.shore, target, length_km, work.edges)
                flags[i, j], antenna_db = models.fields_at(
                    room, world, model, listing(source, listed), target, length_km, work
                )
                loss_db = antenna_db + allowance_at(model, source.spot, target, points, chosen[j])
                levels_db[i, j] = work.fields[0] - loss_db


@kernel
def fill_bounds(
    room: Room,
    world: World,
    model: Model,
    emitters: Emitters,
    rows: np.ndarray,
    frequencies_mhz: np.ndarray,
    targets: Targets,
    nodes: np.ndarray,
    bounds_db: np.ndarray,
    wedges: Wedges,
    work: Work,
) -> None:
    """A bound on each emitter's level under each node, as [emitter, node]."""
    fill(work.wanted, math.inf)
    for i in range(len(rows)):
        source, work.frequencies_mhz[0] = source_in(emitters, rows[i], model), frequencies_mhz[i]
        models.begin(room, model, work)
        centre_on(wedges, source.spot)
        for j in range(len(nodes)):
            fan, bounds_db[i, j] = fan_to(model, source, targets, nodes[j], 1.0), -math.inf
            if fan.nearest_km <= model.farthest_km:
                _may_reach(room, world, model, source, targets, fan, wedges, work)
                bounds_db[i, j] = work.fields[0]
