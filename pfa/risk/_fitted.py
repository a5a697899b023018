"""From a prior and experience to B-lives and mission risks, withholding what the fit cannot support."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pfa._format import number, percent, plural
from pfa.risk._curve import FailureCurve, cautious_life, cautious_risk
from pfa.risk._fit import Fit
from pfa.risk._record import Unit
from pfa.risk._risks import MissionRisks, Risk
from pfa.simulation._sample import BLife

FAR = 1e4  # a risk this many times rarer than the simulation reaches is a warning, not only a remark
SURPRISE = 0.01  # a record less likely than this under the prior puts the model in doubt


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
class Belief:
    """What is known after some experience; with none, the prior."""

    fit: Fit
    simulated: Sequence[BLife]
    assurance: float
    experience: Sequence[Unit] = ()

    @property
    def top(self) -> float:
        return self.fit.longest_life or 0.0

    def _after(self, curve: FailureCurve, longest: float) -> FailureCurve:
        if not self.experience or self.fit.prior is None:
            return curve
        times = np.minimum(self._times, longest)
        return curve._updated(times, self._failures)

    @cached_property
    def _times(self) -> np.ndarray:
        return np.array([unit.time for unit in self.experience])

    @cached_property
    def _failures(self) -> int:
        return sum(unit.failed for unit in self.experience)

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
        return probability < min((point.probability for point in self.simulated), default=1.0) * (1 - 1e-9)

    def contradicted(self, time: float) -> bool:
        """True where the simulation shows the prior's assured life to be longer than the simulated one."""
        prior, optimistic = self.fit.prior, self.fit.optimistic_below
        if prior is None or not (optimistic or self.fit.unexplained):
            return False
        probability = cautious_risk(prior, prior._log_exposure(time), self.assurance)
        if probability < 3 * self.fit.unexplained:  # a count this small may be a third of the true rate
            return True
        nearest = min(self.simulated, key=lambda point: abs(math.log(point.probability / (probability + 1e-300))))
        return cautious_life(prior, nearest.probability, self.assurance) > nearest.high

    def supports(self, time: float) -> bool:
        return self.assured_curve is not None and time <= self.top and not self.contradicted(time)

    def life(self, probability: float) -> FittedLife:
        mean, beyond = float(self.mean_curve.life(probability)), self.extrapolated(probability)
        shown = mean if mean <= self.top * 1.05 else None
        curve = self.assured_curve
        if curve is None or not self.supports(assured := cautious_life(curve, probability, self.assurance)):
            return FittedLife(probability, shown, extrapolated=beyond)
        spread = [cautious_life(each, probability, self.assurance) for each in self._resamples]
        low, high = map(float, np.quantile(spread or [assured], [0.025, 0.975]))
        return FittedLife(probability, shown, assured, min(low, assured), max(high, assured), beyond)

    def risk(self, duration: float, ages: Sequence[float] = (0.0,)) -> Risk:
        """That any of the units of these ages fails in its next `duration`."""
        exposure = float(np.logaddexp.reduce(self.mean_curve._log_exposure(duration, ages)))
        mean = float(self.mean_curve._risk(exposure, None))
        if self.assured_curve is None or not self.supports(max(ages) + duration):
            return Risk(mean, None, self.extrapolated(mean))
        return Risk(mean, cautious_risk(self.assured_curve, exposure, self.assurance), self.extrapolated(mean))

    def missions(self, duration: float) -> MissionRisks:
        ages = {unit.name: unit.time for unit in self.experience if not unit.failed}
        by_age = {age: self.risk(duration, [age]) for age in set(ages.values())}
        fleet = self.risk(duration, list(ages.values())) if ages else None
        return MissionRisks(self.risk(duration), {name: by_age[age] for name, age in ages.items()}, fleet)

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

    def warnings(self, unit: str, mission: float | None, fleet: bool = True) -> list[str]:
        found = []
        top = f"the fitted range, which ends at {number(self.top)} {unit}"
        if self.experience and self.fit.prior is None:
            found.append("The experience was not applied, because there is no prior to update.")
        elif self.experience:
            if beyond := [u.name for u in self.experience if u.time > self.top]:
                names = ", ".join(beyond[:5]) + (", ..." if len(beyond) > 5 else "")
                found.append(
                    f"The experience of {plural(len(beyond), 'unit')} ({names}) lies beyond {top}. The posterior's "
                    "mean is an extrapolation; the assured figures credit no unit with more than that time."
                )
            for chance, word in zip(self.record_probabilities(), ("many", "few"), strict=True):
                if chance < SURPRISE:
                    found.append(
                        f"The record is very unlikely under the prior: so {word} failures in this much running "
                        f"have a probability of {number(chance, 2)}. The model is probably wrong; find out why "
                        "before using the posterior."
                    )
        oldest = max((u.time for u in self.experience if fleet and not u.failed), default=0.0)
        if mission and self.fit.curve and oldest + mission > self.top:
            found.append(
                f"A mission would end beyond {top}. Its mean risk is an extrapolation, and no assured risk is given."
            )
            if failed := [point.probability for point in self.simulated if self.top < point.life <= mission]:
                found.append(f"In the simulation, at least {percent(max(failed), 2)} of new parts fail in one mission.")
        if mission and self.fit.curve and self.extrapolated(FAR * self.risk(mission).mean):
            found.append(
                f"A mission's risk is over {FAR:,.0f} times rarer than the simulation reaches. A rarer way to fail "
                "could make it far larger, and no assurance covers that. Check it with --method tail."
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
