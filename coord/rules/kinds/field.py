"""`kind = "field"`: the field strength at test points, of each emitter or as a power sum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from coord.engine.cells import Cells
from coord.engine.terms import Term
from coord.rules import sums, terminal_range, unknown_ground
from coord.rules.alignment import Alignment, alignment_of
from coord.rules.explanation import Explanation, add_path, bandwidth_term, test_point_at
from coord.rules.field_checks import field_checks
from coord.rules.level_rule import LevelRule
from coord.rules.limits import Threshold
from coord.rules.receivers import Receivers
from coord.rules.reference import Ceiling, Figures, Places, Reference, references
from coord.rules.rows import Check
from coord.rules.spectrum import Frequencies, decibels, linear
from coord.rules.targets import target_class
from coord.rules.targets.target import Target
from coord.rules.transmitters import DBM_OF_1_KW_ERP, Transmitters
from coord.schema.figures import least_sure
from coord.schema.rules import FARTHEST_KM, FieldKeys, PropagationKeys, RuleKeys, ServiceKeys, ThresholdKeys
from geodata.errors import Problem
from geodata.geodesy import GEOD
from maps.texts import Texts


class FieldRule(LevelRule[PropagationKeys]):
    keys_classes: ClassVar[tuple[type[RuleKeys], ...]] = (FieldKeys, ServiceKeys)

    @property
    def is_sum(self) -> bool:
        return self.keys.aggregate == "sum"

    @property
    def is_collective(self) -> bool:
        return self.is_sum and self.keys.emitter != "dtt"

    @property
    def uses_terrain(self) -> bool:
        return bool(self.keys.terrain) and self.calculation.inputs.terrain is not None

    @property
    def depends_on_water(self) -> bool:
        return self.keys.model != "free_space"

    def moves_with(self, key: str) -> bool:
        return key == "field_dbuv_m" and not any(map(self.alignment, self.targets.values()))

    def alone(self) -> Self:
        return self.with_keys(aggregate="cell") if self.is_collective else self

    def alignment(self, target: Target) -> Alignment | None:
        keys, plan = self.keys, self.calculation.inputs.plan
        return alignment_of(keys, target.direction, plan) if isinstance(keys, FieldKeys) else None

    def figures_status(self, target: Target) -> str:
        alignment = self.alignment(target)
        return least_sure(super().figures_status(target), alignment.status if alignment else "")

    def make_receivers(self, target: Target) -> list[Receivers]:
        def limit_in(band: Frequencies) -> Threshold:
            keys = self.keys
            assert isinstance(keys, ThresholdKeys)  # a service area brings its own limit
            source = keys.source or keys.id
            return Threshold(
                band, keys.window_mhz, keys.field_dbuv_m, source, keys.scale_narrow, self.alignment(target)
            )

        return target.receivers(self.keys, limit_in)

    def judge_at(self, target: Target, receivers: Receivers, transmitters: Transmitters) -> pd.DataFrame:
        return field_checks(self.calculation, self.keys, receivers, transmitters)

    def constraints(self, target: Target) -> Iterator[Ceiling]:
        """A terminal with a range is tried straight toward the target, and anywhere else by widening its area."""
        for ceiling, reference in zip(
            super().constraints(target), references(self.calculation, self.keys), strict=True
        ):
            seen = np.zeros(len(ceiling.blocks), bool)
            for receivers in self.receivers(target):
                carriers, in_block, _ = reference.carriers(receivers.limit)
                seen |= in_block[:, np.isfinite(receivers.limit.terms(carriers)[0])].any(axis=1)
            searched = tuple(block for block, is_seen in zip(ceiling.blocks, seen, strict=True) if is_seen)
            ceiling = replace(ceiling, has_cliffs=self.keys.radio_horizon, searched_blocks=searched)
            yield replace(ceiling, uses_terrain=self.uses_terrain, widened_km=self.range_km)
            if self.range_km:
                yield replace(ceiling, figures=partial(self.permitted, target, reference, moved_km=self.range_km))

    def permitted(
        self,
        target: Target,
        reference: Reference,
        places: Places,
        rows: np.ndarray,
        caps: np.ndarray,
        moved_km: float = 0.0,
    ) -> Figures:
        engine, values, unsure = self.calculation.engine, caps.copy(), np.zeros(caps.shape, bool)
        shared_db = decibels(self.calculation.settings.deviation.sum_stations) if self.is_sum else 0.0
        for receivers in self.receivers(target):
            carriers, in_block, to_carrier_db = reference.carriers(receivers.limit)
            share_db, limit_db = receivers.limit.terms(carriers)
            seen, model = np.isfinite(share_db), receivers.model
            in_block, centres_mhz = in_block[:, seen], carriers.centre_mhz[seen]
            # The figure where the level is 0 dB
            at_0_db = (limit_db - share_db - shared_db + DBM_OF_1_KW_ERP - to_carrier_db)[seen]
            if receivers.problem or not seen.any():
                unsure[in_block.any(axis=1)] = True
                continue
            if moved_km:
                moved = terminal_range.toward(
                    receivers, places.coordinates[rows], terminal_range.steps_km(moved_km)[-1:]
                )
                cells = Cells(engine, engine.emitters(moved[:, 0], reference.height_m), np.arange(len(rows)))
            else:
                cells = places.cells(reference.height_m, rows)
            blocks, points = in_block.any(axis=1), receivers.test_points
            if model.terrain:
                unsure[blocks] |= cells.emitters.ground_gap[cells.rows]
            near = cells.reaching(model, centres_mhz, points, at_0_db, values[blocks].max(axis=0))
            own_values, own_unsure = values.take(near, axis=1), unsure.take(near, axis=1)
            wanted = np.array([own_values[of_carrier].max(axis=0) for of_carrier in in_block.T])
            found = cells.only(near).highest_levels(model, centres_mhz, points, at_0_db - wanted.T)
            for block, carrier in np.argwhere(in_block):
                np.minimum(own_values[block], at_0_db[carrier] - found.level_db[:, carrier], out=own_values[block])
                own_unsure[block] |= found.unsure[:, carrier]
            for block in np.flatnonzero(blocks):
                values[block][near], unsure[block][near] = own_values[block], own_unsure[block]
            if hills := unknown_ground.on_unknown_hills(self.calculation, receivers):
                floor_db = np.broadcast_to(at_0_db - reference.annex_dbm, (len(rows), len(at_0_db)))
                levels_db = cells.highest_levels(hills.model, centres_mhz, hills.test_points, floor_db).level_db
                unsure |= (in_block @ (levels_db > floor_db).T) & (values >= reference.annex_dbm)
        return Figures(values, unsure)

    def explain(self, check: Check, stations: Transmitters) -> Explanation:
        found = Explanation(self.keys, check)
        if np.isnan(check.worst_longitude):
            return found
        receivers, members = self.behind(check, stations)
        limit, point = receivers.limit, test_point_at(self.calculation, receivers, found.place, check.at)
        traced = add_path(
            self.calculation, found, receivers, members.where(members["table_row"] == check.table_row), point
        )
        carrier = traced.carriers
        share_db, limit_db = limit.terms(carrier)
        azimuth_deg = GEOD.inv(*found.place, *traced.coordinates[0])[0]
        off_axis_deg = abs((azimuth_deg - point.aim_deg[0] + 180) % 360 - 180)
        discrimination = limit.discrimination(traced["polarisation"][0], off_axis_deg)
        found.limit_terms = limit.explain(carrier, point.allowance_db[0])
        if not self.is_sum:
            found.terms.append(bandwidth_term(float(linear(share_db[0])), carrier.bandwidth_mhz[0]))
            found.limit_terms += discrimination
            return found

        rows, window = members.one_per_row, (np.array([check.window_low_mhz]), np.array([check.window_high_mhz]))
        powers = members.by_row(sums.powers_at(self.calculation, receivers, members, point, np.arange(1))[0])[:, 0]
        if not powers.any():  # all are out of range, and each is judged at its own nearest point
            own_worst = sums.each_worst(self.calculation, receivers, members).level_db
            powers = members.by_row(linear(own_worst + members.power_db)[:, None])[:, 0]
        # The others count as they would under this emitter's limit.
        weights = limit.shares_in(window, rows.carriers)[0] * linear(limit_db[0] - limit.terms(rows.carriers)[1])
        is_own, fields = rows["table_row"] == check.table_row, weights * powers * linear(point.allowance_db[0])
        if not fields[is_own].any():
            found.facts.append(("Its own field", "does not reach the sum's worst point"))
            found.terms = [Term("The other emitters, added as powers", "the rule's sum", float(decibels(fields.sum())))]
            return found
        clause = f"the sum's worst window, {check.window_low_mhz:g}-{check.window_high_mhz:g} MHz"
        found.terms.append(bandwidth_term(weights[is_own][0], carrier.bandwidth_mhz[0], clause))
        found.terms += [term._replace(db=-term.db) for term in discrimination]
        others = f"The {np.count_nonzero(fields) - 1:,} other emitters, added as powers"
        if fields[~is_own].any():
            found.facts.append(("The other emitters together", f"{decibels(fields[~is_own].sum()):.3f} dB(µV/m)"))
            found.terms.append(Term(others, "the rule's sum", float(decibels(fields.sum() / fields[is_own][0]))))
        return found

    def assumptions(self) -> Iterator[str]:
        keys = self.keys
        if defaults := [text for key, text in self._defaults().items() if key not in keys.model_fields_set]:
            yield f"{keys.id} does not say, so it takes {' and '.join(defaults)}."
        if keys.max_path_km < FARTHEST_KM:
            yield f"{keys.id} leaves out test points over {keys.max_path_km:g} km from an emitter, but for the nearest."
        if alignment := self.alignment(self.targets[self.directions[0]]):
            yield (
                f"{keys.id} ({keys.country}): the preferential PCIs are {alignment.origin}. A station with no PCI "
                "counts as non-preferential."
            )
        elif isinstance(keys, FieldKeys) and keys.aligned_field_dbuv_m is not None:
            yield f"{keys.id} ({keys.country}): centre frequencies are taken as not aligned with the neighbour's."
        yield from super().assumptions()
        if keys.model == "p1812":
            climate, clutter = self.calculation.settings.p1812, self.calculation.inputs.clutter
            clutter_used = "the clutter layer" if clutter else "no clutter"
            yield f"P.1812 uses ΔN = {climate.delta_n:g}, N0 = {climate.n0:g} and {clutter_used}."
        if keys.model == "hcm":
            form = "point" if keys.at in ("sites", "stations") else "line"
            yield (
                f"{keys.id} uses the {form} form of HCM's method on this study's terrain and borders, which are "
                "not the official ones. It finds the true worst point, so the official program may give less."
            )
        if self.uses_terrain and (keys.needs_terrain or keys.emitter == "terminal"):
            yield (
                f"Under {keys.id}, a test point outside the terrain model may stand on a hill as high as the known "
                f"ones differ, and at least {unknown_ground.LOWEST_HILL_M:g} m. What would fail there is unchecked."
            )
        if keys.radio_horizon and not self.uses_terrain:
            yield "Without terrain, the radio horizon is that of antennas on ground at sea level."
        if self.is_collective:
            yield (
                "A power sum counts only this study's stations, all at full power at once, and all its members share "
                "its verdict."
            )

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        keys, inputs = self.keys, self.calculation.inputs
        if not keys.terrain and inputs.terrain is not None and keys.model == "p1546":
            message = f'"{keys.name}" uses no terrain, so a station on a hill counts as standing on level ground.'
            fix = 'For effective heights without clearance angles, as in GE06, write terrain = "heights".'
            yield str(Problem(message, fix, inputs.path.name, keys.binding.row))

    def _defaults(self) -> dict[str, str]:
        """The keys whose default is worth saying, and that default in words."""
        words = {"rx_height_m": f"{self.keys.rx_height_m:g} m", "time_percent": f"{self.keys.time_percent:g} % of time"}
        return words | ({"per_mhz": "a limit for the whole band"} if isinstance(self.keys, ThresholdKeys) else {})

    def map_assumptions(self) -> Iterator[str]:
        yield from super().map_assumptions()
        if self.is_collective:
            count = self.calculation.settings.deviation.sum_stations
            yield f"On the map, a power-sum limit is shared equally among {count:g} station(s)."
        if self.alignment(self.targets[self.directions[0]]):
            yield (
                "On the map, a block is aligned if the narrowest carrier on an aligned frequency takes it in, and the "
                "PCI is not preferential."
            )

    def method_topics(self) -> Iterator[str]:
        yield from [*super().method_topics(), *["sum"] * self.is_collective]

    @classmethod
    def requirement(cls, keys: PropagationKeys, say: Texts, **words: str) -> str:
        words["at"] = target_class(keys.at).in_words(keys, "at", say)
        if isinstance(keys, ServiceKeys):
            wanted, ratios = (_listed(values, say) for values in (keys.min_field_dbuv_m, keys.protection_ratio_db))
            return say("rule.service", wanted=wanted, ratios=ratios, **words)
        assert isinstance(keys, ThresholdKeys)
        per = say("rule.per", mhz=say.number(keys.per_mhz)) if keys.per_mhz else ""
        return say("rule.field", field=say.number(keys.field_dbuv_m), per=per, **words)

    @classmethod
    def height_in_words(cls, keys: PropagationKeys, say: Texts) -> str:
        return say("rule.height", m=say.number(keys.rx_height_m))

    @classmethod
    def conditions(cls, keys: PropagationKeys, say: Texts) -> Iterator[str]:
        path = {"model": say(f"rule.{keys.model}"), "height": cls.height_in_words(keys, say)}
        yield say(
            "rule.path_at_any_time" if keys.model == "free_space" else "rule.path",
            time=say.number(keys.time_percent),
            **path,
        )
        switches = {
            "no_terrain": not keys.terrain,
            "heights_only": keys.terrain == "heights",
            "horizon": keys.radio_horizon,
            "sum": keys.aggregate == "sum",
            "narrow": isinstance(keys, ThresholdKeys) and keys.scale_narrow,
        }
        yield from (say(f"rule.{key}") for key, is_on in switches.items() if is_on)
        if isinstance(keys, FieldKeys) and keys.aligned and keys.aligned_field_dbuv_m is not None:
            centres = "" if isinstance(keys.aligned, bool) else f": {_listed(keys.aligned, say)} MHz"
            yield say("rule.aligned", field=say.number(keys.aligned_field_dbuv_m), centres=centres)
            for key, pcis in (("preferential_pci", keys.preferential_pci), ("neighbour_pci", keys.neighbour_pci)):
                if pcis:
                    yield say(f"rule.{key}", pcis=pcis.replace("-", "–"))
        if keys.max_path_km < FARTHEST_KM:
            yield say("rule.max_path", km=say.number(keys.max_path_km))


def _listed(values: tuple[float, ...], say: Texts) -> str:
    return "/".join(map(say.number, values))
