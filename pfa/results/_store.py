"""A result folder, format 1: result.json and lives.csv, and the ranking's two files."""

import json
import logging
import math
from collections.abc import Iterable
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from pfa._errors import InputError
from pfa._format import json_text, plural
from pfa._types import FilePath
from pfa.io._text import decode, read_bytes
from pfa.io._write import csv_text, overwrites
from pfa.results._result import FORMAT, Question, Record, Result
from pfa.risk._curve import FailureCurve
from pfa.risk._sensitivity import DriverEffect, Ranking

T = TypeVar("T")
_NAMES = ("report.html", "result.json", "lives.csv", "sensitivity.csv", "sensitivity.json")
_LARGEST = 500_000_000
# JSON has no infinity. Under these keys, null stands for it.
_UNBOUNDED = {
    "high",
    "b_life",
    "b_life_scatter_only",
    "b_life_alone",
    "b_life_if_known",
    "shift_alone",
    "gain_if_known",
}


def _parameters(curve: FailureCurve | None) -> dict[str, float] | None:
    if curve is None:
        return None
    return {"beta": curve.beta, "theta": curve.theta, "alpha": curve.alpha, "log_theta": curve.log_theta}


def result_json(result: Result) -> str:
    """The first keys are for users' scripts. `load` reads the record and the question, and derives the rest."""
    record, risks = asdict(result._record), result.mission_risks
    head = ("title", "model", "method", "trials", "inner", "seed", "unit", "b_lives", "refused")
    return json_text(
        {
            "format": FORMAT,
            **{name: record[name] for name in head},
            "prior": _parameters(result.prior),
            "posterior": _parameters(result.posterior),
            "prior_b_lives": [asdict(life) for life in result._fitted_lives(False)],
            "posterior_b_lives": [asdict(life) for life in result._fitted_lives(True)],
            "mission_risks": risks and asdict(risks),
            "warnings": result.warnings,
            **asdict(result._question),
            **record,
            "provenance": result.provenance,
        }
    )


def lives_csv(result: Result) -> str | bytes:
    if isinstance(result._lives, Path):
        return read_bytes(result._lives, _LARGEST)
    names = [name for name in ("trial", "life", "weight") if name in result._lives]
    rows = zip(*(map(repr, result._lives[name].tolist()) for name in names), strict=True)
    return "\n".join([",".join(names), *map(",".join, rows), ""])


def ranking_files(ranking: Ranking, provenance: dict[str, Any]) -> dict[str, str]:
    return {
        "sensitivity.csv": csv_text([f.name for f in fields(DriverEffect)], map(astuple, ranking.drivers)),
        "sensitivity.json": json_text({"format": FORMAT, **asdict(ranking), "provenance": provenance}),
    }


def _restore(entries: dict[str, Any]) -> dict[str, Any]:
    return {name: math.inf if value is None and name in _UNBOUNDED else value for name, value in entries.items()}


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


def _read(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(decode(read_bytes(path, _LARGEST), path), object_hook=_restore, parse_constant=_no_constant)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"the file is damaged ({error})", "Run the study again", path) from None
    except ValueError as error:
        raise (
            error if isinstance(error, InputError) else InputError(str(error), "Run the study again", path)
        ) from None
    version = data.get("format") if isinstance(data, dict) else None
    if version != FORMAT:
        raise InputError(
            f"its format is {version}, and this pfa reads {FORMAT}", "Upgrade pfa, or check the folder", path
        )
    return data


def _parse(kind: type[T], data: dict[str, Any], path: Path) -> T:
    try:
        return TypeAdapter(kind).validate_python(data)
    except ValidationError as error:
        fault = error.errors()[0]
        place = "key " + ".".join(map(str, fault["loc"]))
        raise InputError(f"the file is damaged ({fault['msg']})", "Run the study again", path, place) from None


def stored_ranking(folder: Path, identity: str) -> Ranking | None:
    """The folder's ranking, if it is of the same inputs."""
    path = folder / "sensitivity.json"
    try:
        data = _read(path)
        return _parse(Ranking, data, path) if data["provenance"]["study"] == identity else None
    except (InputError, KeyError, TypeError):
        return None


def check_not_inputs(folder: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        if any(overwrites(folder / name, [source]) for name in _NAMES):
            raise InputError("the results would overwrite this input", "Give another folder with --out", source)


def warn_of_dropped_experience(folder: Path, question: Question) -> None:
    """A run starts from its own experience, and a failure that `pfa update` recorded must not vanish unseen."""
    try:
        stored = _parse(Question, _read(folder / "result.json"), folder).experience
    except InputError:
        return
    kept = {(unit.name, unit.failed) for unit in question.experience}
    if dropped := [unit for unit in stored if (unit.name, unit.failed) not in kept]:
        logging.getLogger("pfa").warning(
            "The earlier result in %s had experience that this run lacks: %s, of which %d failed. "
            "To keep it, give its file with --experience.",
            folder,
            plural(len(dropped), "unit"),
            sum(unit.failed for unit in dropped),
        )


def load(folder: FilePath) -> Result:
    """The result that `run` or `save` wrote to a folder."""
    folder = Path(folder)
    path = folder if folder.name == "result.json" else folder / "result.json"
    if not path.is_file():
        raise InputError("there is no result.json here", "Give a folder that `pfa run --out` wrote", folder)
    data = _read(path)
    record, question = _parse(Record, data, path), _parse(Question, data, path)
    fit, inputs = record.fit, record.provenance.get("inputs")
    sound = all(0 < c.beta < 1e12 and c.alpha > 0 for c in filter(None, (fit.curve, *fit.resamples)))
    sound &= fit.status == "none" or bool(fit.curve and (fit.longest_life or 0) > 0)
    # The prior stands twice, and an edit to the one that is not read would otherwise pass unseen.
    shown = data["prior"] if isinstance(data.get("prior"), dict) else {}
    sound &= all(shown.get(k) == (v if v < math.inf else None) for k, v in (_parameters(fit.prior) or {}).items())
    if not sound or not isinstance(inputs, dict) or not 0.5 <= question.assurance < 1:
        raise InputError(
            "the file has been changed: its prior or its settings are not as pfa wrote them",
            "Run the study again",
            path,
        )
    for name in question.experience_hash:
        inputs.pop(name, None)
    return Result(
        record, question, path.with_name("lives.csv"), stored_ranking(path.parent, record.provenance.get("study", ""))
    )
