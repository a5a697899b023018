"""The cycles that grow a crack."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pfa._errors import InputError
from pfa._types import Array
from pfa.fracture._checks import numbers


def _condense(rows: Array, most: int) -> Array:
    """At most so many classes, each at its cycles' centre and with their growth under a cube law.

    The class with the most growth times spread is halved in turn. A cycle's growth is taken as a share of that of all
    cycles as large or larger, since near a threshold those alone act.
    """
    if len(rows) <= most:
        return rows
    high, low, count = rows.T
    span = high - low
    tensile = np.maximum(high - np.maximum(low, 0), 0.05 * span)
    places = np.array([np.log(span), np.log(tensile), 0.5 * high / np.maximum(np.abs(high), np.abs(low))])
    places = np.vstack([places, 0.5 * np.arcsinh(high / span)])
    growth = count * (tensile / tensile.max()) ** 3
    order = np.argsort(-tensile)
    heed = np.empty(len(rows))
    heed[order] = growth[order] / np.sqrt(np.cumsum(growth[order]))

    def entry(members: Array) -> tuple[float, int, Array, Array]:
        offsets = places[:, members] - (places[:, members] @ heed[members] / heed[members].sum())[:, None]
        spread = offsets**2 @ heed[members]
        upper = offsets[spread.argmax()] > 0
        return (-spread.sum() if 0 < upper.sum() < len(members) else 0.0), int(members[0]), members, upper

    heap = [entry(np.arange(len(rows)))]
    while len(heap) < most and heap[0][0] < 0:
        _, _, members, upper = heapq.heappop(heap)
        for half in (members[upper], members[~upper]):
            heapq.heappush(heap, entry(half))
    classes = []
    for _, _, members, _ in heap:
        share = growth[members] / growth[members].sum()
        centre, centre_tensile = np.exp(places[:2, members] @ share)
        cycles = count[members] @ (tensile[members] / centre_tensile) ** 3
        top = centre * (share @ (high[members] / span[members]))
        classes.append((top, top - centre, cycles))
    return np.array(classes)


class CrackCycles:
    """Counted cycles of stress. Build it once, and use it for every block of trials: it keeps its condensed forms.

    `peak` is the stress that breaks the part. It is the highest maximum unless given; give it for a block whose top
    rows all but never occur, as a PSD's do.
    """

    def __init__(
        self, maximum: ArrayLike, minimum: ArrayLike, count: ArrayLike = 1.0, peak: float | None = None
    ) -> None:
        columns = numbers("maximum", maximum), numbers("minimum", minimum), numbers("count", count, "zero or more")
        if len({column.size for column in columns if column.ndim}) > 1:
            sizes = ", ".join(str(column.size) for column in columns)
            raise InputError(f"maximum, minimum and count have {sizes} values", "Give one of each for every row")
        rows = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns)))
        if (swapped := rows[:, 0] < rows[:, 1]).any():
            high, low, _ = rows[swapped][0]
            raise InputError(
                f"row {swapped.argmax() + 1} has a maximum of {high:g}, under its minimum of {low:g}",
                "Check that the two are not swapped",
            )
        rows = rows[rows[:, 2] > 0]
        if not len(rows):
            raise InputError("the loading has no cycles", "Give a count above zero")
        self.peak = float(rows[:, 0].max() if peak is None else numbers("peak", peak))
        self.cycles = float(rows[:, 2].sum())
        rows = rows[rows[:, 0] > rows[:, 1]]  # a steady stress can break a part, but grows nothing
        pairs, which = np.unique(rows[:, :2], axis=0, return_inverse=True)
        self.rows = np.column_stack([pairs, np.bincount(which.ravel(), rows[:, 2], len(pairs))])

    @cached_property
    def fine(self) -> Array:
        """For a law that sums its cycles once a trial."""
        return _condense(self.rows, 2048)

    @cached_property
    def coarse(self) -> Array:
        """For a law that sums them at every size."""
        return _condense(self.rows, 192)


@dataclass(frozen=True)
class ScaledCycles:
    """A block, `repeats` times in a unit of life, with each stress multiplied by `scale`.

    Either may have a value a trial. A scale of zero or less is no load, as when a Normal stress range is drawn far
    down its tail. For constant amplitude, scale `Block(1 / (1 - R), R / (1 - R))` by the range.
    """

    block: CrackCycles
    scale: ArrayLike = 1.0
    repeats: ArrayLike = 1.0
