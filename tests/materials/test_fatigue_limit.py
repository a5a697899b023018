import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from benchmarks.fatigue_limit import LAMINATE, PLANS, STEEL, Plan, coverage, false_alarms
from pfa import InputError
from pfa.materials._fatigue_limit import compare, fit_limit
from pfa.materials._straight_line import fit_line, lack_of_fit, specimens

# Illustrative: nine failures on a straight line, and six run-outs under a knee.
BENT = (
    np.repeat([400, 350, 300, 280, 260], 3),
    1e3 * np.array([41, 56, 33, 120, 95, 171, 410, 620, 350, *[1e4] * 6]),
    np.arange(15) >= 9,
)


@pytest.fixture(scope="module")
def panels(root):
    rows = [line.split() for line in (root / "tests/materials/laminate-panel.txt").read_text().splitlines()[3:]]
    return np.array([(float(row[0]), float(life.rstrip("+")), life[-1] == "+") for row in rows for life in row[1:]]).T


@pytest.fixture(scope="module")
def bent():
    return fit_limit(*BENT)


def test_the_laminate_panels_have_pascual_and_meekers_likelihood(panels):
    fit = fit_limit(*panels)
    assert fit.log_likelihood == pytest.approx(-86.221, abs=5e-4)
    assert compare(fit)[0].model == "fatigue-limit"
    assert lack_of_fit(*panels).p_value < 0.001


@pytest.mark.parametrize("model", [LAMINATE, STEEL, STEEL._replace(scatter=0.02), STEEL._replace(limit_scatter=1e-3)])
@pytest.mark.parametrize(("stress", "cycles"), [(310, 1e7), (330, 2e6), (380, 2e5)])
def test_the_quadrature_matches_a_fine_grid(model, stress, cycles):
    z = np.linspace(-12, 12, 200_001)
    e = (math.log(cycles) - model.log_life(stress, z)) / model.scatter
    density = integrate.trapezoid(stats.norm.pdf(z) * stats.norm.pdf(e), z) / model.scatter
    assert model.log_density(stress, math.log(cycles)) == pytest.approx(math.log(density), abs=1e-3)
    survival = integrate.trapezoid(stats.norm.pdf(z) * special.ndtr(-e), z)
    assert math.exp(model.log_survival(stress, math.log(cycles))) == pytest.approx(survival, abs=1e-4)


def test_a_part_under_its_own_limit_never_fails():
    assert list(STEEL.log_life(290, [0, 1])) == [math.inf] * 2
    assert STEEL.log_life(290, -2, 1) == pytest.approx(20.5 - 1.8 * math.log(290 - 300 * math.exp(-0.1)) + 0.3)


def test_known_parameters_are_recovered():
    plan = Plan(STEEL, np.repeat([290.0, 310, 330, 370, 420, 600], 50), 1e7, 290)
    found = fit_limit(*plan.tests(np.random.default_rng(0))).estimate
    assert found == pytest.approx(STEEL, rel=0.2)
    assert math.exp(found.log_limit) == pytest.approx(300, rel=0.015)


def test_bounds_cover_in_a_few_sets():
    """`python -m benchmarks.fatigue_limit` runs hundreds."""
    shares, refused, _ = coverage(PLANS["steel, 18 tests"], 3)
    assert not refused
    assert shares.mean() >= 0.75


def test_the_posterior_matches_a_markov_chain(bent):
    """The figures are from 200 chains of differential evolution, 700 steps each, on the same posterior."""
    drawn = bent.draw(np.random.default_rng(0).random((20_000, 5)))
    risk = -np.expm1(drawn.log_survival(280, math.log(3e5)))
    assert [risk.mean(), *np.quantile(risk, [0.9, 0.95])] == pytest.approx([0.0057, 0.0127, 0.0312], rel=0.08)
    assert bent.bounds()["slope"] == pytest.approx((0.579, 2.29), rel=0.015)


def test_the_posterior_is_a_smooth_map_with_finite_tails(bent):
    for column in range(5):
        u = np.full((2001, 5), 0.4)
        u[:, column] = special.ndtr(np.linspace(-5, 5, 2001))
        life = bent.draw(u).log_life(400, -1, -1)
        assert np.abs(np.diff(life, 2)).max() < 0.05 * np.abs(np.diff(life)).max()
    corners = np.array(np.meshgrid(*[[0.0, 1.0]] * 5)).reshape(5, -1).T
    assert np.isfinite(bent.draw(corners)).all()


def test_the_units_do_not_matter(bent):
    other = fit_limit(BENT[0] * 1e6, BENT[1] / 1e3, BENT[2])
    assert other.log_likelihood == pytest.approx(bent.log_likelihood, abs=1e-3)
    assert other.estimate.log_life(3.5e8) == pytest.approx(bent.estimate.log_life(350) - math.log(1e3), abs=1e-3)


def test_run_outs_under_a_knee_show_that_the_line_does_not_fit(bent):
    assert lack_of_fit(*BENT).p_value < 0.001
    assert compare(bent)[0].model == "fatigue-limit"
    straight = [column[:9] for column in BENT]
    assert lack_of_fit(*straight).p_value > 0.5
    assert compare(fit_limit(*straight))[0].model.endswith("line")
    assert lack_of_fit(*(column[:6] for column in BENT)) is None


def test_without_run_outs_the_test_is_the_classical_f():
    x, y = np.log(BENT[0][:9]), np.log(BENT[1][:9]) + np.repeat([0, 0.5, 0], 3)
    pure = 3 * y.reshape(3, 3).var(axis=1).sum()
    f = (np.sum((y - np.polyval(np.polyfit(x, y, 1), x)) ** 2) - pure) / (pure / 6)
    assert lack_of_fit(np.exp(x), np.exp(y), [False] * 9).p_value == pytest.approx(stats.f.sf(f, 1, 6))


def test_false_alarms_are_rare_with_run_outs():
    assert false_alarms(True, 3, 7e5, 150) < 0.09


def test_the_weibull_line_matches_scipy_at_one_level():
    cycles, runout = np.array([3, 5, 6, 9, 12, 12.0]), np.arange(6) > 3
    law = stats.gumbel_l(*stats.gumbel_l.fit(stats.CensoredData.right_censored(np.log(cycles), runout)))
    height = law.logpdf(np.log(cycles[:4])).sum() + 2 * law.logsf(math.log(12))
    assert fit_line(specimens([1] * 6, cycles, runout), weibull=True) == pytest.approx(height, abs=1e-5)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ([column[:6] for column in BENT], "three levels"),
        ((BENT[0], -BENT[1], BENT[2]), "test 1 has a life of -41000"),
        ((BENT[0][::-1], *BENT[1:]), "does not fall"),
        ((*BENT[:2], [0]), "1 run-out marks"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(data, words):
    with pytest.raises(InputError, match=words):
        fit_limit(*data)
