"""Which rows below a header are the table's. The others are reported or refused."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pfa._errors import shorten
from pfa._format import plural
from pfa._types import Array
from pfa.io import _units
from pfa.io._cells import BAD, BLANK, DATE, NUMBER, SUFFIXED, WORD, Cell, Cells, as_text, kind
from pfa.io._header import Heading, heading, is_detail, key
from pfa.io._outcomes import OUTCOME_WORDS
from pfa.io._shape import UNITS_LABEL, is_axis, is_unit_row
from pfa.io._table import NO, YES, Table, flag_word, is_label

_TOTALS = (
    r"(?:sub|grand )?totals?|sum|summe|gesamt|averages?|avg|mean|mittelwert|moyenne|median|geomean|variance"
    r"|(?:std|st|standard)\.? ?(?:dev|deviation|err|error)|итого|всего|среднее|合計|合计|平均"
)
_STATISTICS = r"min|max|minimum|maximum|count|n|range|rms|sd|s\.d|std|cov|cv|c\.o\.v|all|overall|scatter|\w+ percentile"
_SUMMARY = re.compile(
    rf"^(?:(?P<total>(?:[^\W\d]+[ -])?(?:{_TOTALS})\.?(?: [^\W\d]+| of .*| \d+ [^\W\d]+){{0,2}})|(?:{_STATISTICS})\.?)"
    r" ?(?:[(\[].*[)\]])? ?[:=]?$",
    re.IGNORECASE,
)
_SETTING = re.compile(
    r"rate|freq|hz|interval|delta|dt|sampl|points|channel|gain|scale|factor|offset|area|length|\bid\b|\bno\b|number",
    re.IGNORECASE,
)
_NAME = re.compile(r"[\w#/.-]* ?[\w#/.-]*\d[\w#/.-]*")


def spans(lines: Sequence[int], word: str) -> str:
    """`lines 2-4, 9`."""
    array = np.asarray(lines)
    starts = np.flatnonzero(np.r_[True, np.diff(array) > 1])
    ends = np.r_[starts[1:], len(array)] - 1
    parts = [f"{array[a]}-{array[b]}" if b > a else str(array[a]) for a, b in zip(starts[:5], ends[:5], strict=True)]
    return f"{word}{'s' * (len(array) > 1)} {', '.join(parts)}" + f", ... ({len(array):,} in all)" * (len(starts) > 5)


def set_aside(table: Table, rows: Array, why: str) -> None:
    if rows.any():
        table.unused_rows.append(f"{spans(table.body.lines[rows].tolist(), table.row_word)} ({why})")
        table.body.take(~rows)


def _add_unit(table: Table, i: int, text: str) -> None:
    unit, own = text.strip("[](){}=: "), table.headings[i]
    if not unit.strip("-") or text == own.text or (i == 0 and UNITS_LABEL.fullmatch(key(unit))):
        return
    stated = heading(f"[{unit}]")
    sizes = {(_units.dimension(u), _units.size(u)) for u in (*own.units[:1], *stated.units[:1])}
    if len(sizes) > 1 and own.units[0].lower() not in own.words:
        stated = replace(stated, units=(*own.units, *stated.units))  # refused, if the column is read
    table.headings[i] = replace(own.over(stated), words=(*own.words, *stated.words))


def set_aside_pages(table: Table, above: Sequence[Sequence[Cell]]) -> None:
    """A rig that empties its buffer writes the same headings again, each time after the same kind of title."""
    first, names = table.body.columns[0], [found.text for found in table.headings]
    if not names[0] or not is_axis(names[0]) or names[0] not in first.words:
        return
    rows = {row: list(map(as_text, table.body.row(row))) for row in np.flatnonzero(first.kinds == WORD).tolist()}
    units = [cells for i, (row, cells) in enumerate(rows.items()) if i == row]
    titles, again = {as_text(cells[0]).strip() for cells in above}, np.zeros(len(table), bool)
    for row in (row for row, cells in rows.items() if cells == names):
        if all(rows.get(row + 1 + i) == cells for i, cells in enumerate(units)):
            start = row
            while start - 1 in rows and rows[start - 1][0] in titles:
                start -= 1
            again[start : row + 1 + len(units)] = True
    set_aside(table, again, "the headings again")


def _spread(table: Table, cells: Sequence[str]) -> None:
    """A heading such as "Stress (ksi)" over "Min" and "Max" is written once, and holds for both."""
    for i in range(1, len(cells)):
        if not table.headings[i].text and all(
            is_detail(cell) and not heading(cell).units for cell in cells[i - 1 : i + 1]
        ):
            table.headings[i] = table.headings[i - 1]


def take_in_details(table: Table, above: Sequence[Sequence[Cell]]) -> None:
    """Join the rows of units, and of words such as "range", to the headings. `above` are the rows over them."""
    width, taken = len(table.headings), np.zeros(len(table), bool)
    for row in range(min(len(table) - 1, 12)):
        cells = [as_text(cell) for cell in table.body.row(row)]
        if table.delimiter.isspace() and table.delimiter != "\t":
            cells = [part for cell in cells for part in cell.split()]
        kinds = [WORD if is_detail(cell) else kind(cell) for cell in cells]
        if NUMBER in kinds or DATE in kinds:
            if kinds[0] == WORD:  # such as the sample rate; the units may follow
                continue
            break
        if BAD in kinds and not is_unit_row(cells):
            break
        if not (is_unit_row(cells) or any(map(is_detail, cells))) or (width == 1 and kinds == [BAD] and cells != ["-"]):
            continue
        if len(cells) != width:
            remedy = f"Give --skip-row {table.body.lines[row]}, and state the units with --map"
            raise table.refusal("the row of units does not have one for each column", remedy, table.place(row))
        if sum(map(bool, cells)) > 1 or width == 1 or is_unit_row(cells[:1]) or is_detail(cells[0]):
            _spread(table, cells)
            for i, cell in enumerate(cells):
                if is_detail(cell) and not heading(cell).units and heading(cell).scale == 1:
                    table.headings[i] = _extended(table, i, cell)
                elif is_unit_row(cells) or is_detail(cell):
                    _add_unit(table, i, cell)
            taken[row] = True
    table.body.take(~taken)
    for distance, cells_above in enumerate(reversed(above)):
        cells = [as_text(cell) for cell in cells_above]
        labelled = UNITS_LABEL.fullmatch(key(cells[0])) and len(cells) >= width and sum(map(bool, cells)) > 1
        stacked = distance == 0 and len(cells) == width > 1 and all(map(is_detail, filter(None, cells)))
        for i, cell in enumerate(cells[:width] if labelled or stacked else ()):
            if _units.dimension(cell.strip("[]()")) and not table.headings[i].units:
                _add_unit(table, i, cell)
            elif stacked and cell and not heading(cell).units:
                table.headings[i] = _extended(table, i, cell)


def _extended(table: Table, i: int, cell: str) -> Heading:
    own = table.headings[i]
    return own if cell == own.text else heading(f"{own.text} {cell}".strip()).over(replace(own, measure=""))


def _summaries(table: Table, first_value: int) -> tuple[Array, Array, int]:
    """The rows labelled as a statistic; those of them that are surely so; and the column that says it."""
    any_kind, sure, where = np.zeros(len(table), bool), np.zeros(len(table), bool), 0
    read = {at for name, at in table.positions.items() if table.roles[name].numeric or name not in ("unit", "set")}
    for i, cells in enumerate(table.body.columns):
        if i in table.dismissed or (i in read and i != first_value):
            continue
        texts = (word for word in dict.fromkeys(cells.words) if word[0] > "9" and len(word) < 60)
        found = {word: bool(match["total"]) for word in texts if (match := _SUMMARY.match(word))}
        rows = (
            [(row, found[word]) for row, word in zip(cells.at, cells.words, strict=True) if word in found]
            if found
            else []
        )
        named = is_label(table.headings[i]) and not re.search("note|remark|comment", table.headings[i].name)
        alone = found and cells.usual != BLANK and len(rows) == np.count_nonzero(cells.kinds == WORD)
        # Among remarks or yes and no, "average" or "N" is no label.
        worded = not (i <= first_value or named or i in table.positions.values() or (alone and rows[0][0] > 1))
        if (
            rows
            and len(rows) < max(len(table), 2)
            and not worded
            and not set(map(flag_word, cells.words[:99])) <= YES | NO
        ):
            any_kind[[row for row, _ in rows]], where = True, i
            sure[[row for row, total in rows if total]] = True
    return any_kind, sure, where


def _odd_ending(table: Table, first_value: int) -> tuple[int, int] | None:
    """The row and column from which the labels are plain words, where each one above has a digit in it."""
    for i, cells in enumerate(table.body.columns[:first_value]):
        if i not in table.dismissed and cells.usual in (WORD, SUFFIXED, DATE, NUMBER):
            labels = cells.texts()
            start = next((row for row, label in enumerate(labels) if not re.search(r"\d", label)), len(labels))
            if start > 2 and labels[start:] and labels[start] and not re.search(r"\d", "".join(labels[start:])):
                return start, i
    return None


def _unknown_statistics(table: Table, start: int, known: Array, foreign: Array) -> Array:
    """Of an odd ending, the rows that go with known statistics or lack an outcome. Others in doubt get a warning."""
    body, ending = table.body, np.arange(len(table)) >= start
    lacking = [i for i, c in enumerate(body.columns) if c.kinds[start] == BLANK and (c.kinds[:start] != BLANK).all()]
    spaced = body.lines[start] - 1 in body.empty and body.lines[start - 1] - 1 not in body.empty
    outcomes = {table.positions.get(name) for name in ("status", "failed")}
    if outcomes & set(lacking) or ((spaced or lacking) and known[start:].any()):
        return ending
    if (spaced or lacking) and not foreign[start]:
        problem = f"{table.row_word} {body.lines[start]} ({_sample(table, start)}) is not like those above"
        table.warn(f"{problem}, and was read as data", f"If it is not data, give --skip-row {body.lines[start]}")
    return ending & (np.cumsum(known & ending) > 0)


def _worded(cells: Cells) -> Array:
    """Where a column of numbers, or of dates, has something else."""
    kinds, usual = cells.kinds, cells.usual
    found = (kinds == WORD) | ((kinds == DATE) & (usual == NUMBER))
    for row in np.flatnonzero(kinds == SUFFIXED)[:100] if usual != SUFFIXED else ():
        found[row] = bool(re.search(r"\d [^\W\d]{4}", str(cells[row])))  # "8 points"
    return found


def _guard(table: Table, values: Sequence[int], history: bool) -> tuple[int | None, Array]:
    """The first column, if it is an unread one of numbers or dates; and the rows in which it has a word."""
    columns, nowhere = table.body.columns, np.zeros(len(table), bool)
    first = next((i for i, cells in enumerate(columns) if cells.usual != BLANK), 0)
    if first in values or first not in table.unread():
        return None, nowhere
    cells = columns[first]
    numbered = np.isin(cells.kinds, (NUMBER, DATE))
    if history:  # a long preamble may outnumber a short history
        unbroken = numbered.sum() > 1 and np.ptp(np.flatnonzero(numbered)) + 1 == numbered.sum()
        return (first, _worded(cells)) if unbroken or cells.usual in (NUMBER, DATE) else (None, nowhere)
    if cells.usual != NUMBER or numbered.sum() < 3 or len(set(cells.texts())) < 0.8 * len(table):
        return None, nowhere
    worded = _worded(cells)
    for row in np.flatnonzero(worded).tolist():
        worded[row] = not _NAME.fullmatch(str(cells[row]))  # specimen R1, among 1, 2 and 3
    return first, worded


def _sample(table: Table, row: int) -> str:
    return shorten(", ".join(as_text(cell) for cell in table.body.row(row) if cell != ""), 50)


def _filled_alike(table: Table, row: int, kept: Array) -> bool:
    always = [cells for cells in table.body.columns if (cells.kinds[kept] != BLANK).all()]
    return len(always) > 2 and all(cells[row] != "" for cells in always)


def trim(table: Table, history: bool, totals: str) -> None:
    """Leave out the rows above and below the data that are not data, and refuse any such row among them.

    `totals` names what a row is, if one labelled as a total is to be refused and not left out.
    """
    body, size = table.body, len(table)
    values = sorted(
        at for name, at in table.positions.items() if table.roles[name].numeric and table.roles[name].required
    )
    if not size or not values:
        return
    guard, guarded = _guard(table, values, history)
    columns = [body.columns[at] for at in values]
    worded = [_worded(cells) for cells in columns]
    numbered = np.array([~word & (cells.kinds != BLANK) for cells, word in zip(columns, worded, strict=True)])
    valueless: Array = np.logical_not(numbered.any(axis=0))
    unkeyed = np.zeros(size, bool)
    if history and guard is not None:
        kinds = body.columns[guard].kinds
        valueless &= guarded | (kinds == BLANK)
        unkeyed = (kinds == BLANK) & ((kinds == BLANK).sum() < size / 2)
    elif history and isinstance(table.path, str):
        valueless[:] = False  # NaN in an array is a gap
    statistic, total, labelled = _summaries(table, values[0])
    if size <= 10_000 and (ending := _odd_ending(table, values[0])):
        statistic |= _unknown_statistics(table, ending[0], statistic, valueless | guarded)
        labelled = labelled or ending[1]
    foreign = valueless | guarded | (worded[0] & (guard is None or not history))
    beside = [c for i, c in enumerate(body.columns) if c.usual == NUMBER and i not in (*values, *table.dismissed)]
    if beside and len(values) == 1 and not history:  # one bad cell among its numbers does not make a row a note
        foreign &= guarded | ~np.all([cells.kinds == NUMBER for cells in beside], axis=0)
    for name, at in table.positions.items():
        if not table.roles[name].numeric and name != "unit":  # a row that says failed is never passed over
            for row in np.flatnonzero(foreign & ~guarded)[:1000]:
                foreign[row] = flag_word(as_text(body.columns[at][row])) not in OUTCOME_WORDS
    kept = np.flatnonzero(~(foreign | statistic | unkeyed))
    outside = np.zeros(size, bool)
    if len(kept):
        outside[: kept[0]], outside[kept[-1] + 1 :] = True, True
        outside[: kept[0]] &= np.logical_and.accumulate((foreign | statistic)[: kept[0]])
    if totals and (rows := np.flatnonzero((total | (statistic & outside)) & numbered.any(axis=0))).size:
        outside[rows], total[rows] = False, True
    for row in np.flatnonzero(
        (total | (foreign & (guarded | ~numbered.any(axis=0)) & (len(columns) + (guard is not None) > 1))) & ~outside
    )[:1]:
        line = body.lines[row]
        if total[row]:
            problem, at = f"{shorten(body.columns[labelled][row])} would count as one more {totals or 'row'}", labelled
        else:
            problem, at = f"the row {_sample(table, row)} has no number where the rows around it have", guard or 0
        remedy = f"Give --skip-row {line}, or a range such as {line}-{body.lines[-1]}, to leave it out"
        if total[row] or guarded[row]:
            remedy += f"; or {table.ignore(at)}, if it is data"
        if len(kept) or total[row]:
            raise table.refusal(problem, remedy, table.place(row))
    for row in np.flatnonzero(outside & ~statistic)[:1000]:
        texts = [as_text(cell) for cell in body.row(row) if cell != ""]
        named = not history and len(texts) < 3 and valueless[row] and _NAME.fullmatch(texts[0]) and not worded[0][row]
        doubtful = unkeyed[row] if history else numbered[:, row].any() and (guarded[row] or len(values) > 1)
        if history:  # the one row before or after the readings, with "start" or "end" for its time
            lone = row + 1 == kept[0] == 1 or row - 1 == kept[-1] == size - 2
            doubtful |= lone and numbered[0, row] and not _SETTING.search(texts[0])
        elif totals:  # a unit whose time is a word
            own = "".join(as_text(body.columns[at][row]) for at in table.positions.values())
            named = named or (row < kept[0] and key(own)) or (row - 1 == kept[-1] and _filled_alike(table, row, kept))
        if (doubtful and not valueless[row]) or named or (history and len(body.columns) == 1 and row < kept[0]):
            problem = f"{table.row_word} {body.lines[row]} ({_sample(table, row)}) was left out, as not like the others"
            table.warn(problem, f"If that is right, give --skip-row {body.lines[row]}")
            break
    if outside.any():
        table.title += " " + " ".join(_sample(table, row) for row in np.flatnonzero(outside)[:200]).replace("'", " ")
        set_aside(
            table, outside, f"not data: {_sample(table, int(np.argmax(outside)))}" + ", ..." * int(outside.sum() > 1)
        )
    for row in np.flatnonzero(np.isin(body.lines, list(body.misfits)))[:1] if body.misfits else ():
        line = int(body.lines[row])
        header = "the header has" if any(h.text for h in table.headings) else "the others have"
        problem = f"the row has {plural(body.misfits[line], 'cell')}, and {header} {len(table.headings)}"
        remedy = f"A value with a comma or a space in it needs quotes. Give --skip-row {line} to leave the row out, "
        raise table.refusal(problem, remedy + "or --header-row N if the header is another", table.place(row))


@np.errstate(all="ignore")
def check_last_row(table: Table, columns: Sequence[Array]) -> None:
    """Warn of a last row that is the sum of those above, or in two columns their mean, whatever it is called."""
    if len(table) < 5 or any(np.ptp(values[:-1]) == 0 or values[-1] == 0 for values in columns):
        return
    loose = len(columns) > 1
    for word, statistic in (("sum", np.sum), ("mean", np.mean), ("standard deviation", partial(np.std, ddof=1))):
        stated = [abs(statistic(v[:-1]) / v[-1] - 1) < (2e-3 if loose else 1e-9) for v in columns]
        extreme = all(abs(v[-1]) > np.abs(v[:-1]).max() for v in columns)
        if all(stated) and (extreme if word == "sum" else loose):
            line = table.body.lines[-1]
            problem = f"{table.row_word} {line} is the {word} of the rows above it, and was read as data"
            table.warn(problem, f"If it is not data, give --skip-row {line}")
