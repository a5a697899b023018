"""Lives in another measure, and units that `--map` would rename. The expected values are plain arithmetic."""

import re
import shlex

import pytest
from pytest import approx

import pfa
from pfa.io._document import TableSource
from pfa.materials._file import read_tests
from pfa.results._experience import read_record
from tests.support import UNIT_UNIFORM, own_model, refusal


def read(heading, unit, value=24_000, **keys):
    return read_record({heading: [value], "failed": ["no"]}, unit, TableSource(**keys))


@pytest.mark.parametrize(
    ("heading", "value", "unit", "asked", "expected"),
    [
        ("time [h]", 24_000, "flights", "1 flight = N h", 4800),
        ("TSN", "10:30", "missions", "1 mission = N h", 2.1),
        ("time", "600 min", "flights", "1 flight = N min", 120),
        ("flights", 100, "h", "1 flight = N h", 500),
        ("time [cycles]", 100, "flights", "1 flight = N cycles", 20),
        ("time [s]", 100, "cycles", "1 cycle = N s", 20),
        ("hours", 100, "starts", "1 start = N hours", 20),
        ("time [years]", 2, "h", "1 year = N h", 10),
    ],
)
def test_the_remedy_converts(heading, value, unit, asked, expected):
    said = refusal(read, heading, unit, value)
    assert f'--convert "{asked}"' in said and "--map" not in said
    found = read(heading, unit, value, convert=asked.replace("N", "5"))
    assert (found.units[0].time, found.warnings) == (approx(expected), ())


@pytest.mark.parametrize("equation", ["1 flight = 300 min", "1 h = 0.2 missions", "2flights=10hours"])
def test_an_equation_may_be_in_like_units(equation):
    assert read("time [h]", "flights", convert=equation).units[0].time == approx(4800)


@pytest.mark.parametrize("equation", ["5", "1 flight = N h", "1 flight = 0 h", "1 flight = 1,500 s", "1 day = 8 h"])
def test_an_equation_in_doubt_is_refused(overload, equation):
    assert "Expected an equation" in refusal(pfa.update, overload, {"time": [1], "failed": [0]}, convert=equation)


def test_bare_times_are_not_guessed_at_beside_a_conversion():
    assert '"time [h]=time"' in refusal(read, "time", "flights", convert="1 flight = 5 h")
    assert read("time", "flights", convert="1 flight = 5 h", columns={"time [h]": "time"}).units[0].time == 4800
    assert "nothing was converted" in read("time [h]", "h", convert="1 flight = 5 cycles").warnings[0]


def test_the_command_and_the_study_take_it(cli, tmp_path):
    (record := tmp_path / "record.csv").write_text("time [h],since,failed\n3,2,yes\n")
    study = own_model({"a": UNIT_UNIFORM | {"loop": "inner"}}, risk={"convert": "1 flight = 5 h"})
    study["model"]["life_unit"] = "flights"
    options = {"model": lambda a: a, "trials": 2000, "evaluations": 5000, "out": tmp_path / "r"}
    (unit,) = pfa.run(study, experience=record, **options)._question.experience
    assert (unit.time, unit.since) == approx((0.6, 0.4))
    offered = re.search(r'--convert ".*?"', cli("update", tmp_path / "r", record).err)[0]
    assert cli("update", tmp_path / "r", record, *shlex.split(offered.replace("N", "4"))).code == 0
    assert pfa.load(tmp_path / "r")._question.experience[0].time == approx(0.75)


@pytest.mark.parametrize("role", ["time [flights]", "flights", "time [cycles]"])
@pytest.mark.parametrize("heading", ["time [h]", "Hours", "TSN"])
def test_a_map_cannot_make_hours_flights(role, heading):
    assert "converts nothing" in refusal(read, heading, "flights", columns={role: heading})


@pytest.mark.parametrize(
    ("heading", "role", "warned"),
    [
        ("time [min]", "time [h]", True),
        ("time [weeks]", "time [h]", True),
        ("time (thousands)", "time [h]", True),
        ("time [hrs]", "time [h]", False),
        ("time [min]", "time", False),
        ("Zeit", "time [h]", False),
    ],
)
def test_a_map_to_another_size_is_warned_of(heading, role, warned):
    assert any("unconverted" in text for text in read(heading, "h", columns={role: heading}).warnings) == warned


@pytest.mark.parametrize("heading", ["stress [kN]", "stress [hbar]"])
def test_no_remedy_renames_a_unit(tmp_path, heading):
    (path := tmp_path / "sn.csv").write_text(f"{heading},cycles\n30,1000\n20,9000\n")
    said = refusal(read_tests, path, TableSource().options, "MPa")
    assert "Convert its values to MPa" in said and "--map" not in said
    if "kN" in heading:
        assert "converts nothing" in refusal(read_tests, path, TableSource(columns={"stress [MPa]": 1}).options, "MPa")


def test_years_in_a_title_are_not_offered_as_days(tmp_path):
    (path := tmp_path / "record.csv").write_text("Ages in years\ntime,failed\n3,no\n")
    assert '"time [years]=time"' in read_record(path, "h", TableSource()).warnings[0]
