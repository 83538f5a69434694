"""What every kind of rule has: whom it judges, what it protects, and the four things that it is asked."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from shapely.geometry.base import BaseGeometry

from coord.rules.calculation import Calculation, territory
from coord.rules.explanation import Explanation
from coord.rules.reference import Ban, Ceiling, carriers_judged
from coord.rules.rows import Check, check_rows, doubted, empty_checks, noted, resting_on, stacked, worst_per_row
from coord.rules.scope import ground_in_scope, in_scope, within_range
from coord.rules.targets import target_class
from coord.rules.targets.target import Target
from coord.rules.transmitters import Transmitters, dtt_entries, terminals
from coord.schema.figures import least_sure
from coord.schema.keys import name_key
from coord.schema.rule_values import Area, NamedPlaces
from coord.schema.rules import DECISION_BAND, RuleKeys
from coord.study.document import suggestion
from geodata.errors import Problem
from geodata.geodesy import polygons_of
from maps.texts import Texts

Keys = TypeVar("Keys", bound=RuleKeys)
_MISPLACED = "base stations do not transmit on its frequency, which may be its uplink's"


class Rule(ABC, Generic[Keys]):
    """One rule toward one neighbour. A kind says how it judges, maps, explains and is worded; the rest is here."""

    keys_classes: ClassVar[tuple[type[RuleKeys], ...]] = ()
    caution_fix: ClassVar[str] = ""  # how the study settles what its checks' cautions say

    def __init__(self, calculation: Calculation, keys: Keys) -> None:
        self.calculation, self.keys = calculation, keys
        self.directions = keys.directions(calculation.inputs.country)
        self.targets = {way: target_class(keys.at)(calculation, keys, way) for way in self.directions}

    # What each kind says for itself

    @abstractmethod
    def judge(self, target: Target, transmitters: Transmitters) -> pd.DataFrame:
        """The checks of transmitters that the rule applies to; a table row may get several."""

    @abstractmethod
    def constraints(self, target: Target) -> Iterator[Ban | Ceiling]:
        """What it forces on the map of the country whose emitters it judges."""

    def explain(self, check: Check, stations: Transmitters) -> Explanation:
        """How one of its checks came about. `stations` are all those that were checked."""
        return Explanation(self.keys, check)

    @classmethod
    @abstractmethod
    def requirement(cls, keys: Keys, say: Texts, **words: str) -> str:
        """Its main clause. `words` has the emitters, the band and the effect."""

    @classmethod
    def conditions(cls, keys: Keys, say: Texts) -> Iterator[str]:
        yield from ()

    def assumptions(self) -> Iterator[str]:
        """What it takes for granted in this study."""
        keys, terminal, direction = self.keys, self.calculation.settings.terminal, self.directions[0]
        if keys.line_km and (absence := self.targets[direction].absence):
            yield f"{keys.id} has no check in {direction.protected}: {absence}."
        if keys.emitter == "terminal":
            place = (
                f"anywhere within {terminal.range_km:g} km of its station"
                if terminal.range_km
                else "at its station's site"
            )
            yield (
                f"A terminal radiates {terminal.eirp_dbm:g} dBm in {terminal.bandwidth_mhz:g} MHz at "
                f"{terminal.height_m:g} m, and is checked {place}."
            )

    def warnings(self) -> Iterator[str]:
        """What looks wrong about it in this study."""
        keys, inputs = self.keys, self.calculation.inputs
        known = set(map(name_key, inputs.stations["operator"].unique()))
        for name in keys.operators if len(inputs.stations) and keys.applies_to == "home" else ():
            if name_key(name) not in known:
                message = f'"{keys.name}" names the operator "{name}", which has no station.'
                fix = suggestion(name, sorted(set(inputs.stations["operator"])), "Write it as the station list does.")
                yield str(Problem(message, fix, inputs.path.name, keys.binding.row))
        alike = [
            other.within_km or np.inf
            for other in inputs.rules
            if (other.country, other.emitter, other.kind, other.at) == (keys.country, keys.emitter, keys.kind, keys.at)
            if other.beyond_km < keys.beyond_km
            and max(other.band_mhz[0], keys.band_mhz[0]) < min(other.band_mhz[1], keys.band_mhz[1])
        ]
        if alike and max(alike) < keys.beyond_km:
            message = f'From {max(alike):g} to {keys.beyond_km:g} km there is a gap in the belts of "{keys.name}".'
            yield str(
                Problem(message, "If the belts should meet, correct beyond_km.", inputs.path.name, keys.binding.row)
            )

    def map_assumptions(self) -> Iterator[str]:
        if self.keys.operators:
            yield f"On the map, {self.keys.id} holds in all the blocks of its band, whichever operator has them."
        if self.range_km:
            yield "On the map, a terminal's area is where a station can stand whose terminals are restricted."

    def method_topics(self) -> Iterator[str]:
        """The keys of the letter's `[method]` sentences that it calls for."""
        yield from ["terminal_range"] * bool(self.range_km) + ["operators"] * bool(self.keys.operators)

    @property
    def is_collective(self) -> bool:
        """Whether one station's verdict depends on the other stations."""
        return False

    @property
    def depends_on_water(self) -> bool:
        return False

    def moves_with(self, key: str) -> bool:
        """Whether a decibel more in this key is a decibel more in every margin, on the map too."""
        return False

    def alone(self) -> Self:
        """The rule as it would judge each station if there were no others, as far as its kind can."""
        return self

    def figures_status(self, target: Target) -> str:
        """How sure the figures are behind each of its checks."""
        return least_sure(self.keys.status, target.status)

    @property
    def status(self) -> str:
        """How sure the figures are behind its checks of home emitters, and its areas."""
        return self.figures_status(self.targets[self.directions[0]])

    @property
    def can_apply(self) -> bool:
        """Whether it could judge anything that a station emits."""
        return self.sees_carriers

    @property
    def sees_carriers(self) -> bool:
        """Whether the carrier of any emitter of its kind could lie in its band."""
        keys = self.keys
        if keys.for_band != DECISION_BAND or keys.emitter == "dtt":
            return True
        return bool(carriers_judged(self.calculation, keys).carriers.overlap(keys.band_mhz).any())

    def can_bind(self, target: Target) -> bool:
        """Whether it has anything to protect on the map."""
        return not target.absence

    def sees(self, transmitters: Transmitters) -> np.ndarray:
        """Which of them emit in its band."""
        return transmitters.carriers.overlap(self.keys.band_mhz)

    # What is the same for all kinds

    def check(self, stations: Transmitters) -> pd.DataFrame:
        """A check for each of these base stations that it judges. They may be the neighbour's."""
        target = self.target_of(stations.country)
        if self.keys.emitter == "dtt" or target is None or not len(stations):
            return empty_checks()
        return self._checks(target, stations)

    def check_dtt(self) -> pd.DataFrame:
        """A check for each DTT entry that it judges, of either country."""
        targets = self.targets.values() if self.keys.emitter == "dtt" else ()
        return stacked(self._checks(target, self.dtt_of(target)) for target in targets)

    def target_of(self, emitting: str) -> Target | None:
        """What it protects from a country's emitters, if it judges those."""
        return next((target for way, target in self.targets.items() if way.emitting == emitting), None)

    def dtt_of(self, target: Target) -> Transmitters:
        return dtt_entries(self.calculation, target.direction.emitting, target.direction.protected)

    def judged(self, given: Transmitters) -> Transmitters:
        """Of some stations or DTT entries, the emitters that it applies to, wherever its belt lies."""
        given = given.where_any(in_scope(self.scope_keys, given.frame))
        emitters = terminals(self.calculation, given) if self.keys.emitter == "terminal" else given
        return emitters.where(self.sees(emitters))

    def in_belt(self, target: Target, judged: Transmitters) -> tuple[Transmitters, pd.DataFrame]:
        """Those in its belt, if it has one, and the checks of those beyond, which meet the rule.

        Emitters nearer than the belt's inner edge get no check, so that another rule must clear them.
        """
        keys = self.keys
        if not len(judged) or (keys.within_km is None and not keys.beyond_km):
            return judged, empty_checks()
        km, row = target.ground.km_from(judged.coordinates), judged["table_row"]
        nearest_km = np.maximum(km - self.range_km, 0)
        outside = ~np.isin(row, row[nearest_km <= (keys.within_km or np.inf)])
        inside = ~outside & np.isin(row, row[km + self.range_km >= keys.beyond_km])
        if not outside.any():
            return judged.where(inside), empty_checks()
        note, beyond = f"outside the belt of {keys.within_km:g} km", judged.where(outside)
        checks = check_rows(keys, beyond, np.full(len(beyond), np.inf), distance_km=nearest_km[outside], note=note)
        covers = checks["covers_carrier"] & beyond.carriers.overlap(keys.band_mhz)
        return judged.where(inside), checks.assign(covers_carrier=covers)

    def members(self, check: Check, stations: Transmitters) -> tuple[Target, Transmitters]:
        """The target of one of its checks, and all the emitters that were judged with it."""
        of_dtt = check.subject == "dtt"
        target = self.target_of(self.calculation.inputs.dtt["country"][check.table_row] if of_dtt else stations.country)
        assert target is not None
        return target, self.in_belt(target, self.judged(self.dtt_of(target) if of_dtt else stations))[0]

    def _checks(self, target: Target, given: Transmitters) -> pd.DataFrame:
        judged = self.judged(given)
        if not len(judged) or target.absence:
            return empty_checks()
        inside, beyond = self.in_belt(target, judged)
        checks = worst_per_row(stacked([beyond, self.judge(target, inside)] if len(inside) else [beyond]))
        checks = doubted(resting_on(checks, self.figures_status(target)), target.doubt)
        if given.subject != "dtt":
            misplaced = checks["table_row"].isin(
                given["table_row"][~self.calculation.in_downlink(given["frequency_mhz"])]
            )
            checks = doubted(checks, np.where(misplaced, _MISPLACED, "")) if misplaced.any() else checks
            checks["max_eirp_dbm"] = checks["max_eirp_dbm"].mask(misplaced & (checks["verdict"] == "unchecked"))
        if self.keys.operators and given.subject != "dtt":
            nameless = checks["table_row"].isin(judged["table_row"][judged["operator"] == ""])
            checks = noted(checks, np.where(nameless, "it has no operator, so it may be one that the rule names", ""))
        if self.keys.at == "stations":
            return checks
        # Seen from inside a country, its outline says nothing of the field there.
        protected = target.direction.protected
        abroad = judged["table_row"][territory(self.calculation, protected).contains(judged.coordinates)]
        reason = f"the emitter stands inside {protected} on this borders layer"
        return doubted(checks, np.where(checks["table_row"].isin(abroad), reason, ""))

    @property
    def range_km(self) -> float:
        """How far from its station an emitter may be."""
        return self.calculation.settings.terminal.range_km if self.keys.emitter == "terminal" else 0.0

    @cached_property
    def scope_keys(self) -> RuleKeys:
        """Its keys, with areas that take in each station that can have an emitter in them."""
        return within_range(self.keys, self.range_km)

    def scope(self, target: Target) -> BaseGeometry:
        """The ground on which it judges a station."""
        keys, country = self.keys, self.calculation.inputs.borders.shapes[target.direction.emitting]
        ground = country if keys.within_km is None else target.ground.belt_in(country, keys.within_km + self.range_km)
        if keys.beyond_km > self.range_km:
            inner = target.ground.belt_in(country, keys.beyond_km - self.range_km, outward=False)
            ground = polygons_of(ground.difference(inner))
        return ground_in_scope(self.scope_keys, ground)

    def ban(self, region: BaseGeometry) -> Ban:
        """Of the blocks in which the rule would judge the reference station, or its terminal."""
        reference, blocks = carriers_judged(self.calculation, self.keys), self.calculation.inputs.plan.blocks
        judged = (reference.in_block & reference.carriers.overlap(self.keys.band_mhz)).any(axis=1)
        names = [block.name for block, is_judged in zip(blocks, judged, strict=True) if is_judged]
        return Ban("terminal_limit" if self.keys.emitter == "terminal" else "block_unavailable", names, region)

    def with_keys(self, **keys: object) -> Self:
        """The rule with other values for keys that have no bearing on its targets or their test points."""
        changed = copy.copy(self)
        changed.keys = self.keys.model_copy(update=keys)
        return changed

    @classmethod
    def describe(cls, keys: Keys, say: Texts) -> str:
        """What the rule requires and on what conditions, without its id, neighbour, source or status."""
        emitters = say("rule.their_dtt" if keys.at == "stations" else f"rule.{keys.emitter}")
        band, effect = "–".join(map(say.number, keys.band_mhz)), say(f"rule.{keys.effect}")
        conditions = "; ".join([*cls.conditions(keys, say), *_scope_in_words(keys, say)])
        sentence = cls.requirement(keys, say, emitters=emitters, band=band, effect=effect)
        return sentence[0].upper() + sentence[1:] + (f" ({conditions})." if conditions else ".")


