"""Opening a study, from its file or from a dictionary."""

import hashlib
import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pfa._errors import InputError, shorten
from pfa.io._document import Document, Key, S, dotted
from pfa.io._held import grid_origin, is_pandas, origin

Source = str | PathLike[str] | Mapping[str, Any]
FORMAT = 2
_LOADINGS = ("spectrum", "matrix", "exceedances", "history", "channels", "psd")
_NAMED: dict[str | int, int] = {"drivers": 2, "duties": 3}  # so deep, "data" may be a driver's name


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def as_toml(value: Any) -> Any:
    """What a script passes, as TOML would have given it."""
    if isinstance(value, Mapping):
        return {str(name): as_toml(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if is_pandas(value, "Series", "Index"):
        return as_toml(value.tolist())
    if isinstance(value, list | tuple | range):
        return [as_toml(item) for item in value]
    return str(value) if isinstance(value, PathLike) else value


def _with_tables(value: Any, where: Key = ()) -> Any:
    """Each table in memory as a Held, whose text is the hash of its values."""
    names_file = where[-1:] in (("data",), ("experience",), ("file",)) and len(where) > _NAMED.get(where[0], 0)
    names_file &= where[:1] != ("solvers",) and not (where[:2] == ("model", "mesh") and isinstance(value, list | tuple))
    names_file |= len(where) == 3 and where[0] == "solvers" and where[2] == "runs"
    names_file |= len(where) == 4 and where[:2] == ("model", "loading") and where[3] in _LOADINGS
    names_file |= where[:1] == ("model",) and where[-2:] in (("rates", "table"), ("factors", "table"), ("pod", "table"))
    names_file |= (
        where in (("model", "rates"), ("model", "factors")) and isinstance(value, Mapping) and "table" not in value
    )
    if (names_file and not isinstance(value, str | PathLike | None)) or is_pandas(value, "DataFrame"):
        if where[-1] == "matrix":
            return grid_origin(value, dotted(where))
        return origin(value, dotted(where), history=where[-1] in ("file", "history"))
    if isinstance(value, Mapping):
        return {name: _with_tables(item, (*where, str(name))) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_tables(item, (*where, i)) for i, item in enumerate(value)]
    return value


def open_document(source: Source) -> Document:
    if isinstance(source, Mapping):
        data = as_toml(_with_tables(source))
        return Document(data, None, json.dumps(data, indent=1, default=str))
    if not isinstance(source, str | PathLike):
        problem = f"the study is of type {type(source).__name__}: {' '.join(shorten(source, 40).split())}"
        raise InputError(problem, "Give the path of a study file or of its folder, or a dictionary with its keys")
    path = Path(source)
    if path.suffix.lower() in (".xlsx", ".xls", ".csv"):
        raise InputError(
            "this is a table, not a study", "Start a study with `pfa example bracket`, and name it there", path
        )
    document = Document.read(path / "study.toml" if path.is_dir() else path)
    if type(version := document.data.get("format")) is int and version > FORMAT:
        raise document.error(
            ("format",), f"the study is of format {version}, and this pfa reads {FORMAT}", "Upgrade pfa"
        )
    return document


class _Options(Document):
    """Keys that were given as options, and so are in no file."""

    def error(self, where: Key, problem: str, remedy: str) -> InputError:
        option = dotted(where).split("[")[0]
        return InputError(f"the option {option}: {problem}", remedy)


def overridden(section: S, **values: Any) -> S:
    """A table with the options that were given, checked as the file's keys are."""
    given = as_toml({name: value for name, value in values.items() if value is not None})
    return _Options({}).check(type(section), section.model_dump(exclude_unset=True) | given)
