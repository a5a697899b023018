"""Everything below a header, as columns. A long file goes through pandas' parser, a piece at a time."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from pfa._errors import InputError
from pfa._types import Array
from pfa.io import _exact_csv, _numbers
from pfa.io._blocks import is_comment
from pfa.io._cells import NUMBER, Cell, Cells, Row, kind
from pfa.io._grid import WHOLE_LINE, Split
from pfa.io._header_row import Layout

_PIECE = 400_000  # characters: a piece that pandas cannot take costs little
_SHORT = 20_000  # a text that is read sooner than pandas is imported
_MOST_CELLS = 100_000_000


@dataclass
class Body:
    lines: Array
    columns: list[Cells]
    misfits: dict[int, int] = field(default_factory=dict)  # by line: the cells of a row that does not fit the header
    comments: list[Row] = field(default_factory=list)
    empty: list[int] = field(default_factory=list)  # lines

    def take(self, keep: Array) -> None:
        if not keep.all():
            self.lines, self.columns = self.lines[keep], [cells.take(keep) for cells in self.columns]

    def empty_inside(self) -> list[int]:
        """The empty lines between the first row and the last."""
        return [line for line in self.empty if self.lines[0] < line < self.lines[-1]] if len(self.lines) else []

    def row(self, i: int) -> list[Cell]:
        return [cells[i] for cells in self.columns]


def _pieces(text: str, start: int) -> Iterator[str]:
    while start < len(text):
        end, quotes = start, 0
        while end == start or (quotes % 2 and end < len(text)):  # a quoted cell may hold a line break
            stop = text.find("\n", end + _PIECE) + 1 or len(text)
            end, quotes = stop, quotes + text.count('"', end, stop)
        yield text[start:end]
        start = end


@dataclass
class _Splitter:
    """Splits the pieces of one text, and gathers what is no row of the table into `rest`."""

    grid: Split
    width: int
    least: int  # cells, where spaces divide them: with fewer, which one is missing?
    rest: Body
    usual: int = 0  # cells of the first row
    proof: dict[str, str] = field(default_factory=dict)  # of the decimal mark

    def evenly(self, text: str, before: int) -> tuple[Array, list[Cells]] | None:
        """A piece with no quote or comment, whose every line has the header's cells, is cut up all at once."""
        mark, width = self.grid.delimiter, self.width
        if self.grid.spaced or '"' in text or "#" in text:
            return None
        cells = text.replace("\n", f"{mark}\n{mark}").split(mark)[:-1]
        if len(cells) != text.count("\n") * (width + 1) or set(cells[width :: width + 1]) != {"\n"}:
            return None
        columns = [Cells.written(list(map(str.strip, cells[i :: width + 1]))) for i in range(width)]
        if all(len(column.words) < len(column) for column in columns):  # a row may be empty
            return None
        self.usual = self.usual or width
        return np.arange(len(columns[0])) + before + 1, columns

    def slowly(self, text: str, before: int) -> tuple[Array, list[Cells]]:
        lines, rows, width = [], [], self.width
        for line, cells in self.grid.split(text, before):
            lead = cells[0].strip() if cells else ""
            if not lead and not "".join(cells).strip():
                self.rest.empty.append(line)
            elif lead[:1] == "#" and is_comment(cells):
                self.rest.comments.append((line, list(cells)))
            else:
                if len(cells) != width:
                    self._check(line, cells)
                    del cells[width:]
                self.usual = self.usual or width
                lines.append(line)
                rows.append(cells)
        columns = [Cells.written(list(map(str.strip, column))) for column in zip_longest(*rows, fillvalue="")]
        return np.array(lines, int), columns + [Cells.blank(len(rows))] * (width - len(columns))

    def _check(self, line: int, cells: list[str]) -> None:
        """With commas or spaces between cells, a stray one shifts every value after it."""
        self.usual = self.usual or len(cells)
        stray = self.grid.delimiter == "," and self.width < len(cells) != self.usual
        if stray or "".join(cells[self.width :]).strip() or len(cells) < self.least:
            self.rest.misfits[line] = len(cells)

    def _mark(self, text: str) -> tuple[str, str] | None:
        """The decimal mark of a piece, and a cell that proves it. None if nothing settles it."""
        grid = self.grid
        if grid.options.decimal:
            return "." if grid.options.decimal == "point" else ",", ""
        if not self.proof:
            sample = text[: text.find("\n", 3000) + 1 or None] + text[text.rfind("\n", 0, -3000) + 1 :]
            cells = (
                cell.strip('" ')
                for line in sample.split("\n")
                for cell in line.split(grid.delimiter.strip(" ") or None)
            )
            self.proof = _numbers.decimal_marks(cell for cell in cells if cell[-1:].isdigit())[0]
        if len(self.proof) == 1:
            return next(iter(self.proof.items()))
        unmarked = "." not in text and "," not in text
        listed = grid.delimiter == WHOLE_LINE and text.count(".") == text.count("\n")
        return (".", "") if not self.proof and (unmarked or listed or grid.delimiter == ",") else None

    def quickly(self, text: str, before: int) -> tuple[Array, list[Cells]] | None:
        """None unless every line is one row of the header's width."""
        grid, lines = self.grid, np.arange(before + 1, before + 1 + text.count("\n"))
        apart: list[tuple[int, str]] = []
        if "#" in text or "\n\n" in text or text[0] == "\n":
            rows = text.split("\n")[:-1]
            apart = [(i, row) for i, row in enumerate(rows) if not row or row.startswith("# ")]
            if any(row and not is_comment(next(grid.split(row.replace('"', "") + "\n", 0))[1]) for _, row in apart):
                return None
            lines = np.delete(lines, [i for i, _ in apart])
            text = "\n".join([row for row in rows if row and not row.startswith("# ")]) + "\n"
        mark = self._mark(text)
        if mark is None or "#" in text or (grid.spaced and any(sign in text for sign in ">[(")):
            return None
        try:
            frame = _exact_csv.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if grid.spaced else grid.delimiter,
                header=None,
                decimal=mark[0],
                na_filter=False,
                low_memory=False,
                skipinitialspace=True,
            )
        except (ValueError, OverflowError):
            return None
        columns = []
        for _, column in frame.items():
            if column.dtype.kind in "iuf":
                columns.append(Cells.typed(column.to_numpy(float), mark[1] if column.dtype.kind == "f" else ""))
            elif mark[0] == "." and column.dtype.kind != "b" and NUMBER in map(kind, map(str, column[:5])):
                values = _exact_csv.numbers_among_words(column)
                odd = np.flatnonzero(np.isnan(values))
                words = dict(zip(odd.tolist(), (str(cell).strip() for cell in column.iloc[odd].tolist()), strict=True))
                at = np.array([row for row, word in words.items() if word], int)
                columns.append(Cells(values, at, list(filter(None, words.values())), mark[1]))
            else:
                columns.append(Cells.written([str(cell).strip() for cell in column.tolist()]))
        filled = np.zeros((len(columns), len(frame)), bool)
        for row, cells in zip(filled, columns, strict=True):
            row[:], row[cells.at] = ~np.isnan(cells.values), True
        regular = filled.any(axis=0).all() and not filled[self.width :].any() and filled[: self.least].all()
        if len(frame) != len(lines) or len(columns) < self.least or not regular:
            return None
        self.usual = self.usual or len(columns)
        self.rest.empty += [before + 1 + i for i, row in apart if not row]
        self.rest.comments += [(before + 1 + i, [row]) for i, row in apart if row]
        return lines, columns[: self.width] + [Cells.blank(len(lines))] * (self.width - len(columns))


