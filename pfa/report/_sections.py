"""The parts of the report that belong to one kind of model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module

from matplotlib.figure import Figure

from pfa._shown import Grid
from pfa.results._view import ResultView

# For a kind of model, the module whose `sections(view)` draws on the result's `model_summary`.
_MODULES: dict[str, str] = {
    "part": "pfa.report._part",
    "crack": "pfa.report._crack",
    "lifetime": "pfa.report._lifetime",
    "system": "pfa.report._system",
}


@dataclass(frozen=True)
class PageSection:
    title: str
    figures: Mapping[str, tuple[Figure, str]] = field(default_factory=dict)  # by name, each with its caption
    tables: Sequence[Grid] = ()
    notes: Sequence[str] = ()
    leads: bool = False  # it stands beside the verdict
    words_first: bool = False  # its notes and tables come before its figures


def model_sections(view: ResultView) -> list[PageSection]:
    module = _MODULES.get(view.run.model)
    found = [import_module("pfa.report._mesh").section(run.model_summary, run.unit, mode) for mode, run in view.meshes]
    found += import_module(module).sections(view) if module else []
    return found + [import_module("pfa.report._solvers").section(each, mode) for mode, each in view.surrogates]
