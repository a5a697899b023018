"""The direct assessment's sampling density: Normals in standard Normal space, each stretched along a few axes.

A way to fail is usually a ray from the origin, so one stretched Normal serves it at every probability, and evenly
spread points along that ray remove most of the noise. Sums use einsum and not BLAS, whose rounding can depend on a
machine's thread settings. For mixtures as importance densities, see Owen, Monte Carlo Theory, Methods and Examples,
chapter 9.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import special

from pfa._types import TINY, Array
from pfa.simulation._proposal import effective_size

_CLUSTERS, _CLUSTER_STEPS = 8, 6  # of k-means by direction; those on one ray are merged afterwards
_FEWEST_POINTS = 4  # to fit anything to
_HEAVIEST = 12  # so many points are cut to an equal weight, so that no few decide a component
_APART = 1.7  # two rays nearer than this, in deviations, are one way to fail
_NOISELESS = 1e6  # the effective size of moments that are exact
_EDGE_OF_UNITS = 1e-12  # keeps a unit number's Normal finite

# A component that covers failures.
_WIDEST = 3.0  # deviations
_ALONG_MARGIN = 1.2  # on the variance along the ray: too wide costs little, and too narrow much
_OVER_NOISE = 1.3  # an eigenvalue must pass the edge of the noise by this, for its axis to be stretched
_MOST_STRETCHED = 2  # axes, beside the ray

# A component around a posterior.
_THIN = 0.7  # an axis is narrowed if the record has cut its variance to this, beyond noise
_NOISIEST = 0.7  # the most that the edge of the noise is lowered by, in deviations
_MOST_NARROWED = 6  # axes
_AROUND_MARGIN = 1.4  # on their deviations
_THINNEST = 1e-8  # a variance


def reflected(z: Array, direction: Array) -> Array:
    """Columns under Householder's reflection, which exchanges the line of a unit direction with the first axis."""
    mirror = direction.copy()
    mirror[0] += math.copysign(1, mirror[0])
    return z - np.outer(mirror / abs(mirror[0]), np.einsum("d,dn->n", mirror, z))


@dataclass(frozen=True)
class Moments:
    """Of a weighted cloud of points."""

    mass: float
    mean: Array
    covariance: Array
    size: float  # the effective number of points

    @classmethod
    def of(cls, z: Array, mass: Array) -> "Moments":
        share = mass / mass.sum()
        mean = np.einsum("dn,n->d", z, share)
        centred = z - mean[:, None]
        return cls(float(mass.sum()), mean, np.einsum("in,jn->ij", centred * share, centred), effective_size(mass))

    def __add__(self, other: "Moments") -> "Moments":
        mass = self.mass + other.mass
        a, b = self.mass / mass, other.mass / mass
        gap = self.mean - other.mean
        covariance = a * self.covariance + b * other.covariance + a * b * np.outer(gap, gap)
        return Moments(mass, a * self.mean + b * other.mean, covariance, 1 / (a * a / self.size + b * b / other.size))

    def distance(self, other: "Moments") -> float:
        """From the nearer mean to the other's ray, squared, less what noise explains."""
        near, far = sorted((self.mean, other.mean), key=lambda mean: np.sum(mean * mean))
        along = max(float(np.sum(near * far)), 0) ** 2 / (np.sum(far * far) + TINY)
        noise = (len(near) - 1) * (1 / self.size + 1 / other.size)
        return float(np.sum(near * near) - along - noise)


