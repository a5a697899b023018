"""Sobol's evenly spread points, randomized so that their errors can be measured."""

from functools import lru_cache

import numpy as np

from pfa._types import Array

_BITS = 30


def sobol(dimensions: int, count: int, random: np.random.Generator | None = None) -> Array:
    """The first points of Sobol's sequence, a column each; scrambled if there is a generator."""
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, scramble=random is not None, bits=_BITS, seed=random)
    return engine.random_base2((count - 1).bit_length())[:count].T


@lru_cache(maxsize=8)
def _digits(dimensions: int, count: int) -> Array:
    return (sobol(dimensions, count) * 2**_BITS).astype(np.int64)


def shifted_sobol(dimensions: int, count: int, copies: int, random: np.random.Generator) -> Array:
    """So many copies of the first points, side by side, each under its own random digital shift."""
    shifts = random.integers(2**_BITS, size=(dimensions, copies, 1))
    digits = _digits(dimensions, count)[:, None] ^ shifts
    return (digits.reshape(dimensions, copies * count) + 0.5) / 2**_BITS
