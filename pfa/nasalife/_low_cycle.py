"""NASALIFE's fatigue life of a pair of points: Walker, the LCF tables and the major cycle (sections 2.1 to 2.5)."""

import math
from typing import Any, NamedTuple

import numpy as np

from pfa._compile import inlined, kernel, subroutine
from pfa._types import Array
from pfa.fatigue import _mean_stress
from pfa.nasalife import _flags
from pfa.nasalife._multiaxial import (
    SINES,
    SWT,
    blend,
    first_direction,
    mean_and_amplitude,
    smith_watson_topper,
    tensor_at,
    von_mises,
)
from pfa.nasalife._tables import (
    BITS,
    LOG_LIFE,
    LOG_STRESS,
    SLOPE,
    STRESS,
    TEMPERATURE,
    TENSOR,
    Fatigue,
    bracket,
    segment,
)

ZERO_LIFE = 0.1  # cycles; it keeps the damage finite
LOG_ZERO, LOG_LONGEST = math.log(ZERO_LIFE), math.log(1e31)
MOST_DAMAGING, HOTTEST, AVERAGE = 1, 2, 3
# Columns of an evaluated pair of points.
LIFE, WALKER, MEAN, AMPLITUDE, USED_TEMPERATURE, LOW, HIGH = range(7)
_BITS, _PRINCIPAL, _DIRECTION = 5, 6, 7  # the last column of a point's state, and those after it

_log_walker = inlined(_mean_stress.log_walker)
_walker_span = inlined(_mean_stress.walker_span)


class Workspace(NamedTuple):
    """A trial's own values, and room to work."""

    curve: Array  # rows of m and ln K of a characterized material; no columns if the tables are used
    log_strength: Array  # one value, which raises every curve's ln stress
    shifts: Array  # of each LCF curve's ln stress, by Sines' conversion
    states: Array
    first: Array
    second: Array
    stack: Array
    scalar: Array
    counts: Array
    pairs: Array
    ends: Array  # of the counted cycles, a row a cycle
    cycles: Array  # their rows of `pairs`
    near: Array  # two rows of points, and
    weights: Array  # how fully each belongs to a cycle's first and to its second end


def space_for(fatigue: Fatigue, points: int, regions: int = 0) -> Workspace:
    indices, values = np.zeros((3, points + 1), np.int64), np.zeros((2, points + 1))
    tables = np.zeros((2, regions)), np.zeros(1), np.zeros(len(fatigue.lcf.curves)), np.zeros((points, 13))
    pairs, cycles = np.zeros((2, points + 1, HIGH + 1))
    ends, near = np.zeros((points + 1, 2), np.int64), np.zeros((2, points + 1), np.int64)
    work = indices[0], indices[1], indices[2], values[0], values[1]
    return Workspace(*tables, *work, pairs, ends, cycles, near, np.zeros((2, points + 1)))


@inlined
def _outside(fatigue: Fatigue, side: int, flag: int) -> int:
    return _flags.COLD_USED if side == 2 and fatigue.cold_allowed else side * (flag | _flags.ZERO_HOT)


@inlined
def _exponent(walker: Array, temperature: float) -> tuple[float, int, int]:
    """m, or -2 where either row asks for the defaults; the rows' flags; and the side that it is out on."""
    i, j, along, side = bracket(walker, temperature)
    m = -2.0 if min(walker[i, 2], walker[j, 2]) < -1 else walker[i, 2] + along * (walker[j, 2] - walker[i, 2])
    return m, int(walker[i, 1]) | int(walker[j, 1]), side


