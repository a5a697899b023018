"""A study, read and checked: the problem to sample, and the settings to run it with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfa._errors import InputError, shorten
from pfa.io._document import Document
from pfa.io._study_file import Source, as_toml, digest, open_document
from pfa.io._text import recording
from pfa.materials._build import study_material
from pfa.materials._sampler import Sampler
from pfa.models._custom import Custom
from pfa.simulation._problem import Problem
from pfa.study._checks import check_pure
from pfa.study._drivers import read_drivers
from pfa.study._schema import StudyFile
from pfa.study.models._base import Context
from pfa.study.models._kinds import MODELS
from pfa.study.models._python import PythonKeys
from pfa.study.models._tube import TubeKeys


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


def load_study(
    source: Source, drivers: Mapping[str, Any] | None = None, function: Callable[..., Any] | None = None
) -> Study:
    with recording() as hashes:
        document = open_document(source)
        keys = document.check(StudyFile, document.data)
        table = document.choose(keys.model, ("model",), "kind", MODELS)
        if function is not None and not (isinstance(table, PythonKeys) and callable(function)):
            raise InputError(f"model is {shorten(function)}", 'Pass a function, with a study of kind = "python"')
        if not isinstance(table, TubeKeys) and (keys.loads or keys.histories):
            where = ("loads", 0) if keys.loads else ("histories",)
            raise document.error(where, "this model takes no load histories", "Remove them")
        material, material_unit = study_material(document)
        overrides = as_toml(drivers or {})
        context = Context(document, keys, keys.drivers | overrides, material, function)
        try:
            built = table.build(context)
            dimensions = {spec.unit for spec in built.inputs.values()} & type(keys.units).model_fields.keys()
            units = {name: context.unit(name) for name in sorted(dimensions)}
            problem = Problem(
                built.model,
                *read_drivers(document, context.drivers, built.inputs, units, built.optional),
                Sampler.of(material) if material else None,
                built.symmetry,
            )
            if isinstance(built.model, Custom):
                check_pure(problem)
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
