"""The engine's front: it prepares emitters and test points, loads the terrain they need, and runs the loops."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import shapely
from numpy.typing import ArrayLike

from coord.engine import antenna, models, search
from coord.engine.coast import ARRIVAL_KM
from coord.engine.coverage import NO_WHOLE_GROUND, WholeGround, coverage_of
from coord.engine.earth import GROUND, HEIGHT, LATITUDE, LONGITUDE, SPOT_COLUMNS
from coord.engine.ground import Profile, sample_step_km
from coord.engine.groups import group_numbers, groups_of, new_verdicts
from coord.engine.inland import NO_INLAND
from coord.engine.layout import (
    AZIMUTHS,
    FARTHEST_KM,
    P1546,
    SECTORS,
    Emitters,
    Model,
    Points,
    Targets,
    Work,
    World,
    new_profile,
    new_work,
)
from coord.engine.nearest import at_least_km, edges_in_space, km_to_warm_sea, nearest_points
from coord.engine.nodes import node_extremes
from coord.engine.prepare import describe_ground, fill_effective_heights, fill_spots, find_gaps
from coord.engine.search import NOWHERE, Worst
from coord.engine.tree import LEAF_ITEMS, build_tree
from coord.engine.waters import Waters, land_and_coast
from coord.engine.wedges import Wedges, new_wedges
from coord.jit import per_thread, run_in_parallel
from coord.propagation.p1546.steps import RX_REACH_KM
from geodata.antennas.patterns import Pattern
from geodata.geodesy import box_around, earth_centred_km
from geodata.terrain.model import NO_TERRAIN, HeightGrid, Terrain

__all__ = ["FieldEngine", "edges_in_space", "land_and_coast", "nearest_points"]

_TILE_DEG = 0.125
_BULGE_KM = 60.0  # how far a 1,000 km geodesic may leave the straight line in longitude and latitude
_GROUPS_PER_BATCH, _FEWEST_BATCHES = 12, 8
_PATHS_PER_BATCH = 16_384
_ROWS_PER_BATCH = 8192
_RUN, _RUN_KM = 16, 40.0  # of places that follow each other, and as a rule lie close together


_NO_EDGES = np.empty((0, 2, 2))


class _Shores(TypedDict):
    """The fields of `Emitters` that depend on the water."""

    at_sea: np.ndarray
    on_lake: np.ndarray
    warm_km: np.ndarray
    coast_km: np.ndarray


@dataclass(eq=False)
class _Loaded:
    """The ground that has been loaded so far. Engines that differ only in their water share it."""

    terrain: HeightGrid = NO_TERRAIN
    whole: WholeGround = NO_WHOLE_GROUND


class FieldEngine:
    """Fields for 1 kW e.r.p. Coordinates are rows of longitude and latitude."""

    def __init__(
        self,
        land: shapely.MultiPolygon,
        coast: Waters,
        terrain: Terrain | None = None,
        clutter: Terrain | None = None,
        *,
        delta_n: float,
        n0: float,
        exhaustive: bool = False,
    ) -> None:
        self.exhaustive = exhaustive
        self.has_terrain = terrain is not None
        self.on_progress: Callable[[float], None] = lambda share: None
        self.waters = coast
        self._land, self._terrain, self._clutter, self._loaded = land, terrain, clutter, _Loaded()
        self._step_km = sample_step_km(terrain.resolution_m if terrain else math.inf)
        self._refractivity = float(delta_n), float(n0)

    @property
    def world(self) -> World:
        return World(self.waters.coast, self._loaded.terrain, self._step_km, *self._refractivity)

    def with_lakes_as_sea(self) -> "FieldEngine":
        """A second engine, to which large lakes are cold sea. Points and targets serve both; emitters must be
        `redescribed`. Whether there are any such lakes, `waters.lakes` says more cheaply."""
        other = copy.copy(self)
        other.waters = self.waters.with_lakes_as_sea
        return other

    def redescribed(self, emitters: Emitters) -> Emitters:
        """Another engine's emitters, as they stand to this one's water."""
        return emitters._replace(**self._shores(emitters.spots))

    def emitters(
        self,
        coordinates: np.ndarray,
        height_m: ArrayLike,
        *,
        azimuth_deg: ArrayLike = 0.0,
        patterns: Sequence[Pattern | None] = (),
        effective_heights_m: Sequence[np.ndarray | None] = (),
        level_ground: ArrayLike = False,
    ) -> Emitters:
        """`effective_heights_m` has 36 values, every 10° from true north, for each emitter that has its own.

        An emitter on `level_ground`, such as a reference network's, uses no terrain and misses none.
        """
        count = len(coordinates)
        antennas, pattern = antenna.tabulate(patterns)
        own = [row for row, given in enumerate(effective_heights_m) if given is not None and np.isfinite(given).all()]
        heights_row = np.full(count, -1, np.int32)
        heights_row[own] = np.arange(len(own))
        heights = np.array([*(effective_heights_m[row] for row in own), np.zeros(AZIMUTHS)], float)  # -1 is a row too

        spots = self._spots(coordinates, height_m, terrain=True)
        shores = self._shores(spots)
        at_sea = shores["at_sea"] & ~shores["on_lake"]
        if self.has_terrain:
            spots[at_sea & np.isnan(spots[:, GROUND]), GROUND] = 0.0
        slope, prominence_m, gap = self._described_ground(spots)
        if self.has_terrain:
            grid, step_km = self._loaded.terrain, self._step_km
            gap &= ~(at_sea & (shores["coast_km"] > RX_REACH_KM))
            run_in_parallel(
                lambda a, b: find_gaps(grid, step_km, spots[a:b], gap[a:b], self._profile()), count, _ROWS_PER_BATCH
            )
        level = np.broadcast_to(np.asarray(level_ground, bool), count)
        return Emitters(
            spots=spots,
            **shores,
            slope=slope,
            prominence_m=prominence_m,
            lacks_ground=gap | level,
            ground_gap=gap & ~level,
            group=group_numbers(spots),
            azimuth_deg=np.nan_to_num(_column(azimuth_deg, count)),
            pattern=pattern if len(patterns) else np.full(count, -1, np.int32),
            heights_row=heights_row,
            effective_heights_m=heights,
            antennas=antennas,
        )

    def effective_heights_m(self, emitters: Emitters, rows: ArrayLike) -> np.ndarray:
        """From the terrain, every 10° from true north, as [row, 36]. All NaN for an emitter that lacks ground."""
        rows = np.array(rows, np.int64)
        heights = np.empty((len(rows), AZIMUTHS))
        fill_effective_heights(self._loaded.terrain, self._step_km, emitters.spots[rows], heights, self._profile())
        heights[emitters.lacks_ground[rows]] = np.nan
        return heights

    def points(
        self,
        coordinates: np.ndarray,
        height_m: ArrayLike,
        *,
        terrain: bool,
        allowance_db: ArrayLike = 0.0,
        aim_deg: ArrayLike = math.nan,
    ) -> Points:
        count = len(coordinates)
        return Points(
            self._spots(coordinates, height_m, terrain), _column(allowance_db, count), _column(aim_deg, count)
        )

    def targets(
        self,
        points: Points,
        edges: np.ndarray = _NO_EDGES,
        line_height_m: float = 0.0,
        disc: tuple[float, float, float] = (0, 0, 0),
        leaf_items: int = LEAF_ITEMS,
    ) -> tuple[Targets, np.ndarray]:
        """Points made ready for a search, and the order they are now in.

        With `edges`, the nearest point on them is tried for each emitter too, or its own position if it stands in the
        `disc` (longitude, latitude, km). Use the result with one model only: it remembers the ground as that sees it.
        """
        tree, order = build_tree(points.spots[:, None, :3], leaf_items)
        points = Points(*(np.take(column, order, axis=0) for column in points))
        slope, prominence_m, holed = self._described_ground(points.spots)
        any_ground = not np.isnan(points.spots[:, GROUND]).all()
        sectors = np.zeros((len(tree.spans) if any_ground else 0, SECTORS, 2), np.float32)
        nodes = node_extremes(tree, points, slope, prominence_m, self._by_the_sea(points.spots), line_height_m)
        ball = np.append(earth_centred_km(*disc[:2]), disc[2])
        return Targets(
            points, tree, nodes, slope, holed, sectors, edges_in_space(edges), float(line_height_m), ball
        ), order

    def worst(
        self,
        model: Model,
        emitters: Emitters,
        rows: np.ndarray,
        frequencies_mhz: ArrayLike,
        targets: Targets,
        floor_db: ArrayLike = -math.inf,
    ) -> Worst:
        """The greatest level of each emitter in `rows`, at each of its frequencies ([row, frequency]).

        Levels under `floor_db` are not searched for: there the result is the floor, at the point `NOWHERE`.
        """
        shape = (len(rows), np.shape(frequencies_mhz)[-1])
        frequencies, rows = (
            np.array(np.broadcast_to(frequencies_mhz, shape), float, order="C"),
            np.array(rows, np.int64),
        )
        worst = Worst(
            level_db=np.array(np.broadcast_to(floor_db, shape), float, order="C"),
            allowance_db=np.zeros(shape),
            point=np.full(shape, NOWHERE, np.int32),
            longitude=np.full(shape, np.nan),
            latitude=np.full(shape, np.nan),
            distance_km=np.full(shape, np.nan),
            flags=np.zeros(shape, np.int8),
        )
        model, whole_paths = typed(model), models.module_of(model.kind).WHOLE_PATHS
        if whole_paths:
            self.load_whole_paths(model, emitters.spots[rows], targets.points.spots)

        world, exhaustive, unsure = self.world, self.exhaustive, np.zeros(len(rows), np.int8)
        groups = groups_of(emitters, rows, frequencies, may_join=not (exhaustive or whole_paths))
        inland = self.waters.inland if groups.as_one and model.kind == P1546 else NO_INLAND
        rooms = per_thread(lambda: (*self._rooms(model, shape[1]), new_verdicts(targets.tree, inland)))

        def batch(a: int, b: int) -> None:
            (room, wedges, work, verdicts), some = rooms(), groups.part(a, b)
            given = room, world, model, emitters, rows, some, frequencies, targets, exhaustive
            search.find_worst(*given, worst, unsure, verdicts, wedges, work)

        count = len(groups.starts) - 1
        size = min(max(count // _FEWEST_BATCHES, 1), 4 if exhaustive or whole_paths else _GROUPS_PER_BATCH)
        run_in_parallel(batch, count, size, self.on_progress)
        worst.flags[:] |= unsure[:, None]
        return worst

    def levels(
        self,
        model: Model,
        emitters: Emitters,
        rows: np.ndarray,
        frequencies_mhz: np.ndarray,
        points: Points,
        chosen: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The level and flags of each emitter in `rows` at each chosen point, as [row, point]."""
        chosen = np.arange(len(points.spots)) if chosen is None else np.array(chosen, np.int64)
        rows, frequencies = np.array(rows, np.int64), np.array(frequencies_mhz, float)
        levels, flags = np.empty((len(rows), len(chosen))), np.empty((len(rows), len(chosen)), np.int8)
        model = typed(model)
        if models.module_of(model.kind).WHOLE_PATHS:
            self.load_whole_paths(model, emitters.spots[rows], points.spots[chosen])

        world, rooms = self.world, per_thread(lambda: self._rooms(model, 1))

        def fill(some: slice, part: slice) -> None:
            (room, wedges, work), found = rooms(), (levels[some, part], flags[some, part])
            given = room, world, model, emitters, rows[some], frequencies[some], points, chosen[part]
            search.fill_levels(*given, *found, wedges, work)

        def by_emitter(a: int, b: int) -> None:
            fill(slice(a, b), slice(None))

        def by_point(a: int, b: int) -> None:
            for row in range(len(rows)):
                fill(slice(row, row + 1), slice(a, b))

        if len(chosen) > _PATHS_PER_BATCH:
            run_in_parallel(by_point, len(chosen), _PATHS_PER_BATCH // 2)
        else:
            run_in_parallel(by_emitter, len(rows), max(_PATHS_PER_BATCH // max(len(chosen), 1), 1))
        return levels, flags

    def bounds(
        self,
        model: Model,
        emitters: Emitters,
        rows: np.ndarray,
        frequencies_mhz: np.ndarray,
        targets: Targets,
        nodes: np.ndarray,
    ) -> np.ndarray:
        """An upper bound on each emitter's level under each node of the tree, as [row, node]."""
        rows, frequencies = np.array(rows, np.int64), np.array(frequencies_mhz, float)
        bounds, model = np.empty((len(rows), len(nodes))), typed(model)

        world, rooms = self.world, per_thread(lambda: self._rooms(model, 1))

        def batch(a: int, b: int) -> None:
            room, wedges, work = rooms()
            given = room, world, model, emitters, rows[a:b], frequencies[a:b], targets, nodes
            search.fill_bounds(*given, bounds[a:b], wedges, work)

        run_in_parallel(batch, len(rows), max(_PATHS_PER_BATCH // len(nodes), 1))
        return bounds

    def room_and_work(self, model: Model, frequencies: int) -> tuple[models.Room, Work]:
        """What one thread needs to work in."""
        room = models.module_of(model.kind).new_room(self.world, self._loaded.whole, model, frequencies)
        return room, new_work(self.world, frequencies)

    def load_whole_paths(self, model: Model, near: np.ndarray | None, far: np.ndarray) -> None:
        """Load the terrain and clutter between two sets of spots, if the model needs whole profiles."""
        if not (model.terrain and models.module_of(model.kind).WHOLE_PATHS) or near is None or self._terrain is None:
            return
        ends = np.concatenate([near[~np.isnan(near[:, GROUND])], far])[:, [LONGITUDE, LATITUDE]]
        area = shapely.convex_hull(shapely.multipolygons(_boxes_around(ends, _BULGE_KM)))
        self._loaded.terrain = grid = self._terrain.grid(area, self._land)
        clutter = self._clutter.grid(area, self._land) if self._clutter else NO_TERRAIN
        self._loaded.whole = WholeGround(clutter, coverage_of(grid))

    def _profile(self) -> Profile:
        return new_profile(RX_REACH_KM, self._step_km)

    def _rooms(self, model: Model, frequencies: int) -> tuple[models.Room, Wedges, Work]:
        room, work = self.room_and_work(model, frequencies)
        return room, new_wedges(self.waters.coast.edges), work

    def _shores(self, spots: np.ndarray) -> _Shores:
        coordinates, places = spots[:, [LONGITUDE, LATITUDE]], np.ascontiguousarray(spots[:, :3])
        coast_km, warm_km = (
            at_least_km(self.waters.coast.edges, places, FARTHEST_KM),
            km_to_warm_sea(coordinates, places),
        )
        # A place is on land if it is nearer than the coast to one that is, which is quicker to tell.
        at_sea, on_lake, guide = np.zeros(len(spots), bool), np.zeros(len(spots), bool), np.arange(len(spots)) // _RUN
        ashore_km = np.where(self.waters.wet(coordinates[::_RUN])[0], 0.0, np.minimum(coast_km[::_RUN], _RUN_KM))
        apart = places - places[::_RUN][guide]
        asked = np.einsum("ij,ij->i", apart, apart) >= (ashore_km[guide] / 2) ** 2
        at_sea[asked], on_lake[asked] = self.waters.wet(coordinates[asked])
        return {
            "at_sea": at_sea,
            "on_lake": on_lake,
            "warm_km": np.where(on_lake, np.maximum(warm_km, 0.0), warm_km),
            "coast_km": coast_km,
        }

    def _by_the_sea(self, spots: np.ndarray) -> np.ndarray:
        """Which spots on unknown ground lie at sea, or so near that a path may arrive over it."""
        found = np.isnan(spots[:, GROUND]) & self.has_terrain
        if found.any():
            ashore = at_least_km(self.waters.coast.edges, spots[found, :3], 2 * ARRIVAL_KM) < 2 * ARRIVAL_KM
            found[found] = ashore | self.waters.wet(spots[found][:, [LONGITUDE, LATITUDE]])[0]
        return found

    def _described_ground(self, spots: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Around each spot: the steepest slope, its height above the lowest ground, and whether any may be missing."""
        count, grid = len(spots), self._loaded.terrain
        slope, prominence_m, holed = np.zeros(count), spots[:, HEIGHT].copy(), np.ones(count, bool)
        if self.has_terrain:
            run_in_parallel(
                lambda a, b: describe_ground(grid, spots[a:b], slope[a:b], prominence_m[a:b], holed[a:b]),
                count,
                _ROWS_PER_BATCH,
            )
        return slope, prominence_m, holed

    def _spots(self, coordinates: np.ndarray, height_m: ArrayLike, terrain: bool) -> np.ndarray:
        if terrain and self._terrain is not None and len(coordinates):
            boxes = _boxes_around(coordinates, RX_REACH_KM + 0.5)
            area = shapely.union_all(boxes[shapely.dwithin(self._terrain.footprint, boxes, 1.0)])
            self._loaded.terrain = self._terrain.grid(area, self._land)
        spots = np.empty((len(coordinates), SPOT_COLUMNS))
        spots[:, [LONGITUDE, LATITUDE]], spots[:, HEIGHT] = coordinates, height_m
        fill_spots(self._loaded.terrain if terrain else NO_TERRAIN, spots)
        return spots


def typed(model: Model) -> Model:
    """With each field of its declared type: a whole number in place of a float would compile the loops once more."""
    return Model(*(kind(value) for kind, value in zip(Model.__annotations__.values(), model, strict=True)))


def _column(values: ArrayLike, count: int) -> np.ndarray:
    return np.array(np.broadcast_to(np.asarray(values, float), count))


def _boxes_around(coordinates: np.ndarray, distance_km: float) -> np.ndarray:
    """A few boxes that together hold all within a distance of the points."""
    column, row = np.floor(coordinates / _TILE_DEG).astype(np.int64).T
    _, first = np.unique(row * 100_000 + column, return_index=True)
    corners = np.column_stack([column[first], row[first], column[first] + 1, row[first] + 1]) * _TILE_DEG
    return np.array([box_around(bounds, distance_km) for bounds in corners], object)
