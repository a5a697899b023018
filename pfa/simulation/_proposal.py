"""The tail method's density: a mixture of Normals with diagonal covariances, in the drivers' standard Normal space.

It is fitted by weighted expectation-maximization (Kurtz and Song, Structural Safety 42, 2013). It is kept apart from
_mixture.py because a released study's lives depend on its every number.

Sums use einsum and not BLAS, whose rounding can depend on a machine's thread settings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfa._types import TINY, Array

COMPONENTS = 4  # fitted to each probability level, so that it can follow separate failure regions
_POINTS = 1200  # resampled for a fit
_NARROWEST, _WIDEST = 0.75, 2.5  # under 0.707 the weights' variance would be infinite
_STEPS = 8  # of expectation-maximization
_FEWEST_EFFECTIVE = 20  # points that a component is fitted to
_MEAN_NOISES = 4  # a mean moves only by what is over two standard errors: this is their square
_VARIANCE_NOISES = 8  # the same of a variance, whose own sampling variance is twice as large
_EVEN_PART = 0.25  # of the shares, so that no component is starved


@dataclass(frozen=True)
class Proposal:
    share: Array  # (components,)
    mean: Array  # (components, dimensions)
    deviation: Array

    @classmethod
    def round(cls, dimensions: int, deviation: float) -> "Proposal":
        return cls(np.ones(1), np.zeros((1, dimensions)), np.full((1, dimensions), deviation))

    @classmethod
    def blend(cls, parts: Sequence[tuple[float, "Proposal"]]) -> "Proposal":
        share = np.concatenate([weight * part.share for weight, part in parts])
        mean, deviation = (np.vstack([getattr(part, name) for _, part in parts]) for name in ("mean", "deviation"))
        return cls(share / share.sum(), mean, deviation)

    @classmethod
    def of(cls, shares: Sequence[float], parts: Sequence["Proposal"]) -> "Proposal":
        return cls.blend(list(zip(shares, parts, strict=True)))

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """A row a dimension."""
        which = random.choice(len(self.share), count, p=self.share)
        return self.mean.T[:, which] + self.deviation.T[:, which] * random.standard_normal((self.mean.shape[1], count))

    def log_parts(self, z: Array) -> Array:
        """ln of each component's share of the density, over the standard Normal's density."""
        precision = self.deviation**-2.0
        constant = np.log(self.share) - (np.log(self.deviation) + precision * self.mean**2 / 2).sum(axis=1)
        factors = np.hstack([(1 - precision) / 2, precision * self.mean])
        return np.einsum("kd,dn->kn", factors, np.vstack([z * z, z])) + constant[:, None]

    def weight(self, z: Array) -> Array:
        with np.errstate(over="ignore"):
            return 1 / np.exp(self.log_parts(z)).sum(axis=0)


def effective_size(weights: Array) -> float:
    """Kish's: the number of equal weights that would give the same variance."""
    top = weights.max(initial=0)
    return float((weights / top).sum() ** 2 / np.square(weights / top).sum()) if top > 0 else 0.0


def _seeds(z: Array, mass: Array, random: np.random.Generator) -> Array:
    """Starting means that lie far apart (k-means++), so that a lesser failure region gets its own."""
    means, distance = [], np.ones(len(mass))
    for k in range(COMPONENTS):
        preference = mass * distance**2 + TINY
        means.append(z[:, random.choice(len(mass), p=preference / preference.sum())])
        new = np.square(z - means[-1][:, None]).sum(axis=0)
        distance = np.minimum(distance, new) if k else new
    return np.array(means)


def _shrunk(value: Array, toward: Any, noise: Array) -> Array:
    """Keep only as much of a difference as stands out from its sampling variance."""
    return toward + (value - toward) * np.maximum(0, 1 - noise / ((value - toward) ** 2 + 1e-12))


def _refit(z: Array, mass: Array, centre: Any) -> tuple[Array, Array]:
    """Means and deviations; each row of `mass` weights the points for one component."""
    mass = mass / mass.sum(axis=1, keepdims=True)
    size = 1 / np.square(mass).sum(axis=1, keepdims=True)
    mean = np.einsum("kn,dn->kd", mass, z)
    variance = np.maximum(np.einsum("kn,dn->kd", mass, z * z) - mean**2, 0)
    mean = _shrunk(mean, centre, _MEAN_NOISES * np.maximum(variance, 1) / size)
    variance = _shrunk(variance, 1.0, _VARIANCE_NOISES / size)
    return mean, np.clip(np.sqrt(variance), _NARROWEST, _WIDEST)


def _steadied(mass: Array, root: Array) -> Array:
    """With the true weights, unless few points would carry them; then with flatter ones.

    `root` is the cube root of the weights, and `mass` holds one such factor already.
    """
    for power in (2, 1):
        if effective_size(mass * root**power) >= _FEWEST_EFFECTIVE:
            return mass * root**power
    return mass


def fit(z: Array, weight: Array, failing: Array, random: np.random.Generator) -> Proposal:
    """A mixture like the density of the points that fail, by expectation-maximization.

    Points are resampled by a root of their weight, and the components compete on equal terms, so
    that a region that has been seen only a few times is not lost to one that is well known.
    """
    root = weight ** (1 / 3)
    preference = failing * root
    picked, counts = np.unique(
        random.choice(len(preference), _POINTS, p=preference / preference.sum()), return_counts=True
    )
    z, root = z[:, picked], root[picked] / root[picked].max()
    centre = _refit(z, _steadied(counts.astype(float), root)[None], 0.0)[0]
    even = np.full(COMPONENTS, 1 / COMPONENTS)
    mixture = Proposal(even, _seeds(z, counts.astype(float), random), np.ones((COMPONENTS, len(z))))
    for _ in range(_STEPS):
        parts = mixture.log_parts(z)
        parts = np.exp(parts - parts.max(axis=0))
        belonging = counts * parts / parts.sum(axis=0) + 1e-100
        mixture = Proposal(even, *_refit(z, np.array([_steadied(row, root) for row in belonging]), centre))
    share = (belonging * root**2).sum(axis=1)
    share = (1 - _EVEN_PART) * share / share.sum() + _EVEN_PART * even
    return Proposal(share, mixture.mean, mixture.deviation)
