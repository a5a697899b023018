"""The second estimate, what the verdict makes of the two, and bounds where no trial fails."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import special

import pfa
from benchmarks import random_verdicts
from pfa.risk import _twice
from pfa.risk._estimates import Compared
from pfa.risk._posterior import DirectPosterior
from pfa.risk.lines._one_life import weighed
from tests.support import own_model, refusal


def lognormal(median, log_sd, loop):
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd, "loop": loop}


def run(drivers, life, mission, limit, evaluations=300_000, waive=None, **options):
    study = own_model(drivers, format=2, risk={"mission": mission, "risk_limit": limit, "waive": waive or {}})
    return pfa.run(study, model=life, trials=1000, evaluations=evaluations, **options)


def product(typical, own):
    return typical * own


SMOOTH = {"typical": lognormal(1000, 0.3, "unknown"), "own": lognormal(1, 0.4, "varies")}


@pytest.fixture(scope="module")
def smooth():
    """ln life is Normal, with the deviations 0.3 over the unknowns and 0.4 between parts."""
    return run(SMOOTH, product, 100, 1e-4)


def test_each_estimate_alone_holds_the_closed_form(smooth):
    (check,) = smooth.confirmation.figures
    mean, assured = special.ndtr(np.log(0.1) / 0.5), special.ndtr((np.log(0.1) + 0.3 * special.ndtri(0.95)) / 0.4)
    assert (smooth.verdict, smooth.confirmation.confirmed, check.agree) == ("met", True, True)
    for risk in (check.first, check.second):
        assert (risk.mean, risk.assured) == approx((mean, assured), rel=0.1)
    assert check.first.mean != check.second.mean


def test_lines_give_a_very_short_mission_at_a_great_age():
    """A Weibull life of shape 3 has the hazard 3 t^2 / scale^3."""
    weibull = {"distribution": "weibull", "shape": 3, "scale": 1e6, "loop": "varies"}
    result = run({"own": weibull}, lambda own: own, 1e-3, 1e-8, experience={"time": [7e5], "failed": ["no"]})
    assert result.confirmation.figures[0].second.mean == approx(3 * 0.7**2 * 1e-9, rel=0.015)


def scaled(assessment, factor):
    """As if the first estimate had a fault that scaled every hazard."""
    curves = assessment.curves[""]
    shifted = replace(
        curves,
        log_hazard=curves.log_hazard + np.log(factor),
        halved_log_hazard=curves.halved_log_hazard + np.log(factor),
    )
    return replace(assessment, curves={"": shifted})


def with_first_scaled(result, factor):
    return replace(result, _first=scaled(result._first, factor))


@pytest.mark.parametrize(("limit", "factor"), [(1e-6, 0.01), (1e-4, 0.3), (1e-4, 100)])
def test_a_fault_in_the_first_estimate_gives_no_verdict(smooth, limit, factor):
    faulty = with_first_scaled(replace(smooth, _question=replace(smooth._question, risk_limit=limit)), factor)
    assert (faulty.verdict, faulty.confirmation.confirmed) == ("not shown", False)
    assert any("estimates disagree" in text and "pfa run" in text for text in faulty.to_settle)
    low, high = faulty.mission_risks.new_unit.mean_interval
    assert low < special.ndtr(np.log(0.1) / 0.5) < high


def test_a_figure_that_is_not_a_number_is_not_met(smooth):
    outlook = smooth._view.outlook
    (subject,) = outlook.subjects
    blank = replace(subject, compared=Compared([np.nan * each for each in subject.compared.each]))
    assert (outlook.unproven(1.0), replace(outlook, subjects=[blank]).unproven(1.0)) == ([], ["a new unit"])


def test_a_way_to_fail_that_the_refinement_loses_is_not_forgotten(monkeypatch):
    """The first estimate, before it is refined, is given a hundred times the hazard."""
    sound = _twice.first_estimate

    def first_estimate(executor, seed, budget, target, variants):
        found = sound(executor, seed, budget, target, variants)
        return found if target.focus else replace(found, assessment=scaled(found.assessment, 100))

    monkeypatch.setattr(_twice, "first_estimate", first_estimate)
    result = run(SMOOTH, product, 100, 1e-4)
    assert (result.verdict, result.confirmation.refined) == ("not shown", True)
    assert any("did not find it again" in text for text in result.to_settle)


AWKWARD = {
    "a steep onset is no jump": 466,
    "few lines meet a weak lot": 484,
    "jumps that grow denser with age": 590,
    "a lot whose one life is in the mission for 6% of the unknowns": 734,
}


@pytest.mark.full
@pytest.mark.parametrize("seed", AWKWARD.values(), ids=AWKWARD)
def test_a_study_of_an_awkward_shape_has_honest_intervals(seed):
    """The exact figures are by the generator's quadrature."""
    _, faults, said = random_verdicts.judged(seed)
    assert faults <= {"not shown"}, said


