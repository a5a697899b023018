"""The weakest of n sites, where a site's own drivers only scale its stress.

A site's margin is ln(phi / X): its scatter of strength over the product of those drivers. The distribution of the
margin is a convolution, which is tabulated, so the least of n is a function of one Normal score.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.materials._scatter import Law, exposure_at
from pfa.simulation._distributions import Distribution, Drawn, MixedDriver

_SITE_SCORES = np.arange(-6, 11, 0.002)  # of one site's driver; the highest of 1e9 passes 11 once in 1e18
_LAST = 1 - 2.0 ** np.array([-47, -52])  # unit numbers near 1 that are exact; beyond them ln X is carried straight on
_DEEPEST = 3.0  # in ln X under its median: a site that is loaded less is raised to there, and is never the weakest
_SCORES = np.linspace(-8.5, 8.5, 851)  # of the part
_VARIATES = {"weibull": (-60.0, 4.0), "lognormal": (-11.0, 8.0)}  # of the scatter; 1e-26 of it lies below
_CELLS = 4096  # of the margin
_RUNG = 0.02  # between the tables' spreads, in their logarithm; interpolation then errs by about 0.1% of a risk
_NO_SPREAD = 1e-6


def _log_values(driver: Drawn) -> tuple[Array, Array]:
    """ln of its values, rising, and the probability of each."""
    if isinstance(driver, MixedDriver):
        (first, a), (second, b) = _log_values(driver.first), _log_values(driver.second)
        values, chances = np.r_[first, second], np.r_[driver.weight * a, (1 - driver.weight) * b]
        return np.sort(values), chances[np.argsort(values)]

    def at(units: Array) -> Array:
        return np.log(np.maximum(driver.values(units[None], {}), 1e-30))

    values = at(np.minimum(special.ndtr(_SITE_SCORES), _LAST[1]))
    ends, scores = at(_LAST), -special.ndtri(1 - _LAST)
    rise = 0 if isinstance(driver, Distribution) and driver.table else np.diff(ends) / np.diff(scores)
    values = values + rise * np.maximum(_SITE_SCORES - scores[1], 0)
    density = np.exp(-(_SITE_SCORES**2) / 2)
    return values, density / density.sum()


def _on_grid(values: Array, chances: Array, step: float) -> Array:
    """The probabilities at even steps from the first value. Each is shared by its neighbours, which keeps the mean."""
    cell, part = np.divmod((values - values[0]) / step, 1)
    cell, size = cell.astype(int), int(cell[-1]) + 2
    return np.bincount(cell, chances * (1 - part), size) + np.bincount(cell + 1, chances * part, size)


def _site_chance(score: Array, sites: int) -> Array:
    """The probability under the least of so many draws, when that has this Normal score."""
    return -np.expm1(special.log_ndtr(-score) / sites)


@dataclass(frozen=True, eq=False)
class Weakest:
    drivers: Sequence[Drawn]  # with known parameters
    law: Law
    sites: int
    _rungs: dict[int, Array] = field(default_factory=dict, repr=False)  # filled on demand, the same by any thread

    @cached_property
    def _loads(self) -> list[tuple[Array, Array]]:
        found = map(_log_values, self.drivers)
        return [(np.maximum(x, x[np.searchsorted(np.cumsum(p), 0.5)] - _DEEPEST), p) for x, p in found]

    @cached_property
    def deviations(self) -> list[float]:
        """Of each driver's logarithm."""
        return [float(np.sqrt(p @ (x - p @ x) ** 2)) for x, p in self._loads]

    def _log_highest(self, index: int, score: Array, sites: int) -> Array:
        values, chances = self._loads[index]
        above = np.cumsum(chances[::-1]) - chances[::-1] / 2
        return np.interp(np.log(_site_chance(-score, sites)), np.log(above), values[::-1])

    def highest(self, score: Array) -> Array:
        """The first driver's highest value among the sites, at the Normal score of that."""
        return np.exp(self._log_highest(0, score, self.sites))

    def split(self, log_load: Array) -> list[Array]:
        """Values of the drivers, all at one rank, whose product is this load."""
        each = [self._log_highest(i, _SITE_SCORES[::10], 1) for i in range(len(self.drivers))]
        return [np.exp(np.interp(log_load, np.sum(each, axis=0), own)) for own in each]

    def _rung(self, index: int) -> Array:
        """At each of the part's scores: the least margin, and the mean ln X of a site with that margin."""
        if index in self._rungs:
            return self._rungs[index]
        spread, (low, high) = np.exp(_RUNG * index), _VARIATES[self.law]
        step = (sum(np.ptp(x) for x, _ in self._loads) + spread * (high - low)) / _CELLS
        load = np.ones(1)
        for values, chances in self._loads:
            load = np.convolve(load, _on_grid(values, chances, step))
        log_load = sum(x[0] for x, _ in self._loads) + step * np.arange(len(load))
        edges = step * (np.arange(np.floor(low * spread / step), np.ceil(high * spread / step) + 2) - 0.5)
        with np.errstate(over="ignore"):
            scatter = np.diff(-np.expm1(-exposure_at(self.law, edges / spread)))
        # Sums of products keep the digits of the far tail, which a Fourier transform would lose.
        chance, moment = (np.convolve(rows[::-1], scatter) for rows in (load, load * log_load))
        margin, seen = edges[1] - log_load[-1] + step * np.arange(len(chance)), chance > 1e-200
        wanted, under = np.log(_site_chance(_SCORES, self.sites)), np.log(np.cumsum(chance)[seen])
        columns = margin[seen], moment[seen] / chance[seen]
        self._rungs[index] = np.array([np.interp(wanted, under, column) for column in columns])
        return self._rungs[index]

    def least(self, score: Array, spread: Array) -> Array:
        """Two rows: the least margin at the Normal score of that, and the typical ln X of its site."""
        rung, across = np.divmod(np.log(np.maximum(spread, _NO_SPREAD)) / _RUNG, 1)
        needed = np.union1d(rung, rung + 1)
        table, row = np.stack([self._rung(int(index)) for index in needed], axis=1), np.searchsorted(needed, rung)
        place = np.interp(score, _SCORES, np.arange(len(_SCORES)))
        left = np.minimum(place.astype(int), len(_SCORES) - 2)
        along = place - left
        lower, upper = (table[:, at, left] * (1 - along) + table[:, at, left + 1] * along for at in (row, row + 1))
        return lower + across * (upper - lower)
