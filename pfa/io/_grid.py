"""A file as rows of cells, before any cell has a meaning: delimited text or a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from pfa import _limits
from pfa._errors import InputError, suggest
from pfa.io._text import decode, read_bytes, straighten_quotes, tidy

Cell = str | float  # a workbook's numbers come typed, and need no guessing
Row = tuple[int, list[Cell]]  # the line number, and the cells
WIDE_SPACE, SPACE = "  ", " "
HEAD_ROWS = 200  # a header is looked for among these


@dataclass(frozen=True)
class Grid:
    """One way to split a file: by one delimiter, or one sheet of a workbook."""

    delimiter: str
    text: str = ""
    sheet: str = ""
    cells: tuple[Row, ...] = ()

    def rows(self, path: Path, start: int = 0) -> Iterator[Row]:
        """The rows that are not empty, after line `start`."""
        if self.sheet:
            yield from (row for row in self.cells if row[0] > start)
            return
        lines = islice((m[0] for m in re.finditer(r".*\n", self.text)), start, None)
        if self.delimiter in (WIDE_SPACE, SPACE):
            split = ((n, _split_spaces(line, self.delimiter)) for n, line in enumerate(lines, 1))
            yield from _filled(split, start)
            return
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        try:
            yield from _filled(self._records(reader, path, start), start)
        except csv.Error as error:
            raise InputError(
                f"the row cannot be split ({error})", "Check its quotes", path, f"line {start + reader.line_num}"
            ) from None

    def _records(self, reader: Iterator[list[str]], path: Path, start: int) -> Iterator[tuple[int, list[str]]]:
        line = 0
        for cells in reader:
            first, line = line + 1, line + 1 + sum(cell.count("\n") for cell in cells)
            # A quote left open would swallow the rows below it without a word.
            if line > first and any(self._holds_rows(cell, len(cells)) for cell in cells):
                raise InputError(
                    "a quote opens here and runs over other rows", "Close it", path, f"line {start + first}"
                )
            yield line, cells

    def _holds_rows(self, cell: str, width: int) -> bool:
        return any(part.count(self.delimiter) >= max(1, width - 1) for part in cell.split("\n")[1:])

    def head(self, path: Path) -> list[Row]:
        rows: list[Row] = []
        with suppress(InputError):  # this may be the wrong delimiter; the right one meets the fault again
            rows.extend(islice(self.rows(path), HEAD_ROWS))
        return rows


def _filled(rows: Iterable[tuple[int, list[str]]], start: int) -> Iterator[Row]:
    for line, raw in rows:
        cells: list[Cell] = [cell.strip() for cell in raw]
        if any(cells):
            yield start + line, cells


def _split_spaces(line: str, gap: str) -> list[str]:
    if gap == WIDE_SPACE:
        return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]
    # A unit in brackets stays with its heading, and a `>` with its number.
    cells = re.findall(r'"[^"]*"|>\s*\S+|[^\s\[(]\S*\s[\[(][^\])]{0,30}[\])]|\S+', line)
    return [cell.strip('"') for cell in cells]


def _workbook_cell(cell: object) -> Cell:
    value = getattr(cell, "value", None)
    if isinstance(value, int | float) and not isinstance(value, bool):
        if re.match(r'["\\]?[>≥]', getattr(cell, "number_format", "")):  # a run-out, marked by its format
            return f">{value:.15e}"
        # What the user sees is 1.5%; what is stored is 0.015.
        return f"{value * 100:.15e}%" if "%" in getattr(cell, "number_format", "") else float(value)
    return "" if value is None else straighten_quotes(tidy(str(value))).strip()


def _sheets(data: bytes, path: Path, chosen: str | None) -> list[Grid]:
    import openpyxl

    grids = []
    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _limits.WORKBOOK_BYTES:
            raise InputError(f"the workbook unpacks to over {_limits.WORKBOOK_BYTES:,} bytes", "Save it as CSV")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if chosen is not None and chosen not in book.sheetnames:
                raise InputError(f"there is no sheet '{chosen}'", suggest(chosen, book.sheetnames))
            for sheet in book.worksheets:
                if chosen in (None, sheet.title):
                    sheet.reset_dimensions()  # some writers state too few rows
                    rows = ((n, [_workbook_cell(c) for c in row]) for n, row in enumerate(sheet.iter_rows(), 1))
                    filled = tuple(row for row in rows if any(cell != "" for cell in row[1]))
                    grids.append(Grid("", sheet=sheet.title, cells=filled))
    except InputError as error:
        raise error._at(path) from None
    except Exception as error:  # openpyxl raises whatever its XML and zip parsers do
        raise InputError(f"this is not a readable workbook ({error})", "Save it as .xlsx or CSV", path) from None
    return grids


def read_grids(path: Path, sheet: str | None) -> list[Grid]:
    """Every way to split the file, the likeliest first."""
    data = read_bytes(path, _limits.TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, path, sheet)
    text = straighten_quotes(decode(data, path))
    if hint := re.match(r'"?sep=([,;|\t])"?\n', text, re.IGNORECASE):  # Excel's own hint
        return [Grid(hint[1], "\n" + text[hint.end() :])]
    head = text[:100_000]
    return [Grid(mark, text) for mark in ("\t", ";", ",", "|", WIDE_SPACE, SPACE) if mark in head or mark == SPACE]
