"""Interference from DTT, power-summed at base stations and in map cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from coord.engine.cells import Cells, Listeners
from coord.engine.layout import FREE_SPACE, P1546, Model, Targets
from coord.rules import sums
from coord.rules.calculation import Calculation
from coord.rules.limits import Threshold
from coord.rules.receivers import Receivers
from coord.rules.spectrum import Carriers, Frequencies, linear, overlap_mhz, windows
from coord.rules.transmitters import Transmitters
from coord.schema.annex_figures import BLOCK_MHZ, SAME_MHZ

_LEAVES = 512  # of a tree over the points, under each of which a placement is bounded as one


@dataclass
class Reception:
    """As [window, point]."""

    power: np.ndarray  # linear; per `per_mhz`, at the density that the window receives
    strongest: np.ndarray  # the dominant entry's power
    dominant: np.ndarray  # its row in the DTT table, or -1
    unsure: np.ndarray  # a term of the sum lacks the terrain that it needs


def channel_shares(limit: Threshold, windows_mhz: np.ndarray, centre_mhz: float, width_mhz: float) -> np.ndarray:
    """The share of a channel's power that counts in each window: all within `per_mhz`, if it fills the window."""
    lows, highs = windows_mhz.T
    seen = np.maximum(lows, limit.band[0]), np.minimum(highs, limit.band[1])
    return overlap_mhz(seen, centre_mhz, width_mhz) / (highs - lows) * min(limit.window_mhz / width_mhz, 1.0)


def listening_windows(
    calculation: Calculation, band: Frequencies, carriers: Carriers, entries: Transmitters
) -> tuple[np.ndarray, np.ndarray]:
    """The 5 MHz of carriers and their uplinks that can be the worst, and whose they are, as [window, carrier]."""
    edges_mhz = np.unique(np.concatenate([entries.carriers.low_mhz, entries.carriers.high_mhz, band]))
    distinct, which = np.unique(np.column_stack([carriers.centre_mhz, carriers.span_mhz]), axis=0, return_inverse=True)
    own = [
        {
            (low, high)
            for mhz in (downlink, uplink)
            if not np.isnan(mhz)
            for low, high in windows((mhz - width / 2, mhz + width / 2), BLOCK_MHZ, edges_mhz).round(6).tolist()
            if min(high, band[1]) - max(low, band[0]) > SAME_MHZ
        }
        for (downlink, width), uplink in zip(distinct, calculation.uplinks_mhz(distinct[:, 0]), strict=True)
    ]
    found = sorted(set().union(*own))
    listens = np.array([[window in windows_of for windows_of in own] for window in found], bool)
    return np.array(found).reshape(-1, 2), listens.reshape(len(found), len(distinct))[:, which.ravel()]


def received(
    calculation: Calculation,
    model: Model,
    limit: Threshold,
    entries: Sequence[Transmitters],
    antennas: Listeners | Cells,
    windows_mhz: np.ndarray,
) -> Reception:
    """The sum of the entries in each window."""
    shape = (len(windows_mhz), len(antennas))
    found = Reception(
        np.zeros(shape, np.float32), np.zeros(shape, np.float32), np.full(shape, -1, np.int32), np.zeros(shape, bool)
    )
    in_tree = cache(lambda: calculation.engine.targets(antennas.points, leaf_items=max(shape[1] // _LEAVES, 32)))
    for country in entries:
        for entry in country.one_per_row.frame.itertuples():
            shares = channel_shares(limit, windows_mhz, entry.frequency_mhz, entry.bandwidth_mhz)
            if not shares.any():
                continue
            own = country.where(country["table_row"] == entry.table_row)
            if len(own) > 1:
                power, unsure = _allotment_power(calculation, model, limit, own, *in_tree()), np.zeros(shape[1], bool)
            else:
                power, unsure = _assignment_power(model, own, antennas)
            for window in np.flatnonzero(shares):
                part = (shares[window] * power).astype(np.float32)
                found.power[window] += part
                np.copyto(found.dominant[window], entry.table_row, where=part > found.strongest[window])
                np.maximum(found.strongest[window], part, out=found.strongest[window])
                found.unsure[window] |= unsure
    return found


def _assignment_power(
    model: Model, transmitter: Transmitters, antennas: Listeners | Cells
) -> tuple[np.ndarray, np.ndarray]:
    model = model._replace(vertical=transmitter["polarisation"][0] != "H")
    found = antennas.arriving(model, transmitter.emitters, transmitter["emitter"][0], transmitter["frequency_mhz"][0])
    return linear(found.level_db + transmitter.power_db), transmitter.off_terrain(model) | found.unsure


def network_model(model: Model) -> Model:
    """A reference network stands on level ground, where a model of whole profiles has nothing to work on."""
    return model._replace(kind=model.kind if model.kind == FREE_SPACE else P1546, terrain=False)


def _allotment_power(
    calculation: Calculation, model: Model, limit: Threshold, network: Transmitters, points: Targets, order: np.ndarray
) -> np.ndarray:
    """At each point, with the network wherever on the allotment's edge it does most harm."""
    power, gains = np.empty(len(order)), np.ones(len(np.unique(network["placement"])))
    power[order] = sums.strongest_everywhere(
        calculation, Receivers("", limit, network_model(model), points), network, gains
    )[0]
    return power
