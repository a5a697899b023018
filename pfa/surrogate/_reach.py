"""The region that a solver's inputs reach with a probability that matters, and the runs that cover it.

No fit can know of a step or a peak where no run has been. So the region is cut into zones, each of which needs a run:
slices of each input from one tail to the other, and for each two inputs the four corners where both are far out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from pfa._errors import ModelError
from pfa._random import generator
from pfa._types import TINY, Array
from pfa.simulation._problem import Problem
from pfa.simulation._sobol import sobol
from pfa.simulation._space import Space

_SLICES = 18  # each is about half a deviation of a Normal input
_TAIL_SHARE = 0.1  # of the risk limit: the probability of each tail, and the least of any zone
_CORNER_SHARE = 1 / 3  # of the risk limit: that of a corner of two independent inputs
_COMMONEST_TAIL, _RAREST_TAIL = 1e-4, 1e-13
_LEEWAY = 0.02  # of an input's range, by which a run may fall short of a tail or a corner
_TAIL_WORTH = 6  # zones, when the next run is chosen: the tails come first
_POOL, _FEWEST_A_DUTY = 2**15, 2**11  # points from which the runs are chosen
_PAST_TAIL = 0.3  # deviations, to which the pool goes on
_RADIUS = 1.25  # times a tail's score: no run lies further out in all its coordinates together, in few dimensions
_SCALE_TAIL = 3e-5  # the quantiles that are scaled to -1 and 1
_MOST_SKEW = 400.0
_SAME = 1e-8  # of a value: a driver that moves by less is fixed
_DIGITS = 8  # of an input's range, to which a run's values are rounded
SCALED_DIGITS = 6  # so that the rounding in another unit changes nothing
STREAM = 22  # of random numbers. No study's seed enters, so the runs serve every seed


def resampled(weight: Array, count: int, offset: float = 0.5) -> Array:
    """Indices in proportion to their weights, evenly spread."""
    steps = (np.arange(count) + offset) / count
    return np.minimum(np.searchsorted(np.cumsum(weight), steps * weight.sum()), len(weight) - 1)


def _quantiles(values: Array, weight: Array, tail: float) -> Array:
    """The lower tail's end, the median and the upper tail's start: a row each, and a column an input."""
    low, median = np.quantile(values, [tail, 0.5], axis=1, weights=weight, method="inverted_cdf")
    return np.array([low, median, -np.quantile(-values, tail, axis=1, weights=weight, method="inverted_cdf")])


@dataclass(frozen=True)
class _Pool:
    points: Array
    weight: Array  # their probabilities
    distance: Array  # from the medians in Normal scores, over the furthest that a run may lie


def _wide_scores(dimensions: int, count: int, farthest: float) -> tuple[Array, Array]:
    """Normal scores, of which some are spread evenly out to the farthest instead; and their weights."""
    units = sobol(2 * dimensions, count, generator(0, STREAM))
    chances = np.array([0.5, min(0.5, 1 / dimensions)])  # of each being spread, in the two halves of the points
    spread = units[dimensions:] < np.repeat(chances, count // 2)
    z = np.where(spread, farthest * (2 * units[:dimensions] - 1), special.ndtri(units[:dimensions].clip(TINY)))
    even = (np.abs(z) <= farthest) / (2 * farthest) * np.sqrt(2 * np.pi) * np.exp(z**2 / 2)  # over the Normal density
    weight = 1 / np.sum([np.prod(1 - chance + chance * even, axis=0) for chance in chances], axis=0)
    # The medians and the axes' ends are worth a run in any pool.
    axes = (farthest - _PAST_TAIL / 2) * np.hstack([np.zeros((dimensions, 1)), np.eye(dimensions), -np.eye(dimensions)])
    return np.hstack([axes, z]), np.r_[np.zeros(axes.shape[1]), weight / weight.sum()]


def _pool_of(problem: Problem, inputs: Sequence[str], count: int, tail: float) -> _Pool:
    space, score = Space(problem.only(inputs)), float(-special.ndtri(tail))
    dimensions = max(len(space.unknown) + len(space.varying), 1)
    z, weight = _wide_scores(dimensions, count, score + _PAST_TAIL)
    while True:
        try:
            values = space.problem.inputs_at(space.units(z[: len(space.unknown)], z[len(space.unknown) :]))[0]
            break
        except ModelError as error:  # a formula that has no value so far out
            z, weight = z[:, ~error._faulty], weight[~error._faulty]
    radius = score * max(_RADIUS, math.sqrt(dimensions) / 2)
    return _Pool(np.array([values[name] for name in inputs]), weight, np.linalg.norm(z, axis=0) / radius)


def _pool(problem: Problem, inputs: Sequence[str], tail: float) -> _Pool:
    """In service and under every duty, each of which has a probability of 1."""
    count = max(_POOL >> len(problem.duties).bit_length(), _FEWEST_A_DUTY)
    pools = [_pool_of(problem, inputs, _POOL, tail)]
    pools += [
        _pool_of(duty, inputs, count, tail) for duty in problem.duties.values() if set(inputs) <= set(duty.drivers)
    ]
    return _Pool(*(np.concatenate([vars(pool)[name] for pool in pools], axis=-1) for name in vars(pools[0])))


@dataclass(frozen=True)
class Scale:
    """From a solver's inputs to scaled coordinates, whatever their units and their zeros.

    A skewed input is bent as a shifted logarithm bends it. For a lognormal one that is its logarithm.
    """

    median: Array
    size: Array  # from the median up to the value that is scaled to 1
    bend: Array  # ln of that, over the same downward

    @classmethod
    def of(cls, problem: Problem, inputs: Sequence[str]) -> "Scale":
        pool = _pool(problem, inputs, _SCALE_TAIL)
        low, median, high = _quantiles(pool.points, pool.weight, _SCALE_TAIL)
        above, below = high - median, median - low
        skewed = (above < _MOST_SKEW * below) & (below < _MOST_SKEW * above)
        bend = np.log(np.where(skewed, above, 1) / np.where(skewed, below, 1)).round(SCALED_DIGITS)
        size = np.where(skewed, above, np.maximum(above, below))
        size = np.where(size > 0, size, np.ptp(pool.points, axis=1))
        return cls(median[:, None], np.where(size > _SAME * np.abs(median), size, 0)[:, None], bend[:, None])

    def taking(self, runs: Array) -> "Scale":
        """An input that the study fixes is scaled by its spread among these runs."""
        spread = np.abs(runs - self.median).max(axis=1, initial=0)[:, None]
        spread = np.where(spread > _SAME * np.abs(self.median), spread, np.inf)
        return Scale(self.median, np.where(self.size > 0, self.size, spread), self.bend)

    def __call__(self, points: Array) -> Array:
        straight = (points - self.median) / np.where(self.size > 0, self.size, np.inf)
        bend = np.where(self.bend == 0, _SAME, self.bend)
        change = straight * np.expm1(bend)
        least = np.expm1(-2 * np.abs(bend))  # nearer to the logarithm's pole, it goes on straight
        return (np.log1p(np.maximum(change, least)) + np.minimum(change - least, 0) / (1 + least)) / bend

    def rounded(self, points: Array) -> Array:
        """To a length that a solver's input file can take."""
        rows = []
        for values, size in zip(points, self.size[:, 0], strict=True):
            decimals = _DIGITS - math.ceil(math.log10(size)) if size > 0 else None
            rows.append([value if decimals is None else round(value, decimals) for value in values.tolist()])
        return np.array(rows).reshape(points.shape)


