"""Inverse CDFs that come from scipy.stats or from a table, cut to bounds and exact in both tails."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from pfa._types import Array

SCIPY = "scipy.stats."


def scipy_law(name: str) -> Any:
    """None if scipy.stats has no distribution of one variable by this name."""
    from scipy import stats  # late: it takes half a second

    law = vars(stats).get(name)
    return law if isinstance(law, stats.rv_continuous | stats.rv_discrete) else None


def is_discrete(law: Any) -> bool:
    return not hasattr(law, "pdf")


def needs_table(law: Any) -> bool:
    """True if SciPy inverts it by a root search for each value, which would take hours."""
    from scipy import stats

    return bool(type(law)._ppf is stats.rv_continuous._ppf)


def _counted(law: Any) -> "Tabled":
    """A discrete distribution's values, out to where 1e-12 of it is left."""
    first, last = law.support()
    for reach in (100, 10_000, 1_000_000):
        values = np.arange(max(first, -reach), min(last, max(first, 0) + reach) + 1.0)
        if (cumulative := np.cumsum(law.pmf(values)))[-1] > 1 - 1e-12:
            return Tabled(tuple(values.tolist()), tuple((cumulative / cumulative[-1]).tolist()), stepped=True)
    raise ValueError("it spreads over more than a million values")


@lru_cache(maxsize=64)
def _tabulated(name: str, low: float, high: float, keys: tuple[tuple[str, float], ...]) -> Callable[[Array], Array]:
    from scipy.stats.sampling import NumericalInversePolynomial

    law = scipy_law(name)(**dict(keys))
    if is_discrete(law.dist):
        return partial(_counted(law).quantile, low=low, high=high)
    if name == "vonmises":
        raise ValueError("it lies on a circle; vonmises_line lies on a line")
    ends = max(law.support()[0], low), min(law.support()[1], high)
    with warnings.catch_warnings(action="ignore"):
        centre = float(np.clip(law.median(), *ends))
        return NumericalInversePolynomial(law, center=centre, domain=ends, u_resolution=1e-13).ppf


def from_scipy(name: str, u: Array, /, low: Any = -math.inf, high: Any = math.inf, **keys: Any) -> Array:
    """Each value comes from the nearer tail's probability, so none is lost against 1. NaN if the bounds hold none."""
    law = scipy_law(name)
    if needs_table(law):
        return np.array(_tabulated(name, low, high, tuple(keys.items()))(u))
    under = np.ceil(low) - 1 if is_discrete(law) else low
    below, above, rest = law.cdf(under, **keys), law.sf(high, **keys), law.sf(under, **keys)
    mass = np.where(below < 0.5, law.cdf(high, **keys) - below, rest - above)
    left, right = below + u * mass, above + (1 - u) * mass
    values = np.empty(left.shape)
    for rows, inverse, chance in ((left <= right, law.ppf, left), (~(left <= right), law.isf, right)):
        own = {
            key: np.broadcast_to(value, rows.shape)[rows] if np.ndim(value) else value for key, value in keys.items()
        }
        values[rows] = inverse(np.maximum(chance[rows], 1e-308), **own)
        if (lost := np.isinf(values) & rows).any():  # some of SciPy's inverses work from 1 - chance
            values[lost] = inverse(np.maximum(chance[rows], 1e-14), **own)[lost[rows]]
    return np.where(mass > 0, np.clip(values, low, high), np.nan)


def weibull_by_moments(mean: Any, sd: Any) -> tuple[Any, Any]:
    """The shape and the scale. With t = 1 / shape, Gamma(1 + 2 t) / Gamma(1 + t)^2 = 1 + (sd / mean)^2."""
    target = np.log1p((sd / mean) ** 2)
    t = np.sqrt(6 * target) / math.pi  # right for a small deviation, where rounding would spoil Newton's steps
    for _ in range(8):
        excess = special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t) - target
        t = np.where(target > 1e-10, t - excess / (2 * (special.digamma(1 + 2 * t) - special.digamma(1 + t))), t)
    return 1 / t, mean * np.exp(-special.gammaln(1 + t))


@dataclass(frozen=True)
class Tabled:
    """Rising values, and the probability of each or less. Between them it rises in a line, or else not at all."""

    values: tuple[float, ...]
    cumulative: tuple[float, ...]
    stepped: bool
    sample: int = 0  # how many measurements it holds, if its values are not all that can occur

    @cached_property
    def _arrays(self) -> tuple[Array, Array]:
        return np.array(self.values), np.array(self.cumulative)

    def quantile(self, u: Array, low: Any = -math.inf, high: Any = math.inf) -> Array:
        values, cumulative = self._arrays
        if self.stepped:
            first, last = np.searchsorted(values, low), np.searchsorted(values, high, "right") - 1
            below, within = np.r_[0, cumulative][first], np.r_[0, cumulative][last + 1]
            found = values[np.clip(np.searchsorted(cumulative, below + u * (within - below)), first, last)]
        else:
            below, within = (np.interp(end, values, cumulative, 0, 1) for end in (low, high))
            found = np.interp(below + u * (within - below), cumulative, values)
        return np.where(within > below, found, np.nan)
