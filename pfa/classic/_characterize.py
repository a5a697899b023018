"""The step that MATCHR and the three models share: from S/N data and priors to a material (JPL 92-15, 4.1.3, 4.1.4)."""

from pfa._errors import InputError
from pfa.classic import _material_listing
from pfa.classic._free_format import classic_error
from pfa.classic._job import Job
from pfa.classic._material_deck import NO_PRIOR, MaterialBlock, read_related
from pfa.materials._data import MaterialError
from pfa.materials._material import FittedMaterial, characterize_strain, characterize_stress

_WORDING = {
    "too few points": "ERROR: TOO FEW POINTS FOR REGRESSION IN REGION {0}",
    "rising": "ERROR: SXY >= 0 IN REGION {0}",
    "limit too low": "ERROR: Co TOO LOW",
    "disjoint Jo Mc": "ERROR: NO INTERSECTION BETWEEN Jo AND Mc",
    "disjoint Jo Mo": "ERROR: NO INTERSECTION BETWEEN Jo AND Mo",
    "disjoint Jo Mo Mc": "ERROR: NO INTERSECTION BETWEEN Jo, Mo, AND Mc",
    "disjoint Mo Mc": "ERROR: NO INTERSECTION BETWEEN Mo AND Mc",
    "normal needs range": "ERROR: NORMAL VARIATION REQUIRES A PRIOR RANGE ON M",
    "no data": NO_PRIOR,
    "convex point": "ERROR: POSTERIOR INTERVAL IN REGION {0} IS INCONSISTENT WITH POINT POSTERIOR IN REGION {1}",
    "convex range": "ERROR: POSTERIOR INTERVAL IN REGION {0} IS INCONSISTENT WITH THE POSTERIOR INTERVAL IN REGION {1}",
    "beyond regions": "ERROR: OVER REGION LIMIT IN SPECIFIC DATA SET",
}
_STRAIN_WORDING = {
    "normal needs range": "ERROR: NORMAL VARIATION REQUIRES PRIOR RANGES ON Mp AND Me",
    "convex point": "IMPOSSIBLE M RANGE IN REGION 1",
    "convex range": "IMPOSSIBLE M RANGE IN REGION 1",
}
# The kinds of MaterialError that are reported at the line of their region's prior.
_ABOUT_PRIOR = {
    "disjoint Jo Mc",
    "disjoint Jo Mo",
    "disjoint Jo Mo Mc",
    "disjoint Mo Mc",
    "convex point",
    "convex range",
    "normal needs range",
    "no data",
    "no fit",
}


def _freedom_warnings(block: MaterialBlock, material: FittedMaterial) -> list[str]:
    found = []
    for name, fit in zip(material.names, material.fits, strict=False):
        if (literal := fit.count - len(block.sets) - 1) < fit.freedom:
            found.append(
                f"A set with no points in {name} costs no degree of freedom here: there are {fit.freedom:g}. "
                f"The 1992 formula, read literally, leaves {literal:g} and a wider range of slopes."
            )
    return found


def characterize(job: Job, block: MaterialBlock) -> FittedMaterial:
    """Add RELATD's sets to the block, and fit."""
    block.sets += job.read("RELATD", lambda deck: read_related(deck, block.strain))
    material: FittedMaterial
    try:
        if block.strain:
            priors = [region.prior for region in block.regions]
            material = characterize_strain(block.sets, priors, block.variation, cap=False)
        else:
            material = characterize_stress(
                block.sets, block.regions_used, block.variation, block.variation_limit, block.tensile
            )
    except MaterialError as error:
        if error.fits:  # the report sends its reader to DUMP for the ranges at fault
            _material_listing.write_ranges(job, block, error)
        wording = (_WORDING | _STRAIN_WORDING if block.strain else _WORDING).get(error.kind, "")
        subject = f"prior {error.region}" if error.kind in _ABOUT_PRIOR else error.kind
        place = block.places.get(subject, block.places["data"])
        raise classic_error(
            wording.format(error.region, error.region - 1), error.problem, error.remedy, block.path, place
        ) from None
    except InputError as error:
        raise error._at(block.path) from None
    caveats = material.caveats()
    about_slopes = [caveat.text for caveat in caveats if caveat.code == "slope_conflict"]
    for region, text in zip(material.outside_posterior(), about_slopes, strict=False):
        job.warn(f"NOTE: E(m) IS NOT IN THE POSTERIOR RANGE ON m IN REGION {1 if block.strain else region}", text)
    job.warnings += [caveat.text for caveat in caveats if caveat.code != "slope_conflict"]
    job.warnings += _freedom_warnings(block, material)
    return material
