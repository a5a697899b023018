"""Loading a study reads it, and only probing calls its model."""

import pytest

from pfa.simulation._problem import Problem
from pfa.study._probe import probed
from pfa.study._study import load_study
from tests.support import UNIT_UNIFORM, own_model, refusal


def test_loading_never_calls_the_function():
    calls = []

    def life(load, spare):
        calls.append(len(load))
        return 1 + load

    study = own_model({"load": UNIT_UNIFORM, "spare": 1}, duties={"test": {"load": 2}})
    loaded = load_study(study, function=life)
    assert (calls, loaded.caveats) == ([], ())
    assert [caveat.code for caveat in probed(loaded).caveats] == ["idle_driver"]
    assert calls


@pytest.mark.parametrize("name", ["duct", "lug", "inspection", "vibration", "vane"])
def test_loading_an_example_draws_no_trial(root, monkeypatch, name):
    monkeypatch.delattr(Problem, "draw")
    load_study(root / "inputs" / name)


def test_it_is_probing_that_refuses_an_impure_function():
    loaded = load_study(own_model({"load": UNIT_UNIFORM}), function=lambda load: load / load.max())
    assert "fewer trials" in refusal(probed, loaded)
