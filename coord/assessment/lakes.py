"""Large lakes count as land unless the study says otherwise. A check that water would fail says so."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pandas as pd
import shapely

from coord.rules.calculation import Calculation
from coord.rules.kinds import rule_for
from coord.rules.rows import cautioned, stacked
from coord.rules.rule import Rule
from coord.rules.transmitters import Transmitters
from coord.rules.verdicts import FAILURES
from geodata.geodesy import earth_centred_km

FIX = 'Decide with lakes = "sea" or lakes = "land" under [water].'
# A path by way of a lake is tried if its dry part is at most this much longer than the worst path on land.
_DETOUR_FACTOR, _DETOUR_KM = 2.0, 50.0
_KEY = ["rule_id", "neighbour", "subject", "table_row"]


def with_lake_cautions(
    calculation: Calculation,
    rules: Sequence[Rule],
    checks: pd.DataFrame,
    stations: Transmitters,
    kept: Callable[[], Calculation] | None = None,
) -> pd.DataFrame:
    """The checks, with a caution on each clear one that would fail if large lakes were sea.

    `kept` gives the calculation with lakes as sea, from a caller that asks often and keeps its test points.
    """
    is_clear = (checks["verdict"] == "clear") & checks["field_dbuv_m"].notna()
    rules = [rule for rule in rules if rule.depends_on_water]
    if calculation.settings.water.lakes == "sea" or not rules or not is_clear.any():
        return checks
    lakes = shapely.get_parts(calculation.engine.waters.lakes)
    if not len(lakes):
        return checks
    corners = shapely.bounds(lakes).reshape(-1, 2, 2)
    centres = corners.mean(axis=1)
    radii_km = np.linalg.norm(earth_centred_km(*corners[:, 0].T) - earth_centred_km(*centres.T), axis=1)
    wet, tables = (kept or calculation.with_lakes_as_sea)(), []
    on_wet_engine = cache(lambda: stations.on_engine(wet.engine))
    lake_km = _km_to(stations.coordinates, centres, radii_km)
    clear = dict(iter(checks.loc[is_clear, [*_KEY, "distance_km"]].groupby(["rule_id", "neighbour"])))
    for rule in rules:
        if (own := clear.get(rule.keys.key)) is None:
            continue
        again = rule_for(wet, rule.keys)
        if rule.keys.emitter == "dtt":
            if _dtt_may_cross(rule, centres, radii_km):
                tables += [again.check_dtt(), again.check(stations)]
            continue
        target, mine = rule.target_of(stations.country), pd.Index(stations["table_row"]).get_indexer(own["table_row"])
        assert target is not None
        onward_km = np.maximum(target.protected.km_from(centres) - radii_km, 0)
        dry_km = (lake_km[mine] + onward_km).min(axis=1)
        near = own["table_row"][dry_km - rule.range_km <= _DETOUR_FACTOR * own["distance_km"] + _DETOUR_KM]
        if len(near):
            tables.append(again.check(on_wet_engine().where(np.isin(stations["table_row"], near) | rule.is_collective)))
    found = stacked(tables)
    margins = checks[_KEY].merge(found.loc[found["verdict"].isin(FAILURES), [*_KEY, "margin_db"]], how="left")[
        "margin_db"
    ]
    fails = is_clear.to_numpy() & margins.notna().to_numpy()
    cautions = np.full(len(checks), "", object)
    cautions[fails] = [
        f"it would fail by {-db:.1f} dB if a large lake on the way counted as sea" for db in margins[fails]
    ]
    return cautioned(checks, fails, cautions) if fails.any() else checks


def _km_to(places: np.ndarray, centres: np.ndarray, radii_km: np.ndarray) -> np.ndarray:
    """From each place to the circle around each lake, as [place, lake]."""
    here, there = earth_centred_km(*places.T), earth_centred_km(*centres.T)
    squared = sum((here[:, axis, None] - there[:, axis]) ** 2 for axis in range(3))
    return np.maximum(np.sqrt(squared) - radii_km, 0)


def _dtt_may_cross(rule: Rule, centres: np.ndarray, radii_km: np.ndarray) -> bool:
    for target in rule.targets.values():
        places = rule.judged(rule.dtt_of(target)).coordinates
        if len(places) and not target.absence:
            dry_km = _km_to(places, centres, radii_km) + np.maximum(target.protected.km_from(centres) - radii_km, 0)
            if (dry_km.min(axis=1) <= _DETOUR_FACTOR * target.protected.km_from(places) + _DETOUR_KM).any():
                return True
    return False
