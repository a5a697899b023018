"""Steady stresses that are not in line with the cycled one, against von Mises's stress of the added tensors."""

import numpy as np
import pytest

import pfa
from pfa.mesh._signed import signed_size, steady_size, von_mises
from tests.mesh.boxes import box, study, write
from tests.support import lives, probed_study, refusal

XX, YY, ZZ, XY = np.eye(6)[:4]


def uniform(tmp_path, **tensors):
    points, cells, kind = box("Hexahedron", (1, 1, 1))
    return write(tmp_path / "a.vtu", points, cells, kind, **{n: np.array([each] * 8) for n, each in tensors.items()})


def held(tmp_path, cycled, *steady, low=0):
    file = uniform(tmp_path, S=cycled, **{f"S{i}": each for i, each in enumerate(steady)})
    loading = [{"case": "S", "spectrum": {"max": [1], "min": [low], "count": [1]}}]
    mesh = {"steady": [{"case": f"S{i}"} for i in range(len(steady))]}
    return study(file, mesh, {"ultimate_strength": 800}, loading=loading, rule="goodman")


def test_a_tensile_mean_is_never_understated():
    cycled, steady = np.random.default_rng(0).standard_normal((2, 5000, 6)) * [3, 1, 1, 0.5, 0.5, 0.5]
    cycled *= 3 * np.sign(signed_size(cycled))[:, None]
    mean, outweighs = von_mises(cycled) + steady_size(steady, [cycled]), von_mises(cycled) > von_mises(steady)
    assert (mean >= von_mises(cycled + steady) - 1e-9)[outweighs].all()
    cycled = cycled[signed_size(-cycled) < 0]  # near pure shear, either sense counts as tension
    assert steady_size(-0.3 * cycled, [cycled]) == pytest.approx(-0.3 * von_mises(cycled), abs=1e-5)


@pytest.mark.parametrize(
    ("cycled", "steady"),
    [(270 * XX, -100 * YY), (170 * XY, -100 * ZZ), (250 * XX, 100 * XY - 60 * XX), (130 * XX, 300 * XX - 360 * YY)],
)
def test_compression_across_the_cycles_earns_no_credit(tmp_path, cycled, steady):
    given = held(tmp_path, cycled, steady)
    peak, found = von_mises(cycled + steady), lives(given, 4)
    assert probed_study(given).checks.findings.summary()["peak_stress"] == pytest.approx(peak)
    keys = {"case": "S", "steady": ["S0"], "slope": 6, "strength": 1800, "ultimate_strength": 800}
    assert pfa.fatigue.damage_map(tmp_path / "a.vtu", [0, 1], **keys).table["peak_stress"][0] == pytest.approx(peak)
    size = von_mises(cycled)
    in_line = held(tmp_path, size * XX, (von_mises(cycled / 2 + steady) - size / 2) * XX)
    assert (found <= lives(in_line, 4)).all()


@pytest.mark.parametrize(
    ("cycled", "steady"),
    [(100 * XX, [500 * XX, -500 * YY]), (-700 * XX, [250 * XY]), (50 * XX, [400 * XY - 690 * XX])],
)
def test_tensors_that_add_up_past_the_ultimate_strength_break_the_part(tmp_path, cycled, steady):
    assert max(von_mises(cycled + sum(steady)), von_mises(sum(steady))) > 800
    assert lives(held(tmp_path, cycled, *steady), 4).max() <= 1


def test_a_negative_scale_cannot_turn_a_steady_shear_into_a_credit(tmp_path):
    given = held(tmp_path, 200 * XX, 100 * XY)
    given["model"]["mesh"]["steady"][0]["scale"] = "twist"
    given["drivers"]["twist"] = {"distribution": "uniform", "low": -1, "high": 1, "loop": "varies"}
    assert "twist" in str(refusal(lives, given))
