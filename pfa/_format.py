"""How numbers read in tables, sentences and JSON."""

import json
import math
from typing import Any


def number(value: float | None, digits: int = 3) -> str:
    """So many significant digits, with an exponent only where the plain form would be long."""
    if value is None:
        return "-"
    if math.isinf(value):
        return "infinite"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e6:
        return f"{rounded:,.12g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)}%"


def b_name(probability: float) -> str:
    """B1 for 1%, B.1 for 0.1%."""
    return "B" + f"{100 * probability:.14f}".rstrip("0").rstrip(".").lstrip("0")


def one_in(probability: float, digits: int = 2) -> str:
    count = float(f"{1 / probability:.{digits}g}")
    return f"1 in {number(count / 1e6)} million" if 1e6 <= count <= 1e9 else f"1 in {number(count, digits)}"


def odds(risk: float) -> str:
    """A risk as a board reads it."""
    if risk < 1e-9:  # no fatigue model can tell 1e-12 from 1e-17
        return "under 1e-9"
    return f"{number(risk, 2)} ({one_in(risk)})" if risk <= 0.5 else number(risk, 2)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value


def json_text(value: Any) -> str:
    """JSON has no infinity, so an unlimited value is null. A NaN is a fault, and raises."""
    return json.dumps(_finite(value), indent=1, allow_nan=False) + "\n"


def span(low: float | None, high: float | None, digits: int = 3) -> str:
    if low is None:
        return "-"
    while low != high and digits < 6 and number(low, digits) == number(high, digits):
        digits += 1
    return f"{number(low, digits)} to {number(high, digits)}"
