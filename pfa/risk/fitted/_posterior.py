"""JPL's figures: from the fitted prior and experience, withholding what the fit cannot support.

The update is conjugate: JPL Publication 92-15, equation 2-2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pfa._format import listed, number, percent, plural
from pfa._types import TINY, Array
from pfa.risk._record import Unit, surprises
from pfa.risk._risks import FleetRisk, MissionRisks, Risk
from pfa.risk.fitted._curve import FailureCurve, cautious_life, cautious_risk
from pfa.risk.fitted._prior import Fit
from pfa.simulation._sample import BLife

FAR = 1e4  # a risk this many times rarer than the simulation reaches is a warning, not only a remark
_UNDERCOUNT = 3  # a few unexplained failures may be a third of their true rate
_PAST_THE_FIT = 1.05  # a mean life this far past the fitted range is still shown, since the last B-life lies at its end


@dataclass(frozen=True)
class FittedLife:
    """A B-life on a fitted curve. `low` and `high` are the assured life's 95% bootstrap interval."""

    probability: float
    mean: float | None
    assured: float | None = None
    low: float | None = None
    high: float | None = None
    extrapolated: bool = False  # rarer than any B-life that the simulation supports


@dataclass(frozen=True)
class FittedPosterior:
    """What is known after some experience; with none, the prior."""

    fit: Fit
    simulated: Sequence[BLife]
    assurance: float
    experience: Sequence[Unit] = ()

    @property
    def top(self) -> float:
        return self.fit.longest_life or 0.0

    @cached_property
    def _units(self) -> list[Unit]:
        """One curve cannot relate another duty to service."""
        return [unit for unit in self.experience if not unit.duty]

    @cached_property
    def _running(self) -> tuple[Array, Array]:
        """The distinct times, and the units with each. A failure that was found late is taken to have come early."""
        times, which = np.unique(
            [unit.time if unit.since is None else unit.since for unit in self._units], return_inverse=True
        )
        return times, np.bincount(which, [unit.count for unit in self._units])

    @cached_property
    def _failures(self) -> int:
        return sum(unit.count for unit in self._units if unit.failed)

    def _after(self, curve: FailureCurve, longest: float) -> FailureCurve:
        if not self._units or self.fit.prior is None:
            return curve
        times, counts = self._running
        return curve._updated(np.minimum(times, longest), self._failures, counts)

    @cached_property
    def mean_curve(self) -> FailureCurve:
        assert self.fit.curve is not None
        return self._after(self.fit.curve, math.inf)

    @cached_property
    def assured_curve(self) -> FailureCurve | None:
        """Past the fitted range, t^beta would credit a long run far more than the fit can vouch for."""
        return self.fit.prior and self._after(self.fit.prior, self.top)

    @cached_property
    def _resamples(self) -> list[FailureCurve]:
        return [self._after(curve, self.top) for curve in self.fit.resamples]

    def extrapolated(self, probability: float) -> bool:
        return probability < self._rarest * (1 - 1e-9)

    @cached_property
    def _rarest(self) -> float:
        return min((point.probability for point in self.simulated), default=1.0)

    def contradicted(self, time: ArrayLike) -> Array:
        """True where the simulation shows the prior's assured life to be longer than the simulated one."""
        prior, optimistic = self.fit.prior, self.fit.optimistic_below
        if prior is None or not (optimistic or self.fit.unexplained):  # the fit has found no such place
            return np.zeros(np.shape(time), bool)
        probability = cautious_risk(prior, prior._log_exposure(time), self.assurance)
        logs = np.log([point.probability for point in self.simulated])
        nearest = np.searchsorted((logs[1:] + logs[:-1]) / 2, np.log(probability + TINY))
        longer = np.array([cautious_life(prior, p.probability, self.assurance) > p.high for p in self.simulated])
        return (probability < _UNDERCOUNT * self.fit.unexplained) | longer[nearest]

    def supports(self, time: ArrayLike) -> Array:
        return (self.assured_curve is not None) & np.less_equal(time, self.top) & ~self.contradicted(time)

    def life(self, probability: float) -> FittedLife:
        mean, beyond = float(self.mean_curve.life(probability)), self.extrapolated(probability)
        shown = mean if mean <= self.top * _PAST_THE_FIT else None
        curve = self.assured_curve
        if curve is None or not self.supports(assured := cautious_life(curve, probability, self.assurance)):
            return FittedLife(probability, shown, extrapolated=beyond)
        spread = [cautious_life(each, probability, self.assurance) for each in self._resamples]
        low, high = map(float, np.quantile(spread or [assured], [0.025, 0.975]))
        return FittedLife(probability, shown, assured, min(low, assured), max(high, assured), beyond)

    def _risks(self, log_exposure: Array, ends: Array) -> list[Risk]:
        means = self.mean_curve._risk(log_exposure, None).tolist()
        assured = cautious_risk(self.assured_curve or self.mean_curve, log_exposure, self.assurance).tolist()
        rows = zip(means, assured, self.supports(ends).tolist(), strict=True)
        return [Risk(mean, bound if supported else None, self.extrapolated(mean)) for mean, bound, supported in rows]

    def risk(self, duration: float, age: float = 0.0) -> Risk:
        return self._risks(self.mean_curve._log_exposure(duration, [age]), np.array([age + duration]))[0]

    def missions(self, duration: float) -> MissionRisks:
        flying = [unit for unit in self._units if unit.flying]
        if not flying:
            return MissionRisks(self.risk(duration), {}, None)
        ages, which = np.unique([unit.time for unit in flying], return_inverse=True)
        counts = np.bincount(which, [unit.count for unit in flying])
        exposure = self.mean_curve._log_exposure(duration, ages)
        risks = self._risks(exposure, ages + duration)
        (fleet,) = self._risks(special.logsumexp(exposure + np.log(counts), keepdims=True), ages[-1:] + duration)
        expected = float(np.sum(counts * [risk.mean for risk in risks]))
        units = {unit.name: risks[i] for unit, i in zip(flying, which.tolist(), strict=True)}
        return MissionRisks(self.risk(duration), units, FleetRisk(**vars(fleet), expected_failures=expected))

    def record_probabilities(self) -> tuple[float, float]:
        """Under the prior, of at least and of at most this many failures in this much running.

        The count is Poisson given lambda, so negative binomial.
        """
        prior = self.fit.prior
        assert prior is not None
        unexposed = math.exp(prior.log_theta - self.mean_curve.log_theta)
        count = self._failures
        at_least = special.betaincc(prior.alpha, count, unexposed) if count else 1.0
        return float(at_least), float(special.betainc(prior.alpha, count + 1, unexposed))

    def warnings(self, unit: str, mission: float | None) -> list[str]:
        found = []
        if len(self._units) < len(self.experience):
            found.append("Experience under other duties is left out of JPL's update.")
        top = f"the fitted range, which ends at {number(self.top)} {unit}"
        if self.experience and self.fit.prior is None:
            found.append("The experience was not applied to JPL's curve, because there is no prior to update.")
        elif self._units:
            if beyond := [u.name for u in self._units if u.time > self.top]:
                found.append(
                    f"The experience of {plural(len(beyond), 'unit')} ({listed(beyond)}) lies beyond {top}. The "
                    "posterior's mean is an extrapolation; the assured figures credit no unit with more than that "
                    "time."
                )
            found += [text for _, text in surprises(self.record_probabilities())]
        oldest = max((u.time for u in self._units if u.flying), default=0.0)
        if mission and self.fit.curve and oldest + mission > self.top:
            found.append(
                f"A mission would end beyond {top}. Its mean risk is an extrapolation, and no assured risk is given."
            )
            if failed := [point.probability for point in self.simulated if self.top < point.life <= mission]:
                found.append(f"In the simulation, at least {percent(max(failed), 2)} of new parts fail in one mission.")
        if mission and self.fit.curve and self.extrapolated(FAR * self.risk(mission).mean):
            found.append(
                f"A mission's risk is over {FAR:,.0f} times rarer than the simulation reaches. A rarer way to fail "
                "could make it far larger, and no assurance covers that."
            )
        curve = self.assured_curve
        if curve and special.gammaincinv(curve.alpha, self.assurance) < curve.alpha:
            found.append(
                f"With alpha = {number(curve.alpha)}, the curve at {percent(self.assurance)} assurance is less "
                "cautious than the mean curve at small risks. There the mean curve's figures stand for both."
            )
        if self.fit.prior and any(self.contradicted(point.life) for point in self.simulated[:1]):
            found.append("Assured figures are withheld where the simulation itself gives a shorter life.")
        return found
