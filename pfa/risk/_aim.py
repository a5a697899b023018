"""What the direct assessment is asked, and when the first estimate's figures are good enough."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa.risk._direct import Knowledge
from pfa.risk._estimates import Estimates
from pfa.risk._failure_curves import Missions
from pfa.risk._outlook import outlook
from pfa.risk._record import Unit
from pfa.risk._risks import DEFAULT_LIMIT, Interval

AIM = 0.1  # the half-width of an interval, in logarithms, at which a figure is good


@dataclass(frozen=True)
class Aim:
    """What the study asks, which steers the sample."""

    assurance: float
    mission: float | None
    risk_limit: float | None
    record: Sequence[Unit]
    focus: Missions | None = None  # of a refinement: the one mission on which the verdict hangs

    @property
    def limit(self) -> float:
        return self.risk_limit or DEFAULT_LIMIT

    @property
    def log_mission(self) -> float | None:
        return self.mission and math.log(self.mission)

    def log_focus(self, duty: str) -> tuple[float, float] | None:
        """ln of the start and the end of the mission in focus, if it is a later one under this duty."""
        if self.focus is None or self.focus.duty != duty or self.focus.starts[0] == 0:
            return None
        return math.log(self.focus.starts[0]), math.log(self.focus.ends[0])

    @property
    def levels(self) -> list[float]:
        return np.geomspace(0.05, max(min(1e-11, (self.risk_limit or 1) / 100), 1e-13), 7).tolist()


def _width(interval: Interval | None, negligible: float = 0.0) -> float:
    assert interval
    low, high = interval
    return 0.0 if high <= negligible or low == high else math.log(high / low) / 2 if low > 0 else math.inf


def shortfall(known: Knowledge, aim: Aim) -> float:
    """The widest interval over the aim: 1 or less if the figures are good."""
    if known.collapsed:
        return math.inf
    limit = aim.limit
    _, shortest, longest = known.assured_life(limit)
    widths = [_width((shortest, longest))]
    if aim.mission:
        found = outlook(Estimates(known), aim.mission).risks
        worst = max([found.worst_mission or found.new_unit, *found.units.values()], key=lambda risk: risk._ends[1])
        if aim.risk_limit and worst._ends[0] <= limit < worst._ends[1] and _width(worst._ends) > 0.03:
            return math.inf
        for risk in filter(None, (found.new_unit, worst, found.fleet)):
            widths += [_width(each, min(1e-9, limit / 100)) for each in (risk.mean_interval, risk.assured_interval)]
    return max(widths) / AIM
