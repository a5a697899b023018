"""One long column of numbers, such as a history, with or without a header."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pfa import _limits
from pfa._errors import InputError, suggest
from pfa._types import Array
from pfa.io import _numbers
from pfa.io._grid import HEAD_ROWS, SPACE, WIDE_SPACE, Grid, Row, read_grids
from pfa.io._header import Column, heading, key, matches
from pfa.io._table import Table, TableOptions, body, is_numeric, is_unit_row

_WHOLE_LINE = "\x1f"  # a delimiter that no file has: each line is one cell
_AXIS = Column("time", ("t", "index", "sample", "step", "point", "n", "i", "no", "cycle", "cycles", "date", ""))
_BAD_VALUE = re.compile(r"[+-]?[.,]?\d\S*|#?n/?a|#\S+[!?]|#{4,}", re.IGNORECASE)
_COLUMN_REMEDY = 'Give --column NAME or NUMBER (in a study: column = "NAME")'


@dataclass(frozen=True)
class Series:
    values: Array
    unit: str  # the one asked for; else the one that the file states; else ""
    axis: Array | None = None  # the time or cycle column, if it was asked for and is there


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row[1] if cell != ""]
    numeric = sum(is_numeric(c) or str(c).lower().lstrip("+-") in ("nan", "inf") for c in cells)
    return numeric > 0 and not str(cells[0]).startswith("#")


def _first_data(rows: list[Row], spaced: bool) -> int | None:
    """Where the numbers start. A title may hold a number too, so a header below it overrules it."""
    data = [_is_data(row) for row in rows]
    if not any(data):
        return None
    first = data.index(True)
    last = rows[len(data) - 1 - data[::-1].index(True)][1]
    shape = [is_numeric(cell) for cell in last]
    while first < len(rows) - 1 and not (data[first] and _same_shape(rows[first], shape, spaced)):
        # Only a row that has words where the data have numbers can be a title.
        if data[first] and all(is_numeric(cell) for cell in rows[first][1] if cell != ""):
            break
        first += 1
    return first


def _same_shape(row: Row, shape: list[bool], spaced: bool) -> bool:
    cells = row[1]
    return len(cells) == len(shape) if not spaced else [is_numeric(cell) for cell in cells] == shape


def _choose_grid(path: Path, grids: list[Grid], options: TableOptions) -> tuple[Grid, list[Row], int]:
    if grids and not grids[0].sheet:
        grids = [grid for grid in grids if grid.delimiter != WIDE_SPACE]
        grids.append(Grid(_WHOLE_LINE, grids[0].text))
    fits = []
    for grid in grids:
        rows = grid.head(path)
        if (first := _first_data(rows, grid.delimiter == SPACE)) is not None:
            fits.append((grid, rows, first))
    if not fits:
        raise InputError("no numbers were found", "Give one value a row, with or without a header", path)
    if fits[0][0].sheet and len(fits) > 1:
        raise InputError("several sheets have numbers", 'Give --sheet NAME (in a study: sheet = "NAME")', path)
    single = fits[-1] if fits[-1][0].delimiter == _WHOLE_LINE else None
    for grid, rows, first in fits:
        if max(len(cells) for _, cells in rows[first:]) > 1:
            if single and grid.delimiter in (",", SPACE) and _one_number(path, single, (grid, rows, first), options):
                return single
            return grid, rows, first
    return fits[-1]


def _one_number(
    path: Path, single: tuple[Grid, list[Row], int], split: tuple[Grid, list[Row], int], options: TableOptions
) -> bool:
    """Is `1,5` or `1 500` one number, or two columns?"""
    grid, rows, first = split
    lines = [str(cells[0]) for _, cells in single[1][single[2] :] if not str(cells[0]).startswith("#")]
    if sum(map(_numbers.is_number, lines)) < len(lines) - len(lines) // 10:
        return False
    widths = {len(cells) for _, cells in rows[first:]}
    if first and grid.delimiter == "," and len(rows[first - 1][1]) in widths - {1}:
        return False
    if first and grid.delimiter == SPACE and widths == {len(rows[first - 1][1])}:
        return False
    padded = any(re.search(r"[, ]0\d|^-0,|\d [^\d\s]", line) for line in lines)
    if first or padded or len(widths) > 1 or options.decimal == "comma":
        return True
    if options.decimal == "point" or grid.delimiter == SPACE:
        return False
    raise InputError(
        f"'{lines[0]}' is ambiguous: it could be one number or two columns",
        "Add a header, or give --decimal comma for one number or --decimal point for two columns",
        path,
        f"line {rows[first][0]}",
    )


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row[1])


def _header(path: Path, grid: Grid, rows: list[Row], first: int, wanted: Column) -> Row:
    """The row that names the columns; for bare numbers, their positions."""
    width = max(len(cells) for _, cells in rows[first : first + 1])
    above = rows[:first]
    # A row that names the column is the header, so a bad first value below it is not taken for one.
    for line, names in reversed(above):
        if len(names) == width and names[0] != "#" and matches([heading(str(name)) for name in names], wanted):
            return line, names
    if len(above) > 1 and is_unit_row(above[-1][1]) and _filled(above[-2]) >= _filled(above[-1]):
        above.pop()
    if above:
        line, names = above[-1]
        names = names[1:] if names[0] == "#" else names
        if _BAD_VALUE.fullmatch(str(names[0])) and width == 1:
            problem = f"the value is '{names[0]}'"
            raise InputError(problem, "Expected a finite number", path, f"line {line}")
        if len(names) == width or (grid.delimiter != SPACE and len(names) > 1):
            return line, names
    return rows[first][0] - 1, [str(i + 1) for i in range(width)]


def _choose_column(table: Table, wanted: Column, chosen: str | None) -> int:
    names = [h.text for h in table.headings]
    if chosen is not None:
        found = matches(table.headings, Column(chosen))
        if not found and chosen.isdecimal() and 1 <= int(chosen) <= len(names):
            found = [int(chosen) - 1]
        if not found:
            raise InputError(f"there is no column '{chosen}'", suggest(chosen, names), table.path)
    else:
        numeric = [i for i in range(len(names)) if any(map(is_numeric, table.cells_at(i)))]
        axes = {i for name in (_AXIS.name, *_AXIS.aliases) for i in matches(table.headings, Column(name))}
        alone = len(numeric) == 1 and key(table.headings[numeric[0]].name) not in ("time", "cycle", "cycles")
        found = matches(table.headings, wanted) or [i for i in numeric if i not in axes or alone]
    if len(found) != 1:
        raise InputError(f"it is not clear which of the columns {names[:12]} to read", _COLUMN_REMEDY, table.path)
    return found[0]


def _in_bulk(table: Table, name: str, unit: str | None) -> Array | None:
    """The whole column by pandas' C parser, if the file is as plain throughout as its first rows."""
    import pandas as pd

    grid, cells = table.grid, table.cells(name)
    proven, _ = _numbers.decimal_marks(cells)
    whole = all(str(cell).lstrip("+-").isdecimal() for cell in cells)
    if grid.sheet or (len(proven) != 1 and not whole):
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(grid.text.encode()),
            sep=r"\s+" if grid.delimiter == SPACE else grid.delimiter,
            header=None,
            skiprows=table.rows[0][0] - 1,
            decimal=table.decimal_mark(name, cells),
            dtype={table.positions[name]: np.int64 if whole else np.float64},
            quoting=3,
            na_filter=False,
        )
    except (ValueError, OverflowError):
        return None
    values = frame[table.positions[name]].to_numpy(float) * table.column_factor(name, unit)
    ragged = grid.delimiter == SPACE and (frame.iloc[:, -1] == "").any()
    # pandas would take a later 1.000 for the whole number 1.
    marked = whole and grid.text.count(".") + grid.text.count(",") * (grid.delimiter != ",") > table.title.count(".")
    return values if np.isfinite(values).all() and not ragged and not marked else None


