"""What is shown of a characterized material, small enough to store with a result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa._types import Array
from pfa.materials._curves import SNCurves
from pfa.materials._data import Points
from pfa.materials._scatter import Law

QUANTITIES = {"stress": "Fully reversed stress amplitude", "strain": "Total strain"}
BAND = (0.025, 0.975)
BAND_DRAWS = 4000  # leaves 100 beyond each edge
LEVELS = 300  # at which a bent curve is drawn
_ENDLESS = 200  # stands for an infinite ln life, which a quantile cannot take


@dataclass(frozen=True)
class Specimen:
    set: str
    level: float  # a fully reversed stress amplitude, or a total strain
    cycles: float
    runout: bool


@dataclass(frozen=True)
class Segment:
    """One life region, or one part of the strain. The fitted values are None where there are no data."""

    name: str
    slope: float | None  # m in N = (K / S)^m, from the data alone
    slope_interval: tuple[float, float] | None  # at 95%
    variation: float | None  # C
    variation_interval: tuple[float, float] | None
    slope_range: tuple[float, float]  # what is sampled, after the priors; with full uncertainty, 95% of it
    median_slope: float
    log_strength: float  # ln K of the median curve

    @property
    def strength(self) -> float:
        return math.exp(self.log_strength) if self.log_strength < 700 else math.inf


@dataclass(frozen=True)
class MaterialSummary:
    quantity: str
    unit: str
    specimens: tuple[Specimen, ...]
    segments: tuple[Segment, ...]
    beta0: float | None  # the Weibull shape of strength; None without scatter
    levels: tuple[float, ...]
    log_median: tuple[float, ...]  # ln cycles at each level
    log_low: tuple[float, ...]  # 95% of specimens lie between these, by all of the material's uncertainty
    log_high: tuple[float, ...]
    log_sd: float | None = None  # of ln strength, where that is Normal


def specimens_of(name: str, points: Points) -> tuple[Specimen, ...]:
    rows = zip(points.level.tolist(), points.cycles.tolist(), points.runout.tolist(), strict=True)
    return tuple(Specimen(name, *row) for row in rows)


def slope_ranges(drawn: SNCurves) -> list[tuple[float, float]]:
    return [(low, high) for low, high in np.quantile(drawn.slope, BAND, axis=1).T.tolist()]


def levels_along(median: SNCurves) -> Array:
    """From a life of 1,000 cycles to one of 1e9, or to a little under the limit."""
    grid = np.exp(median.log_strength[0, 0] + np.linspace(-25, 5, 6000))  # wide enough for any slope
    decades = median.log_life(grid[:, None])[:, 0] / np.log(10)
    inside = grid[(decades > 3) & (decades < 9)]
    if len(inside) < 2:
        inside = grid[np.isfinite(decades)][:LEVELS]
    return np.geomspace(inside[0] / 1.3, inside[-1], LEVELS) if len(inside) else grid[-LEVELS:]


def summarize_curves(
    unit: str, drawn: SNCurves, median: SNCurves, levels: Array, names: Sequence[str], scatter_law: Law | None
) -> MaterialSummary:
    """Of a material that is known by its `drawn` curves alone. Without a law, its scatter is not stated."""
    rows = zip(names, slope_ranges(drawn), median.slope, median.log_strength, strict=False)
    segments = tuple(Segment(name, None, None, None, None, ends, m.item(), k.item()) for name, ends, m, k in rows)
    middle = np.minimum(median.log_life(levels[:, None]), _ENDLESS)[:, 0]
    low, high = np.quantile(np.minimum(drawn.log_life(levels[:, None]), _ENDLESS), BAND, axis=1)
    spread = median.spread.item()
    beta0 = 1 / spread if spread and scatter_law == "weibull" else None
    log_sd = spread if spread and scatter_law == "lognormal" else None
    curves = tuple(levels.tolist()), tuple(middle.tolist()), tuple(low.tolist()), tuple(high.tolist())
    return MaterialSummary(QUANTITIES["stress"], unit, (), segments, beta0, *curves, log_sd)
