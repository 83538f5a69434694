"""An upper bound on the P.1546-6 field over a whole group of paths, for pruning.

The curves do not all fall with distance and rise with height, so the bound reads their envelopes, which do.
It holds from 100 to 4000 MHz, for rural and sea receivers, with no transmitter clutter.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from coord.jit import inlined, step
from coord.propagation.p1546 import curves, steps
from coord.propagation.p1546.curves import COLD_SEA, LAND, WARM_SEA, Place, Setup

MOST_DB_PER_DECADE = 150.0  # from 1 km on, the field changes more slowly than this with frequency
_GREATEST_RISE_KM = 9.0  # between two antennas
_ROUNDING_DB = 1e-6


def _envelopes() -> tuple[np.ndarray, np.ndarray]:
    """The curves with a last column for 3000 m and a last family for 4000 MHz, and the land field for h1 = 0."""
    table = curves.CURVES
    at_10, at_20 = table[..., 0], table[..., 1]
    at_zero = at_10 + 0.5 * (at_10 - at_20 + curves.AT_MINUS_10_M_DB[:, None])
    at_3_m = at_10 + (at_20 - at_10) * math.log2(0.3)
    table, at_zero, at_3_m = map(curves.to_4000_mhz, (curves.to_3000_m(table), at_zero, at_3_m))

    # Where the ceiling may hold the 600 MHz curve down, the extension is only known to stay under the 2000 MHz one.
    lowest_ceiling = curves.FREE_SPACE_AT_1_KM - 20 * np.log10(np.hypot(curves.DISTANCES_KM, _GREATEST_RISE_KM))
    around = np.pad(table[:, :, 1] > lowest_ceiling[:, None], [(0, 0), (0, 0), (1, 1), (1, 1)])
    held = sliding_window_view(around, (3, 3), axis=(2, 3)).any(axis=(-2, -1))
    table[:, :, 3] = np.where(held, table[:, :, 2:].max(axis=2), table[:, :, 3])

    table[..., 0] = np.maximum(table[..., 0], at_zero)
    table[1:, ..., 0] = np.maximum(table[..., 0], at_3_m)[1:]
    table[WARM_SEA] = np.maximum(table[WARM_SEA], table[COLD_SEA])
    return curves.envelope(table), curves.envelope(at_zero[LAND, ..., None])[..., 0].copy()


_ENVELOPES, _AT_ZERO = _envelopes()


class Extremes(NamedTuple):
    """The most favourable value of each quantity over a group of paths."""

    place: Place  # the least distance, at least 1 km, and the greatest h1
    distance_km: float
    log_distance: float
    rx_height_m: float
    terrain: bool
    rx_clearance_deg: float
    clearances_deg: float  # both ends together


@inlined
def extremes(
    distance_km: float, h1_m: float, rx_height_m: float, terrain: bool, rx_clearance_deg: float, tx_clearance_deg: float
) -> Extremes:
    log_distance = curves.log10(max(distance_km, 1.0))
    place = curves.place_in_tables(max(distance_km, 1.0), log_distance, min(h1_m, 3000.0))
    return Extremes(
        place, distance_km, log_distance, rx_height_m, terrain, rx_clearance_deg, rx_clearance_deg + tx_clearance_deg
    )


@inlined
def _family_bound(surface: int, time_index: int, frequency_index: int, place: Place) -> float:
    family = _ENVELOPES[surface, time_index, frequency_index]
    if place.h1_m >= 10:
        return curves.extended(family, place)
    at_10_m = curves.at_distance(family, place, 0)
    if surface != LAND:
        return at_10_m
    zeros = _AT_ZERO[time_index, frequency_index]
    at_zero = zeros[place.row] + (zeros[place.row + 1] - zeros[place.row]) * place.row_weight
    if place.h1_m >= 0:
        return at_zero + 0.1 * place.h1_m * (at_10_m - at_zero)
    return at_zero + curves.below_ground_db(min(frequency_index, 2), place.h1_m)


@inlined
def curve_bound(setup: Setup, surface: int, place: Place) -> float:
    bound, (index, weight) = 0.0, curves.extended_frequency(setup)
    for later in range(1 + (setup.time_weight > 0)):
        low = _family_bound(surface, setup.time_index + later, index, place)
        high = _family_bound(surface, setup.time_index + later, index + 1, place)
        bound += (low + (high - low) * weight) * (setup.time_weight if later else 1 - setup.time_weight)
    return bound


@inlined
def _mixed_bound(over_land: float, over_sea: float, sea_share: float) -> float:
    """A stronger sea field can weaken a mixed path (§8), so the gain is held where its effect peaks."""
    if over_sea <= over_land or sea_share >= 1:
        return max(over_land, over_sea)
    log_weight = curves.log_sea_weight(sea_share)
    gain = min(over_sea - over_land, -40 / log_weight)
    return over_land + gain * math.exp(log_weight * (1 + gain / 40))


@step
def field_bound(setup: Setup, paths: Extremes, sea_share: float, warm: bool) -> float:
    """No path with at most this share of sea, and otherwise within `paths`, has a stronger field."""
    if paths.distance_km < 1:
        return steps.free_space_field(paths.distance_km, 0.0) + curves.sea_enhancement_db(setup, 1.0) + _ROUNDING_DB
    ceiling = curves.FREE_SPACE_AT_1_KM - 20 * paths.log_distance
    field = curve_bound(setup, LAND, paths.place)
    height_db = steps.open_height_gain_db(setup, paths.rx_height_m, 10.0)
    if sea_share > 0:
        ceiling += curves.sea_enhancement_db(setup, paths.distance_km)
        over_sea = curve_bound(setup, WARM_SEA if warm else COLD_SEA, paths.place)
        if paths.distance_km < curves.fresnel_distance_km(setup.frequency_mhz, 20.0, 10.0):
            over_sea = max(over_sea, ceiling)  # antennas under 10 m may reach it (§4.2)
        field = _mixed_bound(field, over_sea, sea_share)
        height_db = steps.sea_height_gain_db(setup, max(paths.rx_height_m, 3.0), paths.distance_km, paths.place.h1_m)
    if paths.terrain:
        scattered = steps.troposcatter_field(setup, paths.distance_km, paths.log_distance, paths.clearances_deg)
        field = max(field + steps.clearance_correction_db(setup, paths.rx_clearance_deg), scattered)
    return min(field + height_db, ceiling) + _ROUNDING_DB
