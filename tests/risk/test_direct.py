"""The direct figures, against quadrature and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import pfa
from benchmarks import assurance, reliability
from tests.support import UNIT_NORMAL, own_model, refusal

VARIES = UNIT_NORMAL | {"loop": "inner"}


def run(drivers, life, mission, limit=1e-3, **options):
    study = own_model(drivers, format=2, risk={"mission": mission, "risk_limit": limit})
    return pfa.run(study, model=life, **{"trials": 20_000} | options)


@pytest.mark.parametrize("name", assurance.EXACT)
def test_a_case_meets_its_quadrature(name):
    """cases/exact.json is by quadrature of the definitions."""
    for label, kind, ours, exact in assurance.against_exact(name):
        assert ours == approx(exact, rel=assurance.ALLOWED[kind]), (label, kind)


@pytest.mark.parametrize("width", reliability.WIDTHS.values())
@pytest.mark.parametrize("name", ["RP25", "RP28", "RP54", "RP110", "Four-branch"])
def test_a_standard_reliability_problem(name, width):
    problem = reliability.PROBLEMS[name]
    risk = problem.run(width, trials=10_000).mission_risks.new_unit
    assert risk.mean == risk.assured == approx(problem.probability, rel=0.15)


def test_a_second_mode_that_jpls_curve_misses():
    def life(a, b):
        return 1000 * np.minimum(np.exp(0.02 * (6.5 - a)), np.exp(0.15 * (4.265 - b)))

    result = run({"a": VARIES, "b": VARIES}, life, 1000, 1e-6, method="tail", trials=200_000, seed=1)
    assert result.mission_risks.new_unit.mean == approx(1 - special.ndtr(6.5) * special.ndtr(4.265), rel=0.015)
    assert result.verdict == "not met"
    assert result.fitted_mission_risks.new_unit.mean < 1e-6


@pytest.mark.full
def test_a_steep_mode_behind_a_gentle_one():
    result = assurance.hidden_mode(30, seed=2)
    assert (result.mission_risks.new_unit.mean, result.table.life[1e-6]) == approx((1e-6, 1000), rel=0.1)


def test_a_flying_unit_is_not_cleared_at_the_onset_of_wear_out():
    """Random failures, and a narrow lognormal life: the survival is the product of theirs."""
    drivers = {"luck": {"distribution": "exponential", "mean": 1e6, "loop": "inner"}, "wear": VARIES}
    record = {"unit": ["old"], "time": [4835], "failed": ["no"]}
    result = run(drivers, lambda luck, wear: np.minimum(luck, 5000 * np.exp(0.01 * wear)), 5, 1e-4, experience=record)
    before, after = np.exp(-np.array([4835, 4840]) / 1e6) * special.ndtr(-100 * np.log(np.array([4835, 4840]) / 5000))
    assert result.mission_risks.units["old"].mean_interval[1] > 1 - after / before > 1e-4
    assert result.verdict == "not met"


def test_the_curve_between_two_populations():
    """One part in a hundred has twice the stress, so life is a mixture of two lognormals."""
    stress = {"distribution": "mixture", "weight": 0.01, "first": 400, "second": 200, "loop": "inner"}
    study = {"format": 2, "units": {"stress": "MPa"}, "model": {"kind": "cyclic"}, "risk": {"mission": 5}}
    study |= {"drivers": {"stress_amplitude": stress}, "material": {"curve": {"slope": 6, "strength": 1000}}}
    study["material"]["curve"]["log_sd"] = 0.03
    result, ages = pfa.run(study, trials=10_000), np.array([150, 170, 200, 250, 300])

    def failed(time):
        return 0.01 * special.ndtr(np.log(time / 2.5**6) / 0.18) + 0.99 * special.ndtr(np.log(time / 5**6) / 0.18)

    risks = pfa.update(result, {"time": ages, "failed": ["no"] * 5}, mission=5).mission_risks.units.values()
    assert [risk.mean for risk in risks] == approx((failed(ages + 5) - failed(ages)) / (1 - failed(ages)), rel=0.05)
    assert failed(pfa.plan(result, risk_limit=0.005).service_life) == approx(0.005, rel=0.05)


def test_tied_lives(cli, tmp_path):
    (tmp_path / "m.py").write_text("import numpy as np\ndef life(a):\n    return np.ceil(np.exp(1.6 + a))\n")
    (tmp_path / "study.toml").write_text(
        '[model]\nkind = "python"\nfile = "m.py"\nlife_unit = "missions"\n[risk]\nmission = 1\n'
        '[drivers]\na = { distribution = "normal", mean = 0, sd = 1 }\n'
    )
    assert "5.5% of parts fail by 1 missions" in cli("run", tmp_path, "--out", tmp_path / "out").out
    assert pfa.load(tmp_path / "out").mission_risks.new_unit.mean == approx(special.ndtr(-1.6), rel=0.015)


def test_the_verdict_follows_the_intervals():
    truth = special.ndtr(np.log(0.02))
    verdicts = [run({"a": VARIES}, lambda a: np.exp(a), 0.02, truth * factor) for factor in (1.2, 1, 0.8)]
    assert [result.verdict for result in verdicts] == ["met", "not shown", "not met"]
    assert "within an estimate's interval" in verdicts[1].to_settle[0]


@pytest.mark.parametrize(
    ("driver", "options", "words"),
    [
        (UNIT_NORMAL, {}, "unknown or vary: a"),
        (VARIES, {"evaluations": 0}, "switched off"),
        (VARIES, {"evaluations": 6000}, "can miss a way to fail"),
    ],
)
def test_what_bars_a_verdict_of_met(driver, options, words):
    result = run({"a": driver}, lambda a: np.exp(a), 1e-3, **options)
    assert (result.verdict, words in result.to_settle[0], words in result.warnings[0]) == ("not shown", True, True)
    assert result.evaluations <= options.get("evaluations", 200_000)


def test_where_nothing_varies_the_risk_is_all_or_none():
    result = run({"a": UNIT_NORMAL | {"loop": "outer"}}, lambda a: np.exp(a), np.exp(-2.5))
    assert (result.mission_risks.new_unit.mean, result.mission_risks.new_unit.assured) == approx(
        (special.ndtr(-2.5), 0), rel=0.015
    )
    assert result.assured_life.assured == approx(np.exp(special.ndtri(0.05)), rel=0.015)
    assert result.verdict == "not met"
    assert "Nothing varies" in refusal(pfa.update, result, {"time": [0.9], "failed": ["yes"]})
    found = pfa.update(result, {"time": [0.9], "failed": ["yes"], "since": [0.7]}).assured_life.assured
    low, high = special.ndtr(np.log([0.7, 0.9]))
    assert found == approx(np.exp(special.ndtri(low + 0.05 * (high - low))), rel=0.01)
    assert "resolves no risk" in pfa.plan(result, risk_limit=1e-14).warnings[0]


def test_a_model_that_gives_no_life_far_out_counts_those_parts_as_failed():
    result = run({"a": VARIES}, lambda a: 100 * np.sqrt(a + 5.2), 1e-3, 1e-8)
    assert result.mission_risks.new_unit.mean == approx(special.ndtr(-5.2), rel=0.015)
    assert (result.verdict, "invalid lives" in result.to_settle[0]) == ("not shown", True)


def test_the_unknowns_shares_and_what_knowing_one_buys():
    drivers = {"big": UNIT_NORMAL | {"loop": "outer"}, "small": UNIT_NORMAL | {"loop": "outer"}}
    drivers["part"] = {"distribution": "weibull", "shape": 2, "scale": 1, "loop": "inner"}
    # The risk is 1e-6 exp(-0.8 big - 0.6 small).
    result = run(drivers, lambda big, small, part: part * np.exp(0.4 * big + 0.3 * small), 1e-3, evaluations=1_000_000)
    table, z = result.unknowns, special.ndtri(0.95)
    assert table.share.to_dict() == approx({"big": 0.64, "small": 0.36}, abs=0.04)
    assert table.median_if_known.tolist() == approx(1e-6 * np.exp([0.6 * z, 0.8 * z]), rel=0.1)
    assert table.assured_if_known.tolist() == approx(1e-6 * np.exp([0.6 * z + 0.32, 0.8 * z + 0.18]), rel=0.04)


def test_what_knowing_one_buys_obeys_markovs_inequality():
    """An unknown spread widens the other unknown and the scatter together, as that of a few specimens does."""
    drivers = {"level": UNIT_NORMAL | {"loop": "outer"}}
    drivers["spread"] = {"distribution": "lognormal", "median": 0.1, "log_sd": 0.25, "loop": "outer"}
    drivers["part"] = {"distribution": "weibull", "shape": 1, "scale": 1, "loop": "inner"}
    result = run(drivers, lambda level, spread, part: (part * np.exp(level)) ** spread, 0.1, evaluations=1_000_000)
    assert (result.unknowns.assured_if_known <= 1.01 * result.mission_risks.new_unit.mean / 0.05).all()


def test_the_fleets_failures_are_binomial_where_nothing_is_unknown():
    record = {"time": [0.2], "failed": ["no"], "count": [400]}
    fleet = run({"a": VARIES}, lambda a: np.exp(a), 0.1, experience=record).mission_risks.fleet
    each = 1 - special.ndtr(-np.log(0.3)) / special.ndtr(-np.log(0.2))
    assert fleet.expected_failures == approx(400 * each, rel=0.015)
    assert fleet.failures_interval == approx(stats.binom.interval(0.95, 400, each), abs=1)
