"""Integration in crack size, compiled.

The variable is s = ln sqrt(a c), which rises while either tip moves. Time and the shape r = ln sqrt(a / c) follow it by
Dormand and Prince's embedded pair, which stops just short of the failure; a short step then ends on it.
"""

import math

import numpy as np

from pfa._compile import kernel
from pfa._types import Array
from pfa.fracture._geometries import FACTOR_TABLE, SURFACE
from pfa.fracture._intensity import CrackedBody, intensity_at, lean, section, segment
from pfa.fracture._laws import INTRINSIC, POWER, THRESHOLD, C, M, P, Q
from pfa.fracture._rate import RateRule, rate, weigh

TOUGHNESS, NET_SECTION, STATED_SIZE, BREAKTHROUGH, ARREST, NO_FLAW, UNSETTLED = range(7)
# The columns of the trials' inputs, of their results, and of a path's nodes.
SIZE, ASPECT, FACTOR, WIDTH, OTHER, KC, YIELD, CRITICAL, PEAK, OFFSET, SCALE = range(11)
LIFE, CAUSE, LOG_A, LOG_C, LEFT_RANGE, LEAST_DRIVE, GREATEST_DRIVE, NODES = range(8)
TIME, S, R, TIME_SLOPE, R_SLOPE = range(5)
MOST_STEPS = 20_000
NO_SIZE = 1e-200  # stands for no flaw, which never grows

_TOLERANCE, _LONGEST = 1e-4, 0.8
_ALONG = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# Sixteen times the gap, at the middle of a step, between the pair's own quartic and the cubic through the step's ends.
_BULGE = np.array([-1.127017565, 0, 2.675424484, -5.685526962, 3.521932368, -1.767281257, 2.382468931])

Limits = tuple[float, float, float]  # the peak stress over the toughness and over the yield strength; 1 / stated size


@lean
def _margin(body: CrackedBody, limits: Limits, a: float, c: float, k: float) -> tuple[float, int, float]:
    """The nearest failure, as a number that rises through zero there; its cause; and how far the range is used up."""
    bears, across, beyond = section(body, a, c)
    worst, cause = k * limits[0] - 1, TOUGHNESS
    if limits[1] > 0 and limits[1] - bears > worst:
        worst, cause = limits[1] - bears, NET_SECTION
    if a * limits[2] - 1 > worst:
        worst, cause = a * limits[2] - 1, STATED_SIZE
    if across - 1 > worst:
        worst, cause = across - 1, BREAKTHROUGH
    return worst, cause, beyond


@lean
def _state(body: CrackedBody, s: float, r: float) -> tuple[float, float, float, float]:
    a = math.exp(s + r)
    c = a if r == 0 else math.exp(s - r)
    ka, kc = intensity_at(body, a, c, 2 * r)
    return a, c, ka, kc


@lean
def _slopes(
    body: CrackedBody, rule: RateRule, scale: float, a: float, c: float, ka: float, kc: float
) -> tuple[float, float]:
    """Of time and of r, against s. The first is infinite where the crack stands still."""
    deeper = rate(rule, scale * ka, a) / a
    if body[0] < SURFACE:
        return 1 / deeper, 0.0
    longer = rate(rule, scale * kc, c) / c
    slope = 2 / (deeper + longer)
    return slope, (deeper - longer) * slope / 2 if slope < math.inf else 0.0


@lean
def _reach(
    body: CrackedBody, limits: Limits, s: float, r: float, r_slope: float, margin: float, step: float
) -> tuple[float, int]:
    """How far off a failure is if the shape holds its course, and its cause; infinite if it is past the step.

    The root is found by the Illinois method.
    """
    low, high, below, above, x, side, cause = 0.0, step, margin, 0.0, step, 0.0, 0
    for _ in range(60):
        a, c, ka, kc = _state(body, s + x, r + x * r_slope)
        here, cause, _beyond = _margin(body, limits, a, c, max(ka, kc))
        if side == 0 and here < 0:
            return math.inf, cause
        if abs(here) <= -1e-3 * margin:
            break
        if here > 0:
            high, above, below, side = x, min(here, 2.0), below / 2 if side > 0 else below, 1.0
        else:
            low, below, above, side = x, here, above / 2 if side < 0 else above, -1.0
        x = low + (high - low) * below / (below - above)
    return x, cause


