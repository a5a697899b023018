"""Whether a driver is unknown or varies: its words, and a mixture's default."""

import numpy as np
import pytest

from pfa.study._study import load_study
from tests.support import UNIT_UNIFORM, own_model, refusal

MIXTURE = {"distribution": "mixture", "weight": 0.3, "first": 500, "second": 200}


def cyclic(study_format=2, **drivers):
    material = {"curve": {"slope": 6, "strength": 1500, "beta0": 20}}
    study = {"format": study_format, "units": {"stress": "MPa"}, "model": {"kind": "cyclic"}, "material": material}
    return load_study(study | {"drivers": {"stress_amplitude": 100} | drivers}).problem


def own(driver, **tables):
    return load_study(own_model({"x": driver}, **tables), function=lambda x: x)


@pytest.mark.parametrize("driver", [UNIT_UNIFORM, MIXTURE])
def test_the_words(driver):
    words = ["unknown", "epistemic", "outer", "varies", "aleatory", "inner"]
    assert [own(driver | {"loop": word}).problem.loops["x"][0] for word in words] == [True] * 3 + [False] * 3
    assert '"unknown" for one value in the whole fleet' in refusal(own, driver | {"loop": "fleet"})


def test_a_mixture_follows_its_drivers_table_but_in_format_1_and_for_the_disks_coolant(study):
    assert cyclic(stress_amplitude=MIXTURE).loops["stress_amplitude"] == (False,)
    assert cyclic(load_scale=MIXTURE).loops["load_scale"] == (True,)
    assert cyclic(1, stress_amplitude=MIXTURE).loops["stress_amplitude"] == (True,)
    assert load_study(study("disk")).problem.loops["coolant_deviation"] == (True, False, False)


def test_where_the_table_has_no_default_the_study_must_say():
    assert own(MIXTURE, format=2).unsaid == ("x",)
    assert own(MIXTURE | {"loop": "varies"}, format=2).unsaid == own(MIXTURE, format=1).unsaid == ()


def test_the_pooled_lives_are_those_of_an_unknown_choice():
    """Which is how a mixture with no loop was drawn when such studies were released."""
    problems = (cyclic(stress_amplitude=MIXTURE | loop) for loop in ({}, {"loop": "unknown"}))
    assert np.array_equal(*(each.evaluate(each.draw(1, 0, 0, 20, 10)).outcome.log_life for each in problems))
