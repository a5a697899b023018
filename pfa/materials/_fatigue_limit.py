"""Pascual and Meeker's random fatigue-limit model, Normal-Normal.

    ln N = intercept - slope ln(S - limit) + scatter e,    ln limit = log_limit + limit_scatter z

e and z are independent standard Normal variates, a pair for each part. In the paper's symbols the five parameters are
beta0, -beta1, sigma, mu_gamma and sigma_gamma. A part never fails at a stress under its own limit. In a spectrum that
means that small cycles do no damage even after large ones have started a crack, which errs on the unsafe side.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from pfa._errors import InputError
from pfa._types import TINY, Array
from pfa.materials._straight_line import Specimens, fit_line, specimens
from pfa.materials._transport import Transport, approximate

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_LEAST_FAILURES = 6
_PRIOR_SCATTER, _PRIOR_LIMIT_SCATTER = 1.0, 0.15  # the means of their exponential priors


class Parameters(NamedTuple):
    """Each is a number, or an array with a value a trial."""

    intercept: Any
    slope: Any
    scatter: Any
    log_limit: Any
    limit_scatter: Any

    def log_life(self, stress: ArrayLike, z_limit: ArrayLike = 0.0, z_scatter: ArrayLike = 0.0) -> Array:
        """ln N of the part with those two standard Normal variates; inf under its limit. Low ones are weak."""
        excess = stress - np.exp(self.log_limit + self.limit_scatter * np.asarray(z_limit))
        with np.errstate(divide="ignore"):
            return self.intercept - self.slope * np.log(np.maximum(excess, 0.0)) + self.scatter * np.asarray(z_scatter)

    def _over_limits(self, stress: Any, log_cycles: Any) -> tuple[Array, Array, Array]:
        """Quadrature over z: the e that gives that life at each node, ln of the weights, and the highest z.

        Either variate may be the narrow one, so the nodes span only the stretch where both are likely.
        """

        def e_at(z: Any) -> Array:
            return (log_cycles - self.log_life(stress, z)) / self.scatter

        def z_at(e: Any) -> Array:
            excess = np.exp(np.minimum((self.intercept + self.scatter * e - log_cycles) / self.slope, 700))
            with np.errstate(divide="ignore"):
                return (np.log(np.maximum(stress - excess, 0.0)) - self.log_limit) / self.limit_scatter

        halfway = (np.log(stress / 2) - self.log_limit) / self.limit_scatter
        nearest = np.minimum(np.minimum(np.abs(e_at(0.0)), np.abs(z_at(0.0))), np.hypot(halfway, e_at(halfway)))
        reach = np.hypot(nearest, 5.0)
        high = np.clip(z_at(-reach), -reach, reach)
        low = np.clip(z_at(reach), -reach, high)
        shape = (-1,) + (1,) * high.ndim
        z = low + (high - low) * (_NODES.reshape(shape) + 1) / 2
        log_weight = np.log(_WEIGHTS / math.sqrt(8 * math.pi)).reshape(shape) + np.log(high - low + TINY) - z * z / 2
        return e_at(z), log_weight, high

    def log_density(self, stress: ArrayLike, log_cycles: ArrayLike) -> Array:
        """Of ln N."""
        e, log_weight, _ = self._over_limits(np.asarray(stress), np.asarray(log_cycles))
        return _log_sum(log_weight - e * e / 2) - np.log(self.scatter * math.sqrt(2 * math.pi))

    def log_survival(self, stress: ArrayLike, log_cycles: ArrayLike) -> Array:
        """Made for the likelihood: its error of about 1e-5 is too coarse for a small risk, which needs `log_life`."""
        e, log_weight, high = self._over_limits(np.asarray(stress), np.asarray(log_cycles))
        return np.minimum(np.logaddexp(_log_sum(log_weight + special.log_ndtr(-e)), special.log_ndtr(-high)), 0.0)


def _log_sum(terms: Array) -> Array:
    top = np.maximum(terms.max(axis=0), -1e300)
    return top + np.log(np.exp(np.maximum(terms - top, -100)).sum(axis=0))


def _log_scatters(x: Array) -> tuple[Array, Array]:
    share, mix, total, local_slope, _ = np.moveaxis(x, -1, 0)
    leverage = local_slope + special.log_expit(share)  # ln of d ln N / d ln limit, at the pivot
    return total + special.log_expit(-2 * mix) / 2, total + special.log_expit(2 * mix) / 2 - leverage


def _parameters(x: Array, data: Specimens) -> Parameters:
    """From coordinates that the data pin nearly apart, along the last axis.

    They are the logit of the median limit over a pivot stress; and, at that stress, ln of the scatter that comes from
    the limit over the rest, ln of the whole scatter, ln of the log-log slope, and the median part's ln N.
    """
    share, _, _, local_slope, level = np.moveaxis(x, -1, 0)
    pivot, (scatter, limit_scatter) = _pivot(data), np.exp(_log_scatters(x))
    slope = np.exp(local_slope) * special.expit(-share)
    intercept = level + slope * (pivot + special.log_expit(-share))
    return Parameters(intercept, slope, scatter, pivot + special.log_expit(share), np.minimum(limit_scatter, 2.0))


def _pivot(data: Specimens) -> float:
    """ln of a stress among the failures, and safely above the median limit."""
    broke = np.log(data.stress[~data.runout])
    return float(0.75 * broke.mean() + 0.25 * broke.max())


def _log_likelihood(x: Array, data: Specimens) -> Array:
    """For each row of x."""
    broke, rows = ~data.runout, max(1, 1500 // len(data.stress))  # few enough to stay in the cache
    ends, repeats = np.unique([data.stress[~broke], data.log_cycles[~broke]], axis=1, return_counts=True)
    total = np.empty(len(x))
    for start in range(0, len(x), rows):
        model = _parameters(x[start : start + rows, None], data)
        total[start : start + rows] = model.log_density(data.stress[broke], data.log_cycles[broke]).sum(axis=1)
        if len(repeats):
            total[start : start + rows] += model.log_survival(*ends) @ repeats
    return total


def _bounds(data: Specimens) -> Array:
    """Of the coordinates, far out in their prior."""
    lives = data.log_cycles
    return np.array([(-12, 7), (-10, 10), (-6, 2.5), (-2, 6), (lives.min() - 20, lives.max() + 20)])


def _log_posterior(x: Array, data: Specimens) -> Array:
    # The logarithms of the two scatters have a Jacobian of 1 in these coordinates.
    share, local_slope, (scatter, limit_scatter) = x[:, 0], x[:, 3], _log_scatters(x)
    prior = special.log_expit(share) + special.log_expit(-share) - ((local_slope - math.log(8)) / 1.5) ** 2 / 2
    prior += limit_scatter - np.exp(limit_scatter) / _PRIOR_LIMIT_SCATTER + scatter - np.exp(scatter) / _PRIOR_SCATTER
    return prior + _log_likelihood(x, data)


def _climb(height: Any, start: Array, data: Specimens, hold_limit: bool = False) -> tuple[float, Array]:
    bounds = _bounds(data)
    if hold_limit:
        bounds[0] = start[0]
    steps = 1e-6 * np.vstack([np.zeros(5), np.eye(5), -np.eye(5)])

    def depth(x: Array) -> tuple[float, Array]:
        values = -np.arcsinh(height(x + steps, data) / 1e3) * 1e3  # tames the cliffs that a line search meets
        return values[0], (values[1:6] - values[6:]) / 2e-6

    found = optimize.minimize(depth, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-10})
    return float(height(found.x[None], data)[0]), found.x


@dataclass(frozen=True)
class LimitFit:
    """`log_likelihood` is for the density of ln N, and so does not depend on the unit of life.

    Small samples often put the maximum where one scatter is zero. Judge a part by `draw`, and not by `estimate`.

    The prior is uniform in the median limit, from zero to a stress among the failures; exponential in the scatter and
    the limit's scatter, with means of 1 and 0.15; lognormal in the local log-log slope, about 8 with a deviation of
    1.5; and flat in the level. The posterior is worked out on first use, and is the same every time.
    """

    estimate: Parameters
    log_likelihood: float
    data: Specimens
    _mode: Array

    @cached_property
    def _posterior(self) -> Transport:
        low, high = _bounds(self.data).T

        def log_density(x: Array) -> Array:
            inside, values = ((x > low) & (x < high)).all(axis=1), np.full(len(x), -np.inf)
            values[inside] = _log_posterior(x[inside], self.data)
            return values

        # A thin ridge runs toward no limit at all. It holds most of the risk at low stresses, so sample it too.
        starts = [self._mode]
        for lower in (0.8, 0.5, 0.2):
            start = np.r_[special.logit(lower * special.expit(self._mode[0])), starts[-1][1:]]
            starts.append(_climb(_log_posterior, start, self.data, hold_limit=True)[1])
        found = approximate(log_density, starts)
        if found is None:
            raise InputError(
                "the tests do not settle the fatigue-limit model's parameters",
                "Add tests near the limit and well above it, or use the straight line",
            )
        return found

    def draw(self, u: ArrayLike) -> Parameters:
        """The posterior, as a smooth function of five independent numbers between 0 and 1, along the last axis.

        In turn they set the limit, its share of the scatter, the whole scatter, the slope and the level.
        """
        x = self._posterior(special.ndtri(np.clip(np.asarray(u, float), 1e-16, 1 - 1e-16)))
        return _parameters(np.clip(x, *_bounds(self.data).T), self.data)

    def bounds(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Each parameter's central posterior interval."""
        drawn = np.array(self.draw(np.random.default_rng(0).random((20_000, 5))))
        ends = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=1).T
        return {name: (float(low), float(high)) for name, (low, high) in zip(Parameters._fields, ends, strict=True)}


