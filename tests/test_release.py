"""Studies of format 1 keep their lives. tests/release-1 holds the examples of 08b9c56, with what it gave for them."""

import json
from pathlib import Path

import pytest

import pfa

FOLDER = Path(__file__).with_name("release-1")
RELEASED = json.loads((FOLDER / "lives.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_study_keeps_its_lives_and_its_prior(name):
    result, expected = pfa.run(FOLDER / name, evaluations=0), RELEASED[name]
    assert {str(b.probability): b.life for b in result.b_lives} == pytest.approx(expected["b_lives"], rel=1e-9)
    prior = result.prior
    assert (prior and [prior.beta, prior.log_theta, prior.alpha]) == pytest.approx(expected["prior"], rel=1e-4)
