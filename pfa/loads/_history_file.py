"""Reading a measured history, and knowing a spectrum or a PSD from one."""

import re
from itertools import pairwise
from typing import Literal

import numpy as np

from pfa._errors import InputError
from pfa._types import Array
from pfa.io._blocks import is_axis
from pfa.io._cells import DATE, NUMBER, WORD, as_text
from pfa.io._document import TableSource, Word, key
from pfa.io._header import Column, words
from pfa.io._held import Origin
from pfa.io._options import quoted
from pfa.io._series import Series, read_series
from pfa.io._table import Table, is_label
from pfa.io._unused_column import evenly_rising

LOADS = ("stress", "strain", "force")
_HISTORY = Column(
    "stress",
    ("strain", "load", "value", "signal"),
    nouns=words("stress strain load force sigma σ ε"),
    symbols=words("s"),
    never=words("rate factor ratio"),
    measures=LOADS,
)
CUMULATIVE = words("exceedances exceedance exceedences exceedence exceeded exceeding cumulative cum")
_COUNTS = words("cycles cycle count counts n ni occurrences occurrence repeats repetitions qty") | CUMULATIVE
_CORNER = re.compile(
    r"\b(range|mean|amplitude|from|to|max|min)\w*[^\\/]*[\\/] *(range|mean|amplitude|from|to|max|min)", re.IGNORECASE
)
_DENSITY = re.compile(r"/ ?hz|per hz|hz\^?-1|\b[ap]sd\b|spectral", re.IGNORECASE)
_FREQUENCY = re.compile(r"freq|(?<![a-z])k?hz\b|^f$|rad/s", re.IGNORECASE)
_NO_LOADS = words("rms envelope")
_OTHERS = words("temperature temp voltage volts displacement position acceleration accel nz count counts speed rpm")
_LOST = re.compile(r"bad|invalid|error|fault|over(range|load)|saturated|clipped|drop ?out|suspect", re.IGNORECASE)
_LONGEST_SPECTRUM = 500  # rows, for one that only its contents give away


class HistorySource(TableSource):
    column: Word | None = key("The file's column to read, by heading or number", None)
    gaps: Literal["refuse", "bridge"] = key("Missing values: bridge draws a straight line over them", "refuse")


class NotAHistoryError(InputError):
    kind = ""  # of loading that the table looks like
    if_history = ""  # the remedy, should it be a history after all


def _not_a_history(table: Table, i: int, what: str, why: str, kind: str = "spectrum") -> InputError:
    option = table.map(next(iter(table.roles)), i) if i in table.positions.values() else table.ignore(i)
    if_history = table.options.remedy(f"If this is such a history, give {option}")
    problem = f"this is {what}, not a history: '{table.called(i)}' {why}"
    error = NotAHistoryError(problem, f"Give the load against time. {if_history}", table.path)
    cumulative = any(not CUMULATIVE.isdisjoint(found.words) for found in table.headings)
    error.kind = "exceedances" if cumulative and kind == "spectrum" else kind
    error.if_history = if_history
    return error


def _check_headings(table: Table) -> None:
    considered = [i for i in (*table.unread(), *table.positions.values()) if table.body.columns[i].usual == NUMBER]
    if _timed(table) or table.mapped:
        return
    names = {found.name for found in table.headings}
    corner = f"{table.headings[0].text} {table.body.columns[0][0] if len(table) else ''}"
    if len(table.headings) > 2 and _CORNER.search(corner if table.headings[0].text else f"{table.title} {corner}"):
        raise _not_a_history(table, 0, "a rainflow matrix", "has a corner that names two sides", "matrix")
    levels = {"from", "to"} <= names or any(h.measure and not h.fit(_HISTORY) for h in table.headings)
    for i in considered if levels else ():
        numbering = (np.diff(table.body.columns[i].rough()) == 1).all()
        if not numbering and not (_COUNTS - {"cycle"}).isdisjoint(table.headings[i].words):
            raise _not_a_history(table, i, "a block spectrum", "counts the cycles at each level")
    for i in sorted(considered):
        text, values = table.headings[i].text, table.body.columns[i].rough()
        if _FREQUENCY.search(text) and not _DENSITY.search(text) and (np.diff(values[np.isfinite(values)]) > 0).all():
            raise _not_a_history(table, i, "a PSD or another spectrum over frequency", "is a rising frequency", "psd")
        if _DENSITY.search(text.replace("_", " ")):
            raise _not_a_history(table, i, "a PSD", "is a spectral density", "psd")
    lows = [i for i in table.unread() if {"min", "minimum", "smin", "valley", "mean"} & set(table.headings[i].words)]
    if lows and any(table.headings[i].measure for i in considered):
        raise _not_a_history(table, lows[0], "a spectrum of cycles", "gives each row a second level")


