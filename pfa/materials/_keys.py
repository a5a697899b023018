"""The `[material]` table."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from pfa import _limits
from pfa.fatigue._correction import MeanStressRule
from pfa.io._document import Key, NonNegative, Positive, Section, TableData, TableSource, key

HERE: Key = ("material",)
CURVE_PREFIX = "curve_"  # makes a key of `[material.curve]` a driver's name
SPECIMEN_KEYS = {"specimen_volume", "specimen_area"}
MEAN_STRESS_KEYS = ("ratio", "stress_is", "yield_strength", "ultimate_strength")


def _slope(value: Any) -> tuple[float, float]:
    ends = value if isinstance(value, list) and len(value) == 2 else [value, value]
    if not all(type(end) in (int, float) for end in ends) or not (0 <= ends[0] <= ends[1] and 1e-3 <= ends[1] <= 1e4):
        raise ValueError("a positive slope up to 10,000, or a range as [low, high]")
    return float(ends[0]), float(ends[1])


class PriorKeys(Section):
    """What is known of a slope: in `[material]` for a single region, in each `[[material.regions]]`, or in
    `[material.plastic]` and `[material.elastic]`"""

    slope: Annotated[tuple[float, float], PlainValidator(_slope)] | None = key(
        "m in N = (K / S)^m: a number fixes it, and `[low, high]` bounds it", None
    )
    prior_slope: Positive | None = key("For a normal slope: the prior's centre, m_o", None)
    prior_weight: NonNegative = key("Its weight, delta, as a sum of squares of ln S; 0 is diffuse", 0.0)
    life_variance: NonNegative = key("For a normal slope: the variance of ln N; 0 takes the data's", 0.0)


class RegionKeys(PriorKeys):
    """`[[material.regions]]`: from short lives to long"""

    up_to: float | None = key("The cycles at which it ends; the last region has no end", None, gt=1, le=1e35)
    has_data: bool = key("If not, it needs a slope, and comes after those that have", True)


class SetKeys(TableSource):
    """Of a data set: in `[material]` for the part's own, and in each `[[material.related]]`"""

    ratio: float | None = key(
        "The tests' stress ratio, if the file has no such column. Over 1 they are wholly in compression",
        None,
        ge=-1e6,
        le=1e6,
    )
    yield_strength: Positive | None = key(
        "With it, a mean stress relaxes by yielding under Goodman's rule. The duct needs it, and so does the cyclic "
        "model with a mean stress; a part does not",
        None,
    )
    ultimate_strength: Positive | None = key(
        "Needed for a mean stress under Goodman's rule, and by the duct and the heat exchanger. With it, the cyclic "
        "and part models check the first load",
        None,
    )
    tensile_strains: list[Positive] = key("For strain data: the plastic strains of tensile tests", [])


class Related(SetKeys):
    """`[[material.related]]`: a like material, which informs the slope and not the strength"""

    name: str = key("Its name; without `data`, as it stands in the main file's set column")
    data: TableData | None = key("Its own file", None)


class HeatKeys(Section):
    """`[material.heat]`: variation from heat to heat"""

    median_ratio: Positive = key("The median strength of all heats, over that of the tested one", 1.0)
    variance_ratio: float = key("The variance of ln N over all heats, over that within one", ge=1, le=1e6)


class Tensile(Section):
    """`[material.tensile_point]`: ties the curve to a life of one cycle"""

    stress: Positive = key("At and above it the life is one cycle")
    cycles: float = key("Where the tie meets the fitted curve", gt=1, le=1e35)


class CorrectionKeys(Section):
    """Of a part's `[model]` table. They govern its material too."""

    mean_stress: MeanStressRule = key(
        "The rule for the tests and the part alike. Goodman's needs the ultimate strength; if the yield strength is "
        "given too, the mean relaxes",
        "goodman",
    )
    walker_exponent: float | None = key(
        "For Walker's rule: 1 is no effect, 0.5 is Smith-Watson-Topper. Without it, it is fitted to tests at several "
        "ratios, and is an unknown",
        None,
        gt=0,
        le=1,
    )


