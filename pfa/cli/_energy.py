"""`pfa energy`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from pfa._errors import InputError
from pfa._format import number, percent, plural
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

_FORMS = {"measured": "as measured", "curve": "under the fitted curve", "line": "with a line after necking"}


def _show_lives(found: dict[str, Any]) -> None:
    unit = found["unit"]
    for form, energy in found["monotonic_energy"].items():
        say(f"Monotonic energy {_FORMS[form]}: {number(energy, 6)} {unit}")
        rows = [
            [
                number(row["stress_amplitude"], 6),
                number(row["loop_energy"], 6),
                number(row["failure"][form], 5),
                number(row["critical"].get(form), 5),
            ]
            for row in found["lives"]
        ]
        say_table([f"Amplitude ({unit})", f"Loop energy ({unit})", "Cycles to failure", "Critical life"], rows)
        say()
    say(f"Variable-energy factor: {number(found['variable_factor'], 7)}")


def energy(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .toml file of parameters, or a table of cycle and energy.")
    ],
    band: Annotated[
        float, typer.Option(metavar="SHARE", help="For a record: the departure that marks the critical point.")
    ] = 0.05,
    column: ColumnOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    plot: PlotOption = None,
    json: JsonOption = False,
) -> None:
    """Energy-based life, or the critical point of a test record.

    `pfa example energy` has a file of each kind.
    """
    from pfa.fatigue import _energy_file
    from pfa.fatigue._energy import critical_point
    from pfa.io._table import TableOptions

    if file.suffix.lower() == ".toml":
        if plot or column or decimal or sheet:
            raise InputError("these options are for a record, and this is a file of parameters", "Leave them out", file)
        found = _energy_file.lives_from(file)
        (say_json if json else _show_lives)(found)
        return warn(found["warnings"])

    if not 0 < band < 1:
        raise InputError(f"--band is {band:g}", "Expected a share between 0 and 1, such as 0.05")
    cycles, energies, unit = _energy_file.read_record(file, column, TableOptions(decimal, sheet))
    try:
        point = critical_point(cycles, energies, band)
    except InputError as error:
        raise error._at(file) from None
    warnings = []
    if point.early_excursions:
        warnings.append(
            f"Before that, {plural(point.early_excursions, 'reading')} left the band and came back. Look at the plot."
        )
    if json:
        say_json({"unit": unit, "band": band, **asdict(point), "warnings": warnings})
    else:
        say(f"Steady energy per cycle: {number(point.steady_energy, 5)} {unit}")
        if point.cycle is None or point.energy is None:
            say(f"The record does not leave that value by {percent(band)} for good: it shows no critical point.")
        else:
            say(
                f"It leaves that value by {percent(band)} at cycle {number(point.cycle, 9)}, having "
                f"spent {number(point.energy, 5)} {unit}"
            )
        say(f"The whole record: {number(point.last_cycle, 9)} cycles, {number(point.total_energy, 5)} {unit}")
    warn(warnings)
    if plot or not json:
        from pfa.report._tool_figures import energy_figure

        save_plot(energy_figure(cycles, energies, point, band, unit), plot, file, "energy", quiet=json)


def register(app: typer.Typer) -> None:
    app.command()(energy)
