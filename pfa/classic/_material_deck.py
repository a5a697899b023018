"""The materials block of a deck and RELATD (JPL 92-15, sections 6.1.3, 6.3.3 and 6.3.7)."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pfa import _limits
from pfa.classic._fortran import INFINITY
from pfa.classic._free_format import ANY, NON_NEGATIVE, POSITIVE, Deck, Requirement, classic_error, whole
from pfa.materials._data import Heat, LifeRegion, SlopePrior, StrainData, StressData, Variation

_COUNT = whole(0, _limits.TABLE_ROWS)
NO_PRIOR = "ERROR: OVERALL PRIOR RANGE INCORRECTLY SPECIFIED IN REGION WITHOUT DATA"


@dataclass(frozen=True)
class Options:
    vary: int
    median_curve: int  # NMED
    process: int  # MPROC

    @classmethod
    def read(cls, deck: Deck) -> "Options":
        return cls(
            int(deck.one("VARY", whole(0, 3, "ERROR: INVALID TYPE OF S/N VARIATION DESIRED"))),
            int(deck.one("NMED", whole(0, 1, "ERROR: INVALID RESPONSE TO NORMAL MEDIAN CURVE QUESTION"))),
            int(deck.one("MPROC", whole(0, 1, "ERROR: INVALID TYPE OF MATERIALS PROCESS VARIATION DESIRED"))),
        )


@dataclass
class MaterialBlock:
    path: Path
    options: Options
    strain: bool
    sets: list[Any] = field(default_factory=list)  # StressData or StrainData, the specific set first
    regions: list[LifeRegion] = field(default_factory=list)  # for strain, the plastic and the elastic part
    tensile: tuple[float, float] | None = None
    variation_limit: float = 0.0
    heat: Heat | None = None
    places: dict[str, str] = field(default_factory=dict)  # of the lines that a later error is about

    @property
    def variation(self) -> Variation:
        vary = self.options.vary
        return Variation(
            "median" if vary < 2 else "uniform" if vary == 2 else "normal", vary > 0, self.heat, table_t=True
        )

    @property
    def regions_used(self) -> list[LifeRegion]:
        """Where there are no data, MO and SIGMA2 are the slope's own mean and variance (4.1.3, ADDRGN)."""

        def used(region: LifeRegion) -> LifeRegion:
            prior = region.prior
            if region.has_data:
                return region
            if prior.mean <= 0:
                return replace(region, prior=SlopePrior(prior.range))
            return replace(region, prior=replace(prior, weight=1.0 if prior.life_variance else prior.weight or 1.0))

        return [used(region) for region in self.regions]


def _stress_set(deck: Deck, number: int) -> StressData:
    name = deck.name("DESCRP", whole_line=True)
    deck.end_record()
    yield_strength, ultimate, divisions, total = deck.record(
        FTY=NON_NEGATIVE, FTU=NON_NEGATIVE, NDIV=_COUNT, NPTS=_COUNT
    )
    place = deck.place
    rows: list[tuple[float, ...]] = []
    owner = f"SET {number}" if number else "SPECIFIC DATA SET"
    miscounted = f"ERROR: NUMBER OF POINTS PER DIVISION INCORRECTLY SPECIFIED IN {owner}"
    ratio_rule = Requirement(
        lambda v: -1 <= v < 1,
        "a stress ratio from -1 to just under 1",
        f"ERROR: INVALID VALUE {'OF' if number else 'FOR'} RATIO: {{value}}",
    )
    region_rule = whole(
        1, _limits.REGIONS, "ERROR: OVER REGION LIMIT IN " + (f"RELATED MATERIAL {number}" if number else owner)
    )
    for _ in range(int(divisions)):
        count, ratio, region = deck.record(NUM=_COUNT, RATIO=ratio_rule, REG=region_rule)
        if len(rows) + count > total:
            raise deck.error(
                f"the divisions have at least {len(rows) + count:g} points, and NPTS is {total:g}",
                "Make them agree",
                miscounted,
            )
        if ratio != -1 and not 0 < yield_strength <= ultimate:
            raise classic_error(
                "",
                f"FTY is {yield_strength:g} and FTU {ultimate:g}",
                "A stress ratio other than -1 needs 0 < FTY <= FTU",
                deck.path,
                place,
            )
        rows += [(*deck.record(RAWSTR=POSITIVE, RAWNF=POSITIVE), ratio, region) for _ in range(int(count))]
    if len(rows) != total:
        raise classic_error(
            miscounted,
            f"the divisions have {len(rows)} points, and NPTS is {total:g}",
            "Make them agree",
            deck.path,
            place,
        )
    stress, cycles, ratios, regions = np.array(rows).reshape(-1, 4).T
    return StressData(
        name, stress, cycles, ratios, regions.astype(int), np.zeros(len(rows), bool), yield_strength, ultimate
    )


