"""Inspections in a record: reading and writing them, and checking them against the study."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfa._errors import InputError, shorten, suggest
from pfa._format import listed
from pfa.fracture._programme import MOST_INSPECTIONS, Programme
from pfa.io import _units
from pfa.io._header import Column
from pfa.io._table import NO, YES, Table, flag_word
from pfa.risk._kind import WrittenRows
from pfa.risk._record import Finding, Unit

_NOTHING = NO - {"0"} | {"none", "nothing", "nothingfound", "nocrack", "noindication", "nil", "clear", "clean", "nd"}
_NOTHING |= {"nocrackfound", "nocracks", "nonefound", "notfound", "notdetected", "nofinding", "nofindings", "ndf"}
_SOMETHING = YES - {"1"} | {"found", "crack", "cracked", "crackfound"}
_FOUND = ("finding", "findings", "crack", "crack found", "crack size", "crack length", "crack depth", "size found")


def columns(measures: tuple[str, ...]) -> list[Column]:
    when = ("inspected at", "inspection time", "time of inspection", "time at inspection", "last inspected")
    return [
        Column("inspected", when, required=False, measures=measures),
        Column("found", _FOUND, required=False, numeric=False, measures=("length",)),
        Column("method", ("inspection method", "ndi method", "ndt method"), required=False, numeric=False),
    ]


def _sizes(table: Table, words: Sequence[str]) -> tuple[list[float], str]:
    """NaN where the cell is a word or empty; and their unit, if the table states one."""
    worded = np.array([word in _NOTHING or word in _SOMETHING for word in words], bool)
    unit = table.stated_unit("found") if not worded.all() else ""
    if unit and _units.dimension(unit) != "length":
        raise table.error(None, "found", f"'{unit}' is not a unit of length", table.state_unit("found", "mm"))
    wordy = np.array([len(word) > 3 and word.isalpha() for word in words], bool)
    table.require("found", worded | ~wordy, "'none', the crack's size, or 'yes' for one that was not measured")
    sizes = table.numbers("found", unit or None, blank=np.nan, skip=worded)
    table.require("found", ~(sizes < 0), "a size above zero, or 'none'")
    if not unit and set(sizes[~np.isnan(sizes)].tolist()) in ({1.0}, {0.0, 1.0}):
        remedy = f"Write yes or no; or, for sizes: {table.state_unit('found', 'mm')}"
        raise table.error(None, "found", "1 could mean yes, or a size", remedy)
    return sizes.tolist(), unit


def with_findings(table: Table, units: Sequence[Unit], life_unit: str) -> list[Unit]:
    """From the table's rows, its units with their inspections."""
    if "found" not in table:
        if "inspected" in table:
            remedy = "Add a column 'found', with 'none' or the crack's size"
            raise table.error(None, "inspected", "nothing says what the inspections found", remedy)
        table.positions.pop("method", None)
        return list(units)
    words = [flag_word(cell) if not re.search(r"\d", cell) else cell for cell in table.text("found")]
    (sizes, length_unit), time = _sizes(table, words), np.array([unit.time for unit in units])
    said = np.array([word in _NOTHING or word in _SOMETHING for word in words], bool) | ~np.isnan(sizes)
    when = np.full(len(units), np.nan)
    if "inspected" in table:
        if not (table.stated_unit("inspected") or "inspected" in table.mapped):  # it is on the clock of the time
            table.headings[table.positions["inspected"]] = table.heading("inspected").over(table.heading("time"))
        when = table.numbers("inspected", life_unit, blank=np.nan)
        table.require("found", said | np.isnan(when), "'none' or the crack's size, since the unit was inspected")
        table.require("inspected", ~((when < 0) | (when > time * (1 + 1e-12))), "a time from zero to the unit's own")
    when = np.fmin(when, time)
    table.require(
        "inspected" if "inspected" in table else "found",
        ~(said & np.array([unit.failed for unit in units], bool) & (when >= time)),
        "an inspection before the failure, with its time under 'inspected'",
    )
    methods = table.text("method") if "method" in table else [""] * len(units)
    rows = zip(units, said.tolist(), when.tolist(), words, sizes, methods, strict=True)
    each = [
        replace(
            unit, findings=(Finding(at, size > 0 or word in _SOMETHING, size if size > 0 else None, how, length_unit),)
        )
        if inspected
        else unit
        for unit, inspected, at, word, size, how in rows
    ]
    return _merged(table, each)


