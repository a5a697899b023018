"""`pfa energy`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pfa._errors import InputError
from pfa._format import number, percent
from pfa.cli._shared import (
    ColumnOption,
    Gaps,
    GapsOption,
    JsonOption,
    PlotOption,
    finish,
    say,
    say_table,
    with_table_options,
)

if TYPE_CHECKING:
    from pfa.fatigue import EnergyLives, EnergyRecord

_FORMS = {"measured": "as measured", "curve": "under the fitted curve", "line": "with a line after necking"}


def _show_lives(found: "EnergyLives") -> None:
    unit = found.unit
    for form, energy in found.monotonic_energy.items():
        say(f"Monotonic energy {_FORMS[form]}: {number(energy, 6)} {unit}")
        rows = [
            [
                number(row["stress_amplitude"], 6),
                number(row["loop_energy"], 6),
                number(row[f"failure_{form}"], 5),
                number(row.get(f"critical_{form}"), 5),
            ]
            for row in found.lives.to_dict("records")
        ]
        say_table([f"Amplitude ({unit})", f"Loop energy ({unit})", "Cycles to failure", "Critical life"], rows)
        say()
    say(f"Variable-energy factor: {number(found.variable_factor, 7)}")


def _show_record(found: "EnergyRecord") -> None:
    unit, band = found.unit, percent(found.band)
    say(f"Steady energy per cycle: {number(found.steady_energy, 5)} {unit}")
    if found.cycle is None:
        say(f"The record does not leave that value by {band} for good: it shows no critical point.")
    else:
        spent = f"{number(found.energy, 5)} {unit}"
        say(f"It leaves that value by {band} at cycle {number(found.cycle, 9)}, having spent {spent}")
    say(f"The whole record: {number(found.last_cycle, 9)} cycles, {number(found.total_energy, 5)} {unit}")


@with_table_options("runout_values")
def energy(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .toml file of parameters, or a table of cycle and energy.")
    ],
    band: Annotated[
        float, typer.Option(metavar="SHARE", help="For a record: the departure that marks the critical point.")
    ] = 0.05,
    column: ColumnOption = None,
    gaps: GapsOption = Gaps.refuse,
    plot: PlotOption = None,
    json: JsonOption = False,
    *,
    table: dict[str, Any],
) -> None:
    """Energy-based life, or the critical point of a test record.

    `pfa example energy` has a file of each kind.
    """
    from pfa import fatigue

    found = fatigue.energy(file, band=band, column=column, gaps=gaps.value, **table)
    if isinstance(found, fatigue.EnergyLives):
        if plot:
            raise InputError("--plot is for a record, and this is a file of parameters", "Leave it out", file)
        if not json:
            _show_lives(found)
    elif not json:
        _show_record(found)
    finish(found, file if isinstance(found, fatigue.EnergyRecord) else None, plot, json)


def register(app: typer.Typer) -> None:
    app.command()(energy)
