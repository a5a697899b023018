"""The failure distribution (JPL 92-15, equations 2-1 to 2-6)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def _log(values: ArrayLike) -> Any:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _exp(logs: ArrayLike) -> Any:
    with np.errstate(over="ignore"):
        return np.exp(logs)


@dataclass(frozen=True)
class FailureCurve:
    """Life is Weibull, R(t) = exp(-lambda t^beta), with lambda ~ Gamma(shape alpha, rate theta).

    Averaged over lambda, F(t) = 1 - (1 + t^beta / theta)^-alpha: the mean curve. At an assurance
    level, lambda is that quantile of its distribution. theta is held as its logarithm, since it
    can pass the range of a float.
    """

    beta: float
    log_theta: float
    alpha: float

    @property
    def theta(self) -> float:
        return float(_exp(self.log_theta))

    def _log_rate(self, assurance: float) -> float:
        """ln lambda_0."""
        return float(_log(special.gammaincinv(self.alpha, assurance))) - self.log_theta

    def _log_exposure(self, duration: ArrayLike, age: ArrayLike = 0.0) -> Any:
        """ln((age + duration)^beta - age^beta), without cancellation."""
        end = np.add(age, duration)
        with np.errstate(divide="ignore", invalid="ignore"):
            fresh = -np.expm1(self.beta * np.log1p(-np.where(end > 0, np.divide(duration, end), 1.0)))
        return self.beta * _log(end) + _log(fresh)

    def _risk(self, log_exposure: Any, assurance: float | None) -> Any:
        if assurance is None:
            return -np.expm1(-self.alpha * np.logaddexp(0, log_exposure - self.log_theta))
        return -np.expm1(-_exp(self._log_rate(assurance) + log_exposure))

    def probability(self, time: ArrayLike, assurance: float | None = None) -> Any:
        """That a new unit fails by `time`: on the mean curve, or at an assurance level."""
        return self._risk(self._log_exposure(time), assurance)

    def life(self, probability: ArrayLike, assurance: float | None = None) -> Any:
        """The inverse of `probability`."""
        hazard = -np.log1p(np.negative(probability))
        if assurance is None:
            scaled = hazard / self.alpha
            return _exp((self.log_theta + scaled + _log(-np.expm1(-scaled))) / self.beta)
        return _exp((_log(hazard) - self._log_rate(assurance)) / self.beta)

    def _updated(self, times: ArrayLike, failures: int, counts: ArrayLike = 1) -> "FailureCurve":
        """After units that ran for these total times, of which so many failed (equation 2-2)."""
        terms = np.append(self.beta * _log(np.asarray(times, float)) + _log(counts), self.log_theta)
        return FailureCurve(self.beta, float(special.logsumexp(terms)), self.alpha + failures)


def cautious_life(curve: FailureCurve, probability: float, assurance: float) -> float:
    """The assured life. With a very small alpha the Gamma's quantile falls under its mean; then the mean stands."""
    return float(min(curve.life(probability, assurance), curve.life(probability)))


def cautious_risk(curve: FailureCurve, log_exposure: Any, assurance: float) -> Any:
    return np.maximum(curve._risk(log_exposure, assurance), curve._risk(log_exposure, None))


def weibull(beta: float, log_rate: float) -> FailureCurve:
    """A plain Weibull, as the limit in which lambda is known."""
    return FailureCurve(beta, math.log(CERTAIN) - log_rate, CERTAIN)


CERTAIN = 1e9  # the alpha that stands for infinity
