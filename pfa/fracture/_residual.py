"""Residual strength: the gross stress that breaks a part with a crack of a given size."""

import numpy as np
from numpy.typing import ArrayLike

from pfa._compile import kernel
from pfa._types import Array
from pfa.fracture._geometries import Geometry
from pfa.fracture._intensity import intensity, section


@kernel
def _strengths(kind: int, table: Array, trials: Array, a: Array, c: Array, out: Array) -> None:
    for i in range(len(trials)):
        factor, width, other, toughness, yield_strength = trials[i]
        body = kind, factor, width, other, table
        for j in range(a.shape[1]):
            if a[i, j] > 0:
                by_yield = yield_strength * max(section(body, a[i, j], c[i, j])[0], 1e-9)
                out[i, j] = min(toughness / max(intensity(body, a[i, j], c[i, j])), by_yield)


def residual_strength(geometry: Geometry, a: Array, c: Array, toughness: ArrayLike, yield_strength: ArrayLike) -> Array:
    """By K at either tip, or by the net section. The sizes have a row a trial. With no crack it is infinite."""
    columns = (geometry.factor, geometry.width, geometry.other, toughness, yield_strength)
    trials = np.column_stack([np.broadcast_to(np.asarray(each, float), len(a)) for each in columns])
    _strengths(geometry.kind, geometry.table, trials, a, c, out := np.full(a.shape, np.inf))
    return out
