"""`pfa damage`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pfa._errors import InputError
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
    from pfa.fatigue import Damage


class StrengthIs(StrEnum):
    amplitude = "amplitude"
    maximum = "maximum"
    range = "range"


class Count(StrEnum):
    rainflow = "rainflow"
    peaks = "peaks"
    levels = "levels"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _show(found: "Damage") -> None:
    title, grid = found._summary()
    say(title)
    if found.life is None:
        say()
        say_table(grid.header, grid.rows)
    if found.cycles is not None:
        say("\n" + "\n".join(found._sums() or ["For Miner's sum give --sn, or --slope and --strength."]))


@with_table_options("runout_values", "sn_runout_values", second="sn")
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
    strength_is: Annotated[
        StrengthIs, typer.Option(help="What K is, as `pfa material` says. A maximum needs --ratio.")
    ] = StrengthIs.amplitude,
    ultimate_strength: Annotated[float | None, _option("S", "Correct for the mean by Goodman.")] = None,
    walker_exponent: Annotated[float | None, _option("M", "Correct for the mean by Walker; 1 is no effect.")] = None,
    ratio: Annotated[
        float | None, _option("R", "The S-N curve's stress ratio; by default -1. Another needs Walker.")
    ] = None,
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
    gaps: GapsOption = Gaps.refuse,
    listing: Annotated[
        Path | None, typer.Option("--table", metavar="FILE", help="Write every cycle to this CSV file.")
    ] = None,
    plot: PlotOption = None,
    json: JsonOption = False,
    *,
    table: dict[str, Any],
    sn_table: Any,
) -> None:
    """Count a measured history's cycles and sum their damage."""
    from pfa import fatigue
    from pfa.io._write import check_csv_name, csv_text, overwrites, write_files

    if listing:
        check_csv_name(listing)
        if count == Count.levels:
            raise InputError("an option is not for --count levels", "--table is for cycles")
        if overwrites(listing, (file, sn)):
            raise InputError("--table would overwrite an input", "Choose another name", listing)
    found = fatigue.damage(
        file,
        slope=slope,
        strength=strength,
        strength_is=strength_is.value,
        sn=sn,
        sn_table=sn_table,
        ultimate_strength=ultimate_strength,
        walker_exponent=walker_exponent,
        ratio=ratio,
        fatigue_limit=fatigue_limit,
        limit=limit,
        ductility=ductility,
        exponent=exponent,
        strain_amplitude=strain_amplitude,
        count=count.value,
        repeating=repeating,
        levels=level,
        unit=unit,
        column=column,
        gaps=gaps.value,
        **table,
    )
    if listing and found.cycles is not None:
        write_files({listing: csv_text(list(found.cycles), found.cycles.itertuples(index=False, name=None))})
    if not json:
        _show(found)
    finish(found, file, plot, json)


def register(app: typer.Typer) -> None:
    app.command()(damage)