def _strain_set(deck: Deck) -> StrainData:
    name = deck.name("DESCRP", whole_line=True)
    deck.end_record()
    split, total, tensile = map(int, deck.record(NDC=_COUNT, NPTS=_COUNT, NTENS=_COUNT))
    if split > total:
        raise deck.error(f"NDC is {split} and NPTS {total}", "NPTS counts the decomposed points too")
    rows = [deck.record(RAWSTR=POSITIVE, RAWNF=POSITIVE, SP=POSITIVE, SE=POSITIVE) for _ in range(split)]
    rows += [[*deck.record(RAWSTR=POSITIVE, RAWNF=POSITIVE), math.nan, math.nan] for _ in range(total - split)]
    strain, cycles, plastic, elastic = np.array(rows).reshape(-1, 4).T
    return StrainData(
        name,
        strain,
        cycles,
        plastic,
        elastic,
        np.zeros(total, bool),
        tuple(deck.one("TNSILE", POSITIVE) for _ in range(tensile)),
    )


def _bounds(deck: Deck, block: MaterialBlock) -> None:
    tensile = deck.one("SZERO", NON_NEGATIVE)
    too_many = "ERROR: EXCEEDED LIMIT ON NUMBER OF REGIONS"
    with_data, without = map(
        int, deck.record(NUMREG=whole(1, _limits.REGIONS, too_many), NNODAT=whole(0, _limits.REGIONS, too_many))
    )
    bounds = [1.0]
    for _ in range(with_data + without + (tensile > 0)):
        bounds.append(deck.number("NBND", Requirement(lambda v: v > bounds[-1], f"a life above {bounds[-1]:g}")))
        deck.end_record()
    if bounds[-1] < INFINITY:
        deck.warnings.append(
            f"{deck.path.name}, {deck.place}: the last NBND is not 1.0E+36. The last region has no end all the same."
        )
    block.tensile = (tensile, bounds[1]) if tensile else None
    ends = [*bounds[1 + (tensile > 0) : -1], math.inf]
    block.regions = [LifeRegion(end, i < with_data) for i, end in enumerate(ends)]
    block.variation_limit = deck.one("CZERO", NON_NEGATIVE)
    block.places["limit too low"] = deck.place


def _no_data_readings(prior: SlopePrior) -> list[str]:
    if prior.mean <= 0:
        return ["no MO: its slope is uniform on its range"]
    if not prior.life_variance:
        return ["SIGMA2 is 0: the nearest data's variance of ln life, over any DELTA, serves as its slope's"]
    return ["its slope has the mean MO and the variance SIGMA2; DELTA is not used"] * (prior.weight not in (0, 1))


def _priors(deck: Deck, block: MaterialBlock) -> None:
    priors = []
    for i, region in enumerate(block.regions):
        wording = (
            f"ERROR: PRIOR ON M INCORRECTLY SPECIFIED IN {1 if block.strain else i + 1}"
            if region.has_data
            else NO_PRIOR
        )
        count, low, high = deck.record(MPNT=whole(0, 2, wording), MZERO1=NON_NEGATIVE, MZERO2=NON_NEGATIVE)
        ends = (low, low if count == 1 else high)
        if count and (ends[0] > ends[1] or ends[1] < 1e-3):
            raise deck.error(
                f"the prior on m is {low:g} and {high:g}",
                "Expected a positive point, or a range from low to high",
                wording,
            )
        priors.append(SlopePrior(ends if count else None))
        block.places[f"prior {i + 1}"] = deck.place
    for i, prior in enumerate(priors if block.options.vary == 3 else ()):
        weight, mean, variance = deck.record(DELTA=ANY, MO=ANY, SIGMA2=NON_NEGATIVE)
        if weight < 0 or (weight and mean <= 0):
            part, where = ("PE"[i], "") if block.strain else ("", f" IN REGION {i + 1}")
            wording = f"ERROR: BAD VALUE FOR DELTA{part} OR VALUE OF MO{part} INCONSISTENT WITH DELTA{part}{where}"
            raise deck.error(
                f"DELTA is {weight:g} and MO {mean:g}",
                "Expected DELTA of zero or more, and MO positive unless it is zero",
                wording,
            )
        priors[i] = replace(prior, weight=weight, mean=mean, life_variance=variance)
        if not block.regions[i].has_data and prior.range and prior.range[0] < prior.range[1]:
            deck.warnings += [
                f"{deck.path.name}, {deck.place}: region {i + 1} has no data, and {text}."
                for text in _no_data_readings(priors[i])
            ]
    block.regions = [replace(region, prior=prior) for region, prior in zip(block.regions, priors, strict=True)]


def read_block(deck: Deck, options: Options, strain: bool = False) -> MaterialBlock:
    block = MaterialBlock(deck.path, options, strain, regions=[LifeRegion(), LifeRegion()])
    block.sets.append(_strain_set(deck) if strain else _stress_set(deck, 0))
    block.places["data"] = f"the S/N data that end on {deck.place}"
    if not strain:
        _bounds(deck, block)
    _priors(deck, block)
    if options.process:
        block.heat = Heat(
            *deck.record(KRATIO=POSITIVE, LAMN=Requirement(lambda v: 1 <= v <= 1e6, "a number from 1 to 1e6"))
        )
    return block


def read_related(deck: Deck, strain: bool) -> list[Any]:
    count = int(deck.one("NSETS", whole(0, 1000)))
    return [_strain_set(deck) if strain else _stress_set(deck, j + 1) for j in range(count)]
