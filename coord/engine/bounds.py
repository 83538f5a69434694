"""Upper bounds on the level at all the test points under a node of the tree.

Ground is bounded from one radial per narrow sector: across the sector it cannot differ from that radial by more than
the steepest slope nearby allows.
"""

import math

import numpy as np

from coord.engine import antenna
from coord.engine.coast import most_sea_share
from coord.engine.earth import RADIUS_KM, Spot, angle_apart_deg, arc_km, azimuth_deg, east_north_km, spot_in
from coord.engine.ground import Outlook, outlook
from coord.engine.layout import (
    FREE_SPACE,
    NO_PATH,
    P1812,
    RADIALS,
    SECTORS,
    Emitters,
    Model,
    Source,
    Targets,
    Work,
    World,
    setup_in,
)
from coord.engine.paths import discrimination_db, horizon_km
from coord.engine.tree import centre_distance
from coord.engine.whole_path import P1812_SHORTEST_KM
from coord.jit import kernel
from coord.propagation import p1546_steps as steps
from coord.propagation.p1546_bounds import Extremes, extremes, field_bound
from coord.propagation.p1812_steps import field_ceiling_dbuv_m

_WIDEST_DEG = 15.0  # a wider fan is split before any ground is looked at
_MEAN_RANGE_M = 9000.0  # of the ground between 3 and 15 km
_SHIFT = 10_000.0  # keeps a filled sector apart from 0, which marks an empty one
_ROUNDING_DB = 1e-6


@kernel
def _widened(seen: Outlook, slope: float, half_sector: float) -> tuple[float, float]:
    """The greatest effective height and least clearance angle within `half_sector` radians of a radial."""
    tangent = math.tan(math.radians(seen.clearance_deg)) - slope * half_sector
    return seen.effective_height_m + slope * _MEAN_RANGE_M * half_sector, math.degrees(math.atan(tangent))


@kernel
def _along(world: World, spot: Spot, angle: float, transmits: bool, work: Work) -> Outlook:
    return outlook(world.terrain, spot, math.sin(angle), math.cos(angle), math.inf, transmits, world.step_km, work.far)


@kernel
def _near_ground(
    world: World, model: Model, source: Source, azimuth: float, half_span: float, work: Work
) -> tuple[float, float, float]:
    """Over a span of azimuths at the emitter: the greatest effective height, least clearance and lowest ground."""
    height, angle, lowest = -math.inf, math.inf, math.inf
    width = 360 / RADIALS
    for number in range(round((azimuth - half_span) / width), round((azimuth + half_span) / width) + 1):
        radial = work.radials[number % RADIALS]
        if math.isnan(radial[0]):
            half = math.radians(width / 2)
            seen = _along(world, source.spot, math.radians(number * width), not model.reversed, work)
            radial[0], radial[1] = _widened(seen, source.slope, half)
            radial[2] = math.inf
            for i in range(seen.samples):
                radial[2] = min(radial[2], work.far.ground_m[i])
            radial[2] -= source.slope * 1000 * (world.step_km / 2 + steps.RX_REACH_KM * half)
        height, angle, lowest = max(height, radial[0]), min(angle, radial[1]), min(lowest, radial[2])
    return height, angle, lowest


@kernel
def _fill_leaf_sector(world: World, model: Model, targets: Targets, leaf: int, sector: int, work: Work) -> None:
    height, angle = -math.inf, math.inf
    middle, half = 2 * math.pi * sector / SECTORS, math.pi / SECTORS
    for point in range(targets.tree.spans[leaf, 0], targets.tree.spans[leaf, 1]):
        spot = spot_in(targets.points.spots, point)
        seen = _along(world, spot, middle, model.reversed, work)
        most_m, least_deg = _widened(seen, targets.slope[point], half)
        if targets.holed[point] and seen.samples:
            at_edges = (
                _along(world, spot, middle - half, False, work).gap
                or _along(world, spot, middle + half, False, work).gap
            )
            if seen.gap or at_edges:
                most_m, least_deg = 3000.0, -90.0
        height, angle = max(height, most_m), min(angle, least_deg)
    _store_sector(targets, leaf, sector, height + 0.002, angle - 1e-5)  # rounded outward, for float32


@kernel
def _store_sector(targets: Targets, node: int, sector: int, height_m: float, angle_deg: float) -> None:
    """Threads may store the same values at once; each value marks itself as filled."""
    targets.sectors[node, sector, 0] = height_m + _SHIFT
    targets.sectors[node, sector, 1] = angle_deg if angle_deg else -1e-9


@kernel
def _is_filled(targets: Targets, node: int, sector: int) -> bool:
    return targets.sectors[node, sector, 0] != 0 and targets.sectors[node, sector, 1] != 0


@kernel
def _level_ground(targets: Targets, node: int) -> tuple[float, float]:
    """Effective height and clearance at points outside the terrain model, rounded outward."""
    height_m = targets.nodes.highest_height_m[node]
    return height_m + 0.002, -math.degrees(height_m / (1000 * steps.TX_REACH_KM))


