"""A mix of missions: the search for each major cycle, and the damage of them all."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pfa._compile import kernel
from pfa._types import Array
from pfa.nasalife import _flags
from pfa.nasalife._count import count_cycles
from pfa.nasalife._creep import creep_damage
from pfa.nasalife._low_cycle import ZERO_LIFE, Workspace, cycle_range, major_cycle, prepare, space_for
from pfa.nasalife._tables import Fatigue, Rupture


class Mix(NamedTuple):
    """Missions, one after another in `points`, and how often each is flown."""

    points: Array
    starts: Array  # and the end of the last
    weights: Array

    def mission(self, index: int) -> Array:
        return self.points[self.starts[index] : self.starts[index + 1]]


@kernel(_nrt=False)
def search(fatigue: Fatigue, mix: Mix, space: Workspace, majors: Array) -> None:
    """A row of `majors` a mission: as `major_cycle` returns it."""
    for k in range(len(majors)):
        mission = mix.points[mix.starts[k] : mix.starts[k + 1]]
        flags = prepare(fatigue, mission, space)
        life, walker, i, j, raised = major_cycle(fatigue, mission, space, 0, len(mission) - 1)
        for column, value in enumerate((life, walker, float(i), float(j), float(flags | raised))):
            majors[k, column] = value


def search_on_threads(fatigue: Fatigue, mix: Mix, threads: int) -> Array:
    """The same for one long mission at a time, whose pairs are shared out."""

    def part(mission: Array, start: int, stop: int) -> tuple[Any, ...]:
        space = space_for(fatigue, len(mission))
        flags = prepare(fatigue, mission, space)
        *best, raised = major_cycle(fatigue, mission, space, start, stop)
        return (*best, flags | raised)

    majors = np.zeros((len(mix.weights), 5))
    with ThreadPoolExecutor(threads) as pool:
        for k, mission in enumerate(map(mix.mission, range(len(majors)))):
            edges = [*range(0, len(mission) - 1, 100), len(mission) - 1]
            found = list(pool.map(lambda rows, mission=mission: part(mission, *rows), pairwise(edges)))
            majors[k] = (*min(found)[:4], np.bitwise_or.reduce([each[4] for each in found]))
    return majors


@kernel(_nrt=False)
def critical_direction(mix: Mix, majors: Array) -> Any:
    """The stress range of the most damaging cycle of all the missions that are flown."""
    worst = -1
    for k in range(len(majors)):
        if mix.weights[k] > 0 and (worst < 0 or (majors[k, 0], majors[k, 1]) < (majors[worst, 0], majors[worst, 1])):
            worst = k
    return cycle_range(mix.points[mix.starts[worst] :], int(majors[worst, 2]), int(majors[worst, 3]))


@kernel(_nrt=False)
def mix_damage(
    fatigue: Fatigue, rupture: Rupture, mix: Mix, space: Workspace, majors: Array
) -> tuple[float, float, int, int]:
    """The fatigue and the creep damage of the mix, and the flags of each, once `majors` is known."""
    direction = critical_direction(mix, majors)
    cyclic, creep, flags, creep_flags = 0.0, 0.0, 0, 0
    for k in range(len(majors)):
        if mix.weights[k] > 0:
            mission = mix.points[mix.starts[k] : mix.starts[k + 1]]
            prepare(fatigue, mission, space)
            cyclic += (
                mix.weights[k]
                * count_cycles(fatigue, mission, space, direction, int(majors[k, 2]), int(majors[k, 3]))[0]
            )
            flags |= int(majors[k, 4])
            if len(rupture.polynomial) or len(rupture.table.curves):
                damage, raised, _ = creep_damage(rupture, mission, space.pairs[:0])
                creep, creep_flags = creep + mix.weights[k] * damage, creep_flags | raised
    return cyclic, creep, flags, creep_flags


def combined(cyclic: Any, creep: Any, flags: Any, exponent: float) -> tuple[Any, Any]:
    """The two terms of equation 35. A zero life stays zero, however rarely its mission is flown."""
    with np.errstate(over="ignore"):
        return np.maximum(cyclic, (flags & _flags.ZERO_LIFE != 0) / ZERO_LIFE), np.minimum(
            np.power(creep, exponent), 1e300
        )
