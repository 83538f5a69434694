"""Each station's verdict, from its checks."""

from typing import Any

import numpy as np
import pandas as pd

from coord.rules.rows import VERDICTS, joined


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
    no_figure = (own["subject"] == "base") & (own["verdict"] == "unchecked") & own["max_eirp_dbm"].isna()
    max_eirp_dbm = own.groupby("owner")["max_eirp_dbm"].min().reindex(range(count))
    return (
        pd.DataFrame(
            {
                "verdict": stations["verdict"].mask(uncovered, "unchecked"),
                "margin_db": stations["margin_db"].mask(uncovered),
                "max_eirp_dbm": max_eirp_dbm.mask(flagged(own["no_power_passes"] | no_figure)),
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
