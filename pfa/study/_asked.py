"""What a run is asked: the study's `[risk]`, with its record; and the study with the duties that the record needs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from pfa._errors import InputError
from pfa.io._document import Document
from pfa.results import _question, _store
from pfa.results._levels import Level, levels_for
from pfa.results._question import Question
from pfa.results._risk_keys import RiskKeys
from pfa.risk._kind import CurveKind, kind_of
from pfa.risk._service import Acceptance, Service
from pfa.risk.knots._sampler import FEWEST_EVALUATIONS
from pfa.study._logged_duties import check_grids, with_levels
from pfa.study._machine import Machine
from pfa.study._probe import probed
from pfa.study._study import LoadedStudy, Study

_NEEDS = {
    "service_life": ("mission",),
    "whole_life_limit": ("mission", "risk_limit", "service_life"),
    "fleet_limit": ("mission", "risk_limit"),
}


Held = tuple[Question, dict[str, Any]] | None  # the question in a run's folder


@dataclass(frozen=True)
class Setting:
    """What a question needs to know of a study, or of a system."""

    document: Document
    title: str
    files: list[Path]
    driver_units: Mapping[str, str]
    unit: str
    kind: CurveKind
    duties: Collection[str]

    @classmethod
    def of(cls, study: Any, unit: str, kind: CurveKind, duties: Collection[str]) -> "Setting":
        return cls(study.document, study.title, study.files, study.driver_units, unit, kind, duties)


def _service(study: Setting, risk: RiskKeys) -> Service:
    document, kind, life = study.document, study.kind, risk.service_life or study.kind.service_life
    given = vars(risk) | {"service_life": life}
    for name, needs in _NEEDS.items():
        if getattr(risk, name) and (missing := [each for each in needs if not given[each]]):
            raise document.error(("risk", name), f"{name} needs {missing[0]}", "Give that under [risk] too")
    where, acceptance = ("risk", "service_life"), None
    try:
        _question.check_mission(risk.mission, life)
        if risk.acceptance:
            where = ("risk", "acceptance")
            duty = _question.duty_named(risk.acceptance.duty, study.duties)
            acceptance = Acceptance(duty, risk.acceptance.time, in_model=not kind.adds_damage)
    except InputError as error:
        raise document.error(where, error.problem, error.remedy) from None
    return Service(life, risk.whole_life_limit, risk.fleet_limit, acceptance)


def record_sources(document: Document, risk: RiskKeys, **given: Any) -> dict[str, Any]:
    """The one record, by its kind. `given` has `experience` and `logbook`, and either replaces both of the study's."""
    sources = {name: source for name, source in given.items() if source is not None}
    stated = {name: table for name in given if (table := getattr(risk, name)) is not None}
    sources = sources or {name: document.table(table, ("risk", name)) for name, table in stated.items()}
    if len(sources) > 1:
        raise InputError(*_question.ONE_RECORD)
    return sources


def _with_record(study: Setting, risk: RiskKeys, question: Question, sources: dict[str, Any]) -> Question:
    read = study.unit, risk, study.kind, study.duties
    if "experience" in sources:
        return _question.with_experience(question, sources["experience"], *read)
    if "logbook" in sources:
        return _question.with_logbook(question, sources["logbook"], *read, study.driver_units)
    return question


def as_given(
    study: Setting, risk: RiskKeys, sources: dict[str, Any], folder: Path | None
) -> tuple[Question, tuple[Level, ...], Held]:
    """With its record read, and the levels that this needs. A run that is given no record keeps its folder's."""
    service = _service(study, risk)
    question = _with_record(
        study, risk, Question(risk.assurance, risk.mission, risk.risk_limit, service=service), sources
    )
    if folder:
        paths = [Path(source) for source in sources.values() if isinstance(source, str | PathLike)]
        _store.check_not_inputs(folder, [*study.files, *paths])
    held = _store.held_question(folder) if folder else None
    if folder and held:
        question = _store.with_kept_record(folder, held, question, study.title, study.unit)
    question, test = _question.with_spelt_duties(question, study.duties), service.acceptance
    try:
        levels = levels_for(question.logbook, study.kind.adds_damage, test)
    except InputError as error:
        raise InputError(error.problem, error.remedy, question.source, error.place) from None
    if test:
        test = replace(test, levels=tuple(level.name for level in levels if level.duty == test.duty))
        question = replace(question, service=replace(service, acceptance=test))
    return question, levels, held


def as_weighed(
    question: Question,
    duties: Collection[str],
    levels: tuple[Level, ...],
    kind: CurveKind,
    held: Held,
    direct: bool = True,
) -> Question:
    """With its units under these duties, which include the levels."""
    question = _question.with_duties(question, duties, levels, kind)
    question = _question.with_inspections(question, kind if direct else CurveKind())
    if question.target.sums_duties and not direct:
        problem = "only the direct assessment can add up an acceptance test, or a unit's runs under several duties"
        raise InputError(problem, f"Give it {FEWEST_EVALUATIONS:,} evaluations or more")
    if held:
        _question.warn_of_dropped(held[0], question)
    return question


def with_question(
    loaded: LoadedStudy, risk: RiskKeys, sources: dict[str, Any], folder: Path | None
) -> tuple[LoadedStudy, Question]:
    """With the duties that its record adds. `risk` has the run's budget of evaluations."""
    kind = kind_of(loaded.problem.model)
    setting = Setting.of(loaded, loaded.problem.model.unit, kind, loaded.problem.duties)
    question, levels, held = as_given(setting, risk, sources, folder)
    loaded = with_levels(loaded, levels, kind.adds_damage, question.service.acceptance)
    direct = (risk.evaluations or 0) >= FEWEST_EVALUATIONS
    return loaded, as_weighed(question, loaded.problem.duties, levels, kind, held, direct)


def with_own_question(loaded: LoadedStudy) -> tuple[LoadedStudy, Question]:
    """The study's own `[risk]`, for a command that needs to know only where a solver's runs should go."""
    risk = loaded.keys.risk.model_copy(update={"evaluations": FEWEST_EVALUATIONS})
    return with_question(loaded, risk, record_sources(loaded.document, risk, experience=None, logbook=None), None)


def ready(loaded: LoadedStudy, question: Question, machine: Machine, strictness: float = 1.0) -> Study:
    """To run. Any solver's runs are made first, to its tolerance over the `strictness`."""
    if loaded.solvers:
        from pfa.study.solvers._learning import with_solvers

        loaded = with_solvers(loaded, question.target, machine, strictness)
    study = probed(loaded)
    check_grids(study)
    if machine.folder:  # a user's function may have read more files
        _store.check_not_inputs(machine.folder, study.files)
    return study


def ready_to_rank(loaded: LoadedStudy, machine: Machine) -> Study:
    return ready(loaded, with_own_question(loaded)[1], machine) if loaded.solvers else probed(loaded)
