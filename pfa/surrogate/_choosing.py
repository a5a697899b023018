"""The runs that would most shrink the doubt in the risk, and those that would confirm a surrogate.

Each run is the one that most lowers the error's deviation, summed over the trials whose fate is in doubt (Picheny,
Ginsbourger, Roustant, Haftka and Kim, Journal of Mechanical Design 132, 2010). That needs no output, so a whole batch
is chosen ahead.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from pfa._random import generator
from pfa._types import Array
from pfa.surrogate._process import Surrogate
from pfa.surrogate._reach import SCALED_DIGITS, STREAM, Scale, resampled

_CANDIDATES, _CLOUD = 400, 400  # trials that stand for those in doubt, and for those that fail
_NEIGHBOUR = 5  # a point is among the failing trials if so many of them are near
_EDGE, _WELL_INSIDE = 0.98, 0.8  # quantiles of that distance, over the failing trials themselves
_THINNEST = 0.01  # the least spread of the failing trials in a scaled input
_SAME_POINT = 10.0 ** (1 - SCALED_DIGITS)
_ROUNDING = 1e-9  # of a variance


def is_new(scale: Scale, points: Array, runs: Array) -> Array:
    return cdist(scale(points).T, scale(runs).T).min(axis=1, initial=np.inf) > _SAME_POINT


class _Errors:
    """One output's, at the candidates, as runs are added."""

    def __init__(self, surrogate: Surrogate, points: Array, share: Array) -> None:
        scaled = surrogate.scale(points)
        self._covariance, self._noise = surrogate.covariance(scaled, scaled), surrogate.noise + _ROUNDING
        self._worth = share / np.sqrt(self._variance + self._noise)

    @property
    def _variance(self) -> Array:
        return np.maximum(np.diag(self._covariance), 0)

    @property
    def left(self) -> float:
        """The share of the doubt that more runs could still remove."""
        return float(self._worth @ np.sqrt(self._variance))

    def gains(self) -> Array:
        after = np.maximum(self._variance[:, None] - self._covariance**2 / (self._variance + self._noise), 0)
        return self.left - self._worth @ np.sqrt(after)

    def observe(self, index: int) -> None:
        column = self._covariance[:, index]
        self._covariance = self._covariance - np.outer(column, column) / (self._variance[index] + self._noise)


def improving(
    surrogates: Sequence[Surrogate], points: Array, doubts: Array, runs: Array, planned: Array
) -> Iterator[tuple[Array, float]]:
    """Each next run, with the share of the doubt that runs can remove and that is left before it.

    `doubts` has a row an output, and a column for each of the `points`. The `planned` points count as made.
    """
    if not doubts.any():
        return
    picked, counts = np.unique(resampled(doubts.sum(axis=0), _CANDIDATES), return_counts=True)
    shares = doubts[:, picked] / doubts[:, picked].sum(axis=0) * counts / counts.sum()
    points, none = np.hstack([points[:, picked], planned]), np.zeros(planned.shape[1])
    errors = [_Errors(each, points, np.r_[share, none]) for each, share in zip(surrogates, shares, strict=True)]
    allowed = is_new(surrogates[0].scale, points, np.hstack([runs, planned]))
    for each in errors:
        for index in range(len(picked), points.shape[1]):
            each.observe(index)
    while allowed.any():
        best = int(np.argmax(np.where(allowed, sum(each.gains() for each in errors), -np.inf)))
        yield points[:, best], sum(each.left for each in errors)
        allowed &= is_new(surrogates[0].scale, points, points[:, [best]])
        for each in errors:
            each.observe(best)


@dataclass(frozen=True)
class Cloud:
    """Failing trials, each as likely as another."""

    scale: Scale
    points: Array

    @classmethod
    def of(cls, scale: Scale, points: Array, weight: Array) -> "Cloud":
        return cls(scale, points[:, resampled(weight, _CLOUD)])

    def _remoteness(self, points: Array, skipped: int = 0) -> Array:
        own = self.scale(self.points)
        spread = np.maximum(own.std(axis=1, keepdims=True), _THINNEST)
        distances = cdist((self.scale(points) / spread).T, (own / spread).T)
        return np.sort(distances, axis=1)[:, _NEIGHBOUR - 1 + skipped]

    @cached_property
    def _own(self) -> Array:
        return self._remoteness(self.points, skipped=1)

    def holds(self, points: Array) -> Array:
        return self._remoteness(points) <= np.quantile(self._own, _EDGE) + _THINNEST

    def share_unrun(self, runs: Array) -> float:
        """It is under 1 only where the inputs take a few values."""
        return float(is_new(self.scale, self.points, runs).mean())

    def confirming(self, count: int, runs: Array) -> Array:
        """A random few that have not been run."""
        outer = self._own > np.quantile(self._own, _WELL_INSIDE)
        order = generator(0, STREAM, runs.shape[1]).permutation(_CLOUD)
        chosen = self.points[:, :0]
        for point in self.points[:, order[np.argsort(outer[order], kind="stable")]].T:
            if chosen.shape[1] < count and is_new(self.scale, point[:, None], np.hstack([runs, chosen]))[0]:
                chosen = np.hstack([chosen, point[:, None]])
        return chosen
