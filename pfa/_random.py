"""Random streams, each named by a seed and a key."""

import zlib

import numpy as np


def generator(seed: int, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def name_key(name: str) -> int:
    return zlib.crc32(name.encode())
