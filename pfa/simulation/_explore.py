"""Finding the ways in which a part can fail.

A wide sample lands in every sizeable failure region, a steep one behind a gentle one included, but in many
dimensions its weights are useless. So its shortest lives each start a Markov chain that may not lengthen its life,
and which drifts to the likeliest part of its own region. Stages of importance sampling then refine the mixture that
is fitted to the chains: the cross-entropy method (Rubinstein and Kroese, The Cross-Entropy Method, 2004).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa._random import generator
from pfa._types import TINY, Array
from pfa.simulation._executor import Block, Executor, block_bounds, gather
from pfa.simulation._mixture import Mixture, fit, round_normal, wide_normal
from pfa.simulation._problem import Problem
from pfa.simulation._space import Region

_WIDE = 2.5  # the first sample's deviation, so that a region five deviations out is hit by 2% of it
_STAGES = 3  # of importance sampling, after the chains
_POINTS_A_DIMENSION, _FEWEST_POINTS, _MOST_POINTS = 120, 1500, 6000  # of one stage
_SMALLEST_BLOCK = 512  # a stage is two blocks, for two cores, unless they would be smaller than this
_SHARES = (0.1, 0.15, 0.25, 0.5)  # of the standard Normal, a broad one, the chains' mixture and the last stage's
_BROADENING = 1.5  # of the broad Normal
_ELITE = 15  # a probability level needs this many points under it
_RAREST, _COMMONEST = 1e-14, 0.1  # outside these, failures by the mission's end are not worth aiming at
_MISSION_PART = 0.6  # their weight, for each 1 of all the levels together

_POINTS_A_CHAIN = 24  # of the first sample: so the shortest-lived 4% start one
_MOST_STEPS = 48  # of a chain
_CHAINS_A_BLOCK = 64
_FIRST_STRIDE, _SHORTEST_STRIDE, _LONGEST_STRIDE = 0.45, 0.1, 0.9
_IF_TAKEN, _IF_REFUSED = 1.15, 0.95  # factors on the stride, which balance where about a quarter of steps are taken


@dataclass(frozen=True)
class _Points:
    region: Region
    key: tuple[int, ...]
    count: int
    size: int
    density: Mixture

    @property
    def blocks(self) -> int:
        return -(-self.count // self.size)

    def evaluations(self, index: int) -> int:
        return block_bounds(self.count, self.size, index)[1]

    def __call__(self, problem: Problem, index: int) -> Block:
        shape = self.region.dimensions(problem), self.evaluations(index)
        z = self.density.place(generator(*self.key, index).random(shape))
        return {"z": z, "life": self.region.lives(problem, z), "weight": np.exp(self.density.log_weight(z))}


@dataclass(frozen=True)
class _Chains:
    """Preconditioned Crank-Nicolson steps, which leave the standard Normal as it is."""

    region: Region
    key: tuple[int, ...]
    start: Array
    longest: Array
    steps: int

    @property
    def blocks(self) -> int:
        return -(-len(self.longest) // _CHAINS_A_BLOCK)

    def evaluations(self, index: int) -> int:
        return block_bounds(len(self.longest), _CHAINS_A_BLOCK, index)[1] * self.steps

    def __call__(self, problem: Problem, index: int) -> Block:
        chains = slice(index * _CHAINS_A_BLOCK, (index + 1) * _CHAINS_A_BLOCK)
        z, longest, random = self.start[:, chains], self.longest[chains], generator(*self.key, index)
        stride = np.full(len(longest), _FIRST_STRIDE)
        for _ in range(self.steps):
            tried = np.sqrt(1 - stride**2) * z + stride * random.standard_normal(z.shape)
            taken = self.region.lives(problem, tried) <= longest
            z = np.where(taken, tried, z)
            stride = np.clip(stride * np.where(taken, _IF_TAKEN, _IF_REFUSED), _SHORTEST_STRIDE, _LONGEST_STRIDE)
        return {"z": z}


@dataclass(frozen=True)
class Found:
    density: Mixture  # empty if nothing was seen to fail
    points: Block  # of the last stages: z, life and weight
    evaluations: int


def _masses(points: Block, levels: Sequence[float], log_time: float | None) -> Array:
    """Weights of a blend of the failures at each probability level, and of those by `log_time`."""
    life, weight = points["life"], points["weight"] / len(points["life"])
    order = np.argsort(life)[: np.count_nonzero(life < np.inf)]
    mass = np.zeros(len(life))
    if not len(order):
        return mass
    # A level that is not reached yet is replaced by the furthest that this stage can see.
    ranks = np.clip(np.searchsorted(np.cumsum(weight[order]), levels), _ELITE, None)
    thresholds = [(life[order[min(rank, len(order) - 1)]], 1.0) for rank in ranks]
    if log_time is not None and _RAREST < weight[life <= log_time].sum() < _COMMONEST:
        thresholds.append((log_time, _MISSION_PART * len(levels)))
    for threshold, part in thresholds:
        failing = weight * (life <= threshold)
        mass += part * failing / (failing.sum() + TINY)
    return mass


def explore(
    executor: Executor,
    region: Region,
    key: tuple[int, ...],
    budget: int,
    levels: Sequence[float],
    log_time: float | None = None,
) -> Found:
    """A density for the failures at these probabilities, and by this ln time, from at most `budget` evaluations."""
    dimensions, random = region.dimensions(executor.problem), generator(*key)
    steps = min(4 + 2 * dimensions, _MOST_STEPS)  # a chain needs longer to forget its start in more dimensions
    wanted = np.clip(_POINTS_A_DIMENSION * dimensions, _FEWEST_POINTS, _MOST_POINTS)
    affordable = budget / (1 + _STAGES + steps / _POINTS_A_CHAIN)
    each = int(min(wanted, affordable))
    size = min(executor.problem.model.block_size, max(math.ceil(each / 2), _SMALLEST_BLOCK))
    plain, wide = round_normal(dimensions, 1.0), round_normal(dimensions, _WIDE)
    broad = wide_normal(dimensions, _BROADENING)

    def sample(number: int, density: Mixture) -> Block:
        return gather(executor, _Points(region, (*key, number), each, size, density))

    stages = [sample(0, Mixture.blend((1, wide)))]
    shortest = np.argsort(stages[0]["life"], kind="stable")[: each // _POINTS_A_CHAIN]
    shortest = shortest[stages[0]["life"][shortest] < np.inf]
    seeded = Mixture()
    if len(shortest):
        chains = _Chains(region, (*key, 1), stages[0]["z"][:, shortest], stages[0]["life"][shortest], steps)
        seeded = fit(gather(executor, chains)["z"], np.ones(len(shortest)), random)
    fitted, points = seeded, stages[0]
    for number in range(_STAGES):
        stages.append(sample(2 + number, Mixture.of(_SHARES, (plain, broad, seeded, fitted))))
        last_two = stages[1:][-2:]  # never the wide sample, whose weights are useless
        points = {name: np.concatenate([stage[name] for stage in last_two], axis=-1) for name in points}
        fitted = fit(points["z"], _masses(points, levels, log_time), random)
    return Found(fitted, points, each * len(stages) + len(shortest) * steps)
