"""A loading on a mesh: multiples of one solved case, or channels that each multiply their own.

At a point, one case's cycles are the loading's own times the signed von Mises stress there. Channels are superposed,
and counted anew at each point.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from pfa._types import TINY, Array
from pfa.fatigue import _reduction
from pfa.fatigue._correction import Correction
from pfa.fatigue._counted import Counted, CycleBlock
from pfa.fatigue._loading import count_tensors
from pfa.fatigue._rainflow import rainflow
from pfa.mesh._signed import signed_size, von_mises

_MOST_TERMS = 100_000_000  # cycles times points that are summed one by one
_SAME_STRESS = 5e-4  # beyond that, points whose stresses are so near share a sum
_FINE_BINS = (200, 12)  # and beyond that, cycles share bins: of amplitude, and of mean
_AT_ONCE = 2**18
_APART = 0.1  # of each channel's own effect, which is kept however the channels seem to cancel


@dataclass(frozen=True)
class Damaging:
    """How a cycle does damage."""

    correction: Correction
    at: Callable[[Array], Array]  # of one cycle of each fully reversed amplitude
    limit: float = 0.0  # the amplitude up to which there is none
    slope: float = 6.0  # a typical one


def binned(block: CycleBlock, slope: float, amplitudes: int, means: int = 1) -> CycleBlock:
    """In so many bins of amplitude, half of them by their damage; and so many of mean. Each does its cycles' damage."""
    live = (block.amplitude > 0) & (block.count > 0)
    amplitude, mean, count = block.amplitude[live], block.mean[live], block.count[live]
    if len(count) <= amplitudes * means:
        return CycleBlock(mean + amplitude, mean - amplitude, count)
    order, relative = np.argsort(-amplitude, kind="stable"), amplitude / amplitude.max()
    damage, place = count * relative**slope + TINY, np.empty(len(count))
    place[order] = (np.cumsum(damage[order]) - damage[order]) / damage.sum()
    level = np.floor(amplitudes * (place + 1 - relative) / 2)
    which = np.unique(
        level * means + np.floor(0.999 * means * (mean - mean.min()) / (np.ptp(mean) + TINY)), return_inverse=True
    )[1]
    total = np.bincount(which, damage)
    middle, centre = (np.bincount(which, damage * each) / total for each in (relative, mean))
    return CycleBlock(
        centre + middle * amplitude.max(), centre - middle * amplitude.max(), total / np.maximum(middle**slope, TINY)
    )


