"""A trial on a long history against pyLife, and the lug. `python -m benchmarks.part` prints it."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from pylife.materiallaws import WoehlerCurve
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy import signal

from benchmarks.timing import INPUTS, command, in_turns, table
from pfa._types import Array
from pfa.simulation._problem import Problem
from pfa.study._probe import probed
from pfa.study._study import load_study

POINTS, TRIALS, THEIR_TRIALS, ULTIMATE, KNEE, SECOND = 100_000, 20_000, 8, 900.0, 2e6, 11.0


def history(points: int = POINTS) -> Array:
    """Broad-band noise on a wandering mean, which starts and ends at its highest point, so that every cycle closes."""
    noise = np.random.default_rng(1).standard_normal((2, points))
    values = 50 + 25 * signal.lfilter([1], [1, -0.6], noise[0]) + signal.lfilter([1], [1, -0.999], noise[1])
    values[[0, -1]] = values.max() + 1
    return values


def problem_of(values: Array) -> Problem:
    curve = {"slope": [5, 7], "strength": 130, "strength_at": KNEE, "knee_cycles": KNEE, "second_slope": SECOND}
    study = {
        "format": 2,
        "units": {"stress": "MPa"},
        "model": {"kind": "part", "life_unit": "passes", "loading": [{"history": values}]},
        "drivers": {"load_scale": {"distribution": "lognormal", "median": 1.5, "log_sd": 0.1}},
        "material": {"ultimate_strength": ULTIMATE, "curve": curve | {"beta0": 20}},
    }
    return probed(load_study(study)).problem


def pylife_life(values: Array, scale: float, slope: float, scatter: float) -> float:
    """pyLife's counter and curve. Goodman's rule is in NumPy, which is far quicker than pyLife's own."""
    detector = FourPointDetector(recorder=LoopValueRecorder()).process(scale * values)
    left = detector.residuals  # the highest point, the lowest, and the highest again
    first, second = np.r_[detector.recorder.values_from, left.max()], np.r_[detector.recorder.values_to, left.min()]
    amplitude = np.abs(first - second) / 2 / (1 - np.maximum(first + second, 0) / 2 / ULTIMATE)
    curve = WoehlerCurve(pd.Series({"k_1": slope, "k_2": SECOND, "ND": KNEE, "SD": 130 * scatter}))
    return 1 / np.sum(1 / np.asarray(curve.cycles(amplitude)))


def section(scratch: Path) -> str:
    values = history()
    problem = problem_of(values)
    units = problem.draw(1, 0, 0, TRIALS)
    found = problem.evaluate(units)
    drawn = np.array([found.values[name] for name in ("load_scale", "curve_slope", "material_scatter")]).T

    def theirs(count: int = THEIR_TRIALS) -> Array:
        return np.array([pylife_life(values, *trial) for trial in drawn[:count]])

    error = np.abs(np.exp(found.outcome.log_life[:100]) / theirs(100) - 1).max()
    times = in_turns([theirs, lambda: problem.evaluate(units), lambda: problem_of(values).evaluate(units)], 5)
    each = times / np.array([THEIR_TRIALS, TRIALS, TRIALS])[:, None]
    names = ("pyLife", "pfa", f"pfa, with reading, counting and condensing spread over {TRIALS:,} trials")
    rows = [
        [n, f"{1e6 * np.median(t):,.1f}", f"{np.median(each[0] / t):,.0f}"] for n, t in zip(names, each, strict=True)
    ]
    lug = np.median([command("run", INPUTS / "lug", "--out", scratch / f"lug{i}")[0] for i in range(3)])
    return (
        f"## A part under a long history\n\nA history of {POINTS:,} points, with Goodman's rule and a knee, on one "
        "core. The load's scale, the slope and the strength differ in each trial. pyLife counts and sums for each; "
        f"pfa counts once. Over 100 trials their lives differ by {error:.3%} at most.\n\n"
        + table(["", "Microseconds a trial", "Times as fast"], rows)
        + f"\n`pfa run` on the example `lug` takes {lug:.1f} s, with its report.\n"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(section(Path(folder)))
