"""From the rules' constraints to the map layers: deviation areas, power classes, binding rules and zones."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from coord.assessment.areas.constraints import Constraint
from coord.assessment.areas.mesh import Mesh
from coord.jit import in_parallel
from coord.rules.rule import Rule
from coord.schema.figures import least_sure
from coord.study.inputs import Inputs
from geodata.geodesy import area_km2, polygons_of, union_of

CLAUSES = {"block_unavailable": "A.1", "reduced_power": "B.1", "stricter_mask": "B.2", "terminal_limit": "C"}
LIST_SEPARATOR = "; "
_SLIVER_DEG2 = 1e-10  # about a square metre: what overlays leave behind

_Key = TypeVar("_Key", bound=Hashable)
_Strictest = Mapping[tuple[Rule, str], list[np.ndarray]]  # as `Survey` has it
_Part = tuple[Rule, BaseGeometry]


def _layer(rows: list[dict[str, object]], columns: dict[str, type]) -> gpd.GeoDataFrame:
    """The rows that have any area, with `area_km2`."""
    rows = [row | {"geometry": shape} for row in rows if not (shape := _cleaned(row["geometry"])).is_empty]
    table = pd.DataFrame([row | {"area_km2": area_km2(row["geometry"])} for row in rows], columns=list(columns)).astype(
        columns
    )
    return gpd.GeoDataFrame(table, geometry=[row["geometry"] for row in rows], crs=4326)


def _cleaned(shape: BaseGeometry) -> shapely.MultiPolygon:
    parts = shapely.get_parts(polygons_of(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > _SLIVER_DEG2]))


def _grouped(
    constraints: Iterable[Constraint], key: Callable[[Constraint], _Key]
) -> list[tuple[_Key, list[Constraint]]]:
    groups: dict[_Key, list[Constraint]] = {}
    for constraint in constraints:
        groups.setdefault(key(constraint), []).append(constraint)
    return sorted(groups.items(), key=lambda item: str(item[0]))


def _about(rules: list[Rule]) -> dict[str, str]:
    return {
        "rule_ids": LIST_SEPARATOR.join(sorted({rule.keys.id for rule in rules})),
        "status": least_sure(*(rule.status for rule in rules)),
    }


def _notifiable(constraints: Sequence[Constraint]) -> list[tuple[tuple[str, str], list[Constraint]]]:
    owed = (constraint for constraint in constraints if constraint.rule.keys.is_notifiable)
    return _grouped(owed, lambda constraint: (constraint.rule.keys.country, constraint.block))


def _parts_by_kind(constraints: list[Constraint], unavailable_dbm: float) -> dict[str, list[_Part]]:
    """Each rule's part in each kind of deviation, for one country and block."""
    parts: dict[str, list[_Part]] = {
        kind: [(c.rule, c.region) for c in constraints if c.deviation == kind] for kind in CLAUSES
    }
    powers = [constraint for constraint in constraints if constraint.deviation == "reduced_power"]
    parts["block_unavailable"] += [(c.rule, c.under[unavailable_dbm]) for c in powers]
    unavailable = union_of(shape for _, shape in parts["block_unavailable"])
    parts["reduced_power"] = [(c.rule, c.region.difference(unavailable)) for c in powers]
    return {
        kind: [(rule, clean) for rule, shape in found if not (clean := _cleaned(shape)).is_empty]
        for kind, found in parts.items()
    }


def _rows_of(
    inputs: Inputs, mesh: Mesh, country: str, block: str, constraints: list[Constraint], strictest: _Strictest
) -> tuple[list[dict[str, object]], ...]:
    """One country's and block's rows in each of the `deviation_layers`."""
    thresholds, blocks = inputs.settings.deviation, [block.name for block in inputs.plan.blocks]
    areas, by_rule, classes, binding = [], [], [], []
    place, parts = (
        {"third_country": country, "block": block},
        _parts_by_kind(constraints, thresholds.block_unavailable_dbm),
    )
    shapes = {kind: union_of(shape for _, shape in found) for kind, found in parts.items()}
    for kind, found in parts.items():
        rules, named = (
            [rule for rule, _ in found],
            place | {"area_id": f"{inputs.country}-{country}-{block}-{kind}", "deviation": kind},
        )
        ends = [rule.keys.valid_until for rule in rules if rule.keys.valid_until]
        least = [c.least_dbm for c in constraints if c.deviation == kind]
        areas.append(
            named
            | _about(rules)
            | {"member_state": inputs.country, "annex_clause": CLAUSES[kind], "geometry": shapes[kind]}
            | {
                "valid_until": max(ends).isoformat() if ends and len(ends) == len(rules) else "",
                "least_eirp_dbm": np.min(least) if least else np.nan,
            }
        )
        by_rule += [named | {"rule_id": rule.keys.id, "geometry": shape} for rule, shape in found]

    powers, below = (
        [constraint for constraint in constraints if constraint.deviation == "reduced_power"],
        shapes["block_unavailable"],
    )
    for low, high in thresholds.classes_dbm if parts["reduced_power"] else []:
        under = union_of(constraint.under[high] for constraint in powers)
        classes.append(place | {"min_eirp_dbm": low, "max_eirp_dbm": high, "geometry": under.difference(below)})
        below = union_of([below, under]) if high < thresholds.reduced_power_dbm else below
    if block in blocks:
        binding += [place | row for row in _binding(mesh, constraints, strictest)]
    return areas, by_rule, classes, binding


