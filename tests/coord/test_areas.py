"""Deviation areas beside a straight border, where each is a strip of known width."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from coord import InputError
from coord.assessment.areas import memory
from coord.assessment.areas.mesh import build_mesh
from coord.assessment.areas.summits import find_summits
from coord.assessment.results import check_stations, run_study
from coord.outputs.notification.edition import full_edition
from coord.outputs.notification.statements import reservations
from coord.outputs.scene import scene_of
from coord.rules.calculation import Calculation
from coord.study.inputs import load_inputs
from coord.wording import wording
from geodata.borders import bundled_borders
from geodata.geodesy import area_km2, to_degrees
from geodata.tables.stations import with_patterns
from tests.studies import (
    BY_TV,
    GEOD,
    HOME,
    NEIGHBOUR,
    dtt_entry,
    flat_field,
    rule,
    west_of_border,
    write_study,
    write_terrain,
)

KM = np.geomspace(0.01, 200, 20_000)


def mapped(folder, text, **layers):
    return run_study(load_inputs(write_study(folder, text, **layers))).areas


def width_km(shape):
    """How far west of the border a shape reaches, halfway along it."""
    return GEOD.inv(shape.intersection(shapely.LineString([(28, 53), (31, 53)])).bounds[0], 53, 30, 53)[2] / 1000


def widths(areas):
    return {(area.block, area.deviation): width_km(area.geometry) for area in areas.deviation_areas.itertuples()}


def reach_km(field_dbuv_m, eirp_dbm, **path):
    return KM[flat_field(KM, **path) + eirp_dbm - 62.15 > field_dbuv_m].max()


@pytest.fixture(scope="module")
def by_tv(tmp_path_factory):
    return mapped(tmp_path_factory.mktemp("by-tv"), BY_TV + "valid_until = 2028-12-31")


def test_contours_have_no_seams_between_their_windows(tmp_path, monkeypatch, by_tv):
    monkeypatch.setattr("coord.assessment.areas.mesh._WINDOW", 12)
    pieced = mapped(tmp_path, BY_TV).deviation_areas
    assert list(pieced["area_km2"]) == pytest.approx(list(by_tv.deviation_areas["area_km2"]), rel=1e-3)
    assert list(pieced.count_geometries()) == list(by_tv.deviation_areas.count_geometries())
    assert not any(part.interiors for part in pieced.explode().geometry)


def test_a_fine_map_is_the_exhaustive_one_to_a_hundredth_of_a_decibel(tmp_path):
    hills = write_terrain(
        tmp_path / "dem.tif", lambda x, y: 100 + 25 * np.sin(23 * x) * np.cos(31 * y), (28.4, 52.2, 31.5, 53.8), 0.02
    )
    text = "[grid]\nresolution_m = 900\n[sampling]\nspacing_m = 2000\n" + BY_TV
    inputs = load_inputs(write_study(tmp_path, text, layers=hills, dtt=[dtt_entry("tv", -30)]))
    fine, true = (run_study(inputs, exhaustive=exhaustive).areas for exhaustive in (False, True))
    for rasters in ("permitted", "incoming"):
        higher_db = getattr(fine, rasters)["801-806"] - getattr(true, rasters)["801-806"]
        assert np.nanmin(higher_db) >= -1e-4 and np.nanmax(higher_db) <= 0.01
    assert np.nanmax(higher_db) > 0  # so the loops for fine maps did run
    assert list(fine.deviation_areas["area_km2"]) == pytest.approx(list(true.deviation_areas["area_km2"]), rel=1e-3)


def test_patches_of_any_size_give_the_same_map(tmp_path, monkeypatch):
    hill = write_terrain(
        tmp_path / "dem.tif",
        lambda x, y: 300 * np.exp(-(((x - 29.6) / 0.05) ** 2 + ((y - 53) / 0.04) ** 2)),
        bounds=(29.2, 52.2, 31.5, 53.8),
    )
    text = (
        "[grid]\nresolution_m = 2000\n" + BY_TV + rule(id="belt", kind="eirp", within_km=30, max_eirp_dbm=45, per_mhz=5)
    )
    layers = {"layers": hill, "dtt": [dtt_entry("tv", -30)]}
    whole = mapped(tmp_path, text, **layers)
    monkeypatch.setattr("coord.assessment.areas.mesh._PATCH", 16)
    pieced = mapped(tmp_path, text, **layers)
    for name in ("permitted", "incoming", "dominant"):
        np.testing.assert_equal(getattr(pieced, name), getattr(whole, name))
    for name in ("deviation_areas", "binding_rules", "unchecked_areas"):
        assert len(getattr(whole, name))
        assert list(getattr(pieced, name)["area_km2"]) == pytest.approx(
            list(getattr(whole, name)["area_km2"]), rel=1e-9
        )


def test_a_grid_too_fine_for_the_memory_is_refused_before_any_computing(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="too many cells"):
        mapped(tmp_path, "[grid]\nresolution_m = 1e-320\n" + BY_TV)
    monkeypatch.setattr(memory, "room_bytes", lambda: 1e9)
    monkeypatch.setattr("coord.assessment.results.Calculation", None)
    with pytest.raises(InputError, match=r"GB of memory.*resolution_m to (\d+) or more") as refusal:
        mapped(tmp_path, "[grid]\nresolution_m = 15\n" + BY_TV)
    advised = refusal.value.problems[0].fix.split()[3]
    memory.refuse_too_fine(load_inputs(write_study(tmp_path, f"[grid]\nresolution_m = {advised}\n" + BY_TV)))


def test_a_fine_grid_is_drawn_by_its_worst_cells(tmp_path, monkeypatch):
    results = run_study(load_inputs(write_study(tmp_path, "[grid]\nresolution_m = 2000\n" + BY_TV)))
    values = results.areas.permitted["801-806"]
    monkeypatch.setattr("coord.outputs.scene._MOST_CELLS_SHOWN", values.size / 8)
    scene = scene_of(results)
    rows, columns = np.nonzero(~np.isnan(values))
    shown = scene.permitted["801-806"][rows // 3, columns // 3]
    assert (shown <= values[rows, columns]).all()
    assert (shown == values[rows, columns]).mean() > 0.08
    assert scene.transform @ (1, 1) == results.areas.transform @ (3, 3)
    assert "The colours show the worst of 3 × 3 cells." in scene.parameters


def test_the_worked_strip(by_tv):
    found = widths(by_tv)
    assert found["801-806", "reduced_power"] == pytest.approx(50.9, abs=0.1)
    assert found["801-806", "block_unavailable"] == pytest.approx(reach_km(25, 36, frequency_mhz=803.5), abs=0.05)
    assert found["796-801", "reduced_power"] == pytest.approx(
        reach_km(25, 56 + 10 * np.log10(3 / 5), frequency_mhz=798.5), abs=0.05
    )
    assert {block for block, _ in found} == {"796-801", "801-806"}
    assert set(by_tv.deviation_areas["valid_until"]) == {"2028-12-31"}
    assert set(by_tv.deviation_areas["annex_clause"]) == {"A.1", "B.1"}


def test_areas_are_valid_meet_the_border_and_do_not_overlap(by_tv):
    unavailable, reduced = by_tv.deviation_areas.query("block == '801-806'").geometry
    assert unavailable.is_valid and reduced.is_valid
    assert HOME.buffer(1e-9).contains(unavailable.union(reduced))
    assert unavailable.buffer(1e-9).contains(shapely.LineString([(30, 52.8), (30, 53.2)]))
    assert area_km2(unavailable.intersection(reduced)) < 1e-6
    assert len(unavailable.union(reduced).buffer(1e-9).interiors) == 0
    on_ellipsoid = abs(GEOD.geometry_area_perimeter(reduced.segmentize(0.005))[0]) / 1e6
    assert by_tv.deviation_areas["area_km2"].iloc[-1] == pytest.approx(on_ellipsoid, rel=1e-5)


def test_power_classes_divide_the_reduced_area(by_tv):
    classes = by_tv.power_classes.query("block == '801-806'")
    assert list(classes["max_eirp_dbm"]) == [41, 46, 51, 56]
    expected = [reach_km(25, dbm, frequency_mhz=803.5) for dbm in classes["max_eirp_dbm"]]
    np.testing.assert_allclose([width_km(shape) for shape in classes.geometry], expected, atol=0.05)
    assert classes["area_km2"].sum() == pytest.approx(by_tv.deviation_areas["area_km2"].iloc[-1], rel=1e-6)


def test_a_block_with_no_limit_is_marked_in_the_raster(by_tv):
    assert set(np.unique(by_tv.permitted["811-816"][~np.isnan(by_tv.permitted["811-816"])])) == {199}


def test_a_strip_narrower_than_a_cell_is_not_lost(tmp_path):
    areas = mapped(tmp_path, rule(field_dbuv_m=105, band_mhz=[791, 796]) + "[grid]\nresolution_m = 2000")
    strip = shapely.union_all(areas.deviation_areas.geometry)
    assert strip.buffer(1e-9).contains(shapely.LineString([(30, 52.8), (30, 53.2)]))
    true_km = reach_km(105, 56, frequency_mhz=793.5)
    assert true_km < 0.5
    assert true_km <= area_km2(strip) / 44.5 < true_km + 0.1


@pytest.mark.parametrize(
    ("neighbour", "effect", "about", "notified"),
    [
        ("PL", "limit", "date = 2026-01-01", False),
        ("BY", "trigger", "date = 2026-01-01", False),
        ("GB", "limit", "date = 2020-01-31", False),
        ("GB", "limit", "date = 2020-02-01", True),
        ("HR", "limit", "date = 2013-06-30", True),
        ("NO", "limit", "date = 2026-01-01", True),
        ("NO", "limit", 'date = 2026-01-01\ntreat_as_member_states = ["NO"]', False),
    ],
)
def test_only_a_limit_owed_to_a_third_country_is_a_deviation(tmp_path, neighbour, effect, about, notified):
    text = rule(neighbour=neighbour, effect=effect, kind="distance", min_km=12)
    areas = mapped(tmp_path, text, countries={"LT": HOME, neighbour: NEIGHBOUR}, about=about)
    filled, empty = (areas.deviation_areas, areas.coordination_zones)[:: 1 if notified else -1]
    assert (len(filled), len(empty)) == (6, 0)
    assert 12 <= width_km(filled.geometry[0]) < 12.01


def test_a_limit_below_790_mhz_asks_for_a_stricter_mask(tmp_path):
    areas = mapped(tmp_path, rule(field_dbuv_m=10, band_mhz=[782, 790], per_mhz=8))
    assert widths(areas) == {("all", "stricter_mask"): pytest.approx(reach_km(10, 0, frequency_mhz=786), abs=0.07)}


def test_terminal_rules_limit_the_paired_downlink_block(tmp_path):
    text = rule(emitter="terminal", field_dbuv_m=10, band_mhz=[837, 842]) + rule(
        id="d", emitter="terminal", kind="distance", min_km=4, band_mhz=[857, 862]
    )
    expected_km = reach_km(10, 23, frequency_mhz=839.5, height_m=10, rx_height_m=1.5)
    assert widths(mapped(tmp_path, text)) == pytest.approx(
        {("796-801", "terminal_limit"): expected_km, ("816-821", "terminal_limit"): 4}, abs=0.07
    )


def test_foreign_dtt_in_the_uplink_makes_the_block_unavailable(tmp_path):
    text = rule(emitter="dtt", at="stations", field_dbuv_m=60, per_mhz=8, rx_height_m=30)
    areas = mapped(tmp_path, text, dtt=[dtt_entry("tv", -10, channel=69)])  # 854-862 MHz
    path = {"frequency_mhz": 858, "height_m": 150, "rx_height_m": 30}
    expected = {"816-821": reach_km(60, 72.15, **path), "811-816": reach_km(60, 72.15 + 10 * np.log10(3 / 5), **path)}
    assert widths(areas) == pytest.approx(
        {(block, "block_unavailable"): km - 10 for block, km in expected.items()}, abs=0.07
    )
    row, column = np.argwhere(~np.isnan(areas.incoming["857-862"]))[100]
    km = (
        GEOD.inv(
            *to_degrees(np.array([areas.transform @ (column + 0.5, row + 0.5)]))[0], *west_of_border(-10).values()
        )[2]
        / 1000
    )
    assert areas.incoming["857-862"][row, column] == pytest.approx(flat_field(km, **path) + 10, abs=0.01)
    assert areas.dominant["857-862"][row, column] == 0


def test_belt_rules_become_areas_and_the_strictest_rule_binds(tmp_path):
    text = rule(id="cap", kind="eirp", within_km=30, max_eirp_dbm=50, per_mhz=5, band_mhz=[791, 796]) + rule(
        id="field", field_dbuv_m=45, band_mhz=[791, 796]
    )
    text += rule(id="few", kind="density", within_km=3, max_sites_per_100km2=0.5, band_mhz=[796, 801])
    text += rule(id="enough", kind="density", within_km=9, max_sites_per_100km2=2)
    areas = mapped(tmp_path, text)
    assert widths(areas)["791-796", "reduced_power"] == pytest.approx(30, abs=0.01)
    assert {key: km for key, km in widths(areas).items() if key[0] != "791-796"} == {
        ("796-801", "block_unavailable"): pytest.approx(3, abs=0.01)
    }
    binding = areas.binding_rules.query("block == '791-796'").set_index("rule_id")
    assert width_km(binding.geometry["field"]) == pytest.approx(reach_km(45, 50, frequency_mhz=793.5), abs=0.6)
    assert binding["area_km2"].sum() == pytest.approx(
        areas.deviation_areas.query("block == '791-796'")["area_km2"].sum(), rel=1e-6
    )


def test_a_sum_is_shared_among_the_stated_number_of_stations(tmp_path):
    areas = mapped(tmp_path, BY_TV + 'aggregate = "sum"\n[deviation]\nsum_stations = 4\nreduced_power_dbm = 50')
    assert widths(areas)["801-806", "reduced_power"] == pytest.approx(
        reach_km(25, 50 + 10 * np.log10(4), frequency_mhz=803.5), abs=0.05
    )


def test_a_wider_reference_carrier_gives_a_block_its_worst_carrier(tmp_path):
    found = widths(mapped(tmp_path, BY_TV + "[reference_station]\nbandwidth_mhz = 10"))
    assert found["806-811", "reduced_power"] == pytest.approx(reach_km(25, 56, frequency_mhz=806), abs=0.05)
    assert found["801-806", "reduced_power"] == pytest.approx(
        reach_km(25, 56 + 10 * np.log10(8 / 5), frequency_mhz=801), abs=0.05
    )
    assert ("811-816", "reduced_power") not in found


def test_each_neighbours_areas_come_from_its_own_rules(tmp_path):
    countries = {"LT": HOME, "BY": NEIGHBOUR, "RU": shapely.box(28.8, 53.2, 30, 53.6)}
    areas = mapped(tmp_path, BY_TV + rule(neighbour="RU", field_dbuv_m=-20), countries=countries).deviation_areas
    assert width_km(areas.query("third_country == 'BY' and block == '801-806'").geometry.iloc[-1]) == pytest.approx(
        50.9, abs=0.1
    )


def test_cells_outside_the_terrain_model_are_reported_as_unchecked(tmp_path):
    layers = write_terrain(tmp_path / "dem.tif", lambda *_: 100, (29.3, 52.3, 31.3, 53.7))
    results = run_study(load_inputs(write_study(tmp_path, BY_TV, layers=layers)))
    assert results.areas.unchecked_areas.geometry[0].bounds[2] == pytest.approx(29.3 + 15 / 67, abs=0.03)
    assert any("of the map is unchecked" in warning for warning in results.warnings)


def assert_map_agrees_with_checks(inputs, rasters, transform, count):
    """Put a reference station in random cells, and on their summits, one at a time so that no sum holds two."""
    random = np.random.default_rng(count)
    in_block = [keys for keys in inputs.rules if keys.emitter != "terminal" and keys.band_mhz[1] > 790]
    limits = [keys for keys in in_block if keys.effect == "limit" and keys.kind != "density"]
    limits = [keys.model_copy(update={"aggregate": "cell"}) for keys in limits]
    mesh = build_mesh(inputs.home, shapely.GeometryCollection(), transform.a)
    numbers = np.arange(len(mesh.cells))
    summits = find_summits(Calculation(inputs), mesh, numbers, to_degrees(mesh.centres_m(numbers)), inputs.home)
    stations, expected = [], []
    for block in inputs.plan.blocks:
        values = rasters[block.name]
        for cells in (np.argwhere(values < 56), np.argwhere(values >= 56)):
            for row, column in cells[random.choice(len(cells), min(count, len(cells)), replace=False)]:
                centre = to_degrees(np.array([transform @ (column + 0.5, row + 0.5)]))
                high = summits.coordinates[mesh.cells[summits.cell] == row * values.shape[1] + column]
                carrier = {"name": str(len(expected)), "frequency_mhz": block.centre_mhz}
                stations += [carrier | {"longitude": x, "latitude": y} for x, y in [*centre, *high]]
                expected.append(values[row, column])
    table = inputs.stations.iloc[[0] * len(stations)].reset_index(drop=True).assign(**pd.DataFrame(stations))
    unset = dict.fromkeys(["azimuth_deg", "beamwidth_deg", "gain_dbi", "tilt_deg", "pci"], np.nan)
    table = with_patterns(table.assign(height_m=30.0, bandwidth_mhz=5.0, **unset))
    found = check_stations(replace(inputs, stations=table, rules=limits))
    failed = found.checks.query("verdict == 'exceeds' and (subject == 'reception' or kind == 'distance')")
    permitted = (
        found.stations["max_eirp_dbm"].fillna(199).clip(upper=199).mask(table.index.isin(failed["table_row"]), -99)
    )
    permitted = permitted.groupby(table["name"].astype(int)).min()
    np.testing.assert_allclose(np.minimum(permitted, 80), np.minimum(expected, 80), atol=0.02)
    assert (expected <= permitted + 0.02).all()  # above 80 dBm the map gives a lower bound


def test_the_published_rasters_agree_with_the_station_checks(example_results, example_folder):
    rasters = {}
    for block in example_results.inputs.plan.blocks:
        with rasterio.open(example_folder / "rasters" / f"permitted_eirp_{block.name}.tif") as raster:
            rasters[block.name], transform = raster.read(1, masked=True).filled(np.nan), raster.transform
            assert (raster.crs.to_epsg(), raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"]) == (3035, "COG")
    assert_map_agrees_with_checks(example_results.inputs, rasters, transform, 25)


@pytest.mark.parametrize("model", [{"model": "p1546"}, {"model": "p1812", "max_path_km": 25}], ids=["P.1546", "P.1812"])
def test_the_map_agrees_with_the_station_checks_in_the_alps(tmp_path, model):
    text = rule(neighbour="CH", field_dbuv_m=30, **model) + "[grid]\nresolution_m = 16000\n[sampling]\nspacing_m = 500"
    first = {
        "id": "a",
        "longitude": 11,
        "latitude": 47.2,
        "height_m": 30,
        "frequency_mhz": 796,
        "bandwidth_mhz": 5,
        "eirp_dbm": 56,
    }
    inputs = load_inputs(
        write_study(
            tmp_path,
            text,
            country="AT",
            countries="bundled",
            stations=[first],
            layers='\nterrain = "bundled:alps_globe_30s.tif"',
        )
    )
    areas = run_study(inputs).areas
    assert_map_agrees_with_checks(inputs, areas.permitted, areas.transform, 10)


def test_the_example_teaches(example_results):
    areas = example_results.areas.deviation_areas
    assert set(areas["deviation"]) == {"reduced_power", "block_unavailable", "stricter_mask", "terminal_limit"}
    assert set(areas["third_country"]) == {"BY", "RU"}
    assert areas.is_valid.all()
    assert areas.groupby("block")["area_km2"].sum().round(-2).nunique() >= 5
    assert area_km2(shapely.union_all(areas.geometry)) < area_km2(example_results.inputs.home) / 2
    assert set(example_results.stations["verdict"]) == {"clear", "agreed", "coordinate", "exceeds"}


def test_foreign_dtt_is_mapped_at_the_reference_stations_height_in_areas_and_rasters_alike(tmp_path):
    text = rule(emitter="dtt", at="stations", band_mhz=[832, 862], field_dbuv_m=55, per_mhz=8)
    areas = mapped(tmp_path, text, dtt=[dtt_entry("tv", -30, channel=66, height_m=200)])
    expected_km = reach_km(55, 72.15, frequency_mhz=834, height_m=200, rx_height_m=30) - 30
    assert widths(areas)["791-796", "block_unavailable"] == pytest.approx(expected_km, abs=0.07)
    assert (areas.permitted["791-796"] == -99).sum() == pytest.approx(areas.deviation_areas["area_km2"][0], rel=0.02)


def test_the_reference_station_is_aligned_in_the_blocks_of_an_aligned_carrier(tmp_path):
    found = widths(mapped(tmp_path, rule(preset="ecc-11-04", effect="limit", aligned=[806])))
    path = {"time_percent": 10, "rx_height_m": 3}
    assert found["801-806", "reduced_power"] == pytest.approx(reach_km(41, 56, frequency_mhz=803.5, **path), abs=0.05)
    assert found["796-801", "reduced_power"] == pytest.approx(
        reach_km(41, 56, frequency_mhz=798.5, **path) - 6, abs=0.05
    )


def test_an_area_has_the_status_of_the_figures_that_its_target_brings(tmp_path):
    results = run_study(load_inputs(write_study(tmp_path, rule(at="dtt_service"), dtt=[dtt_entry("tv", -20)])))
    assert set(results.areas.deviation_areas["status"]) == {"unverified"}
    assert any("unverified" in text for text in reservations(full_edition(results), wording("en")))


def test_an_area_reaches_to_the_radio_horizon(tmp_path):
    text = rule(field_dbuv_m=46, rx_height_m=1.5, model="free_space", radio_horizon=True, band_mhz=[791, 796])
    horizon_km = 4.121 * (30**0.5 + 1.5**0.5)
    assert horizon_km <= max(widths(mapped(tmp_path, text)).values()) < horizon_km + 1.1


@pytest.mark.parametrize(
    ("tile", "country", "neighbour", "window"),
    [
        ("pyrenees_N42E001", "ES", "AD", (1.25, 42.17, 1.78, 42.65)),
        ("maritime_alps_N43E007", "FR", "MC", (7.22, 43.66, 7.6, 43.85)),
    ],
)
def test_at_most_one_in_a_hundred_failing_stations_in_the_mountains_stand_outside(
    tmp_path, shared, tile, country, neighbour, window
):
    shapes = bundled_borders().shapes
    countries = {country: shapes[country].intersection(shapely.box(*window)), neighbour: shapes[neighbour]}
    places = np.random.default_rng(1).uniform(window[:2], window[2:], (2500, 2))
    places = places[shapely.contains_xy(countries[country], *places.T)]
    stations = pd.DataFrame(places, columns=["longitude", "latitude"]).assign(
        id=range(len(places)), height_m=30, frequency_mhz=803.5, bandwidth_mhz=5, eirp_dbm=56
    )
    text = rule(neighbour=neighbour, field_dbuv_m=50, per_mhz=5, rx_height_m=3, time_percent=10, band_mhz=[801, 806])
    layers = f'\nterrain = "{(shared / "geo" / "test-only" / f"{tile}_srtm3.tif").as_posix()}"'
    results = run_study(
        load_inputs(write_study(tmp_path, text, stations=stations, country=country, countries=countries, layers=layers))
    )
    failing = (results.stations["verdict"] == "exceeds").sum()
    assert failing > 300 and len(results.outside_areas) <= failing / 100