def read_series(
    path: Path,
    wanted: Column,
    unit: str | None = None,
    column: str | None = None,
    options: TableOptions | None = None,
    axis: Column | None = None,
    axis_unit: str | None = None,
    assumed: str = "",
) -> Series:
    """The column that the user chose; else `wanted`; else the only one that is not a time or an index.

    `assumed` is the unit that the caller will take the values to be in, if the file states none.
    """
    options = options or TableOptions()
    grid, rows, first = _choose_grid(path, read_grids(path, options.sheet), options)
    lines = len(grid.cells) or grid.text.count("\n")
    if lines > _limits.HISTORY_POINTS + HEAD_ROWS:
        problem = f"the file has {lines:,} rows; the limit is {_limits.HISTORY_POINTS:,}"
        raise InputError(problem, "Split the record", path)
    header = _header(path, grid, rows, first, Column(column) if column and not column.isdecimal() else wanted)
    table = body(path, grid, options, header, HEAD_ROWS)
    if not table.rows:
        raise InputError("no numbers were found", "Give one value a row", path)
    table.positions[wanted.name] = _choose_column(table, wanted, column)
    if axis and (found := matches(table.headings, axis)) and found[0] != table.positions[wanted.name]:
        table.positions[axis.name] = found[0]
    units = {name: unit if name == wanted.name else axis_unit for name in table.positions}
    columns = {name: _in_bulk(table, name, units[name]) if lines > 2 * HEAD_ROWS else None for name in units}
    if any(values is None for values in columns.values()):
        table = replace(body(path, grid, options, header, lines), positions=table.positions)
    read = {name: table.numbers(name, units[name]) if got is None else got for name, got in columns.items()}
    if assumed and not table.stated_unit(wanted.name):
        table.check_no_other_unit(wanted.name, assumed)
    return Series(read[wanted.name], unit or table.stated_unit(wanted.name), read.get(axis.name) if axis else None)
