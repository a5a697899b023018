"""Expected values are direct transcriptions of JPL 92-15, section 4.1, or SciPy's."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

from pfa.materials._data import Heat, LifeRegion, SlopePrior, StressData, Variation
from pfa.materials._material import characterize_stress
from pfa.study._study import load_study
from tests.support import refusal


def data(stress, cycles, region=1, runout=False, ratio=-1.0, **strengths):
    columns = np.broadcast_arrays(np.array(stress, float), np.array(cycles, float), ratio, region, runout)
    return StressData("set", *columns, **strengths)


def specimens(seed, slope=8.0, strength=1500.0, levels=(420, 370, 330, 290, 260), each=6, lognormal=False):
    random, stress = np.random.default_rng(seed), np.repeat(levels, each)
    scatter = random.normal(0, 0.6, len(stress)) if lognormal else 0.47 * np.log(random.exponential(size=len(stress)))
    return stress, (strength / stress) ** slope * np.exp(scatter)


ONE = data(*specimens(1))
SHORT, LONG = specimens(2, 4, 4000, (500, 450, 400), 5), specimens(3, 12, 860, (330, 300, 280), 5)
TWO = data(np.r_[SHORT[0], LONG[0]], np.r_[SHORT[1], LONG[1]], np.repeat([1, 2], 15))


def test_one_region_is_ordinary_regression():
    fit, line = characterize_stress([ONE]).fits[0], stats.linregress(np.log(ONE.maximum), np.log(ONE.cycles))
    half = stats.t.ppf(0.975, 28) * line.stderr
    assert fit.slope_interval == approx((-line.slope - half, -line.slope + half), rel=1e-9)


def test_a_study_uses_the_exact_t(study):
    low, high = load_study(study("disk")).problem.material.fitted.fits[0].slope_interval
    # The printed interval has the table's t of 2.365.
    assert high - low == approx((11.97231 - 5.734418) * stats.t.ppf(0.975, 7) / 2.365, rel=1e-5)


def test_the_three_cases_of_the_stress_ratio_conversion():
    tests = data([80, 160, 260], [1, 1, 1], ratio=0.0, yield_strength=100, ultimate_strength=200)
    assert tests.points().level == approx([40 / (1 - 40 / 200), 80 / (1 - 20 / 200), 130])


def test_related_sets_share_the_slope_and_not_the_strength():
    other = data(*specimens(4, strength=3000))
    material = characterize_stress([ONE, other, data([300], [1e5], region=2)])
    x, y = np.log(np.r_[ONE.maximum, other.maximum]), np.log(np.r_[ONE.cycles, other.cycles])
    slope = -np.linalg.lstsq(np.c_[np.repeat(np.eye(2), 30, axis=0), x], y)[0][2]
    assert (material.fits[0].slope, material.fits[0].freedom) == approx((slope, 57))
    assert material.line(np.array([[slope]])).k == approx(np.mean(x[:30] + y[:30] / slope))


def test_several_regions():
    bounds, m = [3e4, 1e7], np.array([4.0, 11.0, 20.0])
    regions = [LifeRegion(bounds[0]), LifeRegion(bounds[1]), LifeRegion(has_data=False, prior=SlopePrior((15, 25)))]
    material = characterize_stress([TWO], regions)
    z = (
        np.log(TWO.maximum)
        + np.log(TWO.cycles) / m[TWO.region - 1]
        + (TWO.region == 2) * (1 / m[0] - 1 / m[1]) * np.log(3e4)
    )
    beta0 = np.pi / (z.std(ddof=1) * np.sqrt(6))
    strength = [np.log(2) ** (1 / beta0) * np.exp(z.mean() + np.euler_gamma / beta0)]
    for i, bound in enumerate(bounds):
        strength.append(strength[-1] * bound ** (1 / m[i + 1] - 1 / m[i]))
    phi = (0.1 / np.log(2)) ** (1 / beta0)
    for region, life in enumerate([1e3, 1e6, 1e9]):
        stress = phi * strength[region] * life ** (-1 / m[region])
        assert np.exp(material.curves(m[:, None], 0, 0.1).log_life(stress)) == approx(life)


def test_concavity():
    regions = [LifeRegion(3e4, prior=SlopePrior((1, 30))), LifeRegion(has_data=False, prior=SlopePrior((2, 4.5)))]
    material = characterize_stress([data(*SHORT)], regions)
    drawn = material.draw_slopes(np.random.default_rng(0).random((2, 1000)))
    assert material.slopes[0].high == 4.5
    assert np.all(drawn[0] <= drawn[1])
    first = (material.slopes[0].low + 4.5) / 2
    assert material.median_slopes[:, 0] == approx([first, (first + 4.5) / 2])  # equation 2-34


def test_the_limit_on_c_bounds_the_slope_where_the_variation_reaches_it():
    limit = 1.02 * characterize_stress([ONE]).fits[0].strength_variation
    slope = characterize_stress([ONE], [LifeRegion(prior=SlopePrior((1, 50)))], Variation("normal"), limit).slopes[0]
    for m in (slope.low, slope.high):
        assert np.std(np.log(ONE.maximum) + np.log(ONE.cycles) / m, ddof=2) == approx(limit)


@pytest.mark.parametrize("span", [(5, 9), (30, 31)])
def test_the_truncated_normal_slope(span):
    prior = SlopePrior(span, weight=0.5, mean=6.0, life_variance=0.3)
    material, x = characterize_stress([ONE], [LifeRegion(prior=prior)], Variation("normal")), np.log(ONE.maximum)
    squares = 30 * x.var()
    mean, deviation = (material.fits[0].slope * squares + 3) / (squares + 0.5), np.sqrt(0.3 / (squares + 0.5))
    units = np.array([[0.01, 0.5, 0.99]])
    expected = stats.truncnorm.ppf(units, *((np.array(span) - mean) / deviation), mean, deviation)
    assert material.draw_slopes(units) == approx(expected)


def test_a_point_prior_overrules_the_data_with_a_warning():
    material = characterize_stress([ONE], [LifeRegion(prior=SlopePrior((3, 3)))])
    assert material.draw_slopes(np.array([[0.1, 0.9]])).tolist() == [[3, 3]]
    assert "outside the range" in material.warnings()[0]


def test_the_tensile_point():
    material = characterize_stress([ONE], tensile=(900.0, 500.0))
    curves, line = material.curves(material.median_slopes, 0, 0.2), material.line(material.median_slopes)
    m, strength, phi = line.slope.item(), np.exp(line.log_strength.item()), np.exp(curves.log_scatter.item())
    knee = strength * 500 ** (-1 / m)
    m0 = m * np.log(strength * phi / knee) / np.log(900 / knee)  # section 4.1.6
    expected = {950: 1, 900: 1, 800: (900 / 800) ** m0, 300: (strength * phi / 300) ** m}
    assert {s: np.exp(curves.log_life(s)).item() for s in expected} == approx(expected)
    assert curves.log_life(knee * (1 + 1e-9)) == approx(curves.log_life(knee * (1 - 1e-9)))


def test_heat_to_heat_variation():
    material = characterize_stress([ONE], variation=Variation(heat=Heat(0.9, 5)))
    m = material.median_slopes
    shift = material.curves(m, 1.0).log_life(300) - characterize_stress([ONE]).curves(m).log_life(300)
    assert shift == approx(m[0] * (np.log(0.9) + 2 * material.fits[0].strength_variation))


def test_strain_life_solves_its_equation(study):
    material = load_study(study("strain-life")).problem.material.fitted
    curves = material.curves(material.median_slopes, 0, 0.3)
    for strain in (0.01, 1.5, 50):
        root = brentq(lambda n, s=strain: np.exp(curves.log_strength - n / curves.slope).sum() - s, -50, 100)
        assert curves.log_life(strain) == approx(root)
    assert curves.log_life(0.0) == np.inf


@pytest.mark.full
@pytest.mark.parametrize("lognormal", [False, True])
def test_bias_and_coverage_with_30_percent_runouts(lognormal):
    fits = []
    for seed in range(500):
        stress, cycles = specimens(seed, lognormal=lognormal)
        stop = np.quantile(cycles, 0.7)
        fits.append(characterize_stress([data(stress, np.minimum(cycles, stop), runout=cycles > stop)]).fits[0])
    assert np.mean([fit.slope for fit in fits]) == approx(8, rel=0.02)
    assert 0.92 <= np.mean([fit.slope_interval[0] < 8 < fit.slope_interval[1] for fit in fits]) <= 0.98


def test_a_runout_far_below_the_other_stresses_moves_nothing():
    more = data(np.r_[ONE.maximum, 60], np.r_[ONE.cycles, 1e7], runout=np.arange(31) == 30)

    def figures(material):
        line, fit = material.line(np.array([[7.0]])), material.fits[0]
        return [*fit.slope_interval, *fit.variation_interval, line.k.item(), line.spread.item()]

    assert figures(characterize_stress([more])) == approx(figures(characterize_stress([ONE])), rel=1e-5)


@pytest.mark.parametrize(
    ("tests", "words"),
    [
        (data([300, 200, 100], [1e4, 1e5, 1e7], runout=np.array([False, False, True])), "too few failures"),
        (data([300, 300, 300, 100], [1e4, 2e4, 3e4, 1e7], runout=np.arange(4) == 3), "single stress level"),
        (data([100, 200, 300], [1e4, 1e5, 2e5]), "does not fall"),
        (replace(ONE, ratio=np.zeros(30)), "needs both"),
    ],
)
def test_what_is_missing_is_said(tests, words):
    assert words in refusal(characterize_stress, [tests])
