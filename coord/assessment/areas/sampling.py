"""A rule's ceiling on the points of a mesh, patch by patch, and the ground where it is under a level."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from coord.assessment.areas.mesh import Mesh
from coord.assessment.areas.summits import Summits, find_summits
from coord.jit import in_parallel
from coord.rules.calculation import Calculation
from coord.rules.reference import Ceiling, Places
from geodata.geodesy import polygons_of, union_of, unprojected

HEADROOM_DB = 10.0  # figures are exact this far above a threshold, so that a contour has true values on both sides
UNDER_THE_CAP_DB = 1e-3
_SCALE_ERROR = 1.02  # the equal-area projection shortens no distance in Europe by more


class Patch:
    """Some points of a mesh. `points` are their numbers, and a row is a place among them."""

    def __init__(self, calculation: Calculation, mesh: Mesh, number: int, country: BaseGeometry) -> None:
        self.points, self.coordinates = mesh.points_in(mesh.patches[number])
        self._calculation, self._mesh, self._country = calculation, mesh, country
        longitudes, latitudes = self.coordinates.T
        self._box = shapely.box(longitudes.min(), latitudes.min(), longitudes.max(), latitudes.max())

    @cached_property
    def published(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows that are cells of the rasters, and their flat positions there."""
        rows = np.flatnonzero(self._mesh.is_published(self.points))
        return rows, self._mesh.cells[self.points[rows]]

    @cached_property
    def summits(self) -> Summits:
        cells = self.points < len(self._mesh.cells)
        return find_summits(self._calculation, self._mesh, self.points[cells], self.coordinates[cells], self._country)

    @cached_property
    def places(self) -> Places:
        """Its points, and then its summits."""
        return Places(
            self._calculation, np.concatenate([self.coordinates, self.summits.coordinates]), self._mesh.transform.a
        )

    def rows_in(self, region: BaseGeometry) -> np.ndarray:
        """A mask. The whole country takes in the margin around it too."""
        shapely.prepare(region)
        if region is self._country or region.contains(self._box):
            return np.ones(len(self.points), bool)
        if not region.intersects(self._box):
            return np.zeros(len(self.points), bool)
        return shapely.intersects_xy(region, *self.coordinates.T)

    def summits_in(self, region: BaseGeometry) -> np.ndarray:
        coordinates = self.summits.coordinates
        return (
            np.arange(len(coordinates))
            if region is self._country
            else np.flatnonzero(shapely.intersects_xy(region, *coordinates.T))
        )


@dataclass(eq=False)
class _Kept:
    """Of one block, in pieces: what its contours need."""

    points: list[np.ndarray] = field(default_factory=lambda: [np.empty(0, np.int32)])
    values: list[np.ndarray] = field(default_factory=lambda: [np.empty(0, np.float32)])
    summit_cells: list[np.ndarray] = field(default_factory=lambda: [np.empty(0, np.int32)])
    summit_values: list[np.ndarray] = field(default_factory=lambda: [np.empty(0, np.float32)])


