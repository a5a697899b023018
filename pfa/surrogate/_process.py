"""One output of a solver as a Gaussian process: a linear trend, a Matern covariance with a length for each input, and
the solver's own noise (Rasmussen and Williams, Gaussian Processes for Machine Learning, chapters 2 and 5).

A process has one roughness everywhere, and a response with a kink or a peak does not. So its error is widened wherever
the nearest runs were predicted worse than it claims, when each was left out.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from pfa._errors import InputError
from pfa._types import LOG_LARGEST, TINY, Array
from pfa.surrogate._reach import SCALED_DIGITS, Scale

TERMS = 3  # the leading ones of the error, each of which is an unknown; what they leave is one more
_TREND_VARIANCE = 25.0  # of each coefficient, in that of the outputs: wide enough to leave it to the runs
_JITTER = 1e-10
_VARIANCES, _LENGTHS, _NOISES = (1e-8, 1e3), (0.02, 100.0), (1e-10, 1.0)  # their bounds
_STARTS = ((1.0, 3.0, 1e-8), (0.1, 0.7, 1e-4))  # of the search for the variance, the lengths and the noise
_USUAL_LENGTH, _LENGTH_SPREAD = 3.0, 1.5  # a lognormal prior, which steadies a fit to few runs
_NOISE_PENALTY = 0.1  # for each e-fold of the noise: where the runs cannot tell, a solver repeats itself
_MOST_STEPS = 60
_MOST_FITTED = 250  # runs that set the lengths; all of them set the surrogate
_WIDE_RANGE = 30.0  # outputs that span a greater ratio may near zero, and may be smoother without logarithms
_NEAR = 1e-4  # a squared distance, in lengths, within which runs weigh alike
_LONGEST_NEAR = 9.0  # a length: a run that differs much even in an idle input is no neighbour
_CHUNK = 2**16  # covariances at a time, which stay in the cache
_OUTPUT_DIGITS = 9


def check_installed() -> None:
    try:
        import sklearn  # noqa: F401
    except ImportError:
        raise InputError(
            "a solver's surrogate needs scikit-learn", 'Install the extra: pip install ".[solvers]"'
        ) from None


def _search(objective: Callable[..., Any], first: Array, bounds: Array) -> tuple[Array, float]:
    """For the likeliest ln variance, ln lengths and ln noise, from the same starts whatever was fitted before."""

    def with_priors(logs: Array) -> tuple[float, Array]:
        value, gradient = objective(logs)
        off = (logs[1:-1] - np.log(_USUAL_LENGTH)) / _LENGTH_SPREAD
        value += off @ off / 2 + _NOISE_PENALTY * logs[-1]
        return value, gradient + np.r_[0, off / _LENGTH_SPREAD, _NOISE_PENALTY]

    starts = [np.log(np.repeat(start, [1, len(first) - 2, 1])) for start in _STARTS]
    options = {"maxiter": _MOST_STEPS, "ftol": 1e-6}
    found = [optimize.minimize(with_priors, each, jac=True, bounds=bounds, options=options) for each in starts]
    best = min(found, key=lambda each: each.fun)
    return best.x, best.fun


def _fitted(scaled: Array, values: Array) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern, WhiteKernel

    rough = ConstantKernel(1.0, _VARIANCES) * Matern(np.ones(len(scaled)), _LENGTHS, nu=2.5)
    trend = ConstantKernel(_TREND_VARIANCE, "fixed") * DotProduct(1.0, "fixed")
    kernel = rough + trend + WhiteKernel(1e-8, _NOISES)
    some = np.unique(np.linspace(0, len(values) - 1, _MOST_FITTED).round().astype(int))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # of a length at its bound, as an idle input's is
        found = GaussianProcessRegressor(kernel, alpha=_JITTER, optimizer=_search).fit(scaled.T[some], values[some])
    if len(some) < len(values):
        found = GaussianProcessRegressor(found.kernel_, alpha=_JITTER, optimizer=None).fit(scaled.T, values)
    return found


@dataclass(frozen=True, eq=False)
class Surrogate:
    """It works on a standard form of the output: in logarithms if it has one sign, less its mean, over its spread."""

    scale: Scale
    sign: int  # of every output, if the logarithms are fitted; or else 0
    centre: float
    spread: float
    process: Any  # scikit-learn's
    anchors: Array | None = None  # scaled points, by whose errors the leading terms are defined
    directions: Array | None = None  # a column a term: its weights on those errors
    shares: tuple[float, ...] = (1.0,)  # of each term, and of the rest, in the mean error at the anchors

    @classmethod
    def _of(cls, scale: Scale, runs: Array, outputs: Array, sign: int) -> "Surrogate":
        values = np.log(sign * outputs) if sign else outputs
        centre, spread = float(values.mean()), float(values.std()) or 1e-6 * (1.0 if sign else abs(values[0]) + TINY)
        standard = ((values - centre) / spread).round(_OUTPUT_DIGITS)
        return cls(scale, sign, centre, spread, _fitted(scale(runs).round(SCALED_DIGITS), standard))

    @classmethod
    def fit(cls, scale: Scale, runs: Array, outputs: Array) -> "Surrogate":
        """`runs` has a column a run."""
        scale, sign = scale.taking(runs), int(np.all(outputs > 0)) - int(np.all(outputs < 0))
        found = cls._of(scale, runs, outputs, sign)
        if not sign or np.abs(outputs).max() < _WIDE_RANGE * np.abs(outputs).min():
            return found
        return max(found, cls._of(scale, runs, outputs, 0), key=lambda each: each._log_likelihood(outputs))

    def _log_likelihood(self, outputs: Array) -> float:
        """Of the outputs themselves."""
        stretch = np.log(self.spread * (np.abs(outputs) if self.sign else np.ones(len(outputs)))).sum()
        return float(self.process.log_marginal_likelihood_value_ - stretch)

    def standard(self, outputs: Array) -> Array:
        """NaN for an output of the other sign."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return ((np.log(self.sign * outputs) if self.sign else outputs) - self.centre) / self.spread

    def output(self, standard: Array) -> Array:
        values = self.centre + self.spread * standard
        return self.sign * np.exp(np.minimum(values, LOG_LARGEST)) if self.sign else values

    @property
    def noise(self) -> float:
        """Its variance."""
        return float(self.process.kernel_.k2.noise_level)

    @cached_property
    def _whitening(self) -> Array:
        return linalg.solve_triangular(self.process.L_, np.eye(len(self.process.L_)), lower=True)

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        """Each run's output less its prediction from the others, and the deviation expected of that (their 5.12)."""
        precision = np.sum(self._whitening**2, axis=0)
        return self.process.alpha_ / precision, precision**-0.5

    def widening(self, scaled: Array) -> Array:
        """How much worse than claimed the nearest runs were predicted; at least 1."""
        lengths = np.minimum(self.process.kernel_.k1.k1.k2.length_scale, _LONGEST_NEAR)
        weight = cdist(scaled.T / lengths, self.process.X_train_ / lengths, "sqeuclidean")
        weight = 1 / (weight + _NEAR)
        weight *= weight * weight  # by the sixth power of the distance, a handful of runs count
        error, deviation = self.left_out
        return np.sqrt(np.maximum(weight @ (error / deviation) ** 2 / weight.sum(axis=1), 1))

    def _with_runs(self, scaled: Array) -> tuple[Array, Array]:
        """The mean; and for each point a row, whose products are what the runs take from the covariance."""
        covariance = self.process.kernel_.k1(scaled.T, self.process.X_train_)
        return covariance @ self.process.alpha_, covariance @ self._whitening.T

    def covariance(self, first: Array, second: Array) -> Array:
        """Of the errors at scaled points, without the noise and before any widening."""
        prior = self.process.kernel_.k1(first.T, second.T)
        return prior - self._with_runs(first)[1] @ self._with_runs(second)[1].T

    @cached_property
    def _anchored(self) -> Array:
        assert self.anchors is not None
        return self._with_runs(self.anchors)[1].T @ self.directions

    def _some(self, scaled: Array) -> Array:
        mean, known = self._with_runs(scaled)
        variance = np.maximum(self.process.kernel_.k1.diag(scaled.T) - np.einsum("ij,ij->i", known, known), 0)
        terms = np.empty((0, len(mean)))
        if self.anchors is not None:
            terms = (self.process.kernel_.k1(scaled.T, self.anchors.T) @ self.directions - known @ self._anchored).T
        rest = np.sqrt(np.maximum(variance - np.sum(terms**2, axis=0), 0) + self.noise)
        return np.vstack([mean, np.vstack([terms, rest]) * self.widening(scaled)])

    def predicted(self, points: Array) -> tuple[Array, Array]:
        """The standard output; and its error for a score of 1 in each term, a row a term."""
        scaled, step = self.scale(points), max(_CHUNK // len(self.process.alpha_), 1)
        found = np.hstack([self._some(scaled[:, i : i + step]) for i in range(0, scaled.shape[1], step)])
        return found[0], found[1:]

    def with_terms(self, points: Array) -> "Surrogate":
        """With its error as a function: the leading terms of its Karhunen-Loeve expansion over these points."""
        anchors = self.scale(points)
        values, vectors = np.linalg.eigh(self.covariance(anchors, anchors))
        values, vectors = values[::-1][:TERMS], vectors[:, ::-1][:, :TERMS]
        usable = values > len(values) * 100 * _JITTER  # smaller ones are rounding
        vectors = vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)
        found = replace(self, anchors=anchors, directions=vectors[:, usable] / np.sqrt(values[usable]))
        return replace(found, shares=tuple(found.predicted(points)[1].mean(axis=1).tolist()))
