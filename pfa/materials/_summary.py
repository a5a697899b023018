"""What is shown of a characterized material, small enough to store with a result."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfa._random import generator
from pfa._types import Array
from pfa.materials._material import FittedMaterial, StrainMaterial
from pfa.materials._sampler import SCATTER, Sampler

_BAND_DRAWS = 4000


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


def summarize_material(material: FittedMaterial, unit: str) -> MaterialSummary:
    specimens = tuple(
        Specimen(name, *row)
        for name, points in zip(material.set_names, material.points, strict=True)
        for row in zip(points.level.tolist(), points.cycles.tolist(), points.runout.tolist(), strict=True)
    )
    sampler, random = Sampler.of(material), generator(0)
    line = sampler.median

    def rows(name: str, count: int) -> Array:
        even = (np.arange(_BAND_DRAWS)[None] + 0.5) / _BAND_DRAWS
        return even if name == SCATTER else random.random((count, _BAND_DRAWS))

    with np.errstate(all="ignore"):
        drawn = sampler.draw(rows)[0]
    ranges = [(slope.low, slope.high) for slope in material.slopes]
    if sampler.posteriors:
        ranges = [(low, high) for low, high in np.quantile(drawn.slope, [0.025, 0.975], axis=1).T.tolist()]
    segments = []
    for i, name in enumerate(material.names):
        fit = material.fits[i] if i < len(material.fits) else None
        data: tuple[Any, Any, Any, Any] = (
            (fit.slope, fit.slope_interval, fit.strength_variation, fit.variation_interval)
            if fit
            else (None, None, None, None)
        )
        segments.append(Segment(name, *data, ranges[i], line.slope[i].item(), line.log_strength[i].item()))
    broken = [specimen.level for specimen in specimens if not specimen.runout]
    levels = np.geomspace(min(broken) / (1.25 if len(segments) == len(material.fits) else 2.5), max(broken) * 1.15, 40)
    with np.errstate(all="ignore"):
        band = np.quantile([drawn.log_life(np.full(_BAND_DRAWS, level)) for level in levels], [0.025, 0.975], axis=1)
        median = material.curves_on(line).log_life(levels)
    quantity = "Total strain" if isinstance(material, StrainMaterial) else "Fully reversed stress amplitude"
    spread, weibull = line.spread.item(), material.variation.law == "weibull"
    curves = tuple(levels.tolist()), tuple(median.tolist()), tuple(band[0].tolist()), tuple(band[1].tolist())
    return MaterialSummary(
        quantity,
        unit,
        specimens,
        tuple(segments),
        1 / spread if weibull and spread > 1e-9 else None,
        *curves,
        log_sd=None if weibull else spread,
    )
