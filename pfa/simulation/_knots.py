"""From weighted lives to failure curves, a row each: ln of the cumulative hazard at knots of ln time.

Each curve has its own knots, so that narrow and wide lives, ties, and lives of zero or infinity all fit. Where the
material's scatter can be integrated, each trial gives a smooth curve in place of a step: conditional Monte Carlo (Owen,
Monte Carlo Theory, Methods and Examples, chapter 8).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pfa._types import TINY, Array
from pfa.materials._scatter import Law, exposure_at, variate

NEVER, SURELY = -100.0, 3.6  # ln H for a probability of 0, and of 1
TIE = 1e-12  # a life this near a time, in logarithms, ends by it
END_STEP = 1e-9  # a counted curve's end knots lie this far outside its lives
_ROUNDS, _SPLITS = 8, 6  # of adding knots, and the most that a round adds to a curve
_BEND = 0.06  # a cell is split if its neighbour's slope would change its rise in ln H by more than this
_NOISES = 3  # and so many times the upper quartile of the noise in that
_NEAR = 1.5  # times the root of a curve's trials lie within a step of the mission in focus
_NEAR_SPREAD = 0.05  # that step where the scatter is integrated, over the scatter of ln life
_FARTHEST_NEAR = 0.2  # the longest such step
_NEAR_STEPS = np.arange(-3, 4)  # the knots about that mission

# The first knots, as Normal scores of the probability of failure.
_LOWEST_SCORE, _HIGHEST_SCORE = -13, 8.2  # of the two end knots: about NEVER and SURELY
_SCORES = (-8, 4.5)  # the rest are spread evenly between these, which take in every risk that is resolved
_COUNTED_SCORES = (-7.7, 4.5)  # the same of a counted curve
_BULK = 0.99  # the share of lives that give a counted curve's span of ln time, which outliers would stretch
_SPAN_SCORES = 4  # that span counts as so many scores along the curve

_NARROWEST_CELL = 1e-8  # in ln time; a narrower one is a jump, and has no slope
_BENDS_MATTER = (-30, 1.5)  # in ln H: from under any resolved risk to where 99% have failed
_FEW_VALUES = 8  # for so many a row, one binary search of all the rows is quicker than one of each
_CACHED = 2**15  # numbers in one piece of work, so that it stays in the processor's cache


def count_up_to(rows: Array, values: Array) -> Array:
    """For each row, sorted, how many of its entries are no greater than each of that row's values."""
    if values.shape[1] > _FEW_VALUES:
        return np.array([row.searchsorted(values[i % len(values)], "right") for i, row in enumerate(rows)])
    width, flat = rows.shape[1], rows.ravel()
    start = np.arange(len(rows))[:, None] * width
    count = np.zeros(np.broadcast_shapes(start.shape, values.shape), np.int64)
    for step in 2 ** np.arange(width.bit_length())[::-1]:
        tried = count + step
        count = np.where((tried <= width) & (flat[start + np.minimum(tried, width) - 1] <= values), tried, count)
    return count


def take(rows: Array, index: Array) -> Array:
    """Row by row; an index past an end gives that end."""
    count, width = rows.shape
    within = np.minimum(np.maximum(index, 0), width - 1)
    return rows.take(np.arange(count)[:, None] * width + within)


@dataclass(frozen=True)
class Places:
    """Where some values lie among each row's knots, so that any heights at those knots can be read there."""

    before: Array  # the flat index of the knot at or before each
    after: Array
    part: Array  # of the way to the next knot; 0 at a jump and beyond the ends

    @classmethod
    def of(cls, x: Array, at: Array) -> "Places":
        rows, width = x.shape
        count, first = count_up_to(x, at), np.arange(rows)[:, None] * width
        before, after = first + np.maximum(count - 1, 0), first + np.minimum(count, width - 1)
        low = x.take(before)
        with np.errstate(all="ignore"):
            part = (at - low) / (x.take(after) - low)
        return cls(before, after, np.where((part > 0) & (part < 1), part, 0.0))

    def read(self, y: Array, leaving: Array | None = None) -> Array:
        """`leaving` is y just after each knot."""
        low = (y if leaving is None else leaving).take(self.before)
        with np.errstate(all="ignore"):
            return np.where(self.part > 0, low + self.part * (y.take(self.after) - low), low)


def interpolate(x: Array, y: Array, at: Array, leaving: Array | None = None) -> Array:
    """Row by row, level beyond the ends, and at a jump the value after it."""
    return Places.of(x, at).read(y, leaving)


def _log_hazard(failed: Array, total: Array) -> Array:
    """The weights' total is only about 1. It corrects the top of a curve, and leaves the tail unbiased."""
    total = np.clip(total, TINY, None)
    share = failed / total
    probability = np.clip(share * total ** (1 - share), 0, 1)  # `failed` at the tail, and `share` at the top
    with np.errstate(divide="ignore"):
        return np.maximum.accumulate(np.clip(np.log(-np.log1p(-probability)), NEVER, SURELY), axis=1)


