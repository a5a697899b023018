"""Drivers that are given as a formula, or as a solver's output; and the drivers that feed them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from pfa._errors import InputError, ModelError, nearest, suggest
from pfa._random import generator
from pfa._types import Input
from pfa.io._document import Document, Key, Section, key
from pfa.simulation._derived import Derived, FormulaDriver
from pfa.simulation._distributions import FARTHEST_SCORE, Driver
from pfa.simulation._formula import CONSTANTS, Formula
from pfa.simulation._problem import Problem
from pfa.simulation._space import Space
from pfa.study._schema import StudyFile
from pfa.surrogate._drivers import SolverOutput

FEEDS = "Feeds a formula or a solver"
_CHECKED_TRIALS = 4096
_STREAM = 20  # of random numbers


class _Labelled(Section):
    unit: str | None = key("As for a distribution", None)


class FormulaKeys(_Labelled):
    """A driver that is a formula: see [formulas](formulas.md)"""

    formula: str = key("Arithmetic over other drivers and numbers", min_length=1)


class OutputKeys(_Labelled):
    """A driver that is a solver's output: see [solvers](solvers.md)"""

    solver: str = key("The NAME of a `[solvers.NAME]` table")
    output: str = key("Its name in outputs.json, and its column in the table of runs", min_length=1, max_length=100)


def _keys_of(data: Any) -> type[FormulaKeys | OutputKeys] | None:
    """A misspelt key counts, so that the error can name it."""
    if not isinstance(data, Mapping) or ("distribution" in data and not {"formula", "solver"} & data.keys()):
        return None
    meant = {nearest(str(name), ("formula", "solver", "output", "distribution")) for name in data}
    return FormulaKeys if "formula" in meant else OutputKeys if {"solver", "output"} & meant else None


def is_derived(data: Any) -> bool:
    return _keys_of(data) is not None


def names_in(data: Any) -> tuple[str, ...]:
    """Those in a driver's formula, as a study gives it. One that does not parse is refused when it is read."""
    if isinstance(data, Mapping) and isinstance(data.get("formula"), str):
        with suppress(InputError):
            return Formula.of(data["formula"]).names
    return ()


def feeders_of(study: StudyFile, overrides: Mapping[str, Any]) -> frozenset[str]:
    """The names that any formula or solver takes, in service or under a duty."""
    tables = (study.drivers, overrides, *study.duties.values())
    named = {name for table in tables for data in table.values() for name in names_in(data)}
    return frozenset(named.union(*(solver.inputs for solver in study.solvers.values())))


def feeder_input(data: Any) -> Input:
    """Only the user knows its unit, and whether it is unknown."""
    return Input(FEEDS, str(data.get("unit", "")) if isinstance(data, Mapping) else "", unknown=None)


def read_derived(document: Document, study: StudyFile, data: Any, where: Key, names: Collection[str]) -> Derived:
    """`names` are those of all the drivers."""
    if placed := {"loop", "per", "fraction", "distribution"} & data.keys():
        problem = "a formula or a solver's output takes its spread, and its loop, from the drivers that feed it"
        raise document.error((*where, min(placed)), problem, "Remove this key")
    keys: Any = document.check(_keys_of(data) or FormulaKeys, data, where)
    if isinstance(keys, OutputKeys):
        if (solver := study.solvers.get(keys.solver)) is None:
            remedy = suggest(keys.solver, study.solvers) if study.solvers else f"Add [solvers.{keys.solver}]"
            raise document.error((*where, "solver"), f"the study has no solver '{keys.solver}'", remedy)
        if missing := [name for name in solver.inputs if name not in names]:
            problem, remedy = f"the study has no driver '{missing[0]}'", _add(missing[0], names)
            raise document.error(("solvers", keys.solver, "inputs"), problem, remedy)
        if keys.output.casefold() in map(str.casefold, solver.inputs):
            raise document.error((*where, "output"), f"'{keys.output}' is an input too", "Give the output another name")
        return SolverOutput(keys.solver, keys.output, tuple(solver.inputs), keys.unit or "")
    try:
        formula = Formula.of(keys.formula)
    except InputError as error:
        raise document.error(where, error.problem, error.remedy) from None
    if missing := [name for name in formula.names if name not in names and name not in CONSTANTS]:
        raise document.error(where, f"the formula names '{missing[0]}', which is no driver", _add(missing[0], names))
    return FormulaDriver(formula, tuple(name for name in formula.names if name in names), document.place(where))


def _add(name: str, names: Collection[str]) -> str:
    return f"Add it under [drivers]. {suggest(name, names)}"


def in_order(document: Document, drivers: Mapping[str, Driver], place: Callable[[str], Key]) -> dict[str, Driver]:
    """Each derived driver follows all that it needs. The others keep their order, which sets their coordinates."""
    derived = {name: driver.needs for name, driver in drivers.items() if isinstance(driver, Derived)}
    try:
        ordered = [name for name in TopologicalSorter(derived).static_order() if name in derived]
    except CycleError as error:
        cycle = error.args[1][::-1]
        remedy = "Give one of them a number or a distribution"
        if len(cycle) == 2:
            remedy = "Give the value that it builds on another name, under [drivers], and use that name here"
        raise document.error(place(cycle[0]), f"these drivers need each other: {' -> '.join(cycle)}", remedy) from None
    return {name: drivers[name] for name in (*(name for name in drivers if name not in derived), *ordered)}


def _far_trials(problem: Problem) -> Iterator[dict[str, Any]]:
    """The medians; then ordinary parts; and then as far out as a model must be defined, along and between the axes."""
    space, random = Space(problem), generator(0, _STREAM)
    count = len(space.unknown) + len(space.varying)
    ordinary = random.standard_normal((count, _CHECKED_TRIALS))
    directions = np.hstack([np.eye(count), -np.eye(count), ordinary / np.linalg.norm(ordinary, axis=0)])
    for z in (np.zeros((count, 1)), ordinary, FARTHEST_SCORE * directions)[: 3 if count else 1]:
        yield space.units(z[: len(space.unknown)], z[len(space.unknown) :])


def check_formulas(document: Document, problem: Problem) -> None:
    """Each must have a value, and one that the model takes, for all but a negligible share of the parts."""
    for name, driver in problem.drivers.items():
        if not isinstance(driver, FormulaDriver):
            continue
        alone = problem.only([name])
        if any(isinstance(each, SolverOutput) for each in alone.drivers.values()):
            continue  # its values are not known yet
        try:
            for units in _far_trials(alone):
                alone.inputs_at(units)
        except ModelError as error:
            raise InputError(error.problem, error.remedy, document.path, error.place) from None
