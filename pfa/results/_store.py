"""A result folder: result.json, lives.csv and curves.npz, the report, and the ranking's two files."""

import hashlib
import json
import logging
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, astuple, fields, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter, ValidationError

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._format import json_text, listed, plural
from pfa._types import FilePath
from pfa.io._text import decode, read_bytes
from pfa.io._write import csv_text, overwrites
from pfa.results import _curves_file
from pfa.results._migrate import keep_figures, migrated
from pfa.results._question import Question
from pfa.results._result import Result
from pfa.results._run_summary import RunSummary
from pfa.results.system._modes import FOLDER as MODES
from pfa.results.system._modes import ModeRun, ModeRuns
from pfa.risk._failure_curves import Assessment
from pfa.risk._sensitivity import DriverEffect, Ranking
from pfa.risk.fitted._curve import FailureCurve

T = TypeVar("T")
FORMAT = 3
LIVES, CURVES, REPORT = "lives.csv", "curves.npz", "report.html"
RISK_MAP = "risk.vtu"
_NAMES = (RISK_MAP, REPORT, "result.json", LIVES, CURVES, "sensitivity.csv", "sensitivity.json")
_MODE_FILE = re.compile(rf"{MODES}/[0-9a-f]{{32}}\.npz")
_LARGEST = 2_000_000_000
# A large fleet's risks are a line each, and most of the file. They are derived again, so they need not be parsed.
_FLEET_LINES = re.compile(r'\n"(?:fitted_)?mission_risks":\{.*\},(?=\r?\n)')
_ELSEWHERE = (
    "or run the study into another folder, and give it the whole record with --experience (the report.html here "
    "lists any that there was)"
)
_MIXED = "this file is of another run than result.json, or has been changed"
_log = logging.getLogger("pfa")


class _UnreadableError(InputError):
    """Its remedy serves for a folder that is to be written to, as well."""


def _parameters(curve: FailureCurve | None) -> dict[str, float] | None:
    if curve is None:
        return None
    return {"beta": curve.beta, "theta": curve.theta, "alpha": curve.alpha, "log_theta": curve.log_theta}


def _seal(name: str, content: str | bytes) -> str:
    """A hash by which `load` knows a file of this run. Line endings may change on the way to another machine."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    return hashlib.sha256(data if name.endswith(".npz") else data.replace(b"\r\n", b"\n")).hexdigest()


def _caveat_json(caveat: Caveat) -> dict[str, Any]:
    return {
        "code": caveat.code,
        "text": caveat.text,
        "size": caveat.size or None,
        "bars_verdict": caveat.bars,
        "can_be_waived": caveat.waivable,
        "waiver": caveat.waiver and {"reason": caveat.waiver.reason, "by": caveat.waiver.by},
        "effect": caveat.effect,
    }


def result_json(result: Result, seals: Mapping[str, str] | None = None) -> str:
    """The first keys are for users' scripts. `load` reads the record and the question, and derives the rest."""
    record = vars(result._run)
    head = ("title", "model", "method", "trials", "evaluations", "inner", "seed", "unit")
    return json_text(
        {
            "format": FORMAT,
            **{name: record[name] for name in head},
            "verdict": result.verdict,
            "to_settle": result.to_settle,
            "confirmation": result.confirmation,
            "mission_risks": result.mission_risks,
            "retire_at": result.retire_at,
            "first_unmet_mission": result._view.first_unmet_mission,
            "remaining_missions": result.remaining_missions,
            "risk_by_age": result._view.missions_by_age,
            "acceptance": result._view.acceptance,
            "history": result._view.history,
            "assured_life": result.assured_life,
            "allowed_life": result._view.longest and result._view.longest.life,
            "crack": result.crack,
            "mesh": result.mesh,
            "modes": result.modes,
            "replacement": result.replacement,
            "unknowns": result._view.unknowns,
            "alternatives": result._view.alternatives,
            "warnings": result.warnings,
            "caveats": [_caveat_json(caveat) for caveat in result._view.caveats],
            "tables": result.readings,
            "b_lives": result.b_lives,
            "refused": result.refused,
            "prior": _parameters(result.prior),
            "posterior": _parameters(result.posterior),
            "prior_b_lives": result._view.fitted_lives(False),
            "posterior_b_lives": result._view.fitted_lives(True),
            "fitted_mission_risks": result.fitted_mission_risks,
            "fitted_warnings": result.fitted_warnings,
            **{each.name: getattr(result._question, each.name) for each in fields(Question)},
            **record,
            "provenance": result.provenance,
            "files": seals or {},
        }
    )


def _lives_csv(result: Result) -> str | bytes | None:
    if isinstance(result._lives, Path):
        return read_bytes(result._lives, _LARGEST) if result._lives.exists() else None
    names = [name for name in ("trial", "life", "weight") if name in result._lives]
    rows = zip(*(map(repr, result._lives[name].tolist()) for name in names), strict=True)
    return "\n".join([",".join(names), *map(",".join, rows), ""])