@inlined
def _state(fatigue: Fatigue, temperature: float) -> Any:
    """All that depends on temperature: the two LCF curves and the fraction between, m, ln yield, flags."""
    m, flags, side = _exponent(fatigue.walker, temperature)
    flags |= _outside(fatigue, side, _flags.WALKER_HOT)
    static = fatigue.static
    i, j, along, side = bracket(static, temperature)
    flags |= int(static[i, 1]) | int(static[j, 1]) | _outside(fatigue, side, _flags.STATIC_HOT)
    strength = static[i, 2] + along * (static[j, 2] - static[i, 2])
    hardening = static[i, 3] + along * (static[j, 3] - static[i, 3])
    if len(fatigue.lcf.curves):
        i, j, along, side = bracket(fatigue.lcf.curves, temperature)
        flags |= _outside(fatigue, side, _flags.LCF_HOT)
    return float(i), float(j), along, m, math.log(strength) + hardening * fatigue.log_yield_strain, float(flags)


@inlined
def _curve_life(fatigue: Fatigue, curve: int, log_stress: float) -> tuple[float, int]:
    rows = fatigue.lcf.rows
    row = segment(fatigue.lcf, curve, LOG_STRESS, log_stress)
    flags = int(rows[row, BITS])
    excess = log_stress - rows[row - 1, LOG_STRESS]
    if excess > 1e-12:
        return LOG_ZERO, flags | _flags.OVER_CURVE
    if rows[row, STRESS] == 0:  # ln 0 is no number, so this segment is straight in stress
        return rows[row - 1, LOG_LIFE] + rows[row, SLOPE] * math.expm1(excess), flags
    if log_stress < rows[row, LOG_STRESS] - 1e-12:
        flags |= _flags.UNDER_CURVE
    return rows[row - 1, LOG_LIFE] + rows[row, SLOPE] * excess, flags


@inlined
def _life(
    fatigue: Fatigue, space: Workspace, state: Any, log_amplitude: float, log_span: float
) -> tuple[float, float, int]:
    """ln life and ln Walker stress at one temperature. `log_span` is ln(1 - R)."""
    cold, hot, along, m, log_yield, bits = state
    flags, log_stress = int(bits), log_amplitude
    if fatigue.method != SINES and fatigue.method != SWT:
        if m < -1:
            m, flags = 1.0 if log_span > 1e-12 else 0.5, flags | _flags.DEFAULT_WALKER
        log_stress = _log_walker(log_amplitude, log_span + fatigue.log_test_factor, m)
        if log_amplitude > log_yield:
            flags |= _flags.YIELD_AMPLITUDE if log_amplitude > log_stress else _flags.YIELD_WALKER
            log_stress = max(log_stress, log_amplitude)
    life, load = -np.inf, log_stress - space.log_strength[0]
    for region in range(space.curve.shape[1]):
        life = max(life, space.curve[0, region] * (space.curve[1, region] - load))
    if not space.curve.shape[1]:
        life, raised = _curve_life(fatigue, int(cold), load + space.shifts[int(cold)])
        flags |= raised
        if hot > cold:
            other, raised = _curve_life(fatigue, int(hot), load + space.shifts[int(hot)])
            life, flags = life + along * (other - life), flags | raised
    if flags & _flags.ZERO_LIFE:
        return LOG_ZERO, log_stress, flags
    return min(life, LOG_LONGEST), log_stress, flags | (_flags.CAPPED if life > LOG_LONGEST else 0)


@kernel(_nrt=False)
def prepare(fatigue: Fatigue, mission: Array, space: Workspace) -> int:
    """Work out once what each point needs in every pair. Returns the flags that this raises."""
    flags = 0
    for i in range(len(mission)):
        for k, value in enumerate(_state(fatigue, mission[i, TEMPERATURE])):
            space.states[i, k] = value
        if fatigue.method == SWT:
            space.states[i, _PRINCIPAL], direction = first_direction(tensor_at(mission, i, TENSOR))
            for k, value in enumerate(direction):
                space.states[i, _DIRECTION + k] = value
    for curve in range(len(space.shifts) if fatigue.method == SINES else 0):
        m = _exponent(fatigue.walker, fatigue.lcf.curves[curve, 0])[0]
        if m < -1:
            m, flags = 1.0 if fatigue.log_test_factor < 0 else 0.5, _flags.DEFAULT_WALKER
        space.shifts[curve] = _log_walker(0.0, math.log(2) + fatigue.log_test_factor, m)
    return flags


