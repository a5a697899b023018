"""The damage of load channels at every node of a mesh: superpose, reduce, count and sum, in one compiled pass.

A power of each cycle's stress would take most of the time. So the S/N curve and Walker's factor are tables, at numbers
whose leading bits are their rows.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pfa._compile import inlined, kernel
from pfa._types import Array
from pfa.fatigue._correction import Correction
from pfa.fatigue._mean_stress import goodman, relaxed_mean
from pfa.fatigue._rainflow import count_into
from pfa.mesh import _signed

_BITS = 9  # of a number's fraction that choose its row. A line between rows is then good to 1e-4 at a slope of 14
_SHIFT, _OCTAVES = 52 - _BITS, 40
_NODES_A_TASK = 512
_SIFTINGS = 4  # each leaves under half of a random history to the counter, which is slower
_TIE = 1e-5  # of a channel's stress, as a pressure: in pure shear it lets the shear's own sense decide the sign

_squared_size, _is_tensile = inlined(_signed.squared_size), inlined(_signed.is_tensile)
_goodman, _relaxed_mean = inlined(goodman), inlined(relaxed_mean)
Table = tuple[int, Array]  # its first row's leading bits, and its values


def _table(function: Callable[[Array], Array], lowest: float) -> Table:
    first = int(np.array(lowest).view(np.int64)) >> _SHIFT
    return first, function(((first + np.arange((_OCTAVES << _BITS) + 1)) << _SHIFT).view(float))


@inlined
def _looked_up(table: Table, bits: int) -> float:
    row = min(max((bits >> _SHIFT) - table[0], 0), len(table[1]) - 2)
    part = (bits & ((1 << _SHIFT) - 1)) / (1 << _SHIFT)
    return table[1][row] + part * (table[1][row + 1] - table[1][row])


@kernel(fastmath={"contract", "nsz", "arcp", "afn"})
def _reduce(loads: Array, channels: tuple[int, ...], tensors: Array, history: Array) -> None:
    """Signed von Mises's stress at each time, of one node.

    The compiler knows a tuple's length. So it unrolls the sum over the channels, and takes many times at once.
    """
    for i in range(len(history)):
        xx = yy = zz = xy = yz = zx = np.float32(0)
        for c in range(len(channels)):
            load = loads[c, i]
            xx, yy, zz = xx + load * tensors[c, 0], yy + load * tensors[c, 1], zz + load * tensors[c, 2]
            xy, yz, zx = xy + load * tensors[c, 3], yz + load * tensors[c, 4], zx + load * tensors[c, 5]
        size = np.sqrt(abs(_squared_size(xx, yy, zz, xy, yz, zx)))
        history[i] = size if _is_tensile(xx, yy, zz, xy, yz, zx) else -size


@inlined
def _reversals(history: Array, kept: Array) -> int:
    """With both ends, and with no branch for the processor to guess."""
    kept[0], count = history[0], np.uint64(1)
    last, rising = history[1], history[1] > history[0]
    for value in history[2:]:
        kept[count] = last
        count += np.uint64(rising != (value > last))
        last, rising = value, value > last
    kept[count] = last
    return int(np.int64(count)) + 1


@inlined
def _sift(kept: Array, size: int, ends: Array, cycles: int) -> tuple[int, int]:
    """Move each range that is smaller than both its neighbours, and so is a cycle, from the reversals to `ends`.

    It too has no branch, and takes out most of them. It returns how many reversals are left, and cycles found.
    """
    if size < 4:
        return size, cycles
    left, found, closed = np.uint64(1), np.uint64(cycles), False
    first, second = kept[1], kept[2]
    before, own = abs(first - kept[0]), abs(second - first)
    for third in kept[3:size]:
        after = abs(third - second)
        closes = (own <= before) & (own < after)
        kept[left], ends[found, 0], ends[found, 1] = first, first, second
        left += np.uint64(not (closes | closed))
        found += np.uint64(closes)
        first, second, before, own, closed = second, third, own, after, closes
    kept[left] = first
    left += np.uint64(not closed)
    kept[left] = second
    return int(np.int64(left)) + 1, int(np.int64(found))


@kernel
def _damages(
    loads: Array, channels: tuple, tensors: Array, steady: Array, rule: tuple, curve: Table, walker: Table, found: Array
) -> None:
    """Three rows of `found`: each node's damage, its peak stress, and its highest corrected amplitude."""
    points, (ultimate, yielding, by_walker, limit) = loads.shape[1], rule
    history, kept = np.empty(points, np.float32), np.empty(points + 1)
    stack, start, end = np.empty(points + 2, np.int64), np.empty(points + 2, np.int64), np.empty(points + 2, np.int64)
    count, ends, work = np.empty(points + 2), np.empty((points + 2, 2)), np.empty(1)
    bits = work.view(np.int64)
    for node in range(len(tensors)):
        _reduce(loads, channels, tensors[node], history)
        size, cycles = _reversals(history, kept), 0
        for _ in range(_SIFTINGS):
            size, cycles = _sift(kept, size, ends, cycles)
        for i in range(count_into(kept[:size], True, stack, start, end, count)):
            ends[cycles, 0], ends[cycles, 1] = kept[start[i]], kept[end[i]]
            cycles += 1
        damage = peak = highest = 0.0
        for i in range(cycles):
            level, mean = abs(ends[i, 0] - ends[i, 1]) / 2, (ends[i, 0] + ends[i, 1]) / 2 + steady[node]
            peak, mean = max(peak, level + abs(mean)), max(mean, 0.0)
            if by_walker:
                work[0] = 1 + mean / level
                level *= _looked_up(walker, bits[0])
            elif ultimate:
                level *= _goodman(min(_relaxed_mean(level, mean, yielding) if yielding else mean, ultimate), ultimate)
            work[0], highest = level, max(highest, level)
            damage += _looked_up(curve, bits[0]) * (level > limit)
        found[0, node], found[1, node], found[2, node] = damage, peak, highest


