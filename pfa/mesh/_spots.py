"""The separate hot spots of a field that is given by element."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pfa._types import TINY, Array
from pfa.mesh._cells import shared_nodes
from pfa.mesh._mesh import Mesh

_HELD = 0.98  # of the risk, by the elements in which it is densest
_LEAST, _MOST = 0.005, 12  # the share of a spot that is listed; and how many are
_NEIGHBOURS = 8  # of a table's point


def neighbours(mesh: Mesh, rows: Array) -> Array:
    """Of these points of a table: a row each, with itself. Without coordinates it has no other."""
    if np.isnan(mesh.points).any():
        return rows[:, None]
    count = min(_NEIGHBOURS + 1, len(mesh.points))
    return KDTree(mesh.points, balanced_tree=False).query(mesh.points[rows], list(range(1, count + 1)))[1]


def hot_spots(mesh: Mesh, share: Array, size: Array) -> Array:
    """For each element, its spot from 1, the weightiest first; or 0. Elements that touch are of one spot."""
    density = share / (size + TINY)
    order = np.argsort(-density)
    least = density[order[min(int(np.searchsorted(np.cumsum(share[order]), _HELD)), len(order) - 1)]]
    hot, count = (density >= least * (1 - 1e-3)) & (share > 0), len(share)
    if mesh.is_table:
        near = neighbours(mesh, rows := np.flatnonzero(hot))
        links = [(rows, np.where(hot[near], near, rows[:, None]))]
    else:
        same = shared_nodes(mesh)
        corners = ((block, hot[block.elements]) for block in mesh.blocks)
        links = [(b.elements[own], count + same[b.nodes[own, : b.shape.corners]]) for b, own in corners]
    first, second = (
        np.concatenate(each) for each in zip(*((np.repeat(a, b.shape[1]), b.ravel()) for a, b in links), strict=True)
    )
    graph = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(count + len(mesh.points),) * 2)
    group = connected_components(graph, directed=False)[1][:count]
    shares = np.bincount(group, share * hot)
    listed = np.argsort(-shares, kind="stable")[: min(np.count_nonzero(shares >= _LEAST), _MOST) or 1]
    number = np.zeros(len(shares), np.int16)
    number[listed] = np.arange(1, len(listed) + 1)
    return number[group] * hot
