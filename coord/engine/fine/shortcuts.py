"""Two loops that settle most cells of a fine map without a search."""

import math

import numpy as np

from coord.engine import models
from coord.engine.bounds import LINE_SAG_KM, fan_to, fan_to_line
from coord.engine.fine import TOLERANCE_DB
from coord.engine.fine.line import distance_to_line_km, list_near_edges, nearest_listed, point_on_line
from coord.engine.groups import Groups, stand_in
from coord.engine.inland import Inland
from coord.engine.layout import Emitters, Model, Source, Targets, Work, World, source_in
from coord.engine.models import Room, free_space
from coord.engine.models.free_space import FreeSpaceRoom
from coord.engine.paths import path_length_km
from coord.engine.search import with_groups_sea
from coord.engine.tree import push_children
from coord.jit import inlined, kernel
from coord.propagation.p1546.steps import free_space_field


@inlined
def _may_reach(
    room: Room, world: World, model: Model, inland: Inland, group: Source, targets: Targets, work: Work
) -> bool:
    """True as soon as the line may be reached, or a node that is no larger than the group."""
    tree, stack, spot = targets.tree, work.stack, group.spot
    line_km = distance_to_line_km(targets, spot, stack)
    stack[0], stack[1], work.sea_shares[0] = 1, 0, 1.0  # node 0 is the line
    size = 2 if line_km < math.inf else 1
    while size:
        size -= 1
        node = stack[size]
        if node and not len(targets.points.spots):
            continue
        fan = fan_to(model, group, targets, node, work.sea_shares[size]) if node else fan_to_line(group, line_km)
        if node and fan.nearest_km > model.farthest_km:
            continue
        if node and fan.sea_share > 0:
            fan = with_groups_sea(fan, world, model, inland, group, tree.spheres[node], work)
        if not models.may_reach(room, world, model, group, targets, fan, work):
            continue
        if not 0 < node < tree.first_leaf or tree.spheres[node, 3] < group.radius_km:
            return True
        work.sea_shares[size] = work.sea_shares[size + 1] = fan.sea_share
        size = push_children(tree, node, spot.x, spot.y, spot.z, stack, size)
    return False


@kernel
def find_reaching(
    room: Room,
    world: World,
    model: Model,
    inland: Inland,
    emitters: Emitters,
    rows: np.ndarray,
    tiles: Groups,
    targets: Targets,
    floors_db: np.ndarray,
    reaching: np.ndarray,
    work: Work,
) -> None:
    """Whether any emitter of each tile may reach one of its floors [tile, frequency], at `work.frequencies_mhz`."""
    for tile in range(len(reaching)):
        group = stand_in(emitters, rows, tiles.order[tiles.starts[tile] : tiles.starts[tile + 1]], model)
        for k in range(len(work.wanted)):
            work.wanted[k] = floors_db[tile, k]
        models.begin(room, model, work)
        reaching[tile] = math.isnan(group.radius_km) or _may_reach(room, world, model, inland, group, targets, work)


@kernel
def try_nearest_points(
    room: FreeSpaceRoom,
    world: World,
    model: Model,
    emitters: Emitters,
    rows: np.ndarray,
    groups: Groups,
    targets: Targets,
    levels_db: np.ndarray,
    is_left: np.ndarray,
    near_edges: np.ndarray,
    work: Work,
) -> None:
    """In free space, no point on or behind a line is worse than the nearest, unless that is hidden or far above."""
    least_allowance_db = min(targets.nodes.least_allowance_db[1], 0.0)
    for number in range(len(groups.starts) - 1):
        members = groups.order[groups.starts[number] : groups.starts[number + 1]]
        group = stand_in(emitters, rows, members, model)
        if math.isnan(group.radius_km):
            continue
        listed = near_edges[: list_near_edges(targets.edges, group, near_edges, work.stack)]
        for i in members:
            source = source_in(emitters, rows[i], model)
            target = point_on_line(world, targets, nearest_listed(targets, listed, source.spot))
            length_km = path_length_km(source.spot, target)
            free_space.fields_at(room, world, model, source, target, length_km, work)
            most_db, is_left[i] = free_space_field(max(length_km - LINE_SAG_KM, 0.0), 0.0) - least_allowance_db, False
            for k in range(len(work.fields)):
                work.wanted[k] = levels_db[i, k] = max(levels_db[i, k], work.fields[k])
                is_left[i] |= levels_db[i, k] < most_db - TOLERANCE_DB
            if is_left[i]:
                fan = fan_to(model, source, targets, 1, 1.0)
                is_left[i] = free_space.may_reach(room, world, model, source, targets, fan, work)
