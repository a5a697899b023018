"""What a risk limit allows, how much testing would reach a target, and failure modes in series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._errors import InputError
from pfa._format import number
from pfa.risk._fitted import Belief
from pfa.risk._risks import Risk
from pfa.risk._curve import FailureCurve, cautious_life, cautious_risk


@dataclass(frozen=True)
class Tests:
    """Failure-free tests of new units that bring the risk over `life` down to the limit."""

    life: float
    length: float
    credited_length: float  # no more than the fitted range
    needed: int
    risk_now: float
    risk_after: float
    without_analysis: int | None  # a success run; None if the tests are shorter than the life
    with_shape_only: int  # granting the fitted beta and nothing else


def tests_needed(belief: Belief, risk: float, life: float, length: float) -> Tests:
    curve, assurance = belief.assured_curve, belief.assurance
    assert curve is not None
    if not belief.supports(life):
        raise InputError(
            f"the fit supports no assurance at a life of {number(life)}; its range ends at {number(belief.top)}",
            "Aim for a life inside that range, or run again with another tail_share under [risk]",
        )
    credited = min(length, belief.top)
    exposure, each = curve.beta * math.log(life), curve.beta * math.log(credited)

    def risk_after(count: int) -> float:
        log_theta = float(np.logaddexp(curve.log_theta, math.log(count) + each)) if count else curve.log_theta
        return cautious_risk(FailureCurve(curve.beta, log_theta, curve.alpha), exposure, assurance)

    # At a given risk, life^beta is proportional to theta.
    log_theta = curve.log_theta + curve.beta * math.log(life / cautious_life(curve, risk, assurance))
    if max(log_theta - each, exposure - each) > 34:
        raise InputError(f"tests of length {number(length)} are too short to teach anything", "Lengthen them")
    needed = max(0, math.ceil(math.exp(log_theta - each) - math.exp(min(curve.log_theta, log_theta) - each)))
    needed += risk_after(needed) > risk  # rounding may leave it one off
    needed -= needed > 0 and risk_after(needed - 1) <= risk
    success_run = math.log1p(-assurance) / math.log1p(-risk)
    alone = math.ceil(success_run) if length >= life else None
    with_shape = math.ceil(success_run * math.exp(exposure - each))
    return Tests(life, length, credited, needed, risk_after(0), risk_after(needed), alone, with_shape)


def _sum_quantile(shapes: Sequence[float], scales: Sequence[float], level: float) -> float:
    """Of a sum of independent Gammas, by convolving them on a grid; rounded up, by under 0.01% a term."""
    points = 2**18
    each = 1 - (1 - level) / len(shapes)
    top = sum(scale * special.gammaincinv(shape, each) for shape, scale in zip(shapes, scales, strict=True))
    if len(shapes) == 1 or top == 0:
        return float(top)
    grid = np.linspace(0, 1.01 * top, points + 1)
    mass = np.ones(1)
    for shape, scale in zip(shapes, scales, strict=True):
        part = np.diff(special.gammainc(shape, grid / max(scale, 1e-300 * top)), prepend=0)[:points]
        mass = np.fft.irfft(np.fft.rfft(mass, 2 * points) * np.fft.rfft(part, 2 * points))[:points]
    return float(grid[np.searchsorted(np.cumsum(mass), level)])


def in_series(modes: Sequence[tuple[Belief, float, float]], assurance: float) -> tuple[Risk, list[Risk], list[float]]:
    """The system's risk, each mode's, and each one's share. A mode is its belief, its mission and its age.

    The modes' assured risks do not add, for they are not all at their worst at once: the system's
    is the quantile of the summed hazard.
    """
    risks = [belief.risk(mission, [age]) for belief, mission, age in modes]
    hazards = np.array([-math.log1p(-min(risk.mean, 1 - 1e-16)) for risk in risks])
    mean, assured = -math.expm1(-hazards.sum()), None
    if all(risk.assured is not None for risk in risks):
        curves = [(b.assured_curve, mission, age) for b, mission, age in modes if b.assured_curve]
        scales = [math.exp(curve._log_exposure(mission, age) - curve.log_theta) for curve, mission, age in curves]
        assured = max(mean, -math.expm1(-_sum_quantile([curve.alpha for curve, *_ in curves], scales, assurance)))
    return (
        Risk(mean, assured, any(risk.extrapolated for risk in risks)),
        risks,
        (hazards / (hazards.sum() or 1)).tolist(),
    )
