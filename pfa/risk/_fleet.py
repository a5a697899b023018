"""The risk that any of a fleet fails on its next mission, and how many do. Given a draw, units are independent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._types import TINY, Array
from pfa.risk._estimates import Compared, Estimates, Survey
from pfa.risk._failure_curves import Flown, chance
from pfa.risk._likelihood import shared_onto
from pfa.risk._posterior import HIGHS, MEAN, MEAN_HIGH, MEAN_LOW, OF_MEAN, VALUES, DirectPosterior, resolved, risks_of
from pfa.risk._risks import FleetRisk

_CERTAIN = 1e3  # a hazard that stands for a certain failure, in sums
_TAIL = 0.025  # each side of the 95% predictive interval
_FAR = 10  # deviations, and failures, past which no quantile of their number lies


@dataclass(frozen=True)
class FleetPart:
    """Flying units whose missions were surveyed together."""

    starts: Array  # of those missions
    survey: Survey
    counts: Array  # of the units whose next mission each one is

    @property
    def assessed_counts(self) -> Array:
        """Each unit is shared between the assessed ages on either side of its own, so as to keep its mean risk."""
        times, assessed, risk = self.starts, self.survey.assessed, self.survey.compared.joint[MEAN] + TINY
        if len(assessed) == len(times):
            return self.counts
        counts = self.counts * risk / np.interp(times, times[assessed], risk[assessed])
        return shared_onto(times[assessed], times, counts)


def count_interval(risks: Array, counts: Array, weight: Array) -> tuple[int, int]:
    """Of the failures among so many units at each risk. Given a draw, by the binomial of the same mean and variance."""
    mean, squares = (np.einsum("qt,t->q", power, counts) for power in (risks, risks**2))
    if weight @ mean <= _TAIL:  # by Markov's inequality, a failure is no likelier than that
        return 0, 0
    rate = np.clip(squares / np.maximum(mean, TINY), 1e-12, 1 - 1e-12)
    trials = mean / rate

    def at_most(count: int) -> float:
        within = special.betaincc(count + 1, np.maximum(trials - count, TINY), rate)
        return float(np.sum(weight * np.where(trials > count, within, 1)))

    def quantile(level: float) -> int:
        low, high = -1, int(np.max(mean + _FAR * np.sqrt(mean))) + _FAR
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if at_most(middle) >= level else (middle, high)
        return high

    return quantile(_TAIL), quantile(1 - _TAIL)


def _within_units(figures: Array, units: Array, counts: Array) -> Array:
    """The fleet's risk lies between the worst unit's and the sum of all of theirs."""
    figures, total = figures[:, 0].copy(), np.einsum("ft,t->f", units, counts)
    if figures[MEAN_HIGH] < units[MEAN].max():  # it has missed jumps that the units' own figures allow for
        figures[[MEAN, MEAN_HIGH]] = total[[MEAN, MEAN_HIGH]]
    # A unit whose risk no trial showed adds nothing to the sum of hazards, so its bound is added.
    figures[HIGHS] += np.einsum("ft,t->f", units[HIGHS] * (units[VALUES] == 0), counts)
    figures = np.minimum(np.maximum(figures, units.max(axis=1)), 1)
    figures[OF_MEAN] = np.minimum(figures[OF_MEAN], total[OF_MEAN])
    return figures[:, None]


def _of_one_life(units: Array, counts: Array, assurance: float) -> Array:
    """Where all parts share one life their failures are not independent, and only the two bounds hold.

    The assured risk is then 0 or 1, as in lines/_one_life.py.
    """
    total = np.einsum("ft,t->f", units[OF_MEAN], counts)
    mean = np.array([total[MEAN], units[MEAN_LOW].max(), total[MEAN_HIGH]])
    return resolved(np.r_[mean, mean > 1 - assurance][:, None])


def fleet_risk(estimates: Estimates, parts: Sequence[FleetPart]) -> tuple[FleetRisk, Compared]:
    """And its figures by each estimate."""
    counts = np.concatenate([part.assessed_counts for part in parts])
    all_counts = np.concatenate([part.counts for part in parts])

    def hazards(estimate: int, version: int) -> Array:
        return np.minimum(np.hstack([part.survey.flown[estimate][version].hazard for part in parts]), _CERTAIN)

    def any_unit(estimate: int, posterior: DirectPosterior) -> Array:
        sums = (np.einsum("qt,t->q", hazards(estimate, version), counts) for version in range(len(posterior.versions)))
        return resolved(posterior.figures([Flown(hazard[:, None]) for hazard in sums]))

    independent, each = [], []
    for i, posterior in enumerate(estimates.each):
        units = np.hstack([part.survey.compared.each[i] for part in parts])
        if posterior.assessment.one_life:
            each.append(_of_one_life(units, all_counts, posterior.assurance))
        else:
            independent.append(any_unit(i, posterior))
            each.append(_within_units(independent[-1], units, all_counts))

    units = np.hstack([part.survey.compared.joint for part in parts])
    (risk,) = risks_of(_within_units(Compared(independent).joint, units, all_counts))
    interval = count_interval(chance(hazards(0, 0)), counts, estimates.first.weight)
    expected = float(np.einsum("ft,t->f", units, all_counts)[MEAN])
    return FleetRisk(**vars(risk), expected_failures=expected, failures_interval=interval), Compared(each)
