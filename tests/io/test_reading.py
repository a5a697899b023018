"""A file as people save it gives the result of a clean one, or a message that names the cause."""

import numpy as np
import openpyxl
import pytest
from pytest import approx

from pfa import _limits
from pfa.io._header import Column
from pfa.io._series import read_series
from pfa.io._table import TableOptions
from pfa.io._text import find_file, read_text
from pfa.materials._file import read_tests
from tests.support import read_experience, refusal

CLEAN = "stress,cycles,ratio,runout\n350.5,12000,-1,no\n1200,10000000,0.1,yes\n"
EXPECTED = [350.5, 1200, 12000, 1e7, -1, 0.1, False, True]


@pytest.fixture
def file(tmp_path):
    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def specimens(path, **options):
    found = read_tests(path, TableOptions(**options), "MPa")
    return [*found.level, *found.cycles, *found.ratio, *found.runout.tolist()]


def series(path, column=None, **options):
    return read_series(path, Column("stress"), "MPa", column, TableOptions(**options)).values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        ("Prüfung “A”\n" + CLEAN).encode("cp1252"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,,\n", ",\n")),
        CLEAN + "\x1a",
        *(CLEAN.replace(",", mark) for mark in (";", "\t", " ", "   ", " , ", "\u00a0")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("-", "\u2212").upper(),
        'stress,cycles,ratio,runout\n350.5,"12,000",-1,no\n"1,200","10,000,000",0.1,yes\n',
        "stress;cycles;ratio;runout\n350,5;12.000;-1;nein\n1 200;10.000.000;0,1;ja\n",
        "Tests of 2026, lab 4\n\nNo.,Max stress (GPa),Life [kcycles],R,Note\n1,0.3505,12,-1,a\n2,1.2,>1e4,0.1,\n",
        "stress,cycles,ratio,failed\nkPa,-,-,\n350500,12000,-1,TRUE\n1200000,1×10^7,0.1,FALSE\n",
        "Stress [N/mm²] Cycles R Status\n350.5 12000 -1 broken\n1200 1D7 0.1 run-out\n",
        "sep=;\nstress;cycles;ratio;Run-out?\n350.5 MPa;12000;-1;\n1.2 GPa;10000000;0.1;x\n",
    ],
)
def test_as_people_save_it(file, content):
    assert specimens(file(content)) == approx(EXPECTED)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Title"],
        [],
        [None, "Stress [MPa]", "Cycles", "R"],
        [None, 350.5, 12000, -1],
        [None, "1200", ">1e7", 0.1],
    ):
        sheet.append(row)
    book.save(path := tmp_path / "sn.xlsx")
    assert specimens(path) == EXPECTED
    book.copy_worksheet(sheet)
    book.save(path)
    assert "--sheet" in refusal(specimens, path)
    assert specimens(path, sheet="Data") == EXPECTED


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("stress;cycles\n300;1,234\n", "line 2, column 'cycles': '1,234' is ambiguous"),
        ("stress;cycles\n300;1.234\n", "--decimal"),
        ("stress,cycles\n300,1,234\n", "has 3 cells"),
        ("stress;cycles\n300,5;1\n300.5;1\n", "mix"),
        ("stress [mm],cycles\n300,1\n", "'mm' cannot be converted to 'MPa'"),
        ("stress,cycles (x 10^-3)\n300,1\n", "may be one to apply"),
        ("All stresses in ksi\nstress,cycles\n300,1\n", "title or comment speaks of ksi"),
        ("stress,cycles,runnout\n300,1,yes\n", "looks like 'runout'"),
        ("stress,cycles,note\n300,1,Run-out\n", "would count as a failure"),
        ("stress,cycles,runout\n300,>1,no\n", "agree"),
        ("stress,cycles,status\n300,1,1\n", "does not say whether"),
        ("stress,cycles,min stress\n300,1,30\n", "--stress-is"),
        ("stress,cycles\n300,\n", "empty"),
        ("stress,cycles\nnan,5\n", "'nan'"),
        ('stress,cycles,note\n300,1,"a\n200,2,b\n', "quote"),
        ("stress,cycles,stress\n1,2,3\n", "could each be"),
        (b"\x89PNG\x00\x01\x02\x00\x00", "not a text file"),
        ("", "no row names"),
    ],
)
def test_what_cannot_be_read_safely(file, content, words):
    assert words in refusal(specimens, file(content))


