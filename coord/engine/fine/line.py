"""The nearest point of a line to each member of a group, from the few edges that can hold it."""

import math

import numpy as np

from coord.engine.earth import Spot, arc_km, position_under, spot_at
from coord.engine.ground import height_at
from coord.engine.layout import Source, Targets, World
from coord.engine.tree import Edges, centre_distance, nearest_on_edge, nearest_on_edges
from coord.jit import inlined, step

_ROUNDING_KM = 1e-6


@inlined
def distance_to_line_km(targets: Targets, spot: Spot, stack: np.ndarray) -> float:
    """Infinite if there is no line, and 0 inside the disc."""
    return (
        0.0
        if _is_in_disc(targets.disc, spot)
        else arc_km(nearest_on_edges(targets.edges, spot.x, spot.y, spot.z, math.inf, stack)[0])
    )


@inlined
def _is_in_disc(disc: np.ndarray, spot: Spot) -> bool:
    return arc_km(math.sqrt((spot.x - disc[0]) ** 2 + (spot.y - disc[1]) ** 2 + (spot.z - disc[2]) ** 2)) < disc[3]


@step
def list_near_edges(edges: Edges, group: Source, listed: np.ndarray, stack: np.ndarray) -> int:
    """List each edge that may be the nearest to a member, and return how many there are.

    A move from the middle gains on the middle's nearest point only as far as the directions to the two differ.
    """
    tree, radius_km, (x, y, z) = edges.tree, group.radius_km, group.spot[:3]
    least_km, least_x, least_y, least_z = nearest_on_edges(edges, x, y, z, math.inf, stack)
    scale = 1 / max(least_km, _ROUNDING_KM)
    toward_x, toward_y, toward_z = (least_x - x) * scale, (least_y - y) * scale, (least_z - z) * scale
    within_km, count = least_km + radius_km**2 * scale / 2 + _ROUNDING_KM, 0
    stack[0], size = 1, 1
    while size:
        size -= 1
        node = stack[size]
        if centre_distance(tree, node, x, y, z) - tree.spheres[node, 3] > least_km + 2 * radius_km:
            continue
        if node < tree.first_leaf:
            stack[size], stack[size + 1], size = 2 * node, 2 * node + 1, size + 2
            continue
        for edge in range(tree.spans[node, 0], tree.spans[node, 1]):
            km, own_x, own_y, own_z = nearest_on_edge(edges.ends, edge, x, y, z)
            cosine = ((own_x - x) * toward_x + (own_y - y) * toward_y + (own_z - z) * toward_z) / max(km, _ROUNDING_KM)
            if km <= within_km + radius_km * math.sqrt(max(2 - 2 * cosine, 0.0)):
                listed[count], count = edge, count + 1
    return count


@inlined
def nearest_listed(targets: Targets, listed: np.ndarray, spot: Spot) -> tuple[float, float, float]:
    """The nearest point in space, as `search.nearest_on_line` finds it."""
    least_km, found = math.inf, (spot.x, spot.y, spot.z)
    for edge in listed[: 0 if _is_in_disc(targets.disc, spot) else len(listed)]:
        km, x, y, z = nearest_on_edge(targets.edges.ends, edge, spot.x, spot.y, spot.z)
        if km < least_km:
            least_km, found = km, (x, y, z)
    return found


@inlined
def point_on_line(world: World, targets: Targets, place: tuple[float, float, float]) -> Spot:
    longitude, latitude = position_under(place[0], place[1], place[2])
    return spot_at(longitude, latitude, targets.line_height_m, height_at(world.terrain, longitude, latitude))
