import socket

import numpy as np
import pytest
import rasterio

from geodata.errors import InputError
from geodata.formats.rasters import open_raster

VRT = """<VRTDataset rasterXSize="200" rasterYSize="200"><SRS>EPSG:4326</SRS>
<GeoTransform>24, 0.001, 0, 55, 0, -0.001</GeoTransform><VRTRasterBand dataType="Int16" band="1">
<SimpleSource><SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource>
</VRTRasterBand></VRTDataset>"""


@pytest.fixture
def tile(tmp_path):
    path, corner = tmp_path / "a.tif", rasterio.Affine(0.001, 0, 24, 0, -0.001, 55)
    with rasterio.open(path, "w", "GTiff", 200, 200, 1, "EPSG:4326", corner, "int16") as dataset:
        dataset.write(np.full((200, 200), 5, "int16"), 1)
    return path


def read(path):
    with open_raster(path, "the layer") as dataset:
        return dataset.read(1)


def test_a_vrt_of_local_files_is_read(tile):
    tile.with_suffix(".vrt").write_text(VRT.format("a.tif"), encoding="utf-8")
    assert (read(tile.with_suffix(".vrt")) == 5).all()


def test_missing_and_truncated_files_are_input_errors(tile):
    with pytest.raises(InputError, match="the layer: The file does not exist"):
        read(tile.with_name("b.tif"))
    tile.write_bytes(tile.read_bytes()[:3000])
    with pytest.raises(InputError, match="the layer: The file cannot be read"):
        read(tile)


@pytest.mark.parametrize(
    "inner",
    [
        VRT.format("/vsicurl/URL/a.tif"),
        VRT.format("URL/a.tif"),
        "<GDAL_WMTS><GetCapabilitiesUrl>URL</GetCapabilitiesUrl></GDAL_WMTS>",
    ],
)
@pytest.mark.parametrize("name", ["inner.vrt", "outer.vrt"])
def test_a_raster_that_points_to_a_url_is_refused_without_a_connection(tmp_path, monkeypatch, inner, name):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}"
        (tmp_path / "inner.vrt").write_text(inner.replace("URL", url), encoding="utf-8")
        (tmp_path / "outer.vrt").write_text(VRT.format("inner.vrt"), encoding="utf-8")
        with pytest.raises(InputError, match="network is never used"):
            read(tmp_path / name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
