"""What an acceptance test does to a new unit: the share that it breaks, the life it uses, and the risk it leaves."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from pfa._types import LOG_LARGEST
from pfa.risk._estimates import Estimates
from pfa.risk._failure_curves import FailureCurves, Missions, chance
from pfa.risk._outlook import outlook
from pfa.risk._posterior import DirectPosterior
from pfa.risk._retirement import retirement
from pfa.risk._risks import Risk, WorstMission
from pfa.risk._service import WITHOUT_ACCEPTANCE, Acceptance, Service
from pfa.risk._target import AssessmentTarget
from pfa.risk.runs._course import Course
from pfa.risk.runs._curves import CourseCurves

_LENGTHS = (0.5, 2.0, 4.0)  # of other tests, over the study's
_MEDIAN_ACCURACY, _WIDEST = 1e-5, 200  # in ln life: of the median, and of the span in which it is sought
_MOST_DUTIES = 4  # under which a test of the study's length is tried


@dataclass(frozen=True)
class AcceptanceEffect:
    """A new unit's figures after a test of this duty and time. A time of zero is no test."""

    duty: str
    time: float
    broken: Risk | None  # the share of new units that fail it
    median_life: float  # of those that pass it
    first_mission: Risk | None
    worst_mission: WorstMission | None  # of a service life
    retire_at: float | None


def _with_new_unit(posterior: DirectPosterior, curves: FailureCurves) -> DirectPosterior:
    """With the record's weights, and none of its units."""
    swapped = copy(posterior.assessment.curves)
    swapped[""] = curves  # type: ignore[index]
    found = replace(posterior, assessment=replace(posterior.assessment, curves=swapped), record=(), earlier=None)
    vars(found)["log_weights"] = posterior.log_weights
    return found


def _after(posterior: DirectPosterior, test: Acceptance) -> DirectPosterior:
    curves, joint = posterior.assessment.curves, posterior.assessment.joint
    if test.in_model:
        return _with_new_unit(posterior, curves["" if test.time else WITHOUT_ACCEPTANCE])
    assert joint
    return _with_new_unit(posterior, CourseCurves(joint, ((test.duty, test.time),), "", of_survivors=True))


def _median_life(posterior: DirectPosterior) -> float:
    """By which half of the parts have failed. It is solved for, since a test may change it by very little."""
    from scipy import optimize

    curves = posterior.assessment.curves[""]

    def excess(log_time: float) -> float:
        return float(posterior.weight @ chance(curves.hazard(np.exp([log_time])))[:, 0]) - 0.5

    lives = curves.pieces.high.clip(-LOG_LARGEST, LOG_LARGEST)
    if not len(lives) or excess(longest := lives.max() + 1) <= 0:
        return np.inf
    if excess(shortest := max(lives.min() - 1, longest - _WIDEST)) >= 0:
        return 0.0
    return float(np.exp(optimize.brentq(excess, shortest, longest, xtol=_MEDIAN_ACCURACY)))


def effect(estimates: Estimates, target: AssessmentTarget, test: Acceptance) -> AcceptanceEffect:
    after, broken = Estimates(*(_after(each, test) for each in estimates.each)), None
    if test.time:
        duty = (test.duty or WITHOUT_ACCEPTANCE) if test.in_model else Course((), test.duty)
        (broken,) = estimates.compared(replace(Missions.uninspected(np.array([test.time])), duty=duty)).risks()
    if not target.mission:
        return AcceptanceEffect(test.duty, test.time, broken, _median_life(after.first), None, None, None)
    target = replace(target, record=(), service=Service(target.service.life))
    found = outlook(after, target)
    age = retirement(after, target, found).age if target.risk_limit else None
    risks = found.risks.new_unit, found.risks.worst_mission
    return AcceptanceEffect(test.duty, test.time, broken, _median_life(after.first), *risks, age)


def other_tests(test: Acceptance, duties: list[str]) -> list[Acceptance]:
    """Shorter, longer and under other duties. A model that takes parts through the test itself can try none."""
    if test.in_model:
        return []
    others = [duty for duty in ("", *duties) if duty != test.duty][:_MOST_DUTIES]
    return [
        *(replace(test, time=test.time * each) for each in _LENGTHS),
        *(replace(test, duty=duty) for duty in others),
    ]
