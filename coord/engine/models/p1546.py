"""ITU-R P.1546 on the study's ground and sea. It also stands in for the other models where they lack ground."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from coord.engine.antenna import loss_db
from coord.engine.bounds import back_azimuth_deg, own_heights_over
from coord.engine.coast import Passage
from coord.engine.coverage import WholeGround
from coord.engine.earth import Spot
from coord.engine.ground import LAST_SAMPLE_KM, NO_OUTLOOK, Outlook
from coord.engine.ground_bounds import (
    NARROW_DEG,
    WIDEST_DEG,
    Radials,
    far_ground,
    forget,
    near_ground,
    new_radials,
    short_paths_height_m,
)
from coord.engine.layout import (
    BEYOND_RANGE,
    FAR_END_GAP,
    FARTHEST_KM,
    NEAR_END_GAP,
    NO_EFFECTIVE_HEIGHT,
    P1546,
    Fan,
    Model,
    Source,
    Targets,
    Work,
    World,
    fill,
)
from coord.engine.paths import (
    far_ground_m,
    look_from,
    needs_profiles,
    own_height_m,
    path_azimuth_deg,
    sea_on,
    sight_of,
)
from coord.engine.traced import Steps, Trace
from coord.jit import inlined, step
from coord.propagation.p1546 import steps, words
from coord.propagation.p1546.bounds import MOST_DB_PER_DECADE, Extremes, extremes, field_bound
from coord.propagation.p1546.curves import Setup, setup_for
from coord.propagation.words import Fact, Term

WHOLE_PATHS = False
_LOWEST_AT_SEA_M = 3.0  # the sea area starts at this height (§9)
_CLUTTER_M = 10.0  # of a rural receiver (§9)


class P1546Room(NamedTuple):
    setups: np.ndarray  # [frequency, field of `Setup`]
    radials: Radials


class Link(NamedTuple):
    """What a path is at any frequency."""

    sea: Passage
    path: steps.Path
    flags: int
    far_m: float  # the ground under the test point, or NaN
    near: Outlook
    far: Outlook


def new_room(world: World, ground: WholeGround, model: Model, frequencies: int) -> P1546Room:
    return P1546Room(np.zeros((frequencies, len(Setup._fields))), new_radials())


@inlined
def begin(room: P1546Room, model: Model, work: Work) -> None:
    forget(room.radials)
    tune(room.setups, work.frequencies_mhz, model.time_percent)


@step
def tune(setups: np.ndarray, frequencies_mhz: np.ndarray, time_percent: float) -> None:
    """Fold what is constant for each frequency, ready for `setup_in`."""
    for k in range(len(frequencies_mhz)):
        row = setups[k]
        if row[0] != frequencies_mhz[k]:
            s = setup_for(frequencies_mhz[k], time_percent)
            row[0], row[1], row[2], row[3] = s.frequency_mhz, s.log_frequency, s.root_frequency, s.time_decades
            row[4], row[5], row[6], row[7] = s.frequency_index, s.frequency_weight, s.time_index, s.time_weight


@inlined
def setup_in(setups: np.ndarray, k: int) -> Setup:
    row = setups[k]
    return Setup(row[0], row[1], row[2], row[3], int(row[4]), row[5], int(row[6]), row[7])


@inlined
def _gap_flags(model: Model, source: Source, far_gap: bool) -> int:
    if not source.on_terrain:
        return 0
    if not source.has_ground:
        if source.has_own_heights:
            return NEAR_END_GAP if model.clearance else 0
        return NEAR_END_GAP | NO_EFFECTIVE_HEIGHT
    if far_gap and model.reversed:
        return FAR_END_GAP | NO_EFFECTIVE_HEIGHT
    return FAR_END_GAP if far_gap and model.clearance else 0


@inlined
def link_to(world: World, model: Model, source: Source, target: Spot, length_km: float, work: Work) -> Link:
    """Sea, heights and clearance angles. The profiles at the two ends, if they were needed, are left in `work`."""
    spot, flags, sea = source.spot, 0, sea_on(world, source, target, length_km, work)
    sea_km, far_m = sea.sea_km, far_ground_m(target, sea)
    if length_km > FARTHEST_KM:
        sea_km, length_km, flags = sea_km / length_km * FARTHEST_KM, FARTHEST_KM, BEYOND_RANGE

    tx_m, rx_m = (target.height_m, spot.height_m) if model.reversed else (spot.height_m, target.height_m)
    effective_m, tx_deg, rx_deg, tx_ground_m, rx_ground_m = tx_m, math.nan, math.nan, 0.0, 0.0
    near = far = NO_OUTLOOK
    if source.has_ground:
        near = look_from(world, spot, target, length_km, not model.reversed, work.near)
        if model.clearance or model.reversed or needs_profiles(source, far_m):
            far = look_from(world, target, spot, length_km, model.reversed, work.far)
        tx, rx = (far, near) if model.reversed else (near, far)
        effective_m, tx_ground_m, rx_ground_m = tx.effective_height_m, spot.ground_m, spot.ground_m
        if not math.isnan(far_m):  # or else level with the emitter, where the slope of the path takes least off
            tx_ground_m, rx_ground_m = (far_m, spot.ground_m) if model.reversed else (spot.ground_m, far_m)
        if model.clearance:
            tx_deg, rx_deg = tx.clearance_deg, rx.clearance_deg
    flags |= _gap_flags(model, source, far.gap and sea.last_sea_km < min(length_km, steps.RX_REACH_KM))
    if source.has_own_heights:
        own_m = own_height_m(source.own_heights_m, path_azimuth_deg(spot, target))
        if source.has_ground and length_km < steps.TX_REACH_KM:  # they refer to ground beyond the test point
            own_m = max(effective_m, steps.short_path_height_m(tx_m, own_m, length_km) if sea_km < length_km else own_m)
        effective_m = own_m

    beside_sea = sea.starts_at_sea if model.reversed else sea.arrives_over_sea
    path = steps.Path(
        length_km,
        sea_km,
        sea.warm,
        tx_m,
        effective_m,
        max(rx_m, _LOWEST_AT_SEA_M) if beside_sea else rx_m,
        steps.SEA if beside_sea else steps.RURAL,
        _CLUTTER_M,
        source.has_ground,
        rx_deg,
        tx_deg,
        tx_ground_m,
        rx_ground_m,
        math.nan,
    )
    return Link(sea, path, flags, far_m, near, far)


@inlined
def _is_of_no_use(
    room: P1546Room, world: World, model: Model, source: Source, target: Spot, km: float, work: Work
) -> bool:
    """Over land and without clearance angles, the emitter's radials bound a path closely for less than it costs."""
    over_land = source.shore.listed == 0 and not source.shore.at_sea
    if not over_land or model.clearance or model.reversed or source.has_own_heights or not source.has_ground:
        return False
    if work.wanted[0] == -math.inf or not steps.RX_REACH_KM <= km <= FARTHEST_KM:
        return False
    azimuth = path_azimuth_deg(source.spot, target)
    h1_m = near_ground(room.radials, world, source, azimuth, 0.0, work.far)[0]
    paths = extremes(km, h1_m, target.height_m, False, 0.0, 0.0)
    return not _reaches(room.setups, paths, 0.0, False, 0.0, work.wanted, work.fields)


