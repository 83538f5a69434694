"""Every emitter against every rule, and each station's verdict."""

from typing import Any

import numpy as np
import pandas as pd

from coord.rules import belt_checks, subjects
from coord.rules.bench import Bench
from coord.rules.field_checks import field_checks
from coord.rules.fleets import Fleet
from coord.rules.incoming import reception_checks
from coord.rules.rows import VERDICTS, empty_checks, joined, worst_per_owner
from coord.rules.rule import Rule


def all_checks(bench: Bench, stations: Fleet, share_of_job: float = 1.0) -> pd.DataFrame:
    """The table of checks: the stations' in their order, then the DTT entries'."""
    rules, tables = bench.inputs.rules, []
    for number, rule in enumerate(rules):
        bench.report(
            f"Checking {rule.id}, {rule.country}", *(share_of_job * (number + step) / len(rules) for step in (0, 1))
        )
        tables.append(rule_checks(bench, rule, stations))
    checks = _stacked(tables)
    return checks.iloc[np.lexsort((checks["owner"], checks["subject"] == "dtt"))].reset_index(drop=True)


def rule_checks(bench: Bench, rule: Rule, stations: Fleet) -> pd.DataFrame:
    tables = [
        _one_direction(bench, rule, source, victim, stations) for source, victim in subjects.directions(bench, rule)
    ]
    return _stacked([*tables, reception_checks(bench, rule, stations) if rule.at == "stations" else None])


