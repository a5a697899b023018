"""Options and printing that several commands share. Nothing heavy is imported here."""

import sys
from collections.abc import Iterable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from pfa._errors import InputError
from pfa._format import json_text
from pfa._shown import Grid, printable


class Decimal(StrEnum):
    point = "point"
    comma = "comma"


class StressIs(StrEnum):
    maximum = "maximum"
    amplitude = "amplitude"


DecimalOption = Annotated[
    Decimal | None, typer.Option(help="The table's decimal mark, where its numbers do not settle it.")
]
SheetOption = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read, in an .xlsx file.")]
ColumnOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The column to read, by heading or by number from 1.")
]
PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", help="A .png, .svg or .pdf. By default beside the input; with --json, none."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def say(text: str = "") -> None:
    print(printable(text))


def warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def say_json(result: Any) -> None:
    print(json_text(result), end="")


def save_plot(figure: Any, chosen: Path | None, source: Path, ending: str, quiet: bool) -> None:
    """To the chosen file; or beside the input, where a folder that cannot be written is only a warning."""
    from pfa.io._write import write_files
    from pfa.report._style import image

    source = source / "study" if source.is_dir() else source
    path = chosen or source.with_name(f"{source.stem}-{ending}.png")
    try:
        write_files({path: image(figure, path.suffix[1:].lower())})
    except (InputError, OSError) as error:
        if chosen:
            raise
        warn([f"No plot was saved ({error}) Give --plot FILE."])
    else:
        if not quiet:
            say(f"\nPlot: {path}")


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    say("\n".join(Grid(header, list(rows)).lines()))
