"""Where a sheet looks: its projection, and the extent that frames a country or one of its borders."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pyproj
import shapely
from shapely import Geometry

from geodata.geodesy import densified
from maps.land import METRES_PER_DEGREE, Bounds, Land, crop, edges_near
from maps.scene import Scene

_ISLAND_HOP_DEG = 2.5  # keeps Sardinia, Crete and Bornholm with the mainland, and not Madeira
_EUROPE = (-35.0, 20.0, 65.0, 85.0)
_TOUCHING_M = 2_000.0
_BORDER_MARGIN_M = 20_000.0
_BORDER_CONTEXT_M = 60_000.0


@dataclass(frozen=True)
class Projection:
    """Lambert azimuthal equal-area about a point, in metres."""

    longitude: float
    latitude: float

    @cached_property
    def proj(self) -> pyproj.Proj:
        return pyproj.Proj(proj="laea", lon_0=self.longitude, lat_0=self.latitude, ellps="WGS84")

    def forward(self, geometry: Geometry | np.ndarray) -> Geometry | np.ndarray:
        # An edge that is straight in longitude and latitude is a curve on the sheet.
        return shapely.transform(densified(geometry, 0.25), self.proj, interleaved=False)

    def degrees(self, bounds: Bounds) -> Bounds:
        """The longitudes and latitudes that enclose projected bounds."""
        return self.proj.transform_bounds(*bounds, direction="INVERSE")

    @lru_cache(maxsize=512)  # noqa: B019  (projections are few and small)
    def reduced(self, geometry: Geometry, tolerance_m: float) -> Geometry:
        """Projected and simplified, with no part lost however thin."""
        return shapely.make_valid(self.forward(shapely.simplify(geometry, tolerance_m / METRES_PER_DEGREE)))


@dataclass(frozen=True)
class Frame:
    """Projected `bounds` that a map must show, and the home territory that they leave out."""

    projection: Projection
    bounds: Bounds
    outlying_km2: float = 0.0

    @property
    def size(self) -> tuple[float, float]:
        return self.bounds[2] - self.bounds[0], self.bounds[3] - self.bounds[1]


def padded(bounds: Bounds, margin: float) -> Bounds:
    return bounds[0] - margin, bounds[1] - margin, bounds[2] + margin, bounds[3] + margin


@lru_cache(maxsize=8)
def national_frame(land: Land) -> Frame:
    """The largest piece of the home country, with every island that short hops lead to."""
    parts = shapely.get_parts(land.country(land.home))
    hulls = shapely.convex_hull(parts)
    main = np.arange(len(parts)) == shapely.area(parts).argmax()
    while True:
        body = shapely.convex_hull(shapely.geometrycollections(hulls[main]))
        reached = shapely.dwithin(body, hulls, _ISLAND_HOP_DEG)
        if reached.sum() == main.sum():
            break
        main = reached
    west, south, east, north = body.bounds
    projection = Projection(round(west + east) / 2, round(south + north) / 2)
    bounds = tuple(shapely.total_bounds(projection.forward(parts[main])))
    margin = 0.06 * max(bounds[2] - bounds[0], bounds[3] - bounds[1])
    outlying_km2 = shapely.area(projection.forward(parts[~main])).sum() / 1e6
    return Frame(projection, padded(bounds, margin), outlying_km2)


@lru_cache(maxsize=32)
def _facing(land: Land, neighbour: str) -> Geometry:
    """The shared border or, across the sea, the two coasts that face each other."""
    projection = national_frame(land).projection
    home, other = (
        densified(projection.forward(crop(land.country(iso), _EUROPE, 0.002)), 2 * _TOUCHING_M)
        for iso in (land.home, neighbour)
    )
    shapely.prepare(other)
    crossing = shapely.shortest_line(other, home)
    gap = crossing.length
    reach = _TOUCHING_M if gap < _TOUCHING_M else 1.5 * gap + _BORDER_MARGIN_M
    ends = [crossing] if gap else []
    return shapely.geometrycollections([edges_near(home, other, reach), edges_near(other, home, reach), *ends])


def border_frame(scene: Scene, land: Land, neighbour: str) -> Frame:
    """The border with one neighbour, the deviation areas owed to it, and its zones and sites nearby."""
    projection = national_frame(land).projection
    border = _facing(land, neighbour).bounds
    areas, zones = scene.deviation_areas, scene.coordination_zones
    nearby = [
        zones.geometry[zones["neighbour"] == neighbour],
        *(sites.geometry[sites["country"] == neighbour] for sites in (scene.dtt, scene.protected_sites)),
    ]
    shown = [shapely.box(*padded(border, _BORDER_MARGIN_M))]
    for shape in (shape for layer in nearby for shape in layer):
        shown.append(shapely.clip_by_rect(projection.reduced(shape, 512), *padded(border, _BORDER_CONTEXT_M)))
    shown += [projection.reduced(shape, 512) for shape in areas.geometry[areas["third_country"] == neighbour]]
    return Frame(projection, padded(tuple(shapely.total_bounds(shown)), _BORDER_MARGIN_M / 3))
