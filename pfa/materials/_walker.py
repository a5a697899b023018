"""Walker's exponent from S/N tests at several stress ratios.

ln N = a - m (ln S_a + (gamma - 1) u), where u = ln((1 - R) / 2). That is linear in ln S_a and u, so one regression
gives m and gamma together. Run-outs enter it as survivals.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._types import Array
from pfa.fatigue._mean_stress import walker_span
from pfa.materials._data import StressData
from pfa.materials._straight_line import censored_regression, specimens

_COEFFICIENTS = 3
_FEWEST_FAILURES = 6
_LEAST_SPREAD = 0.1  # in u, as between the ratios 0 and 0.1. Less is one ratio, rounded
_LARGEST_ERROR = 0.25  # a standard error with which the 95% interval is all of 0 to 1
_LEAST_EXPONENT = 0.01
_ROUNDING = 0.01  # by which exact data may put the exponent outside its range


def log_span(amplitude: Array, mean: Array) -> Array:
    """u. A compressive mean earns no credit, so it is never above zero."""
    return np.log(walker_span(amplitude, mean) / 2)


@dataclass(frozen=True)
class WalkerFit:
    estimate: float
    error: float
    freedom: int
    tested_spans: tuple[float, float]  # the tests' usual u, at their lowest and at their highest equivalent stress

    @property
    def exponent(self) -> float:
        """The estimate, within the rule's own range."""
        return min(max(self.estimate, _LEAST_EXPONENT), 1.0)

    @property
    def interval(self) -> tuple[float, float]:
        """At 95%."""
        low, high = self.at(special.ndtri(np.array([0.025, 0.975]))).tolist()
        return low, high

    def caveats(self) -> list[Caveat]:
        text = (
            f"The tests put Walker's exponent at {self.estimate:.3g}, and it is kept from 0 to 1. Check that the "
            "ratios are the minimum over the maximum, and whether the stresses are maxima or amplitudes."
        )
        outside = self.interval[0] == self.interval[1] and not -_ROUNDING < self.estimate < 1 + _ROUNDING
        return [Caveat("walker_outside", text)] * outside

    def at(self, score: Array) -> Array:
        """The exponent at Normal scores of its posterior, which is Student's."""
        deviations = -np.sign(score) * special.stdtrit(self.freedom, special.ndtr(-np.abs(score)))
        return np.clip(self.estimate + self.error * deviations, 0, 1)

    def lever(self, span: Array | float) -> Array:
        """By how much ln stress moves with the exponent, against the S/N line, for a loading whose u is `span`.

        The line moves with the exponent too, and may tilt. This is at the end of the tests where that matters more.
        """
        first, last = (span - tested for tested in self.tested_spans)
        return np.where(np.abs(last) > np.abs(first), last, first)


def fit_walker(tests: StressData) -> WalkerFit:
    """From the life region that has the most tests."""
    rows = tests.region == np.bincount(tests.region).argmax()
    amplitude = (tests.maximum * (1 - tests.ratio) / 2)[rows]
    span, broke = log_span(amplitude, tests.maximum[rows] - amplitude), ~tests.runout[rows]
    design = np.column_stack([np.log(amplitude), span])
    design -= design.mean(axis=0)
    remedy = "Test two or more ratios, each at several stresses; or state walker_exponent"
    if broke.sum() < _FEWEST_FAILURES or np.ptp(span[broke]) < _LEAST_SPREAD:
        problem = f"Walker's exponent needs {_FEWEST_FAILURES} failures or more, at stress ratios that differ"
        raise InputError(problem, remedy)
    design = np.column_stack([design, np.ones(len(span))])
    data = specimens(amplitude, tests.cycles[rows], ~broke)
    (by_stress, by_span, _), covariance = censored_regression(design, data)
    freedom = int(broke.sum()) - _COEFFICIENTS
    gradient = np.array([-by_span / by_stress**2, 1 / by_stress, 0])
    error = math.sqrt(max(gradient @ covariance @ gradient, 0) * broke.sum() / freedom)
    if np.linalg.matrix_rank(design[broke]) < _COEFFICIENTS or by_stress >= 0 or not error < _LARGEST_ERROR:
        raise InputError("the tests do not tell the effect of the stress ratio from that of the stress", remedy)
    estimate = float(1 + by_span / by_stress)
    level = (np.log(amplitude) + (estimate - 1) * span)[broke]
    ends = np.polyval(np.polyfit(level, span[broke], 1), [level.min(), level.max()])
    return WalkerFit(estimate, error, freedom, (float(ends[0]), float(ends[1])))
