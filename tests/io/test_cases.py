"""Files that an earlier reader turned into a wrong number or a false message, through the commands.

All are illustrative. A dressed file must give the figure of the clean one, which the first test works out by hand.
"""

import json
import shlex
from pathlib import Path

import pytest
from pytest import approx

from pfa.io._document import TableSource
from pfa.results._experience import read_record
from tests.support import refusal

CASES = Path(__file__).with_name("cases")
POWER = "--slope 5 --strength 1000"
# The eight points close four cycles, of these ranges.
DAMAGE = sum((size / 2000) ** 5 for size in (441.25, 271, 150, 40.25))
KSI = 6.894757293168361


@pytest.fixture
def run(cli, monkeypatch):
    def command(case, line):
        monkeypatch.chdir(CASES / case)
        done = cli(*shlex.split(line), "--json")
        return json.loads(done.out) if done.code == 0 else done.err

    return command


@pytest.mark.parametrize(
    ("case", "file", "unused"),
    [
        ("history-metadata", "clean.csv", ""),
        ("history-metadata", "rig.csv", "Sample rate"),
        ("history-metadata", "scale.csv", "Full scale"),
        ("history-metadata", "ids.csv --column 2", ""),
        ("history-footer", "total.csv", "line 10"),
        ("history-footer", "stats.csv", "lines 11-14"),
        ("rig-exports", "meta.csv --column Stress", "above the table"),
        ("rig-exports", "instron.csv", "above the table"),
        ("rig-exports", "labview.lvm", "above the table"),
        ("rig-exports", "toa5.dat", "above the table"),
        ("rig-exports", "rosette.csv --column 45deg", ""),
        ("rig-exports", "rosette.csv --column 3", ""),
    ],
)
def test_a_history_among_other_rows(run, case, file, unused):
    found = run(case, f"damage {file} {POWER}")
    assert (found["points"], found["damage"]) == approx((8, DAMAGE))
    assert unused in " ".join(found["readings"][0]["unused_rows"])


@pytest.mark.parametrize(
    ("case", "line", "expected"),
    [
        *(("history-unit", f"{name}.csv {POWER} --unit MPa", DAMAGE * KSI**5) for name in "abc"),
        ("history-unit", "ue.csv --ductility 0.3 --exponent -0.6", 2 * (0.005 ** (5 / 3) + 0.0025 ** (5 / 3))),
        ("flat-design-curve", "history.csv --sn curve.csv", 1 / (2e6 * 1.2**-4.8227363)),  # ln 200 / ln 3
        ("range-in-brackets", "history.csv --sn curve.csv", 1 / (2e6 * 2.4**-4.8227363)),
        ("headerless-time-column", f"history.dat {POWER}", (5.5 / 2000) ** 5 + (2.5 / 2000) ** 5),
        ("rig-exports", f"nan.csv {POWER} --gaps bridge", DAMAGE - (40.25 / 2000) ** 5),
    ],
)
def test_damage(run, case, line, expected):
    assert run(case, f"damage {line}")["damage"] == approx(expected, rel=1e-6, abs=0)


def test_a_quoted_percent_sign_does_not_scale(run):
    found = run("xlsx-cells", "damage literal-percent.xlsx --ductility 0.3 --exponent -0.6")
    assert found["largest_cycles"][0]["amplitude"] == approx(0.005)


def test_a_curves_ratio_column_is_its_ratio(run):
    column, plain, option = (
        run("ratio-ignored", f"damage h.csv --walker-exponent 0.5 --sn {rest}")["damage"]
        for rest in ("ratio.csv", "plain.csv", "plain.csv --ratio 0.1")
    )
    assert column == option < plain / 2


