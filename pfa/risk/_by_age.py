"""A new unit's risk per mission against its age."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa._types import Array
from pfa.risk._estimates import Compared, Estimates
from pfa.risk._failure_curves import Missions
from pfa.risk._risks import Risk
from pfa.risk._service import round_ages, whole_missions


@dataclass(frozen=True)
class MissionAtAge:
    """For a unit that is in service when the mission starts."""

    number: int
    start: float
    end: float
    risk: Risk


@dataclass(frozen=True)
class RiskByAge:
    """For a figure, from the surveys that the verdict and the retirement have made."""

    starts: Array
    ends: Array
    figures: Array

    @classmethod
    def of(cls, surveys: Sequence[tuple[Missions, Compared]]) -> "RiskByAge":
        """Each survey adds the missions past those before it."""
        reached, parts = -math.inf, []
        for missions, compared in surveys:
            later = missions.starts > reached
            parts.append(np.vstack([missions.starts, missions.ends, compared.joint])[:, later])
            reached = max(reached, missions.starts[-1])
        starts, ends, *figures = np.hstack(parts)
        return cls(starts, ends, np.array(figures))


def listed(estimates: Estimates, mission: float, until: float, marks: Sequence[float], most: int) -> list[MissionAtAge]:
    """The missions until an age, each assessed in full.

    Of more than `most`, those at round ages, and on either side of each mark.
    """
    count = max(int(whole_missions(until, mission)), 1)
    numbers = np.arange(count)
    if count > most:
        ending = whole_missions(np.r_[round_ages(until, most), marks, until], mission)
        numbers = np.unique(np.r_[0, ending - 1, whole_missions(np.array(marks), mission)].clip(0, count - 1))
    missions = Missions(numbers * float(mission), (numbers + 1.0) * mission)
    risks = estimates.compared(missions).risks()
    return list(
        map(MissionAtAge, (numbers + 1).astype(int).tolist(), missions.starts.tolist(), missions.ends.tolist(), risks)
    )
