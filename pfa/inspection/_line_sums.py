"""Sums over the cracks on sampled lines of the chance that inspections turn out as they did, compiled.

Both kernels add the cracks' mass to `out[0]`, and that times the likelihood to `out[1]`, with a row a draw.
"""

import numpy as np

from pfa._compile import kernel
from pfa._types import Array
from pfa.fracture._intensity import lean
from pfa.fracture._track import NODES, stencil
from pfa.inspection._trial_sums import NOTHING, Outcomes, likelihood

Nodes = tuple[Array, Array, Array, Array, bool]  # each piece's draw, ln lives, spans and sizes; and if it is straight


@lean
def _crack_at(nodes: Nodes, piece: int, share: float, sizes: Array) -> tuple[float, float]:
    """Fills `sizes` for the crack at a share of a piece's width, and gives its life and its span."""
    _, log_life, span, stored, cruder = nodes
    first, last = (1 - share) * (1 - 2 * share), share * (2 * share - 1)  # Lagrange's weights of the two ends
    if cruder:
        first, last = max(1 - 2 * share, 0.0), max(2 * share - 1, 0.0)
    middle = 1 - first - last
    for i in range(NODES):
        sizes[i] = first * stored[piece, 0, i] + middle * stored[piece, 1, i] + last * stored[piece, 2, i]
    lives = log_life[piece]
    if np.isfinite(lives[1]):
        life = np.exp(first * lives[0] + middle * lives[1] + last * lives[2])
        return life, life
    return np.exp(lives[1]), span[piece, min(int(3 * share), 2)]


@kernel(no_cfunc_wrapper=True)
def at_roots(
    nodes: Nodes, piece: Array, share: Array, mass: Array, cell: Array, before: Array, outcomes: Outcomes, out: Array
) -> None:
    """For cracks that each fail in a cell of time. `before` counts the outcomes that precede each cell."""
    times, rows, tables, grid = outcomes
    sizes = np.empty(NODES)
    for i in range(len(piece)):
        span, left = _crack_at(nodes, piece[i], share[i], sizes)[1], mass[i]
        for k in range(before[cell[i]] - 1, -1, -1):
            left *= likelihood(sizes, stencil(times[k] / (span + NOTHING)), tables[rows[k]], grid)
            if left < NOTHING:
                break
        out[0, nodes[0][piece[i]], cell[i]] += mass[i]
        out[1, nodes[0][piece[i]], cell[i]] += left


@kernel(no_cfunc_wrapper=True)
def along_pieces(
    nodes: Nodes, pieces: Array, ends: Array, mass: Array, points: int, outcomes: Outcomes, out: Array
) -> None:
    """For the cracks that are whole at each outcome's time, by the midpoint rule. A row under zero is no inspection."""
    times, rows, tables, grid = outcomes
    sizes, density = np.empty(NODES), np.empty(points)
    for piece in pieces:
        draw, total = nodes[0][piece], 0.0
        for j in range(points):
            t = ends[piece, 0] + (j + 0.5) / points * (ends[piece, 1] - ends[piece, 0])
            density[j] = np.exp(-t * t / 2)
            total += density[j]
        for j in range(points):
            life, span = _crack_at(nodes, piece, (j + 0.5) / points, sizes)
            left = own = mass[piece] * density[j] / total
            for k, time in enumerate(times):
                if time > 0 and time >= life:
                    break
                if rows[k] >= 0 and left > 0:
                    left *= likelihood(sizes, stencil(time / (span + NOTHING)), tables[rows[k]], grid)
                    left *= left > NOTHING
                out[0, draw, k] += own
                out[1, draw, k] += left
