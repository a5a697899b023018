"""Bringing a stored result of an earlier format up to the present one."""

from typing import Any

FITTED_ONLY = (
    "This result was stored in format 1, which has no direct figures, so its risks come from JPL's fitted curve. "
    "Run the study again for a verdict."
)
_CODES = {"bar": "earlier_bar", "fit": "fitted_curve", "sample": "pooled_lives"}


def _from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Format 1 kept its warnings as plain sentences."""
    warnings = data.get("run_warnings")
    if not isinstance(warnings, list):
        return data
    caveats = [{"kind": "bar", "text": FITTED_ONLY}, *({"kind": "run", "text": text} for text in warnings)]
    return data | {"run_caveats": caveats}


def _from_format_2(data: dict[str, Any]) -> dict[str, Any]:
    """Format 2 gave each caveat a kind, and no code."""
    caveats = data.get("run_caveats")
    if not isinstance(caveats, list) or not all(isinstance(caveat, dict) for caveat in caveats):
        return data
    coded = [caveat | {"code": _CODES.get(str(caveat.get("kind")), "earlier_note")} for caveat in caveats]
    return data | {"run_caveats": coded}


def migrated(data: dict[str, Any]) -> dict[str, Any]:
    """The data of a result.json, in the present format. Its key `format` still says how it was stored."""
    for step in (_from_format_1, _from_format_2)[int(data["format"]) - 1 :]:
        data = step(data)
    return data
