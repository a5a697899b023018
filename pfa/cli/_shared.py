"""Options and printing that several commands share. Nothing heavy is imported here."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable, Sequence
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
SheetOption = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read, in a workbook.")]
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


def _table_option(kind: Any, flag: str, metavar: str | None, text: str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the table")]


_TABLE_OPTIONS = {
    "columns": _table_option(list[str], "--map", "ROLE=COLUMN", "Give a column, by heading or number, a role."),
    "ignore": _table_option(list[str], "--ignore", "COLUMN", "Leave a column out."),
    "header_row": _table_option(int, "--header-row", "N", "The line or row of the headings; 0 if there are none."),
    "runout_values": _table_option(list[str], "--runout-value", "VALUE", "A value that means 'did not fail'."),
    "where": _table_option(list[str], "--where", "COLUMN=VALUE", "Use only the rows with this value."),
    "skip_rows": _table_option(list[str], "--skip-row", "N", "Leave out a line or row, or a range such as 12-15."),
    "decimal": _table_option(Decimal, "--decimal", None, "The decimal mark, where the numbers do not settle it."),
    "sheet": _table_option(str, "--sheet", "NAME", "The sheet to read, in a workbook."),
}


def _pairs(items: list[str], flag: str, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not name or not equals or name in pairs:
            raise InputError(f"{flag} is '{item}'", f"Write {flag} {form}, once for each {form.split('=')[0].lower()}")
        pairs[name] = value
    return pairs


def with_table_options(*without: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put the options for reading a table, but for those named, in place of a command's parameter `table`.

    The command declares `*, table: dict[str, Any]`, and gets the options that were given as the keywords
    of TableKeywords, ready for `**table`.
    """
    options = {name: annotation for name, annotation in _TABLE_OPTIONS.items() if name not in without}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def parsed(**given: Any) -> None:
            table = {name: value for name in options if (value := given.pop(name)) not in (None, [])}
            for name, flag, form in (("columns", "--map", "ROLE=COLUMN"), ("where", "--where", "COLUMN=VALUE")):
                if name in table:
                    table[name] = _pairs(table[name], flag, form)
            if "decimal" in table:
                table["decimal"] = str(table["decimal"])
            command(**given, table=table)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "table"]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in options.items()
        ]
        parsed.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        parsed.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
        return parsed

    return decorate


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
