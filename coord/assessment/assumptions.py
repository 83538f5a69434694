"""Everything that a result takes for granted, in sentences."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from coord.assessment.agreements import agreement_assumptions
from coord.assessment.areas.survey import Areas
from coord.rules.calculation import Calculation
from coord.rules.rule import Rule
from coord.schema.rules import PropagationKeys
from coord.study.inputs import Inputs
from geodata.antennas.patterns import Sector
from geodata.countries import country_name
from geodata.lakes import CREDIT as LAKES_CREDIT
from geodata.lakes import LARGE_KM2
from maps.scene import AMPLE_DBM

_STATUS = {"secondary": "read in a transcription of the source", "unverified": "not checked against any text"}


def assumptions(
    calculation: Calculation,
    rules: Sequence[Rule],
    checks: pd.DataFrame,
    areas: Areas | None,
    stations: pd.DataFrame | None = None,
) -> list[str]:
    """`stations` are those that were judged, if they are not the study's."""
    inputs = calculation.inputs
    sentences = [
        *_ground(calculation),
        *_filled_in(inputs if stations is None else replace(inputs, stations=stations)),
        *(sentence for rule in rules for sentence in rule.assumptions()),
        *_doubtful_figures(rules, checks),
        *agreement_assumptions(inputs, checks),
        *(map_assumptions(inputs, rules) if areas else ()),
        *(
            [f"The rasters of foreign DTT are computed with {areas.incoming_basis}."]
            if areas and areas.incoming
            else ()
        ),
        *calculation.notes,
    ]
    return list(dict.fromkeys(sentences))


def _ground(calculation: Calculation) -> Iterator[str]:
    inputs, settings = calculation.inputs, calculation.settings
    fields = [keys for keys in inputs.rules if isinstance(keys, PropagationKeys)]
    third = [country_name(country) for country in inputs.neighbours if inputs.is_third_country(country)]
    yield f"Third countries on {inputs.date}: {', '.join(third) or 'none among the neighbours with a rule'}."
    layer = "the bundled OpenStreetMap layer" if inputs.borders.is_bundled else "the study's own layer"
    yield (
        f"Borders come from {layer}, and are not official. Test points are at most {settings.sampling.spacing_m:g} m "
        "apart."
    )
    yield (
        "Fields are medians over locations. Test points are rural land, or beside the sea where the path arrives "
        "over water."
    )
    yield from _water(calculation) if fields else ()
    if inputs.terrain is None or not any(keys.terrain for keys in fields):
        yield "No terrain is used: an effective height is the entry's own, or else the height above ground."
    else:
        voids = (
            f" {inputs.terrain.voids_filled:,} void pixels were filled from their surroundings."
            if inputs.terrain.voids_filled
            else ""
        )
        yield f"Terrain is sampled every {calculation.engine.world.step_km * 1000:.0f} m.{voids}"
        yield "At a test point, ground outside the terrain model is taken as level, and the check's note says so."
        if flat := sorted({keys.id for keys in fields if not keys.terrain}):
            yield f"These rules use no terrain: {', '.join(flat)}."
        if plain := sorted({keys.id for keys in fields if keys.terrain == "heights"}):
            yield f"These rules use effective heights, and no terrain clearance angles: {', '.join(plain)}."


def _water(calculation: Calculation) -> Iterator[str]:
    water, has_sea = calculation.settings.water, calculation.inputs.sea is not None
    if water.coast == "layers":
        yield "The coast is that of the study's own layers: " + (
            "all but its sea layer is land." if has_sea else "any water inside its borders counts as land."
        )
    else:
        yield f"Water is the bundled sea{' and the sea layer of the study' * has_sea}, whatever the borders take in."
    if water.lakes == "sea":
        yield f"Lakes of {LARGE_KM2:g} km² or more count as cold sea ({LAKES_CREDIT})."
    else:
        yield (
            f"Lakes count as land. A clear check says so if it would fail with those of {LARGE_KM2:g} km² or more "
            "as sea; the map does not."
        )


def _filled_in(inputs: Inputs) -> Iterator[str]:
    for noun, table in (("stations", inputs.stations), ("DTT entries", inputs.dtt)):
        counts = Counter(part for text in table["assumed"] for part in text.split("; ") if part)
        yield from (
            f"Assumed for {count:,} of {len(table):,} {noun}: {what}." for what, count in sorted(counts.items())
        )
    if omni := int(inputs.stations["pattern"].isna().sum()):
        yield (
            f"{omni:,} of {len(inputs.stations):,} stations have no azimuth or pattern, and are taken as "
            "omnidirectional."
        )
    if any(isinstance(pattern, Sector) for pattern in inputs.stations["pattern"]):
        yield f"Sector patterns follow ITU-R F.1336-5, whose figures are secondary ({_STATUS['secondary']})."
    if (inputs.dtt["kind"] == "allotment").any():
        yield (
            "An allotment radiates as its GE06 reference network on level ground, set against its edge where it "
            "does most harm."
        )


def _doubtful_figures(rules: Sequence[Rule], checks: pd.DataFrame) -> Iterator[str]:
    for status, meaning in _STATUS.items():
        ids = {rule.keys.id for rule in rules if rule.status == status}
        if ids := ids | set(checks.loc[checks["status"] == status, "rule_id"].unique()):
            yield f"Figures that are {status} ({meaning}) stand behind: {', '.join(sorted(ids))}."


def map_assumptions(inputs: Inputs, rules: Sequence[Rule]) -> Iterator[str]:
    settings = inputs.settings
    reference, deviation = settings.reference_station, settings.deviation
    yield (
        f"The map places an omnidirectional station of {reference.bandwidth_mhz:g} MHz, {reference.height_m:g} m "
        "above ground, "
        f"in each cell of {settings.grid.resolution_m:g} m."
    )
    yield (
        f"Under {deviation.reduced_power_dbm:g} dBm/5 MHz counts as reduced power, and under "
        f"{deviation.block_unavailable_dbm:g} as an "
        "unavailable block. The Annex makes an in-block limit optional, so both figures are a reading of it."
    )
    yield f"A permitted power of {AMPLE_DBM:g} dBm/5 MHz or more is a lower bound: no station may have as much."
    if inputs.terrain is not None:
        yield "On terrain, a cell is also tried on the highest ground of each of its quarters, and the worst counts."
    for rule in rules:
        yield from rule.map_assumptions() if rule.keys.is_mapped else ()
