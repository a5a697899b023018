"""A trial's stresses as a weighted sum of a few basis histories, laid out for the high-cycle kernel."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pfa._types import Array

TILE = 576  # points, in whole packs; the basis rows of a tile fit in the first-level cache
MOST_ROWS = 6  # of each kind; a bound lets the compiler unroll the loops over them
_STEADY = 0.7  # the most that the stress may move, as a share of the static one, for single precision


def aligned(*shape: int, dtype: Any = float) -> Array:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def _realigned(array: Array) -> Array:
    copy = aligned(*array.shape, dtype=array.dtype)
    copy[:] = array
    return copy


@dataclass(frozen=True)
class Stress:
    """Each component's static value, then its weight on each of its basis rows. A value or an array each."""

    axial: Sequence[Any]
    hoop: Sequence[Any]
    shear: Sequence[Any]
    radial: Any


@dataclass(frozen=True)
class Singles:
    """Samples of a basis in single precision. A row is its centre plus its scale times what is stored."""

    tiles: Array = field(repr=False)  # (samples, tiles, rows, TILE)
    centre: Array
    scale: Array
    reach: Array  # the largest size that is stored, by sample and row


class Departures(NamedTuple):
    """Trials as departures from their static stress, in units of it, which single precision holds well."""

    steady: Array  # whether the trial is fit for it: its stress stays near the static one, and keeps its sign
    coefficients: Array
    static: Array  # signed von Mises
    rounded: Array  # the size of the terms whose rounding shows in each stress


@dataclass(frozen=True)
class Basis:
    """Histories of three kinds: those that give hoop and axial stress, axial stress only, and shear."""

    tiles: Array = field(repr=False)  # (tiles, rows, TILE); the last point is repeated to fill the last tile
    points: int
    kept: tuple[Array, ...]  # for each kind, which of its rows are not zero throughout
    singles: Singles | None = None

    @classmethod
    def of(cls, both: Array, axial: Array, shear: Array) -> "Basis":
        assert max(len(both), len(axial), len(shear)) <= MOST_ROWS
        kept = tuple(np.asarray(rows.any(axis=1)) for rows in (both, axial, shear))
        rows = np.vstack([both[kept[0]], axial[kept[1]], shear[kept[2]]])
        points = rows.shape[1]
        padded = np.pad(rows, ((0, 0), (0, -points % TILE)), "edge")
        return cls(_realigned(padded.reshape(len(rows), padded.shape[1] // TILE, TILE).swapaxes(0, 1)), points, kept)

    def with_singles(self, others: Iterable["Basis"] = (), samples: int = 1) -> "Basis":
        """With this and the other samples of the same loads ready for the faster kernel."""
        low, high = self.tiles.min(axis=(0, 2)), self.tiles.max(axis=(0, 2))
        centre, scale = (low + high) / 2, np.where(high > low, high - low, np.abs(high))
        tiles, reach = aligned(samples, *self.tiles.shape, dtype=np.float32), np.empty((samples, len(scale)))
        for i, sample in enumerate(itertools.chain([self], others)):
            np.multiply(sample.tiles - centre[:, None], 1 / scale[:, None], out=tiles[i], casting="same_kind")
            reach[i] = np.abs(tiles[i]).max(axis=0).max(axis=1)
        return replace(self, singles=Singles(tiles, centre, scale, reach))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle keeps no alignment, and may leave an array read-only, which numba would compile for anew."""
        singles = state["singles"] and replace(state["singles"], tiles=_realigned(state["singles"].tiles))
        vars(self).update(state, tiles=_realigned(state["tiles"]), singles=singles)

    @property
    def samples(self) -> int:
        return len(self.singles.tiles) if self.singles else 1

    def doubles(self, sample: int) -> Array:
        if not (sample and self.singles):
            return self.tiles
        tiles = aligned(*self.tiles.shape)
        np.multiply(self.singles.tiles[sample], self.singles.scale[:, None], out=tiles)
        return np.add(tiles, self.singles.centre[:, None], out=tiles)

    @property
    def rows(self) -> tuple[int, ...]:
        return tuple(int(kept.sum()) for kept in self.kept)

    def coefficients(self, stress: Stress, trials: int) -> Array:
        """A row a trial: the radial stress; the static axial, hoop and shear stress; then the weights.

        Normal stresses are measured from the radial one, which leaves von Mises as it is; shear is times sqrt(3).
        """
        both, axial, shear = ((np.flatnonzero(kept) + 1).tolist() for kept in self.kept)
        root3, radial = math.sqrt(3), stress.radial
        columns = [radial, stress.axial[0] - radial, stress.hoop[0] - radial, root3 * stress.shear[0]]
        columns += [part[i] for i in both for part in (stress.axial, stress.hoop)]
        columns += [stress.axial[len(self.kept[0]) + i] for i in axial] + [root3 * stress.shear[i] for i in shear]
        return np.column_stack([np.broadcast_to(np.asarray(column, float), trials) for column in columns])

    def departures(self, coefficients: Array, sample: Array) -> Departures:
        """Von Mises is the length of the vector (axial - hoop / 2, sqrt(3) hoop / 2, sqrt(3) shear).

        With m its static part and d its dynamic one, both over the static length, its square is 1 + d . (d + 2 m).
        """
        assert self.singles
        both, axial, shear = self.rows
        row = np.r_[np.repeat(np.arange(both), 2), both : both + axial + shear].astype(int)
        feeds = np.eye(3)[[0, 1] * both + [0] * axial + [2] * shear]  # which stress each weight belongs to
        weights = coefficients[:, 4:] * self.singles.scale[row]
        x, y, z = coefficients[:, 1:4].T + np.einsum(
            "tw,ws->st", coefficients[:, 4:], feeds * self.singles.centre[row, None]
        )
        a, h, s = np.einsum("tw,ws->st", np.abs(weights) * self.singles.reach[:, row][sample], feeds)
        static, total = np.sqrt(x * (x - y) + y * y + z * z), x + coefficients[:, 0]
        moved = np.sqrt(a * (a + h) + h * h + s * s)
        steady = (np.abs(total) > 1.001 * a) & (moved < _STEADY * static) & (moved > 1e-12 * static)
        linear = np.array([2 * x - y, math.sqrt(3) * y, 2 * z])
        weights[:, : 2 * both : 2] -= weights[:, 1 : 2 * both : 2] / 2
        weights[:, 1 : 2 * both : 2] *= math.sqrt(3) / 2
        scaled = np.column_stack([np.zeros(len(x)), *linear, weights]) / static[:, None]
        rounded = (np.sum(np.abs(linear) * [a + h / 2, h, s], axis=0) + moved**2) / (2 * (static - moved))
        return Departures(steady, scaled.astype(np.float32), np.copysign(static, total), rounded)
