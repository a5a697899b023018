"""What a user's model receives as `material`."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pfa._types import Array
from pfa.fatigue._mean_stress import goodman, relaxed_mean
from pfa.materials._curves import SNCurves

Strengths = tuple[float, float]  # yield and ultimate; zero where not known
SPARED = 0.05  # of the damage, in a band of stress whose share is being measured


@dataclass
class Lists:
    """The lengths of the lists of blocks that a function is known to pass."""

    lengths: set[int] = field(default_factory=set)
    one_is_a_block: bool = False  # or else a list of one number stands for that number
    learnt: bool = False

    def clear_of(self, trials: int) -> int:
        """The fewest trials, from this many up, that no list is as long as."""
        while trials in self.lengths:
            trials += 1
        return trials


class DrawnMaterial:
    """One drawn S/N curve a trial.

    A stress may be a number, an array with a value a trial, or a list of blocks, each of which is either.
    Results have a column a trial, and for blocks a row a block.
    """

    def __init__(
        self, curves: SNCurves, strengths: Strengths, lists: Lists, spared: tuple[float, float] | None = None
    ) -> None:
        self._curves, self._strengths, self._lists, self._spared = curves, strengths, lists, spared

    def _strength(self, index: int, name: str) -> float:
        if not self._strengths[index]:
            raise ValueError(f"the material has no {name}: give it under [material], with stress-life data")
        return self._strengths[index]

    @property
    def yield_strength(self) -> float:
        return self._strength(0, "yield_strength")

    @property
    def ultimate_strength(self) -> float:
        return self._strength(1, "ultimate_strength")

    def _by_trial(self, given: ArrayLike) -> Array:
        trials = len(self._curves.spread)
        if isinstance(given, list | tuple) and len({np.shape(block) for block in given}) > 1:
            given = np.broadcast_arrays(*given)  # numbers among arrays
        values = np.asarray(given, float)
        if values.ndim == 1 and len(values) != trials:
            self._lists.lengths.add(len(values))
            if len(values) != 1 or self._lists.one_is_a_block:
                values = values[:, None]
        if values.shape[-1:] not in ((), (1,), (trials,)):
            raise ValueError(f"material got the shape {values.shape} for {trials} trials: the last axis is the trials")
        return np.broadcast_to(values, (*values.shape[:-1], trials))

    def _amplitude(self, given: ArrayLike, method: str) -> Array:
        level = self._by_trial(given)
        if np.any(level < 0):
            raise ValueError(f"material.{method} needs an amplitude of zero or more, and got {level.min():g}")
        return level

    def life(self, level: ArrayLike) -> Array:
        """Cycles to failure at a fully reversed stress amplitude, or at a strain."""
        level = self._amplitude(level, "life")
        life = np.exp([self._curves.log_life(row) for row in level.reshape(-1, level.shape[-1])]).reshape(level.shape)
        if self._spared:
            life /= 1 - SPARED * ((self._spared[0] < level) & (level < self._spared[1]))
        return life

    def equivalent_amplitude(self, amplitude: ArrayLike, mean: ArrayLike) -> Array:
        """The fully reversed amplitude of equal life, by the correction that the tests were given.

        That is Goodman's line, on the mean that is left after yielding (JPL 92-15, section 4.1.3.3).
        """
        amplitude = self._amplitude(amplitude, "equivalent_amplitude")
        left = relaxed_mean(amplitude, self._by_trial(mean), self.yield_strength)
        with np.errstate(divide="ignore", invalid="ignore"):  # at no amplitude the mean can reach the ultimate
            return np.where(amplitude == 0, 0.0, amplitude * goodman(left, self.ultimate_strength))
