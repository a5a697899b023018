"""A kind of material is one class and one line of registration. This one is known to nothing in the package."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest
from scipy import special, stats

import pfa
from pfa.io._document import Positive, key
from pfa.materials._curves import SNCurves
from pfa.materials._data import Variation
from pfa.materials._keys import MaterialKeys
from pfa.materials._kinds import MATERIALS
from pfa.materials._protocol import Material
from pfa.materials._sampler import SCATTER
from tests.support import refusal

SLOPE, LOG_SD, PER_HARDNESS = 5.0, 0.1, 10.0


class HardnessKeys(MaterialKeys):
    model: Literal["hardness"] = key("Picks this kind")
    hardness: Positive = key("Brinell")


@dataclass(frozen=True)
class Hardness(Material):
    """N = (10 hardness phi / S)^5, with a lognormal scatter phi."""

    strength: float
    title = "a curve from hardness"
    schema = HardnessKeys
    variation = Variation(law="lognormal")

    @classmethod
    def read(cls, document, keys, unit, options):
        return cls(PER_HARDNESS * keys.hardness)

    def draw(self, rows, symmetry, drivers):
        log_scatter = LOG_SD * special.ndtri(rows(SCATTER, 1)[0])
        ones = np.ones_like(log_scatter)
        log_strength = np.log(self.strength) + log_scatter
        curves = SNCurves(SLOPE * ones[None], log_strength[None], LOG_SD * ones, log_scatter, 0 * ones)
        return curves, {SCATTER: np.exp(log_scatter)}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(MATERIALS, "hardness", Hardness)


CYCLIC = {
    "format": 2,
    "units": {"stress": "MPa"},
    "risk": {"mission": 20_000},
    "material": {"model": "hardness", "hardness": 200},
    "model": {"kind": "cyclic"},
    "drivers": {"stress_amplitude": 200},
}
SPECTRUM = {"amplitude": [200], "mean": [0], "count": [1]}
PART = CYCLIC | {"model": {"kind": "part", "life_unit": "cycles", "loading": [{"spectrum": SPECTRUM}]}, "drivers": {}}
LIFE = stats.lognorm(SLOPE * LOG_SD, scale=(PER_HARDNESS * 200 / 200) ** SLOPE)  # ln N is linear in ln phi


@pytest.mark.parametrize("study", [CYCLIC, PART])
def test_it_runs_to_its_closed_form(study, tmp_path):
    result = pfa.run(study, trials=2000, evaluations=100_000, out=tmp_path)
    phi = result.lives[SCATTER].to_numpy()
    np.testing.assert_allclose(result.lives["life"], LIFE.median() * phi**SLOPE, rtol=1e-12)
    assert result.mission_risks.new_unit.mean == pytest.approx(LIFE.cdf(20_000), rel=1e-3)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"model": {"kind": "cyclic", "symmetry": 2}}, "a curve from hardness has no weakest of several sites"),
        ({"material": CYCLIC["material"] | {"ratio": 0.1}}, "this key has no use with a curve from hardness"),
        ({"material": CYCLIC["material"] | {"model": "hardnes"}}, "or 'hardness'"),
    ],
)
def test_what_it_does_not_claim_is_refused(tables, words):
    assert words in refusal(pfa.run, CYCLIC | tables)
