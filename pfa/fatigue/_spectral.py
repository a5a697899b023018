"""The rainflow amplitudes of a stationary Gaussian stress, estimated from its PSD.

Each method is a mixture of Rayleigh and exponential laws, so the closed-form damage and the block of cycles come
from one description. Amplitudes are half ranges, about the process's mean.
"""

import math
from dataclasses import dataclass

import numpy as np

from pfa._errors import InputError, suggest
from pfa._types import Array
from pfa.loads._psd import Psd

METHODS = ("dirlik", "tovo-benasciutti", "narrow-band")
_ROOT_2 = math.sqrt(2)
_RAREST = 1e-30  # the share of cycles above the block's last amplitude


@dataclass(frozen=True)
class Amplitudes:
    """In a second, the sum of rate x exp(-(s / scale)^shape) cycles exceed the amplitude s."""

    rate: Array
    scale: Array
    shape: Array

    def block(self, step: float = 0.01) -> tuple[Array, Array]:
        """Rising amplitudes, `step` apart in their logarithm, and the cycles a second at each.

        It gives a power law's damage to 0.01% for slopes from 2 to 25. The last rows, at 12 times the RMS or more, all
        but never occur: take a peak stress from the counts over the life, not from the last amplitude.
        """
        top = np.max(self.scale * (-math.log(_RAREST)) ** (1 / self.shape))
        amplitude = np.exp(np.arange(math.log(0.005 * self.scale.max()), math.log(top), step))
        x = (amplitude[:, None] / self.scale) ** self.shape
        count = step * (self.shape * x * np.exp(-x)) @ self.rate  # the trapezoid rule in ln s converges geometrically
        count[0] += max(self.rate.sum() - count.sum(), 0.0)  # all the smaller cycles
        return amplitude, count


def _dirlik(alpha1: float, alpha2: float) -> list[tuple[float, float, float]]:
    mean_frequency = alpha1 * alpha2
    d1 = max(2 * (mean_frequency - alpha2**2) / (1 + alpha2**2), 0.0)
    rest = 1 - alpha2 - d1 + d1**2
    r = (alpha2 - mean_frequency - d1**2) / rest
    d2 = rest / (1 - r)
    # His Q, 1.25 (alpha2 - D3 - D2 R) / D1, reduces to 1.25 D1.
    return [(d1, 1.25 * d1, 1), (d2, _ROOT_2 * abs(r), 2), (1 - d1 - d2, _ROOT_2, 2)]


def _tovo_benasciutti(alpha1: float, alpha2: float) -> list[tuple[float, float, float]]:
    """Between the narrow band and range counting, by the weight of 2005."""
    gap = alpha1 - alpha2
    weight = gap * (1.112 * (1 - alpha1) * (1 - alpha2) * math.exp(2.11 * alpha2) + gap) / (1 - alpha2) ** 2
    weight = min(max(weight, 0.0), 1.0)
    return [(weight * alpha2, _ROOT_2, 2), (1 - weight, _ROOT_2 * alpha2, 2)]


def amplitudes(psd: Psd, method: str = "dirlik") -> Amplitudes:
    if method not in METHODS:
        raise InputError(f"'{method}' is not a spectral method", suggest(method, METHODS))
    alpha1, alpha2 = psd.bandwidth(1), psd.bandwidth(2)
    # Each part is a share of the peaks, a scale over the RMS, and a shape.
    if method == "narrow-band" or alpha2 > 1 - 1e-6:  # the others tend to it, as 0 / 0
        parts = [(alpha2, _ROOT_2, 2.0)]
    else:
        parts = (_dirlik if method == "dirlik" else _tovo_benasciutti)(alpha1, alpha2)
    share, scale, shape = np.array([part for part in parts if part[0] and part[1]]).T
    return Amplitudes(share * psd.peak_rate, scale * psd.rms, shape)
