"""The public functions that join a study or a result to its report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pfa.io._study_file import Source, overridden
from pfa.io._write import check_folder, write_files
from pfa.results import _store
from pfa.results._result import Question, Result, with_experience
from pfa.risk import _sensitivity
from pfa.risk._sensitivity import Ranking
from pfa.study import _run
from pfa.study._study import load_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure
from pfa._types import FilePath
from pfa.results._arguments import Stored, opened
from pfa.results._store import load
from pfa.study._machine import Machine


def _folder(out: FilePath | None) -> Path | None:
    if out is not None:
        check_folder(Path(out))
    return None if out is None else Path(out)


def run(
    study: Source,
    *,
    out: FilePath | None = None,
    trials: int | None = None,
    seed: int | None = None,
    method: str | None = None,
    probabilities: Sequence[float] | None = None,
    experience: FilePath | None = None,
    drivers: Mapping[str, Any] | None = None,
    model: Callable[..., Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Run a study: a TOML file, its folder, or a dictionary with the same keys.

    With `out`, the results are saved there, and an interrupted run resumes. `drivers` replaces the
    study's own, so a number pins one. `model` is the function of a study of kind "python".
    `scheduler` is a dask address or client. `progress` is called with the evaluations done and in all.
    """
    machine = Machine(workers, scheduler, _folder(out), progress)
    loaded = load_study(study, drivers, model)
    settings = overridden(loaded.keys.simulation, trials=trials, seed=seed, method=method, probabilities=probabilities)
    _run.probabilities_for(loaded, settings)
    risk, ranks = loaded.keys.risk, loaded.keys.sensitivity
    question = Question(risk.assurance, risk.mission, risk.risk_limit)
    inputs = loaded.files
    if experience is not None or risk.experience:
        path = (
            Path(experience)
            if experience is not None
            else loaded.document.file(risk.experience or "", ("risk", "experience"))
        )
        question = with_experience(question, path, loaded.problem.model.unit, risk.options)
        inputs = [*inputs, path]
    if machine.folder:
        _store.check_not_inputs(machine.folder, inputs)
        _store.warn_of_dropped_experience(machine.folder, question)
    total = settings.trials + (
        _sensitivity.evaluations(loaded.problem, ranks.trials, ranks.probability) if ranks.run else 0
    )
    with machine.executor(loaded, "run", settings.model_dump(), total) as executor:
        result = _run.simulate(loaded, settings, question, executor)
        if ranks.run:
            result = replace(
                result, ranking=_sensitivity.rank_drivers(executor, settings.seed, ranks.trials, ranks.probability)
            )
        if machine.folder:
            result = replace(result, ranking=result.ranking or _store.stored_ranking(machine.folder, loaded.identity))
            save(result, machine.folder)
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
    """Rank a study's drivers. The arguments are those of `run`.

    If `out` holds a result of the same inputs, its report gains the ranking.
    """
    machine = Machine(workers, scheduler, _folder(out), progress)
    loaded = load_study(study, drivers, model)
    settings = overridden(loaded.keys.sensitivity, trials=trials, probability=probability)
    seed = overridden(loaded.keys.simulation, seed=seed).seed
    if machine.folder:
        _store.check_not_inputs(machine.folder, loaded.files)
    total = _sensitivity.evaluations(loaded.problem, settings.trials, settings.probability)
    with machine.executor(loaded, "sensitivity", [settings.model_dump(), seed], total) as executor:
        ranking = _sensitivity.rank_drivers(executor, seed, settings.trials, settings.probability)
        ranking = replace(ranking, warnings=(*loaded.warnings, *ranking.warnings))
        if folder := machine.folder:
            files = _store.ranking_files(ranking, _run.provenance(loaded, seed))
            if (folder / "result.json").exists():
                stored = load(folder)
                same = stored.provenance.get("study") == loaded.identity
                files |= _pages(replace(stored, ranking=ranking if same else None))
            write_files({folder / name: content for name, content in files.items()})
    return ranking


def _pages(result: Result) -> dict[str, Any]:
    from pfa.report._page import page

    return {"report.html": page(result), "result.json": _store.result_json(result)}


def save(result: Result, out: FilePath) -> None:
    """Write result.json, lives.csv and report.html, and the ranking if there is one: all of them or none."""
    folder, files = Path(out), _pages(result)
    if not (isinstance(result._lives, Path) and result._lives.parent.resolve() == folder.resolve()):
        files["lives.csv"] = _store.lives_csv(result)
    if result.ranking and result.ranking != _store.stored_ranking(folder, result.provenance["study"]):
        files |= _store.ranking_files(result.ranking, result._record.provenance | {"seed": result.ranking.seed})
    write_files({folder / name: content for name, content in files.items()})


def figures(result: Stored) -> "dict[str, Figure]":
    """The report's figures, by name: failure, fit, material, ranking and drivers, where there is one."""
    from pfa.report._figures import all_figures

    return all_figures(opened(result))
