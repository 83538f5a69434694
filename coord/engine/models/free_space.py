"""Free space, up to the radio horizon if the model asks for one; and `NO_PATH`, which leaves the antenna's loss."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from coord.engine.antenna import Sight, loss_db
from coord.engine.bounds import own_heights_over
from coord.engine.coverage import WholeGround
from coord.engine.earth import Spot
from coord.engine.ground import HIGHEST_GROUND_M, LOWEST_GROUND_M, NO_OUTLOOK
from coord.engine.layout import (
    BEYOND_RANGE,
    FARTHEST_KM,
    FREE_SPACE,
    MAY_BE_HIDDEN,
    NO_PATH,
    Fan,
    Model,
    Source,
    Targets,
    Work,
    World,
    any_wanted,
    fill,
)
from coord.engine.paths import far_ground_m, look_from, needs_profiles, own_height_m, sea_on, sight_of
from coord.engine.traced import Steps, Trace
from coord.jit import inlined, step
from coord.propagation.p1546.steps import EFFECTIVE_EARTH_KM, free_space_field
from coord.propagation.words import Fact, Term

WHOLE_PATHS = False


class FreeSpaceRoom(NamedTuple):
    has_path: bool


def new_room(world: World, ground: WholeGround, model: Model, frequencies: int) -> FreeSpaceRoom:
    return FreeSpaceRoom(model.kind != NO_PATH)


@inlined
def begin(room: FreeSpaceRoom, model: Model, work: Work) -> None:
    """Nothing depends on the frequency."""


@inlined
def _horizon_km(first_m: float, second_m: float) -> float:
    """The radio horizon of two antennas at these heights above sea level."""
    return math.sqrt(2 * EFFECTIVE_EARTH_KM / 1000) * (math.sqrt(max(first_m, 0.0)) + math.sqrt(max(second_m, 0.0)))


@inlined
def _altitudes_m(on_terrain: bool, ground_m: float, height_m: float) -> tuple[float, float]:
    """The least and the greatest that an antenna's height above sea level can be."""
    if not on_terrain:
        return height_m, height_m
    if math.isnan(ground_m):
        return LOWEST_GROUND_M + height_m, HIGHEST_GROUND_M + height_m
    return ground_m + height_m, ground_m + height_m


@inlined
def _far_ground_m(world: World, source: Source, target: Spot, length_km: float, work: Work) -> float:
    if source.on_terrain and math.isnan(target.ground_m):
        return far_ground_m(target, sea_on(world, source, target, length_km, work))
    return target.ground_m


@inlined
def _sight(world: World, source: Source, target: Spot, length_km: float, far_m: float, work: Work) -> Sight:
    near = far = NO_OUTLOOK
    if needs_profiles(source, far_m):
        near = look_from(world, source.spot, target, length_km, False, work.near)
        far = look_from(world, target, source.spot, length_km, False, work.far)
    return sight_of(source, target, length_km, far_m, near, far, work)


@step
def fields_at(
    room: FreeSpaceRoom, world: World, model: Model, source: Source, target: Spot, length_km: float, work: Work
) -> tuple[int, float]:
    """Ground that is missing is put wherever it gives the strongest field."""
    far_m, sight = _far_ground_m(world, source, target, length_km, work), Sight(0.0, 0.0, 0.0, 0.0)
    if source.antenna.has_pattern or source.has_own_heights:
        sight = _sight(world, source, target, length_km, far_m, work)
    field, flags = 0.0, BEYOND_RANGE if length_km > FARTHEST_KM else 0
    if room.has_path:
        near_low, near_high = _altitudes_m(source.on_terrain, source.spot.ground_m, source.spot.height_m)
        far_low, far_high = _altitudes_m(source.on_terrain, far_m, target.height_m)
        field = free_space_field(min(length_km, FARTHEST_KM), max(far_low - near_high, near_low - far_high, 0.0) / 1000)
        if model.radio_horizon:
            own_m = own_height_m(source.own_heights_m, sight.azimuth_deg) if source.has_own_heights else -math.inf
            if length_km > _horizon_km(max(near_high, own_m), far_high):
                field = -math.inf
            elif length_km > _horizon_km(max(near_low, own_m), far_low):
                flags |= MAY_BE_HIDDEN
    fill(work.fields, field)
    return flags, 0.0 if length_km > FARTHEST_KM else loss_db(source.antenna, sight)


@inlined
def may_reach(
    room: FreeSpaceRoom, world: World, model: Model, source: Source, targets: Targets, fan: Fan, work: Work
) -> bool:
    bound, nodes, node = 0.0, targets.nodes, fan.node
    if room.has_path:
        unknown = nodes.any_unknown_ground[node]
        lowest_m = math.nan if unknown else nodes.lowest_ground_m[node]
        highest_m = math.nan if unknown else nodes.highest_ground_m[node]
        near_m = _altitudes_m(source.on_terrain, source.spot.ground_m, source.spot.height_m)[1]
        rise_m = _altitudes_m(source.on_terrain, lowest_m, nodes.lowest_height_m[node])[0] - near_m
        bound = free_space_field(fan.nearest_km, max(rise_m, 0.0) / 1000)
        if model.radio_horizon:
            if source.has_own_heights:
                near_m = max(near_m, own_heights_over(source.own_heights_m, fan.azimuth_deg, fan.half_span_deg)[1])
            far_m = _altitudes_m(source.on_terrain, highest_m, nodes.highest_height_m[node])[1]
            bound = -math.inf if fan.nearest_km > _horizon_km(near_m, far_m) else bound
    return any_wanted(work, bound - fan.antenna_db - fan.allowance_db)


def steps_at(
    room: FreeSpaceRoom, world: World, model: Model, source: Source, target: Spot, length_km: float, work: Work
) -> Steps:
    far_m = _far_ground_m(world, source, target, length_km, work)
    sight = _sight(world, source, target, length_km, far_m, work)
    return Steps(FREE_SPACE, None, sight, (source.spot.ground_m, far_m) if source.on_terrain else (0.0, 0.0))


def facts(traced: Trace, model: Model, frequency_mhz: float) -> Iterator[Fact]:
    yield from ()


def terms(traced: Trace) -> list[Term]:
    return [Term("Free space, 1 kW e.r.p.: 106.9 − 20 log(slant km)", "P.525", traced.field_dbuv_m)]
