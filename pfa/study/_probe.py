"""Probing a loaded study: the checks that only evaluating its model can make. Any compiling happens here, once."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pfa._caveats import Caveat
from pfa.io._reading import gathering
from pfa.io._study_file import digest
from pfa.io._text import recording
from pfa.models._custom import Custom
from pfa.simulation._problem import Problem
from pfa.study._checks import check_pure, idle_drivers
from pfa.study._sites import make_site_tables
from pfa.study._study import LoadedStudy, Study, errors_placed, named_hashes

_HASHED_TRIALS = 256  # enough to show most changes in a function, at little cost


def settled(study: LoadedStudy) -> tuple[Problem, list[Caveat]]:
    """A model that must first see its drivers is finished in service, and then serves every duty."""
    problem = study.problem
    if study.built.settle is None:
        return problem, []
    model, caveats = study.built.settle(replace(problem.site, symmetry=problem.symmetry))
    duties = {name: replace(duty, model=model) for name, duty in problem.duties.items()}
    return replace(problem, model=model, duties=duties), caveats


def _try_out(problem: Problem) -> None:
    make_site_tables(problem)
    if isinstance(problem.model, Custom):
        check_pure(problem)
    problem.probe()


def _function_hash(function: Callable[..., Any], problem: Problem) -> str:
    # A live function's closure and globals show only in what it returns.
    behaviour = problem.evaluate(problem.draw(0, 0, 0, _HASHED_TRIALS)).outcome.log_life.tolist()
    if (code := getattr(function, "__code__", None)) is None:
        return digest([behaviour, None])
    constants = [constant for constant in code.co_consts if not hasattr(constant, "co_code")]
    return digest([behaviour, [code.co_code, code.co_names, constants]])


def probed(study: LoadedStudy) -> Study:
    """The study, ready to run. A model that fails a check is refused."""
    document, function = study.document, study.function
    # A user's function may read tables of its own through pfa, and they are inputs too.
    with recording() as files, gathering() as tables, errors_placed(document):
        problem, settling = settled(study)
        _try_out(problem)
        checks = study.built.checks(problem)
        checked = checks.caveats()
        for name, duty in problem.duties.items():
            _try_out(duty)
            study.built_duties[name].checks(duty).caveats()  # it may refuse; only the service is warned of
        idle = idle_drivers(problem, study.given_drivers)
        extrapolated = checks.extrapolations()
        stand_ins = {} if document.path else {"(the study, as a dictionary)": digest(document.data)}
        if function is not None:
            stand_ins[f"(the function {getattr(function, '__name__', 'passed')})"] = _function_hash(function, problem)
    loaded = replace(
        study,
        problem=problem,
        model_caveats=(*extrapolated, *study.model_caveats, *settling, *checked),
        driver_caveats=(*study.driver_caveats, *idle),
        data_caveats=(*study.data_caveats, *(Caveat("table", text) for text in tables.warnings)),
        readings=tuple(dict.fromkeys((*study.readings, *tables.readings))),
        hashes=study.hashes | named_hashes(files, document.folder) | stand_ins,
    )
    return Study(**vars(loaded), checks=checks)
