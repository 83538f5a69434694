"""The points at which the map is computed, and the polygons that their values give.

The grid's cells come first. Along borders, where a limit can bite in a strip narrower than a cell, finer points follow.
They are worked through in square patches, so that the memory for that does not grow with the grid.
"""

import math
import threading
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import rasterize, shapes
from shapely.geometry.base import BaseGeometry

from coord.engine.engine import edges_in_space, nearest_points
from coord.engine.tree import Edges
from coord.rules.calculation import MESH_MARGIN_CELLS
from geodata.contours import polygons_between
from geodata.geodesy import edges_of, polygons_of, projected, to_degrees, unprojected

_FINE_M = 125
_PATCH = 512  # cells along a patch's side
_WINDOW = 512  # cells along the side of what is contoured at once
_TILE = 8  # squares between cell centres, along a tile's side
_SMOOTHING = 1 / 100  # of a cell
_AROUND_CELLS = 2.5  # a contour depends on no cell further away, with room for a simplified outline
_LOWEST = -1e9
_ONE_AT_A_TIME = threading.Lock()  # rasterio's `shapes` changes the filter of warnings, which threads share


@dataclass(frozen=True, eq=False)
class Mesh:
    transform: Affine  # of the rasters, in EPSG:3035
    in_home: np.ndarray  # [row, column]: whether the cell's centre is in the home country
    cells: np.ndarray  # the flat positions of the cells that are computed, which include a margin
    fine: np.ndarray  # [fine point, lon/lat]; among the points, these follow the cells
    patches: list[tuple[slice, slice]]  # each one's cells and fine points
    tiles: np.ndarray  # [tile, top row/left column] of the tiles that hold fine points
    tile_points: np.ndarray  # [tile, fine row, fine column]: the point's number, or -1

    def __len__(self) -> int:
        return len(self.cells) + len(self.fine)

    def points_in(self, patch: tuple[slice, slice]) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of a patch's points, and their longitudes and latitudes."""
        cells, fine = (np.arange(own.start, own.stop) for own in patch)
        coordinates = np.concatenate([to_degrees(self.centres_m(cells)), self.fine[fine]])
        return np.concatenate([cells, len(self.cells) + fine]), coordinates

    def is_published(self, points: np.ndarray) -> np.ndarray:
        """Which of these points are cells of the rasters."""
        is_cell = points < len(self.cells)
        return is_cell & self.in_home.ravel()[self.cells[np.where(is_cell, points, 0)]]

    def new_raster(self, value: float) -> np.ndarray:
        """NaN outside the home country."""
        return np.where(self.in_home, np.float32(value), np.float32(np.nan))

    def centres_m(self, cells: np.ndarray) -> np.ndarray:
        """In the grid's projection. `cells` are numbers among the points."""
        row, column = np.divmod(self.cells[cells], self.in_home.shape[1])
        return np.column_stack(self.transform @ (column + 0.5, row + 0.5))

    def squares(self, cells: np.ndarray) -> BaseGeometry:
        """Some cells, whole, in the grid's projection."""
        if not len(cells):
            return shapely.MultiPolygon()
        mask = np.zeros(self.in_home.shape, bool)
        mask.flat[self.cells[cells]] = True
        with _ONE_AT_A_TIME:
            found = list(shapes(mask.view(np.uint8), mask, transform=self.transform))
        outlines = [shapely.geometry.shape(outline) for outline, _ in found]
        return polygons_of(shapely.MultiPolygon(outlines))

    def widened(self, region: BaseGeometry, more_km: float) -> BaseGeometry:
        """A region with every point that a contour within `more_km` of it can depend on."""
        size = self.transform.a
        return unprojected(
            projected(region)
            .simplify(size / 2)
            .buffer(_AROUND_CELLS * size + 1000 * more_km, quad_segs=4 if more_km else 2)
        )

    def fine_points_beside(self, edges: Edges) -> np.ndarray:
        """Which of the fine points are near enough to these edges to be needed."""
        reach_km = (_AROUND_CELLS + 1) * self.transform.a / 1000
        return nearest_points(edges, self.fine, reach_km)[0] < reach_km

    def region_of(self, points: np.ndarray) -> BaseGeometry:
        """The outline of the cells among these points."""
        values = np.ones(len(self), np.float32)
        values[points] = 0
        values[len(self.cells) :] = np.nan
        return unprojected(self.regions_under(values, [0.5])[0])

    def _grid(self, values: np.ndarray) -> np.ndarray:
        grid = np.full(self.in_home.size, np.nan, np.float32)
        grid[self.cells] = values[: len(self.cells)]
        return grid.reshape(self.in_home.shape)

    def regions_under(self, values: np.ndarray, levels: list[float]) -> list[BaseGeometry]:
        """Where the values are under each level, in the grid's projection, and simplified only outward.

        At fine points that are NaN, the cells are interpolated.
        """
        if not (values < max(levels)).any():
            return [shapely.MultiPolygon()] * len(levels)
        grid, size = self._grid(values), self.transform.a
        x = self.transform.c + size * (np.arange(grid.shape[1]) + 0.5)
        y = self.transform.f - size * (np.arange(grid.shape[0]) + 0.5)
        tiles = self._fine_tiles(grid, values, max(levels))
        for top, left in self.tiles:
            grid[top + 1 : top + _TILE, left + 1 : left + _TILE] = np.nan
        windows = _windows(grid < max(levels))
        steps = np.linspace(0, _TILE * size, self.tile_points.shape[1])

        regions = []
        for level in levels:
            under = float(np.nextafter(np.float32(level), np.float32(_LOWEST)))
            pieces = []
            for rows, columns in windows:
                pieces += polygons_between(x[columns], y[rows], grid[rows, columns], _LOWEST, under)
            for (top, left), fine in tiles:
                if (fine < level).all():
                    pieces.append(shapely.box(x[left], y[top + _TILE], x[left + _TILE], y[top]))
                elif (fine < level).any():
                    pieces += polygons_between(x[left] + steps, y[top] - steps, fine, _LOWEST, under)
            smooth = shapely.simplify(np.array(pieces, object), 0.99 * _SMOOTHING * size)
            grown = shapely.buffer(smooth, _SMOOTHING * size, join_style="mitre", mitre_limit=2)
            regions.append(polygons_of(shapely.union_all(grown)))
        return regions

    def _fine_tiles(self, grid: np.ndarray, values: np.ndarray, level: float) -> list[tuple[np.ndarray, np.ndarray]]:
        """The tiles with a value under the level: their own fine points, and the cells interpolated elsewhere."""
        span, side = np.arange(_TILE + 1), self.tile_points.shape[1]
        coarse = grid[self.tiles[:, 0, None, None] + span[:, None], self.tiles[:, 1, None, None] + span]
        own = np.where(self.tile_points >= 0, values[self.tile_points], np.float32(np.nan))
        wanted = (coarse < level).any(axis=(1, 2)) | (own < level).any(axis=(1, 2))
        position = np.linspace(0, _TILE, side)
        before, after, share = (
            np.floor(position).astype(int),
            np.ceil(position).astype(int),
            (position % 1).astype(np.float32),
        )
        fine = coarse[wanted]
        fine = fine[:, before] + (fine[:, after] - fine[:, before]) * share[:, None]
        fine = fine[:, :, before] + (fine[:, :, after] - fine[:, :, before]) * share
        return list(zip(self.tiles[wanted], np.where(np.isnan(own[wanted]), fine, own[wanted]), strict=True))


