"""Neighbouring emitters as one, so that a node of test points can be ruled out for all of them at once.

The group stands in as a single emitter with a radius, as high as its highest member. Each member's path runs within
that radius of a parallel one from the middle. Its antenna is omnidirectional.
"""

import math
from typing import NamedTuple

import numpy as np

from coord.engine.antenna import antenna_in
from coord.engine.coast import UNLISTED, Shore
from coord.engine.earth import ARC_PER_CHORD, GROUND, HEIGHT, LATITUDE, LONGITUDE, position_under, spot_at
from coord.engine.inland import Inland
from coord.engine.layout import Emitters, Model, Source
from coord.engine.tree import Tree, neighbours_in_order
from coord.jit import inlined, step
from coord.jit.lanes import LANES

_FEWEST_ROWS = 64
OPEN, DRY, RULED_OUT = range(3)  # a node, to the group in hand; no path to a dry one meets the sea


class Groups(NamedTuple):
    order: np.ndarray  # the rows, neighbours together
    starts: np.ndarray  # where each group begins in that order, and where the last one ends
    as_one: bool  # whether a group can be bounded as one emitter

    def part(self, first: int, stop: int) -> "Groups":
        return self._replace(starts=self.starts[first : stop + 1])


class Verdicts(NamedTuple):
    """What has been found of the nodes for the group in hand."""

    state: np.ndarray  # [node]; node 0 is the line's nearest point
    judged: np.ndarray  # the nodes that have been tried, in that order
    inland: Inland  # to judge the sea by


def group_numbers(spots: np.ndarray) -> np.ndarray:
    numbers = np.zeros(len(spots), np.int32)
    if len(spots) > LANES:
        east = spots[:, LONGITUDE] * math.cos(math.radians(spots[0, LATITUDE]))
        order = neighbours_in_order(np.column_stack([east, spots[:, LATITUDE], np.zeros(len(spots))]), LANES)
        numbers[order] = np.arange(len(spots)) // LANES
    return numbers


def groups_of(emitters: Emitters, rows: np.ndarray, frequencies_mhz: np.ndarray, may_join: bool) -> Groups:
    """In any case neighbours follow each other, since one's worst point is a good start for the next."""
    if len(rows) < _FEWEST_ROWS:
        return Groups(np.arange(len(rows)), np.arange(len(rows) + 1), False)
    alike = (frequencies_mhz == frequencies_mhz[0]).all() and (emitters.heights_row[rows] < 0).all()
    return grouped(emitters.group[rows], bool(may_join and alike))


def grouped(numbers: np.ndarray, as_one: bool) -> Groups:
    order = np.argsort(
        numbers.astype(np.min_scalar_type(numbers.max(initial=0))), kind="stable"
    )  # short ones sort fast
    sizes = np.bincount(numbers)
    return Groups(order, np.append(0, np.cumsum(sizes[sizes > 0])), as_one)


def new_verdicts(tree: Tree, inland: Inland) -> Verdicts:
    return Verdicts(np.zeros(len(tree.spans), np.int8), np.empty(len(tree.spans), np.int64), inland)


@step
def stand_in(emitters: Emitters, rows: np.ndarray, members: np.ndarray, model: Model) -> Source:
    """Its radius is NaN if a member lacks ground that the model needs."""
    spots, x, y, z = emitters.spots, 0.0, 0.0, 0.0
    for member in members:
        x, y, z = x + spots[rows[member], 0], y + spots[rows[member], 1], z + spots[rows[member], 2]
    longitude, latitude = position_under(x, y, z)
    middle = spot_at(longitude, latitude, 0.0, 0.0)
    squared, slope, prominence_m, highest_m, lowest_m = 0.0, 0.0, 0.0, -math.inf, math.inf
    at_sea, lacks_ground, warm_km, coast_km = False, False, math.inf, math.inf
    for member in members:
        row = rows[member]
        x, y, z = spots[row, 0] - middle.x, spots[row, 1] - middle.y, spots[row, 2] - middle.z
        squared, ground_m = max(squared, x * x + y * y + z * z), spots[row, GROUND] if model.terrain else 0.0
        highest_m, lowest_m = max(highest_m, ground_m + spots[row, HEIGHT]), min(lowest_m, ground_m)
        slope, prominence_m = max(slope, emitters.slope[row]), max(prominence_m, emitters.prominence_m[row])
        warm_km, coast_km = min(warm_km, emitters.warm_km[row]), min(coast_km, emitters.coast_km[row])
        at_sea, lacks_ground = at_sea | emitters.at_sea[row], lacks_ground | emitters.lacks_ground[row]
    radius_km = ARC_PER_CHORD * math.sqrt(squared) + 1e-6
    return Source(
        spot_at(longitude, latitude, highest_m - lowest_m, lowest_m),
        Shore(at_sea, False, warm_km, coast_km, UNLISTED),
        model.terrain,
        model.terrain,
        slope,
        prominence_m,
        antenna_in(emitters.antennas, -1, 0.0),
        False,
        emitters.effective_heights_m[-1],
        math.nan if model.terrain and lacks_ground else radius_km,
    )


@inlined
def close_up(verdicts: Verdicts, count: int, first_leaf: int) -> None:
    """Rule out each node whose two children are, and count it dry if all that is left of them is."""
    for i in range(count - 1, -1, -1):
        node = verdicts.judged[i]
        if 0 < node < first_leaf:
            verdicts.state[node] = max(
                verdicts.state[node], min(verdicts.state[2 * node], verdicts.state[2 * node + 1])
            )
