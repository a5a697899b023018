"""A short random history is a small sample of its process."""

import math

import numpy as np
import pytest
from pytest import approx

from pfa.fatigue import _high_cycle
from pfa.study.models._tube_samples import mildest_first
from tests.support import evaluated, lives, probed_study, refusal

ONE_LOAD = [{"name": "a", "kind": "narrow_band", "frequency": 100, "axial": 2000}]
HISTORIES = {"duration": 2.0, "points": 4000, "damping": 0.02}


@pytest.fixture
def duct(study):
    def make(slope=4.0, loads=ONE_LOAD, **histories):
        data = study("duct", histories=HISTORIES | histories, loads=loads)
        data["drivers"] = {name: 0.5 for name in data["drivers"] if "carryover" in name} | {"static_scale": 0}
        data["drivers"] |= {"weld_offset": 0, "weld_concentration_outer": 1}
        data["model"]["pressure"] = 0
        data["material"] |= {"slope": slope, "scatter": False, "uncertainty": "slope"}
        return data

    return make


@pytest.mark.full
def test_the_samples_mean_damage_is_rayleighs_whatever_the_seed(duct):
    """Miles: n (sqrt(2) sigma)^m Gamma(1 + m / 2), against a sinusoid of amplitude sigma."""
    sine = lives(duct(loads=[ONE_LOAD[0] | {"kind": "sinusoid"}]), 1)[0]
    means = [np.mean(sine / lives(duct(seed=seed), 4000)) for seed in range(3)]
    # The envelope's own roughness adds to each peak, so the count lies above the narrow-band limit.
    assert 1 < min(means) / (4 * math.gamma(3)) < 1.3
    assert max(means) < 1.03 * min(means)
    single = [lives(duct(seed=seed) | {"format": 1}, 1)[0] for seed in range(6)]
    assert max(single) > 1.5 * min(single)


@pytest.mark.full
def test_the_samples_agree_with_one_long_history(duct):
    long = duct(duration=500.0, points=1_000_000) | {"format": 1}
    assert np.mean(1 / lives(duct(), 4000)) == approx(1 / lives(long, 1)[0], rel=0.02)


def test_luck_is_an_unknown_that_shortens_life_under_every_duty(duct):
    data = duct() | {"duties": {"hard": {"narrow_band_scale": 2}}}
    problem, found = probed_study(data).problem, evaluated(data)
    assert problem.loops["history_luck"] == (True,)
    assert np.all(np.diff(found.outcome.log_life[np.argsort(found.values["history_luck"])]) <= 0)
    assert problem.duties["hard"].model is problem.model
    assert "no driver 'history_luck'" in refusal(probed_study, duct() | {"format": 1}, {"history_luck": 0.5})


def test_a_history_too_short_for_the_slope_is_warned_of(duct, tmp_path):
    def warned(words, data):
        return any(words in text for text in probed_study(data).warnings)

    assert [warned("too short", duct(duration=s, points=int(2000 * s))) for s in (0.1, 4.0)] == [True, False]
    for points, expected in ((100, True), (20_000, False)):
        np.savetxt(file := tmp_path / "a.csv", np.random.default_rng(1).normal(size=points), header="a", comments="")
        load = {"name": "a", "kind": "narrow_band", "axial": 2000, "file": str(file)}
        assert warned("one short sample", duct(loads=[load], points=points)) == expected


def test_the_samples_order_owes_nothing_to_single_precision(study, monkeypatch):
    """Samples 53 and 29 of the example differ by 3e-7, and were released in this order."""
    kernel = _high_cycle._damage

    def rounded_otherwise(tiles, *arguments):
        kernel(tiles, *arguments)
        arguments[-1][0] += np.random.default_rng(0).normal(size=arguments[-1].shape[1]) * (tiles.dtype == np.float32)

    monkeypatch.setattr(_high_cycle, "_damage", rounded_otherwise)
    weld = probed_study(study("duct")).problem.model.weld
    assert (weld.ranked[12:19], weld.in_double) == ((52, 16, 62, 53, 29, 54, 4), False)
    assert mildest_first(np.array([1.0, 2.0, 2.0, np.inf, np.inf, 1 - 1e-7])) == (3, 4, 1, 2, 5, 0)
