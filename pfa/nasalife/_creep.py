"""NASALIFE's creep rupture: life at one stress and temperature, and damage over a mission (section 2.6)."""

import math

from pfa._compile import inlined, kernel, subroutine
from pfa._types import Array
from pfa.nasalife import _flags
from pfa.nasalife._multiaxial import blend, tensor_at, von_mises
from pfa.nasalife._tables import BITS, LOG_LIFE, SLOPE, STRESS, TEMPERATURE, TENSOR, TIME, Rupture, bracket, segment

SHORTEST, LONGEST = 1e-31, 1e31  # hours
RANKINE, HOUR = 459.67, 3600.0
TOLERANCES = {"TSIG": 2.0, "TTEM": 5.0, "TTIM": 0.5, "MXNI": 1000.0}
_INSTANT = 1e-9  # hours: a jump takes no time, but one that leaves the data must still end the life
_LN10 = math.log(10)
_GAUSS = 0.5 / math.sqrt(3)


@inlined
def _by_equation(rupture: Rupture, stress: float, temperature: float) -> tuple[float, int]:
    e = rupture.equation
    flags = _flags.RUPTURE_COLD * (temperature < e.TMLO) | _flags.RUPTURE_HOT * (temperature > e.TMHI)
    flags |= _flags.RUPTURE_UNDER * (stress < e.STLO) | _flags.RUPTURE_OVER * (stress > e.STHI)
    stress, temperature = max(stress, e.STLO), max(temperature, e.TMLO)
    if stress <= 0:
        return math.inf, flags
    x = (stress if e.ISTY == 1 else math.log(stress) / _LN10) - e.SOFF
    parameter = 0.0
    for i in range(len(rupture.polynomial) - 1, -1, -1):
        parameter = parameter * x + 1000 * rupture.polynomial[i]
    absolute = (temperature + e.TADD) * e.TMUL
    if e.LMFM == 1 and temperature > e.PTEM:
        parameter += e.PBAS * (temperature - e.PTEM) ** e.PEXP + (e.PAVG * absolute if e.IRUP == 1 else 0.0)
    return _LN10 * (parameter / absolute - e.C), flags


@inlined
def _on_curve(rupture: Rupture, curve: int, stress: float) -> tuple[float, int]:
    rows = rupture.table.rows
    row = segment(rupture.table, curve, STRESS, stress)
    flags = int(rows[row, BITS]) | _flags.RUPTURE_UNDER * (stress < rows[row, STRESS])
    flags |= _flags.RUPTURE_OVER * (stress > rows[row - 1, STRESS])
    return rows[row, LOG_LIFE] + rows[row, SLOPE] * max(stress - rows[row, STRESS], 0.0), flags


@inlined
def _by_table(rupture: Rupture, stress: float, temperature: float) -> tuple[float, int]:
    curves = rupture.table.curves
    i, j, _, side = bracket(curves, temperature)
    life, flags = _on_curve(rupture, i, stress)
    if j > i:
        other, more = _on_curve(rupture, j, stress)
        cold = curves[i, 0] + RANKINE
        life += (other - life) * math.log((temperature + RANKINE) / cold) / math.log((curves[j, 0] + RANKINE) / cold)
        flags |= more
    return life, flags | _flags.RUPTURE_HOT * (side == 1) | _flags.RUPTURE_COLD * (side == 2)


@inlined
def rupture_life(rupture: Rupture, stress: float, temperature: float) -> tuple[float, int]:
    """Hours, and flags."""
    if len(rupture.polynomial):
        log_life, flags = _by_equation(rupture, stress, temperature)
    else:
        log_life, flags = _by_table(rupture, stress, temperature)
    offset, rate, centre = rupture.pesting
    factor = 1.0
    if rate != 0:
        factor = (
            math.exp(_LN10 * (offset + rate * temperature)) if rate > 0 else offset + rate * (temperature - centre) ** 2
        )
        flags |= _flags.PESTING_CAPPED * (factor > 1) | _flags.PESTED_AWAY * (factor <= 0)
    if flags & (_flags.RUPTURE_HOT | _flags.RUPTURE_OVER | _flags.PESTED_AWAY):
        return SHORTEST, flags
    return min(max(math.exp(log_life) * rupture.equation.RMUL * min(factor, 1.0), SHORTEST), LONGEST), flags


