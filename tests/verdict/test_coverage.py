"""What the verdict must not leave out: a flying unit's later missions, rare levels, islands, and other questions."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

import pfa
from tests.support import own_model

NORMAL = {"distribution": "normal", "mean": 0, "sd": 1, "loop": "varies"}


def run(study, evaluations=100_000, **options):
    return pfa.run(study | {"format": 2}, trials=1000, evaluations=evaluations, **options)


def codes(result):
    return [caveat.code for caveat in result._view.caveats if caveat.bars]


@pytest.fixture(scope="module")
def crack():
    """Paris's law with m = 2, so that life is ln(25 / flaw) / 1e-3 flights, or 1.25^2 times less if severe."""
    model = {
        "kind": "crack",
        "geometry": "constant",
        "life_unit": "flights",
        "cycles_per_unit": 1,
        "service_life": 3000,
    }
    drivers = {"critical_crack": 25, "stress_range": 100, "paris_m": 2, "paris_c": 1e-7 / np.pi}
    drivers["initial_crack"] = {"distribution": "lognormal", "median": 0.1, "log_sd": 0.5}
    study = {"model": model, "drivers": drivers, "duties": {"severe": {"load_scale": 1.25}}}
    return run(study | {"units": {"stress": "MPa", "length": "mm"}, "risk": {"mission": 100, "risk_limit": 1e-4}})


@pytest.mark.parametrize("ages", [[200], list(range(0, 2000, 100))])
def test_a_flying_unit_is_judged_on_every_mission_of_the_service_life(crack, ages):
    def whole(time):
        return special.ndtr((np.log(250) - 1.25**2 * 1e-3 * time) / 0.5)

    record = {"unit": [f"U{age}" for age in ages], "time": ages, "failed": ["no"] * len(ages)}
    updated = pfa.update(crack, record | {"duty": ["severe"] * len(ages)})
    assert (crack.verdict, updated.verdict) == ("met", "not met")
    assert updated.mission_risks.units["U200"].mean < 1e-10
    assert updated.confirmation.figures[0].second.mean == approx(1 - whole(3000) / whole(2900), rel=0.015)
    assert "U200" in str(updated)


@pytest.mark.parametrize("loop", ["varies", "unknown"])
def test_a_rare_level_in_the_middle_of_a_table_is_found(loop):
    """The middle lot all but surely fails, and the others all but never."""
    lots = {"distribution": "empirical", "values": [1, 2, 3], "weights": [0.5, 2e-6, 0.499998], "loop": loop}
    study = own_model({"lot": lots, "own": NORMAL}, risk={"mission": 100, "risk_limit": 1e-6})
    result = run(study, 400_000, model=lambda lot, own: np.where(lot == 2, 10, 1e4) * np.exp(0.5 * own))
    assert result.verdict == "not met"
    assert result.mission_risks.new_unit.mean == approx(2e-6, rel=0.015)


def test_an_island_that_both_searches_miss_is_caught_by_plain_trials():
    band = {"distribution": "uniform", "low": 0, "high": 1, "loop": "unknown"}
    study = own_model({"band": band, "own": NORMAL}, risk={"mission": 100, "risk_limit": 1e-6})
    result = run(
        study, 1_000_000, model=lambda band, own: np.where(abs(band - 0.4) < 2e-5, 10, 1e4) * np.exp(0.5 * own)
    )
    assert (result.verdict, "missed_failures" in codes(result)) == ("not shown", True)


def test_a_study_with_every_driver_pinned_is_exact():
    result = run(own_model({"life_": 1e4}, risk={"mission": 100, "risk_limit": 1e-9}), model=lambda life_: life_)
    assert result.verdict == "met"


def test_stresses_above_the_tests_bar_a_lower_limit_and_a_record_under_a_duty():
    """Tested to 300 MPa. At a risk of 1e-3 the parts that fail are near 250 MPa, and at 1e-7 near 370."""
    curve = {"slope": 6, "strength": 200, "strength_at": 1e6, "log_sd": 0.1, "tested": [150, 300]}
    study = {
        "units": {"stress": "MPa"},
        "risk": {"mission": 1000, "risk_limit": 1e-3},
        "model": {"kind": "cyclic"},
        "drivers": {"stress_amplitude": {"distribution": "lognormal", "median": 140, "log_sd": 0.2}},
        "duties": {"over": {"load_scale": 2.5}},
        "material": {"curve": curve},
    }
    result, test = run(study), {"time": [1], "failed": ["no"], "retired": ["yes"]}
    assert pfa.update(result, test).verdict == "met"
    assert codes(pfa.update(result, test, risk_limit=1e-7)) == ["above_tests"]
    assert codes(pfa.update(result, test | {"duty": ["over"]})) == ["above_tests"]
    assert any("above the tested range" in text for text in pfa.plan(result, risk_limit=1e-7).warnings)


def test_an_assured_risk_that_no_trial_reaches_is_bounded():
    """A part fails only if its strength is over an unknown threshold, and the mean risk lies at low thresholds."""
    unknown = NORMAL | {"loop": "unknown"}
    drivers = {"own": NORMAL, "strength": NORMAL, "lot": NORMAL, "threshold": unknown}

    def life(own, strength, lot, threshold):
        early = np.where(lot < -2, 3000 * np.exp(0.13 * own), np.inf)  # long over, but for a negligible tail
        return np.minimum(early, np.where(strength > 7.6 + 2 * threshold, 1e4 * np.exp(0.08 * own), np.inf))

    record = {"unit": ["U"], "time": [8800], "failed": ["no"]}
    result = run(own_model(drivers, risk={"mission": 1, "risk_limit": 1e-6}), model=life, experience=record)
    in_mission = np.diff(special.ndtr(np.log([0.88, 0.8801]) / 0.08))[0]
    exact = special.ndtr(-7.6 + 2 * special.ndtri(0.95)) * in_mission
    low, high = result.mission_risks.units["U"].assured_interval
    assert low <= exact <= high


@pytest.mark.full
def test_a_narrow_peak_among_a_known_cracks_missions_is_found():
    """m = 2. One part in 50 grows its 2 mm crack to 25 mm in about 1,234 flights, and the rest in 123,400."""
    fast = {"distribution": "lognormal", "median": np.log(12.5) / 1234 / (1e4 * np.pi), "log_sd": 0.005}
    slow = fast | {"median": fast["median"] / 100}
    rate = {"distribution": "mixture", "weight": 0.02, "first": fast, "second": slow, "loop": "varies"}
    model = {"kind": "crack", "geometry": "constant", "life_unit": "flights", "cycles_per_unit": 1}
    model |= {"service_life": 5000, "inspections": [{"interval": 5000, "pod": {"curve": "exponential", "scale": 0.5}}]}
    drivers = {"critical_crack": 25, "stress_range": 100, "paris_m": 2, "paris_c": rate, "initial_crack": 2}
    study = {"model": model, "drivers": drivers, "units": {"stress": "MPa", "length": "mm"}}
    record = {"unit": ["A"], "time": [0.001], "failed": ["no"], "found [mm]": [2.0]}
    result = run(study | {"risk": {"mission": 1, "risk_limit": 1e-4}}, experience=record)
    peak = 0.02 / (1234 * 0.005 * np.sqrt(2 * np.pi))
    assert result.mission_risks.worst_of_units["A"].mean == approx(peak, rel=0.25)
