"""What a table says in words, beside its rows and around them, that its numbers do not show."""

import re
from pathlib import Path

from pfa._errors import shorten
from pfa._types import Array
from pfa.io import _units
from pfa.io._cells import as_text
from pfa.io._table import Table

_MULTIPLIER = re.compile(
    r"(?<![\w.])(?<!\d )[x×] ?(10 ?\^ ?[+-]?\d+|10[⁻⁺]?[²³⁴-⁹]|1e[+-]?\d+|1,?000[,0]*)(?![\w.])"
    r"|\b(scale|scaling|calibration|cal\.?|multiplier|conversion)( factor)?"
    r"[\s:=,]+(?!1([.,]0*)?(?![\w.]))-?\d[\d.e+-]*",
    re.IGNORECASE,
)
_GROUP = re.compile(
    r"\d ?(°|deg|[CFK]\b|Hz\b|%)|\b(R|Kt) ?[=:]|\b(RT|temp\w*|heat|lot|batch|series|set|group|(un)?notched|smooth"
    r"|over(load|speed)|rig|spin|run[ -]?outs?|retired|failed|failures|survivors)\b",
    re.IGNORECASE,
)


def remark(table: Table, words: re.Pattern[str], rows: Array) -> tuple[int, int, str] | None:
    """The first of these rows with such words in an unused column: the row, the column and the cell."""
    for position in table.unread():
        cells = table.body.columns[position]
        found = {word for word in set(cells.words) if words.search(word)}
        for row, cell in zip(cells.at, cells.words, strict=True) if found else ():
            if rows[row] and cell in found:
                return int(row), position, cell
    return None


def warn_of_remark(table: Table, words: re.Pattern[str], rows: Array, but: str, remedy: str) -> None:
    """`remedy` may use {line}."""
    if found := remark(table, words, rows):
        row, position, cell = found
        remedy = remedy.format(line=table.body.lines[row])
        table.warn(
            f"{table.place(row)} says {shorten(cell)}, but {but}",
            f"{remedy}. If it does not matter, give {table.ignore(position)}",
        )


def warn_of_title(table: Table, words: re.Pattern[str], role: str, example: str) -> None:
    """Words around the table that may be about a column. Whoever mapped the column has said what it holds.

    `example` is the role with what the words would make of it, and may use their groups, as in \\1.
    """
    if role not in table.mapped and (found := words.search(table.title)):
        at, example = table.positions[role], found.expand(example)
        table.warn(
            f"a title or comment says {shorten(' '.join(found[0].split()))}, which '{table.called(at)}' does not",
            f"If it is about that column, say so as in {table.map(example, at)}; if not, give {table.map(role, at)}",
        )


def check_multiplier(table: Table, role: str) -> None:
    if table.heading(role).scale == 1 and (role == "cycles" or not table.stated_unit(role)):
        warn_of_title(table, _MULTIPLIER, role, f"{role} [1eN]")


def check_conversion_used(table: Table) -> None:
    conversion = table.options.conversion
    if conversion and not any(map(conversion.other_than, table.units.values())):
        table.warn(f"no column is in either unit of {conversion}, so nothing was converted by it", "Check --convert")


def check_file_name(table: Table, role: str) -> None:
    """For values whose unit was assumed, in a file such as sn_ksi.csv."""
    unit = table.units[role]
    named = re.findall(r"[^\W\d_]{3,}", table.path.stem) if isinstance(table.path, Path) else []
    for word in named if role in table.assumed and role not in table.mapped else ():
        if (
            _units.dimension(word) == _units.dimension(unit) == "stress"
            and word.lower() != "bar"
            and _units.factor(word, unit) != 1
        ):
            table.warn(
                f"the values were taken as {unit}, though the file's name says {word}", table.state_unit(role, word)
            )


def check_groups(table: Table) -> None:
    """A comment between the rows, such as "# 650 C", may head rows of another kind."""
    lines = table.body.lines
    for line, cells in table.body.comments[:1000]:
        text = " ".join(map(as_text, cells)).strip()
        if lines[0] < line < lines[-1] and not table.options.skips(line) and _GROUP.search(text):
            table.warn(
                f"{shorten(text)} on {table.row_word} {line} may head rows of another kind, and all rows count alike",
                f"Give --skip-row {line}-{lines[-1]} to leave them out; or --skip-row {line}, if it does not matter",
            )
            return
