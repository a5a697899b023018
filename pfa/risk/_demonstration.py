"""How many failure-free tests would bring the risk over a life down to a limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from pfa._errors import InputError
from pfa._format import number
from pfa.risk._estimates import Compared, Estimates
from pfa.risk._failure_curves import Missions
from pfa.risk._record import Unit
from pfa.risk.fitted._curve import FailureCurve, cautious_life, cautious_risk
from pfa.risk.fitted._posterior import FittedPosterior

_MOST_TESTS = 10**9
_LOG_HOPELESS, _LOG_UNCOUNTABLE = 200, 34  # ln of numbers of tests: not worth giving; and past what a float counts


@dataclass(frozen=True)
class Tests:
    """Failure-free tests of new units that bring the risk over `life` down to the limit."""

    life: float
    length: float
    credited_length: float  # on JPL's curve, no more than the fitted range
    needed: int
    risk_now: float
    risk_after: float
    # For comparison, given the failures on record. None under another duty, which only an analysis relates to service.
    without_analysis: int | None  # a success run; also None if the tests are shorter than the life
    with_shape_only: int | None  # granting the fitted beta and nothing else
    duty: str = ""
    chance_to_pass: float | None = None  # that all of them do, on what is known now; None on JPL's curve


def _comparisons(
    record: Sequence[Unit], beta: float | None, assurance: float, risk: float, life: float, length: float
) -> tuple[int | None, int | None]:
    failures = [unit for unit in record if unit.failed and not unit.duty]
    early = sum(unit.count for unit in failures if (unit.time <= life if unit.since is None else unit.since < life))
    # The binomial's and the Poisson's upper bounds; with no failure, each is ln(1 - assurance) / ln(1 - risk).
    alone = math.ceil(special.btdtrib(early + 1, assurance, risk) - 1e-9) if length >= life else None
    if beta is None or beta * math.log(life / length) > _LOG_HOPELESS:
        return alone, None
    hazard = special.gammaincinv(sum(unit.count for unit in failures) + 1, assurance)
    return alone, math.ceil(hazard / -math.log1p(-risk) * (life / length) ** beta)


def direct_tests(estimates: Estimates, beta: float | None, risk: float, life: float, length: float, duty: str) -> Tests:
    """The fewest after which the verdict would be "met": by both estimates, both figures lie under the limit."""
    posterior, mission = estimates.first, Missions.one(life)

    @cache
    def after(count: int) -> Compared | None:
        """None if too few draws would be left."""
        then = estimates.then([Unit("", length, False, duty, True, count)] if count else [])
        return None if any(each.collapsed for each in then.each) else then.compared(mission)

    def settled(count: int) -> bool:
        return (then := after(count)) is None or then.upper_bound[0] <= risk

    now, low, high = estimates.compared(mission).risks()[0], -1, 0
    if not posterior.assessment.unknowns and not settled(0):
        raise InputError(
            f"no test can lower the risk over {number(life, 6)}, which is {number(now.mean)}: the study has no "
            "unknowns",
            "Aim for a shorter life, or change the design",
        )
    while not settled(high):
        low, high = high, max(1, 4 * high)
        if high > _MOST_TESTS:
            raise InputError(
                f"no number of tests of length {number(length)} would meet the limit over {number(life, 6)}",
                "Lengthen them, or test under a harsher duty; or aim for a shorter life",
            )
    while high - low > 1:
        low, high = (low, middle) if settled(middle := (low + high) // 2) else (middle, high)
    if (then := after(high)) is None:
        raise InputError(
            f"tests of length {number(length)} would not meet the limit over {number(life, 6)}: the model makes it "
            f"so unlikely that {high:,} of them pass that too few of its draws remain",
            "Aim for a shorter life, or try shorter tests; or change the design",
        )
    others = (None, None) if duty else _comparisons(posterior.record, beta, posterior.assurance, risk, life, length)
    hazard = high * np.minimum(posterior.assessment.curves[duty].hazard(np.array([length]))[:, 0], 1e3)
    risks = now.assured or 0.0, then.risks()[0].assured or 0.0
    return Tests(life, length, length, high, *risks, *others, duty, float(posterior.weight @ np.exp(-hazard)))


def fitted_tests(belief: FittedPosterior, risk: float, life: float, length: float) -> Tests:
    curve, assurance = belief.assured_curve, belief.assurance
    assert curve is not None
    if not belief.supports(life):
        raise InputError(
            f"the fit supports no assurance at a life of {number(life)}; its range ends at {number(belief.top)}",
            "Aim for a life inside that range, or run the study again for direct figures",
        )
    credited = min(length, belief.top)
    exposure, each = curve.beta * math.log(life), curve.beta * math.log(credited)

    def risk_after(count: int) -> float:
        log_theta = float(np.logaddexp(curve.log_theta, math.log(count) + each)) if count else curve.log_theta
        return float(cautious_risk(FailureCurve(curve.beta, log_theta, curve.alpha), exposure, assurance))

    # At a given risk, life^beta is proportional to theta.
    log_theta = curve.log_theta + curve.beta * math.log(life / cautious_life(curve, risk, assurance))
    if max(log_theta - each, exposure - each) > _LOG_UNCOUNTABLE:
        raise InputError(f"tests of length {number(length)} are too short to teach anything", "Lengthen them")
    needed = max(0, math.ceil(math.exp(log_theta - each) - math.exp(min(curve.log_theta, log_theta) - each)))
    needed += risk_after(needed) > risk  # rounding may leave it one off
    needed -= needed > 0 and risk_after(needed - 1) <= risk
    alone = _comparisons(belief.experience, None, assurance, risk, life, length)[0]
    with_shape = _comparisons(belief.experience, curve.beta, assurance, risk, life, credited)[1]
    return Tests(life, length, credited, needed, risk_after(0), risk_after(needed), alone, with_shape)