def channel_damages(
    loads: Array,
    tensors: Array,
    steady: Array,
    correction: Correction,
    damage_at: Callable[[Array], Array],
    limit: float,
    workers: int,
) -> Array:
    """As `_damages` gives them. `loads` has a row a channel, and `tensors` is by node, channel and component.

    `damage_at` is of one cycle of each fully reversed amplitude; none at or under `limit` does any.
    """
    reach = np.abs(loads).max(axis=1) + 1e-300
    tensors = tensors * reach[:, None]
    sizes = _signed.von_mises(tensors)
    unit = float(sizes.sum(axis=1).max()) or 1.0  # so that no cube of a stress passes single precision
    main = tensors[np.arange(len(tensors)), sizes.argmax(axis=1)][:, None]
    tensors[:, :, :3] += _TIE * _signed.along(tensors, main)[:, :, None]
    tensors, loads = (tensors / unit).astype(np.float32), np.ascontiguousarray(loads / reach[:, None], np.float32)
    by_goodman = correction.rule == "goodman"
    strengths = (each / unit * by_goodman for each in (correction.ultimate_strength, correction.yield_strength))
    rule = (*strengths, correction.rule not in ("goodman", "none"), limit / unit)
    curve = _table(lambda level: damage_at(unit * level), 2.0 ** (-0.75 * _OCTAVES))
    walker = _table(lambda ratio: correction.factor(np.ones(len(ratio)), ratio - 1), 1.0) if rule[2] else curve

    def some(first: int) -> Array:
        nodes = slice(first, first + _NODES_A_TASK)
        found = np.empty((3, len(tensors[nodes])))
        _damages(loads, tuple(range(len(loads))), tensors[nodes], steady[nodes] / unit, rule, curve, walker, found)
        return found

    with ThreadPoolExecutor(workers) as pool:
        return np.hstack(list(pool.map(some, range(0, len(tensors), _NODES_A_TASK)))) * [[1], [unit], [unit]]
