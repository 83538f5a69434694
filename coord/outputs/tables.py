"""The tables of stations and checks, as they are published."""

import numpy as np
import pandas as pd

from coord.results import Results

INTERNAL_COLUMNS = ["owner", "no_power_passes"]
_DECIMALS = {"longitude": 6, "latitude": 6, "_km2": 3, "_km": 3, "_db": 3, "_dbuv_m": 3, "_dbm": 3}


def published(table: pd.DataFrame, notice: str = "") -> pd.DataFrame:
    """Without geometry and internal columns, rounded by unit, and with the study's notice in every row.

    Permitted power is rounded down, so that a station set to it passes.
    """
    table = pd.DataFrame(table.drop(columns=[*INTERNAL_COLUMNS, "geometry"], errors="ignore"))
    for name in table.select_dtypes(float):
        decimals = next((decimals for end, decimals in _DECIMALS.items() if name.endswith(end)), 6)
        values = np.floor(table[name] * 1000 + 1e-7) / 1000 if name == "max_eirp_dbm" else table[name]
        table[name] = values.round(decimals) + 0.0  # and no -0.0
    return table.assign(notice=notice) if notice else table


def annex_table(results: Results) -> pd.DataFrame:
    """The Annex findings, each with its station's id and place in the input. Those on the whole study have none."""
    stations = results.stations[["station_id", "source_file", "source_row"]].reindex(results.annex["station"])
    stations = (
        stations.fillna({"station_id": "", "source_file": ""}).astype({"source_row": "Int64"}).reset_index(drop=True)
    )
    findings = results.annex.drop(columns="station").reset_index(drop=True)
    return pd.concat([stations[["station_id"]], findings, stations[["source_file", "source_row"]]], axis=1)
