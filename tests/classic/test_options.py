"""Options of the decks that JPL 92-15 allows and its printed runs do not use."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import pfa
from pfa import classic
from pfa.study._study import load_study
from tests.support import contents, edit, refusal


@pytest.fixture
def deck(tmp_path):
    return lambda name: Path(shutil.copytree(Path(__file__).with_name("decks") / name, tmp_path / name))


def test_a_region_with_only_related_data(deck):
    folder = deck("related-only-region")
    result = classic.matchr.run(folder)
    assert result.life == approx(295932, rel=1e-5)  # from an independent script
    assert "only related data" in result.warnings[0]
    edit(folder / "RELATD", "3 10", "3 7", "5 0 2", "2 0 2", "105000 1200000.0\n100000 4000000.0\n95000 9000000.0", "")
    assert "TOO FEW POINTS FOR REGRESSION IN REGION 2" in refusal(classic.matchr.run, folder)


def test_an_empty_set_costs_no_freedom_and_says_so(deck):
    result = classic.matchr.run(deck("freedom-empty-set"))
    assert result.slope_ranges[1] == approx((10.631, 20.213), abs=1e-3)  # 8 points in 2 sets leave 5 degrees
    assert "there are 5. The 1992 formula, read literally, leaves 4" in result.warnings[0]


def test_the_plastic_slopes_range_is_not_capped(deck):
    """Sections 4.1.4 and 4.1.7: the elastic slope is raised to the plastic one, or else the run stops."""
    folder = deck("strain-overlap")
    result = classic.matchr.run(folder)
    assert (result.slope_ranges, result.life) == (((1, 8), (1, 6)), approx(229.964, rel=1e-5))
    edit(folder / "SPECFD", "2 1 6\n0 0 0", "2 1 6\n1e4 7 0")
    assert "IMPOSSIBLE M RANGE" in refusal(classic.matchr.run, folder)


@pytest.mark.parametrize("delta", [0, 1, 4])
def test_a_region_without_data_takes_mo_and_sigma2(copy, tmp_path, delta):
    folder = copy("classic/trbpwa")
    priors = f"2 6 9\n2 9 30\n0 0 0\n{delta} 15 4"
    edit(folder / "TRBPWD", "20000", "50", "\n2\n0\n0", "\n3\n0\n0", "1 0\n", "1 1\n1e5\n", "0 0.000 0.000", priors)
    classic.trbpwa.run(folder)
    assert re.search(r"2 +15.000000 +0.200000E\+01", (folder / "DUMP").read_text())
    slope = load_study(classic.convert(folder, tmp_path / "study").study).problem.material.fitted.slopes[1]
    assert (slope.mean, slope.deviation) == approx((15, 2))


def test_nran_may_count_the_point_that_closes_the_history(copy):
    folder = copy("classic/dcthcf")
    plain = classic.dcthcf.run(folder).lives
    edit(folder / "DCTHCD", "0.00\n5\n", "0.00\n6\n")
    assert classic.dcthcf.run(folder).lives.life.tolist() == approx(plain.life.tolist())


@pytest.mark.parametrize(
    "time",
    [
        *("1,500 cycles", "1,5 h", "1 500 cycles", "1\u202f500 h", "1,500,000. s", "1.5 E+03", "2 x 10^5", "2 million"),
        *("1,500/", "1,500h", "1 500h"),
    ],
)
@pytest.mark.parametrize("form", ["0 2\n30\n{}\n", "0 2\n{}\n30\n"])
def test_a_number_is_never_read_in_part(tmp_path, form, time):
    (tmp_path / "BAYESD").write_text("5.7 0.44E+12 0.075\n" + form.format(time), encoding="utf-8")
    assert re.search("too many values|set apart", refusal(classic.bayes.run, tmp_path))


def test_a_grouped_number_inside_a_record_and_a_description_that_starts_with_a_number(tmp_path):
    (tmp_path / "BAYESD").write_text("5.7 4,250 0.075 the prior\n0 1\n30\n")
    assert "too many values" in refusal(classic.bayes.run, tmp_path)
    (tmp_path / "BAYESD").write_text("2 100 0.5\n0 1\n30 2 starts\n")
    result = classic.bayes.run(tmp_path)
    assert (result.posterior.theta, "'2 starts' was not read" in result.warnings[0]) == (approx(1000), True)
    (tmp_path / "BAYESD").write_text("2 100 0.5\n0 1\n1.5 E3 h\n")  # an exponent, or an engine's name
    assert "'E3 h' was not read" in classic.bayes.run(tmp_path).warnings[0]


def test_convert_leaves_out_what_the_deck_ignores_and_tells_of_what_a_study_refuses(copy, tmp_path):
    folder = copy("classic/trbpwa")
    (folder / "RELATD").write_text("1\n'REL'\n120 150 1 3\n3 -1 1\n150000 900\n140000 2500\n120000 6000\n")
    done = classic.convert(folder, tmp_path / "a")
    assert "ultimate_strength = 150" in done.warnings[-1]
    assert pfa.run(done.study, trials=20_000, evaluations=0).b_lives[-1].life == approx(
        classic.trbpwa.run(folder).b_lives[0.5], 0.05
    )
    edit(folder / "RELATD", "3 -1 1", "3 0 1")
    assert "will not run" in classic.convert(folder, tmp_path / "b").warnings[-1]


def test_a_failed_run_loses_nothing_and_leaves_nothing_to_pass_for_its_own(copy):
    folder = copy("classic/trbpwa")
    edit(folder / "TRBPWD", "20000", "500")
    good = {path.name: path.read_bytes() for path in classic.trbpwa.run(folder).files}
    assert "no file DCTHCD" in refusal(classic.dcthcf.run, folder)
    assert (folder / "LOWLIF").exists()  # the wrong program leaves another's listings alone
    edit(folder / "TRBPWD", "1 0\n", "1 1\n1e6\n", "0.000 0.000", "0 0\n1 3 0")
    assert "kept as DUMP.earlier" in refusal(classic.trbpwa.run, folder)
    refusal(classic.trbpwa.run, folder)
    now = contents(folder)
    assert {name.removesuffix(".earlier"): data for name, data in now.items() if "earlier" in name} == good
    assert set(good) & set(now) == {"DUMP", "IOUTPR"}
    assert re.search(r"1 +5.7344 +11.9723\n +2 +3.0000 +3.0000", now["DUMP"].decode())  # region 1's is printed


def test_the_critical_wall_is_named(copy):
    folder, lives = copy("classic/dcthcf"), {}
    for before, after in ("12", "21", "10"):
        edit(folder / "DCTHCD", f"E+07\n{before}", f"E+07\n{after}")
        result = classic.dcthcf.run(folder)
        lives[after] = result.lives.life
    assert lives["0"].equals(np.minimum(lives["1"], lives["2"]))
    worst = min("12", key=lambda wall: lives[wall].min())
    assert result.critical_wall == {"1": "outer", "2": "inner"}[worst]
    listing = (folder / "DCTHCO").read_text()
    assert f"CRITICAL LOCATION:  {worst}" in listing
    assert f"OUTER WALL FAILS FIRST IN {(lives['1'] < lives['2']).sum()} OF 1000" in listing


@pytest.mark.parametrize("hot", [False, True])
def test_a_compressive_mean_that_neubers_rule_turns_tensile_is_warned_of(copy, hot):
    folder = copy("classic/hexhcf")
    lines = (folder / "HEXHCD").read_text().split("\n")
    outer = next(i for i, line in enumerate(lines) if line.startswith("799"))
    lines[outer] = "1000 1000 0 0" if hot else "400 400 0 0"
    (folder / "HEXHCD").write_text("\n".join(lines).replace("3640.\n2", "3640.\n1"))
    assert any("turned it tensile" in text for text in classic.hexhcf.run(folder).warnings) == hot
