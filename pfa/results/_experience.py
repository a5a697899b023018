"""Reading a record of test and flight experience."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfa._errors import shorten
from pfa._types import Array
from pfa.io import _units
from pfa.io._document import TableSource
from pfa.io._header import Column, words
from pfa.io._held import Held, Origin, origin
from pfa.io._options import TableOptions
from pfa.io._outcomes import ROLES, read_outcomes
from pfa.io._read import read_table
from pfa.io._reading import Reading
from pfa.io._rows import check_last_row
from pfa.io._table import Table, flag_word
from pfa.io._text import recording
from pfa.io._unused import Concerns, account
from pfa.results import _inspect_findings as inspections
from pfa.risk._record import Unit

_LIFE = ("time", "cycles", "missions")
_TIME = Column(
    "time",
    ("total time", "operating time", "duration", "life", "cycles", "missions", "hours", "seconds"),
    nouns=words("time duration life lifetime age cycles missions flights hours seconds"),
    symbols=words("t tsn csn n"),
    also=words("operating running run service flight mission engine new since count"),
    never=words("overhaul inspection inspected repair last remaining limit per log predicted stamp date"),
)
_OTHERS = (
    Column("unit", ("unit name", "unit id", "serial", "serial number", "name", "id"), required=False, numeric=False),
    *ROLES,
    Column("duty", required=False, numeric=False),
    Column("retired", required=False, numeric=False),
    Column("count", ("quantity", "qty", "number of units", "no of units", "unit count"), required=False),
)
_CONCERNS = Concerns("duty", " (each value is then a duty, with its [duties.NAME] in the study)", severity=True)


@dataclass(frozen=True)
class Experience:
    units: tuple[Unit, ...]
    hashes: dict[str, str]  # for the provenance
    reading: Reading
    warnings: tuple[str, ...]


def _names(table: Table) -> list[str]:
    lines = table.body.lines.tolist()
    names = table.text("unit") if "unit" in table else [""] * len(table)
    names = [name or f"row {line}" for name, line in zip(names, lines, strict=True)]
    first: dict[str, int] = {}
    inspected = table.text("found") if "found" in table else [""] * len(table)
    for row, name in enumerate(names):
        if name.startswith("# "):
            remedy = (
                f"If it is a comment, give --skip-row {lines[row]}; if not, {table.ignore(table.positions['unit'])}"
            )
            raise table.error(row, "unit", f"{shorten(name)} could be a unit or a comment", remedy)
        if (earlier := first.setdefault(" ".join(name.casefold().split()), row)) != row and not (
            inspected[row] or inspected[earlier]
        ):
            raise table.refusal(
                f"the unit {shorten(name)} is named twice, on {table.place(earlier)} and on {table.place(row)}",
                f"Each unit has one row, with its total time: --skip-row {lines[earlier]} leaves the first out. If "
                f"they are different units, give {table.ignore(table.positions['unit'])}",
            )
    return names


def _failed(table: Table) -> Array:
    said = read_outcomes(table)
    if not said and "found" in table and not table.unread():  # a log of inspections, each of a whole unit
        return np.zeros(len(table), bool)
    if not said:
        unread = ", ".join(f"'{table.called(i)}'" for i in table.unread()[:12])
        raise table.refusal(
            "no heading is known as failed" + f"; those left are {unread}" * bool(unread),
            "Say which column it is with --map failed=COLUMN, and its values for 'did not fail' with --runout-value",
        )
    failed = next(iter(said.values()))
    for name, values in said.items():
        table.require(name, values == failed, "it to agree with the rest of the row on whether the unit failed")
    return failed


def _open(source: Origin, unit: str, options: TableOptions, cracks: bool) -> Table:
    dimension = _units.dimension(unit)
    measures = tuple(sorted(_LIFE, key=lambda name: name != dimension))
    time = replace(_TIME, aliases=(*_TIME.aliases, unit), measures=measures)
    since = Column("since", ("last seen whole", "last seen intact"), required=False, measures=measures)
    table = read_table(source, [time, *_OTHERS, since, *inspections.columns(measures, cracks)], options, totals="unit")
    if "unit" in table and "unit" not in table.mapped:
        found = set(table.text("unit"))
        if (
            found
            and all(len(name) > 2 or len(table) > len(found) for name in found)
            and all(_units.dimension(name) in _LIFE for name in found)
        ):
            del table.positions["unit"]  # these are the times' units
    # Beside yes or no under `failed`, a status such as "in storage" is a remark.
    if "failed" in table and "status" not in table.mapped:
        table.positions.pop("status", None)
    return table


def _read(
    source: Origin, unit: str, options: TableOptions, cracks: bool = False
) -> tuple[tuple[Unit, ...], Reading, tuple[str, ...]]:
    table = _open(source, unit, options, cracks)
    rows, failed, time = len(table), _failed(table), table.numbers("time", unit)
    valid = (time >= 0) & (time <= 1e60) & ((time > 0) | ~failed)
    table.require("time", valid, "a time of zero or more; above zero for a failure")
    check_last_row(table, [time])
    duties = ["" if d.lower() == "service" else d for d in table.text("duty")] if "duty" in table else [""] * rows
    retired = np.zeros(rows, bool)
    if "retired" in table:
        retired = table.flags("retired", ("retired",), ("flying", "in service"), blank=False)
    elif "status" in table:
        retired = np.array([flag_word(cell) == "retired" for cell in table.text("status")], bool)
    count = table.counts("count") if "count" in table else np.ones(rows, int)
    since = np.full(rows, np.nan)
    if "since" in table:
        own = table.stated_unit("since") or "since" in table.mapped
        if not own:  # it is on the clock of the time beside it
            table.headings[table.positions["since"]] = table.heading("since").over(table.heading("time"))
        since = table.numbers("since", unit, blank=np.nan)
    table.require("since", np.isnan(since) | failed, "an empty cell, since the unit has not failed")
    table.require("since", np.isnan(since) | ((since >= 0) & (since < time)), "zero or more, and less than the time")
    seen = [None if value != value else value for value in since.tolist()]
    units = list(
        map(Unit, _names(table), time.tolist(), failed.tolist(), duties, retired.tolist(), count.tolist(), seen)
    )
    units = inspections.with_findings(table, units, unit, cracks)
    return tuple(units), *account(table, replace(_CONCERNS, known=(time,)), failed)


def read_record(source: Any, unit: str, keys: TableSource, cracks: bool = False) -> Experience:
    """The whole record, from a path, a DataFrame, a mapping of columns, or what `Document.table` returns.

    Times are in `unit`. With `cracks` it may hold inspections. Names of duties are not checked. Like every reader,
    this also gives its Reading and its warnings to any `pfa.io._reading.gathering()` that is open.
    """
    found = origin(source, "experience")
    with recording() as hashes:
        units, reading, warnings = _read(found, unit, keys.options, cracks)
    named = {found.name: found.sha256} if isinstance(found, Held) else {f"{found.name} (experience)": hashes[found]}
    return Experience(units, named, reading, warnings)


def read_experience(source: Origin, unit: str, options: TableOptions) -> tuple[Unit, ...]:
    return _read(source, unit, options)[0]
