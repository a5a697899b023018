"""Miner's sum of one block of cycles, at a scale and on a curve that differ from trial to trial.

A short block is summed row by row. A long one is counted once and then condensed: at each of a ladder of scales, its
cycles are corrected for their means, and gathered into narrow classes of the corrected amplitude. A trial takes the
classes of the nearest rung, and moves each by its own rate of change with the scale.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pfa._types import Array
from pfa.fatigue._correction import Correction
from pfa.fatigue._notch import Path
from pfa.materials._curves import CurveShape, SNCurves

MOST_ROWS = 100  # that are summed one by one
_RUNG = 0.01  # between the ladder's scales, in their logarithm
_FINEST, _WIDEST, _DEPTH = 0.01, 0.5, 12.0  # of the classes, and of them all, in ln amplitude
_SHARE = 0.03  # finest classes are merged while they add less than this to the damage of those above
_BROKEN, _IDLE = 200.0, -200.0  # as ln amplitude
_ROWS = {"known": 4, "straight": 40, "bent": 100}  # about how many classes there are
CACHED = 65536  # numbers to an array
MOST_DAMAGE = 1e250  # of one cycle, so that a sum stays finite


class Response(Protocol):
    def levels(self, scale: Array) -> Array:
        """The fully reversed stress, or the strain, of equal life: a row a cycle and a column a scale."""


@dataclass(frozen=True, eq=False)
class Elastic:
    amplitude: Array
    mean: Array
    correction: Correction

    def levels(self, scale: Array) -> Array:
        amplitude = self.amplitude[:, None] * scale
        return amplitude * self.correction.factor(amplitude, self.mean[:, None] * scale)


@dataclass(frozen=True, eq=False)
class Notched:
    """The rule corrects sqrt(E stress strain), which is the load. So for Smith, Watson and Topper's it is their own
    parameter, and under yield every rule is the stress-life one."""

    path: Path
    correction: Correction
    per_strain: float  # the data's measure of strain, for an amplitude of 1

    def levels(self, scale: Array) -> Array:
        factors = np.transpose([self.correction.factor(*self.path.loops(each)) for each in scale])
        return self.per_strain * self.path.curve.strain(self.path.amplitude[:, None] * scale * factors)


@dataclass(frozen=True, eq=False)
class Summed:
    response: Response
    count: Array
    slope: float  # a typical one, on which the classes change nothing
    shape: CurveShape = "bent"  # of the curves: "known" needs one class, and "straight" few
    _rungs: dict[int, Array] = field(default_factory=dict, repr=False)  # filled on demand, the same by any thread

    def levels(self, scale: Array) -> Array:
        return self.response.levels(scale)

    def _rung(self, index: int) -> Array:
        """Four rows, with a column a class: ln amplitude, its rate with ln scale, the count, and the width."""
        if index in self._rungs:
            return self._rungs[index]
        with np.errstate(divide="ignore"):
            levels = np.log(self.response.levels(np.exp(_RUNG * (index + np.array([-0.25, 0.25])))))
        low, high = np.clip(levels, _IDLE, _BROKEN).T
        level, rate = (low + high) / 2, np.clip((high - low) / (_RUNG / 2), 0, 100)
        depth = level.max() - level
        place = np.zeros(len(level), int)
        if self.shape != "known":
            coarser = 3 if self.shape == "straight" else 1
            fine = (np.minimum(depth, _DEPTH) / (coarser * _FINEST)).astype(int)
            each = np.bincount(fine, self.count * np.exp(-depth * self.slope / 2))  # a steeper curve needs fewer
            added = np.minimum(each / np.cumsum(each) / (coarser * _SHARE), 1) + _FINEST / _WIDEST
            merged = np.floor(np.cumsum(added) - added + 1e-9)
            place = np.unique(merged[fine], return_inverse=True)[1]
        # Each class stands at the amplitude that gives its cycles' own damage on the typical slope.
        top = np.full(place.max() + 1, np.inf)
        np.minimum.at(top, place, depth)
        below = depth - top[place]
        weight = self.count * np.exp(-self.slope * below)
        count, total = np.bincount(place, self.count), np.bincount(place, weight)
        centre, square, rate = (np.bincount(place, weight * values) / total for values in (below, below**2, rate))
        width = np.sqrt(12 * np.maximum(square - centre**2, 0))
        self._rungs[index] = np.array([level.max() - top + np.log(total / count) / self.slope, rate, count, width])
        return self._rungs[index]

    def rows(self, scale: Array) -> tuple[Array, Array, Array | None]:
        """ln amplitude, count and width: a row a cycle or a class, and a column a trial."""
        if len(self.count) <= MOST_ROWS and isinstance(self.response, Elastic):
            with np.errstate(divide="ignore"):
                return np.log(self.response.levels(scale)), self.count[:, None], None
        along = np.log(np.maximum(scale, 1e-30)) / _RUNG
        nearest = np.rint(along)
        indices, which = np.unique(nearest, return_inverse=True)
        rungs = [self._rung(int(index)) for index in indices]
        table = np.zeros((4, max(rung.shape[1] for rung in rungs), len(rungs)))
        table[0] = _IDLE
        for i, rung in enumerate(rungs):
            table[:, : rung.shape[1], i] = rung
        level, rate, count, width = np.take(table, which, axis=2)
        return level + rate * (_RUNG * (along - nearest)), count * (scale > 0), width

    def damage(self, scale: Array, curves: SNCurves) -> Array:
        total = np.zeros(len(scale))
        if not len(self.count):
            return total
        step = CACHED // (len(self.count) if len(self.count) <= MOST_ROWS else _ROWS[self.shape])
        order = np.argsort(scale, kind="stable") if len(scale) > step and len(self.count) > MOST_ROWS else None
        for start in range(0, len(scale), step):
            some = slice(start, start + step) if order is None else order[start : start + step]  # on few rungs
            level, count, width = self.rows(scale[some])
            each = np.minimum(curves.of(some).damage(level, width), MOST_DAMAGE) * count
            total[some] = np.add.reduce(np.ascontiguousarray(each), axis=0)
        return total
