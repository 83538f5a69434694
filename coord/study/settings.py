"""The tables of the study file, but for its rules. `docs/study-file.md` describes every key."""

import datetime
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from coord.annex.settings import AnnexSettings
from coord.mitigation.settings import MitigationSettings
from coord.notification.settings import NotificationSettings
from coord.outputs.settings import OutputSettings
from coord.study.keys import Countries, Country, Table, listed

FORMAT_VERSION = 1


class About(Table):
    title: str = ""
    country: Country
    date: datetime.date | None = None
    treat_as_member_states: Countries = ()
    treat_as_third_countries: Countries = ()
    notice: str = ""
    format_version: Annotated[int, Field(ge=1, le=FORMAT_VERSION)] = FORMAT_VERSION

    @model_validator(mode="after")
    def _decides_each_country_once(self) -> Self:
        if both := set(self.treat_as_member_states) & set(self.treat_as_third_countries):
            raise ValueError(f"{', '.join(sorted(both))} is both a Member State and a third country. Keep one.")
        return self


class File(Table):
    """A path, or a table that also says how to read it."""

    path: Annotated[str, Field(min_length=1)]
    credit: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value


class VectorFile(File):
    layer: str | None = None
    crs: str | None = None


class RegionsFile(VectorFile):
    name_column: str | None = None


class TableFile(File):
    sheet: str | None = None
    encoding: str | None = None
    crs: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)


_TableFiles = Annotated[tuple[TableFile, ...], BeforeValidator(listed)]


class Layers(Table):
    stations: _TableFiles = ()
    dtt: _TableFiles = ()
    protected_sites: _TableFiles = ()
    antennas: File | None = None
    borders: VectorFile | None = None
    sea: VectorFile | None = None
    terrain: File | None = None
    clutter: File | None = None
    regions: RegionsFile | None = None
    population: File | None = None


class StationDefaults(Table):
    eirp_dbm: Annotated[float, Field(ge=-20, le=85)] | None = None
    height_m: Annotated[float, Field(gt=0, le=1000)] | None = None
    frequency_mhz: Annotated[float, Field(ge=790, le=862)] | None = None
    bandwidth_mhz: Annotated[float, Field(gt=0, le=72)] | None = None
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    beamwidth_deg: Annotated[float, Field(gt=0, le=360)] | None = None
    vertical_beamwidth_deg: Annotated[float, Field(gt=0, le=90)] | None = None
    gain_dbi: Annotated[float, Field(ge=0, le=30)] | None = None
    tilt_deg: Annotated[float, Field(ge=-30, le=30)] | None = None
    electrical_tilt_deg: Annotated[float, Field(ge=-30, le=30)] | None = None
    antenna_count: Annotated[int, Field(ge=1, le=64)] | None = None


class ReferenceStation(Table):
    height_m: Annotated[float, Field(ge=1, le=1000)] = 30
    bandwidth_mhz: Annotated[float, Field(ge=5, le=70, multiple_of=5)] = 5


class Terminal(Table):
    eirp_dbm: Annotated[float, Field(ge=-20, le=60)] = 23
    height_m: Annotated[float, Field(ge=1, le=100)] = 1.5
    bandwidth_mhz: Annotated[float, Field(gt=0, le=5)] = 5
    range_km: Annotated[float, Field(ge=0, le=100)] = 0


class Grid(Table):
    resolution_m: Annotated[float, Field(gt=0, le=50_000)] = 1000


class Sampling(Table):
    spacing_m: Annotated[float, Field(ge=10, le=10_000)] = 100
    area_spacing_m: Annotated[float, Field(ge=250, le=20_000)] = 2000
    border_gap_m: Annotated[float, Field(ge=0, le=5000)] = 500


class Deviation(Table):
    reduced_power_dbm: Annotated[float, Field(ge=0, le=90)] = 56
    block_unavailable_dbm: Annotated[float, Field(ge=-50, le=90)] = 36
    class_width_db: Annotated[float, Field(ge=1)] = 5
    sum_stations: Annotated[float, Field(ge=1)] = 1
    needed_sites_per_100km2: Annotated[float, Field(ge=0)] = 1

    @model_validator(mode="after")
    def _thresholds_rise(self) -> Self:
        if self.block_unavailable_dbm >= self.reduced_power_dbm:
            raise ValueError("block_unavailable_dbm must be under reduced_power_dbm. Lower it.")
        return self

    @property
    def classes_dbm(self) -> list[tuple[float, float]]:
        """The power classes between the two thresholds, from the lowest up."""
        edges = [self.block_unavailable_dbm]
        while edges[-1] < self.reduced_power_dbm:
            edges.append(min(edges[-1] + self.class_width_db, self.reduced_power_dbm))
        return list(pairwise(edges))


class P1812(Table):
    delta_n: Annotated[float, Field(gt=0, lt=157)] = 45
    n0: Annotated[float, Field(ge=250, le=450)] = 325


class Settings(Table):
    study: About
    layers: Layers = Layers()
    station_defaults: StationDefaults = StationDefaults()
    reference_station: ReferenceStation = ReferenceStation()
    terminal: Terminal = Terminal()
    grid: Grid = Grid()
    sampling: Sampling = Sampling()
    deviation: Deviation = Deviation()
    p1812: P1812 = P1812()
    annex: AnnexSettings = AnnexSettings()
    notification: NotificationSettings = NotificationSettings()
    output: OutputSettings = OutputSettings()
    mitigation: MitigationSettings = MitigationSettings()
