"""The cracks that the direct assessment keeps, and the chance of any outcomes of inspecting them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal, Protocol

import numpy as np
from scipy import special

from pfa._types import TINY, Array
from pfa.fracture._programme import InspectionMethod

_GRID, _DEPTH = 2048, 16.0  # the points of a table, and its widest range of ln size
_ENOUGH = 2**17  # trials, where only shares of the whole fleet are wanted


@dataclass(frozen=True)
class Seen:
    """What an inspection gave. With no method, it is only a time."""

    time: float
    method: InspectionMethod | None = None
    kind: Literal["nothing", "found", "measured", "at least"] = "nothing"
    size: float = 0.0

    def likelihood(self, sizes: Array) -> Array:
        assert self.method
        found = self.method.detection(sizes)
        if self.kind in ("nothing", "found"):
            return found if self.kind == "found" else 1 - found
        score = np.log(sizes / self.size) / self.method.sizing_error
        return found * (np.exp(-score * score / 2) if self.kind == "measured" else special.ndtr(score))


@dataclass(frozen=True)
class TimeCells:
    """Stretches of time, in order, that no inspection divides."""

    low: Array
    high: Array
    middle: Array  # the time that stands for each
    before: Array  # how many outcomes precede each


class CrackSample(Protocol):
    """Cracks with their growth, for each draw of the unknowns."""

    ARRAYS: ClassVar[tuple[str, ...]]  # its fields that are stored
    cells_a_stretch: ClassVar[int]  # in which the failures between two inspections are summed

    @property
    def halved(self) -> "CrackSample": ...

    @property
    def coarser(self) -> "CrackSample": ...

    def given_failure(self, seen: Sequence[Seen], cells: TimeCells, mass: Array) -> Array:
        """`mass`, which fails in each cell, times the likelihood of the outcomes before it."""

    def given_survival(self, seen: Sequence[Seen], quick: bool = False) -> Array:
        """A column an outcome: the likelihood of those so far, for a part that is whole then."""


def size_range(sizes: Array, failing: Array) -> tuple[float, float]:
    """Of these tracks, in their stored units."""
    from pfa.fracture._track import STEPS

    top = float(np.max(sizes[..., -1], where=failing, initial=sizes[..., 0].max(initial=0))) + 1
    return max(float(sizes[..., 0].min(initial=top - 1)), top - _DEPTH * STEPS) - 1, top


def tabulated(seen: Sequence[Seen], stored: tuple[float, float]) -> tuple[Array, Array, Array, tuple[float, float]]:
    """The outcomes as the kernels take them, for this range of stored sizes."""
    from pfa.fracture._track import STEPS

    low, high = stored
    sizes, kinds = np.exp(np.linspace(low, high, _GRID) / STEPS), {}
    for each in seen:
        kinds[id(each.method), each.kind, each.size] = each
    order = {key: i if each.method else -1 for i, (key, each) in enumerate(kinds.items())}
    tables = np.array([each.likelihood(sizes) if each.method else sizes for each in kinds.values()])
    rows = np.array([order[id(each.method), each.kind, each.size] for each in seen], np.int64)
    times = np.array([each.time for each in seen], float)
    return times, rows, tables.reshape(-1, _GRID), (low, (_GRID - 1) / (high - low))


@dataclass(frozen=True)
class Tracks:
    """A row a draw of the unknowns, with its flawed trials in order of life."""

    life: Array
    span: Array  # the time over which `sizes` run
    weight: Array  # about 1 on average
    sizes: Array  # in the form of fracture/_track.py
    early: Array  # whether it is of the first half of the trials
    flawed: Array  # a value a draw: the share of parts that these stand for
    built: Array  # a value a draw: whether any part passes the proof test

    ARRAYS: ClassVar[tuple[str, ...]] = ("life", "span", "weight", "sizes", "early", "flawed", "built")
    cells_a_stretch: ClassVar = 13

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self.ARRAYS}

    @property
    def coarser(self) -> "Tracks":
        return self

    @cached_property
    def halved(self) -> "Tracks":
        own = {name: each for name, each in self.arrays.items() if each.ndim > 1}
        return replace(self, **{name: x[self.early].reshape(len(x), -1, *x.shape[2:]) for name, x in own.items()})

    def final_size(self, among: Array, weights: Array) -> float:
        """The median, of these trials, with the draws so weighted."""
        from pfa.fracture._track import STEPS

        weight = (self.weight * weights[:, None])[among] + TINY
        return math.exp(np.quantile(self.sizes[..., -1][among], 0.5, weights=weight, method="inverted_cdf") / STEPS)

    @cached_property
    def _range(self) -> tuple[float, float]:
        return size_range(self.sizes, self.life < np.inf)

    @property
    def _neighbours(self) -> int:
        return max(2, round(0.9 * math.sqrt(self.life.shape[1])))

    def given_failure(self, seen: Sequence[Seen], cells: TimeCells, mass: Array) -> Array:
        from pfa.inspection._trial_sums import given_failure

        out, work = np.array(mass, float, order="C"), np.empty(self._neighbours)
        outcomes = tabulated(seen, self._range)
        given_failure(self.life, self.weight, self.sizes, outcomes, cells.middle, cells.before, work, out)
        return out

    def given_survival(self, seen: Sequence[Seen], quick: bool = False) -> Array:
        """A column an outcome: the likelihood of those so far, for a part that is whole then."""
        from pfa.inspection._trial_sums import given_survival

        stride = max(1, min(self.life.size // _ENOUGH, self.life.shape[1] // 64)) if quick else 1
        blur = self._neighbours // 4 if any(each.kind == "measured" for each in seen) else 0
        sums = np.zeros((2, len(self.life), len(seen) + 1))
        outcomes = tabulated([Seen(0.0), *seen], self._range)
        given_survival(self.life, self.span, self.weight, self.sizes, outcomes, stride, blur, sums)
        whole, likely = sums[:, :, 1:] / (sums[0, :, :1] + TINY) * self.flawed[:, None]
        sound, clean = 1 - self.flawed[:, None], np.cumprod([each.kind == "nothing" for each in seen])
        return np.where(whole + sound > 0, (likely + sound * clean) / (whole + sound + TINY), clean)
