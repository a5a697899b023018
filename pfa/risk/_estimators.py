"""Two ways to fit the failure curve to the lowest lives, neither of which needs a starting guess.

Both work with x = ln(t / c), c being the longest life fitted, and kappa = c^beta / theta. Given
beta and kappa, the best alpha has a closed form. As kappa goes to zero, alpha and theta grow
without bound and the curve becomes a plain Weibull: a limit that both must recognize.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.risk._curve import FailureCurve, weibull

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


def likelihood(
    log_life: Array, weight: Array, trials: float, top: float, start: FailureCurve | None = None
) -> FailureCurve | None:
    """Maximum likelihood, with the trials that outlive `top` censored there. None if beta has no bound."""
    from scipy.optimize import minimize

    failures = weight.sum()
    x, share, censored = log_life - top, weight / failures, trials / failures - 1
    mean_x = float(np.sum(share * x))

    def cost(point: Array) -> tuple[float, Array]:
        # q = ln(1 + kappa) passes smoothly through the Weibull limit, at q = 0.
        beta, q = math.exp(point[0]), point[1]
        odds = -math.expm1(-q)
        log_kappa = q + math.log(odds)
        power = log_kappa + beta * x
        soft = np.logaddexp(0, power)
        gain, mean_soft = share * np.exp(power - soft), np.sum(share * soft)
        total = mean_soft + censored * q
        value = math.log(total) + mean_soft - point[0] - log_kappa - beta * mean_x
        by_beta = beta * ((1 / total + 1) * np.sum(gain * x) - mean_x) - 1
        return value, np.array([by_beta, ((1 / total + 1) * gain.sum() + censored * odds / total - 1) / odds])

    plain = -math.log(-mean_x)  # nearly the Weibull's ln beta, since nearly all trials are censored
    bounds = [(plain - 3, plain + math.log(_STEEPEST)), (1e-7, 500)]
    starts = [(plain, 0.3), (plain + 0.5, 3.0)]
    if start:
        starts = [(math.log(start.beta), max(np.logaddexp(0, start.beta * top - start.log_theta), 0.05))]
    options = {"ftol": 1e-14, "gtol": 1e-6 if start else 1e-9}
    found = [minimize(cost, point, jac=True, method="L-BFGS-B", bounds=bounds, options=options) for point in starts]
    log_beta, q = min(found, key=lambda result: result.fun).x
    if log_beta > bounds[0][1] - 0.05:
        return None
    beta, log_kappa = math.exp(log_beta), q + math.log(-math.expm1(-q))
    alpha = 1 / float(np.sum(share * np.logaddexp(0, log_kappa + beta * x)) + censored * q)
    curve = FailureCurve(beta, beta * top - log_kappa, alpha)
    return curve if q > 1e-4 else weibull(beta, math.log(alpha) - curve.log_theta)
