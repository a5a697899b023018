"""What specimens leave unknown, against the plain posterior: scipy's densities, summed on a grid."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import pfa
from tests.support import evaluated

LAWS = {"weibull": stats.gumbel_l, "lognormal": stats.norm}
LEVELS = [0.05, 0.5, 0.95]


def specimens(count, law="weibull", seed=0, strength=400, stop=np.inf):
    stress = np.resize([350.0, 400.0, 460.0], count)
    cycles = 5e4 * (stress / strength) ** -10 * np.exp(0.45 * LAWS[law].rvs(size=count, random_state=seed))
    return {"stress": stress, "cycles": np.minimum(cycles, stop), "runout": np.where(cycles > stop, "yes", "no")}


def study(data, stress=320, **material):
    material = {"data": data, "stress_is": "amplitude", "ratio": -1} | material
    drivers = {"stress_amplitude": stress}
    return {
        "format": 2,
        "units": {"stress": "MPa"},
        "model": {"kind": "cyclic"},
        "drivers": drivers,
        "material": material,
    }


def log_likelihood(data, law, slope, log_sigma, middle):
    """`middle` is the location of ln N at 400 MPa."""
    total = 0
    for stress, cycles, runout in zip(*data.values(), strict=True):
        z = (np.log(cycles) - middle + slope * np.log(stress / 400)) / np.exp(log_sigma)
        total = total + (LAWS[law].logsf(z) if runout == "yes" else LAWS[law].logpdf(z) - log_sigma)
    return total


def quantiles(values, log_weight):
    values = np.broadcast_to(values, log_weight.shape).ravel()
    return np.quantile(values, LEVELS, weights=special.softmax(log_weight).ravel(), method="inverted_cdf")


def median_lives(data):
    """ln of the median life, over the unknowns."""
    data["material"]["scatter"] = False
    return np.quantile(evaluated(data, 100_000).outcome.log_life, LEVELS)


SLOPE, LOG_SIGMA, MIDDLE = np.ix_(np.linspace(2, 20, 70), np.linspace(-2.2, 1, 50), np.linspace(9, 12.6, 90))


def exact_lives(law, log_weight):
    return quantiles(MIDDLE - SLOPE * np.log(0.8) + np.exp(LOG_SIGMA) * LAWS[law].median(), log_weight)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("stop", [np.inf, 1.5e5])
def test_one_set(law, stop):
    data = specimens(15, law, stop=stop)
    expected = exact_lives(law, log_likelihood(data, law, SLOPE, LOG_SIGMA, MIDDLE))
    assert median_lives(study(data, scatter_distribution=law)) == approx(expected, abs=0.02)


def test_a_slope_range_multiplies_the_posterior():
    data = specimens(9)
    inside = np.where((SLOPE > 7) & (SLOPE < 9), 0, -np.inf)
    ends = SLOPE[inside == 0][[0, -1]] + np.array([-9, 9]) / 69  # of the grid's cells
    expected = exact_lives("weibull", log_likelihood(data, "weibull", SLOPE, LOG_SIGMA, MIDDLE) + inside)
    assert median_lives(study(data, slope=ends.tolist())) == approx(expected, abs=0.02)


def test_a_related_set_shares_the_slope_and_the_scatter():
    own, other = specimens(6), specimens(12, seed=1, strength=410)
    shared = special.logsumexp(log_likelihood(other, "weibull", SLOPE, LOG_SIGMA, MIDDLE), axis=2, keepdims=True)
    expected = exact_lives("weibull", log_likelihood(own, "weibull", SLOPE, LOG_SIGMA, MIDDLE) + shared)
    related = [{"name": "other", "data": other, "ratio": -1}]
    assert median_lives(study(own, related=related)) == approx(expected, abs=0.02)


def test_two_regions():
    """Strength scatters about a broken line, of slopes 6 and 12, with its corner at 1e5 cycles."""
    past = np.linspace(-3.5, 3.5, 16)
    log_stress = np.log(400) - past / np.where(past < 0, 6, 12) + 0.03 * stats.gumbel_l.rvs(size=16, random_state=2)
    axes = np.linspace(4, 9, 28), np.linspace(7, 24, 44), np.linspace(-4.6, -2.4, 24), np.linspace(5.9, 6.08, 36)
    first, second, log_spread, corner = np.ix_(*axes)
    log_weight = np.log(first) + np.where(second >= first, 0, -np.inf)  # flat in the first intercept of ln N
    for x, y in zip(log_stress, past, strict=True):
        slope = first if y < 0 else second
        log_weight = log_weight + stats.gumbel_l.logpdf((x + y / slope - corner) / np.exp(log_spread))
        log_weight -= log_spread + np.log(slope)
    expected = quantiles(second * (corner + np.exp(log_spread) * np.log(np.log(2)) - np.log(320)), log_weight)
    data = {"stress": np.exp(log_stress), "cycles": 1e5 * np.exp(past)}
    found = median_lives(study(data, regions=[{"up_to": 1e5}, {}]))
    assert found - np.log(1e5) == approx(expected, abs=0.03)


def test_strain_data_whose_parts_are_in_proportion_are_stress_data():
    data = specimens(12)
    parts = {"strain": data["stress"] / 400, "plastic": data["stress"] / 1000, "elastic": 0.6 * data["stress"] / 400}
    material = {"kind": "strain", "data": parts | {"cycles": data["cycles"]}}
    strain = study(data) | {"units": {"strain": "%"}, "drivers": {"strain": 0.8}, "material": material}
    assert median_lives(strain) == approx(median_lives(study(data)), abs=0.02)


def test_the_slope_alone_is_warned_of_where_it_matters(root):
    folder = root / "tests/risk/cases/nine-specimens"
    data = study(str(folder / "sn.csv"), uncertainty="slope") | {"risk": {"mission": 2000, "risk_limit": 0.001}}
    result = pfa.run(data, trials=10_000)
    assert result.mission_risks.new_unit.assured < 0.001  # though the specimens support only 0.0026
    assert (result.verdict, 'uncertainty = "full"' in result.to_settle[0]) == ("not shown", True)
