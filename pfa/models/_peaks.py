"""A new highest stress in each unit of life, with the distribution H.

A part of strength s lasts one unit with the chance H(s), so its hazard there is -ln H(s). The hazards of all units are
summed exactly, and no peak is drawn. The part breaks when the sum reaches its own exponential variate, `peak_luck`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from pfa._types import TINY, Array, Input

PEAK_WAIT = "peak_luck"
# The same for the runs before a part's last. The wait has no memory, so it may start afresh, and a small risk after a
# harsh run is then an ordinary tail, and not a thin shell beside that run's failures.
EARLIER_PEAK_WAIT = "earlier_peak_luck"
PEAK_WAIT_INPUT = Input(
    "With peak_stress, or a PSD and an ultimate strength: the hazard at which a peak breaks the part. pfa adds it",
    low=0,
)
PEAK_WAIT_LAW = {"distribution": "exponential", "mean": 1}
_SCORES = np.linspace(-7.3, 7.3, 1461)  # at which H is tabulated; past them a probability near 1 has no digits left
_NO_HAZARD = -700.0  # in logarithms
# Of a stretch of growth: where the hazard is first looked at, crowding toward the end; and then, near the break.
_ROUGH, _CLOSE = 1 - np.linspace(1, 0, 13) ** 2, np.linspace(0, 1, 17)
_UNFELT = 1e-3  # the share of the summed hazard that is left to the rough look


@dataclass(frozen=True)
class PeakStress:
    stress: Array  # rising
    log_hazard: Array  # of a part with that strength

    @classmethod
    def of(cls, quantile: Callable[[Array], Array]) -> Self:
        """The table runs on straight above its top, as an exponential tail does."""
        share = special.ndtr(_SCORES)
        stress, log_hazard = quantile(share), np.log(-np.log(share))
        stress = stress + 1e-12 * np.abs(stress).max() * np.arange(len(share))  # so that ties rise
        last = len(share) // 30
        slope = (stress[-1] - stress[-last]) / (log_hazard[-1] - log_hazard[-last])
        return cls(np.r_[stress, stress[-1] + slope * (_NO_HAZARD - log_hazard[-1])], np.r_[log_hazard, _NO_HAZARD])

    def log_rate(self, strength: Array) -> Array:
        """ln of the hazard in one unit of life."""
        return np.interp(strength, self.stress, self.log_hazard)


def _summed(times: Array, log_rate: Array) -> Array:
    """The hazard until each time, with its logarithm straight between them."""
    higher, fall = np.maximum(log_rate[:, 1:], log_rate[:, :-1]), np.abs(np.diff(log_rate))
    return np.pad(np.cumsum(np.diff(times) * np.exp(higher) * special.exprel(-fall), axis=1), ((0, 0), (1, 0)))


def _cell(summed: Array, hazard: Array) -> Array:
    """In which each row's sum reaches its hazard; the last if it does not."""
    return np.minimum((summed[:, 1:] < hazard[:, None]).sum(axis=1), summed.shape[1] - 2)


def first_break(log_rate: Callable[[Array], Array], span: Array, wait: Array) -> tuple[Array, Array]:
    """When each trial's summed hazard reaches its `wait`, or infinity if not within its `span`; and the sum by then.

    `log_rate` takes a row of times for each trial.
    """
    trial = np.arange(len(span))
    rough = span[:, None] * _ROUGH
    summed = _summed(rough, log_rate(rough))
    start = _cell(summed, _UNFELT * np.minimum(wait, summed[:, -1]))
    stop = _cell(summed, 2 * wait) + 1  # with room for the rough look's error
    before, first, last = summed[trial, start], rough[trial, start], rough[trial, stop]
    times = first[:, None] + (last - first)[:, None] * _CLOSE
    rates = log_rate(times)
    summed = before[:, None] + _summed(times, rates)
    cell = _cell(summed, wait)
    low, width = times[trial, cell], (last - first) / (len(_CLOSE) - 1)
    rise = rates[trial, cell + 1] - rates[trial, cell]
    part = np.clip((wait - summed[trial, cell]) / (summed[trial, cell + 1] - summed[trial, cell] + TINY), 0, 1)
    with np.errstate(all="ignore"):
        share = np.where(np.abs(rise) > 1e-9, np.log1p(part * np.expm1(np.minimum(rise, 700))) / rise, part)
    breaks = (summed[:, -1] >= wait) | (stop < len(_ROUGH) - 1)
    return np.where(breaks, low + width * share, np.inf), summed[:, -1]
