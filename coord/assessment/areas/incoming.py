"""The rasters of foreign DTT: all entries at the reference station, in each block and its uplink."""

import numpy as np

from coord.assessment.areas.mesh import Mesh
from coord.assessment.areas.sampling import Patch
from coord.rules.calculation import Calculation
from coord.rules.limits import Threshold
from coord.rules.receivers import model_of
from coord.rules.reception import channel_shares, received
from coord.rules.spectrum import decibels
from coord.rules.transmitters import dtt_entries
from coord.schema.rules import DECISION_BAND, IncomingKeys
from coord.study.inputs import Inputs
from geodata.bands import BANDS
from geodata.tables.carriers import TV_CHANNEL_MHZ

_NOTHING_DBUV_M = -99.0
_PER_CHANNEL = Threshold(BANDS[DECISION_BAND].range_mhz, TV_CHANNEL_MHZ, 0.0, "")


def distinct_windows(inputs: Inputs) -> tuple[np.ndarray, dict[str, int]]:
    """The frequencies that need a raster of their own, and by name which of them serves each block and uplink."""
    entries = inputs.dtt[inputs.dtt["country"] != inputs.country]
    if entries.empty:
        return np.empty((0, 2)), {}
    edges = ((b.low_mhz, b.high_mhz, b.uplink_low_mhz, b.uplink_high_mhz) for b in inputs.plan.blocks)
    windows_mhz = np.unique(np.reshape(list(edges), (-1, 2)), axis=0)
    channels = entries[["frequency_mhz", "bandwidth_mhz"]].drop_duplicates().to_numpy()
    shares = np.array([channel_shares(_PER_CHANNEL, windows_mhz, *channel) for channel in channels]).T
    _, first, same_as = np.unique(shares, axis=0, return_index=True, return_inverse=True)
    names = [f"{low:g}-{high:g}" for low, high in windows_mhz]
    return windows_mhz[first], dict(zip(names, same_as.ravel().tolist(), strict=True))


class IncomingRasters:
    """By the method of the first `at = "stations"` rule, if there is one. `apply` fills them patch by patch."""

    def __init__(self, calculation: Calculation, mesh: Mesh) -> None:
        inputs, self._calculation = calculation.inputs, calculation
        self._windows_mhz, self._window_of = distinct_windows(inputs)
        self._height_m = calculation.settings.reference_station.height_m
        rules = [keys for keys in inputs.rules if isinstance(keys, IncomingKeys) and keys.is_mapped]
        self._keys = min(rules, key=lambda keys: keys.effect != "limit", default=IncomingKeys.model_construct())
        self._fields = [mesh.new_raster(_NOTHING_DBUV_M) for _ in self._windows_mhz]
        self._dominant = [
            np.full(mesh.in_home.shape, -1, np.min_scalar_type(-1 - len(inputs.dtt))) for _ in self._fields
        ]

    def apply(self, patch: Patch) -> None:
        (rows, positions), calculation = patch.published, self._calculation
        if not self._fields or not len(rows):
            return
        home = calculation.inputs.country
        entries = [
            dtt_entries(calculation, other, home) for other in sorted(set(calculation.inputs.dtt["country"]) - {home})
        ]
        model, cells = model_of(calculation, self._keys, self._height_m), patch.places.cells(self._height_m, rows)
        found = received(calculation, model, _PER_CHANNEL, entries, cells, self._windows_mhz)
        for window, (field, dominant) in enumerate(zip(self._fields, self._dominant, strict=True)):
            field.ravel()[positions] = np.maximum(decibels(found.power[window]), _NOTHING_DBUV_M)
            dominant.ravel()[positions] = found.dominant[window]

    @property
    def fields(self) -> dict[str, np.ndarray]:
        return {name: self._fields[window] for name, window in self._window_of.items()}

    @property
    def dominant(self) -> dict[str, np.ndarray]:
        return {name: self._dominant[window] for name, window in self._window_of.items()}

    @property
    def basis(self) -> str:
        keys = self._keys
        words = f"{keys.model}, {self._height_m:g} m, {keys.time_percent:g} % of time, per {TV_CHANNEL_MHZ:g} MHz"
        return words if self._fields else ""
