"""Every mission of a life, the age to retire at, and the further limits."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import special

import pfa
from tests.support import UNIT_NORMAL, own_model, refusal

VARIES, UNKNOWN = UNIT_NORMAL | {"loop": "varies"}, UNIT_NORMAL | {"loop": "unknown"}


def run(life, drivers=None, record=None, **risk):
    study = own_model(drivers or {"a": VARIES}, format=2, risk=risk)
    return pfa.run(study, model=life, experience=record, trials=2000, evaluations=200_000)


def lognormal(a):
    return 1000 * np.exp(0.3 * a)


def failed(time):
    return special.ndtr(np.log(np.asarray(time) / 1000) / 0.3)


def risk_at(age, mission=1):
    return (failed(age + mission) - failed(age)) / (1 - failed(age))


def flying(**ages):
    return {"unit": list(ages), "time": list(ages.values()), "failed": ["no"] * len(ages)}


@pytest.mark.full
def test_a_part_that_wears_out(case, exact, tmp_path):
    result, exact = pfa.run(case("wear-out"), trials=5000, evaluations=2_000_000, out=tmp_path), exact["wear-out"]
    risks = result.mission_risks
    for name in ("new_unit", "worst_mission", "whole_life"):
        found = getattr(risks, name)
        assert (found.mean, found.assured) == approx(tuple(exact[name].values()), rel=0.03, abs=0)
    assert (result.verdict, risks.worst_mission.number) == ("not met", 1200)
    assert exact["retire_at"] * 0.96 < result.retire_at <= exact["retire_at"]
    stored = json.loads((tmp_path / "result.json").read_text())
    assert (stored["retire_at"], stored["first_unmet_mission"]) == (result.retire_at, result.retire_at / 10 + 1)
    assert stored["mission_risks"]["whole_life"]["mean"] == risks.whole_life.mean
    assert next(iter(pfa.figures(result))) == "service"


def test_with_no_service_life_the_verdict_says_that_it_is_of_one_mission():
    result = run(lognormal, mission=1, risk_limit=1e-5)
    last_met = np.argmax(risk_at(np.arange(1, 1000)) > 1e-5) + 1
    assert result.verdict == "met"
    assert 0.98 * last_met < result.retire_at <= last_met
    assert (
        f"one mission only: to keep every mission under the limit, a unit must retire at {result.retire_at:g} h"
        in str(result)
    )
    by_age = result.risk_by_age.loc[lambda rows: rows["mean"] > 1e-9]
    assert by_age["mean"].tolist() == approx(risk_at(by_age.start).tolist(), rel=0.015)


def test_retiring_at_that_age_is_met():
    age = run(lognormal, mission=1, risk_limit=1e-5).retire_at
    verdicts = [
        run(lognormal, mission=1, risk_limit=1e-5, service_life=life).verdict for life in (0.99 * age, 1.1 * age)
    ]
    assert verdicts == ["met", "not met"]


def test_a_weak_lot_in_the_middle_of_life_sets_the_retirement():
    """Its risk has come and gone long before the others wear out."""

    def life(a, lot):
        return np.where(lot < special.ndtri(1e-3), 200 * np.exp(0.02 * a), 5000 * np.exp(0.1 * a))

    drivers, record = {"a": VARIES, "lot": VARIES}, flying(young=100, past=300)
    result = run(life, drivers, record, mission=1, risk_limit=1e-5)
    first_over = np.argmax(1e-3 * np.diff(special.ndtr(np.log(np.arange(1, 300) / 200) / 0.02)) > 1e-5) + 1
    assert first_over - 5 <= result.retire_at <= first_over
    assert result.remaining_missions["young"] == approx(first_over - 100, abs=5)
    assert result.remaining_missions["past"] > 2500
    judged = run(life, drivers, record, mission=1, risk_limit=1e-5, service_life=1000)
    assert judged.verdict == "not met"
    assert judged._view.outlook.over(1e-5)[1:] == ["young"]


@pytest.mark.parametrize("count", [3, 300])
def test_each_flying_unit_has_its_remaining_missions(count):
    ages = np.linspace(50, 450, count)
    result = run(lognormal, record=flying(**{f"U{i}": age for i, age in enumerate(ages)}), mission=2, risk_limit=2e-5)
    exact = [np.argmax(risk_at(age + 2 * np.arange(500), 2) > 2e-5) for age in ages]
    left = np.array(list(result.remaining_missions.values()))
    assert np.all((left <= exact) & (left >= np.array(exact) - 4))
    assert left[-1] == 0


def test_parts_that_cannot_fail_late_never_retire(tmp_path):
    result = run(lambda a: np.where(a < -5, 10 * np.exp(a + 5), np.inf), mission=1, risk_limit=1e-3)
    assert (result.retire_at, "at any age" in str(result)) == (np.inf, True)


@pytest.mark.full
def test_a_life_that_the_unknowns_fix_is_judged_for_a_unit_that_reaches_it():
    result = run(lognormal, {"a": UNKNOWN}, mission=5, risk_limit=1e-2, service_life=1200)
    assert result.mission_risks.worst_mission.mean == approx(risk_at(1195, 5), rel=0.02)


@pytest.mark.parametrize(("factor", "verdict"), [(1.3, "met"), (0.7, "not met")])
def test_a_limit_on_the_whole_life(factor, verdict):
    result = run(lognormal, mission=1, risk_limit=1e-3, service_life=400, whole_life_limit=factor * failed(400))
    assert (result.verdict, "whole life" in result._view.reason) == (verdict, True)
    assert result.confirmation.figures[-1].who == "a new unit's whole life"


@pytest.mark.parametrize(
    "loop", [VARIES, pytest.param(UNKNOWN, marks=pytest.mark.full)], ids=["independent lives", "one life for all"]
)
@pytest.mark.parametrize("factor", [3, 0.3])
def test_a_limit_on_the_fleet(loop, factor):
    record = flying(A=400) | {"count": [2]}
    exact = risk_at(400) * (2 if loop is VARIES else 1)
    result = run(lognormal, {"a": loop}, record, mission=1, risk_limit=1e-2, fleet_limit=factor * exact)
    assert result.verdict == ("met" if factor > 1 else "not met")


@pytest.mark.parametrize(
    ("risk", "said"),
    [
        ({"service_life": 5, "mission": 10}, "shorter than the mission"),
        ({"service_life": 5}, "service_life needs mission"),
        ({"mission": 1, "risk_limit": 0.1, "whole_life_limit": 0.1}, "needs service_life"),
        ({"mission": 1, "fleet_limit": 0.1}, "needs risk_limit"),
        ({"acceptance": {"duty": "full", "time": 1}}, "no duty 'full'"),
    ],
)
def test_a_question_that_lacks_a_part_is_refused(risk, said):
    assert said in refusal(run, lognormal, **risk)


@pytest.mark.full
def test_the_fleets_failures_by_year(cli, tmp_path):
    record = flying(A=100, B=300) | {"count": [40, 10], "flights per year": [100, None]}
    result = run(lognormal, record=record, mission=1, risk_limit=1e-4)
    assert "how often these units fly: B" in refusal(pfa.plan, result)
    plan = pfa.plan(result, missions_a_year=50, years=6)
    ages, counts, paces, years = np.array([100, 300]), np.array([40, 10]), np.array([100, 50]), np.arange(1, 7)[:, None]
    for name, last in (("flying_on", np.inf), ("retiring", result.retire_at)):
        risks = (failed(np.minimum(ages + paces * years, last)) - failed(ages)) / (1 - failed(ages))
        assert [getattr(year, f"{name}_so_far").expected for year in plan.fleet] == approx(risks @ counts, rel=0.015)
        assert [getattr(year, name).expected for year in plan.fleet] == approx(
            np.diff(risks @ counts, prepend=0), rel=0.015
        )
    failures = np.random.default_rng(0).binomial(counts, risk_at(ages, paces * 6), (100_000, 2)).sum(axis=1)
    assert plan.fleet[-1].flying_on_so_far.interval == tuple(np.quantile(failures, [0.025, 0.975]))
    pfa.save(result, tmp_path)
    assert "Failures, retiring" in cli("plan", tmp_path, "--missions-a-year", "B=50").out
    assert "no flying unit 'C'" in cli("plan", tmp_path, "--missions-a-year", "C=50").err


@pytest.mark.parametrize("life", [2000, pytest.param(200_000, marks=pytest.mark.full)])
def test_an_age_of_failure_that_many_draws_share_is_not_averaged_away(life):
    """For 3% of the unknowns, every part of a large lot fails at 1000.5 h. Otherwise that lot's age is anywhere."""

    def model(a, shared, lot):
        return np.where(lot < 0, np.where(shared < special.ndtri(0.03), 1000.5, 1e6 * np.exp(2 * a)), np.inf)

    result = run(model, {"a": UNKNOWN, "shared": UNKNOWN, "lot": VARIES}, mission=1, risk_limit=5e-3, service_life=life)
    assert (result.verdict, result.mission_risks.worst_mission.number) == ("not met", 1001)
    assert result.retire_at <= 1000


def test_a_fleet_in_which_no_trial_fails_has_the_bound_of_all_its_units():
    record = flying(A=5) | {"count": [1000]}
    result = run(lambda a: np.inf + 0 * a, record=record, mission=1, risk_limit=0.01, fleet_limit=0.01)
    unit, fleet = result.mission_risks.units["A"], result.mission_risks.fleet
    assert (fleet.mean_interval[1], result.verdict) == (approx(min(1000 * unit.mean_interval[1], 1)), "not shown")
