"""A new unit's risk per mission against its age, from the surveys that the verdict and the retirement have made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa._types import Array
from pfa.risk._estimates import Compared
from pfa.risk._failure_curves import Missions
from pfa.risk._posterior import risks_of
from pfa.risk._risks import Risk
from pfa.risk._service import round_ages, whole_missions

_ALL_LISTED = 200  # missions; of more, those at round ages and beside each inspection


@dataclass(frozen=True)
class MissionAtAge:
    """For a unit that is in service when the mission starts."""

    number: int
    start: float
    end: float
    risk: Risk


@dataclass(frozen=True)
class RiskByAge:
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

    def listed(self, mission: float, marks: Sequence[float]) -> list[MissionAtAge]:
        """With the missions on either side of each of these ages."""
        columns = np.arange(len(self.starts))
        if len(columns) > _ALL_LISTED:
            at_round = np.searchsorted(self.starts, round_ages(self.ends[-1]) - mission * (1 + 1e-9))
            after = np.searchsorted(self.starts, np.array(marks) - mission / 2)
            columns = np.unique(np.r_[0, at_round, after - 1, after, columns[-1]].clip(0, columns[-1])).astype(int)
        numbers = (whole_missions(self.starts[columns] + mission / 2, mission) + 1).astype(int).tolist()
        times = self.starts[columns].tolist(), self.ends[columns].tolist()
        return list(map(MissionAtAge, numbers, *times, risks_of(self.figures[:, columns])))
