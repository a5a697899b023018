"""A record of test and flight experience."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """One row of a record: `count` like units, each with this total time, which did or did not end in failure."""

    name: str
    time: float
    failed: bool
    duty: str = ""  # empty for the study's own service
    retired: bool = False  # it teaches, and will not fly again
    count: int = 1
    since: float | None = None  # of a failure found at `time`: when the unit was last seen whole

    @property
    def flying(self) -> bool:
        return not (self.failed or self.retired)
