"""The growth in a unit of life, summed over its cycles, compiled."""

import math

from pfa._types import Array
from pfa.fracture._intensity import lean, on_line
from pfa.fracture._laws import ALPHA, CTH, CTH_NEGATIVE, FLOOR, FLOW, GAMMA, NASGRO, POWER, M

# kind, c, m, threshold, p, q, intrinsic size, toughness, table, weighed cycles, their number, their total weight
RateRule = tuple[int, float, float, float, float, float, float, float, Array, Array, int, float]
WEIGHT, DRIVE, EXTRA = range(3)  # the rows of the weighed cycles


@lean
def opening(ratio: float, alpha: float, flow_ratio: float) -> float:
    """Newman's crack-opening stress over the maximum."""
    a0 = (0.825 - 0.34 * alpha + 0.05 * alpha**2) * math.cos(math.pi / 2 * flow_ratio) ** (1 / alpha)
    a1 = (0.415 - 0.071 * alpha) * flow_ratio
    if ratio < 0:
        return a0 + a1 * ratio
    a3 = 2 * a0 + a1 - 1
    return max(ratio, a0 + ratio * (a1 + ratio * (1 - a0 - a1 - a3 + ratio * a3)))


@lean
def weigh(
    kind: int, constants: Array, cycles: Array, scales: Array, repeats: Array, offset: float, weighed: Array
) -> tuple[int, float, float]:
    """Fill `weighed` with what does not change as a crack grows. Returns how many cycles act, their total weight, and
    the largest drive. A cycle acts while its drive times K for a unit stress exceeds the threshold.

    `cycles` has rows of maximum, minimum, count and the load's index.
    """
    n, total, largest = 0, 0.0, 0.0
    open_at_zero = 1 - opening(0.0, constants[ALPHA], constants[FLOW]) if kind == NASGRO else 1.0
    for i in range(len(cycles)):
        load = int(cycles[i, 3])
        high, count = cycles[i, 0] * scales[load] + offset, cycles[i, 2] * repeats[load]
        if high <= 0 or count <= 0:
            continue
        ratio = max((cycles[i, 1] * scales[load] + offset) / high, constants[FLOOR])
        if ratio >= 1:
            continue
        if kind == NASGRO:
            share = 1 - opening(ratio, constants[ALPHA], constants[FLOW])
            power = 1 + ratio * constants[CTH if ratio >= 0 else CTH_NEGATIVE]
            drive = high * (1 - ratio) * (share / (open_at_zero * (1 - ratio))) ** power
            weight, extra = count * (high * share) ** constants[M], high
        else:
            drive = high * (1 - ratio if constants[GAMMA] == 1 else (1 - ratio) ** constants[GAMMA])
            extra = math.log(drive)
            weight = count * math.exp(constants[M] * extra)
        weighed[WEIGHT, n], weighed[DRIVE, n], weighed[EXTRA, n] = weight, drive, extra
        n, total, largest = n + 1, total + weight, max(largest, drive)
    return n, total, largest


@lean
def rate(rule: RateRule, k: float, size: float) -> float:
    """At a tip of that size, whose K for a unit stress is k."""
    kind, c, m, threshold, p, q, intrinsic, toughness, table, weighed, n, total = rule
    c *= math.exp(m * math.log(k)) if k > 0 else 0.0  # faster than a power
    if c == 0 or (kind == POWER and threshold == 0):
        return c * total
    least, total = threshold / k, 0.0
    if kind == NASGRO:
        least *= math.sqrt(size / (size + intrinsic))
        for i in range(n):
            if weighed[DRIVE, i] > least:
                near, spare = 1 - least / weighed[DRIVE, i], max(1 - k * weighed[EXTRA, i] / toughness, 1e-9)
                power = p * math.log(near / spare) if p == q else p * math.log(near) - q * math.log(spare)
                total += weighed[WEIGHT, i] * math.exp(power)
    elif kind == POWER:
        for i in range(n):
            total += weighed[WEIGHT, i] if weighed[DRIVE, i] > least else 0.0
    else:
        shift = math.log(k * p)
        for i in range(n):
            if weighed[DRIVE, i] > least:
                total += weighed[WEIGHT, i] * math.exp(on_line(table, shift + weighed[EXTRA, i]))
    return c * total