class Samples:
    """One ceiling over a mesh. Of each patch it keeps only the figures under `cap`, which lies above the threshold."""

    def __init__(self, mesh: Mesh, ceiling: Ceiling, country: BaseGeometry, headroom_db: float = HEADROOM_DB) -> None:
        self.ceiling, self.cap, self._mesh = ceiling, ceiling.threshold + headroom_db, mesh
        self.unsure: list[np.ndarray] = []  # points, in pieces
        self.least = np.full(len(ceiling.blocks), ceiling.threshold)  # within the scope
        self._kept = [_Kept() for _ in ceiling.blocks]
        # Contours need figures somewhat beyond the scope, and fine points only where the figure changes fastest.
        self._around = country if ceiling.scope is country else mesh.widened(ceiling.scope, ceiling.widened_km)
        self._needs_fine = np.ones(len(mesh.fine), bool)
        if ceiling.steepest_beside is not None:
            self._needs_fine = mesh.fine_points_beside(ceiling.steepest_beside)

    def take(self, patch: Patch, caps: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Sample a patch. No figure above `caps` [block, row] is wanted, which is `cap` unless more is asked for.

        Returns the rows in the scope, and the worst figure of each, with its cell's summits, as [block, that row].
        """
        ceiling, count, first_fine = self.ceiling, len(patch.points), len(self._mesh.cells)
        wanted, is_fine = patch.rows_in(self._around), patch.points >= first_fine
        wanted[is_fine] &= self._needs_fine[patch.points[is_fine] - first_fine]
        rows = np.flatnonzero(wanted)
        if not len(rows):
            return rows, np.empty((len(ceiling.blocks), 0), np.float32)
        covered = patch.rows_in(ceiling.scope)[rows]
        summits = patch.summits_in(ceiling.scope) if ceiling.uses_terrain else rows[:0]
        summits = summits[wanted[patch.summits.cell[summits]]] if len(summits) else summits
        summit_rows = patch.summits.cell[summits] if len(summits) else summits
        asked = np.concatenate([rows, summit_rows])
        caps = (
            np.full((len(ceiling.blocks), len(asked)), self.cap, np.float32)
            if caps is None
            else caps.take(asked, axis=1)
        )
        values, unsure = ceiling.figures(patch.places, np.concatenate([rows, count + summits]), caps)

        at_points, at_summits = values[:, : len(rows)], values[:, len(rows) :]
        counts = np.concatenate([covered, np.ones(len(summits), bool)])
        self.unsure.append(patch.points[asked[unsure.any(axis=0) & counts]])
        for kept, own, on_summits in zip(self._kept, at_points, at_summits, strict=True):
            low, under = (own < self.cap - UNDER_THE_CAP_DB), on_summits < ceiling.threshold
            kept.points.append(patch.points[rows[low]].astype(np.int32))
            kept.values.append(own[low])
            kept.summit_cells.append(patch.points[summit_rows[under]])
            kept.summit_values.append(on_summits[under])
        worst = at_points if covered.all() else np.where(covered, at_points, np.float32(np.inf))
        if len(summits):
            place = np.searchsorted(rows, summit_rows)
            covered[place] = True
            for own, on_summits in zip(worst, at_summits, strict=True):
                np.minimum.at(own, place, on_summits)
        self.least = np.minimum(self.least, worst.min(axis=1))
        return (rows, worst) if covered.all() else (rows[covered], worst[:, covered])

    def regions_m(self, block: int, levels: list[float]) -> list[BaseGeometry]:
        """Where the figure is under each level, in the grid's projection, and not yet cut to the scope.

        No level is above the threshold. A cell with a summit under the level counts whole.
        """
        mesh, ceiling, kept = self._mesh, self.ceiling, self._kept[block]
        points, figures, cells, on_summits = map(
            np.concatenate, (kept.points, kept.values, kept.summit_cells, kept.summit_values)
        )
        if not len(cells) and not (figures < max(levels)).any():
            return [shapely.MultiPolygon()] * len(levels)

        def everywhere(elsewhere: float) -> np.ndarray:
            values = np.full(len(mesh), elsewhere, np.float32)
            values[len(mesh.cells) :][~self._needs_fine] = np.nan
            values[points] = figures
            return values

        if ceiling.has_cliffs:  # the contour runs on to the first point beyond the cliff
            contours = [mesh.regions_under(everywhere(level), [level])[0] for level in levels]
        else:
            contours = mesh.regions_under(everywhere(self.cap), levels)
        regions = [
            union_of([contour, mesh.squares(cells[on_summits < level])])
            for level, contour in zip(levels, contours, strict=True)
        ]
        widened_m = 1000 * _SCALE_ERROR * ceiling.widened_km
        return [region.buffer(widened_m) for region in regions] if widened_m else regions

    def regions(self, levels: list[float]) -> Iterator[list[BaseGeometry]]:
        """The same for each block, in WGS84, and within the scope."""
        for found in in_parallel(lambda block, _: self.regions_m(block, levels), len(self._kept), 1):
            regions = map(unprojected, found)
            yield [
                polygons_of(region if region.is_empty else self.ceiling.scope.intersection(region))
                for region in regions
            ]


class Sampler:
    """A mesh that lies on a country, or on a part of it."""

    def __init__(self, calculation: Calculation, mesh: Mesh, country: str) -> None:
        self.mesh, self.country = mesh, calculation.inputs.borders.shapes[country]
        # A mesh of one patch is prepared only once, however often it is gone through.
        self._patch = lru_cache(maxsize=1)(lambda number: Patch(calculation, mesh, number, self.country))

    def patches(self) -> Iterator[Patch]:
        return map(self._patch, range(len(self.mesh.patches)))

    def samples(self, ceiling: Ceiling, headroom_db: float = HEADROOM_DB) -> Samples:
        return Samples(self.mesh, ceiling, self.country, headroom_db)
