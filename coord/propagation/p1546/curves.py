"""The tabulated curves of ITU-R P.1546-6, and the interpolation between them (Annex 5 §2 and §4 to §8).

`curves.csv` holds the figures of Recommendation ITU-R P.1546-6, © ITU.
Fields are in dB(µV/m) for 1 kW e.r.p.
"""

import csv
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coord.jit import inlined, step

LAND, COLD_SEA, WARM_SEA = 0, 1, 2
FREE_SPACE_AT_1_KM = 106.9
FREQUENCIES_MHZ = (100.0, 600.0, 2000.0)
TIMES_PERCENT = (1.0, 10.0, 50.0)
HEIGHTS_M = np.array([10.0, 20.0, 37.5, 75.0, 150.0, 300.0, 600.0, 1200.0])
_NEGATIVE_HEIGHT_K = (1.35, 3.31, 6.0)
_WEIGHT_AT_3000_M = math.log2(3000 / 600)
_WEIGHT_AT_4000_MHZ = math.log(4000 / 600) / math.log(2000 / 600)
_PER_LN = 1 / math.log(10)


def _read_curves() -> tuple[np.ndarray, np.ndarray]:
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    distances = sorted({float(row[4]) for row in rows})
    surfaces = {"land": [LAND], "cold_sea": [COLD_SEA], "warm_sea": [WARM_SEA], "sea": [COLD_SEA, WARM_SEA]}
    curves = np.empty((3, 3, 3, len(distances), len(HEIGHTS_M)))
    for _, frequency, time, path, distance, *fields in rows:
        family = TIMES_PERCENT.index(float(time)), FREQUENCIES_MHZ.index(float(frequency))
        for surface in surfaces[path]:
            curves[surface, *family, distances.index(float(distance))] = [float(field) for field in fields]
    return np.array(distances), curves


# CURVES is indexed by surface, nominal time, nominal frequency, distance and height.
DISTANCES_KM, CURVES = _read_curves()
_LOG_DISTANCES, _LOG_HEIGHTS = np.log10(DISTANCES_KM), np.log10(HEIGHTS_M)
_DISTANCE_SCALE, _HEIGHT_SCALE = 1 / np.diff(_LOG_DISTANCES), 1 / np.diff(_LOG_HEIGHTS)
_ROW_OF_KM = np.clip(np.searchsorted(DISTANCES_KM, np.arange(1001), "right") - 1, 0, len(DISTANCES_KM) - 2)
_COLUMN_OF_HALF_M = np.clip(np.searchsorted(HEIGHTS_M, np.arange(1201) / 2, "right") - 1, 0, 6).astype(np.int8)


@inlined
def log10(x: float) -> float:
    """The C library's natural logarithm is much faster than its base-10 one."""
    return math.log(x) * _PER_LN


@inlined
def log_between(x: float, x0: float, x1: float, y0: float, y1: float) -> float:
    """Interpolate linearly in the logarithm of x."""
    return y0 + (y1 - y0) * math.log(x / x0) / math.log(x1 / x0)


@inlined
def knife_edge_db(nu: float) -> float:
    """J(ν) (Annex 5 §4.3)."""
    if nu <= -0.7806:
        return 0.0
    return 6.9 + 20 * log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)


@inlined
def fresnel_distance_km(frequency_mhz: float, h1_m: float, h2_m: float) -> float:
    """The path length with 0.6 of the first Fresnel zone just clear (Annex 5 §18)."""
    h1_m = max(h1_m, 0.0)
    by_frequency = 3.89e-5 * frequency_mhz * h1_m * h2_m
    horizon = 4.1 * (math.sqrt(h1_m) + math.sqrt(h2_m))
    return max(by_frequency * horizon / (by_frequency + horizon), 0.001)


@inlined
def _normal_tail(log_share: float) -> float:
    t = math.sqrt(-2 * log_share)
    return t - ((0.010328 * t + 0.802853) * t + 2.515517) / (((0.001308 * t + 0.189269) * t + 1.432788) * t + 1)


@inlined
def inverse_normal(share: float) -> float:
    """Qi(x), the inverse complementary cumulative normal distribution (Annex 5 §16)."""
    return _normal_tail(math.log(share)) if share <= 0.5 else -_normal_tail(math.log(1 - share))


class Setup(NamedTuple):
    """What follows from the frequency and the time percentage alone."""

    frequency_mhz: float
    log_frequency: float
    root_frequency: float
    time_decades: float  # log(50/t)
    frequency_index: int
    frequency_weight: float
    time_index: int
    time_weight: float


