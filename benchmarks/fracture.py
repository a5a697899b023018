"""A crack's life beside DAMOCLES's, on one core: `python -m benchmarks.fracture`. Needs `damocles==0.2.0`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np

import pfa
from benchmarks.timing import table
from pfa.fracture import _geometries, _laws
from pfa.fracture._growth import grow_block
from pfa.fracture._loads import CrackCycles, ScaledCycles

THEIR_TRIALS, OUR_TRIALS, ROUNDS = 5000, 10_000, 7  # DAMOCLES is slower a life with 1,000
THICKNESS, WIDTH, TOUGHNESS, C, M = 0.02, 0.1, 55.0, 1e-11, 3.2  # in MPa and m, as DAMOCLES has them


def _microseconds(rivals: list[tuple[Callable[[], Any], int]]) -> np.ndarray:
    """CPU time a life: a row a rival, a column a round. The first round warms them up."""
    times = np.empty((len(rivals), ROUNDS + 1))
    for column in range(ROUNDS + 1):
        for row, (rival, lives) in enumerate(rivals):
            start = time.process_time()
            rival()
            times[row, column] = 1e6 * (time.process_time() - start) / lives
    return times[:, 1:]


def _example() -> str:
    """As a user runs it: two commands, with the kernels compiled already."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, seconds = str(pfa.example("inspection", scratch).parent), []
        for arguments in (["run", folder, "--out", f"{folder}/results"], ["plan", f"{folder}/results"]) * 2:
            start = np.array([time.perf_counter(), sum(os.times()[2:4])])
            subprocess.run([sys.executable, "-m", "pfa", *arguments], check=True, capture_output=True)
            seconds.append([time.perf_counter(), sum(os.times()[2:4])] - start)
    run, plan = (f"{wall:.1f} s ({cpu:.1f} s of CPU)" for wall, cpu in seconds[2:])
    return f"The example `inspection` takes {run} to run with its report, and {plan} to plan."


def section() -> str:
    try:
        from damocles import fracture, newman_raju
    except ImportError:
        return f"## Crack growth\n\nDAMOCLES is not installed, so a life is not compared.\n\n{_example()}\n"
    rng = np.random.default_rng(1)
    size, stress = rng.lognormal(np.log(4e-4), 0.4, OUR_TRIALS), rng.normal(350, 25, OUR_TRIALS)
    corner, paris, cycle = _geometries.corner(THICKNESS, WIDTH), _laws.paris(C, M), CrackCycles(1, 0)

    def theirs(tip: str) -> Any:
        body = newman_raju.NewmanRajuCornerCrack(THICKNESS, WIDTH, tip=tip)
        grown = fracture.grow(size[:THEIR_TRIALS], stress[:THEIR_TRIALS], body, fracture.ParisLaw(C, M), TOUGHNESS)
        return grown.cycles_to_failure

    def ours(
        law: _laws.GrowthLaw = paris, block: CrackCycles = cycle, trials: int = OUR_TRIALS, paths: bool = False
    ) -> Any:
        loads = [ScaledCycles(block, stress[:trials])]
        return grow_block(size[:trials], corner, law, loads, toughness=TOUGHNESS, paths=paths).log_life

    apart = np.abs(np.exp(ours()[:THEIR_TRIALS]) / theirs("max") - 1).max()
    mean, amplitude = rng.normal(0.45, 0.08, 5000), rng.rayleigh(0.1, 5000)
    history = CrackCycles(mean + amplitude, mean - amplitude)
    nasgro = _laws.nasgro(C, M, 0.5, 0.5, 3.0, 3.81e-5)
    slopes = _laws.paris(C, rng.normal(M, 0.1, 1000))
    rivals: dict[str, tuple[Callable[[], Any], int]] = {
        "DAMOCLES, K at both tips": (partial(theirs, "max"), THEIR_TRIALS),
        "DAMOCLES, K at the depth alone (its default)": (partial(theirs, "depth"), THEIR_TRIALS),
        "pfa": (ours, OUR_TRIALS),
        "pfa, keeping the paths": (partial(ours, paths=True), OUR_TRIALS),
        "pfa, NASGRO": (partial(ours, nasgro), OUR_TRIALS),
        "pfa, 5,000 counted cycles": (partial(ours, paris, history), OUR_TRIALS),
        "pfa, 5,000 counted cycles, an m for each trial": (partial(ours, slopes, history, 1000), 1000),
        "pfa, 5,000 counted cycles, NASGRO": (partial(ours, nasgro, history, 100), 100),
    }
    times = _microseconds(list(rivals.values()))
    both, depth = np.median(times[:2] / times[2], axis=1)
    rows = [(name, f"{np.median(row):.1f}") for name, row in zip(rivals, times, strict=True)]
    return (
        "## Crack growth\n\nNewman and Raju's corner crack, grown to its toughness by Paris's law under constant "
        f"amplitude unless stated. pfa is {both:.0f} times as fast as DAMOCLES {metadata.version('damocles')} with K "
        f"at both tips, and {depth:.0f} times with K at the depth alone. DAMOCLES holds the crack's shape and pfa lets "
        f"it change; their lives differ by {apart:.1%} at most.\n\n"
        + table(["", "CPU microseconds a life"], rows)
        + f"\n{_example()}\n"
    )


if __name__ == "__main__":
    print(section())
