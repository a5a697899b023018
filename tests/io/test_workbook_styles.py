"""Workbooks whose cells are sound, and whose decoration openpyxl rejects. Each must read as the undecorated one."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font

from pfa.io._workbook import read_sheets
from tests.support import refusal

SHEET, STYLES = "xl/worksheets/sheet1.xml", "xl/styles.xml"
STARS = '<cfRule type="iconSet" priority="1"><iconSet iconSet="3Stars"><cfvo type="num" val="0"/></iconSet></cfRule>'
RICH = '<r><rPr><family val="34"/></rPr><t>{}</t></r>'
RUN_OUT = "<t>run-out</t>"


@pytest.fixture(scope="module")
def plain():
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (["stress", "cycles"], [60, 1000], [None, 2000], [40, 90_000], [30, "=B4*2"]):
        sheet.append(row)
    sheet.merge_cells("A2:A3")
    sheet["A4"].number_format = '0 "ksi"'
    sheet["B4"].font = Font(strike=True)
    sheet["B4"].comment = Comment("run-out", "A")
    sheet.row_dimensions[3].hidden = True
    book.save(out := io.BytesIO())
    return out.getvalue()


def changed(data, part, old, new):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            target.writestr(name, text.replace(old, new, 1) if name.startswith(part) else text)
    return out.getvalue()


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        (SHEET, "<pageMargins", f'<conditionalFormatting sqref="B2">{STARS}</conditionalFormatting><pageMargins'),
        (
            SHEET,
            "<pageMargins",
            '<dataValidations><dataValidation type="any"/></dataValidations><pageMargins',
        ),
        (SHEET, "<sheetView ", '<sheetView view="wide" '),
        (STYLES, '<family val="2"', '<family val="34"'),
        (STYLES, "</fills>", "<fill/></fills>"),
        (STYLES, "<left", '<left style="wavy"'),
        ("xl/", "<t>stress</t>", RICH.format("stress")),
        ("xl/comments", RUN_OUT, RICH.format("run-out")),
        ("xl/workbook.xml", "<workbookView ", '<workbookView xxid="0" '),
        ("docProps/core.xml", 'W3CDTF">', 'W3CDTF">about '),
    ],
)
def test_a_style_that_openpyxl_rejects(plain, part, old, new):
    styled, expected = changed(plain, part, old, new), read_sheets(plain, Path("t.xlsx"), None)
    assert new.encode() in styled and len(expected[0][2]) == 3
    assert read_sheets(styled, Path("t.xlsx"), None) == expected


def test_cells_that_are_cut_short_are_still_refused(plain):
    cut = changed(plain, SHEET, "</sheetData>", "")
    assert "not a readable" in refusal(read_sheets, cut, Path("t.xlsx"), None)
