"""The field engine on invented ground, without a study around it."""

import numpy as np
import shapely

from coord.engine.engine import FieldEngine, land_and_coast
from geodata.terrain.model import Terrain
from tests.studies import GEOD, write_terrain

WINDOW = shapely.box(24, 49, 37, 57)
START = (29.5, 53.0)  # deep inland
NO_SEA = shapely.Polygon()


def engine_on(folder=None, height_of=None, bounds=(28.8, 52.6, 31.2, 53.4), *, sea=NO_SEA, step_deg=0.005, **options):
    """All is land but `sea`. `height_of(longitude, latitude)` gives the terrain model, if there is to be one."""
    terrain = None
    if height_of is not None:
        write_terrain(folder / "dem.tif", height_of, bounds, step_deg)
        terrain = Terrain(folder / "dem.tif")
    return FieldEngine(*land_and_coast(WINDOW, (), sea, own_coast=True), terrain, delta_n=45, n0=325, **options)


def east_of(km, start=START):
    return GEOD.fwd(*start, 90, km * 1000)[:2]


def km_from_start(longitude, latitude):
    return GEOD.inv(*np.broadcast_arrays(*START, longitude, latitude))[2] / 1000


def level_at(engine, model, place, rx_height_m=10, *, start=START, height_m=30, mhz=796, pattern=None, heights_m=None):
    """The level and flags of one path, from an emitter that faces east."""
    own = None if heights_m is None else np.broadcast_to(np.array(heights_m, float), 36)
    emitters = engine.emitters(
        np.array([start]), height_m, azimuth_deg=90, patterns=[pattern], effective_heights_m=[own]
    )
    points = engine.points(np.array([place]), rx_height_m, terrain=model.terrain)
    levels, flags = engine.levels(model, emitters, [0], [mhz], points)
    return levels[0, 0], flags[0, 0]


def antenna_loss(engine, model, place, pattern, **more):
    return level_at(engine, model, place, **more)[0] - level_at(engine, model, place, pattern=pattern, **more)[0]


def invented_world(folder, random, step_deg=0.008):
    """Hills and islands, with a terrain model that ends somewhere among them."""
    relief_m, waves = random.choice([20, 200, 1200]), random.normal(0, 18, (6, 3))

    def height_of(longitude, latitude):
        return relief_m * (1 + sum(np.sin(a * longitude + b * latitude + c) for a, b, c in waves) / 6)

    places = random.normal(START, (0.6, 0.35), (60, 2))
    blobs = shapely.union_all(shapely.buffer(shapely.points(places), random.uniform(0.003, 0.12, 60), quad_segs=2))
    sea = [shapely.Polygon(), blobs, shapely.box(29.4, 51, 33, 55) - blobs][random.integers(3)]
    return engine_on(folder, height_of, (28.6, 52.5, random.choice([29.9, 31.2]), 53.6), sea=sea, step_deg=step_deg)
