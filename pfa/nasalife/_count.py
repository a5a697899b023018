"""NASALIFE's damage rainflow (section 2.5): count a mission's cycles, and choose the two points that rate each.

The count sees only stress, so it cannot tell which point of a hold is the hot one. Left at that, a part that
heats up under load would have every cycle but the major one rated cold.
"""

import math
from typing import Any

from pfa._compile import inlined, kernel, subroutine
from pfa._types import Array
from pfa.fatigue._rainflow import count_into
from pfa.nasalife import _flags
from pfa.nasalife._low_cycle import LIFE, WALKER, Workspace, cycle_range, evaluate_pairs
from pfa.nasalife._multiaxial import deviatoric_product, fade, tensor_at, trace, von_mises
from pfa.nasalife._tables import TEMPERATURE, TENSOR, Fatigue

# As shares of a cycle's range. Each counts in full up to its first value, and not at all from its second.
_SAG, _RIPPLE = (0.25, 0.5), (0.1, 0.2)  # how far a dwell may fall away from the cycle's end, and turn back
_LIKE = (0.02, 0.1)  # how far a point may be from an end of the major cycle, and stand for it
_TIE = 1e-3  # of the mission's range: reversals this close are level
_DEGREES = 500.0  # the change of temperature that weighs as much as the whole range


@subroutine
def _pair_reversals(space: Workspace, points: int) -> tuple[int, bool]:
    """Count space.scalar into space.first and space.second, with nearly level reversals taken as level.

    Which of two such peaks ends the larger cycle would otherwise turn on a trifle, and one of them may be hot.
    Returns the number of cycles, and whether any reversals were level.
    """
    scalar, first, second = space.scalar[:points], space.first, space.second
    count = count_into(scalar, True, space.stack, first, second, space.counts)
    tie = 0.0
    for n in range(count):
        tie = max(tie, _TIE * abs(scalar[first[n]] - scalar[second[n]]))
    kept, large, values, levels = space.near[0], space.near[1], space.weights[0], space.weights[1]
    small = reversals = known = 0
    for point in range(points):
        large[point] = 0
    for n in range(count):
        if abs(scalar[first[n]] - scalar[second[n]]) > 3 * tie:
            large[first[n]] = large[second[n]] = 1
        else:  # levelling would lose it
            first[small], second[small], small = first[n], second[n], small + 1
    for point in range(points):
        if large[point]:
            level = 0
            while level < known and abs(levels[level] - scalar[point]) > tie:
                level += 1
            if level == known:
                levels[level], known = scalar[point], known + 1
            kept[reversals], values[reversals], reversals = point, levels[level], reversals + 1
    count = small + count_into(values[:reversals], True, space.stack, first[small:], second[small:], space.counts)
    for n in range(small, count):
        first[n], second[n] = kept[first[n]], kept[second[n]]
    return count, known < reversals


@inlined
def _dwell(space: Workspace, points: int, end: int, other: int, side: int) -> int:
    """List the points at which the mission stays near a cycle's end, that end first. Returns their number."""
    level, size = space.scalar[end], space.scalar[end] - space.scalar[other]
    space.near[side, 0], space.weights[side, 0], found = end, 1.0, 1
    for step in (1, points - 1):  # the mission repeats
        at, sag, ripple = end, 0.0, 0.0
        while found < points:
            at = (at + step) % points
            depth = (level - space.scalar[at]) / size
            sag = max(sag, depth)
            ripple = max(ripple, sag - depth)
            weight = fade(sag, _SAG[0], _SAG[1]) * fade(ripple, _RIPPLE[0], _RIPPLE[1])
            if not weight > 0:
                break
            space.near[side, found], space.weights[side, found] = at, weight
            found += 1
    return found


@inlined
def _take(space: Workspace, cycle: int, pair: int, life: float) -> None:
    space.ends[cycle, 0], space.ends[cycle, 1] = space.first[pair], space.second[pair]
    for k in range(space.pairs.shape[1]):
        space.cycles[cycle, k] = space.pairs[pair, k]
    space.cycles[cycle, LIFE] = life


@subroutine
def _rate_by_dwells(fatigue: Fatigue, mission: Array, space: Workspace, cycle: int) -> None:
    """Rate a cycle by the worst pair of points from its two dwells, each at its own stress and temperature."""
    i, j, own = space.ends[cycle, 0], space.ends[cycle, 1], space.cycles[cycle, LIFE]
    here, there = _dwell(space, len(mission), i, j, 0), _dwell(space, len(mission), j, i, 1)
    for a in range(here if here * there > 1 else 0):
        for b in range(there):
            space.first[b], space.second[b] = space.near[0, a], space.near[1, b]
        evaluate_pairs(fatigue, mission, space, there, _flags.MEAN_STEP)
        for b in range(there):
            life = own + space.weights[0, a] * space.weights[1, b] * (space.pairs[b, LIFE] - own)
            if life < space.cycles[cycle, LIFE]:
                _take(space, cycle, b, life)


