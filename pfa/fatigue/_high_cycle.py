"""The high-cycle kernel: stress history, rainflow count and Miner's sum, for a block of trials.

A trial's stresses are a weighted sum of a few basis histories, so its cost does not depend on the
number of loads. Four stages follow, each a tight loop on vector registers:

1. `squared_stress`: the signed square of von Mises, a cache-sized tile at a time for several trials;
2. `turning_points`: found 64 at a time as the bits of a word, and only they get a square root;
3. `count_ranges`: each pass removes every inner cycle at once, and the usual stack takes the rest;
4. `log2_damage`: Miner's sum, with a logarithm and a power in plain arithmetic.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pfa._compile import kernel
from pfa._types import Array
from pfa.fatigue import _mean_stress
from pfa.fatigue._rainflow import count_into
from pfa.fatigue._simd import PACK, WORD, exp2, first_bits, gather, less_bits, load, log2, splat, store, with_sign

TILE = 320  # points; the basis rows of a tile fit in the first-level cache
WIDTH = TILE + PACK  # a tile also holds the next point, to see whether its own last one turns
GROUP = 16  # trials that share a pass over the basis
SLACK = 3 * WORD  # what the word-wide loops may touch beyond a buffer's contents
MOST_ROWS = 6  # of each kind; a bound lets the compiler unroll the loops over them
_ONE, _LAST = np.uint64(1), np.uint64(WORD - 1)

_stage = kernel(forceinline=True, _nrt=False)  # no reference counting of array views
_goodman = kernel(_mean_stress.goodman)
_relaxed_mean = kernel(_mean_stress.relaxed_mean)
_neuber_mean = kernel(_mean_stress.neuber_mean)


def aligned(*shape: int) -> Array:
    """Zeros that start on a cache line."""
    raw = np.zeros(math.prod(shape) + 8)
    return raw[-raw.ctypes.data // 8 % 8 :][: math.prod(shape)].reshape(shape)


@dataclass(frozen=True)
class Stress:
    """Each component's static value, then its weight on each of its basis rows. A value or an array each."""

    axial: Sequence[Any]
    hoop: Sequence[Any]
    shear: Sequence[Any]
    radial: Any