@kernel
def _far_ground(
    world: World, model: Model, targets: Targets, node: int, azimuth: float, half_span: float, work: Work
) -> tuple[float, float]:
    """Over a node's points and a span of azimuths there: the greatest effective height and least clearance."""
    if math.isnan(targets.nodes.lowest_ground_m[node]):
        return _level_ground(targets, node)
    height, angle = -math.inf, math.inf
    width, sectors = 360 / SECTORS, targets.sectors
    for number in range(round((azimuth - half_span) / width), round((azimuth + half_span) / width) + 1):
        sector = number % SECTORS
        if not _is_filled(targets, node, sector):
            first, count = node, 1
            while first < targets.tree.first_leaf:
                first, count = 2 * first, 2 * count
            most_m, least_deg = -math.inf, math.inf
            for leaf in range(first, first + count):
                if math.isnan(targets.nodes.lowest_ground_m[leaf]):
                    leaf_m, leaf_deg = _level_ground(targets, leaf)
                else:
                    if not _is_filled(targets, leaf, sector):
                        _fill_leaf_sector(world, model, targets, leaf, sector, work)
                    leaf_m, leaf_deg = sectors[leaf, sector, 0] - _SHIFT, sectors[leaf, sector, 1]
                most_m, least_deg = max(most_m, leaf_m), min(least_deg, leaf_deg)
            _store_sector(targets, node, sector, most_m, least_deg)
        height, angle = max(height, sectors[node, sector, 0] - _SHIFT), min(angle, sectors[node, sector, 1])
    return height, angle


@kernel
def _back_azimuth(source: Source, targets: Targets, node: int, half_span: float) -> tuple[float, float]:
    """The span of directions in which a node's points see the emitter; meridians converge across the node."""
    x, y, z, radius = (
        targets.tree.spheres[node, 0],
        targets.tree.spheres[node, 1],
        targets.tree.spheres[node, 2],
        targets.tree.spheres[node, 3],
    )
    dx, dy, dz, across = source.spot.x - x, source.spot.y - y, source.spot.z - z, math.sqrt(x * x + y * y)
    east = (dy * x - dx * y) / across
    north = (dz * across - (dx * x + dy * y) / across * z * 1.0067) / math.sqrt(across**2 + (1.0067 * z) ** 2)
    return azimuth_deg(east, north), half_span + math.degrees(1.05 * radius * abs(z) / (across * RADIUS_KM)) + 0.01


@kernel
def _antenna_heights_m(source: Source, targets: Targets, node: int) -> tuple[float, float, float]:
    """The emitter's antenna, and the node's lowest and highest, above sea level if there is terrain."""
    nodes, ground, lowest, highest = targets.nodes, 0.0, 0.0, 0.0
    if source.terrain:
        ground = lowest = highest = source.spot.ground_m
        if not math.isnan(nodes.lowest_ground_m[node]):
            lowest, highest = nodes.lowest_ground_m[node], nodes.highest_ground_m[node]
            if nodes.any_unknown_ground[node]:
                lowest, highest = min(lowest, ground), max(highest, ground)
    return (ground + source.spot.height_m, lowest + nodes.lowest_height_m[node], highest + nodes.highest_height_m[node])


@kernel
def _p1546_extremes(
    world: World,
    model: Model,
    emitters: Emitters,
    source: Source,
    targets: Targets,
    node: int,
    nearest_km: float,
    azimuth: float,
    half_span: float,
    work: Work,
) -> Extremes:
    far_m = targets.nodes.highest_height_m[node]
    tx_m, rx_m = (far_m, source.spot.height_m) if model.reversed else (source.spot.height_m, far_m)
    h1, tx_deg, rx_deg = tx_m, -90.0, -90.0
    if source.terrain and half_span > _WIDEST_DEG:
        h1 = 3000.0
    elif source.terrain:
        h1, near_deg, lowest_m = _near_ground(world, model, source, azimuth, half_span, work)
        back, back_span = _back_azimuth(source, targets, node, half_span)
        far_h1, far_deg = _far_ground(world, model, targets, node, back, back_span, work)
        h1, tx_deg, rx_deg = (far_h1, far_deg, near_deg) if model.reversed else (h1, near_deg, far_deg)
        if nearest_km < steps.RX_REACH_KM:  # the profiles end early, and lie within the emitter's radials
            own_m, _, highest_m = _antenna_heights_m(source, targets, node)
            h1, tx_deg, rx_deg = (max(h1, tx_m, (highest_m if model.reversed else own_m) - lowest_m), -90.0, -90.0)
    if source.heights_row >= 0:
        h1 = tx_m if nearest_km < steps.TX_REACH_KM and not source.terrain else -math.inf
        for number in range(math.floor((azimuth - half_span) / 10), math.ceil((azimuth + half_span) / 10) + 1):
            h1 = max(h1, emitters.effective_heights_m[source.heights_row, number % 36])
    return extremes(nearest_km, h1, rx_m, source.terrain, rx_deg, tx_deg)


