"""What a map asks of the engine, for some of its cells."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from coord.engine.engine import FieldEngine
from coord.engine.layout import UNSURE, Emitters, Model, Points, Targets


class Levels(NamedTuple):
    level_db: np.ndarray
    unsure: np.ndarray  # ground is missing, so that the level may be too low


@dataclass(frozen=True, eq=False)
class Listeners:
    """Receiving antennas anywhere, and of any height."""

    engine: FieldEngine
    points: Points

    def __len__(self) -> int:
        return len(self.points.spots)

    def arriving(self, model: Model, transmitters: Emitters, row: int, frequency_mhz: float) -> Levels:
        """The level of one of the transmitters at each."""
        levels_db, flags = self.engine.levels(
            model, transmitters, np.array([row]), np.array([frequency_mhz]), self.points
        )
        return Levels(levels_db[0], flags[0] & UNSURE > 0)


@dataclass(frozen=True, eq=False)
class Cells:
    """Some `rows` of emitters that are omnidirectional and equally high, with no effective heights of their own."""

    engine: FieldEngine
    emitters: Emitters
    rows: np.ndarray

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, chosen: np.ndarray) -> Self:
        return replace(self, rows=self.rows[chosen])

    def reaching(
        self, model: Model, frequencies_mhz: np.ndarray, targets: Targets, at_0_db: np.ndarray, caps: np.ndarray
    ) -> np.ndarray:
        """The numbers of those whose level may reach `at_0_db` [frequency] less their cap, or may be unsure."""
        return np.arange(len(self.rows))

    def highest_levels(
        self, model: Model, frequencies_mhz: np.ndarray, targets: Targets, floors_db: np.ndarray
    ) -> Levels:
        """At any test point, as [cell, frequency]; or the floor, where that is higher."""
        worst = self.engine.worst(model, self.emitters, self.rows, frequencies_mhz, targets, floors_db)
        return Levels(worst.level_db, worst.flags & UNSURE > 0)

    @cached_property
    def points(self) -> Points:
        """Their antennas, as receivers."""
        return Points(self.emitters.spots[self.rows], np.zeros(len(self)), np.full(len(self), np.nan))

    def arriving(self, model: Model, transmitters: Emitters, row: int, frequency_mhz: float) -> Levels:
        return Listeners(self.engine, self.points).arriving(model, transmitters, row, frequency_mhz)
