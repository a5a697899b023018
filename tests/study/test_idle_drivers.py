"""A driver that can change nothing is warned of, in any model."""

import numpy as np
import pytest

from tests.support import UNIT_NORMAL, UNIT_UNIFORM, edit, own_model, probed_study


def idle(*arguments, **keywords):
    return [text.split("'")[1] for text in probed_study(*arguments, **keywords).warnings if "does nothing" in text]


@pytest.mark.parametrize("y", [UNIT_NORMAL, 0.0, 4.0])
def test_in_a_users_model(y):
    assert idle(own_model({"x": UNIT_UNIFORM, "y": y}), function=lambda x, y: x + 0 * y) == ["y"]
    assert idle(own_model({"x": UNIT_UNIFORM, "y": y}), function=lambda x, y: x + y**2) == []


def test_one_that_acts_rarely_or_under_a_duty_is_not_idle():
    drivers = {"x": UNIT_NORMAL, "y": UNIT_UNIFORM}
    assert idle(own_model(drivers), function=lambda x, y: np.where(x > 5, y, 9)) == []
    data = own_model(drivers | {"x": UNIT_UNIFORM}, duties={"hot": {"x": 3}})
    assert idle(data, function=lambda x, y: np.where(x > 2, y, x)) == []


def test_walkers_exponent_under_swt(copy):
    folder = copy("vane")
    assert idle(folder) == []
    edit(folder / "vane.dat", "\nTIME", "\nMNMD\nSWT\nTIME")
    assert idle(folder) == ["walker_exponent"]


def test_the_scale_of_a_kind_of_load_that_the_duct_lacks_and_its_other_wall(study):
    data = study("duct", histories={"duration": 0.02, "points": 400})
    data["loads"] = [load for load in data["loads"] if load["kind"] == "sinusoid"]
    assert idle(data, {"weld_concentration_inner": UNIT_UNIFORM}) == ["weld_concentration_inner", "narrow_band_scale"]
