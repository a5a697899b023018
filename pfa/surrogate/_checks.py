"""Whether a solver's latest runs confirm its surrogates, and whether the runs that failed lie near the risk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from pfa._types import TINY, Array
from pfa.simulation._distributions import Fixed
from pfa.simulation._problem import Problem
from pfa.simulation._space import Space
from pfa.surrogate._choosing import Cloud
from pfa.surrogate._process import Surrogate
from pfa.surrogate._reach import Reach

CONFIRMING, FEWEST_CONFIRMING = 6, 5  # the latest runs; and how many of them must lie among the failing trials
_MOST_RMS, _MOST_SCORE = 2.0, 3.5  # of their errors, over the deviations that were predicted
_FAIR_TEST = 0.3  # they must have been this uncertain at least, against the failing trials at large
_SLIGHT = 0.02  # in ln risk: an error that moves it less confirms, however small the predicted one
_MOST_SLIGHT = 0.01  # of the outputs' spread: the largest error that can count as slight

_NEGLIGIBLE_PARTS = 0.1  # of the risk limit: so many parts near a failed run could all fail
_FEW_PARTS, _FEW_FAILING = 0.05, 0.02  # near a failed run on the safe side: of all parts, and of those that fail
_COMPARED = 256  # trials, whose lives at a failed run's inputs are set against those at the medians


@dataclass(frozen=True)
class HeldOut:
    """Runs of one output, as a fit to the earlier ones predicted them."""

    predicted: Array
    scores: Array  # each error over its predicted deviation
    fair: bool

    @property
    def passed(self) -> bool:
        small = np.sqrt(np.mean(self.scores**2)) <= _MOST_RMS and np.abs(self.scores).max() <= _MOST_SCORE
        return self.fair and bool(small)


def held_out(earlier: Surrogate, runs: Array, outputs: Array, cloud: Cloud, slight: float) -> HeldOut:
    """`slight` is an error that does not matter, in the standard output."""
    mean, (deviation,) = earlier.predicted(runs)
    usual = np.median(earlier.predicted(cloud.points)[1])
    scores = np.nan_to_num((earlier.standard(outputs) - mean) / np.hypot(deviation, slight), nan=np.inf)
    fair = np.median(np.hypot(deviation, slight)) >= _FAIR_TEST * usual
    return HeldOut(earlier.output(mean), scores.clip(-1e6, 1e6), bool(fair))


def slight_error(surrogate: Surrogate, cloud: Cloud, doubt: float, deviations: float) -> float:
    """From the `doubt` in ln risk that so many `deviations` of its error cause."""
    usual = float(surrogate.predicted(cloud.points)[1].mean())
    return min(_SLIGHT * deviations * usual / (doubt + TINY), _MOST_SLIGHT)


@dataclass(frozen=True)
class FailedRuns:
    """A solver often fails where the part does. So each failed run stands for all that is nearer to it than to any."""

    near_risk: Array  # for each
    probability: Array  # of the parts that each stands for
    owner: Array  # for each point of the reach's pool: the failed run that stands for it, or -1


def _owners(reach: Reach, scaled: Array, done: Array, failed: Array) -> Array:
    nearest = cdist(scaled.T, reach.scale(np.hstack([done, failed])).T).argmin(axis=1)
    return np.maximum(nearest - done.shape[1], -1)


def _log_lives_at(problem: Problem, values: Mapping[str, float]) -> Array:
    pinned = replace(problem.site, drivers={**problem.drivers, **{n: Fixed(v) for n, v in values.items()}}, redraws=0)
    return Space(pinned).lives(problem.site.draw(0, 0, 0, _COMPARED), _COMPARED).log_life


def failed_runs(
    problem: Problem, inputs: Sequence[str], reach: Reach, cloud: Cloud, done: Array, failed: Array
) -> FailedRuns:
    """One is away from the risk if it is remote; or if it is rare, and on the side where lives are longer."""
    owner, count = _owners(reach, reach.scaled, done, failed), failed.shape[1]
    probability = np.bincount(owner + 1, reach.pool.weight, count + 1)[1:]
    failing = np.bincount(_owners(reach, reach.scale(cloud.points), done, failed) + 1, minlength=count + 1)[1:]
    usual = _log_lives_at(problem, dict(zip(inputs, reach.pool.points[:, 0], strict=True)))
    safer = np.zeros(count, bool)
    for i, point in enumerate(failed.T):
        lives = _log_lives_at(problem, dict(zip(inputs, point, strict=True)))
        safer[i] = np.mean(lives > usual) > 0.5 and np.all(lives >= usual)
    safe = safer & (probability < _FEW_PARTS) & (failing < _FEW_FAILING * cloud.points.shape[1])
    return FailedRuns(~safe & (probability > _NEGLIGIBLE_PARTS * reach.limit), probability, owner)
