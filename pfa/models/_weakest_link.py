"""The life of a part whose points are links of a chain: with knees, a fatigue limit or lognormal scatter.

At the life t, each point would just fail with some scatter u = ln phi of its own: t D(u) is Miner's limit. The part
fails when the sum of its points' exposures, each times its size in specimens, reaches the trial's own. Both are solved
by Newton's method within a bracket. Where a cycle crosses a fatigue limit D jumps, and that is found exactly.
"""

import math

import numpy as np

from pfa._compile import kernel, subroutine
from pfa._types import Array
from pfa.materials._scatter import LOG_LN2

_CLOSE = 1e-9  # in ln damage and ln exposure
_MOST_STEPS = 100
_NEVER = 1e4  # a ln life by which every cycle over the limit has done its damage
_FARTHEST = 36.0  # a Normal score that still has a probability


@subroutine
def _log_damage(levels: Array, sums: Array, curve: Array, active: int, weakness: float) -> tuple[float, float]:
    """Of a point's largest cycles, when ln strength is so much lower; and its slope.

    `curve` has a column a piece: its slope, its ln strength and its lower end. `sums` has a row a piece: from each
    cycle on, the damage over that of one cycle of the largest.
    """
    first, total, rising, reference = 0, 0.0, 0.0, -np.inf
    for piece in range(curve.shape[1]):
        stop = first
        while stop < active and (piece == curve.shape[1] - 1 or levels[stop] + weakness > curve[2, piece]):
            stop += 1
        part = sums[piece, first] - sums[piece, stop]
        if part > 0:
            exponent = curve[0, piece] * (levels[0] + weakness - curve[1, piece])
            reference = exponent if total == 0 else reference
            part *= math.exp(min(exponent - reference, 600.0))
            total, rising = total + part, rising + curve[0, piece] * part
        first = stop
    return (reference + math.log(total), rising / total) if total > 0 else (-np.inf, 1.0)


@subroutine
def _weakness(levels: Array, sums: Array, curve: Array, wanted: float, guess: float) -> tuple[float, float]:
    """At which a point's ln damage reaches the wanted one; and its rate of change with that."""
    low, high, active, limit = -np.inf, np.inf, len(levels), curve[2, -1]
    if limit > -np.inf:
        fewest = 1  # of the cycles that must be over the limit
        while fewest < active:
            middle = (fewest + active) // 2
            if _log_damage(levels, sums, curve, middle, limit - levels[middle])[0] >= wanted:
                active = middle
            else:
                fewest = middle + 1
        low = limit - levels[active - 1]
        if _log_damage(levels, sums, curve, active, low)[0] >= wanted:
            return low, 0.0
    weakness, slope = max(guess, low), 1.0
    for _ in range(_MOST_STEPS):
        found, slope = _log_damage(levels, sums, curve, active, weakness)
        if abs(found - wanted) < _CLOSE or found == -np.inf:
            break
        low, high = (weakness, high) if found < wanted else (low, weakness)
        weakness += (wanted - found) / slope
        weakness = weakness if low <= weakness <= high else (low + high) / 2
    return weakness, 1 / slope


@subroutine
def _exposure(score: float, weibull: bool) -> tuple[float, float]:
    """Of a specimen, and its derivative."""
    if weibull:
        found = math.exp(min(score + LOG_LN2, 600.0))
        return found, found
    score = min(max(score, -_FARTHEST), _FARTHEST)
    whole = math.erfc(score / math.sqrt(2)) / 2
    found = -math.log(whole) if score > 0 else -math.log1p(-math.erfc(-score / math.sqrt(2)) / 2)
    return found, math.exp(-score * score / 2) / math.sqrt(2 * math.pi) / whole


@subroutine
def _sort(levels: Array, counts: Array) -> None:
    """The largest first, by insertion: they are nearly in order already."""
    for i in range(1, len(levels)):
        level, count, j = levels[i], counts[i], i
        while j and levels[j - 1] < level:
            levels[j], counts[j] = levels[j - 1], counts[j - 1]
            j -= 1
        levels[j], counts[j] = level, count


@kernel
def solve(
    levels: Array,
    counts: Array,
    curves: Array,
    sizes: Array,
    trials: Array,
    weibull: bool,
    log_life: Array,
    exposures: Array,
) -> None:
    """Each trial's ln life over Miner's limit; and then each point's exposure, were it a specimen.

    `levels` is by trial, point and cycle: ln stress over the point's own strength factor. A cycle that does no damage
    has -inf. `trials` has a row each: the spread of its scatter, and its exposure.
    """
    points, rows, pieces = levels.shape[1], levels.shape[2], curves.shape[2]
    own, sums, live = np.empty(rows), np.zeros((points, pieces, rows + 1)), np.zeros(points, np.int64)
    weakness = np.zeros(points)
    for trial in range(len(levels)):
        curve, spread, life = curves[trial], trials[trial, 0], np.inf
        for point in range(points):
            level = levels[trial, point]
            for i in range(rows):
                own[i] = counts[point, i]
            _sort(level, own)
            live[point] = 0
            while live[point] < rows and level[live[point]] > -np.inf:
                live[point] += 1
            for piece in range(pieces):
                sums[point, piece, live[point]] = 0.0
                for i in range(live[point] - 1, -1, -1):
                    term = own[i] * math.exp(curve[0, piece] * (level[i] - level[0]))
                    sums[point, piece, i] = sums[point, piece, i + 1] + term
            weakness[point] = curve[1, 0] - level[0]
            if live[point]:
                life = min(life, curve[0, 0] * (curve[1, 0] - level[0]) - math.log(sums[point, 0, 0]))
        low, high, stride = -np.inf, np.inf, 4.0
        for _ in range(_MOST_STEPS if life < np.inf else 0):
            total = rising = 0.0
            for point in range(points):
                if live[point]:
                    known = levels[trial, point, : live[point]], sums[point]
                    weakness[point], rate = _weakness(known[0], known[1], curve, -life, weakness[point])
                    exposures[trial, point], derivative = _exposure(-weakness[point] / spread, weibull)
                    total += sizes[point] * exposures[trial, point]
                    rising += sizes[point] * derivative * rate / spread
            short = math.log(trials[trial, 1] / total) if total > 0 else np.inf
            if abs(short) < _CLOSE or high - low < _CLOSE:
                break
            if short > 0 and life >= _NEVER:
                life = np.inf
                break
            low, high = (life, high) if short > 0 else (low, life)
            step = short * total / rising if rising > 0 else math.copysign(np.inf, short)
            if not abs(step) <= stride:
                step, stride = math.copysign(stride, short), 4 * stride
            life = life + step if low < life + step < high else (low + high) / 2
        log_life[trial] = life
