import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import pfa
from benchmarks import exact
from pfa.simulation import _plain
from pfa.simulation._beta import beta_quantile
from pfa.simulation._executor import Executor, threads
from pfa.simulation._sample import BLife
from pfa.study._study import load_study
from tests.support import UNIT_NORMAL, UNIT_UNIFORM, evaluated, own_model, refusal


def problem_of(drivers, function=lambda **values: np.ones(len(values["x"]))):
    return load_study(own_model(drivers), function=function).problem


def sample(problem, trials, inner=1, seed=0):
    with threads(problem, 1) as backend:
        return _plain.simulate(Executor(problem, backend), seed, trials, inner)


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"distribution": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
        ({"distribution": "log_uniform", "low": 2, "high": 5}, stats.loguniform(2, 5)),
        ({"distribution": "normal", "mean": 2, "sd": 5}, stats.norm(2, 5)),
        ({"distribution": "normal", "mean": 2, "sd": 5, "low": 0}, stats.truncnorm(-0.4, np.inf, 2, 5)),
        ({"distribution": "lognormal", "median": 2, "log_sd": 0.5}, stats.lognorm(0.5, scale=2)),
        ({"distribution": "weibull", "shape": 2, "scale": 5}, stats.weibull_min(2, scale=5)),
        ({"distribution": "beta", "low": 1, "high": 3, "rho": 0.2, "theta": 10}, stats.beta(3, 9, 1, 2)),
        ({"distribution": "beta", "low": 1, "high": 3, "rho": 0, "theta": 10}, stats.beta(1, 11, 1, 2)),
        ({"distribution": "beta", "low": 1, "high": 3, "rho": 1, "theta": 10}, stats.beta(11, 1, 1, 2)),
        ({"distribution": "load_factor", "k": 2, "cov": 0.25, "gage": 0.9}, stats.norm(0.6, 1 / 6)),
    ],
)
def test_each_distribution_is_scipys(keys, law):
    units = np.array([[1e-7, 0.1, 0.5, 0.9, 1 - 1e-7]])
    assert problem_of({"x": keys}).evaluate({"x": units}).values["x"] == approx(law.ppf(units[0]), rel=1e-8)


def test_the_fast_beta_quantile_is_scipys():
    random = np.random.default_rng(0)
    a, b = 1 + 199 * random.random((2, 20_000)) ** 4
    u = special.ndtr(random.uniform(-8, 8, 20_000))
    np.testing.assert_allclose(beta_quantile(a, b, u), special.betaincinv(a, b, u), rtol=1e-10)


def test_what_is_not_known_is_drawn_in_the_outer_loop():
    mixture = {"distribution": "mixture", "weight": 0.25, "first": 7, "second": UNIT_UNIFORM}
    problem = problem_of(
        {"x": {"distribution": "normal", "mean": [0, 100], "sd": 1}, "y": mixture, "z": UNIT_NORMAL | {"loop": "outer"}}
    )
    values = problem.evaluate(problem.draw(0, 0, 0, 2000, 50)).values
    x, y, z = (values[name].reshape(2000, 50) for name in "xyz")
    assert (x.std(axis=1, ddof=1).mean(), x.mean(axis=1).std()) == approx((1, 100 / np.sqrt(12)), rel=0.03)
    assert (y == 7).all(axis=1).mean() == (y == 7).any(axis=1).mean() == approx(0.25, abs=0.03)
    assert np.ptp(z, axis=1).max() == 0


def test_the_shared_fraction_moves_its_drivers_together(study):
    values = evaluated(study("heat-exchanger", histories={"duration": 0.01, "points": 200}), 20_000).values
    fraction = values["operating_point"]
    z = (values["outer_temperature"] - (799 + 109 * fraction)) / (49.5 - 1.5 * fraction)
    assert stats.kstest(z, "norm").pvalue > 0.01
    assert np.polyfit(fraction, values["inner_pressure"], 1) == approx([369, 3808], rel=0.015)


def test_pinning_one_driver_leaves_the_others_alone(study):
    free, pinned = evaluated(study("disk")).values, evaluated(study("disk"), speed=3e4).values
    assert np.array_equal(free["coolant_deviation"], pinned["coolant_deviation"])
    assert set(pinned["speed"]) == {3e4}


