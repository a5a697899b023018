"""When the first estimate's figures are good enough: a fixed-width stopping rule (Chow and Robbins, 1965)."""

import math

from pfa.risk._estimates import Estimates
from pfa.risk._outlook import NEGLIGIBLE, without_later_missions
from pfa.risk._posterior import DirectPosterior
from pfa.risk._risks import Interval, bounds
from pfa.risk._target import AssessmentTarget
from pfa.risk.knots._lives import assured_life

_GOOD = 0.1  # the half-width of an interval, in logarithms
_NARROWEST = 0.03  # a half-width under which more draws would not part a figure from the limit
_SLIGHT = 1e-9  # a smaller risk need not be known well, unless the limit is near it


def _width(interval: Interval | None, negligible: float = 0.0) -> float:
    assert interval
    low, high = interval
    if high <= negligible or low == high:
        return 0.0
    return math.log(high / low) / 2 if low > 0 else math.inf


def shortfall(posterior: DirectPosterior, target: AssessmentTarget) -> float:
    """The widest interval over a good one: 1 or less if the figures are good."""
    if posterior.collapsed:
        return math.inf
    _, shortest, longest = assured_life(posterior, target.limit)
    widths = [_width((shortest, longest))]
    if target.mission:
        risks = without_later_missions(Estimates(posterior), target).risks
        worst = max([risks.worst_mission or risks.new_unit, *risks.units.values()], key=lambda risk: bounds(risk)[1])
        low, high = bounds(worst)
        if target.risk_limit and low <= target.limit < high and _width((low, high)) > _NARROWEST:
            return math.inf
        negligible = min(_SLIGHT, NEGLIGIBLE * target.limit)
        for risk in filter(None, (risks.new_unit, worst, risks.fleet)):
            widths += [_width(risk.mean_interval, negligible), _width(risk.assured_interval, negligible)]
    return max(widths) / _GOOD