def _scope_in_words(keys: RuleKeys, say: Texts) -> Iterator[str]:
    if keys.for_band != DECISION_BAND:
        yield say("rule.for_band", band=keys.for_band)
    if keys.applies_to != "home":
        yield say(f"rule.applies_to_{keys.applies_to}")
    if keys.operators:
        yield say("rule.operators", names=", ".join(keys.operators))
    belt = {"inner": say.number(keys.beyond_km), "km": say.number(keys.within_km or 0)}
    if keys.within_km is not None:
        yield say("rule.between" if keys.beyond_km else "rule.within", **belt)
    elif keys.beyond_km:
        yield say("rule.beyond", **belt)
    if keys.stretch:
        start, end = (f"{say.latitude(latitude)} {say.longitude(longitude)}" for longitude, latitude in keys.stretch)
        yield say("rule.stretch", start=start, end=end)
    for key, area in (("area", keys.area), ("except_area", keys.except_area)):
        if area is not None:
            yield say(f"rule.{key}", place=_area_in_words(area, say))
    for key, date in (("valid_from", keys.valid_from), ("valid_until", keys.valid_until)):
        if date:
            yield say(f"rule.{key}", date=date.isoformat())


def _area_in_words(area: Area, say: Texts) -> str:
    if not isinstance(area, NamedPlaces):
        return say("rule.drawn_area")
    towns = area.towns and say("rule.towns", km=say.number(area.radius_km or 0), names=", ".join(area.towns))
    regions = area.regions and say("rule.regions", names=", ".join(area.regions))
    return say("rule.or").join(words for words in (towns, regions) if words)
