"""An upper bound on the P.1546 field over land, for a path in each lane. As a rule it is the field itself."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coord.jit import inlined, step
from coord.jit.lanes import (
    Lanes,
    at_least,
    between,
    chosen,
    higher,
    least_of,
    log,
    log_ratio,
    lower,
    most_of,
    root,
    spread,
)
from coord.propagation.p1546 import bounds, curves, steps
from coord.propagation.p1546.curves import DISTANCES_KM, FREE_SPACE_AT_1_KM, Setup

SHORTEST_KM = 0.05  # no shorter path is bounded, since free space takes over at 40 m (§15)
# The field is linear in the logarithm of h1 from 10 m up. Below, it lies on or under the lines between these heights.
_HEIGHTS_M = np.array([-640.0, -320, -160, -80, -40, -20, -10, 0, *curves.HEIGHTS_M, 3000])
_TEN_M = 8  # the place of 10 m among them
_HEIGHT_SCALE = 1 / np.r_[np.diff(_HEIGHTS_M[: _TEN_M + 1]), np.diff(np.log(_HEIGHTS_M[_TEN_M:]))]
_DISTANCE_SCALE, _DECADES = 1 / np.diff(np.log(DISTANCES_KM)), np.log10(DISTANCES_KM)
_DB_PER_NEPER = 20 / math.log(10)
_ROUNDING_DB = 0.002  # for single precision, and the logarithms
_LEVEL_DEG, _STEEP_DEG = 0.55, 10.0  # §11 corrects for no lower angle; above the second, `least_deg` is rough
_CLOSE_H1_M = 600.0  # from higher up, the curves may meet the free-space field


class LandCurves(NamedTuple):
    fields: np.ndarray  # [frequency, distance, height]
    scatter: np.ndarray  # [frequency]: the troposcatter field at 1 km, with no angle between the horizons
    level_db: np.ndarray  # [frequency]: the clearance correction on level ground


class Paths(NamedTuple):
    """In each lane: one path, or the most favourable value of each quantity over several."""

    distance_km: Lanes
    h1_m: Lanes
    tx_clearance_deg: Lanes
    rx_clearance_deg: Lanes
    rx_height_m: float
    clearance: bool  # whether the angles count


def land_curves(frequencies_mhz: np.ndarray, time_percent: float) -> LandCurves:
    setups = [curves.setup_for(float(frequency), time_percent) for frequency in frequencies_mhz]
    return LandCurves(
        np.array([_fields_of(setup) for setup in setups]),
        np.array([steps.troposcatter_field(setup, 0.0, 0.0, 0.0) for setup in setups]),
        np.array([steps.clearance_correction_db(setup, _LEVEL_DEG) for setup in setups]),
    )


@lru_cache(maxsize=64)
def _fields_of(setup: Setup) -> np.ndarray:
    return np.array(
        [
            [bounds.curve_bound(setup, curves.LAND, curves.place_in_tables(km, decades, h1_m)) for h1_m in _HEIGHTS_M]
            for km, decades in zip(DISTANCES_KM, _DECADES, strict=True)
        ]
    )


@inlined
def least_deg(tangent: Lanes) -> Lanes:
    """No more than the angle: its series, which is within 0.0001° from 1° below the horizon to 10° above."""
    tangent = between(tangent, -math.pi / 2, 1.0)
    rising = higher(tangent, 0)
    squared = rising * rising
    return (tangent - rising * squared * (1 / 3 - squared * (1 / 5 - squared * (1 / 7)))) * math.degrees(1)


@inlined
def _on_the_curves(table: np.ndarray, km: Lanes, h1_m: Lanes, lanes: int) -> tuple[Lanes, Lanes]:
    """The field (§4, §5) and the base-10 logarithm of the distance. Only the cells that these lanes are in are read."""
    lowest_m, highest_m = least_of(chosen(lanes, h1_m, math.inf)), most_of(chosen(lanes, h1_m, -math.inf))
    first, field, decades = 0, spread(0), spread(0)
    while first < len(_HEIGHTS_M) - 2 and _HEIGHTS_M[first + 1] <= lowest_m:
        first += 1
    nearest_km, farthest_km = least_of(chosen(lanes, km, 1000.0)), most_of(chosen(lanes, km, 1.0))
    for row in range(curves.row_at(nearest_km), curves.row_at(farthest_km) + 1):
        near, far, column = spread(table[row, first]), spread(table[row + 1, first]), first
        while _HEIGHTS_M[column] < highest_m:
            held_m = between(h1_m, _HEIGHTS_M[column], _HEIGHTS_M[column + 1])
            upward = held_m - _HEIGHTS_M[column] if column < _TEN_M else log_ratio(held_m, _HEIGHTS_M[column])
            near = near + upward * ((table[row, column + 1] - table[row, column]) * _HEIGHT_SCALE[column])
            far = far + upward * ((table[row + 1, column + 1] - table[row + 1, column]) * _HEIGHT_SCALE[column])
            column += 1
        onward, in_row = log_ratio(km, DISTANCES_KM[row]) * _DISTANCE_SCALE[row], at_least(km, DISTANCES_KM[row])
        field = chosen(in_row, near + (far - near) * onward, field)
        decades = chosen(in_row, _DECADES[row] + (_DECADES[row + 1] - _DECADES[row]) * onward, decades)
    return field, decades


@inlined
def _obstruction_db(setup: Setup, angle_deg: Lanes, lanes: int) -> Lanes:
    """What §11 takes off, beyond its correction on level ground."""
    if not lanes & at_least(angle_deg, _LEVEL_DEG):
        return spread(0)
    per_deg = 0.065 * setup.root_frequency
    nu = between(angle_deg, _LEVEL_DEG, 40.0) * per_deg - 0.1
    return _DB_PER_NEPER * log(root(nu * nu + 1) + nu) + (6.9 - curves.knife_edge_db(_LEVEL_DEG * per_deg))


@step
def land_field(land: LandCurves, k: int, setup: Setup, paths: Paths, lanes: int) -> Lanes:
    """At frequency number `k`, in these lanes; for paths of at least 1 km, and without their slope."""
    km, h1_m = between(paths.distance_km, 1.0, 1000.0), between(paths.h1_m, _HEIGHTS_M[0], _HEIGHTS_M[-1])
    field, decades = _on_the_curves(land.fields[k], km, h1_m, lanes)
    if paths.clearance:
        angle_deg = km * math.degrees(1 / steps.EFFECTIVE_EARTH_KM) + paths.tx_clearance_deg + paths.rx_clearance_deg
        scattered = land.scatter[k] - 20 * decades - 10 * higher(angle_deg, 0)
        field = higher(field + land.level_db[k] - _obstruction_db(setup, paths.rx_clearance_deg, lanes), scattered)
    field = field + steps.open_height_gain_db(setup, paths.rx_height_m, 10.0)
    return lower(field, FREE_SPACE_AT_1_KM - 20 * decades) + _ROUNDING_DB


@inlined
def with_slope(field: Lanes, distance_km: Lanes, rise_m: Lanes, lanes: int) -> Lanes:
    """`land_field`, for one path of any length from `SHORTEST_KM`, whose antennas differ so in height (§14, §15)."""
    level_km2, rise_km2 = distance_km * distance_km, rise_m * rise_m * 1e-6
    if not lanes & at_least(1.0, distance_km):
        share = lower(rise_km2 / level_km2, 1e6)
        return field - (_DB_PER_NEPER / 2) * (
            log(1 + share) if lanes & at_least(share, 0.01) else share * (1 - share / 2)
        )
    slant, at_40_m = log(level_km2 + rise_km2), log(0.0016 + rise_km2)
    weight = lower((slant - at_40_m) / higher(log(1 + rise_km2) - at_40_m, 1e-3), 1.0)
    under_db = field - FREE_SPACE_AT_1_KM + (_DB_PER_NEPER / 2) * log(higher(level_km2, 1.0))
    return FREE_SPACE_AT_1_KM - (_DB_PER_NEPER / 2) * slant + weight * under_db + _ROUNDING_DB


@inlined
def close_lanes(paths: Paths) -> int:
    """Those in which the bound on one path is its field, to within a few thousandths of a dB."""
    lanes = at_least(paths.h1_m, 0.0) & at_least(_CLOSE_H1_M, paths.h1_m) & at_least(paths.distance_km, SHORTEST_KM)
    if paths.clearance:
        lanes &= at_least(_STEEP_DEG, higher(paths.tx_clearance_deg, paths.rx_clearance_deg))
        lanes &= at_least(lower(paths.tx_clearance_deg, paths.rx_clearance_deg), -1.0) | at_least(
            10.0, paths.distance_km
        )
    return lanes
