"""Drivers' distributions and correlations, against closed forms, scipy.stats and quadrature."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, special, stats

import pfa
from pfa.risk._draws import Unknowns
from pfa.study._study import load_study
from tests.support import UNIT_NORMAL, own_model, refusal

TAILS = np.array([1e-15, 1e-9, 0.01, 0.5, 1 - 2**-7, 1 - 2**-30, 1 - 2**-50])


def loaded(**keys):
    return load_study(own_model({"x": keys}), function=lambda x: 1 + 0 * x)


def quantiles(units, **keys):
    return loaded(**keys).problem.drivers["x"].values(np.array([units], float), {})


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"distribution": "gumbel", "location": 5, "scale": 2}, stats.gumbel_r(5, 2)),
        ({"distribution": "gumbel_min", "location": 5, "scale": 2}, stats.gumbel_l(5, 2)),
        ({"distribution": "exponential", "rate": 4}, stats.expon(0, 0.25)),
        ({"distribution": "gamma", "shape": 0.7, "scale": 3}, stats.gamma(0.7, 0, 3)),
        ({"distribution": "scipy.stats.genextreme", "c": -0.1, "loc": 1}, stats.genextreme(-0.1, 1)),
        ({"distribution": "scipy.stats.t", "df": 5, "scale": 2, "loc": 1}, stats.t(5, 1, 2)),
    ],
)
def test_each_tail_has_its_probability(keys, law):
    values = quantiles(TAILS, **keys)
    assert np.minimum(law.cdf(values), law.sf(values)) == approx(np.minimum(TAILS, 1 - TAILS), rel=1e-7, abs=0)


@pytest.mark.parametrize("family", ["lognormal", "weibull", "gumbel", "gumbel_min", "gamma"])
@pytest.mark.parametrize("sd", [1e-3, 3, 15])
def test_by_mean_and_deviation(family, sd):
    z = np.linspace(-8, 8, 4001)
    values, weight = quantiles(special.ndtr(z), distribution=family, mean=10, sd=sd), stats.norm.pdf(z) * (z[1] - z[0])
    assert (weight @ values, math.sqrt(weight @ (values - 10) ** 2)) == approx((10, sd), rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "law", "low", "high"),
    [
        ({"distribution": "lognormal", "median": 2, "log_sd": 0.1}, stats.lognorm(0.1, 0, 2), 6, 7),
        ({"distribution": "weibull", "shape": 2, "scale": 1}, stats.weibull_min(2), 7, 8),
        ({"distribution": "gumbel", "location": 0, "scale": 1}, stats.gumbel_r(), -5, -4.9),
        ({"distribution": "gamma", "shape": 3, "scale": 1}, stats.gamma(3), 1, 60),
        ({"distribution": "exponential", "mean": 2}, stats.expon(0, 2), 100, 103),
        ({"distribution": "load_factor", "k": 0, "cov": 0.1}, stats.norm(1, 0.1), 0.9, 1.5),
        ({"distribution": "scipy.stats.logistic"}, stats.logistic(), 50, 52),
        ({"distribution": "scipy.stats.exponnorm", "K": 1.5}, stats.exponnorm(1.5), -1, 9),  # has no inverse of its own
    ],
)
def test_bounds_even_far_out(keys, law, low, high):
    def mass(end):
        return integrate.quad(law.pdf, low, end, epsabs=0)[0]

    units = [0.001, 0.4, 0.999]
    assert [mass(x) / mass(high) for x in quantiles(units, **keys, low=low, high=high)] == approx(units, rel=1e-6)


def test_triangular_and_discrete():
    units = np.linspace(0.01, 0.99, 9)
    found = quantiles(units, distribution="triangular", low=1, mode=2, high=5)
    assert found == approx(stats.triang(0.25, 1, 4).ppf(units))
    # Of a Poisson with a mean of 2, the values 1, 2 and 3 have the odds 3 : 3 : 2.
    found = quantiles([1e-12, 0.37, 0.38, 0.74, 0.76], distribution="scipy.stats.poisson", mu=2, low=1, high=3)
    assert found.tolist() == [1, 1, 2, 2, 3]
    # This beta-binomial is uniform on 0 to 3, and has no inverse of its own.
    assert quantiles([0.2, 0.3, 0.7, 0.8], distribution="scipy.stats.betabinom", n=3, a=1, b=1).tolist() == [0, 1, 2, 3]


def test_empirical_tables(tmp_path):
    table, units = {"distribution": "empirical"}, [0.05, 0.3, 0.6, 0.95]
    assert quantiles(units, **table, values=[4, 1, 3, 2]).tolist() == [1, 2, 3, 4]
    assert "only its 4 values" in loaded(**table, values=[4, 1, 3, 2]).warnings[0]
    assert quantiles(units, **table, values=[4, 1, 3, 2], low=2, high=3).tolist() == [2, 2, 3, 3]
    assert quantiles(units, **table, values=[0, 1, 6], cumulative=[0, 0.5, 1]) == approx([0.1, 0.6, 2, 5.5])
    (tmp_path / "loads.csv").write_text("Survey of 2026\nPeak [kN];Count\n1;1\n2;6\n3;0\n4;3\nTotal;10\n")
    for data in (str(tmp_path / "loads.csv"), pd.DataFrame({"peak [kN]": [1, 2, 4], "probability": [0.1, 0.6, 0.3]})):
        assert quantiles(units, **table, data=data, unit="N").tolist() == [1000, 2000, 2000, 4000]


def test_a_pair_makes_a_new_parameter_an_unknown():
    driver = loaded(distribution="scipy.stats.rayleigh", scale=[1, 3], low=0).problem.drivers["x"]
    assert driver.outer == (False, True)
    assert driver.values(np.array([[0.2, 0.9], [0.0, 0.5]]), {}) == approx([1, 2] * np.sqrt(-2 * np.log([0.8, 0.1])))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"distribution": "weibull", "shape": 2, "mean": 1, "sd": 1}, "in two ways"),
        ({"distribution": "gumbel", "mean": 1}, "'sd' is missing"),
        ({"distribution": "triangular", "low": 0, "mode": 3, "high": 2}, "mode <= high"),
        ({"distribution": "gamma", "shape": 2, "scale": 1, "high": -1}, "no values"),
        ({"distribution": "lognormal", "mean": 2, "sd": 1, "high": -1}, "no values"),
        ({"distribution": "rayleigh"}, "scipy.stats.rayleigh"),
        ({"distribution": "scipy.stats.raleigh"}, "'rayleigh'"),
        ({"distribution": "scipy.stats.t"}, "'df' is missing"),
        ({"distribution": "scipy.stats.t", "df": -1}, "no values"),
        ({"distribution": "empirical", "values": [1, 2], "cumulative": [0.1, 1]}, "from 0 to 1"),
        ({"distribution": "empirical", "values": [1, 2], "weights": [1]}, "a number for each"),
    ],
)
def test_what_is_refused(keys, words):
    assert words in refusal(loaded, **keys)


RANK = 0.6
PEARSON = 2 * math.sin(math.pi * RANK / 6)


def joined(loop="inner", **tables):
    """ln life is a + b + c, each standard Normal, with a and b correlated."""
    drivers = dict.fromkeys("ab", UNIT_NORMAL | {"loop": loop}) | {"c": UNIT_NORMAL | {"loop": "inner"}}
    return own_model(drivers, format=2, correlations=[{"drivers": ["a", "b"], "rank": RANK}]) | tables


def life(a, b, c):
    return np.exp(a + b + c)


def test_ranks_are_as_stated_and_margins_are_kept():
    study = joined(correlations=[{"drivers": ["c", "b"], "rank": -0.5}, {"drivers": ["a", "b"], "rank": RANK}])
    study["drivers"]["b"] = {"distribution": "exponential", "mean": 1}
    problem = load_study(study, function=life).problem
    values = problem.inputs_at(problem.draw(1, 0, 0, 100_000))[0]
    found = stats.spearmanr([values[name] for name in "abc"], axis=1).statistic
    assert found[np.triu_indices(3, 1)] == approx([RANK, 0, -0.5], abs=0.01)  # three standard errors
    assert stats.kstest(values["b"], "expon").pvalue > 0.001


def test_the_tail_and_the_direct_assessment_see_it():
    deviation = math.sqrt(3 + 2 * PEARSON)
    far = math.exp(deviation * special.ndtri(1e-6))
    tail = {"method": "tail", "trials": 50_000, "probabilities": [1e-6]}
    result = pfa.run(joined(simulation=tail, risk={"mission": far, "evaluations": 200_000}), model=life)
    assert math.log(result.b_lives[0].life) == approx(math.log(far), abs=0.05)  # 1.6 off, if independent
    assert result.mission_risks.new_unit.mean == approx(1e-6, rel=0.015)


def test_correlated_unknowns_are_judged_as_one(tmp_path):
    study = joined("outer", simulation={"trials": 5000}, risk={"mission": math.exp(-6), "evaluations": 200_000})
    pfa.run(study, model=life, out=tmp_path)
    result = pfa.load(tmp_path)
    assured = special.ndtr(-6 + special.ndtri(0.95) * math.sqrt(2 + 2 * PEARSON))
    assert result.mission_risks.new_unit.assured == approx(assured, rel=0.25)  # 10 times less, if independent
    # Nothing else is unknown, so the group has all of the doubt. Either one alone would have about 80% of it.
    assert result.unknowns["share"].tolist() == approx([1, 1], abs=0.03)
    assert result.unknowns.loc["a", "correlated_with"] == "b"


def test_a_duty_shares_an_unknown_whose_partner_it_replaces():
    problem = load_study(joined("outer", duties={"test": {"a": 0.5}}), function=life).problem
    run, z = Unknowns(problem), np.array([[2.0], [-1.0]])
    for duty, a in (("", 2), ("test", 0.5)):
        units = run.space(duty).units(z[run.rows(duty)], None)
        values = run.space(duty).problem.inputs_at(units)[0]
        assert [*values["a"], *values["b"]] == approx([a, 2 * PEARSON - math.sqrt(1 - PEARSON**2)])


def test_what_varies_stays_correlated_under_a_duty():
    duties = {"hot": {"a": UNIT_NORMAL | {"mean": 3}}, "pinned": {"a": 3}}
    problem = load_study(joined(duties=duties), function=life).problem
    units = {name: special.ndtr([[z]]) for name, z in zip("abc", (2.0, 0.0, 0.0), strict=True)}
    found = [problem.duties[duty].inputs_at(units)[0]["b"][0] for duty in duties]
    assert found == approx([2 * PEARSON, 0])


def test_the_ranking_takes_a_group_as_one():
    table = pfa.sensitivity(joined(), model=life).table
    group = (2 + 2 * PEARSON) / (3 + 2 * PEARSON)
    assert list(table.index) == ["a + b", "c"]
    assert table[["total", "first_order"]].to_numpy() == approx(np.outer([group, 1 - group], [1, 1]), abs=0.025)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"correlations": [{"drivers": ["a", "b", "c"], "rank": -0.6}]}, "cannot all hold"),
        ({"correlations": [{"drivers": ["a", "d"], "rank": 0.5}]}, "no driver 'd'"),
        ({"correlations": [{"drivers": ["a", "b"], "rank": 0.5}] * 2}, "twice"),
        ({"format": 1}, "format = 2"),
        (joined("outer", correlations=[{"drivers": ["a", "c"], "rank": 0.5}]), "'a' is an unknown"),
    ],
)
def test_correlations_that_are_refused(tables, words):
    assert words in refusal(load_study, joined() | tables, None, life)
