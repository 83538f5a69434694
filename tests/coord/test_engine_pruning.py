"""No bound is under a level that it covers, whatever the model, the antenna, the water and the missing ground."""

import numba
import numpy as np
import pytest
import shapely

from coord.engine.earth import spot_at
from coord.engine.engine import FieldEngine, land_and_coast
from coord.engine.inland import most_sea_share_from
from coord.engine.layout import FREE_SPACE, MODELS, NO_PATH, P1546, Model
from geodata import bundled
from geodata.antennas.hcm_codes import HcmCodes
from geodata.antennas.patterns import Cut, Measured, Sector
from geodata.geodesy import GEOD, earth_centred_km, edges_of, lattice_in, lines_of, points_along, travelled
from tests.engines import START, engine_on, invented_world

ANGLES = tuple(np.arange(0.0, 360, 2))
LOBED = Measured(
    "invented",
    Cut(ANGLES, tuple(25 * np.sin(np.radians(ANGLES) / 2) ** 2)),
    Cut(ANGLES, tuple(22 * np.sin(np.radians(np.array(ANGLES) - 4) * 9) ** 2)),
)
PATTERNS = [
    None,
    Sector(tilt_deg=8),
    Sector(vertical_beamwidth_deg=3, tilt_deg=-3),
    LOBED,
    HcmCodes("032LA05", "040TA05"),
]


def random_case(engine, kind, random):
    def either():
        return bool(random.integers(2))

    model = Model(
        kind,
        random.choice([1, 10, 50]),
        terrain=random.random() < 0.8,
        reversed=random.random() < 0.25,
        radio_horizon=either(),
        farthest_km=random.choice([60, 1000]),
        discrimination_from_deg=20,
        discrimination_full_deg=60,
        discrimination_db=16 * either(),
        clearance=either(),
        point_form=either(),
    )
    count = 12
    emitters = engine.emitters(
        random.normal(START, (0.45, 0.2), (count, 2)),
        random.choice([1.5, 30, 300], count),
        azimuth_deg=random.uniform(0, 360, count),
        patterns=[PATTERNS[number] for number in random.integers(len(PATTERNS), size=count)],
        effective_heights_m=[random.uniform(-50, 900, 36) if random.random() < 0.3 else None for _ in range(count)],
    )
    heading = random.uniform(0, 6.3) + np.cumsum(random.normal(0, 0.15, 400))
    line = random.normal(START, 0.4) + np.cumsum(np.c_[np.sin(heading), np.cos(heading)], axis=0) * 0.004
    height_m, on_line = random.choice([1.5, 10, 150]), either()
    extras = {} if on_line else {"allowance_db": random.normal(0, 2, 400), "aim_deg": np.degrees(heading) % 360}
    points = engine.points(line, height_m, terrain=model.terrain, **extras)
    edges = np.stack([line[:-1], line[1:]], axis=1)[: 400 * on_line]
    return model, emitters, random.choice([700, 800, 1800, 2600, 3600]), engine.targets(points, edges, height_m)[0]


def assert_sound(engine, model, emitters, mhz, targets):
    rows, tree = np.arange(len(emitters.spots)), targets.tree
    levels = engine.levels(model, emitters, rows, np.full(len(rows), mhz), targets.points)[0]
    nodes = np.arange(1, len(tree.spans))
    greatest = np.column_stack([levels[:, first:stop].max(axis=1) for first, stop in tree.spans[nodes]])
    assert (engine.bounds(model, emitters, rows, np.full(len(rows), mhz), targets, nodes) >= greatest).all(), model

    floors = np.where(rows % 2, greatest[:, 0] - 3, -np.inf)[:, None]
    found = []
    for engine.exhaustive in (True, False):
        found.append(engine.worst(model, emitters, rows, [mhz, 1.03 * mhz], targets, floors))
    np.testing.assert_equal(*found, err_msg=str(model))
    assert (found[1].level_db[:, 0] >= greatest[:, 0] - 1e-9).all()  # sums may be taken in another order


@pytest.mark.parametrize("seed", range(8))
def test_bounds_cover_their_levels_and_pruning_changes_nothing(tmp_path, seed):
    random = np.random.default_rng(seed)
    engine = invented_world(tmp_path, random)
    for kind in [*MODELS.values(), NO_PATH] * 2:
        assert_sound(engine, *random_case(engine, kind, random))