@inlined
def fields_at(
    room: P1546Room, world: World, model: Model, source: Source, target: Spot, length_km: float, work: Work
) -> tuple[int, float]:
    if _is_of_no_use(room, world, model, source, target, length_km, work):
        fill(work.fields, -math.inf)
        return 0, 0.0
    link = link_to(world, model, source, target, length_km, work)
    antenna_db = 0.0
    if source.antenna.has_pattern and length_km <= FARTHEST_KM:
        antenna_db = loss_db(source.antenna, sight_of(source, target, length_km, link.far_m, link.near, link.far, work))
    for k in range(len(work.fields)):
        if k and length_km >= 1 and _from_first(room.setups, work.fields, k) - antenna_db < work.wanted[k]:
            work.fields[k] = -math.inf
        else:
            work.fields[k] = steps.path_terms(setup_in(room.setups, k), link.path, 0.0).field
    return link.flags, antenna_db


@inlined
def _from_first(setups: np.ndarray, fields: np.ndarray, k: int) -> float:
    """The most that the field can be at one frequency, given that at the first."""
    return fields[0] + MOST_DB_PER_DECADE * abs(setup_in(setups, k).log_frequency - setup_in(setups, 0).log_frequency)


@inlined
def _extremes(
    room: P1546Room, world: World, model: Model, source: Source, targets: Targets, fan: Fan, closely: bool, work: Work
) -> Extremes:
    """With terrain: from the lowest ground around each end or, `closely`, from the ground in the paths' directions."""
    spot, nearest_km = source.spot, fan.nearest_km
    far_m, far_h1 = targets.nodes.highest_height_m[fan.node], targets.nodes.greatest_prominence_m[fan.node]
    tx_m, rx_m = (far_m, spot.height_m) if model.reversed else (spot.height_m, far_m)
    h1, tx_deg, rx_deg = tx_m, 0.0, 0.0
    if source.has_ground:
        reach_km = steps.TX_REACH_KM if nearest_km >= steps.RX_REACH_KM else LAST_SAMPLE_KM
        near_h1, reach_m = source.prominence_m, 1000 * min(max(nearest_km, 0.001), reach_km)
        near_deg, far_deg = max(-math.degrees(near_h1 / reach_m), -90.0), max(-math.degrees(far_h1 / reach_m), -90.0)
        if closely and fan.farthest_km < steps.TX_REACH_KM and not model.reversed:
            near_h1 = min(near_h1, short_paths_height_m(world, source, targets.tree.spheres[fan.node], fan, work.far))
        elif closely:
            seen_h1, seen_deg, lowest_m = near_ground(
                room.radials, world, source, fan.azimuth_deg, fan.half_span_deg, work.far
            )
            if nearest_km < steps.RX_REACH_KM:  # the profiles end early, and lie within the emitter's radials
                near_h1 = min(near_h1, max(seen_h1, spot.ground_m + spot.height_m - lowest_m))
            else:
                near_h1, near_deg = seen_h1, seen_deg
                if model.clearance or model.reversed:
                    back, span = back_azimuth_deg(spot, targets.tree.spheres[fan.node], fan.half_span_deg)
                    far_h1, far_deg = far_ground(world, model.reversed, targets, fan.node, back, span, work.far)
        h1, tx_deg, rx_deg = (far_h1, far_deg, near_deg) if model.reversed else (near_h1, near_deg, far_deg)
    if source.has_own_heights:
        own_m = own_heights_over(source.own_heights_m, fan.azimuth_deg, fan.half_span_deg)[1]
        h1 = max(own_m, h1, tx_m) if nearest_km < steps.TX_REACH_KM else own_m
    return extremes(nearest_km, h1, rx_m, source.has_ground and model.clearance, rx_deg, tx_deg)


