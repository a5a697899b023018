"""What a run is asked: the study's `[risk]`, with its record; and the study with the duties that the record needs."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from pfa._errors import InputError
from pfa.results import _question, _store
from pfa.results._levels import levels_for
from pfa.results._question import Question
from pfa.results._risk_keys import RiskKeys
from pfa.risk._kind import CurveKind, kind_of
from pfa.risk._service import Acceptance, Service
from pfa.risk.knots._sampler import FEWEST_EVALUATIONS
from pfa.study._logged_duties import check_grids, with_levels
from pfa.study._probe import probed
from pfa.study._study import LoadedStudy, Study

_NEEDS = {
    "service_life": ("mission",),
    "whole_life_limit": ("mission", "risk_limit", "service_life"),
    "fleet_limit": ("mission", "risk_limit"),
}


def _service(study: LoadedStudy, risk: RiskKeys, kind: CurveKind) -> Service:
    document, life = study.document, risk.service_life or kind.service_life
    given = vars(risk) | {"service_life": life}
    for name, needs in _NEEDS.items():
        if getattr(risk, name) and (missing := [each for each in needs if not given[each]]):
            raise document.error(("risk", name), f"{name} needs {missing[0]}", "Give that under [risk] too")
    where, acceptance = ("risk", "service_life"), None
    try:
        _question.check_mission(risk.mission, life)
        if risk.acceptance:
            where = ("risk", "acceptance")
            duty = _question.duty_named(risk.acceptance.duty, study.problem.duties)
            acceptance = Acceptance(duty, risk.acceptance.time, in_model=not kind.adds_damage)
    except InputError as error:
        raise document.error(where, error.problem, error.remedy) from None
    return Service(life, risk.whole_life_limit, risk.fleet_limit, acceptance)


def record_sources(study: LoadedStudy, risk: RiskKeys, **given: Any) -> dict[str, Any]:
    """The one record, by its kind. `given` has `experience` and `logbook`, and either replaces both of the study's."""
    sources = {name: source for name, source in given.items() if source is not None}
    stated = {name: table for name in given if (table := getattr(risk, name)) is not None}
    sources = sources or {name: study.document.table(table, ("risk", name)) for name, table in stated.items()}
    if len(sources) > 1:
        raise InputError(*_question.ONE_RECORD)
    return sources


def _with_record(study: LoadedStudy, risk: RiskKeys, question: Question, sources: dict[str, Any]) -> Question:
    unit, kind = study.problem.model.unit, kind_of(study.problem.model)
    if "experience" in sources:
        return _question.with_experience(question, sources["experience"], unit, risk, kind, study.problem.duties)
    if "logbook" in sources:
        drivers = {name: study.units.get(spec.unit, spec.unit) for name, spec in study.problem.inputs.items()}
        return _question.with_logbook(question, sources["logbook"], unit, risk, kind, study.problem.duties, drivers)
    return question


def asked(loaded: LoadedStudy, risk: RiskKeys, sources: dict[str, Any], folder: Path | None) -> tuple[Study, Question]:
    """`risk` has the run's budget of evaluations. A run that is given no record keeps any that its folder has."""
    kind = kind_of(loaded.problem.model)
    service = _service(loaded, risk, kind)
    question = Question(risk.assurance, risk.mission, risk.risk_limit, service=service)
    question = _with_record(loaded, risk, question, sources)
    if folder:
        paths = [Path(source) for source in sources.values() if isinstance(source, str | PathLike)]
        _store.check_not_inputs(folder, [*loaded.files, *paths])
    held = _store.held_question(folder) if folder else None
    if folder and held:
        question = _store.with_kept_record(folder, held, question, loaded.title, loaded.problem.model.unit)

    question, test = _question.with_spelt_duties(question, loaded.problem.duties), service.acceptance
    try:
        levels = levels_for(question.logbook, kind.adds_damage, test)
    except InputError as error:
        raise InputError(error.problem, error.remedy, question.source, error.place) from None
    study = probed(with_levels(loaded, levels, kind.adds_damage, test))
    check_grids(study)
    if folder:  # a user's function may have read more files
        _store.check_not_inputs(folder, study.files)
    if test:
        test = replace(test, levels=tuple(level.name for level in levels if level.duty == test.duty))
        question = replace(question, service=replace(service, acceptance=test))

    direct = (risk.evaluations or 0) >= FEWEST_EVALUATIONS
    question = _question.with_duties(question, study.problem.duties, levels, kind)
    question = _question.with_inspections(question, kind if direct else CurveKind())
    if question.target.sums_duties and not direct:
        problem = "only the direct assessment can add up an acceptance test, or a unit's runs under several duties"
        raise InputError(problem, f"Give it {FEWEST_EVALUATIONS:,} evaluations or more")
    if held:
        _question.warn_of_dropped(held[0], question)
    return study, question
