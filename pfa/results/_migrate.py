"""Bringing a stored result of an earlier format up to the present one."""

from typing import Any

FITTED_ONLY = (
    "This result was stored in format 1, which has no direct figures, so its risks come from JPL's fitted curve. "
    "Run the study again for a verdict."
)


def from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Format 1 kept its warnings as plain sentences."""
    warnings = data.get("run_warnings")
    if not isinstance(warnings, list):
        return data
    caveats = [{"kind": "bar", "text": FITTED_ONLY}, *({"kind": "run", "text": text} for text in warnings)]
    return data | {"run_caveats": caveats}
