"""Reading a record of test and flight experience."""

from dataclasses import replace
from pathlib import Path

from pfa._errors import InputError, shorten
from pfa.io import _units
from pfa.io._header import Column
from pfa.io._outcomes import BROKE, OUTCOME, SUMMARY, read_failed
from pfa.io._table import TableOptions, read_table
from pfa.risk._record import Unit

_EXPERIENCE = [
    Column("unit", ("unit name", "unit id", "serial", "serial number", "name", "id")),
    Column("time", ("total time", "operating time", "duration", "life", "cycles", "missions", "hours", "seconds")),
    Column("failed", (*BROKE, *OUTCOME)),
]


def read_experience(path: Path, unit: str, options: TableOptions) -> tuple[Unit, ...]:
    """The whole record: a row a unit, with its total time."""
    table = read_table(path, _EXPERIENCE, options)
    heading = table.heading("time")
    if _units.is_blank(heading.unit) and _units.dimension(heading.name):  # `hours` is a name and a unit
        table.headings[table.positions["time"]] = replace(heading, unit=heading.name)
    time = table.numbers("time", unit)
    names, failed = table.text("unit"), read_failed(table, "failed")
    table.require(
        "time",
        (time >= 0) & (time <= 1e60) & ((time > 0) | ~failed),
        "a time of zero or more; above zero for a failure",
    )
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if not name:
            raise table.error(row, "unit", "the cell is empty", "Name the unit")
        if name.startswith("# "):
            raise table.error(row, "unit", f"{shorten(name)} could be a unit or a comment", "Remove the # or the row")
        if SUMMARY.fullmatch(name):
            raise table.error(row, "unit", f"'{name}' would count as one more unit", "Remove the row")
        if (earlier := first.setdefault(" ".join(name.casefold().split()), row)) != row:
            raise InputError(
                f"the unit {shorten(name)} is named twice, on {table.place(earlier)} and on {table.place(row)}",
                "Give each unit one row, with its total time",
                path,
            )
    return tuple(map(Unit, names, time.tolist(), failed.tolist()))
