"""The posterior of the slope m in each life region (JPL 92-15, 4.1.3.5 to 4.1.3.15, 4.1.5.1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfa._normal import truncated_normal
from pfa._types import Array
from pfa.materials._data import MaterialError, SlopePrior
from pfa.materials._regression import Regression


@dataclass(frozen=True)
class Slope:
    """A Normal cut to [low, high]; with an infinite deviation, a Uniform."""

    low: float
    high: float
    mean: float = 0.0
    deviation: float = math.inf


def variation_range(fit: Regression, limit: float, region: int) -> tuple[float, float]:
    """The slopes for which the strength's variation stays under `limit` (equations 2-30 to 2-32)."""
    (xx, xy), (_, yy) = fit.squares / fit.freedom
    square = xx - limit * limit
    discriminant = xy**2 - yy * square
    if discriminant < 0:
        raise MaterialError(
            "limit too low",
            region,
            f"the limit on the variation of strength, {limit:g}, is under the {fit.strength_variation:.4g} "
            f"that the data of region {region} show",
            "Raise the limit or remove it",
        )
    root = math.sqrt(discriminant) - xy
    return float(yy / root), float(root / square) if square > 0 else math.inf


def _normal(fit: Regression | None, prior: SlopePrior, life_variance: float) -> tuple[float, float]:
    """m* and sigma* (4.1.3.13). Without data only the prior speaks, and a diffuse one is flat."""
    variance = prior.life_variance or life_variance
    # The data's weight is N S_x^2, written so that it also holds with run-outs.
    weight = 0.0
    if fit:
        weight = fit.life_variance / fit.slope_error**2 if fit.life_variance > 1e-12 else fit.squares[0, 0]
    total = weight + prior.weight
    if total == 0:
        return 0.0, math.inf
    mean = ((fit.slope if fit else 0) * weight + prior.mean * prior.weight) / total
    return float(mean), max(math.sqrt(variance / total), 1e-12)


def posterior(
    fit: Regression | None, prior: SlopePrior, normal: bool, limit: float, region: int, life_variance: float
) -> Slope:
    """Intersect what the data, the prior and the limit on C allow. A point prior overrules the rest."""
    if prior.range is None and (normal or fit is None):
        why = "has no data" if fit is None else "has a truncated Normal slope"
        kind = "no data" if fit is None else "normal needs range"
        raise MaterialError(kind, region, f"region {region} {why}, and no prior slope", "Give it a slope or a range")
    ranges = {}
    if fit and not normal:
        ranges["Jo"] = fit.slope_interval
    if prior.range:
        ranges["Mo"] = prior.range
    if fit and limit:
        ranges["Mc"] = variation_range(fit, limit, region)
    if prior.range and prior.range[0] == prior.range[1]:
        return Slope(*prior.range)
    low, high = max(0.0, *(r[0] for r in ranges.values())), min(r[1] for r in ranges.values())
    if low > high:
        source = {"Jo": "the data allow", "Mo": "the prior allows", "Mc": "the limit on C allows"}
        each = "; ".join(f"{source[name]} {r[0]:.4g} to {r[1]:.4g}" for name, r in ranges.items())
        raise MaterialError(
            "disjoint " + " ".join(ranges),
            region,
            f"no slope suits region {region}: {each}",
            "Widen the prior or the limit, or check the data",
        )
    return Slope(low, high, *_normal(fit, prior, life_variance)) if normal else Slope(low, high)


def concave(slopes: Sequence[Slope], names: Sequence[str]) -> tuple[Slope, ...]:
    """Cap each range by the next, so that m can always rise from one region to the next (4.1.3.10)."""
    capped = list(slopes)
    for i in reversed(range(len(capped) - 1)):
        this, after = capped[i], capped[i + 1]
        if this.low > after.high:
            raise MaterialError(
                "convex point" if this.low == this.high else "convex range",
                i + 2,
                f"the slope of {names[i + 1]} is at most {after.high:.4g}, and that of {names[i]} at least "
                f"{this.low:.4g}; the curve must flatten towards long lives",
                "Check the boundaries and the priors, or use fewer regions",
            )
        capped[i] = replace(this, high=min(this.high, after.high))
    return tuple(capped)


def draw(slopes: Sequence[Slope], units: Array, least: Array | None = None) -> Array:
    """A row of m for each row of unit numbers, none below the row before. Halves give the median curve."""
    drawn = np.empty_like(units)
    for i, slope in enumerate(slopes):
        low = slope.low if least is None else np.maximum(least, slope.low)
        if math.isinf(slope.deviation):
            drawn[i] = low + (slope.high - low) * units[i]
        else:
            drawn[i] = truncated_normal(units[i], slope.mean, slope.deviation, low, slope.high)
        least = drawn[i]
    return drawn
