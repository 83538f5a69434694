"""The emitters that rules judge: base stations, their terminals, and DTT entries."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from coord.engine.engine import nearest_points
from coord.engine.layout import Emitters, Model
from coord.engine.tree import Edges
from coord.rules.bench import Bench
from coord.rules.networks import reference_transmitters
from geodata.geodesy import GEOD, travelled

DBM_OF_1_KW_ERP = 62.15
_SHORT_OF_THE_LINE_KM = 0.01


@dataclass(frozen=True, eq=False)
class Fleet:
    """Transmitters, each belonging to a row (`owner`) of the station or DTT table.

    `frame` has a row per transmitter, sorted by owner: `emitter` (its row in `emitters`), `owner`, `placement`,
    `id`, `source_file`, `source_row`, `longitude`, `latitude`, `frequency_mhz`, `span_mhz` (the range that its carrier
    may lie in), `bandwidth_mhz`, `eirp_dbm`, `pci`, `polarisation`, `status` and `needs_ground`.
    The transmitters of one placement add up, and an owner's strongest placement counts. Only allotments have several.
    """

    subject: str
    frame: pd.DataFrame
    emitters: Emitters
    _columns: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, column: str) -> np.ndarray:
        if column not in self._columns:
            self._columns[column] = self.frame[column].to_numpy()
        return self._columns[column]

    def where(self, keep: np.ndarray) -> Self:
        return replace(self, frame=self.frame[keep])

    @property
    def coordinates(self) -> np.ndarray:
        return self.frame[["longitude", "latitude"]].to_numpy(float)

    @property
    def power_db(self) -> np.ndarray:
        """Above 1 kW e.r.p."""
        return self["eirp_dbm"] - DBM_OF_1_KW_ERP

    @property
    def owners(self) -> Self:
        """The first transmitter of each owner."""
        return self.where(~self.frame["owner"].duplicated().to_numpy())

    def by_placement(self, powers: np.ndarray) -> np.ndarray:
        """From [transmitter, point] to [placement, point], in linear units."""
        starts = np.flatnonzero(np.diff(self["placement"], prepend=-1))
        return powers if len(starts) == len(self) else np.add.reduceat(powers, starts)

    def by_owner(self, powers: np.ndarray) -> np.ndarray:
        """From [transmitter, point] to [owner, point], in linear units."""
        owner = self["owner"][np.diff(self["placement"], prepend=-1) != 0]
        starts = np.flatnonzero(np.diff(owner, prepend=-1))
        return powers if len(starts) == len(self) else np.maximum.reduceat(self.by_placement(powers), starts)

    def off_terrain(self, model: Model) -> np.ndarray:
        """Which transmitters need an effective height that the terrain model cannot give."""
        return model.terrain & self["needs_ground"] & self.emitters.lacks_ground[self["emitter"]]


def _frame(table: pd.DataFrame, **columns: object) -> pd.DataFrame:
    shared = [
        "id",
        "source_file",
        "source_row",
        "longitude",
        "latitude",
        "frequency_mhz",
        "bandwidth_mhz",
        "polarisation",
    ]
    number = np.arange(len(table))
    defaults = {
        "emitter": number,
        "owner": number,
        "placement": number,
        "span_mhz": table["bandwidth_mhz"].to_numpy(float),
    }
    return table[shared].assign(**(defaults | {"pci": np.nan, "status": "", "needs_ground": True} | columns))


def base_stations(bench: Bench, table: pd.DataFrame) -> Fleet:
    frame = _frame(table, eirp_dbm=table["eirp_dbm"], pci=table["pci"])
    coordinates = frame[["longitude", "latitude"]].to_numpy(float)
    emitters = bench.engine.emitters(
        coordinates, table["height_m"], azimuth_deg=table["azimuth_deg"], patterns=list(table["pattern"])
    )
    return Fleet("base", frame, emitters)


def terminals(bench: Bench, stations: Fleet) -> Fleet:
    """A terminal at each station's site, anywhere in its uplink."""
    terminal = bench.settings.terminal
    frame = stations.frame.assign(
        emitter=np.arange(len(stations)),
        frequency_mhz=uplinks_mhz(bench, stations["frequency_mhz"]),
        bandwidth_mhz=np.minimum(stations["bandwidth_mhz"], terminal.bandwidth_mhz),
        eirp_dbm=terminal.eirp_dbm,
        pci=np.nan,
        polarisation="",
    )
    return Fleet("terminal", frame, bench.engine.emitters(stations.coordinates, terminal.height_m))


def toward(bench: Bench, fleet: Fleet, edges: Edges) -> Fleet:
    """Terminals move up to `terminal.range_km` toward the edges. Other emitters stay where they are."""
    terminal = bench.settings.terminal
    if fleet.subject != "terminal" or terminal.range_km == 0 or not len(edges.ends):
        return fleet
    distances_km, nearest = nearest_points(edges, fleet.coordinates)
    moved_km = np.clip(distances_km - _SHORT_OF_THE_LINE_KM, 0, terminal.range_km)
    places = travelled(fleet.coordinates, GEOD.inv(*fleet.coordinates.T, *nearest.T)[0], moved_km)
    frame = fleet.frame.assign(emitter=np.arange(len(fleet)), longitude=places[:, 0], latitude=places[:, 1])
    return Fleet("terminal", frame, bench.engine.emitters(places, terminal.height_m))


def uplinks_mhz(bench: Bench, downlinks_mhz: np.ndarray) -> np.ndarray:
    distinct, which = np.unique(downlinks_mhz, return_inverse=True)
    return downlinks_mhz + np.array([bench.inputs.plan.uplink_offset_mhz(mhz) for mhz in distinct], float)[which]


def dtt_entries(bench: Bench, country: str, victim: str | None = None) -> Fleet:
    """A country's assignments, and its allotments as reference networks that face the victim: by default, home."""
    facing = victim or bench.inputs.country
    return bench.once(("dtt", country, facing), lambda: _dtt_entries(bench, country, facing))


def _dtt_entries(bench: Bench, country: str, victim: str) -> Fleet:
    entries = bench.inputs.dtt[bench.inputs.dtt["country"] == country]
    table = entries.assign(owner=entries.index, placement=0, azimuth_deg=0.0, status="")
    is_allotment = (table["kind"] == "allotment").to_numpy()
    networks = [reference_transmitters(bench, table.loc[[owner]], victim) for owner in table.index[is_allotment]]
    table = pd.concat([table[~is_allotment], *networks]).sort_values(["owner", "placement"], kind="stable")
    table = table.reset_index(drop=True)
    level_ground = (table["kind"] == "allotment").to_numpy()
    frame = _frame(
        table,
        owner=table["owner"],
        placement=table.groupby(["owner", "placement"]).ngroup(),
        eirp_dbm=table["erp_dbw"] - 30 + DBM_OF_1_KW_ERP,
        status=table["status"],
        needs_ground=~level_ground & table["effective_heights_m"].isna().to_numpy(),
    )
    emitters = bench.engine.emitters(
        frame[["longitude", "latitude"]].to_numpy(float),
        table["height_m"],
        azimuth_deg=table["azimuth_deg"],
        patterns=list(table["pattern"]),
        effective_heights_m=list(table["effective_heights_m"]),
    )
    emitters.lacks_ground[level_ground] = True
    return Fleet("dtt", frame, emitters)
