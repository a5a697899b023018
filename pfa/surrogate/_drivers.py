"""The drivers by which a problem takes a solver's outputs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from pfa._types import Array, Input
from pfa.simulation._derived import Derived, Trials
from pfa.simulation._distributions import Driver
from pfa.simulation._problem import Problem

if TYPE_CHECKING:
    from pfa.surrogate._process import Surrogate

Output = tuple[str, str]  # the names of a solver, and of one of its outputs
_ERROR = "Of the surrogate, averaged over the trials that fail. pfa adds it"
_EDGE = 1e-16  # keeps a Normal score finite


def error_name(output: Output) -> str:
    return f"surrogate error in {output[0]} {output[1]}"


def _scores(units: Array) -> Array:
    return special.ndtri(np.clip(units, _EDGE, 1 - _EDGE))


@dataclass(frozen=True)
class SurrogateError(Derived):
    """An unknown function, with a unit number for each of its terms. Its value is its mean among the failing trials."""

    sizes: tuple[float, ...]  # of each term, in that mean

    @property
    def outer(self) -> tuple[bool, ...]:  # type: ignore[override]
        return (True,) * len(self.sizes)

    @property
    def needs(self) -> tuple[str, ...]:
        return ()

    @property
    def in_words(self) -> str:
        return f"Normal, with a deviation of {np.linalg.norm(self.sizes):.2g}"

    def unknowns(self, units: Array, known: Mapping[str, Array]) -> dict[str, Array]:
        return {"": np.einsum("t,tn->n", self.sizes, _scores(units))}

    def computed(self, name: str, spec: Input, trials: Trials) -> Array:
        return self.unknowns(trials.units[name], {})[""] * (name not in trials.held)


@dataclass(frozen=True)
class SolverOutput(Derived):
    solver: str
    output: str
    inputs: tuple[str, ...]
    unit: str = ""  # that the study states, for a table's column
    surrogate: "Surrogate | None" = None  # a study that has only been loaded has none

    @property
    def key(self) -> Output:
        return self.solver, self.output

    @property
    def needs(self) -> tuple[str, ...]:
        return (*self.inputs, error_name(self.key)) if self.surrogate else self.inputs

    @property
    def in_words(self) -> str:
        return f"'{self.output}' of the solver '{self.solver}', from {', '.join(self.inputs)}"

    def computed(self, name: str, spec: Input, trials: Trials) -> Array:
        assert self.surrogate
        found, terms = self.surrogate.predicted(np.array([trials.values[each] for each in self.inputs]))
        if (error := error_name(self.key)) not in trials.held:
            found = found + np.einsum("tn,tn->n", terms, _scores(trials.units[error]))
        # The runs themselves have been checked to lie within the model's domain.
        return np.clip(self.surrogate.output(found), spec.low, spec.high)


def outputs_of(problem: Problem) -> list[tuple[str, SolverOutput, Input]]:
    """In service and under every duty: each driver that is a solver's output, with what the model takes it for."""
    cases = (problem, *problem.duties.values())
    return [(n, d, case.inputs[n]) for case in cases for n, d in case.drivers.items() if isinstance(d, SolverOutput)]


def with_surrogates(problem: Problem, surrogates: Mapping[Output, "Surrogate"]) -> Problem:
    """Every duty shares each one's error."""
    drivers: dict[str, Driver] = {}
    inputs = dict(problem.inputs)
    for key, each in surrogates.items():
        size = each.spread * (100 if each.sign else 1)
        drivers[error_name(key)] = SurrogateError(tuple(size * share for share in each.shares))
        inputs[error_name(key)] = Input(_ERROR, "%" if each.sign else "", unknown=True)
    own = {
        name: replace(driver, surrogate=surrogates[driver.key]) if isinstance(driver, SolverOutput) else driver
        for name, driver in problem.drivers.items()
        if name not in drivers
    }
    # The errors go just before the derived drivers, so that the others keep their coordinates.
    drawn = {name: driver for name, driver in own.items() if not isinstance(driver, Derived)}
    duties = {name: with_surrogates(duty, surrogates) for name, duty in problem.duties.items()}
    return replace(problem, drivers=drawn | drivers | own, inputs=inputs, duties=duties)
