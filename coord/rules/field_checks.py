"""Checks against `field` rules, emitter by emitter or as a power sum."""

import numpy as np
import pandas as pd

from coord.rules import sums
from coord.rules.bench import Bench
from coord.rules.fleets import Fleet
from coord.rules.receivers import Receivers
from coord.rules.rows import check_rows, joined, path_remarks
from coord.rules.spectrum import decibels, linear
from geodata.geodesy import GEOD

_NAMED_CONTRIBUTORS = 5
_OUT_OF_REACH = "no test point is within range"


def field_checks(bench: Bench, group: Receivers, fleet: Fleet) -> pd.DataFrame | None:
    """A row for each owner whose carrier the group sees."""
    fleet = fleet.where(np.isfinite(terms_of(group, fleet)[0]))
    if not len(fleet):
        return None
    if group.problem:
        return check_rows(
            group.rule, fleet.owners, np.full(len(fleet.owners), np.nan), doubt=group.problem, at=group.name
        )
    if group.rule.aggregate == "sum" or len(fleet.owners) < len(fleet):
        return _summed(bench, group, fleet)
    return _one_by_one(bench, group, fleet)


def terms_of(group: Receivers, fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    return group.terms(fleet["frequency_mhz"], fleet["span_mhz"], fleet["bandwidth_mhz"], fleet["pci"])


def _place_names(group: Receivers, point: np.ndarray) -> np.ndarray | str:
    return (
        group.name if group.point_names is None else np.where(point >= 0, group.point_names[np.maximum(point, 0)], "")
    )


def _one_by_one(bench: Bench, group: Receivers, fleet: Fleet) -> pd.DataFrame:
    share_db, limit_db = terms_of(group, fleet)
    worst = sums.each_worst(bench, group, fleet)
    field = worst.level_db + worst.allowance_db + fleet.power_db + share_db
    margin = limit_db + worst.allowance_db - field
    remarks = path_remarks(group.model, worst.flags, fleet.off_terrain(group.model))
    return check_rows(
        group.rule,
        fleet,
        margin,
        doubt=remarks["doubt"],
        status=group.status,
        note=joined(remarks["note"], np.where(np.isinf(field), _OUT_OF_REACH, "")),
        field_dbuv_m=field,
        limit_dbuv_m=limit_db + worst.allowance_db,
        margin_db=margin,
        max_eirp_dbm=fleet["eirp_dbm"] + margin,
        distance_km=worst.distance_km,
        worst_longitude=worst.longitude,
        worst_latitude=worst.latitude,
        at=_place_names(group, worst.point),
    )


def sum_weights(group: Receivers, owners: Fleet) -> np.ndarray:
    """What turns each owner's field into its share of the limit, as [window, owner].

    Carriers add up only where they fall in the same `per_mhz`. Without a sum, each owner is its own window.
    """
    share_db, limit_db = terms_of(group, owners)
    if group.rule.aggregate != "sum":
        return np.diag(linear(share_db - limit_db))
    shares = group.shares_by_window(owners["frequency_mhz"], owners["span_mhz"], owners["bandwidth_mhz"])
    covered = np.array([((shares >= row).all(axis=1).sum() > 1) for row in shares])
    return shares[~covered] * linear(-limit_db)


def _summed(bench: Bench, group: Receivers, fleet: Fleet) -> pd.DataFrame:
    owners = fleet.owners
    weights = sum_weights(group, owners)
    peaks = sums.find_peaks(bench, group, fleet, weights)
    window, each = np.where(weights > 0, peaks.total[:, None], -1).argmax(axis=0), np.arange(len(owners))
    limit = terms_of(group, owners)[1] + peaks.allowance_db[window]
    margin, places = -decibels(peaks.total[window]), peaks.coordinates[window]

    # One member that cannot be computed leaves the whole sum in doubt.
    off_terrain = weights[:, owners.off_terrain(group.model)].sum(axis=1)[window] > 0
    remarks = path_remarks(group.model, peaks.flags[window, each], owners.off_terrain(group.model))
    doubt = np.where(
        off_terrain & (remarks["doubt"] == ""),
        "the terrain model does not cover another emitter in the sum",
        remarks["doubt"],
    )
    is_sum = group.rule.aggregate == "sum"
    names = np.array([named_contributors(owners["id"], parts) if is_sum else "" for parts in peaks.parts], object)
    by_owner = fleet.frame.groupby("owner", sort=False).ngroup().to_numpy()
    lengths_km = GEOD.inv(*fleet.coordinates.T, *np.nan_to_num(places[by_owner]).T)[2] / 1000
    return check_rows(
        group.rule,
        owners,
        margin,
        doubt=doubt,
        status=group.status,
        note=joined(
            remarks["note"],
            np.where(np.isinf(margin), _OUT_OF_REACH, ""),
            np.where(peaks.headroom <= 0, "the others in the sum pass the limit by themselves", ""),
        ),
        field_dbuv_m=limit - margin,
        limit_dbuv_m=limit,
        margin_db=margin,
        own_field_dbuv_m=limit + decibels(peaks.parts[window, each]) if is_sum else np.nan,
        max_eirp_dbm=owners["eirp_dbm"] + decibels(peaks.headroom),
        no_power_passes=peaks.headroom <= 0,
        distance_km=pd.Series(lengths_km).groupby(by_owner).min().mask(np.isnan(places[:, 0])).to_numpy(),
        worst_longitude=places[:, 0],
        worst_latitude=places[:, 1],
        at=_place_names(group, peaks.point[window]),
        contributors=names[window],
    )


def named_contributors(ids: np.ndarray, parts: np.ndarray) -> str:
    """The largest terms of a sum, each with its share."""
    shares = (parts / max(parts.sum(), 1e-300)).round(9)
    candidates = np.flatnonzero(shares >= min(0.005, shares.max()))
    largest = sorted(candidates, key=lambda row: (-shares[row], ids[row]))[:_NAMED_CONTRIBUTORS]
    return "; ".join(f"{ids[row]} ({100 * shares[row]:.0f} %)" for row in largest if shares[row] > 0)
