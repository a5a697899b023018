"""NASALIFE's material data as plain arrays for the kernels, and looking a temperature up in them."""

from typing import NamedTuple

from pfa._compile import inlined
from pfa._types import Array

# Columns of a table of isothermal curves. SLOPE is that of the segment which ends at the row.
STRESS, LOG_STRESS, LOG_LIFE, SLOPE, BITS = range(5)
# Columns of a mission: TIME, TEMPERATURE and then the six stresses.
TIME, TEMPERATURE, TENSOR = range(3)


class Isotherms(NamedTuple):
    curves: Array  # a row a curve: its temperature, its first row and its last
    rows: Array  # in order of falling stress


class Fatigue(NamedTuple):
    lcf: Isotherms  # empty if a characterized material takes its place
    walker: Array  # rows of temperature, flag bits, m
    static: Array  # rows of temperature, flag bits, K, N
    method: int
    temperature_rule: int  # TMF
    log_test_factor: float  # ln k; k = (1 + A) / 2A
    log_yield_strain: float
    cold_allowed: bool


class LarsonMiller(NamedTuple):
    """The RUPD keys, with their defaults."""

    TMLO: float = 0.0
    TMHI: float = 0.0
    STLO: float = 0.0
    STHI: float = 0.0
    C: float = 0.0
    SOFF: float = 0.0
    ISTY: float = 0.0
    TADD: float = 459.67
    TMUL: float = 1.0
    RMUL: float = 1.0
    LMFM: float = 0.0
    PTEM: float = 0.0
    PBAS: float = 0.0
    PEXP: float = 0.0
    IRUP: float = 0.0
    PAVG: float = 0.0


class Rupture(NamedTuple):
    table: Isotherms  # empty if the equation is used
    polynomial: Array  # empty if the table is; both are, if there is no creep
    equation: LarsonMiller
    pesting: tuple[float, float, float]  # FRUP, PRUP, TRUP
    tolerances: tuple[float, float, float, float]  # TSIG, TTEM, TTIM, MXNI


@inlined
def bracket(table: Array, temperature: float) -> tuple[int, int, float, int]:
    """The rows on either side, the fraction between them, and 1 if above the table or 2 if below.

    At a tabulated temperature, or outside the table, both rows are the same one.
    """
    last = len(table) - 1
    if temperature >= table[last, 0]:
        return last, last, 0.0, int(temperature > table[last, 0])
    if temperature <= table[0, 0]:
        return 0, 0, 0.0, 2 * int(temperature < table[0, 0])
    i = 0
    while table[i + 1, 0] <= temperature:
        i += 1
    fraction = (temperature - table[i, 0]) / (table[i + 1, 0] - table[i, 0])
    return i, i + int(fraction > 0), fraction, 0


@inlined
def segment(data: Isotherms, curve: int, column: int, value: float) -> int:
    """The row that ends the segment which holds `value`; the last row if none does."""
    row, last = int(data.curves[curve, 1]) + 1, int(data.curves[curve, 2])
    while row < last and value < data.rows[row, column]:
        row += 1
    return row