@pytest.mark.parametrize(
    ("case", "line", "failures", "runouts", "slope"),  # slopes as the last release fits the same tests, written plainly
    [
        ("count-column-sn", "sn.csv", 9, 12, 14.65),
        ("event-column-ignored", "sn.csv --map status=event --runout-value 0", 9, 3, 10.37),
        ("merged-cells", "runout.xlsx", 9, 2, 8.96),
        ("merged-cells", "stress.xlsx", 9, 2, 8.96),
        *(("sn-summary-row", name, 9, 2, 8.96) for name in ("offset.xlsx", "stddev.csv", "second-column.csv")),
        *(("runout-heading", name, 5, 2, 8.29) for name in ("one.csv", "ok.csv")),
        *(("heading-wrong-cause", name, 4, 0, 7.35) for name in ("range.csv", "applied.csv", "nf.csv")),
        ("symbol-in-heading", "sn.csv", 4, 0, 9.26),
        ("total-strain-only", "e.csv --strain", 5, 0, 3.42),
    ],
)
def test_material(run, case, line, failures, runouts, slope):
    found = run(case, f"material {line}")
    assert [found["failures"], found["runouts"], found["segments"][0]["slope"]] == approx(
        [failures, runouts, slope], abs=0.005
    )


def test_ranges_are_halved_and_a_cells_unit_counts(run):
    halved, whole = (run("heading-wrong-cause", f"material {name}.csv") for name in ("range", "applied"))
    assert halved["segments"][0]["strength"] == approx(whole["segments"][0]["strength"] / 2)
    assert run("xlsx-format-unit", "material ksi.xlsx --unit MPa")["segments"][0]["strength"] == approx(10_205, abs=0.5)


def test_a_maximum_is_not_mixed_with_an_amplitude(run):
    fit = run("max-as-amplitude", "material sn.csv")
    assert (fit["strength_is"], "unfit" in fit["warnings"][0]) == ("maximum", True)
    curve = "damage h.csv --slope 6 --walker-exponent 0.5"
    assert "--ratio" in run("max-as-amplitude", f"{curve} --strength 1000 --strength-is maximum")
    maximum = run("max-as-amplitude", f"{curve} --strength 1000 --strength-is maximum --ratio 0.1")
    assert maximum["damage"] == approx(run("max-as-amplitude", f"{curve} --strength 450 --ratio 0.1")["damage"])


@pytest.mark.parametrize(
    ("case", "line", "words"),
    [
        ("event-column-ignored", "material sn.csv", "--map status=event"),
        ("bent-data-no-warning", "material sn.csv", "One straight line does not fit"),
        ("peak-over-ultimate", "damage history.csv --slope 8 --strength 4000 --ultimate-strength 800", "peak of 850"),
    ],
)
def test_warnings(run, case, line, words):
    assert words in " ".join(run(case, line)["warnings"])


@pytest.mark.parametrize(
    ("case", "line", "words"),
    [
        ("rig-exports", f"damage nan.csv {POWER}", "--gaps bridge"),
        ("heading-wrong-cause", "damage h.csv --sn max.csv", "this is a maximum stress"),
        ("ratio-ignored", "material minmax.csv --ratio -1", "the tests have a mean stress"),
        ("xlsx-cells", "material formula-runout.xlsx", "cell C2 has the formula"),
        ("xlsx-cells", f"damage formula-peak.xlsx {POWER}", "cell A4 has the formula"),
    ],
)
def test_refusals(run, case, line, words):
    assert words in run(case, line)


def test_a_spectrum_is_not_counted_as_a_history(run):
    assert "block spectrum" in run("spectrum-read-as-history", "damage blocks.csv --count levels")


def test_experience():
    def read(name):
        return read_record(CASES / name, "cycles", TableSource())

    assert [(u.failed, u.count) for u in read("count-column-experience/record.csv").units] == [(True, 5), (False, 3)]
    assert [u.count for u in read("experience-ignored/qty.csv").units] == [25, 3]
    assert "'load factor' was not used" in read("experience-ignored/load.csv").warnings[0]
    assert "'Total (2 units)' would count" in refusal(read, "experience-ignored/total.csv")
