"""The Beta distribution's inverse CDF. SciPy's would take a sixth of a duct trial's time."""

import math

import numpy as np
from scipy import special

from pfa._compile import kernel
from pfa._types import Array

_LARGEST_SHAPE = 200  # the continued fraction slows as the square root of the shapes


@kernel
def _lower_quantile(a: float, b: float, u: float, z: float, log_beta: float) -> float:
    """The logit of the quantile, for u <= 1/2, by Halley's method on ln F, which is concave there."""
    variance = 1 / (a - 0.4) + 1 / (b - 0.4)
    skew = (1 / (b - 0.35) ** 2 - 1 / (a - 0.35) ** 2) / variance
    y = math.log((a - 0.45) / (b - 0.45)) + math.sqrt(variance) * z + skew * (z * z - 1) / 6
    log_u, middle = math.log(u), math.log(a / b)
    for _ in range(60):
        y = min(y, middle + 0.5)  # the median is never further out
        odds = math.exp(y)
        x = odds / (1 + odds)
        # F = x^a (1 - x)^b fraction / (a B(a, b)); Abramowitz and Stegun 26.5.8, by forward recurrence.
        p0, p1, q0, q1 = 1.0, 1.0, 1.0, 1 - (a + b) * x / (a + 1)
        for m in range(1, 1000):
            even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
            odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
            p0, q0 = p1 + even * p0, q1 + even * q0
            p1, q1 = p0 + odd * p1, q0 + odd * q1
            if abs(p1 * q0 - p0 * q1) < 1e-14 * abs(p1 * q0):
                break
        slope = a * q1 / p1  # d ln F / dy
        step = (a * y - (a + b) * math.log1p(odds) - log_beta - math.log(slope) - log_u) / slope
        step /= min(max(1 - step * (a - (a + b) * x - slope) / 2, 0.5), 2.0)
        y -= step
        if step * step < 1e-9 * variance:
            break
    return y


@kernel
def _quantiles(a: Array, b: Array, u: Array, z: Array, out: Array) -> None:
    for i in range(len(u)):
        log_beta = math.lgamma(a[i]) + math.lgamma(b[i]) - math.lgamma(a[i] + b[i])
        if u[i] <= 0 or u[i] >= 1:
            out[i] = u[i]
        elif u[i] <= 0.5:
            out[i] = 1 / (1 + math.exp(-_lower_quantile(a[i], b[i], u[i], z[i], log_beta)))
        else:
            out[i] = 1 / (1 + math.exp(_lower_quantile(b[i], a[i], 1 - u[i], -z[i], log_beta)))


def beta_quantile(a: Array | float, b: Array | float, u: Array) -> Array:
    """For shapes of 1 or more."""
    if max(np.max(a, initial=0), np.max(b, initial=0)) > _LARGEST_SHAPE:
        return special.betaincinv(a, b, u)
    out = np.zeros(len(u))
    _quantiles(out + a, out + b, out + u, special.ndtri(u), out)
    return out
