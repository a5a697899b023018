"""MATCHR: one drawn S/N curve, and the life that it gives (JPL 92-15, sections 4.1 and 6.3)."""

from dataclasses import dataclass

import numpy as np

from pfa._format import number
from pfa._shown import Grid
from pfa._types import Array, FilePath
from pfa.classic import _material_listing as listing
from pfa.classic._characterize import characterize
from pfa.classic._fortran import BANNER, d, g
from pfa.classic._free_format import POSITIVE, Deck, classic_error, dump_level, whole
from pfa.classic._job import Finished, Job, run_job
from pfa.classic._material_deck import MaterialBlock, Options, read_block
from pfa.classic._stream import NORMAL, SEED, UNIFORM, Script
from pfa.materials._curves import PowerLaw, SNCurves
from pfa.materials._material import FittedMaterial, StrainMaterial, StressMaterial

__all__ = ["run"]

_MEDIAN_DRAWS = 2000


@dataclass(frozen=True, repr=False)
class DrawnCurve(Finished):
    """One drawn S/N curve. The tuples have an entry for each life region, or for the plastic and elastic strain.

    Attributes
    ----------
    level : float
        The deck's stress or strain.
    life : float
        The cycles at that level.
    slopes, strengths : tuple of float
        m and K, of N = (K / S)^m.
    slope_ranges : tuple of pairs of float
        The posterior range from which each m was drawn.
    scatter : float
        phi: the part's strength over the median.
    heat : float
        Z: the factor for the material's heat.
    files : tuple of Path
        Those that were written.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.matchr.run("matchr-stress")
    >>> round(found.slopes[0], 3), round(found.scatter, 3)
    (4.595, 0.964)
    """

    level: float
    life: float
    slopes: tuple[float, ...]
    strengths: tuple[float, ...]
    slope_ranges: tuple[tuple[float, float], ...]
    scatter: float
    heat: float

    def _summary(self) -> tuple[str, Grid]:
        rows = zip(self.slopes, self.strengths, self.slope_ranges, strict=True)
        return f"MATCHR: {number(self.life, 6)} cycles at {number(self.level, 6)}", Grid(
            ["", "Slope", "Strength", "Least slope", "Greatest"],
            [[str(i), *(number(value, 6) for value in (m, k, *ends))] for i, (m, k, ends) in enumerate(rows, 1)],
        )


def run(folder: FilePath = ".") -> DrawnCurve:
    """Run MATCHR on its deck: draw one S/N curve, and give its life.

    Parameters
    ----------
    folder : path-like, default "."
        Holds SPECFD and RELATD. Receives SPECFO, RELATO, DUMP and IOUTPR.

    Returns
    -------
    DrawnCurve
        The curve, and its life at the deck's stress or strain.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.matchr.run("matchr-stress")
    >>> f"{found.life:.3e}"
    '1.410e+06'
    """
    return run_job(_steps, folder, ("SPECFO", "RELATO", "DUMP"))


def _steps(job: Job) -> DrawnCurve:
    job.write("IOUTPR")
    seed, level, load, block = job.read("SPECFD", _parse)
    _echo_settings(job, seed, level, load, block)
    material = characterize(job, block)
    job.write("SPECFO", [BANNER, *listing.echo(block)])
    listing.write_material(job, block, material)
    slopes, heat, exposure = _draw(seed, block, material)
    if level == 10:
        job.write("IOUTPR", listing.calculations(material, slopes, heat))
    curves, line = material.curves(slopes[:, :1], heat[0], exposure[0]), material.line(slopes[:, :1])
    with np.errstate(over="ignore"):
        found = DrawnCurve(
            load,
            np.exp(curves.log_life(load)).item(),
            tuple(slopes[:, 0].tolist()),
            tuple(np.exp(line.log_strength[:, 0]).tolist()),
            tuple((float(slope.low), float(slope.high)) for slope in material.slopes),
            np.exp(curves.log_scatter).item(),
            np.exp(material.heat_deviation * heat[0]).item(),
        )
    _dump_curve(job, block, material, line, curves, found)
    listing.write_empirical_median(job, block, material, slopes)
    _write_life(job, material, line, found)
    return found


def _parse(deck: Deck) -> tuple[int, int, float, MaterialBlock]:
    seed, level = int(deck.one("RAND", SEED)), dump_level(deck, (10,))
    strain = deck.one("NCOMPS", whole(1, 2, "NCOMPS INCORRECTLY SPECIFIED")) == 2
    options, load = Options.read(deck), deck.one("STRAIN" if strain else "STRESS", POSITIVE)
    return seed, level, load, read_block(deck, options, strain)


