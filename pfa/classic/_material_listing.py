"""The materials parts of the listings: the echo, RELATO, DUMP and the dump of IOUT = 10."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pfa._types import Array
from pfa.classic._fortran import BANNER, d, e, g, whole
from pfa.classic._job import Job
from pfa.classic._material_deck import MaterialBlock
from pfa.materials._curves import PowerLaw, SNCurves, TensileCurves
from pfa.materials._data import MaterialError, SlopePrior, StrainData, StressData
from pfa.materials._material import FittedMaterial, StrainMaterial, StressMaterial
from pfa.materials._regression import Regression
from pfa.materials._slopes import Slope

_PARTS = (("p", "PLASTIC"), ("e", "ELASTIC"))


def beta0(spread: float) -> float:
    return 1 / spread if spread > 1e-30 else 1e30


def _exp(log: float) -> float:
    return math.exp(log) if log < 700 else math.inf


def _stress_set(data: StressData) -> Iterator[str]:
    yield from ("", f" DESCRIPTION:  {data.name}", "")
    yield f" YIELD STRENGTH     {e(data.yield_strength, 5):>14}"
    yield f" ULTIMATE STRENGTH  {e(data.ultimate_strength, 5):>14}"
    yield from (f" NUMBER OF POINTS   {len(data.cycles):14d}", "")
    yield "       ORIGINAL S/N          STRESS                TRANSFORMED S/N"
    yield "     STRESS         LIFE     RATIO   REGION       STRESS         LIFE"
    for stress, cycles, ratio, region, level in zip(
        data.maximum, data.cycles, data.ratio, data.region, data.points().level, strict=True
    ):
        yield f" {e(stress, 5):>12} {whole(cycles):>12} {ratio:8.2f} {region:6d} {e(level, 5):>16} {whole(cycles):>12}"


def _strain_set(data: StrainData, owner: str) -> Iterator[str]:
    yield from ("", f" DESCRIPTION:  {data.name}", "")
    yield f" NUMBER OF DECOMPOSED STRAIN POINTS:  {np.isfinite(data.plastic).sum()}"
    yield f" NUMBER OF POINTS IN {owner} DATA SET:  {len(data.cycles)}"
    yield from (f" NUMBER OF TENSILE TEST POINTS:  {len(data.tensile)}", "")
    yield " TOTAL STRAIN         LIFE   PLASTIC STRAIN   ELASTIC STRAIN"
    for total, cycles, plastic, elastic in zip(data.total, data.cycles, data.plastic, data.elastic, strict=True):
        yield f" {total:12.4f} {whole(cycles):>12}" + (
            "" if math.isnan(plastic) else f" {plastic:16.5f} {elastic:16.5f}"
        )
    yield from ("", " TENSILE DATA", *(f" {strain:12.5f}" for strain in data.tensile))


def _range(prior: SlopePrior) -> tuple[int, float, float]:
    low, high = prior.range or (0.0, 0.0)
    return (0, 0.0, 0.0) if prior.range is None else (1, low, 0.0) if low == high else (2, low, high)


def echo(block: MaterialBlock) -> Iterator[str]:
    yield from ("", " MATERIAL INPUT")
    priors = [region.prior for region in block.regions]
    if block.strain:
        yield from (*_strain_set(block.sets[0], "SPECIFIC"), "", " EXOGENOUS INFORMATION")
        for (letter, _), (count, low, high) in zip(_PARTS, map(_range, priors), strict=True):
            yield from ("", f" EXPLICIT CONSTRAINT ON m{letter}", f" NUMBER OF POINTS IN RANGE:  {count}")
            yield from (" LOWER BOUND   UPPER BOUND", f" {low:11.4f} {high:13.4f}")
    else:
        with_data = sum(region.has_data for region in block.regions)
        yield from (*_stress_set(block.sets[0]), "")
        if block.tensile:
            yield (
                f" THE STRESS TENSILE POINT IS {e(block.tensile[0], 5)}, WITH A LIFE BOUND OF {e(block.tensile[1], 3)}"
            )
        yield f" THERE IS {with_data} REGION(S) WITH DATA"
        yield f" AND {len(priors) - with_data} REGION(S) TO THE RIGHT WITHOUT DATA"
        yield " THE UPPER BOUND(S) OF THE REGION(S) ARE (CYCLES):"
        yield from (f" {e(region.up_to, 3):>14}" for region in block.regions)
        yield from (
            "",
            " EXOGENOUS INFORMATION",
            "",
            f" CONSTRAINT ON COEFFICIENT OF VARIATION, C:  {block.variation_limit:.4f}",
        )
        yield from (
            "",
            " EXPLICIT CONSTRAINT ON m FOR EACH REGION:",
            " REGION   # OF POINTS   LOWER BOUND   UPPER BOUND",
        )
        yield from (
            f" {i:4d} {count:11d} {low:16.4f} {high:13.4f}"
            for i, (count, low, high) in enumerate(map(_range, priors), 1)
        )
    if block.options.vary == 3:
        yield from ("", " PRIOR NORMAL DISTRIBUTION PARAMETERS:", " REGION         DELTA            mo        SIGMA2")
        yield from (f" {i:4d} {p.weight:15.4f} {p.mean:13.4f} {p.life_variance:13.4f}" for i, p in enumerate(priors, 1))
    if block.heat:
        yield from (
            "",
            " MATERIALS PROCESS VARIATION INFORMATION",
            f" MEDK*/MEDK:  {g(block.heat.median_ratio)}   LAMBDAN:  {g(block.heat.variance_ratio)}",
        )


def stress_bounds(material: StressMaterial, line: PowerLaw) -> list[float]:
    """S* at the end of each region (equation 2-11)."""
    rows = zip(material.regions, line.slope[:, 0], line.log_strength[:, 0], strict=True)
    return [_exp(log_strength - math.log(region.up_to) / m) for region, m, log_strength in rows]


def curve_table(material: FittedMaterial, line: PowerLaw, curves: SNCurves | None = None) -> Iterator[str]:
    """Of the first column of `line`."""
    yield " REGION         m              K     LIFE BOUND   STRESS BOUND"
    rows = [(1, line.slope[0, 0], line.log_strength[0, 0], math.inf, 0.0)]
    if isinstance(material, StressMaterial):
        ends = [region.up_to for region in material.regions]
        rows = list(
            zip(
                range(1, len(ends) + 1),
                line.slope[:, 0],
                line.log_strength[:, 0],
                ends,
                stress_bounds(material, line),
                strict=True,
            )
        )
    if isinstance(curves, TensileCurves) and (tie := curves.tie())[1][0] > 0:
        rows.insert(0, (0, tie[1][0], math.log(curves.tensile_stress), curves.tensile_cycles, _exp(tie[0][0])))
    for number, slope, log_strength, life, stress in rows:
        yield f" {number:4d} {slope:12.5f} {e(_exp(log_strength), 5):>14} {e(life, 3):>13} {e(stress, 5):>15}"


def _short_curve(line: PowerLaw, title: str) -> Iterator[str]:
    yield from (
        "",
        f" RESULTS FOR {title} COMPONENT DATA",
        "",
        " PARAMETER VALUES FOR MEDIAN S/N CURVE",
        "        m              K        E(k)",
    )
    yield f" {line.slope.item():10.5f} {e(_exp(line.log_strength.item()), 5):>14} {line.k.item():10.4f}"


def median_curve(material: FittedMaterial, slopes: Array) -> Iterator[str]:
    line = material.line(slopes)
    if isinstance(material, StrainMaterial):
        for (_, part), each in zip(_PARTS, material.parts(slopes), strict=True):
            yield from _short_curve(each, f"ESTIMATED {part}")
        yield from ("", f" TOTAL STRAIN E(BETAo) = {beta0(line.spread.item()):.4f}")
        return
    yield from ("", " PARAMETER VALUES FOR MEDIAN S/N CURVE", "")
    yield f" NUMBER OF REGIONS: {len(slopes)}   E(BETAo) = {beta0(line.spread.item()):.4f}   E(k) = {line.k.item():.4f}"
    yield from curve_table(material, line, material.curves(slopes))


def _single(value: float) -> str:
    """Seven digits in F12.9, as single precision gave them."""
    return f"{float(f'{value:.7g}'):12.9f}"


def _normal_parameters(slopes: Sequence[Slope]) -> Iterator[str]:
    yield from ("", " POSTERIOR NORMAL DISTRIBUTION PARAMETERS", " REGION          MEAN   STD DEV")
    yield from (f" {i:4d} {s.mean:15.6f}   {e(s.deviation)}" for i, s in enumerate(slopes, 1))


def _aggregation(fits: Sequence[Regression], slopes: Sequence[Slope], normal: bool) -> Iterator[str]:
    yield from ("", " RESULTS OF INFORMATION AGGREGATION CALCULATIONS")
    if not normal:
        yield from ("", " 95% CONFIDENCE INTERVALS ON C AND m FOR EACH REGION", "")
        for i, fit in enumerate(fits, 1):
            yield f" REGION: {i:2d}   Io = ({', '.join(map(_single, fit.variation_interval))})"
            yield f"              Jo = ({', '.join(map(_single, fit.slope_interval))})"
    yield from ("", " POINT ESTIMATES OF C AND m FOR EACH REGION", "", " REGION          E(C)         E(m)")
    yield from (f" {i:4d}     {_single(fit.strength_variation)} {fit.slope:12.6f}" for i, fit in enumerate(fits, 1))
    if normal:
        yield from _normal_parameters(slopes)
    yield from ("", " POSTERIOR CREDIBILITY RANGE ON m FOR EACH REGION", "", " REGION   LOWER BOUND   UPPER BOUND")
    yield from (f" {i:4d} {slope.low:14.4f} {slope.high:13.4f}" for i, slope in enumerate(slopes, 1))


def _stress_dump(material: FittedMaterial) -> Iterator[str]:
    normal = material.variation.slope == "normal"
    yield from _aggregation(material.fits, material.slopes, normal)
    if not normal:
        yield from median_curve(material, material.median_slopes)


def write_ranges(job: Job, block: MaterialBlock, error: MaterialError) -> None:
    """DUMP, as far as a characterization that failed had got."""
    parts = [" REGION 1 IS THE PLASTIC COMPONENT, AND REGION 2 THE ELASTIC"] * block.strain
    job.write("DUMP", [BANNER, *parts, *_aggregation(error.fits, error.slopes, block.options.vary == 3), ""])


def _interval(fit: Regression, letter: str, title: str) -> Iterator[str]:
    yield from ("", f" 95% CONFIDENCE INTERVAL AND POINT ESTIMATE OF m{letter} FOR {title} COMPONENTS")
    yield f" Jo{letter} = ({', '.join(map(_single, fit.slope_interval))})   m{letter} = {fit.slope:.6f}"


def _decomposition(data: StrainData) -> Iterator[str]:
    yield from (f" DESCRIPTION:  {data.name}", f" NUMBER OF DATA POINTS:  {len(data.cycles)}", "")
    yield "         LIFE   TOTAL STRAIN   PLASTIC STRAIN   ELASTIC STRAIN"
    for cycles, total, plastic, elastic in zip(data.cycles, data.total, data.plastic, data.elastic, strict=True):
        yield f" {whole(cycles):>12} {total:14.4f} {plastic:16.5f} {elastic:16.5f}"


def _strain_dump(material: StrainMaterial) -> Iterator[str]:
    yield from ("", " RESULTS OF STRAIN DECOMPOSITION AND INFORMATION AGGREGATION CALCULATIONS")
    for (letter, part), (fit, line) in zip(_PARTS, material.given, strict=True):
        yield from (*_interval(fit, letter, f"GIVEN {part}"), *_short_curve(line, f"GIVEN {part}"))
    yield from ("", " ESTIMATED STRAIN DECOMPOSITION", "", " SPECIFIC MATERIAL", *_decomposition(material.sets[0]))
    yield from ("", " RELATED MATERIALS", f" NUMBER OF DATA SETS:  {len(material.sets) - 1}")
    for data in material.sets[1:]:
        yield from _decomposition(data)
    yield from ("", " RESULTS OF INFORMATION AGGREGATION")
    normal, lines = material.variation.slope == "normal", material.parts(material.median_slopes)
    for (letter, part), fit, slope, line in zip(_PARTS, material.fits, material.slopes, lines, strict=True):
        yield from _interval(fit, letter, f"ESTIMATED {part}")
        yield from ("", f" POSTERIOR CREDIBILITY RANGE ON m{letter} FOR ESTIMATED {part} COMPONENTS")
        yield f" m{letter} = ({slope.low:.4f}, {slope.high:.4f})"
        yield from () if normal else _short_curve(line, f"ESTIMATED {part}")
    yield from (
        _normal_parameters(material.slopes) if normal else list(median_curve(material, material.median_slopes))[-2:]
    )


def write_material(job: Job, block: MaterialBlock, material: FittedMaterial) -> None:
    """RELATO, and DUMP up to the median curve."""
    job.write("RELATO", [f" NUMBER OF DATA SETS:  {len(block.sets) - 1}"])
    if not block.strain:
        job.write("RELATO", ["", " NOTE:  ALL Kt ASSUMED TO BE 1.0", "", " TRANSFORMED DATA"])
    for data in block.sets[1:]:
        job.write("RELATO", _strain_set(data, "RELATED") if block.strain else _stress_set(data))
    job.write(
        "DUMP", [BANNER, *(_strain_dump(material) if isinstance(material, StrainMaterial) else _stress_dump(material))]
    )
    if block.heat:
        job.write(
            "DUMP",
            [
                "",
                f" THE EXTENT OF DEPARTURES FROM THE MULTIPLE HEAT MEDIAN S/N CURVE:  {e(material.heat_deviation**2)}",
            ],
        )


def write_empirical_median(job: Job, block: MaterialBlock, material: FittedMaterial, slopes: Array) -> None:
    if block.options.vary == 3 and block.options.median_curve:
        job.write("DUMP", median_curve(material, np.median(slopes, axis=1, keepdims=True)))


def calculations(material: FittedMaterial, slopes: Array, heat: Array) -> Iterator[str]:
    """IOUT = 10: the regressions, and then each curve that was drawn."""
    for i, fit in enumerate(material.fits, 1):
        (xx, xy), (_, yy) = fit.squares / fit.freedom
        yield f" REGION {i}: NU = {fit.freedom:g}  MEANX = {d(fit.specific.mean[0])}  MEANY = {d(fit.specific.mean[1])}"
        yield f"   SX2 = {d(xx)}  SXY = {d(xy)}  SY2 = {d(yy)}"
        yield f"   SWHAT2 = {d(fit.life_variance)}  SUHAT2 = {d(fit.strength_variation**2)}"
    line, factor = material.line(slopes), np.exp(material.heat_deviation * heat)
    for j in range(slopes.shape[1]):
        each = "  ".join(
            f"MM = {g(m)}  BIGK = {g(_exp(k))}" for m, k in zip(slopes[:, j], line.log_strength[:, j], strict=True)
        )
        yield f" CURVE {j + 1}: {each}  BZERO = {g(beta0(line.spread[j]))}  Z = {g(factor[j])}"
