"""A result in two small tables, for the terminal and for notebooks."""

import pandas as pd

from coord.areas.survey import Areas
from coord.notification.meaning import ALL, unions
from coord.results import Results
from coord.rules.rows import VERDICTS
from geodata.geodesy import area_km2

_SHOWN = ["clear", "coordinate", "exceeds", "unchecked"]


def verdict_counts(results: Results) -> pd.DataFrame:
    """The stations, and any DTT entries that were judged, by verdict."""
    entries = results.checks[results.checks["subject"] == "dtt"]
    worst = entries["verdict"].map(VERDICTS.index).groupby(entries["owner"]).max().map(lambda rank: VERDICTS[rank])
    verdicts = {"stations": results.stations["verdict"]} | ({"DTT entries": worst} if len(worst) else {})
    return pd.DataFrame(
        {noun: found.value_counts().reindex(_SHOWN, fill_value=0) for noun, found in verdicts.items()}
    ).T.rename_axis(columns=None)


def area_totals(areas: Areas) -> pd.DataFrame:
    """km² by block and third country, as in the notification: overlaps count once, and "all" stands for any."""
    totals = {
        (block, country): area_km2(shape)
        for country, block, shape in unions(areas.deviation_areas, list(areas.permitted))
    }
    if not totals:
        return pd.DataFrame()
    countries = sorted(set(areas.deviation_areas["third_country"]))
    return pd.Series(totals).unstack().reindex(index=[*areas.permitted, ALL], columns=[*countries, ALL]).fillna(0.0)
