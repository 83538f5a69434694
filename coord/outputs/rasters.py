"""The rasters, as Cloud Optimized GeoTIFF, each with the style that QGIS looks for beside it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio import Affine
from rasterio.io import MemoryFile
from rasterio.windows import Window

from coord.assessment.areas.survey import Areas
from coord.jit import in_parallel
from coord.outputs.workers import spare_cores
from coord.study.inputs import Inputs
from geodata.rounding import rounded_down, rounded_up
from maps import qgis
from maps.scene import AMPLE_DBM, BARRED_DBM, GRID_CRS, UNLIMITED_DBM

NODATA = -9999.0
_STEPS_PER_DB = 128  # a power of two, so that the files compress well
_AT_ONCE = 2  # files, each of which GDAL holds whole
_ROWS_AT_ONCE = 128
_Band = Callable[[slice], np.ndarray]  # gives some rows


def write_rasters(inputs: Inputs, areas: Areas, folder: Path) -> None:
    folder.mkdir()
    reference, notice = inputs.settings.reference_station, inputs.settings.study.notice
    about = {"title": inputs.title, "date": str(inputs.date)} | ({"notice": notice} if notice else {})

    def write_permitted(block: str) -> None:
        tags = about | {
            "reference_station": f"omnidirectional, {reference.height_m:g} m, {reference.bandwidth_mhz:g} MHz",
            "special_values": f"{BARRED_DBM:g}: the site is barred; {UNLIMITED_DBM:g}: no limit applies",
            "lower_bounds": f"from {AMPLE_DBM:g} up, a value is a lower bound",
        }
        values = areas.permitted[block]
        bands = {
            (f"Permitted e.i.r.p., {block} MHz", "dBm/5 MHz"): lambda rows: rounded_down(values[rows], _STEPS_PER_DB)
        }
        _write(folder / f"permitted_eirp_{block}.tif", areas.transform, values.shape, bands, tags)

    def write_incoming(band: str) -> None:
        values, dominant = areas.incoming[band], areas.dominant[band]
        named = {
            f"entry_{row + 1}": inputs.dtt["id"][row] for row in np.flatnonzero(np.bincount(dominant[dominant >= 0]))
        }
        bands = {
            (f"Foreign DTT, {band} MHz", "dB(uV/m)"): lambda rows: rounded_up(values[rows], _STEPS_PER_DB),
            ("Dominant entry, named in the tag entry_N; 0 for none", ""): lambda rows: np.where(
                np.isnan(values[rows]), np.nan, dominant[rows] + np.float32(1)
            ),
        }
        tags = about | {"basis": areas.incoming_basis} | named
        _write(folder / f"incoming_dtt_{band}.tif", areas.transform, values.shape, bands, tags)

    jobs = [
        *(partial(write_incoming, band) for band in areas.incoming),
        *(partial(write_permitted, block) for block in areas.permitted),
    ]
    list(in_parallel(lambda number, _: jobs[number](), len(jobs), 1, _AT_ONCE))
    deviation = inputs.settings.deviation
    edges_dbm = [*(low for low, _ in deviation.classes_dbm), deviation.reduced_power_dbm]
    styles = {"permitted": qgis.permitted_raster(edges_dbm, deviation.reduced_power_dbm)}
    for kind, style in (styles | {"incoming": qgis.incoming_raster()}).items():
        for raster in list(folder.glob(f"{kind}_*.tif")):
            raster.with_suffix(".qml").write_text(style + "\n", encoding="utf-8", newline="\n")


def _write(
    path: Path, transform: Affine, shape: tuple[int, ...], bands: dict[tuple[str, str], _Band], tags: dict[str, str]
) -> None:
    """Through memory, since GDAL does not always report a full disk."""
    options = {"compress": "deflate", "level": 3, "predictor": "yes", "resampling": "nearest", "nodata": NODATA}
    options["num_threads"] = max((spare_cores() + 1) // _AT_ONCE, 1)
    count, (height, width) = len(bands), shape
    with rasterio.Env(COG_TMP_COMPRESSION="NONE"), MemoryFile() as memory:
        with memory.open(
            driver="COG",
            count=count,
            height=height,
            width=width,
            dtype="float32",
            crs=GRID_CRS,
            transform=transform,
            **options,
        ) as raster:
            for top in range(0, height, _ROWS_AT_ONCE):
                values = np.stack([band(slice(top, top + _ROWS_AT_ONCE)) for band in bands.values()], dtype=np.float32)
                values[np.isnan(values)] = NODATA
                raster.write(values, window=Window(0, top, width, values.shape[1]))
            raster.descriptions, raster.units = zip(*bands, strict=True)
            raster.update_tags(**tags)
        path.write_bytes(memory.read())