def _windows(marked: np.ndarray) -> list[tuple[slice, slice]]:
    """The rows and columns around the marked cells in each window, with one to spare. Windows share edges."""
    windows = []
    for top, left in product(*(range(0, size - 1, _WINDOW) for size in marked.shape)):
        part = marked[top : top + _WINDOW + 1, left : left + _WINDOW + 1]
        if part.any():
            rows, columns = (
                slice(first + max(own[0] - 1, 0), first + min(own[-1] + 2, _WINDOW + 1))
                for first, own in ((top, np.flatnonzero(part.any(axis=1))), (left, np.flatnonzero(part.any(axis=0))))
            )
            windows.append((rows, columns))
    return windows


def build_mesh(home: BaseGeometry, critical: BaseGeometry, resolution_m: float) -> Mesh:
    """`critical` holds the lines and points beside which fields change fastest. Both are in WGS84."""
    flat = projected(home)
    west, south, east, north = (np.array(flat.bounds) / resolution_m).tolist()
    left, top = math.floor(west) - MESH_MARGIN_CELLS, math.ceil(north) + MESH_MARGIN_CELLS
    shape = tuple(_TILE * math.ceil((cells + MESH_MARGIN_CELLS) / _TILE) + 1 for cells in (top - south, east - left))
    transform = Affine(resolution_m, 0, left * resolution_m, 0, -resolution_m, top * resolution_m)
    between = transform @ Affine.translation(0.5, 0.5)  # the squares whose corners are cell centres

    def burn(geometry: BaseGeometry, lattice: Affine, touched: bool) -> np.ndarray:
        if geometry.is_empty:
            return np.zeros(shape, bool)
        return rasterize(
            shapely.get_parts(geometry), shape, transform=lattice, all_touched=touched, dtype="uint8"
        ).view(bool)

    squares = burn(flat, between, True)
    cells = _by_patch(_corners(squares))
    cell_ends = np.cumsum([len(own) for own in cells])

    split = int(np.clip(round(resolution_m / _FINE_M), 2, 8))
    near = _corners(np.roll(_corners(burn(projected(critical), between, True)), (-1, -1), (0, 1)))
    tiles, nodes = _fine_nodes(squares & near, split)
    distinct, number = np.unique(nodes[nodes >= 0], return_inverse=True)
    fine_row, fine_column = np.divmod(distinct, shape[1] * split)
    fine, kept = _at_home(
        home, to_degrees(np.column_stack(between @ (fine_column / split, fine_row / split))), resolution_m / split
    )
    patch = fine_row // (split * _PATCH) * math.ceil(shape[1] / _PATCH) + fine_column // (split * _PATCH)
    order = np.flatnonzero(kept)[np.argsort(patch[kept], kind="stable")]
    fine_ends, point = np.searchsorted(patch[order], np.arange(len(cells)), side="right"), np.full(len(fine), -1)
    point[order] = cell_ends[-1] + np.arange(len(order))
    tile_points = np.full(nodes.shape, -1)
    tile_points[nodes >= 0] = point[number]
    spans = ([slice(*span) for span in pairwise([0, *ends.tolist()])] for ends in (cell_ends, fine_ends))
    patches = [own for own in zip(*spans, strict=True) if any(span.stop > span.start for span in own)]
    return Mesh(
        transform, burn(flat, transform, False), np.concatenate(cells), fine[order], patches, tiles, tile_points
    )


