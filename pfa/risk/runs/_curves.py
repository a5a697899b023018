"""The failure curves of a course, from lines that have each part's life under every duty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pfa._types import TINY, Array
from pfa.risk._draws import where_built
from pfa.risk._failure_curves import Assessment, FailureCurves, Flown, Missions, Pieces, left_alone
from pfa.risk._record import Earlier, Unit
from pfa.risk._target import AssessmentTarget
from pfa.risk.knots._curves import HazardCurves
from pfa.risk.runs._course import Course
from pfa.risk.runs._joint import MOST_HAZARD, JointLines
from pfa.simulation._knots import NEVER, SURELY

_FULL, _CRUDER, _FIRST_HALF = range(3)
_RECORD_TIMES = 60  # as in lines/_curves.py
_HALVINGS = 8  # of what is left of a life, where a piece runs down to none
_KNOTS = 96  # of a course's curves as a table
_BELOW = np.array([-30.0, -10.0, -3.0, -1.0])  # more of them, in ln time from the first: used parts can fail at once
_MINOR_MASS = 1e-13  # of a piece that sets no end of that table
_FEW_UNITS = 8  # on a course whose sums are computed together with those of all others


@dataclass(frozen=True)
class CourseCurves:
    """Time is that under the course's own duty. Parts that the earlier runs break have failed at time 0."""

    joint: JointLines
    earlier: Earlier
    duty: str
    of_survivors: bool = False  # those parts are left out instead, as an acceptance test leaves them out
    version: int = _FULL

    @property
    def draws(self) -> int:
        return self.joint.draws

    @property
    def record_times(self) -> int:
        return _RECORD_TIMES // 2 if self.version == _CRUDER else _RECORD_TIMES

    @cached_property
    def halved(self) -> "CourseCurves":
        return self if self.joint.each == 1 else replace(self, version=_FIRST_HALF)

    @cached_property
    def coarser(self) -> "CourseCurves":
        return replace(self, version=_CRUDER)

    def times_by_duty(self, times: Array) -> Array:
        """A row for each of these times on its clock."""
        found = np.zeros((len(times), len(self.joint.duties)))
        for duty, time in self.earlier:
            found[:, self.joint.duties.index(duty)] = time
        found[:, self.joint.duties.index(self.duty)] += times
        return found

    def from_new(self, times: Array) -> Array:
        """The cumulative hazard, with that of the earlier runs."""
        return self.joint.hazards(self.times_by_duty(np.asarray(times, float)))[:, self.version].T

    def hazard(self, times: Array) -> Array:
        if self.of_survivors:
            return np.minimum(self.added(np.zeros(len(times)), times), MOST_HAZARD)
        return self.from_new(times)

    def added(self, starts: Array, ends: Array) -> Array:
        start, end = np.split(self.from_new(np.r_[starts, ends]), 2, axis=1)
        return np.where(end < MOST_HAZARD, np.maximum(end - start, 0), np.inf)

    def flown(self, missions: Missions) -> Flown:
        return left_alone(self, missions)

    @cached_property
    def pieces(self) -> Pieces:
        return self._left_of(slice(None))

    @property
    def sudden_pieces(self) -> Pieces:
        return self._left_of(self.joint.flat_pieces)

    def _left_of(self, some: Array | slice) -> Pieces:
        """What is left of the lives on some pieces after the earlier runs."""
        joint, earlier = self.joint, self.times_by_duty(np.zeros(1))[0]
        ends = joint.rates[some, 0], joint.rates[some, 2]
        used = [np.einsum("pwd,d->pw", rates, earlier) for rates in ends]
        duty = joint.duties.index(self.duty)
        with np.errstate(all="ignore"):
            left = [((1 - own) / rates[..., duty]).min(axis=1) for own, rates in zip(used, ends, strict=True)]
        least, most, mass = np.minimum(*left), np.maximum(*left), joint.mass[some]
        kept = (most > 0) & np.isfinite(least) & np.isfinite(most) & (mass > 0)
        draw, least, most, mass = joint.line[some][kept] // joint.each, least[kept], most[kept], mass[kept]
        if self.of_survivors:
            mass = mass * np.exp(self.from_new(np.zeros(1)))[draw, 0]
        # Where little is left at one end, the mass is even in time and not in ln time. Such a piece is cut up.
        cut = (least < most / 2) & (np.maximum(*used).max(axis=1)[kept] > 0.5)
        edges = np.maximum(most[cut, None] * 0.5 ** np.arange(_HALVINGS + 1), least[cut, None])
        parts = mass[cut, None] * -np.diff(edges) / (most - least)[cut, None]
        held = parts > 0
        return Pieces(
            np.r_[draw[~cut], np.repeat(draw[cut], held.sum(axis=1))],
            np.log(np.r_[least[~cut], edges[:, 1:][held]]),
            np.log(np.r_[most[~cut], edges[:, :-1][held]]),
            np.r_[mass[~cut], parts[held]],
        )

    @cached_property
    def bare(self) -> HazardCurves:
        """As a table, from which lives are read and figures drawn."""
        pieces = replace(self, version=_FULL).pieces if self.version != _FULL else self.pieces
        ends = pieces.high[(pieces.mass > _MINOR_MASS) & (pieces.high > NEVER)]
        first, last = (ends.min() - 1, ends.max()) if len(ends) else (-1.0, 1.0)
        knots = np.r_[first + _BELOW, np.linspace(first, last, _KNOTS)]
        log_hazard = np.log(self.hazard(np.exp(knots)) + TINY).clip(NEVER, SURELY)
        table = HazardCurves(np.tile(knots, (self.draws, 1)), np.maximum.accumulate(log_hazard, axis=1))
        return table.coarser if self.version == _CRUDER else table


class Courses(dict[str, FailureCurves]):
    """The curves under each duty, and under any course that is asked for."""

    def __init__(self, joint: JointLines) -> None:
        super().__init__({duty: CourseCurves(joint, (), duty) for duty in joint.duties})
        self._joint = joint

    def __missing__(self, course: Course) -> FailureCurves:
        return self.setdefault(course, CourseCurves(self._joint, course.earlier, course.duty))


def _prepare(joint: JointLines, record: Sequence[Unit], mission: float | None) -> None:
    """The sums that a record will ask for one by one are far quicker to compute together."""
    by_course: dict[Course, list[float]] = {}
    for unit in record:
        if isinstance(unit.duty, Course):
            times = by_course.setdefault(unit.duty, [])
            times += [unit.time, unit.time + mission] if unit.flying and mission else [unit.time]
    rows = [
        CourseCurves(joint, course.earlier, course.duty).times_by_duty(np.array(times))
        for course, times in by_course.items()
        if len(times) <= _FEW_UNITS
    ]
    if rows:
        joint.hazards(np.vstack(rows)[: joint.most_kept])


def with_courses(assessment: Assessment, target: AssessmentTarget) -> Assessment:
    """An assessment that has joint lines, made ready for the target's record and its acceptance test."""
    joint = assessment.joint
    assert joint
    curves, log_weight = Courses(joint), assessment.log_weight
    if acceptance := target.service.summed_acceptance:
        curves[""] = accepted = CourseCurves(joint, ((acceptance.duty, acceptance.time),), "", of_survivors=True)
        log_weight = where_built(log_weight, accepted.from_new(np.zeros(1))[:, 0] < MOST_HAZARD)
    _prepare(joint, target.record, target.mission)
    return replace(assessment, log_weight=log_weight, curves=curves)
