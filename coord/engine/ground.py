"""Terrain profiles, and what the ground does to one end of a path."""

import math
from typing import NamedTuple

import numpy as np

from coord.engine.earth import ECCENTRICITY_SQUARED, EQUATOR_KM, Spot
from coord.jit import inlined, step
from coord.propagation.p1546.steps import RX_REACH_KM, TX_REACH_KM, clearance_angle_deg, mean_ground_m
from geodata.terrain.model import HeightGrid

LOWEST_GROUND_M, HIGHEST_GROUND_M = -450.0, 5700.0  # of what a terrain model may lack: the Dead Sea, and Elbrus
STEPS_AT_A_TIME = 5  # on a short path, so that a fifth of its length is a sample (P.1546-6, Annex 5 §3.1.2)
LAST_SAMPLE_KM = TX_REACH_KM - 1  # a longer path has a sample between this and a transmitter's reach
_GAP_RADIALS = 72


class Profile(NamedTuple):
    """Room for ground samples, from an antenna outward."""

    distance_km: np.ndarray
    ground_m: np.ndarray


class Outlook(NamedTuple):
    """The ground seen from one antenna in one direction."""

    effective_height_m: float
    clearance_deg: float
    samples: int
    gap: bool  # some of it lies outside the terrain model, and was taken as level


NO_OUTLOOK = Outlook(math.nan, math.nan, 0, False)


def sample_step_km(resolution_m: float) -> float:
    """The longest step no coarser than the model that puts samples at exactly 3 and 15 km."""
    return 3 / math.ceil(3000 / min(resolution_m, 1000.0))


@inlined
def height_at(grid: HeightGrid, longitude: float, latitude: float) -> float:
    """Bilinear; NaN where the model has none."""
    return height_in_grid(grid, (grid.north - latitude) / grid.step_lat, (longitude - grid.west) / grid.step_lon)


@inlined
def height_in_grid(grid: HeightGrid, row: float, column: float) -> float:
    if not (0 <= row < grid.index.shape[0] << grid.shift and 0 <= column < grid.index.shape[1] << grid.shift):
        return math.nan
    top, left, last = int(row), int(column), (1 << grid.shift) - 1
    # Unsigned indices spare the checks for negative ones.
    slot = grid.index[np.uint64(top >> grid.shift), np.uint64(left >> grid.shift)]
    if slot < 0:
        return math.nan
    blocks, block = grid.blocks, np.uint64(slot)
    i, j, below, beside = (
        np.uint64(top & last),
        np.uint64(left & last),
        np.uint64((top & last) + 1),
        np.uint64((left & last) + 1),
    )
    south, east = row - top, column - left
    upper = blocks[block, i, j] * (1 - east) + blocks[block, i, beside] * east
    return upper + (blocks[block, below, j] * (1 - east) + blocks[block, below, beside] * east - upper) * south


class Course(NamedTuple):
    """The start of a geodesic, in the grid's rows and columns. Its second-order series is good to half a metre."""

    row: float
    row_rate: float
    row_bend: float
    column: float
    column_rate: float
    column_bend: float
    rows_per_km: float
    columns_per_km: float


@inlined
def course_from(grid: HeightGrid, spot: Spot, east: float, north: float) -> Course:
    flattened = 1 - ECCENTRICITY_SQUARED * spot.sin_lat**2
    normal = EQUATOR_KM / math.sqrt(flattened)
    meridian = normal * (1 - ECCENTRICITY_SQUARED) / flattened
    turning = east * spot.sin_lat / (spot.cos_lat * normal)
    columns_per_km = math.degrees(1 / (normal * spot.cos_lat * grid.step_lon))
    rows_per_km = math.degrees(1 / (meridian * grid.step_lat))
    return Course(
        (grid.north - spot.latitude) / grid.step_lat,
        -north * rows_per_km,
        turning * east * rows_per_km / 2,
        (spot.longitude - grid.west) / grid.step_lon,
        east * columns_per_km,
        turning * north * columns_per_km,
        rows_per_km,
        columns_per_km,
    )


@inlined
def place_on(course: Course, km: float) -> tuple[float, float]:
    return (
        course.row + km * (course.row_rate + km * course.row_bend),
        course.column + km * (course.column_rate + km * course.column_bend),
    )


@inlined
def short_steps(length_km: float, step_km: float) -> int:
    return STEPS_AT_A_TIME * max(math.ceil(length_km / (STEPS_AT_A_TIME * step_km)), 1)


