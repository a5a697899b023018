"""The longest single stretch from new that would itself meet a limit: by both risks, and by both estimates."""

import math
from dataclasses import dataclass

import numpy as np

from pfa.risk._estimates import Compared, Estimates
from pfa.risk._failure_curves import Missions
from pfa.risk._risks import Life

_FOR_EVER, _LOG_FOR_EVER = 1e300, 690  # the longest stretch that can be asked about
# The first lives tried, in ln life from the first estimate's own. The answer is near it, unless the second disagrees.
_FIRST_TRIES = np.array([-600, -30, -5, -1, -0.3, -0.1, -0.03, 0, 0.03, 0.1])
_TRIED = 8  # lives at once, between the longest that passes and the shortest that does not
_CLOSE = 1e-3  # in ln life
_DIGITS = 4  # a life is rounded down to these, so that the one that is shown is one that passes


@dataclass(frozen=True)
class Longest:
    life: float  # 0 if no stretch would be met, and infinite if any would
    at_most: float  # beyond this, one of the risks is over the limit for certain
    compared: Compared | None  # the risks over that life, if it is over 0


def _rounded_down(time: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(time)) + 1 - _DIGITS)
    return float(f"{math.floor(time / unit) * unit:.{_DIGITS}g}")


def longest(estimates: Estimates, life: Life) -> Longest:
    """With no inspection. `life` is the first estimate's at the limit, from which the search starts."""
    at_most = min(life.mean_interval[1], life.assured_interval[1])
    start = min(life.mean_interval[0], life.assured_interval[0], _FOR_EVER)
    if start == 0:
        return Longest(0.0, at_most, None)
    if start == _FOR_EVER:
        if (ever := estimates.compared(Missions.uninspected(np.array([_FOR_EVER])))).upper_bound[0] <= life.probability:
            return Longest(math.inf, math.inf, ever)
        tried = np.linspace(-_LOG_FOR_EVER, _LOG_FOR_EVER, _TRIED)
    else:
        tried = np.clip(math.log(start) + _FIRST_TRIES, -_LOG_FOR_EVER, _LOG_FOR_EVER)
    low, high = -math.inf, tried[-1]
    while high - low > _CLOSE:
        passes = estimates.compared(Missions.uninspected(np.exp(tried))).upper_bound <= life.probability
        count = int(np.argmin(np.r_[passes, False]))  # that pass, before the first that does not
        low, high = np.r_[low, tried][count], np.r_[tried, high][count]
        if low == -math.inf:
            return Longest(0.0, at_most, None)
        tried = np.linspace(low, high, _TRIED + 2)[1:-1]
    found = _rounded_down(math.exp(low))
    return Longest(found, max(at_most, found), estimates.compared(Missions.uninspected(np.array([found]))))
