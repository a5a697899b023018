"""Failure curves from sampled lines: the chance of a life in any stretch of time is the mass between two roots."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from pfa._types import TINY, Array
from pfa.risk._failure_curves import Flown, Missions, Pieces, left_alone
from pfa.simulation._knots import TIE
from pfa.simulation._lines import bow, normal_mass

_PAIRS = 500_000  # of a piece and a time, worked on at once
_STEEPEST_BOW = 0.9  # a parabola rises throughout while its bow is under 1
_PARABOLA_ERROR = (
    0.4  # a chosen, generous allowance for its error, over that of two straight lines through the same nodes
)
_RECORD_TIMES = 60  # not the first estimate's grid, so that the two do not share its error
_NEARLY_ALL = 0.9  # a risk from which the survivors' mass keeps more digits than the failures'


def overlaps(first: Array, stop: Array) -> Iterator[tuple[Array, Array]]:
    """Each pair of an index i and a number from first[i] up to stop[i], in batches."""
    indices = np.flatnonzero(stop > first)
    counts = (stop - first)[indices]
    cuts = np.searchsorted(np.cumsum(counts), np.arange(_PAIRS, counts.sum(), _PAIRS))
    for some, count in zip(np.split(indices, cuts), np.split(counts, cuts), strict=True):
        before = np.cumsum(count) - count
        yield np.repeat(some, count), np.arange(count.sum()) + np.repeat(first[some] - before, count)


def log_times(times: Array) -> Array:
    """A time of zero is one just before it, so that a part that breaks at once does so in its first mission."""
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(times, float)) + TIE


@dataclass(frozen=True)
class LineCurves:
    """The arrays have a row a piece of a line, as simulation/_lines.py makes them."""

    line: Array  # counted through all draws
    ends: Array  # the two values of t
    log_life: Array  # at the ends and between them
    weight: Array
    spared: Array  # a row a draw: the mass that never fails and has no piece, in each half of its lines
    each: int  # lines to a draw
    cruder: bool = False  # each piece is moved toward two straight lines, by as much as its parabola may be out
    within: Array | None = None  # the part of each piece that counts, if not all of it

    ARRAYS: ClassVar = ("line", "ends", "log_life", "weight", "spared")

    @property
    def draws(self) -> int:
        return len(self.spared)

    @property
    def bare(self) -> "LineCurves":
        return self

    @property
    def record_times(self) -> int:
        return _RECORD_TIMES // 2 if self.cruder else _RECORD_TIMES

    @cached_property
    def draw(self) -> Array:
        return self.line // self.each

    @cached_property
    def first_half(self) -> Array:
        """The pieces of the first half of each draw's lines."""
        return np.flatnonzero(self.line % self.each < self.each // 2)

    def some(self, which: Array) -> "LineCurves":
        within = None if self.within is None else self.within[which]
        arrays = {name: getattr(self, name)[which] for name in ("line", "ends", "log_life", "weight")}
        return replace(self, **arrays, within=within)

    @cached_property
    def halved(self) -> "LineCurves":
        if self.each == 1:
            return self
        half = self.some(self.first_half)
        return replace(half, weight=2 * half.weight, spared=self.spared * [2, 0])

    @cached_property
    def coarser(self) -> "LineCurves":
        return replace(self, cruder=True)

    @cached_property
    def _rising(self) -> Array:
        return self.log_life[:, 2] >= self.log_life[:, 0]

    @cached_property
    def shortest(self) -> Array:
        return np.minimum(self.log_life[:, 0], self.log_life[:, 2])

    @cached_property
    def longest(self) -> Array:
        return np.maximum(self.log_life[:, 0], self.log_life[:, 2])

    @cached_property
    def bow(self) -> Array:
        return np.clip(np.nan_to_num(bow(self.log_life)), -_STEEPEST_BOW, _STEEPEST_BOW)

    @cached_property
    def mass(self) -> Array:
        return self.weight * normal_mass(*(self.ends if self.within is None else self.within).T)

    def root(self, piece: Array, log_time: Array) -> Array:
        """The share of each piece's width at which its life is this time, which lies within its lives."""
        first, k = self.log_life[piece, 0], self.bow[piece]
        risen = (log_time - first) / (self.log_life[piece, 2] - first)
        share = 2 * risen / (1 + k + np.sqrt((1 + k) ** 2 - 4 * k * risen))
        if not self.cruder:
            return share
        middle = 0.5 + k / 4
        on_lines = np.where(risen < middle, risen / (2 * middle), 1 - (1 - risen) / (2 - 2 * middle))
        return share + _PARABOLA_ERROR * (on_lines - share)

    def mass_between(self, piece: Array, a: Array, b: Array) -> Array:
        """Between two shares of each piece's width."""
        start, width = self.ends[piece, 0], self.ends[piece, 1] - self.ends[piece, 0]
        a, b = start + a * width, start + b * width
        if self.within is not None:
            a, b = (np.clip(t, self.within[piece, 0], self.within[piece, 1]) for t in (a, b))
        return self.weight[piece] * normal_mass(a, b)

    def _cells(self, times: Array) -> Array:
        """The mass that fails by the first of these sorted times, between each two, and after the last."""
        edges, columns = log_times(times), len(times) + 1
        first, last = (np.searchsorted(edges, life) for life in (self.shortest, self.longest))
        if times[0] == 0:
            first, last = np.maximum(first, 1), np.maximum(last, 1)
        row = self.draw * columns
        cells = np.bincount(row + last, self.mass, self.draws * columns).astype(float)
        for piece, edge in overlaps(first, last):
            shortest_end = 1.0 * ~self._rising[piece]
            failed = self.mass_between(piece, shortest_end, self.root(piece, edges[edge]))
            moved = np.bincount(row[piece] + edge, failed, len(cells))
            cells += moved
            cells[1:] -= moved[:-1]
        cells = np.maximum(cells, 0).reshape(self.draws, columns)
        cells[:, -1] += self.spared.sum(axis=1)
        return cells

    def added(self, starts: Array, ends: Array) -> Array:
        times, places = np.unique(np.r_[starts, ends], return_inverse=True)
        start, end = np.split(places, 2)
        cells = self._cells(times)
        failed, lasting = np.cumsum(cells, axis=1), np.cumsum(cells[:, :0:-1], axis=1)[:, ::-1]
        total = failed[:, -1:] + TINY
        # Of the two differences, the one of smaller numbers keeps more digits.
        few_failed = failed[:, end] < total / 2
        during = np.where(few_failed, failed[:, end] - failed[:, start], lasting[:, start] - lasting[:, end])
        # The risk is during / lasting. While nearly all last, `lasting` is the weights' total, which is truly 1 and
        # only adds noise, so it is multiplied out. Once few last, its noise cancels that of `during`, and it stays.
        # The power goes from 1 to 0 between the two.
        share_lasting = lasting[:, end] / total
        scale = total**share_lasting
        with np.errstate(divide="ignore", invalid="ignore"):
            risk = np.minimum(during * scale / lasting[:, start], 1)
            late = np.log(lasting[:, start] / lasting[:, end])
            return np.where(lasting[:, end] > 0, np.where(risk < _NEARLY_ALL, -np.log1p(-risk), late), np.inf)

    def hazard(self, times: Array) -> Array:
        return np.minimum(self.added(np.zeros(len(times)), times), -np.log(TINY))

    def flown(self, missions: Missions) -> Flown:
        return left_alone(self, missions)

    @cached_property
    def pieces(self) -> Pieces:
        failing = np.flatnonzero(np.isfinite(self.longest) & (self.mass > 0))
        return Pieces(self.draw[failing], self.shortest[failing], self.longest[failing], self.mass[failing])

    @property
    def sudden_pieces(self) -> Pieces:
        return self.pieces

    def stretches_with_lives(self, after: float, until: float) -> tuple[Array, Array]:
        """The pieces that have lives in (after, until], and the t between which they do."""
        low, high = log_times(np.array([after, until]))
        piece = np.flatnonzero(((self.longest > low) | (after == 0)) & (self.shortest <= high))
        shares = np.tile([0.0, 1.0], (len(piece), 1))
        cut = np.flatnonzero(self.shortest[piece] < self.longest[piece])
        for column, bound in enumerate((low, high)):
            own = piece[cut]
            shares[cut, column] = self.root(own, np.clip(bound, self.shortest[own], self.longest[own]))
        return piece, self.ends[piece, :1] + np.sort(shares, axis=1) * np.diff(self.ends[piece])
