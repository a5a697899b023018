"""The prior: the failure curve fitted to the simulated tail, how firm it is, and where it strays.

See JPL Publication 92-15, section 2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from pfa._format import number, percent, plural
from pfa._random import generator
from pfa._types import Array
from pfa.risk.fitted import _estimators
from pfa.risk.fitted._curve import CERTAIN, FailureCurve
from pfa.simulation._plain import FAILURES_NEEDED
from pfa.simulation._sample import BLife, Tail

FitMethod = Literal["likelihood", "jpl"]
DEFAULT_SHARE = {"likelihood": 0.05, "jpl": 0.01}
FEWEST_LIVES = 50
RESAMPLES = 200
TOLERANCE = 0.1  # a fitted life this far from the simulated one, and outside its interval, has strayed
_EXACT_LIVES = 50_000  # more are fitted in bins
_FINE_BINS, _COARSE_BINS = 8192, 256  # for the fit, and for each resample
_AT_ONCE = 2**20  # lives that are binned together, to keep the memory of a huge run flat
_EMPTY = 1e-200  # the weight of a bin
_FEWEST_POINTS = 10  # bins or outer draws, for a curve of three parameters
_LOG_ENDLESS = 600  # a ln life past this, either way, is infinite or zero
_EQUAL = 1e-9  # a difference of ln life
_RULED_OUT = 1e-4  # the probability of so many early failures, under the curve
_FAR_MORE = 30  # and they are so many times what it expects
_KEPT = 0.99  # of the share that was asked for, or else there is a warning
_UNSETTLED = 0.025  # of the resamples; with more, an end of the 95% interval is a fit with no optimum
_STREAM = 2


@dataclass(frozen=True)
class Fit:
    """How the prior was fitted. Only the status "fitted" supports an assurance or an update."""

    method: FitMethod
    status: Literal["fitted", "weibull_limit", "none"]
    share: float  # of the lives, from the lowest
    longest_life: float | None  # the end of the fitted range
    curve: FailureCurve | None  # at the Weibull limit, the mean curve only
    resamples: tuple[FailureCurve, ...] = ()
    strays_below: float | None = None  # the probability from which the curve leaves the simulated one
    optimistic_below: float | None = None  # the same, on the unsafe side
    unexplained: float = 0.0  # the share of trials that failed far earlier than the curve allows

    @property
    def prior(self) -> FailureCurve | None:
        return self.curve if self.status == "fitted" else None


def _binned(tail: Tail, bins: int, by_group: bool) -> tuple[Array, Array]:
    """Sums of the weights, and of the weighted log lives, in bins of log life; a row a group if asked."""
    x, rows = tail.log_life, len(tail.group_trials) if by_group else 1
    weights, moments = np.zeros((2, rows * bins))
    for start in range(0, len(x), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        index = np.minimum(((x[part] - x[0]) * (bins / (x[-1] - x[0]))).astype(np.int64), bins - 1)
        index += bins * tail.group[part] if by_group else 0
        weight = np.ones(len(index)) if tail.weight is None else tail.weight[part]
        weights += np.bincount(index, weight, len(weights))
        moments += np.bincount(index, weight * x[part], len(weights))
    return weights.reshape(rows, bins), moments.reshape(rows, bins)


def _estimate(method: FitMethod, weights: Array, moments: Array, trials: float, top: float) -> FailureCurve | None:
    used = weights > _EMPTY
    x, weight = moments[used] / weights[used], weights[used]
    if len(x) < _FEWEST_POINTS or weight.sum() >= trials:
        return None
    if method == "jpl":
        return _estimators.two_step(x, weight, trials)
    return _estimators.likelihood(x, weight, trials, top)


def _bootstrap(tail: Tail, method: FitMethod, curve: FailureCurve, seed: int) -> tuple[FailureCurve, ...]:
    """Whole outer draws are resampled, since the trials of one are not independent."""
    weights, moments = _binned(tail, _COARSE_BINS, by_group=True)
    groups = len(tail.group_trials)
    counts = generator(seed, _STREAM).multinomial(groups, np.full(groups, 1 / groups), RESAMPLES).astype(float)
    weights, moments, trials = (
        np.einsum("rg,g...->r...", counts, sums) for sums in (weights, moments, tail.group_trials)
    )
    top = float(tail.log_life[-1])
    if method == "jpl":
        fits = [_estimate(method, weights[i], moments[i], trials[i], top) for i in range(RESAMPLES)]
    else:
        used = weights > _EMPTY
        rows = (used.sum(axis=1) >= _FEWEST_POINTS) & (weights.sum(axis=1) < trials)
        x = np.where(used, moments / np.maximum(weights, _EMPTY), top)
        fits = _estimators.likelihoods(x[rows], weights[rows], trials[rows], top, curve)
    return tuple(fit for fit in fits if fit)


def _obstacle(tail: Tail, share: float) -> str | None:
    x = tail.log_life
    if len(x) < FEWEST_LIVES:
        return f"the lowest {percent(share)} holds too few lives. It needs {math.ceil(FEWEST_LIVES / share):,} trials"
    if len(tail.group_trials) < FEWEST_LIVES or len(np.unique(tail.group)) < _FEWEST_POINTS:
        return "the lowest lives come from too few outer draws. Use more trials, or fewer inner ones"
    if x[0] < -_LOG_ENDLESS:
        return "some trials fail at once, with a life of zero, which the Weibull form cannot hold"
    if x[-1] > _LOG_ENDLESS:
        return f"fewer than {percent(share)} of the trials ever fail. Lower tail_share under [risk]"
    if x[-1] - x[len(x) // 4] < _EQUAL:
        return "the lowest lives are mostly equal. Let some driver vary"
    return None


def _strays(curve: FailureCurve, simulated: Sequence[BLife], share: float) -> tuple[float | None, float | None]:
    lives = [(point, float(curve.life(point.probability))) for point in simulated if point.probability <= share]
    long = [p.probability for p, life in lives if life > max(p.high, p.life * (1 + TOLERANCE))]
    short = [p.probability for p, life in lives if life < min(p.low, p.life / (1 + TOLERANCE))]
    return max(long + short, default=None), max(long, default=None)


def _unexplained(tail: Tail, curve: FailureCurve) -> int:
    """How many of the very shortest lives the curve all but rules out. They are too few for a B-life to show them."""
    if tail.weight is not None:  # the tail method has B-lives that far down
        return 0
    ranks = np.arange(1, FAILURES_NEEDED + 1)
    expected = tail.group_trials.sum() * curve.probability(np.exp(tail.log_life[: len(ranks)]))
    ranks = ranks[(special.gammainc(ranks, expected) < _RULED_OUT) & (expected < ranks / _FAR_MORE)]
    return int(ranks.max(initial=0))


def fit_prior(
    tail: Tail, method: FitMethod, share: float, simulated: Sequence[BLife], seed: int
) -> tuple[Fit, list[str]]:
    """The fit, and what to warn of."""
    curve, x = None, tail.log_life
    obstacle = _obstacle(tail, share)
    if not obstacle:
        weight = np.ones(min(len(x), _EXACT_LIVES)) if tail.weight is None else tail.weight
        sums = (weight, weight * x) if len(x) <= _EXACT_LIVES else _binned(tail, _FINE_BINS, by_group=False)
        curve = _estimate(method, sums[0], sums[1], tail.group_trials.sum(), float(x[-1]))
    if curve is None:
        obstacle = obstacle or "the lives have a sharp lower bound, which the Weibull form cannot follow"
        return Fit(method, "none", share, None, None), [
            f"No prior was fitted, so JPL's method gives no assurance: {obstacle}."
        ]

    warnings = []
    if tail.share < _KEPT * share:
        warnings.append(f"Only the lowest {percent(tail.share)} of the lives could be kept and fitted.")
        share = tail.share
    strays, optimistic = _strays(curve, simulated, share)
    if optimistic:
        warnings.append(
            f"At a probability of {number(optimistic, 2)} or below, the fitted curve gives lives "
            f"over {percent(TOLERANCE)} longer than the "
            "simulation does, which is unsafe. Use the simulated B-lives there, or change tail_share under [risk]."
        )
    early = _unexplained(tail, curve)
    if early:
        warnings.append(
            f"In {plural(early, 'trial')} the life, down to {number(math.exp(x[0]))}, was far shorter than the fitted "
            "curve allows: there may be a rare second way to fail. Risks under its frequency are not "
            "assured. Run --method tail."
        )
    departures = strays, optimistic, early / float(tail.group_trials.sum())
    remedy = "Run more trials, or --method tail" + (', or set fit = "likelihood"' if method == "jpl" else "")
    if curve.alpha == CERTAIN:
        warnings.append(
            f"The fit ran to the Weibull limit (beta {number(curve.beta)}): it has no optimum, and would claim that no "
            f"test can teach anything. So JPL's method has no prior, no assurance and no update. {remedy}."
        )
        return Fit(method, "weibull_limit", share, math.exp(x[-1]), curve, (), *departures), warnings
    resamples = _bootstrap(tail, method, curve, seed)
    unsettled = 1 - sum(fit.alpha < CERTAIN for fit in resamples) / RESAMPLES
    if unsettled > _UNSETTLED:
        warnings.append(
            f"The prior is not firm: {percent(unsettled, 2)} of the bootstrap's fits had no optimum. Rely on the low "
            f"ends of the assured lives' intervals only. {remedy}."
        )
    return Fit(method, "fitted", share, math.exp(x[-1]), curve, resamples, *departures), warnings
