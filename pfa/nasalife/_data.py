"""From a NASALIFE file's sections to the arrays that the kernels take."""

import math
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._types import Array
from pfa.nasalife import _flags
from pfa.nasalife._creep import TOLERANCES
from pfa.nasalife._file import MissionFile, NumberRows
from pfa.nasalife._mix import Mix
from pfa.nasalife._multiaxial import METHODS
from pfa.nasalife._tables import Fatigue, Isotherms, LarsonMiller, Rupture

_NO_CURVES = Isotherms(np.empty((0, 3)), np.empty((0, 5)))
_MOST_STEPS = 2e8


@dataclass(frozen=True)
class MissionData:
    fatigue: Fatigue
    rupture: Rupture
    rupture_exponent: float
    mix: Mix
    a_ratio: float
    warnings: list[Caveat]


def _ascending(rows: NumberRows, key: str, sign: int, strictly: bool = True) -> None:
    for (_, before), (line, row) in pairwise(rows):
        step = sign * (row[key] - before[key])
        if step < 0 or (strictly and step <= 1e-12 * abs(row[key])):
            order = "Order a table by rising TEMP, and each curve by rising life and falling stress"
            raise line.error(f"{key} is {row[key]:g}, after {before[key]:g}", order)


def _isotherms(rows: NumberRows, stress_key: str, life_key: str, scale: float) -> Isotherms:
    fatigue = life_key == "FLIF"
    raises = (
        (_flags.LCF_EXTENDED, _flags.LCF_LIFE, _flags.NOT_APPROVED)
        if fatigue
        else (_flags.RUPTURE_EXTENDED, _flags.RUPTURE_LIFE, _flags.RUPTURE_NOT_APPROVED)
    )
    _ascending(rows, "TEMP", 1, strictly=False)
    curves, table = [], np.empty((0, 5))
    for temperature, group in groupby(rows, lambda row: row[1]["TEMP"]):
        points = list(group)
        if len(points) < 2:
            raise points[0][0].error(f"the curve at TEMP {temperature:g} has one point", "It needs at least two")
        _ascending(points, life_key, 1)
        _ascending(points, stress_key, -1)
        stress, log_life = np.array([(scale * row[stress_key], math.log(row[life_key])) for _, row in points]).T
        bits = np.array([_flags.row_bits(int(row.get("FLAG", 0)), *raises) for _, row in points])
        log_stress = np.log(stress, out=np.full(len(stress), -np.inf), where=stress > 0)
        # A closing row at zero stress is reached along a straight line in stress over the stress before.
        run = np.where(stress[1:] > 0, np.diff(log_stress), -1.0) if fatigue else np.diff(stress)
        slope, both = np.r_[0, np.diff(log_life) / run], bits | np.r_[0, bits[:-1]]
        curves.append((temperature, len(table), len(table) + len(points) - 1))
        table = np.vstack([table, np.column_stack([stress, log_stress, log_life, slope, both])])
    return Isotherms(np.array(curves, float), table)


def _by_temperature(rows: NumberRows, extended: int, *keys: str) -> Array:
    _ascending(rows, "TEMP", 1)
    bits = [_flags.row_bits(int(row.get("FLAG", 0)), extended, 0, _flags.NOT_APPROVED) for _, row in rows]
    return np.array([[row["TEMP"], bit, *(row[key] for key in keys)] for (_, row), bit in zip(rows, bits, strict=True)])