def test_the_option_settles_an_ambiguous_number(file):
    path = file("stress;cycles;ratio\n300;1,234;-1\n")
    assert [specimens(path, decimal=mark)[1] for mark in ("point", "comma")] == [1234, 1.234]


def test_experience_in_another_unit(file):
    units = read_experience(file("Unit;Time [h];Failed\n#3;0,5;S\n=a;2;F\n"), "s", TableOptions())
    assert [(u.name, u.time, u.failed) for u in units] == [("#3", 1800, False), ("=a", 7200, True)]
    assert "cannot be converted" in refusal(
        read_experience, file("unit,hours,failed\na,1,no\n"), "cycles", TableOptions()
    )


@pytest.mark.parametrize("repeats", [1, 300])  # the longer files take the fast path
@pytest.mark.parametrize(
    ("head", "body"),
    [
        ("", "1.5\n-2.05\n3\n"),
        ("", "1,5\n-2,05\n3\n"),
        ("Run 7 of 2026\nstress\nGPa\n", "0.0015\n-2.05D-3\n\n0.003\n"),
        ("Stress, MPa\n", "1,5\n-2,05\n3\n"),
        ("time,load\n", "0,1.5\n1,-2.05\n2,3\n"),
        ("Title\nt [s];Temp;Stress [kPa]\n", "0,1;20;1500\n0,2;20;-2050\n0,3;20;3000\n"),
        ("# time value\n", "0 1.5\n1  -2.05\n2 3\n"),
        ("time,value\ns,MPa\n", '0,"1,5"\n1,"-2,05"\n2,3\n'),
    ],
)
def test_a_history(file, head, body, repeats):
    assert series(file(head + body * repeats)) == approx([1.5, -2.05, 3] * repeats)


@pytest.mark.parametrize("repeats", [1, 300])
@pytest.mark.parametrize("bad", ["nan", "", "1.2.3", "#N/A", "1,5"])
def test_a_bad_point_is_refused_with_its_line(file, bad, repeats):
    text = "time,stress\n" + "0,1.5\n1,2.5\n" * repeats + f"2,{bad}\n3,4\n"
    assert f"line {2 * repeats + 2}" in refusal(series, file(text))


def test_ambiguous_histories(file):
    assert "one number or two columns" in refusal(series, file("1,5\n2,7\n"))
    assert "--column" in refusal(series, path := file("0.1 1.5\n0.2 2.5\n"))
    assert series(path, "2") == [1.5, 2.5]
    assert "line 1" in refusal(series, file("1.5x3\n2\n3\n"))


def test_the_fast_path_keeps_every_digit(file):
    values = np.random.default_rng(0).normal(size=2000).tolist()
    assert series(file("".join(f"{value!r}\n" for value in values))) == values


def test_the_fast_path_keeps_every_digit_beside_a_word(file):
    values = np.random.default_rng(0).normal(size=2000).tolist()
    assert series(file("".join(f"{value!r}\n" for value in values) + "end\n")) == values


def test_decks_as_pasted_and_renamed(file, tmp_path):
    path = file("\u2018NAME\u2019\u00a0\u22121\r\n\x1a".encode("utf-16"), "dcthcd.txt")
    assert (find_file(tmp_path, "DCTHCD"), read_text(path)) == (path, "'NAME' -1\n")
    file("", "DCTHCD.dat")
    assert "could each be" in refusal(find_file, tmp_path, "DCTHCD")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge").open("wb") as handle:
        handle.truncate(_limits.TEXT_BYTES + 1)
    assert "the limit is" in refusal(read_text, path)
