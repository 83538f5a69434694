"""What a map shows: the layers of one run, as its caller hands them over."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

GRID_CRS = "EPSG:3035"
BARRED_DBM = -99.0
UNLIMITED_DBM = 199.0
EVERY_BLOCK = "all"


def _layer(columns: str) -> Any:
    def empty() -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(columns=columns.split(), geometry=[], crs="EPSG:4326")

    return field(default_factory=empty)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """Everything that the web map and the sheets can draw. Only `home` is required.

    Layers are GeoDataFrames in EPSG:4326, and any may be left out. Columns other than those named here are
    ignored and never reach an output. Text is shown as given, so for a Lithuanian sheet pass `title`,
    `notice`, `parameters` and `credits` in Lithuanian (`dataclasses.replace`).
    """

    home: str
    """ISO alpha-2 code of the administration's country."""
    title: str = ""
    date: datetime.date | None = None
    notice: str = ""
    """A caution, such as that the data is invented. Every map shows it in a banner."""
    parameters: Sequence[str] = ()
    """A line for each assumption: the reference station, thresholds, unverified figures."""
    credits: Sequence[str] = ()
    """Data credits beyond those of the bundled borders and towns."""

    countries: gpd.GeoDataFrame = _layer("iso_a2")
    """The study's own borders. The bundled layer supplies every country that is missing here."""
    third_countries: Sequence[str] = ()
    regions: gpd.GeoDataFrame = _layer("name")

    blocks: Sequence[str] = ()
    """Block names in band order, like "791-796"."""
    unavailable_dbm: float = 36.0
    reduced_dbm: float = 56.0
    class_edges_dbm: Sequence[float] = (36.0, 41.0, 46.0, 51.0, 56.0)

    transform: Sequence[float] = (1.0, 0.0, 0.0, 0.0, -1.0, 0.0)
    """The rasters' north-up affine transform (an `affine.Affine`), from cell corners to `GRID_CRS`."""
    permitted: Mapping[str, np.ndarray] = field(default_factory=dict)
    """dBm/5 MHz by block: NaN outside home, `BARRED_DBM` or `UNLIMITED_DBM` where no figure applies."""
    incoming: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Foreign DTT in dB(µV/m) by band name, on the same grid."""

    deviation_areas: gpd.GeoDataFrame = _layer(
        "area_id third_country block deviation annex_clause rule_ids area_km2 population"
    )
    """`block` may be `EVERY_BLOCK`. `deviation` is reduced_power, block_unavailable, stricter_mask or
    terminal_limit."""
    power_classes: gpd.GeoDataFrame = _layer("third_country block min_eirp_dbm max_eirp_dbm")
    coordination_zones: gpd.GeoDataFrame = _layer("neighbour block effect rule_ids area_km2")
    """`effect` is trigger or limit."""
    unchecked_areas: gpd.GeoDataFrame = _layer("reason")

    border_lines: gpd.GeoDataFrame = _layer("rule_id neighbour line_km margin_db")
    """Short pieces of borders and x km lines. `margin_db` is NaN where nothing reaches."""
    dtt: gpd.GeoDataFrame = _layer("id name country kind channel erp_dbw")
    """Points, and polygons for allotments."""
    service_areas: gpd.GeoDataFrame = _layer("id country channel")
    protected_sites: gpd.GeoDataFrame = _layer("id name country type")

    stations: gpd.GeoDataFrame = _layer(
        "station_id name operator verdict margin_db max_eirp_dbm rule_id reason azimuth_deg "
        "frequency_mhz bandwidth_mhz eirp_dbm proposal"
    )
    """A point per sector; ids may repeat. `verdict` is clear, coordinate, exceeds or unchecked, and any other
    value is drawn as unchecked. `proposal` is the best mitigation in words, or ""."""
    checks: pd.DataFrame = _layer(
        "station rule_id neighbour verdict field_dbuv_m limit_dbuv_m margin_db margin_km distance_km "
        "worst_longitude worst_latitude status note"
    )
    """`station` is a row position in `stations`, so renumber it after filtering them. `status` is "",
    "secondary" or "unverified". No geometry is needed."""

    @property
    def block_names(self) -> list[str]:
        """`blocks`, followed by any other block that a layer names."""
        layers = (self.deviation_areas, self.coordination_zones, self.power_classes)
        named = {*self.permitted, *(block for layer in layers for block in layer["block"])}
        return [*self.blocks, *sorted(named - {*self.blocks, EVERY_BLOCK})]

    @property
    def edges_dbm(self) -> list[float]:
        """The class edges with both thresholds among them, rising."""
        return sorted({*self.class_edges_dbm, self.unavailable_dbm, self.reduced_dbm})
