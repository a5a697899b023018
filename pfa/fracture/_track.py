"""A growth curve in 24 bytes: ln size at fixed shares of the crack's life, which crowd toward its steep end."""

import math

import numpy as np
from scipy import optimize

from pfa._types import Array
from pfa.fracture._intensity import lean

NODES = 12
STEPS = 512  # to a unit of ln size, which is stored as a 16-bit whole number
_NEAREST, _EVEN = 3e-3, 3.0
_START = math.log(1 + _NEAREST)
_SCALE = (NODES - 1) / (_START - math.log(_NEAREST) + _EVEN)


@lean
def place(share: float) -> float:
    """Among the nodes, from 0 to the last."""
    return _SCALE * (_START - math.log(1 - share + _NEAREST) + _EVEN * share)


SHARES = np.array([0, *(optimize.brentq(lambda x, i: place(x) - i, 0, 1, (i,)) for i in range(1, NODES - 1)), 1])


@lean
def stencil(share: float) -> tuple[int, float, float, float, float]:
    """The first of the four nodes around a share of the life, and their weights in the cubic through them."""
    at = place(min(share, 1.0))
    first = min(max(int(at) - 1, 0), NODES - 4)
    a = at - first
    b, c, d = a - 1, a - 2, a - 3
    return first, -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6


def packed(sizes: Array) -> Array:
    return np.rint(np.log(np.clip(sizes, 1e-27, 1e27)) * STEPS).astype(np.int16)


def sizes_at(packed_sizes: Array, shares: Array) -> Array:
    """For a plot: each row's sizes at its row of shares, straight between the nodes."""
    at = np.interp(shares, SHARES, np.arange(NODES))
    below = np.minimum(at.astype(int), NODES - 2)
    low, high = (np.take_along_axis(packed_sizes, below + i, axis=1).astype(float) for i in (0, 1))
    return np.exp((low + (at - below) * (high - low)) / STEPS)
