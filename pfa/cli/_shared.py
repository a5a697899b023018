"""Options and printing that several commands share. Nothing heavy is imported here."""

import sys
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer

from pfa._format import json_text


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
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def printable(text: str) -> str:
    """A user's text without the control characters that would drive a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else "?" for c in text)


def say(text: str = "") -> None:
    print(printable(text))


def warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Plain aligned columns, which no terminal width cuts short."""
    lines = [header, *rows]
    widths = [max(len(line[i]) for line in lines) for i in range(len(header))]
    for line in lines:
        cells = [cell.rjust(width) for cell, width in zip(line, widths, strict=True)]
        say("  " + "   ".join([line[0].ljust(widths[0]), *cells[1:]]).rstrip())


def say_json(result: Any) -> None:
    print(json_text(result), end="")
