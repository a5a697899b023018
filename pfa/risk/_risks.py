"""The figures that a verdict rests on."""

from dataclasses import dataclass, field
from typing import Literal

DEFAULT_LIMIT = 1e-3  # for the assured life, where the study states none
Interval = tuple[float, float]
RiskBasis = Literal["direct", "fitted"]


@dataclass(frozen=True)
class Risk:
    """The probability of a failure: averaged over the unknowns, and at the assurance level.

    The intervals are at 95%, for the simulation's errors. A figure from JPL's fitted curve has none.
    """

    mean: float
    assured: float | None
    extrapolated: bool = False  # fitted, and rarer than any B-life that the simulation supports
    basis: RiskBasis = "fitted"
    mean_interval: Interval | None = None
    assured_interval: Interval | None = None


def bounds(risk: Risk) -> Interval:
    """The larger of its two direct figures is at least the first of these, and at most the second."""
    assert risk.mean_interval and risk.assured_interval
    (mean_low, mean_high), (low, high) = risk.mean_interval, risk.assured_interval
    return max(mean_low, low), max(mean_high, high)


@dataclass(frozen=True)
class FleetRisk(Risk):
    """That any flying unit fails, if each flies one more mission; and how many do, with a 95% predictive interval."""

    expected_failures: float = 0.0
    failures_interval: tuple[int, int] | None = None


@dataclass(frozen=True)
class WorstMission(Risk):
    """The largest risks of a new unit's service life, or of a flying unit's missions that are judged.

    Each is for a part that is in service when the mission starts. `number` is the mission of the larger.
    """

    number: int = 1
    missions: int = 1  # of so many


@dataclass(frozen=True)
class MissionRisks:
    new_unit: Risk
    units: dict[str, Risk]  # each flying unit, on its next mission
    fleet: FleetRisk | None
    worst_mission: WorstMission | None = None  # of a service life
    worst_of_units: dict[str, WorstMission] = field(default_factory=dict)  # of those judged on more than one
    whole_life: Risk | None = None  # that a new unit fails within its service life


def worst_unit(risks: MissionRisks) -> tuple[str, Risk] | None:
    """The flying unit that is most at risk, with the risks that the limit is put to."""
    judged: dict[str, Risk] = risks.units | risks.worst_of_units
    return max(judged.items(), key=lambda entry: max(entry[1].mean, entry[1].assured or 0), default=None)


@dataclass(frozen=True)
class Life:
    """The time at which a new unit's risk reaches `probability`. The intervals are as for a risk."""

    probability: float
    mean: float
    assured: float
    mean_interval: Interval
    assured_interval: Interval
