"""Estimating a study's risks twice, by independent routes, and again where the two leave the verdict open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfa._types import TINY
from pfa.risk._draws import Unknowns
from pfa.risk._estimates import Estimates, widths
from pfa.risk._failure_curves import Assessment, Missions
from pfa.risk._kind import kind_of
from pfa.risk._outlook import outlook
from pfa.risk._posterior import HIGHS, LOWS, DirectPosterior
from pfa.risk._record import Unit
from pfa.risk._service import Service
from pfa.risk._target import AssessmentTarget
from pfa.risk.knots._curves import knots_of
from pfa.risk.knots._lives import assured_life
from pfa.risk.knots._sampler import FirstEstimate, first_estimate
from pfa.risk.lines._one_life import both
from pfa.risk.lines._sampler import LineSampler, SecondEstimate
from pfa.risk.runs._curves import with_courses
from pfa.risk.runs._sampler import JointSampler
from pfa.simulation._executor import Executor
from pfa.simulation._problem import Units

BUDGETS = 4  # the most that is spent, in budgets: each estimate, and one refinement of each
JOINT_BUDGETS = 2  # the most that lines for sums over duties add to that
_JOINT_STREAMS = (12, 13)  # of their random numbers
_WORTH_REFINING = 0.15  # the half-width of an interval that reaches over the limit; a narrower has had its due


@dataclass(frozen=True)
class BothEstimates:
    first: FirstEstimate
    second: SecondEstimate
    refined: bool
    failing: Callable[[float], Units | None]  # from a risk, trials that fail by then; at the limit, or in a mission
    joint: tuple[SecondEstimate, ...] = ()  # for sums over duties: two samples, or one beside the second estimate
    lost_risk: float = 0.0  # a risk over the limit that was found before the refinement, and not by it


@dataclass(frozen=True)
class _Refinement:
    mission: Missions  # on which the verdict hangs
    of_first: bool
    of_second: bool


def _questions(posterior: DirectPosterior, target: AssessmentTarget, at_limit: float) -> list[Missions]:
    """The missions that the second estimate is asked about. It is told nothing else that the first has found."""
    new_unit = Missions.one(target.mission or at_limit)
    if not target.mission or posterior.collapsed:
        return [new_unit]
    worst = outlook(Estimates(posterior), target).contenders(1)[0].mission
    questions = [worst, new_unit] if worst.starts[0] > 0 or worst.duty else [new_unit]
    return [*questions, Missions.one(target.service.life or 0)] if target.service.whole_life_limit else questions


def _likely_questions(knots: Assessment, target: AssessmentTarget, at_limit: float) -> list[Missions]:
    """Before there is any estimate of a sum over duties: a new unit's missions, and those of the most used unit."""
    duration, life = target.mission or at_limit, target.service.life
    lives = {
        duty: np.median(knots_of(curves).log_lives(np.array([target.limit]))) for duty, curves in knots.curves.items()
    }

    def used(unit: Unit) -> float:
        return sum(time * np.exp(-np.clip(lives[duty], -100, 100)) for duty, time in unit.times.items())

    questions = [Missions.one(duration, max(life - duration, 0))] if life else []
    if most_used := max((unit for unit in target.record if unit.flying), key=used, default=None):
        ahead = max((life or 0) - target.service.age(most_used) - duration, 0)
        questions.insert(0, Missions.one(duration, most_used.time + ahead, most_used.duty))
    return [*questions, Missions.one(duration)]


def _refinement(estimates: Estimates, target: AssessmentTarget) -> _Refinement | None:
    """What more work can settle the verdict, if it is open."""
    if not target.mission:
        return None
    found, limit = outlook(estimates, target), target.limit
    worst = found.contenders(1)[0]
    if estimates.second is None:
        return _Refinement(worst.mission, of_first=False, of_second=True)
    if disputed := found.disputed(limit, 1):
        return _Refinement(disputed[0].mission, of_first=True, of_second=True)
    if not target.risk_limit or found.over(limit) or any(each.over for each in found.further):
        return None
    judged = [(worst.compared, limit), *((each.compared, each.limit) for each in found.further)]
    first, second = (
        any(np.any((each.each[i][HIGHS] > own) & (widths(each.each[i]) > _WORTH_REFINING)) for each, own in judged)
        for i in range(2)
    )
    # On knots, a first mission has had the first estimate's whole effort.
    of_first = bool(first and (worst.mission.starts[0] > 0 or target.sums_duties))
    return _Refinement(worst.mission, of_first, bool(second)) if of_first or second else None


