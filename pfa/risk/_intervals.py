"""Weighted means and quantiles over the draws of the unknowns, with their 95% intervals.

The draws are dealt out in turn to independent replicates, whose spread gives Student's interval, as is usual for
randomized quasi-Monte Carlo (Owen, Monte Carlo Theory, Methods and Examples, chapter 17).

Values have a row a draw and a column a figure. So have weights, unless one column serves all. Each function returns
three rows: the estimates, and their intervals' low and high ends.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from pfa._types import LOG_LARGEST, TINY, Array
from pfa.risk._failure_curves import REPLICATES

_STUDENT = float(special.stdtrit(REPLICATES - 1, 0.975))
_WIDEST = 50  # the half-width of an interval, in logarithms, which keeps its ends finite
_FEWEST_BEYOND = 5  # draws past a quantile; with fewer, nothing bounds it
_WEIGHTLESS = 1e-3  # a draw past the quantile does not count with less than this share of an even weight
_ALL_OR_NOTHING = 3.0  # the change, in logarithms, that stands for one between a risk and none
# Noise within each curve biases a quantile upward. Going from half of the trials to all removes a part of that bias,
# and so many times that part is allowed for as what is left (Richardson's extrapolation). It is 1 where the bias goes
# as 1/n, which is usual, and would near 1 / (sqrt 2 - 1) only if noise were all of the spread.
_BIAS_LEFT = 2.0


def _half_width(terms: Array) -> Array:
    """Of the interval of a sum over the draws."""
    sums = terms.reshape(-1, REPLICATES, terms.shape[1]).sum(axis=0)
    return _STUDENT * math.sqrt(REPLICATES) * sums.std(axis=0, ddof=1)


def mean(values: Array, weight: Array) -> Array:
    """Of values that are not negative. The interval is even in logarithms, since rare draws skew the noise."""
    weight = weight.reshape(len(weight), -1)
    centre = (weight * values).sum(axis=0)
    scale = np.maximum(centre, TINY)
    relative = _half_width(weight * (values / scale - centre / scale))
    factor = np.exp(np.minimum(relative, _WIDEST))
    return np.array([centre, centre / factor, centre * factor])


def quantile(values: Array, weight: Array, level: float) -> Array:
    """The interval is that of the share of draws under the estimate, carried along the curve (Woodruff, 1952)."""
    draws, order = len(values), np.argsort(values, axis=0)
    weight = np.broadcast_to(weight.reshape(draws, -1), values.shape)
    sorted_values, sorted_weight = np.take_along_axis(values, order, axis=0), np.take_along_axis(weight, order, axis=0)
    through, ranks = np.cumsum(sorted_weight, axis=0), np.arange(draws)[:, None]

    def rank_of(share: Array | float) -> Array:
        return np.minimum((through < share).sum(axis=0), draws - 1)[None]

    at = rank_of(level)
    under = np.zeros(values.shape)
    np.put_along_axis(under, order, ranks <= at, axis=0)
    own_step = np.take_along_axis(sorted_weight, at, axis=0)[0]
    half = np.maximum(_half_width(weight * (under - level)), own_step)
    value, low, high = np.take_along_axis(
        sorted_values, np.vstack([at, rank_of(level - half), rank_of(level + half)]), 0
    )
    beyond = ((ranks > at) & (sorted_weight > _WEIGHTLESS * (1 - level) / draws)).sum(axis=0)
    unbounded = (beyond < _FEWEST_BEYOND) | (level + half >= 1)
    return np.array([value, low, np.where(unbounded, np.inf, high)])


def with_rare_hits(found: Array, values: Array, halved: Array, weight: Array, level: float) -> Array:
    """A quantile's three rows, with the high end raised for a way to fail that a draw's trials seldom meet.

    Such a way adds nothing to most draws that have it, and far too much to a few, so the quantile comes out low. A
    draw that is over the quantile by only one half of its trials is one of those few. Their excess may belong to any
    draws, and does most harm if it is spread over just the share beyond the level (Rockafellar and Uryasev, 2000).
    `halved` has the values from the first half of each draw's trials.
    """
    value, low, high = found
    other_half = 2 * values - halved
    by_one_half = (values > value) & (np.minimum(halved, other_half) <= value)
    _, _, most_excess = mean((values - value) * by_one_half, weight)
    return np.array([value, low, np.maximum(high, value + most_excess / (1 - level))])


def _log_ratio(values: Array, base: Array, infinite: float) -> Array:
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.log(values / base), nan=0.0, posinf=infinite, neginf=-infinite)


def widened(versions: Iterable[Array], accuracy: float) -> Array:
    """The full version's three rows, with the other errors added to the noise of the draws.

    The error of smoothing and grids is taken to be as large as the change that the coarser version makes, either way.
    The noise within each curve puts the truth on the other side of the full version from the halved one. `accuracy` is
    the relative error of reading a curve at all.
    """
    (value, low, high), coarser, halved = versions
    by_coarsening, by_halving = (_log_ratio(other[0], value, _ALL_OR_NOTHING) for other in (coarser, halved))
    by_halving = np.maximum(by_halving, -_ALL_OR_NOTHING)  # a fall to nearly nothing says no more than one to nothing
    down, up = (
        np.sqrt(_log_ratio(end, value, LOG_LARGEST) ** 2 + by_coarsening**2 + accuracy**2) for end in (low, high)
    )
    down += _BIAS_LEFT * np.maximum(by_halving, 0)
    # Smoothing averages noise away. So where noise has biased the figure upward, a fall under more smoothing is a
    # second measure of that bias. Halving alone understates it for a lot that a curve has only a few trials of.
    down += _BIAS_LEFT * np.maximum(-by_coarsening, 0) * (by_halving > 0)
    up += _BIAS_LEFT * np.maximum(-by_halving, 0)
    with np.errstate(all="ignore"):
        lowest = np.fmin(value * np.exp(-down), low)
        highest = np.fmax(np.fmax(value * np.exp(up), high), coarser[0])
    return np.array([value, lowest, highest])