@dataclass(frozen=True)
class Basis:
    """Histories of three kinds: those that give hoop and axial stress, axial stress only, and shear."""

    tiles: Array = field(repr=False)  # for each sample of the histories, a row a tile
    points: int
    kept: tuple[Array, ...]  # for each kind, which of its rows are not zero throughout

    @classmethod
    def of(cls, both: Array, axial: Array, shear: Array) -> "Basis":
        assert max(len(both), len(axial), len(shear)) <= MOST_ROWS
        kept = tuple(np.asarray(rows.any(axis=1)) for rows in (both, axial, shear))
        rows = np.vstack([both[kept[0]], axial[kept[1]], shear[kept[2]]])
        points = rows.shape[1]
        count = -(-points // TILE)
        padded = np.pad(rows, ((0, 0), (0, count * TILE + PACK - points)))
        tiles = aligned(count, len(rows), WIDTH)
        tiles[:] = np.lib.stride_tricks.sliding_window_view(padded, WIDTH, axis=1)[:, ::TILE].swapaxes(0, 1)
        return cls(tiles.reshape(1, count, len(rows) * WIDTH), points, kept)

    @classmethod
    def pooled(cls, samples: Sequence["Basis"]) -> "Basis":
        tiles = aligned(len(samples), *samples[0].tiles.shape[1:])
        return replace(samples[0], tiles=np.concatenate([sample.tiles for sample in samples], out=tiles))

    @property
    def rows(self) -> tuple[int, ...]:
        return tuple(int(kept.sum()) for kept in self.kept)

    def coefficients(self, stress: Stress, trials: int) -> Array:
        """A row a trial, in the order in which `squared_stress` uses them."""
        both, axial, shear = ((np.flatnonzero(kept) + 1).tolist() for kept in self.kept)
        root3, radial = math.sqrt(3), stress.radial
        columns = [radial, stress.axial[0] - radial, stress.hoop[0] - radial, root3 * stress.shear[0]]
        columns += [part[i] for i in both for part in (stress.axial, stress.hoop)]
        columns += [stress.axial[len(self.kept[0]) + i] for i in axial] + [root3 * stress.shear[i] for i in shear]
        return np.column_stack([np.broadcast_to(np.asarray(column, float), trials) for column in columns])


class Rule(NamedTuple):
    """From cycles to damage. With an empty Neuber curve the material is elastic and perfectly plastic."""

    noise_filter: float
    yield_strength: float
    ultimate_strength: float
    neuber: Array  # rows of stress x strain, and strain


class Damage(NamedTuple):
    log_damage: Array
    least: Array
    greatest: Array
    mean: Array  # of the largest cycle, after yielding
    cycles: Array


@_stage
def squared_stress(tile: Array, rows: tuple[int, int, int], c: Array, out: Array) -> None:
    """Von Mises squared, with the axial stress's sign (equation 2-84).

    Normal stresses are measured from the radial one, which leaves von Mises as it is.
    """
    both, normal = rows[0], rows[0] + rows[1]
    for i in range(0, WIDTH, PACK):
        axial, hoop, shear = splat(c[1]), splat(c[2]), splat(c[3])
        for row in range(MOST_ROWS):
            if row < both:
                basis = load(tile, row * WIDTH + i)
                axial = axial + splat(c[4 + 2 * row]) * basis
                hoop = hoop + splat(c[5 + 2 * row]) * basis
        for row in range(MOST_ROWS):
            if row < rows[1]:
                axial = axial + splat(c[4 + 2 * both + row]) * load(tile, (both + row) * WIDTH + i)
        for row in range(MOST_ROWS):
            if row < rows[2]:
                shear = shear + splat(c[4 + both + normal + row]) * load(tile, (normal + row) * WIDTH + i)
        square = axial * (axial - hoop) + (hoop * hoop + shear * shear)
        store(out, i, with_sign(square, axial + splat(c[0])))


@_stage
def turning_points(values: Array, count: int, rising: Any, out: Array, filled: int) -> tuple[int, Any]:
    """Append the points at which `values` stops or starts rising; `rising` carries between tiles.

    A plateau on a rise leaves two equal points: a cycle of no range, which does no damage.
    """
    for start in range(0, count, WORD):
        rises = less_bits(values, start, start + 1)
        turns = (rises ^ (rises << _ONE | rising)) & first_bits(count - start)
        filled = gather(turns, values, start, out, filled)
        rising = rises >> _LAST
    return filled, rising


@_stage
def signed_roots(points: Array, count: int) -> None:
    for i in range(count):
        points[i] = math.copysign(math.sqrt(abs(points[i])), points[i])


@kernel(_nrt=False)
def count_ranges(points: Array, count: int, work: Array, indices: Array) -> tuple[int, float, float]:
    """Put a repeating history's ranges in work[0]; return their number and its least and greatest value.

    A step between turning points that is shorter than its two neighbours is a cycle, whatever else
    the history holds, so one pass can take them all. `points` is used up.
    """
    ranges, steps = work[0], work[1]
    found = 0
    while count > WORD // 2:
        for i in range(count - 1):
            steps[i + 1] = abs(points[i + 1] - points[i])
        steps[0] = steps[count] = -1.0  # the first and the last step have only one neighbour
        kept, carry = 0, np.uint64(0)
        for start in range(0, count, WORD):
            shorter = less_bits(steps, start + 1, start)
            next_shorter = shorter >> _ONE | np.uint64(steps[start + WORD + 1] < steps[start + WORD]) << _LAST
            inner = shorter & ~next_shorter & first_bits(count - 1 - start)
            found = gather(inner, steps, start + 1, ranges, found)
            left = ~(inner | inner << _ONE | carry) & first_bits(count - start)
            kept = gather(left, points, start, points, kept)
            carry = inner >> _LAST
        before, count = count, kept
        if kept > before - before // 8:
            break  # a long swell gives up few cycles a pass; the stack keeps the time linear
    least = greatest = points[0]
    for i in range(count):
        least, greatest = min(least, points[i]), max(greatest, points[i])
    for i in range(count_into(points[:count], True, indices[0], indices[1], indices[2], steps)):
        ranges[found] = abs(points[indices[1, i]] - points[indices[2, i]])
        found += 1
    return found, least, greatest


@kernel(fastmath={"reassoc", "nsz"}, _nrt=False)
def _total(values: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += values[i]
    return total


@kernel(fastmath={"contract"}, _nrt=False)
def log2_damage(work: Array, count: int, largest: float, floor: float, slope: Array, strength: Array) -> float:
    """Miner's sum over the ranges in work[0] that exceed `floor`, with 1 / N = (range / 2^strength)^m.

    The region that gives the least damage is the one that holds the stress. Terms are taken
    relative to the largest cycle's, so that no life overflows.
    """
    ranges, logs, terms = work[0], work[1], work[2]
    peak = np.inf
    for region in range(len(slope)):
        peak = min(peak, slope[region] * (log2(largest) - strength[region]))
    for i in range(count):
        logs[i] = log2(ranges[i])
    for region in range(len(slope)):
        m, offset = slope[region], slope[region] * strength[region] + peak
        for i in range(count):
            term = m * logs[i] - offset
            terms[i] = term if region == 0 or term < terms[i] else terms[i]
    for i in range(count):
        terms[i] = exp2(terms[i] if ranges[i] > floor else -np.inf)
    return peak + math.log2(_total(terms, count))


@kernel(_nrt=False)
def _find_turns(
    tiles: Array, points: int, rows: Any, coefficients: Array, buffer: Array, turns: Array, state: Array
) -> None:
    """Stages 1 and 2 for a group of trials. The first and the last point count as turning points."""
    counts, rising = state[0], state[1].view(np.uint64)
    for t in range(len(tiles)):
        inside = min(TILE, points - 1 - t * TILE)
        for j in range(len(coefficients)):
            squared_stress(tiles[t], rows, coefficients[j], buffer)
            if t == 0:
                counts[j], rising[j] = 0, not buffer[0] < buffer[1]
            counts[j], rising[j] = turning_points(buffer, inside, rising[j], turns[j], counts[j])
            if t == len(tiles) - 1:
                turns[j, counts[j]] = buffer[inside]
                counts[j] += 1


@kernel(_nrt=False)
def _damage(
    tiles: Array,
    points: int,
    rows: Any,
    coefficients: Array,
    curves: Array,
    rule: Any,
    compliance: Array,
    sample: Array,
    space: Any,
) -> None:
    buffer, turns, state, work, indices, out = space
    floor, yield_strength, ultimate, neuber = rule
    first = last = 0
    for trial in range(len(coefficients)):
        if trial == last:
            first = trial
            while last < min(first + len(turns), len(sample)) and sample[last] == sample[first]:
                last += 1
            _find_turns(tiles[sample[first]], points, rows, coefficients[first:last], buffer, turns, state)
        j = trial - first
        signed_roots(turns[j], state[0, j])
        count, least, greatest = count_ranges(turns[j], state[0, j], work, indices)
        amplitude, mean = (greatest - least) / 2, (greatest + least) / 2
        if neuber.size:
            mean = _neuber_mean(amplitude, mean, compliance[trial], neuber[0], neuber[1])
        else:
            mean = _relaxed_mean(amplitude, mean, yield_strength)
        if mean >= ultimate:
            log_damage = 0.0
        elif 2 * amplitude > floor:
            slope, strength = curves[trial, 0], curves[trial, 1]
            for region in range(len(slope)):  # as a range, at this trial's mean stress
                strength[region] = strength[region] / math.log(2) - math.log2(_goodman(mean, ultimate) / 2)
            log_damage = math.log(2) * log2_damage(work, count, 2 * amplitude, floor, slope, strength)
        else:
            log_damage = -np.inf
        for i, value in enumerate((log_damage, least, greatest, mean, float(count))):
            out[i, trial] = value


def workspace(points: int, trials: int) -> tuple[Array, ...]:
    size = -(-(points + SLACK) // 8) * 8
    group = max(1, min(GROUP, trials, 2**24 // size))
    state, indices = np.zeros((2, group), np.int64), np.empty((3, size), np.int64)
    out = np.empty((len(Damage._fields), trials))
    return aligned(WIDTH + WORD), aligned(group, size), state, aligned(3, size), indices, out


def damage(
    basis: Basis, stress: Stress, slope: Array, log_strength: Array, rule: Rule, compliance: Any, sample: Any = 0
) -> Damage:
    """Of one pass of the history. `slope` and `log_strength` have a row a region and a column a trial.

    `sample` says which of the basis's samples each trial meets.
    """
    trials = slope.shape[1]
    coefficients = basis.coefficients(stress, trials)
    curves = np.ascontiguousarray(np.stack([slope.T, log_strength.T], axis=1))
    space = workspace(basis.points, trials)
    # One set of argument types, so one compilation, whatever a pickle made of the arrays' flags.
    plain = (*map(float, rule[:3]), np.array(rule.neuber, float, order="C"))
    tiles = np.require(basis.tiles, requirements=["C", "W"])
    sample, compliance = np.zeros(trials, np.int64) + sample, np.zeros(trials) + compliance
    order = np.argsort(sample, kind="stable")
    _damage(
        tiles,
        basis.points,
        basis.rows,
        coefficients[order],
        curves[order],
        plain,
        compliance[order],
        sample[order],
        space,
    )
    result = Damage(*space[-1][:, np.argsort(order)])
    # An overflow would upset the kernel's comparisons without a trace, so it is ruled out here.
    result.log_damage[~(np.abs(coefficients).max(axis=1) < 1e60)] = np.nan
    return result


@kernel
def _history(tiles: Array, rows: Any, coefficients: Array, out: Array) -> None:
    for t in range(len(tiles)):
        squared_stress(tiles[t], rows, coefficients, out[t * TILE :])
    signed_roots(out, len(out))


def history(basis: Basis, coefficients: Array) -> Array:
    """One trial's signed von Mises stress at every point, for a dump."""
    out = np.zeros(basis.tiles.shape[1] * TILE + PACK)
    _history(basis.tiles[0], basis.rows, coefficients, out)
    return out[: basis.points]