@step
def _reaches(
    setups: np.ndarray,
    paths: Extremes,
    sea_share: float,
    warm: bool,
    loss_db: float,
    wanted: np.ndarray,
    bounds: np.ndarray,
) -> bool:
    """Fill in `bounds`, but stop as soon as one is not under its wanted level, and say so."""
    for k in range(len(bounds)):
        if k:
            bounds[k] = _from_first(setups, bounds, k)
        if k == 0 or bounds[k] >= wanted[k]:
            bounds[k] = field_bound(setup_in(setups, k), paths, sea_share, warm) - loss_db
        if bounds[k] >= wanted[k]:
            return True
    return False


@inlined
def may_reach(
    room: P1546Room, world: World, model: Model, source: Source, targets: Targets, fan: Fan, work: Work
) -> bool:
    """The cheaper bound first: on any ground, and then on this fan's. For a narrow fan the first has failed before."""
    loss_db, warm = fan.antenna_db + fan.allowance_db, source.shore.warm_km < fan.farthest_km
    closest = int(source.has_ground and fan.half_span_deg <= WIDEST_DEG)
    for closely in range(0 if work.wanted[0] < math.inf and fan.half_span_deg > NARROW_DEG else closest, closest + 1):
        paths = _extremes(room, world, model, source, targets, fan, closely > 0, work)
        if not _reaches(room.setups, paths, fan.sea_share, warm, loss_db, work.wanted, work.fields):
            return False
    return True


def steps_at(
    room: P1546Room, world: World, model: Model, source: Source, target: Spot, length_km: float, work: Work
) -> Steps:
    link = link_to(world, model, source, target, length_km, work)
    path = link.path
    grounds_m = (path.rx_ground_m, path.tx_ground_m) if model.reversed else (path.tx_ground_m, path.rx_ground_m)
    return Steps(
        P1546,
        steps.path_terms(setup_in(room.setups, 0), path, 0.0),
        sight_of(source, target, length_km, link.far_m, link.near, link.far, work),
        grounds_m,
        *_end_profiles(link, work),
        effective_height_m=path.effective_height_m,
        clearances_deg=(path.tx_clearance_deg, path.rx_clearance_deg),
        reversed=model.reversed,
    )


def _end_profiles(link: Link, work: Work) -> tuple[np.ndarray, np.ndarray]:
    """The samples at both ends, with a NaN between them where they do not meet."""
    length_km = link.path.distance_km
    near_km, near_m = (column[: link.near.samples] for column in work.near)
    back_km, far_m = (column[: link.far.samples][::-1] for column in work.far)
    reached_km = near_km.max(initial=0)
    beyond = length_km - back_km > reached_km + 1e-6
    unseen_km = length_km - reached_km - back_km.max(initial=0)
    gap = [reached_km + unseen_km / 2] if len(near_km) and unseen_km > 1e-6 else []
    return np.r_[near_km, gap, length_km - back_km[beyond]], np.r_[near_m, [math.nan] * len(gap), far_m[beyond]]


def conditions(traced: Trace, model: Model, frequency_mhz: float) -> Iterator[Fact]:
    path = traced.path
    yield "Frequency, time", f"{frequency_mhz:g} MHz, {model.time_percent:g} %"
    yield "Sea", f"{path.sea_km:.3f} km, {'warm' if path.warm_sea else 'cold'}" if path.sea_km else "none"


def facts(traced: Trace, model: Model, frequency_mhz: float) -> Iterator[Fact]:
    yield from conditions(traced, model, frequency_mhz)
    if model.reversed:
        yield "Transmitter in P.1546", "the test point, which is the higher end (Annex 5 §1.1)"
    if traced.path.terrain and not model.clearance:
        yield "Terrain", "gives the effective height, but no clearance angles"
    yield from words.facts(traced.path, cast(steps.Terms, traced.terms), setup_for(frequency_mhz, model.time_percent))


def terms(traced: Trace) -> list[Term]:
    return words.terms_of(traced.path, cast(steps.Terms, traced.terms))
