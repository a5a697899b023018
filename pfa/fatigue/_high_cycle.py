"""The high-cycle kernel: stress history, rainflow count and Miner's sum, for a block of trials.

A trial's stresses are a weighted sum of a few basis histories, so its cost does not depend on the
number of loads. Three stages follow, each a tight loop on vector registers:

1. `find_turns`: the square of von Mises and its turning points, a cache-sized tile at a time for several trials;
2. `count_ranges`: only those points get a root; each pass removes every inner cycle, and a stack takes the rest;
3. `log2_damage`: Miner's sum, with a logarithm and a power in plain arithmetic.

Each is compiled for doubles and for singles, of which twice as many fit a register. A trial whose life single
precision could move by 1e-5 is done in double.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pfa._compile import kernel
from pfa._types import Array
from pfa.fatigue import _mean_stress
from pfa.fatigue._basis import MOST_ROWS, TILE, Basis, Stress, aligned
from pfa.fatigue._rainflow import count_into
from pfa.fatigue._simd import (
    WORD,
    delayed,
    exp2,
    first_bits,
    gather,
    lanes,
    last_lane,
    less,
    load,
    log2,
    prefetch,
    size_of,
    splat,
    store,
    total,
    where_less,
    with_sign,
)

GROUP = 24  # trials that share a pass over the basis
_SLACK = 3 * WORD  # what the pack-wide loops may touch beyond a buffer's contents
_STACKED = 32  # turning points; so few are left to the stack
_MOST_ERROR = 40.0  # of ln life, in roundings of a single (6e-8), by an estimate that the tests hold to 1e-5
_RUN = 16 * WORD  # terms that are added up at once; a longer sum of singles would lose digits
_ONE = np.uint64(1)

_inlined = kernel(forceinline=True, _nrt=False)  # no reference counting of array views
_goodman = kernel(_mean_stress.goodman)
_relaxed_mean = kernel(_mean_stress.relaxed_mean)
_neuber_mean = kernel(_mean_stress.neuber_mean)


class DamageRule(NamedTuple):
    """From cycles to damage. With an empty Neuber curve the material is elastic and perfectly plastic."""

    noise_filter: float
    yield_strength: float
    ultimate_strength: float
    neuber: Array  # rows of stress x strain, and strain


class TrialDamage(NamedTuple):
    log_damage: Array
    least: Array
    greatest: Array
    mean: Array  # of the largest cycle, after yielding
    cycles: Array


@_inlined
def _is_single(array: Array) -> bool:
    return np.finfo(array.dtype).bits == 32


@_inlined
def _squares(tile: Array, at: int, rows: tuple[int, int, int], c: Array) -> Any:
    """A pack of von Mises squared with the axial stress's sign (equation 2-84); for singles, of its departure."""
    both, normal, single = rows[0], rows[0] + rows[1], _is_single(c)
    zero = splat(c.dtype.type(0))
    axial, hoop, shear = (zero, zero, zero) if single else (splat(c[1]), splat(c[2]), splat(c[3]))
    for row in range(MOST_ROWS):
        if row >= both:
            break
        basis = load(tile, row * TILE + at)
        axial = axial + splat(c[4 + 2 * row]) * basis
        hoop = hoop + splat(c[5 + 2 * row]) * basis
    for row in range(MOST_ROWS):
        if row >= rows[1]:
            break
        axial = axial + splat(c[np.uint64(4 + 2 * both + row)]) * load(tile, (both + row) * TILE + at)
    for row in range(MOST_ROWS):
        if row >= rows[2]:
            break
        shear = shear + splat(c[np.uint64(4 + both + normal + row)]) * load(tile, (normal + row) * TILE + at)
    if single:
        return axial * (axial + splat(c[1])) + (hoop * (hoop + splat(c[2])) + shear * (shear + splat(c[3])))
    return with_sign(axial * (axial - hoop) + (hoop * hoop + shear * shear), axial + splat(c[0]))