class CurveKeys(Section):
    """`[material.curve]`: a handbook or design curve in place of `data`, N = strength_at (strength / S)^slope. Each key
    down to `limit` is a number, a pair `[low, high]`, or a distribution, and is the driver `curve_KEY`"""

    slope: Any = key("The exponent m")
    strength: Any = key("The stress at a life of `strength_at`")
    beta0: Any = key("The scatter between parts, as the Weibull shape of strength", None)
    log_sd: Any = key("Or, lognormal, as the standard deviation of ln strength", None)
    life_log10_sd: Any = key("Or, lognormal, as the standard deviation of log10 life", None)
    knee_cycles: Any = key("The life at which the slope changes", None)
    second_slope: Any = key("Past the knee; without it the curve is flat there", None)
    limit: Any = key("The stress under which a cycle does no damage", None)
    strength_at: float = key("In cycles", 1.0, ge=0.25, le=1e15)
    survival: float = key(
        "The share of parts that outlast the curve: 0.977 for a typical design curve", 0.5, ge=0.5, lt=1
    )
    tested: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = key(
        "The lowest and highest stress of the tests behind it, to be warned of damage from outside them", None
    )


class MaterialKeys(SetKeys, PriorKeys):
    """`[material]`"""

    kind: Literal["stress", "strain"] = key("The formulation", "stress")
    name: str | None = key("For the report; with a set column, the part's own set (by default the first)", None)
    data: TableData | None = key("A table of stress and cycles, or of strain, cycles, plastic and elastic", None)
    curve: CurveKeys | None = key("Or see `[material.curve]`", None)
    specimen_volume: Positive | None = key("For a [mesh](meshes.md): that of a specimen's gauge section", None)
    specimen_area: Positive | None = key("Or its surface, if cracks start there", None)
    model: Literal["line", "fatigue-limit"] = key(
        "For stress data: straight lines on log-log axes, or Pascual and Meeker's random fatigue limit", "line"
    )
    stress_is: Literal["maximum", "amplitude", "range"] | None = key(
        "What the stress column holds; needed for stress data. A curve is by default an amplitude, and may be a range",
        None,
    )
    slope_distribution: Literal["uniform", "normal", "median"] = key(
        "The slope's prior: flat over its range, a Normal cut to it, or held at its median", "uniform"
    )
    uncertainty: Literal["full", "slope"] | None = key(
        "What the tests leave unknown: the slope, level and scatter, or as JPL the slope alone. By default full, and "
        "in format 1 slope",
        None,
    )
    scatter_distribution: Literal["weibull", "lognormal"] = key("Of strength between specimens", "weibull")
    scatter: bool = key("Sample the scatter between specimens", True)
    variation_limit: Positive | None = key("C_o: the most that strength's coefficient of variation can be", None)
    regions: list[RegionKeys] = key("See `[[material.regions]]`", [], max_length=_limits.REGIONS)
    related: list[Related] = key("See `[[material.related]]`", [], max_length=100)
    heat: HeatKeys | None = key("See `[material.heat]`", None)
    tensile_point: Tensile | None = key("See `[material.tensile_point]`", None)
    strain_is: Literal["amplitude", "range"] | None = key(
        "For strain data: what the strains are. A part needs it", None
    )
    modulus: Positive | None = key(
        "For strain data: Young's modulus. A part needs it, and so do tests with stress in place of elastic strain",
        None,
    )
    cyclic_strength: Positive | None = key(
        "K' of the cyclic stress-strain curve; by default from the strain data", None
    )
    cyclic_exponent: float | None = key("Its n'", None, ge=0.01, lt=1)
    plastic: PriorKeys = key("For strain data: what is known of the plastic slope", PriorKeys.model_construct())
    elastic: PriorKeys = key("For strain data: what is known of the elastic slope", PriorKeys.model_construct())
