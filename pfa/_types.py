"""The types that every folder shares."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
TINY = 1e-300  # added to a divisor, or under a logarithm, that may be zero
LOG_LARGEST = 700  # e to a higher power nears the largest float


@dataclass(frozen=True)
class Input:
    """A driver that a model takes."""

    description: str
    unit: str = ""  # a unit, or the key in the study's [units] that gives it, such as "stress"
    default: float | None = None  # None if the study must give it
    low: float = -math.inf  # the model is defined from low to high
    high: float = math.inf
    unknown: bool | None = False  # by default one value for the fleet, and not one a part; None if only the user knows
    unknown_choice: bool = False  # by default a mixture makes one choice for the fleet, though its values vary


POSITIVE = 1e-30  # as Input.low: anything above zero


FilePath = str | PathLike[str]
