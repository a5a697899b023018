"""Sums over the stored cracks of the chance that inspections turn out as they did, compiled.

An inspection's outcome is a row of `tables`: its likelihood against ln size, on an even grid. `grid` is that grid's
start, and its steps to a stored unit of size. The trials of each draw are in order of life.
"""

import numpy as np

from pfa._compile import kernel
from pfa._types import Array
from pfa.fracture._intensity import lean
from pfa.fracture._track import stencil

Stencil = tuple[int, float, float, float, float]
Outcomes = tuple[Array, Array, Array, tuple[float, float]]  # times in order, the row of each, the tables, their grid
NOTHING = 1e-200


@lean
def likelihood(sizes: Array, at: Stencil, table: Array, grid: tuple[float, float]) -> float:
    i, a, b, c, d = at
    size = a * sizes[i] + b * sizes[i + 1] + c * sizes[i + 2] + d * sizes[i + 3]
    x = min(max((size - grid[0]) * grid[1], 0.0), len(table) - 1.001)
    below = int(x)
    return table[below] + (x - below) * (table[below + 1] - table[below])


@lean
def _offset(life: float, target: float) -> float:
    return (life - target) / (life + target)


@lean
def _tilt(life: Array, weight: Array, target: float) -> float:
    """Longer lives weigh more. This slope of ln weight against offset centres the trials on the target again."""
    total = mean = square = 0.0
    for j in range(len(life)):
        offset = _offset(life[j], target)
        total, mean, square = total + weight[j], mean + weight[j] * offset, square + weight[j] * offset * offset
    width = _offset(life[-1], target) - _offset(life[0], target)
    if width < 1e-9 or total <= 0:
        return 0.0
    variance = max(square / total - (mean / total) ** 2, width * width / 24)
    return min(max(-mean / total / variance, -3 / width), 3 / width)


@kernel(_nrt=False, no_cfunc_wrapper=True)
def given_failure(
    life: Array, weight: Array, sizes: Array, outcomes: Outcomes, ends: Array, before: Array, work: Array, out: Array
) -> None:
    """Multiply `out`, a row a draw, by the outcomes' likelihood for a part that fails at each of `ends`.

    `before` counts the outcomes that precede each. The trials nearest in life stand for that part, each with its clock
    stretched to end there. Their shapes change slowly with life, so this is far smoother than counting them.
    """
    times, rows, tables, grid = outcomes
    for q in range(len(life)):
        instant = finite = at = 0
        for value in life[q]:
            instant, finite = instant + (value == 0), finite + (value < np.inf)
        for cell, end in enumerate(ends):
            while at < finite and life[q, at] < end:
                at += 1
            low, high = 0, instant
            if end > 0 and finite > instant:
                low = max(min(at - len(work) // 2, finite - len(work)), instant)
                high = min(low + len(work), finite)
            if out[q, cell] == 0 or before[cell] == 0 or high == low:
                continue
            whole = max(min(max(end, life[q, low]), life[q, high - 1]), NOTHING)
            total, left, tilt = 0.0, 0.0, _tilt(life[q, low:high], weight[q, low:high], whole)
            for start in range(low, high, len(work)):
                count = min(len(work), high - start)
                for j in range(count):
                    work[j] = weight[q, start + j] * np.exp(tilt * _offset(life[q, start + j], whole))
                    total += work[j]
                part = 0.0
                for k in range(before[cell] - 1, -1, -1):
                    where, table, part = stencil(times[k] / whole), tables[rows[k]], 0.0
                    for j in range(count):
                        work[j] *= likelihood(sizes[q, start + j], where, table, grid)
                        part += work[j]
                    if part < NOTHING:
                        break
                left += part
            out[q, cell] *= left / total if total > 0 else 1.0


@kernel(_nrt=False, no_cfunc_wrapper=True)
def given_survival(
    life: Array, span: Array, weight: Array, sizes: Array, outcomes: Outcomes, stride: int, blur: int, out: Array
) -> None:
    """Add to `out[0]` the weight of the trials that are whole at each time, and to `out[1]` that times the likelihood
    of the outcomes so far. A row under zero is no inspection, and only a time to report at.

    With `blur`, a trial is run on several clocks that span the lives of so many neighbours each way. A crack passes
    quickly through a large size, and few trials would otherwise be caught there.
    """
    times, rows, tables, grid = outcomes
    clocks, count = 6 if blur else 1, life.shape[1]
    for q in range(len(life)):
        for i in range(q % stride, count, stride):
            low, high = life[q, max(i - blur, 0)], life[q, min(i + blur, count - 1)]
            reach = min(np.log(high / low), 0.3) if blur and low > 0 and high < np.inf else 0.0
            for clock in range(clocks if weight[q, i] > 0 else 0):
                stretch = np.exp(reach * ((clock + i * 0.618034 % 1) / clocks - 0.5)) if blur else 1.0
                left = share = weight[q, i] / clocks
                for k, time in enumerate(times):
                    if time > 0 and time >= life[q, i] * stretch:
                        break
                    if rows[k] >= 0 and left > 0:
                        where = stencil(time / (span[q, i] * stretch + NOTHING))
                        left *= likelihood(sizes[q, i], where, tables[rows[k]], grid)
                        left *= left > NOTHING
                    out[0, q, k] += share
                    out[1, q, k] += left
