"""Finding the ways in which a part can fail.

A wide sample lands in every sizeable failure region, a steep one behind a gentle one included, but in many
dimensions its weights are useless. So its shortest lives each start a Markov chain that may not lengthen its life,
and which drifts to the likeliest part of its own region. Stages of importance sampling then refine the mixture that
is fitted to the chains.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa._random import generator
from pfa._types import Array
from pfa.simulation._executor import Block, Executor, block_bounds, gather
from pfa.simulation._mixture import Mixture, fit, round_normal
from pfa.simulation._problem import Problem
from pfa.simulation._space import Region

_WIDE = 2.5
_STAGES, _CHAINS_A_BLOCK = 3, 64
_ELITE = 15  # a probability level needs this many points under it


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
        stride = np.full(len(longest), 0.45)
        for _ in range(self.steps):
            tried = np.sqrt(1 - stride**2) * z + stride * random.standard_normal(z.shape)
            taken = self.region.lives(problem, tried) <= longest
            z, stride = np.where(taken, tried, z), np.clip(stride * np.where(taken, 1.15, 0.95), 0.1, 0.9)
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
    aims = [(life[order[min(rank, len(order) - 1)]], 1.0) for rank in ranks]
    if log_time is not None and 1e-14 < weight[life <= log_time].sum() < 0.1:
        aims.append((log_time, 0.6 * len(levels)))
    for threshold, part in aims:
        failing = weight * (life <= threshold)
        mass += part * failing / (failing.sum() + 1e-300)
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
    steps = min(4 + 2 * dimensions, 48)
    each = int(min(max(120 * dimensions, 1500), 6000, budget / (1 + _STAGES + steps / 24)))
    size = min(executor.problem.model.block_size, max(-(-each // 2), 512))
    plain, wide = round_normal(dimensions, 1.0), round_normal(dimensions, _WIDE)

    def sample(number: int, density: Mixture) -> Block:
        return gather(executor, _Points(region, (*key, number), each, size, density))

    stages = [sample(0, Mixture.blend((1, wide)))]
    shortest = np.argsort(stages[0]["life"], kind="stable")[: each // 24]
    shortest = shortest[stages[0]["life"][shortest] < np.inf]
    seeded = Mixture()
    if len(shortest):
        chains = _Chains(region, (*key, 1), stages[0]["z"][:, shortest], stages[0]["life"][shortest], steps)
        seeded = fit(gather(executor, chains)["z"], np.ones(len(shortest)), random)
    fitted, points = seeded, stages[0]
    for number in range(_STAGES):
        broad = round_normal(dimensions, 1 + 1.5 / math.sqrt(dimensions))
        stages.append(sample(2 + number, Mixture.blend((0.1, plain), (0.15, broad), (0.25, seeded), (0.5, fitted))))
        points = {name: np.concatenate([stage[name] for stage in stages[1:][-2:]], axis=-1) for name in points}
        fitted = fit(points["z"], _masses(points, levels, log_time), random)
    return Found(fitted, points, each * len(stages) + len(shortest) * steps)
