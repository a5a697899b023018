"""A study, read and checked: the problem to sample, and the settings to run it with."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pfa._errors import InputError, ModelError, shorten
from pfa.io._text import recording
from pfa.materials._material import Material
from pfa.models._custom import Custom
from pfa.simulation._problem import Problem
from pfa.study import _models, _tube_models
from pfa.study._document import Document, Section
from pfa.study._drivers import read_drivers
from pfa.study._material import MaterialKeys, build_material
from pfa.study._schema import FORMAT, StudyFile

MODELS: dict[str, type[_models.ModelKeys]] = {
    "duct": _tube_models.DuctKeys,
    "heat_exchanger": _tube_models.HeatExchangerKeys,
    "disk": _models.DiskKeys,
    "cyclic": _models.CyclicKeys,
    "mission": _models.MissionKeys,
    "energy": _models.EnergyKeys,
    "python": _models.PythonKeys,
}
Source = str | PathLike[str] | Mapping[str, Any]
S = TypeVar("S", bound=Section)


@dataclass(frozen=True)
class Study:
    document: Document
    keys: StudyFile
    problem: Problem
    units: dict[str, str]
    material_unit: str
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    hashes: dict[str, str]  # of every input
    overrides: dict[str, Any]
    hashable: bool  # False if the model is a live function, whose state no hash can cover

    @property
    def files(self) -> list[Path]:
        return [self.document.folder / name for name in self.hashes]

    @property
    def identity(self) -> str:
        """Equal for two studies of the same inputs."""
        return digest([list(self.hashes.values()), self.overrides])


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def _plain(value: Any) -> Any:
    """What a script passes, as TOML would have given it."""
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PathLike) else value


def overridden(section: S, **values: Any) -> S:
    """A table with the options that were given, checked as the file's keys are."""
    given = _plain({name: value for name, value in values.items() if value is not None})
    try:
        return Document({}).check(type(section), section.model_dump(exclude_unset=True) | given)
    except InputError as error:
        option = error.place.removeprefix("key ").split("[")[0]
        raise InputError(f"the option {option}: {error.problem}", error.remedy) from None


def open_document(source: Source) -> Document:
    if isinstance(source, Mapping):
        data = _plain(source)
        return Document(data, None, json.dumps(data, indent=1, default=str))
    path = Path(source)
    if path.suffix.lower() in (".xlsx", ".csv"):
        raise InputError(
            "this is a table, not a study", "Start a study with `pfa example bracket`, and name it there", path
        )
    document = Document.read(path / "study.toml" if path.is_dir() else path)
    if type(version := document.data.get("format")) is int and version > FORMAT:
        raise document.error(
            ("format",), f"the study is of format {version}, and this pfa reads {FORMAT}", "Upgrade pfa"
        )
    return document


def study_material(document: Document, keys: StudyFile) -> tuple[Material | None, str]:
    """The material, and the unit of its stress or strain."""
    if keys.material is None:
        return None, ""
    table = document.check(MaterialKeys, keys.material, ("material",))
    unit = _models.Context(document, keys, {}, None, None).unit(table.kind)
    return build_material(document, table, unit), unit


def _check_pure(problem: Problem) -> None:
    """A function whose life for one trial depends on the others, or on chance, would be quietly wrong."""
    units = problem.draw(0, 0, 0, 8)
    together = problem.evaluate(units).outcome.log_life
    alone = ({name: rows[:, i : i + 1] for name, rows in units.items()} for i in range(8))
    apart = np.concatenate([problem.evaluate(trial).outcome.log_life for trial in alone])
    if not np.allclose(together, apart, rtol=0, atol=1e-3):
        raise ModelError(
            "the function gave other lives for the same drivers when it was called with fewer trials",
            "Each life must depend on its own trial's drivers alone: no random numbers, and no sum or "
            "maximum over trials",
        )


def load_study(
    source: Source, drivers: Mapping[str, Any] | None = None, function: Callable[..., Any] | None = None
) -> Study:
    with recording() as hashes:
        document = open_document(source)
        keys = document.check(StudyFile, document.data)
        table = document.choose(keys.model, ("model",), "kind", MODELS)
        if function is not None and not (isinstance(table, _models.PythonKeys) and callable(function)):
            raise InputError(f"model is {shorten(function)}", 'Pass a function, with a study of kind = "python"')
        if not isinstance(table, _tube_models.TubeKeys) and (keys.loads or keys.histories):
            where = ("loads", 0) if keys.loads else ("histories",)
            raise document.error(where, "this model takes no load histories", "Remove them")
        material, material_unit = study_material(document, keys)
        overrides = _plain(drivers or {})
        context = _models.Context(document, keys, keys.drivers | overrides, material, function)
        try:
            built = table.build(context)
            dimensions = {spec.unit for spec in built.inputs.values()} & type(keys.units).model_fields.keys()
            units = {name: context.unit(name) for name in sorted(dimensions)}
            problem = Problem(
                built.model,
                *read_drivers(document, context.drivers, built.inputs, units, built.optional),
                material,
                built.symmetry,
            )
            if isinstance(built.model, Custom):
                _check_pure(problem)
            # A live function's closure and globals show only in what it returns.
            behaviour = problem.evaluate(problem.draw(0, 0, 0, 256)).outcome.log_life.tolist() if function else None
            problem.probe()  # any compiling happens here, once, and not in every worker thread
        except ArithmeticError as error:
            raise document.error(
                ("model",), f"its constants cannot be computed with ({error})", "Check their sizes and units"
            ) from None
        except InputError as error:
            raise error._at(document.path) from error.__cause__
    named = {_name(path, document.folder): sha for path, sha in hashes.items()}
    if document.path is None:
        named["(the study, as a dictionary)"] = digest(document.data)
    if function is not None:
        code = getattr(function, "__code__", None)
        named[f"(the function {getattr(function, '__name__', 'passed')})"] = digest(
            [
                behaviour,
                code and [code.co_code, code.co_names, [c for c in code.co_consts if not hasattr(c, "co_code")]],
            ]
        )
    warnings = (*(material.warnings() if material else ()), *context.warnings)
    return Study(
        document, keys, problem, units, material_unit, built.assumptions, warnings, named, overrides, function is None
    )


def _name(path: Path, folder: Path) -> str:
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
