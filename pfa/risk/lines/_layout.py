"""Where the second estimate lays each duty's lines, from a search for the design points of the missions in question."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfa._random import name_key
from pfa._types import Array
from pfa.risk._draws import Budget, Unknowns
from pfa.risk._failure_curves import Missions
from pfa.risk._record import Unit
from pfa.risk.lines import _aiming
from pfa.simulation._design_points import RUNG, DesignPoints, Target, design_points
from pfa.simulation._executor import Executor
from pfa.simulation._joint import JointCase
from pfa.simulation._lines import REACH, Bundle
from pfa.simulation._mixture import Mixture
from pfa.simulation._space import Case, Region

_SHORT = 0.5  # a mission that starts past this share of its end is sought at that age, and not up to it


@dataclass(frozen=True)
class LineLayout:
    executor: Executor
    key: tuple[int, ...]
    budget: Budget
    effort: int  # the evaluations of one search
    spacing: float  # of a line's first pieces
    through_unknowns: bool  # nothing varies, so the lines run through the unknowns

    def search(self, region: Region, number: int, targets: Sequence[Target]) -> DesignPoints:
        """Each `number` has its own random numbers."""
        key = (*self.key, 0, number, int(region.with_unknowns))
        found = design_points(self.executor, region, key, targets, self.effort)
        self.budget.spend(region.case.duty, found.evaluations)
        return found

    def _search(self, duty: str, with_unknowns: bool, targets: Sequence[Target]) -> DesignPoints:
        return self.search(Region(Case(duty), with_unknowns), name_key(duty), targets)

    def _raises(self, case: Case | JointCase, along: Array) -> bool:
        """Whether the model raises an error toward an end of the lines. Finding each such point would be too slow."""
        space, ends = case.of(self.executor.problem), np.outer(along, [-REACH - 1, REACH + 1])
        split = len(space.unknown) if self.through_unknowns else 0
        varying = ends[:0] if self.through_unknowns else ends
        return bool(np.isnan(space.log_life(ends[:split], varying)).any())

    def bundle(self, case: Case | JointCase, points: DesignPoints) -> Bundle:
        along = _aiming.direction(points.slopes, points.slope_share)
        if along is not None and self._raises(case, along):
            along = None
        return _aiming.bundle(points, along, self.spacing)

    def run(self, questions: Sequence[Missions], record: Sequence[Unit]) -> tuple[dict[str, Bundle], DesignPoints]:
        """Each duty's lines; and the service's design points, in the coordinates of the unknowns of all duties."""
        unknowns, bundles, service = Unknowns(self.executor.problem), {}, _aiming.NO_POINTS
        for duty in unknowns.duties:
            space, targets, found = unknowns.space(duty), _targets(duty, questions, record), []
            if space.varying or (space.unknown and not duty):
                found.append(self._search(duty, True, targets))
                service = service if duty else found[0]
            if space.varying and space.unknown and not duty:  # a typical draw fails further out in what varies
                found.append(self._search(duty, False, targets))
            bundles[duty] = Bundle(None, Mixture(), 0)
            if space.varying:
                bundles[duty] = self.bundle(Case(duty), _aiming.in_rows(found, slice(-len(space.varying), None)))
        own = len(unknowns.space().unknown)
        padding = ((0, len(unknowns) - own), (0, 0))
        service = replace(service, z=np.pad(service.z[:own], padding), slopes=np.pad(service.slopes[:own], padding))
        if self.through_unknowns:
            bundles = dict.fromkeys(bundles, self.bundle(Case(), service))
        return bundles, service


def target_of(start: float, end: float) -> Target:
    """For a mission."""
    return Target(math.log(end), exactly=bool(start > _SHORT * end))


def _targets(duty: str, questions: Sequence[Missions], record: Sequence[Unit]) -> list[Target]:
    """The missions under this duty; and, as of less importance, the longest run on record."""
    own = [(mission.starts[0], mission.ends[0]) for mission in questions if mission.duty == duty]
    targets = [target_of(start, end) for start, end in own]
    if longest := max((unit.time for unit in record if unit.duty == duty), default=0):
        targets.append(Target(math.log(longest), importance=RUNG))
    return targets