@inlined
def setup_for(frequency_mhz: float, time_percent: float) -> Setup:
    """The neighbouring nominal curves and their weights (Annex 5 §6 and §7)."""
    log_frequency = log10(frequency_mhz)
    if frequency_mhz < 600:
        frequency_index, frequency_weight = 0, (log_frequency - 2) / log10(6.0)
    else:
        frequency_index, frequency_weight = 1, (log_frequency - log10(600.0)) / log10(2000 / 600)
    log_share = math.log(time_percent / 100)
    if time_percent == 1 or time_percent == 10 or time_percent == 50:
        time_index, time_weight = int(time_percent > 1) + int(time_percent > 10), 0.0
    else:
        time_index = int(time_percent > 10)
        low = inverse_normal(0.1) if time_index else inverse_normal(0.01)
        high = inverse_normal(0.5) if time_index else inverse_normal(0.1)
        time_weight = (low - _normal_tail(log_share)) / (low - high)
    time_decades = max((math.log(0.5) - log_share) * _PER_LN, 0.0)
    return Setup(
        frequency_mhz,
        log_frequency,
        math.sqrt(frequency_mhz),
        time_decades,
        frequency_index,
        frequency_weight,
        time_index,
        time_weight,
    )


@inlined
def sea_enhancement_db(setup: Setup, distance_km: float) -> float:
    """What an all-sea path may add to the free-space field (Annex 5 §2)."""
    return 2.38 * (1 - math.exp(-distance_km / 8.94)) * setup.time_decades


@inlined
def _sea_ceiling(setup: Setup, distance_km: float) -> float:
    return FREE_SPACE_AT_1_KM - 20 * log10(distance_km) + sea_enhancement_db(setup, distance_km)


class Place(NamedTuple):
    """A distance and a height h1, located in the tables."""

    distance_km: float
    row: int
    row_weight: float
    h1_m: float
    column: int
    column_weight: float


@inlined
def row_at(distance_km: float) -> int:
    """The tabulated distance from which this one is interpolated."""
    return _ROW_OF_KM[min(int(distance_km), 1000)]


@inlined
def place_in_tables(distance_km: float, log_distance: float, h1_m: float) -> Place:
    """Under 10 m, the height weight extends the 10 m and 20 m curves down to the 3 m that sea paths use."""
    row = row_at(distance_km)
    height = max(h1_m, 3.0)
    column = int(_COLUMN_OF_HALF_M[min(int(2 * height), 1200)])
    return Place(
        distance_km,
        row,
        (log_distance - _LOG_DISTANCES[row]) * _DISTANCE_SCALE[row],
        h1_m,
        column,
        (log10(height) - _LOG_HEIGHTS[column]) * _HEIGHT_SCALE[column],
    )


@inlined
def at_distance(family: np.ndarray, place: Place, column: int) -> float:
    near = family[place.row, column]
    return near + (family[place.row + 1, column] - near) * place.row_weight


@inlined
def tabulated(family: np.ndarray, place: Place) -> float:
    """One family of curves, interpolated in distance (§5) and height (§4.1)."""
    low = at_distance(family, place, place.column)
    return low + (at_distance(family, place, place.column + 1) - low) * place.column_weight


def to_3000_m(table: np.ndarray) -> np.ndarray:
    """Curves [..., height] with one more height, so that they need not be extrapolated (§4.1)."""
    at_600, at_1200 = table[..., -2:-1], table[..., -1:]
    return np.concatenate([table, at_600 + (at_1200 - at_600) * _WEIGHT_AT_3000_M], axis=-1)


def to_4000_mhz(table: np.ndarray) -> np.ndarray:
    """Curves [surface, time, frequency, ...] with one more frequency, likewise (§6)."""
    at_600, at_2000 = table[:, :, 1:2], table[:, :, 2:3]
    return np.concatenate([table, at_600 + (at_2000 - at_600) * _WEIGHT_AT_4000_MHZ], axis=2)


def envelope(table: np.ndarray) -> np.ndarray:
    """The least curves [..., distance, height] at or above these that fall with distance and rise with height."""
    falling = np.maximum.accumulate(table[..., ::-1, :], axis=-2)[..., ::-1, :]
    return np.ascontiguousarray(np.maximum.accumulate(falling, axis=-1))


@inlined
def extended(family: np.ndarray, place: Place) -> float:
    """As `tabulated`, for curves that reach to 3000 m."""
    column, weight = place.column, place.column_weight
    if place.h1_m > 1200:
        column, weight = column + 1, (weight - 1) / (_WEIGHT_AT_3000_M - 1)
    low = at_distance(family, place, column)
    return low + (at_distance(family, place, column + 1) - low) * weight


@inlined
def extended_frequency(setup: Setup) -> tuple[int, float]:
    """The lower nominal frequency and the weight of the next, for curves that reach to 4000 MHz."""
    if setup.frequency_mhz > 2000:
        return 2, (setup.frequency_weight - 1) / (_WEIGHT_AT_4000_MHZ - 1)
    return setup.frequency_index, setup.frequency_weight


