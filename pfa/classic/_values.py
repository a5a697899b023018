"""Plain values in place of a deck, under the deck's own rules."""

import math
from numbers import Real
from typing import Any

import numpy as np

from pfa._errors import InputError, shorten
from pfa._types import Array
from pfa.classic._free_format import ANY, LARGEST, Requirement


def one(name: str, value: Any, rule: Requirement = ANY, largest: float = LARGEST) -> float:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
        raise InputError(f"{name} is {shorten(value)}", f"Expected {rule.expected}")
    given: Any = value
    if not abs(given) <= largest or math.isnan(given) or not rule.holds(float(given)):
        bound = f", no larger than {largest:g}" if abs(given) > largest else ""
        raise InputError(f"{name} is {str(given)[:60]}", f"Expected {rule.expected}{bound}")
    return float(given)


def listed(name: str, values: Any, expected: str = "a list or an array of numbers") -> list[Any]:
    """A list, an array or a Series; or a table of one column."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "mM":  # they would turn into nanoseconds
        raise InputError(f"{name} holds dates or durations", "Give numbers, in the unit of life")
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values", "Leave them out")
    try:
        items = np.asarray(values, object)
    except ValueError:
        items = np.empty((), object)
    if items.ndim != 1 and items.shape[1:] != (1,):
        raise InputError(f"{name} is {shorten(values)}", f"Expected {expected}")
    return items.ravel().tolist()


def many(name: str, values: Any, rule: Requirement = ANY) -> Array:
    return np.array([one(f"{name}[{i}]", value, rule) for i, value in enumerate(listed(name, values))], float)
