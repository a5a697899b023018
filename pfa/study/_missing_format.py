"""What it means for a study to have no `format` line, and so to be read as format 1."""

from collections.abc import Iterator, Mapping
from typing import Any

from pfa._caveats import Caveat
from pfa._format import listed
from pfa.materials._kinds import strengths_of
from pfa.materials._material import FittedMaterial
from pfa.models._cyclic import Cyclic
from pfa.simulation._problem import Problem
from pfa.study._study import Study

_READ_AS = "The study has no `format` line, so it is read as format 1"


def _skips_first_load(problem: Problem) -> bool:
    model, ultimate = problem.model, strengths_of(problem.material)[1]
    return isinstance(model, Cyclic) and model.first_load.ultimate_strength != ultimate


def _drawn_each_trial(problem: Problem, inner: int) -> list[str]:
    """The unknowns whose loop shows in the lives: with inner trials, or where a proof test has a part replaced."""
    names = [name for name, loops in problem.plain_loops.items() if loops != problem.loops.get(name)]
    return names if names and (inner > 1 or "proof_stress" in problem.drivers) else []


def _is_unplaced_mixture(driver: Any) -> bool:
    return isinstance(driver, Mapping) and driver.get("distribution") == "mixture" and "loop" not in driver


def _differences(study: Study) -> Iterator[str]:
    """Each way in which this study would be another in format 2. Whatever depends on the format must be here."""
    keys, service = study.keys, study.problem
    problems = (service, *service.duties.values())
    if isinstance(service.material, FittedMaterial) and not (keys.material or {}).get("uncertainty"):
        yield "the S/N curve's level and scatter are taken as known, and only its slope as unknown"
    if any(map(_skips_first_load, problems)):
        yield "a part with no mean stress never breaks on its first load, even past its ultimate strength"
    if keys.loads:
        yield "a generated load history is one sample, whose luck is left out, and all is in double precision"
    drawn = {name: None for problem in problems for name in _drawn_each_trial(problem, keys.simulation.inner)}
    if drawn:
        yield f"an unknown with no `loop` is drawn anew for every trial ({listed(list(drawn))})"
    tables = (keys.drivers | study.overrides, *keys.duties.values())
    if mixtures := {name: None for table in tables for name, driver in table.items() if _is_unplaced_mixture(driver)}:
        yield f"a mixture with no `loop` has its branch as an unknown ({listed(list(mixtures))})"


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
