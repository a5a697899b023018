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
from pfa.simulation._sobol import shifted_sobol
from pfa.simulation._space import Case

FLAG = "flag:"  # opens the name of a flag's part of the risk, in a block


@dataclass(frozen=True)
class TrialDesign:
    """How one case samples what varies."""

    density: Mixture  # empty if nothing does, but for a scatter that is integrated
    law: Law | None  # of that scatter


@dataclass(frozen=True)
class CurveBlocks:
    case: Case
    key: tuple[int, ...]
    unknowns: Array  # a column a curve
    variation: TrialDesign
    each: int  # trials to a curve
    knots: int
    log_mission: float | None
    size: int  # curves to a block
    focus: tuple[float, float] | None = None  # ln of the start and the end of a later mission, which gets close knots

    @property
    def blocks(self) -> int:
        return -(-self.unknowns.shape[1] // self.size)

    def evaluations(self, index: int) -> int:
        return block_bounds(self.unknowns.shape[1], self.size, index)[1] * self.each

    def _varying(self, index: int, curves: int) -> tuple[Array, Array]:
        if not (components := self.variation.density.components):
            return np.empty((0, curves)), np.ones(curves)
        units = shifted_sobol(len(components[0].mean), self.each, curves, generator(*self.key, index))
        z = self.variation.density.place(units)
        return z, np.exp(self.variation.density.log_weight(z))

    def __call__(self, problem: Problem, index: int) -> Block:
        first, curves = block_bounds(self.unknowns.shape[1], self.size, index)
        space, each, law = self.case.of(problem), self.each, self.variation.law
        z, weight = self._varying(index, curves)
        units = space.units(self.unknowns[:, first : first + curves], z, each)
        found = space.lives(units, curves * each, median_scatter=law is not None)
        life = np.where(np.isnan(found.log_life), -np.inf, found.log_life)
        rows = (values.reshape(curves, each) for values in (life, weight, found.spread))
        lives = _knots.WeightedLives(next(rows), next(rows), next(rows), law, space.problem.symmetry)
        if each == 1 and law is None:
            knots, log_hazard = _knots.steps(life)
        else:
            knots, log_hazard, halved_log_hazard = lives.curves(self.knots, self.log_mission, self.focus)
        block = {"log_time": knots, "log_hazard": log_hazard.astype(np.float32)}
        if each > 1:
            block["halved_log_hazard"] = halved_log_hazard.astype(np.float32)
        if found.flags:  # each one's part of the mission's risk; without a mission, its probability
            failing = 1 if self.log_mission is None else lives.failing(np.full((curves, 1), self.log_mission))[:, 0]
            for text, raised in found.flags.items():
                block[f"{FLAG}{text}"] = (lives.weight * failing * raised.reshape(curves, each)).mean(axis=1)
        return block
