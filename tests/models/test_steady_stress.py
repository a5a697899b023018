"""A part's steady stress, and its amplitudes and means scaled apart. The reference is the loading itself so changed."""

import numpy as np
import pytest

import pfa
from tests.support import evaluated, lives, probed_study, refusal

MAX, MIN = np.array([110.0, 95, 85, 75, -5]), np.array([-10.0, 20, 30, 40, -90])
COUNT = [1, 3, 10, 30, 5]
HISTORY = 20 * np.random.default_rng(0).standard_normal(6000) + 25 * np.sin(np.arange(6000) / 40)
SPREAD = {"distribution": "lognormal", "median": 1, "log_sd": 0.1, "loop": "varies"}


def part(loading, rule="goodman", drivers=(), curve=(), **material):
    return {
        "format": 2,
        "units": {"stress": "MPa"},
        "model": {"kind": "part", "life_unit": "flights", "mean_stress": rule, "loading": [loading]},
        "drivers": {"stress_concentration": 2, "load_scale": SPREAD, **dict(drivers)},
        "material": {"ultimate_strength": 540, "curve": {"slope": 6, "strength": 1800, "beta0": 20, **dict(curve)}}
        | material,
    }


def spectrum(high=MAX, low=MIN, **keys):
    return {"spectrum": {"max": high, "min": low, "count": COUNT}, **keys}


@pytest.mark.parametrize("steady", [60, -40, 150])
@pytest.mark.parametrize("rule", ["goodman", "smith-watson-topper", "none"])
def test_a_pinned_steady_stress_is_a_raised_spectrum(rule, steady):
    """At 150, many parts break on their first load."""
    found = lives(part(spectrum(), rule), mean_stress=steady)
    assert found == pytest.approx(lives(part(spectrum(MAX + steady, MIN + steady), rule)), rel=1e-9)


def test_amplitude_and_mean_are_scaled_apart_and_the_steady_stress_by_neither():
    amplitude, mean = 1.5 * 0.8 * (MAX - MIN) / 2, 1.5 * 1.6 * (MAX + MIN) / 2 + 20
    apart = spectrum(scale="s", amplitude_scale="a", mean_scale="m")
    found = lives(part(apart, drivers={"s": 1.5, "a": 0.8, "m": 1.6, "mean_stress": 20}))
    assert found == pytest.approx(lives(part(spectrum(mean + amplitude, mean - amplitude))), rel=1e-9)
    assert 0 < np.count_nonzero(found) < len(found)


@pytest.mark.parametrize(
    ("rule", "curve"), [("goodman", {}), ("smith-watson-topper", {"knee_cycles": 1e6, "second_slope": 11})]
)
def test_a_long_history_is_condensed_to_few_cycles_that_do_its_damage(rule, curve):
    steady = {"distribution": "normal", "mean": 30, "sd": 20, "loop": "varies"}
    loading = {"history": HISTORY, "amplitude_scale": "a"}
    study = probed_study(part(loading, rule, {"mean_stress": steady, "a": SPREAD}, curve))
    problem, whole = study.problem, study.built.model
    assert len(problem.model.loads[0].planes[0].count) < len(whole.loads[0].planes[0].count) / 8
    found = problem.evaluate(problem.draw(5, 0, 0, 500))
    assert found.outcome.log_life == pytest.approx(whole.evaluate(found.values, found.curves).log_life, abs=3e-3)
    raised = lives(part({"history": HISTORY + 60}, rule, curve=curve))
    assert lives(part({"history": HISTORY}, rule, curve=curve), mean_stress=60) == pytest.approx(raised, rel=0.01)