def _stacked(tables: list[pd.DataFrame | None] | list[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if table is not None and len(table)]
    return pd.concat(filled, ignore_index=True) if filled else empty_checks()


def _one_direction(bench: Bench, rule: Rule, source: str, victim: str, stations: Fleet) -> pd.DataFrame | None:
    if rule.at == "border" and subjects.guarded(bench, rule, source, victim, rule.line_km).outline.is_empty:
        bench.note(
            f"{rule.id} has no check in {victim}: no part of it lies more than {rule.line_km:g} km from the border."
        )
        return None
    fleet = subjects.judged(bench, rule, source, victim, stations)
    if not len(fleet):
        return None
    if rule.at == "stations":
        return _stacked(
            [field_checks(bench, group, fleet) for group in subjects.receivers_of(bench, rule, source, victim)]
        )

    ground = subjects.guarded(bench, rule, source, victim, rule.line_km if rule.kind == "distance" else 0.0)
    if ground.outline.is_empty:
        return None
    abroad = fleet["owner"][subjects.guarded(bench, rule, source, victim).contains(fleet.coordinates)]
    tables: list[pd.DataFrame | None] = []
    if rule.within_km is not None:
        distances_km = ground.nearest(fleet.coordinates)[0]
        inside = np.isin(fleet["owner"], fleet["owner"][distances_km <= rule.within_km])
        tables.append(belt_checks.outside_belt(rule, fleet.where(~inside), distances_km[~inside]))
        fleet = fleet.where(inside)
    if len(fleet) and rule.kind == "distance":
        tables.append(belt_checks.distance_checks(rule, ground, fleet))
    elif len(fleet) and rule.kind == "density":
        tables.append(belt_checks.density_checks(bench, rule, ground, source, fleet))
    elif len(fleet):
        for group in subjects.receivers_of(bench, rule, source, victim):
            tables.append(
                field_checks(bench, group, fleet)
                if rule.kind == "field"
                else belt_checks.eirp_checks(bench, group, ground, fleet)
            )
    checks = worst_per_owner(_stacked(tables))
    return _doubted_abroad(checks, abroad, victim) if rule.at == "border" else checks


def _doubted_abroad(checks: pd.DataFrame, owners: np.ndarray, country: str) -> pd.DataFrame:
    """Seen from inside a country, its outline says nothing of the field there."""
    abroad = checks["owner"].isin(owners)
    note = joined(np.where(abroad, f"the emitter stands inside {country} on this borders layer", ""), checks["note"])
    return checks.assign(
        note=pd.array(note, checks["note"].dtype),
        verdict=checks["verdict"].mask(abroad & (checks["verdict"] == "clear"), "unchecked"),
    )


def deciding_checks(checks: pd.DataFrame) -> pd.DataFrame:
    """For each owner, the check with the worst verdict and, among those, the least margin."""
    margin = (
        checks["margin_db"].fillna(np.inf).mask(checks["margin_db"].isna() & (checks["verdict"] != "clear"), -np.inf)
    )
    rank = pd.Categorical(checks["verdict"], VERDICTS).codes
    return checks.iloc[
        np.lexsort((checks["margin_km"].fillna(np.inf), margin, -rank, checks["owner"]))
    ].drop_duplicates("owner")


def station_verdicts(checks: pd.DataFrame, count: int) -> pd.DataFrame:
    """For each of `count` stations: the verdict, the check that decides it, and the most e.i.r.p. that passes all."""
    own = checks[checks["subject"] != "dtt"]
    stations = deciding_checks(own).set_index("owner").reindex(range(count))

    def flagged(mask: pd.Series) -> np.ndarray:
        return stations.index.isin(own.loc[mask, "owner"])

    unsure = own[own["verdict"] == "unchecked"].drop_duplicates("owner").set_index("owner").reindex(range(count))
    also_unsure = flagged(own["verdict"] == "unchecked") & (stations["verdict"] != "unchecked")
    reason = joined(
        [_reason(check) if isinstance(check.verdict, str) else "" for check in stations.itertuples()],
        np.where(also_unsure, unsure["rule_id"].astype(object).fillna("") + " could not be checked", ""),
    )
    # What a station receives, or its terminals send, says nothing of what it radiates.
    uncovered = ~flagged(own["subject"] == "base") & ~stations["verdict"].isin(VERDICTS[1:]).to_numpy()
    uncovered &= ~flagged(own["subject"] == "terminal")
    return (
        pd.DataFrame(
            {
                "verdict": stations["verdict"].mask(uncovered, "unchecked"),
                "margin_db": stations["margin_db"].mask(uncovered),
                "max_eirp_dbm": own.groupby("owner")["max_eirp_dbm"]
                .min()
                .reindex(range(count))
                .mask(flagged(own["no_power_passes"])),
                "rule_id": stations["rule_id"].mask(uncovered, ""),
                "reason": np.where(uncovered, "no rule in force covers this station's emissions", reason),
                "neighbour": stations["neighbour"].mask(uncovered, ""),
                "margin_km": stations["margin_km"],
                "status": _least_sure(own, count),
            }
        )
        .astype({"verdict": str, "rule_id": str, "reason": str, "neighbour": str})
        .reset_index(drop=True)
    )


def _least_sure(checks: pd.DataFrame, count: int) -> np.ndarray:
    """A verdict rests on all of a station's checks."""
    status = np.full(count, "", object)
    for level in ("secondary", "unverified"):
        status[checks.loc[checks["status"] == level, "owner"]] = level
    return status


def _reason(check: Any) -> str:
    rule = f"{check.rule_id} ({check.neighbour})"
    if check.verdict == "unchecked":
        return f"{rule} could not be checked: {check.note}"
    if check.verdict == "clear":
        return "passes every rule" + ("" if np.isnan(check.margin_db) else f", {rule} by {check.margin_db:.1f} dB")
    if check.kind == "distance":
        what = f"{-check.margin_km:.2f} km too near"
    elif check.kind == "density":
        what = check.note
    else:
        summed = "the sum is " if check.contributors else ""
        what = f"{summed}{-check.margin_db:.1f} dB over the {check.effect}"
    whose = {"terminal": "its terminals: ", "reception": "incoming DTT: "}.get(check.subject, "")
    return f"{rule}: {whose}{what}"
