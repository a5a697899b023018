"""Reading S/N tests."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pfa._errors import InputError, shorten
from pfa._types import Array
from pfa.io import _units
from pfa.io._header import Column, key
from pfa.io._outcomes import BROKE, HELD, OUTCOME, SUMMARY, read_failed
from pfa.io._table import Table, TableOptions, read_table

_HELD_REMARK = re.compile(
    rf"\b(run[ -]out|r/o|discontinued|stopped|did not (fail|break)|{'|'.join(HELD)})\b", re.IGNORECASE
)
_MEAN = re.compile(r"(min|mean)(imum)?(stress|$)|stress(min|mean)|(s|σ|sigma)(min|mean|m)$")
_MAXIMUM = ("max stress", "maximum stress", "stress max", "smax", "σmax", "sigma max", "peak stress", "maximum")
_AMPLITUDE = ("stress amplitude", "amplitude", "alternating stress", "sa", "σa", "sigma a", "stress amp")
_STRESS = Column(
    "stress", ("s", "σ", "sigma", "stress level", *_MAXIMUM, *_AMPLITUDE), hint="halve a stress range to an amplitude"
)
_STRAIN = Column("strain", ("total strain", "strain amplitude", "strain range", "total"))
_PARTS = [Column(part, (f"{part} strain",)) for part in ("plastic", "elastic")]
_CYCLES = Column(
    "cycles",
    ("n", "nf", "life", "cycles to failure", "number of cycles", "fatigue life", "cycle"),
    hint="for 2Nf write cycles [reversals]",
)
_SHARED = [
    _CYCLES,
    Column("runout", HELD, required=False),
    Column("failed", BROKE, required=False),
    Column("status", OUTCOME, required=False),
    Column("set", ("data set",), required=False),
]
_RATIO = Column("ratio", ("r", "stress ratio", "r ratio", "load ratio", "r value", "rσ"), required=False)


def _runouts(table: Table) -> Array:
    marked = np.array([cell.startswith((">", "≥")) for cell in table.text("cycles")], bool)
    stated = {name: ~read_failed(table, name) for name in ("failed", "status") if name in table}
    unsaid = ~marked & (not stated)
    if "runout" in table:
        blank = np.array([not cell.strip("-") for cell in table.text("runout")], bool)
        unsaid &= blank
        stated["runout"] = table.flags("runout", yes=HELD, no=BROKE, blank=False) | (blank & marked)
    runout = np.logical_or.reduce([marked, *stated.values()])
    for name, values in stated.items():
        table.require(name, values == runout, "it to agree with the rest of the row, which marks a run-out")
    for position in table.unread():
        for row, cell in enumerate(table.cells_at(position)):
            if position == 0 and SUMMARY.fullmatch(str(cell)):
                problem = f"{shorten(cell)} would count as one more test"
                raise InputError(problem, "Remove the row", table.path, table.place(row))
            if unsaid[row] and _HELD_REMARK.search(str(cell)):
                problem = f"a remark says {shorten(cell)}, but the row would count as a failure"
                raise InputError(problem, "Write yes or no in a runout column", table.path, table.place(row))
    return runout


@dataclass(frozen=True)
class Tests:
    """An S/N file's columns, checked. Those that the file lacks are None."""

    table: Table
    level: Array
    cycles: Array
    runout: Array
    sets: list[str] | None
    ratio: Array | None = None
    region: Array | None = None
    parts: tuple[Array, ...] = ()  # plastic and elastic strain
    title_ratios: tuple[float, ...] = ()  # any "R = 0.1" above the table

    @property
    def stress_is(self) -> str | None:
        """What the heading says that the stress is."""
        name = key(self.table.heading("stress").name)
        return "maximum" if name in map(key, _MAXIMUM) else "amplitude" if name in map(key, _AMPLITUDE) else None


def _positive(table: Table, name: str, unit: str | None, blank: float | None = None, strip: str = "") -> Array:
    values = table.numbers(name, unit, blank, strip)
    table.require(name, np.isnan(values) | ((values >= 1e-30) & (values <= 1e40)), "a positive number")
    return values


def read_tests(path: Path, options: TableOptions, unit: str | None, strain: bool = False) -> Tests:
    columns = [_STRAIN, *_PARTS] if strain else [_STRESS, _RATIO, Column("region", required=False)]
    table = read_table(path, [*columns, *_SHARED], options)
    if not table.rows:
        raise InputError("the table has a header and no rows", "Add the tests", path)
    level, cycles = _positive(table, columns[0].name, unit), _positive(table, "cycles", "cycles", strip=">=≥ ")
    stated = table.stated_unit(columns[0].name)
    if unit is None and _units.dimension(stated) in ("time", "force", "length") and key(stated) != "s":
        raise table.error(None, columns[0].name, f"'{stated}' is not a unit of {columns[0].name}", "Correct it")
    sets = ratio = region = None
    if "set" in table:
        sets = table.text("set")
        table.require("set", np.array([name != "" for name in sets]), "the name of the row's data set")
    if "ratio" in table:
        ratio = table.numbers("ratio")
        table.require("ratio", (ratio >= -1) & (ratio < 1), "a stress ratio from -1 to just under 1")
    if "region" in table:
        region = table.numbers("region")
        table.require("region", (region >= 1) & (region <= 1000) & (region % 1 == 0), "a whole number from 1")
        region = region.astype(int)
    parts = tuple(_positive(table, part.name, unit, blank=np.nan) for part in _PARTS if strain)
    if parts:
        table.require("elastic", np.isnan(parts[0]) == np.isnan(parts[1]), "both parts of the strain, or neither")
    for position in () if strain or ratio is not None else table.unread():
        if _MEAN.match(key(table.headings[position].name)):
            problem = f"the column '{table.headings[position].text}' would be ignored"
            raise InputError(problem, "Give the minimum over the maximum stress in a column 'ratio'", path)
    said = re.findall(r"\bR ?[=:] ?(-1|-?0(?:[.,]\d+)?)(?![.,]?\d| ?mm)", f"{table.title} {table.comments}")
    title_ratios = tuple(float(value.replace(",", ".")) for value in said)
    return Tests(table, level, cycles, _runouts(table), sets, ratio, region, parts, title_ratios)