@dataclass(frozen=True)
class Component:
    mean: Array
    axes: Array  # orthonormal rows; the first gets the most evenly spread coordinate
    deviations: Array  # along them
    across: float = 1.0  # the deviation in all other directions

    @classmethod
    def ray(cls, direction: Array, centre: float, along: float, across: float = 1.0) -> "Component":
        length = math.sqrt(np.sum(direction * direction))
        axis = direction / length if length > 1e-9 else np.eye(len(direction))[0]
        return cls(centre * axis, axis[None], np.array([along]), across)

    @classmethod
    def covering(cls, cloud: Moments) -> "Component":
        """No narrower than the standard Normal, which keeps the weights' variance finite."""
        axis, others = cls.ray(cloud.mean, 0, 1).axes[0], len(cloud.mean) - 1
        along = float(np.einsum("i,ij,j", axis, cloud.covariance, axis))
        flat = np.eye(others + 1) - np.outer(axis, axis)  # projects the ray out
        values, vectors = np.linalg.eigh(np.einsum("ij,jk->ik", flat, np.einsum("ij,jk->ik", cloud.covariance, flat)))
        across = max(float(np.median(values[1:])), 1.0) if others else 1.0
        # Marchenko and Pastur's edge: smaller eigenvalues are noise.
        edge = (1 + math.sqrt(others / cloud.size)) ** 2
        wide = np.flatnonzero(values > _OVER_NOISE * across * edge)[-_MOST_STRETCHED:]
        deviations = np.clip(np.sqrt([_ALONG_MARGIN * along, *values[wide]]), 1, _WIDEST)
        return cls(cloud.mean, np.vstack([axis, vectors.T[wide]]), deviations, min(math.sqrt(across), _WIDEST))

    @classmethod
    def around(cls, cloud: Moments) -> "Component":
        """A little wider than the cloud, however thin that is: for a posterior."""
        values, vectors = np.linalg.eigh(cloud.covariance)
        edge = (1 - min(math.sqrt(len(values) / cloud.size), _NOISIEST)) ** 2  # Marchenko and Pastur's lower one
        thin = [i for i in range(1, min(len(values), _MOST_NARROWED)) if values[i] < _THIN * edge]
        kept = [0, *thin]  # the thinnest in any case
        return cls(cloud.mean, vectors.T[kept], _AROUND_MARGIN * np.sqrt(np.maximum(values[kept], _THINNEST)))

    @property
    def covariance(self) -> Array:
        stretch = np.einsum("ri,r,rj->ij", self.axes, self.deviations**2 - self.across**2, self.axes)
        return self.across**2 * np.eye(len(self.mean)) + stretch

    def place(self, normals: Array) -> Array:
        """Standard Normal columns as points of this one. A reflection lays their first row along the first axis."""
        z = reflected(normals, self.axes[0])
        stretch = np.einsum("rd,dn->rn", self.axes, z) * (self.deviations - self.across)[:, None]
        return self.mean[:, None] + self.across * z + np.einsum("rd,rn->dn", self.axes, stretch)

    def log_ratio(self, z: Array, squares: Array) -> Array:
        """ln of its density over the standard Normal's. `squares` is each point's squared length."""
        projected = np.einsum("rd,dn->rn", np.vstack([self.mean, self.axes]), z)
        distance = squares - 2 * projected[0] + np.sum(self.mean**2)
        along = projected[1:] - np.einsum("rd,d->r", self.axes, self.mean)[:, None]
        form = distance / self.across**2 + np.einsum("r,rn->n", self.deviations**-2.0 - self.across**-2, along * along)
        volume = np.log(self.deviations).sum() + (len(z) - len(self.axes)) * math.log(self.across)
        return (squares - form) / 2 - volume


