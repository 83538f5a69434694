"""What the map imagines in each cell: a reference station, its terminal, or its emission below the band."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from coord.engine.cells import Cells
from coord.engine.earth import HEIGHT
from coord.engine.fine.cells import FineCells
from coord.engine.layout import Emitters
from coord.engine.tree import Edges
from coord.rules import out_of_band
from coord.rules.calculation import Calculation
from coord.rules.limits import Limit
from coord.rules.spectrum import Carriers, decibels
from coord.rules.transmitters import terminal_carriers
from coord.schema.annex_figures import BLOCK_MHZ
from coord.schema.annex_figures import FIGURES as ANNEX
from coord.schema.rules import RuleKeys
from maps.scene import EVERY_BLOCK

Deviation = Literal["block_unavailable", "reduced_power", "stricter_mask", "terminal_limit"]
_CASE_A_DBM = float(max(ANNEX["table4"]["limit_dbm"]["A"]))


class ReferenceCarriers(NamedTuple):
    carriers: Carriers
    in_block: np.ndarray  # [block, carrier]: a block is held to the worst carrier that contains it
    to_carrier_db: float  # from the bandwidth of the map's figures to the whole carrier


@dataclass(frozen=True)
class Reference:
    """`carriers` gives what it radiates, as far as a limit is concerned."""

    deviation: Deviation
    blocks: list[str]
    height_m: float
    annex_dbm: float  # a limit under this is a deviation
    carriers: Callable[[Limit], ReferenceCarriers]


def station_carriers(calculation: Calculation) -> ReferenceCarriers:
    plan, width_mhz = calculation.inputs.plan, calculation.settings.reference_station.bandwidth_mhz
    by_block = [plan.carriers_containing(block, width_mhz) for block in plan.blocks]
    centres = np.unique(np.concatenate(by_block))
    in_block = np.array([np.isin(centres, own) for own in by_block])
    return ReferenceCarriers(_imagined(centres, width_mhz), in_block, float(decibels(width_mhz / BLOCK_MHZ)))


def carriers_judged(calculation: Calculation, keys: RuleKeys) -> ReferenceCarriers:
    """Those of the reference station or of its terminal, whichever the rule judges."""
    station = station_carriers(calculation)
    if keys.emitter != "terminal":
        return station
    return ReferenceCarriers(terminal_carriers(calculation, station.carriers), station.in_block, 0.0)


def references(calculation: Calculation, keys: RuleKeys) -> list[Reference]:
    """What a rule with a limit in dB judges on the map."""
    settings, own = calculation.settings, carriers_judged(calculation, keys)
    blocks, height_m = [block.name for block in calculation.inputs.plan.blocks], settings.reference_station.height_m
    if keys.emitter == "terminal":
        return [
            Reference("terminal_limit", blocks, settings.terminal.height_m, settings.terminal.eirp_dbm, lambda _: own)
        ]

    def below_band(limit: Limit) -> ReferenceCarriers:
        stretches = out_of_band.stretches(keys, limit)
        width_mhz = stretches[0].window_mhz if stretches else out_of_band.CHANNEL_MHZ
        carriers = _imagined(np.array([stretch.centre_mhz for stretch in stretches]), width_mhz)
        to_window_db = float(decibels(width_mhz / out_of_band.CHANNEL_MHZ))
        return ReferenceCarriers(carriers, np.ones((1, len(stretches)), bool), to_window_db)

    found = [Reference("reduced_power", blocks, height_m, settings.deviation.reduced_power_dbm, lambda _: own)]
    if out_of_band.reaches_below_band(keys):
        found.append(Reference("stricter_mask", [EVERY_BLOCK], height_m, _CASE_A_DBM, below_band))
    return found


def _imagined(centres_mhz: np.ndarray, width_mhz: float) -> Carriers:
    widths = np.full(len(centres_mhz), float(width_mhz))
    return Carriers(centres_mhz, widths, widths, np.full(len(centres_mhz), np.nan), imagined=True)


class Places:
    """Some of the points at which a map is computed."""

    def __init__(self, calculation: Calculation, coordinates: np.ndarray, cell_m: float) -> None:
        """`cell_m` is the size of the map's cells."""
        self.coordinates, self._calculation, self._cell_m = coordinates, calculation, cell_m
        self._emitters: dict[float, Emitters] = {}  # by height

    def cells(self, height_m: float, rows: np.ndarray) -> Cells:
        engine = self._calculation.engine
        is_fine = self._cell_m < 1000 * engine.world.step_km and not engine.exhaustive
        return (FineCells if is_fine else Cells)(engine, self.emitters(height_m), rows)

    def emitters(self, height_m: float) -> Emitters:
        """An omnidirectional antenna in each. The ground around them is worked out once, for all heights."""
        if not self._emitters:
            self._emitters[height_m] = self._calculation.engine.emitters(self.coordinates, height_m)
        elif height_m not in self._emitters:
            first_m, first = next(iter(self._emitters.items()))
            spots = first.spots.copy()
            spots[:, HEIGHT] = height_m
            self._emitters[height_m] = first._replace(
                spots=spots, prominence_m=first.prominence_m + (height_m - first_m)
            )
        return self._emitters[height_m]


class Figures(NamedTuple):
    """As [block, row]."""

    values: np.ndarray
    unsure: np.ndarray  # the figure could not be established


@dataclass(frozen=True, eq=False)
class Ban:
    """Ground where some blocks, or their terminals, cannot be used at any power."""

    deviation: Deviation
    blocks: list[str]
    region: BaseGeometry


@dataclass(frozen=True, eq=False)
class Ceiling:
    """A figure that varies from place to place, and is a deviation where it is under `threshold`.

    `figures(places, rows, caps)` gives it at those rows of the places. No figure above `caps` [block, row] is
    wanted, which lets the search stop early.
    """

    deviation: Deviation
    blocks: list[str]
    threshold: float
    scope: BaseGeometry
    figures: Callable[[Places, np.ndarray, np.ndarray], Figures]
    uses_terrain: bool = False
    steepest_beside: Edges | None = None  # where it changes fastest; None if that may be anywhere
    searched_blocks: tuple[str, ...] = ()  # those whose figure takes a search, which a lower cap shortens
    has_cliffs: bool = False  # it jumps, as at a radio horizon, so nothing can be interpolated toward a cap
    widened_km: float = 0.0  # a station this near to ground under the threshold is affected too
