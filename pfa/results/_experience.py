"""Reading a record of test and flight experience."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfa._errors import InputError, shorten
from pfa.io import _units
from pfa.io._document import TableSource
from pfa.io._header import Column
from pfa.io._held import Held, Origin, origin
from pfa.io._outcomes import BROKE, OUTCOME, SUMMARY, read_failed
from pfa.io._reading import Reading, UsedColumn, announce
from pfa.io._table import TableOptions, read_table
from pfa.io._text import recording
from pfa.risk._record import Unit

_EXPERIENCE = [
    Column("unit", ("unit name", "unit id", "serial", "serial number", "name", "id"), required=False),
    Column("time", ("total time", "operating time", "duration", "life", "cycles", "missions", "hours", "seconds")),
    Column("failed", (*BROKE, *OUTCOME)),
    Column("duty", required=False),
    Column("retired", required=False),
    Column("count", ("quantity", "qty"), required=False),
    Column("since", required=False),
]


@dataclass(frozen=True)
class Experience:
    units: tuple[Unit, ...]
    hashes: dict[str, str]  # for the provenance
    reading: Reading
    warnings: tuple[str, ...]


def read_record(source: Any, unit: str, keys: TableSource) -> Experience:
    """The whole record, from a path, a DataFrame, a mapping of columns, or what `Document.table` returns.

    Times are in `unit`. Duty names are not checked. Like every reader, this also gives its Reading and
    its warnings to any `pfa.io._reading.gathering()` that is open.
    """
    found = origin(source, "experience")
    with recording() as hashes:
        units, reading = _read(found, unit, keys.options)
    announce(reading, ())
    named = {found.name: found.sha256} if isinstance(found, Held) else {f"{found.name} (experience)": hashes[found]}
    return Experience(units, named, reading, ())


def read_experience(path: Origin, unit: str, options: TableOptions) -> tuple[Unit, ...]:
    return _read(path, unit, options)[0]


def _read(path: Origin, unit: str, options: TableOptions) -> tuple[tuple[Unit, ...], Reading]:
    table = read_table(path, _EXPERIENCE, options)
    heading = table.heading("time")
    if _units.is_blank(heading.unit) and _units.dimension(heading.name):  # `hours` is a name and a unit
        table.headings[table.positions["time"]] = replace(heading, unit=heading.name)
    time = table.numbers("time", unit)
    rows, failed = len(time), read_failed(table, "failed")
    names = table.text("unit") if "unit" in table else [""] * rows
    names = [name or f"row {line}" for name, (line, _) in zip(names, table.rows, strict=True)]
    table.require(
        "time",
        (time >= 0) & (time <= 1e60) & ((time > 0) | ~failed),
        "a time of zero or more; above zero for a failure",
    )
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if name.startswith("# "):
            raise table.error(row, "unit", f"{shorten(name)} could be a unit or a comment", "Remove the # or the row")
        if SUMMARY.fullmatch(name):
            raise table.error(row, "unit", f"'{name}' would count as one more unit", "Remove the row")
        if (earlier := first.setdefault(" ".join(name.casefold().split()), row)) != row:
            raise InputError(
                f"the unit {shorten(name)} is named twice, on {table.place(earlier)} and on {table.place(row)}",
                "Give each unit one row, with its total time",
                table.path,
            )
    duties = ["" if d.lower() == "service" else d for d in table.text("duty")] if "duty" in table else [""] * rows
    retired = table.flags("retired", ("retired",), blank=False) if "retired" in table else np.zeros(rows, bool)
    count = table.numbers("count", blank=1.0) if "count" in table else np.ones(rows)
    since = table.numbers("since", unit, blank=np.nan) if "since" in table else np.full(rows, np.nan)
    table.require("count", (count >= 1) & (count <= 1e9) & (count % 1 == 0), "a whole number of 1 or more")
    table.require("since", np.isnan(since) | failed, "an empty cell, since the unit has not failed")
    table.require("since", np.isnan(since) | ((since >= 0) & (since < time)), "zero or more, and less than the time")
    seen = [None if value != value else value for value in since.tolist()]
    units = map(Unit, names, time.tolist(), failed.tolist(), duties, retired.tolist(), map(int, count), seen)
    used = tuple(UsedColumn(role, table.heading(role).text) for role in table.positions)
    return tuple(units), Reading(path.name, rows, used, tuple(table.headings[i].text for i in table.unread()))