@kernel
def _least_losses_db(
    model: Model,
    emitters: Emitters,
    source: Source,
    targets: Targets,
    node: int,
    nearest_km: float,
    azimuth: float,
    half_span: float,
) -> float:
    """The least that the antennas at both ends and the points' allowances take off the field."""
    nodes = targets.nodes
    loss = nodes.least_allowance_db[node]
    if source.pattern >= 0 and half_span < 90:
        own_m, lowest_m, highest_m = _antenna_heights_m(source, targets, node)
        steepest = max(abs(highest_m - own_m), abs(lowest_m - own_m)) / (1000 * nearest_km)
        steepest += (nearest_km + 2.02 * targets.tree.spheres[node, 3]) / (2 * steps.EFFECTIVE_EARTH_KM)
        off_axis = azimuth - source.azimuth_deg
        loss += antenna.least_loss_db(emitters.antennas, source.pattern, off_axis, half_span, math.degrees(steepest))
    if model.discrimination_db > 0 and not math.isnan(nodes.aim_deg[node]):
        back, back_span = _back_azimuth(source, targets, node, half_span)
        loss += discrimination_db(
            model, angle_apart_deg(back, nodes.aim_deg[node]) - back_span - nodes.aim_spread_deg[node]
        )
    return loss


@kernel
def _p1546_bounds(
    world: World, paths: Extremes, sea_share: float, work: Work, loss_db: float, beaten: np.ndarray
) -> bool:
    """Fill `work.fields` with bounds, but stop as soon as one is not under `beaten`, and say so."""
    for k in range(len(work.fields)):
        work.fields[k] = field_bound(setup_in(work, k), paths, sea_share, world.coast.any_warm) - loss_db
        if work.fields[k] >= beaten[k]:
            return True
    return False


@kernel
def may_reach(
    world: World,
    model: Model,
    emitters: Emitters,
    source: Source,
    targets: Targets,
    node: int,
    levels: np.ndarray,
    work: Work,
) -> bool:
    """Whether a point under the node may reach one of the levels. If none can, `work.fields` holds the bounds."""
    sphere, fields = targets.tree.spheres[node], work.fields
    nearest_km = arc_km(
        max(centre_distance(targets.tree, node, source.spot.x, source.spot.y, source.spot.z) - sphere[3], 0.0)
    )
    if nearest_km > model.farthest_km:
        for k in range(len(fields)):
            fields[k] = -math.inf
        return False

    azimuth, half_span = 0.0, 180.0
    if source.terrain or source.pattern >= 0 or source.heights_row >= 0 or model.discrimination_db > 0:
        east, north = east_north_km(source.spot, sphere[0], sphere[1], sphere[2])
        across = math.sqrt(east * east + north * north)
        if across > 1.01 * sphere[3] and nearest_km > 0:
            azimuth, half_span = azimuth_deg(east, north), math.degrees(math.asin(sphere[3] / across))
    loss_db = _least_losses_db(model, emitters, source, targets, node, nearest_km, azimuth, half_span) - _ROUNDING_DB

    has_profiles = model.kind == P1812 and not math.isnan(targets.nodes.lowest_ground_m[node])
    if model.kind == NO_PATH or model.kind == FREE_SPACE or has_profiles:
        bound = 0.0 if model.kind == NO_PATH else steps.free_space_field(nearest_km, 0.0)
        own_m, _, highest_m = _antenna_heights_m(source, targets, node)
        if model.radio_horizon and nearest_km > horizon_km(own_m, highest_m):
            bound = -math.inf
        reached = False
        for k in range(len(fields)):
            if has_profiles:  # the margin covers paths that fall back to P.1546 or free space
                ceiling = field_ceiling_dbuv_m(
                    max(nearest_km, P1812_SHORTEST_KM), work.setups[k, 0], model.time_percent
                )
                bound = max(bound, ceiling) + 0.5 * (k == 0)
            fields[k] = bound - loss_db
            reached |= fields[k] >= levels[k] and bound > -math.inf
        return reached

    paths = _p1546_extremes(world, model, emitters, source, targets, node, nearest_km, azimuth, half_span, work)
    if _p1546_bounds(world, paths, 0.0, work, loss_db, levels):
        return True
    farthest_km = nearest_km + 2.02 * sphere[3]
    if farthest_km < source.shore.coast_km and not source.shore.at_sea:
        return False
    share = 1.0 if source.shore.at_sea else 1 - source.shore.coast_km / farthest_km
    if levels[0] < math.inf and not _p1546_bounds(world, paths, share, work, loss_db, levels):
        return False
    share = min(share, most_sea_share(world.coast, source.shore, source.spot, sphere, work.coast_stack, work.crossings))
    return _p1546_bounds(world, paths, share, work, loss_db, levels)
