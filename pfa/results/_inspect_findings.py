"""Inspections in a record: reading them, checking them against the study, and what to warn of."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfa._caveats import Caveat
from pfa._errors import InputError, shorten, suggest
from pfa._format import listed, number, plural
from pfa.fracture._programme import MOST_INSPECTIONS, Programme
from pfa.io import _units
from pfa.io._header import Column
from pfa.io._table import NO, YES, Table, flag_word
from pfa.risk._direct import Knowledge, normalized
from pfa.risk._inspect_record import find_probabilities
from pfa.risk._inspected import until_next_inspection
from pfa.risk._record import SURPRISE, Finding, Unit

_NOTHING = NO - {"0"} | {"none", "nothing", "nothingfound", "nocrack", "noindication", "nil", "clear", "clean", "nd"}
_NOTHING |= {"nocrackfound", "nocracks", "nonefound", "notfound", "notdetected", "nofinding", "nofindings", "ndf"}
_SOMETHING = YES - {"1"} | {"found", "crack", "cracked", "crackfound"}
_FOUND = ("finding", "findings", "crack", "crack found", "crack size", "crack length", "crack depth", "size found")


def columns(measures: tuple[str, ...], cracks: bool) -> list[Column]:
    """For another kind of model only `found` is looked for, so that it is refused; the other words may be remarks."""
    if not cracks:
        return [Column("found", required=False, numeric=False)]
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


def with_findings(table: Table, units: Sequence[Unit], life_unit: str, cracks: bool) -> list[Unit]:
    """From the table's rows, its units with their inspections."""
    if "found" not in table:
        if "inspected" in table:
            remedy = "Add a column 'found', with 'none' or the crack's size"
            raise table.error(None, "inspected", "nothing says what the inspections found", remedy)
        table.positions.pop("method", None)
        return list(units)
    if not cracks:
        remedy = f"Run such a study; or, to leave the findings out, give {table.ignore(table.positions['found'])}"
        raise table.error(None, "found", "only a model of kind 'crack' can weigh what inspections found", remedy)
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


def with_inspection_columns(
    header: list[str], rows: Sequence[Sequence[Any]], units: Sequence[Unit]
) -> tuple[list[str], Sequence[Sequence[Any]]]:
    """For writing a record that has a row a unit."""
    if not (findings := [each for unit in units for each in unit.findings]):
        return header, rows
    longer = []
    for row, unit in zip(rows, units, strict=True):
        cells: list[Any] = [(f.time, f.size or ("yes" if f.found else "none"), f.method) for f in unit.findings]
        longer += [(*row, *own) for own in cells or [(None, None, None)]]
    return [*header, "inspected", f"found [{findings[0].unit}]", "method"], longer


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


def with_methods(record: Sequence[Unit], programme: Programme | None, source: str) -> tuple[Unit, ...]:
    """With the study's names and unit of length. A finding that cannot be weighed is refused."""
    units = []
    for unit in record:
        try:
            if unit.findings and programme is None:
                raise InputError(
                    "it has an inspection, which only the direct assessment of a model of kind 'crack' can weigh",
                    "Run such a study; or leave out the inspections' columns with --ignore",
                )
            if unit.findings and programme and not programme.methods:
                raise InputError(
                    "it has an inspection, and the study has no probability of detection",
                    "Add [[model.inspections]] with its pod; it needs no times",
                )
            if programme and unit.findings:
                unit = replace(unit, findings=tuple(_checked(each, programme) for each in unit.findings))
        except InputError as error:
            raise error._at(source, f"unit '{unit.name}'") from None
        units.append(unit)
    return tuple(units)


def _surprises(known: Knowledge) -> list[Caveat]:
    chances = find_probabilities(known.assessment.curves, normalized(known.assessment.log_weight), known.record)
    said = {
        "cracks in so many units have": "record_too_bad",
        "cracks in so few units have": "record_too_good",
        "so large a crack has": "record_too_bad",
    }
    return [
        Caveat(
            code,
            f"The findings are very unlikely under the model: {words} a probability of {number(chance, 2)}. Check the "
            "initial flaw, the growth and the probability of detection before using the update.",
            f"a probability of {number(chance, 2)}",
        )
        for chance, (words, code) in zip(chances, said.items(), strict=True)
        if chance < SURPRISE
    ]


def inspection_caveats(known: Knowledge, mission: float | None) -> list[Caveat]:
    if (programme := known.assessment.programme) is None:
        return []
    found = _surprises(known) if any(unit.findings for unit in known.record) else []
    flying = [unit for unit in known.record if unit.flying]
    if cracked := [unit.name for unit in flying if unit.cracked]:
        text = (
            f"These units are taken to fly on with the crack that was found: {listed(cracked)}. If one was taken out, "
            "mark it retired, and give any new part a row of its own."
        )
        found.append(Caveat("record_as_read", text))
    if endless := [u.name for u in flying if u.cracked and until_next_inspection(programme, u.time) is None]:
        text = (
            f"These units fly with a known crack, and no inspection or end of service life lies ahead of them: "
            f"{listed(endless)}. Only their next mission is judged. Schedule one under [[model.inspections]], give "
            "service_life, or mark them retired."
        )
        found.append(Caveat("no_next_inspection", text, plural(len(endless), "unit")))
    if lacking := [u.name for u in flying if len(programme.looks(1e-300, u.time)) > len(u.findings)]:
        text = f"Past inspections that were due and are not on record earn no credit. That touches: {listed(lacking)}."
        found.append(Caveat("record_as_read", text))
    if mission and not programme.service_life and programme.looks(mission, np.inf):
        text = (
            "Only a new unit's first mission and each flying unit's next are judged, and a later one can be far "
            "riskier. To judge them all, give service_life under [model]."
        )
        found.append(Caveat("first_mission_only", text))
    return found
