"""The tail method, plain sampling at scale, and the cluster."""

import math
import pickle
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from benchmarks import exact, kernel
from benchmarks.loopback import loopback_client
from benchmarks.timing import INPUTS, command, in_turns, plain, table
from pfa.simulation._cluster import cluster
from pfa.simulation._executor import Executor
from pfa.simulation._plain import simulate
from pfa.study._probe import probed
from pfa.study._study import load_study

TAIL_TRIALS = 200_000


def _width(b: Any) -> float:
    return math.log(b.high / b.low)


def _accuracy(name: str, plain_trials: int) -> list[object]:
    problem = probed(load_study(INPUTS / name)).problem
    reference: Any = exact.tail_life(problem, 99, 10 * TAIL_TRIALS, 1e-6)
    lives: list[Any] = [exact.tail_life(problem, seed, TAIL_TRIALS, 1e-6) for seed in range(5)]
    found: list[Any] = []
    rivals = [
        lambda: found.append(plain(problem, plain_trials).b_life(1e-5)),
        lambda: found.append(exact.tail_life(problem, 1, TAIL_TRIALS, 1e-5)),
    ]
    slow, fast = np.median(in_turns(rivals, 1), axis=1)
    sampled, tail = found[-2:]
    # An interval from so few failures is itself noisy, so its width comes from the binomial and the curve's slope.
    slope = math.log(10) / math.log(tail.life / reference.life)
    plain_width = 2 * 1.96 / math.sqrt(1e-5 * plain_trials) / slope
    return [
        name,
        f"{reference.life:.4g}",
        f"{max(abs(b.life / reference.life - 1) for b in lives):.1%}",
        f"{sampled.low:.4g} to {sampled.high:.4g} ({plain_trials:.0e} trials, {slow:.0f} s)",
        f"{tail.low:.4g} to {tail.high:.4g} ({fast:.1f} s)",
        f"{slow / fast * (plain_width / _width(tail)) ** 2:,.0f}",
    ]


def tail_section() -> str:
    header = [
        "Study",
        "Life at 1e-6",
        "Worst error of 5 seeds",
        "Plain at 1e-5",
        "Tail at 1e-5",
        "Times as fast, at equal width",
    ]
    covered = [(name, case.covered(100, TAIL_TRIALS), case.covered(100, 20_000)) for name, case in exact.CASES.items()]
    return (
        f"## The tail method\n\n{TAIL_TRIALS:,} evaluations, on one core. The life at 1e-6 is from another "
        "run with ten times as "
        "many; plain sampling is the independent check, at 1e-5. Its time is scaled to the tail method's "
        "interval by the "
        "square of the widths.\n\n"
        + table(header, [_accuracy("disk", 50_000_000), _accuracy("duct", 1_000_000)])
        + "\nOf 100 seeds, those whose 95% interval at 1e-6 holds the exact life. A refusal counts as a miss.\n\n"
        + table(["Problem", f"{TAIL_TRIALS:,} evaluations", "20,000"], covered)
    )


def scale_section(scratch: Path) -> str:
    problem, trials = probed(load_study(INPUTS / "disk")).problem, 2_000_000

    def draws_only() -> None:
        random = np.random.default_rng(0)
        for law in (stats.norm(), stats.beta(1, 11), *[stats.uniform()] * 5, stats.weibull_min(23)):
            law.rvs(trials, random_state=random)

    scipy, ours, tenfold = in_turns(
        [draws_only, lambda: plain(problem, trials), lambda: plain(problem, 10 * trials)], 5
    )
    seconds, memory = command("run", INPUTS / "disk", "--trials", "1e8", "--out", scratch / "large")
    return "## Sampling at scale\n\n" + table(
        ["Measure", "Figure"],
        [
            ("The disk on one core, lives sorted", f"{trials / np.median(ours) / 1e6:.1f} million trials a second"),
            (
                "Baseline: scipy.stats drawing its eight variates, and no more",
                f"{trials / np.median(scipy) / 1e6:.1f} million",
            ),
            ("`pfa run` of the disk with 1e8 trials, on all cores", f"{seconds:.0f} s, {memory:.0f} MB at the peak"),
            ("Time at ten times the trials (disk, 2e6 to 2e7)", f"{np.median(tenfold / ours):.1f} times"),
            ("Time at ten times the history (duct, to 200,000 points)", f"{kernel.longer_histories():.1f} times"),
        ],
    )


def cluster_section() -> str:
    problem, blocks = probed(load_study(INPUTS / "duct")).problem, 40
    size, model = problem.model.block_size, problem.model
    with loopback_client(2) as client:

        def remote(of: Any, trials: int) -> None:
            with cluster(of, client) as backend:
                simulate(Executor(of, backend), 1, trials)

        rivals = [lambda: plain(problem, blocks * size, 2), lambda: remote(problem, blocks * size)]
        local_time, dask_time = np.median(in_turns(rivals, 3), axis=1)
        # Blocks that cost next to nothing show what the scheduler and the client take.
        idle = exact.CASES["A rare hot state, like the disk's coolant"].problem
        overhead = float(np.median(in_turns([lambda: remote(idle, 2000 * idle.model.block_size)], 2))) / 2000
    block = 2 * local_time / blocks
    return (
        "## A cluster\n\nThe duct on dask.distributed: two one-thread workers, the scheduler and the "
        "client, all on this machine. "
        f"A block is {size:,} trials.\n\n"
    ) + table(
        ["Measure", "Figure"],
        [
            ("A block on one core", f"{1e3 * block:.0f} ms"),
            ("Time on dask, over that on two threads", f"{dask_time / local_time:.2f}"),
            ("Sent to each worker, once", f"{len(pickle.dumps(model)) / 1e6:.1f} MB"),
            (
                "A block that does next to nothing, in a long run: sent, returned and gathered",
                f"{1e3 * overhead:.1f} ms",
            ),
            ("Estimate: cores that one client keeps busy with these blocks", f"about {block / overhead:.0f}"),
        ],
    )
