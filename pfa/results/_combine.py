"""Failure modes in series."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from pfa._errors import InputError
from pfa.results._result import Result, need_prior
from pfa.risk import _plan
from pfa.risk._risks import Risk

if TYPE_CHECKING:
    pass
from pfa.results._arguments import Stored, asked_of, opened, positive


@dataclass(frozen=True)
class Mode:
    """One failure mode of a system. `share` is its part of the system's mean hazard."""

    title: str
    unit: str
    mission: float
    age: float
    risk: Risk
    share: float


@dataclass(frozen=True)
class System:
    """The risk per mission of independent failure modes in series."""

    risk: Risk
    assurance: float
    modes: tuple[Mode, ...]
    warnings: tuple[str, ...]


def combine(
    results: Sequence[Stored],
    *,
    missions: Sequence[float] | None = None,
    ages: Sequence[float] | None = None,
    assurance: float | None = None,
) -> System:
    """`missions` and `ages` have a value for each result, in its own unit; by default its study's mission, and zero."""
    if isinstance(results, str | PathLike | Result) or not results:
        raise InputError("there is no list of results to combine", "Give one for each failure mode")
    paths = [Path(each).resolve() for each in results if not isinstance(each, Result)]
    if len(set(paths)) < len(paths):
        raise InputError("a folder is named twice", "The modes must be independent: give each once")
    loaded = [opened(each) for each in results]
    for name, values in (("mission", missions), ("age", ages)):
        if values is not None and len(values) != len(loaded):
            raise InputError(
                f"there are {len(loaded)} modes and {len(values)} values of {name}",
                f"Give one --{name} for each, in order",
            )
    levels = {asked_of(result, assurance=assurance).assurance for result in loaded}
    if len(levels) > 1:
        raise InputError(f"the results have the assurance levels {sorted(levels)}", "Choose one with --assurance")
    level, modes, warnings = levels.pop(), [], []
    for i, result in enumerate(loaded):
        mission = (
            missions[i]
            if missions is not None
            else result._question.mission or (1.0 if result.unit == "missions" else None)
        )
        if mission is None:
            raise InputError(
                f"'{result.title}' has no mission duration",
                f"Give one --mission for each mode; this one's is in {result.unit}",
            )
        if result._record.fit.curve is None:
            need_prior(result, f"combine ('{result.title}')")
        belief, age = result._belief(assurance=level), positive("age", ages[i], zero=True) if ages is not None else 0.0
        modes.append((belief, positive("mission", mission), age))
        notes = [*result._record.run_warnings, *belief.warnings(result.unit, age + mission, fleet=False)]
        warnings += [f"{result.title}: {note}" for note in notes]
    if len({result.provenance.get("study") for result in loaded}) < len(loaded):
        warnings.append("Two modes come from the same study. They share its unknowns, and are not independent.")
    total, risks, shares = _plan.in_series(modes, level)
    warnings += [
        f"{result.title}: The risk is rarer than the simulation reaches, so it is an extrapolation of the fitted curve."
        for result, risk in zip(loaded, risks, strict=True)
        if risk.extrapolated
    ]
    rows = zip(loaded, modes, risks, shares, strict=True)
    return System(
        total,
        level,
        tuple(Mode(r.title, r.unit, m[1], m[2], risk, share) for r, m, risk, share in rows),
        tuple(warnings),
    )
