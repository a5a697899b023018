"""FORTRAN's number formats."""

import math

from pfa._version import VERSION

BANNER = f" pfa {VERSION}: probabilistic failure assessment, after JPL Publication 92-15"
INFINITY = 1e36  # the 1992 programs' stand-in


def e(value: float, digits: int = 6, zero: bool = True, letter: str = "E", places: int = 2) -> str:
    """Ew.d, as in 0.178612E+07; without `zero`, .178612E+07."""
    value = math.copysign(INFINITY, value) if math.isinf(value) else value
    mantissa, exponent = f"{abs(value):.{digits - 1}e}".split("e")
    power = int(exponent) + (value != 0)
    return f"{'-' * bool(value < 0)}{'0' * zero}.{mantissa.replace('.', '')}{letter}{power:+0{places + 1}d}"


def g(value: float, digits: int = 6, letter: str = "E", places: int = 2) -> str:
    """Gw.d, as list-directed output has it: plain from 0.1 up, and with an exponent otherwise."""
    if value == 0:
        return f"{0:.{digits}f}"
    plain = f"{value:#.{digits}g}"
    return (
        plain
        if abs(value) >= 0.1 and "e" not in plain and math.isfinite(value)
        else e(value, digits, True, letter, places)
    )


def d(value: float) -> str:
    """List-directed double precision."""
    return g(value, 15, "D", 3)


def whole(value: float) -> str:
    """Fw.0, as in 65000."""
    return f"{value:.0f}."
