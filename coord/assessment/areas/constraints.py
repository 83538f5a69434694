"""What each rule forces where, as polygons, and the rasters that follow from all of them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from shapely.geometry.base import BaseGeometry

from coord.assessment.areas.sampling import HEADROOM_DB, UNDER_THE_CAP_DB, Patch, Sampler, Samples
from coord.rules.calculation import Calculation
from coord.rules.reference import Ban, Deviation
from coord.rules.rule import Rule
from geodata.geodesy import union_of
from maps.scene import AMPLE_DBM, BARRED_DBM, UNLIMITED_DBM

_ZONE_HEADROOM_DB = 4.0  # a zone has one contour, which needs less room than a raster


@dataclass(frozen=True, eq=False)
class Constraint:
    """Where one rule keeps one block (or `EVERY_BLOCK`) under the Annex."""

    rule: Rule
    block: str
    deviation: Deviation
    region: BaseGeometry  # within the home country
    under: dict[float, BaseGeometry] = field(default_factory=dict)  # of reduced power: the region under each class edge
    least_dbm: float = np.nan  # the lowest e.i.r.p. that it permits in a cell


class Survey:
    """Applies rules to the home country's mesh, patch by patch, and keeps what they add up to."""

    def __init__(self, calculation: Calculation, sampler: Sampler, rules: Sequence[Rule]) -> None:
        """What the first `rules` permit caps the search for the others."""
        inputs, self._thresholds = calculation.inputs, calculation.settings.deviation
        self._blocks = [block.name for block in inputs.plan.blocks]
        self.permitted = {block: sampler.mesh.new_raster(UNLIMITED_DBM) for block in self._blocks}  # under all limits
        self.unsure: dict[tuple[str, str], list[np.ndarray]] = defaultdict(list)  # by rule, points in pieces
        # By notifiable rule and block: the points, in pieces, at which no rule of that country is stricter
        self.strictest: dict[tuple[Rule, str], list[np.ndarray]] = defaultdict(list)
        self._demands: list[tuple[Rule, Ban | Samples]] = []
        for rule in rules:
            if (target := rule.target_of(inputs.country)) is None or not rule.can_bind(target):
                continue
            if target.doubt:
                self.unsure[rule.keys.key].append(np.arange(len(sampler.mesh.cells), dtype=np.int32))
            for found in rule.constraints(target):
                is_zone = found.deviation == "reduced_power" and not rule.keys.is_notifiable
                headroom_db = _ZONE_HEADROOM_DB if is_zone else HEADROOM_DB
                self._demands.append((rule, found if isinstance(found, Ban) else sampler.samples(found, headroom_db)))

    def apply(self, patch: Patch, report: Callable[[Rule, float, float], None]) -> None:
        """`report` is told each rule, and the shares of the patch's work at which it starts and stops."""
        shape = len(self._blocks), len(patch.points)
        permitted = np.full(shape, UNLIMITED_DBM, np.float32)
        strictest: dict[str, tuple[np.ndarray, np.ndarray]] = {}  # by country: the least figure, and whose it is
        for number, (rule, demand) in enumerate(self._demands):
            report(rule, number / len(self._demands), (number + 1) / len(self._demands))
            is_limit = rule.keys.effect == "limit"
            if isinstance(demand, Ban):
                if is_limit and demand.deviation == "block_unavailable":
                    permitted[np.ix_(np.isin(self._blocks, demand.blocks), patch.rows_in(demand.region))] = BARRED_DBM
            elif is_limit and demand.ceiling.deviation == "reduced_power":
                rows, worst = _lower(permitted, patch, demand)
                if rule.keys.is_notifiable and (low := worst < demand.cap - UNDER_THE_CAP_DB).any():
                    if rule.keys.country not in strictest:
                        strictest[rule.keys.country] = np.full(shape, np.inf, np.float32), np.full(shape, -1, np.int16)
                    for least, whose, own, is_low in zip(*strictest[rule.keys.country], worst, low, strict=True):
                        stricter = is_low & (own < least[rows])
                        least[rows[stricter]], whose[rows[stricter]] = own[stricter], number
            else:
                rows, worst = demand.take(patch)
                if is_limit and demand.ceiling.deviation == "block_unavailable":
                    for own, figures in zip(permitted, worst, strict=True):
                        own[rows[figures < demand.ceiling.threshold]] = BARRED_DBM
        rows, positions = patch.published
        for raster, own in zip(self.permitted.values(), permitted, strict=True):
            raster.ravel()[positions] = own[rows]
        for _, whose in strictest.values():
            for block, own in zip(self._blocks, whose, strict=True):
                for number in np.flatnonzero(np.bincount(own[own >= 0])).tolist():
                    self.strictest[self._demands[number][0], block].append(patch.points[own == number].astype(np.int32))

    def constraints(self) -> list[Constraint]:
        """Once every patch has been applied."""
        found: dict[tuple[Rule, str, Deviation], Constraint] = {}
        for rule, demand in self._demands:
            if isinstance(demand, Samples):
                self.unsure[rule.keys.key] += demand.unsure
            for new in self._constraints_of(rule, demand):
                if old := found.get(key := (rule, new.block, new.deviation)):
                    region, least_dbm = union_of([old.region, new.region]), min(old.least_dbm, new.least_dbm)
                    new = replace(new, region=region, least_dbm=least_dbm)
                if not new.region.is_empty:
                    found[key] = new
        return list(found.values())

    def _constraints_of(self, rule: Rule, demand: Ban | Samples) -> Iterator[Constraint]:
        if isinstance(demand, Ban):
            yield from (Constraint(rule, block, demand.deviation, demand.region) for block in demand.blocks)
            return
        ceiling, edges, thresholds = demand.ceiling, [demand.ceiling.threshold], self._thresholds
        if ceiling.deviation == "reduced_power" and rule.keys.is_notifiable:
            edges = [thresholds.block_unavailable_dbm, *(high for _, high in thresholds.classes_dbm)]
        for number, (block, regions) in enumerate(zip(ceiling.blocks, demand.regions(edges), strict=True)):
            whole = Constraint(rule, block, ceiling.deviation, regions[-1])
            if ceiling.deviation == "reduced_power":
                yield replace(whole, under=dict(zip(edges, regions, strict=True)))
            else:
                yield (
                    whole
                    if ceiling.deviation == "block_unavailable"
                    else replace(whole, least_dbm=float(demand.least[number]))
                )


def _lower(permitted: np.ndarray, patch: Patch, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    """Lower the power permitted in a patch to a limit's, and return what `Samples.take` does.

    Where that takes a search, it stops at `AMPLE_DBM`, which then stands as a lower bound.
    """
    ceiling, published = samples.ceiling, patch.published[0]
    searched = np.isin(ceiling.blocks, ceiling.searched_blocks)
    ample_dbm = np.where(searched, max(AMPLE_DBM, samples.cap), UNLIMITED_DBM).astype(np.float32)
    most_dbm = np.full(permitted.shape[1], np.float32(samples.cap))  # no more is wanted where there is no raster
    most_dbm[published] = np.inf
    caps = np.minimum(np.minimum(permitted, most_dbm), ample_dbm[:, None])
    np.maximum(caps, samples.cap, out=caps)
    rows, worst = samples.take(patch, caps)
    taken = slice(None) if len(rows) == permitted.shape[1] else rows
    for own, cap, figures, most in zip(permitted, caps, worst, ample_dbm, strict=True):
        binds = figures < cap[taken] - UNDER_THE_CAP_DB
        own[taken] = np.minimum(own[taken], np.where(binds, np.maximum(figures, BARRED_DBM + 1), most))
    return rows, worst
