"""What each row below a header looks like: the evidence on which the rules of `_rows.py` judge it."""

import re

import numpy as np

from pfa._types import Array
from pfa.io._cells import BLANK, DATE, NUMBER, SUFFIXED, WORD, Cells, as_text
from pfa.io._outcomes import OUTCOME_WORDS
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
NAME = re.compile(r"[\w#/.-]* ?[\w#/.-]*\d[\w#/.-]*")  # of a specimen or a unit: it has a digit
_LONGEST_LABEL = 60  # characters
_MOSTLY_DISTINCT = 0.8  # the share of different values in a column that numbers the rows
# How many cells or rows are looked at one by one, to bound the time.
_MOST_FLAGS, _MOST_SUFFIXED, MOST_ROWS = 99, 100, 1000


def _worded(cells: Cells) -> Array:
    """Where a column of numbers, or of dates, has something else."""
    kinds, usual = cells.kinds, cells.usual
    found = (kinds == WORD) | ((kinds == DATE) & (usual == NUMBER))
    for row in np.flatnonzero(kinds == SUFFIXED)[:_MOST_SUFFIXED] if usual != SUFFIXED else ():
        found[row] = bool(re.search(r"\d [^\W\d]{4}", str(cells[row])))  # "8 points"
    return found


def _key_column(table: Table, values: list[int], history: bool) -> tuple[int | None, Array]:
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
    if cells.usual != NUMBER or numbered.sum() < 3 or len(set(cells.texts())) < _MOSTLY_DISTINCT * len(table):
        return None, nowhere
    worded = _worded(cells)
    for row in np.flatnonzero(worded).tolist():
        worded[row] = not NAME.fullmatch(str(cells[row]))  # specimen R1, among 1, 2 and 3
    return first, worded


def _statistics_in(table: Table, i: int, first_value: int) -> dict[int, bool]:
    """The rows that this column labels as a statistic, and whether each is surely one."""
    cells, heading = table.body.columns[i], table.headings[i]
    words = (word for word in dict.fromkeys(cells.words) if word[0] > "9" and len(word) < _LONGEST_LABEL)
    sure = {word: bool(match["total"]) for word in words if (match := _SUMMARY.match(word))}
    if not sure:
        return {}
    rows = {row: sure[word] for row, word in zip(cells.at, cells.words, strict=True) if word in sure}
    # Among remarks or yes and no, "average" or "N" is no label.
    names = is_label(heading) and not re.search("note|remark|comment", heading.name)
    only_words = cells.usual != BLANK and len(rows) == np.count_nonzero(cells.kinds == WORD)
    labels = i <= first_value or names or i in table.positions.values() or (only_words and min(rows) > 1)
    flags = set(map(flag_word, cells.words[:_MOST_FLAGS])) <= YES | NO
    every_row = len(rows) >= max(len(table), 2)
    return rows if labels and not flags and not every_row else {}


class RowMarks:
    """Each array has a flag for each row. `values` are the positions of the columns that must hold numbers.

    `totals` names what a row is, if one labelled as a total is to be refused and not left out.
    """

    def __init__(self, table: Table, values: list[int], history: bool, totals: str) -> None:
        self.table, self.values, self.history, self.totals = table, values, history, totals
        self.key_column, self.worded_key = _key_column(table, values, history)
        columns = [table.body.columns[at] for at in values]
        worded = [_worded(cells) for cells in columns]
        numbered = [~word & (cells.kinds != BLANK) for cells, word in zip(columns, worded, strict=True)]
        self.worded_first, self.numbered_first = worded[0], numbered[0]  # of the first of the values
        self.numbered: Array = np.any(numbered, axis=0)
        self.valueless = ~self.numbered
        self.unkeyed = np.zeros(len(table), bool)  # a reading with no time
        if history and self.key_column is not None:
            blank = table.body.columns[self.key_column].kinds == BLANK
            self.valueless &= self.worded_key | blank
            self.unkeyed = blank & (blank.sum() < len(table) / 2)
        elif history and isinstance(table.path, str):
            self.valueless[:] = False  # NaN in an array is a gap
        self._mark_statistics()
        self._mark_foreign()

    def _mark_statistics(self) -> None:
        """`statistic` is labelled as one, in `label_column`; `total` is surely one."""
        table, first_value = self.table, self.values[0]
        self.statistic, self.total, self.label_column = np.zeros(len(table), bool), np.zeros(len(table), bool), 0
        read = {at for name, at in table.positions.items() if table.roles[name].numeric or name not in ("unit", "set")}
        passed_over = table.dismissed | (read - {first_value})
        for i in range(len(table.body.columns)):
            if i not in passed_over and (rows := _statistics_in(table, i, first_value)):
                self.statistic[list(rows)] = True
                self.total[[row for row, sure in rows.items() if sure]] = True
                self.label_column = i

    def _mark_foreign(self) -> None:
        """`foreign` has words, or nothing, where the data have numbers."""
        table, columns = self.table, self.table.body.columns
        self.foreign = self.valueless | self.worded_key
        if self.key_column is None or not self.history:
            self.foreign |= self.worded_first
        beside = [c for i, c in enumerate(columns) if c.usual == NUMBER and i not in (*self.values, *table.dismissed)]
        if beside and len(self.values) == 1 and not self.history:  # one bad cell among numbers does not make a note
            self.foreign &= self.worded_key | ~np.all([cells.kinds == NUMBER for cells in beside], axis=0)
        for name, at in table.positions.items():
            if not table.roles[name].numeric and name != "unit":  # a row that says failed is never passed over
                for row in np.flatnonzero(self.foreign & ~self.worded_key)[:MOST_ROWS]:
                    self.foreign[row] = flag_word(as_text(columns[at][row])) not in OUTCOME_WORDS

    def find_data(self) -> None:
        """`kept` lists the rows of data. `outside` is above or below them, and `intruder` is among them."""
        odd = self.foreign | self.statistic
        self.kept = np.flatnonzero(~(odd | self.unkeyed))
        self.outside = np.zeros(len(odd), bool)
        if len(self.kept):
            top, bottom = self.kept[0], self.kept[-1]
            self.outside[:top] = np.logical_and.accumulate(odd[:top])
            self.outside[bottom + 1 :] = True
        if self.totals:
            refused = (self.total | (self.statistic & self.outside)) & self.numbered
            self.outside[refused], self.total[refused] = False, True
        self.intruder = self.total & ~self.outside
        if len(self.values) > 1 or self.key_column is not None:
            self.intruder |= self.foreign & (self.worded_key | ~self.numbered) & ~self.outside
