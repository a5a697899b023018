"""What a record taught of each unknown, and which of them drives the risk."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.risk._failure_curves import Missions, chance
from pfa.risk._posterior import DirectPosterior, normalized, of_survivors
from pfa.simulation._proposal import effective_size

_FLOOR = 1e-40  # of a risk, so that it has a logarithm


@dataclass(frozen=True)
class Range:
    """The 5%, 50% and 95% points, and the mean."""

    low: float
    median: float
    high: float
    mean: float


@dataclass(frozen=True)
class Unknown:
    name: str
    before: Range
    after: Range | None  # None without a record
    share: float  # of the variance of ln risk over the unknowns, by itself
    assured_if_known: float  # the assured risk to expect once it is known, whatever it turns out to be
    median_if_known: float  # it is as likely to come out under this as over it
    correlated_with: tuple[str, ...] = ()  # if there are any, the last three figures are those of the whole group

    @property
    def label(self) -> str:
        return f"{self.name} (together with {', '.join(self.correlated_with)})" if self.correlated_with else self.name


def _quantile(values: Array, weight: Array, levels: Array | float) -> Array:
    return np.quantile(values, levels, weights=weight + 1e-300, method="inverted_cdf")


def _range(values: Array, weight: Array) -> Range:
    low, median, high = _quantile(values, weight, np.array([0.05, 0.5, 0.95])).tolist()
    return Range(low, median, high, float(np.sum(weight * np.clip(values, -1e300, 1e300))))


def _places(values: Array, weight: Array) -> Array:
    """The share of the weight that lies under each value."""
    _, which = np.unique(values, return_inverse=True)
    mass = np.bincount(which, weight)
    return np.clip(np.cumsum(mass) - mass / 2, 1e-15, 1 - 1e-15)[which]


def _cuts(score: Array, weight: Array, least: float) -> Array:
    """Normal scores that leave so many effective draws between them. They reach as far out as the draws do."""
    found = []
    for side in (-1, 1):
        out, last = side * score, np.inf
        for cut in np.arange(4.8, 0.3, -0.5):
            if effective_size(weight[(out > cut) & (out <= last)]) >= least:
                found.append(side * (last := cut))
    return np.sort([0.0, *found])


def _effect(group: Sequence[Array], log_risk: Array, weight: Array, assurance: float) -> tuple[float, float, float]:
    """By a broken line of ln risk on each unknown's Normal score, and the quantile of what is left about their sum."""
    size, scores = effective_size(weight), [special.ndtri(_places(values, weight)) for values in group]
    knots = [np.r_[-8, _cuts(z, weight, 50 * len(group)), 8] for z in scores]
    basis = np.array([np.interp(z, at, one) for z, at in zip(scores, knots, strict=True) for one in np.eye(len(at))])
    squares, moments = np.einsum("in,jn->ij", basis * weight, basis), np.einsum("in,n->i", basis * weight, log_risk)
    line = np.einsum("i,in->n", np.linalg.lstsq(squares, moments, rcond=1e-12)[0], basis)
    left, variance = log_risk - line, np.sum(weight * (log_risk - np.sum(weight * log_risk)) ** 2)
    unexplained = np.sum(weight * left**2) / max(1 - len(basis) / size, 0.5)
    score = scores[0] if len(group) == 1 else special.ndtri(_places(line, weight))
    bins = np.digitize(score, _cuts(score, weight, 5 / (1 - assurance)))
    for i in np.unique(bins):
        at = bins == i
        bound = line[at] + _quantile(left[at], weight[at], assurance)
        # Where the spread narrows as the line rises, that overshoots. Markov's inequality limits it.
        bound = np.minimum(bound, log_risk[at].max())
        over = np.subtract(*special.logsumexp([bound, log_risk[at]], axis=1, b=weight[at] + 1e-300))
        line[at] = bound - max(0.0, over + np.log1p(-assurance))
    explained = max(0.0, 1 - unexplained / variance) if variance > 1e-12 else 0.0
    assured = np.exp(np.minimum(line, 0))
    return float(explained), float(np.sum(weight * assured)), float(_quantile(assured, weight, 0.5))


def lessons(posterior: DirectPosterior, time: float, age: float = 0.0) -> list[Unknown]:
    """For the risk over this time from an age, the weightiest first."""
    assessment, weight = posterior.assessment, posterior.weight
    flown = assessment.curves[""].flown(Missions(np.array([age]), np.array([age + time])))
    hazard, after_record = flown.hazard[:, 0], weight
    weight = of_survivors(weight, flown.reached)[:, 0]
    log_risk = np.log(np.maximum(chance(hazard), _FLOOR))
    # Where a curve ends above the risk, it only shows that the risk is smaller than any that the others resolve.
    resolved = log_risk[log_risk > np.log(_FLOOR)]
    log_risk = np.maximum(log_risk, resolved.min() - 1 if len(resolved) and resolved.min() < -20 else np.log(1e-12))
    prior = normalized(assessment.log_weight)
    groups = {name: (name,) for name in assessment.unknowns} | {n: g for g in assessment.correlated for n in g}
    effects = {
        group: _effect([assessment.unknowns[name] for name in group], log_risk, weight, posterior.assurance)
        for group in set(groups.values())
    }
    found = [
        Unknown(
            name,
            _range(values, prior),
            _range(values, after_record) if posterior.record else None,
            *effects[groups[name]],
            tuple(other for other in groups[name] if other != name),
        )
        for name, values in assessment.unknowns.items()
    ]
    return sorted(found, key=lambda unknown: -unknown.share)
