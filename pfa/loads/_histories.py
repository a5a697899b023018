"""Reference time histories: narrow-band processes and sinusoids (JPL 92-15, section 4.5)."""

import math
from itertools import accumulate, pairwise

import numpy as np

from pfa._types import Array


def envelope_memory(frequency: float, damping: float, step: float) -> float:
    """r: how much of the envelope survives one time step."""
    return math.exp(-2 * math.pi * damping * frequency * step)


def envelope(normals: Array, memory: float) -> Array:
    """The AR(1) cosine and sine amplitudes, as complex numbers; the first pair starts them, before t = 0.

    A third axis of `normals` gives several samples at once, a column each.
    """
    shocks = np.empty(normals[:, 0].shape, complex)
    shocks.real, shocks.imag = normals[:, 0], normals[:, 1]
    shocks[1:] *= math.sqrt(1 - memory**2)
    # scipy.signal would do this too, but takes longer to import than this takes to run.
    if shocks.ndim == 1:
        return np.array(list(accumulate(shocks.tolist(), lambda state, shock: memory * state + shock)))[1:]
    for state, shock in pairwise(shocks.view(float)):
        shock += memory * state
    return shocks[1:]


def narrow_band(normals: Array, frequency: float, damping: float, step: float, clip: float = math.inf) -> Array:
    """A process of unit variance, one point shorter than `normals`, which has a pair a row (equation 2-57)."""
    amplitude = envelope(normals, envelope_memory(frequency, damping, step)).T
    angle = 2 * math.pi * frequency * step * np.arange(amplitude.shape[-1])
    return np.clip(amplitude.real * np.cos(angle) + amplitude.imag * np.sin(angle), -clip, clip)


def narrow_band_samples(normals: Array, frequency: float, damping: float, step: float, clip: float) -> Array:
    """Independent samples, a row each. Together they have the process's own variance, which halves their joint luck."""
    samples = narrow_band(normals, frequency, damping, step)
    return np.clip(samples / math.sqrt(np.mean(samples**2)), -clip, clip)


def damage_error(history: Array, slope: float, parts: int = 8) -> float:
    """The relative standard error of a random history's damage, from how its parts differ."""
    size = np.abs(history - history.mean())
    if len(size) < parts or not size.any():
        return 0.0
    damage = [part.mean() for part in np.array_split((size / size.max()) ** slope, parts)]
    return float(np.std(damage, ddof=1) / np.mean(damage) / math.sqrt(parts))


def sinusoid(points: int, frequency: float, phase: float, step: float) -> Array:
    """Of unit amplitude; the phase is in degrees."""
    return np.cos(2 * math.pi * frequency * step * np.arange(points) + math.radians(phase))
