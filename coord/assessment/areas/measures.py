"""Square kilometres and residents of areas, and of their unions by country and block."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from coord.jit import in_parallel
from geodata.geodesy import polygons_of, projected, union_of
from geodata.population import Population
from maps.scene import EVERY_BLOCK

ALL = "all"
MEASURES = {"area_km2": float, "population": "Int64", "population_coverage_percent": float}

in_metres = lru_cache(maxsize=256)(projected)


def measured(shapes_m: Sequence[BaseGeometry], population: Population | None) -> pd.DataFrame:
    """`MEASURES` of shapes in the equal-area projection. `population` is null where no figure is known."""
    rows = []
    for shape in shapes_m:
        residents, covered = population.within(shape) if population else (0.0, np.nan)
        rows.append((shape.area / 1e6, round(residents) if covered > 1e-6 else None, round(100 * covered, 1)))
    return pd.DataFrame(rows, columns=list(MEASURES)).astype(MEASURES)


@lru_cache(maxsize=256)
def rounded(shape: BaseGeometry) -> BaseGeometry:
    """A valid multipolygon on six decimals of a degree, whose vertices' order says nothing of how it was made."""
    snapped = polygons_of(shapely.set_precision(shape, 1e-6))
    return shapely.orient_polygons(shapely.normalize(shapely.from_wkb(snapped.wkb)))  # the copy sheds the fixed grid


def merged(shapes: Sequence[BaseGeometry]) -> BaseGeometry:
    """The union, which is quick for shapes that repeat."""
    return _remembered_union(tuple(dict.fromkeys(shapes)))


_remembered_union = lru_cache(maxsize=256)(union_of)


def _each_merged(groups: list[tuple[BaseGeometry, ...]]) -> list[BaseGeometry]:
    distinct = list(dict.fromkeys(groups))
    found = dict(zip(distinct, in_parallel(lambda number, _: merged(distinct[number]), len(distinct), 1), strict=True))
    return [found[group] for group in groups]


def unions(areas: gpd.GeoDataFrame, blocks: Sequence[str]) -> Iterator[tuple[str, str, BaseGeometry]]:
    """Third country, block and their area in metres, with `ALL` last for each. Empty ones are left out.

    An area that holds for every block counts in each of them.
    """
    shapes = areas.geometry.map(in_metres).to_numpy()
    found: dict[str, list[BaseGeometry]] = {block: [] for block in (*blocks, ALL)}
    for country in sorted(set(areas["third_country"])):
        own = areas["third_country"] == country
        parts = _each_merged([tuple(shapes[own & areas["block"].isin([block, EVERY_BLOCK])]) for block in blocks])
        for block, shape in zip(found, [*parts, merged(parts)], strict=True):
            if not shape.is_empty:
                found[block].append(shape)
                yield country, block, shape
    yield from ((ALL, block, merged(parts)) for block, parts in found.items() if parts)
