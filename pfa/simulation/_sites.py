"""A part whose like sites each draw some drivers of their own.

With a coordinate for each site, a part could fail in as many ways, and a search would miss some. So both problems here
give the weakest site the same few coordinates, whichever site it is.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.materials._curves import SNCurves
from pfa.materials._sampler import SCATTER
from pfa.materials._scatter import DEVIATION
from pfa.simulation._problem import Evaluated, Problem, Units
from pfa.simulation._weakest import Weakest

_LEAST, _MOST = 1e-300, 1 - 2**-53  # unit numbers
_LOG_RADII = np.linspace(np.log(1e-6), np.log(30), 20_000)


def _scores(units: Array) -> Array:
    return special.ndtri(np.clip(units, _LEAST, _MOST))


@dataclass(frozen=True)
class Sites(Problem):
    """A driver's first rows of unit numbers are those of one site, which `inputs_at` gives. Any more follow."""

    @cached_property
    def own_drivers(self) -> list[str]:
        return [name for name, driver in self.drivers.items() if driver.per_site]

    def _first(self, units: Units) -> dict[str, Array]:
        return {name: units[name][: len(loops)] for name, loops in self.site.loops.items()}

    def correlated(self, units: Units) -> Units:
        return self.site.correlated(self._first(units))

    def inputs_at(self, units: Units, held: Collection[str] = ()) -> tuple[dict[str, Array], SNCurves | None]:
        return self.site.inputs_at(self._first(units), held)

    @property
    def scatter_law(self) -> None:
        return None


@cache
def _log_exposures(dimensions: int) -> Array:
    """At each of the radii, ln(-ln P), where P is the chance that a standard Normal point lies within it."""
    half_square = np.exp(2 * _LOG_RADII) / 2
    within, beyond = special.gammainc(dimensions / 2, half_square), special.gammaincc(dimensions / 2, half_square)
    with np.errstate(divide="ignore"):
        return np.log(-np.where(within < 0.5, np.log(np.maximum(within, _LEAST)), np.log1p(-beyond)))


@dataclass(frozen=True)
class DrawnSites(Sites):
    """Every site is evaluated, so this holds for any model.

    The sites are drawn in order of their distance from the median site, in Normal scores. That changes no probability,
    and a site that fails in any rare way is then nearly always the first.
    """

    @cached_property
    def _rows(self) -> list[tuple[str, int]]:
        """A site's own unit numbers."""
        loops = self.site.loops
        names = [name for name in (*self.own_drivers, SCATTER) if name in loops]
        return [(name, row) for name in names for row, outer in enumerate(loops[name]) if not outer]

    @property
    def loops(self) -> dict[str, tuple[bool, ...]]:
        loops = self.site.loops
        for name, _ in self._rows:
            loops[name] += (False,) * (self.symmetry - 1)
        return loops

    def _sites(self, units: Units) -> Iterator[Array]:
        """Each site's own unit numbers. Renyi's sum gives the ordered radii from independent ones."""
        first, others = self._first(units), dict.fromkeys(name for name, _ in self._rows)
        own = np.array([first[name][row] for name, row in self._rows])
        rest = [units[name][len(first[name]) :].reshape(-1, self.symmetry - 1, own.shape[1]) for name in others]
        table, exposure = _log_exposures(len(own)), np.zeros(own.shape[1])
        for i, rows in enumerate([own, *np.concatenate(rest).swapaxes(0, 1)]):
            scores = _scores(rows)
            radius = np.maximum(np.linalg.norm(scores, axis=0), _LEAST)
            exposure += np.exp(np.interp(np.log(radius), _LOG_RADII, table)) / (self.symmetry - i)
            ordered = np.exp(np.interp(-np.log(exposure), -table, _LOG_RADII))
            yield np.clip(special.ndtr(scores / radius * ordered), _LEAST, _MOST)

    def evaluate(self, units: Units, held: Collection[str] = ()) -> Evaluated:
        one, shared = self.site, self._first(units)

        def at(own: Array) -> Evaluated:
            site = shared | {name: shared[name].copy() for name, _ in self._rows}
            for (name, row), values in zip(self._rows, own, strict=True):
                site[name][row] = values
            return one.evaluate(site, held)

        sites = self._sites(units)
        weakest = next(sites)
        shortest = at(weakest).outcome.log_life
        for own in sites:
            life = at(own).outcome.log_life
            weakest, shortest = np.where(life < shortest, own, weakest), np.minimum(life, shortest)
        return at(weakest)


@dataclass(frozen=True)
class ScaledSites(Sites):
    """The sites' own drivers only scale the stress, so one margin stands for all of the sites: see _weakest.py."""

    first_load: bool = False  # it is checked, at the highest value of the sites' one driver, which takes a row more
    tables: dict[tuple[Any, ...], Weakest] = field(default_factory=dict, repr=False)  # shared by its copies

    @property
    def loops(self) -> dict[str, tuple[bool, ...]]:
        loops = self.site.loops
        loops[self.own_drivers[0]] += (False,) * self.first_load
        return loops

    def _margin_score(self, units: Units, table: Weakest, names: list[str], spread: Array) -> Array:
        """Each driver's part in it is its share of a site's variance, so that the ranking can tell them apart."""
        weights = [*(np.full_like(spread, -each) for each in table.deviations), spread * DEVIATION[table.law]]
        # A mixture's first row only picks a component, which serves as well as any.
        scores = [_scores(units[name][0]) if len(units[name]) else 0.0 for name in (*names, SCATTER)]
        total = sum(weight * score for weight, score in zip(weights, scores, strict=True))
        return total / np.linalg.norm(weights, axis=0)

    def evaluate(self, units: Units, held: Collection[str] = ()) -> Evaluated:
        assert self.material
        if not (names := [name for name in self.own_drivers if name not in held]):
            return replace(self.site, symmetry=self.symmetry).evaluate(self._first(units), held)
        values, median = self.inputs_at(units, {*held, *names, SCATTER})
        assert median is not None
        drawn: list[Any] = [self.drivers[name] for name in names]
        fresh = Weakest(drawn, self.material.variation.law, self.symmetry)
        table = self.tables.setdefault((*names, fresh.law, fresh.sites), fresh)
        spread = median.spread * (self.material.variation.scatter and SCATTER not in held)
        score = self._margin_score(units, table, names, spread)
        margin, log_load = table.least(score, spread)

        def at(loads: list[Array]) -> Evaluated:
            """The site that has this margin under these loads."""
            log_scatter = margin + np.log(loads).sum(axis=0)
            own = dict(zip(names, loads, strict=True)) | {SCATTER: np.exp(log_scatter)}
            return self.outcome_of(values | own, median.scattered(log_scatter))

        typical = table.split(log_load)
        if not self.first_load:
            return at(typical)
        # The same margin gives the same fatigue life, so only a first load can tell the two sites apart.
        highest = table.highest(np.where(spread > 0, _scores(units[names[0]][-1]), -score))
        found = at([highest]).outcome
        return replace(at([np.where(found.log_life == -np.inf, highest, typical[0])]), outcome=found)
