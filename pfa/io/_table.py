"""The one reader of tables: named columns of numbers, text and yes/no, in the units asked for."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pfa import _limits
from pfa._errors import InputError, shorten
from pfa._types import Array
from pfa.io import _numbers, _units
from pfa.io._grid import SPACE, WIDE_SPACE, Cell, Grid, Row, read_grids
from pfa.io._header import Column, Heading, heading, key, matches, resembles
from pfa.io._held import Held, Origin
from pfa.io._options import TableOptions as TableOptions

_YES = {"1", "y", "yes", "t", "true", "x", "ja", "oui", "wahr", "vrai", "✓", "✔"}
_NO = {"0", "n", "no", "f", "false", "nein", "non", "falsch", "faux"}
_SYMBOLS = {
    "stress": ("s",),
    "cycles": ("n", "nf"),
    "cycle": ("n",),
    "ratio": ("r", "minmax"),
}  # `Stress (S)` is not seconds
_LABEL = re.compile(r"specimen|serial|name|note|remark|comment|date|version|^(id|no|nr|test|sample|batch|heat)")
_EVERYDAY_WORDS = ("bar", "min", "day", "days", "in", "second")
_LIFE = ("time", "cycles", "missions")
_DECIMAL_REMEDY = 'Give --decimal point or --decimal comma (in a study: decimal = "point" or "comma")'


@dataclass(frozen=True)
class Table:
    path: Path
    grid: Grid
    options: TableOptions
    headings: list[Heading]
    rows: list[Row]
    title: str = ""
    comments: str = ""
    positions: dict[str, int] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def heading(self, name: str) -> Heading:
        return self.headings[self.positions[name]]

    def cells(self, name: str) -> list[Cell]:
        return self.cells_at(self.positions[name])

    def cells_at(self, position: int) -> list[Cell]:
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def unread(self) -> list[int]:
        """Positions of the columns that no reader asked for."""
        return [i for i in range(len(self.headings)) if i not in self.positions.values()]

    def place(self, row: int) -> str:
        line = self.rows[row][0]
        return f"sheet '{self.grid.sheet}', row {line}" if self.grid.sheet else f"line {line}"

    def error(self, row: int | None, name: str, problem: str, remedy: str) -> InputError:
        column = f"column '{self.heading(name).text}'"
        return InputError(problem, remedy, self.path, column if row is None else f"{self.place(row)}, {column}")

    def require(self, name: str, valid: Array, expected: str) -> None:
        """Refuse the first row that is not `valid`."""
        if not valid.all():
            row = int(np.argmin(valid))
            raise self.error(row, name, f"the value is {shorten(self.cells(name)[row])}", f"Expected {expected}")

    def text(self, name: str) -> list[str]:
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.cells(name)]

    def flags(self, name: str, yes: Sequence[str] = (), no: Sequence[str] = (), blank: bool | None = None) -> Array:
        """A yes/no column. `yes` and `no` add the words that mean so in this column, and take precedence."""
        meaning = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
        meaning |= {key(word): True for word in yes} | {key(word): False for word in no}
        values = []
        for row, cell in enumerate(self.text(name)):
            word = re.sub(r"^([01])[.,]0*$", r"\1", cell.lower())
            word = word if word[-1:].isdigit() else key(word) or word
            value = blank if word in ("", "-") else meaning.get(word)
            if value is None:
                raise self.error(row, name, f"the value is {shorten(cell)}", "Expected yes or no (or 1 or 0)")
            values.append(value)
        return np.array(values, dtype=bool)

    def decimal_mark(self, name: str, cells: Sequence[Cell]) -> str:
        """The option decides; else the column's own cells; else the rest of the table."""
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        proven, doubtful = _numbers.decimal_marks(cells)
        if len(proven) > 1:
            raise self.error(None, name, "the numbers mix decimal points and decimal commas", "Use only one")
        if not proven and doubtful is not None:
            # A specimen called 1.1 says nothing of the decimal mark.
            measured = [i for i, h in enumerate(self.headings) if not _LABEL.search(key(h.name))]
            others = (c.lstrip("> ") for i in measured for c in self.cells_at(i) if isinstance(c, str))
            proven, _ = _numbers.decimal_marks(c for c in others if c[-1:].isdigit())
            if len(proven) != 1:
                # A point is a decimal point where commas divide the cells, or in a plain list.
                plain = len(self.headings) == 1 and all("." in str(cell) for cell in cells)
                if "." in doubtful and (self.grid.delimiter == "," or plain):
                    return "."
                mark = "point" if "." in doubtful else "comma"
                problem = f"'{doubtful}' is ambiguous: its {mark} could mark decimals or thousands"
                raise self.error(list(cells).index(doubtful), name, problem, _DECIMAL_REMEDY)
        return proven.pop() if proven else "."

    def factor(self, name: str, stated: str, unit: str | None, row: int | None = None) -> float:
        """From a unit that the file states to the one wanted. None takes any; "" takes only a bare number."""
        if unit is None or _units.is_blank(stated) or (row is None and key(stated) in _SYMBOLS.get(name, ())):
            return 1.0
        try:
            if not unit:
                raise InputError(f"the unit '{stated}' is not expected here", "Give plain numbers")
            return _units.factor(stated, unit)
        except InputError as error:
            raise self.error(row, name, error.problem, error.remedy) from None

    def check_no_other_unit(self, name: str, unit: str) -> None:
        """For a heading without a unit. "All stresses in MPa" might be about this column, or about a strength."""
        wanted, text = _units.dimension(unit), f"{self.title} {self.comments}"
        words = re.findall(r"(?:\b[Ii][Nn] |[\[(]|[Uu]nits?\W+)([^\s\]),;]+)", text)
        words += [w for w in re.findall(r"[^\W\d][\w/]+", text) if w.lower() not in _EVERYDAY_WORDS]
        found: list[tuple[str, str, Sequence[str | None]]] = [("a title or comment", word, (wanted,)) for word in words]
        for i in self.unread():
            if "unit" in key(self.headings[i].text):
                where, kinds = f"the column '{self.headings[i].text}'", _LIFE if wanted in _LIFE else (wanted,)
                found += [(where, str(cell), kinds) for cell in dict.fromkeys(self.cells_at(i))]
        for where, word, watched in found:
            kind = _units.dimension(word)
            if kind and kind in watched and (kind != wanted or _units.factor(word, unit) != 1):
                problem = f"{where} speaks of {word}, the heading has no unit, and {unit} is expected"
                raise self.error(None, name, problem, f"Put the unit in the heading: {name} [{word}]")

    def column_factor(self, name: str, unit: str | None) -> float:
        stated = self.heading(name).unit
        if _units.is_blank(stated) and unit:
            self.check_no_other_unit(name, unit)
        return self.factor(name, stated, unit)

    def _check_not_split(self, name: str, cells: Sequence[Cell]) -> None:
        """Between commas, an unquoted 153,000 spills into the next column, unseen if that is one of remarks."""
        if self.grid.delimiter != "," or (beside := self.positions[name] + 1) not in self.unread():
            return
        spills = [str(cell) for cell in self.cells_at(beside)]
        remarks = not all(map(is_numeric, spills))
        for row, (cell, spill) in enumerate(zip(cells, spills, strict=True)):
            if re.fullmatch(r"-?\d{1,3},\d{3}", f"{cell},{spill}") and (remarks or spill == "000"):
                problem = f"'{cell},{spill}' could be one number or two cells"
                raise self.error(row, name, problem, "Leave out the thousands separator, or move the next column")

    def numbers(self, name: str, unit: str | None = "", blank: float | None = None, strip: str = "") -> Array:
        """A column of finite numbers in `unit`; `blank` stands for an empty cell, if one is allowed."""
        cells = [c.lstrip(strip) if isinstance(c, str) else c for c in self.cells(name)]
        point, scale = self.decimal_mark(name, cells), self.column_factor(name, unit)
        self._check_not_split(name, cells)
        values = np.empty(len(cells))
        suffixes = set()
        for row, cell in enumerate(cells):
            if cell == "" and blank is not None:
                values[row] = blank
                continue
            value, stated = (cell, "") if isinstance(cell, float) else _numbers.parse(cell, point) or (math.nan, "")
            suffixes.add(stated)
            value *= self.factor(name, stated, unit, row) if stated else scale
            if not math.isfinite(value) or (unit is None and len(suffixes) > 1):
                found = "the cell is empty" if cell == "" else f"the value is {shorten(cell)}"
                mark = " with a decimal comma, as elsewhere in the file" if point == "," else ""
                if cell == "":
                    mark = ". If the row is a remark, delete it or start it with '# '"
                    mark += "; if the cell has a formula, save the workbook again" if self.grid.sheet else ""
                elif ">" in strip:
                    mark += "; a run-out is written >1e7"
                raise self.error(row, name, found, f"Expected a finite number{mark}")
            values[row] = value
        return values

    def stated_unit(self, name: str) -> str:
        """The unit in the heading, or else after the first value; "" if the file states none."""
        first = str(self.cells(name)[0])
        after = (_numbers.parse(first, ".") or _numbers.parse(first, ",") or (0, ""))[1]
        stated = self.heading(name).unit
        return after if _units.is_blank(stated) else stated


