"""Counting a loading and summing its damage: the public functions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from pfa._errors import InputError, shorten
from pfa.fatigue._counted import Counted, Kind
from pfa.fatigue._curve_file import read_curves
from pfa.fatigue._damage_options import (
    check,
    check_kind,
    check_method,
    choice,
    correction,
    implied_kind,
    power_law,
    together,
)
from pfa.fatigue._damage_result import Damage
from pfa.fatigue._damage_sum import crossings, of_history, of_loading
from pfa.fatigue._loading import CountingKeys, count_loading, stress_history
from pfa.fatigue._miner import Curve, Method
from pfa.io import _units
from pfa.io._document import TableSource
from pfa.io._held import Origin, grid_origin, is_pandas, label, origin
from pfa.io._options import TableKeywords
from pfa.io._reading import gathering
from pfa.io._series import Series
from pfa.io._study_file import as_toml, overridden
from pfa.loads._history_file import NotAHistoryError


def _read(source: Origin, kind: Kind | None, keys: CountingKeys, unit: str | None, rainflow: bool) -> Series | Counted:
    """A table of no stated kind is a history, unless its headings or its counts show it to be something else."""
    if kind in (None, "history"):
        strain = _units.dimension(unit or "") == "strain"
        if strain and keys.modulus:
            raise InputError("--modulus makes a strain a stress, and the curve or --unit is of strain", "Leave one out")
        try:
            series = stress_history(source, keys, unit)
        except NotAHistoryError as doubt:
            if kind or not rainflow or keys.column:
                raise
            try:
                return _read(source, doubt.kind, keys, unit, rainflow)  # type: ignore[arg-type]
            except InputError as error:
                error.remedy = f"{error.remedy.rstrip('.')}. It seems that {doubt.problem}. {doubt.if_history}"
                raise error from None
        check_kind("history", keys, rainflow)
        return series
    assert kind is not None
    check_kind(kind, keys, rainflow)
    tensors = origin(keys.unit_stresses, "") if isinstance(keys.unit_stresses, str) else keys.unit_stresses
    return count_loading(kind, source, keys, unit, tensors=tensors)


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
    mean_stress: str | None = None,
    kind: str | None = None,
    modulus: float | None = None,
    stress_per_unit: float | None = None,
    mean: float | None = None,
    minimum: float | None = None,
    axes: Sequence[str] | None = None,
    between: str | None = None,
    unit_stresses: Any = None,
    reduction: str | None = None,
    seconds: float | None = None,
    method: str | None = None,
    **reading: Unpack[TableKeywords],
) -> Damage:
    """Count a loading's cycles and sum their damage by Miner's rule, as `pfa damage` does.

    `history` is an array, a list, a Series, a DataFrame, a mapping of columns or a file. It may also hold a
    spectrum, a rainflow matrix, exceedances, load channels or a PSD, as a study's loading does. The curve is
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
        check(name, value)
    choice("count", count, ("rainflow", "peaks", "levels"))
    choice("repeating", repeating, (True, False))
    choice("strength-is", strength_is, ("amplitude", "maximum", "range"))
    if unit is not None and not (isinstance(unit, str) and _units.dimension(unit)):
        known = ", ".join(_units.names("stress") + _units.names("strain"))
        raise InputError(f"--unit is {shorten(unit)}", f"Use one of: {known}")
    if is_pandas(unit_stresses, "DataFrame"):
        unit_stresses = origin(unit_stresses, "unit_stresses")
    own: dict[str, Any] = {
        "modulus": modulus,
        "stress_per_unit": stress_per_unit,
        "mean": mean,
        "minimum": minimum,
        "axes": axes,
    }
    own |= {"between": between, "unit_stresses": unit_stresses, "reduction": reduction, "seconds": seconds}
    own |= {"method": method, "column": column, "gaps": None if gaps == "refuse" else gaps}
    keys, rule = (
        overridden(CountingKeys(), **own, **reading),
        correction(mean_stress, ultimate_strength, walker_exponent),
    )
    power, strain = together(slope=slope, strength=strength), together(ductility=ductility, exponent=exponent)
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
        curves = (power_law(slope, strength, strength_is, ratio),)
    elif ductility and exponent:
        curves = (Curve.coffin_manson(ductility, exponent),)
    if history is None:
        return Damage(life=float(Method(curves).lives(np.array([strain_amplitude]), np.zeros(1))[0][0]))

    implied, unit = implied_kind(kind, keys), unit or ("fraction" if strain else None)
    source = (
        grid_origin(history, "matrix") if implied == "matrix" else origin(history, implied or "history", history=True)
    )
    with gathering() as read:
        loading = _read(source, implied, keys, unit, count == "rainflow" and repeating)
        if sn is not None:
            options = replace(overridden(TableSource(decimal=keys.decimal), **(sn_table or {})).options, prefix="sn")
            curves, ratio, stated = read_curves(origin(sn, "S-N curve"), loading.unit, options, ratio)
            if stated and isinstance(loading, Series) and not (loading.unit or loading.table.mapped or modulus):
                loading.table.check_no_other_unit(loading.role, stated)
    miner = Method(curves, rule, -1.0 if ratio is None else ratio, fatigue_limit or 0.0)
    check_method(miner, strain)
    try:
        if isinstance(loading, Counted):
            found = of_loading(loading, miner, limit, keys.seconds or 1.0)
        elif count == "levels":
            found = crossings(loading, chosen)
        else:
            found = of_history(loading, count == "peaks", repeating, miner, limit)
    except InputError as error:
        raise error._at(label(source)) from None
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
        origin(history, "history", history=True),
        kind="history",
        repeating=repeating,
        unit=unit,
        column=column,
        gaps=gaps,
        **reading,
    )
