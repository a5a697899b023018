"""A system as one problem, for the ranking of all its modes' drivers. It has no inspections and no replacements."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pfa._errors import InputError
from pfa._random import rehashed
from pfa._types import Array
from pfa.materials._sampler import SCATTER
from pfa.models._base import Outcome
from pfa.simulation._problem import Evaluated, Problem, Units
from pfa.study._asked import ready_to_rank
from pfa.study._machine import Machine
from pfa.study.system._loading import LoadedSystem
from pfa.system._layout import ModeLayout

_MOST_ITEMS = 256  # that are drawn one by one


@dataclass(frozen=True)
class _Mode:
    layout: ModeLayout
    problem: Problem
    items: int  # to draw; the weakest of the others comes from the material's scatter
    scatter: slice  # its rows of all the modes' scatter

    def name(self, driver: str) -> str:
        return SCATTER if driver == SCATTER else self.layout.shared.get(driver, f"{self.layout.name}: {driver}")

    def log_life(self, units: Units, held: Collection[str]) -> Array:
        """Of its weakest item. Each further item's own unit numbers follow from the first's."""
        loops = self.problem.pooled.loops | dict(self.problem.plain_loops)
        own = {name: units[self.name(name)][self.scatter if name == SCATTER else slice(None)] for name in loops}
        own_held, lives = {name for name in loops if self.name(name) in held}, []
        for item in range(self.items):
            drawn = {name: rows.copy() for name, rows in own.items()}
            for name, rows in drawn.items() if item else ():
                varies = ~np.array(self.problem.loops[name], bool) & (name not in self.layout.shared)
                rows[varies] = rehashed(rows[varies], item * 0x632BE5AB)
            lives.append(self.problem.evaluate(drawn, own_held).outcome.log_life)
        return np.min(lives, axis=0) - np.log(self.layout.per_unit)


@dataclass(frozen=True)
class _InSeries:
    unit: str
    block_size: int

    def evaluate(self, drivers: Mapping[str, Array], curves: Any) -> Outcome:
        raise TypeError("a system's problem evaluates its modes itself")


@dataclass(frozen=True)
class SystemProblem(Problem):
    """All the modes' material scatter is one driver, as it is in a single study's ranking."""

    modes: Sequence[_Mode] = ()
    _lives: dict[Any, tuple[Any, Array]] | None = field(default=None, repr=False, compare=False)

    @property
    def loops(self) -> dict[str, tuple[bool, ...]]:
        found: dict[str, tuple[bool, ...]] = {}
        for mode in self.modes:
            for name, loops in mode.problem.loops.items():
                found[mode.name(name)] = found.get(SCATTER, ()) + loops if name == SCATTER else loops
        return found

    @property
    def _drawn_loops(self) -> dict[str, tuple[bool, ...]]:
        return self.loops

    @property
    def for_one_block(self) -> "SystemProblem":
        return replace(self, _lives={})

    def evaluate(self, units: Units, held: Collection[str] = ()) -> Evaluated:
        """Most views of a block change one mode. The others' lives are kept, by the arrays that they came from."""
        lives, known = [], {} if self._lives is None else self._lives
        for i, mode in enumerate(self.modes):
            names = [mode.name(name) for name, loops in mode.problem.loops.items() if loops]
            key = i, tuple(None if name in held else id(units[name]) for name in names)
            if key not in known:
                known[key] = units, mode.log_life(units, held)  # holding the arrays keeps their ids their own
            lives.append(known[key][1])
        return Evaluated({}, None, Outcome(np.min(lives, axis=0)))


def _as_one_problem(layouts: Sequence[ModeLayout], problems: Sequence[Problem], unit: str) -> SystemProblem:
    modes, rows = [], 0
    for layout, problem in zip(layouts, problems, strict=True):
        own = [name for name, loops in problem.loops.items() if not all(loops) and name not in layout.shared]
        items = layout.count if own else 1
        if own == [SCATTER] and type(problem) is Problem and problem.material and problem.material.has_weakest_site:
            problem, items = replace(problem, symmetry=problem.symmetry * layout.count), 1
        if items > _MOST_ITEMS:
            remedy = "Rank that mode's own study. The system's report ranks its unknowns"
            raise InputError(f"the ranking would draw each of the {items:,} items of '{layout.name}'", remedy)
        modes.append(_Mode(layout, problem, items, slice(rows, rows := rows + len(problem.loops.get(SCATTER, ())))))
    copulas = tuple(
        replace(copula, names=tuple(map(mode.name, copula.names))) for mode in modes for copula in mode.problem.copulas
    )
    model = _InSeries(unit, min(problem.model.block_size for problem in problems))
    return SystemProblem(model, {}, {}, copulas=copulas, modes=modes)


@dataclass(frozen=True)
class SystemStudy(LoadedSystem):
    problem: Problem
    warnings: tuple[str, ...]
    surrogates: list[Any]
    hashable = True

    @property
    def as_read(self) -> list[Any]:
        return [
            self.keys,
            self.overrides,
            self.surrogates,
            *((mode.study.keys, mode.study.readings) for mode in self.modes),
        ]


def as_one_study(system: LoadedSystem, machine: Machine) -> SystemStudy:
    layouts = [mode.layout for mode in system.modes]
    studies = [ready_to_rank(mode.study, replace(machine, folder=None)) for mode in system.modes]
    problem = _as_one_problem(layouts, [study.problem.flawed for study in studies], system.unit)
    warnings = [caveat.text for caveat in system.caveats]
    for layout, study in zip(layouts, studies, strict=True):
        warnings += [f"Mode '{layout.name}': {text}" for text in study.warnings]
        if study.problem.flawed is not study.problem:
            warnings.append(f"Mode '{layout.name}': The ranking gives every item a flaw.")
    if system.kind.scheduled or any(layout.replace_every for layout in layouts):
        warnings.append("The ranking is of the lives with no inspection and no replacement.")
    surrogates = [study.surrogates for study in studies]
    return SystemStudy(**vars(system), problem=problem, warnings=tuple(warnings), surrogates=surrogates)
