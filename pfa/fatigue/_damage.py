"""Counting a measured history and summing its damage: the public functions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Unpack

import numpy as np

from pfa._errors import InputError, shorten
from pfa._format import percent, plural
from pfa._types import Array
from pfa.fatigue import _counts, _rainflow
from pfa.fatigue._curve_file import read_curves
from pfa.fatigue._damage_result import Damage
from pfa.fatigue._miner import Curve, Method, amplitude_share
from pfa.io import _units
from pfa.io._document import TableSource
from pfa.io._held import origin
from pfa.io._options import TableKeywords
from pfa.io._reading import gathering
from pfa.io._series import Series
from pfa.io._study_file import as_toml, overridden
from pfa.loads._history_file import HistorySource, read_history

_POSITIVE = (1e-30, 1e30)
_BOUNDS = {
    **dict.fromkeys(
        ("strength", "ultimate_strength", "fatigue_limit", "limit", "ductility", "strain_amplitude"), _POSITIVE
    ),
    "slope": (0.01, 1000),
    "walker_exponent": (0, 1),
    "ratio": (-1, 0.999),
    "exponent": (-10, -0.001),
    "level": (-1e40, 1e40),
}


def _check(name: str, value: Any) -> None:
    low, high = _BOUNDS[name]
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not (real and low <= value <= high):
        expected = "a positive number" if (low, high) == _POSITIVE else f"a number from {low:g} to {high:g}"
        shown = f"{value:g}" if isinstance(value, float) else shorten(value)
        raise InputError(f"--{name.replace('_', '-')} is {shown}", f"Expected {expected}")


def _choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    if not isinstance(value, str | bool | np.bool_) or value not in choices:
        raise InputError(f"--{name} is {shorten(value)}", f"Use one of: {', '.join(map(str, choices))}")


def _together(**values: Any) -> bool:
    given = [value is not None for value in values.values()]
    if any(given) and not all(given):
        raise InputError(f"only one of {' and '.join('--' + name for name in values)} is given", "Give both")
    return all(given)


def _power_law(slope: float, strength: float, strength_is: str, ratio: float | None) -> Curve:
    if strength_is == "maximum" and ratio is None:
        raise InputError("K is a maximum stress, and its stress ratio is not stated", "Give --ratio")
    return Curve.power_law(slope, strength * amplitude_share(strength_is, ratio or 0.0))


def _check_method(method: Method, strain: bool) -> None:
    curves, walker = method.curves, method.walker_exponent is not None
    corrections = (len(curves) > 1) + (method.ultimate_strength is not None) + walker
    if curves and method.ratio != -1 and not walker and len(curves) == 1:
        raise InputError(
            f"the S-N curve is for a stress ratio of {method.ratio:g}, which only Walker's correction allows for",
            "Give --walker-exponent; or convert the tests to fully reversed, with `pfa material` and both strengths",
        )
    if (
        corrections > bool(curves)
        or (method.ratio != -1 and not walker)
        or (corrections and (strain or (len(curves) == 1 and curves[0].mean)))
    ):
        raise InputError(
            "the mean-stress options do not fit together",
            "Give curves by mean; or one stress curve with Goodman or Walker. --ratio is for Walker",
        )


def _warnings(cycles: _rainflow.Cycles, life: Array, extended: Array, method: Method) -> list[str]:
    each, warnings = cycles.count / life, []
    if extended.any():
        share = percent(each[extended].sum() / (each.sum() or 1))
        warnings.append(
            f"The S-N curve was extended downwards for {plural(extended.sum(), 'cycle')}, with {share} of the damage."
        )
    tensile = cycles.mean > method.curves[0].mean + 0.05 * cycles.range
    if method.correction == "none" and tensile[each > 0.01 * each.max(initial=0)].any():
        warnings.append(
            "Tensile means were ignored, which is unsafe for a stress. Give --ultimate-strength, "
            "--walker-exponent or curves by mean."
        )
    peak = (np.abs(cycles.mean) + cycles.range / 2).max(initial=0)
    if method.ultimate_strength and peak >= method.ultimate_strength * (1 - 1e-12):
        warnings.append(
            f"A peak of {peak:.6g} reaches the ultimate strength of {method.ultimate_strength:g}, so the part may "
            "fail on its first load, whatever Miner's sum says. Check the units."
        )
    if (life < 1).any():
        warnings.append("Some cycles have a life under one cycle. Check the units.")
    return warnings


def _crossings(series: Series, chosen: Sequence[float]) -> Damage:
    import pandas as pd

    levels = np.unique(
        np.array(chosen, float) if chosen else np.linspace(series.values.min(), series.values.max(), 22)[1:-1]
    )
    table = pd.DataFrame({"level": levels, "crossings": _counts.level_crossings(series.values, levels)})
    return Damage("upward level crossings", len(series.values), series.unit, levels=table)


def _summed(series: Series, peaks: bool, repeating: bool, method: Method, limit: float) -> Damage:
    import pandas as pd

    values = series.values
    cycles, primary = (
        _counts.mean_crossing_peaks(values) if peaks else (_rainflow.rainflow(values, repeating=repeating), None)
    )
    columns = {
        "start": cycles.start + 1,
        "end": cycles.end + 1,
        "count": cycles.count,
        "range": cycles.range,
        "amplitude": cycles.range / 2,
        "mean": cycles.mean,
    } | ({} if primary is None else {"primary": primary})
    counted = "mean-crossing peak count" if peaks else "rainflow"
    counted += " of a repeating history" if repeating else " with ASTM half cycles"
    found = Damage(counted, len(values), series.unit, float(cycles.count.sum()))
    if method.curves:
        try:
            life, extended = method.lives(cycles.range / 2, cycles.mean)
        except InputError as error:
            raise error._at(series.table.path) from None
        columns |= {"life": life, "damage": cycles.count / life}
        total = float(columns["damage"].sum())
        found = replace(
            found,
            mean_stress=method.correction,
            fatigue_limit=max(method.fatigue_limit, min(curve.limit for curve in method.curves)) or None,
            damage=total,
            limit=limit,
            repeats=limit / total if total else math.inf,
            warnings=tuple(_warnings(cycles, life, extended, method)),
        )
    return replace(found, cycles=pd.DataFrame(columns))


def damage(
    history: Any = None,
    *,
    slope: float | None = None,
    strength: float | None = None,
    strength_is: str = "amplitude",
    sn: Any = None,
    sn_table: TableKeywords | None = None,
    ultimate_strength: float | None = None,
    walker_exponent: float | None = None,
    ratio: float | None = None,
    fatigue_limit: float | None = None,
    limit: float = 1.0,
    ductility: float | None = None,
    exponent: float | None = None,
    strain_amplitude: float | None = None,
    count: str = "rainflow",
    repeating: bool = True,
    levels: Sequence[float] | None = None,
    unit: str | None = None,
    column: str | int | None = None,
    gaps: str = "refuse",
    **reading: Unpack[TableKeywords],
) -> Damage:
    """Count a history's cycles and sum their damage by Miner's rule, as `pfa damage` does.

    `history` is an array, a list, a Series, a DataFrame, a mapping of columns or a file. The curve is
    N = (strength / amplitude)^slope; or the table `sn`, read with the keywords in `sn_table`; or Coffin and
    Manson's, strain amplitude = ductility (2 N)^exponent. docs/tools.md describes every argument.
    """
    numbers = {"slope": slope, "strength": strength, "ultimate_strength": ultimate_strength, "ratio": ratio}
    numbers |= {"walker_exponent": walker_exponent, "fatigue_limit": fatigue_limit, "ductility": ductility}
    numbers |= {"exponent": exponent, "strain_amplitude": strain_amplitude}
    chosen = as_toml([] if levels is None else levels)
    chosen = chosen if isinstance(chosen, list) else [chosen]
    given = [(name, value) for name, value in numbers.items() if value is not None]
    for name, value in [*given, ("limit", limit), *(("level", level) for level in chosen)]:
        _check(name, value)
    _choice("count", count, ("rainflow", "peaks", "levels"))
    _choice("repeating", repeating, (True, False))
    _choice("strength-is", strength_is, ("amplitude", "maximum", "range"))
    if unit is not None and not (isinstance(unit, str) and _units.dimension(unit)):
        known = ", ".join(_units.names("stress") + _units.names("strain"))
        raise InputError(f"--unit is {shorten(unit)}", f"Use one of: {known}")
    keys = overridden(HistorySource(), column=column, gaps=gaps, **reading)
    power, strain = _together(slope=slope, strength=strength), _together(ductility=ductility, exponent=exponent)
    if power + strain + (sn is not None) > (count != "levels"):
        raise InputError(
            "too many S-N curves are given", "Give one of --sn, --slope and --ductility; a level count gives no damage"
        )
    if (sn_table and (sn is None or not isinstance(sn_table, Mapping))) or (strength_is != "amplitude" and not power):
        raise InputError(
            "an option is for a curve that is not given",
            "--strength-is goes with --strength, and sn_table, a mapping, with --sn",
        )
    if (count != "rainflow" and not repeating) or (count != "levels" and chosen):
        raise InputError(
            f"an option is not for --count {count}", "--half-cycles is for rainflow, and --level for levels"
        )
    if (history is None) == (strain_amplitude is None) or (history is None and not strain):
        raise InputError(
            "it is not clear what to compute", "Give a history; or --strain-amplitude with --ductility and --exponent"
        )
    curves: tuple[Curve, ...] = ()
    if slope and strength:
        curves = (_power_law(slope, strength, strength_is, ratio),)
    elif ductility and exponent:
        curves = (Curve.coffin_manson(ductility, exponent),)
    if history is None:
        return Damage(life=float(Method(curves).lives(np.array([strain_amplitude]), np.zeros(1))[0][0]))

    with gathering() as read:
        series = read_history(origin(history, "history", history=True), unit or ("fraction" if strain else None), keys)
        if sn is not None:
            options = overridden(TableSource(decimal=keys.decimal), **(sn_table or {})).options
            curves, ratio, own = read_curves(origin(sn, "S-N curve"), series.unit, replace(options, prefix="sn"), ratio)
            if own and not series.unit and not series.table.mapped:
                series.table.check_no_other_unit(series.role, own)
    method = Method(curves, ultimate_strength, walker_exponent, -1.0 if ratio is None else ratio, fatigue_limit or 0.0)
    _check_method(method, strain)
    found = (
        _crossings(series, chosen) if count == "levels" else _summed(series, count == "peaks", repeating, method, limit)
    )
    return replace(found, readings=tuple(read.readings), warnings=(*read.warnings, *found.warnings))


def rainflow(
    history: Any,
    *,
    repeating: bool = True,
    unit: str | None = None,
    column: str | int | None = None,
    gaps: str = "refuse",
    **reading: Unpack[TableKeywords],
) -> Damage:
    """Count a history's cycles by ASTM E1049: `damage`, with no curve.

    A repeating history closes every cycle. With `repeating=False`, what does not close counts in halves.
    """
    overridden(TableSource(), **reading)
    return damage(
        origin(history, "history", history=True), repeating=repeating, unit=unit, column=column, gaps=gaps, **reading
    )
