"""A new peak stress on each flight, and a crack that is grown through its runs in order.

The crack of cases/peak has a closed form: a^-1/2 falls straight with time. The exact figures below are from that.
"""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import pfa
from tests.support import lives, refusal

Y = 1.12 * np.sqrt(np.pi)
Z = np.linspace(-8, 8, 16_001)
FLAW, MASS = 0.25 * np.exp(0.7 * Z), np.exp(-Z * Z / 2) / np.exp(-Z * Z / 2).sum()
PLAIN = {"peak_stress": None, "inspections": []}


def grown(size, flights, stress=90):
    return np.maximum(size**-0.5 - 0.5 * 1.5e-12 * 40 * (Y * stress) ** 3 * flights, 1e-9) ** -2


def whole(runs):
    """Which flaws survive these runs of so many flights at a stress, with a toughness of 1,100."""
    size, alive = FLAW, True
    for flights, stress in runs:
        size = grown(size, flights, stress)
        alive &= Y * stress * np.sqrt(size) < 1100
    return MASS @ alive


@pytest.mark.full
def test_the_single_flight_probability_of_failure(case, exact):
    result = pfa.run(case("peak"), trials=5000, evaluations=500_000)
    flights = {int(number): risk for number, risk in exact["peak"]["risk_of_flight"].items()}
    assert result.risk_by_age["mean"][list(flights)].tolist() == approx(list(flights.values()), rel=0.03)
    assert (result.verdict, result.mission_risks.worst_mission.number) == ("not met", 5000)


@pytest.mark.parametrize(
    ("peak", "law"),
    [
        ({"distribution": "gumbel", "location": 140, "scale": 14}, stats.gumbel_r(140, 14)),
        ({"distribution": "normal", "mean": 150, "sd": 20}, stats.norm(150, 20)),
        ({"distribution": "uniform", "low": 100, "high": 200}, stats.uniform(100, 100)),
    ],
    ids=["Gumbel", "Normal", "bounded"],
)
@pytest.mark.parametrize("wait", [1e-7, 1e-3, 2.0])
def test_a_life_is_where_the_product_of_the_flights_chances_falls_to_the_wait(case, peak, law, wait):
    study = case("peak", model={"peak_stress": peak})
    (life,) = lives(study, 1, initial_crack=0.5, toughness=1100, peak_luck=wait)
    flights = np.arange(1, 8000)
    hazard = -law.logcdf(1100 / (Y * np.sqrt(grown(0.5, flights))))
    assert life == approx(np.interp(wait, np.cumsum(np.minimum(hazard, 50)), flights), rel=0.004)


def test_a_crack_that_does_not_grow_still_meets_peaks(case):
    (life,) = lives(case("peak"), 1, initial_crack=5, toughness=1100, peak_luck=0.3, threshold=1000)
    assert life == approx(0.3 / -stats.gumbel_r(140, 14).logcdf(1100 / (Y * np.sqrt(5))), rel=1e-3)


def test_a_peak_breaks_a_part_at_its_ultimate_strength(case):
    peak = {"distribution": "gumbel", "location": 100, "scale": 8}
    study = case("wear-out", model={"peak_stress": peak}, material={"ultimate_strength": 700})
    risk = pfa.run(study, trials=2000, evaluations=200_000).mission_risks.new_unit
    each = -np.expm1(10 * stats.gumbel_r(100, 8).logcdf(700 / np.linspace(2.8, 3.4, 1001)))
    assert (risk.mean, risk.assured) == approx((each.mean(), np.quantile(each, 0.95)), rel=0.03)
    assert "'ultimate_strength' is missing" in refusal(pfa.run, case("wear-out", model={"peak_stress": peak}))


@pytest.fixture(scope="module")
def overloaded(case):
    risk = {"mission": 100, "risk_limit": 1e-2, "service_life": None}
    return case("peak", model=PLAIN, risk=risk, drivers={"toughness": 1100}, duties={"over": {"stress_range": 200}})