@pytest.mark.full
def test_an_update_is_confirmed_from_the_folder_alone(smooth, tmp_path):
    pfa.save(smooth, tmp_path)
    record = {"unit": ["A", "B"], "time": [300, 150], "failed": ["no", "no"]}
    updated = pfa.update(tmp_path, record, mission=0.01)
    assert (updated.verdict, updated.confirmation.confirmed) == ("met", True)
    assert updated.confirmation.figures == pfa.update(smooth, record, mission=0.01).confirmation.figures
    pfa.save(updated, tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())["confirmation"]
    assert (stored["confirmed"], stored["figures"][0]["who"]) == (True, "A")
    assert "line sampling" in (tmp_path / "report.html").read_text()


def test_a_record_that_the_second_estimates_draws_do_not_suit_is_not_shown(smooth):
    second = smooth._second
    few = replace(second, log_weight=np.where(np.arange(second.draws) < 16, second.log_weight, -np.inf))
    assert weighed(few, 0.95, ()).collapsed
    assert not DirectPosterior(smooth._first, 0.95).collapsed
    for limit in (1e-2, 1e-9):
        updated = pfa.update(replace(smooth, _second=few), {"time": [50], "failed": ["no"]}, risk_limit=limit)
        assert updated.verdict == "not shown"
        assert "unconfirmed" in updated.to_settle[0]
        assert "pfa run STUDY --out DIR --experience" in updated.to_settle[0]


def test_the_planned_life_is_the_longest_that_is_met(smooth):
    plan, nothing = pfa.plan(smooth), {"time": [0], "failed": ["no"], "retired": ["yes"]}
    exact = 1000 * np.exp(min(0.5 * special.ndtri(1e-4), 0.4 * special.ndtri(1e-4) - 0.3 * special.ndtri(0.95)))
    assert plan.service_life <= exact <= plan.service_life_high < 1.05 * plan.service_life
    assert plan.confirmation.confirmed
    assert pfa.update(smooth, nothing, mission=plan.service_life).verdict == "met"
    assert pfa.update(smooth, nothing, mission=plan.service_life * 1.005).verdict == "not shown"


@pytest.mark.parametrize("life", [np.inf, 5000.0])
def test_no_failure_is_a_bound(life):
    """One part in 1e7 fails at once, which these samples can hardly see. The others all have one life."""

    def island(own):
        return np.where(np.abs(own - 0.5) < 5e-8, 0, life)

    result = run({"own": {"distribution": "uniform", "low": 0, "high": 1, "loop": "varies"}}, island, 1, 1e-8, 50_000)
    assert result.verdict == "not shown"
    assert 1e-7 < result.mission_risks.new_unit.mean_interval[1] < 1e-3
    assert "under 1e-12" not in str(result).split("Verdict")[1].split("B")[0]


