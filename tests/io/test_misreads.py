"""Files that a lenient reader would turn into a wrong number. Expected values are read off the files by eye."""

import openpyxl
import pytest

from pfa.fatigue._energy_file import read_record
from pfa.io._header import Column
from pfa.io._series import read_series
from pfa.io._table import TableOptions
from pfa.loads._history_file import HistorySource
from pfa.materials._file import read_tests
from tests.support import read_experience, refusal


@pytest.fixture
def file(tmp_path):
    def write(lines):
        (tmp_path / "table.csv").write_text(lines.replace("|", "\n"))
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("stress,unit,cycles|60,ksi,1000", "speaks of ksi"),
        ("# stress,cycles|# ksi,cycles|60,1000", "speaks of ksi"),
        ("Stress: ksi|stress,cycles|60,1000", "speaks of ksi"),
        ("stress,cycles|60,1000|# all stresses in ksi", "speaks of ksi"),
        ("specimen;stress;cycles|1.1;420;153.000|1.2;380;854.000", "'153.000' is ambiguous"),
        ("specimen,stress,cycles|A,600,1000|Average,600,1000|B,500,2000", "one more row"),
        ("stress,cycles,note|420,153,000", "one number or two cells"),
        ("stress,cycles,note|420,153,200|500,900,pitted", "one number or two cells"),
        ("stress,cycles,runout,note|50,1e7,,run-out", "would count as a failure"),
        *((f"stress,cycles,note|50,1e7,{word}", "would count as a failure") for word in ("RO", "no failure", "DNF")),
    ],
)
def test_specimens(file, lines, words):
    assert words in refusal(read_tests, file(lines), TableOptions(), "MPa")


@pytest.mark.parametrize("header", ["Stress max,Stress min", "σmax,σmin"])
def test_a_minimum_gives_the_ratio(file, header):
    assert read_tests(file(f"{header},cycles|600,60,1000"), TableOptions(), "MPa").ratio.tolist() == [0.1]


def test_innocent_words_and_columns_pass(file):
    lines = "Round bar, in air|Stress (S),cycles,specimen,runout,note|420,153,101,no,retest after a run-out"
    found = read_tests(file(lines), TableOptions(), "MPa")
    assert [*found.level, *found.cycles, *found.runout] == [420, 153, False]


@pytest.mark.parametrize(
    ("lines", "unit", "words"),
    [
        ("unit,time [s],failed|A,520,no", "cycles", "cannot be converted"),
        ("unit,time,failed|A,520 s,no", "missions", "cannot be converted"),
        ("unit,time,time unit,failed|A,90,min,no", "h", "speaks of min"),
        ("unit,time,time unit,failed|A,90,s,no", "cycles", "speaks of s"),
        ("unit,time,result|A,150,Y|B,30,N", "s", "whether yes means failed"),
        ("unit,time,status|A,150,1.0", "s", "whether yes means failed"),
        ("unit,time,failed|Fleet total,500,no", "s", "one more unit"),
        ("unit,time,failed|# A,500,no", "s", "a unit or a comment"),
    ],
)
def test_experience(file, lines, unit, words):
    assert words in refusal(read_experience, file(lines), unit, TableOptions())


@pytest.mark.parametrize("lines", ["unit,hours,failed|A,5 h,no", "unit,hours [-],failed|A,5,no"])
def test_hours_are_converted_once(file, lines):
    assert read_experience(file(lines), "s", TableOptions())[0].time == 18_000


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        *(
            (f"stress [ksi]|{bad}|1|2", f"line 2, column 'stress [ksi]': the value is '{bad}'")
            for bad in ("n/a", "ca 0")
        ),
        ("gauge|#DIV/0!|1|2", "line 2, column 'gauge': the value is '#DIV/0!'"),
        ("stress|1|########|2", "line 3"),
        ("time|1|2", "not clear which"),
        ("Loads in kN|time,gauge|0,1|1,2", "speaks of kN"),
    ],
)
def test_histories(file, lines, words):
    assert words in refusal(read_series, file(lines), Column("stress"), assumed="lbf")


@pytest.mark.parametrize("name", ["energy", "gauge"])
def test_a_title_is_not_taken_for_the_header(file, name):
    cycles, energies, unit = read_record(file(f"Report,|cycle,{name} [MJ/m3]|50,0.5|100,0.25"), HistorySource())
    assert [*cycles, *energies, unit] == [50, 100, 0.5, 0.25, "MJ/m3"]


def test_a_run_out_marked_by_a_number_format(tmp_path):
    book = openpyxl.Workbook()
    for row in (["stress", "cycles"], [300, 20_000], [200, 3_000_000]):
        book.active.append(row)
    book.active["B3"].number_format = '">"#,##0'
    book.save(tmp_path / "sn.xlsx")
    found = read_tests(tmp_path / "sn.xlsx", TableOptions(), "MPa")
    assert [*found.cycles, *found.runout] == [20_000, 3_000_000, False, True]