@pytest.mark.full
def test_the_order_of_a_cracks_runs_counts(overloaded):
    """A late overload breaks the long cracks, which an early one lets pass."""
    runs = {"early": [(20, 200), (3000, 90)], "late": [(3000, 90), (20, 200)]}
    rows = [(name, time, "over" * (stress > 90)) for name, own in runs.items() for time, stress in own]
    logbook = dict(zip(("unit", "time", "duty"), zip(*rows, strict=True), strict=True)) | {"failed": ["no"] * 4}
    quick = {"trials": 2000, "evaluations": 100_000}
    assert "give this logbook to `pfa run`" in refusal(pfa.update, pfa.run(overloaded, **quick), logbook=logbook)
    result = pfa.run(overloaded, logbook=logbook, **quick)
    more = {
        name: [*column, value] for (name, column), value in zip(logbook.items(), ("late", 1300, "", "no"), strict=True)
    }
    runs["late"].append((1300, 90))
    for name, risk in pfa.update(result, logbook=more).mission_risks.units.items():
        assert risk.mean == approx(1 - whole([*runs[name], (100, 90)]) / whole(runs[name]), rel=0.03)


def test_a_cracks_acceptance_test_grows_it_and_breaks_the_worst(overloaded):
    study = overloaded | {"risk": overloaded["risk"] | {"mission": 2000, "acceptance": {"duty": "over", "time": 150}}}
    test, none = pfa.run(study, trials=2000, evaluations=100_000).acceptance
    passed = whole([(150, 200)])
    exact = 1 - passed, 1 - whole([(150, 200), (2000, 90)]) / passed, 1 - whole([(2000, 90)])
    assert (test.broken.mean, test.first_mission.mean, none.first_mission.mean) == approx(exact, rel=0.015)


def test_a_logbooks_inspection_is_at_the_end_of_its_run(case):
    result = pfa.run(case("peak", model={"peak_stress": None}), trials=2000, evaluations=50_000)
    logbook = {"unit": ["A"] * 3, "time": [900, 600, 700], "failed": ["no"] * 3, "found": ["", "none", ""]}
    plain = {"unit": ["A"], "time": [2200], "failed": ["no"], "found": ["none"], "inspected": [1500]}
    assert pfa.update(result, logbook=logbook).mission_risks == pfa.update(result, plain).mission_risks


def test_the_two_keys_of_a_cracks_service_life_must_agree(case):
    assert "another service life" in refusal(pfa.run, case("peak", model={"service_life": 10}))


@pytest.mark.full
def test_a_peak_that_a_proof_run_nearly_met_adds_nothing_to_fatigue(case):
    """Peaks come independently, so the run leaves a flight's risk as it was."""
    peak = {"distribution": "gumbel", "location": 300, "scale": 20}
    risk = {"mission": 1, "service_life": None, "acceptance": {"duty": "proof", "time": 1}}
    tables = {"material": {"ultimate_strength": 600}, "drivers": {"stress_concentration": 1}}
    study = case("wear-out", model={"peak_stress": peak}, risk=risk, duties={"proof": {"load_scale": 1.6}}, **tables)
    test, _ = pfa.run(study, trials=2000, evaluations=200_000).acceptance
    assert (test.broken.mean, test.first_mission.mean) == approx(stats.gumbel_r(300, 20).sf([375, 600]), rel=0.03)


@pytest.mark.full
def test_the_small_risk_just_after_an_overload_with_peaks(case):
    runs, law = [(1500, 1.0), (300, 1.6), (10, 1.0)], stats.gumbel_r(140, 14)
    flaw, mass, hazards = FLAW[::20], MASS[::20] / MASS[::20].sum(), []
    for flights, scale in runs:
        sizes = grown(flaw[:, None], np.arange(1, flights + 1), 90 * scale)
        hazards.append(-law.logcdf(1100 / (Y * np.sqrt(sizes)) / scale).clip(-50).sum(axis=1))
        flaw = sizes[:, -1]
    exact = np.average(-np.expm1(-hazards[2]), weights=mass * np.exp(-hazards[0] - hazards[1]))
    tables = {"drivers": {"toughness": 1100}, "duties": {"proof": {"load_scale": 1.6}}}
    study = case("peak", model={"inspections": []}, risk={"mission": 10, "service_life": None}, **tables)
    logbook = {"unit": ["A", "A"], "time": [1500, 300], "duty": ["", "proof"], "failed": ["no", "no"]}
    low, high = pfa.run(study, logbook=logbook, trials=2000, evaluations=200_000).mission_risks.units["A"].mean_interval
    assert low < exact < high < 3 * exact
