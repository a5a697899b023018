"""Drivers whose values follow from those of other drivers: JPL's driver transformation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfa._errors import ModelError, shorten
from pfa._types import POSITIVE, Array, Input
from pfa.models._base import describe_trial
from pfa.simulation._formula import Formula


@dataclass(frozen=True)
class Trials:
    """A block, as far as it has been evaluated."""

    values: Mapping[str, Array]  # of the drivers so far
    units: Mapping[str, Array]
    held: Collection[str]  # the drivers that stay at their medians


class Derived(ABC):
    """It stands after the drivers that it needs."""

    outer: tuple[bool, ...] = ()
    per_site = False

    @property
    @abstractmethod
    def needs(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def in_words(self) -> str: ...

    @abstractmethod
    def computed(self, name: str, spec: Input, trials: Trials) -> Array: ...

    def extremes(self) -> tuple[float, float]:
        """Only its values tell them."""
        return -math.inf, math.inf

    def unknowns(self, units: Array, known: Mapping[str, Array]) -> dict[str, Array]:
        return {}


def feeding(drivers: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """The drivers from which those named are derived, directly or through others; in the study's order."""
    found, waiting = set[str](), list(names)
    while waiting:
        if isinstance(driver := drivers[waiting.pop()], Derived):
            waiting += set(driver.needs) - found
            found.update(driver.needs)
    return [name for name in drivers if name in found]


def domain_words(spec: Input) -> str:
    """The end of "Expected a value ..."."""
    bounds = "above 0" if spec.low == POSITIVE else f"of {spec.low:g} or more"
    return bounds + (f", and at most {spec.high:g}" if spec.high < math.inf else "")


@dataclass(frozen=True)
class FormulaDriver(Derived):
    formula: Formula
    drivers: tuple[str, ...]  # those of its names that are no constants
    place: str = ""  # in the study

    @property
    def needs(self) -> tuple[str, ...]:
        return self.drivers

    @property
    def in_words(self) -> str:
        return f"= {' '.join(self.formula.text.split())}"

    def computed(self, name: str, spec: Input, trials: Trials) -> Array:
        given = {each: trials.values[each] for each in self.drivers}
        found = self.formula.at(given) + np.zeros(trials.units[name].shape[1])
        if (valid := (spec.low <= found) & (found <= spec.high) & np.isfinite(found)).all():
            return found
        trial = int(np.argmin(valid))
        problem = f"the formula {shorten(self.formula.text, 80)} of '{name}'"
        at = f" for {describe_trial(given, trial)}" * bool(given)
        remedy = "Bound those drivers with low and high, or guard the formula with max() or where()"
        if np.isfinite(found[trial]):
            problem += f" gives {found[trial]:.6g}{at}"
            remedy = f"The model needs a value {domain_words(spec)}. {remedy}"
        else:
            fault = self.formula.fault({each: float(values[trial]) for each, values in given.items()})
            problem += f" cannot be computed{at}: {fault} has no finite value"
        error = ModelError(problem, remedy, place=self.place)
        error._faulty = ~valid
        raise error
