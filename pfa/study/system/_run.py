"""Running a system: each mode as a study of its own, unless the folder holds it already; and then their joining."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from pfa._errors import InputError
from pfa._format import listed, number
from pfa._random import generator, name_key
from pfa._types import TINY, Array
from pfa.io._study_file import overridden
from pfa.io._write import write_files
from pfa.models._custom import Custom
from pfa.results._drivers import DriverSummary, FailingTail
from pfa.results._levels import Level
from pfa.results._question import Question
from pfa.results._result import Result
from pfa.results._risk_keys import RiskKeys
from pfa.results._run_summary import RunSummary
from pfa.results._waivers import read_waivers
from pfa.results.system._joining import Joining
from pfa.results.system._modes import FOLDER, ModeQuestion, ModeRun, ModeRuns, seal
from pfa.risk._failure_curves import chance
from pfa.risk._posterior import DirectPosterior
from pfa.risk.knots._curves import knots_of
from pfa.risk.knots._sampler import FEWEST_EVALUATIONS
from pfa.simulation._executor import Executor
from pfa.simulation._plain import KEPT_FIRST, PlainSample
from pfa.simulation._sample import Details
from pfa.simulation._space import Case
from pfa.study import _asked, _run
from pfa.study._direct import announce_if_slow
from pfa.study._logged_duties import check_grids
from pfa.study._machine import Machine, fingerprint
from pfa.study._schema import Simulation
from pfa.study._study import Study, with_more_duties
from pfa.study.system._loading import LoadedMode, LoadedSystem, of_mode
from pfa.system._layout import ModeLayout
from pfa.system._parts import items_to_aim_at
from pfa.system._shared_variation import SharedPoints, conditional_curves, shared_points

_STREAM = 16  # of random numbers
_PROBES, _PROBE_WIDTH = (
    512,
    2.5,
)  # trials, so many times as wide as the drivers, whose lives stand for a user's function
_NAME_DIGITS = 32
_ASSUMPTIONS = (
    "A unit fails by the first of its modes. Given the unknowns and the shared drivers, their items are independent.",
    "A renewal puts in new items, which have passed any acceptance test. The unit keeps its own shared drivers.",
    "The pooled lives are drawn from the system's failure curves, and no model is run for them.",
)


@dataclass(frozen=True)
class _Job:
    """A mode, ready to run."""

    mode: LoadedMode
    study: Study
    layout: ModeLayout
    settings: Simulation
    budget: int
    question: ModeQuestion

    @property
    def evaluations(self) -> int:
        return _run.most_evaluations(self.study, self.settings, self.budget)


def _with_levels(mode: LoadedMode, levels: tuple[Level, ...]) -> LoadedMode:
    """A logbook's measured values, as duties of the modes that have those drivers."""
    study, duties, added = mode.study, dict(mode.layout.duties), {}
    for level in levels:
        own = mode.layout.own_duty(level.duty)
        if values := {name: value for name, value in level.values if name in study.problem.drivers}:
            added[level.name] = study.keys.duties.get(own, {}) | values
        duties[level.name] = level.name if values else own
    study = with_more_duties(study, added) if added else study
    return replace(mode, study=study, layout=replace(mode.layout, duties=duties))


def _job(mode: LoadedMode, asked: Question, levels: tuple[Level, ...], given: dict, machine: Machine) -> _Job:
    """`given` has the keys of `[simulation]`, and `evaluations`, that the system's study or its run has set."""
    seed = int(generator(given["seed"], _STREAM, name_key(mode.layout.name)).integers(2**62))
    own = {name: given.get(name) for name in ("trials", "method")}
    settings = overridden(mode.study.keys.simulation, **own, seed=seed)
    _run.probabilities_for(mode.study.document, settings)
    risk = overridden(mode.study.keys.risk, evaluations=given.get("evaluations"))
    budget = 10 * settings.trials if risk.evaluations is None else risk.evaluations
    if budget < FEWEST_EVALUATIONS:
        raise InputError(
            "a system needs direct figures of every mode", f"Give it {FEWEST_EVALUATIONS:,} evaluations or more"
        )
    sources = _asked.record_sources(mode.study.document, risk, experience=None, logbook=None)
    loaded, question = _asked.with_question(mode.study, overridden(risk, evaluations=budget), sources, None)
    study = _asked.ready(loaded, question, replace(machine, folder=None))
    check_grids(replace(study, levels=tuple(level for level in levels if level.name in study.problem.duties)))
    layout = replace(mode.layout, unit_test=asked.service.acceptance, own_test=question.service.acceptance)
    try:
        items = items_to_aim_at(asked.target.record, layout)
    except InputError as error:
        raise error._at(asked.source) from None
    return _Job(mode, study, layout, settings, budget, ModeQuestion.of(question, items))


