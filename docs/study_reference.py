"""Write docs/study-file.md from the schema: `python -m docs.study_reference`. A test compares the two."""

import inspect
import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Literal, get_args, get_origin

from pfa._types import Input
from pfa.io._document import Section, TableSource
from pfa.materials import _keys as _material
from pfa.mesh import _keys as _mesh
from pfa.results._risk_keys import AcceptanceKeys, RiskKeys
from pfa.results._waivers import WaiverKeys
from pfa.study import _derived, _driver_keys, _schema
from pfa.study.models import _tube_loads as _loads
from pfa.study.models._crack import FactorKeys
from pfa.study.models._crack_inspections import DetectionKeys, InspectionKeys
from pfa.study.models._crack_rates import RateKeys
from pfa.study.models._kinds import MODELS
from pfa.study.models._loading import LoadingKeys, PartLoadingKeys
from pfa.study.models._system import ModeKeys
from pfa.study.solvers._keys import SolverKeys

PATH = Path(__file__).with_name("study-file.md")
INTRODUCTION = """# The study file

A study is a TOML file; `pfa example` has one for each model. File names in it start from its own folder. This page is
written from the schema by `python -m docs.study_reference`. A key with no default is required.
"""
DRIVERS = """## Drivers

Under `[drivers]`, each of the model's drivers is a number, which pins it, a [formula or a solver's
output](#formulas-and-solvers), or a distribution:

    speed = { distribution = "normal", mean = 37592, sd = 507 }

A driver is [unknown, or varies](readiness-study.md#unknown-or-varies), as its `loop` or its model's table says.
Any parameter may be a distribution, and is then an unknown, as in
`mean = { distribution = "log_uniform", low = 1e4, high = 1e6 }`. A pair, `[first, second]`, is an unknown that is
uniform between the two. Drivers that
name the same `fraction` share one such draw for all their pairs; that name may be given a
number or a distribution like any driver's. A distribution may leave a driver's valid range with a probability of
1e-9 at most. Tails are followed to a probability of 1e-15; to about 1e-12 for one that SciPy cannot invert directly.
"""
CORRELATIONS = """### Correlations

    [[correlations]]
    drivers = ["load", "temperature"]
    rank = 0.6

Each driver keeps its own distribution, and a Normal copula joins them. That makes their extremes less tied than their
middles: where two loads peak together, a rank of 1 is the safe case to compare. Both must be unknowns, or both vary.
Where a parameter is a pair, the correlation holds for each of its values. A pinned driver drops out, and the others are
not conditioned on it. Under a duty, what varies keeps its correlations; an unknown that the duty replaces is
independent, and the others keep their values in service. [The ranking](driver-ranking.md) takes a group as one.
"""


def _choices(annotation: object) -> list[object]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _keys(section: type[Section], without: Collection[str] = ()) -> str:
    lines = [
        " ".join((inspect.getdoc(section) or "").split()).rstrip(".") + ".",
        "",
        "| Key | Default | Meaning |",
        "| --- | --- | --- |",
    ]
    for name, field in section.model_fields.items():
        if name not in without:
            plain = isinstance(field.default, str | int | float)
            default = "" if field.is_required() else f"`{json.dumps(field.default)}`" if plain else "optional"
            choices = " or ".join(f"`{json.dumps(choice)}`" for choice in _choices(field.annotation))
            lines.append(f"| `{name}` | {default} | {field.description}{f' ({choices})' if choices else ''} |")
    return "\n".join(lines) + "\n"


def _drivers(inputs: Mapping[str, Input]) -> str:
    lines = ["| Driver | Default | Unit | Is | Meaning |", "| --- " * 5 + "|"]
    for name, spec in inputs.items():
        default, loop = "" if spec.default is None else spec.default, "unknown" if spec.unknown else "varies"
        lines.append(f"| `{name}` | {default} | {spec.unit} | {loop} | {spec.description} |")
    return "\n".join(lines) + "\n"


def reference() -> str:
    risk = (RiskKeys, AcceptanceKeys, WaiverKeys)
    general = (_schema.StudyFile, _schema.UnitKeys, _schema.Simulation, *risk, _schema.Sensitivity)
    parts = [INTRODUCTION, "## General\n", *map(_keys, general), DRIVERS, _keys(_driver_keys.Common)]
    parts.append(_keys(_driver_keys.Bounded, _driver_keys.Common.model_fields))
    for keys in dict.fromkeys([*_driver_keys.DISTRIBUTIONS.values(), _driver_keys.Scipy]):
        general = _driver_keys.Bounded if issubclass(keys, _driver_keys.Bounded) else _driver_keys.Common
        parts.append(_keys(keys, {*general.model_fields, *TableSource.model_fields}))
    parts += ["### Formulas and solvers\n", _keys(_derived.FormulaKeys), _keys(_derived.OutputKeys)]
    parts.append(_keys(SolverKeys, TableSource.model_fields))
    parts += [CORRELATIONS, _keys(_schema.CorrelationKeys)]
    parts.append("## Models\n")
    for kind, keys in MODELS.items():
        parts += [f"### {kind.replace('_', ' ').capitalize()}\n", _keys(keys)]
        parts += [_drivers(keys.inputs())] * bool(keys.inputs())
    parts += ["## A system's modes\n", _keys(ModeKeys)]
    parts += ["## A part's loading\n", _keys(LoadingKeys), _keys(PartLoadingKeys, LoadingKeys.model_fields)]
    parts += ["## A part's mesh\n", _keys(_mesh.MeshKeys, TableSource.model_fields)]
    parts += map(_keys, (_mesh.PlaneKeys, _mesh.SteadyKeys, _mesh.RegionKeys))
    parts += ["## A crack's inspections and tables\n", _keys(InspectionKeys)]
    parts += [_keys(keys, TableSource.model_fields) for keys in (DetectionKeys, RateKeys, FactorKeys)]
    shared = {*_material.PriorKeys.model_fields, *_material.SetKeys.model_fields}
    parts += [
        "## Material\n",
        _keys(_material.MaterialKeys, shared),
        _keys(_material.SetKeys),
        _keys(_material.PriorKeys),
    ]
    parts += [_keys(keys, shared) for keys in (_material.RegionKeys, _material.Related)]
    parts += map(_keys, (_material.HeatKeys, _material.Tensile, _material.CurveKeys))
    parts += [
        "## Loads\n",
        _keys(_loads.HistoriesKeys),
        _keys(_loads.LoadKeys, _loads.Forces.model_fields),
        _keys(_loads.Forces),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    PATH.write_text(reference(), encoding="utf-8")
