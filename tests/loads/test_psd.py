import numpy as np
import pytest
from scipy import integrate

from pfa import InputError
from pfa.loads._psd import breakpoints, sampled


@pytest.mark.parametrize("order", range(5))
def test_moments_match_quadrature(order):
    f, g = np.array([10, 20, 80, 160, 2000.0]), np.array([2, 1, 4, 0.5, 0.04])  # slopes of -1 and -3 integrate to logs

    def by_quadrature(density):
        return integrate.quad(lambda x: x**order * density(x), 10, 2000, points=f[1:-1], epsrel=1e-11)[0]

    log_log = by_quadrature(lambda x: np.exp(np.interp(np.log(x), np.log(f), np.log(g))))
    assert breakpoints(f, g).moment(order) == pytest.approx(log_log, rel=1e-9)
    assert sampled(f, g).moment(order) == pytest.approx(by_quadrature(lambda x: np.interp(x, f, g)), rel=1e-9)


def test_a_repeated_frequency_is_a_step():
    assert breakpoints([10, 20, 20, 30], [1, 1, 3, 3]).moment(0) == pytest.approx(40)


@pytest.mark.parametrize(
    ("build", "frequency", "density", "words"),
    [
        (breakpoints, [0, 10], [1, 1], "frequency at point 1 is 0"),
        (sampled, [0, 10], [1, -3], "density at point 2 is -3"),
        (sampled, [0, 10], [1, np.nan], "is nan"),
        (sampled, [0, 10, 5], [1, 1, 1], "falls from 10 to 5"),
        (sampled, [0, 10], [0, 0], "no power"),
        (sampled, [10], [1], "two or more"),
    ],
)
def test_bad_points_are_refused(build, frequency, density, words):
    with pytest.raises(InputError, match=words):
        build(frequency, density)