@pytest.mark.parametrize(
    ("name", "options"), [("duct", {"trials": 5000}), ("disk", {"method": "tail", "trials": 30_000})]
)
def test_any_number_of_workers_gives_the_same_bits(study, name, options):
    one, three = (pfa.run(study(name), workers=workers, evaluations=12_000, **options) for workers in (1, 3))
    assert one.lives.equals(three.lives)
    assert (one.b_lives, one.prior, one.mission_risks) == (three.b_lives, three.prior, three.mission_risks)
    assert one.mission_risks.new_unit.basis == "direct"


@pytest.mark.full
@pytest.mark.parametrize(("inner", "share"), [(1, 0.5), (20, 0.1), (20, 0.6), (20, 1.0)])
def test_intervals_cover_whatever_share_of_the_variance_is_outer(inner, share):
    drivers = {"x": UNIT_NORMAL | {"loop": "outer"}, "y": UNIT_NORMAL}
    problem = problem_of(drivers, lambda x, y: np.exp(np.sqrt(share) * x + np.sqrt(1 - share) * y))
    found = [sample(problem, 2000 * inner, inner, seed).b_life(0.01) for seed in range(200)]
    assert all(isinstance(b, BLife) for b in found)
    # 200 intervals of 95% miss over 17 times with a probability of 1%.
    assert 183 <= sum(b.low <= np.exp(special.ndtri(0.01)) <= b.high for b in found) < 200


def test_an_unsupported_b_life_is_refused_with_the_trials_it_needs(study):
    result = pfa.run(study("disk"), trials=2000, evaluations=0, probabilities=[1e-4, 0.01])
    assert [(r.probability, r.trials_needed) for r in result.refused] == [(1e-4, 100_000)]
    assert [b.probability for b in result.b_lives] == [0.01]
    assert "10,000,000 trials" in refusal(pfa.run, study("disk"), probabilities=[1e-6])
    clustered = problem_of({"x": UNIT_UNIFORM | {"loop": "outer"}}, lambda x: x)
    assert sample(clustered, 20_000, 100).b_life(0.01).trials_needed == 100_000


def test_a_run_too_large_to_keep_has_the_same_tail(monkeypatch):
    problem = problem_of({"x": UNIT_UNIFORM}, lambda x: x)
    whole = sample(problem, 200_000, 4)
    monkeypatch.setattr(_plain, "KEPT_LOWEST", 11_000)
    monkeypatch.setattr(_plain, "KEPT_FIRST", 5000)
    cut = sample(problem, 200_000, 4)
    assert cut.b_life(0.01) == whole.b_life(0.01)
    assert np.array_equal(cut.tail(0.05).group, whole.tail(0.05).group)
    assert cut.b_life(0.5).life == np.sort(np.exp(whole.log_life[:5000]))[2499]


@pytest.mark.full
@pytest.mark.parametrize("name", exact.CASES)
def test_tail_intervals_cover_the_exact_life(name):
    assert exact.CASES[name].covered(50, 20_000) >= 45


def test_the_tail_method_meets_a_weibull_whose_scatter_is_integrated(study):
    fixed = {"speed": 37_000, "coolant_deviation": 0, "adjustment_accuracy": 1, "concentration_accuracy": 1}
    data = study("disk", material={"slope": 9, "uncertainty": "slope"}, drivers=fixed)
    middle = load_study(data).problem.probe()
    expected = np.exp(middle.outcome.log_life) * (1e-9 / np.log(2)) ** (9 * middle.curves.spread)
    assert pfa.run(data, method="tail", trials=5000, evaluations=0, probabilities=[1e-9]).b_lives[0].life == approx(
        expected.item(), rel=1e-4
    )


def test_the_disks_life_at_one_in_a_million(study):
    # Independently: plain draws of the other drivers, each with its Weibull probability in closed form.
    found = evaluated(study("disk", format=1, material={"scatter": False}), 1_000_000)
    result = pfa.run(study("disk", format=1), method="tail", evaluations=0, probabilities=[1e-6])
    shape = 1 / (found.curves.spread * found.curves.slope[0])
    chance = -np.expm1(-50 * np.log(2) * (result.b_lives[0].life / np.exp(found.outcome.log_life)) ** shape)
    assert chance.mean() == approx(1e-6, rel=0.015)
    assert result.prior
    assert any("longer than the simulation" in warning for warning in result.warnings)


def test_degenerate_weights_are_refused():
    # A comb of thin slices, to which no mixture of Normals can be moved.
    problem = problem_of({"x": UNIT_UNIFORM}, lambda x: x * 12345.678 % 1)
    assert "degenerated" in exact.tail_life(problem, 0, 20_000, 1e-6).reason
