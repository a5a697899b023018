"""Bringing a stored result of an earlier format up to the present one."""

import math
import re
from collections.abc import Callable
from typing import Any

from pfa.results._view import ResultView
from pfa.risk._outlook import outlook_of
from pfa.risk._risks import Life, MissionRisks
from pfa.risk._unknowns import Unknown

FITTED_ONLY = (
    "This result was stored in format 1, which has no direct figures, so its risks come from JPL's fitted curve. "
    "Run the study again for a verdict."
)
# Format 2 stored this only as a sentence among the record's warnings.
_KEPT = re.compile(r"The record was kept from an earlier result in this folder, of .(?P<title>.*?)['\"]?\. Check")
_CODES = {"bar": "earlier_bar", "fit": "fitted_curve", "sample": "pooled_lives"}


def _from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Format 1 kept its warnings as plain sentences."""
    warnings = data.get("run_warnings")
    if not isinstance(warnings, list):
        return data
    caveats = [{"kind": "bar", "text": FITTED_ONLY}, *({"kind": "run", "text": text} for text in warnings)]
    return data | {"run_caveats": caveats}


def _with_kept_from(data: dict[str, Any]) -> dict[str, Any]:
    warnings = data.get("experience_warnings")
    for text in warnings if isinstance(warnings, list) else ():
        if found := _KEPT.match(str(text)):
            return data | {"kept_from": found["title"], "experience_warnings": [w for w in warnings or () if w != text]}
    return data


def _from_format_2(data: dict[str, Any]) -> dict[str, Any]:
    """Format 2 gave each caveat a kind, and no code."""
    data = _with_kept_from(data)
    caveats = data.get("run_caveats")
    if not isinstance(caveats, list) or not all(isinstance(caveat, dict) for caveat in caveats):
        return data
    coded = [caveat | {"code": _CODES.get(str(caveat.get("kind")), "earlier_note")} for caveat in caveats]
    if isinstance(fit := data.get("fit"), dict) and fit.get("status") == "none":
        coded = [c | {"code": "no_prior"} if c["code"] == "fitted_curve" else c for c in coded]
    return data | {"run_caveats": coded}


def migrated(data: dict[str, Any]) -> dict[str, Any]:
    """The data of a result.json, in the present format. Its key `format` still says how it was stored."""
    for step in (_from_format_1, _from_format_2)[int(data["format"]) - 1 :]:
        data = step(data)
    return data


def _unlimited(value: Any) -> Any:
    """JSON has null for an infinite life."""
    if isinstance(value, dict):
        return {name: _unlimited(item) for name, item in value.items()}
    return list(map(_unlimited, value)) if isinstance(value, list) else math.inf if value is None else value


def keep_figures(view: ResultView, data: dict[str, Any], parse: Callable[..., Any]) -> None:
    """A result with one estimate shows the figures that were signed, until it is asked another question.

    They take the places of the cached properties, which a changed copy of the result does not inherit.
    """
    kept = vars(view)
    kept["assured_life"] = parse(Life, _unlimited(data.get("assured_life")))
    kept["own_figures"] = data.get("crack") and parse(view.kind.figures_type, data["crack"])
    kept["unknowns"] = parse(list[Unknown], data.get("unknowns"))
    kept["retirement"] = None
    if view.question.mission:
        kept["outlook"] = outlook_of(parse(MissionRisks, data.get("mission_risks")))
