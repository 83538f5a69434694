import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import pyogrio
import pytest
import shapely

from geodata.formats.geopackage import write_geopackage
from geodata.formats.kml import KmlFolder, KmlStyle, write_kml

RING = shapely.box(20, 50, 23, 53).difference(shapely.box(21, 51, 22, 52))
AREAS = gpd.GeoDataFrame({"name": ["A & <b>\x01"], "kind": ["k"], "area_km2": [2.5]}, geometry=[RING], crs=4326)


def test_geopackage_keeps_empty_layers_and_styles_and_is_reproducible(tmp_path):
    points = AREAS.iloc[:0].copy()
    points.attrs["geometry_type"] = "Point"
    for name in ("a.gpkg", "b.gpkg"):
        layers = {"areas": AREAS, "none": AREAS.iloc[:0], "points": points}
        write_geopackage(layers, tmp_path / name, styles={"areas": "<qgis/>"}, description="Invented")
    path = tmp_path / "a.gpkg"
    assert path.read_bytes() == (tmp_path / "b.gpkg").read_bytes()
    kinds = {"areas": "Polygon", "none": "MultiPolygon", "points": "Point", "layer_styles": None}
    assert dict(pyogrio.list_layers(path)) == kinds
    assert list(pyogrio.read_info(path, layer="none")["ogr_types"]) == ["OFTString", "OFTString", "OFTReal"]
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
        assert database.execute("SELECT f_table_name, styleQML FROM layer_styles").fetchall() == [("areas", "<qgis/>")]


def test_geopackage_that_cannot_be_written_is_an_os_error(tmp_path):
    with pytest.raises(OSError, match=r"a\.gpkg"):
        write_geopackage({"areas": AREAS}, tmp_path / "absent" / "a.gpkg")


def test_kml_keeps_holes_and_colours_and_makes_markup_text(tmp_path):
    path = tmp_path / "a.kml"
    write_kml([KmlFolder("f", AREAS, "name", "kind")], path, styles={"k": KmlStyle("#112233", "", 1)}, title="T")
    assert gpd.read_file(path).geometry[0].equals(RING)
    root = ElementTree.parse(path)
    assert root.find(".//{*}PolyStyle/{*}color").text.endswith("332211")
    assert root.find(".//{*}Placemark/{*}name").text == "A &amp; &lt;b&gt; "