def _typical(block: CycleBlock, slope: float) -> tuple[float, float, float]:
    """The amplitude, the mean and the count of one cycle that stands for all."""
    one = binned(block, slope, 1)
    return (one.amplitude[0], one.mean[0], one.count[0]) if len(one.count) else (0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class OneCase:
    """`counted` is in multiples of the solved load."""

    counted: Counted
    fields: Sequence[Array]  # one
    slope: float

    def only(self, carriers: Array) -> "OneCase":
        return replace(self, fields=[self.fields[0][carriers]])

    @cached_property
    def typical(self) -> tuple[float, float, float]:
        return _typical(self.counted.blocks[0], self.slope)

    def factor(self, tensors: Sequence[Array]) -> Array:
        """Near pure shear, the mean is taken as tensile."""
        return signed_size(tensors[0], -1.0 if self.typical[1] < 0 else 1.0)

    def traits(self, tensors: Sequence[Array]) -> list[Array]:
        """At each point: a typical cycle's amplitude and mean; and then any more in which points may differ."""
        factor = self.factor(tensors)
        return [self.typical[0] * np.abs(factor), self.typical[1] * factor]

    @property
    def cycles(self) -> float:
        """How many such there are."""
        return self.typical[2]

    def extremes(self) -> tuple[Array, Array]:
        """The lowest and the highest stress at each carrier."""
        ends = np.outer([self.counted.lowest, self.counted.highest], self.factor(self.fields))
        return ends.min(axis=0), ends.max(axis=0)

    def farthest(self, amplitude_scale: float, mean_scale: float) -> Array:
        """The multiples at which the stress may be highest: a row a time, and a column a case."""
        low, high = self.counted.lowest, self.counted.highest
        return mean_scale * (high + low) / 2 + amplitude_scale * (high - low) / 2 * np.array([[-1], [1]])

    def at(self, tensors: Sequence[Array], quick: bool = False) -> tuple[Counted, float]:
        """At one point: cycles, and what they are multiplied by."""
        return self.counted, float(self.factor(tensors))

    def damages(self, how: Damaging, steady: Array, amplitude_scale: float = 1.0, mean_scale: float = 1.0) -> Array:
        """Three rows: each carrier's damage in one pass, its peak stress, and its highest corrected amplitude."""
        factor, block = self.factor(self.fields), self.counted.blocks[0]
        stresses, which = np.array([factor, steady * (how.correction.rule != "none")]), np.arange(len(factor))
        if len(factor) * len(block.count) > _MOST_TERMS:
            step = _SAME_STRESS * np.abs(stresses[1]).max() + TINY
            rounded = np.sign(factor) * np.exp(np.rint(np.log(np.abs(factor) + TINY) / _SAME_STRESS) * _SAME_STRESS)
            distinct, which = np.unique(rounded + 1j * step * np.rint(stresses[1] / step), return_inverse=True)
            stresses = np.array([distinct.real, distinct.imag])
        if stresses.shape[1] * len(block.count) > _MOST_TERMS:
            block = binned(block, how.slope, *_FINE_BINS)
        found, step = np.zeros((2, stresses.shape[1])), max(_AT_ONCE // max(len(block.count), 1), 1)
        for some in (slice(first, first + step) for first in range(0, stresses.shape[1], step)):
            amplitude = np.outer(amplitude_scale * block.amplitude, np.abs(stresses[0, some]))
            mean = np.outer(mean_scale * block.mean, stresses[0, some]) + stresses[1, some]
            level = amplitude * how.correction.factor(amplitude, mean)
            found[:, some] = block.count @ (how.at(level) * (level > how.limit)), level.max(axis=0, initial=0)
        middle, half = (
            (self.counted.highest + self.counted.lowest) / 2,
            (self.counted.highest - self.counted.lowest) / 2,
        )
        peak = np.abs(mean_scale * middle * factor + steady) + amplitude_scale * half * np.abs(factor)
        return np.array([found[0, which], peak, found[1, which]])


@dataclass(frozen=True, eq=False)
class Channels:
    loads: Array  # a row a channel, in multiples of its solved load
    fields: Sequence[Array]
    slope: float
    reduction: str
    unit: str

    def only(self, carriers: Array) -> "Channels":
        return replace(self, fields=[each[carriers] for each in self.fields])

    @cached_property
    def _each(self) -> list[tuple[float, float, float]]:
        return [_typical(CycleBlock.of(load, rainflow(load, repeating=True)), self.slope) for load in self.loads]

    @cached_property
    def cycles(self) -> float:
        """As many as the channel with fewest has, so that a lone spike keeps its size."""
        return min((count for _, _, count in self._each if count), default=0.0)

    @cached_property
    def _amplitudes(self) -> Array:
        return np.array([size * (count / (self.cycles or 1)) ** (1 / self.slope) for size, _, count in self._each])

    def traits(self, tensors: Sequence[Array]) -> list[Array]:
        """As of OneCase. The channels' amplitudes add as their correlations say, which is near enough to guide."""
        centred = self.loads - self.loads.mean(axis=1, keepdims=True)
        scaled = centred * (self._amplitudes / (np.linalg.norm(centred, axis=1) + TINY))[:, None]
        spread, axes = np.linalg.eigh(scaled @ scaled.T + _APART * np.diag(self._amplitudes**2))
        squares = [von_mises(_mixed(axis, tensors)) ** 2 for axis in (axes * np.sqrt(spread.clip(0))).T]
        amplitude, mean = np.sqrt(np.sum(squares, axis=0)), signed_size(_mixed([own[1] for own in self._each], tensors))
        return [
            amplitude,
            mean,
            *(size * von_mises(each) for size, each in zip(self._amplitudes, tensors, strict=True)),
        ]

    def farthest(self, amplitude_scale: float = 1.0, mean_scale: float = 1.0) -> Array:
        """As of OneCase, nearly: when one channel, or the sum or the difference of two, is highest or lowest."""
        scaled = self.loads / (np.abs(self.loads).max(axis=1, keepdims=True) + TINY)
        pairs = combinations_with_replacement(scaled[:6], 2)
        mixes = [*scaled, *(a + side * b for a, b in pairs for side in (1, -1))]
        times = sorted({int(pick(each)) for each in mixes for pick in (np.argmin, np.argmax)})
        return amplitude_scale * self.loads[:, times].T

    def extremes(self) -> tuple[Array, Array]:
        low, high = np.full(len(self.fields[0]), np.inf), np.full(len(self.fields[0]), -np.inf)
        for multiples in self.farthest():
            stress = signed_size(_mixed(multiples, self.fields))
            low, high = np.minimum(low, stress), np.maximum(high, stress)
        return low, high

    def at(self, tensors: Sequence[Array], quick: bool = False) -> tuple[Counted, float]:
        """A `quick` count has no caveats, and only rough extremes."""
        stress = self.loads.T @ np.array(tensors)
        if not quick:
            found = count_tensors(stress, self.reduction, self.unit)
        elif self.reduction == "signed-von-mises":
            history = _reduction.signed_von_mises(stress, *_reduction.principal_extremes(stress))
            found = Counted("channels", "", "", (CycleBlock.of(history, rainflow(history, repeating=True)),), 0, 0)
        else:
            found = Counted("channels", "", "", _reduction.von_mises_amplitudes(stress), 0, 0)
        worst = max(
            found.blocks,
            key=lambda block: block.count @ (block.amplitude / (np.abs(stress).max() + TINY)) ** self.slope,
        )
        return replace(found, blocks=(worst,)), 1.0

    def damages(self, how: Damaging, steady: Array, amplitude_scale: float = 1.0, mean_scale: float = 1.0) -> Array:
        """As of OneCase, by signed von Mises's stress. Its cycles' means are scaled as their amplitudes are."""
        from pfa.fatigue._mesh_kernel import channel_damages

        tensors, workers = np.stack(self.fields, axis=1), os.cpu_count() or 1
        return channel_damages(
            amplitude_scale * self.loads, tensors, steady, how.correction, how.at, how.limit, workers
        )


def _mixed(weights: Any, tensors: Sequence[Array]) -> Array:
    return reduce(np.add, (weight * each for weight, each in zip(weights, tensors, strict=True)))


MeshLoading = OneCase | Channels


def peaks_with(loading: MeshLoading, steady: Array, scales: tuple[float, float] = (1.0, 1.0)) -> Array:
    """Each carrier's highest von Mises stress, with steady tensors added before it is taken."""
    return reduce(np.maximum, (von_mises(_mixed(each, loading.fields) + steady) for each in loading.farthest(*scales)))


def multiplied(counted: Counted, factor: float) -> Counted:
    """Every stress of it."""

    def block(own: CycleBlock) -> CycleBlock:
        ends = factor * np.array([own.maximum, own.minimum])
        history = None if own.history is None else factor * own.history
        return replace(own, maximum=ends.max(axis=0), minimum=ends.min(axis=0), history=history)

    low, high = sorted((factor * counted.lowest, factor * counted.highest))
    psd = counted.psd and replace(counted.psd, density=counted.psd.density * factor**2)
    return replace(counted, blocks=tuple(map(block, counted.blocks)), lowest=low, highest=high, psd=psd)