def _lost_risk(before: Estimates, after: Estimates, missions: Sequence[Missions], limit: float) -> float:
    """A refinement searches anew, and may miss a way to fail that either estimate had found over the limit."""
    lost = 0.0
    for mission in missions:
        found = np.max([each[LOWS] for each in before.compared(mission).each], axis=0)
        allowed = np.max([each[HIGHS] for each in after.compared(mission).each], axis=0)
        lost = max(lost, float(np.max(found * (found > np.maximum(limit, allowed)))))
    return lost


class _Run:
    """With at most `budget` evaluations under each duty, for each estimate and for each refinement."""

    def __init__(self, executor: Executor, seed: int, budget: int, target: AssessmentTarget) -> None:
        self._executor, self._seed, self._budget, self._target = executor, seed, budget, target
        problem = executor.problem
        self._sums = kind_of(problem.model).adds_damage and bool(problem.duties or target.service.summed_acceptance)
        self._second_is_joint = self._sums and (target.sums_duties or not Unknowns(problem).fix_one_life)

    def _knots(self, target: AssessmentTarget, variants: Mapping[str, Assessment] | None = None) -> FirstEstimate:
        return first_estimate(self._executor, self._seed, self._budget, target, variants)

    def _second(self, refining: bool = False) -> LineSampler:
        sampler = JointSampler if self._second_is_joint else LineSampler
        return sampler(self._executor, self._seed, self._budget, self._target, refining)

    def _joint(self, questions: Sequence[Missions], which: int = 0, refining: bool = False) -> SecondEstimate:
        sampler = JointSampler(self._executor, self._seed, self._budget, self._target, refining, _JOINT_STREAMS[which])
        return sampler.run(questions)

    def _ready(self, estimate: FirstEstimate | SecondEstimate) -> Assessment:
        return with_courses(estimate.assessment, self._target) if self._target.sums_duties else estimate.assessment

    def _posterior(self, first: FirstEstimate | SecondEstimate) -> DirectPosterior:
        return DirectPosterior(self._ready(first), self._target.assurance, self._target.record)

    def run(self) -> BothEstimates:
        """Where damage is summed over duties, joint lines of their own take the place of the knots in the verdict."""
        target, summed = self._target, self._target.sums_duties
        knots = self._knots(replace(target, record=(), service=Service()) if summed else target)
        prior = DirectPosterior(knots.assessment, target.assurance)

        def life_at(risk: float) -> float:
            return float(np.clip(assured_life(prior, risk)[0], TINY, 1 / TINY))

        def failing(risk: float) -> Units | None:
            at_least = max(target.mission or 0, target.service.life or 0) if risk == target.limit else 0
            return sampler.failing(max(life_at(risk), at_least))

        at_limit = life_at(target.limit)
        joint = [self._joint(_likely_questions(knots.assessment, target, at_limit))] if summed else []
        posterior = self._posterior(joint[0] if summed else knots)
        questions = _questions(posterior, target, at_limit)
        sampler = self._second()
        second, lost = sampler.run(questions), 0.0

        before = None if posterior.collapsed else both(posterior, self._ready(second))
        if before and (needed := _refinement(before, target)):
            closer = [needed.mission, *questions]
            if needed.of_first and summed:
                joint = [self._joint(closer, refining=True)]
            elif needed.of_first:
                knots = self._knots(replace(target, focus=needed.mission), knots.assessment.variants)
            if needed.of_second:
                second = self._second(refining=True).run(closer)
            if not (posterior := self._posterior(joint[0] if summed else knots)).collapsed:
                lost = _lost_risk(before, both(posterior, self._ready(second)), closer, target.limit)
        if self._sums and not summed:  # for a logbook that comes later
            joint = [self._joint(questions, which) for which in range(1 if self._second_is_joint else 2)]
        return BothEstimates(knots, second, bool(before and needed), failing, tuple(joint), lost)


def assess_twice(executor: Executor, seed: int, budget: int, target: AssessmentTarget) -> BothEstimates:
    return _Run(executor, seed, budget, target).run()
