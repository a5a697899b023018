"""What it means for a study to have no `format` line, and so to be read as format 1."""

from collections.abc import Iterator, Mapping
from typing import Any

from pfa._caveats import Caveat
from pfa._format import listed
from pfa.models._cyclic import Cyclic
from pfa.simulation._problem import Problem
from pfa.study._study import Study

_READ_AS = "The study has no `format` line, so it is read as format 1"


def _skips_first_load(problem: Problem) -> bool:
    model, material = problem.model, problem.material
    if material is None or not isinstance(model, Cyclic):
        return False
    return model.first_load.ultimate_strength != material.strengths[1]


def _drawn_each_trial(problem: Problem, inner: int) -> list[str]:
    """The unknowns whose loop shows in the lives: with inner trials, or where a proof test has a part replaced."""
    names = [name for name, loops in problem.plain_loops.items() if loops != problem.loops.get(name)]
    return names if names and (inner > 1 or "proof_stress" in problem.drivers) else []


def _is_unplaced_mixture(driver: Any) -> bool:
    return isinstance(driver, Mapping) and driver.get("distribution") == "mixture" and "loop" not in driver


def _affected(study: Study) -> dict[str, bool | list[str]]:
    """For each option that can change lives: whether it does in this study, or which drivers it changes."""
    keys, service = study.keys, study.problem
    problems = (service, *service.duties.values())
    tables = (keys.drivers | study.overrides, *keys.duties.values())
    has_lines = service.material is not None and service.material.fitted_lines is not None
    return {
        "full_uncertainty": has_lines and not (keys.material or {}).get("uncertainty"),
        "first_load_without_mean": any(map(_skips_first_load, problems)),
        "many_histories": bool(keys.loads),
        "unknowns_in_outer_loop": [
            name for each in problems for name in _drawn_each_trial(each, keys.simulation.inner)
        ],
        "mixture_branch_varies": [name for table in tables for name in table if _is_unplaced_mixture(table[name])],
    }


def _differences(study: Study) -> Iterator[str]:
    """Each way in which this study would be another in format 2. An option that `_affected` lacks is a KeyError."""
    affected = _affected(study)
    for option, text in study.options.differences().items():
        if found := affected[option]:
            yield text if found is True else text.format(listed(list(dict.fromkeys(found))))


def format_caveats(study: Study) -> list[Caveat]:
    """None for a `study` that states its format. It bars "met" only where the format changes the lives."""
    if "format" in study.keys.model_fields_set:
        return []
    if differences := list(_differences(study)):
        text = (
            f"{_READ_AS}, in which {'; and '.join(differences)}. Make its first line `format = 2`; or `format = 1`, "
            "to keep an old study as it was."
        )
        return [Caveat("no_format", text)]
    if study.document.path is None:  # a program's dictionary, which loses nothing
        return []
    return [Caveat("format_alike", f"{_READ_AS}. Here that changes nothing. Make its first line `format = 2`.")]
