"""What a sample may have missed. Finding no failure in a mission bounds its risk, and does not show it to be nil."""

import numpy as np

from pfa._types import Array
from pfa.risk._failure_curves import Pieces

_HITS = 3  # with none seen, under three were to be expected, at 95% confidence
_SUDDEN = 4e-3  # a stretch of ln time this short is as good as a jump: few draws would put it within a short mission
_WIDEST = 0.25  # of a stretch of ln time over which jumps are averaged
_DRAWS_AVERAGED = 2.0  # times the root of the number of draws


def bound(pieces: Pieces, weight: Array, trials: int, start: float, end: float) -> float:
    """On the risk of a mission in which no trial fails: the mass of the nearest lives, or the rule of three."""
    plain, mass = _HITS / trials, weight[pieces.draw] * pieces.mass
    with np.errstate(divide="ignore"):
        gap = np.maximum(pieces.low - np.log(end), np.log(start) - pieces.high)
    gap = np.where(weight[pieces.draw] > 0, gap, np.inf)
    if np.count_nonzero(gap < np.inf) <= _HITS:
        return plain
    return min(plain, float(mass[np.argpartition(gap, _HITS)[:_HITS]].sum()))


class Jumps:
    """Parts that all fail at one age, which the unknowns set.

    A short mission holds that age in few of the draws, or in none, and yet those few can carry the mean risk.
    """

    def __init__(self, pieces: Pieces, weight: Array) -> None:
        sudden = np.flatnonzero(pieces.high - pieces.low < _SUDDEN)
        self._places, which = np.unique(pieces.high[sudden], return_inverse=True)
        self._through = np.r_[0, np.cumsum(np.bincount(which, weight[pieces.draw[sudden]] * pieces.mass[sudden]))]
        a_draw = len(sudden) / max(len(np.unique(pieces.draw[sudden])), 1)
        self._enough = int(_DRAWS_AVERAGED * len(weight) ** 0.5 * a_draw)

    def averaged(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Later ends, until which many draws have a jump; and the mass of those jumps.

        The mass is zero for a mission that is as long as that already, or that has no jump just before it.
        """
        if not len(self._places):
            return ends, np.zeros(len(ends))
        with np.errstate(divide="ignore"):
            log_start = np.log(starts)
        after = np.searchsorted(self._places, log_start, "right")
        last = self._places[np.minimum(after + self._enough, len(self._places) - 1)]
        width = np.clip(last - log_start, 0, _WIDEST)
        later = starts * np.exp(width)
        straddled = (after > 0) & (self._places[after - 1] > log_start - width)
        mass = self._through[np.searchsorted(self._places, log_start + width, "right")] - self._through[after]
        return later, mass * (straddled & (later > ends))
