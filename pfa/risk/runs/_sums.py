"""The kernel that finds, for each draw, the mass of its lines on which the sum of damages has reached 1."""

import math

import numpy as np

from pfa._compile import inlined, kernel
from pfa._types import Array

FAILED, LASTING = 0, 1  # the last axis of the sums
FULL, CRUDER, FIRST_HALF = 0, 1, 2  # the one before it
_ONE = 1 - 1e-12  # a sum this near 1 has reached it
_SLIGHT = 1e-18  # a piece of less mass is not cut at its root
_STEEPEST_BOW, _PARABOLA_ERROR = 0.9, 0.4  # as in lines/_curves.py


@inlined
def _damage(rates: Array, piece: int, node: int, way: int, times: Array, column: int) -> float:
    total = 0.0
    for duty in range(times.shape[1]):
        total += times[column, duty] * rates[piece, node, way, duty]
    return total


@inlined
def _roots(first: float, middle: float, last: float) -> tuple[float, float]:
    """The share of a piece's width at which the sum is 1: by a parabola in its logarithm, and more crudely."""
    low = math.log(first)
    rise = math.log(last) - low
    risen = min(max(-low / rise, 0.0), 1.0)
    bow = min(max(4 * (math.log(middle) - low) / rise - 2, -_STEEPEST_BOW), _STEEPEST_BOW)
    share = 2 * risen / (1 + bow + math.sqrt((1 + bow) ** 2 - 4 * bow * risen))
    halfway = 0.5 + bow / 4
    on_lines = risen / (2 * halfway) if risen < halfway else 1 - (1 - risen) / (2 - 2 * halfway)
    return share, share + _PARABOLA_ERROR * (on_lines - share)


@inlined
def _tail(t: float) -> float:
    return 0.5 * math.erfc(t / math.sqrt(2))


@inlined
def _lasting(rates: Array, piece: int, times: Array, column: int) -> tuple[float, float, float, float]:
    """The shares of a piece's width between which no way to fail has its sum; and the same more crudely."""
    low, high, cruder_low, cruder_high = 0.0, 1.0, 0.0, 1.0
    for way in range(rates.shape[2]):
        first, last = _damage(rates, piece, 0, way, times, column), _damage(rates, piece, 2, way, times, column)
        if min(first, last) >= _ONE:
            return 1.0, 0.0, 1.0, 0.0
        if max(first, last) >= _ONE:
            share, cruder = _roots(first, _damage(rates, piece, 1, way, times, column), last)
            if first >= _ONE:
                low, cruder_low = max(low, share), max(cruder_low, cruder)
            else:
                high, cruder_high = min(high, share), min(cruder_high, cruder)
    return low, high, cruder_low, cruder_high


@inlined
def _parted(stretch: tuple[float, float, float, float], low: float, high: float) -> tuple[float, float]:
    """The Normal's mass outside and between two shares. `stretch` is a start, a width, and the tails at its ends."""
    start, width, before, after = stretch
    at_low = _tail(start + low * width) if low > 0 else before
    at_high = _tail(start + high * width) if high < 1 else after
    return abs(at_low - before) + abs(after - at_high), abs(at_high - at_low)


@inlined
def _add(out: Array, draw: int, column: int, side: int, mass: float, cruder: float, in_first_half: bool) -> None:
    out[draw, column, FULL, side] += mass
    out[draw, column, CRUDER, side] += cruder
    if in_first_half:
        out[draw, column, FIRST_HALF, side] += mass


@kernel
def masses(
    line: Array, ends: Array, weight: Array, mass: Array, rates: Array, each: int, times: Array, out: Array
) -> None:
    """`rates` are 1 / life by piece, node, way to fail and duty. `times` has a row a sum, and a column a duty.

    `out` is by draw, row of `times`, version and side. It has one more row, for the pieces that all rows share: those
    that fail under the least of the times, or last under the most.
    """
    count = len(times)
    bounds = np.empty((2, times.shape[1]))
    for duty in range(times.shape[1]):
        bounds[0, duty], bounds[1, duty] = times[:, duty].min(), times[:, duty].max()
    for piece in range(len(line)):
        draw, whole = line[piece] // each, mass[piece]
        half = line[piece] % each < (each + 1) // 2
        most = least = 0.0  # damage anywhere on the piece, and everywhere on it
        for way in range(rates.shape[2]):
            most = max(most, _damage(rates, piece, 0, way, bounds, 1), _damage(rates, piece, 2, way, bounds, 1))
        if most < _ONE:
            _add(out, draw, count, LASTING, whole, whole, half)
            continue
        for way in range(rates.shape[2]):
            least = max(least, min(_damage(rates, piece, 0, way, bounds, 0), _damage(rates, piece, 2, way, bounds, 0)))
        if least >= _ONE:
            _add(out, draw, count, FAILED, whole, whole, half)
            continue
        start, width = ends[piece, 0], ends[piece, 1] - ends[piece, 0]
        sign = 1.0 if 2 * start + width > 0 else -1.0  # toward the nearer tail, which keeps the digits
        stretch = sign * start, sign * width, _tail(sign * start), _tail(sign * (start + width))
        for column in range(count):
            low, high, cruder_low, cruder_high = _lasting(rates, piece, times, column)
            if low >= high or high - low == 1 or whole < _SLIGHT:
                _add(out, draw, column, FAILED if low >= high else LASTING, whole, whole, half)
                continue
            failed, lasting = _parted(stretch, low, high)
            cruder_failed, cruder_lasting = _parted(stretch, cruder_low, max(cruder_low, cruder_high))
            own = weight[piece]
            _add(out, draw, column, FAILED, own * failed, own * cruder_failed, half)
            _add(out, draw, column, LASTING, own * lasting, own * cruder_lasting, half)
