"""Problems whose failure probability is known in closed form, for the tail method's benchmark and tests."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from pfa._types import Array
from pfa.simulation._executor import Executor, threads
from pfa.simulation._problem import Problem
from pfa.simulation._sample import BLife, Refusal
from pfa.simulation._tail import simulate_tail
from pfa.study._probe import probed
from pfa.study._study import load_study

NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}


def tail_life(problem: Problem, seed: int, trials: int, probability: float) -> BLife | Refusal:
    with threads(problem, 1) as backend:
        return simulate_tail(Executor(problem, backend), seed, trials, [probability]).b_life(probability)


@dataclass(frozen=True)
class Exact:
    drivers: list[object]
    log_life: Callable[[Array], Array]
    probability: Callable[[float], float]  # of a log life

    @property
    def problem(self) -> Problem:
        study = {
            "model": {"kind": "python", "life_unit": "h"},
            "drivers": {f"x{i}": d for i, d in enumerate(self.drivers)},
        }
        return probed(load_study(study, function=lambda **x: np.exp(self.log_life(np.array(list(x.values())))))).problem

    def life(self, probability: float) -> float:
        return float(np.exp(brentq(lambda t: np.log(self.probability(t) / probability), -12, 0)))

    def covered(self, seeds: int, trials: int, probability: float = 1e-6) -> int:
        """How many seeds' intervals hold the truth. A refusal counts as a miss."""
        problem, truth = self.problem, self.life(probability)
        found = (tail_life(problem, seed, trials, probability) for seed in range(seeds))
        return sum(isinstance(b, BLife) and b.low <= truth <= b.high for b in found)


CASES = {
    "A plane in 20 dimensions": Exact([NORMAL] * 20, lambda x: x.sum(axis=0) / np.sqrt(20), ndtr),
    "Two separate regions in 10": Exact(
        [NORMAL] * 10, lambda x: np.minimum(x[0], -x[1]), lambda t: ndtr(t) * (2 - ndtr(t))
    ),
    "A second region that matters only below 1e-5": Exact(
        [NORMAL] * 6,
        lambda x: np.minimum(x[0], 3 * x[1] + 9.5),
        lambda t: ndtr(t) + ndtr(-t) * ndtr((t - 9.5) / 3),
    ),
    "A rare hot state, like the disk's coolant": Exact(
        [{"distribution": "mixture", "weight": 0.999, "first": 0, "second": 1}, NORMAL, NORMAL],
        lambda x: np.where(x[0] == 1, x[1] - 1.7, -x[2]),
        lambda t: 0.001 * ndtr(t + 1.7) + 0.999 * ndtr(t),
    ),
}