def _echo_settings(job: Job, seed: int, level: int, load: float, block: MaterialBlock) -> None:
    options = block.options
    settings = {
        "RANDOM NUMBER SEED:": d(seed),
        "OUTPUT DUMP CONTROLLER:": level,
        "NUMBER OF COMPONENTS:": 1 + block.strain,
        "TYPE OF S/N VARIATION DESIRED": "",
        "(0-NONE; 1-INTRINSIC; 2-UNIFORM; 3-NORMAL):": options.vary,
        "MEDIAN CURVE FOR NORMAL TYPE": "",
        "VARIATION DESIRED (0 - NO, 1 - YES):": options.median_curve,
        "MATERIALS PROCESS VARIATION DESIRED": "",
        "(0 - NO, 1 - YES):": options.process,
        f"VALUE OF {'TOTAL STRAIN' if block.strain else 'STRESS'}:": g(load),
    }
    job.write("IOUTPR", [f"{name:>45}  {value}".rstrip() for name, value in settings.items()])


def _draw(seed: int, block: MaterialBlock, material: FittedMaterial) -> tuple[Array, Array, Array]:
    """The slopes, the heat and the scatter. The first draw is the curve; any others give the median curve."""
    options, script = block.options, Script()
    rows = script.add_slopes(material.slopes, material.median_slopes if options.vary < 2 else None)
    first, second = (script.add(code) for code in ((UNIFORM, NORMAL) if block.strain else (NORMAL, UNIFORM)))
    scatter, heat = (first, second) if block.strain else (second, first)
    script.begin_inner_loop()
    drawn = script.run(seed, _MEDIAN_DRAWS if options.vary == 3 and options.median_curve else 1)
    if block.strain and (plastic := drawn[rows[0]].max()) > (most := material.slopes[1].high):
        raise classic_error(
            "IMPOSSIBLE M RANGE IN REGION 1",
            f"the plastic slope was drawn as {plastic:.4g}, above the elastic one's range, which ends at {most:.4g}",
            "End the plastic slope's range no higher than the elastic one's",
            block.path,
            block.places["prior 1"],
        )
    return drawn[rows], drawn[heat], -np.log1p(-drawn[scatter])


def _dump_curve(
    job: Job, block: MaterialBlock, material: FittedMaterial, line: PowerLaw, curves: SNCurves, found: DrawnCurve
) -> None:
    for each in material.parts(line.slope) if isinstance(material, StrainMaterial) else [line]:
        heading = f" NUMBER OF REGIONS: {len(each.slope)}   BETAo = {listing.beta0(each.spread.item()):.4f}"
        job.write(
            "DUMP",
            ["", " SELECTED VALUES OF S/N CURVE PARAMETERS", "", heading, *listing.curve_table(material, each, curves)],
        )
    heat = f"   Z = {g(found.heat)}" if block.strain or block.heat else ""
    job.write("DUMP", ["", f" PHI = {g(found.scatter)}{heat}"])


def _write_life(job: Job, material: FittedMaterial, line: PowerLaw, found: DrawnCurve) -> None:
    pairs = [(g(k), g(m)) for k, m in zip(found.strengths, found.slopes, strict=True)]
    if isinstance(material, StressMaterial):
        job.write("IOUTPR", ["", f" NUMBER OF REGIONS:  {len(pairs)}   PHI:  {g(found.scatter)}"])
        for i, (bound, (k, m)) in enumerate(zip(listing.stress_bounds(material, line), pairs, strict=True), 1):
            job.write("IOUTPR", [f" REGION:  {i}   STRESS BOUND:  {g(bound)}", f" BIGK(L):  {k}   MM(L):  {m}"])
        job.summary = [f" STRESS = {g(found.level)}   LIFE = {g(found.life)}"]
    else:
        job.write("IOUTPR", ["", *(f" K{c}:  {k}   M{c}:  {m}" for c, (k, m) in zip("pe", pairs, strict=True))])
        job.write("IOUTPR", [f" PHI = {g(found.scatter)}   Z:  {g(found.heat)}"])
        job.summary = [f" STRAIN:  {g(found.level)}   LIFE:  {g(found.life)}"]
    job.write("IOUTPR", job.summary)
