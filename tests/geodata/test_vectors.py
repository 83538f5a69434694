import json
import zipfile

import geopandas as gpd
import pyproj
import pytest
import shapely

from geodata.errors import InputError
from geodata.formats.vectors import read_vector
from tests.input_files import write

SQUARE = gpd.GeoDataFrame({"iso_a2": ["LT"]}, geometry=[shapely.box(4e5, 6.0e6, 5e5, 6.1e6)], crs="EPSG:3346")


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "gml", "gdb"])
def test_projected_edges_are_densified_before_reprojecting(tmp_path, suffix):
    SQUARE.to_file(tmp_path / f"a.{suffix}", driver="OpenFileGDB" if suffix == "gdb" else None)
    layer = read_vector(tmp_path / f"a.{suffix}")
    longitude, latitude = shapely.get_coordinates(layer.geometry).T
    assert (layer.crs.to_epsg(), layer["iso_a2"].tolist()) == (4326, ["LT"])
    assert max(pyproj.Geod(ellps="WGS84").line_lengths(longitude, latitude)) < 501
    assert longitude.max() == pytest.approx(24)  # the grid's central meridian


def test_a_shapefile_without_a_crs_needs_one_stated(tmp_path):
    SQUARE.to_file(tmp_path / "a.shp")
    with pytest.raises(InputError, match="but the `crs` option says"):
        read_vector(tmp_path / "a.shp", crs="EPSG:2180")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match="no CRS"):
        read_vector(tmp_path / "a.shp")
    assert read_vector(tmp_path / "a.shp", crs="EPSG:3346").total_bounds[2] == pytest.approx(24)


def test_geojson_in_metres_is_not_taken_for_degrees(tmp_path):
    with pytest.raises(InputError, match="no CRS"):
        read_vector(write(tmp_path, shapely.to_geojson(SQUARE.geometry[0])))


def test_a_misspelt_feature_is_not_dropped_silently(tmp_path):
    text = SQUARE.to_crs(4326).to_json().replace('"Feature"', '"feature"')
    with pytest.raises(InputError, match="row 1: This is not a feature"):
        read_vector(write(tmp_path, text))


def test_a_zipped_shapefile_reads(tmp_path):
    SQUARE.to_file(tmp_path / "a.shp")
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"folder/{part.name}")
    assert len(read_vector(tmp_path / "z.zip")) == 1


def test_one_of_several_layers_must_be_named(tmp_path):
    for name in ("first", "second"):
        SQUARE.assign(name=name).to_file(tmp_path / "a.gpkg", layer=name)
    with pytest.raises(InputError, match="first, second"):
        read_vector(tmp_path / "a.gpkg")
    assert read_vector(tmp_path / "a.gpkg", "second")["name"].tolist() == ["second"]


@pytest.mark.parametrize("name", ["a #1.gpkg", "a!b.gpkg", "a;b.gpkg", "Šakiai.gpkg"])
def test_any_file_name_reads(tmp_path, name):
    SQUARE.to_file(tmp_path / "plain.gpkg")
    assert len(read_vector((tmp_path / "plain.gpkg").rename(tmp_path / name))) == 1


@pytest.mark.parametrize(
    "content",
    [
        "<OGRVRTDataSource><OGRVRTLayer name='a'/></OGRVRTDataSource>",
        json.dumps({"type": "gdal_streamed_alg", "command_line": "gdal vector pipeline ! read a.gpkg"}),
        json.dumps({"type": "FeatureCollection", "features": [], "crs": {"type": "link", "properties": {}}}),
    ],
)
def test_files_that_point_elsewhere_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="never fetched"):
        read_vector(write(tmp_path, content, "a.geojson"))
