"""Vector layers in any CRS, read from this machine alone.

GDAL follows links in some formats, so only the kinds that `detect` knows by content are handed to it.
"""

import json
import re
import shutil
import sqlite3
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geodata import limits
from geodata.errors import InputError, Problem
from geodata.formats.detect import VECTOR_FORMATS, format_of
from geodata.geodesy import densified
from geodata.text import read_text

_EDGE_M = 500.0
_EARTH_RADIUS_M = 6_400_000.0  # rounded up, so that a step in degrees is never too long
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".mid", ".dat", ".map", ".id", ".xsd")
_KML_OWN_FIELDS = ["timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility"]
_CRS_FIX = 'Set the `crs` option to a code such as "EPSG:3346".'
_READ_ERRORS = (DataSourceError, DataLayerError, shapely.errors.ShapelyError, pyproj.exceptions.ProjError)


def read_vector(
    path: Path,
    layer: str | None = None,
    crs: str | None = None,
    *,
    encoding: str | None = None,
    label: str = "",
) -> gpd.GeoDataFrame:
    """A layer in EPSG:4326. Edges are cut to at most 500 m before reprojecting, to keep their course.

    `crs` stands in for a CRS that the file lacks. `encoding` is that of a Shapefile or GeoJSON.
    """
    label = label or path.name
    try:
        with warnings.catch_warnings(), _opened(path, encoding, label) as (kind, dataset):
            warnings.simplefilter("ignore")  # GDAL's remarks on rings and field types
            options: dict[str, Any] = {"DOWNLOAD_SCHEMA": "NO", "WRITE_GFS": "NO"} if kind == "gml" else {}
            if kind == "shapefile":
                options["encoding"] = encoding
            names = [layer] if kind == "gml" else _layers(dataset, layer, kind, label)
            parts = [_read_layer(dataset, name, options, label) for name in names]
        frame = pd.concat(parts, ignore_index=True)
        if kind == "kml":
            frame = frame.drop(columns=[*_KML_OWN_FIELDS, "drawOrder", "icon"], errors="ignore")
            # A placemark's own id gives way to one in its data, which GDAL calls "id2".
            frame = frame.rename(columns={"id": "placemark_id", "id2": "id", "ID2": "id"})
        return _in_wgs84(frame, crs, label)
    except InputError:
        raise
    except (*_READ_ERRORS, sqlite3.Error, ValueError, RecursionError, OSError) as error:
        fix = "Export it again, as a GeoPackage for example."
        raise InputError(Problem(f"The layer cannot be read ({error}).", fix, label)) from error


def parse_crs(crs: str, label: str) -> pyproj.CRS:
    """The CRS that the user names, which must be a geographic or a projected one."""
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(Problem(f'The CRS "{crs}" is unknown.', _CRS_FIX, label)) from error
    if not (parsed.is_geographic or parsed.is_projected):
        raise InputError(Problem(f'The CRS "{crs}" does not give places on a map.', _CRS_FIX, label))
    return parsed


@contextmanager
def _opened(path: Path, encoding: str | None, label: str) -> Iterator[tuple[str, Path | bytes]]:
    """The format and what to hand to GDAL, once the file is known to be within limits and free of links."""
    kind = format_of(path, label)
    if kind not in VECTOR_FORMATS:
        fix = "Give a GeoPackage, GeoJSON, Shapefile, KML, GML, FlatGeobuf, MapInfo file or file geodatabase."
        raise InputError(Problem("This is not a vector layer in a known format.", fix, label))
    if kind == "geodatabase":
        limits.check_bytes(sum(part.stat().st_size for part in path.iterdir()), label)
        yield kind, path.resolve()
    elif kind == "zip":
        with (
            tempfile.TemporaryDirectory() as folder,
            _opened(_unpack(path, Path(folder), label), encoding, label) as inner,
        ):
            yield inner
    elif kind == "json":
        text = read_text(path, encoding or "utf-8", label=label)
        content = json.loads(text, object_hook=lambda item: _unlinked(item, label))
        _check_features(content, label)
        yield kind, json.dumps(content).encode("ascii")
    elif kind == "kml":
        yield kind, path.read_bytes()
    else:
        parts = [
            path,
            *(p for p in path.parent.iterdir() if p.stem == path.stem and p.suffix.lower() in _SIDECARS),
        ]
        limits.check_bytes(sum(part.stat().st_size for part in set(parts)), label)
        _check_links(path, kind, label)
        if re.search(r"[!;]", str(path.resolve())):  # pyogrio would split the path there, as it does a URL
            with tempfile.TemporaryDirectory() as folder:
                copies = [shutil.copyfile(part, Path(folder, f"layer{part.suffix}")) for part in parts]
                yield kind, copies[0]
        else:
            yield kind, path.resolve()


def _link_error(label: str) -> InputError:
    fix = "Export the layer itself, with its CRS, as a GeoPackage for example."
    return InputError(Problem("The file links to other data, which is never fetched.", fix, label))


def _unlinked(item: dict[str, Any], label: str) -> dict[str, Any]:
    for key, value in item.items():
        if key.lower() == "crs" and isinstance(value, dict):
            kinds = [str(kind).lower() for name, kind in value.items() if name.lower() == "type"]
            if any(kind.startswith(("link", "url")) for kind in kinds):
                raise _link_error(label)
    return item


