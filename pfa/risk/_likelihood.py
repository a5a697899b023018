"""What a record says of each draw of the unknowns, and whether it surprises the model.

The likelihood is that of right- and interval-censored lives (Meeker and Escobar, Statistical Methods for Reliability
Data, 1998, chapter 2). A survivor adds minus its cumulative hazard to the logarithm.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.risk._failure_curves import FailureCurves
from pfa.risk._record import SURPRISE, Unit
from pfa.simulation._knots import SURELY

_AT_ONCE = 128  # stretches that are read together
INSTANT = 1e-6  # a failure at a known time is one in the last such share of it
_CERTAIN = 0.999 * np.exp(SURELY)  # the hazard that stands for a probability of 1
_LEEWAY = 2.0  # in the hazard; a large enough record shows any model to be a little out


def grid_for(times: Array, most: int) -> Array:
    """The distinct times; or, if they are many, a grid that is dense where they are."""
    distinct = np.unique(times)
    if len(distinct) <= most:
        return distinct
    positive = distinct[distinct > 0]
    even = np.geomspace(positive[0], positive[-1], most // 2)[1:-1]
    return np.unique(np.r_[np.quantile(distinct, np.linspace(0, 1, most // 2)), even, positive[0]])


def shared_onto(grid: Array, times: Array, counts: Array) -> Array:
    """The counts, each shared between its two neighbours on the grid."""
    place = np.interp(times, grid, np.arange(len(grid)))
    below = place.astype(int)  # the rest of `place` is the upper neighbour's share
    shares = np.bincount(below, counts * (1 - place + below), len(grid) + 1)
    shares += np.bincount(below + 1, counts * (place - below), len(grid) + 1)
    return shares[:-1]


def gathered(times: Array, counts: Array, most: int) -> tuple[Array, Array]:
    """A grid of about so many times at most, and the counts on it."""
    grid = grid_for(times, most)
    return grid, shared_onto(grid, times, counts)


@dataclass(frozen=True)
class Rows:
    """A record's rows under one duty."""

    names: list[str]
    time: Array
    count: Array
    failed: Array
    flying: Array
    since: Array  # NaN where a failure's time is known


def by_duty(record: Sequence[Unit]) -> dict[str, Rows]:
    groups: dict[str, list[Unit]] = {}
    for unit in record:
        groups.setdefault(unit.duty, []).append(unit)

    def rows(units: list[Unit]) -> Rows:
        time, count, failed, flying, since = np.array(
            [(u.time, u.count, u.failed, u.flying, np.nan if u.since is None else u.since) for u in units], float
        ).T
        return Rows([unit.name for unit in units], time, count, failed > 0, flying > 0, since)

    return {duty: rows(units) for duty, units in groups.items()}


def failures(rows: Rows, most: int) -> Iterator[tuple[Array, Array, Array]]:
    """The starts and the ends of the stretches in which units failed, and how many did."""
    if (exact := rows.failed & np.isnan(rows.since)).any():
        times, counts = gathered(rows.time[exact], rows.count[exact], most)
        yield times[counts > 0] * (1 - INSTANT), times[counts > 0], counts[counts > 0]
    if (found := rows.failed & ~exact).any():
        pairs, which = np.unique([rows.since[found], rows.time[found]], axis=1, return_inverse=True)
        counts = np.bincount(which.ravel(), rows.count[found])
        for i in range(0, len(counts), _AT_ONCE):
            part = slice(i, i + _AT_ONCE)
            yield pairs[0, part], pairs[1, part], counts[part]


def _exposure(own_curves: FailureCurves, times: Array, counts: Array) -> Array:
    """For each draw, the cumulative hazard summed over so many units that ran for these times."""
    grid, shares = gathered(times, counts, own_curves.record_times)
    return np.einsum("qt,t->q", own_curves.hazard(grid), shares)


def log_likelihood(curves: Mapping[str, FailureCurves], record: Mapping[str, Rows]) -> Array:
    """The product, over the rows, of 1 - F(t) for a survivor and F(t) - F(t0) for a failure."""
    total = np.zeros(curves[""].draws)
    for duty, rows in record.items():
        own_curves = curves[duty]
        if not rows.failed.all():
            total -= _exposure(own_curves, rows.time[~rows.failed], rows.count[~rows.failed])
        for starts, ends, counts in failures(rows, own_curves.record_times):
            before = own_curves.hazard(starts)
            with np.errstate(divide="ignore"):
                each = np.log(-np.expm1(-own_curves.added(starts, ends))) - before
            each[before > _CERTAIN] = -np.inf  # or, where no draw suits, those that failed long before would answer
            total += np.einsum("qt,t->q", each, counts)
    return total


def record_probabilities(
    curves: Mapping[str, FailureCurves], weight: Array, record: Mapping[str, Rows]
) -> tuple[float, float]:
    """Before the record, of at least and of at most so many failures in this much running.

    Given the unknowns, the count is Poisson about the summed hazard. A failure that was found late may have come
    at either end of its stretch, and each test takes the end that favours the model.
    """
    count = sum(rows.count[rows.failed].sum() for rows in record.values())
    most = sum(_exposure(curves[duty], rows.time, rows.count) for duty, rows in record.items())
    least = sum(_exposure(curves[duty], np.fmin(rows.since, rows.time), rows.count) for duty, rows in record.items())
    at_least = np.average(special.gammainc(count, most), weights=weight) if count else 1.0
    return float(at_least), float(np.average(special.gammaincc(count + 1, least), weights=weight))


@dataclass(frozen=True)
class Early:
    """So many failures under a duty by a time, and the probability of at least that."""

    duty: str
    time: float
    count: int
    probability: float


def too_early(curves: Mapping[str, FailureCurves], weight: Array, record: Mapping[str, Rows]) -> Early | None:
    """The failures that are least explained by the weights after the record, if any are not.

    The record's total hides an early failure among tests that were run until they broke. So each duty is looked at
    by the time of its 1st, 2nd, 4th, ... and last failure, and the looks share the level of surprise.
    """
    looks = []
    for duty, rows in record.items():
        times = np.unique(rows.time[rows.failed])
        doubling = 2 ** np.arange(len(times).bit_length()) - 1
        for time in np.unique(np.r_[times[doubling], times[-1:]]).tolist():
            count = int(rows.count[rows.failed & (rows.time <= time)].sum())
            exposure = _exposure(curves[duty], np.minimum(rows.time, time), rows.count)
            plain, lenient = (float(weight @ special.gammainc(count, factor * exposure)) for factor in (1, _LEEWAY))
            looks.append((lenient, Early(duty, time, count, plain)))
    least, found = min(looks, key=lambda look: look[0], default=(1.0, None))
    return found if least * max(len(looks), 1) < SURPRISE else None
