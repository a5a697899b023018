"""The tuned kernel against the same calculation in plain NumPy."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pfa.fatigue._high_cycle import TILE, Basis, Rule, Stress, damage
from tests.support import repeating_ranges

PLASTIC = Rule(0.0, 60.0, 400.0, np.empty((2, 0)))
NEUBER = Rule(0.5, 0.0, 400.0, np.array([[0.5, 4.0, 30.0], [0.01, 0.05, 0.2]]))


def reference(rows, stress, trial, slope, log_strength, rule, compliance):
    def component(weights, basis):
        return weights[0, trial] + weights[1:, trial] @ basis

    axial, hoop = component(stress.axial, np.vstack(rows[:2])), component(stress.hoop, rows[0])
    shear, radial = component(stress.shear, rows[2]), stress.radial[trial]
    mises = np.sqrt(((axial - hoop) ** 2 + (hoop - radial) ** 2 + (radial - axial) ** 2) / 2 + 3 * shear**2)
    history = np.where(axial < 0, -mises, mises)
    amplitude, mean = np.ptp(history) / 2, (history.max() + history.min()) / 2
    if rule.neuber.size:
        product = compliance * (amplitude + abs(mean)) ** 2
        if product > rule.neuber[0, 0]:
            mean = np.inf if product > rule.neuber[0, -1] else product / np.interp(product, *rule.neuber) - amplitude
    elif amplitude > rule.yield_strength:
        mean = 0.0
    elif amplitude + mean > rule.yield_strength:
        mean = rule.yield_strength - amplitude
    if mean >= rule.ultimate_strength:
        return 1.0
    ranges = repeating_ranges(history)
    levels = ranges[ranges > rule.noise_filter] / 2 / (1 - mean / rule.ultimate_strength)
    m, strength = slope[:, trial], np.exp(log_strength[:, trial])
    # Each region takes the stresses down to where its line meets the next.
    knees = [np.exp(np.diff(m * np.log(strength))[i] / np.diff(m)[i]) for i in range(len(m) - 1)]
    region = sum((levels < knee).astype(int) for knee in knees)
    return np.sum((levels / strength[region]) ** m[region])


def compare(make, points, rule=PLASTIC, shape=(4, 2, 2), regions=1, trials=19):
    random = np.random.default_rng(points)
    rows = [np.array([make(random, points) for _ in range(count)]).reshape(count, points) for count in shape]

    def weights(count):
        return np.vstack([random.uniform(-30, 90, trials), random.uniform(-3, 3, (count, trials))])

    stress = Stress(weights(shape[0] + shape[1]), weights(shape[0]), weights(shape[2]), random.normal(size=trials))
    slope = random.uniform(2, 6, trials) + 5 * np.arange(regions)[:, None]
    log_strength = np.log([[8.0], [8.0], [3.0]][:regions]) + 15 / slope
    log_strength[2:] = np.log(3.0) + slope[1] * (log_strength[1:2] - np.log(3.0)) / slope[2:] if regions > 2 else 0
    found = damage(Basis.of(*rows), stress, slope, log_strength, rule, 1e-3)
    expected = [reference(rows, stress, trial, slope, log_strength, rule, 1e-3) for trial in range(trials)]
    np.testing.assert_allclose(np.exp(found.log_damage), expected, rtol=1e-9)


def noise(random, points):
    return random.normal(size=points)


SHAPES = {
    "noise": noise,
    "walk": lambda random, n: np.cumsum(random.normal(size=n)) / 10,
    "plateaus": lambda random, n: np.repeat(random.integers(-1, 2, n), 3)[:n].astype(float),
    "swell": lambda random, n: (-1.0) ** np.arange(n) * np.abs(np.linspace(-1, 1, n)),
    "equal peaks": lambda random, n: (-1.0) ** np.arange(n),
    "ramp": lambda random, n: np.linspace(0, 1, n),
    "constant": lambda random, n: np.ones(n),
    "zero": lambda random, n: np.zeros(n),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("points", [2, 3, 64, 65, 129, TILE, TILE + 1, TILE + 2, 2 * TILE, 3001])
def test_any_history_of_any_length(shape, points):
    compare(SHAPES[shape], points)


@pytest.mark.parametrize("regions", [1, 2, 3])
@pytest.mark.parametrize(("rule", "shape"), [(PLASTIC, (4, 2, 2)), (NEUBER, (0, 6, 6))])
def test_regions_and_mean_stress_rules(regions, rule, shape):
    compare(noise, 20_000, rule, shape, regions, trials=7)


def test_a_processor_without_avx2(root, tmp_path):
    script = "from tests.fatigue.test_high_cycle import *; compare(noise, 3001)"
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "PFA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], cwd=root, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Compiling the kernels") == 1
