"""What the report draws of the material and the drivers, small enough to store with the result."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfa._format import number
from pfa._types import Array
from pfa.materials._material import Material, StrainMaterial
from pfa.simulation._distributions import Fixed
from pfa.simulation._problem import HEAT, SCATTER, SLOPE, generator
from pfa.simulation._sample import Sample
from pfa.study._drivers import describe
from pfa.study._study import Study

_BINS, _BAND_DRAWS = 24, 4000
_MATERIAL_DRIVERS = {
    SLOPE: "The S/N curve's slope m (its first, if it has several)",
    HEAT: "The heat's strength, over that of the tested heat",
    SCATTER: "The part's own strength, over the median specimen's",
}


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
    slope_range: tuple[float, float]  # what is sampled, after the priors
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


def summarize_material(material: Material, unit: str) -> MaterialSummary:
    specimens = tuple(
        Specimen(name, *row)
        for name, points in zip(material.set_names, material.points, strict=True)
        for row in zip(points.level.tolist(), points.cycles.tolist(), points.runout.tolist(), strict=True)
    )
    line = material.line(material.median_slopes)
    segments = []
    for i, (name, slope) in enumerate(zip(material.names, material.slopes, strict=True)):
        fit = material.fits[i] if i < len(material.fits) else None
        data: tuple[Any, Any, Any, Any] = (
            (fit.slope, fit.slope_interval, fit.strength_variation, fit.variation_interval)
            if fit
            else (None, None, None, None)
        )
        segments.append(
            Segment(name, *data, (slope.low, slope.high), line.slope[i].item(), line.log_strength[i].item())
        )
    broken = [specimen.level for specimen in specimens if not specimen.runout]
    levels = np.geomspace(min(broken) / (1.25 if len(segments) == len(material.fits) else 2.5), max(broken) * 1.15, 40)
    random = generator(0)
    slopes = material.draw_slopes(random.random((len(segments), _BAND_DRAWS)))
    exposure = -np.log1p(-(np.arange(_BAND_DRAWS) + 0.5) / _BAND_DRAWS)
    with np.errstate(all="ignore"):
        drawn = material.curves(slopes, random.standard_normal(_BAND_DRAWS), exposure)
        band = np.quantile([drawn.log_life(np.full(_BAND_DRAWS, level)) for level in levels], [0.025, 0.975], axis=1)
        median = material.curves(np.repeat(material.median_slopes, len(levels), axis=1)).log_life(levels)
    quantity = "Total strain" if isinstance(material, StrainMaterial) else "Fully reversed stress amplitude"
    spread = line.spread.item()
    curves = (tuple(values.tolist()) for values in (levels, median, *band))
    return MaterialSummary(quantity, unit, specimens, tuple(segments), 1 / spread if spread > 1e-9 else None, *curves)


@dataclass(frozen=True)
class DriverSummary:
    """One driver; if it varies, its histogram over all trials and over the failing tail."""

    name: str
    description: str
    unit: str
    distribution: str
    edges: tuple[float, ...] = ()
    overall: tuple[float, ...] = ()
    failing: tuple[float, ...] = ()


@dataclass(frozen=True)
class FailingTail:
    """The shortest lives among the first trials, and each mechanism's mean share of their damage."""

    share: float
    shares: dict[str, float]
    shares_overall: dict[str, float]


def _histograms(values: Array, weight: Array, failing: Array) -> list[tuple[float, ...]]:
    ends = [
        np.quantile(values[rows], [0.002, 0.998], weights=weight[rows], method="inverted_cdf")
        for rows in (slice(None), failing)
    ]
    low, high = float(np.min(ends)), float(np.max(ends))
    if not 1e-9 * max(abs(low), abs(high)) < high - low < 1e100:
        return []
    edges = np.linspace(low, high, _BINS + 1)
    counts = (
        np.histogram(values[rows], edges, weights=weight[rows])[0] / weight[rows].sum()
        for rows in (slice(None), failing)
    )
    return [tuple(array.tolist()) for array in (edges, *counts)]


def summarize_drivers(study: Study, sample: Sample) -> tuple[tuple[DriverSummary, ...], FailingTail]:
    problem, columns, shares = study.problem, sample.details.columns("driver"), sample.details.columns("share")
    count = min(map(len, [sample.log_life, *columns.values(), *shares.values()]))
    weight = np.ones(count) if sample.weight is None else sample.weight[:count]
    share = min(max(0.01, 100 / count), 0.5)
    order = np.argsort(sample.log_life[:count], kind="stable")
    failing = order[: np.searchsorted(np.cumsum(weight[order]), share * count) + 1]
    summaries = []
    for name in problem.loops:
        histograms = _histograms(columns[name], weight, failing) if name in columns else []
        if name in problem.drivers:
            spec, driver = problem.inputs[name], problem.drivers[name]
            default = (
                " (the default)"
                if isinstance(driver, Fixed) and name not in study.keys.drivers | study.overrides
                else ""
            )
            summaries.append(
                DriverSummary(
                    name,
                    spec.description,
                    study.units.get(spec.unit, spec.unit),
                    describe(driver) + default,
                    *histograms,
                )
            )
        else:
            text = "from the S/N data" if name in columns else "held at its median"
            if name == SCATTER and problem.symmetry > 1:
                text += f"; the weakest of {number(problem.symmetry, 9)} sites"
            summaries.append(DriverSummary(name, _MATERIAL_DRIVERS[name], "", text, *histograms))
    means = [
        {name: float(np.average(values[rows], weights=weight[rows])) for name, values in shares.items()}
        for rows in (failing, order)
    ]
    return tuple(summaries), FailingTail(share, *means)
