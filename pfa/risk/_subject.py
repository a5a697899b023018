"""Some missions that the limit covers, with their figures and whose they are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pfa._types import Array
from pfa.risk._estimates import Compared
from pfa.risk._failure_curves import Missions
from pfa.risk._posterior import VALUES, risks_of
from pfa.risk._risks import WorstMission


@dataclass(frozen=True)
class Subject:
    missions: Missions
    compared: Compared
    names: Callable[[Array], list[str]]  # from a mask of the missions: whose they are, in words
    owner: Callable[[int], str] | None = None  # of one mission, where that is not the first of those names

    def name(self, column: int) -> str:
        return self.owner(column) if self.owner else self.names(np.arange(len(self.missions)) == column)[0]

    def over_from(self, limit: float, firsts: Array | int) -> Array:
        """From each of these missions on, the start of the first whose figure is over the limit; else infinity."""
        over = self.compared.joint[VALUES].max(axis=0) > limit
        return np.minimum.accumulate(np.where(over, self.missions.starts, np.inf)[::-1])[::-1][firsts]


def worst_of(compared: Compared, numbers: Array) -> WorstMission:
    """The largest mean risk and the largest assured risk, and the mission of the larger of the two."""
    at = int(np.lexsort((compared.upper_bound, compared.joint[VALUES].max(axis=0)))[-1])
    (largest,) = risks_of(compared.joint.max(axis=1, keepdims=True))
    return WorstMission(**vars(largest), number=int(numbers[at]) + 1, missions=int(numbers[-1]) + 1)
