"""What every model needs to know of a fan of paths, for a bound on the level at all the test points under a node."""

import math

import numpy as np

from coord.engine.antenna import least_loss_db
from coord.engine.coast import Shore
from coord.engine.earth import (
    ARC_PER_CHORD,
    ECCENTRICITY_SQUARED,
    RADIUS_KM,
    Spot,
    angle_apart_deg,
    arc_km,
    azimuth_deg,
    east_north_km,
)
from coord.engine.layout import AZIMUTHS, FARTHEST_KM, Fan, Model, Nodes, Source, Targets
from coord.engine.paths import discrimination_db
from coord.engine.tree import Tree, centre_distance
from coord.jit import inlined, step

_MEASURED_POINTS = 64
LINE_SAG_KM = 0.002  # more than an edge lies under the ground, or the shortest path
_ROUNDING_DB = 1e-6
_NORMAL_PER_RADIUS = 1 / (1 - ECCENTRICITY_SQUARED)  # of the slopes, to the equator, of the vertical and of the radius
_CONVERGENCE_MARGIN, _AZIMUTH_ERROR_DEG = 1.05, 0.01
_SMALLEST_EARTH_KM = 6370.0  # no model bends a ray away from the ground


@step
def back_azimuth_deg(start: Spot, sphere: np.ndarray, half_span: float) -> tuple[float, float]:
    """The span of directions in which a node's points see the emitter; meridians converge across the node."""
    x, y, z, radius = sphere[0], sphere[1], sphere[2], sphere[3]
    dx, dy, dz, across, up = start.x - x, start.y - y, start.z - z, math.sqrt(x * x + y * y), z * _NORMAL_PER_RADIUS
    east = (dy * x - dx * y) / across
    north = (dz * across - (dx * x + dy * y) / across * up) / math.sqrt(across * across + up * up)
    converging_deg = math.degrees(_CONVERGENCE_MARGIN * radius * abs(z) / (across * RADIUS_KM))
    return azimuth_deg(east, north), half_span + converging_deg + _AZIMUTH_ERROR_DEG


@step
def own_heights_over(heights_m: np.ndarray, azimuth: float, half_span: float) -> tuple[float, float]:
    """The least and the greatest of an emitter's own effective heights over a span of azimuths."""
    least, most, width = math.inf, -math.inf, 360 / AZIMUTHS
    for number in range(math.floor((azimuth - half_span) / width), math.ceil((azimuth + half_span) / width) + 1):
        least, most = min(least, heights_m[number % AZIMUTHS]), max(most, heights_m[number % AZIMUTHS])
    return least, most


@inlined
def _greatest_rise_m(source: Source, nodes: Nodes, node: int, azimuth: float, half_span: float) -> float:
    """No test point is further above or below the emitter's antenna. Infinite where that is not known."""
    least_m = most_m = source.spot.height_m
    lowest_m, highest_m = nodes.lowest_height_m[node], nodes.highest_height_m[node]
    if source.on_terrain:
        if nodes.any_unknown_ground[node] or not source.has_ground:
            return math.inf
        least_m = most_m = least_m + source.spot.ground_m
        lowest_m, highest_m = lowest_m + nodes.lowest_ground_m[node], highest_m + nodes.highest_ground_m[node]
    elif source.has_own_heights:
        own_least_m, own_most_m = own_heights_over(source.own_heights_m, azimuth, half_span)
        least_m, most_m = min(least_m, own_least_m), max(most_m, own_most_m)
    return max(highest_m - least_m, most_m - lowest_m)


@inlined
def _nearest_km(spot: Spot, tree: Tree, spots: np.ndarray, node: int) -> float:
    """No point under the node is nearer. A sphere fits a piece of line loosely, so a few points are measured."""
    first, stop = np.uint64(tree.spans[node, 0]), np.uint64(tree.spans[node, 1])
    if stop - first > _MEASURED_POINTS:
        return arc_km(max(centre_distance(tree, node, spot.x, spot.y, spot.z) - tree.spheres[node, 3], 0.0))
    squared = math.inf
    for point in range(first, stop):
        dx, dy, dz = spots[point, 0] - spot.x, spots[point, 1] - spot.y, spots[point, 2] - spot.z
        squared = min(squared, dx * dx + dy * dy + dz * dz)
    return arc_km(math.sqrt(squared))


@inlined
def _beyond_the_coast(shore: Shore, farthest_km: float) -> float:
    """The greatest share of sea that a path can have, since it must reach the coast first."""
    return 1.0 if shore.at_sea else max(1 - shore.coast_km / farthest_km, 0.0)


@inlined
def with_sea_share(fan: Fan, share: float) -> Fan:
    node, nearest_km, farthest_km, azimuth_deg, half_span_deg, _, antenna_db, allowance_db = fan
    return Fan(node, nearest_km, farthest_km, azimuth_deg, half_span_deg, share, antenna_db, allowance_db)


@inlined
def fan_to_line(source: Source, nearest_km: float) -> Fan:
    """The paths from a group's members to their nearest points, given the distance from its middle to the line."""
    farthest_km = nearest_km + ARC_PER_CHORD * source.radius_km + LINE_SAG_KM
    nearest_km = min(max(nearest_km - ARC_PER_CHORD * source.radius_km - LINE_SAG_KM, 0.0), FARTHEST_KM)
    return Fan(0, nearest_km, farthest_km, 0.0, 180.0, _beyond_the_coast(source.shore, farthest_km), 0.0, -_ROUNDING_DB)


@inlined
def fan_to(model: Model, source: Source, targets: Targets, node: int, sea_share: float) -> Fan:
    """`sea_share` is the most that any of the paths is already known to have."""
    spot, sphere, nodes = source.spot, targets.tree.spheres[node], targets.nodes
    nearest_km = _nearest_km(spot, targets.tree, targets.points.spots, node)
    nearest_km, radius = max(nearest_km - source.radius_km, 0.0), sphere[3] + source.radius_km
    farthest_km = nearest_km + 2 * ARC_PER_CHORD * radius
    sea_share = min(sea_share, _beyond_the_coast(source.shore, farthest_km))

    azimuth, half_span = 0.0, 180.0
    if source.on_terrain | source.antenna.has_pattern | source.has_own_heights | (model.discrimination_db > 0):
        east, north = east_north_km(spot, sphere[0], sphere[1], sphere[2])
        across = math.sqrt(east * east + north * north)
        if across > ARC_PER_CHORD * radius and nearest_km > 0:
            azimuth, half_span = azimuth_deg(east, north), math.degrees(math.asin(radius / across))

    antenna_db, allowance_db = 0.0, nodes.least_allowance_db[node] - _ROUNDING_DB
    if source.antenna.has_pattern and half_span < 90:
        steepest = _greatest_rise_m(source, nodes, node, azimuth, half_span) / (1000 * nearest_km)
        steepest_deg = math.degrees(steepest + farthest_km / (2 * _SMALLEST_EARTH_KM))
        antenna_db = least_loss_db(source.antenna, azimuth, half_span, steepest_deg, source.on_terrain)
    if model.discrimination_db > 0 and not math.isnan(nodes.aim_deg[node]):
        back, back_span = back_azimuth_deg(spot, sphere, half_span)
        off_axis_deg = angle_apart_deg(back, nodes.aim_deg[node]) - back_span - nodes.aim_spread_deg[node]
        allowance_db += discrimination_db(model, off_axis_deg)
    return Fan(node, nearest_km, farthest_km, azimuth, half_span, sea_share, antenna_db, allowance_db)
