"""Two ways to fit the failure curve to the lowest lives, neither of which needs a starting guess.

Both work with x = ln(t / c), c being the longest life fitted, and kappa = c^beta / theta. Given
beta and kappa, the best alpha has a closed form. As kappa goes to zero, alpha and theta grow
without bound and the curve becomes a plain Weibull: a limit that both must recognize.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.risk.fitted._curve import FailureCurve, weibull

_STEEPEST = 30  # times the Weibull's beta; there the curve has turned into a sharp lower bound
_AT_THE_STEEPEST = 0.05  # in ln beta
_LOG_KAPPAS = np.r_[np.arange(-10.0, 12), 14, 20, 30, 60]  # that are scanned; beyond 12 the error changes slowly
_LEFT_OUT = 10  # JPL's case studies leave out the lowest one in so many of the lives

# The search for the most likely point, which is ln beta and q.
_FLATTEST = 3  # ln beta goes this far under the Weibull's
_LEAST_Q, _MOST_Q = 1e-7, 500  # the gradient divides by q, and kappa overflows past 700
_WEIBULL_Q = 1e-4  # under it the curve is a plain Weibull
_STARTS = ((0.0, 0.3), (0.5, 3.0))  # from the Weibull's ln beta: a curve near that, and one well bent
_LEAST_STARTING_Q = 0.05  # keeps Newton's first step off the bound
_NEWTON_STEPS = 25
_DIFFERENCE = 1e-5  # the step of the second derivatives, and the step at which a point has settled
_LONGEST_BETA_STEP, _DOWNHILL_Q_STEP = 0.3, 0.2


@dataclass(frozen=True)
class Line:
    """BFIT's regression of ln(-ln(1 - F)) on ln N (equation 2-9)."""

    mean_x: float
    mean_y: float
    xx: float
    xy: float

    @property
    def slope(self) -> float:
        return self.xy / self.xx

    @property
    def intercept(self) -> float:
        return self.mean_y - self.slope * self.mean_x


def weibull_scale(probability: Any) -> Any:
    return np.log(-np.log1p(np.negative(probability)))


def weibull_line(log_life: Array, probability: Array, weight: Array) -> Line:
    y = weibull_scale(probability)
    mean_x, mean_y = np.average(log_life, weights=weight), np.average(y, weights=weight)
    dx = (log_life - mean_x) * weight / (weight.sum() - 1)
    return Line(float(mean_x), float(mean_y), float(np.sum(dx * (log_life - mean_x))), float(np.sum(dx * (y - mean_y))))


