"""How numbers read in tables, sentences and JSON."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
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


def duration(seconds: float) -> str:
    size, unit = (3600, "hours") if seconds > 7200 else (60, "minutes") if seconds > 120 else (1, "seconds")
    return f"{number(seconds / size, 2)} {unit}"


def span(low: float | None, high: float | None, digits: int = 3) -> str:
    if low is None:
        return "-"
    while low != high and digits < 6 and number(low, digits) == number(high, digits):
        digits += 1
    return f"{number(low, digits)} to {number(high, digits)}"


def b_name(probability: float) -> str:
    """B1 for 1%, B.1 for 0.1%. A computed probability is rounded; one that was typed is not."""
    typed = math.isclose(float(f"{probability:.6g}"), probability, rel_tol=1e-12)
    share = float(f"{100 * probability:.{6 if typed else 3}g}")
    return "B" + f"{share:.14f}".rstrip("0").rstrip(".").lstrip("0") if share < 1 else f"B{share:g}"


def listed(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _fields(value: Any) -> Any:
    if (names := getattr(value, "__dataclass_fields__", None)) is None:
        return value
    return vars(value) if len(vars(value)) == len(names) else {name: getattr(value, name) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if math.isinf(value) else value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = _fields(value)
    return {name: _plain(item) for name, item in value.items()} if isinstance(value, dict) else value


def _size(value: Any, depth: int = 3) -> int:
    """The length of the longest list or table near the top."""
    if not depth or not isinstance(value := _fields(value), list | tuple | dict):
        return 0
    items = value.values() if isinstance(value, dict) else value
    return len(value) if len(value) > 100 else max([len(value), *(_size(item, depth - 1) for item in items)])


def _opened(value: Any) -> Any:
    """With the dataclasses of a long list or table as dictionaries, which are much quicker to encode."""
    if isinstance(value := _fields(value), dict):
        return {name: (_fields if len(value) > 100 else _opened)(item) for name, item in value.items()}
    return list(map(_fields, value)) if isinstance(value, list | tuple) else value


def _compact(value: Any) -> str:
    """pydantic's encoder is several times quicker than Python's, which takes what is unusual."""
    from pydantic_core import to_json

    with suppress(ValueError):
        if (text := to_json(_opened(value)).decode()).isascii() and "NaN" not in text and "Infinity" not in text:
            return text
    return json.dumps(_plain(value), allow_nan=False, separators=(",", ":"))


def json_text(value: Any) -> str:
    """JSON has no infinity, so an unlimited value is null. A NaN is a fault, and raises."""
    if _size(value) < 5000:
        return json.dumps(_plain(value), indent=1, allow_nan=False) + "\n"
    # Nobody reads a fleet of thousands by eye.
    return "{" + ",\n".join(f"{json.dumps(name)}:{_compact(item)}" for name, item in _fields(value).items()) + "}\n"
