"""The direct assessment's blocks: for each draw of the unknowns, a failure curve from a sample of what varies."""

from dataclasses import dataclass

import numpy as np

from pfa._random import generator
from pfa._types import Array
from pfa.materials._scatter import Law
from pfa.simulation import _knots
from pfa.simulation._executor import Block, block_bounds
from pfa.simulation._mixture import Mixture
from pfa.simulation._problem import Problem
from pfa.simulation._space import Case

_BITS = 30


def sobol(dimensions: int, count: int, random: np.random.Generator | None = None) -> Array:
    """The first points of Sobol's sequence, a column each; scrambled if there is a generator."""
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, scramble=random is not None, bits=_BITS, seed=random)
    return engine.random_base2((count - 1).bit_length())[:count].T


@dataclass(frozen=True)
class Variation:
    """How one case samples what varies."""

    density: Mixture  # empty if nothing does, but for a scatter that is integrated
    law: Law | None  # of that scatter


@dataclass(frozen=True)
class Curves:
    case: Case
    key: tuple[int, ...]
    unknowns: Array  # a column a curve
    variation: Variation
    points: Array  # Sobol's, which each curve shifts at random
    knots: int
    log_mission: float | None
    size: int  # curves to a block

    @property
    def blocks(self) -> int:
        return -(-self.unknowns.shape[1] // self.size)

    def evaluations(self, index: int) -> int:
        return block_bounds(self.unknowns.shape[1], self.size, index)[1] * self.points.shape[1]

    def _varying(self, index: int, curves: int) -> tuple[Array, Array]:
        dimensions, each = self.points.shape
        if not dimensions:
            return np.empty((0, curves)), np.ones(curves)
        shifts = generator(*self.key, index).integers(2**_BITS, size=(dimensions, curves, 1))
        digits = (self.points * 2**_BITS).astype(np.int64)[:, None] ^ shifts
        z = self.variation.density.place((digits.reshape(dimensions, curves * each) + 0.5) / 2**_BITS)
        return z, np.exp(self.variation.density.log_weight(z))

    def __call__(self, problem: Problem, index: int) -> Block:
        first, curves = block_bounds(self.unknowns.shape[1], self.size, index)
        space, each, law = self.case.of(problem), self.points.shape[1], self.variation.law
        z, weight = self._varying(index, curves)
        units = space.units(self.unknowns[:, first : first + curves], z, each)
        found = space.lives(units, curves * each, median_scatter=law is not None)
        life = np.where(np.isnan(found.log_life), -np.inf, found.log_life)
        rows = (values.reshape(curves, each) for values in (life, weight, found.spread))
        lives = _knots.Lives(next(rows), next(rows), next(rows), law, space.problem.symmetry)
        if each == 1 and law is None:
            knots, log_hazard = _knots.steps(life)
        else:
            knots, log_hazard, rough = lives.curves(self.knots, self.log_mission)
        block = {"log_time": knots, "log_hazard": log_hazard.astype(np.float32)}
        if each > 1:
            block["rough"] = rough.astype(np.float32)
        if found.flags:  # each one's part of the mission's risk; without a mission, its probability
            failing = 1 if self.log_mission is None else lives.failing(np.full((curves, 1), self.log_mission))[:, 0]
            for text, raised in found.flags.items():
                block[f"flag:{text}"] = (lives.weight * failing * raised.reshape(curves, each)).mean(axis=1)
        return block
