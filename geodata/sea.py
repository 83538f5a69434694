"""Where the sea is, and which sea is warm."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from geodata import bundled
from geodata.geodesy import edges_of

# The Mediterranean and the Black Sea: the ring crosses the water only at the Strait of Gibraltar.
WARM_REGION = shapely.Polygon(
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


def land_in(
    window: shapely.Polygon, own_land: Sequence[BaseGeometry], sea: BaseGeometry | None
) -> shapely.MultiPolygon:
    """All that is not the study's sea layer or, without one, the bundled land and the study's own.

    It is complete within the window, and may reach beyond.
    """
    if sea is not None:
        land = window.buffer(1).difference(sea)
    else:
        parts = shapely.get_parts(bundled.countries().geometry.to_numpy())
        land = shapely.coverage_union_all(parts[shapely.intersects(window, shapely.envelope(parts))])
        shapely.prepare(land)
        if more := [shape for shape in own_land if shape.intersects(window) and not land.covers(shape)]:
            land = land.union(shapely.union_all(more))
    parts = shapely.get_parts(shapely.orient_polygons(land))
    land = (
        shapely.multipolygons(parts[shapely.get_type_id(parts) == 3]) if not land.is_empty else shapely.MultiPolygon()
    )
    shapely.prepare(land)
    return land


def coast_edges(land: shapely.MultiPolygon, window: shapely.Polygon) -> np.ndarray:
    """The coast in a window as [edge, end, lon/lat], each edge with the land on its left."""
    edges, (west, south, east, north) = edges_of(land)[0], window.bounds
    return edges[((edges[:, 0] > (west, south)) & (edges[:, 0] < (east, north))).all(axis=1)]


def is_warm(longitude: ArrayLike, latitude: ArrayLike) -> np.ndarray:
    return shapely.contains_xy(WARM_REGION, longitude, latitude)
