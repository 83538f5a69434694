"""Where the sea is, and which sea is warm."""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from geodata import bundled
from geodata.borders import Borders
from geodata.geodesy import edges_of, polygons_of

# The Mediterranean and the Black Sea: the ring crosses the water only at the Strait of Gibraltar.
_WARM = shapely.Polygon(
    [
        (-5.75, 29),
        (-5.75, 39),
        (1, 43.5),
        (8, 46.5),
        (25, 48.5),
        (42.5, 48.5),
        (42.5, 36),
        (37, 30.4),
        (31, 30.4),
        (25, 29),
    ]
)


def land_in(window: shapely.Polygon, borders: Borders, sea: BaseGeometry | None = None) -> shapely.MultiPolygon:
    """All that is not the study's sea layer or, without one, the study's countries and the bundled land."""
    if sea is not None:
        land = window.difference(sea)
    else:
        shapes = [*bundled.countries().geometry, *([] if borders.is_bundled else borders.shapes.values())]
        land = shapely.union_all(
            [polygons_of(shape.intersection(window)) for shape in shapes if shape.intersects(window)]
        )
    land = shapely.orient_polygons(polygons_of(land))
    shapely.prepare(land)
    return land


def coast_edges(land: shapely.MultiPolygon) -> np.ndarray:
    """The coast as [edge, end, lon/lat], each edge with the land on its left."""
    return edges_of(land)[0]


def is_warm(longitude: ArrayLike, latitude: ArrayLike) -> np.ndarray:
    return shapely.contains_xy(_WARM, longitude, latitude)
