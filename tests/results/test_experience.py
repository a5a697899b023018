"""Updates, plans and systems from the direct figures."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import pfa
from benchmarks import assurance
from tests.support import refusal

STUDY, LIFE = assurance.lognormal_study(0.3, 0.4)
STUDY |= {"risk": {"mission": 150, "risk_limit": 1e-4}, "simulation": {"trials": 20_000}}


@pytest.fixture(scope="module")
def lognormal():
    return pfa.run(STUDY, model=LIFE, evaluations=500_000)


def posterior(likelihood):
    """By quadrature: the unknown's mean, and a new unit's mean risk."""
    shift = np.linspace(-4, 4, 40_001)

    def failed(time):
        return special.ndtr((np.log(time / 1000) - shift) / 0.4)

    weight = stats.norm.pdf(shift / 0.3) * likelihood(failed)
    return np.average(shift, weights=weight), np.average(failed(150), weights=weight)


@pytest.mark.parametrize(
    ("record", "likelihood"),
    [
        ({"time": [700], "failed": ["no"], "count": [5]}, lambda f: (1 - f(700)) ** 5),
        ({"time": [500], "failed": ["yes"]}, lambda f: f(500.01) - f(500)),
        ({"time": [900], "failed": ["yes"], "since": [300], "count": [2]}, lambda f: (f(900) - f(300)) ** 2),
    ],
)
def test_an_update_equals_quadrature(lognormal, record, likelihood):
    result, (shift, risk) = pfa.update(lognormal, record), posterior(likelihood)
    assert result.mission_risks.new_unit.mean == approx(risk, rel=0.015)
    assert result.unknowns.loc["outer0", ["before_mean", "after_mean"]].tolist() == approx([0, shift], abs=0.015)


def test_a_retired_article_teaches_and_does_not_fly(lognormal):
    record = {"unit": ["pit", "flight"], "time": [1500, 100], "failed": ["no", "no"]}
    flying, retired = (pfa.update(lognormal, record | {"retired": [word, "no"]}) for word in ("no", "yes"))
    assert retired.mission_risks.new_unit == flying.mission_risks.new_unit != lognormal.mission_risks.new_unit
    assert (list(retired.mission_risks.units), list(flying.mission_risks.units)) == (["flight"], ["pit", "flight"])


def test_a_count_is_so_many_rows(lognormal):
    grouped = pfa.update(lognormal, {"time": [300, 90], "failed": ["no"] * 2, "count": [3, 1]}).mission_risks.fleet
    listed = pfa.update(lognormal, {"time": [300, 300, 90, 300], "failed": ["no"] * 4}).mission_risks.fleet
    assert (grouped.assured, grouped.expected_failures) == approx((listed.assured, listed.expected_failures))


def test_collapsed_weights_are_refused_and_a_run_draws_toward_the_record(lognormal):
    record = {"time": [600, 600], "failed": ["yes", "no"], "since": [0, None], "count": [3000, 97_000]}
    assert "pfa run --experience" in refusal(pfa.update, lognormal, record)
    result = pfa.run(STUDY, model=LIFE, evaluations=2_000_000, experience=record)
    shift = np.log(0.6) - 0.4 * special.ndtri(0.03)  # so many units leave no doubt
    assert result.mission_risks.new_unit.basis == "direct"
    assert result.mission_risks.new_unit.mean == approx(special.ndtr((np.log(0.15) - shift) / 0.4), rel=0.015)


def test_a_surprising_failure_bars_the_verdict(lognormal):
    result = pfa.update(lognormal, {"time": [200], "failed": ["yes"]}, mission=10)
    assert (result.verdict, "very unlikely" in result.to_settle[0]) == ("not shown", True)


def test_tests_to_failure_do_not_hide_an_early_one(lognormal):
    usual = {"time": [800, 1000, 1300], "failed": ["yes"] * 3}
    assert pfa.update(lognormal, usual, mission=10).verdict == "met"
    result = pfa.update(lognormal, {"time": [60, *usual["time"]], "failed": ["yes"] * 4}, mission=10)
    assert (result.verdict, "1 failure in service by 60 " in result.to_settle[0]) == ("not shown", True)


def test_an_update_tells_of_a_failure_that_it_drops(lognormal, caplog):
    first = pfa.update(lognormal, {"unit": ["A", "B"], "time": [900, 100], "failed": ["yes", "no"]})
    pfa.update(first, {"unit": ["A", "B"], "time": [900, 800], "failed": ["yes", "yes"]})
    assert not caplog.text
    pfa.update(first, {"unit": ["B"], "time": [200], "failed": ["no"]})
    assert "1 unit, of which 1 failed (A)" in caplog.text


def test_a_duty_that_the_study_lacks(overload):
    record = {"time": [10], "failed": ["no"], "duty": ["overlaod"]}
    assert "Did you mean 'overload'" in refusal(pfa.update, overload, record)


def test_a_stored_result_answers_as_the_live_one(overload, tmp_path):
    record = assurance.CASES / "overload/record.csv"
    pfa.save(overload, tmp_path)
    assert pfa.update(tmp_path, record).mission_risks == pfa.update(overload, record).mission_risks


@pytest.mark.full
def test_tests_planned_under_a_duty_just_meet_the_limit(overload, tmp_path):
    planned = tmp_path / "planned.csv"
    tests = pfa.plan(overload, life=600, test_length=1000, duty="overload", write=planned).tests
    assert 1 < tests.needed < pfa.plan(overload, life=600, test_length=1000).tests.needed
    assert pfa.update(overload, planned, mission=600).verdict == "met"
    planned.write_text("\n".join(planned.read_text().splitlines()[:-1]))
    assert pfa.update(overload, planned, mission=600).verdict != "met"


def test_the_chance_that_planned_tests_pass_against_quadrature(lognormal):
    tests = pfa.plan(lognormal, life=180, test_length=700).tests
    shift = np.linspace(-8, 8, 4001)
    survive = special.ndtr((0.3 * shift - np.log(0.7)) / 0.4)
    assert tests.needed > 1
    assert tests.chance_to_pass == approx(np.average(survive**tests.needed, weights=stats.norm.pdf(shift)), rel=0.015)


def test_the_comparison_lines_count_failures_on_record(disk):
    record = {"time": [20, 35, 50, 60], "failed": ["yes", "yes", "yes", "no"]}
    tests = pfa.plan(pfa.update(disk, record), life=60, test_length=300).tests
    hazard = -np.log(0.999) * 5**disk.prior.beta  # of one test, for a part that just meets the limit
    assert tests.with_shape_only == np.ceil(stats.chi2.ppf(0.95, 8) / 2 / hazard)
    units = 3 + tests.without_analysis
    assert stats.binom.cdf(3, units, 0.001) <= 0.05 < stats.binom.cdf(3, units - 1, 0.001)


def test_modes_in_series_against_sampling(lognormal):
    study, life = assurance.lognormal_study(0.15, 0.5)
    other = pfa.run(study, model=life, trials=20_000, evaluations=500_000)
    risk = pfa.combine([lognormal, other], missions=[150, 50], ages=[0, 100]).risk
    first, second = np.random.default_rng(0).normal(0, [[0.3], [0.15]], (2, 1_000_000))
    survive = [
        special.ndtr((shift - np.log(t)) / sd)
        for shift, t, sd in ((first, 0.15, 0.4), (second, 0.15, 0.5), (second, 0.1, 0.5))
    ]
    risks = 1 - survive[0] * survive[1] / survive[2]
    assert (risk.mean, risk.assured, risk.basis) == (
        approx(risks.mean(), rel=0.05),
        approx(np.quantile(risks, 0.95), rel=0.1),
        "direct",
    )


def test_a_flying_unit_over_the_limit_on_the_full_reading_bars_the_verdict(study):
    """Nine specimens: JPL's reading leaves the old disk under the limit, and the full one does not."""
    result = pfa.run(study("disk"), trials=20_000, evaluations=400_000)
    record = {"time": [150, 60], "failed": ["no", "no"]}
    assert pfa.update(result, record | {"retired": ["yes", "yes"]}, risk_limit=2e-4).verdict == "met"
    old = pfa.update(result, record | {"retired": ["yes", "no"]}, risk_limit=2e-4)
    assert (old.verdict, "worst flying unit" in old.to_settle[0]) == ("not shown", True)
