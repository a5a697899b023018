"""A study with no `format` line. Whether that matters is checked against the same study in format 2."""

import numpy as np
import pytest

import pfa
from pfa.study._missing_format import _affected, format_caveats
from tests.support import UNIT_UNIFORM, edit, own_model, probed_study

# Phi(-2.4) of these parts break on the first load, which format 1 leaves out.
OVERLOADED = {
    "units": {"stress": "MPa"},
    "risk": {"mission": 10, "risk_limit": 1e-3},
    "model": {"kind": "cyclic"},
    "drivers": {"stress_amplitude": {"distribution": "normal", "mean": 400, "sd": 50}},
    "material": {"ultimate_strength": 520, "curve": {"slope": 6, "strength": 2500, "beta0": 20}},
}
SOUND = OVERLOADED | {"material": {"curve": OVERLOADED["material"]["curve"]}}
SCALED = SOUND | {"drivers": SOUND["drivers"] | {"load_scale": {"distribution": "uniform", "low": 0.9, "high": 1}}}


def barred(study):
    return any(caveat.bars for caveat in format_caveats(study))


def sample(study):
    problem = study.problem
    units = problem.draw(1, 0, 0, 500, study.keys.simulation.inner)
    return np.nan_to_num(problem.evaluate(units).outcome.log_life).tolist(), problem.loops


def test_it_bars_met_and_asks_for_the_line():
    missing, stated = (pfa.run(OVERLOADED | own, trials=2000, evaluations=0) for own in ({}, {"format": 1}))
    (caveat,) = set(missing._view.caveats) - set(stated._view.caveats)
    assert (caveat.code, "first load" in caveat.text, "`format = 2`" in caveat.text) == ("no_format", True, True)
    assert missing.lives.equals(stated.lives)


@pytest.mark.parametrize("data", [OVERLOADED, SOUND, SCALED, SCALED | {"simulation": {"inner": 4}}, "bracket", "full"])
def test_it_bars_only_where_format_2_gives_other_lives(study, data):
    if isinstance(data, str):
        data = study("bracket", material={"uncertainty": "full"} if data == "full" else {})
        del data["format"]
    missing, second = probed_study(data), probed_study(data | {"format": 2})
    assert barred(missing) == (sample(missing) != sample(second))


def test_where_nothing_changes_a_file_gets_a_note_and_a_program_nothing(copy):
    loaded = probed_study(edit(copy("lug") / "study.toml", "format = 2", ""))
    assert [(caveat.code, caveat.bars) for caveat in format_caveats(loaded)] == [("format_alike", False)]
    assert not format_caveats(probed_study(own_model({"a": UNIT_UNIFORM | {"loop": "outer"}}), None, lambda a: a))


def test_every_option_that_can_change_lives_is_looked_for():
    loaded = probed_study(SOUND)
    assert _affected(loaded).keys() == loaded.options.differences().keys()