def fit_limit(stress: ArrayLike, cycles: ArrayLike, runout: ArrayLike) -> LimitFit:
    """By maximum likelihood, from tests at one stress ratio or already brought to one."""
    data = specimens(stress, cycles, runout)
    broke = ~data.runout
    if broke.sum() < _LEAST_FAILURES or data.levels.max() < 2 or len(set(data.levels[broke])) < 2:
        raise InputError(
            f"the fatigue-limit model cannot be fitted to {broke.sum()} failures at {len(set(data.levels[broke]))} "
            f"of {data.levels.max() + 1} stress levels",
            f"It needs three levels, and {_LEAST_FAILURES} failures over two or more of them",
        )
    x, y, pivot = np.log(data.stress[broke]), data.log_cycles[broke], _pivot(data)
    rise, level = np.polyfit(x - pivot, y, 1)
    if rise >= 0:
        raise InputError("life does not fall as the stress rises", "Check the columns, or add tests at higher stresses")
    spread = max(float(np.std(y - level - rise * (x - pivot))), 0.05)
    # The likelihood can have a peak for each source of scatter, and a ridge toward no limit at all.
    starts = [
        np.array([special.logit(share * math.exp(x.min() - pivot)), mix, *np.log([spread, -rise]), level])
        for share, mix in ((0.8, 0.0), (0.95, -2.0), (0.4, 1.5))
    ]
    _, mode = _climb(_log_posterior, starts[0], data)
    height, best = max((_climb(_log_likelihood, start, data) for start in (mode, *starts[1:])), key=lambda f: f[0])
    return LimitFit(Parameters(*map(float, _parameters(best, data))), height, data, mode)


@dataclass(frozen=True)
class Candidate:
    model: str  # "fatigue-limit", "weibull-line" (JPL's model) or "lognormal-line"
    parameters: int
    log_likelihood: float  # for the density of ln N
    aic: float  # lower is better, and a gap under 2 says little


def compare(fit: LimitFit) -> list[Candidate]:
    """The fatigue-limit model and the straight line, best first. The line comes with two laws of scatter, so that a
    better law is not taken for a limit."""
    heights = {"fatigue-limit": (5, fit.log_likelihood)}
    heights |= {f"{law}-line": (3, fit_line(fit.data, weibull=law == "weibull")) for law in ("weibull", "lognormal")}
    found = [Candidate(name, count, height, 2 * (count - height)) for name, (count, height) in heights.items()]
    return sorted(found, key=lambda candidate: candidate.aic)
