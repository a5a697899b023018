"""The ranking of drivers."""

import numpy as np
import pytest
from pytest import approx
from SALib.analyze import sobol as salib
from SALib.sample import sobol as salib_sample
from scipy import stats

import pfa
from tests.support import UNIT_NORMAL, own_model


def ishigami(x, y, z, fixed=0):
    return np.exp(np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x))


def test_sobol_indices_of_ishigamis_function():
    drivers = dict.fromkeys("xyz", {"distribution": "uniform", "low": -np.pi, "high": np.pi}) | {"fixed": 1}  # noqa: RUF024
    table = pfa.sensitivity(own_model(drivers), model=ishigami, trials=200_000).table
    assert list(table.index) == ["x", "y", "z", "fixed"]
    own, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225  # the exact variances
    bounds = {"num_vars": 3, "names": list("xyz"), "bounds": [[-np.pi, np.pi]] * 3}
    theirs = salib.analyze(bounds, np.log(ishigami(*salib_sample.sample(bounds, 8192, seed=1).T)), seed=1)
    for name, parts, other in (("first_order", [own, second, 0], "S1"), ("total", [own + joint, second, joint], "ST")):
        found, half = table[name].to_numpy()[:3], (table[f"{name}_high"] - table[name]).to_numpy()[:3]
        assert np.all(np.abs(found - np.array(parts) / (own + second + joint)) < 1.5 * half)
        assert np.all(half < 0.01)
        assert found == approx(theirs[other], abs=0.015)
    assert table.loc["fixed", ["total", "first_order", "shift_alone", "gain_if_known"]].tolist() == [0, 0, 0, 0]


def test_b_lives_alone_and_if_known():
    ranking = pfa.sensitivity(
        own_model({"x": UNIT_NORMAL, "y": UNIT_NORMAL}), model=lambda x, y: np.exp(0.4 * x + 0.3 * y), trials=200_000
    )
    z, table = stats.norm.ppf(0.01), ranking.table
    assert table.b_life_alone.tolist() == approx(np.exp([0.4 * z, 0.3 * z]), rel=0.01)
    assert table.b_life_if_known.tolist() == approx(np.exp([0.3 * z, 0.4 * z]), rel=0.01)
    assert (ranking.b_life, table.rank_alone.tolist()) == (approx(np.exp(0.5 * z), rel=0.01), [1, 2])


@pytest.mark.parametrize("edge", [-9, -1, 1])
def test_infinite_lives_give_no_nan(edge, tmp_path):
    study = own_model({"x": UNIT_NORMAL, "y": UNIT_NORMAL})
    ranking = pfa.sensitivity(
        study, model=lambda x, y: np.where(x > edge, np.inf, np.exp(y)), trials=2000, out=tmp_path
    )
    assert not ranking.table.isna().any(axis=None)
    assert "nan" not in (tmp_path / "sensitivity.csv").read_text()
    assert "infinite" in ranking.warnings[0]