def result_files(result: Result, page: str, folder: Path | None = None) -> dict[str, str | bytes]:
    """Less those of a system's modes that `folder` holds already."""
    made = {
        REPORT: page,
        LIVES: _lives_csv(result),
        CURVES: _curves_file.to_bytes(result._first, result._second, result._joint) if result._first else None,
    }
    made |= {name: own.read_bytes() if isinstance(own, Path) else own for name, own in result._files.items()}
    files = {name: content for name, content in made.items() if content is not None}
    seals = {name: _seal(name, content) for name, content in files.items()}
    of_modes, their_seals = result._modes.files(folder) if result._modes else ({}, {})
    return {**files, **of_modes, "result.json": result_json(result, seals | their_seals)}


def _is_our_map(path: Path) -> bool:
    """A user's own file of that name is left alone."""
    return path.is_file() and b'Name="risk_density"' in path.read_bytes()


def stale_files(result: Result, folder: Path) -> list[Path]:
    """Of an earlier result, unless this one writes them again."""
    kept = {folder / layout.file for layout in result._run.mode_layouts}
    of_modes = (path for path in (folder / MODES).glob("*.npz") if _MODE_FILE.fullmatch(f"{MODES}/{path.name}"))
    of_mesh = [folder / RISK_MAP] * _is_our_map(folder / RISK_MAP)
    return [folder / CURVES, folder / LIVES, *of_mesh, *(path for path in of_modes if path not in kept)]


def ranking_files(ranking: Ranking, provenance: dict[str, Any]) -> dict[str, str]:
    return {
        "sensitivity.csv": csv_text([f.name for f in fields(DriverEffect)], map(astuple, ranking.drivers)),
        "sensitivity.json": json_text({"format": FORMAT, **asdict(ranking), "provenance": provenance}),
    }


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


def _read(path: Path) -> dict[str, Any]:
    try:
        text = _FLEET_LINES.sub("", decode(read_bytes(path, _LARGEST), path))
        data = json.loads(text, object_hook=_curves_file.with_infinities, parse_constant=_no_constant)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise _UnreadableError(
            f"the file is damaged ({error})", f"Restore it from a copy; {_ELSEWHERE}", path
        ) from None
    version = data.get("format") if isinstance(data, dict) else None
    if version not in range(1, FORMAT + 1):
        problem = f"its format is {version}, and this pfa reads up to {FORMAT}"
        raise _UnreadableError(problem, f"Upgrade pfa; {_ELSEWHERE}", path)
    return migrated(data)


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


def _whole_question(data: dict[str, Any], path: Path) -> Question:
    """A question's keys have defaults, so damage to their names would otherwise pass for no record."""
    question = _parse(Question, data, path)
    rows = question.experience_reading.rows if question.experience_reading else 0
    if "experience" not in data or (rows and not question.experience):
        raise InputError("the file is damaged (its record is missing)", file=path)
    return question


def held_question(folder: Path) -> tuple[Question, dict[str, Any]] | None:
    """The question in `folder`, with all of its result.json; None if it holds no result.

    A result that cannot be read may hold a record, so its folder is refused.
    """
    path = folder / "result.json"
    if not os.path.lexists(path):
        if left := [name for name in (REPORT, LIVES, CURVES) if (folder / name).is_file()]:
            problem = f"there is {listed(left)} but no result.json, which may have held a record of tests and flights"
            raise InputError(problem, f"Restore it from a copy; {_ELSEWHERE}", folder)
        return None
    try:
        data = _read(path)
        return _whole_question(data, path), data
    except InputError as error:
        problem = f"{error.problem}. It may hold a record of tests and flights, so the folder is left as it is"
        remedy = (
            error.remedy if isinstance(error, _UnreadableError) else f"Restore it, so that it can be read; {_ELSEWHERE}"
        )
        raise InputError(problem, remedy, path, error.place) from None


def with_kept_record(
    folder: Path, held: tuple[Question, dict[str, Any]], question: Question, title: str, unit: str
) -> Question:
    """A run that is given no record keeps the folder's. A failure on record must never vanish unseen."""
    stored, data = held
    if question.experience_hash or not stored.experience:
        return question
    if data.get("unit") != unit:
        problem = f"the record in this folder is in {data.get('unit')}, and the study's lives are in {unit}"
        raise InputError(problem, "Give a record with --experience, or another folder", folder)
    _log.warning(
        "Keeping the record of %s that %s holds.", plural(sum(u.count for u in stored.experience), "unit"), folder
    )
    given_to = str(data.get("title") or "") if stored.kept_from is None else stored.kept_from
    return replace(
        question,
        experience=stored.experience,
        logbook=stored.logbook,
        experience_hash=stored.experience_hash,
        experience_reading=stored.experience_reading,
        experience_warnings=stored.experience_warnings,
        kept_from=None if given_to == title else given_to,
    )


def _sealed(path: Path, seals: Mapping[str, Any]) -> bytes | None:
    """The file's content; None if it is not the one that was written with result.json."""
    content = read_bytes(path, _LARGEST)
    return content if _seal(path.name, content) == seals.get(path.name) else None


