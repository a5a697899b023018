"""The closed forms against quadrature, with the parameters of the paper's table 3."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from pfa.fatigue import _energy
from tests.support import edit, lives, refusal

E, E0, S0, SC, C = 69441, 1.7e-5, 36.68, 100.049, 1e6


def test_the_monotonic_energy():
    def strain(stress):
        return stress / E + E0 * np.sinh(stress / S0)

    area = quad(lambda s: s * (1 / E + E0 / S0 * np.cosh(s / S0)), 0, 400)[0]
    assert _energy.curve_energy(400, strain(400), E, E0, S0) == approx(area, rel=1e-10)
    assert _energy.line_energy(0.12, 0.6, 348, 35) == approx(quad(lambda e: 348 + 35 * e, 0.12, 0.6)[0])


@pytest.mark.parametrize("amplitude", [1e-2, 2.4, 2.6, 100, 276])
def test_the_loop_energy(amplitude):
    # Equation 6. Straight parts of the branch cancel, so they are left out; a series keeps a small loop's digits.
    def strain(stress):
        x = stress / SC
        return (np.sinh(x) - x if x > 0.01 else x**3 / 6 + x**5 / 120) / C

    area = 2 * amplitude * strain(2 * amplitude) - 2 * quad(strain, 0, 2 * amplitude, epsabs=0)[0]
    assert _energy.loop_energy(amplitude, SC, C) == approx(area, rel=1e-8, abs=0)


@pytest.mark.parametrize(("q", "p"), [(-0.9116, 2.3105), (0, 0)])
def test_the_variable_energy_factor(q, p):
    area = quad(lambda f: 1.2 * np.exp(q * f), 0, 0.2)[0] + 0.5 + quad(lambda f: 2 * np.exp(p * (f - 1)), 0.7, 1)[0]
    assert _energy.variable_factor(1.2, q, 2, p) == approx(area, rel=1e-12)


def test_the_critical_point_ignores_settling_and_a_stray_reading():
    cycles, energy = np.arange(1.0, 1001), np.full(1000, 2.0)
    energy[:50], energy[750], energy[899:] = 3, 9, 2.2
    point = _energy.critical_point(cycles, energy, 0.05)
    assert (point.steady_energy, point.cycle, point.energy) == approx((2, 900, energy[:900].sum()))
    assert _energy.critical_point(cycles, np.full(1000, 2.0), 0.05).cycle is None
    assert "running sum" in refusal(_energy.critical_point, cycles, np.cumsum(energy), 0.05)


def test_sparse_readings_stand_for_the_cycles_between():
    cycles = np.arange(100.0, 10_001, 100)
    point = _energy.critical_point(cycles, np.where(cycles < 9000, 1.0, 0.9), 0.05)
    assert point.energy == approx(np.interp(np.arange(1, 9001), [8900, 9000], [1, 0.9]).sum())


def test_the_command_and_the_study_agree(cli, copy, study):
    folder = copy("energy")
    found = json.loads(cli("energy", folder / "al6061.toml", "--json").out)
    # An independent implementation of the paper's equations gave these.
    assert found["monotonic_energy"] == approx({"curve": 229.0356, "line": 214.785}, rel=5e-6)
    assert [row["failure"]["line"] for row in found["lives"]] == approx([12184, 7571, 5842, 4881], abs=0.5)
    pinned = {"stress_amplitude": 241, "loop_constant": C, "fracture_strain": 0.61635, "critical_ratio": 0.664}
    assert lives(study("energy"), 1, **pinned) == approx(found["lives"][0]["critical"]["curve"], rel=1e-12)
    assert "at cycle 9,000" in cli("energy", folder / "record.csv").out
    assert (folder / "record-energy.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "Did you mean 'loop_constant'" in cli("energy", edit(folder / "al6061.toml", "loop_constant", "loop_const")).err
    )
