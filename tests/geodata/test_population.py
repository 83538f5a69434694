import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geodata import bundled
from geodata.geodesy import projected
from geodata.population import Population, read_population, write_population

COUNTS = np.random.default_rng(4).integers(0, 500, (12, 10)).astype(float)
GRID = rasterio.Affine(1000, 0, 5_200_000, 0, -1000, 3_612_000)
ALL_OF_IT = (5_100_000, 3_500_000, 5_300_000, 3_700_000)


def raster(path, counts=COUNTS, crs="EPSG:3035", transform=GRID, nodata=None):
    with rasterio.open(path, "w", "GTiff", *counts.shape[::-1], 1, crs, transform, "float64", nodata) as file:
        file.write(counts, 1)
    return path


@given(st.lists(st.tuples(st.integers(-30, 130), st.integers(-30, 150)), min_size=1, max_size=4), st.integers(1, 40))
def test_cut_cells_count_by_their_share(points, radius):
    centres = shapely.multipoints([GRID @ (x / 10, y / 10) for x, y in points])
    area = centres.buffer(100 * radius, quad_segs=3).difference(centres.buffer(40 * radius, cap_style="square"))
    rows, columns = np.indices(COUNTS.shape)
    cells = shapely.box(*(GRID @ (columns, rows + 1)), *(GRID @ (columns + 1, rows)))
    shares = shapely.area(shapely.intersection(cells, area)) / 1e6
    residents, covered = Population(COUNTS, GRID).within(area)
    assert residents == pytest.approx((shares * COUNTS).sum(), abs=1e-5)
    assert covered == pytest.approx(shares.sum() * 1e6 / area.area, abs=1e-6)


@pytest.mark.parametrize(
    ("crs", "size", "turn"), [(4326, 0.01, 0), (4326, 0.0003, 0), (3346, 1000, 0), (3857, 700, 20), (3035, 500, 30)]
)
def test_sum_and_place_are_preserved_in_any_crs(tmp_path, crs, size, turn):
    x, y = pyproj.Transformer.from_crs(3035, crs, always_xy=True).transform(GRID.c, GRID.f)
    transform = rasterio.Affine(size, 0, x, 0, -size, y) @ rasterio.Affine.rotation(turn)
    population = read_population(raster(tmp_path / "p.tif", crs=f"EPSG:{crs}", transform=transform), ALL_OF_IT)
    assert population.within(shapely.box(*ALL_OF_IT))[0] == pytest.approx(COUNTS.sum(), rel=1e-9)
    if size > 0.001:
        back = pyproj.Transformer.from_crs(crs, 3035, always_xy=True)
        inner = shapely.Polygon([back.transform(*transform @ cell) for cell in [(2, 2), (8, 2), (8, 9), (2, 9)]])
        assert population.within(inner) == (pytest.approx(COUNTS[2:9, 2:8].sum(), rel=0.03), pytest.approx(1))


@pytest.mark.parametrize(("nodata", "covered"), [(-1, 0.5), (0, 1.0)])
def test_cells_without_a_figure_are_not_covered_unless_marked_by_zero(tmp_path, nodata, covered):
    counts = np.where(np.arange(10) < 5, COUNTS + 1, nodata)
    population = read_population(raster(tmp_path / "p.tif", counts, nodata=nodata))
    whole = shapely.box(*rasterio.transform.array_bounds(12, 10, GRID))
    assert population.within(whole) == pytest.approx((counts[:, :5].sum(), covered))


def test_raster_of_another_place_covers_nothing(tmp_path):
    bounds = (3_000_000, 2_000_000, 3_100_000, 2_100_000)
    assert read_population(raster(tmp_path / "p.tif"), bounds).within(shapely.box(*bounds)) == (0, 0)


def test_written_grid_reads_back_unchanged(tmp_path):
    counts = np.where(COUNTS > 100, COUNTS / 7, np.nan)
    write_population(Population(counts, GRID), tmp_path / "p.tif")
    again = read_population(tmp_path / "p.tif")
    np.testing.assert_array_equal(again.counts, counts)
    assert again.transform == GRID


def test_census_gives_lithuanias_residents(shared):
    """The reference counts whole cells; those that the border cuts count here by their share."""
    home = projected(bundled.countries().set_index("iso_a2").geometry["LT"])
    population = read_population(shared / "geo/test-only/baltic_pop_census2021_1km.tif", home.bounds)
    assert population.within(home) == (pytest.approx(2_809_119, rel=0.002), pytest.approx(1, abs=1e-4))
