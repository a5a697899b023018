"""Where one solver's surrogates stand, given its runs; and so which runs come next.

It depends on the study and on the runs alone, and not on how they came about. So an unchanged study needs no new run,
and an interrupted one goes on as it would have.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from pfa._types import TINY, Array
from pfa.simulation._problem import Problem
from pfa.study.solvers._runs import BOUND, CONFIRM, COVER, FIRST, IMPROVE, Run, points_of
from pfa.study.solvers._solver import Solver
from pfa.surrogate import _checks
from pfa.surrogate._checks import CONFIRMING, FEWEST_CONFIRMING, FailedRuns, HeldOut
from pfa.surrogate._choosing import Cloud, improving, is_new
from pfa.surrogate._failing import DEVIATIONS, Failing
from pfa.surrogate._process import Surrogate
from pfa.surrogate._reach import Reach

Batch = list[tuple[tuple[float, ...], str]]  # each run's inputs, and its purpose
_SPARE = 3  # runs that a fit needs, beyond one for each input
_BATCH, _BATCHES_A_DOUBLING = 4, 6
_SLACK = 1.5  # times the tolerance: confirming runs may raise the doubt so far, and still be the last
_MOST_IMPROVING = 40  # runs that are planned ahead
_ALL_RUN = 0.02  # of the failing trials: if no more are new, the inputs take a few values, which have all been run
_FAILURES_IN_A_ROW = 6  # after which no more runs are made
_WORTH_BOUNDING = 1e-3  # the probability that a failed run stands for, up to which more runs may clear it


def batch_of(points: Array, purpose: str) -> Batch:
    return [(tuple(point), purpose) for point in points.T.tolist()]


@dataclass(frozen=True)
class Runs:
    """All of a solver's: the table's, and then those that pfa has made."""

    solver: Solver
    reach: Reach
    all: Sequence[Run]

    @cached_property
    def done(self) -> list[Run]:
        """A row that only repeats another adds nothing."""
        first: dict[tuple[float, ...], Run] = {}
        for run in self.all:
            if not run.fault(self.solver.outputs):
                first.setdefault((*run.inputs, *(run.outputs[name] for name in self.solver.outputs)), run)
        return list(first.values())

    @cached_property
    def failed(self) -> list[Run]:
        """Less any that has been made again, and has worked."""
        worked = {run.inputs for run in self.done}
        return [run for run in self.all if run.fault(self.solver.outputs) and run.inputs not in worked]

    def points(self, runs: Sequence[Run]) -> Array:
        return points_of(runs, len(self.solver.keys.inputs))

    @property
    def room(self) -> int:
        stuck = [run in self.failed and run.purpose for run in self.all[-_FAILURES_IN_A_ROW:]]
        return 0 if sum(map(bool, stuck)) == _FAILURES_IN_A_ROW else max(self.solver.keys.most_runs - len(self.all), 0)

    @property
    def fewest(self) -> int:
        """For a fit; fewer where the inputs take fewer values."""
        wanted = self.reach.varying + _SPARE
        return wanted if len(self.done) >= wanted else min(wanted, self.reach.cover(self.points([]), wanted).shape[1])

    def fit(self, output: str, runs: Sequence[Run]) -> Surrogate:
        return Surrogate.fit(self.reach.scale, self.points(runs), np.array([run.outputs[output] for run in runs]))

    def first_batch(self) -> Batch:
        """Until there are enough for a fit. The very first goes alone, since a new command seldom works."""
        points, short = self.points(self.all), self.fewest - len(self.done)
        if short <= 0 or not self.room or (self.all and not self.done and self.all[-1].purpose):
            return []
        if len(self.failed) > short:  # the tails are beyond the solver
            ordinary = self.reach.likely(np.ones(len(self.reach.pool.weight), bool), short, len(self.all))
            return batch_of(ordinary[:, is_new(self.reach.scale, ordinary, points)], FIRST)[: self.room]
        wanted = min(max(2 * self.reach.varying + _SPARE - len(self.done), short), max(self.room - CONFIRMING, short))
        count = min(wanted if self.all else 1, self.room)
        return batch_of(self.reach.cover(points, count), FIRST)[:count]


@dataclass(frozen=True)
class State:
    runs: Runs
    surrogates: Mapping[str, Surrogate]  # by output
    problem: Problem  # with them
    failing: Failing
    tolerance: float  # in ln risk

    @property
    def solver(self) -> Solver:
        return self.runs.solver

    @cached_property
    def cloud(self) -> Cloud:
        scale = next(iter(self.surrogates.values())).scale
        return Cloud.of(scale, self.failing.points(self.solver.keys.inputs), self.failing.weight)

    @cached_property
    def _doubts(self) -> Array:
        return np.array([self.failing.doubts[self.solver.name, output] for output in self.surrogates])

    @cached_property
    def doubts(self) -> Array:
        """Each output's part of the doubt in ln risk."""
        whole = sum(each.sum() for each in self.failing.doubts.values())
        return self.failing.doubt * self._doubts.sum(axis=1) / (whole + TINY)

    @cached_property
    def uncovered(self) -> Array:
        return self.runs.reach.cover(self.runs.points(self.runs.all))

    def improving(self, most: int, planned: Array, goal: float) -> Array:
        """Up to so many runs, until the doubt that runs can remove is expected to be under the goal."""
        runs, points = self.runs, self.failing.points(self.solver.keys.inputs)
        planned = np.hstack([planned, runs.points(runs.failed)])  # so that none goes where one has failed
        steps = improving(list(self.surrogates.values()), points, self._doubts, runs.points(runs.all), planned)
        share = goal * self.doubts.sum() / (self.failing.doubt + TINY)  # of several solvers, each has its part
        needed = takewhile(lambda step: step[1] * self.doubts.sum() > share, steps)
        chosen = np.array([point for point, _ in islice(needed, most)]).reshape(-1, len(points)).T
        return runs.reach.scale.rounded(chosen)

    @cached_property
    def confirming(self) -> list[int]:
        """Which of the latest runs that worked lie among the failing trials; none if too few do."""
        runs, first = self.runs, len(self.runs.done) - CONFIRMING
        if first < runs.reach.varying + _SPARE:
            return []
        inside = self.cloud.holds(runs.points(runs.done[first:]))
        found = [first + i for i in range(CONFIRMING) if inside[i] and runs.done[first + i].purpose in ("", CONFIRM)]
        return found if len(found) >= FEWEST_CONFIRMING else []

    @cached_property
    def held_out(self) -> dict[str, HeldOut]:
        """By output; empty with no confirming runs."""
        found, latest = {}, [self.runs.done[i] for i in self.confirming]
        for (output, surrogate), doubt in zip(self.surrogates.items(), self.doubts, strict=True) if latest else ():
            earlier = self.runs.fit(output, self.runs.done[:-CONFIRMING])
            slight = _checks.slight_error(surrogate, self.cloud, doubt, DEVIATIONS)
            solved = np.array([run.outputs[output] for run in latest])
            found[output] = _checks.held_out(earlier, self.runs.points(latest), solved, self.cloud, slight)
        return found

    @property
    def confirmed(self) -> bool:
        if self.cloud.share_unrun(self.runs.points(self.runs.done)) <= _ALL_RUN:
            return True
        return bool(self.held_out) and all(each.passed for each in self.held_out.values())

    @cached_property
    def failures(self) -> FailedRuns | None:
        runs = self.runs
        if not runs.failed:
            return None
        done, failed = runs.points(runs.done), runs.points(runs.failed)
        return _checks.failed_runs(self.problem, self.solver.keys.inputs, runs.reach, self.cloud, done, failed)

    def _bounding(self) -> Array:
        """Likely points beside remote runs that failed. If they work, those stand for fewer parts."""
        runs, found = self.runs, self.failures
        if found is None or not found.near_risk.any() or any(run.purpose == BOUND for run in runs.failed):
            return runs.points([])
        if found.probability[found.near_risk].max() > _WORTH_BOUNDING:
            return runs.points([])
        return runs.reach.likely(np.isin(found.owner, np.flatnonzero(found.near_risk)), _BATCH, len(runs.all))

    def _fresh(self, planned: Array, count: int = CONFIRMING) -> Array:
        return self.runs.reach.scale.rounded(
            self.cloud.confirming(count, np.hstack([self.runs.points(self.runs.all), planned]))
        )

    def _closer_cover(self, spare: int) -> Batch:
        """Where the verdict may be "met", and there is room: runs twice as close, for a narrow peak would turn it."""
        if self.failing.lowest > self.runs.reach.limit:
            return []
        found = batch_of(self.runs.reach.finer.cover(self.runs.points(self.runs.all)), COVER)
        return found if len(found) <= spare else []

    def next_batch(self) -> Batch:
        """Of the runs that pfa makes itself. Room is always left for the confirming ones, which come last."""
        runs, none = self.runs, self.runs.points([])
        spare = runs.room - CONFIRMING
        size = self.solver.keys.batch or max(_BATCH, len(runs.all) // _BATCHES_A_DOUBLING)
        goal = self.tolerance * (_SLACK if self.confirmed else 1)
        cover = batch_of(self.uncovered, COVER)[: max(spare, 0)]
        if cover and 2 * len(runs.all) >= self.solver.keys.most_runs:  # while there is room to follow what they show
            return cover
        if spare > len(cover) and self.improving(1, none, goal).size:
            return batch_of(self.improving(min(size, spare - len(cover)), none, goal / 2), IMPROVE)
        if found := self._closer_cover(spare) or cover or batch_of(self._bounding(), BOUND)[: max(spare, 0)]:
            return found
        if self.confirmed or runs.room < FEWEST_CONFIRMING:
            return []
        return batch_of(self._fresh(none, min(CONFIRMING, runs.room)), CONFIRM)

    def to_settle(self, count: int | None = None) -> Batch:
        """All the runs that are expected to be needed, for a user who makes them; or just so many."""
        spare = math.inf if count is None else max(count - CONFIRMING, 0)
        planned = self.uncovered[:, : None if count is None else int(spare)]
        most = _MOST_IMPROVING if count is None else int(spare) - planned.shape[1]
        goal = self.tolerance * (_SLACK if self.confirmed else 1) if count is None else 0.0
        better = self.improving(most, planned, goal / 2) if self.improving(1, planned, goal).size else planned[:, :0]
        found = batch_of(planned, COVER) + batch_of(better, IMPROVE)
        if not found and self.confirmed and count is None:
            return []
        return (found + batch_of(self._fresh(np.hstack([planned, better])), CONFIRM))[:count]
