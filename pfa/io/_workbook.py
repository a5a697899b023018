"""A workbook's sheets as rows of cells, each as its user sees it."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from pfa import _limits
from pfa._errors import InputError, shorten, suggest
from pfa.io import _units
from pfa.io._bare_workbook import bare
from pfa.io._cells import UNSAVED, Cell, Row
from pfa.io._text import straighten_quotes, tidy

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how .xlsx and .xls begin
Sheet = tuple[str, list[Row], tuple[str, ...]]  # its name, the rows that are not empty, and what to warn of
Merged = tuple[int, int, int]  # the first and last row from 1, and the first column from 0
_RUNOUT = re.compile(r"\+|→|r/?o|run[ -]?out", re.IGNORECASE)
_TELLING = re.compile(
    r"run[ -]?out|fail|br[eo]a?k|crack|stop|suspen|invalid|exclu|ignore|overload|\b[kp]si\b", re.IGNORECASE
)
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')


@lru_cache(maxsize=256)
def _shown(number_format: str) -> tuple[str, float, str]:
    """What a format puts before a number, what it multiplies it by, and the unit that it puts after."""
    first = re.match(r'(?:"[^"]*"|\\.|[^;])*', number_format)[0]  # type: ignore[index]
    literal = "".join(quoted + escaped for quoted, escaped in _LITERAL.findall(first)).strip()
    code = _LITERAL.sub("", first).strip()
    mark = ">" if literal[:1] in (">", "≥") or code[:1] in (">", "≥") else ""  # a run-out
    if "%" in code:  # what is stored as 0.015 shows as 1.5%
        return mark, 100.0, "%"
    unit = literal.strip(">≥=[]() ")
    if not _units.dimension(unit):
        held = _RUNOUT.fullmatch(unit) and not re.match(r'["\\]?\+', first)  # a plus before a number is its sign
        return ">" if held else mark, 1.0, ""
    return mark, 1000.0 ** (len(code.rstrip(",")) - len(code)), unit  # each closing comma divides by 1,000


def _cell(value: Any, number_format: str) -> Cell:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.16e} s"
    if isinstance(value, int | float) and not isinstance(value, bool):
        mark, scale, unit = _shown(number_format or "")
        return f"{mark}{value * scale:.15e} {unit}".strip() if mark or unit else float(value)
    return "" if value is None else straighten_quotes(tidy(str(value))).strip()


def _filled(rows: dict[int, list[Cell]], merged: Iterable[Merged]) -> list[Row]:
    for cells in rows.values():
        while cells and cells[-1] == "":
            cells.pop()
    lines = [line for line, cells in rows.items() if cells]
    for top, bottom, column in merged:
        if column < len(rows.get(top, ())):
            for line in lines[bisect_left(lines, top + 1) : bisect_right(lines, bottom)]:
                rows[line] += [""] * (column + 1 - len(rows[line]))
                rows[line][column] = rows[top][column]
    return [(line, rows[line]) for line in lines]


def _check_sheet(chosen: str | None, names: list[str]) -> None:
    if chosen is not None and chosen not in names:
        raise InputError(f"there is no sheet '{chosen}'", suggest(chosen, names))


def _doubts(hidden: int, struck: list[int], comments: Iterable[tuple[str, str]] = ()) -> tuple[str, ...]:
    found = [f"hidden rows ({hidden:,}) were read like the others"] * bool(hidden)
    found += [f"row {line} has a number that is struck through, and was read like the others" for line in struck[:3]]
    telling = [(address, text) for address, text in comments if _TELLING.search(text)]
    return *found, *(f"the comment {shorten(text, 60)} on cell {address} was not used" for address, text in telling[:3])


def _comments(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[str, str]]:
    from openpyxl.comments.comment_sheet import CommentSheet
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.xml.constants import COMMENTS_NS
    from openpyxl.xml.functions import fromstring

    if (links := get_rels_path(sheet)) in archive.namelist():
        for link in get_dependents(archive, links).find(COMMENTS_NS):
            for address, comment in CommentSheet.from_tree(fromstring(archive.read(link.target))).comments:
                yield address, " ".join(comment.text.split())


def _xlsx(data: bytes, chosen: str | None) -> Iterator[Sheet]:
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.utils import range_boundaries

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(item.file_size for item in archive.infolist()) > _limits.WORKBOOK_BYTES:
        raise InputError(f"the workbook unpacks to over {_limits.WORKBOOK_BYTES:,} bytes", "Save it as CSV")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    _check_sheet(chosen, book.sheetnames)
    strikes = any(font.strike for font in book._fonts)
    for sheet in book.worksheets:
        if chosen not in (None, sheet.title):
            continue
        sheet.reset_dimensions()  # some writers state too few rows
        rows: dict[int, list[Cell]] = {}
        valueless, struck = set[tuple[int, int]](), list[int]()
        for line, row in enumerate(sheet.iter_rows(), 1):
            if row:
                rows[line] = [_cell(cell.value, cell.number_format) for cell in row]
                if strikes and any(isinstance(c.value, int | float) and c.font.strike for c in row):
                    struck.append(line)
                empty = (i for i, c in enumerate(row) if c.value is None and isinstance(c, ReadOnlyCell))
                valueless.update((line, i) for i in empty if row[i].data_type == "n")
        # Read row by row, a sheet tells nothing of its merged cells, hidden rows or formulas.
        xml = archive.read(sheet._worksheet_path)
        if valueless and re.search(rb"<(\w+:)?f[ >/]", xml):
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[sheet.title]
            formulas.reset_dimensions()
            for line, row in enumerate(formulas.iter_rows(), 1):
                for i, cell in enumerate(row):
                    if cell.data_type == "f" and (line, i) in valueless:
                        rows[line][i] = f"{UNSAVED}{cell.coordinate} {getattr(cell.value, 'text', cell.value)}"
        ranges = re.findall(rb"mergeCell ref=\"([A-Z]+\d+:[A-Z]+\d+)\"", xml)
        merged = [(top, bottom, left - 1) for left, top, _, bottom in (range_boundaries(r.decode()) for r in ranges)]
        hidden = len(re.findall(rb"row [^>]*hidden=\"(?:1|true)\"", xml))
        yield sheet.title, _filled(rows, merged), _doubts(hidden, struck, _comments(archive, sheet._worksheet_path))


def _xls(data: bytes, chosen: str | None) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    _check_sheet(chosen, book.sheet_names())

    def shown(cell: Any) -> Cell:
        found = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        number_format, value = found.format_str if found else "", cell.value
        if cell.ctype == xlrd.XL_CELL_DATE:
            elapsed = "[h" in (number_format or "").lower()
            value = timedelta(days=value) if elapsed else xlrd.xldate_as_datetime(value, book.datemode)
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code[value]
        return _cell(value, number_format)

    def is_struck(cell: Any) -> bool:
        return bool(
            cell.ctype == xlrd.XL_CELL_NUMBER and book.font_list[book.xf_list[cell.xf_index].font_index].struck_out
        )

    for sheet in book.sheets():
        if chosen in (None, sheet.name):
            rows = {i + 1: list(map(shown, sheet.row(i))) for i in range(sheet.nrows)}
            merged = [(top + 1, bottom, left) for top, bottom, left, _ in sheet.merged_cells]
            struck = [i + 1 for i in range(sheet.nrows) if any(map(is_struck, sheet.row(i)))]
            hidden = sum(info.hidden for info in sheet.rowinfo_map.values())
            yield sheet.name, _filled(rows, merged), _doubts(hidden, struck)


def _xlsx_however_styled(data: bytes, chosen: str | None) -> list[Sheet]:
    try:
        return list(_xlsx(data, chosen))
    except InputError:
        raise
    except Exception:  # openpyxl may only have rejected a style
        return list(_xlsx(bare(data), chosen))


def read_sheets(data: bytes, path: Path, chosen: str | None) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return _xlsx_however_styled(data, chosen) if data.startswith(ZIP) else list(_xls(data, chosen))
    except InputError as error:
        raise error._at(path) from None
    except Exception as error:  # the libraries raise whatever their XML, zip and binary parsers do
        problem = f"this is not a readable {'.xlsx' if data.startswith(ZIP) else '.xls'} workbook ({error})"
        remedy = "Open it in a spreadsheet, and save it again with no password, or save the sheet as CSV"
        raise InputError(problem, remedy, path) from None