@kernel(_nrt=False)
def find_turns(tiles: Array, points: int, rows: Any, coefficients: Array, turns: Array, state: Array) -> None:
    """For each trial of a group, list the points at which the stress stops or starts rising, and the first and last.

    A plateau on a rise leaves two equal points: a cycle of no range, which does no damage.
    """
    counts, rose, step = state[0], state[1].view(np.uint64), lanes(turns)
    for j in range(len(coefficients)):
        counts[j], rose[j], turns[j, 0] = 0, 0, np.nan
    share = -(-tiles[0].nbytes // (64 * len(coefficients)))
    for t in range(len(tiles)):
        tile, left = tiles[t], points - t * TILE
        for j in range(len(coefficients)):
            c, out, filled, rising = coefficients[j], turns[j], counts[j], rose[j]
            for line in range(j * share, (j + 1) * share):  # each trial fetches its share of the next tile
                prefetch(tile, tile.size + line * (64 // tile.itemsize))
            earlier, first = splat(out[filled]), np.uint64(2 if t == 0 else 0)
            for at in range(0, min(TILE, left), step):
                squares = _squares(tile, at, rows, c)
                before = delayed(earlier, squares)
                rises = less(before, squares)
                turned = (rises ^ (rises << _ONE | rising) | first) & first_bits(left - at)
                filled = gather(turned, before, out, filled)
                earlier, rising, first = squares, rises >> np.uint64(step - 1), np.uint64(0)
            out[filled], counts[j], rose[j] = last_lane(earlier), filled, rising
    for j in range(len(coefficients)):
        counts[j] += 1


@kernel(fastmath={"contract"}, _nrt=False)
def take_roots(points: Array, count: int) -> None:
    real = points.dtype.type
    half, one, two = real(0.5), real(1), real(2)
    for i in range(count):
        if _is_single(points):  # sqrt(1 + q) - 1. A step of Newton's restores the lost digits, with no division
            rough = np.sqrt(one + points[i]) - one
            points[i] = rough + (points[i] - rough * (two + rough)) * (half - half * rough)
        else:
            points[i] = np.copysign(np.sqrt(abs(points[i])), points[i])


@kernel(_nrt=False)
def count_ranges(points: Array, count: int, work: Array, left_over: Array, indices: Array) -> tuple[int, float, float]:
    """Put a repeating history's ranges in work[0]; return their number and its least and greatest value.

    A step between turning points that is shorter than its two neighbours is a cycle, whatever else
    the history holds, so one pass can take them all. `points` is used up.
    """
    ranges, spare, step = work[0], work[1], lanes(points)
    found, last = 0, np.uint64(step - 1)
    while count > _STACKED:
        kept, fell, closed = 0, np.uint64(0), np.uint64(0)
        for at in range(0, count, step):
            here, following = load(points, at), load(points, at + 1)
            steps = size_of(following - here)
            falls = less(size_of(load(points, at + 2) - following), steps)
            inner = (falls << _ONE | fell) & ~falls & first_bits(min(count - 2 - at, step))
            found = gather(inner, steps, ranges, found)
            kept = gather(~(inner | inner << _ONE | closed) & first_bits(count - at), here, spare, kept)
            fell, closed = falls >> last, inner >> last
        before, count, points, spare = count, kept, spare, points
        if kept > before - before // 8:
            break  # a long swell gives up few cycles a pass; the stack keeps the time linear
    rest = left_over[0, :count]
    least = greatest = float(points[0])
    for i in range(count):
        rest[i] = points[i]
        least, greatest = min(least, rest[i]), max(greatest, rest[i])
    for i in range(count_into(rest, True, indices[0], indices[1], indices[2], left_over[1])):
        ranges[found] = abs(rest[indices[1, i]] - rest[indices[2, i]])
        found += 1
    return found, least, greatest


@kernel(_nrt=False)
def log2_damage(work: Array, count: int, largest: float, floor: float, slope: Array, strength: Array) -> float:
    """Miner's sum over the ranges in work[0] that exceed `floor`, with 1 / N = (range / 2^strength)^m.

    The region that gives the least damage is the one that holds the stress. Terms are taken
    relative to the largest cycle's, so that no life overflows.
    """
    ranges, slopes, offsets, real, step = work[0], work[1], work[2], work.dtype.type, lanes(work)
    peak, top, found, zero = np.inf, math.log2(largest), 0.0, splat(real(0))
    for region in range(len(slope)):
        peak = min(peak, slope[region] * (top - strength[region]))
    for region in range(len(slope)):
        slopes[region], offsets[region] = slope[region], slope[region] * (top - strength[region]) - peak
    store(ranges, count, zero)
    for start in range(0, count, _RUN):
        sums = zero
        for at in range(start, min(start + _RUN, count), step):
            sizes = load(ranges, at)
            logs = log2(sizes * splat(real(1 / largest)))
            terms = splat(slopes[0]) * logs + splat(offsets[0])
            for region in range(1, len(slope)):
                other = splat(slopes[region]) * logs + splat(offsets[region])
                terms = where_less(other, terms, other, terms)
            sums = sums + where_less(splat(real(floor)), sizes, exp2(terms), zero)
        found += total(sums)
    return peak + math.log2(found)


@_inlined
def _doubtful(ranges: Array, count: int, largest: float, floor: float, slope: Array, rounded: float) -> bool:
    """Whether rounding could show in the life: through a steep curve, or a cycle at the edge of the noise filter."""
    steepest, flattest, near = 1.0, np.inf, 0
    for m in slope:
        steepest, flattest = max(steepest, m), min(flattest, m)
    if floor > 0 and (floor / largest) ** flattest > 1e-6:
        for i in range(count):
            near += abs(ranges[i] - floor) < 1e-6 * rounded
    return near > 0 or not steepest * (rounded / largest + 1) < _MOST_ERROR


@kernel(_nrt=False)
def _damage(tiles: Array, points: int, rows: Any, trials: Any, rule: Any, space: Any, out: Array) -> None:
    """The trials come sorted by sample. Singles leave a damage of NaN where they are not to be trusted."""
    coefficients, sample, static, rounded, curves, compliance = trials
    turns, state, work, left_over, indices = space
    floor, yield_strength, ultimate, neuber = rule
    first = last = 0
    for trial in range(len(coefficients)):
        if trial == last:
            first, like = trial, np.searchsorted(sample, sample[trial] + 1) - trial
            last += -(-like // -(-like // len(turns)))  # in equal groups
            find_turns(tiles[sample[first]], points, rows, coefficients[first:last], turns, state)
        j = trial - first
        take_roots(turns[j], state[0, j])
        count, low, high = count_ranges(turns[j], state[0, j], work, left_over, indices)
        least, greatest, unit = low, high, 1.0
        if _is_single(work):
            ends, unit = (static[trial] * (1 + low), static[trial] * (1 + high)), abs(static[trial])
            least, greatest = min(ends), max(ends)
        amplitude, mean = unit * (high - low) / 2, (greatest + least) / 2
        if neuber.size:
            mean = _neuber_mean(amplitude, mean, compliance[trial], neuber[0], neuber[1])
        else:
            mean = _relaxed_mean(amplitude, mean, yield_strength)
        slope, strength = curves[trial, 0], curves[trial, 1]
        if _is_single(work) and (
            0.98 * ultimate < mean < 1.001 * ultimate
            or _doubtful(work[0], count, high - low, floor / unit, slope, rounded[trial] / unit)
        ):
            log_damage = np.nan
        elif mean >= ultimate:
            log_damage = 0.0
        elif 2 * amplitude > floor:
            for region in range(len(slope)):  # as a range, at this trial's mean stress
                strength[region] = strength[region] / math.log(2) - math.log2(_goodman(mean, ultimate) * unit / 2)
            log_damage = math.log(2) * log2_damage(work, count, high - low, floor / unit, slope, strength)
        else:
            log_damage = -np.inf
        for i, value in enumerate((log_damage, least, greatest, mean, float(count))):
            out[i, trial] = value


def workspace(points: int, trials: int, dtype: Any) -> tuple[Array, ...]:
    size = -(-(points + _SLACK) // WORD) * WORD
    group = max(1, min(GROUP, trials, 2**24 // size))
    turns, work = aligned(group, size, dtype=dtype), aligned(3, size, dtype=dtype)
    return turns, np.zeros((2, group), np.int64), work, np.empty((2, size)), np.empty((3, size), np.int64)


def damage(
    basis: Basis,
    stress: Stress,
    slope: Array,
    log_strength: Array,
    rule: DamageRule,
    compliance: Any,
    sample: Any = 0,
    in_double: bool = False,
) -> TrialDamage:
    """Of one pass of the history. `slope` and `log_strength` have a row a region and a column a trial.

    `sample` says which of the basis's samples each trial meets. `in_double` forgoes single precision for them all.
    """
    trials = slope.shape[1]
    coefficients, found = basis.coefficients(stress, trials), np.full((len(TrialDamage._fields), trials), np.nan)
    sample, compliance = np.zeros(trials, np.int64) + sample, np.zeros(trials) + compliance
    curves = np.ascontiguousarray(np.stack([slope.T, log_strength.T], axis=1))
    # One set of argument types, so one compilation, whatever a pickle made of the arrays' flags.
    plain = (*map(float, rule[:3]), np.array(rule.neuber, float, order="C"))

    def run(tiles: Array, chosen: Array, space: Any, *given: Array) -> None:
        out, own = np.empty((len(found), len(chosen))), tuple(each[chosen] for each in (*given, curves, compliance))
        _damage(tiles, basis.points, basis.rows, own, plain, space, out)
        found[:, chosen] = out

    # An overflow would upset the kernel's comparisons without a trace, so it is ruled out here.
    sound = np.abs(coefficients).max(axis=1) < 1e60
    if basis.singles and not in_double:
        with np.errstate(all="ignore"):
            steady, scaled, static, rounded = basis.departures(coefficients, sample)
        chosen = np.flatnonzero(steady & sound)
        chosen, space = chosen[np.argsort(sample[chosen], kind="stable")], workspace(basis.points, trials, np.float32)
        run(basis.singles.tiles, chosen, space, scaled, sample, static, rounded)
    if (left := sound & np.isnan(found[0])).any():
        space, zeros = workspace(basis.points, int(left.sum()), float), np.zeros(trials)
        for each in np.unique(sample[left]):
            chosen = np.flatnonzero(left & (sample == each))
            run(basis.doubles(each)[None], chosen, space, coefficients, 0 * sample, zeros, zeros)
    return TrialDamage(*found)


@kernel
def _history(tiles: Array, rows: Any, coefficients: Array, out: Array) -> None:
    for at in range(0, len(out), lanes(out)):
        store(out, at, _squares(tiles[at // TILE], at % TILE, rows, coefficients))
    take_roots(out, len(out))


def history(basis: Basis, coefficients: Array) -> Array:
    """One trial's signed von Mises stress at every point, for a dump."""
    out = np.zeros(len(basis.tiles) * TILE)
    _history(basis.tiles, basis.rows, coefficients, out)
    return out[: basis.points]
