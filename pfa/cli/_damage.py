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
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="A history, a spectrum, a rainflow matrix, exceedances, channels or a PSD."
        ),
    ] = None,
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
    mean_stress: Annotated[
        str | None, _option("RULE", "goodman, walker, smith-watson-topper or none; by default as the numbers imply.")
    ] = None,
    kind: Annotated[
        str | None,
        _option("WHAT", "history, spectrum, matrix, exceedances, channels or psd; by default as FILE shows."),
    ] = None,
    modulus: Annotated[float | None, _option("E", "FILE is a strain, and this makes it a stress.")] = None,
    stress_per_unit: Annotated[
        float | None, _option("S", "FILE is another load, and one of it gives this stress.")
    ] = None,
    mean: Annotated[float | None, _option("S", "The mean of a PSD, or of every row of a table.")] = None,
    minimum: Annotated[float | None, _option("S", "Or the minimum of every row.")] = None,
    axes: Annotated[str | None, _option("ROWS,COLUMNS", "A matrix's sides, such as range,mean or from,to.")] = None,
    between: Annotated[
        str | None, _option("HOW", "Between rows: log or linear for a PSD; log or steps for exceedances.")
    ] = None,
    unit_stresses: Annotated[
        Path | None, _option("FILE", "Each channel's stress for one of its unit: channel, xx, yy, zz, xy, yz, zx.")
    ] = None,
    reduction: Annotated[
        str | None,
        _option(
            "HOW", "For channels: signed-von-mises, the default; critical-plane; or von-mises-amplitude, for shear."
        ),
    ] = None,
    method: Annotated[
        str | None, _option("NAME", "For a PSD: dirlik, the default, tovo-benasciutti or narrow-band.")
    ] = None,
    seconds: Annotated[float | None, _option("T", "How long a PSD acts in one repeat; by default 1.")] = None,
    column: ColumnOption = None,
    gaps: GapsOption = Gaps.refuse,
    listing: Annotated[
        Path | None, typer.Option("--table", metavar="FILE", help="Write every cycle to this CSV file.")
    ] = None,
    mesh: Annotated[
        list[Path] | None,
        _option(
            "FILE", "Map the damage over this .frd, .vtu or table of points. FILE is then in multiples of its load."
        ),
    ] = None,
    case: Annotated[
        list[str] | None, _option("CASE", "The mesh's step or field; for each channel, HEADING=CASE.")
    ] = None,
    solved_at: Annotated[
        list[str] | None, _option("LOAD", "The load at which it was solved; for each channel, HEADING=LOAD.")
    ] = None,
    steady: Annotated[list[str] | None, _option("CASE", "A case of the mesh that adds to the mean.")] = None,
    skip: Annotated[
        list[str] | None, _option("SHAPE", "Elements of the mesh that are no part of the material.")
    ] = None,
    out: Annotated[Path | None, _option("FILE", "The map, as .vtu or .csv; by default a .vtu beside the mesh.")] = None,
    plot: PlotOption = None,
    json: JsonOption = False,
    *,
    table: dict[str, Any],
    sn_table: Any,
) -> None:
    """Count a loading's cycles and sum their damage."""
    given = dict(locals())
    if mesh:
        from pfa.cli._damage_map import map_damage

        map_damage(given)
        return
    if any((case, solved_at, steady, skip, out)):
        raise InputError("an option is for a mesh, and there is none", "Give --mesh")
    from pfa import fatigue
    from pfa.io._write import check_csv_name, csv_text, overwrites, write_files

    if listing:
        check_csv_name(listing)
        if count == Count.levels:
            raise InputError("an option is not for --count levels", "--table is for cycles")
        if overwrites(listing, (file, sn, unit_stresses)):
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
        mean_stress=mean_stress,
        kind=kind,
        modulus=modulus,
        stress_per_unit=stress_per_unit,
        mean=mean,
        minimum=minimum,
        axes=None if axes is None else [side.strip() for side in axes.split(",")],
        between=between,
        unit_stresses=unit_stresses,
        reduction=reduction,
        method=method,
        seconds=seconds,
        **table,
    )
    if listing and found.cycles is not None:
        write_files({listing: csv_text(list(found.cycles), found.cycles.itertuples(index=False, name=None))})
    if not json:
        _show(found)
    finish(found, file, plot, json)


def register(app: typer.Typer) -> None:
    app.command()(damage)
