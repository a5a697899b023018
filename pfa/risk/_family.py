"""The first estimate's failure curves: ln of the cumulative hazard, straight between knots of ln time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pfa._types import Array
from pfa.risk._failure_curves import Flown, Missions, Pieces, left_alone
from pfa.simulation._knots import END_STEP, NEVER, SURELY, TIE, count_up_to, interpolate, take

_GONE = 14.0  # a cumulative hazard that leaves under one part in a million
_RECORD_TIMES = 128


def _log(times: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(times, float))[None] + TIE


def _hazard(log_hazard: Array) -> Array:
    return np.where(log_hazard > NEVER, np.exp(log_hazard), 0.0)


@dataclass(frozen=True)
class Family:
    """A row a curve: ln of the cumulative hazard H, straight between knots of ln time. F = 1 - exp(-H)."""

    log_time: Array
    log_hazard: Array
    rough: Array | None = None  # the same from half of each curve's trials; None where the curves are exact
    coarseness: int = 1  # times the usual smoothing

    @classmethod
    def joined(cls, parts: Sequence["Family"]) -> "Family":
        """A curve with fewer knots than another repeats its last."""
        knots = max(part.log_time.shape[1] for part in parts)

        def stacked(arrays: Sequence[Array]) -> Array:
            return np.vstack([each.take(np.arange(knots), axis=1, mode="clip") for each in arrays])

        time, hazard, rough = zip(*((part.log_time, part.log_hazard, part.rough) for part in parts), strict=True)
        return cls(stacked(time), stacked(hazard), None if rough[0] is None else stacked(rough))

    @property
    def draws(self) -> int:
        return len(self.log_time)

    @property
    def record_times(self) -> int:
        return _RECORD_TIMES // self.coarseness

    @cached_property
    def halved(self) -> "Family":
        return self if self.rough is None else Family(self.log_time, self.rough)

    @cached_property
    def coarser(self) -> "Family":
        """Every second knot is put on the line between its neighbours, unless it holds a jump or an end."""
        before, own, after = (np.s_[:, start : self.log_time.shape[1] - 2 + start : 2] for start in range(3))
        time, height = self.log_time, self._heights.copy()
        left, right = time[own] - time[before], time[after] - time[own]
        plain = (np.minimum(left, right) > 1e-8) & (height[before] > NEVER) & (height[after] < SURELY - 1e-3)
        line = height[before] + (height[after] - height[before]) * left / (left + right + 1e-300)
        height[own] = np.where(plain, line, height[own])
        return replace(self, log_hazard=height, coarseness=2)

    @cached_property
    def pieces(self) -> Pieces:
        mass = np.diff(-np.expm1(-_hazard(self._heights)), axis=1)
        draw, cell = np.nonzero(mass > 0)
        low, high = self.log_time[draw, cell], self.log_time[draw, cell + 1]
        # A counted curve starts and ends with a step of half a trial. That is no jump, so it gets a usual cell's width.
        usual = np.ptp(self.log_time, axis=1)[draw] / self.log_time.shape[1]
        step = np.isclose(high - low, END_STEP, rtol=0.01, atol=0)
        return Pieces(draw, low - usual * (step & (cell == 0)), high + usual * (step & (cell > 0)), mass[draw, cell])

    @property
    def stepped(self) -> bool:
        """Whether nothing varies, so that each curve is one jump."""
        return self.log_time.shape[1] == 2

    @cached_property
    def _heights(self) -> Array:
        return self.log_hazard.astype(float)

    @cached_property
    def _windows(self) -> Array:
        """Before each knot, the width over which to take a slope: two steps, but none beside a jump."""
        steps = np.pad(np.diff(self.log_time, axis=1), ((0, 0), (2, 2)))
        return 2 * self.coarseness * np.minimum(np.minimum(steps[:, :-2], steps[:, 1:-1]), steps[:, 2:])

    def _at(self, log_times: Array) -> Array:
        return interpolate(self.log_time, self._heights, log_times)

    def hazard(self, times: Array) -> Array:
        """A column a time."""
        return _hazard(self._at(_log(times))) * (np.asarray(times) > 0)

    def added(self, starts: Array, ends: Array) -> Array:
        """The hazard from each start to its end. Over a short stretch it comes from a slope that noise moves less."""
        start, end = _log(starts), _log(ends)
        top, fresh = self._at(end), np.isinf(start)
        start = np.where(fresh, end, start)
        middle, length = (start + end) / 2, end - start
        width = np.maximum(take(self._windows, count_up_to(self.log_time, middle)), np.maximum(length, 1e-13))
        rise = (self._at(middle + width / 2) - self._at(middle - width / 2)) * (length / width)
        gone = (self._heights[:, -1:] > np.log(_GONE)) & (end >= self.log_time[:, -1:])
        return np.where(gone, np.inf, _hazard(top) * np.where(fresh, 1.0, -np.expm1(-rise)))

    def flown(self, missions: Missions) -> Flown:
        return left_alone(self, missions)

    def log_lives(self, probabilities: Array) -> Array:
        """ln of the time at which each curve reaches each probability."""
        level = np.log(-np.log1p(-np.asarray(probabilities, float)))[None]
        found = interpolate(self._heights, self.log_time, level)
        return np.where(level < self._heights[:, :1], -np.inf, np.where(level > self._heights[:, -1:], np.inf, found))