def test_a_lot_whose_one_life_the_unknowns_set_is_not_missed_by_a_short_mission():
    """The lot's share times the density of the unknown at the unit's age; survival so far changes that by under 1%."""
    lot = {
        "distribution": "mixture",
        "weight": 0.01,
        "first": 1,
        "second": lognormal(100, 0.5, "varies"),
        "loop": "varies",
    }
    record = {"unit": ["A"], "time": [900], "failed": ["no"]}
    result = run({"typical": SMOOTH["typical"], "own": lot}, product, 0.001, 5e-9, experience=record)
    exact = 0.01 * np.exp(-((np.log(0.9) / 0.3) ** 2) / 2) / (0.3 * np.sqrt(2 * np.pi)) * 0.001 / 900
    low, high = result.mission_risks.units["A"].mean_interval
    assert low < exact < high < 2 * exact
    assert result.verdict != "met"


def test_a_model_that_raises_far_out_is_still_confirmed():
    def fussy(typical, own):
        if np.any(own > np.exp(0.4 * 6.5)):
            raise ValueError("out of range")
        return typical * own

    result = run(SMOOTH, fussy, 200, 1e-2, 40_000)
    assert (result.verdict, result.confirmation.confirmed) == ("met", True)


INCREDIBLE = {"time": [1650], "failed": ["no"], "retired": ["yes"], "count": [6]}


def test_a_waiver_is_on_the_verdicts_line_and_in_the_sign_off(tmp_path):
    signed = {"record_too_good": {"reason": "The rig ran <b>cold</b>.", "by": "Chief engineer"}}
    barred = run(SMOOTH, product, 100, 1e-4, experience=INCREDIBLE)
    waived = run(SMOOTH, product, 100, 1e-4, waive=signed, experience=INCREDIBLE, out=tmp_path)
    assert (barred.verdict, waived.verdict, pfa.load(tmp_path).verdict) == ("not shown", "met", "met")
    assert waived.mission_risks == barred.mission_risks
    assert "WAIVED: record_too_good (by Chief engineer)" in str(waived)
    head = (tmp_path / "report.html").read_text().split("</header>")[0]
    assert "waived by Chief engineer: The rig ran &lt;b&gt;cold&lt;/b&gt;. Its measured size: a probability of" in head
    (caveat,) = (c for c in json.loads((tmp_path / "result.json").read_text())["caveats"] if c["waiver"])
    assert (caveat["code"], caveat["bars_verdict"], caveat["waiver"]) == ("record_too_good", False, *signed.values())


@pytest.mark.parametrize(
    ("waive", "said"),
    [
        ({"estimates_disagree": {"reason": "r", "by": "b"}}, "cannot be waived"),
        ({"above_test": {"reason": "r", "by": "b"}}, "Did you mean 'above_tests'?"),
        ({"ranking": {"reason": "r", "by": "b"}}, "nothing to waive"),
        ({"above_tests": {"reason": " ", "by": "b"}}, "risk.waive.above_tests.reason"),
        ({"above_tests": {"reason": "r"}}, "'by'"),
    ],
)
def test_a_waiver_that_cannot_stand_is_refused(waive, said):
    assert said in refusal(run, SMOOTH, product, 100, 1e-4, waive=waive)


def test_a_stored_met_of_format_2_keeps_its_figures_and_is_unconfirmed(tmp_path):
    """The stored folder is of a run too short for a verdict, so its bar is taken out and its limit raised."""
    folder = shutil.copytree(Path(__file__).parent.parent / "results/format-2/overload/results", tmp_path / "old")
    stored = json.loads((folder / "result.json").read_text())
    stored |= {"risk_limit": 0.9, "run_caveats": [c for c in stored["run_caveats"] if c["kind"] != "bar"]}
    (folder / "result.json").write_text(json.dumps(stored))
    for _ in range(2):  # and again once it is saved in the present format
        result = pfa.load(folder)
        assert (result.verdict, result.confirmation.confirmed) == ("not shown", False)
        assert "unconfirmed" in str(result)
        assert list(result.mission_risks.new_unit.mean_interval) == stored["mission_risks"]["new_unit"]["mean_interval"]
        pfa.save(result, folder)


@pytest.mark.full
@pytest.mark.parametrize("seed", range(40))
def test_a_random_study_has_no_false_verdict(seed):
    """Against the quadrature of benchmarks/exact_studies.py."""
    _, faults, said = random_verdicts.judged(seed)
    assert not faults - {"not shown", "interval misses"}, said
