"""Polygons from gridded values."""

import contourpy
import numpy as np
import shapely

from geodata.geodesy import polygons_of


def polygons_between(
    x: np.ndarray, y: np.ndarray, values: np.ndarray, low: float, high: float
) -> list[shapely.Polygon]:
    """Where `values` [y, x], interpolated between nodes, lie above `low` and up to `high`. NaN is outside."""
    missing = np.isnan(values)
    masked = np.ma.array(values, mask=missing) if missing.any() else values
    generator = contourpy.contour_generator(x, y, masked, corner_mask=False, fill_type="OuterOffset")
    polygons: list[shapely.Polygon] = []
    for points, offsets in zip(*generator.filled(low, high), strict=True):
        shell, *holes = np.split(points, offsets[1:-1])
        if len(shell) >= 4:
            polygon = shapely.polygons(shell, [shapely.linearrings(hole) for hole in holes if len(hole) >= 4] or None)
            polygons.extend([polygon] if polygon.is_valid else polygons_of(polygon).geoms)
    return polygons
