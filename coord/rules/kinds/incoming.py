"""A field rule with `at = "stations"`: the neighbour's DTT, as the home base stations receive it.

Each entry is judged at its worst station like any emitter, and each station on the sum of the entries.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from coord.engine.cells import Cells, Listeners
from coord.engine.earth import HEIGHT
from coord.engine.layout import Model
from coord.engine.terms import Term
from coord.rules.explanation import Explanation, add_path
from coord.rules.kinds.field import FieldRule
from coord.rules.limits import Threshold
from coord.rules.receivers import LOWEST_RECEIVER_M, Receivers, model_of
from coord.rules.reception import Reception, channel_shares, listening_windows, network_model, received
from coord.rules.reference import Ceiling, Figures, Places, station_carriers
from coord.rules.rows import Check, check_rows, empty_checks, resting_on
from coord.rules.scope import ground_in_scope, in_scope
from coord.rules.spectrum import decibels
from coord.rules.targets.target import Target
from coord.rules.transmitters import Transmitters
from coord.schema.figures import least_sure
from coord.schema.rules import IncomingKeys, PropagationKeys
from geodata.errors import Problem
from maps.texts import Texts

_NO_POWER = 1e-20  # keeps the logarithm finite for a contour


class IncomingRule(FieldRule):
    keys_classes = (IncomingKeys,)
    keys: IncomingKeys

    @property
    def _target(self) -> Target:
        return self.targets[self.directions[0]]

    @cached_property
    def _entries(self) -> Transmitters:
        return self.judged(self.dtt_of(self._target))

    @property
    def _limit(self) -> Threshold:
        return Threshold(
            self.keys.band_mhz, self.keys.window_mhz, self.keys.field_dbuv_m, self.keys.source or self.keys.id
        )

    @property
    def _model(self) -> Model:
        return model_of(self.calculation, self.keys, self.calculation.settings.reference_station.height_m)

    @property
    def status(self) -> str:
        return least_sure(super().status, *self._entries["status"])

    def target_of(self, emitting: str) -> Target | None:
        return self._target

    def can_bind(self, target: Target) -> bool:
        """The map protects the reference station, whether or not any station is planned."""
        return True

    def judged(self, given: Transmitters) -> Transmitters:
        """The rule's area picks the stations that are protected, and not the entries."""
        return given.where(self.sees(given))

    def _received(self, antennas: Listeners | Cells, windows_mhz: np.ndarray) -> Reception:
        return received(self.calculation, self._model, self._limit, [self._entries], antennas, windows_mhz)

    def _listeners(self, stations: Transmitters) -> Listeners:
        engine, heights_m = self.calculation.engine, stations.emitters.spots[stations["emitter"], HEIGHT]
        heights_m = np.maximum(heights_m, LOWEST_RECEIVER_M)
        return Listeners(engine, engine.points(stations.coordinates, heights_m, terrain=self._model.terrain))

    def check(self, stations: Transmitters) -> pd.DataFrame:
        """A check for each station whose carrier or uplink is in the rule's band, naming the dominant entry."""
        stations = stations.where(
            in_scope(self.keys, stations.frame) & (stations.country == self._target.direction.protected)
        )
        windows_mhz, listens = listening_windows(self.calculation, self.keys.band_mhz, stations.carriers, self._entries)
        in_band = listens.sum(axis=0) > 0
        stations, listens = stations.where(in_band), listens[:, in_band]
        if not len(stations):
            return empty_checks()
        found = self._received(self._listeners(stations), windows_mhz)
        worst = np.where(listens, found.power, -1).argmax(axis=0), np.arange(len(stations))
        field, dominant, window = (
            decibels(found.power[worst].astype(float)),
            found.dominant[worst],
            windows_mhz[worst[0]],
        )
        entries = self._entries.one_per_row.frame.set_index("table_row").reindex(dominant)
        shares = 100 * found.strongest[worst] / np.maximum(found.power[worst], np.finfo(np.float32).tiny)
        checks = check_rows(
            self.keys,
            replace(stations, subject="reception").changed(status=entries["status"].fillna("").to_numpy()),
            self.keys.field_dbuv_m - field,
            np.where(
                (found.unsure & listens).any(axis=0), "the terrain model does not cover a DTT entry in the sum", ""
            ),
            field_dbuv_m=field,
            limit_dbuv_m=self.keys.field_dbuv_m,
            margin_db=self.keys.field_dbuv_m - field,
            worst_longitude=stations["longitude"],
            worst_latitude=stations["latitude"],
            at=[f"{low:g}-{high:g} MHz" for low, high in window],
            window_low_mhz=window[:, 0],
            window_high_mhz=window[:, 1],
            contributors=np.where(
                dominant < 0, "", [f"{name} ({share:.0f} %)" for name, share in zip(entries["id"], shares, strict=True)]
            ),
            note=np.where(dominant < 0, "no entry within range is on the station's frequencies", ""),
        )
        return resting_on(checks, self.figures_status(self._target))

    def constraints(self, target: Target) -> Iterator[Ceiling]:
        """The reference station's margin, under which its block is unavailable."""
        calculation, reference = self.calculation, station_carriers(self.calculation)
        windows_mhz, listens = listening_windows(calculation, self.keys.band_mhz, reference.carriers, self._entries)
        in_block = reference.in_block @ listens.T  # [block, window]

        def margins(places: Places, rows: np.ndarray, caps: np.ndarray) -> Figures:
            height_m = max(calculation.settings.reference_station.height_m, LOWEST_RECEIVER_M)
            found = self._received(places.cells(height_m, rows), windows_mhz)
            figures = Figures(caps.copy(), np.zeros(caps.shape, bool))
            for block, own in enumerate(in_block):
                field = decibels(found.power[own].max(axis=0, initial=_NO_POWER))
                figures.values[block] = self.keys.field_dbuv_m - field
                figures.unsure[block] = found.unsure[own].any(axis=0)
            return figures

        blocks, scope = (
            [block.name for block in calculation.inputs.plan.blocks],
            ground_in_scope(self.keys, calculation.inputs.home),
        )
        yield Ceiling("block_unavailable", blocks, 0.0, scope, margins, self.uses_terrain)

    def explain(self, check: Check, stations: Transmitters) -> Explanation:
        """For a station: the dominant entry's path to it, and what the others add."""
        if check.subject == "dtt":
            return super().explain(check, stations)
        found, station = Explanation(self.keys, check), stations.where(stations["table_row"] == check.table_row)
        height_m = max(station.emitters.spots[station["emitter"][0], HEIGHT], LOWEST_RECEIVER_M)
        window = np.array([[check.window_low_mhz, check.window_high_mhz]])
        reception = self._received(self._listeners(station), window)
        if reception.dominant[0, 0] < 0:
            return found
        dominant = self._entries.where(self._entries["table_row"] == reception.dominant[0, 0])
        model = network_model(self._model) if len(dominant) > 1 else self._model
        point = self.calculation.engine.points(station.coordinates, height_m, terrain=model.terrain)
        receivers = Receivers("", self._limit, model, self.calculation.engine.targets(point)[0])
        entry = add_path(self.calculation, found, receivers, dominant, point)
        share = channel_shares(self._limit, window, entry["frequency_mhz"][0], entry["bandwidth_mhz"][0])[0]
        others_db = decibels(reception.power / reception.strongest)[0, 0]
        found.terms += [
            Term(f"Share of {check.at} that the channel fills", "the rule's band", float(decibels(share))),
            Term("The other entries, added as powers", "the rule's sum", float(others_db)),
        ]
        found.limit_terms = [Term("Limit", self._limit.source, self.keys.field_dbuv_m)]
        return found

    def assumptions(self) -> Iterator[str]:
        yield from super().assumptions()
        yield "Base stations receive foreign DTT at their own height, with no help from their antenna pattern."

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        keys, height_m = self.keys, self.calculation.settings.reference_station.height_m
        if "rx_height_m" in keys.model_fields_set and keys.rx_height_m != height_m:
            message = (
                f'rx_height_m of "{keys.id}" is not used: each station receives at its own height, and the map\'s '
                f"reference station at {height_m:g} m."
            )
            fix = "Remove it, or set reference_station.height_m."
            yield str(Problem(message, fix, self.calculation.inputs.path.name, keys.binding.row))

    def _defaults(self) -> dict[str, str]:
        return {key: words for key, words in super()._defaults().items() if key != "rx_height_m"}

    def method_topics(self) -> Iterator[str]:
        yield from [*super().method_topics(), "incoming"]

    @classmethod
    def height_in_words(cls, keys: PropagationKeys, say: Texts) -> str:
        return say("rule.own_height")
