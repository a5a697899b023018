"""The integration points of a mesh. The hazard falls by orders within one element, so each gets as many as it needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa._types import TINY, Array
from pfa.mesh._cells import Cells
from pfa.mesh._domain import LEFT_OUT
from pfa.mesh._shapes import gauss
from pfa.study.models.mesh._stressed import Guide, Sampler, Spot, Stressed

# So many Gauss points integrate exp(-a x) from 0 to 1 within 0.3%, for any a up to the number beside them.
_ORDERS, _REACH = np.array([1, 2, 3, 4, 6, 8, 12]), np.array([0.25, 1.9, 4.6, 8.5, 19, 34, np.inf])
_FELT = 1e-5  # of the hazard: cells that together cannot hold so much are left out
_MOST_POINTS = 3_000_000  # beyond one for each cell
_OVERSHOOT = 0.25  # of the range of a quadratic element's nodal values, by which it may pass them within


@dataclass(frozen=True)
class _Batch:
    """Cells of one shape and one order."""

    cells: Cells
    rows: Array  # of those
    order: int


@dataclass(frozen=True, eq=False)
class Points:
    traits: Array
    size: Array  # the volume or the area that each stands for
    cell: Array  # among all of the domain's
    region: Array
    _batches: Sequence[_Batch]
    _starts: Array

    def spot(self, point: int) -> Spot:
        which = int(np.searchsorted(self._starts, point, "right")) - 1
        batch = self._batches[which]
        functions = batch.cells.field_shape.functions(gauss(batch.cells.field_shape, batch.order)[0])
        row, place = divmod(point - int(self._starts[which]), len(functions))
        return Spot(batch.cells.carriers[batch.rows[row]], functions[place], int(self.region[point]))


def _needs(stressed: Stressed, nodal: Array, guides: Sequence[Guide]) -> tuple[Array, Array]:
    """For each cell: by how much ln hazard changes across it, and the most of the hazard that it could hold."""
    domain = stressed.domain
    regions, sizes = np.concatenate(domain.regions), np.concatenate([cells.sizes for cells in domain.cells])
    quadratic = np.concatenate([np.full(len(cells), cells.field_shape.quadratic) for cells in domain.cells])
    steepest, held = np.zeros((2, len(sizes)))
    for guide in guides:
        severity = stressed.log_severity(nodal, 0, guide)
        ends = [(severity[cells.carriers].max(axis=1), severity[cells.carriers].min(axis=1)) for cells in domain.cells]
        high, low = (np.concatenate(each).astype(float) for each in zip(*ends, strict=True))
        fall = guide.shape * -np.expm1(low - high)
        of_regions = stressed.log_severity(nodal[:, :1], np.arange(len(stressed.strengths)), guide) - severity[0]
        high = np.where(regions == LEFT_OUT, -np.inf, guide.shape * (high + of_regions[regions]))
        most = sizes * np.exp(high - high.max())
        own = most * np.exp(np.minimum(_OVERSHOOT * fall, 50) * quadratic) / (np.sum(most / (1 + fall) ** 3) + TINY)
        fall *= 1 + 2 * _OVERSHOOT * quadratic  # at both ends of that range
        steepest, held = np.maximum(steepest, fall * (own > _FELT / len(sizes))), np.maximum(held, own)
    return steepest, held


def _turning(stressed: Stressed, cells: Cells, rows: Array) -> Array:
    """How far the tensors differ within each cell, over their size. They can where all its nodes' sizes are alike."""
    found = np.zeros(len(rows))
    for field in (field for each in stressed.loadings for field in each.fields) if not cells.mesh.at_elements else ():
        for first in range(0, len(rows), 2**15):
            own = field[cells.carriers[rows[first : first + 2**15], : cells.shape.corners]]
            squares, middle = np.einsum("nkc,nkc->n", own, own) / own.shape[1], own.mean(axis=1)
            loss = 1 - np.sqrt(np.einsum("nc,nc->n", middle, middle) / (squares + TINY))
            found[first : first + 2**15] = np.maximum(found[first : first + 2**15], loss * (squares > 0))
    return found


def integration_points(stressed: Stressed, nodal: Array, guides: Sequence[Guide]) -> Points:
    """`nodal` has the traits at the carriers."""
    domain, (fall, held) = stressed.domain, _needs(stressed, nodal, guides)
    ranked = np.argsort(held)
    felt = np.ones(len(held), bool)
    felt[ranked[np.cumsum(held[ranked]) < _FELT]] = False
    firsts = np.cumsum([0, *map(len, domain.cells)])
    dimensions = np.repeat([cells.field_shape.dimensions for cells in domain.cells], np.diff(firsts))
    for cells, first in zip(domain.cells, firsts, strict=False):
        rows = np.flatnonzero(felt[first : first + len(cells)])
        turning = 4 * max(guide.shape for guide in guides) * _turning(stressed, cells, rows)  # it dips, and rises again
        fall[first + rows] = np.maximum(fall[first + rows], turning)
    level = np.searchsorted(_REACH, fall) * (dimensions > 0) * felt
    while (spent := np.cumsum((_ORDERS[level] ** dimensions - 1)[ranked[::-1]]))[-1] > _MOST_POINTS:
        lesser = ranked[::-1][spent > _MOST_POINTS / 2]  # the least felt give way
        level[lesser] = np.maximum(level[lesser] - 1, 0)

    batches, parts = [], []
    for cells, regions, first in zip(domain.cells, domain.regions, firsts, strict=False):
        own = slice(first, first + len(cells))
        for order in np.unique(_ORDERS[level[own]]).tolist():
            functions = cells.field_shape.functions(gauss(cells.field_shape, order)[0])
            for rows in cells.in_turn(np.flatnonzero(felt[own] & (_ORDERS[level[own]] == order)), order):
                batches.append(_Batch(cells, rows, order))
                traits, each = stressed.traits(Sampler(cells.carriers[rows], functions)), len(functions)
                of_cells = np.repeat(first + rows, each).astype(np.int32), np.repeat(regions[rows], each)
                parts.append((traits, cells.weights(rows, order).ravel(), *of_cells))
    starts = np.cumsum([0, *(len(part[1]) for part in parts)])
    return Points(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)), batches, starts)  # type: ignore[call-arg,arg-type]