@inlined
def _between(mission: Array, i: int, along: float) -> tuple[float, float]:
    """The tensor is interpolated, and then its von Mises stress taken. The ends are met exactly."""
    if along == 1:
        return von_mises(tensor_at(mission, i + 1, TENSOR)), mission[i + 1, TEMPERATURE]
    a = tensor_at(mission, i, TENSOR)
    stress = von_mises(blend(1.0, a, along, blend(1.0, tensor_at(mission, i + 1, TENSOR), -1.0, a)))
    return stress, mission[i, TEMPERATURE] + along * (mission[i + 1, TEMPERATURE] - mission[i, TEMPERATURE])


@inlined
def _steps(mission: Array, i: int, tolerances: tuple[float, float, float, float]) -> int:
    stress, temperature, time, most = tolerances
    change = von_mises(blend(1.0, tensor_at(mission, i + 1, TENSOR), -1.0, tensor_at(mission, i, TENSOR))) / stress
    change = max(change, abs(mission[i + 1, TEMPERATURE] - mission[i, TEMPERATURE]) / temperature)
    return max(1, math.ceil(min(most, (mission[i + 1, TIME] - mission[i, TIME]) / time, change) - 1e-9))


@subroutine
def _ruptures(rupture: Rupture, mission: Array, i: int, along: float) -> bool:
    stress, temperature = _between(mission, i, along)
    return rupture_life(rupture, stress, temperature)[0] <= SHORTEST


@kernel(_nrt=False)
def creep_damage(rupture: Rupture, mission: Array, rows: Array) -> tuple[float, int, int]:
    """The manual's sum, which averages the lives at a step's ends: the damage, the flags, the steps.

    As many steps as `rows` has room for are recorded: hours, temperature, stress, life, step, damage.
    """
    damage, flags, count = 0.0, 0, 0
    for i in range(len(mission) - 1):
        hours = (mission[i + 1, TIME] - mission[i, TIME]) / HOUR
        if hours <= 0:
            if not (_ruptures(rupture, mission, i, 0.0) or _ruptures(rupture, mission, i, 1.0)):
                continue
            hours = _INSTANT
        steps, before = _steps(mission, i, rupture.tolerances), 0.0
        for step in range(steps + 1):
            stress, temperature = _between(mission, i, step / steps)
            life, raised = rupture_life(rupture, stress, temperature)
            flags |= raised
            if step:
                # An average would hide a zero life at one end.
                damage += hours / steps / (SHORTEST if min(before, life) == SHORTEST else (before + life) / 2)
                if count < len(rows):
                    time = mission[i, TIME] / HOUR + hours * step / steps
                    for k, value in enumerate((time, temperature, stress, life, hours / steps, damage)):
                        rows[count, k] = value
                count += 1
            before = life
    return damage, flags, count


@kernel(_nrt=False)
def converged_damage(rupture: Rupture, mission: Array) -> float:
    """The integral of 1 / life, by two-point Gauss rules on steps finer than the manual's."""
    damage = 0.0
    for i in range(len(mission) - 1):
        hours = (mission[i + 1, TIME] - mission[i, TIME]) / HOUR
        steps = 4 + _steps(mission, i, (2.0, 5.0, 1e-300, 1000.0))
        for node in range(2 * steps if hours > 0 else 0):
            stress, temperature = _between(mission, i, (node // 2 + 0.5 + (2 * (node % 2) - 1) * _GAUSS) / steps)
            damage += hours / (2 * steps) / rupture_life(rupture, stress, temperature)[0]
    return damage
