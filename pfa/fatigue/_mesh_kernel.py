"""The damage of load channels at every node of a mesh: superpose, reduce, count and sum, in one compiled pass.

A power of each cycle's stress would take most of the time. So the S/N curve and Walker's factor are tables, at numbers
whose leading bits are their rows.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pfa._compile import inlined, kernel
from pfa._types import Array
from pfa.fatigue import _signed
from pfa.fatigue._correction import Correction
from pfa.fatigue._mean_stress import goodman, relaxed_mean
from pfa.fatigue._rainflow import count_into

_BITS = 9  # of a number's fraction that choose its row. A line between rows is then good to 1e-4 at a slope of 14
_SHIFT, _OCTAVES = 52 - _BITS, 40
_STRETCH = 256  # points of a history whose six components stay in the cache
_NODES_A_TASK = 512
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
def _reduce(loads: Array, tensors: Array, stress: Array, history: Array) -> None:
    """Signed von Mises's stress at each time, of one node."""
    for start in range(0, len(history), _STRETCH):
        for component in range(6):
            own = stress[component]
            own[:] = 0
            for channel in range(len(loads)):
                load, unit = loads[channel, start : start + _STRETCH], tensors[channel, component]
                for i in range(len(load)):
                    own[i] += unit * load[i]
        found, xx, yy, zz, xy, yz, zx = (
            history[start : start + _STRETCH],
            stress[0],
            stress[1],
            stress[2],
            stress[3],
            stress[4],
            stress[5],
        )
        for i in range(len(found)):
            size = np.sqrt(abs(_squared_size(xx[i], yy[i], zz[i], xy[i], yz[i], zx[i])))
            found[i] = size if _is_tensile(xx[i], yy[i], zz[i], xy[i], yz[i], zx[i]) else -size


@inlined
def _reversals(history: Array, kept: Array) -> int:
    """With both ends, and with no branch for the processor to guess."""
    kept[0], count = history[0], 1
    for i in range(1, len(history) - 1):
        kept[count] = history[i]
        count += (history[i] > history[i - 1]) != (history[i + 1] > history[i])
    kept[count] = history[-1]
    return count + 1


@kernel
def _damages(
    loads: Array, tensors: Array, steady: Array, rule: tuple, curve: Table, walker: Table, found: Array
) -> None:
    """Three rows of `found`: each node's damage, its peak stress, and its highest corrected amplitude."""
    points, (ultimate, yielding, by_walker, limit) = loads.shape[1], rule
    stress, history, kept = np.empty((6, _STRETCH), np.float32), np.empty(points, np.float32), np.empty(points + 1)
    stack, start, end = np.empty(points + 2, np.int64), np.empty(points + 2, np.int64), np.empty(points + 2, np.int64)
    count, work = np.empty(points + 2), np.empty(1)
    bits = work.view(np.int64)
    for node in range(len(tensors)):
        _reduce(loads, tensors[node], stress, history)
        damage = peak = highest = 0.0
        for i in range(count_into(kept[: _reversals(history, kept)], True, stack, start, end, count)):
            level, mean = abs(kept[start[i]] - kept[end[i]]) / 2, (kept[start[i]] + kept[end[i]]) / 2 + steady[node]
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
    along = (_signed.von_mises(tensors + main) ** 2 - _signed.von_mises(tensors - main) ** 2) / (
        4 * sizes.max(axis=1, keepdims=True) + 1e-300
    )
    tensors[:, :, :3] += _TIE * along[:, :, None]
    tensors, loads = (tensors / unit).astype(np.float32), np.ascontiguousarray(loads / reach[:, None], np.float32)
    by_goodman = correction.rule == "goodman"
    strengths = (each / unit * by_goodman for each in (correction.ultimate_strength, correction.yield_strength))
    rule = (*strengths, correction.rule not in ("goodman", "none"), limit / unit)
    curve = _table(lambda level: damage_at(unit * level), 2.0 ** (-0.75 * _OCTAVES))
    walker = _table(lambda ratio: correction.factor(np.ones(len(ratio)), ratio - 1), 1.0) if rule[2] else curve

    def some(first: int) -> Array:
        nodes = slice(first, first + _NODES_A_TASK)
        found = np.empty((3, len(tensors[nodes])))
        _damages(loads, tensors[nodes], steady[nodes] / unit, rule, curve, walker, found)
        return found

    with ThreadPoolExecutor(workers) as pool:
        return np.hstack(list(pool.map(some, range(0, len(tensors), _NODES_A_TASK)))) * [[1], [unit], [unit]]