@lean
def hermite(x: float, rise: float, first: float, last: float) -> float:
    """The cubic from 0 to `rise` as x goes from 0 to 1, with those slopes at its ends."""
    return x * (first + x * (3 * rise - 2 * first - last + x * (first + last - 2 * rise)))


@lean
def _step(
    body: CrackedBody, rule: RateRule, scale: float, s: float, r: float, h: float, work: Array
) -> tuple[float, float, float, float, float, float, float, float, float]:
    """From the slopes in the first column of `work`, fill in the rest.

    Returns the gains in time and in r, their errors, the state at the end, and the greatest K on the way.
    """
    gain = turn = error = shape_error = bulge = a = c = ka = kc = greatest = 0.0
    for i in range(1, 7):
        gain = turn = 0.0
        for j in range(i):
            gain += h * _STAGES[i, j] * work[0, j]
            turn += h * _STAGES[i, j] * work[1, j]
        a, c, ka, kc = _state(body, s + h * _ALONG[i], r + turn)
        work[0, i], work[1, i] = _slopes(body, rule, scale, a, c, ka, kc)
        greatest = max(greatest, ka)
    for i in range(7):
        error += h * _ERROR[i] * work[0, i]
        shape_error += h * _ERROR[i] * work[1, i]
        bulge += h * _BULGE[i] * work[0, i]
    # The bulge keeps the path's cubics true to six times the tolerance, and sees a jump that the error can miss.
    return gain, turn, abs(error) + abs(bulge) / 96, abs(shape_error), a, c, ka, kc, greatest


@lean
def _to_next_row(table: Array, s: float) -> float:
    here = math.exp(s + 1e-9)
    row = table[0, 0 if here < table[0, 0] else segment(table, here) + 1]
    return math.log(row) - s if row > here else math.inf


@lean
def _grow(
    body: CrackedBody,
    rule: RateRule,
    limits: Limits,
    scale: float,
    a: float,
    c: float,
    work: Array,
    path: Array,
    out: Array,
) -> None:
    """One crack. Its nodes go in `path` and its results in `out`, with the drives those of a unit stress."""
    s, r, time, step, bend, at = math.log(a) / 2 + math.log(c) / 2, math.log(a / c) / 2, 0.0, _LONGEST, 0.0, 0
    start, tabled = s, body[0] == FACTOR_TABLE
    # The rate has a jump or a kink at a threshold or a table's row, where steps err more than they show.
    tolerance = _TOLERANCE if rule[0] == POWER and rule[3] == 0 else _TOLERANCE / 20
    ka, kc = intensity_at(body, a, c, 2 * r)
    least, greatest = min(ka, kc), max(ka, kc)
    margin, cause, beyond = _margin(body, limits, a, c, greatest)
    left = 0.0 if beyond > 1 + 1e-9 else math.inf
    work[0, 0], work[1, 0] = _slopes(body, rule, scale, a, c, ka, kc)
    if margin < 0:
        cause = UNSETTLED if work[0, 0] < math.inf and a > NO_SIZE else ARREST
    for tries in range(MOST_STEPS):
        path[at, TIME], path[at, S], path[at, R] = time, s, r
        path[at, TIME_SLOPE], path[at, R_SLOPE] = work[0, 0], work[1, 0]
        if cause != UNSETTLED:
            break
        # A tip that rides on a sharp threshold would otherwise take steps without end.
        shortest = 1e-10 if tries < 1000 else 2e-3
        h = step = max(step, shortest)
        if tabled:  # so that no dip or peak is stepped over
            h = min(h, _to_next_row(body[4], s))
        if margin > -0.6 or h < _LONGEST:
            reach, why = _reach(body, limits, s, r, work[1, 0], margin, h)
            if reach < min(0.015, 0.02 * (s - start)) + shortest:
                time += reach * max(work[0, 0] + reach * bend / 2, 0.0)
                s, r, cause, at = s + reach, r + reach * work[1, 0], why, at + 1
                continue
            h = min(h, 0.99 * reach)
        gain, turn, error, shape_error, a, c, ka, kc, on_the_way = _step(body, rule, scale, s, r, h, work)
        if not error < math.inf:  # it stands still somewhere in this step
            step = h / 4
            if h <= 1e-7 or h <= shortest:
                cause = ARREST
            continue
        error = max(error / (time + abs(gain) + 1e-300), shape_error / 4) / tolerance
        # Under a falling factor, K can peak between rows.
        ahead, why, further = _margin(body, limits, a, c, on_the_way if tabled else max(ka, kc))
        change = 0.85 * math.exp(-0.2 * math.log(error + 1e-3))
        if h > shortest and (error > 1 or ahead >= 0):
            step = h * max(0.2, change if error > 1 else 0.99 * margin / (margin - ahead))
            continue
        if further > 1 + 1e-9 and left == math.inf:
            share = max(math.log(beyond) / math.log(beyond / further), 0.0)
            left = time + hermite(share, gain, h * work[0, 0], h * work[0, 6])
        if ahead >= 0 or s > 230:  # no limit lies within 1e100
            cause = why if ahead >= 0 else ARREST
        step, bend = min(_LONGEST, h * change if h == step else step), 9 * (work[0, 6] - work[0, 4]) / h
        s, r, time, margin, beyond, at = s + h, r + turn, time + max(gain, 0.0), ahead, further, at + 1
        least, greatest = min(least, min(ka, kc)), max(greatest, max(ka, kc))
        work[0, 0], work[1, 0] = work[0, 6], work[1, 6]
    out[LIFE], out[CAUSE], out[LOG_A], out[LOG_C] = time, cause, s + r, s - r
    out[LEFT_RANGE], out[LEAST_DRIVE], out[GREATEST_DRIVE], out[NODES] = left, least, greatest, at + 1


