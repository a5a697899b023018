"""Reading a loading that multiplies a mesh's solved cases, for a study and for `pfa damage --mesh` alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pfa._errors import InputError, shorten
from pfa.fatigue._counted import Counted
from pfa.fatigue._loading import CountingKeys
from pfa.fatigue._mesh_loading import Channels, OneCase, multiplied
from pfa.io import _units
from pfa.io._held import Origin
from pfa.loads._channels_file import read_loads
from pfa.mesh._read import Solved


def _solved_at(value: Any, name: str = "") -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 1e-30 < abs(value) < 1e30:
        raise InputError(
            f"solved_at is {shorten(value)}{name and f' for {name}'}",
            "Give the load that was solved, as a bare number in the loading's unit",
        )
    return float(value)


def _check_multiples(what: str, unit: str, given: bool) -> None:
    if not (given or _units.is_blank(unit)):
        remedy = f"Give solved_at (or --solved-at): the load, in {unit}, at which the case was solved"
        raise InputError(f"{what} is in {unit}, and not in multiples of the solved load", remedy)


def check_counting(keys: CountingKeys) -> None:
    if unused := keys.model_fields_set & {"modulus", "stress_per_unit", "unit_stresses"}:
        raise InputError(f"on a mesh, {min(unused)} has no use", "Give case and solved_at in its place")
    if keys.reduction == "critical-plane":
        raise InputError("a critical plane is not sought over a mesh", 'Give reduction = "von-mises-amplitude"')


def one_case(solved: Solved, counted: Counted, case: Any, solved_at: Any, slope: float) -> OneCase:
    """`counted` is in its table's own unit."""
    if isinstance(case, Mapping):
        raise InputError("only channels have a case for each", "Give one case")
    _check_multiples("the loading", counted.unit, solved_at is not None)
    factor = 1.0 if solved_at is None else 1 / _solved_at(solved_at)
    return OneCase(multiplied(counted, factor), [solved.stress(solved.name_of(case))], slope)


def channels(
    solved: Solved, source: Origin, keys: CountingKeys, case: Any, solved_at: Any, slope: float, unit: str
) -> Channels:
    if not (isinstance(case, Mapping) and case):
        raise InputError("on a mesh, each channel needs its case", "Give case = { HEADING = CASE, ... }")
    if not isinstance(solved_at := solved_at or {}, Mapping) or solved_at.keys() - case.keys():
        raise InputError(f"solved_at is {shorten(solved_at)}", "Give it for each channel: { HEADING = LOAD, ... }")
    names = [solved.name_of(each) for each in case.values()]
    if len(names) > 1 and any(solved.mesh.cases[name].only_size for name in names):
        raise InputError("von Mises's or principal stresses cannot be superposed", "Export all six components")
    loads, units = read_loads(source, list(case), keys.options)
    for name, own in zip(case, units, strict=True):
        _check_multiples(f"the channel '{name}'", own, name in solved_at)
    multiples = np.array(
        [load / _solved_at(solved_at.get(name, 1), name) for name, load in zip(case, loads, strict=True)]
    )
    return Channels(multiples, [solved.stress(name) for name in names], slope, keys.reduction, unit)