@inlined
def steps_in_reach(step_km: float) -> int:
    return math.ceil(RX_REACH_KM / step_km - 1e-9)


@step
def fill_profile(
    grid: HeightGrid, spot: Spot, east: float, north: float, length_km: float, step_km: float, profile: Profile
) -> tuple[int, bool]:
    """Sample the first 16 km of the geodesic in a direction."""
    if length_km < RX_REACH_KM:
        steps = short_steps(length_km, step_km)
        step_km = length_km / steps
    else:
        steps = steps_in_reach(step_km)
    course, gap, ground = course_from(grid, spot, east, north), False, spot.ground_m
    profile.distance_km[0], profile.ground_m[0] = 0.0, ground
    for i in range(np.uint64(1), np.uint64(steps + 1)):
        km = min(i * step_km, RX_REACH_KM)
        row, column = place_on(course, km)
        here = height_in_grid(grid, row, column)
        if math.isnan(here):
            gap = True
        else:
            ground = here
        profile.distance_km[i], profile.ground_m[i] = km, ground
    return steps + 1, gap


@step
def outlook(
    grid: HeightGrid,
    spot: Spot,
    east: float,
    north: float,
    length_km: float,
    transmits: bool,
    step_km: float,
    profile: Profile,
) -> Outlook:
    """Effective height and clearance angle along a path of this length (P.1546-6, Annex 5 §3, §4.3 a, §11)."""
    if math.isnan(spot.ground_m):
        reach_km = TX_REACH_KM if transmits else RX_REACH_KM
        level_deg = -math.degrees(math.atan(spot.height_m / (1000 * min(length_km, reach_km))))
        return Outlook(spot.height_m, level_deg, 0, True)
    scale = 1 / math.sqrt(east * east + north * north) if east or north else 0.0
    samples, gap = fill_profile(grid, spot, east * scale, north * scale, length_km, step_km, profile)
    return outlook_over(profile, samples, gap, spot, length_km, transmits)


@inlined
def outlook_over(profile: Profile, samples: int, gap: bool, spot: Spot, length_km: float, transmits: bool) -> Outlook:
    reach_km = TX_REACH_KM if transmits else RX_REACH_KM
    distance_km, ground_m = profile.distance_km[:samples], profile.ground_m[:samples]
    mean_m = mean_ground_m(distance_km, ground_m, length_km) if transmits else spot.ground_m
    angle_deg = clearance_angle_deg(distance_km, ground_m, spot.height_m, reach_km)
    return Outlook(spot.ground_m + spot.height_m - mean_m, angle_deg, samples, gap)


@inlined
def surroundings(grid: HeightGrid, spot: Spot) -> tuple[float, float, bool]:
    """Within an antenna's reach: the steepest slope (m/m), its height above the lowest ground, and any hole."""
    if math.isnan(spot.ground_m):
        return 0.0, spot.height_m, True
    rows = RX_REACH_KM / 110 / grid.step_lat
    columns = RX_REACH_KM / 110 / spot.cos_lat / grid.step_lon
    row, column = (grid.north - spot.latitude) / grid.step_lat, (spot.longitude - grid.west) / grid.step_lon
    slope, lowest_m, holed = 0.0, spot.ground_m, False
    for i in range(math.floor(row - rows) >> grid.shift, (int(row + rows) >> grid.shift) + 1):
        for j in range(math.floor(column - columns) >> grid.shift, (int(column + columns) >> grid.shift) + 1):
            slot = grid.index[i, j] if 0 <= i < grid.index.shape[0] and 0 <= j < grid.index.shape[1] else -1
            holed |= slot < 0 or grid.holed[slot]
            if slot >= 0:
                slope, lowest_m = max(slope, grid.slope[slot]), min(lowest_m, grid.lowest[slot])
    return slope, spot.ground_m + spot.height_m - lowest_m, holed


@inlined
def lacks_ground(grid: HeightGrid, spot: Spot, step_km: float, profile: Profile) -> bool:
    """Whether the model misses any of the 15 km around an antenna."""
    for radial in range(_GAP_RADIALS):
        angle = 2 * math.pi * radial / _GAP_RADIALS
        if outlook(grid, spot, math.sin(angle), math.cos(angle), TX_REACH_KM, True, step_km, profile).gap:
            return True
    return False
