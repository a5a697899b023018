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
def _damage(rates: Array, piece: int, node: int, times: Array, column: int) -> float:
    total = 0.0
    for duty in range(times.shape[1]):
        total += times[column, duty] * rates[piece, node, duty]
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
def _add(out: Array, draw: int, column: int, side: int, mass: float, cruder: float, in_first_half: bool) -> None:
    out[draw, column, FULL, side] += mass
    out[draw, column, CRUDER, side] += cruder
    if in_first_half:
        out[draw, column, FIRST_HALF, side] += mass


@kernel
def masses(
    line: Array, ends: Array, weight: Array, mass: Array, rates: Array, each: int, times: Array, out: Array
) -> None:
    """`rates` are 1 / life by piece, node and duty. `times` has a row for each wanted sum, and a column a duty.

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
        if max(_damage(rates, piece, 0, bounds, 1), _damage(rates, piece, 2, bounds, 1)) < _ONE:
            _add(out, draw, count, LASTING, whole, whole, half)
            continue
        if min(_damage(rates, piece, 0, bounds, 0), _damage(rates, piece, 2, bounds, 0)) >= _ONE:
            _add(out, draw, count, FAILED, whole, whole, half)
            continue
        start, width = ends[piece, 0], ends[piece, 1] - ends[piece, 0]
        sign = 1.0 if 2 * start + width > 0 else -1.0  # toward the nearer tail, which keeps the digits
        before, after = _tail(sign * start), _tail(sign * (start + width))
        for column in range(count):
            first, last = _damage(rates, piece, 0, times, column), _damage(rates, piece, 2, times, column)
            near = FAILED if first >= _ONE else LASTING
            if (last >= _ONE) == (first >= _ONE) or whole < _SLIGHT:
                _add(out, draw, column, near, whole, whole, half)
                continue
            share, cruder = _roots(first, _damage(rates, piece, 1, times, column), last)
            at, about = _tail(sign * (start + share * width)), _tail(sign * (start + cruder * width))
            own = weight[piece]
            _add(out, draw, column, near, own * abs(at - before), own * abs(about - before), half)
            _add(out, draw, column, 1 - near, own * abs(after - at), own * abs(after - about), half)