@dataclass(frozen=True)
class Reach:
    scale: Scale
    limit: float
    pool: _Pool
    slices: int = _SLICES  # of each input, between its two tails

    @classmethod
    def of(cls, problem: Problem, inputs: Sequence[str], limit: float) -> "Reach":
        limit = float(np.clip(limit, _RAREST_TAIL / _TAIL_SHARE, _COMMONEST_TAIL / _TAIL_SHARE))
        return cls(Scale.of(problem, inputs), limit, _pool(problem, inputs, _TAIL_SHARE * limit))

    @property
    def varying(self) -> int:
        """How many of the inputs are not fixed."""
        return int(np.count_nonzero(self.scale.size))

    @cached_property
    def finer(self) -> "Reach":
        return replace(self, slices=2 * self.slices)

    @cached_property
    def scaled(self) -> Array:
        return self.scale(self.pool.points).round(SCALED_DIGITS)

    @cached_property
    def ends(self) -> Array:
        """Each input's lowest and highest values that matter."""
        return _quantiles(self.pool.points, self.pool.weight, _TAIL_SHARE * self.limit)[::2]

    def _inner(self, tail: float) -> Array:
        low, _, high = _quantiles(self.scaled, self.pool.weight, tail)
        return np.array([low, high]) + _LEEWAY * np.outer([1, -1], high - low)

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        """Of the slices, a column an input; and where the corners begin."""
        low, high = self._inner(_TAIL_SHARE * self.limit)
        slices = np.linspace(low, high, self.slices + 1)
        return slices, self._inner(math.sqrt(_CORNER_SHARE * self.limit))

    def _zones(self, scaled: Array) -> Array:
        """Whether each point is in each zone, a row a zone. Each input's two tails and its slices come first."""
        (slices, corners), moving = self._edges, np.flatnonzero(self.scale.size)
        rows = [np.digitize(scaled[i], slices[:, i]) == np.arange(self.slices + 2)[:, None] for i in moving]
        far = {i: (scaled[i] <= corners[0, i], scaled[i] >= corners[1, i]) for i in moving}
        rows += [(a & b)[None] for i, j in combinations(moving, 2) for a, b in product(far[i], far[j])]
        return np.vstack([np.ones((1, scaled.shape[1]), bool), *rows])[1:]

    @cached_property
    def _pool_zones(self) -> Array:
        return self._zones(self.scaled)

    @cached_property
    def _probabilities(self) -> Array:
        return np.array([self.pool.weight[row].sum() for row in self._pool_zones])

    def _unvisited(self, runs: Array) -> Array:
        possible = self._pool_zones[:, self.pool.distance <= 1].any(axis=1)
        visited = self._zones(self.scale(runs)).any(axis=1)
        return possible & ~visited & (self._probabilities >= _TAIL_SHARE * self.limit / 2)

    def unseen(self, runs: Array) -> float:
        """The probability of the likeliest zone that has no run; zero if each has one."""
        return float(self._probabilities[self._unvisited(runs)].max(initial=0))

    def beyond(self, runs: Array) -> float:
        """The probability, under the duty that has most, of an input outside the range of the runs."""
        low, high = (each(self.scale(runs), axis=1, keepdims=True) for each in (np.min, np.max))
        leeway = _LEEWAY * (high - low)
        return min(
            float(self.pool.weight[((self.scaled < low - leeway) | (self.scaled > high + leeway)).any(axis=0)].sum()), 1
        )

    def widest_gap(self, runs: Array) -> float:
        """Between two runs' values of one input, as a share of its range. Values that it never takes make no gap."""
        widest = 0.0
        for i in np.flatnonzero(self.scale.size):
            low, high = self._edges[0][[0, -1], i]
            made = np.sort(np.r_[low, self.scale(runs)[i].clip(low, high), high])
            between = self.scaled[i][(low < self.scaled[i]) & (self.scaled[i] < high)]
            after = np.searchsorted(made, between)
            inside = np.minimum(made[after] - between, between - made[after - 1]) > 10.0 ** (1 - SCALED_DIGITS)
            widest = max(widest, (made[after] - made[after - 1])[inside].max(initial=0) / (high - low + TINY))
        return float(widest)

    def _gaps(self, runs: Array) -> Array:
        """From each of the pool's points to its nearest run."""
        return cdist(self.scaled.T, self.scale(runs).round(SCALED_DIGITS).T).min(axis=1, initial=np.inf)

    def cover(self, runs: Array, at_least: int = 0) -> Array:
        """Further runs that leave no zone without one, the most useful first; and then those furthest from any."""
        allowed = self.pool.distance <= 1
        chosen = [] if runs.shape[1] else [0]  # the medians
        worth = self._unvisited(np.hstack([runs, self.pool.points[:, chosen]])).astype(float)
        tails = (self.slices + 2) * np.arange(self.varying)[:, None] + [0, self.slices + 1]
        worth[tails.astype(int)] *= _TAIL_WORTH
        gain = sum((value * row for value, row in zip(worth, self._pool_zones, strict=True) if value), 0.0 * allowed)
        gaps = self._gaps(np.hstack([runs, self.pool.points[:, chosen]]))
        while worth.any() or (len(chosen) < at_least and (gaps * allowed).max() > 10.0**-SCALED_DIGITS):
            # Of points that serve as many zones, the furthest from any run.
            chosen.append(best := int(np.argmax((gain + gaps / (1 + gaps)) * allowed)))
            for zone in np.flatnonzero(self._pool_zones[:, best] & (worth > 0)):
                gain, worth[zone] = gain - worth[zone] * self._pool_zones[zone], 0
            gaps = np.minimum(gaps, np.linalg.norm(self.scaled - self.scaled[:, [best]], axis=0))
        return self.scale.rounded(self.pool.points[:, chosen])

    def likely(self, among: Array, count: int, turn: int) -> Array:
        """Points of the pool, by their probabilities, among those that are marked. Each `turn` gives others."""
        picked = resampled(self.pool.weight * among, count, generator(0, STREAM, turn).random())
        return self.scale.rounded(self.pool.points[:, np.unique(picked)])
