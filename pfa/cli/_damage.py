"""`pfa damage`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pfa._errors import InputError
from pfa._format import number
from pfa.cli._shared import (
    ColumnOption,
    DecimalOption,
    JsonOption,
    PlotOption,
    SheetOption,
    save_plot,
    say,
    say_json,
    say_table,
    warn,
)
from pfa.io import _units

if TYPE_CHECKING:
    from pfa.fatigue._damage import Damage
    from pfa.fatigue._miner import Method
    from pfa.io._series import Series


class Count(StrEnum):
    rainflow = "rainflow"
    peaks = "peaks"
    levels = "levels"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _check(low: float, high: float, **values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not low <= value <= high:
            expected = "a positive number" if low == 1e-30 else f"a number from {low:g} to {high:g}"
            raise InputError(f"--{name.replace('_', '-')} is {value:g}", f"Expected {expected}")


def _together(**values: Any) -> bool:
    given = [value is not None for value in values.values()]
    if any(given) and not all(given):
        raise InputError(f"only one of {' and '.join('--' + name for name in values)} is given", "Give both")
    return all(given)


def _show_levels(series: "Series", chosen: list[float] | None, json: bool) -> Any:
    import numpy as np

    from pfa.fatigue._counts import level_crossings

    levels = np.unique(chosen or np.linspace(series.values.min(), series.values.max(), 22)[1:-1])
    counts = level_crossings(series.values, levels)
    if json:
        rows = [
            {"level": level, "crossings": count} for level, count in zip(levels.tolist(), counts.tolist(), strict=True)
        ]
        say_json({"count": "upward level crossings", "points": len(series.values), "unit": series.unit, "levels": rows})
    else:
        say(f"Upward level crossings of {len(series.values):,} points\n")
        say_table(
            [f"Level {series.unit}", "Crossings"],
            [[number(a, 5), f"{b:,}"] for a, b in zip(levels, counts, strict=True)],
        )
    return levels, counts


def _show_cycles(
    found: "Damage", series: "Series", counted: str, method: "Method | None", limit: float, json: bool
) -> None:
    from pfa.fatigue._damage import CLASSES, MOST_LISTED

    total, damage = float(found.cycles.count.sum()), float(found.each.sum())
    repeats = limit / damage if damage else math.inf
    if json:
        sums = (
            {"mean_stress": method.correction, "damage": damage, "limit": limit, "repeats": repeats} if method else {}
        )
        head = {"count": counted, "points": len(series.values), "unit": series.unit, "total_cycles": total}
        say_json({**head, **sums, "largest_cycles": found.largest(MOST_LISTED), "warnings": found.warnings})
        return
    say(
        f"{len(series.values):,} points{f' in {series.unit}' if series.unit else ''}: {number(total, 12)} "
        f"cycles by {counted}\n"
    )
    if len(found.cycles.count) <= 2 * CLASSES:
        names = [name for name in found.columns() if name not in ("start", "end")]
        rows = [
            [("no", "yes")[row[n]] if n == "primary" else number(row[n], 5) for n in names]
            for row in found.largest(MOST_LISTED)
        ]
        say_table([name.title() for name in names], rows)
    else:
        edges, counts, damages = found.classes()
        rows = [
            [
                f"{number(edges[i])} to {number(edges[i + 1])}",
                number(counts[i], 12),
                number(damages[i]) if method else "-",
            ]
            for i in range(CLASSES)
        ]
        say_table(["Amplitude", "Cycles", "Damage"], rows)
    if method:
        say(
            f"\nMean-stress correction: {method.correction}. Fatigue "
            f"limit: {number(method.fatigue_limit, 6) if method.fatigue_limit else 'none'}."
        )
        say(
            f"Miner's sum is {number(damage, 4)}. Repeats of the history until it "
            f"reaches {limit:g}: {number(repeats, 4)}."
        )
    else:
        say("\nFor Miner's sum give --sn, or --slope and --strength.")


def damage(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A history: one column of a table.")] = None,
    count: Annotated[
        Count, typer.Option(help="Rainflow, peaks between mean crossings, or level crossings.")
    ] = Count.rainflow,
    repeating: Annotated[
        bool,
        typer.Option(
            "--repeating/--half-cycles", help="Rainflow of a history that repeats, or once with ASTM's half cycles."
        ),
    ] = True,
    level: Annotated[
        list[float] | None, _option("S", "A level whose crossings to count. Repeatable; by default 20.")
    ] = None,
    sn: Annotated[
        Path | None, _option("FILE", "S-N curves: stress (an amplitude), cycles and, for several, mean.")
    ] = None,
    slope: Annotated[float | None, _option("M", "Or a power law, N = (K / amplitude)^M.")] = None,
    strength: Annotated[float | None, _option("K", "Its K.")] = None,
    ultimate_strength: Annotated[float | None, _option("S", "Correct for the mean by Goodman.")] = None,
    walker_exponent: Annotated[float | None, _option("M", "Correct for the mean by Walker; 1 is no effect.")] = None,
    ratio: Annotated[float, _option("R", "For Walker: the stress ratio of the S-N curve.")] = -1.0,
    fatigue_limit: Annotated[float | None, _option("S", "Corrected amplitudes up to this do no damage.")] = None,
    limit: Annotated[float, _option("D", "Miner's sum at failure.")] = 1.0,
    ductility: Annotated[
        float | None, _option("E", "Or Coffin-Manson: strain amplitude = E (2 N)^C. FILE is then a strain.")
    ] = None,
    exponent: Annotated[float | None, _option("C", "Its C, which is negative.")] = None,
    strain_amplitude: Annotated[
        float | None, _option("A", "Without FILE: the Coffin-Manson life at this strain.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="That of these options; the files are converted to it.")
    ] = None,
    column: ColumnOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    table: Annotated[Path | None, _option("FILE", "Write every cycle to this CSV file.")] = None,
    plot: PlotOption = None,
    json: JsonOption = False,
) -> None:
    """Count a measured history's cycles and sum their damage."""
    import numpy as np

    from pfa.fatigue import _counts, _damage, _miner, _rainflow
    from pfa.fatigue._curve_file import read_curves
    from pfa.io._table import TableOptions
    from pfa.io._write import check_csv_name, csv_text, overwrites, write_files
    from pfa.loads._history_file import read_history

    _check(
        1e-30, 1e30, strength=strength, ultimate_strength=ultimate_strength, fatigue_limit=fatigue_limit, limit=limit
    )
    _check(1e-30, 1e30, ductility=ductility, strain_amplitude=strain_amplitude)
    for bounds, values in (
        ((0.01, 1000), {"slope": slope}),
        ((0, 1), {"walker_exponent": walker_exponent}),
        ((-1, 0.999), {"ratio": ratio}),
        ((-10, -0.001), {"exponent": exponent}),
    ):
        _check(*bounds, **values)
    for value in level or []:
        _check(-1e40, 1e40, level=value)
    if unit is not None and _units.dimension(unit) is None:
        raise InputError(
            f"--unit is '{unit}'", f"Use one of: {', '.join(_units.names('stress') + _units.names('strain'))}"
        )
    power, strain = _together(slope=slope, strength=strength), _together(ductility=ductility, exponent=exponent)
    curves: tuple[_miner.Curve, ...] = ()
    if power or strain:
        curves = (
            _miner.Curve.power_law(slope, strength)
            if slope and strength
            else _miner.Curve.coffin_manson(ductility or 0, exponent or 0),
        )
    if power + strain + bool(sn) > (count != Count.levels):
        raise InputError(
            "too many S-N curves are given", "Give one of --sn, --slope and --ductility; a level count gives no damage"
        )
    if (file is None) == (strain_amplitude is None) or (file is None and not strain):
        raise InputError(
            "it is not clear what to compute", "Give FILE; or --strain-amplitude with --ductility and --exponent"
        )
    if file is None:
        life = float(_miner.Method(curves).lives(np.array([strain_amplitude]), np.zeros(1))[0][0])
        return (
            say_json({"life": life})
            if json
            else say(f"Coffin-Manson life: {number(life, 5)} cycles, taking all of the strain as plastic.")
        )

    options = TableOptions(decimal, sheet)
    series = read_history(file, unit or ("fraction" if strain else None), column, options)
    curves = read_curves(sn, series.unit, TableOptions(decimal)) if sn else curves
    corrections = (len(curves) > 1) + (ultimate_strength is not None) + (walker_exponent is not None)
    if (
        corrections > bool(curves)
        or (ratio != -1 and walker_exponent is None)
        or (corrections and (strain or (len(curves) == 1 and curves[0].mean)))
    ):
        raise InputError(
            "the mean-stress options do not fit together",
            "Give curves by mean; or one stress curve with Goodman or Walker. --ratio is for Walker",
        )
    if (
        (count != Count.rainflow and not repeating)
        or (count != Count.levels and level)
        or (count == Count.levels and table)
    ):
        raise InputError(
            f"an option is not for --count {count}",
            "--half-cycles is for rainflow, --level for levels, and --table for cycles",
        )
    if table:
        check_csv_name(table)
    if table and overwrites(table, (file, sn)):
        raise InputError("--table would overwrite an input", "Choose another name", table)

    if count == Count.levels:
        levels, crossings = _show_levels(series, level, json)
    else:
        method = (
            _miner.Method(curves, ultimate_strength, walker_exponent, ratio, fatigue_limit or 0.0) if curves else None
        )
        cycles, primary = (
            _counts.mean_crossing_peaks(series.values)
            if count == Count.peaks
            else (_rainflow.rainflow(series.values, repeating=repeating), None)
        )
        try:
            found = _damage.Damage.of(cycles, primary, method)
        except InputError as error:
            raise error._at(file) from None
        if table:
            write_files(
                {
                    table: csv_text(
                        list(columns := found.columns()),
                        zip(*(values.tolist() for values in columns.values()), strict=True),
                    )
                }
            )
        counted = (
            f"{'mean-crossing peak count' if count == Count.peaks else 'rainflow'}"
            f" {'of a repeating history' if repeating else 'with ASTM half cycles'}"
        )
        _show_cycles(found, series, counted, method, limit, json)
        warn(found.warnings)
    if plot or not json:
        from pfa.report._tool_figures import crossings_figure, cycles_figure

        figure = (
            crossings_figure(levels, crossings, series.unit)
            if count == Count.levels
            else cycles_figure(found, series.unit)
        )
        save_plot(figure, plot, file, "cycles", quiet=json)


def register(app: typer.Typer) -> None:
    app.command()(damage)
