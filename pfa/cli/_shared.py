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


class Gaps(StrEnum):
    refuse = "refuse"
    bridge = "bridge"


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
GapsOption = Annotated[Gaps, typer.Option(help="Missing values: bridge draws a straight line over them.")]
PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", help="A .png, .svg or .pdf. By default beside the input; with --json, none."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def _table_option(prefix: str, kind: Any, flag: str, metavar: str | None, text: str) -> Any:
    if prefix:
        flag, text = f"--{prefix[:-1]}-{flag[2:]}", f"As {flag}, for --{prefix[:-1]}."
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=text)]


_TABLE_OPTIONS: dict[str, tuple[Any, str, Any, str]] = {
    "columns": (list[str], "--map", "ROLE=COLUMN", "Give a column, by heading or number, a role."),
    "ignore": (list[str], "--ignore", "COLUMN", "Leave a column out."),
    "header_row": (int, "--header-row", "N", "The line or row of the headings; 0 if there are none."),
    "runout_values": (list[str], "--runout-value", "VALUE", "A value that means 'did not fail'."),
    "where": (list[str], "--where", "COLUMN=VALUE", "Use only the rows with this value."),
    "skip_rows": (list[str], "--skip-row", "N", "Leave out a line or row, or a range such as 12-15."),
    "decimal": (Decimal, "--decimal", None, "The decimal mark, where the numbers do not settle it."),
    "sheet": (str, "--sheet", "NAME", "The sheet to read, in a workbook."),
    "convert": (str, "--convert", "EQUATION", 'For lives in another measure, as in "1 flight = 5 h".'),
}


def _pairs(items: list[str], flag: str, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not name or not equals or name in pairs:
            raise InputError(f"{flag} is '{item}'", f"Write {flag} {form}, once for each {form.split('=')[0].lower()}")
        pairs[name] = value
    return pairs


def with_table_options(*without: str, second: str = "") -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put the options for reading a table, but for those named, in place of a command's parameter `table`.

    The command declares `*, table: dict[str, Any]`, and gets the options that were given as the keywords
    of TableKeywords, ready for `**table`. With `second`, such as "sn", it also has `--sn-map` and the rest
    for that table, and gets them as `sn_table`.
    """
    prefixes = ("", f"{second}_") if second else ("",)
    options = {
        prefix + name: _table_option(prefix, *parts)
        for prefix in prefixes
        for name, parts in _TABLE_OPTIONS.items()
        if prefix + name not in without
    }

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def parsed(**given: Any) -> None:
            for prefix in prefixes:
                values = {name: given.pop(prefix + name, None) for name in _TABLE_OPTIONS}
                table = {name: value for name, value in values.items() if value not in (None, [])}
                for name in {"columns", "where"} & table.keys():
                    table[name] = _pairs(table[name], *_TABLE_OPTIONS[name][1:3])
                if "decimal" in table:
                    table["decimal"] = str(table["decimal"])
                given[f"{prefix}table"] = table
            command(**given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name not in ("table", f"{second}_table")]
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


def finish(found: Any, source: Path | None, plot: Path | None, json: bool) -> None:
    """How a tool ends: with its JSON, or else how its tables were read; its warnings; and its plot."""
    if json:
        say_json(found._json())
    elif readings := getattr(found, "readings", ()):
        say("\n" + "\n".join(map(str, readings)))
    warn(found.warnings)
    if source and (plot or not json):
        from pfa.report._tool_figures import tool_figures

        for name, figure in (tool_figures(found) or {}).items():
            save_plot(figure, plot, source, "sn" if name == "material" else name, quiet=json)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    say("\n".join(Grid(header, list(rows)).lines()))
