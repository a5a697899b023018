"""The figures that a verdict rests on."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

DEFAULT_LIMIT = 1e-3  # for the assured life, where the study states none
Interval = tuple[float, float]
Basis = Literal["direct", "fitted"]


@dataclass(frozen=True)
class Risk:
    """The probability of a failure: averaged over the unknowns, and at the assurance level.

    The intervals are at 95%, for the simulation's errors. A figure from JPL's fitted curve has none.
    """

    mean: float
    assured: float | None
    extrapolated: bool = False  # fitted, and rarer than any B-life that the simulation supports
    basis: Basis = "fitted"
    mean_interval: Interval | None = None
    assured_interval: Interval | None = None

    @property
    def _ends(self) -> Interval:
        """The larger figure is at least the first of these, and at most the second."""
        mean, assured = self.mean_interval, self.assured_interval
        assert mean and assured
        (a, b), (c, d) = mean, assured
        return a if a > c else c, b if b > d else d  # max() would be a second of a large fleet's update


@dataclass(frozen=True)
class FleetRisk(Risk):
    """That any flying unit fails, if each flies one more mission; and how many do, with a 95% predictive interval."""

    expected_failures: float = 0.0
    failures_interval: tuple[int, int] | None = None


@dataclass(frozen=True)
class WorstMission(Risk):
    """The largest risks of a new unit's service life, or of a cracked unit's missions until its inspection.

    Each is for a part that is in service when the mission starts. `number` is the mission of the larger.
    """

    number: int = 1
    missions: int = 1  # of so many


@dataclass(frozen=True)
class MissionRisks:
    new_unit: Risk
    units: dict[str, Risk]  # each flying unit, on its next mission
    fleet: FleetRisk | None
    worst_mission: WorstMission | None = None  # of a crack with a service life
    worst_of_units: dict[str, WorstMission] = field(default_factory=dict)  # of those judged on more than one

    @cached_property
    def _judged(self) -> dict[str, Risk]:
        """Each flying unit's risks that the limit is put to."""
        return self.units | self.worst_of_units

    @cached_property
    def _unit_ends(self) -> dict[str, Interval]:
        return {name: risk._ends for name, risk in self._judged.items()}

    @cached_property
    def _worst(self) -> str | None:
        """The name of the flying unit that is most at risk."""
        risks = self._judged
        return max(risks, key=lambda name: max(risks[name].mean, risks[name].assured or 0), default=None)


@dataclass(frozen=True)
class Life:
    """The time at which a new unit's risk reaches `probability`. The intervals are as for a risk."""

    probability: float
    mean: float
    assured: float
    mean_interval: Interval
    assured_interval: Interval