def _check_features(content: dict[str, Any], label: str) -> None:
    """GDAL passes over a GeoJSON feature whose type is misspelt, and says nothing."""
    features = content.get("features")
    if content.get("type") == "FeatureCollection" and isinstance(features, list):
        for number, feature in enumerate(features, start=1):
            if not isinstance(feature, dict) or feature.get("type") != "Feature":
                raise InputError(Problem("This is not a feature.", 'Give it "type": "Feature".', label, number))


def _check_links(path: Path, kind: str, label: str) -> None:
    if kind == "mapinfo" and re.search(r"/vsi|isseamless|open\s+table", read_text(path, label=label), re.I):
        raise _link_error(label)
    elif kind == "sqlite":
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            schema = " ".join(str(sql) for (sql,) in database.execute("SELECT sql FROM sqlite_master"))
        if re.search("VirtualOGR", schema, re.I):
            raise _link_error(label)


def _unpack(path: Path, folder: Path, label: str) -> Path:
    """The one layer of a zipped Shapefile or GeoPackage, or of a KMZ, unpacked under a name of our own."""
    limits.check_archive(path, label)
    with zipfile.ZipFile(path) as archive:
        members = {name: Path(name) for name in archive.namelist() if not name.startswith("__MACOSX")}
        layers = [m for m in members.values() if m.suffix.lower() in (".shp", ".kml", ".gpkg", ".geojson")]
        if len(layers) != 1:
            message = f"The archive holds {len(layers)} vector layers, not one."
            raise InputError(Problem(message, "Unpack it, and name the file to read.", label))
        for name, member in members.items():
            suffix = member.suffix.lower()
            if member == layers[0] or (member.stem == layers[0].stem and suffix in _SIDECARS):
                (folder / f"layer{suffix}").write_bytes(archive.read(name))
    unpacked = folder / f"layer{layers[0].suffix.lower()}"
    if format_of(unpacked, label) == "zip":
        raise InputError(Problem("The archive holds another archive.", "Unpack it.", label))
    return unpacked


def _layers(dataset: Path | bytes, layer: str | None, kind: str, label: str) -> list[Any]:
    listed = pyogrio.list_layers(dataset)
    names = [name for name, geometry in listed if geometry]
    if layer in names:
        return [layer]
    if layer is None and names and (len(names) == 1 or kind == "kml"):  # a KML's folders are one layer
        return [place for place, (_, geometry) in enumerate(listed) if geometry]
    if not names:
        raise InputError(Problem("The file has no layer with geometry.", "Export it again.", label))
    message = f'There is no layer "{layer}".' if layer else "The file has several layers."
    raise InputError(Problem(message, f"Name the one to read: {', '.join(names)}.", label))


def _read_layer(dataset: Path | bytes, name: Any, options: dict[str, Any], label: str) -> gpd.GeoDataFrame:
    info = pyogrio.read_info(dataset, layer=name, force_feature_count=True, **options)
    limits.check_shape(info["features"], len(info["fields"]), label)
    frame = pyogrio.read_dataframe(dataset, layer=name, force_2d=True, on_invalid="fix", **options)
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(Problem("The layer has no geometry.", "Export it again.", label))
    return frame


def _in_wgs84(frame: gpd.GeoDataFrame, crs: str | None, label: str) -> gpd.GeoDataFrame:
    own = frame.crs
    if own is not None and (own.name.lower().startswith("undefined") or own.is_engineering):
        own = None
    if own is not None and own.is_geographic and not _are_degrees(frame):
        own = None  # GeoJSON claims WGS84 whatever it holds
    stated = parse_crs(crs, label) if crs else None
    if own is None and stated is None:
        raise InputError(Problem("The layer has no CRS, or none that fits its coordinates.", _CRS_FIX, label))
    if own and stated and not own.equals(stated, ignore_axis_order=True) and own.to_epsg() != stated.to_epsg():
        message = f'The layer is in {own.name}, but the `crs` option says "{crs}".'
        raise InputError(Problem(message, "Remove the option, or correct the file.", label))
    frame = frame.set_crs(own or stated, allow_override=True)
    if not frame.crs.equals("EPSG:4326", ignore_axis_order=True):
        unit = frame.crs.axis_info[0].unit_conversion_factor  # to metres, or to radians
        step = _EDGE_M / unit / (_EARTH_RADIUS_M if frame.crs.is_geographic else 1.0)
        if not np.nansum(shapely.length(frame.geometry.array)) / step <= limits.MAX_CELLS:
            message = f"At a point every {_EDGE_M:.0f} m the outlines pass the limit of {limits.MAX_CELLS:,}."
            raise InputError(Problem(message, "Check the CRS, or clip the layer.", label))
        frame = frame.set_geometry(densified(frame.geometry.to_numpy(), step), crs=frame.crs)
    frame = frame.to_crs("EPSG:4326")
    if not _are_degrees(frame):
        raise InputError(Problem("The coordinates do not fit the CRS.", _CRS_FIX, label))
    return frame


def _are_degrees(frame: gpd.GeoDataFrame) -> bool:
    return bool((np.abs(shapely.get_coordinates(frame.geometry.array)) <= (360.0, 90.001)).all())