def _behaviour(study: Study) -> list[float]:
    """No hash covers what a user's function imports. Its lives far out show most changes in that."""
    if not isinstance(study.problem.model, Custom):
        return []
    drawn = study.problem.draw(0, 0, 0, _PROBES)
    units = {name: special.ndtr(np.clip(_PROBE_WIDTH * special.ndtri(rows), -7, 7)) for name, rows in drawn.items()}
    return Case(flawed=False).of(study.problem).lives(units, _PROBES).log_life.tolist()


def _shared_points(jobs: list[_Job], seed: int) -> list[SharedPoints]:
    """For each estimate; none if nothing that is shared varies."""
    coordinates = {
        (job.layout.shared[name], row)
        for job in jobs
        for name, row in Case(flawed=False).of(job.study.problem).varying
        if name in job.layout.shared
    }
    return [shared_points(sorted(coordinates), seed, estimate) for estimate in range(2 * bool(coordinates))]


def _simulated(job: _Job, points: list[SharedPoints], executor: Executor) -> ModeRun:
    result = _run.simulate(job.study, job.settings, job.budget, job.question, executor)
    run, first, second = result._run, result._first, result._second
    if not (first and second):
        why = " ".join(caveat.text for caveat in run.run_caveats if caveat.code == "no_direct_figures")
        raise InputError("a system needs direct figures of every mode", why or "Raise --evaluations")
    conditional, spent = {}, 0
    if job.layout.shares_variation and not first.kind.tended:
        assessments = first, second, *result._joint
        for duty in dict.fromkeys(["", *job.layout.duties.values()]):
            seed, shared = job.settings.seed, job.layout.shared
            conditional[duty], more = conditional_curves(executor, seed, duty, shared, points, assessments)
            spent += more
    run = replace(run, evaluations=run.evaluations + spent)
    return ModeRun(run, job.question, first, second, result._joint, conditional, [each.shares for each in points])


