"""How a mode stands in its system, and a unit's times and duties in that mode's own terms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from pfa._errors import InputError
from pfa.risk._record import Finding, Unit
from pfa.risk._service import Acceptance
from pfa.risk.runs._course import Course

OF_MODE = "/"  # between a mode's name and that of its inspection, or of a mode within it


@dataclass(frozen=True)
class ModeLayout:
    name: str
    per_unit: float  # of its own unit of life, to one of the system's
    count: int = 1
    replace_every: float | None = None  # in the system's unit of life
    shared: Mapping[str, str] = field(default_factory=dict)  # for each of its shared drivers, the system's name
    duties: Mapping[str, str] = field(default_factory=dict)  # its own, for each of the system's that is not service
    adds_damage: bool = True
    unit_test: Acceptance | None = None  # the system's acceptance test, in the system's terms
    own_test: Acceptance | None = None  # that, or the mode's own, in its own terms
    shares_variation: bool = False  # whether any of its shared drivers varies
    file: str = ""  # in the result's folder

    def shared_name(self, unknown: str) -> str | None:
        """The system's name for one of its unknowns, which may be a driver's parameter or a duty's driver."""
        name, _, duty = unknown.partition(" (")
        for driver, shared in self.shared.items():
            own, _, own_duty = driver.partition(" (")
            if duty == own_duty and (name == own or name.startswith(f"{own}.")):
                return shared.removesuffix(driver) + unknown
        return None

    def own_duty(self, duty: str) -> str:
        """Of a duty of the system's, or of a course's clock."""
        return self.duties.get(getattr(duty, "duty", duty), "")

    def course(self, duty: str) -> tuple[str, float]:
        """A duty or course of the system's as its own; and its own time on that when the system's clock is at 0."""
        times: dict[str, float] = {}
        for name, time in getattr(duty, "earlier", ()):
            times[self.own_duty(name)] = times.get(self.own_duty(name), 0.0) + time * self.per_unit
        own, test = self.own_duty(duty), self.own_test
        listed = isinstance(duty, Course) and self.unit_test is not None  # its times have the test in them
        if test and test.in_model and listed:
            times[test.duty] = times.get(test.duty, 0.0) - test.time
        elif test and not test.in_model and not listed and (own or times.keys() - {""}):
            times[test.duty], listed = times.get(test.duty, 0.0) + test.time, True
        start = times.pop(own, 0.0)
        earlier = tuple(sorted((name, time) for name, time in times.items() if abs(time) > 1e-9 * self.per_unit))
        if earlier and not self.adds_damage:
            raise InputError(
                f"the order of runs matters to the mode '{self.name}', and a system adds them up in any order",
                "Give every run of this unit under the harshest of its duties, if it is not to fly again. Or give "
                "those runs in the mode's own logbook",
            )
        return (Course(earlier, own) if earlier or (listed and self.adds_damage) else own), start

    def duties_in(self, duty: str) -> list[str]:
        """Its own duties that have a part in an item's damage, under a duty or course of the system's."""
        own, test = self.course(duty)[0], self.own_test
        earlier = [name for name, _ in getattr(own, "earlier", ())] + ([test.duty] if test and not own else [])
        return list(dict.fromkeys([getattr(own, "duty", own), *earlier]))

    def own_findings(self, findings: Sequence[Finding], start: float) -> Iterator[tuple[int, tuple[Finding, ...]]]:
        """Of a part whose clock was then at `start`: so many items, and their inspections. One item had any crack."""
        prefix = self.name + OF_MODE
        own = tuple(
            replace(each, time=start + each.time * self.per_unit, method=each.method.removeprefix(prefix))
            for each in findings
            if each.method.rpartition(OF_MODE)[0] == self.name
        )
        cracked = any(each.found for each in own)
        if cracked:
            yield 1, own
        if self.count > cracked:
            yield self.count - cracked, tuple(replace(each, found=False, size=None) for each in own)

    def items(self, part: Unit) -> Iterator[Unit]:
        """A part as rows of the mode's own record. Only one of its items can have failed."""
        duty, start = self.course(part.duty)
        time, since = (None if t is None else start + t * self.per_unit for t in (part.time, part.since))
        whole = Unit(part.name, time or 0.0, False, duty, not part.flying, earlier=getattr(duty, "earlier", ()))
        failing = part.failed
        for count, findings in self.own_findings(part.findings, start):
            if failing:
                yield replace(whole, failed=True, since=since, count=part.count, findings=findings)
            if count > failing:
                until = whole.time if since is None else since
                yield replace(whole, time=until, count=(count - failing) * part.count, findings=findings)
            failing = False
