"""The probability that an inspection finds a crack, against its size. Each curve is zero where there is no crack.

A parameter is a number, or an array that broadcasts against the sizes.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pfa._errors import InputError
from pfa._types import Array
from pfa.fracture._checks import numbers, table


def _positive(name: str, value: ArrayLike) -> Array:
    return numbers(name, np.ravel(value) if np.ndim(value) else value, "above zero").reshape(np.shape(value))


def exponential(size: ArrayLike, scale: ArrayLike) -> Array:
    """1 - exp(-size / scale)."""
    return -np.expm1(-np.maximum(size, 0.0) / _positive("scale", scale))


def lognormal(size: ArrayLike, a50: ArrayLike, a90: ArrayLike) -> Array:
    """Normal in ln size, through the sizes that are found half of the time and nine times in ten."""
    median = _positive("a50", a50)
    spread = np.log(_positive("a90", a90) / median) / special.ndtri(0.9)
    if np.any(spread <= 0):
        raise InputError("a90 is not above a50", "The size that is found nine times in ten must be the larger")
    with np.errstate(divide="ignore"):
        return special.ndtr(np.log(np.maximum(size, 0.0) / median) / spread)


def tabulated(size: ArrayLike, sizes: ArrayLike, probabilities: ArrayLike) -> Array:
    """Joined by straight lines. It takes no credit beyond the table: zero below it, and the last value above."""
    columns = numbers("sizes", sizes, "zero or more"), numbers("probabilities", probabilities, "from 0 to 1")
    x, y = table("the table of detection", *columns)
    crack = np.asarray(size, float)
    return np.where(crack > 0, np.interp(crack, x, y, left=0.0), 0.0)


CURVES: dict[str, Callable[..., Array]] = {"exponential": exponential, "lognormal": lognormal, "table": tabulated}
