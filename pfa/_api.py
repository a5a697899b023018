"""The public functions that take a study to its result and its report."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from pfa._errors import InputError
from pfa._types import FilePath
from pfa.io._options import TableKeywords, describes_table_keywords
from pfa.io._study_file import Source, overridden
from pfa.io._write import locked, write_files
from pfa.report._output import all_files, out_folder, write_result
from pfa.results import _store
from pfa.results._question import Question
from pfa.results._result import Result
from pfa.results._risk_keys import RiskKeys
from pfa.results._store import load
from pfa.results._surrogates import MARGIN
from pfa.results._waivers import read_waivers
from pfa.risk import _sensitivity
from pfa.risk._sensitivity import Ranking
from pfa.study import _run
from pfa.study._asked import ready, ready_to_rank, record_sources, with_own_question, with_question
from pfa.study._direct import announce_if_slow
from pfa.study._machine import Machine
from pfa.study._missing_format import format_caveats
from pfa.study._schema import Simulation
from pfa.study._study import LoadedStudy, Study, load_study
from pfa.study.system._loading import LoadedSystem, load_system, names_a_system
from pfa.study.system._ranking import as_one_study
from pfa.study.system._run import run_system

if TYPE_CHECKING:
    from pfa.study.solvers._design import Design

_NEAR_THE_LIMIT = 5.0  # divides a solver's tolerance, where its surrogate's error could turn the verdict


def _loaded(study: Source, drivers: Any, model: Any) -> LoadedStudy | LoadedSystem:
    if not names_a_system(study):
        return load_study(study, drivers, model)
    if model is not None:
        raise InputError("a system takes no function", "Name the function's file in the study of its mode")
    return load_system(study, drivers)


def _saved(result: Result, machine: Machine) -> Result:
    if machine.folder:
        ranking = result.ranking or _store.stored_ranking(machine.folder, result.provenance["study"])
        write_result(result := replace(result, ranking=ranking), machine.folder)
    return result


def _simulated(loaded: Study, question: Question, risk: RiskKeys, settings: Simulation, machine: Machine) -> Result:
    budget, ranks = risk.evaluations or 0, loaded.keys.sensitivity
    simulated = _run.most_evaluations(loaded, settings, budget)
    total = simulated + (_sensitivity.evaluations(loaded.problem, ranks.trials, ranks.probability) if ranks.run else 0)
    with machine.executor(loaded, "run", [settings, risk, question], total) as executor:
        announce_if_slow(loaded, total - (simulated - settings.trials) // 2, executor.backend.width())
        result = _run.simulate(loaded, settings, budget, question, executor)
        result = replace(result, _files=loaded.checks.files())
        executor.skip_to(simulated)
        if ranks.run:
            ranking = _sensitivity.rank_drivers(executor, settings.seed, ranks.trials, ranks.probability)
            result = replace(result, ranking=ranking)
        return _saved(result, machine)


def _run_one(read: LoadedStudy, risk: RiskKeys, sources: dict, settings: Simulation, machine: Machine) -> Result:
    _run.probabilities_for(read.document, settings)
    read_waivers(read.document, risk.waive)  # before any solver is run
    risk = overridden(risk, evaluations=10 * settings.trials if risk.evaluations is None else risk.evaluations)
    read, question = with_question(read, risk, sources, machine.folder)
    result = _simulated(first := ready(read, question, machine), question, risk, settings, machine)
    if any(each.program for each in read.solvers) and any(each.code == MARGIN for each in result._view.caveats):
        closer = ready(read, question, machine, _NEAR_THE_LIMIT)
        return _simulated(closer, question, risk, settings, machine) if closer.identity != first.identity else result
    return result


@describes_table_keywords
def run(
    study: Source,
    *,
    out: FilePath | None = None,
    trials: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    method: str | None = None,
    probabilities: Sequence[float] | None = None,
    experience: Any = None,
    logbook: Any = None,
    drivers: Mapping[str, Any] | None = None,
    model: Callable[..., Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int, int], None] | None = None,
    **table: Unpack[TableKeywords],
) -> Result:
    """Run a study, and judge its risk limit.

    An argument that is given replaces the study's key of the same name.

    Parameters
    ----------
    study : path or mapping
        A TOML file, its folder, or a dictionary with the same keys. See docs/study-file.md.
    out : path, optional
        A folder for the results. Any record that it holds is kept, and an interrupted run resumes.
    trials : int, optional
        Evaluations of the model for the pooled lives.
    evaluations : int, optional
        The most for each of the two estimates of the risk; by default ten times `trials`.
    seed : int, optional
        Of the random numbers.
    method : str, optional
        How the pooled lives are sampled: "plain" or "tail".
    probabilities : sequence of float, optional
        Those of the B-lives.
    experience : path, DataFrame or mapping of columns, optional
        The record of tests and flights, with a row a unit.
    logbook : path, DataFrame or mapping of columns, optional
        Or the record with a row for each run of each unit.
    drivers : mapping, optional
        Replaces the study's own drivers, by name. A number pins one.
    model : callable, optional
        The function of a study of kind "python".
    workers : int, optional
        The threads to use; by default, one for each processor.
    scheduler : str or dask.distributed.Client, optional
        A dask cluster to run on.
    progress : callable, optional
        Called with the evaluations done, and the most that there can be.
    **table
        {table keywords}

    Returns
    -------
    Result
        The verdict, the risks and the lives.

    Examples
    --------
    >>> study = pfa.example("lug", "lug")
    >>> pfa.run(study, trials=10_000).verdict
    'met'
    """
    machine = Machine(workers, scheduler, None if out is None else out_folder(out), progress)
    read = _loaded(study, drivers, model)
    settings = overridden(read.keys.simulation, trials=trials, seed=seed, method=method, probabilities=probabilities)
    risk = overridden(read.keys.risk, evaluations=evaluations, **table)
    sources = record_sources(read.document, risk, experience=experience, logbook=logbook)
    if table and not sources:
        raise InputError(
            f"the option {next(iter(table))} is for reading a record, and there is none", "Give --experience"
        )
    with locked(machine.folder) if machine.folder else nullcontext():
        if isinstance(read, LoadedStudy):
            return _run_one(read, risk, sources, settings, machine)
        result, ranks = run_system(read, risk, sources, settings, machine), read.keys.sensitivity
        if not ranks.run:
            return _saved(result, machine)
        whole = as_one_study(read, machine)
        total = _sensitivity.evaluations(whole.problem, ranks.trials, ranks.probability)
        with machine.executor(whole, "sensitivity", [ranks, settings.seed], total) as executor:
            ranking = _sensitivity.rank_drivers(executor, settings.seed, ranks.trials, ranks.probability)
            return _saved(replace(result, ranking=ranking), machine)


def sensitivity(
    study: Source,
    *,
    out: FilePath | None = None,
    trials: int | None = None,
    seed: int | None = None,
    probability: float | None = None,
    drivers: Mapping[str, Any] | None = None,
    model: Callable[..., Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Ranking:
    """Rank a study's drivers by their effect on life.

    Parameters
    ----------
    study : path or mapping
        A TOML file, its folder, or a dictionary with the same keys. See docs/study-file.md.
    out : path, optional
        A folder for the ranking. If it holds a result of the same inputs, its report gains the ranking.
    trials : int, optional
        Of each of the samples that the ranking compares.
    seed : int, optional
        Of the random numbers.
    probability : float, optional
        That of the B-life on which each driver's effect is measured.
    drivers : mapping, optional
        Replaces the study's own drivers, by name. A number pins one.
    model : callable, optional
        The function of a study of kind "python".
    workers : int, optional
        The threads to use; by default, one for each processor.
    scheduler : str or dask.distributed.Client, optional
        A dask cluster to run on.
    progress : callable, optional
        Called with the evaluations done, and the most that there can be.

    Returns
    -------
    Ranking
        Each driver's effect.

    Examples
    --------
    >>> study = pfa.example("lug", "lug")
    >>> pfa.sensitivity(study, trials=4096, probability=0.05).unit
    'flights'
    """
    machine = Machine(workers, scheduler, None if out is None else out_folder(out), progress)
    read = _loaded(study, drivers, model)
    loaded = ready_to_rank(read, machine) if isinstance(read, LoadedStudy) else as_one_study(read, machine)
    settings = overridden(read.keys.sensitivity, trials=trials, probability=probability)
    seed, folder = overridden(read.keys.simulation, seed=seed).seed, machine.folder
    if folder:
        _store.check_not_inputs(folder, loaded.files)
    total = _sensitivity.evaluations(loaded.problem, settings.trials, settings.probability)
    of_format = format_caveats(loaded) if isinstance(loaded, Study) else []
    warnings = (*loaded.warnings, *(caveat.text for caveat in of_format))
    with machine.executor(loaded, "sensitivity", [settings, seed], total) as executor:
        stored = load(folder) if folder and _store.held_question(folder) else None  # refused before any work
        ranking = _sensitivity.rank_drivers(executor, seed, settings.trials, settings.probability)
        ranking = replace(ranking, warnings=(*warnings, *ranking.warnings))
        if folder:
            files: dict[str, str | bytes] = {}
            files |= _store.ranking_files(ranking, _run.provenance(loaded, seed) | executor.backend.provenance())
            if stored:
                same = stored.provenance.get("study") == loaded.identity
                files |= all_files(replace(stored, ranking=ranking if same else None), folder)
            write_files({folder / name: content for name, content in files.items()})
    return ranking


def design(
    study: Source,
    *,
    out: FilePath | None = None,
    solver: str | None = None,
    runs: int | None = None,
    drivers: Mapping[str, Any] | None = None,
) -> "Design":
    """Choose the runs of a solver to make next. None is made here.

    With too few runs for a fit, they are a first design that reaches the inputs' tails. After that the study is
    assessed, and they are those that would help most, and last some that can confirm the surrogate.

    Parameters
    ----------
    study : path or mapping
        A TOML file, its folder, or a dictionary with the same keys. See docs/solvers.md.
    out : path, optional
        A CSV file to write them to. One that holds results is never replaced.
    solver : str, optional
        Its name, if the study has several.
    runs : int, optional
        How many; by default as many as are expected to settle the verdict.
    drivers : mapping, optional
        Replaces the study's own drivers, by name. A number pins one.

    Returns
    -------
    Design
        The runs, and the purpose of each.

    Examples
    --------
    >>> pfa.design(pfa.example("solver", "plate"), runs=12).table.shape
    (12, 5)
    """
    from pfa.study.solvers._design import chosen_solver, design_of

    if not isinstance(read := _loaded(study, drivers, None), LoadedStudy):
        raise read.document.error((), "a system has no solver of its own", "Give the study of the mode that has one")
    chosen, (read, question) = chosen_solver(read, solver), with_own_question(read)
    return design_of(read, chosen, question.target, runs, None if out is None else Path(out))
