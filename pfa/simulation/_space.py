"""A problem as a function of standard Normal coordinates: the unknowns first, and then what varies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from pfa._errors import ModelError
from pfa._types import Array
from pfa.materials._sampler import SCATTER
from pfa.simulation._copula import IN_SERVICE
from pfa.simulation._problem import Problem, Units
from pfa.simulation._rare_levels import shuffles

if TYPE_CHECKING:
    from pfa.simulation._joint import JointCase

Coordinate = tuple[str, int]  # a driver, and which of its unit numbers
NO_LIFE = "the model gives no valid life, and the part is counted as failed"
_FARTHEST = 8.2  # beyond this, a unit number near 1 has no digits left
_MOST_CALLS = 3000  # to find the trials of a block for which a function raises


@dataclass(frozen=True)
class TrialLives:
    """ln life is NaN where the model raised, and -inf where it returned something that is no life."""

    log_life: Array
    spread: Array  # ln life moves by this much for each unit of the scatter's variate
    flags: Mapping[str, Array] = field(default_factory=dict)
    separate_lives: tuple[Array, ...] = ()  # as of an Outcome, if every trial had a valid life


@dataclass(frozen=True)
class Case:
    """Which of a study's problems: a duty, and another variant of the material."""

    duty: str = ""
    variant: str = ""
    flawed: bool = True  # every part has its flaw, whose probability is then integrated exactly
    pooled: bool = False  # with the loops in which the pooled lives are drawn

    def of(self, problem: Problem) -> "Space":
        chosen = problem.duties[self.duty] if self.duty else problem
        chosen = chosen.pooled if self.pooled else chosen
        chosen = replace(chosen.flawed if self.flawed else chosen, redraws=0)
        return Space(replace(chosen, material=problem.variants[self.variant]) if self.variant else chosen)


@dataclass(frozen=True)
class Space:
    problem: Problem

    def _coordinates(self, unknown: bool) -> list[Coordinate]:
        loops = self.problem.loops.items()
        return [(name, row) for name, rows in loops for row, outer in enumerate(rows) if outer == unknown]

    @cached_property
    def unknown(self) -> list[Coordinate]:
        return self._coordinates(True)

    @cached_property
    def varying(self) -> list[Coordinate]:
        """The material's scatter comes last."""
        return self._coordinates(False)

    @cached_property
    def _shuffles(self) -> dict[Coordinate, Callable[[Array], Array]]:
        drivers = self.problem.drivers.items()
        return {(name, row): shuffle for name, driver in drivers for row, shuffle in shuffles(driver).items()}

    def units(self, unknown: Array | None, varying: Array | None, repeats: int = 1) -> dict[str, Array]:
        """Coordinates that are not given stay at zero. Each column of `unknown` serves so many trials."""
        count = varying.shape[1] if varying is not None else unknown.shape[1] if unknown is not None else 1
        units = {name: np.full((len(rows), count), 0.5) for name, rows in self.problem.loops.items()}
        for coordinates, z, times in ((self.unknown, unknown, repeats), (self.varying, varying, 1)):
            rows = () if z is None else special.ndtr(np.clip(z, -_FARTHEST, _FARTHEST))
            for (name, row), values in zip(coordinates, rows, strict=False):
                units[name][row] = np.repeat(self._shuffles.get((name, row), np.asarray)(values), times)
        return units

    def lives(self, units: Units, count: int, median_scatter: bool = False) -> TrialLives:
        """Far out, a driver can leave the range that a user's model was written for. That must not end the run."""
        log_life, spread = np.full(count, np.nan), np.zeros(count)
        flags: dict[str, Array] = {}
        separate: tuple[Array, ...] = ()
        waiting, calls, valid = [np.arange(count)], 0, np.zeros(count, bool)
        while waiting:
            trials, calls = waiting.pop(), calls + 1
            some = units if len(trials) == count else {name: rows[:, trials] for name, rows in units.items()}
            try:
                found = self.problem.evaluate(some)
            except ModelError as error:
                if calls > _MOST_CALLS:
                    raise
                if error._faulty is not None:
                    log_life[trials[error._faulty]] = -np.inf
                    parts = [trials[~error._faulty]]
                else:
                    parts = np.array_split(trials, 2) if len(trials) > 1 else []
                waiting += [part for part in parts if len(part)]
                continue
            log_life[trials], valid[trials] = found.outcome.log_life, True
            separate = found.outcome.separate_lives if len(trials) == count else ()
            if median_scatter and found.curves is not None and (power := found.outcome.scatter_power) is not None:
                log_life[trials] -= power * found.curves.log_scatter
                spread[trials] = power * found.curves.spread
            for text, raised in found.outcome.flags.items():
                if raised.any():
                    flags.setdefault(text, np.zeros(count, bool))[trials] = raised
        return TrialLives(log_life, spread, flags if valid.all() else flags | {NO_LIFE: ~valid}, separate)

    def log_life(self, unknown: Array, varying: Array) -> Array:
        """At these points. With no rows of `unknown`, they are at their medians."""
        return self.lives(self.units(unknown, varying), varying.shape[1]).log_life

    def unknown_values(self, z: Array) -> dict[str, Array]:
        """Each unknown's own value at these coordinates, by the name under which it is shown."""
        problem, units = self.problem, self.units(z, None)
        values, curves = problem.inputs_at(units)
        units = dict(problem.correlated(units))
        found: dict[str, Array] = {}
        for name, loops in problem.loops.items():
            if name in problem.drivers:
                found |= {name + part: own for part, own in problem.drivers[name].unknowns(units[name], values).items()}
            elif any(loops) and name != SCATTER and not name.startswith(IN_SERVICE):
                found[name] = values[name]
                if len(loops) > 1 and curves is not None:
                    found |= {f"{name}.{i + 1}": row for i, row in enumerate(curves.slope) if i}
        return found


@dataclass(frozen=True)
class Region:
    """Where to search for short lives: in all coordinates, or with the unknowns at their medians."""

    case: "Case | JointCase"
    with_unknowns: bool
    around: float | None = None  # ln of an age. A life's distance from it then stands for the life

    def dimensions(self, problem: Problem) -> int:
        space = self.case.of(problem)
        return len(space.varying) + len(space.unknown) * self.with_unknowns

    def lives(self, problem: Problem, z: Array) -> Array:
        space = self.case.of(problem)
        split = len(space.unknown) * self.with_unknowns
        life = space.log_life(z[:split], z[split:])
        life = np.where(np.isnan(life), np.inf, life)  # a function that raises is too slow to be followed
        return life if self.around is None else np.abs(life - self.around)