@inlined
def _promote_worst(space: Workspace, place: int, count: int) -> None:
    """Swap the worst of the cycles from `place` on into that place."""
    worst, cycles = place, space.cycles
    for n in range(place, count):
        if (cycles[n, LIFE], -cycles[n, WALKER]) < (cycles[worst, LIFE], -cycles[worst, WALKER]):
            worst = n
    for k in range(2):
        space.ends[worst, k], space.ends[place, k] = space.ends[place, k], space.ends[worst, k]
    for k in range(cycles.shape[1]):
        cycles[worst, k], cycles[place, k] = cycles[place, k], cycles[worst, k]


@subroutine
def _recurrences(mission: Array, space: Workspace, i: int, j: int) -> int:
    """List each passage from a point like i to one like j in space.first and .second; .counts says how like."""
    size, visits, side = von_mises(cycle_range(mission, i, j)), 0, -1
    for step in range(len(mission) if size > 0 else 0):
        at = (i + step) % len(mission)
        for k, end in enumerate((i, j)):
            apart = cycle_range(mission, at, end)
            heat = abs(mission[at, TEMPERATURE] - mission[end, TEMPERATURE]) / _DEGREES
            weight = fade(max(max(von_mises(apart), abs(trace(apart))) / size, heat), _LIKE[0], _LIKE[1])
            if weight > 0:
                if k != side:
                    space.weights[k, visits // 2], side, visits = 0.0, k, visits + 1
                if weight > space.weights[k, (visits - 1) // 2]:
                    space.near[k, (visits - 1) // 2], space.weights[k, (visits - 1) // 2] = at, weight
    for n in range(visits // 2):
        space.first[n], space.second[n] = space.near[0, n], space.near[1, n]
        space.counts[n] = min(space.weights[0, n], space.weights[1, n])
    return visits // 2


@subroutine
def _repeat_major(fatigue: Fatigue, mission: Array, space: Workspace, count: int) -> None:
    """A major cycle that the count does not find replaces a counted one each time that it recurs."""
    found = _recurrences(mission, space, space.ends[0, 0], space.ends[0, 1])
    evaluate_pairs(fatigue, mission, space, found, _flags.MEAN_STEP)
    for place in range(min(found, count)):
        likest = 0
        for n in range(found):
            if space.counts[n] > space.counts[likest]:
                likest = n
        if place:  # the likest of all is the major cycle itself
            _promote_worst(space, place, count)
            own = space.cycles[place, LIFE]
            if space.pairs[likest, LIFE] < own:
                _take(space, place, likest, own + space.counts[likest] * (space.pairs[likest, LIFE] - own))
        space.counts[likest] = -1.0


@subroutine
def _count_scalar(fatigue: Fatigue, mission: Array, space: Workspace, i: int, j: int) -> tuple[float, int, bool]:
    count, level = _pair_reversals(space, len(mission))
    evaluate_pairs(fatigue, mission, space, count, _flags.MEAN_STEP)
    for n in range(count):
        _take(space, n, n, space.pairs[n, LIFE])
    for n in range(count):
        _rate_by_dwells(fatigue, mission, space, n)
    _promote_worst(space, 0, count)
    replaced = space.cycles[0, LIFE]
    space.first[0], space.second[0] = i, j
    evaluate_pairs(fatigue, mission, space, 1, _flags.MEAN_STEP)
    _take(space, 0, 0, space.pairs[0, LIFE])
    if count > 1 and space.cycles[0, LIFE] < replaced - 1e-9:
        _repeat_major(fatigue, mission, space, count)
    total = 0.0
    for n in range(max(count, 1)):
        total += math.exp(-space.cycles[n, LIFE])
    return total, max(count, 1), level


@kernel(_nrt=False)
def count_cycles(
    fatigue: Fatigue, mission: Array, space: Workspace, direction: Any, i: int, j: int
) -> tuple[float, int]:
    """Rainflow along `direction`, with the major cycle (i, j) in place of the worst one counted.

    Returns Miner's sum and the number of cycles, which are left in space.ends and space.cycles.
    """
    size, before = von_mises(direction), 0.0
    for point in range(len(mission)):
        stress = tensor_at(mission, point, TENSOR)
        space.scalar[point] = deviatoric_product(stress, direction) / size if size > 0 else trace(stress)
    # Level reversals pair one way along the direction and another way against it. The worse counts.
    for attempt in range(3):
        total, count, level = _count_scalar(fatigue, mission, space, i, j)
        if not level or (attempt and total >= before * (1 - 1e-12)):
            break
        before = total
        for point in range(len(mission)):
            space.scalar[point] = -space.scalar[point]
    return total, count
