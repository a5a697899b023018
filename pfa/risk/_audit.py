"""A check of both estimates by plain Monte Carlo, which has no search to be misled.

An island of failure that no shorter life leads to, such as a narrow band of one driver, can escape any search. Plain
trials find it if it is likelier than about ten in their number.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._random import generator
from pfa._types import TINY, Array
from pfa.risk._estimates import Estimates
from pfa.risk._failure_curves import Missions
from pfa.risk._posterior import MEAN_HIGH
from pfa.simulation._executor import Block, Executor, block_bounds, gather
from pfa.simulation._problem import Problem
from pfa.simulation._space import Case, Region

_STREAM = 9
_RANKS = np.array([1, 2, 3, 5, 10, 20, 50, 200, 1000])  # of the shortest lives, at which the counts are compared
_LEEWAY = 2.0  # times the estimates' highest mean risk
_BY_CHANCE = 1e-5  # of so many failures at one rank, under which the estimates have missed some
_BLOCK_TRIALS = 16_384


@dataclass(frozen=True)
class Missed:
    """Plain trials that failed by a time, where the estimates allow far fewer."""

    time: float
    failures: int
    trials: int
    expected: float  # at most


@dataclass(frozen=True)
class _PlainBlocks:
    seed: int
    trials: int

    @property
    def blocks(self) -> int:
        return -(-self.trials // _BLOCK_TRIALS)

    def evaluations(self, index: int) -> int:
        return block_bounds(self.trials, _BLOCK_TRIALS, index)[1]

    def __call__(self, problem: Problem, index: int) -> Block:
        region = Region(Case(flawed=False), with_unknowns=True)
        z = generator(self.seed, _STREAM, index).standard_normal((region.dimensions(problem), self.evaluations(index)))
        return {"log_life": np.sort(region.lives(problem, z))[: _RANKS[-1]]}


def missed_failures(executor: Executor, seed: int, trials: int, prior: Estimates) -> Missed | None:
    """From so many plain trials, against both estimates before any record."""
    shortest: Array = np.sort(gather(executor, _PlainBlocks(seed, trials))["log_life"])
    ranks = _RANKS[np.searchsorted(shortest, np.inf) >= _RANKS]
    if not len(ranks):
        return None
    times = np.maximum(np.exp(shortest[ranks - 1]), TINY)
    compared = prior.compared(Missions.uninspected(times))
    expected = trials * np.max([figures[MEAN_HIGH] for figures in compared.each], axis=0)
    chances = special.gammainc(ranks, _LEEWAY * expected)
    worst = int(np.argmin(chances))
    if chances[worst] >= _BY_CHANCE:
        return None
    return Missed(float(times[worst]), int(ranks[worst]), trials, float(expected[worst]))