@dataclass(frozen=True)
class Mixture:
    shares: tuple[float, ...] = ()
    components: tuple[Component, ...] = ()

    @classmethod
    def blend(cls, *parts: "tuple[float, Mixture | Component]") -> "Mixture":
        """Empty mixtures give up their share to the others."""
        mixtures = [(share, each if isinstance(each, Mixture) else cls((1.0,), (each,))) for share, each in parts]
        shares = np.array([share * own for share, each in mixtures for own in each.shares])
        return cls(tuple(shares / shares.sum()), tuple(c for _, each in mixtures for c in each.components))

    @classmethod
    def of(cls, shares: Sequence[float], parts: "Sequence[Mixture | Component]") -> "Mixture":
        return cls.blend(*zip(shares, parts, strict=True))

    @classmethod
    def merging(cls, clouds: Sequence[Moments]) -> "Mixture":
        """A component for each ray. Shares go by the root of the mass, so that a lesser way to fail is kept."""
        left = list(clouds)
        while pairs := list(combinations(range(len(left)), 2)):
            distance, i, j = min((left[i].distance(left[j]), i, j) for i, j in pairs)
            if distance > _APART**2:
                break
            left[i] += left.pop(j)
        left.sort(key=lambda cloud: -cloud.mass)
        return cls.blend(*((math.sqrt(cloud.mass), Component.covering(cloud)) for cloud in left))

    def marginal(self, rows: slice, mass: float = 1.0) -> list[Moments]:
        """Its components in these coordinates, for `merging`, which takes the root of each mass."""
        return [
            Moments(mass * share**2, c.mean[rows], c.covariance[rows, rows], _NOISELESS)
            for share, c in zip(self.shares, self.components, strict=True)
        ]

    def place(self, units: Array) -> Array:
        """Points from columns of unit numbers. The first row picks the component, and then the place along its axis."""
        edges = np.cumsum([0, *self.shares])
        which = np.minimum(np.searchsorted(edges, units[0], side="right"), len(self.shares)) - 1
        first = (units[0] - edges[which]) / np.diff(edges)[which]
        normals = special.ndtri(np.clip(np.vstack([first, units[1:]]), _EDGE_OF_UNITS, 1 - _EDGE_OF_UNITS))
        for i, component in enumerate(self.components):
            own = np.flatnonzero(which == i)
            normals[:, own] = component.place(normals.take(own, axis=1))
        return normals

    def log_weight(self, z: Array) -> Array:
        squares = np.einsum("dn,dn->n", z, z)
        parts = np.array([c.log_ratio(z, squares) for c in self.components]) + np.log(self.shares)[:, None]
        top = parts.max(axis=0)
        return -top - np.log(np.exp(parts - top).sum(axis=0))


def round_normal(dimensions: int, deviation: float) -> Component:
    return Component.ray(np.zeros(dimensions), 0, deviation, deviation)


def wide_normal(dimensions: int, widening: float) -> Component:
    """Wider than the standard one by less in more dimensions, so that its weights stay usable in many."""
    return round_normal(dimensions, 1 + widening / math.sqrt(dimensions))


def _starting_directions(z: Array, mass: Array, random: np.random.Generator) -> Array:
    """Far apart, as in k-means++."""
    lengths = np.sqrt(np.einsum("dn,dn->n", z, z)) + TINY
    directions, cosine = [], np.zeros(len(mass))  # of each point with the nearest so far
    for _ in range(_CLUSTERS):
        preference = mass * (1 - cosine) ** 4 + TINY  # a high power, so that a lesser way to fail is likely to get one
        picked = random.choice(len(mass), p=preference / preference.sum())
        directions.append(z[:, picked] / lengths[picked])
        cosine = np.maximum(cosine, np.einsum("d,dn->n", directions[-1], z) / lengths)
    return np.array(directions)


def _clusters(z: Array, mass: Array, random: np.random.Generator) -> list[Array]:
    """Which points are in each, by spherical k-means."""
    directions = _starting_directions(z, mass, random)
    for _ in range(_CLUSTER_STEPS):
        nearest = np.einsum("kd,dn->kn", directions, z).argmax(axis=0)
        clusters = [nearest == k for k in np.unique(nearest)]
        sums = np.array([np.einsum("dn,n->d", z[:, own], mass[own]) for own in clusters])
        directions = sums / (np.sqrt(np.square(sums).sum(axis=1, keepdims=True)) + TINY)
    return clusters


def fit(z: Array, mass: Array, random: np.random.Generator) -> Mixture:
    """A mixture like the weighted points, which are clustered by their direction from the origin."""
    z, mass = z[:, mass > 0], mass[mass > 0]
    if len(mass) < _FEWEST_POINTS:
        return Mixture()
    mass = np.minimum(mass, np.sort(mass)[-min(len(mass), _HEAVIEST)])
    mass = mass / mass.max()
    clouds = [Moments.of(z[:, own], mass[own]) for own in _clusters(z, np.sqrt(mass), random) if own.sum() > 2]
    return Mixture.merging(clouds) if clouds else Mixture()


def shifted(component: Component, direction: Array, deviations: float) -> Component:
    """Moved until its mean is so many of its own deviations further along a direction."""
    pull = np.einsum("ij,j->i", component.covariance, direction)
    return replace(component, mean=component.mean + deviations * pull / math.sqrt(np.sum(pull * direction) + TINY))
