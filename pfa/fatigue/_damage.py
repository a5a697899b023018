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
from pfa.fatigue._miner import Curve, DamageMethod
from pfa.io import _units
from pfa.io._document import TableSource
from pfa.io._held import Origin, grid_origin, is_grid, is_pandas, label, origin
from pfa.io._options import TableKeywords, describes_table_keywords
from pfa.io._reading import gathering
from pfa.io._series import Series
from pfa.io._study_file import as_toml, overridden
from pfa.loads._history_evidence import NotAHistoryError


def read_loading(
    source: Origin, kind: Kind | None, keys: CountingKeys, unit: str | None, rainflow: bool
) -> Series | Counted:
    """A table of no stated kind is what its headings and its values show it to be."""
    if kind in (None, "history"):
        strain = _units.dimension(unit or "") == "strain"
        if strain and keys.modulus:
            raise InputError("--modulus makes a strain a stress, and the curve or --unit is of strain", "Leave one out")
        try:
            series = stress_history(source, keys, unit, stated=kind is not None)
        except NotAHistoryError as doubt:
            if kind or not rainflow or (keys.column and doubt.kind != "psd"):
                raise
            try:
                return read_loading(source, doubt.kind, keys, unit, rainflow)  # type: ignore[arg-type]
            except InputError as error:
                error.remedy = f"{error.remedy.rstrip('.')}. It seems that {doubt.problem}. {doubt.if_history}".strip()
                raise error from None
        check_kind("history", keys, rainflow)
        return series
    assert kind is not None
    check_kind(kind, keys, rainflow)
    tensors = origin(keys.unit_stresses, "") if isinstance(keys.unit_stresses, str) else keys.unit_stresses
    return count_loading(kind, source, keys, unit, tensors=tensors)


@describes_table_keywords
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

    Give one S-N curve: `slope` and `strength`; or `sn`; or `ductility` and `exponent`. With none, the cycles are only
    counted. See docs/tools.md.

    Parameters
    ----------
    history : array_like, DataFrame, mapping of columns or path-like, optional
        The loading: a history, a spectrum, a rainflow matrix, exceedances, load channels or a PSD.
    slope, strength : float, optional
        m and K of the power law N = (K / S)^m.
    strength_is : {"amplitude", "maximum", "range"}, default "amplitude"
        What K is. A maximum needs `ratio`.
    sn : DataFrame, mapping of columns or path-like, optional
        S-N curves as a table: stress amplitude, cycles and, for several curves, the mean.
    sn_table : mapping, optional
        The keywords of `**reading`, for `sn`.
    ultimate_strength : float, optional
        For Goodman's mean-stress correction.
    walker_exponent : float, optional
        For Walker's correction, from 0 to 1. At 1 the mean has no effect.
    ratio : float, optional
        The S-N curve's stress ratio; by default -1. Another needs Walker's correction.
    fatigue_limit : float, optional
        Corrected amplitudes up to this do no damage.
    limit : float, default 1
        Miner's sum at failure.
    ductility, exponent : float, optional
        Of Coffin and Manson's curve, strain amplitude = ductility (2 N)^exponent. The loading is then a strain.
    strain_amplitude : float, optional
        In place of `history`: the amplitude at which to give the Coffin-Manson life.
    count : {"rainflow", "peaks", "levels"}, default "rainflow"
        Rainflow, peaks between mean crossings, or level crossings, which give no damage.
    repeating : bool, default True
        Whether the history repeats, which closes every cycle. If not, what does not close counts in halves.
    levels : sequence of float, optional
        The levels whose crossings to count; by default there are 20.
    unit : str, optional
        The unit of these arguments, such as "MPa". The tables are converted to it.
    column : str or int, optional
        The column to read, by heading or number, if there are several.
    gaps : {"refuse", "bridge"}, default "refuse"
        What to do at missing values. A bridge is a straight line, and is warned of.
    mean_stress : {"goodman", "walker", "smith-watson-topper", "none"}, optional
        The correction; by default the one that `ultimate_strength` or `walker_exponent` implies.
    kind : {"history", "spectrum", "matrix", "exceedances", "channels", "psd"}, optional
        What the loading is; by default what its headings and the other arguments show.
    modulus : float, optional
        If the loading is a strain: the modulus that makes it a stress.
    stress_per_unit : float, optional
        If it is another load, such as a force: the stress for one of its unit.
    mean, minimum : float, optional
        One of them, for every row of a table that has no such column. A PSD takes `mean`.
    axes : pair of str, optional
        What a matrix's rows and columns are, such as ``("range", "mean")``, if its corner does not say.
    between : {"log", "linear", "steps"}, optional
        What lies between rows: log or linear for a PSD, and log or steps for exceedances.
    unit_stresses : mapping, DataFrame or path-like, optional
        For each load channel, the stress that one of its unit gives: xx, yy, zz, xy, yz and zx.
    reduction : {"signed-von-mises", "critical-plane", "von-mises-amplitude"}, optional
        How the channels' tensor becomes one stress; by default the first.
    seconds : float, optional
        How long a PSD acts in one repeat; by default 1.
    method : {"dirlik", "tovo-benasciutti", "narrow-band"}, optional
        How a PSD becomes cycles; by default the first.
    **reading
        {table keywords}

    Returns
    -------
    Damage
        The cycles, Miner's sum for one pass, and the repeats until it reaches `limit`.

    Examples
    --------
    One cycle of amplitude 100, whose life is (1000 / 100)^3:

    >>> found = pfa.fatigue.damage([0, 100, -100], slope=3, strength=1000)
    >>> round(found.repeats)
    1000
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
        return Damage(life=float(DamageMethod(curves).lives(np.array([strain_amplitude]), np.zeros(1))[0][0]))

    implied = implied_kind(kind, keys) or ("matrix" if is_grid(history) else None)
    unit = unit or ("fraction" if strain else None)
    source = (
        grid_origin(history, "matrix") if implied == "matrix" else origin(history, implied or "history", history=True)
    )
    with gathering() as read:
        loading = read_loading(source, implied, keys, unit, count == "rainflow" and repeating)
        if sn is not None:
            options = replace(overridden(TableSource(decimal=keys.decimal), **(sn_table or {})).options, prefix="sn")
            curves, ratio, stated = read_curves(origin(sn, "S-N curve"), loading.unit, options, ratio)
            if stated and isinstance(loading, Series) and not (loading.unit or loading.table.mapped or modulus):
                loading.table.check_no_other_unit(loading.role, stated)
    miner = DamageMethod(curves, rule, -1.0 if ratio is None else ratio, fatigue_limit or 0.0)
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


@describes_table_keywords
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

    Parameters
    ----------
    history : array_like, DataFrame, mapping of columns or path-like
        The load at each instant.
    repeating : bool, default True
        Whether the history repeats, which closes every cycle. If not, what does not close counts in halves.
    unit : str, optional
        The unit to convert the history to, such as "MPa".
    column : str or int, optional
        The column to read, by heading or number, if there are several.
    gaps : {"refuse", "bridge"}, default "refuse"
        What to do at missing values. A bridge is a straight line, and is warned of.
    **reading
        {table keywords}

    Returns
    -------
    Damage
        With `cycles` and `total_cycles`, and no sum.

    Examples
    --------
    The standard's own example:

    >>> found = pfa.fatigue.rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2], repeating=False)
    >>> found.cycles.groupby("range")["count"].sum().to_dict()
    {3.0: 0.5, 4.0: 1.5, 6.0: 0.5, 8.0: 1.0, 9.0: 0.5}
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
