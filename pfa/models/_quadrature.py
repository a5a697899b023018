"""A few of many columns whose weighted sum is that of them all, row by row.

Columns are added one at a time, each the most like what is still missing, and weighted by non-negative least squares
(Farhat, Avery, Chapman and Cortial, International Journal for Numerical Methods in Engineering 98, 2014).
"""

import numpy as np

from pfa._types import TINY, Array


def few_columns(columns: Array, target: Array, close: float, most: int) -> tuple[Array, Array]:
    """Which, and their weights; until the root mean square error is `close`, or there are so many."""
    from scipy.optimize import nnls

    size = np.linalg.norm(columns, axis=0) + TINY
    unit, chosen, weights, missing = columns / size, np.zeros(0, int), np.zeros(0), target
    for _ in range(3 * most):
        likeness = np.einsum("r,rc->c", missing, unit)
        if np.sqrt(np.mean(missing**2)) <= close or len(chosen) == most or likeness.max() <= close**2:
            break
        chosen = np.union1d(chosen, [likeness.argmax()])
        weights = nnls(unit[:, chosen], target, maxiter=100 * len(chosen))[0]
        chosen, weights = chosen[weights > 0], weights[weights > 0]
        missing = target - np.einsum("rc,c->r", unit[:, chosen], weights)
    return chosen, weights / size[chosen]