@pytest.mark.parametrize(("seed", "step_deg"), list(enumerate([0.008] * 4 + [0.002])))
def test_a_grid_of_emitters_is_searched_in_groups_with_the_same_result(tmp_path, seed, step_deg):
    random = np.random.default_rng(100 + seed)
    engine = invented_world(tmp_path, random, step_deg)
    for kind in (P1546, P1546, P1546, P1546, FREE_SPACE):
        model, _, mhz, targets = random_case(engine, kind, random)
        cells = np.stack(np.meshgrid(np.arange(12), np.arange(12)), axis=-1).reshape(-1, 2)
        places = random.normal(START, 0.15) + cells * random.choice([0.001, 0.01])
        given = model, engine.emitters(places, random.choice([1.5, 30])), np.arange(144), [mhz, 1.01 * mhz], targets
        engine.exhaustive = True
        typical = np.median(engine.worst(*given).level_db)
        for floor in (-np.inf, typical, typical + 15):
            found = []
            for engine.exhaustive in (True, False):
                found.append(engine.worst(*given, floor))
            np.testing.assert_equal(*found, err_msg=str(model))


@pytest.mark.parametrize(
    ("home", "neighbour", "window"),
    [("FI", "EE", (19.5, 59.8, 23, 60.6)), ("GR", "TR", (23, 36.3, 27.5, 39.3))],
    ids=["Åland", "Aegean"],
)
def test_pruning_changes_nothing_among_islands_whatever_the_threads(home, neighbour, window):
    countries, area = bundled.countries().set_index("iso_a2").geometry, shapely.box(*window)
    engine = FieldEngine(*land_and_coast(area.buffer(4).envelope, (), None), delta_n=45, n0=325)
    edges, line = edges_of(lines_of(countries[neighbour]).intersection(area.buffer(1.5)))
    targets = engine.targets(engine.points(points_along(edges, line, 1500)[0], 10, terrain=False), edges, 10)[0]
    random, islands = np.random.default_rng(0), countries[home].intersection(area)
    places = [random.permutation(some)[:40] for some in (lattice_in(islands, 1000), shapely.get_coordinates(islands))]
    given = Model(P1546, 1.0, False), engine.emitters(np.concatenate(places), 30), np.arange(80), [800], targets
    found, threads = [], numba.get_num_threads()
    try:
        for engine.exhaustive, count in ((True, threads), (False, threads), (False, 1)):
            numba.set_num_threads(count)
            found.append(engine.worst(*given))
    finally:
        numba.set_num_threads(threads)
    np.testing.assert_equal(found[1], found[0])
    np.testing.assert_equal(found[2], found[0])


@pytest.mark.parametrize(("middle", "seed"), [((23, 61), 0), ((23.5, 38.5), 1)], ids=["Finland", "Greece"])
def test_no_path_from_a_group_has_more_sea_than_its_bound(middle, seed):
    land, waters = land_and_coast(shapely.Point(middle).buffer(6).envelope, (), None)
    random, shares = np.random.default_rng(seed), []
    for _ in range(150):
        centres, radii_km = random.normal(middle, 1.2, (2, 2)), random.choice([0.3, 3, 10], 2)
        nearest_km = GEOD.inv(*centres.ravel())[2] / 1000 - radii_km.sum()
        if nearest_km > 1:
            sphere = np.append(earth_centred_km(*centres[1]), radii_km[1])
            bound = most_sea_share_from(waters.inland, spot_at(*centres[0], 0, 0), radii_km[0], sphere, nearest_km)
            starts, ends = (
                travelled(at, random.uniform(0, 360, 5), km) for at, km in zip(centres, radii_km, strict=True)
            )
            paths = np.array([GEOD.npts(*start, *end, 1000) for start, end in zip(starts, ends, strict=True)])
            shares.append((bound, 1 - shapely.contains_xy(land, paths[..., 0], paths[..., 1]).mean(axis=1).min()))
    bounds, sampled = np.transpose(shares)
    assert (bounds >= sampled).all()
    assert (bounds == 0).any() and np.median(bounds - sampled) < 0.3


def test_of_test_points_in_one_place_the_first_is_reported():
    engine, places = engine_on(), np.repeat(np.random.default_rng(3).normal((30, 53), 0.1, (60, 2)), 5, axis=0)
    targets, order = engine.targets(engine.points(places, 10, terrain=False))
    worst = engine.worst(Model(P1546, 1.0, False), engine.emitters(places[::5] + 0.001, 30), range(60), [800], targets)
    assert (order[worst.point] % 5 == 0).all()