def is_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or _numbers.is_number(cell.lstrip("> "))


def is_unit_row(cells: Sequence[Cell]) -> bool:
    """True for a row of units: it names a unit or has only brackets and dashes, and holds no number."""
    words = [str(cell) for cell in cells if cell != ""]
    bare = [word.strip("[](){} ") for word in words]
    if any(is_numeric(word) for word in words):
        return False
    marked = [word[0] in "[({" or not word.strip("-=: ") for word in words]
    return all(marked) or any(_units.dimension(plain) for plain in bare)


def _comment(cells: Sequence[Cell]) -> bool:
    # "#3" may be a unit's name, so a row with numbers in it is data unless "# " opens it.
    first = str(cells[0])
    if re.fullmatch("#{4,}", first):  # a spreadsheet's number that was too wide for its cell
        return False
    return first.startswith("#") and first[1:2] in ("", " ", "#") and not any(map(is_numeric, cells[1:2]))


def body(path: Path, grid: Grid, options: TableOptions, header: Row, limit: int) -> Table:
    """The table under a header row: its units row taken in, its rows checked against the header's width."""
    line, names = header
    headings = [heading(str(name).lstrip("# ")) for name in names]
    rows: list[Row] = []
    comments: list[Row] = []
    for row in grid.rows(path, line):
        (comments if _comment(row[1]) else rows).append(row)
        if len(rows) >= limit:
            break
    title = " ".join(str(cell) for n, cells in grid.head(path) if n < line for cell in cells)
    table = Table(path, grid, options, headings, rows, title, " ".join(str(c) for _, row in comments for c in row))
    spaced = grid.delimiter in (SPACE, WIDE_SPACE)
    while rows and is_unit_row(rows[0][1]):
        units = [str(cell) for cell in rows[0][1]]
        if spaced:
            units = [part for unit in units for part in unit.split()]
            if len(units) != len(headings):
                problem = "the row of units does not have one for each column"
                raise InputError(problem, "Write - where there is none", path, table.place(0))
        for i, unit in enumerate(unit.strip("[](){}=: ") for unit in units[: len(headings)]):
            if unit.strip("-") and headings[i].unit not in ("", unit):
                problem = f"the unit '{unit}' contradicts the heading '{headings[i].text}'"
                raise InputError(problem, "Keep one of them", path, table.place(0))
            headings[i] = replace(headings[i], unit=unit if unit.strip("-") else headings[i].unit)
        del rows[0]
    width = max((i + 1 for i, name in enumerate(names) if name != ""), default=0)
    for i, (_, cells) in enumerate(rows):
        # With commas or spaces between cells, a stray one shifts every value after it.
        extra = any(cell != "" for cell in cells[len(names) :]) or (
            grid.delimiter == "," and len(cells) > len(names) and len(cells) != len(rows[0][1])
        )
        if (extra and not grid.sheet) or (spaced and len(cells) < width):
            raise InputError(
                f"the row has {len(cells)} cells, and the header has {len(names)}",
                "Give each column one value; put quotes around a value with a comma or a space in it",
                path,
                table.place(i),
            )
    return table


