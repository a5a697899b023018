"""`design`: the runs for a user to make next."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pfa._errors import InputError, shorten, suggest
from pfa._format import listed, number, plural
from pfa._shown import Grid, Shown
from pfa.io._write import check_csv_name, csv_text, write_files
from pfa.risk._target import AssessmentTarget
from pfa.study._study import LoadedStudy
from pfa.study.solvers._keys import MOST_RUNS
from pfa.study.solvers._learning import Learner
from pfa.study.solvers._runs import FIRST
from pfa.study.solvers._solver import Solver
from pfa.study.solvers._state import batch_of
from pfa.surrogate._process import check_installed

if TYPE_CHECKING:
    import pandas as pd

_RUNS_AN_INPUT = 8  # of a first design, at least: each further round costs its user a day


@dataclass(frozen=True, repr=False)
class Design(Shown):
    """The runs to make next, as `design` returns them.

    Attributes
    ----------
    solver : str
        Its name.
    inputs, outputs : tuple of str
        The table's headings, each with any unit that the study states.
    runs : tuple of tuple of float
        Each run's inputs. There are none if the surrogate needs no more.
    purposes : tuple of str
        Of each run: "first design", "cover", "improve" or "confirm".
    file : str or None
        Where they were written.
    table : DataFrame
        The runs, with an empty column for each output.
    """

    solver: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    runs: tuple[tuple[float, ...], ...]
    purposes: tuple[str, ...]
    file: str | None = None

    @property
    def table(self) -> "pd.DataFrame":
        """The runs, with an empty column for each output."""
        import pandas as pd

        return pd.DataFrame(self.runs, columns=list(self.inputs)).reindex(columns=[*self.inputs, *self.outputs])

    def _summary(self) -> tuple[str, Grid]:
        counts = [f"{self.purposes.count(each):,} to {each}" for each in dict.fromkeys(self.purposes) if each != FIRST]
        title = f"{plural(len(self.runs), 'run')} of '{self.solver}': {listed(counts) or 'a first design'}."
        rows = [
            [purpose, *(number(each, 5) for each in run)] for purpose, run in zip(self.purposes, self.runs, strict=True)
        ]
        return title if self.runs else f"'{self.solver}' needs no more runs.", Grid(["Purpose", *self.inputs], rows)


def chosen_solver(study: LoadedStudy, name: str | None) -> Solver:
    solvers = {each.name: each for each in study.solvers}
    if not solvers:
        raise study.document.error(
            (), "the study has no solver", "Add [solvers.NAME], and a driver that takes its output"
        )
    if name is None and len(solvers) > 1:
        raise InputError("the study has several solvers", f"Name one with --solver: {listed(list(solvers), 20)}")
    if name is not None and name not in solvers:
        raise InputError(f"the study has no solver {shorten(name)}", suggest(str(name), solvers))
    return solvers[name] if name else study.solvers[0]


def _check_unfilled(path: Path, design: Design) -> None:
    """Only a design that has no outputs yet may be replaced."""
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines() if path.exists() else []
    header = csv_text([*design.inputs, *design.outputs], []).strip()
    if lines and (lines[0] != header or not all(line.endswith("," * len(design.outputs)) for line in lines[1:])):
        raise InputError("this file exists, and may hold results", "Remove it, or name another with --out", path)


def design_of(
    study: LoadedStudy, solver: Solver, target: AssessmentTarget, count: int | None, out: Path | None
) -> Design:
    if count is not None and not (isinstance(count, int) and 1 <= count <= MOST_RUNS):
        raise InputError(f"the option runs: the value is {shorten(count)}", f"Expected 1 to {MOST_RUNS:,}")
    check_installed()
    learner = Learner(study, target, None)
    with learner.opened():
        runs = learner.runs(solver)
        if len(runs.done) < runs.fewest:
            wanted = count or _RUNS_AN_INPUT * runs.reach.varying
            batch = batch_of(runs.reach.cover(runs.points(runs.all), wanted), FIRST)[:count]
        else:
            batch = next(each for each in learner.states() if each.solver is solver).to_settle(count)
    inputs, outputs = (
        tuple(f"{name} [{unit}]" if (unit := solver.units[name]) else name for name in names)
        for names in (solver.keys.inputs, solver.outputs)
    )
    file = str(out) if out and batch else None
    design = Design(solver.name, inputs, outputs, tuple(run for run, _ in batch), tuple(why for _, why in batch), file)
    if out and batch:
        check_csv_name(out)
        _check_unfilled(out, design)
        write_files({out: csv_text([*inputs, *outputs], ([*run, *[""] * len(outputs)] for run in design.runs))})
    return design
