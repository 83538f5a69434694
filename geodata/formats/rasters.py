"""Opening a GDAL raster from a local file, and from nowhere else."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import rasterio
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from geodata.errors import InputError, Problem

# Services, and catalogues whose members cannot be checked before GDAL fetches them.
_REMOTE_DRIVERS = frozenset(
    {"DAAS", "EEDA", "EEDAI", "GDALG", "GeoRaster", "GTI", "HTTP", "JPIPKAK", "KMLSUPEROVERLAY", "MRF"}
    | {"NGW", "OGCAPI", "PLMOSAIC", "PostGISRaster", "STACIT", "STACTA", "WCS", "WMS", "WMTS"}
)
_SERVICE_MARKS = (b"<GDAL_WMS", b"<GDAL_WMTS", b"<WCS_GDAL", b"Capabilities", b"<TileMap", b"stac_version")
_VRT_SOURCE_TAGS = ("sourcefilename", "sourcedataset", "dempath")
_HEADER_BYTES = 2048
_MOST_VRT_BYTES = 100_000_000
_SAVE_LOCALLY = "The network is never used: save the data as a local GeoTIFF."


@contextmanager
def open_raster(path: Path, label: str = "") -> Iterator[DatasetReader]:
    """The georeferenced raster at `path`. A failure, also while reading it, is an `InputError` on `label`."""
    path = Path(path)
    label = label or path.name

    def refusal(message: str, fix: str) -> InputError:
        return InputError(Problem(message, fix, label))

    if not path.exists():
        raise refusal("The file does not exist.", "Check the path.")
    try:
        # GDAL's network file systems may open only the file named here, which no URL matches.
        with rasterio.Env(CPL_VSIL_CURL_ALLOWED_FILENAME="none") as env:
            drivers = [name for name in env.drivers() if name not in _REMOTE_DRIVERS]
            _require_local(path, label, drivers, set())
            with _open(path, drivers) as dataset:
                if dataset.count == 0:
                    raise refusal("The file holds no single raster.", "Export the layer as a GeoTIFF.")
                if not dataset.crs:
                    raise refusal(
                        "The raster has no coordinate reference system (CRS).",
                        "Assign the one it is in, as with gdal_edit -a_srs.",
                    )
                if dataset.transform.is_identity or dataset.transform.is_degenerate:
                    raise refusal("The raster is not placed on the ground.", "Georeference it in a GIS.")
                yield dataset
    except (RasterioError, CRSError, OSError, ElementTree.ParseError) as error:
        cause = str(error.__cause__ or error).replace(str(path.resolve()), path.name).rstrip(".")
        raise refusal(
            f"The file cannot be read as a raster ({cause}).", "Give a complete GeoTIFF or other GDAL raster."
        ) from error


def _open(path: Path, drivers: list[str]) -> DatasetReader:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return DatasetReader(str(path.resolve()), driver=drivers)


def _require_local(path: Path, label: str, drivers: list[str], seen: set[Path]) -> None:
    """Refuse a service description, and a VRT that leads to anything but local rasters."""
    seen.add(path.resolve())
    if not path.is_file():
        return
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES).partition(b"\0")[0]
    if any(mark in header for mark in _SERVICE_MARKS):
        raise InputError(Problem(f"{path.name} describes an online service.", _SAVE_LOCALLY, label))
    if b"<VRTDataset" not in header:
        return
    if path.stat().st_size > _MOST_VRT_BYTES:
        limit = f"{path.name} is over the limit of {_MOST_VRT_BYTES // 10**6} MB for a VRT."
        raise InputError(Problem(limit, "Give the folder of its tiles.", label))
    for name, source, is_raw in _vrt_sources(path):
        if "://" in name or name.startswith(("/vsi", "//", "\\\\")) or not source.exists():
            message = f'{path.name} points to "{name}", which is not a local file.'
            raise InputError(Problem(message, _SAVE_LOCALLY, label))
        if source.resolve() not in seen and not is_raw:
            _require_local(source, label, drivers, seen)
            _open(source, drivers).close()


def _vrt_sources(path: Path) -> Iterator[tuple[str, Path, bool]]:
    """Each source of a VRT: its name as written, its path, and whether it is headerless binary."""
    for parent in ElementTree.parse(path).iter():
        is_raw = parent.get("subClass") == "VRTRawRasterBand"
        for element in parent:
            if element.tag.rpartition("}")[2].lower() in _VRT_SOURCE_TAGS:
                name = (element.text or "").strip()
                attributes = {key.lower(): value for key, value in element.attrib.items()}
                is_relative = attributes.get("relativetovrt", "1" if is_raw else "0") != "0"
                yield name, path.parent / name if is_relative else Path(name), is_raw
