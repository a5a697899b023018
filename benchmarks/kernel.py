"""The high-cycle kernel beside NumPy and pyLife, and stage by stage. `python -m benchmarks.kernel` prints it."""

import time
import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numba
import numpy as np
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from threadpoolctl import threadpool_limits

from benchmarks.timing import INPUTS, in_turns, plain, table
from pfa._types import Array
from pfa.fatigue import _high_cycle as stages
from pfa.fatigue._simd import lanes, load, splat, store
from pfa.models._tube import HISTORY_SAMPLE
from pfa.simulation._distributions import Fixed
from pfa.simulation._problem import Problem
from pfa.study._probe import probed
from pfa.study._study import load_study

BASELINE_TRIALS, OUR_TRIALS, ROUNDS = 400, 8192, 25


def _first_sample(problem: Problem) -> Problem:
    model: Any = problem.model
    luck = (model.weld.ranked.index(0) + 0.5) / model.weld.samples
    return replace(problem, drivers={**problem.drivers, HISTORY_SAMPLE: Fixed(luck)})


def _in_double(problem: Problem) -> Problem:
    """As a classic program or a study of format 1 runs."""
    model: Any = problem.model
    bases = {wall: replace(basis, singles=None) for wall, basis in model.weld.bases.items()}
    return replace(problem, model=replace(model, weld=replace(model.weld, bases=bases, ranked=())))


def baseline(problem: Problem) -> Callable[[], Array]:
    """As lean as gives the same lives. Sampling and the trials' small stress matrices are left out, in its favour."""
    problem = _first_sample(problem)
    model: Any = problem.model
    drawn: Any = problem.evaluate(problem.draw(1, 0, 0, BASELINE_TRIALS))
    basis, rule = model.weld.bases["outer"], model.weld.rule
    (both, axial, shear), c = basis.rows, basis.coefficients(model.stress(drawn.values, "outer"), BASELINE_TRIALS)
    # The 14 loads are summed beforehand into 7 rows; a row of ones brings in the static stress.
    rows = basis.tiles.swapaxes(0, 1).reshape(sum(basis.rows), -1)[:, : basis.points]
    histories, matrices = np.vstack([np.ones(basis.points), rows]), np.zeros((BASELINE_TRIALS, 3, 1 + len(rows)))
    matrices[:, :, 0] = c[:, 1:4]
    matrices[:, :2, 1 : 1 + both] = c[:, 4 : 4 + 2 * both].reshape(-1, both, 2).swapaxes(1, 2)
    matrices[:, 0, 1 + both : 1 + both + axial], matrices[:, 2, -shear:] = c[:, 4 + 2 * both : -shear], c[:, -shear:]
    # These three rows' squares add up to x^2 + y^2 - xy + 3 z^2, and the first has the sign of x.
    matrices[:, 0], matrices[:, 1] = matrices[:, 0] - matrices[:, 1] / 2, matrices[:, 1] * np.sqrt(0.75)
    slope, strength = drawn.curves.slope[0], np.exp(drawn.curves.log_strength[0])
    stress, mises = np.empty((3, basis.points)), np.empty(basis.points)

    def lives() -> Array:
        damage = np.empty(BASELINE_TRIALS)
        for trial in range(BASELINE_TRIALS):
            np.matmul(matrices[trial], histories, out=stress)
            np.copysign(np.sqrt(np.einsum("ij,ij->j", stress, stress, out=mises), out=mises), stress[0], out=mises)
            top = mises.argmax()
            closed = np.concatenate([mises[top:], mises[: top + 1]])
            cycles = FourPointDetector(recorder=LoopValueRecorder()).process(closed).recorder
            largest, m = (closed[0] - closed.min()) / 2, slope[trial]
            mean = min(closed[0] - largest, max(rule.yield_strength - largest, 0))
            powers = np.sum(np.abs(cycles.values_from - cycles.values_to) ** m) + (2 * largest) ** m
            damage[trial] = powers / (2 * (1 - mean / rule.ultimate_strength) * strength[trial]) ** m
        return drawn.values["damage_accuracy"] * model.weld.period / damage

    np.testing.assert_allclose(lives(), np.exp(drawn.outcome.log_life), rtol=1e-5)
    return lives


@numba.njit(error_model="numpy")
def _repeat(stage: int, tiles: Array, points: int, rows: Any, c: Array, space: Any, curve: Array) -> tuple[int, float]:
    """Run the stages up to `stage` for each trial; the differences between these runs are the stages' times."""
    turns, state, work, left_over, indices = space
    count, total = 0, 0.0
    for first in range(0, len(c), len(turns)):
        stages.find_turns(tiles, points, rows, c[first : first + len(turns)], turns, state)
        for j in range(len(turns) if stage else 0):
            stages.take_roots(turns[j], state[0, j])
            if stage > 1:
                count, least, greatest = stages.count_ranges(turns[j], state[0, j], work, left_over, indices)
                if stage > 2:
                    total += stages.log2_damage(work, count, greatest - least, 0.0, curve[0], curve[1])
    return count, total