def _timed(table: Table) -> bool:
    timed = (i for i, h in enumerate(table.headings) if h.text and is_axis(h.text) and _COUNTS.isdisjoint(h.words))
    return any(
        table.body.columns[i].usual == DATE or "time" in table.headings[i].name or table.headings[i].name == "t"
        for i in timed
    )


def _check_counts(table: Table, values: Array) -> None:
    """Refuse a block spectrum, whose levels would be counted as a few cycles."""
    position, timed = table.positions[next(iter(table.roles))], _timed(table)
    steps = np.diff(values)
    signs = np.sign(steps[steps != 0])
    turns = int(np.count_nonzero(signs[1:] != signs[:-1]))
    for i in table.unread():
        found, cells = table.headings[i], table.body.columns[i]
        named = not _COUNTS.isdisjoint(found.words) or "cycles" in found.name
        if cells.usual != NUMBER or timed or not (named or len(values) <= _LONGEST_SPECTRUM):
            continue
        counts = cells.rough()
        counts = counts[np.isfinite(counts)]
        rises = np.diff(counts)
        # A column that numbers the points or their cycles never falls, and moves in small or even steps.
        numbering = len(rises) > 0 and rises.min() >= 0 and (rises.max() > 0 or "cycle" in found.words)
        zigzag = turns >= (len(values) - 2) / 2 and turns > 0
        small = numbering and (rises.max() <= 1 or len(values) > _LONGEST_SPECTRUM)
        if (
            small
            or (numbering and zigzag and (evenly_rising(counts) or (rises == 0).mean() >= 0.4))
            or counts.min() < 0
        ):
            continue
        whole = (counts % 1 == 0).all() and counts.min() >= 1 and not found.units and not is_label(found)
        if named or (whole and not turns and len(values) > 2 and np.ptp(counts) > 0):
            raise _not_a_history(table, i, "a block spectrum", "counts the cycles at each level")
        if whole and np.ptp(counts) > 0:
            problem = f"the column '{table.called(i)}' was not used, but has whole numbers, like a spectrum's counts"
            table.warn(problem, f"Each row was taken as one point in time. If that is right, give {table.ignore(i)}")
    if table.mapped:
        return
    own = table.headings[position]
    if own.measure in ("range", "amplitude") and values.min() >= 0 and not timed:
        raise _not_a_history(table, position, "a spectrum of cycles", f"holds each one's {own.measure}")
    if len(values) > 3 and not turns and len(signs):
        table.warn("the values never turn, so they count as one cycle. The levels of a spectrum are no history")
    elif (
        not own.text
        and len(table.headings) > 1
        and 0 < values.min() < 1e-3 * values.max() > 100 * np.median(values) * 1e-3
    ):
        table.warn("the values have no heading, are all positive and span decades. A PSD is no history")


def _clock(table: Table, i: int) -> Array | None:
    """What puts the rows in order, if this is a column of times. Of dates, only those that sort as text."""
    found, cells = table.headings[i], table.body.columns[i]
    if cells.usual == NUMBER:
        return cells.rough() if found.name in ("t", "time", "elapsedtime", "totaltime", "timestamp", "zeit") else None
    if cells.usual == DATE and len(cells.words) == len(cells) and re.match(r"\d{4}-\d\d-\d\d.\d\d:", cells.words[0]):
        return np.array([word.rstrip("Z") for word in cells.words], object)
    return None


def _check_time(table: Table) -> None:
    for i in (*table.unread(), *(at for name, at in table.positions.items() if name == "time")):
        if (times := _clock(table, i)) is None:
            continue
        for row in np.flatnonzero(times[1:] < times[:-1])[:1]:
            problem = f"'{table.called(i)}' falls on {table.place(row + 1)}, and the rows were taken in their order"
            table.warn(problem, f"If that is right, give {table.ignore(i)}; --skip-row N leaves a row out")
        if len(times) > 3 and np.mean(times[1:] == times[:-1]) > 0.4:
            _check_channels(table, i)


