"""The loops for fine maps give what the engine's own do when they try every test point."""

import numba
import numpy as np
import pytest

from coord.engine.cells import Cells
from coord.engine.fine.cells import FineCells
from coord.engine.fine.line import list_near_edges
from coord.engine.groups import stand_in
from coord.engine.layout import FREE_SPACE, P1546, Model
from coord.jit import kernel, lanes
from geodata.antennas.patterns import AzimuthTable, Sector
from geodata.geodesy import travelled
from tests.engines import START, engine_on, invented_world

TOLERANCE_DB = 0.01  # as docs/propagation.md promises
SIDE = 14
LEVEL = AzimuthTable((0.0, 12.0, 25.0, 3.0))


def arithmetic(table):
    first, second = lanes.lanes_in(table, 0), lanes.lanes_in(table, 1)
    larger = lanes.at_least(first, second)
    lanes.put_lanes(table, 2, lanes.chosen(larger, lanes.log(first) / 2, 1 - lanes.between(second, 1, 10) * first))
    lanes.add_lanes(table, 2, lanes.in_lane_before(lanes.lane_numbers()))
    return larger, lanes.least_of(first), lanes.most_of(second + 1)


@pytest.mark.parametrize("run", [arithmetic, kernel(arithmetic)], ids=["python", "compiled"])
def test_lanes_do_what_numpy_does(run):
    table = lanes.new_table(3)
    table[:2] = 10 ** np.random.default_rng(0).uniform(-3, 3, (2, 32))
    first, second = table[:2].astype(float)
    larger, least, most = run(table)
    assert [bool(larger >> lane & 1) for lane in range(32)] == list(first >= second)
    assert (least, most) == pytest.approx((first.min(), second.max() + 1))
    expected = np.where(first >= second, np.log(first) / 2, 1 - np.clip(second, 1, 10) * first)
    np.testing.assert_allclose(table[2], expected + np.r_[0, 0:31], rtol=1e-6, atol=1e-5)


def cells_at(engine, corner, step_deg, height_m):
    places = corner + np.stack(np.meshgrid(np.arange(SIDE), np.arange(SIDE)), axis=-1).reshape(-1, 2) * step_deg
    given = engine, engine.emitters(places, height_m), np.arange(SIDE**2)
    return Cells(*given), FineCells(*given)


def random_line(engine, model, random):
    heading = random.uniform(0, 6.3) + np.cumsum(random.normal(0, 0.15, 400))
    line = random.normal(START, (0.4, 0.2)) + np.cumsum(np.c_[np.sin(heading), np.cos(heading)], axis=0) * 0.0015
    height_m, on_line = random.choice([1.5, 10, 150]), model.discrimination_db == 0 and random.random() < 0.8
    extras = {} if on_line else {"allowance_db": random.normal(0, 2, 400), "aim_deg": np.degrees(heading) % 360}
    points = engine.points(line, height_m, terrain=model.terrain, **extras)
    return line, engine.targets(points, np.stack([line[:-1], line[1:]], axis=1)[: 400 * on_line], height_m)[0]


def random_model(kind, random):
    return Model(
        kind,
        random.choice([1, 5, 10, 50]),
        terrain=random.random() < 0.9,
        radio_horizon=random.random() < 0.7,
        farthest_km=random.choice([30, 1000, 1000]),
        discrimination_from_deg=20,
        discrimination_full_deg=60,
        discrimination_db=16 * (random.random() < 0.2),
        clearance=random.random() < 0.75,
    )


@pytest.mark.parametrize("seed", range(6))
def test_no_cells_highest_level_is_missed(tmp_path, seed):
    random = np.random.default_rng(200 + seed)
    engine = invented_world(tmp_path, random, random.choice([0.004, 0.008, 0.02]))
    for kind in [P1546] * 6 + [FREE_SPACE]:
        model, mhz = random_model(kind, random), random.choice([470, 800, 1800, 3600]) * np.array([1, 1.03])
        line, targets = random_line(engine, model, random)
        away_deg = random.choice([0.005, 0.05, 0.15, 0.3])
        cells, fine = cells_at(
            engine,
            random.normal(line[200], away_deg),
            random.choice([0.0005, 0.002]),
            random.choice([1.5, 30, 30, 300]),
        )
        engine.exhaustive = True
        true = cells.highest_levels(model, mhz, targets, np.full((SIDE**2, 2), -np.inf))
        engine.exhaustive = False
        levels_db = true.level_db.clip(-999)
        # Under the last floors, a bound that is too low by more than their distance from the levels loses a point.
        for floor_db in (-999, np.median(levels_db), levels_db.max() + 25, levels_db - 2 * TOLERANCE_DB):
            floors_db = np.broadcast_to(floor_db, levels_db.shape)
            found = fine.highest_levels(model, mhz, targets, floors_db)
            lower_db = np.maximum(true.level_db, floors_db) - found.level_db
            assert lower_db.min() >= -1e-6 and lower_db.max() <= TOLERANCE_DB, model
            assert (found.unsure >= true.unsure)[true.level_db > floors_db].all()
            reaching = fine.reaching(model, mhz[:1], targets, np.zeros(1), -floors_db[:, 0])
            assert set(np.flatnonzero(true.level_db[:, 0] > floors_db[:, 0])) <= set(reaching), model


