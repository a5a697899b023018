"""The truncated Normal's inverse CDF. SciPy's is in scipy.stats, which takes half a second to import."""

from typing import Any

import numpy as np
from scipy import special

from pfa._types import Array


def truncated_normal(u: Array, mean: Any, deviation: Any, low: Any, high: Any) -> Array:
    """In logarithms and on the nearer side, so that a range far out in a tail is still exact."""
    deviation = np.maximum(deviation, 1e-100)
    a, b = (low - mean) / deviation, (high - mean) / deviation
    flip = a > -b
    a, b, u = np.where(flip, -b, a), np.where(flip, -a, b), np.where(flip, 1 - u, u)
    with np.errstate(divide="ignore"):
        z = special.ndtri_exp(np.logaddexp(np.log1p(-u) + special.log_ndtr(a), np.log(u) + special.log_ndtr(b)))
    return np.clip(mean + deviation * np.where(flip, -z, z), low, high)