@subroutine
def evaluate_pairs(fatigue: Fatigue, mission: Array, space: Workspace, count: int, flags: int) -> int:
    """Fill space.pairs for the points in space.first and space.second; returns `flags` and the new ones."""
    for n in range(count):
        i, j = space.first[n], space.second[n]
        if fatigue.method == SWT:
            top, other = (i, j) if space.states[i, _PRINCIPAL] >= space.states[j, _PRINCIPAL] else (j, i)
            direction = tensor_at(space.states, top, _DIRECTION)
            amplitude, raised = smith_watson_topper(
                space.states[top, _PRINCIPAL], direction, tensor_at(mission, other, TENSOR)
            )
            mean, high = 0.0, space.states[top, _PRINCIPAL]
            low = high - 4 * amplitude**2 / high if amplitude > 0 else high
        else:
            a, b = tensor_at(mission, i, TENSOR), tensor_at(mission, j, TENSOR)
            mean, amplitude, raised = mean_and_amplitude(fatigue.method, a, b, flags)
            swing = von_mises(blend(0.5, a, -0.5, b)) if fatigue.method == SINES else amplitude
            low, high = mean - swing, mean + swing
        if mission[j, TEMPERATURE] > mission[i, TEMPERATURE]:
            i, j = j, i
        life, walker, used = LOG_LONGEST, -np.inf, mission[i, TEMPERATURE]
        if amplitude > 0:
            log_amplitude, log_span = math.log(amplitude), math.log(2)
            if fatigue.method == SWT:
                log_amplitude -= fatigue.log_test_factor / 2
            elif mean > 0:
                log_span = math.log(_walker_span(amplitude, mean))
            elif mean < 0 and fatigue.method != SINES:
                raised |= _flags.RATIO_RESET
            # Whichever temperature rates the cycle, both of its ends must lie within the data.
            raised |= (int(space.states[i, _BITS]) | int(space.states[j, _BITS])) & _flags.OUTSIDE
            differ = mission[j, TEMPERATURE] != mission[i, TEMPERATURE]
            for end in range(2 if differ and fatigue.temperature_rule == MOST_DAMAGING else 1):
                temperature = mission[j if end else i, TEMPERATURE]
                if differ and fatigue.temperature_rule == AVERAGE:
                    temperature = (temperature + mission[j, TEMPERATURE]) / 2
                    state = _state(fatigue, temperature)
                else:
                    state = tensor_at(space.states, j if end else i, 0)
                here, stress, more = _life(fatigue, space, state, log_amplitude, log_span)
                raised |= more
                if end == 0 or here < life:
                    life, walker, used = here, stress, temperature
        life = LOG_ZERO if raised & _flags.ZERO_LIFE else life
        for k, value in enumerate((life, walker, mean, amplitude, used, low, high)):
            space.pairs[n, k] = value
        flags |= raised
    return flags


@kernel(_nrt=False)
def major_cycle(
    fatigue: Fatigue, mission: Array, space: Workspace, start: int, stop: int
) -> tuple[float, float, int, int, int]:
    """Of all pairs whose first point is from start to stop: the shortest ln life, less its ln Walker
    stress (which breaks ties), its two points, and the flags of every pair."""
    best, flags = (np.inf, np.inf, 0, 1), 0
    for i in range(start, stop):
        count = len(mission) - 1 - i
        for n in range(count):
            space.first[n], space.second[n] = i, i + 1 + n
        flags = evaluate_pairs(fatigue, mission, space, count, flags)
        for n in range(count):
            life, walker = space.pairs[n, LIFE], -space.pairs[n, WALKER]
            if life < best[0] or (life == best[0] and walker < best[1]):
                best = (life, walker, i, i + 1 + n)
    return best[0], best[1], best[2], best[3], flags


@inlined
def cycle_range(mission: Array, i: int, j: int) -> Any:
    return blend(1.0, tensor_at(mission, j, TENSOR), -1.0, tensor_at(mission, i, TENSOR))