def _header(path: Path, grid: Grid, columns: Sequence[Column]) -> tuple[int, Row | None]:
    """The first row with the most required columns in it, and how many it lacks."""
    required = [column for column in columns if column.required]
    best: tuple[int, Row | None] = (len(required), None)
    for row in grid.head(path):
        headings = [heading(str(cell).lstrip("# ")) for cell in row[1][:1000]]
        lacking = sum(not matches(headings, column) for column in required)
        if lacking < best[0]:
            best = (lacking, row)
        if not lacking:
            break
    return best


def _locate(table: Table, columns: Sequence[Column]) -> None:
    for column in columns:
        found = matches(table.headings, column)
        if len(found) > 1:
            both = " and ".join(f"'{table.headings[i].text}'" for i in found[:2])
            raise InputError(f"{both} could each be the '{column.name}' column", "Rename one", table.path)
        if found:
            table.positions[column.name] = found[0]
    for column in columns:
        for text in (table.headings[i].text for i in table.unread()):
            if column.name not in table and resembles(text, column):
                raise InputError(
                    f"the heading '{text}' looks like '{column.name}', and would be ignored",
                    f"Rename it '{column.name}', or to something unlike that",
                    table.path,
                )


def read_table(source: Origin, columns: Sequence[Column], options: TableOptions | None = None) -> Table:
    options = options or TableOptions()
    if isinstance(source, Held):
        rows = [source.headings, *zip(*(column.tolist() for column in source.columns), strict=True)]
        cells = tuple((n, [c if c == c else "" for c in row]) for n, row in enumerate(rows, 1))
        path, grids = Path(source.name), [Grid("", sheet="table", cells=cells)]
    else:
        path, grids = source, read_grids(source, options.sheet)
    found = [(*_header(path, grid, columns), grid) for grid in grids]
    whole = [(row, grid) for lacking, row, grid in found if row and not lacking]
    if not whole:
        _, nearest, _ = min(found, key=lambda item: item[0], default=(0, None, None))
        wanted = ", ".join(column.name for column in columns if column.required)
        seen = f"; line {nearest[0]} has {shorten(nearest[1], 120)}" if nearest else ""
        remedy = "; ".join(["Head the columns so", *(column.hint for column in columns if column.hint)])
        raise InputError(f"no row names all of the columns {wanted}{seen}", remedy, path)
    if len(whole) > 1 and whole[0][1].sheet:
        sheets = ", ".join(f"'{grid.sheet}'" for _, grid in whole)
        raise InputError(f"the sheets {sheets} all fit", 'Give --sheet NAME (in a study: sheet = "NAME")', path)
    if len(whole) > 1 and whole[0][1].delimiter == WIDE_SPACE and len(whole[0][0][1]) == len(whole[1][0][1]):
        del whole[0]  # no heading has a space in it, so single spaces may divide the values
    header, grid = whole[0]
    table = body(path, grid, options, header, _limits.TABLE_ROWS + 1)
    _locate(table, columns)
    if len(table.rows) > _limits.TABLE_ROWS:
        raise InputError(f"the table has over {_limits.TABLE_ROWS:,} rows", "Check that it is the right file", path)
    return table
