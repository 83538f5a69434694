"""What the compiled code is handed: the world, a model, emitters, test points and room to work in."""

import math
from typing import NamedTuple

import numpy as np

from coord.engine.antenna import Antenna, Antennas, antenna_in
from coord.engine.coast import UNLISTED, Coast, Shore
from coord.engine.earth import Spot, spot_in
from coord.engine.ground import Profile
from coord.engine.tree import STACK_SIZE, Edges, Tree
from coord.jit import inlined
from coord.propagation.p1546.steps import RX_REACH_KM
from geodata.terrain.model import HeightGrid

P1546, P1812, FREE_SPACE, NO_PATH, HCM = range(5)
# A model's name is also that of its module in `coord.engine.models`.
MODELS = {"p1546": P1546, "p1812": P1812, "hcm": HCM, "free_space": FREE_SPACE}
FARTHEST_KM = 1000.0
SECTORS = 512
LOOK_UP_SHIFT_M = 70.0
AZIMUTHS = 36  # of a table of effective heights, from true north

# The flags of a path. Those about ground arise only under a model with `terrain`.
FAR_END_GAP = 1
"""P.1546 lacked ground within 16 km of the test point, and took it as level: an unobstructed receiver. Only the
troposcatter floor could be higher on the true ground. Worth a note. Never set for open sea, nor where the model needs
no ground there (`clearance` is false and the test point receives)."""
NO_PROFILE = 2
"""The model needs the whole path's ground and lacked some, so P.1546 stood in. THE FIELD MAY BE TOO LOW."""
BEYOND_RANGE = 4
"""The path is longer than `FARTHEST_KM`, and was computed at that length. The level is an upper bound."""
NEAR_END_GAP = 8
"""P.1546 lacked ground within 15 km of the emitter, and was computed without terrain. Alone, it means that the emitter
has effective heights of its own, and that only the troposcatter floor could be higher. Worth a note."""
NO_EFFECTIVE_HEIGHT = 16
"""P.1546 lacked the ground that its transmitter's effective height refers to. That is the emitter, unless it has
effective heights of its own, or under a `reversed` model the test point. THE FIELD MAY BE TOO LOW."""
MAY_BE_HIDDEN = 32
"""The test point counts as within the radio horizon only because ground that is missing, at either end, may be high.
The level is an upper bound: a check that passes is clear, and one that fails may not be real."""
UNSURE = NO_PROFILE | NO_EFFECTIVE_HEIGHT
"""A check with one of these flags is never clear."""


class World(NamedTuple):
    coast: Coast
    terrain: HeightGrid
    step_km: float
    delta_n: float
    n0: float


class Model(NamedTuple):
    """How a field is computed. `NO_PATH` gives 0 dB everywhere, which leaves only the antenna's loss."""

    kind: int
    time_percent: float
    terrain: bool
    reversed: bool = False  # the test point is P.1546's transmitter (Annex 5 §1.1)
    radio_horizon: bool = False  # in free space: nothing is received beyond it
    vertical: bool = True
    farthest_km: float = FARTHEST_KM
    # A directional receiver loses nothing up to the first angle off its axis, and the most from the second.
    discrimination_from_deg: float = 0.0
    discrimination_full_deg: float = 1.0
    discrimination_db: float = 0.0
    clearance: bool = True  # if false, P.1546 takes effective heights from the terrain but no clearance angles (GE06)
    point_form: bool = False  # HCM's form for a fixed station, in place of that for a line


class Emitters(NamedTuple):
    spots: np.ndarray
    at_sea: np.ndarray
    on_lake: np.ndarray
    warm_km: np.ndarray
    coast_km: np.ndarray
    slope: np.ndarray
    prominence_m: np.ndarray  # above the lowest ground within reach
    lacks_ground: np.ndarray  # P.1546 uses no terrain for it: it has a `ground_gap`, or is to stand on level ground
    ground_gap: np.ndarray  # the terrain model misses some of the 15 km around it
    group: np.ndarray  # neighbours share a number, and the next numbers lie near them
    azimuth_deg: np.ndarray
    pattern: np.ndarray
    heights_row: np.ndarray  # the emitter's row in `effective_heights_m`, or -1
    effective_heights_m: np.ndarray  # [row, azimuth]
    antennas: Antennas


class Source(NamedTuple):
    """One emitter under one model."""

    spot: Spot
    shore: Shore
    on_terrain: bool  # the ground matters, whether or not it is known
    has_ground: bool  # it matters, and all 15 km around the emitter are known
    slope: float
    prominence_m: float
    antenna: Antenna
    has_own_heights: bool  # never where the test point is the transmitter
    own_heights_m: np.ndarray
    radius_km: float  # 0, unless it stands in for a group


