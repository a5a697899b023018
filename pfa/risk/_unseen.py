"""What a sample may have missed. Finding no failure in a mission bounds its risk, and does not show it to be nil."""

import numpy as np

from pfa._types import TINY, Array
from pfa.risk._failure_curves import Pieces

_HITS = 3  # with none seen, under three were to be expected, at 95% confidence
SUDDEN = 4e-3  # a stretch of ln time this short is as good as a jump: few draws would put it within a short mission
_SHARP = 1e-6  # a stretch this short is a true jump; a longer may be only the steep start of a smooth curve
_WIDEST = 0.25  # of a stretch of ln time over which jumps are averaged
_DRAWS_AVERAGED = (12, 36, 108, 324, 972)  # whose jumps a stretch holds: the most that do not change the average
_MOST_DENSER = 2.0  # at a stretch's start; more is the noise of a few jumps, which their interval has already
_LOOK_BACK = 2  # stretches before a mission, in which a jump shows that their density has no onset there
_ALIKE = 2.5  # standard errors, within which a longer stretch has not changed it


def bound(pieces: Pieces, weight: Array, trials: int, start: float, end: float) -> float:
    """On the risk of a mission in which no trial fails: the mass of the nearest lives, or the rule of three."""
    plain, mass = _HITS / trials, weight[pieces.draw] * pieces.mass
    with np.errstate(divide="ignore"):
        gap = np.maximum(pieces.low - np.log(end), np.log(start) - pieces.high)
    gap = np.where(weight[pieces.draw] > 0, gap, np.inf)
    if np.count_nonzero(gap < np.inf) <= _HITS:
        return plain
    return min(plain, float(mass[np.argpartition(gap, _HITS)[:_HITS]].sum()))


def least_resolved(pieces: Pieces) -> float:
    """The risk under which a typical draw's curve shows none: the mass of its shortest lives."""
    order = np.lexsort((pieces.low, pieces.draw))
    firsts = order[np.diff(pieces.draw[order], prepend=-1) > 0]
    return _HITS * float(np.median(pieces.mass[firsts])) if len(firsts) else 1.0


class Jumps:
    """Parts that all fail at one age, which the unknowns set.

    A short mission holds that age in few of the draws, or in none, and yet those few can carry the mean risk.
    """

    def __init__(self, pieces: Pieces, weight: Array) -> None:
        sudden = np.flatnonzero(pieces.high - pieces.low < SUDDEN)
        # Each draw's jump counts by itself, so an age that many draws share is not averaged away.
        jumps, which = np.unique(pieces.high[sudden] + 1j * pieces.draw[sudden], return_inverse=True)
        self._places = jumps.real
        each = weight[pieces.draw[sudden]] * pieces.mass[sudden]
        mass = np.bincount(which, each)
        sharp = (pieces.high - pieces.low)[sudden] < _SHARP
        self._sharp_sums = np.r_[0, np.cumsum(np.bincount(which, each * sharp))]
        self._sums = np.pad(np.cumsum([mass, mass**2], axis=1), ((0, 0), (1, 0)))
        self._jumps_a_draw = len(self._places) / max(len(np.unique(pieces.draw[sudden])), 1)

    def mostly_sharp(self, starts: Array, ends: Array) -> Array:
        """Whether true jumps have most of the sudden mass in each stretch."""
        first, last = np.searchsorted(self._places, np.log([starts, ends]), "right")
        return 2 * (self._sharp_sums[last] - self._sharp_sums[first]) > self._sums[0, last] - self._sums[0, first]

    def _until(self, log_start: Array, after: Array, draws: int) -> Array:
        """Three rows: the width of ln time that holds so many draws' jumps; their mass; and its relative error."""
        last = np.minimum(after + int(draws * max(self._jumps_a_draw, 1)), len(self._places) - 1)
        width = np.clip(self._places[last] - log_start, TINY, _WIDEST)
        return np.array([width, *self._within(log_start, width)])

    def _within(self, log_start: Array, width: Array) -> tuple[Array, Array]:
        """The mass of the jumps in each stretch of ln time, and its relative error."""
        first, last = np.searchsorted(self._places, [log_start, log_start + width], "right")
        mass, squares = self._sums[:, last] - self._sums[:, first]
        # One draw's jumps move together, which multiplies the variance by their number.
        return mass, np.sqrt(np.maximum(squares, 0) * self._jumps_a_draw) / (mass + TINY)

    def at_start(self, starts: Array, ends: Array) -> Array:
        """How many times as dense the jumps seem at each stretch's start as over all of it.

        ln density is taken on a line through the middles of the stretch and of its first third, at 1/2 and 1/6 of it.
        """
        log_start, width = np.log(starts), np.log(ends / starts)
        (third, _), (whole, _) = self._within(log_start, width / 3), self._within(log_start, width)
        return np.minimum((3 * third / (whole + TINY)) ** ((1 / 2) / (1 / 2 - 1 / 6)), _MOST_DENSER)

    def averaged(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Later ends, until which enough draws have a jump (by Lepski's rule); and the mass of those jumps.

        The mass is zero for a mission that is as long as that already, or that has no jump just before it.
        """
        if not len(self._places):
            return ends, np.zeros(len(ends))
        log_start = np.log(starts + TINY)
        after = np.searchsorted(self._places, log_start, "right")
        found, growing = self._until(log_start, after, _DRAWS_AVERAGED[0]), np.ones(len(starts), bool)
        for draws in _DRAWS_AVERAGED[1:]:
            longer = self._until(log_start, after, draws)
            with np.errstate(all="ignore"):
                change = np.log(longer[1] / longer[0] * found[0] / found[1])
            growing &= np.abs(change) <= _ALIKE * found[2]
            found = np.where(growing, longer, found)
        width, mass, _ = found
        later = starts * np.exp(width)
        # Before the first jump the risk is still rising, and a later stretch would overstate it.
        straddled = (after > 0) & (self._places[after - 1] > log_start - _LOOK_BACK * width)
        return later, mass * (straddled & (later > ends))