def least_squares(
    log_life: Array,
    probability: Array,
    weight: Array,
    beta: float,
    trace: Callable[[FailureCurve, float], None] | None = None,
) -> FailureCurve:
    """ABTFIT's fit of -ln(1 - F) = alpha ln(1 + N^beta / theta), for a given beta (equation 2-10).

    `trace` is given each curve that the final search tries, and its sum of squares.
    """
    from scipy.optimize import brentq

    top = float(log_life.max())
    x, y = beta * (log_life - top), -np.log1p(-probability)

    def profile(log_kappa: float, tell: bool = False) -> tuple[FailureCurve, float, float]:
        """The curve with its best alpha, its sum of squares, and half of that sum's slope in ln kappa."""
        shape = np.logaddexp(0, log_kappa + x)
        alpha = float(np.sum(weight * y * shape) / np.sum(weight * shape * shape))
        residual = y - alpha * shape
        curve, error = FailureCurve(beta, beta * top - log_kappa, alpha), float(np.sum(weight * residual**2))
        if trace and tell:
            trace(curve, error)
        return curve, error, -alpha * float(np.sum(weight * residual * special.expit(log_kappa + x)))

    grid = _LOG_KAPPAS
    best = int(np.argmin([profile(point)[1] for point in grid]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    if not profile(low)[2] < 0 < profile(high)[2]:
        if best:
            return profile(grid[best], True)[0]
        return weibull(beta, math.log(np.sum(weight * y * np.exp(x)) / np.sum(weight * np.exp(2 * x))) - beta * top)
    return profile(brentq(lambda point: profile(point, True)[2], low, high, xtol=1e-12))[0]


def two_step(log_life: Array, weight: Array, trials: float) -> FailureCurve:
    """JPL's fit: beta from a line on Weibull paper, and then alpha and theta by least squares."""
    probability = (
        np.cumsum(weight) - np.maximum(weight - 1, 0) / 2
    ) / trials  # i / n; a bin of lives has its middle rank
    used = (probability >= probability[-1] / _LEFT_OUT * (1 - 1e-9)) & (weight > 0)
    points = log_life[used], probability[used], weight[used]
    return least_squares(*points, weibull_line(*points).slope)


@dataclass(frozen=True)
class _Censored:
    """Lives up to `top`, a row a sample, and the trials that outlived it. A point is ln beta and q = ln(1 + kappa),
    which passes smoothly through the Weibull limit, at q = 0."""

    x: Array
    share: Array
    censored: Array
    top: float

    @classmethod
    def of(cls, log_life: Array, weight: Array, trials: Any, top: float) -> "_Censored":
        failures = weight.sum(axis=-1)
        return cls(log_life - top, weight / failures[..., None], trials / failures - 1, top)

    def row(self, index: Any) -> "_Censored":
        return _Censored(self.x[index], self.share[index], self.censored[index], self.top)

    @cached_property
    def mean_x(self) -> Array:
        return np.sum(self.share * self.x, axis=-1)

    @property
    def bounds(self) -> Array:
        """The lowest and the highest point."""
        plain = -np.log(-self.mean_x)  # nearly the Weibull's ln beta, since nearly all trials are censored
        lowest = plain - _FLATTEST, np.full_like(plain, _LEAST_Q)
        highest = plain + math.log(_STEEPEST), np.full_like(plain, _MOST_Q)
        return np.array([lowest, highest])

    def _terms(self, point: Array) -> tuple[Array, Array, Array, Array]:
        """With s = ln(1 + t^beta / theta): ln kappa; each share times ds / d ln kappa; the mean s; and 1 / alpha."""
        log_kappa = point[1] + np.log(-np.expm1(-point[1]))
        power = log_kappa[..., None] + np.exp(point[0])[..., None] * self.x
        soft = np.logaddexp(0, power)
        mean_soft = np.sum(self.share * soft, axis=-1)
        return log_kappa, self.share * np.exp(power - soft), mean_soft, mean_soft + self.censored * point[1]

    def cost(self, point: Array) -> tuple[Array, Array]:
        """Minus the log likelihood of a failure, with alpha at its best; and its gradient."""
        beta, saturation = np.exp(point[0]), -np.expm1(-point[1])  # kappa / (1 + kappa)
        log_kappa, gain, mean_soft, total = self._terms(point)
        value = np.log(total) + mean_soft - point[0] - log_kappa - beta * self.mean_x
        by_beta = beta * ((1 / total + 1) * np.sum(gain * self.x, axis=-1) - self.mean_x) - 1
        by_q = ((1 / total + 1) * gain.sum(axis=-1) + self.censored * saturation / total - 1) / saturation
        return value, np.array([by_beta, by_q])

    def best(self, starts: Sequence[Any], tolerance: float) -> Array:
        from scipy.optimize import minimize

        settings = {"method": "L-BFGS-B", "bounds": self.bounds.T, "options": {"ftol": 1e-14, "gtol": tolerance}}
        searches = [minimize(self.cost, point, jac=True, **settings) for point in starts]
        return min(searches, key=lambda found: found.fun).x

    def curve(self, point: Array) -> FailureCurve | None:
        if point[0] > self.bounds[1, 0] - _AT_THE_STEEPEST:
            return None
        log_kappa, *_, total = self._terms(point)
        beta = math.exp(point[0])
        curve = FailureCurve(beta, beta * self.top - float(log_kappa), 1 / float(total))
        return curve if point[1] > _WEIBULL_Q else weibull(beta, math.log(curve.alpha) - curve.log_theta)


def likelihood(log_life: Array, weight: Array, trials: float, top: float) -> FailureCurve | None:
    """Maximum likelihood, with the trials that outlive `top` censored there. None if beta has no bound."""
    sample = _Censored.of(log_life, weight, trials, top)
    plain = -math.log(-sample.mean_x)
    starts = [(plain + steeper, q) for steeper, q in _STARTS]
    return sample.curve(sample.best(starts, tolerance=1e-9))


def _newton_step(samples: _Censored, point: Array) -> tuple[Array, Array]:
    """What to take from each row's point; and whether that is a true Newton step, which is short only at an optimum."""
    slope = samples.cost(point)[1]
    nudged = (samples.cost(point + _DIFFERENCE * axis[:, None])[1] for axis in np.eye(2))
    (a, b), (_, d) = ((each - slope) / _DIFFERENCE for each in nudged)  # the Hessian is [[a, b], [b, d]]
    convex = (a > 0) & (a * d > b * b)
    at_limit = (point[1] <= _LEAST_Q) & (slope[1] > 0)
    with np.errstate(all="ignore"):
        step = np.array([d * slope[0] - b * slope[1], a * slope[1] - b * slope[0]]) / (a * d - b * b)
        step = np.where(convex, step, [slope[0] / np.abs(a), np.sign(slope[1]) * _DOWNHILL_Q_STEP])
        step = np.nan_to_num(np.where(at_limit, [slope[0] / np.abs(a), 0 * a], step))
    longest_q_step = (1 + point[1]) / 2
    too_long = np.maximum(np.abs(step[0]) / _LONGEST_BETA_STEP, np.abs(step[1]) / longest_q_step)
    return step / np.maximum(1, too_long), convex | at_limit


def likelihoods(
    log_life: Array, weight: Array, trials: Array, top: float, near: FailureCurve
) -> list[FailureCurve | None]:
    """The same for many rows at once, by Newton's method from a curve that is near them all."""
    samples = _Censored.of(log_life, weight, trials, top)
    near_q = np.logaddexp(0, near.beta * top - near.log_theta)
    start = np.array([math.log(near.beta), max(near_q, _LEAST_STARTING_Q)])
    points, open_rows = np.tile(start[:, None], len(trials)), np.arange(len(trials))
    low, high = samples.bounds
    for _ in range(_NEWTON_STEPS):
        step, true_step = _newton_step(samples.row(open_rows), points[:, open_rows])
        points[:, open_rows] = np.clip(points[:, open_rows] - step, low[:, open_rows], high[:, open_rows])
        settled = true_step & (np.abs(step).max(axis=0) < _DIFFERENCE)
        open_rows = open_rows[~settled]
        if not len(open_rows):
            break
    for i in open_rows:  # the few that it does not settle
        points[:, i] = samples.row(i).best([start], tolerance=1e-6)
    return [samples.row(i).curve(point) for i, point in enumerate(points.T)]
