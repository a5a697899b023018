"""The first estimate's failure curves: ln of the cumulative hazard, straight between knots of ln time."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from pfa._types import TINY, Array
from pfa.risk._failure_curves import FailureCurves, Flown, Missions, Pieces, left_alone
from pfa.simulation._executor import Block
from pfa.simulation._knots import END_STEP, NEVER, SURELY, TIE, Places, count_up_to, interpolate, take

T = TypeVar("T")
_REMEMBERED = 6  # sets of places: those of one set of missions
_HAZARD_OF_NONE_LEFT = 14.0  # a cumulative hazard that leaves under one part in a million
_RECORD_TIMES = 128  # twice the knots, so that the grid adds little to their error
_NO_WIDTH = 1e-8  # of ln time: knots this close hold a jump


def _log(times: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(times, float))[None] + TIE


def _hazard(log_hazard: Array) -> Array:
    return np.where(log_hazard > NEVER, np.exp(log_hazard), 0.0)


@dataclass(frozen=True)
class HazardCurves:
    """A row a curve: ln of the cumulative hazard H, straight between knots of ln time. F = 1 - exp(-H)."""

    log_time: Array
    log_hazard: Array
    halved_log_hazard: Array | None = None  # the same from half of each curve's trials; None where the curves are exact
    coarseness: int = 1  # times the usual smoothing
    _found: dict[Hashable, Any] = field(default_factory=dict, repr=False, compare=False)  # shared by its versions

    @classmethod
    def joined(cls, blocks: Sequence[Block]) -> "HazardCurves":
        """From blocks of curves. A curve with fewer knots than another repeats its last."""
        knots = np.arange(max(block["log_time"].shape[1] for block in blocks))

        def stacked(name: str) -> Array:
            return np.vstack([block[name].take(knots, axis=1, mode="clip") for block in blocks])

        return cls(
            stacked("log_time"),
            stacked("log_hazard"),
            stacked("halved_log_hazard") if "halved_log_hazard" in blocks[0] else None,
        )

    @property
    def draws(self) -> int:
        return len(self.log_time)

    @property
    def bare(self) -> "HazardCurves":
        return self

    @property
    def record_times(self) -> int:
        return _RECORD_TIMES // self.coarseness

    @cached_property
    def halved(self) -> "HazardCurves":
        return (
            self
            if self.halved_log_hazard is None
            else replace(self, log_hazard=self.halved_log_hazard, halved_log_hazard=None)
        )

    @cached_property
    def coarser(self) -> "HazardCurves":
        """Every second knot is put on the line between its neighbours, unless it holds a jump or an end."""
        before, own, after = (np.s_[:, start : self.log_time.shape[1] - 2 + start : 2] for start in range(3))
        time, height = self.log_time, self._heights.copy()
        left, right = time[own] - time[before], time[after] - time[own]
        plain = (np.minimum(left, right) > _NO_WIDTH) & (height[before] > NEVER) & (height[after] < SURELY - 1e-3)
        line = height[before] + (height[after] - height[before]) * left / (left + right + TINY)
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
    def sudden_pieces(self) -> Pieces:
        return self.pieces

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

    def _once(self, key: Hashable, find: Callable[[], T]) -> T:
        """The versions have the same knots, and are read at the same times. Finding those is most of the work."""
        key = id(self.log_time), key
        if key not in self._found:
            while len(self._found) >= _REMEMBERED:
                del self._found[next(iter(self._found))]
            self._found[key] = find()
        return self._found[key]

    def _window(self, start: Array, end: Array) -> tuple[Places, Places, Array]:
        """About each stretch, the two ends of the window over which its slope is taken; and its share of that."""
        middle, length = (start + end) / 2, end - start
        window = take(self._windows, self._once((middle.tobytes(),), lambda: count_up_to(self.log_time, middle)))
        window = np.maximum(window, np.maximum(length, TIE / 10))
        low, high = (Places.of(self.log_time, at) for at in (middle - window / 2, middle + window / 2))
        return low, high, length / window

    def _at(self, log_times: Array) -> Array:
        if self.stepped:  # there can be very many of these
            return np.where(log_times >= self.log_time[:, 1:], self._heights[:, 1:], self._heights[:, :1])
        return self._once(log_times.tobytes(), lambda: Places.of(self.log_time, log_times)).read(self._heights)

    def hazard(self, times: Array) -> Array:
        """A column a time."""
        return _hazard(self._at(_log(times))) * (np.asarray(times) > 0)

    def added(self, starts: Array, ends: Array) -> Array:
        """The hazard from each start to its end.

        Over a short stretch it comes from the slope of ln H across a wider window, which noise moves less.
        """
        start, end = _log(starts), _log(ends)
        at_end, from_new = self._at(end), np.isinf(start)
        none_left = (self._heights[:, -1:] > np.log(_HAZARD_OF_NONE_LEFT)) & (end >= self.log_time[:, -1:])
        if from_new.all():  # which spares three look-ups in four
            return np.where(none_left, np.inf, _hazard(at_end))
        if self.stepped:
            before, after = _hazard(self._heights[:, :1]), _hazard(self._heights[:, 1:])
            so_far = np.where(start >= self.log_time[:, 1:], after, before * ~from_new)
            return np.where(none_left, np.inf, np.where(end >= self.log_time[:, 1:], after, before) - so_far)
        start = np.where(from_new, end, start)
        key = start.tobytes(), end.tobytes(), self.coarseness
        low, high, share = self._once(key, lambda: self._window(start, end))
        rise = (high.read(self._heights) - low.read(self._heights)) * share
        share_of_hazard = np.where(from_new, 1.0, -np.expm1(-rise))
        return np.where(none_left, np.inf, _hazard(at_end) * share_of_hazard)

    def flown(self, missions: Missions) -> Flown:
        return left_alone(self, missions)

    def log_lives(self, probabilities: Array) -> Array:
        """ln of the time at which each curve reaches each probability."""
        level = np.log(-np.log1p(-np.asarray(probabilities, float)))[None]
        found = interpolate(self._heights, self.log_time, level)
        return np.where(level < self._heights[:, :1], -np.inf, np.where(level > self._heights[:, -1:], np.inf, found))


def knots_of(curves: FailureCurves) -> HazardCurves:
    """The first estimate's curves of the lives alone."""
    assert isinstance(curves.bare, HazardCurves)
    return curves.bare
