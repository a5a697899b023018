"""A smooth map from independent Normal variates to a posterior of a few parameters.

Each coordinate is a centre plus a spread times a residual. The centre and the spread depend on the coordinates before
it, and the residual has a law of its own. They are fitted to an importance sample, which earlier fits of the same map
draw. The result is close to the posterior, and not exact: benchmarks/fatigue_limit.py measures what its bounds cover.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import interpolate, special

from pfa._types import TINY, Array

_FREEDOM = 5  # of the Student's t that stands for the residuals while sampling
_BATCH, _MOST_BATCHES = 600, 30
_WANTED, _LEAST = 1500, 200  # effective samples
_SCORES = np.linspace(-3.2, 3.2, 17)


def _features(before: Array, degree: int) -> Array:
    """Products of the earlier coordinates, standardized. They grow slowly, so that the tails are not wild."""
    soft = 2 * np.arcsinh(before / 2)
    terms = [c for d in range(1, degree + 1) for c in combinations_with_replacement(range(before.shape[1]), d)]
    return np.column_stack([np.ones(len(before)), *(soft[:, term].prod(axis=1) for term in terms)])


@dataclass(frozen=True)
class _Layers:
    mean: Array
    deviation: Array
    degree: int
    centres: list[Array]
    spreads: list[Array]

    def place(self, standard: Array, j: int) -> tuple[Array, Array]:
        before = standard[:, :j]
        spread = _features(before, max(self.degree - 1, 0)) @ self.spreads[j]
        return _features(before, self.degree) @ self.centres[j], np.exp(spread)

    def forward(self, residuals: Array) -> Array:
        standard = np.empty_like(residuals)
        for j in range(len(self.mean)):
            centre, spread = self.place(standard, j)
            standard[:, j] = centre + spread * residuals[:, j]
        return self.mean + self.deviation * standard

    def backward(self, x: Array) -> tuple[Array, Array]:
        """The residuals, and ln of the density of x when they are Student's t, less a constant."""
        standard = (x - self.mean) / self.deviation
        centre, spread = np.array([self.place(standard, j) for j in range(len(self.mean))]).transpose(1, 2, 0)
        residuals = (standard - centre) / spread
        terms = (_FREEDOM + 1) / 2 * np.log1p(residuals**2 / _FREEDOM) + np.log(spread * self.deviation)
        return residuals, -terms.sum(axis=1)


def _effective(weight: Array) -> float:
    return float(1 / (weight @ weight))


def _fit(x: Array, weight: Array) -> _Layers:
    """By weighted maximum likelihood, with as many terms as the sample can bear."""
    count = _effective(weight)
    degree = 1 if count < 150 else 2 if count < 600 else 3
    x, weight = x[weight > 1e-12], weight[weight > 1e-12]
    mean = weight @ x
    deviation = np.sqrt(weight @ (x - mean) ** 2)
    standard, centres, spreads = (x - mean) / deviation, [], []

    def solve(design: Array, y: Array, w: Array) -> Array:
        return np.linalg.solve(design.T @ (design * w[:, None]) + 1e-4 * np.eye(design.shape[1]), design.T @ (w * y))

    for j, y in enumerate(standard.T):
        wide, narrow = _features(standard[:, :j], degree), _features(standard[:, :j], degree - 1)
        spread = np.zeros(narrow.shape[1])
        for turn in range(6):
            precision = np.exp(-2 * narrow @ spread)
            centre = solve(wide, y, weight * precision / (weight @ precision))
            square = (y - wide @ centre) ** 2 * precision
            spread[0] += math.log(weight @ square) / 2
            if turn < 5:
                spread += solve(narrow, np.minimum(square / (weight @ square), 25) - 1, weight) / 3
        centres.append(centre)
        spreads.append(spread)
    return _Layers(mean, deviation, degree, centres, spreads)


@dataclass(frozen=True)
class Transport:
    layers: _Layers
    quantiles: Array  # of each residual, at _SCORES
    effective: float  # the size of the sample behind it

    def __call__(self, z: Array) -> Array:
        flat = z.reshape(-1, z.shape[-1])
        inside, residuals = np.clip(flat, _SCORES[0], _SCORES[-1]), np.empty_like(flat)
        for j, quantiles in enumerate(self.quantiles):
            # Past the sample's reach, each tail goes on at the slope of its last stretch.
            low, high = (quantiles[[2, -1]] - quantiles[[0, -3]]) / (_SCORES[2] - _SCORES[0])
            slopes = interpolate.PchipInterpolator(_SCORES, quantiles)(_SCORES, 1)
            slopes[[0, -1]] = np.minimum([low, high], 3 * np.diff(quantiles)[[0, -1]] / (_SCORES[1] - _SCORES[0]))
            beyond = flat[:, j] - inside[:, j]
            residuals[:, j] = interpolate.CubicHermiteSpline(_SCORES, quantiles, slopes)(inside[:, j])
            residuals[:, j] += beyond * np.where(beyond < 0, slopes[0], slopes[-1])
        return self.layers.forward(residuals).reshape(z.shape)


def _around(log_density: Callable[[Array], Array], mode: Array) -> _Layers:
    """Laplace's approximation, with no deviation over 2."""
    size, steps = len(mode), 1e-3 * np.eye(len(mode))
    corners = [mode + i * steps[:, None] + j * steps for i, j in ((1, 1), (1, -1), (-1, 1), (-1, -1))]
    heights = np.maximum(log_density(np.reshape(corners, (-1, size))), -1e12).reshape(4, size, size)
    values, vectors = np.linalg.eigh((heights[1] + heights[2] - heights[0] - heights[3]) / 4e-6)
    x = mode + np.random.default_rng(0).normal(size=(140, size)) / np.sqrt(np.clip(values, 0.25, 1e8)) @ vectors.T
    return _fit(x, np.full(len(x), 1 / len(x)))


def approximate(log_density: Callable[[Array], Array], starts: list[Array]) -> Transport | None:
    """The map for a density, which takes a row a point and need not be normalized. None if it cannot be sampled.

    Sampling begins around each of `starts`: the mode, and any far places that must not be missed.
    """
    rng, size, proposals = np.random.default_rng(1), len(starts[0]), []
    x, target, mixture, weight = np.empty((0, size)), np.empty(0), np.empty(0), np.empty(0)
    for batch in range(_MOST_BATCHES):
        if batch < len(starts):
            proposals.append(_around(log_density, starts[batch]))
        else:  # a few heavy points must not shrink the proposal onto themselves
            capped = np.minimum(weight, max(np.sort(weight)[-20], TINY))
            proposals.append(_fit(x, capped / capped.sum()))
        new = proposals[-1].forward(rng.standard_t(_FREEDOM, (_BATCH, size)))
        # Every point is weighed against all the proposals together.
        mixture = np.logaddexp(mixture, proposals[-1].backward(x)[1])
        mixture = np.r_[mixture, np.logaddexp.reduce([layers.backward(new)[1] for layers in proposals])]
        x, target = np.vstack([x, new]), np.r_[target, log_density(new)]
        if np.isfinite(target).sum() < _BATCH / 10:
            return None
        weight = special.softmax(target - mixture)
        if batch >= len(starts) + 3 and _effective(weight) >= _WANTED:
            break
    if _effective(weight) < _LEAST:
        return None
    layers, quantiles = _fit(x, weight), []
    for residual in layers.backward(x)[0].T:
        order = np.argsort(residual)
        quantiles.append(
            np.interp(special.ndtr(_SCORES), np.cumsum(weight[order]) - weight[order] / 2, residual[order])
        )
    return Transport(layers, np.array(quantiles), _effective(weight))
