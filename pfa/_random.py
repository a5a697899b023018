"""Random streams, each named by a seed and a key."""

import zlib

import numpy as np

from pfa._types import Array


def generator(seed: int, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def name_key(name: str) -> int:
    return zlib.crc32(name.encode())


def rehashed(units: Array, key: int) -> Array:
    """Unit numbers that are independent of these, and yet follow from them: SplitMix64's mixing of their bits."""
    bits = np.ascontiguousarray(units).view(np.uint64) + np.uint64(key + 0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return ((bits >> np.uint64(12)) + 0.5) / 2**52
