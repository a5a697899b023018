"""Estimating a study's risks twice, by independent routes, and again where the two leave the verdict open."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pfa._types import TINY
from pfa.risk._estimates import Estimates, widths
from pfa.risk._failure_curves import Missions
from pfa.risk._outlook import outlook
from pfa.risk._posterior import HIGHS, MEAN_HIGH, MEAN_LOW, DirectPosterior
from pfa.risk._target import AssessmentTarget
from pfa.risk.knots._lives import assured_life
from pfa.risk.knots._sampler import FirstEstimate, first_estimate
from pfa.risk.lines._one_life import both
from pfa.risk.lines._sampler import LineSampler, SecondEstimate
from pfa.simulation._executor import Executor
from pfa.simulation._problem import Units

BUDGETS = 4  # the most that is spent, in budgets: each estimate, and one refinement of each
_WORTH_REFINING = 0.15  # the half-width of an interval that reaches over the limit; a narrower has had its due


@dataclass(frozen=True)
class BothEstimates:
    first: FirstEstimate
    second: SecondEstimate
    refined: bool
    failing: Callable[[float], Units | None]  # from a risk, trials that fail by then; at the limit, or in a mission
    lost_risk: float = 0.0  # a mean risk over the limit that was found before the refinement, and not by it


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
    worst = outlook(Estimates(posterior), target.mission).contenders(1)[0].mission
    return [worst, new_unit] if worst.starts[0] > 0 or worst.duty else [new_unit]


def _refinement(estimates: Estimates, target: AssessmentTarget) -> _Refinement | None:
    """What more work can settle the verdict, if it is open."""
    if not target.mission:
        return None
    found, limit = outlook(estimates, target.mission), target.limit
    worst = found.contenders(1)[0]
    if estimates.second is None:
        return _Refinement(worst.mission, of_first=False, of_second=True)
    if disputed := found.disputed(limit, 1):
        return _Refinement(disputed[0].mission, of_first=True, of_second=True)
    if not target.risk_limit or found.over(limit) or not found.unproven(limit):
        return None
    first, second = (np.any((each[HIGHS] > limit) & (widths(each) > _WORTH_REFINING)) for each in worst.compared.each)
    first = first and worst.mission.starts[0] > 0  # a first mission has had the first estimate's whole effort
    return _Refinement(worst.mission, bool(first), bool(second)) if first or second else None


def _lost_risk(before: Estimates, after: Estimates, mission: Missions, limit: float) -> float:
    """A refinement searches anew, and may miss a way to fail that was found. A mean is not too high without one."""
    found = max(float(each[MEAN_LOW, 0]) for each in before.compared(mission).each)
    allowed = max(float(each[MEAN_HIGH, 0]) for each in after.compared(mission).each)
    return found if found > max(limit, allowed) else 0.0


def assess_twice(executor: Executor, seed: int, budget: int, target: AssessmentTarget) -> BothEstimates:
    """With at most `budget` evaluations under each duty, for each estimate and for each refinement."""
    first = first_estimate(executor, seed, budget, target)
    prior = DirectPosterior(first.assessment, target.assurance)
    posterior = DirectPosterior(first.assessment, target.assurance, target.record)

    def life_at(risk: float) -> float:
        return float(np.clip(assured_life(prior, risk)[0], TINY, 1 / TINY))

    def failing(risk: float) -> Units | None:
        at_least = (target.mission or 0) if risk == target.limit else 0
        return sampler.failing(max(life_at(risk), at_least))

    questions = _questions(posterior, target, life_at(target.limit))
    sampler = LineSampler(executor, seed, budget, target)
    second = sampler.run(questions)

    before = None if posterior.collapsed else both(posterior, second.assessment)
    if before is None or (needed := _refinement(before, target)) is None:
        return BothEstimates(first, second, False, failing)
    if needed.of_first:
        focused = replace(target, focus=needed.mission)
        first = first_estimate(executor, seed, budget, focused, first.assessment.variants)
    if needed.of_second:
        second = LineSampler(executor, seed, budget, target, refining=True).run([needed.mission, *questions])
    refined = DirectPosterior(first.assessment, target.assurance, target.record)
    if refined.collapsed:
        return BothEstimates(first, second, True, failing)
    lost = _lost_risk(before, both(refined, second.assessment), needed.mission, target.limit)
    return BothEstimates(first, second, True, failing, lost)
