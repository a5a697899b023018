"""One mean-stress rule, to be applied alike to the tests and to the part."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pfa._types import Array
from pfa.fatigue._mean_stress import goodman, log_walker, relaxed_mean, walker_span

MeanStressRule = Literal["goodman", "walker", "smith-watson-topper", "none"]
NAMES = {"goodman": "Goodman", "walker": "Walker", "smith-watson-topper": "Smith-Watson-Topper", "none": "none"}


@dataclass(frozen=True)
class Correction:
    """A compressive mean earns no credit. A strength of zero is one that is not known."""

    rule: MeanStressRule = "none"
    ultimate_strength: float = 0.0
    yield_strength: float = 0.0  # if it is known, Goodman's rule takes the mean that is left after yielding
    exponent: float = 0.5  # Walker's; at 0.5 his rule is Smith, Watson and Topper's

    @property
    def relaxes(self) -> bool:
        return self.rule == "goodman" and self.yield_strength > 0

    def factor(self, amplitude: Any, mean: Any) -> Array:
        """From an amplitude to the fully reversed one of equal life; infinite where the mean alone breaks the part."""
        mean = np.where(amplitude > 0, np.maximum(mean, 0.0), 0.0)
        if self.rule == "none" or not mean.any():
            return np.ones_like(mean)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.rule != "goodman":
                span = np.where(mean > 0, walker_span(amplitude, mean), 2.0)
                return np.exp(log_walker(0.0, np.log(span / 2), self.exponent))
            if self.relaxes:
                mean = relaxed_mean(amplitude, mean, self.yield_strength)
            return goodman(np.minimum(mean, self.ultimate_strength), self.ultimate_strength)

    def at_ratio(self, level: Array, ratio: float) -> Array:
        """The amplitude at a stress ratio that does what this fully reversed one does: the inverse of `factor`."""
        lean = (1 + ratio) / (1 - ratio)  # the mean over the amplitude
        if self.rule != "goodman" or not lean:
            return level / self.factor(1.0, lean)
        ultimate, yielding = self.ultimate_strength, self.yield_strength
        with np.errstate(divide="ignore"):
            amplitude = 1 / (1 / level + lean / ultimate)
        if not self.relaxes:
            return amplitude
        under = np.minimum(level, yielding * (1 - 1e-12))
        return np.where(
            level < yielding, np.maximum(amplitude, under * (ultimate - yielding) / (ultimate - under)), level
        )
