"""Timing on a shared machine, whose speed drifts: rivals take turns, and ratios are taken round by round."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pfa._types import Array
from pfa.simulation._executor import Executor, threads
from pfa.simulation._plain import PlainSample, simulate
from pfa.simulation._problem import Problem

INPUTS = Path(__file__).parent.parent / "inputs"


def in_turns(rivals: Sequence[Callable[[], Any]], rounds: int, clock: Callable[[], float] = time.perf_counter) -> Array:
    """Seconds: a row a rival, a column a round. A first round, which warms them up, is dropped."""
    times = np.empty((len(rivals), rounds + 1))
    for column in range(rounds + 1):
        for row, rival in enumerate(rivals):
            start = clock()
            rival()
            times[row, column] = clock() - start
    return times[:, 1:]


def plain(problem: Problem, trials: int, workers: int = 1) -> PlainSample:
    with threads(problem, workers) as backend:
        return simulate(Executor(problem, backend), 1, trials)


def command(*arguments: object, one_core: bool = False, **environment: str) -> tuple[float, float]:
    """Run `pfa` as a user would: its seconds, and its peak memory in MB."""
    pin = (lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})) if one_core else None
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    line = [sys.executable, "-m", "pfa", *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(line, env=os.environ | environment, preexec_fn=pin, **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{line} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)) + "\n"
