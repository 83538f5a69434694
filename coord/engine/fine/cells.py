"""Runs the loops for a fine map, and hands the engine what they leave."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from coord.engine import models
from coord.engine.cells import Cells, Levels
from coord.engine.earth import HEIGHT
from coord.engine.engine import typed
from coord.engine.fine.arrivals import fill_arrivals, new_arrivals
from coord.engine.fine.fields import land_curves
from coord.engine.fine.shortcuts import find_reaching, try_nearest_points
from coord.engine.fine.sieve import new_sieve, sift
from coord.engine.groups import Groups, grouped
from coord.engine.inland import NO_INLAND
from coord.engine.layout import FREE_SPACE, P1546, Emitters, Model, Targets, Work
from coord.jit import per_thread, run_in_parallel
from coord.propagation.p1546.curves import setup_for

_GROUPS_PER_TILE = 32
_GROUPS_PER_BATCH, _TILES_PER_BATCH = 64, 16


class FineCells(Cells):
    """The same results as `Cells` give, to within `TOLERANCE_DB`."""

    @cached_property
    def _groups(self) -> Groups:
        return grouped(self.emitters.group[self.rows], True)

    def reaching(
        self, model: Model, frequencies_mhz: np.ndarray, targets: Targets, at_0_db: np.ndarray, caps: np.ndarray
    ) -> np.ndarray:
        engine, model = self.engine, typed(model)
        if models.module_of(model.kind).WHOLE_PATHS or (model.reversed and model.terrain):  # each path's flags count
            return super().reaching(model, frequencies_mhz, targets, at_0_db, caps)
        tiles = grouped(self.emitters.group[self.rows] // _GROUPS_PER_TILE, True)
        floors_db = at_0_db - np.maximum.reduceat(caps[tiles.order], tiles.starts[:-1]).astype(float)[:, None]
        reaching, world, rooms = np.empty(len(floors_db), bool), engine.world, self._rooms(model, frequencies_mhz)
        inland = engine.waters.inland if model.kind == P1546 else NO_INLAND

        def batch(a: int, b: int) -> None:
            (room, work), given = rooms(), (self.emitters, self.rows, tiles.part(a, b), targets)
            find_reaching(room, world, model, inland, *given, floors_db[a:b], reaching[a:b], work)

        run_in_parallel(batch, len(reaching), _TILES_PER_BATCH)
        kept = np.zeros(len(self), bool)
        kept[tiles.order[np.repeat(reaching, np.diff(tiles.starts))]] = True
        return np.flatnonzero(kept)

    def highest_levels(
        self, model: Model, frequencies_mhz: np.ndarray, targets: Targets, floors_db: np.ndarray
    ) -> Levels:
        engine, model = self.engine, typed(model)
        levels_db, is_left = np.array(floors_db, float, order="C"), np.ones(len(self.rows), bool)
        world, groups, rooms = engine.world, self._groups, self._rooms(model, frequencies_mhz)
        if model.kind == P1546 and model.terrain and not model.reversed:
            land, inland = land_curves(frequencies_mhz, model.time_percent), engine.waters.inland
            sieves = per_thread(lambda: new_sieve(land, inland, targets, len(frequencies_mhz)))

            def batch(a: int, b: int) -> None:
                (room, work), given = rooms(), (self.emitters, self.rows, groups.part(a, b), targets)
                sift(room, sieves(), world, model, *given, levels_db, is_left, work)

        elif model.kind == FREE_SPACE and len(targets.edges.ends):

            def batch(a: int, b: int) -> None:
                (room, work), given = rooms(), (self.emitters, self.rows, groups.part(a, b), targets)
                near_edges = np.empty(len(targets.edges.ends), np.int64)
                try_nearest_points(room, world, model, *given, levels_db, is_left, near_edges, work)

        else:
            return super().highest_levels(model, frequencies_mhz, targets, floors_db)
        run_in_parallel(batch, len(groups.starts) - 1, _GROUPS_PER_BATCH, engine.on_progress)
        found, left = Levels(levels_db, np.zeros(levels_db.shape, bool)), np.flatnonzero(is_left)
        if len(left):
            rest = Cells(engine, self.emitters, self.rows[left])
            found.level_db[left], found.unsure[left] = rest.highest_levels(
                model, frequencies_mhz, targets, levels_db[left]
            )
        return found

    def arriving(self, model: Model, transmitters: Emitters, row: int, frequency_mhz: float) -> Levels:
        engine, model = self.engine, typed(model)
        if model.kind != P1546 or model.reversed or transmitters.antennas.has_vertical[transmitters.pattern[row]]:
            return super().arriving(model, transmitters, row, frequency_mhz)
        levels_db, world, groups = np.full(len(self.rows), np.nan), engine.world, self._groups
        land, inland = land_curves(np.array([frequency_mhz]), model.time_percent), engine.waters.inland
        setup, height_m = setup_for(float(frequency_mhz), model.time_percent), self.emitters.spots[0, HEIGHT]
        rooms = per_thread(lambda: (new_arrivals(land, inland), engine.room_and_work(model, 1)[1]))

        def batch(a: int, b: int) -> None:
            (room, work), cells = rooms(), (self.emitters, self.rows, groups.part(a, b), height_m)
            fill_arrivals(room, world, model, setup, transmitters, int(row), *cells, levels_db, work)

        run_in_parallel(batch, len(groups.starts) - 1, 8 * _GROUPS_PER_BATCH)
        is_unsure = model.terrain and transmitters.ground_gap[row] and transmitters.heights_row[row] < 0
        found, left = Levels(levels_db, np.full(len(levels_db), is_unsure)), np.flatnonzero(np.isnan(levels_db))
        if len(left):
            rest = Cells(engine, self.emitters, self.rows[left])
            found.level_db[left], found.unsure[left] = rest.arriving(model, transmitters, row, frequency_mhz)
        return found

    def _rooms(self, model: Model, frequencies_mhz: np.ndarray) -> Callable[[], tuple[Any, Work]]:
        """For each thread: the model's room, and work at these frequencies."""

        def make() -> tuple[models.Room, Work]:
            room, work = self.engine.room_and_work(model, len(frequencies_mhz))
            work.frequencies_mhz[:] = frequencies_mhz
            return room, work

        return per_thread(make)
