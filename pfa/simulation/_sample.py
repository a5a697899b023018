"""What any sampling method hands on: lives, B-lives with their intervals, and the tail to fit."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pfa._types import Array
from pfa.simulation._executor import Block
from pfa.simulation._problem import Evaluated, Problem

DETAILED_TRIALS = 100_000  # the drivers' values are kept for these
GROUPS = 1000  # outer draws are dealt into this many groups, which a bootstrap resamples


@dataclass(frozen=True)
class BLife:
    """The life by which a share `probability` of parts have failed, and its 95% interval."""

    probability: float
    life: float
    low: float
    high: float


@dataclass(frozen=True)
class Refusal:
    """A B-life that the sample cannot support. `trials_needed` is None where more would not help."""

    probability: float
    reason: str
    trials_needed: int | None = None


@dataclass(frozen=True)
class Tail:
    """The lowest lives, in order; all other trials outlived the last of them."""

    log_life: Array
    weight: Array | None  # None for plain trials
    group: Array
    group_trials: Array

    @property
    def share(self) -> float:
        failures = len(self.log_life) if self.weight is None else self.weight.sum()
        return float(failures / self.group_trials.sum())


def group_trials(outer: int, inner: int) -> Array:
    groups = min(GROUPS, outer)
    return (outer // groups + (np.arange(groups) < outer % groups)) * float(inner)


def details_of(problem: Problem, evaluated: Evaluated, first: int, weight: Array | None = None) -> Block:
    """The parts of a block's result that `Details` gathers. `first` is its first trial's number."""
    outcome, block = evaluated.outcome, {}
    for text, raised in outcome.flags.items():
        if count := np.count_nonzero(raised):
            block[f"flag:{text}"] = np.array([count, count if weight is None else weight[raised].sum()], float)
    if (room := DETAILED_TRIALS - first) > 0:
        block |= {f"driver:{name}": evaluated.values[name][:room] for name in problem.varying}
        block |= {f"share:{name}": share[:room] for name, share in outcome.shares.items()}
    return block


@dataclass
class Details:
    """Counts of flagged trials, and the first trials' drivers and damage shares."""

    counts: Counter[str] = field(default_factory=Counter)
    weights: dict[str, float] = field(default_factory=dict)
    _columns: dict[str, list[Array]] = field(default_factory=dict)

    def add(self, block: Block) -> None:
        for key, array in block.items():
            kind, _, name = key.partition(":")
            if kind == "flag":
                self.counts[name] += int(array[0])
                self.weights[name] = self.weights.get(name, 0.0) + float(array[1])
            elif name:
                self._columns.setdefault(key, []).append(array)

    def columns(self, kind: str) -> dict[str, Array]:
        items = self._columns.items()
        return {key.partition(":")[2]: np.concatenate(parts) for key, parts in items if key.startswith(f"{kind}:")}


@dataclass(frozen=True)
class Sample(ABC):
    trials: int
    log_life: Array  # of the first trials, in order: all of them, unless there are millions
    weight: Array | None
    details: Details

    @abstractmethod
    def b_life(self, probability: float) -> BLife | Refusal: ...

    @abstractmethod
    def tail(self, share: float) -> Tail:
        """The lowest `share` of the distribution, or as much of it as was kept."""

    @abstractmethod
    def curve_probabilities(self) -> Sequence[float]:
        """Where to read the distribution for a plot."""


def estimate(probability: float, logs: Sequence[float]) -> BLife | Refusal:
    """A B-life from the logarithms of its value and its interval's ends."""
    with np.errstate(over="ignore"):
        life, low, high = map(float, np.exp(logs))
    if np.isinf(life):
        return Refusal(probability, "so many trials never fail that it is infinite")
    return BLife(probability, life, low, high)