@kernel(_nrt=False, no_cfunc_wrapper=True)
def grow_trials(
    kinds: tuple[int, int],
    tables: tuple[Array, Array],
    inputs: Array,
    constants: Array,
    loads: tuple[Array, Array, Array],
    shared: bool,
    space: tuple[Array, Array, Array],
    keep: bool,
    results: Array,
    first: int,
) -> tuple[int, int]:
    """Grow trials from `first` until all are done or the path's space runs short. Returns the next trial, and the rows
    of the path that were used. With `shared`, the cycles are weighed once, and SCALE multiplies them."""
    (shape, law), (factors, rates), (cycles, scales, repeats), (weighed, work, path) = kinds, tables, loads, space
    at, n, total, largest = 0, 0, 0.0, 0.0
    for i in range(first, len(inputs)):
        if at + MOST_STEPS >= len(path):
            return i, at
        x, k, out = inputs[i], constants[i], results[i]
        if i == first or not shared:
            n, total, largest = weigh(law, k, cycles, scales[i], repeats[i], x[OFFSET], weighed)
        body = (shape, x[FACTOR], x[WIDTH], x[OTHER], factors)
        rule = (law, k[C], k[M], k[THRESHOLD], k[P], k[Q], k[INTRINSIC], x[KC], rates, weighed, n, total)
        limits = (x[PEAK] / x[KC], x[PEAK] / x[YIELD], 1 / x[CRITICAL])
        _grow(body, rule, limits, x[SCALE], x[SIZE], x[SIZE] / x[ASPECT], work, path[at:], out)
        out[LEAST_DRIVE] *= x[SCALE] * largest
        out[GREATEST_DRIVE] *= x[SCALE] * largest
        if keep:
            at += int(out[NODES])
    return len(inputs), at


@kernel(_nrt=False, no_cfunc_wrapper=True)
def sizes_at(nodes: Array, starts: Array, times: Array, a: Array, c: Array) -> None:
    """Invert each trial's time(s), a cubic between nodes. Past its last node a crack keeps its last size."""
    for trial in range(len(starts) - 1):
        for column in range(times.shape[1]):
            time, i, last = times[trial, column], starts[trial], starts[trial + 1] - 1
            while i < last and nodes[i + 1, TIME] <= time:
                i += 1
            s, r = nodes[i, S], nodes[i, R]
            if i < last and time > nodes[i, TIME]:
                h, rise = nodes[i + 1, S] - s, nodes[i + 1, TIME] - nodes[i, TIME]
                # Slopes of at most 3 keep the cubic monotonic.
                first, final = min(h * nodes[i, TIME_SLOPE] / rise, 3.0), min(h * nodes[i + 1, TIME_SLOPE] / rise, 3.0)
                wanted, x, half = (time - nodes[i, TIME]) / rise, 0.5, 0.25
                for _ in range(20):
                    x += half if hermite(x, 1.0, first, final) < wanted else -half
                    half /= 2
                r += hermite(x, nodes[i + 1, R] - r, h * nodes[i, R_SLOPE], h * nodes[i + 1, R_SLOPE])
                s += x * h
            a[trial, column], c[trial, column] = math.exp(s + r), math.exp(s - r)