def _check_channels(table: Table, time: int) -> None:
    """A database gives several gauges in one column, a row for each at each time."""
    for i in [i for i in table.unread()[:50] if i != time]:
        names = [as_text(table.body.columns[i][row]) for row in range(min(len(table), 500))]
        if 1 < len(set(names)) <= len(names) / 2 and sum(a != b for a, b in pairwise(names)) > 0.8 * (len(names) - 1):
            problem = f"times repeat and '{table.called(i)}' alternates, so several channels may count as one history"
            table.warn(
                problem, f"Give --where {quoted(f'{table.called(i)}={names[0]}')} to take one; or {table.ignore(i)}"
            )
            return


def _check_quantity(table: Table, values: Array) -> None:
    role, at = next(iter(table.roles)), table.positions[next(iter(table.roles))]
    found = table.headings[at]
    other = sorted(_NO_LOADS.intersection(found.words) | (set() if found.fit(_HISTORY) else _OTHERS & {*found.words}))
    other += [found.measure] * (found.measure in ("range", "amplitude") and bool(values.min() >= 0))
    if other and not table.mapped:
        problem = f"'{found.text}' was read as the load at each instant, though it says {other[0]}"
        table.warn(problem, f"If that is right, give {table.map(role, at)}")
    if not found.text and len(values) > 5 and values[0] == len(values) - 1 > 1.5 * np.abs(values[1:]).max():
        problem = f"the first value, {values[0]:.0f}, is the number of those after it, and counts as a load"
        table.warn(problem, f"If it is none, give --skip-row {table.body.lines[0]}")


def _check_validity(table: Table, values: Array) -> None:
    """A logger marks a lost reading with a flag beside it, or with a run of nines."""
    for i in table.unread()[:50]:
        cells = table.body.columns[i]
        if len(cells) > 3 and cells.usual == NUMBER and {as_text(cells[0]), as_text(cells[1])} <= {"0", "1"}:
            marks = cells.rough()
            if np.isin(marks, (0, 1)).all() and np.ptp(marks):
                problem = f"the column '{table.called(i)}' was not used, but has 0 and 1, like a flag on the readings"
                choice = quoted(f"{table.called(i)}={np.median(marks):.0f}")
                table.warn(problem, f"Give --where {choice} to take one kind; or {table.ignore(i)}")
        if cells.usual == WORD and (lost := next(filter(_LOST.fullmatch, dict.fromkeys(cells.words)), None)):
            line = table.body.lines[cells.at[cells.words.index(lost)]]
            problem = f"{table.row_word} {line} is marked '{lost}' under '{table.called(i)}', and counts as a load"
            table.warn(problem, f"Give --where COLUMN=VALUE to take the sound readings; or {table.ignore(i)}")
    sizes = np.abs(values)
    nines = re.fullmatch(r"9{3,}(\.9+|\.25)?|3276[78]|9\.91?e\+37", f"{(top := sizes.max()):.10g}")
    if nines and top > 3 * sizes[sizes < top].max(initial=0):
        row = int(sizes.argmax())
        problem = f"{values[row]:g} on {table.place(row)} looks like a mark for a lost reading, and counts as a load"
        table.warn(problem, f"If it is one, give --skip-row {table.body.lines[row]}")


@np.errstate(over="ignore", invalid="ignore")  # a value too large to subtract is refused afterwards
def check_history(table: Table, values: Array | None) -> None:
    if values is None:
        _check_headings(table)
    else:
        _check_counts(table, values)
        _check_quantity(table, values)
        _check_time(table)
        _check_validity(table, values)


def read_history(source: Origin, unit: str | None, keys: HistorySource) -> Series:
    bridge = keys.gaps == "bridge"
    series = read_series(source, _HISTORY, unit, keys.column, keys.options, bridge=bridge, check=check_history)
    if np.abs(series.values).max() > 1e40:
        raise InputError("the history has a value over 1e40", "Check its values", series.table.path)
    return series
