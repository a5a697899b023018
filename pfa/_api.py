"""The functions that `pfa` offers. The command line calls the same ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pfa._errors import InputError, shorten
from pfa._format import number
from pfa.io._write import check_folder, csv_text, write_files
from pfa.risk import _plan, _sensitivity
from pfa.risk._assess import Risk
from pfa.risk._sensitivity import Ranking
from pfa.study import _run, _schema, _store
from pfa.study._result import Question, Result, need_prior, with_experience
from pfa.study._study import Source, load_study, overridden

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FilePath = str | PathLike[str]
Stored = Result | FilePath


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
    machine = _run.Machine(workers, scheduler, _folder(out), progress)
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
    machine = _run.Machine(workers, scheduler, _folder(out), progress)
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


def load(folder: FilePath) -> Result:
    """The result that `run` or `save` wrote to a folder."""
    return _store.load(Path(folder))


def figures(result: Stored) -> "dict[str, Figure]":
    """The report's figures, by name: failure, fit, material, ranking and drivers, where there is one."""
    from pfa.report._figures import all_figures

    return all_figures(_loaded(result))


def _loaded(result: Stored) -> Result:
    return result if isinstance(result, Result) else load(result)


def _asked(result: Result, **given: Any) -> _schema.Risk:
    question = result._question
    stored = _schema.Risk(assurance=question.assurance, mission=question.mission, risk_limit=question.risk_limit)
    return overridden(stored, **given)


def update(
    result: Stored,
    experience: FilePath,
    *,
    mission: float | None = None,
    risk_limit: float | None = None,
    assurance: float | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Result:
    """The result with this experience, which is the whole record, applied to its prior. Nothing is written."""
    result = _loaded(result)
    asked = _asked(result, mission=mission, risk_limit=risk_limit, assurance=assurance, decimal=decimal, sheet=sheet)
    question = Question(asked.assurance, asked.mission, asked.risk_limit)
    question = with_experience(question, Path(experience), result.unit, asked.options)
    need_prior(result, "update")
    return replace(result, _question=question)


@dataclass(frozen=True)
class Plan:
    """What a risk limit allows at an assurance level, and the tests that would reach a longer life."""

    unit: str
    risk_limit: float
    assurance: float
    service_life: float
    service_life_low: float  # the 95% bootstrap interval
    service_life_high: float
    tests: _plan.Tests | None
    warnings: tuple[str, ...]


def _positive(name: str, value: Any, zero: bool = False) -> float:
    if isinstance(value, bool | str) or not (0 if zero else 1e-40) <= value <= 1e40:
        raise InputError(
            f"the option {name}: the value is {shorten(value)}",
            f"Expected {'zero or more' if zero else 'a positive number'}",
        )
    return float(value)


def plan(
    result: Stored,
    *,
    risk_limit: float | None = None,
    assurance: float | None = None,
    life: float | None = None,
    test_length: float | None = None,
) -> Plan:
    """From the result and any experience in it. The limit is by default the study's, or else 0.001.

    With `life` or `test_length`, also the failure-free tests that bring the risk over that life down
    to the limit. `life` is by default the mission, and `test_length` the life.
    """
    result = _loaded(result)
    asked = _asked(result, risk_limit=risk_limit, assurance=assurance)
    limit = asked.risk_limit or 1e-3
    need_prior(result, "plan from")
    belief = result._belief(assurance=asked.assurance)
    allowed = belief.life(limit)
    if allowed.assured is None or allowed.low is None or allowed.high is None:
        raise InputError(
            f"the fit supports no assured life at a risk of {limit:g}: its range ends "
            f"at {number(belief.top)} {result.unit}, "
            "or the simulation contradicts it there",
            "Give a lower risk limit, or run again with another tail_share under [risk]",
        )
    tests, warnings = None, [*result._record.run_warnings, *belief.warnings(result.unit, None)]
    if allowed.extrapolated:
        warnings.append(
            f"A risk of {limit:g} is rarer than the simulation reaches, so the life is extrapolated. Check "
            "it with --method tail."
        )
    if life is not None or test_length is not None:
        if life is None and asked.mission is None:
            raise InputError("the tests have no target", "Give the life to reach, with --life")
        target = _positive("life", asked.mission if life is None else life)
        tests = _plan.tests_needed(
            belief, limit, target, _positive("test length", target if test_length is None else test_length)
        )
        if tests.credited_length < tests.length:
            warnings.append(
                f"The tests run beyond the fitted range; each is credited with {number(belief.top)} {result.unit} only."
            )
    return Plan(result.unit, limit, asked.assurance, allowed.assured, allowed.low, allowed.high, tests, tuple(warnings))


def planned_experience(result: Result, tests: _plan.Tests) -> str:
    """An experience file of the record so far and the planned tests."""
    rows = [(unit.name, unit.time, "yes" if unit.failed else "no") for unit in result._question.experience]
    taken = {name.casefold() for name, *_ in rows}
    names = [name for i in range(tests.needed + len(rows)) if (name := f"planned-{i + 1}") not in taken]
    return csv_text(["unit", "time", "failed"], rows + [(name, tests.length, "no") for name in names[: tests.needed]])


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
    loaded = [_loaded(each) for each in results]
    for name, values in (("mission", missions), ("age", ages)):
        if values is not None and len(values) != len(loaded):
            raise InputError(
                f"there are {len(loaded)} modes and {len(values)} values of {name}",
                f"Give one --{name} for each, in order",
            )
    levels = {_asked(result, assurance=assurance).assurance for result in loaded}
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
        belief, age = result._belief(assurance=level), _positive("age", ages[i], zero=True) if ages is not None else 0.0
        modes.append((belief, _positive("mission", mission), age))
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
