import numpy as np
import pytest
from scipy import stats

import pfa
from pfa.fracture._files import read_rates
from pfa.io._options import TableOptions

DELTA_K = np.geomspace(200, 900, 8)


def test_the_fit_matches_scipy_and_the_draws_match_its_intervals():
    rng = np.random.default_rng(0)
    rate = 1e-12 * DELTA_K**3 * rng.lognormal(0, 0.2, 8)
    fit, line = pfa.fracture.fit_rates(DELTA_K, rate), stats.linregress(np.log(DELTA_K), np.log(rate))
    assert fit.m_interval == pytest.approx(stats.t.interval(0.95, 6, line.slope, line.stderr))
    assert np.log(fit.c_interval) == pytest.approx(stats.t.interval(0.95, 6, line.intercept, line.intercept_stderr))
    c, m, scatter = fit.draw(*rng.random((3, 200_000)))
    assert np.quantile(m, [0.025, 0.975]) == pytest.approx(fit.m_interval, rel=0.003)
    assert np.quantile(np.log(c), [0.025, 0.975]) == pytest.approx(np.log(fit.c_interval), rel=0.003)
    assert np.quantile(scatter, [0.025, 0.975]) == pytest.approx(fit.scatter_interval, rel=0.003)
    assert np.corrcoef(np.log(c), m)[0, 1] == pytest.approx(fit.correlation, abs=1e-3)
    assert "No specimens are named" in repr(fit)


def test_bounds_cover_when_specimens_differ():
    rng, specimen, k = np.random.default_rng(0), np.repeat(list("abcde"), 8), np.tile(DELTA_K, 5)
    covered = []
    for _ in range(300):
        luck, tilt = np.repeat(rng.normal(0, [[0.3], [0.15]], (2, 5)), 8, axis=1)
        rate = 1e-12 * k**3 * np.exp(luck + tilt * np.log(k / 424) + rng.normal(0, 0.05, 40))
        fit = pfa.fracture.fit_rates(k, rate, specimen=specimen)
        bounds = zip((fit.c_interval, fit.m_interval, fit.scatter_interval), (1e-12, 3, 0.3), strict=True)
        covered.append([low < truth < high for (low, high), truth in bounds])
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 3, abs=0.04)


def test_rates_near_the_threshold_warn():
    k = np.geomspace(110, 900, 15)
    assert "bend" in pfa.fracture.fit_rates(k, 1e-12 * k**3 * (1 - 100 / k)).warnings[-1]


@pytest.mark.parametrize(
    ("delta_k", "rate", "specimen", "words"),
    [
        ([1, 2, 3], [1, 2, 3], None, "four or more"),
        ([1, 2, 3, 4], [1, 0, 3, 4], None, "rate is 0 at position 2"),
        ([2, 2, 2, 2], [1, 2, 3, 4], None, "no slope"),
        ([1, 2, 3, 4], [4, 3, 2, 1], None, "does not rise"),
        ([1, 2, 3, 4], [1, 2, 3, 4], list("aabb"), "2 specimens"),
    ],
)
def test_bad_rates_are_refused(delta_k, rate, specimen, words):
    with pytest.raises(pfa.InputError, match=words):
        pfa.fracture.fit_rates(delta_k, rate, specimen=specimen)


@pytest.mark.parametrize(
    ("unit", "mm"), [("µin/cycle", 25.4e-6), ("micro-inches per cycle", 25.4e-6), ("um/cyc", 1e-3), ("in./cycle", 25.4)]
)
def test_a_rates_unit_keeps_its_prefix(tmp_path, unit, mm):
    (tmp_path / "rates.csv").write_text(f"dK [MPa√mm],da/dN [{unit}]\n10,1\n20,8\n", encoding="utf-8")
    assert read_rates(tmp_path / "rates.csv", "MPa", "mm", TableOptions())[1] == pytest.approx([mm, 8 * mm])