def _by_patch(marked: np.ndarray) -> list[np.ndarray]:
    """The flat positions of the marked cells in each patch, in reading order."""
    found = []
    for top, left in product(*(range(0, size, _PATCH) for size in marked.shape)):
        row, column = np.nonzero(marked[top : top + _PATCH, left : left + _PATCH])
        found.append(((row + top) * marked.shape[1] + column + left).astype(np.int32))
    return found


def _corners(squares: np.ndarray) -> np.ndarray:
    """The nodes at the corners of the marked squares, over the last two axes."""
    nodes = squares.copy()
    nodes[..., 1:, :] |= squares[..., :-1, :]
    nodes[..., 1:] |= nodes[..., :-1].copy()
    return nodes


def _fine_nodes(squares: np.ndarray, split: int) -> tuple[np.ndarray, np.ndarray]:
    """The tiles that hold marked squares, and their fine nodes' numbers in the whole fine lattice (-1: unmarked)."""
    tiles = np.unique(np.argwhere(squares) // _TILE, axis=0) * _TILE
    span = np.arange(_TILE * split + 1)
    rows, columns = tiles[:, 0, None, None] * split + span[:, None], tiles[:, 1, None, None] * split + span
    marked = _corners(squares[rows // split, columns // split])
    return tiles, np.where(marked, rows * squares.shape[1] * split + columns, -1)


def _at_home(home: BaseGeometry, coordinates: np.ndarray, spacing_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Points just abroad move onto the border, so that the narrowest strip shows. Those further out are dropped."""
    abroad = ~shapely.contains_xy(home, *coordinates.T)
    distances_km, nearest = nearest_points(edges_in_space(edges_of(home)[0]), coordinates[abroad])
    coordinates[abroad] = nearest
    kept = np.ones(len(coordinates), bool)
    kept[abroad] = distances_km * 1000 <= 1.5 * spacing_m
    return coordinates, kept
