"""The double-loop Monte Carlo simulation, in constant memory, and B-lives from its order statistics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.simulation._executor import Block, Executor, block_bounds
from pfa.simulation._problem import Problem
from pfa.simulation._sample import (
    GROUPS,
    BLife,
    Details,
    Refusal,
    Sample,
    Tail,
    details_of,
    estimate,
    group_trials,
)

KEPT_FIRST = 1_000_000  # trials kept whole
KEPT_LOWEST = 5_500_000  # lives kept from all trials: the lowest 5% of 1e8, and their interval
FAILURES_NEEDED = 10  # independent ones, below a B-life
_STREAM = 0


def trials_needed(probability: float, clustering: float = 1.0) -> int:
    return math.ceil(round(FAILURES_NEEDED * clustering / min(probability, 1 - probability), 6))


def too_few(probability: float, trials: int, clustering: float = 1.0) -> Refusal | None:
    needed = trials_needed(probability, clustering)
    if trials >= needed:
        return None
    why = ", since the failures come from few outer draws" if clustering > 1.5 else ""
    other = ", or --method tail" if probability < 0.01 else ""
    return Refusal(probability, f"it needs at least {needed:,} trials{why}{other}", needed)


def rank(probability: float, trials: int) -> int:
    """The B-life is the sorted life of this number, from 1."""
    return math.floor(probability * trials + 0.5)


@dataclass(frozen=True)
class _Trials:
    seed: int
    outer: int
    inner: int
    size: int  # outer draws to a block

    @property
    def blocks(self) -> int:
        return -(-self.outer // self.size)

    def evaluations(self, index: int) -> int:
        return block_bounds(self.outer, self.size, index)[1] * self.inner

    def __call__(self, problem: Problem, index: int) -> Block:
        start, outer = block_bounds(self.outer, self.size, index)
        evaluated = problem.evaluate(problem.draw(self.seed, _STREAM, index, outer, self.inner))
        first = start * self.inner
        return {"life": evaluated.outcome.log_life, "first": np.array(first), **details_of(problem, evaluated, first)}


class _Lowest:
    """The lowest so many lives of a stream, with their trials' numbers."""

    def __init__(self, trials: int, block: int) -> None:
        self.count = min(trials, KEPT_LOWEST)
        room = min(trials, self.count + self.count // 2 + block)
        self._life, self._trial = np.empty(room), np.empty(room, np.int64)
        self._filled = 0
        self._cutoff: float | None = None

    def trim(self, block: Block) -> Block:
        if self._cutoff is None:
            return block
        kept = np.flatnonzero(block["life"] < self._cutoff)
        return block | {"life": block["life"][kept], "trial": kept.astype(np.int32)}

    def add(self, block: Block) -> None:
        life = block["life"]
        if self._filled + len(life) > len(self._life):
            self._keep(np.argpartition(self._life[: self._filled], self.count - 1))
            self._cutoff = self._life[self.count - 1]
        where = slice(self._filled, self._filled + len(life))
        self._life[where] = life
        self._trial[where] = block["first"] + block.get("trial", np.arange(len(life))).astype(np.int64)
        self._filled += len(life)

    def _keep(self, order: Array) -> None:
        for array in (self._life, self._trial):
            array[: self.count] = array[order[: self.count]]
        self._filled = self.count

    def sorted(self) -> tuple[Array, Array]:
        self._keep(np.argsort(self._life[: self._filled]))
        return self._life[: self.count], self._trial[: self.count]


def _interval_ranks(probability: float, trials: int, clustering: float) -> tuple[int, int]:
    """The binomial's exact 95% ranks, for the number of independent trials that these are worth."""
    low, high = np.ceil(special.bdtrik([0.025, 0.975], trials / clustering, probability))
    return max(1, math.floor((low - 1) * clustering) + 1), min(trials, math.ceil((high + 1) * clustering))


@dataclass(frozen=True)
class PlainSample(Sample):
    inner: int
    lowest: Array
    lowest_trial: Array

    @cached_property
    def _first_sorted(self) -> tuple[Array, Array]:
        order = np.argsort(self.log_life)
        return self.log_life[order], order

    def _clustering(self, trial: Array, trials: int, probability: float) -> float:
        """The design effect: how much failures that share an outer draw inflate the variance of their count."""
        if self.inner == 1:
            return 1.0
        count = min(_interval_ranks(probability, trials, 1.0)[1], len(trial), trials - 1)
        # Only the draws that have a failure are listed, since the others may be billions.
        per_draw = np.unique(trial[:count] // self.inner, return_counts=True)[1]
        squares = float(per_draw @ per_draw)
        effect = (squares - count**2 / (trials // self.inner)) / (count * (1 - count / trials))
        # It is itself estimated from few draws, which Student's t allows for.
        draws = count**2 / squares
        return float(np.clip(effect * (special.stdtrit(draws, 0.975) / 1.96) ** 2, 1, self.inner))

    def b_life(self, probability: float) -> BLife | Refusal:
        if refusal := too_few(probability, self.trials):
            return refusal
        life, trial, trials = self.lowest, self.lowest_trial, self.trials
        while True:
            clustering = self._clustering(trial, trials, probability) if trials > self.inner else self.inner
            if refusal := too_few(probability, trials, clustering):
                return refusal
            low, high = _interval_ranks(probability, trials, clustering)
            if high <= len(life):
                return estimate(probability, [life[i - 1] for i in (rank(probability, trials), low, high)])
            # Above the lowest lives that were kept, the first trials answer, with their own wider interval.
            (life, trial), trials = self._first_sorted, len(self.log_life)

    def tail(self, share: float) -> Tail:
        count = min(rank(share, self.trials), len(self.lowest))
        group = (self.lowest_trial[:count] // self.inner % GROUPS).astype(np.int32)
        return Tail(self.lowest[:count], None, group, group_trials(self.trials // self.inner, self.inner))

    def curve_probabilities(self) -> Sequence[float]:
        rarest = FAILURES_NEEDED / self.trials
        return [p for p in (*10 ** np.arange(-10, -0.3, 0.125), 0.632, 0.8, 0.9) if p >= rarest]


def simulate(executor: Executor, seed: int, trials: int, inner: int = 1) -> PlainSample:
    task = _Trials(seed, trials // inner, inner, max(1, executor.problem.model.block_size // inner))
    lowest, details, first = _Lowest(trials, task.size * inner), Details(), []
    whole = min(trials, KEPT_FIRST // inner * inner)
    for block in executor.map(task, lowest.trim):
        if block["first"] < whole:
            first.append(block["life"])
        lowest.add(block)
        details.add(block)
    return PlainSample(trials, np.concatenate(first)[:whole], None, details, inner, *lowest.sorted())
