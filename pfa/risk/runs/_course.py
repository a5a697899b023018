"""A course: earlier times under some duties, and then one duty on which the unit's own clock runs.

To the rest of risk/ a course is one more duty, so a unit from a logbook is weighed and judged as any other is.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from pfa.risk._record import Earlier, Unit
from pfa.risk._service import Acceptance


class Course(str):
    """Its text names it exactly, so that it can stand among the names of duties."""

    earlier: Earlier
    duty: str

    def __new__(cls, earlier: Earlier, duty: str) -> Self:
        before = ", ".join(f"{time:.17g} of {name or 'service'}" for name, time in earlier)
        course = super().__new__(cls, f"{duty or 'service'}, after {before or 'nothing'}")
        course.earlier, course.duty = earlier, duty
        return course

    def __getnewargs__(self) -> tuple[Earlier, str]:  # type: ignore[override]
        return self.earlier, self.duty


def on_courses(record: Sequence[Unit], acceptance: Acceptance | None, logged: bool) -> Sequence[Unit]:
    """The record as it is weighed. A logbook lists each acceptance test; in a plain record, a unit that flies had one.

    With an acceptance test the duty "" is that of a new unit that has passed it, so no unit on record stays on it.
    """
    if acceptance is None and not logged:
        return record

    def placed(unit: Unit) -> Unit:
        earlier = unit.earlier
        if acceptance and not logged and (unit.flying or not unit.duty):
            earlier = ((acceptance.duty, acceptance.time),)
        if earlier or (acceptance and not unit.duty):
            return replace(unit, earlier=earlier, duty=Course(earlier, unit.duty))
        return unit

    return tuple(map(placed, record))