def _mode_runs(jobs: list[_Job], seed: int, machine: Machine) -> ModeRuns:
    """Each is written as soon as it is done, so that an interrupted run keeps it."""
    points, total, done = _shared_points(jobs, seed), sum(job.evaluations for job in jobs), 0
    layouts, runs, seals, kept = [], [], dict[Path, str](), []
    for job in jobs:
        where = [(list(each.z), seed) for each in points] if job.layout.shares_variation else []
        inputs = [job.settings, job.budget, job.question, job.layout.shared, job.layout.duties, where]
        name = fingerprint(job.study, [*inputs, _behaviour(job.study)])[:_NAME_DIGITS]
        layouts.append(replace(job.layout, file=f"{FOLDER}/{name}.npz"))
        path = machine.folder / layouts[-1].file if machine.folder else None
        content = path.read_bytes() if path and path.is_file() else b""
        if run := ModeRun.from_bytes(content) if content else None:
            kept.append(job.layout.name)
        else:
            own = machine.part(done, total)
            try:
                with own.executor(job.study, "run", inputs, job.evaluations) as executor:
                    announce_if_slow(job.study, job.evaluations // 2, executor.backend.width())
                    content = _simulated(job, points if job.layout.shares_variation else [], executor).to_bytes()
                    write_files({path: content} if path else {})
            except InputError as error:
                raise of_mode(error, job.mode.entry) from error.__cause__
            run = ModeRun.from_bytes(content)  # as a later run will find it, and with none of the sampler's work
        assert run
        runs.append(run)
        seals |= {path.resolve(): seal(content)} if path else {}
        done += job.evaluations
    if kept:
        logging.getLogger("pfa").warning("These modes have the same inputs as before, and are kept: %s.", listed(kept))
    if machine.progress:
        machine.progress(total, total)
    return ModeRuns(tuple(layouts), tuple(runs), seals)


def _pooled_lives(prior: DirectPosterior, trials: int, seed: int) -> PlainSample:
    """By inverting the mean curve, straight in ln hazard against ln time."""
    curves = knots_of(prior.assessment.curves[""])
    log_time = curves.log_time[0]
    with np.errstate(divide="ignore"):
        mean = np.minimum(prior.weight @ chance(np.exp(curves.log_hazard)), 1 - 1e-15)
        log_hazard = np.maximum.accumulate(np.log(-np.log1p(-mean) + TINY))
        drawn = np.log(generator(seed, _STREAM).standard_exponential(trials))
    lives: Array = np.interp(drawn, log_hazard, log_time, left=-np.inf, right=np.inf)
    order = np.argsort(lives)
    return PlainSample(trials, lives, None, Details(), 1, lives[order], order)


def _shared_drivers(stored: ModeRuns) -> Iterator[DriverSummary]:
    sharing: dict[str, list[tuple[str, DriverSummary]]] = {}
    for layout, run in zip(stored.layouts, stored.runs, strict=True):
        for driver in (driver for driver in run.run.drivers if driver.name in layout.shared):
            sharing.setdefault(layout.shared[driver.name], []).append((layout.name, driver))
    for name, modes in sharing.items():
        driver, said = modes[0][1], f"Shared by {listed([mode for mode, _ in modes], 12)}"
        yield DriverSummary(name, said, driver.unit, driver.distribution, role=driver.role)


def _assumptions(stored: ModeRuns, unit: str) -> Iterator[str]:
    yield from _ASSUMPTIONS
    for layout in stored.layouts:
        if layout.replace_every:
            yield f"All items of '{layout.name}' are replaced every {number(layout.replace_every, 6)} {unit}."


def _provenance(system: LoadedSystem, jobs: list[_Job], seed: int) -> dict[str, Any]:
    inputs = dict(system.hashes)
    for job in jobs:  # its record, and what a user's function has read
        own = job.study.hashes | job.question.experience_hash
        inputs |= {f"{job.layout.name}: {name}": sha for name, sha in own.items() if sha not in inputs.values()}
    return _run.provenance(system, seed) | {"inputs": inputs}


def _result(
    system: LoadedSystem, jobs: list[_Job], stored: ModeRuns, question: Question, settings: Simulation
) -> Result:
    joined = Joining(stored, question, settings.seed)
    sample = _pooled_lives(joined.before_any_record, settings.trials, settings.seed)
    pooled, caveats = _run.pooled_figures(sample, settings, system.document, system.keys.risk)
    given: Mapping[str, Any] = {
        "title": system.title,
        "model": "system",
        "unit": system.unit,
        "flagged": {},
        "failing_tail": FailingTail(0.01, {}, {}),
        "drivers": tuple(_shared_drivers(stored)),
        "material": None,
        "assumptions": tuple(_assumptions(stored, system.unit)),
        "study_text": system.document.text,
        "provenance": _provenance(system, jobs, settings.seed),
        "evaluations": sum(run.run.evaluations for run in stored.runs),
        "second_evaluations": sum(run.run.second_evaluations for run in stored.runs),
        "refined": any(run.run.refined for run in stored.runs),
        "readings": system.readings,
        "waivers": read_waivers(system.document, system.keys.risk.waive),
        "mode_layouts": stored.layouts,
    }
    run = RunSummary(**given, **pooled, seed=settings.seed, run_caveats=(*system.caveats, *caveats))
    return Result(run, question, _run.trial_columns(sample), _modes=stored)


def run_system(
    system: LoadedSystem, risk: RiskKeys, sources: dict[str, Any], settings: Simulation, machine: Machine
) -> Result:
    """`risk` and `settings` are the system's, with the run's options. What those set holds for every mode."""
    setting = _asked.Setting.of(system, system.unit, system.kind, system.keys.duties)
    question, levels, held = _asked.as_given(setting, risk, sources, machine.folder)
    duties = [*system.keys.duties, *(level.name for level in levels)]
    question = _asked.as_weighed(question, duties, levels, system.kind, held)
    given = settings.model_dump(exclude_unset=True) | {"seed": settings.seed, "evaluations": risk.evaluations}
    jobs = []
    for mode in system.modes:
        try:
            jobs.append(_job(_with_levels(mode, levels), question, levels, given, machine))
        except InputError as error:
            raise of_mode(error, mode.entry) from error.__cause__
    pooled = overridden(settings, method="plain", inner=1, trials=min(max(settings.trials, 10_000), KEPT_FIRST))
    _run.probabilities_for(system.document, pooled)
    read_waivers(system.document, risk.waive)
    result = _result(system, jobs, _mode_runs(jobs, settings.seed, machine), question, pooled)
    return replace(result, _run=replace(result._run, duties=tuple(duties), levels=levels))
