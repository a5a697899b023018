"""`material` in a user's model. Each form is checked against the same sum, written a block at a time."""

import numpy as np
import pytest
from pytest import approx

from tests.support import probed_study, refusal


@pytest.fixture
def run(study):
    data = study("bracket") | {"model": {"kind": "python", "life_unit": "cycles"}}
    data["drivers"] = {"x": {"distribution": "uniform", "low": 0.9, "high": 1.1}}

    def lives(function, trials):
        problem = probed_study(data, function=function).problem
        return np.exp(problem.evaluate(problem.draw(1, 0, 0, trials)).outcome.log_life)

    lives.data = data
    return lives


@pytest.mark.parametrize("form", [list, np.array])
@pytest.mark.parametrize("blocks", [1, 2, 3, 5, 8, 256])
def test_a_list_of_blocks_even_as_long_as_the_trials(run, form, blocks):
    levels, counts = np.linspace(200, 400, blocks).tolist(), np.arange(blocks, 0, -1)

    def listed(x, material):
        return x / (counts @ (1 / material.life(form(levels))))

    def one_by_one(x, material):
        return x / sum(count / material.life(level) for count, level in zip(counts, levels, strict=True))

    for trials in (blocks, blocks + 1):
        assert run(listed, trials) == approx(run(one_by_one, trials))


@pytest.mark.parametrize("trials", [1, 2, 3])
@pytest.mark.parametrize(
    "function",
    [
        lambda x, material: material.life([300 * each for each in x]) + material.life([200]),
        lambda x, material: material.life([300 * x, 200 + 0 * x]).sum(axis=0),
        lambda x, material: material.life([300 * x, 200]).sum(axis=0),
        lambda x, material: material.life(300 * x) + material.life([200, 1, 2])[0],
        lambda x, material: material.life(300 * x) + material.life(np.array([200, 1])[:, None])[0],
    ],
)
def test_values_a_trial_keep_their_meaning(run, function, trials):
    assert run(function, trials) == approx(run(lambda x, material: material.life(300 * x) + material.life(200), trials))


def test_the_strengths_and_the_correction_of_the_tests(run):
    run.data["material"] |= {"yield_strength": 600, "ultimate_strength": 900}
    assert run(lambda x, material: 0 * x + material.ultimate_strength - material.yield_strength, 2) == approx(300)
    # Goodman: 100 / (1 - 300 / 900); then a mean that yields down to 600 - 500; then none left.
    for row, expected in enumerate([150, 500 / (1 - 100 / 900), 700]):
        found = run(lambda x, material, row=row: material.equivalent_amplitude([100, 500, 700], 300 + 0 * x)[row], 3)
        assert found == approx(expected)


def test_what_the_material_cannot_give_is_refused(run):
    run.data["material"] = {k: v for k, v in run.data["material"].items() if "strength" not in k} | {"ratio": -1}
    assert "no yield_strength" in refusal(run, lambda x, material: x * material.yield_strength, 2)
    assert "last axis" in refusal(run, lambda x, material: material.life(np.outer(x, np.ones(11))).sum(axis=1), 2)
