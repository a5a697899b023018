"""The high-cycle kernel beside NumPy and pyLife, and stage by stage beside the processor's limits."""

import tomllib
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

from benchmarks.timing import INPUTS, in_turns, plain, table
from pfa._types import Array
from pfa.fatigue import _high_cycle as stages
from pfa.fatigue._simd import load, splat, store
from pfa.models._duct import LOAD_KINDS
from pfa.study._study import Study, load_study
from pfa.study.models._tube_loads import read_loads

BASELINE_TRIALS, OUR_TRIALS, ROUNDS = 400, 8192, 25


def baseline(study: Study) -> Callable[[], Array]:
    """What a user would write. Sampling and the trials' small stress matrices are left out, in its favour."""
    problem, keys = study.problem, study.keys
    model: Any = problem.model
    loads, _ = read_loads(study.document, keys.histories, keys.loads, LOAD_KINDS, "lbf", 1.0, [])
    histories = np.array([history for *_, history in loads])
    drawn: Any = problem.evaluate(problem.draw(1, 0, 0, BASELINE_TRIALS))
    stress, rule = model.stress(drawn.values, "outer"), model.weld.rule
    static = np.array(np.broadcast_arrays(stress.axial[0], stress.hoop[0], stress.radial, stress.shear[0])).T
    matrices = np.zeros((BASELINE_TRIALS, 4, len(loads)))
    for i, (kind, forces, _) in enumerate(loads):
        for row, weights in ((0, stress.axial), (1, stress.hoop)):
            matrices[:, row, i] = sum(w * forces[f] for w, f in zip(weights[1 + kind :: 2], (3, 2, 0), strict=False))
        matrices[:, 3, i] = stress.shear[1 + kind] * model.elbow.shear_stress(np.array(forces), "outer")
    slope, strength = drawn.curves.slope[0], np.exp(drawn.curves.log_strength[0])

    def lives() -> Array:
        damage = np.empty(BASELINE_TRIALS)
        for trial in range(BASELINE_TRIALS):
            a, h, r, s = matrices[trial] @ histories + static[trial, :, None]
            mises = np.sign(a) * np.sqrt(((a - h) ** 2 + (h - r) ** 2 + (r - a) ** 2) / 2 + 3 * s**2)
            top = mises.argmax()
            closed = np.concatenate([mises[top:], mises[: top + 1]])
            cycles = FourPointDetector(recorder=LoopValueRecorder()).process(closed).recorder
            largest = (closed[0] - closed.min()) / 2
            mean = min(closed[0] - largest, max(rule.yield_strength - largest, 0))
            amplitudes = np.append(np.abs(cycles.values_from - cycles.values_to) / 2, largest)
            damage[trial] = np.sum((amplitudes / (1 - mean / rule.ultimate_strength) / strength[trial]) ** slope[trial])
        return drawn.values["damage_accuracy"] * model.weld.period / damage

    np.testing.assert_allclose(lives(), np.exp(drawn.outcome.log_life), rtol=1e-9)
    return lives


@numba.njit(error_model="numpy")
def _repeat(stage: int, tiles: Array, points: int, rows: Any, c: Array, space: Any, saved: Array, curve: Array) -> int:
    """Run the stages up to `stage` for each trial; the differences between these runs are the stages' times."""
    buffer, turns, state, work, indices, _ = space
    count = 0
    for first in range(0, len(c), len(turns)):
        for t in range(len(tiles) if stage == 0 else 0):
            for j in range(len(turns)):
                stages.squared_stress(tiles[t], rows, c[first + j], buffer)
        if stage:
            stages._find_turns(tiles, points, rows, c[first : first + len(turns)], buffer, turns, state)
        for j in range(len(turns) if stage > 1 else 0):
            stages.signed_roots(turns[j], state[0, j])
            if stage > 2:
                count, least, greatest = stages.count_ranges(turns[j], state[0, j], work, indices)
                if stage > 3:
                    saved[0] += stages.log2_damage(work, count, greatest - least, 0.0, curve[0], curve[1])
    return count