def deviation_layers(
    inputs: Inputs, mesh: Mesh, every_constraint: Sequence[Constraint], strictest: _Strictest
) -> dict[str, gpd.GeoDataFrame]:
    """`deviation_areas`, `rule_areas`, `power_classes` and `binding_rules`."""
    groups = _notifiable(every_constraint)
    found = list(
        in_parallel(lambda n, _: _rows_of(inputs, mesh, *groups[n][0], groups[n][1], strictest), len(groups), 1)
    )
    areas, by_rule, classes, binding = ([row for rows in found for row in rows[layer]] for layer in range(4))
    text, place_columns = dict.fromkeys, {"third_country": str, "block": str}
    return {
        "deviation_areas": _layer(
            areas,
            text(("area_id", "member_state", "third_country", "block", "deviation", "annex_clause", "rule_ids"), str)
            | {"area_km2": float, "valid_until": str, "least_eirp_dbm": float, "status": str},
        ),
        "rule_areas": _layer(
            by_rule, {"area_id": str} | place_columns | {"deviation": str, "rule_id": str, "area_km2": float}
        ),
        "power_classes": _layer(classes, place_columns | text(("min_eirp_dbm", "max_eirp_dbm", "area_km2"), float)),
        "binding_rules": _layer(binding, place_columns | {"rule_id": str, "area_km2": float}),
    }


def _binding(mesh: Mesh, constraints: list[Constraint], strictest: _Strictest) -> list[dict[str, object]]:
    """The strictest rule in each part of a block's deviation. A rule that bars the site goes before any power."""
    powers = [constraint for constraint in constraints if constraint.deviation == "reduced_power"]
    claims = [
        (constraint.rule.keys.id, constraint.region)
        for constraint in constraints
        if constraint.deviation == "block_unavailable"
    ]
    for constraint in powers[:-1]:
        if pieces := strictest.get((constraint.rule, constraint.block)):
            claims.append(
                (constraint.rule.keys.id, constraint.region.intersection(mesh.region_of(np.concatenate(pieces))))
            )
    claims += [(constraint.rule.keys.id, constraint.region) for constraint in reversed(powers)]
    taken: BaseGeometry = shapely.MultiPolygon()
    won: dict[str, list[BaseGeometry]] = {}
    for rule_id, claim in claims:
        won.setdefault(rule_id, []).append(polygons_of(polygons_of(claim).difference(taken)))
        taken = union_of([taken, polygons_of(claim)])
    return [{"rule_id": rule_id, "geometry": union_of(shapes)} for rule_id, shapes in won.items()]


def coordination_zones(constraints: Sequence[Constraint]) -> gpd.GeoDataFrame:
    """Where triggers, and limits owed to Member States, hold the reference station or terminal under the Annex."""
    others = (constraint for constraint in constraints if not constraint.rule.keys.is_notifiable)
    rows = [
        {"neighbour": country, "block": block, "effect": effect, "geometry": union_of(c.region for c in found)}
        | _about([c.rule for c in found])
        for (country, block, effect), found in _grouped(
            others, lambda c: (c.rule.keys.country, c.block, c.rule.keys.effect)
        )
    ]
    return _layer(
        rows, dict.fromkeys(("neighbour", "block", "effect", "rule_ids"), str) | {"area_km2": float, "status": str}
    )


def unchecked_areas(inputs: Inputs, mesh: Mesh, unsure: Mapping[tuple[str, str], list[np.ndarray]]) -> gpd.GeoDataFrame:
    """Where a rule could not be applied as written. The map there may show less than is needed."""
    rows = [
        {
            "rule_id": rule_id,
            "neighbour": country,
            "reason": f"{rule_id} ({country}) lacks the terrain or the figures that it needs here",
            "geometry": mesh.region_of(np.concatenate(pieces)).intersection(inputs.home),
        }
        for (rule_id, country), pieces in unsure.items()
        if any(map(len, pieces))
    ]
    return _layer(rows, {"rule_id": str, "neighbour": str, "reason": str, "area_km2": float})