class Points(NamedTuple):
    """Test points. A point's level is its field less its allowance and its antenna's discrimination."""

    spots: np.ndarray
    allowance_db: np.ndarray
    aim_deg: np.ndarray  # NaN for an antenna with no direction


class Nodes(NamedTuple):
    """The extremes of the points under each node of a tree. Node 0 has those of any point on the line."""

    least_allowance_db: np.ndarray
    lowest_height_m: np.ndarray
    highest_height_m: np.ndarray
    greatest_prominence_m: np.ndarray
    lowest_ground_m: np.ndarray  # NaN if no point's is known
    highest_ground_m: np.ndarray
    highest_site_m: np.ndarray  # as that, for a model that reads the ground up to `LOOK_UP_SHIFT_M` off the point
    any_unknown_ground: np.ndarray
    any_by_the_sea: np.ndarray  # of the points on unknown ground, one may be reached over the sea
    aim_deg: np.ndarray
    aim_spread_deg: np.ndarray


class Targets(NamedTuple):
    """Test points in a tree and, where they lie on a line, its edges."""

    points: Points
    tree: Tree
    nodes: Nodes
    slope: np.ndarray
    holed: np.ndarray
    sectors: np.ndarray  # [node, sector, what the ground allows]; filled as needed, 0 until then
    edges: Edges
    line_height_m: float
    disc: np.ndarray  # x, y, z and radius in km: a receiver may be right above an emitter inside it


class Fan(NamedTuple):
    """The paths from an emitter to all the test points under a node."""

    node: int
    nearest_km: float
    farthest_km: float
    azimuth_deg: float
    half_span_deg: float  # 180 where the paths may leave in any direction
    sea_share: float  # no path has more
    antenna_db: float  # the least loss of the emitter's antenna
    allowance_db: float  # the least of the points' allowances and their antennas' discrimination


class Work(NamedTuple):
    """Room for one thread, under any model."""

    frequencies_mhz: np.ndarray  # the emitter's
    fields: np.ndarray  # [frequency]: a path's fields, or a fan's bounds
    wanted: np.ndarray  # [frequency]: nothing under these is of use
    near: Profile
    far: Profile
    crossings: np.ndarray
    stack: np.ndarray
    sea_shares: np.ndarray  # the most sea on a path to each node on the stack
    edges: np.ndarray  # the numbers of those of the coast that a path may cross


def new_profile(length_km: float, step_km: float) -> Profile:
    samples = math.ceil(length_km / step_km) + 8
    return Profile(np.zeros(samples), np.zeros(samples))


def new_work(world: World, frequencies: int) -> Work:
    return Work(
        frequencies_mhz=np.zeros(frequencies),
        fields=np.zeros(frequencies),
        wanted=np.full(frequencies, -math.inf),
        near=new_profile(RX_REACH_KM, world.step_km),
        far=new_profile(RX_REACH_KM, world.step_km),
        crossings=np.zeros(4096),
        stack=np.zeros(STACK_SIZE, np.int64),
        sea_shares=np.zeros(STACK_SIZE),
        edges=np.empty(len(world.coast.edges.tree.spans) + 2 * len(world.coast.edges.ends) + STACK_SIZE, np.int64),
    )


@inlined
def source_in(emitters: Emitters, i: int, model: Model) -> Source:
    has_ground = model.terrain & (not emitters.lacks_ground[i])
    return Source(
        spot_in(emitters.spots, i),
        Shore(emitters.at_sea[i], emitters.on_lake[i], emitters.warm_km[i], emitters.coast_km[i], UNLISTED),
        has_ground | (model.terrain & emitters.ground_gap[i]),
        has_ground,
        emitters.slope[i],
        emitters.prominence_m[i],
        antenna_in(emitters.antennas, emitters.pattern[i], emitters.azimuth_deg[i]),
        (emitters.heights_row[i] >= 0) & (not model.reversed),
        emitters.effective_heights_m[emitters.heights_row[i]],
        0.0,
    )


@inlined
def ignores_sea(model: Model) -> bool:
    """Whether its bounds are the same over land and sea."""
    return model.kind in (FREE_SPACE, NO_PATH)


@inlined
def fill(values: np.ndarray, value: float) -> None:
    for k in range(len(values)):
        values[k] = value


@inlined
def any_wanted(work: Work, bound_db: float) -> bool:
    """Put one bound in `work.fields` for every frequency, and say whether it reaches a level that is wanted."""
    reached = False
    for k in range(len(work.fields)):
        work.fields[k] = bound_db
        reached |= bound_db >= work.wanted[k]
    return reached and bound_db > -math.inf