@numba.njit
def _multiply_adds(values: Array, count: int) -> None:
    x, y, z, k = load(values, 0), load(values, 16), load(values, 32), splat(values[48])
    for _ in range(count // 48):
        x, y, z = x * k + k, y * k + k, z * k + k
    store(values, 0, x + y + z)


def _stages(study: Study) -> str:
    problem, trials = study.problem, 256
    model: Any = problem.model
    basis, units = model.weld.bases["outer"], problem.draw(1, 0, 0, trials)
    c = basis.coefficients(model.stress(problem.evaluate(units).values, "outer"), trials)
    space, curve = stages.workspace(basis.points, trials), np.array([[4.7], [20.0]])

    def upto(stage: int) -> Callable[[], int]:
        return lambda: _repeat(stage, basis.tiles, basis.points, basis.rows, c, space, np.zeros(1), curve)

    rivals = [*map(upto, range(5)), lambda: _multiply_adds(np.zeros(64), 48 * 10**6)]
    *cumulative, peak = in_turns(rivals, 100)
    # Differences within a round, since the machine's speed changes between rounds.
    times = np.median(np.diff(cumulative, axis=0, prepend=0), axis=1) / trials * 1e6
    each = np.median(peak) / 48
    cycles, turns = upto(4)(), int(space[2][0].mean())
    products = basis.points * (2 * basis.rows[0] + basis.rows[1] + basis.rows[2] + 3)
    # A vector instruction on the multiplier's two ports costs what a multiply-add does.
    work = [
        ("Stresses and von Mises", f"{products:,} multiply-adds", products),
        ("Turning points", f"{basis.points:,} points, each compared and shuffled", 2 * basis.points),
        ("Square roots", f"{turns:,} roots, on the divider", None),
        ("Counting", f"{cycles:,} cycles; about two passes of 5 vector operations a turning point", 10 * turns),
        ("Logarithms and powers", f"{cycles:,} of each, 24 multiply-adds a pair", 24 * cycles),
    ]
    rows = [
        (name, text, f"{time:.1f}", f"{count * each:.1f}" if count else "-")
        for (name, text, count), time in zip(work, times, strict=True)
    ]
    return (
        f"The median of 100 rounds. One core's peak, measured in the same rounds, is {1 / each / 1e3:.1f} "
        "billion multiply-adds a "
        "second; the floor is the stage's vector operations at that rate, with no loads, stores or bookkeeping.\n\n"
    ) + table(["Stage", "Work a trial", "Measured (µs)", "Floor (µs)"], rows)


def section() -> str:
    study = load_study(INPUTS / "duct")
    ours = [lambda workers=workers: plain(study.problem, OUR_TRIALS, workers) for workers in (1, 2)]
    times = in_turns([baseline(study), *ours], ROUNDS) * 1e6 / [[BASELINE_TRIALS], [OUR_TRIALS], [OUR_TRIALS]]
    names = ("NumPy and pyLife, one core", "pfa, one core", "pfa, two cores")
    rows = [
        (name, f"{np.median(row):.1f}", f"{row.min():.1f}", f"{np.median(times[0] / row):.1f}")
        for name, row in zip(names, times, strict=True)
    ]
    return (
        "## The high-cycle kernel\n\nThe duct example: 14 loads and 20,000 points, every trial in full, "
        "with pfa's sampling "
        "included. The baseline is a NumPy matrix product, NumPy von Mises, pyLife's FourPointDetector and "
        "NumPy damage; "
        f"its lives are checked to equal ours to 1e-9. {ROUNDS} rounds.\n\n"
        + table(["", "Median (µs a trial)", "Best", "Times the baseline"], rows)
        + f"\nTwo cores are {np.median(times[1] / times[2]):.2f} times as fast as one.\n\n"
        + _stages(study)
    )


def longer_histories() -> float:
    """The time with ten times the points, over the time with the example's."""
    data = tomllib.loads((INPUTS / "duct/study.toml").read_text())
    data["material"]["data"] = str(INPUTS / "duct/sn.csv")
    longer = data | {"histories": data["histories"] | {"duration": 10.0, "points": 200_000}}
    short, long = in_turns([partial(plain, load_study(each).problem, 2048) for each in (data, longer)], 7)
    return float(np.median(long / short))
