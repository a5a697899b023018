"""Checks of numbers and tables, shared by the laws, the geometries and the loads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pfa._errors import InputError, shorten
from pfa._types import Array

_RULES: dict[str, Callable[[Array], Array]] = {
    "a number": lambda x: ~np.isnan(x),
    "finite": np.isfinite,
    "above zero": lambda x: np.isfinite(x) & (x > 0),
    "above zero, or infinite": lambda x: x > 0,
    "zero or more": lambda x: np.isfinite(x) & (x >= 0),
    "under 1": lambda x: np.isfinite(x) & (x < 1),
    "from 0 to 1": lambda x: (x >= 0) & (x <= 1),
    "between 0 and 1": lambda x: (x > 0) & (x < 1),
    "from 1 to 3": lambda x: (x >= 1) & (x <= 3),
}


def numbers(name: str, value: Any, rule: str = "finite") -> Array:
    """A number or a row of them, as floats, each of which keeps the rule."""
    try:
        values = np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {shorten(value)}", "Give numbers") from None
    if values.ndim > 1:
        raise InputError(f"{name} has the shape {values.shape}", "Give a number, or one row of numbers")
    bad = np.atleast_1d(~_RULES[rule](values))
    if bad.any():
        place = f" at position {bad.argmax() + 1}" if values.ndim else ""
        raise InputError(f"{name} is {np.atleast_1d(values)[bad][0]:g}{place}", f"It must be {rule}")
    return values


def table(what: str, x: Array, y: Array) -> Array:
    """Two rows, of which the first rises."""
    if x.ndim != 1 or x.shape != y.shape or len(x) < 2:
        raise InputError(f"{what} has columns of {x.size} and {y.size} values", "Give two or more pairs")
    if (flat := np.diff(x) <= 0).any():
        i = int(flat.argmax())
        raise InputError(f"{what} goes from {x[i]:g} to {x[i + 1]:g} at row {i + 2}", "Its first column must rise")
    return np.array([x, y])