def _needed(path: Path, seal: Any) -> bytes:
    if (content := _sealed(path, {path.name: seal}) if path.is_file() else None) is None:
        raise InputError(
            _MIXED if path.is_file() else "this file of the result is missing", "Run the study again", path
        )
    return content


def _modes(path: Path, record: RunSummary, seals: Mapping[str, Any]) -> ModeRuns:
    """`path` is that of result.json."""
    runs = []
    for layout in record.mode_layouts:
        sound = _MODE_FILE.fullmatch(layout.file) and layout.count >= 1 and layout.per_unit > 0
        run = ModeRun.from_bytes(_needed(path.parent / layout.file, seals.get(layout.file))) if sound else None
        if run is None:
            raise InputError(f"the file is damaged (its mode '{layout.name}')", "Run the study again", path)
        runs.append(run)
    known = {(path.parent / each.file).resolve(): seals[each.file] for each in record.mode_layouts}
    return ModeRuns(record.mode_layouts, tuple(runs), known)


def _holds_lives(path: Path, record: RunSummary) -> bool:
    """Format 1 has no hashes, but a B-life of plain trials is one of the lives."""
    if record.method != "plain" or record.trials > 1_000_000 or not record.b_lives:
        return True
    try:
        lives = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1, ndmin=1)
    except ValueError:
        return False
    return len(lives) == record.trials and all(np.isclose(lives, b.life, 1e-9, 0).any() for b in record.b_lives)


def _check_sound(data: dict[str, Any], record: RunSummary, question: Question, path: Path) -> None:
    fit = record.fit
    sound = all(0 < c.beta < 1e12 and c.alpha > 0 for c in filter(None, (fit.curve, *fit.resamples)))
    sound &= fit.status == "none" or bool(fit.curve and (fit.longest_life or 0) > 0)
    # The prior stands twice, and an edit to the one that is not read would otherwise pass unseen.
    shown = data["prior"] if isinstance(data.get("prior"), dict) else {}
    sound &= all(shown.get(k) == (v if v < math.inf else None) for k, v in (_parameters(fit.prior) or {}).items())
    sound &= isinstance(record.provenance.get("inputs"), dict) and isinstance(data.get("files", {}), dict)
    sound &= 0.5 <= question.assurance < 1 and (question.mission or 1) > 0 and 0 < (question.risk_limit or 0.5) < 1
    duties = {"", *record.duties}
    sound &= all(u.count >= 1 and min(u.times.values()) >= 0 and duties >= u.times.keys() for u in question.experience)
    if not sound:
        problem = "the file has been changed: its prior or its settings are not as pfa wrote them"
        raise InputError(problem, "Run the study again", path)


def load(folder: FilePath) -> Result:
    """Open the result that `run` or `save` wrote.

    Parameters
    ----------
    folder : path
        The folder, or its result.json. It may be of any earlier release.

    Returns
    -------
    Result
        With the record that it was saved with.

    Examples
    --------
    >>> result = pfa.run(pfa.example("lug", "lug"), trials=10_000, out="results")
    >>> pfa.load("results").mission_risks == result.mission_risks
    True
    """
    if not isinstance(folder, str | PathLike):
        raise InputError(f"the result is of type {type(folder).__name__}", "Give a Result, or the folder of one")
    folder = Path(folder)
    path = folder if folder.name == "result.json" else folder / "result.json"
    if not path.is_file():
        raise InputError("there is no result.json here", "Give a folder that `pfa run --out` wrote", folder)
    data = _read(path)
    record, question = _parse(RunSummary, data, path), _parse(Question, data, path)
    _check_sound(data, record, question, path)
    for name in question.experience_hash:
        record.provenance["inputs"].pop(name, None)
    lives, curves, report = map(path.with_name, (LIVES, CURVES, REPORT))
    seals, assessment = data.get("files", {}), None
    second, joint = None, tuple[Assessment, ...]()
    if lives.is_file() and not (_holds_lives(lives, record) if data["format"] == 1 else _sealed(lives, seals)):
        raise InputError(_MIXED, "Run the study again, or move this file away", lives)
    modes = _modes(path, record, seals) if record.mode_layouts else None
    if record.evaluations and not modes:
        assessment, second, joint = _curves_file.from_bytes(_needed(curves, seals.get(CURVES)))
    if REPORT in seals and report.is_file() and not _sealed(report, seals):
        _log.warning("%s: %s. Do not rely on it.", report, _MIXED)
    ranking = stored_ranking(path.parent, record.provenance.get("study", ""))
    own = (
        {RISK_MAP: at}
        if RISK_MAP in seals and (at := path.with_name(RISK_MAP)).is_file() and _sealed(at, seals)
        else {}
    )
    result = Result(record, question, lives, ranking, assessment, second, joint, modes, own)
    if not (second or modes) and result._view.direct:
        keep_figures(result._view, json.loads(decode(read_bytes(path, _LARGEST), path)), partial(_parse, path=path))
    return result
