"""The tables of stations and checks, as they are published."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from coord.assessment.results import Results
from coord.rules.kinds import rule_in_words
from coord.rules.rows import INTERNAL_COLUMNS
from geodata.rounding import rounded_down, rounded_margin

_DECIMALS = {"longitude": 6, "latitude": 6, "_km2": 3, "_km": 3, "_db": 3, "_dbuv_m": 3, "_dbm": 3}
BARRED = "no power passes"
_MANY_CHECKS = 20_000
_TIGHT_DB = 6.0


def published(table: pd.DataFrame, notice: str = "") -> pd.DataFrame:
    """Without geometry and internal columns, rounded by unit, and with the study's notice in every row.

    Permitted power is rounded down, so that a station set to it passes.
    """
    table = pd.DataFrame(table.drop(columns=[*INTERNAL_COLUMNS, "geometry"], errors="ignore"))
    for name in table.select_dtypes(float):
        decimals = next((decimals for end, decimals in _DECIMALS.items() if name.endswith(end)), 6)
        values = rounded_down(table[name], 10**decimals) if name == "max_eirp_dbm" else table[name]
        if name.endswith(("margin_db", "margin_km")):
            values = rounded_margin(values, decimals)
        table[name] = values.round(decimals) + 0.0  # and no -0.0
    return table.assign(notice=notice) if notice else table


def _having(results: Results, rows: pd.Series) -> np.ndarray:
    """For each station, whether any of these checks is its own."""
    return results.stations.index.isin(results.checks["table_row"][rows & (results.checks["subject"] != "dtt")])


def not_fully_checked(results: Results) -> pd.Series:
    """For each station, whether no rule covers it or one could not be evaluated, whatever its verdict."""
    return (results.stations["verdict"] == "unchecked") | _having(results, results.checks["verdict"] == "unchecked")


def station_table(results: Results) -> gpd.GeoDataFrame:
    """The stations with `max_eirp_note`, which says why `max_eirp_dbm` is empty or cannot be relied on."""
    stations = results.stations.copy()
    notes = {
        BARRED: _having(results, results.checks["no_power_passes"]),
        "not fully checked": not_fully_checked(results),
        "no rule limits the power": stations["max_eirp_dbm"].isna(),
    }
    column = pd.array(np.select(list(notes.values()), list(notes), ""), stations["verdict"].dtype)
    stations.insert(stations.columns.get_loc("annex") + 1, "max_eirp_note", column)
    stations.insert(stations.columns.get_loc("source_row"), "rule_status", stations.pop("rule_status"))
    return stations


@dataclass(frozen=True, eq=False)
class Selection:
    """Some rows of a table, and a sentence that says which, or "" if they are all."""

    rows: pd.DataFrame
    remark: str = ""


def checks_that_matter(results: Results, *, of_every_station: bool = False) -> Selection:
    """All the checks, unless there are very many. `of_every_station` keeps each one's tightest, however clear."""
    checks = results.checks
    if len(checks) <= _MANY_CHECKS:
        return Selection(checks)
    of_entries = checks["subject"] == "dtt"
    ranked = checks.loc[~of_entries, ["table_row", "neighbour", "margin_db"]].sort_values("margin_db", kind="stable")
    tight = ranked[ranked["margin_db"] < _TIGHT_DB].drop_duplicates(["table_row", "neighbour"]).index
    if of_every_station:
        tight = tight.union(ranked.drop_duplicates("table_row").index)
    rows = checks[(checks["verdict"] != "clear") | of_entries | checks.index.isin(tight)]
    remark = (
        f"Only {len(rows):,} of the {len(checks):,} checks are here: all that are not clear, "
        + "each station's tightest, " * of_every_station
        + f"and the tightest toward each neighbour where the margin is under {_TIGHT_DB:g} dB. checks.csv has them all."
    )
    return Selection(rows, remark if len(rows) < len(checks) else "")


def rule_table(results: Results) -> pd.DataFrame:
    """A row for each rule in force and neighbour, with its terms in English."""
    rows = [
        (keys.id, keys.country, keys.effect, rule_in_words(keys), results.rule_statuses[keys.key], keys.source)
        for keys in results.inputs.rules
    ]
    return pd.DataFrame(rows, columns=["rule_id", "neighbour", "effect", "terms", "status", "source"])


def annex_table(results: Results) -> pd.DataFrame:
    """The Annex findings, each with its station's id and place in the input. Those on the whole study have none."""
    stations = results.stations[["station_id", "source_file", "source_row"]].reindex(results.annex["station"])
    stations = (
        stations.fillna({"station_id": "", "source_file": ""}).astype({"source_row": "Int64"}).reset_index(drop=True)
    )
    findings = results.annex.drop(columns="station").reset_index(drop=True)
    return pd.concat([stations[["station_id"]], findings, stations[["source_file", "source_row"]]], axis=1)
