"""Drawn S/N curves, one a trial, and the life that each gives at a load (JPL 92-15, 4.1.5 to 4.1.9)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Literal, Self

import numpy as np

from pfa._types import Array
from pfa.materials._data import MaterialError
from pfa.materials._regression import LogMoments
from pfa.materials._scatter import LOG_LN2, LOG_WEIBULL_SD, Law

TYPICAL_SLOPES = (1, 30)  # the range of those by which a long spectrum's cycles are grouped into classes
CurveShape = Literal["known", "straight", "bent"]  # one known slope; one uncertain slope; or anything else


@dataclass(frozen=True)
class PowerLaw:
    """A piecewise power law N = (K / S)^m through the specific data. Rows are regions, columns trials."""

    slope: Array
    log_strength: Array  # ln K
    k: Array
    spread: Array  # 1 / beta0


@dataclass(frozen=True)
class Locator:
    """Places a curve of any slopes on the specific data.

    The transformed data Z (equations 2-39, 2-40) are linear in (1, 1/m_1, 1/m_2, ...), so their
    mean and variance follow from moments taken once, whatever the number of specimens.
    """

    log_bounds: Array  # ln N* between regions
    mean: Array
    covariance: Array

    @classmethod
    def of(cls, regions: Sequence[LogMoments], bounds: Sequence[float]) -> "Locator":
        edges = np.log([1.0, *bounds])
        size = len(edges) + 1
        counts = np.array([region.count for region in regions])
        if counts.sum() < 2:
            has = "a single failure, which shows no scatter" if counts.sum() else "no point to place the curve on"
            problem = f"the specific set has {has}"
            raise MaterialError("too few points", 1, problem, "It needs at least two")
        means, squares = np.zeros((len(regions), size)), np.zeros((size, size))
        for i, region in enumerate(regions):
            means[i, : i + 2] = region.mean[0], *np.diff(edges[: i + 1]), region.mean[1] - edges[i]
            squares[np.ix_([0, i + 1], [0, i + 1])] += region.squares
        mean = counts @ means / counts.sum()
        squares += (means - mean).T @ ((means - mean) * counts[:, None])
        return cls(edges[1:], mean, squares / (counts.sum() - 1))

    def line(self, slope: Array) -> PowerLaw:
        terms = [1.0, *(1 / slope)]
        k: Any = sum(mean * term for mean, term in zip(self.mean, terms, strict=True))
        variance = sum(
            term * sum(c * other for c, other in zip(row, terms, strict=True))
            for row, term in zip(self.covariance, terms, strict=True)
        )
        spread = np.sqrt(np.maximum(variance, 0)) / LOG_WEIBULL_SD  # equation 2-42
        log_strength = np.empty_like(slope)
        log_strength[0] = k + (LOG_LN2 + np.euler_gamma) * spread  # 2-41
        for i, log_bound in enumerate(self.log_bounds, 1):
            log_strength[i] = log_strength[i - 1] + log_bound * (terms[i + 1] - terms[i])  # 2-37
        return PowerLaw(slope, log_strength, k, spread)


@dataclass(frozen=True)
class SNCurves:
    """What the two formulations share. A strain curve's rows are its plastic and elastic parts."""

    slope: Array
    log_strength: Array  # ln (K phi lambda_K Z)
    spread: Array
    log_scatter: Array  # ln phi
    log_heat: Array  # ln (lambda_K Z)
    law: Law = field(default="weibull", kw_only=True)  # of the scatter, once a problem has drawn them

    def on_curve(self, log_level: Array) -> Array:
        """From ln of a fully reversed stress to that at which the pieces are read."""
        return log_level

    def pieces(self) -> Array:
        """Of a stress curve, from the top down: each one's slope, its ln strength and ln of its lower end."""
        reach, rise = np.diff(self.slope * self.log_strength, axis=0), np.diff(self.slope, axis=0)
        knees = np.where(rise > 1e-12, reach / np.maximum(rise, 1e-12), np.inf)  # a line that goes straight on has none
        ends = np.minimum.accumulate(np.vstack([knees, np.full_like(self.spread, -np.inf)]))
        return np.array([self.slope, self.log_strength, ends])

    def log_life(self, level: Any) -> Array:
        """ln cycles at a fully reversed stress, or a strain; infinite at zero or less."""
        with np.errstate(divide="ignore"):
            return self._log_life(np.log(np.maximum(level, 0.0)))

    def _log_life(self, log_level: Array) -> Array:
        # Slopes rise from region to region, so the region that holds a stress gives the longest life.
        return reduce(np.maximum, (m * (k - log_level) for m, k in zip(self.slope, self.log_strength, strict=True)))

    def damage(self, log_level: Array, width: Array | None = None) -> Array:
        """Of one cycle, with a column a trial. `width` is that of a class of cycles, which a sharp limit may divide."""
        return np.exp(-self._log_life(log_level))

    def of(self, trials: Array | slice) -> Self:
        arrays: dict[str, Any] = {
            name: value[..., trials] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    def joined(self, others: Sequence[Self]) -> Self:
        """With the others' trials after its own."""
        names = [name for name, value in vars(self).items() if isinstance(value, np.ndarray)]
        arrays: dict[str, Any] = {n: np.concatenate([vars(each)[n] for each in (self, *others)], -1) for n in names}
        return replace(self, **arrays)

    def scattered(self, log_factor: Array) -> Self:
        """Of parts whose scatter phi is so much greater."""
        return replace(self, log_strength=self.log_strength + log_factor, log_scatter=self.log_scatter + log_factor)

    @property
    def scatter_power(self) -> Array | None:
        """m, if life is proportional to phi^m at every load."""
        return self.slope[0] if len(self.slope) == 1 else None


@dataclass(frozen=True, kw_only=True)
class TensileCurves(SNCurves):
    """A stress curve tied to the tensile point (4.1.6)."""

    tensile_stress: float
    tensile_cycles: float  # where the tie meets the first region

    def tie(self) -> tuple[Array, Array]:
        """ln S0*, which the scatter does not move, and m0; m0 is zero where there is no tie."""
        shift = self.log_scatter + self.log_heat
        knee = self.log_strength[0] - shift - math.log(self.tensile_cycles) / self.slope[0]
        rise = math.log(self.tensile_stress) - knee
        slope = self.slope[0] * (self.log_strength[0] - knee) / np.where(rise > 0, rise, np.inf)
        return knee, np.maximum(slope, 0)

    def _log_life(self, log_level: Array) -> Array:
        knee, slope = self.tie()
        top = math.log(self.tensile_stress)
        tied = slope * (top - np.clip(log_level, knee, top))
        life = np.where((slope > 0) & (log_level > knee), tied, super()._log_life(log_level))
        return np.where(log_level >= top, 0.0, life)

    @property
    def scatter_power(self) -> None:
        return None


@dataclass(frozen=True)
class StrainCurves(SNCurves):
    def _log_life(self, log_level: Array) -> Array:
        """Solve equation 2-50. In logarithms it is convex, so Newton's method rises steadily to the root."""
        finite = np.isfinite(log_level)
        target = np.where(finite, log_level, 0.0)
        life = super()._log_life(target)
        slope, log_strength = (rows[:, None] if life.ndim > 1 else rows for rows in (self.slope, self.log_strength))
        for _ in range(100):
            parts = np.exp(log_strength - life / slope - target)
            total = parts.sum(axis=0)
            step = np.log(total) * total / (parts / slope).sum(axis=0)
            life = life + step
            if np.all(np.abs(step) <= 1e-12 * (1 + np.abs(life))):
                break
        return np.where(finite, life, -log_level)