@inlined
def below_ground_db(frequency_index: int, h1_m: float) -> float:
    """The correction for a negative h1 (Annex 5 §4.3 b)."""
    return 6.03 - knife_edge_db(_NEGATIVE_HEIGHT_K[frequency_index] * math.degrees(math.atan(-h1_m / 9000)))


AT_MINUS_10_M_DB = np.array(
    [
        6.03 - 6.9 - 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1)
        for nu in (k * math.degrees(math.atan(10 / 9000)) for k in _NEGATIVE_HEIGHT_K)
    ]
)


@inlined
def at_zero_height(at_10_m: float, at_20_m: float, frequency_index: int) -> float:
    """The field for h1 = 0 (Annex 5 §4.2)."""
    return at_10_m + 0.5 * (at_10_m - at_20_m + AT_MINUS_10_M_DB[frequency_index])


@inlined
def _low_over_land(family: np.ndarray, place: Place, frequency_index: int, h1_m: float) -> float:
    """h1 under 10 m on land (Annex 5 §4.2 and §4.3 b)."""
    at_10_m = at_distance(family, place, 0)
    at_zero = at_zero_height(at_10_m, at_distance(family, place, 1), frequency_index)
    if h1_m >= 0:
        return at_zero + 0.1 * h1_m * (at_10_m - at_zero)
    return at_zero + below_ground_db(frequency_index, h1_m)


@step
def _low_over_sea(family: np.ndarray, setup: Setup, place: Place, frequency_index: int, ceiling: float) -> float:
    """h1 under 10 m at sea (Annex 5 §4.2)."""
    h1_m, distance = max(place.h1_m, 3.0), place.distance_km
    clear = fresnel_distance_km(setup.frequency_mhz, h1_m, 10.0)
    clear_20 = fresnel_distance_km(setup.frequency_mhz, 20.0, 10.0)
    if distance <= clear:
        return ceiling
    if distance < clear_20:
        there = tabulated(family, place_in_tables(clear_20, log10(clear_20), h1_m))
        return log_between(distance, clear, clear_20, _sea_ceiling(setup, clear), there)
    beyond = (distance - clear_20) / distance
    return tabulated(family, place) * (1 - beyond) + _low_over_land(family, place, frequency_index, h1_m) * beyond


@step
def _between_frequencies(setup: Setup, surface: int, time_index: int, place: Place, ceiling: float) -> float:
    """Annex 5 §6."""
    index = setup.frequency_index
    lower, upper = CURVES[surface, time_index, index], CURVES[surface, time_index, index + 1]
    if place.h1_m >= 10:
        low, high = min(tabulated(lower, place), ceiling), min(tabulated(upper, place), ceiling)
    elif surface == LAND:
        low = _low_over_land(lower, place, index, place.h1_m)
        high = _low_over_land(upper, place, index + 1, place.h1_m)
    else:
        low = _low_over_sea(lower, setup, place, index, ceiling)
        high = _low_over_sea(upper, setup, place, index + 1, ceiling)
    field = low + (high - low) * setup.frequency_weight
    return min(field, ceiling) if setup.frequency_mhz > 2000 else field


@inlined
def _at_nominal_time(setup: Setup, surface: int, time_index: int, place: Place, ceiling: float) -> float:
    """Short sea paths under 100 MHz have their own rule (Annex 5 §6)."""
    if surface != LAND and setup.frequency_mhz < 100:
        h1_m = max(place.h1_m, 3.0)
        clear = fresnel_distance_km(setup.frequency_mhz, h1_m, 10.0)
        clear_600 = fresnel_distance_km(600.0, h1_m, 10.0)
        if place.distance_km <= clear:
            return ceiling
        if place.distance_km < clear_600:
            far = place_in_tables(clear_600, log10(clear_600), h1_m)
            there = _between_frequencies(setup, surface, time_index, far, ceiling)
            return log_between(place.distance_km, clear, clear_600, _sea_ceiling(setup, clear), there)
    return _between_frequencies(setup, surface, time_index, place, ceiling)


@step
def curve_field(setup: Setup, surface: int, place: Place, ceiling: float) -> float:
    """The field over one kind of surface, interpolated in time (Annex 5 §7)."""
    field = _at_nominal_time(setup, surface, setup.time_index, place, ceiling)
    if setup.time_weight == 0:
        return field
    return field + (_at_nominal_time(setup, surface, setup.time_index + 1, place, ceiling) - field) * setup.time_weight


@inlined
def log_sea_weight(sea_share: float) -> float:
    """ln A0 of the mixed-path method (Annex 5 §8)."""
    return math.log(max(1 - math.exp(2 / 3 * math.log(1 - sea_share)), 1e-300))


@inlined
def mixed_path_field(over_land: float, over_sea: float, sea_share: float) -> float:
    """Annex 5 §8."""
    gain = over_sea - over_land
    return over_land + gain * math.exp(log_sea_weight(sea_share) * max(1.0, 1 + gain / 40))
