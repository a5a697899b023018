"""A loading whose stress ratio differs from trial to trial: by a steady stress, or by its amplitude and mean apart.

One ladder of scales cannot serve then. So a long block is condensed to those few of its own cycles that, with other
counts, do its damage in every one of some hundreds of trials: a quadrature rule.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pfa._types import TINY, Array
from pfa.fatigue._correction import Correction
from pfa.fatigue._notch import CyclicCurve
from pfa.materials._curves import SNCurves
from pfa.materials._walker import WalkerFit, log_span
from pfa.models._part import STEADY, PartLoad
from pfa.models._part_sum import CACHED, MOST_DAMAGE, MOST_ROWS
from pfa.models._quadrature import few_columns

_CANDIDATES = 1500  # cycles, from which the few are chosen
_LEADING, _MOST_LEADING = 0.05, 60  # a cycle with this share of some trial's damage keeps its own count
_CLOSE = 2e-4  # in the damage: a fit this close needs no more cycles
_MEAN_ERROR = 0.01  # in ln damage, of trials that the fit has not seen; with more, every cycle is kept


@dataclass(frozen=True)
class Scaling:
    """A cycle's amplitude is multiplied by the first. Its mean is multiplied by the second, and gains the third."""

    amplitude: Array
    mean: Array
    steady: Array
    walker_error: Array

    def of(self, trials: slice | Array) -> "Scaling":
        return Scaling(*(values[trials] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Envelope:
    """The cycles that hold a loading's highest or lowest stress under some scaling."""

    amplitude: Array
    mean: Array

    @classmethod
    def of(cls, amplitude: Array, mean: Array) -> Self:
        order = np.argsort(-amplitude, kind="stable")
        means = mean[order]
        first = [np.unique(extreme.accumulate(means), return_index=True)[1] for extreme in (np.maximum, np.minimum)]
        kept = order[np.union1d(*first)]
        return cls(amplitude[kept], mean[kept])

    def ends(self, scaling: Scaling) -> tuple[Array, Array]:
        """The lowest and the highest stress."""
        amplitude, mean = self.amplitude[:, None] * scaling.amplitude, self.mean[:, None] * scaling.mean
        return (mean - amplitude).min(axis=0) + scaling.steady, (mean + amplitude).max(axis=0) + scaling.steady


@dataclass(frozen=True, eq=False)
class Notch:
    """Neuber's rule for cycles in no order, as in `Path`: each hangs from the rising side of the largest loop."""

    curve: CyclicCurve
    per_strain: float
    envelope: Envelope

    def loops(self, amplitude: Array, mean: Array, scaling: Scaling) -> tuple[Array, Array]:
        low, high = self.envelope.ends(scaling)
        first, stress = np.where(high > -low, high, low), self.curve.stress
        top = stress(first) + 2 * stress((low - first) / 2) + 2 * stress((mean + amplitude - low) / 2)
        return stress(amplitude), top - stress(amplitude)


@dataclass(frozen=True, eq=False)
class MovedCycles:
    amplitude: Array
    mean: Array
    count: Array
    correction: Correction
    notch: Notch | None = None
    walker: WalkerFit | None = None

    def levels(self, scaling: Scaling) -> Array:
        """The fully reversed stress, or the strain, of equal life: a row a cycle and a column a trial."""
        amplitude = self.amplitude[:, None] * scaling.amplitude
        mean = self.mean[:, None] * scaling.mean + scaling.steady
        if self.notch:
            factor = self.correction.factor(*self.notch.loops(amplitude, mean, scaling))
            return self.notch.per_strain * self.notch.curve.strain(amplitude * factor)
        level = amplitude * self.correction.factor(amplitude, mean)
        if self.walker:
            level *= np.exp(scaling.walker_error * self.walker.lever(log_span(amplitude + TINY, mean)))
        return level

    def _each(self, scaling: Scaling, curves: SNCurves) -> Array:
        """The damage of one cycle of each row."""
        with np.errstate(all="ignore"):
            return np.minimum(curves.damage(np.log(self.levels(scaling))), MOST_DAMAGE)

    def _in_turn(self, trials: int) -> list[slice]:
        step = max(CACHED // max(len(self.count), 1), 1)
        return [slice(start, start + step) for start in range(0, trials, step)]

    def damage(self, scaling: Scaling, curves: SNCurves) -> Array:
        total = np.zeros(len(scaling.steady))
        for some in self._in_turn(len(total)):
            total[some] = np.add.reduce(self._each(scaling.of(some), curves.of(some)) * self.count[:, None], axis=0)
        return total

    def _only(self, rows: Array, count: Array) -> Self:
        return replace(self, amplitude=self.amplitude[rows], mean=self.mean[rows], count=count)

    def _fitted(self, scaling: Scaling, curves: SNCurves, total: Array) -> Self:
        usual, most = np.zeros((2, len(self.count)))
        for some in self._in_turn(len(total)):
            shares = self._each(scaling.of(some), curves.of(some)) * self.count[:, None] / total[some]
            usual, most = usual + shares.sum(axis=1), np.maximum(most, shares.max(axis=1))
        leading = np.argsort(-most, kind="stable")[: min(np.count_nonzero(most > _LEADING), _MOST_LEADING)]
        kept = self._only(leading, self.count[leading])
        left = 1 - kept.damage(scaling, curves) / total
        usual[leading] = 0
        if left.max() < _CLOSE:
            return kept
        steps = (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES
        rows = np.unique(np.searchsorted(np.cumsum(usual), steps * usual.sum()))
        each = self._only(rows, self.count[rows])._each(scaling, curves) / total
        used, count = few_columns(each.T, left, _CLOSE, MOST_ROWS)
        return self._only(np.r_[leading, rows[used]], np.r_[kept.count, count])

    def without_cycles(self) -> Self:
        return self._only(np.zeros(0, int), np.zeros(0))

    def condensed(self, scaling: Scaling, curves: SNCurves) -> Self:
        """For trials like these. Half of them make the fit, and the others check it."""
        if len(self.count) <= MOST_ROWS:
            return self
        total = self.damage(scaling, curves)
        lasting = np.flatnonzero((total > TINY) & (total < np.sqrt(MOST_DAMAGE)))
        if len(lasting) < MOST_ROWS:
            return self
        fitting, checking = lasting[::2], lasting[1::2]
        found = self._fitted(scaling.of(fitting), curves.of(fitting), total[fitting])
        ratio = found.damage(scaling.of(checking), curves.of(checking)) / total[checking]
        return found if np.abs(np.log(ratio + TINY)).clip(max=1).mean() <= _MEAN_ERROR else self


@dataclass(frozen=True, kw_only=True)
class MovedLoad(PartLoad):
    envelope: Envelope
    amplitude_scale: str | None = None
    mean_scale: str | None = None
    steady: bool = False

    def _nominal(self, drivers: Mapping[str, Array]) -> tuple[Array, Array, Array]:
        both = self.nominal(drivers)
        apart = (both * drivers[name] if name else both for name in (self.amplitude_scale, self.mean_scale))
        return next(apart), next(apart), drivers["load_scale"] * (drivers[STEADY] if self.steady else 0.0)

    def local(self, drivers: Mapping[str, Array], walker_error: Array | float = 0.0) -> Scaling:
        amplitude, mean, steady = (each * drivers["stress_concentration"] for each in self._nominal(drivers))
        return Scaling(amplitude, mean, steady, walker_error + np.zeros(len(steady)))

    def peak_at(self, drivers: Mapping[str, Array]) -> Array:
        low, high = self.envelope.ends(Scaling(*self._nominal(drivers), np.zeros(0)))
        return np.maximum(high, -low)

    def log_passages(self, drivers: Mapping[str, Array], level: Array) -> Array:
        assert self.random
        amplitude, mean, steady = self._nominal(drivers)
        return replace(
            self.random, mean=self.random.mean * mean + steady, rms=self.random.rms * amplitude
        ).log_passages(level)

    def condensed(self, drivers: Mapping[str, Array], curves: SNCurves, walker_error: Array | float) -> Self:
        scaling = self.local(drivers, walker_error)
        return replace(self, planes=tuple(plane.condensed(scaling, curves) for plane in self.planes))