def test_each_members_nearest_edge_is_listed():
    engine, random = engine_on(), np.random.default_rng(0)
    for away_deg in (0.002, 0.02, 0.2, 1.0) * 3:
        bay_km = 100 * away_deg + np.cumsum(random.normal(0, 0.3, 200))
        line = travelled(np.array(START), np.linspace(0, 200, 200), np.abs(bay_km))
        targets = engine.targets(engine.points(line, 10, terrain=False), np.stack([line[:-1], line[1:]], axis=1))[0]
        emitters, members, listed = (
            engine.emitters(random.normal(START, 0.01, (32, 2)), 30),
            np.arange(32),
            np.arange(200),
        )
        group = stand_in(emitters, members, members, Model(P1546, 1.0, False))
        listed = listed[: list_near_edges(targets.edges, group, listed, np.zeros(64, int))]
        starts, ends = targets.edges.ends.swapaxes(0, 1)
        for place in emitters.spots[:, :3]:
            share = ((place - starts) * (ends - starts)).sum(axis=1) / ((ends - starts) ** 2).sum(axis=1)
            distances_km = np.linalg.norm(starts + share.clip(0, 1)[:, None] * (ends - starts) - place, axis=1)
            assert distances_km[listed].min() == pytest.approx(distances_km.min(), abs=1e-9)
        assert away_deg < 1 or len(listed) < 100


@pytest.mark.parametrize("seed", range(4))
def test_a_transmitters_level_in_each_cell_is_never_too_low(tmp_path, seed):
    random = np.random.default_rng(300 + seed)
    engine, count = invented_world(tmp_path, random), 20
    transmitters = engine.emitters(
        random.normal(START, (0.7, 0.4), (count, 2)),
        random.choice([10, 100, 400], count),
        azimuth_deg=random.uniform(0, 360, count),
        patterns=[[None, LEVEL, Sector(tilt_deg=8)][number] for number in random.integers(3, size=count)],
        effective_heights_m=[random.uniform(-50, 900, 36) if random.random() < 0.5 else None for _ in range(count)],
    )
    for row in range(count):
        given = random_model(P1546, random), transmitters, row, random.uniform(470, 862)
        both = cells_at(engine, random.normal(START, 0.1), random.choice([0.001, 0.005]), random.choice([1.5, 30]))
        true, found = (cells.arriving(*given) for cells in both)
        assert (true.level_db <= found.level_db).all() and (found.level_db <= true.level_db + TOLERANCE_DB).all()
        assert (found.unsure == true.unsure)[true.level_db > -np.inf].all()


def test_over_rolling_land_nothing_is_left_to_the_slow_loops_whatever_the_threads(tmp_path, monkeypatch):
    engine = engine_on(tmp_path, lambda x, y: 100 + 10 * np.sin(40 * x) * np.cos(55 * y), step_deg=0.01)
    model, mhz, line = Model(P1546, 1.0, True), np.array([800.0]), np.linspace((30.4, 52.8), (30.5, 53.2), 400)
    edges = np.stack([line[:-1], line[1:]], axis=1)
    targets = engine.targets(engine.points(line, 10, terrain=True), edges, 10)[0]
    places = np.random.default_rng(0).uniform((29.4, 52.9), (29.6, 53.1), (10_000, 2))
    fine = FineCells(engine, engine.emitters(places, 30), np.arange(len(places)))
    transmitter = engine.emitters(line[200:201], 200)
    monkeypatch.setattr(engine, "worst", None)
    monkeypatch.setattr(engine, "levels", None)
    found, threads = [], numba.get_num_threads()
    try:
        for count in (threads, 1):
            numba.set_num_threads(count)
            found.append(fine.highest_levels(model, mhz, targets, np.full((len(places), 1), -np.inf)).level_db)
    finally:
        numba.set_num_threads(threads)
    np.testing.assert_array_equal(*found)
    assert np.isfinite(fine.arriving(model, transmitter, 0, 800).level_db).all()
    assert len(fine.reaching(model, mhz, targets, np.array([90.0]), np.zeros(len(places)))) == 0
    free_space = fine.highest_levels(Model(FREE_SPACE, 1.0, True), mhz, targets, np.full((len(places), 1), -np.inf))
    assert (free_space.level_db > found[0]).all()
