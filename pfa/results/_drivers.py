"""What a result keeps of its drivers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DriverSummary:
    """One driver; if it varies, its histogram over all trials and over the failing tail."""

    name: str
    description: str
    unit: str
    distribution: str
    edges: tuple[float, ...] = ()
    overall: tuple[float, ...] = ()
    failing: tuple[float, ...] = ()
    role: str = ""  # "unknown", "varies" or both


@dataclass(frozen=True)
class FailingTail:
    """The shortest lives among the first trials, and each mechanism's mean share of their damage."""

    share: float
    shares: dict[str, float]
    shares_overall: dict[str, float]
