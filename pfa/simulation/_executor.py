"""Running numbered blocks of a task, on threads or on a cluster, and handing back their results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pfa._types import Array
from pfa.simulation._checkpoint import Journal
from pfa.simulation._problem import Problem

Block = dict[str, Array]


class Task(Protocol):
    """A block's result depends on the problem, the task and the index alone."""

    @property
    def blocks(self) -> int: ...

    def evaluations(self, index: int) -> int: ...

    def __call__(self, problem: Problem, index: int) -> Block: ...


@dataclass(frozen=True)
class Backend:
    submit: Callable[[Task, range], Any]  # returns a future of those blocks' results
    width: Callable[[], int]  # how many can run at once
    largest_batch: int = 1  # blocks sent together, where each sending has a cost
    provenance: Callable[[], dict[str, Any]] = dict  # of the other machines that have taken part


def run_blocks(problem: Problem, task: Task, indices: range) -> list[Block]:
    return [task(problem, index) for index in indices]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def threads(problem: Problem, workers: int | None) -> Iterator[Backend]:
    """The kernels and NumPy release the GIL, so threads scale and share the histories."""
    count = workers or available_cores()
    pool = ThreadPoolExecutor(count)
    try:
        yield Backend(lambda task, indices: pool.submit(run_blocks, problem, task, indices), lambda: count)
    finally:
        pool.shutdown(cancel_futures=True)


def block_bounds(total: int, size: int, index: int) -> tuple[int, int]:
    """Where a block starts, and how long it is."""
    return index * size, min(size, total - index * size)


def _same(a: Block, b: Block) -> bool:
    return a.keys() == b.keys() and all(np.array_equal(a[key], b[key], equal_nan=True) for key in a)


@dataclass
class Executor:
    problem: Problem
    backend: Backend
    journal: Journal | None = None
    progress: Callable[[int], None] | None = None  # told of each block's evaluations
    _checked: bool = False
    _told: int = 0

    def _tell(self, evaluations: int) -> None:
        self._told += evaluations
        if self.progress:
            self.progress(evaluations)

    def skip_to(self, evaluations: int) -> None:
        """Count so many as done, where a stage has needed fewer than it was allowed."""
        if evaluations > self._told:
            self._tell(evaluations - self._told)

    def _computed(self, task: Task, first: int) -> Iterator[Block]:
        pending: deque[Any] = deque()
        submitted = first
        while pending or submitted < task.blocks:
            # A bounded window keeps every worker busy, and memory flat however long the run.
            while submitted < task.blocks and len(pending) < (window := 4 * self.backend.width()):
                batch = min(max((task.blocks - submitted) // window, 1), self.backend.largest_batch)
                pending.append(self.backend.submit(task, range(submitted, submitted + batch)))
                submitted += batch
            yield from pending.popleft().result()

    def _replayed(self, task: Task, index: int, trim: Callable[[Block], Block]) -> Block | None:
        if self.journal is None or (block := self.journal.read()) is None:
            return None
        if not self._checked:
            # Hashes cannot see what a user's model imports, or a different processor; this can.
            if not _same(block, trim(self.backend.submit(task, range(index, index + 1)).result()[0])):
                self.journal.restart()
                return None
            self.journal.announce()
        return block

    def map(self, task: Task, trim: Callable[[Block], Block] = lambda block: block) -> Iterator[Block]:
        """Each block's result, after `trim` has dropped what the caller will not keep."""
        computed = None
        for index in range(task.blocks):
            block = None if computed else self._replayed(task, index, trim)
            self._checked = True
            if block is None:
                computed = computed or self._computed(task, index)
                block = trim(next(computed))
                if self.journal:
                    self.journal.append(block)
            self._tell(task.evaluations(index))
            yield block


def gather(executor: Executor, task: Task) -> Block:
    """All of a task's blocks, side by side."""
    blocks = list(executor.map(task))
    return {name: np.concatenate([block[name] for block in blocks], axis=-1) for name in blocks[0]}