def test_a_psd_and_a_stated_peak_rise_with_it():
    def study(mean, peak):
        found = part({"psd": {"frequency [Hz]": [10, 100], "psd [MPa^2/Hz]": [15, 15]}, "seconds": 100, "mean": mean})
        found["model"]["peak_stress"] = {"distribution": "gumbel", "location": peak, "scale": 10}
        return found

    found, raised = evaluated(study(-20, 120), mean_stress=60).outcome, evaluated(study(40, 180)).outcome
    assert found.separate_lives[1] == pytest.approx(raised.separate_lives[1], abs=1e-6)
    assert found.log_life == pytest.approx(raised.log_life, abs=0.01)


@pytest.mark.parametrize("steady", [150, -200])
def test_a_notch_in_strain_life_follows_the_raised_spectrum(steady):
    life = np.geomspace(1e2, 1e6, 9) * np.resize([0.8, 1.25], 9)
    plastic, elastic = 0.3 * np.geomspace(1e2, 1e6, 9) ** -0.6, 0.005 * np.geomspace(1e2, 1e6, 9) ** -0.09
    data = {"total strain": plastic + elastic, "cycles": life, "plastic strain": plastic, "elastic strain": elastic}
    material = {"kind": "strain", "data": data, "strain_is": "amplitude", "modulus": 2e5, "ultimate_strength": 900}

    def study(shift):
        found = part(spectrum(2 * MAX + shift, 2 * MIN + shift), "smith-watson-topper")
        return found | {"units": {"stress": "MPa", "strain": "fraction"}, "material": material}

    assert lives(study(0), mean_stress=steady) == pytest.approx(lives(study(steady)), rel=0.01)


def test_a_duty_alone_may_have_it():
    problem = probed_study(part(spectrum()) | {"duties": {"tight": {"mean_stress": 60}}}).problem
    found = [np.exp(each.probe().outcome.log_life[0]) for each in (problem, problem.duties["tight"])]
    raised = [probed_study(part(spectrum(MAX + by, MIN + by))).problem.probe().outcome.log_life[0] for by in (0, 60)]
    assert found == pytest.approx(np.exp(raised), rel=1e-9)


def test_a_loading_whose_scale_has_that_name_keeps_its_lives():
    found = lives(part(spectrum(scale="mean_stress"), drivers={"mean_stress": 0.9}))
    assert found == pytest.approx(lives(part(spectrum(0.9 * MAX, 0.9 * MIN))), rel=1e-9)


def test_goodmans_rule_then_needs_the_ultimate_strength():
    study = part({"spectrum": {"amplitude": [50], "count": [1]}}, drivers={"mean_stress": 60})
    del study["material"]["ultimate_strength"]
    assert "'ultimate_strength' is missing" in refusal(probed_study, study)


@pytest.mark.full
def test_the_bolt_example_has_the_risk_of_its_equations(root):
    """By quadrature. The risk is small, so it is eight times one bolt's."""
    z, even = np.linspace(-6.5, 6.5, 53), (np.arange(12) + 0.5) / 12
    torque, ratio, nut, cover, shaking = np.ix_(95e3 + 10e3 * even, 3 + 2 * even, z, z, z)
    weight = np.exp(-(nut**2 + cover**2 + shaking**2) / 2)
    preload, cover = torque / (12 * 0.2 * np.exp(0.12 * nut)), 220e3 / 8 * np.exp(0.05 * cover)
    pulse = np.maximum(cover / (1 + ratio), cover - preload) / 84.3 / 2
    shaking = 24e3 / 8 * np.exp(0.15 * shaking) / (1 + ratio) / 84.3
    damage = 4 * (pulse / (1 - (preload / 84.3 + pulse) / 1200)) ** 5
    damage = damage + 2000 * (shaking / (1 - preload / 84.3 / 1200)) ** 5
    failed = -np.expm1(-np.log(2) * (3000 * damage / 1500**5) ** 3)
    exact = 8 * np.sum(failed.mean(axis=(0, 1)) * weight) / weight.sum()
    result = pfa.run(root / "inputs/bolt", trials=50_000)
    assert result.mission_risks.new_unit.mean == pytest.approx(exact, rel=0.06)
    assert result.verdict == "met"