def _rupture(deck: MissionFile) -> tuple[Rupture, float]:
    table, polynomial, equation = _NO_CURVES, np.empty(0), LarsonMiller()
    if section := deck.sections.get("RUPT"):
        table = _isotherms(section.tables["RLIF"], "RSTR", "RLIF", 1.0)
    elif section := deck.sections.get("RUPD"):
        polynomial = np.array([row["PM"] for _, row in section.tables["PM"]])
        e = equation = LarsonMiller(**{key: value for key, value in section.values.items() if key != "REXP"})
        if not (e.TMLO <= e.TMHI > 0 and e.STLO <= e.STHI > 0 and e.TMLO + e.TADD > 0):
            problem = f"the limits are TMLO {e.TMLO:g}, TMHI {e.TMHI:g}, STLO {e.STLO:g} and STHI {e.STHI:g}"
            raise section.line.error(
                problem, "TMHI and STHI must be positive and not under the low limits, and TMLO + TADD positive"
            )
        if (
            len(polynomial) > 20
            or np.abs(polynomial).max() > 1e12
            or abs(e.SOFF) > 1e6
            or e.STHI > 1e6
            or not 0 <= e.PEXP <= 10
        ):
            raise section.line.error(
                "the Larson-Miller equation could overflow",
                "Expected up to 20 PM under 1e12, SOFF and STHI under 1e6, and PEXP from 0 to 10",
            )
    get = deck.settings.get
    stress, temperature, time, most = (get(key, default) for key, default in TOLERANCES.items())
    pesting = (get("FRUP", 0.0), get("PRUP", 0.0), get("TRUP", 0.0))
    exponent = section.values.get("REXP", 1.0) if section else 1.0
    return Rupture(table, polynomial, equation, pesting, (stress, temperature, time, most)), exponent


def mission_data(deck: MissionFile, smax_is: str | None, characterized: bool = False) -> MissionData:
    """`smax_is` is "maximum" or "amplitude"; None does as the manual does, with a warning.

    With a `characterized` material the LCF section is not used, and the data are fully reversed.
    """
    for name in ("MATL",) if characterized else ("LCF", "MATL"):
        if name not in deck.sections:
            raise InputError(f"there is no {name} section", "Add one, or include it with FILE", deck.path)
    warnings, material = list(dict.fromkeys(deck.warnings)), deck.sections["MATL"]
    lcf, ratio, factor = _NO_CURVES, math.inf, 0.5
    if not characterized:
        section = deck.sections["LCF"]
        ratio = section.values.get("ARAT", deck.settings.get("ARAT", 1.0))
        if deck.settings.get("ARAT", ratio) != ratio or 0 < ratio < 1e-6:
            raise section.line.error(
                f"ARAT is {ratio:g} here", "Give one A-ratio, of 1e-6 or more; 0 means fully reversed"
            )
        factor = (1 + ratio) / (2 * ratio) if 0 < ratio <= 1e7 else 0.5
        lcf = _isotherms(section.tables["FLIF"], "SMAX", "FLIF", 1 / (2 * factor) if smax_is == "maximum" else 1.0)
        if smax_is is None and factor > 0.5:
            warnings.append(
                Caveat(
                    "smax_unstated",
                    "As in the manual's example, SMAX is used as an amplitude. If the table holds true maximum "
                    f"stresses, this credits {2 * factor:.3g} times their strength, which is unsafe: give --smax-is "
                    "maximum.",
                    f"{2 * factor:.3g} times the strength",
                )
            )
    fatigue = Fatigue(
        lcf,
        _by_temperature(material.tables["M"], _flags.WALKER_EXTENDED, "M"),
        _by_temperature(material.tables["K"], _flags.STATIC_EXTENDED, "K", "N"),
        METHODS.index(deck.method or ""),
        int(deck.settings.get("TMF", 1)),
        math.log(factor),
        math.log(0.002 if material.values.get("IOP1", 1) else 0.0002),
        material.values.get("IOP4", 0) == 1,
    )
    if deck.method == "EQVL":
        warnings.append(
            Caveat(
                "multiaxial_method",
                "EQVL loses the sign of the mean stress, and understates a tensile mean where R < 0.",
            )
        )
    if unused := [key for key in ("FLCF", "PLCF", "TLCF") if deck.settings.get(key)]:
        warnings.append(
            Caveat(
                "key_unused", f"{', '.join(unused)}: read but not used, as in the manual. Fatigue life has no pesting."
            )
        )
    starts = np.cumsum([0, *(len(flight.points) for flight in deck.flights)])
    mix = Mix(np.vstack([f.points for f in deck.flights]), starts, np.array([f.weight for f in deck.flights]))
    rupture, exponent = _rupture(deck)
    if rupture.tolerances[3] * len(mix.points) > _MOST_STEPS:
        raise InputError(f"MXNI allows over {_MOST_STEPS:g} rupture steps", "Lower it", deck.path)
    return MissionData(fatigue, rupture, exponent, mix, ratio, warnings)
