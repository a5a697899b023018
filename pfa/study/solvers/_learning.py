"""From a loaded study to one whose solvers have surrogates: fit, assess, add runs, and at last confirm."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from pfa._errors import suggest
from pfa._format import number, plural, span
from pfa.io._study_file import digest
from pfa.io._write import locked
from pfa.risk._kind import kind_of
from pfa.risk._peers import service_life_of
from pfa.risk._target import AssessmentTarget
from pfa.simulation._derived import domain_words
from pfa.simulation._problem import Problem
from pfa.simulation._sites import DrawnSites
from pfa.study._machine import Machine
from pfa.study._probe import settled
from pfa.study._study import LoadedStudy, errors_placed
from pfa.study.solvers._findings import findings, named
from pfa.study.solvers._making import Maker
from pfa.study.solvers._runs import WAITING
from pfa.study.solvers._solver import Solver
from pfa.study.solvers._state import Batch, Runs, State
from pfa.study.solvers._store import Store
from pfa.surrogate._drivers import outputs_of, with_surrogates
from pfa.surrogate._failing import Asked, failing_trials
from pfa.surrogate._process import Surrogate, check_installed
from pfa.surrogate._reach import Reach

_MOST_DUTIES = 4  # whose failing trials steer the runs
_ANCHORS = 32  # failing trials, over which the error's leading terms are found


def _asked(problem: Problem, target: AssessmentTarget) -> Asked:
    """The longest time under each duty, and a mission in service. Of many duties, those with most time on record."""
    mission = target.mission or 0.0
    times: dict[str, float] = dict.fromkeys(problem.duties, 0.0)
    times[""] = max(service_life_of(kind_of(problem.model), target.service) or 0.0, mission)
    for unit in target.record:
        for duty, time in unit.times.items():
            times[duty] = max(times.get(duty, 0.0), time + mission * unit.flying)
    if test := target.service.acceptance:
        times[test.duty] = max(times.get(test.duty, 0.0), test.time)
    duties = sorted(problem.duties, key=lambda duty: -times[duty])[:_MOST_DUTIES]
    asked = {
        duty: [time for time in dict.fromkeys((times[duty], mission * (not duty))) if time] for duty in ("", *duties)
    }
    return Asked(asked, target.limit, target.assurance)


def _check_runs(study: LoadedStudy, runs: Runs) -> None:
    """There must be enough for a fit, in the study's units, and within the model's domain."""
    solver, document = runs.solver, study.document
    if len(runs.done) < runs.fewest:
        problem = f"the solver has {plural(len(runs.done), 'run')} with its outputs, and a fit needs {runs.fewest}"
        remedy = (
            "Raise most_runs" if solver.program else "Make those that `pfa design` writes, and put them in the table"
        )
        if given := [name for run in runs.failed for name in run.outputs if name not in solver.outputs]:
            lacking = next(name for name in solver.outputs if name not in runs.failed[0].outputs)
            remedy = f"If the driver's output is misspelt: {suggest(lacking, given)}"
        elif runs.failed and solver.program:
            remedy = "Mend the command, or bound the inputs with low and high"
        if runs.failed:
            problem += f". These failed: {named(runs.failed, solver.outputs, 3)}"
        elif not runs.all and not solver.program:
            document.file(str(solver.keys.runs), (*solver.where, "runs"), f"{remedy}; or give its path")
        raise document.error(solver.where, problem, remedy)
    made, ends = runs.points(runs.done), runs.reach.ends
    for name, values, low, high in zip(solver.keys.inputs, made, *ends, strict=True):
        if not solver.program and low < high and (values.max() < low or values.min() > high):
            problem = f"the runs have {name} {span(values.min(), values.max())}, and the study {span(low, high)}"
            raise document.error((*solver.where, "runs"), problem, "Give both the same unit")
    for name, driver, spec in outputs_of(study.problem):
        for run in runs.done if driver.solver == solver.name else ():
            if not spec.low <= (value := run.outputs[driver.output]) <= spec.high:
                problem = f"a run gave {driver.output} = {number(value, 6)} ({run.place})"
                remedy = f"The model needs {name} to be {domain_words(spec)}: let a formula, such as abs(), make it so"
                raise document.error(solver.where, problem, remedy.replace("to be of ", "to be "))


class Learner:
    """With no `machine` it makes no run, and writes nothing."""

    def __init__(self, study: LoadedStudy, target: AssessmentTarget, machine: Machine | None) -> None:
        self._study, self._machine, self._asked = study, machine, _asked(study.problem, target)
        # Where each site draws its own inputs, the runs serve one site, against its part of the limit.
        self._sites = study.problem.symmetry if isinstance(study.problem, DrawnSites) else 1
        self._asked = replace(self._asked, limit=target.limit / self._sites)
        self._reaches = {
            each.name: Reach.of(study.problem, each.keys.inputs, self._asked.limit) for each in study.solvers
        }
        self._makers: dict[str, Maker] = {}
        self._fits: dict[tuple[str, str, int], Surrogate] = {}

    def _root(self, solver: Solver) -> Path:
        return self._study.document.folder / solver.keys.folder / solver.name

    @contextmanager
    def opened(self) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        document = self._study.document
        with ExitStack() as stack, errors_placed(document):
            for solver in (each for each in self._study.solvers if each.program):
                if self._machine:
                    stack.enter_context(locked(self._root(solver)))
                tables = [document.folder / solver.keys.runs] if isinstance(solver.keys.runs, str) else []
                store = Store(solver, self._root(solver), [*filter(None, [document.path]), *tables])
                self._makers[solver.name] = Maker(store, self._machine or Machine())
            # The runs that are chosen must not hang on how many threads have summed a product.
            with threadpool_limits(1):
                yield

    def runs(self, solver: Solver) -> Runs:
        kept = self._makers[solver.name].store.runs if solver.program else {}
        made = [run for _, run in sorted(kept.items()) if run.status != WAITING]
        return Runs(solver, self._reaches[solver.name], [*solver.table, *made])

    def _make(self, solver: Solver, batch: Batch) -> bool:
        if not (batch and solver.program and self._machine):
            return False
        self._makers[solver.name].store.add(batch)
        self._makers[solver.name].make()
        return True

    def _fitted(self, runs: Runs, output: str) -> Surrogate:
        if (key := (runs.solver.name, output, len(runs.done))) not in self._fits:
            self._fits[key] = runs.fit(output, runs.done)
        return self._fits[key]

    def states(self, strictness: float = 1.0) -> list[State]:
        every = [self.runs(solver) for solver in self._study.solvers]
        for runs in every:
            _check_runs(self._study, runs)
        fits = {(runs.solver.name, name): self._fitted(runs, name) for runs in every for name in runs.solver.outputs}
        problem = settled(replace(self._study, problem=with_surrogates(self._study.problem, fits)))[0]
        if self._sites > 1:
            problem = replace(problem.site, duties={name: duty.site for name, duty in problem.duties.items()})
        failing = failing_trials(problem, list(fits), self._asked)
        failing = replace(failing, highest=self._sites * failing.highest)
        return [
            State(
                runs,
                {name: fits[runs.solver.name, name] for name in runs.solver.outputs},
                problem,
                failing,
                math.log1p(runs.solver.keys.tolerance) / strictness,
            )
            for runs in every
        ]

    def learn(self, strictness: float) -> list[State]:
        for solver in (each for each in self._study.solvers if each.program):
            self._makers[solver.name].retry()
            while self._make(solver, self.runs(solver).first_batch()):
                pass
        while True:
            states = self.states(strictness)
            if not sum(self._make(each.solver, each.next_batch()) for each in states if each.solver.program):
                return states

    def kept_in(self, solver: Solver) -> str:
        store = self._makers[solver.name].store if solver.program else None
        return (
            (Path(solver.keys.folder, solver.name) / store.table.relative_to(self._root(solver))).as_posix()
            if store
            else ""
        )


def _with_findings(study: LoadedStudy, states: Sequence[State], kept_in: Mapping[str, str]) -> LoadedStudy:
    surrogates: dict[tuple[str, str], Surrogate] = {}
    built, caveats, summaries, hashes = study.built, list(study.model_caveats), [], dict(study.hashes)
    for state in states:
        name, points = state.solver.name, state.cloud.points
        anchors = points[:, np.linspace(0, points.shape[1] - 1, _ANCHORS).astype(int)]
        surrogates |= {(name, output): each.with_terms(anchors) for output, each in state.surrogates.items()}
        summary, own, assumption = findings(state, kept_in[name])
        built, caveats = replace(built, assumptions=(*built.assumptions, assumption)), caveats + own
        summaries.append(summary)
        if state.solver.program:
            hashes[f"(the runs of {name})"] = digest([[run.inputs, run.outputs] for run in state.runs.all])
    return replace(
        study,
        problem=with_surrogates(study.problem, surrogates),
        built=built,
        model_caveats=tuple(caveats),
        hashes=hashes,
        surrogates=tuple(summaries),
    )


def with_solvers(study: LoadedStudy, target: AssessmentTarget, machine: Machine, strictness: float) -> LoadedStudy:
    """Any runs that are needed are made. Each solver's tolerance is divided by the `strictness`."""
    check_installed()
    learner = Learner(study, target, machine)
    with learner.opened():
        return _with_findings(study, learner.learn(strictness), {s.name: learner.kept_in(s) for s in study.solvers})
