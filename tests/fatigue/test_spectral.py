import math

import numpy as np
import pytest
from scipy import special

from pfa import InputError
from pfa.fatigue._spectral import METHODS, amplitudes
from pfa.loads._psd import breakpoints, sampled

PSD = breakpoints([20, 80, 350, 2000], [1, 4, 4, 0.04])


def damage_rate(law, slope):
    """In a second, where N = amplitude^-slope."""
    amplitude, count = law.block()
    return amplitude**slope @ count


@pytest.mark.parametrize(
    ("method", "seconds"), [("narrow-band", 513_988), ("dirlik", 675_605), ("tovo-benasciutti", 706_246)]
)
def test_lives_match_flife(method, seconds):
    """FLife 2.3, with N Sa^6 = 1e20."""
    assert PSD.rms == pytest.approx(45.10, abs=0.005)
    assert 1e20 / damage_rate(amplitudes(PSD, method), 6) == pytest.approx(seconds, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("psd", [PSD, sampled([0, 4, 5, 6, 290, 300, 310], [0, 0, 900, 0, 0, 3, 0])])
def test_the_block_has_the_closed_forms_damage_and_cycles(method, psd):
    law, slopes = amplitudes(psd, method), np.array([2, 3, 6.5, 12, 25])
    amplitude, count = law.block()
    assert count.min() >= 0
    assert count.sum() == pytest.approx(law.rate.sum())
    moments = law.scale ** slopes[:, None] * special.gamma(1 + slopes[:, None] / law.shape)  # Weibull's
    np.testing.assert_allclose(amplitude ** slopes[:, None] @ count, moments @ law.rate, rtol=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("width", [1e-7, 0.1, 0.3])
def test_a_single_frequency_gives_rayleighs_damage(method, width):
    law = amplitudes(sampled([100 - width / 2, 100 + width / 2], [1 / width] * 2), method)
    assert damage_rate(law, 4) == pytest.approx(100 * 2**2 * math.gamma(3), rel=1e-4)


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="Did you mean 'dirlik'"):
        amplitudes(PSD, "dirlick")
