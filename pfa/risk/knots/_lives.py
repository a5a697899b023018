"""The lives at which a new unit's mean and assured risks reach a probability, by inverting the stored curves."""

import numpy as np

from pfa._types import LOG_LARGEST, Array
from pfa.risk import _intervals
from pfa.risk._failure_curves import chance
from pfa.risk._posterior import RISK_ACCURACY, Curves, DirectPosterior
from pfa.risk._risks import Life
from pfa.risk.knots._curves import knots_of

_LIFE_ACCURACY = 1e-4  # no life's interval is narrower
_BISECTED_TO = 1e-7  # of ln life
_SHORTEST_FIRST = [0, 2, 1]  # the high end of a risk's interval gives the low end of the life's


def _mean_life(posterior: DirectPosterior, probability: float) -> Array:
    """And its interval's two ends, all three by one bisection."""
    knots = knots_of(posterior.assessment.curves[""]).log_time
    low, high = np.full(3, knots.min() - 1), np.full(3, knots.max() + 1)
    versions, weights = posterior.versions, posterior.weights

    def reached(log_times: Array) -> Array:
        times = np.exp(np.clip(log_times, -LOG_LARGEST, LOG_LARGEST))
        full = _intervals.mean(chance(versions.full[""].hazard(times)), weights.full)
        coarser = _intervals.mean(chance(versions.coarser[""].hazard(times)), weights.coarser)
        risks = _intervals.widened((full, coarser, full), RISK_ACCURACY)
        return risks[_SHORTEST_FIRST, range(3)] >= probability

    at_once, never = reached(low), ~reached(high)
    while (high - low).max() > _BISECTED_TO * (1 + np.abs(high).max()):
        middle = (low + high) / 2
        past = reached(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return np.select([at_once, never], [0.0, np.inf], np.exp(np.minimum(high, LOG_LARGEST)))


def assured_life(posterior: DirectPosterior, probability: float) -> list[float]:
    """And its interval's two ends. It is one over the assured quantile of one over each draw's own life."""
    if not posterior.assessment.unknowns:
        return _mean_life(posterior, probability).tolist()

    def shortness(curves: Curves) -> Array:
        return np.exp(-knots_of(curves[""]).log_lives(np.array([probability])))

    with np.errstate(over="ignore", divide="ignore"):
        versions = zip(posterior.by_version(shortness), posterior.weights, strict=True)
        quantiles = (_intervals.quantile(values, weight, posterior.assurance) for values, weight in versions)
        return (1 / _intervals.widened(quantiles, _LIFE_ACCURACY)[_SHORTEST_FIRST, 0]).tolist()


def life_at(posterior: DirectPosterior, probability: float) -> Life:
    mean = _mean_life(posterior, probability).tolist()
    assured = assured_life(posterior, probability) if posterior.assessment.unknowns else mean
    return Life(probability, mean[0], assured[0], (mean[1], mean[2]), (assured[1], assured[2]))
