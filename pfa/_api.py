"""The public functions that take a study to its result and its report."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Unpack

from pfa._errors import InputError
from pfa._types import FilePath
from pfa.io._options import TableKeywords, describes_table_keywords
from pfa.io._study_file import Source, overridden
from pfa.io._write import locked, write_files
from pfa.report._output import all_files, out_folder, write_result
from pfa.results import _store
from pfa.results._result import Result
from pfa.results._store import load
from pfa.risk import _sensitivity
from pfa.risk._sensitivity import Ranking
from pfa.risk._twice import BUDGETS, JOINT_BUDGETS
from pfa.study import _run
from pfa.study._asked import asked, record_sources
from pfa.study._direct import announce_if_slow
from pfa.study._machine import Machine
from pfa.study._missing_format import format_caveats
from pfa.study._probe import probed
from pfa.study._study import load_study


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
    read = load_study(study, drivers, model)
    settings = overridden(read.keys.simulation, trials=trials, seed=seed, method=method, probabilities=probabilities)
    _run.probabilities_for(read, settings)
    risk, ranks = overridden(read.keys.risk, evaluations=evaluations, **table), read.keys.sensitivity
    sources = record_sources(read, risk, experience=experience, logbook=logbook)
    if table and not sources:
        raise InputError(
            f"the option {next(iter(table))} is for reading a record, and there is none", "Give --experience"
        )
    budget = 10 * settings.trials if risk.evaluations is None else risk.evaluations
    with locked(machine.folder) if machine.folder else nullcontext():
        loaded, question = asked(read, overridden(risk, evaluations=budget), sources, machine.folder)
        duties = len(loaded.problem.duties)
        direct = (BUDGETS + JOINT_BUDGETS * bool(duties or risk.acceptance)) * budget * (1 + duties)
        ranked = _sensitivity.evaluations(loaded.problem, ranks.trials, ranks.probability) if ranks.run else 0
        total = settings.trials + direct + ranked
        with machine.executor(loaded, "run", [settings, risk, question], total) as executor:
            announce_if_slow(loaded, total - direct // 2, executor.backend.width())
            result = _run.simulate(loaded, settings, budget, question, executor)
            executor.skip_to(settings.trials + direct)
            if ranks.run:
                ranking = _sensitivity.rank_drivers(executor, settings.seed, ranks.trials, ranks.probability)
                result = replace(result, ranking=ranking)
            if machine.folder:
                result = replace(
                    result, ranking=result.ranking or _store.stored_ranking(machine.folder, loaded.identity)
                )
                write_result(result, machine.folder)
    return result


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
    loaded = probed(load_study(study, drivers, model))
    settings = overridden(loaded.keys.sensitivity, trials=trials, probability=probability)
    seed = overridden(loaded.keys.simulation, seed=seed).seed
    if machine.folder:
        _store.check_not_inputs(machine.folder, loaded.files)
    total = _sensitivity.evaluations(loaded.problem, settings.trials, settings.probability)
    warnings = (*loaded.warnings, *(caveat.text for caveat in format_caveats(loaded)))
    with machine.executor(loaded, "sensitivity", [settings, seed], total) as executor:
        folder = machine.folder
        stored = load(folder) if folder and _store.held_question(folder) else None  # refused before any work
        ranking = _sensitivity.rank_drivers(executor, seed, settings.trials, settings.probability)
        ranking = replace(ranking, warnings=(*warnings, *ranking.warnings))
        if folder:
            files: dict[str, str | bytes] = {}
            files |= _store.ranking_files(ranking, _run.provenance(loaded, seed) | executor.backend.provenance())
            if stored:
                same = stored.provenance.get("study") == loaded.identity
                files |= all_files(replace(stored, ranking=ranking if same else None))
            write_files({folder / name: content for name, content in files.items()})
    return ranking