def _merged(table: Table, rows: Sequence[Unit]) -> list[Unit]:
    """A unit may have a row for each inspection. Its latest row gives its time and its state."""
    groups: dict[str, list[int]] = {}
    for i, row in enumerate(rows):
        groups.setdefault(" ".join(row.name.casefold().split()), []).append(i)
    units = []
    for places in groups.values():
        own = [rows[i] for i in places]
        last = max(own, key=lambda row: (row.time, row.failed, row.retired))
        findings = sorted((each for row in own for each in row.findings), key=lambda each: each.time)
        problem = ""
        if any((row.duty.casefold(), row.count) != (last.duty.casefold(), last.count) for row in own):
            problem = "differ in their duty or count"
        elif any(row.failed and (row.time, row.since) != (last.time, last.since) for row in own):
            problem = "have it running after it failed"
        elif last.failed and findings and findings[-1].time >= last.time:
            problem = "have it inspected when it had failed"
        elif len({(each.time, each.method.casefold()) for each in findings}) < len(findings):
            problem = "give the same inspection twice"
        elif len(findings) > MOST_INSPECTIONS // 2:
            problem = f"give over {MOST_INSPECTIONS // 2} inspections"
        if problem:
            remedy = "Give it one row for each inspection, and a part that replaced it a name of its own"
            raise table.refusal(f"the rows of the unit {shorten(last.name)} {problem}", remedy, table.place(places[-1]))
        # An inspection also shows that the unit was whole then.
        since = max(last.since, findings[-1].time) if last.since is not None and findings else last.since
        units.append(replace(last, findings=tuple(findings), since=since, retired=any(row.retired for row in own)))
    return units


def _checked(finding: Finding, programme: Programme) -> Finding:
    names = {method.name.casefold(): method.name for method in programme.methods}
    if not finding.method and len(names) > 1:
        raise InputError(
            "the inspection has no method", f"Add a column 'method', with one of: {listed(list(names.values()))}"
        )
    if finding.method and finding.method.casefold() not in names:
        remedy = f"{suggest(finding.method, names.values()).rstrip('?')}. Each is a name in [[model.inspections]]"
        raise InputError(f"the study has no inspection '{finding.method}'", remedy)
    size = finding.size and finding.size * _units.factor(finding.unit or programme.length_unit, programme.length_unit)
    method = names.get(finding.method.casefold(), programme.methods[0].name)
    return replace(finding, size=size, method=method, unit=programme.length_unit)


def checked(unit: Unit, programme: Programme) -> Unit:
    """With the study's names and unit of length. A finding that cannot be weighed is refused."""
    if not unit.findings:
        return unit
    if not programme.methods:
        raise InputError(
            "it has an inspection, and the study has no probability of detection",
            "Add [[model.inspections]] with its pod; it needs no times",
        )
    return replace(unit, findings=tuple(_checked(each, programme) for each in unit.findings))


def with_own_columns(header: list[str], rows: WrittenRows, units: Sequence[Unit]) -> tuple[list[str], WrittenRows]:
    """For writing a record that has a row a unit."""
    if not (findings := [each for unit in units for each in unit.findings]):
        return header, rows
    longer = []
    for row, unit in zip(rows, units, strict=True):
        cells: list[Any] = [(f.time, f.size or ("yes" if f.found else "none"), f.method) for f in unit.findings]
        longer += [(*row, *own) for own in cells or [(None, None, None)]]
    return [*header, "inspected", f"found [{findings[0].unit}]", "method"], longer
