"""A part as a solved mesh: a few of its points stand for all, and it fails by its weakest link.

    1 - F(t) = exp(-sum over points of size x h(t, point))

h is the cumulative hazard of a specimen under a point's loading, and a size is a volume or an area over the specimen's.
A trial's scatter is the whole part's place in F, so the scatter between heats does not change with size.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pfa._types import TINY, Array
from pfa.materials._curves import SNCurves
from pfa.materials._scatter import LOG_LN2, exposure_at
from pfa.models._part import Part
from pfa.models._part_moved import MovedLoad
from pfa.models._part_sum import CACHED

Factor = float | str  # a number, or the name of a driver
_BROKEN = 200.0  # a ln stress that stands for an infinite one


def value_of(factor: Factor, drivers: Mapping[str, Array]) -> Array | float:
    return drivers[factor] if isinstance(factor, str) else factor


@dataclass(frozen=True, kw_only=True)
class PointLoad(MovedLoad):
    """One loading at one point."""

    factor: float = 1.0  # on its cycles
    steady_cases: tuple[tuple[Factor, float], ...] = ()  # each one's scale, and its stress there

    def _nominal(self, drivers: Mapping[str, Array]) -> tuple[Array, Array, Array]:
        amplitude, mean, steady = super()._nominal(drivers)
        solved = sum(value_of(scale, drivers) * stress for scale, stress in self.steady_cases)
        return abs(self.factor) * amplitude, self.factor * mean, steady + drivers["load_scale"] * solved


@dataclass(frozen=True)
class Point:
    loads: tuple[PointLoad, ...]  # one for each loading
    size: float  # in specimens
    strength: Factor = 1.0  # its region's

    @property
    def counts(self) -> Array:
        return np.concatenate([load.planes[0].count for load in self.loads])


@dataclass(frozen=True, kw_only=True)
class MeshPart(Part):
    """Its own `loads` are those of the points that meet the first load."""

    points: tuple[Point, ...] = ()

    def _log_levels(self, point: Point, drivers: Mapping[str, Array], curves: SNCurves) -> Array:
        """A row a cycle: ln of the stress at which the curve is read."""
        error = self.walker_error(drivers)
        levels = np.vstack([load.planes[0].levels(load.local(drivers, error)) for load in point.loads])
        with np.errstate(divide="ignore"):
            found = curves.on_curve(np.log(levels)) - np.log(value_of(point.strength, drivers))
        return np.minimum(found, _BROKEN)

    def _on_a_line(self, drivers: Mapping[str, Array], median: SNCurves, log_scatter: Array) -> tuple[Array, Array]:
        """With Weibull scatter, each point's hazard is the same power of its damage."""
        slope, scores = median.slope[0], []
        for point in self.points:
            over = self._log_levels(point, drivers, median) - median.log_strength[0]
            top = over.max(axis=0, initial=-1e4)
            damage = np.einsum("r,rn->n", point.counts, np.exp(slope * (over - top)))
            scores.append((top + np.log(damage) / slope) / median.spread)
        sizes = np.array([[point.size] for point in self.points])
        whole = special.logsumexp(np.array(scores) + np.log(sizes), axis=0)
        exposures = np.exp(scores - whole + log_scatter / median.spread + LOG_LN2)
        return slope * (log_scatter - median.spread * whole), np.nan_to_num(exposures)

    def _on_any_curve(self, drivers: Mapping[str, Array], median: SNCurves, log_scatter: Array) -> tuple[Array, Array]:
        from pfa.models._weakest_link import solve

        rows = max(len(point.counts) for point in self.points)
        levels, counts = (
            np.full((len(log_scatter), len(self.points), rows), -np.inf),
            np.zeros((len(self.points), rows)),
        )
        for i, point in enumerate(self.points):
            own = self._log_levels(point, drivers, median)
            order = np.argsort(-own[:, 0], kind="stable")
            levels[:, i, : len(own)], counts[i, : len(own)] = own[order].T, point.counts[order]
        trials = np.stack([median.spread, exposure_at(median.law, log_scatter / median.spread) + TINY], axis=1)
        life, exposures = np.empty(len(trials)), np.zeros(levels.shape[:2])
        pieces, sizes = (
            np.ascontiguousarray(median.pieces().transpose(2, 0, 1)),
            np.array([p.size for p in self.points]),
        )
        solve(levels, counts, pieces, sizes, trials, median.law == "weibull", life, exposures)
        return life, exposures.T

    def linked(self, drivers: Mapping[str, Array], curves: SNCurves) -> tuple[Array, Array]:
        """ln life over Miner's limit; and then each point's cumulative hazard, were it a specimen."""
        straight = curves.law == "weibull" and len(curves.slope) == 1 and np.isinf(curves.pieces()[2]).all()
        method, found = self._on_a_line if straight else self._on_any_curve, []
        rows = max(len(point.counts) for point in self.points) * (1 if straight else len(self.points) // 16 + 1)
        step, median = (
            max(CACHED // max(rows, 1), 1),
            replace(curves.scattered(-curves.log_scatter), spread=curves.spread + 1e-9),
        )
        for some in (slice(first, first + step) for first in range(0, len(curves.spread), step)):
            with np.errstate(all="ignore"):
                found.append(
                    method({n: v[some] for n, v in drivers.items()}, median.of(some), curves.log_scatter[some])
                )
        return np.concatenate([life for life, _ in found]), np.hstack([each for _, each in found])

    def fatigue(self, drivers: Mapping[str, Array], curves: SNCurves) -> tuple[Array, dict[str, Array], Array | None]:
        power = curves.scatter_power if curves.law == "weibull" else None
        return np.log(drivers["damage_limit"]) + self.linked(drivers, curves)[0], {}, power
