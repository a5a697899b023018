"""Weighted means and quantiles over the draws of the unknowns, with 95% intervals for the simulation's noise.

Values have a row a draw and a column a figure. So have weights, unless one column serves all. Each function returns
three rows: the estimates, and their intervals' low and high ends.
"""

import math

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.risk._failure_curves import REPLICATES

_T = float(special.stdtrit(REPLICATES - 1, 0.975))
_FEWEST_BEYOND = 5  # draws past a quantile; with fewer, nothing bounds it
# Where noise adds little to the spread, its push halves when a curve's trials double; where it is all of the spread,
# the push falls by only 29%, and what is left is 2.4 times that fall.
_PUSH = 2.0


def _error(terms: Array) -> Array:
    """The standard error of a sum over the draws."""
    sums = terms.reshape(-1, REPLICATES, terms.shape[1]).sum(axis=0)
    return math.sqrt(REPLICATES) * sums.std(axis=0, ddof=1)


def mean(values: Array, weight: Array) -> Array:
    """Of values that are not negative. The interval is even in logarithms, since rare draws skew the noise."""
    weight = weight.reshape(len(weight), -1)
    centre = (weight * values).sum(axis=0)
    scale = np.maximum(centre, 1e-300)
    spread = np.exp(np.minimum(_T * _error(weight * (values / scale - centre / scale)), 50))
    return np.array([centre, centre / spread, centre * spread])


def quantile(values: Array, weight: Array, level: float) -> Array:
    """The interval is that of the share of draws under the estimate, carried along the curve (Woodruff's method)."""
    order = np.argsort(values, axis=0)
    weight = np.broadcast_to(weight.reshape(len(weight), -1), values.shape)
    ordered, weights = np.take_along_axis(values, order, axis=0), np.take_along_axis(weight, order, axis=0)
    through = np.cumsum(weights, axis=0)

    def rank(share: Array) -> Array:
        return np.minimum((through < share).sum(axis=0), len(values) - 1)[None]

    at = rank(np.array(level))
    under = np.zeros(values.shape)
    np.put_along_axis(under, order, np.arange(len(values))[:, None] <= at, axis=0)
    half = np.maximum(_T * _error(weight * (under - level)), np.take_along_axis(weights, at, axis=0)[0])
    found = np.take_along_axis(ordered, np.vstack([at, rank(level - half), rank(level + half)]), axis=0)
    beyond = ((np.arange(len(values))[:, None] > at) & (weights > 1e-3 * (1 - level) / len(values))).sum(axis=0)
    found[2, (beyond < _FEWEST_BEYOND) | (level + half >= 1)] = np.inf
    return found


def widened(found: Array, coarse: Array, rough: Array, accuracy: float) -> Array:
    """Allow for the curves' smoothing, for the noise within each, and for the relative `accuracy` of reading them.

    `coarse` is the estimate with every smoothing and grid cruder: their error is taken to be as large as that change,
    either way. `rough` is the estimate from half of each curve's trials: the truth lies on the other side of the full.
    """
    with np.errstate(all="ignore"):
        blur, push = (np.nan_to_num(np.log(x / found[0]), nan=0.0, posinf=3.0, neginf=-3.0) for x in (coarse, rough))
        noise = np.nan_to_num(np.log(found[1:] / found[0]), nan=0.0, posinf=700, neginf=-700)
        reach = np.sqrt(noise**2 + blur**2 + accuracy**2) + _PUSH * np.maximum([push, -push], 0)
        reach[0] += _PUSH * np.maximum(-blur, 0) * (push > 0)  # more smoothing is less noise, and shows the push too
        ends = found[0] * np.exp(reach * [[-1], [1]])
    return np.array([found[0], np.fmin(ends[0], found[1]), np.fmax(np.fmax(ends[1], found[2]), coarse)])