def _bends(knots: Array, log_hazard: Array) -> Array:
    """For each cell, how much more it would rise at the slope of the cell before it, and of the one after."""
    width, low, high = np.diff(knots), log_hazard[:, :-1], log_hazard[:, 1:]
    with np.errstate(all="ignore"):
        slope = np.where((width > _NARROWEST_CELL) & (low > NEVER) & (high < SURELY), (high - low) / width, np.nan)
        slope = np.pad(slope, ((0, 0), (1, 1)), constant_values=np.nan)
        bends = (np.array([slope[:, :-2], slope[:, 2:]]) - slope[:, 1:-1]) * width
    return np.nan_to_num(bends) * ((high > _BENDS_MATTER[0]) & (low < _BENDS_MATTER[1]))


@dataclass(frozen=True)
class WeightedLives:
    """A row a curve. With a `law`, a life is at the median of the scatter, which is integrated exactly."""

    log_life: Array
    weight: Array
    spread: Array
    law: Law | None = None
    symmetry: int = 1

    def _part(self, index: Array | tuple[slice, slice]) -> "WeightedLives":
        return WeightedLives(self.log_life[index], self.weight[index], self.spread[index], self.law, self.symmetry)

    @cached_property
    def _half(self) -> "WeightedLives":
        return self._part(np.s_[:, : self.weight.shape[1] // 2])

    @cached_property
    def _sorted(self) -> tuple[Array, Array, Array]:
        """The lives in order, with the probability before each and up to it."""
        order = np.argsort(self.log_life, axis=1)
        through = np.cumsum(take(self.weight, order), axis=1) / order.shape[1]
        return take(self.log_life, order), np.hstack([np.zeros((len(order), 1)), through[:, :-1]]), through

    @cached_property
    def _finite(self) -> Array:
        """The sorted lives, held within the finite ones."""
        life = self._sorted[0]
        finite = np.isfinite(life)
        low, high = np.where(finite, life, np.inf).min(axis=1), np.where(finite, life, -np.inf).max(axis=1)
        return np.where(finite.any(axis=1, keepdims=True), np.clip(life, low[:, None], high[:, None]), 0.0)

    def failing(self, log_time: Array) -> Array:
        """Each trial's probability of failing by each of its row's times: (rows, times, trials)."""
        gap = log_time[:, :, None] + TIE - self.log_life[:, None]
        if self.law is None:
            return gap >= 0
        with np.errstate(all="ignore"):
            return -np.expm1(-self.symmetry * exposure_at(self.law, gap / (self.spread[:, None] + TINY)))

    @cached_property
    def _shares(self) -> Array:
        """Of the weight, up to the middle of each sorted life's step."""
        _, before, through = self._sorted
        return (before + through) / (2 * through[:, -1:] + TINY)

    def _integrated_knots(self, law: Law, count: int) -> Array:
        """At even scores: the lives' own quantile there, moved by the same quantile of the scatter."""
        scores = np.r_[_LOWEST_SCORE, np.linspace(*_SCORES, count - 2), _HIGHEST_SCORE]
        of_lives = interpolate(self._shares, self._finite, special.ndtr(scores)[None])
        of_scatter = variate(law, -special.log_ndtr(-scores) / self.symmetry)
        return of_lives + np.median(self.spread, axis=1, keepdims=True) * of_scatter

    def _counted_knots(self, count: int) -> Array:
        """At even steps along the curve as it lies on probability paper, so that gaps get knots as well as slopes."""
        life = self._finite
        first, last = life[:, :1], life[:, -1:]
        span = interpolate(self._shares, life, np.array([[_BULK]])) - first + TINY
        scores = np.clip(special.ndtri(self._shares), *_COUNTED_SCORES)
        path = scores + _SPAN_SCORES * np.minimum(life - first, span) / span
        steps = path[:, :1] + (path[:, -1:] - path[:, :1]) * np.linspace(0, 1, count - 2)
        return np.hstack([first - END_STEP, interpolate(path, life, steps), last + END_STEP])

    def _knots(self, count: int, log_mission: float | None) -> Array:
        knots = self._counted_knots(count) if self.law is None else self._integrated_knots(self.law, count)
        knots = np.maximum.accumulate(knots, axis=1)
        if log_mission is not None:  # the figure that matters most is then not interpolated
            nearest = np.abs(knots - log_mission)[:, 1:-1].argmin(axis=1) + 1
            inside = (knots[:, 0] < log_mission) & (knots[:, -1] > log_mission)
            rows = np.flatnonzero(inside & (np.diff(knots, axis=1).min(axis=1) > 0))
            knots[rows, nearest[rows]] = log_mission
        return knots

    def _counted(self, knots: Array) -> Array:
        """A line through the middle of each life's step. Tied lives keep theirs: a doubled knot holds the jump."""
        life, before, through = self._sorted
        same_as_next = np.hstack([life[:, 1:] == life[:, :-1], np.zeros((len(life), 1), bool)])
        sharp = same_as_next | np.roll(same_as_next, 1, axis=1) | np.isinf(life)
        middle = (before + through) / 2
        doubled = np.diff(knots, axis=1, append=np.inf) == 0
        before_a_jump = doubled & ~np.roll(doubled, 1, axis=1)
        at = knots + np.where(before_a_jump, -TIE, TIE)
        found = interpolate(life, np.where(sharp, before, middle), at, np.where(sharp, through, middle))
        outside = (at < self._finite[:, :1]) | (at > self._finite[:, -1:] + 2 * TIE)
        outside |= ~np.isfinite(life).any(axis=1, keepdims=True)
        count = count_up_to(life, at)
        return np.where(outside, take(through, count - 1) * (count > 0), found)

    def _log_hazard(self, knots: Array) -> Array:
        total = self.weight.mean(axis=1, keepdims=True)
        if self.law is None:
            return _log_hazard(self._counted(knots), total)
        return _log_hazard(_in_pieces(self._integrated, knots, self.weight.size), total)

    def _integrated(self, knots: Array) -> Array:
        return np.einsum("rkn,rn->rk", self.failing(knots), self.weight) / self.weight.shape[1]

    def _knots_near(self, start: float, end: float) -> Array:
        """Close knots about one mission: at its own ends if enough trials fail in it, or as near as they allow."""
        middle, trials = (start + end) / 2, self.weight.shape[1]
        if self.law is None:
            nearest = np.sort(np.abs(self.log_life - middle), axis=1)[:, int(_NEAR * trials**0.5)]
        else:
            nearest = _NEAR_SPREAD * np.median(self.spread, axis=1)
        step = np.maximum(np.minimum(nearest, _FARTHEST_NEAR), (end - start) / 2)
        return middle + step[:, None] * _NEAR_STEPS

    def curves(
        self, count: int, log_mission: float | None, focus: tuple[float, float] | None = None
    ) -> tuple[Array, Array, Array]:
        """The knots, ln H there, and the same from half of the trials.

        Where one way to fail gives way to another, a curve bends sharply within a wide cell. Such cells are halved
        until the bend is slight, or no more than the curve's noise. A curve that needs fewer knots repeats its last.
        """
        knots = self._knots(count, log_mission)
        if focus:
            knots = np.sort(np.hstack([knots, self._knots_near(*focus)]), axis=1)
        found = self._read(knots)
        bends, halved_bends = _bends(found[0], found[1]), _bends(found[0], found[2])
        noise = np.sort(np.abs(bends - halved_bends).max(axis=0))[:, 3 * count // 4]
        allowed = _BEND + _NOISES * noise[:, None]
        if len(rows := np.flatnonzero((np.abs(bends) > allowed).any(axis=(0, 2)))):
            refined = self._part(rows)._refined(found[:, rows], allowed[rows])
            found = found.take(np.arange(refined.shape[2]), axis=2, mode="clip")
            found[:, rows] = refined
        return found[0], found[1], found[2]

    def _read(self, knots: Array) -> Array:
        """What `curves` returns, as one array, at these knots."""
        full = self._log_hazard(knots)
        return np.array([knots, full, self._half._log_hazard(knots) if self.weight.shape[1] > 1 else full])

    def _refined(self, found: Array, allowed: Array) -> Array:
        for _ in range(_ROUNDS):
            excess = np.abs(_bends(found[0], found[1])).max(axis=0) - allowed
            if not (splits := min((excess > 0).sum(axis=1).max(), _SPLITS)):
                break
            cells = np.sort(np.argsort(-excess)[:, :splits])
            more = self._read((take(found[0], cells) + take(found[0], cells + 1)) / 2)
            more = np.where(take(excess, cells) > 0, more, found[:, :, -1:])  # or else the last knot again
            found = np.concatenate([found, more], axis=2)
            order = np.argsort(found[0], kind="stable")
            found = np.array([take(each, order) for each in found])
        return np.maximum.accumulate(found, axis=2)


def _in_pieces(function: Callable[[Array], Array], knots: Array, size: int) -> Array:
    step = max(1, _CACHED // size)
    return np.hstack([function(knots[:, i : i + step]) for i in range(0, knots.shape[1], step)])


def steps(log_life: Array) -> tuple[Array, Array]:
    """The curves of parts that do not vary: each jumps from 0 to 1 at its one life."""
    knots = np.where(np.isfinite(log_life), log_life, 0.0)[:, None] + np.zeros(2)
    return knots, np.where(np.column_stack([log_life == -np.inf, log_life < np.inf]), SURELY, NEVER)
