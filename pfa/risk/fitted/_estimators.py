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
        shape = np.logaddexp(0, log_kappa + x)
        alpha = float(np.sum(weight * y * shape) / np.sum(weight * shape * shape))
        residual = y - alpha * shape
        curve, error = FailureCurve(beta, beta * top - log_kappa, alpha), float(np.sum(weight * residual**2))
        if trace and tell:
            trace(curve, error)
        return curve, error, -alpha * float(np.sum(weight * residual * special.expit(log_kappa + x)))

    grid = np.r_[np.arange(-10.0, 12), 14, 20, 30, 60]
    best = int(np.argmin([profile(point)[1] for point in grid]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    if not profile(low)[2] < 0 < profile(high)[2]:
        if best:
            return profile(grid[best], True)[0]
        return weibull(beta, math.log(np.sum(weight * y * np.exp(x)) / np.sum(weight * np.exp(2 * x))) - beta * top)
    return profile(brentq(lambda point: profile(point, True)[2], low, high, xtol=1e-12))[0]


def two_step(log_life: Array, weight: Array, trials: float) -> FailureCurve:
    """JPL's fit. As in its case studies, the lowest tenth of the given lives is left out."""
    probability = (np.cumsum(weight) - np.maximum(weight - 1, 0) / 2) / trials
    used = (probability >= probability[-1] / 10 * (1 - 1e-9)) & (weight > 0)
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
        return np.array([[plain - 3, plain * 0 + 1e-7], [plain + math.log(_STEEPEST), plain * 0 + 500]])

    def _terms(self, point: Array) -> tuple[Array, Array, Array, Array]:
        log_kappa = point[1] + np.log(-np.expm1(-point[1]))
        power = log_kappa[..., None] + np.exp(point[0])[..., None] * self.x
        soft = np.logaddexp(0, power)
        mean_soft = np.sum(self.share * soft, axis=-1)
        return log_kappa, self.share * np.exp(power - soft), mean_soft, mean_soft + self.censored * point[1]

    def cost(self, point: Array) -> tuple[Array, Array]:
        """Minus the log likelihood of a failure, with alpha at its best; and its gradient."""
        beta, odds = np.exp(point[0]), -np.expm1(-point[1])
        log_kappa, gain, mean_soft, total = self._terms(point)
        value = np.log(total) + mean_soft - point[0] - log_kappa - beta * self.mean_x
        by_beta = beta * ((1 / total + 1) * np.sum(gain * self.x, axis=-1) - self.mean_x) - 1
        return value, np.array(
            [by_beta, ((1 / total + 1) * gain.sum(axis=-1) + self.censored * odds / total - 1) / odds]
        )

    def best(self, starts: Sequence[Any], tolerance: float) -> Array:
        from scipy.optimize import minimize

        settings = {"method": "L-BFGS-B", "bounds": self.bounds.T, "options": {"ftol": 1e-14, "gtol": tolerance}}
        return min(
            (minimize(self.cost, point, jac=True, **settings) for point in starts), key=lambda found: found.fun
        ).x

    def curve(self, point: Array) -> FailureCurve | None:
        if point[0] > self.bounds[1, 0] - 0.05:
            return None
        log_kappa, *_, total = self._terms(point)
        beta = math.exp(point[0])
        curve = FailureCurve(beta, beta * self.top - float(log_kappa), 1 / float(total))
        return curve if point[1] > 1e-4 else weibull(beta, math.log(curve.alpha) - curve.log_theta)


def likelihood(log_life: Array, weight: Array, trials: float, top: float) -> FailureCurve | None:
    """Maximum likelihood, with the trials that outlive `top` censored there. None if beta has no bound."""
    sample = _Censored.of(log_life, weight, trials, top)
    plain = -math.log(-sample.mean_x)
    return sample.curve(sample.best([(plain, 0.3), (plain + 0.5, 3.0)], 1e-9))


def likelihoods(
    log_life: Array, weight: Array, trials: Array, top: float, near: FailureCurve
) -> list[FailureCurve | None]:
    """The same for many rows at once, by Newton's method from a curve that is near them all."""
    samples = _Censored.of(log_life, weight, trials, top)
    start = np.array([math.log(near.beta), max(np.logaddexp(0, near.beta * top - near.log_theta), 0.05)])
    points, (low, high), open_rows = np.tile(start[:, None], len(trials)), samples.bounds, np.arange(len(trials))
    for _ in range(25):
        some, point = samples.row(open_rows), points[:, open_rows]
        slope = some.cost(point)[1]
        (a, b), (_, d) = ((some.cost(point + 1e-5 * axis[:, None])[1] - slope) / 1e-5 for axis in np.eye(2))
        convex, at_limit = (a > 0) & (a * d > b * b), (point[1] <= low[1, open_rows]) & (slope[1] > 0)
        with np.errstate(all="ignore"):
            step = np.array([d * slope[0] - b * slope[1], a * slope[1] - b * slope[0]]) / (a * d - b * b)
            step = np.where(convex, step, [slope[0] / np.abs(a), np.sign(slope[1]) * 0.2])
            step = np.nan_to_num(np.where(at_limit, [slope[0] / np.abs(a), 0 * a], step))
        step /= np.maximum(1, np.maximum(np.abs(step[0]) / 0.3, np.abs(step[1]) / (0.5 + point[1] / 2)))
        points[:, open_rows] = np.clip(point - step, low[:, open_rows], high[:, open_rows])
        if not len(open_rows := open_rows[~((convex | at_limit) & (np.abs(step).max(axis=0) < 1e-5))]):
            break
    for i in open_rows:  # the few that it does not settle
        points[:, i] = samples.row(i).best([start], 1e-6)
    return [samples.row(i).curve(point) for i, point in enumerate(points.T)]
