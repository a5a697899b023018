"""MATCHR: one drawn S/N curve, and the life that it gives (JPL 92-15, section 6.3)."""

import numpy as np

from pfa.classic import _material_listing as listing
from pfa.classic._fortran import BANNER, d, g
from pfa.classic._free_format import POSITIVE, Deck, dump_level, whole
from pfa.classic._job import Job
from pfa.classic._material_deck import MaterialBlock, Options, characterize, read_block
from pfa.classic._stream import NORMAL, SEED, UNIFORM, Script
from pfa.materials._material import StrainMaterial, StressMaterial

MEDIAN_DRAWS = 2000


def matchr(job: Job) -> None:
    job.write("IOUTPR")

    def parse(deck: Deck) -> tuple[int, int, float, MaterialBlock]:
        seed, level = int(deck.one("RAND", SEED)), dump_level(deck, (10,))
        strain = deck.one("NCOMPS", whole(1, 2, "NCOMPS INCORRECTLY SPECIFIED")) == 2
        options, load = Options.read(deck), deck.one("STRAIN" if strain else "STRESS", POSITIVE)
        return seed, level, load, read_block(deck, options, strain)

    seed, level, load, block = job.read("SPECFD", parse)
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
    material = characterize(job, block)
    job.write("SPECFO", [BANNER, *listing.echo(block)])
    listing.write_material(job, block, material)

    script = Script()
    rows = script.add_slopes(material.slopes, material.median_slopes if options.vary < 2 else None)
    first, second = (script.add(code) for code in ((UNIFORM, NORMAL) if block.strain else (NORMAL, UNIFORM)))
    scatter, heat = (first, second) if block.strain else (second, first)
    script.begin_inner_loop()
    drawn = script.run(seed, MEDIAN_DRAWS if options.vary == 3 and options.median_curve else 1)
    if level == 10:
        job.write("IOUTPR", listing.calculations(material, drawn[rows], drawn[heat]))

    slopes = drawn[rows, :1]
    curves, line = material.curves(slopes, drawn[heat, 0], -np.log1p(-drawn[scatter, 0])), material.line(slopes)
    with np.errstate(over="ignore"):
        life, phi, strengths = (
            np.exp(curves.log_life(load)).item(),
            np.exp(curves.log_scatter).item(),
            np.exp(line.log_strength[:, 0]),
        )
    z = np.exp(material.heat_deviation * drawn[heat, 0])
    for each in material.parts(slopes) if isinstance(material, StrainMaterial) else [line]:
        heading = f" NUMBER OF REGIONS: {len(each.slope)}   BETAo = {listing.beta0(each.spread.item()):.4f}"
        job.write(
            "DUMP",
            ["", " SELECTED VALUES OF S/N CURVE PARAMETERS", "", heading, *listing.curve_table(material, each, curves)],
        )
    job.write("DUMP", ["", f" PHI = {g(phi)}" + (f"   Z = {g(z)}" if block.strain or block.heat else "")])
    listing.write_empirical_median(job, block, material, drawn[rows])

    if isinstance(material, StressMaterial):
        job.write("IOUTPR", ["", f" NUMBER OF REGIONS:  {len(slopes)}   PHI:  {g(phi)}"])
        for i, bound in enumerate(listing.stress_bounds(material, line)):
            job.write(
                "IOUTPR",
                [
                    f" REGION:  {i + 1}   STRESS BOUND:  {g(bound)}",
                    f" BIGK(L):  {g(strengths[i])}   MM(L):  {g(slopes[i, 0])}",
                ],
            )
        job.summary = [f" STRESS = {g(load)}   LIFE = {g(life)}"]
    else:
        job.write(
            "IOUTPR",
            ["", *(f" K{c}:  {g(k)}   M{c}:  {g(m)}" for c, k, m in zip("pe", strengths, slopes[:, 0], strict=True))],
        )
        job.write("IOUTPR", [f" PHI = {g(phi)}   Z:  {g(z)}"])
        job.summary = [f" STRAIN:  {g(load)}   LIFE:  {g(life)}"]
    job.write("IOUTPR", job.summary)
