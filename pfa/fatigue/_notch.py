"""The stress and strain at a notch, by Neuber's rule on a Ramberg-Osgood cyclic curve, with Masing's loops and memory.

A load is the stress that the notch would have if it stayed elastic. Neuber's rule is stress x strain = load^2 / E.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfa._types import TINY, Array
from pfa.fatigue._counted import CycleBlock
from pfa.fatigue._counts import periodic_turning_points


@dataclass(frozen=True)
class CyclicCurve:
    """strain = stress / modulus + (stress / strength)^(1 / exponent)."""

    modulus: float
    strength: float
    exponent: float

    @cached_property
    def _table(self) -> dict[str, Array]:
        """Logarithms, close enough for straight lines between them to be good to 1e-6."""
        steps = np.arange(-40, 20, 0.002)  # of ln plastic strain
        stress = np.log(self.strength) + np.r_[-300, self.exponent * steps]
        strain = np.logaddexp(stress - np.log(self.modulus), np.r_[-np.inf, steps])
        return {"stress": stress, "strain": strain, "load": (stress + strain + np.log(self.modulus)) / 2}

    def _look_up(self, wanted: str, given: str, values: Array) -> Array:
        found = np.interp(np.log(np.maximum(np.abs(values), TINY)), self._table[given], self._table[wanted])
        return np.sign(values) * np.exp(found)

    def stress(self, load: Array) -> Array:
        return self._look_up("stress", "load", load)

    def strain(self, load: Array) -> Array:
        return self._look_up("strain", "load", load)

    def load(self, strain: Array) -> Array:
        return self._look_up("load", "strain", strain)


def _origins(points: list[float]) -> Array:
    """For each reversal, the one from which the branch that reaches it starts, once closed loops are forgotten.

    The first is the largest in size, and is reached from no load: -1.
    """
    origins, stack = [-1], [0]
    for i in range(1, len(points)):
        while len(stack) > 1 and abs(points[i] - points[stack[-1]]) >= abs(points[stack[-1]] - points[stack[-2]]):
            del stack[-2:]
        origins.append(stack[-1] if stack else -1)
        stack.append(i)
    return np.array(origins)


@dataclass(frozen=True, eq=False)
class Path:
    """The reversals of a loading. Their order does not depend on its scale, so it is followed once."""

    curve: CyclicCurve
    origin: Array
    step: Array  # the load from no load, or half of the change from the origin
    top: Array  # the reversal at each cycle's maximum
    amplitude: Array  # of each cycle's load

    @classmethod
    def of(cls, block: CycleBlock, curve: CyclicCurve, modulus: float | None = None) -> "Path":
        """`modulus` is given where the block's stresses stand for measured strains, which may be past yield."""
        if block.history is not None and block.cycles is not None and len(block.count):
            history, start, end = block.history, block.cycles.start, block.cycles.end
            turns = periodic_turning_points(history)
            turns = np.roll(turns, -int(np.argmax(np.abs(history[turns]))))
            points = history[turns]
            origin, order = _origins(points.tolist()), np.argsort(turns)
            at = np.where(history[start] > history[end], start, end)
            # A plateau's reversal is at or before the point that the count names; -1 wraps round.
            top = order[np.searchsorted(turns[order], at, side="right") - 1]
            short = block.maximum - points[top]  # not zero where a history's end is no reversal of its repeats
            points, origin = np.r_[points, block.maximum[short != 0]], np.r_[origin, top[short != 0]]
            top[short != 0] = len(turns) + np.arange(np.count_nonzero(short))
        else:
            # With no order, each cycle hangs from the rising side of the largest loop, where its mean is highest.
            high, low = block.maximum.max(initial=-np.inf), block.minimum.min(initial=np.inf)
            first = high if high > -low else low
            points, top = np.r_[first, low, block.maximum], np.arange(len(block.count)) + 2
            origin = np.r_[-1, 0, np.ones(len(block.count), int)]
        step, amplitude = np.where(origin < 0, points, (points - points[origin]) / 2), block.amplitude
        if modulus:
            step, amplitude = curve.load(step / modulus), curve.load(amplitude / modulus)
        return cls(curve, origin, step, top, amplitude)

    def loops(self, scale: float) -> tuple[Array, Array]:
        """The amplitude and the mean of each cycle's stress at the notch."""
        stress = np.r_[np.where(self.origin < 0, 1, 2) * self.curve.stress(scale * self.step), 0.0]
        origin = np.r_[self.origin, -1]
        while (origin >= 0).any():  # each pass doubles the length of the path that has been summed
            stress, origin = stress + stress[origin], origin[origin]
        amplitude = self.curve.stress(scale * self.amplitude)
        return amplitude, stress[self.top] - amplitude
