"""How a unit is to serve, and the missions of its service life, numbered from 0."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa._types import Array
from pfa.risk._kind import Inspection
from pfa.risk._record import Unit

WITHOUT_ACCEPTANCE = "service with no acceptance test"  # a duty, where the model takes parts through that test
MOST_SWEPT = 2**17  # missions whose mean risk is read one by one, in about a tenth of a second
_ALL_WATCHED = 48  # missions; with more, an even spread of half as many stands for them
_EARLY = 6  # more, in geometric steps, since the risk rises fastest at first
_ROUNDING = 1e-9  # so that three missions of 0.1 make a life of 0.3


@dataclass(frozen=True)
class Acceptance:
    """A test that every unit passes before it flies."""

    duty: str
    time: float
    in_model: bool = False  # the model takes each part through it, so it is in no sum and on no unit's clock
    levels: tuple[str, ...] = ()  # the duties that stand for this one with a measured value

    def passed_by(self, unit: Unit) -> bool:
        """Whether its runs hold as much time under this duty."""
        return sum(unit.times.get(duty, 0.0) for duty in (self.duty, *self.levels)) >= self.time * (1 - _ROUNDING)


@dataclass(frozen=True)
class Service:
    life: float | None = None  # after any acceptance test
    whole_life_limit: float | None = None
    fleet_limit: float | None = None
    acceptance: Acceptance | None = None

    @property
    def summed_acceptance(self) -> Acceptance | None:
        return None if self.acceptance is None or self.acceptance.in_model else self.acceptance

    def age(self, unit: Unit) -> float:
        """Its time under all duties, less its acceptance test."""
        test = self.summed_acceptance
        return max(unit.total_time - (test.time if test and test.passed_by(unit) else 0.0), 0.0)


def whole_missions(time: Array | float, mission: float) -> Array:
    """That fit into this time."""
    return np.floor(np.divide(time, mission) + _ROUNDING)


def missions_begun(time: Array | float, mission: float) -> Array:
    """Within this time, of which the last may be cut short."""
    return np.ceil(np.divide(time, mission) - _ROUNDING)


def round_ages(life: float, most: int) -> Array:
    """So many at most, at an even step of 1, 2 or 5 times a power of ten, up to this one."""
    power = 10.0 ** math.floor(math.log10(life / most))
    step = next(power * n for n in (1, 2, 5, 10, 20) if life / (power * n) <= most)
    ages = np.array([float(f"{step * n:.12g}") for n in range(1, most + 1)])
    return ages[ages <= life]


def missions_to_watch(
    inspections: Sequence[Inspection], mission: float, life: float, most: int = _ALL_WATCHED
) -> Array:
    """Those that are always assessed in full: all, or a spread and those on either side of an inspection."""
    count = max(int(missions_begun(life, mission)), 1)
    if count <= most:
        return np.arange(count)
    after = whole_missions(np.array([each.time for each in inspections]), mission)
    spread = np.r_[np.linspace(0, count - 1, most // 2), np.geomspace(1, count, _EARLY) - 1, count - 2]
    return np.unique(np.clip(np.rint(np.r_[after - 1, after, spread]), 0, count - 1)).astype(np.int64)


def stretches(numbers: Array, mission: float, life: float) -> tuple[Array, Array]:
    """Their starts and ends. The last is cut short by the end of the service life."""
    return numbers * float(mission), np.minimum((numbers + 1.0) * mission, max(life, mission))
