"""What to warn of in a mesh."""

import math
from collections.abc import Iterator

import numpy as np

from pfa._caveats import Caveat
from pfa._format import number, percent, plural
from pfa._types import TINY, Array
from pfa.fatigue._mesh_loading import Channels
from pfa.mesh._domain import LEFT_OUT
from pfa.mesh._signed import von_mises
from pfa.mesh._spots import neighbours
from pfa.study.models.mesh._findings import Findings

_COARSE_LINEAR, _COARSE_QUADRATIC = 0.15, 0.3  # a change of stress across one element
_MIDPOINT_ERROR = 1.15  # in the hazard, by taking one stress for a whole element
_FEW_ELEMENTS, _SMALL_PART = 3, 0.05  # so few hold half of the risk, and so little of the mesh
_SMALLEST_SIZES = 0.05  # the quantile, over the trials, of the effective size that sets the credit for a notch
_SLIGHT_CREDIT = 1.05
_LOOKED_AT = 20_000  # a table's points with most of the risk, for the gradient


def _changes(found: Findings) -> tuple[Array, Array, Array]:
    """Of elements: the change of ln stress across each, whether it is quadratic, and its share of the risk."""
    mesh, severity = found.stressed.solved.mesh, found.stressed.log_severity(found.pooled.nodal, 0, found.pooled.guide)
    if mesh.is_table:
        rows = np.argsort(-found.shares)[:_LOOKED_AT]
        change = np.abs(severity[neighbours(mesh, rows)] - severity[rows, None]).max(axis=1)
        return change, np.zeros(len(rows), bool), found.shares[rows]
    high = low = severity
    if mesh.at_elements:  # from its neighbours' stresses, which lie one element away on each side
        high, low = np.full(len(mesh.points), -np.inf), np.full(len(mesh.points), np.inf)
        for block in mesh.blocks:
            np.maximum.at(high, block.nodes, severity[block.elements, None])
            np.minimum.at(low, block.nodes, severity[block.elements, None])
    change, quadratic = np.zeros(len(found.shares)), np.zeros(len(found.shares), bool)
    for block in mesh.blocks:
        highest, lowest = high[block.nodes].max(axis=1), low[block.nodes].min(axis=1)
        own = severity[block.elements] if mesh.at_elements else highest
        change[block.elements] = np.maximum(highest - own, own - lowest)
        quadratic[block.elements] = block.shape.quadratic
    return change, quadratic, found.shares


def _of_gradient(found: Findings) -> Iterator[Caveat]:
    (change, quadratic, share), shape, mesh = _changes(found), found.pooled.guide.shape, found.stressed.solved.mesh
    change = -np.expm1(-change)
    usual = float(np.average(change, weights=share + TINY))
    said = f"Where the risk is, the stress changes by {percent(usual, 2)}"
    if mesh.at_elements:
        half = shape * usual / 2 + TINY
        # A surface lies half an element beyond the centre.
        on_faces = found.stressed.domain.measure == "area" and not mesh.is_table
        if (math.exp(half) if on_faces else math.sinh(half) / half) > _MIDPOINT_ERROR:
            text = (
                f"{said} from one element or point to the next, and each has only one. Give the stresses at the "
                "nodes, or refine the mesh there."
            )
            yield Caveat("mesh_coarse", text, understated_by=math.exp(2 * half))
    elif np.average(change / np.where(quadratic, _COARSE_QUADRATIC, _COARSE_LINEAR), weights=share + TINY) > 1:
        text = (
            f"{said} across one element, so the solver may have missed its peak. Refine the mesh there, and see "
            "whether the risk holds."
        )
        yield Caveat("mesh_coarse", text, understated_by=(1 + usual / 2) ** shape)


def _of_concentration(found: Findings) -> Iterator[Caveat]:
    order = np.argsort(-found.shares)[:_FEW_ELEMENTS]
    few = order[: np.searchsorted(np.cumsum(found.shares[order]), 0.5) + 1]
    if (held := found.shares[few].sum()) >= 0.5 and found.sizes[few].sum() < _SMALL_PART * found.sizes.sum():
        what = plural(len(few), "point" if found.stressed.solved.mesh.is_table else "element")
        text = (
            f"{percent(held, 2)} of the risk is in {what}, at {found.hot_spots[0]['at']}. A point load, a support or a "
            "sharp corner has no true peak. If it is one of those, leave out a region about it; if not, refine the "
            "mesh there."
        )
        yield Caveat("mesh_concentrated", text, f"{percent(held, 2)} of the risk")


def _of_notch_credit(found: Findings) -> Iterator[Caveat]:
    specimen, sizes = found.stressed.specimen, found.pooled.effective_sizes
    least = found.sites * min(sizes[0], float(np.quantile(sizes[1:], _SMALLEST_SIZES)))
    if least > 0 and (credit := 1 / least) > _SLIGHT_CREDIT:
        text = (
            f"The effective {found.stressed.domain.measure} may be as small as {found.size_words(least * specimen)}, "
            f"under the specimen's {found.size_words(specimen)}. So the risk is {number(credit, 2)} times lower than a "
            "specimen's at the hottest point, and only tests of such a notch can earn that credit. Check the mesh's "
            "unit of length, and its copies."
        )
        yield Caveat("notch_credit", text, f"a factor of {number(credit, 2)} in the risk", understated_by=credit)


def _of_regions(found: Findings) -> Iterator[Caveat]:
    domain = found.stressed.domain
    if names := [f"'{name}'" for name, region in found.keys.regions.items() if region.leave_out]:
        out = [cells.carriers[own == LEFT_OUT].ravel() for cells, own in zip(domain.cells, domain.regions, strict=True)]
        size = domain.copies * found.cell_sizes[np.concatenate(domain.regions) == LEFT_OUT].sum()
        peak = found.fields["stress"][np.concatenate(out)].max()
        text = (
            f"The risk leaves out {', '.join(names)}: {found.size_words(size)} of the part, in which the stress "
            f"reaches {number(peak, 4)} {found.units['stress']}."
        )
        yield Caveat("as_stated", text)


def _of_reduction(found: Findings) -> Iterator[Caveat]:
    for loading, stated in zip(found.stressed.loadings, found.stressed.stated, strict=True):
        lead = f"In the loading '{stated.name}':"
        if isinstance(loading, Channels):
            carriers = {int(found.pooled.hottest.carriers[0]), int(loading.traits(loading.fields)[0].argmax())}
            counts = (loading.at([field[each] for field in loading.fields])[0] for each in sorted(carriers))
            for caveat in [caveat for each in counts for caveat in each.caveats][:1]:
                yield Caveat(caveat.code, f"{lead} {caveat.text}", caveat.size)
        elif (pressure := np.abs(loading.fields[0][:, :3].mean(axis=1))).max() > von_mises(loading.fields[0]).max():
            at = found.stressed.solved.mesh.carrier_name(int(pressure.argmax()))
            text = f"{lead} The hydrostatic stress at {at} is over any von Mises stress, and only that is counted."
            yield Caveat("hidden_cycles", text)


def mesh_caveats(found: Findings) -> list[Caveat]:
    each = _of_notch_credit, _of_concentration, _of_gradient, _of_reduction, _of_regions
    return [caveat for find in each for caveat in find(found)]