@numba.njit
def _multiply_adds(values: Array, count: int) -> None:
    x, y, z, k = load(values, 0), load(values, 64), load(values, 128), splat(values[192])
    for _ in range(count // (3 * lanes(values))):
        x, y, z = x * k + k, y * k + k, z * k + k
    store(values, 0, x + y + z)


def _stages(problem: Problem) -> str:
    trials = 10 * stages.GROUP
    model: Any = problem.model
    basis, values = model.weld.bases["outer"], problem.evaluate(problem.draw(1, 0, 0, trials)).values
    c = basis.departures(basis.coefficients(model.stress(values, "outer"), trials), np.zeros(trials, int)).coefficients
    space, curve = stages.workspace(basis.points, trials, np.float32), np.array([[4.3], [0.0]])
    upto = [partial(_repeat, n, basis.singles.tiles[0], basis.points, basis.rows, c, space, curve) for n in range(4)]
    rivals = [*upto, lambda: _multiply_adds(np.zeros(256, np.float32), 96 * 10**6)]
    *cumulative, peak = in_turns(rivals, 100, time.process_time)
    # Differences within a round, since the machine's speed changes between rounds.
    times = np.median(np.diff(cumulative, axis=0, prepend=0), axis=1) / trials * 1e6
    each, cycles, turns = np.median(peak) / 96, upto[3]()[0], int(space[1][0].mean())
    products = basis.points * (basis.rows[0] + sum(basis.rows) + 3)
    # A vector instruction on the multiplier's two ports costs what a multiply-add does.
    work = [
        (
            "Von Mises and turning points",
            f"{products:,} multiply-adds; 3 more operations a point",
            products + 3 * basis.points,
        ),
        ("Square roots", f"{turns:,} roots and quotients, on the divider", None),
        ("Counting", f"{cycles:,} cycles; about two passes of 7 vector operations a turning point", 14 * turns),
        ("Logarithms and powers", f"{cycles:,} of each, 18 multiply-adds a pair", 18 * cycles),
    ]
    rows = [
        (name, text, f"{taken:.1f}", f"{count * each:.1f}" if count else "-")
        for (name, text, count), taken in zip(work, times, strict=True)
    ]
    return (
        f"The median of 100 rounds. One core's peak, measured in the same rounds, is {1 / each / 1e3:.0f} billion "
        "single-precision multiply-adds a second; the floor is the stage's vector operations at that rate, with no "
        "loads, stores or bookkeeping.\n\n"
    ) + table(["Stage", "Work a trial", "Measured (µs)", "Floor (µs)"], rows)


def section() -> str:
    problem = probed(load_study(INPUTS / "duct")).problem
    ours = [partial(plain, each, OUR_TRIALS) for each in (problem, _in_double(problem))]
    with threadpool_limits(1):
        times = in_turns([baseline(problem), *ours], ROUNDS, time.process_time)
    times *= 1e6 / np.array([[BASELINE_TRIALS], [OUR_TRIALS], [OUR_TRIALS]])
    one, two = in_turns([partial(plain, problem, 4 * OUR_TRIALS, workers) for workers in (1, 2)], 7)
    names = ("NumPy and pyLife", "pfa", "pfa in double precision: format 1 and the classic programs")
    rows = [
        (name, f"{np.median(row):.1f}", f"{row.min():.1f}", f"{np.median(times[0] / row):.1f}")
        for name, row in zip(names, times, strict=True)
    ]
    return (
        "## The high-cycle kernel\n\nThe duct example: 14 loads and 20,000 points, every trial in full, with pfa's "
        "sampling included. The baseline sums the loads that share a scale beforehand, and keeps to one sample of "
        "them. A trial is one matrix product for three stress rows, a signed root of their squares, pyLife's "
        f"FourPointDetector and one power. Its lives are checked to equal ours to 1e-5. Processor time on one core, "
        f"{ROUNDS} rounds.\n\n"
        + table(["", "Median (µs a trial)", "Best", "Times the baseline"], rows)
        + f"\nTwo cores are {np.median(one / two):.2f} times as fast as one.\n\n"
        + _stages(problem)
    )


def longer_histories() -> float:
    """The time with ten times the points, over the time with the example's."""
    data = tomllib.loads((INPUTS / "duct/study.toml").read_text())
    data["material"]["data"] = str(INPUTS / "duct/sn.csv")
    longer = data | {"histories": data["histories"] | {"duration": 10.0, "points": 200_000}}
    short, long = in_turns([partial(plain, probed(load_study(each)).problem, 2048) for each in (data, longer)], 7)
    return float(np.median(long / short))


if __name__ == "__main__":
    print(section())