def _of_sheet(layout: Layout) -> Body:
    below = [row for row in layout.grid.cells if row[0] > layout.line]
    rows = [row for row in below if not is_comment(row[1])]
    width = max([len(layout.names), *(len(cells) for _, cells in rows)])
    if width * len(rows) > _MOST_CELLS:
        raise InputError(f"the sheet spans over {_MOST_CELLS:,} cells", "Save the table as CSV", layout.grid.path)
    columns = [Cells.of([cells[i] if i < len(cells) else "" for _, cells in rows]) for i in range(width)]
    filled = {line for line, _ in below}
    empty = [line for line in range(layout.line + 1, max(filled, default=0)) if line not in filled]
    comments = [row for row in below if is_comment(row[1])]
    return Body(np.array([line for line, _ in rows], int), columns, {}, comments, empty)


def read_body(layout: Layout, numbers_only: bool) -> Body:
    """With `numbers_only`, what looks like a number need not keep its spelling, as a name such as 007 must."""
    grid, names = layout.grid, layout.names
    if grid.sheet:
        return _of_sheet(layout)
    least = max((i + 1 for i, name in enumerate(names) if name), default=len(names)) if grid.spaced else 0
    body = Body(np.zeros(0, int), [])
    splitter, before = _Splitter(grid, len(names), least, body), layout.line
    bulk = numbers_only and len(grid.text) > _SHORT
    parts: list[tuple[Array, Sequence[Cells]]] = []
    for text in _pieces(grid.text, grid.offset(layout.line)):
        found = (bulk and splitter.quickly(text, before)) or splitter.evenly(text, before)
        parts.append(found or splitter.slowly(text, before))
        before += text.count("\n")
    body.lines = np.concatenate([body.lines, *(lines for lines, _ in parts)])
    body.columns = [Cells.joined([columns[i] for _, columns in parts]) for i in range(len(names))]
    return body
