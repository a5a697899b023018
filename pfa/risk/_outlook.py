"""The risks of all the missions that a verdict covers: a new unit's, and each flying unit's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pfa._types import Array
from pfa.risk._estimates import Compared, Estimates, Survey
from pfa.risk._failure_curves import Missions
from pfa.risk._fleet import FleetPart, fleet_risk
from pfa.risk._kind import Inspection
from pfa.risk._posterior import VALUES, risks_of
from pfa.risk._record import Unit
from pfa.risk._risks import MissionRisks, Risk, WorstMission
from pfa.risk._service import missions_to_watch, stretches

NEW_UNIT = "a new unit"
NEGLIGIBLE = 0.01  # of the limit: estimates of a smaller risk need not agree
_MOST_MISSIONS = 2**17  # of a service life, that are swept in a tenth of a second
_EARLY, _STEEPEST = 1000, 64  # of a longer life: more in geometric steps, and at the steepest places of the curves
_EVEN_AGES = 12  # of a large fleet, that are assessed in full wherever the mean curve bends


@dataclass(frozen=True)
class Subject:
    """Some missions that the limit covers."""

    missions: Missions
    compared: Compared
    names: Callable[[Array], list[str]]  # from a mask of the missions: whose they are, in words

    def name(self, column: int) -> str:
        return self.names(np.arange(len(self.missions)) == column)[0]


@dataclass(frozen=True)
class Contender:
    """One mission that is the worst, or may be."""

    name: str
    mission: Missions
    compared: Compared


@dataclass(frozen=True)
class Outlook:
    risks: MissionRisks
    subjects: Sequence[Subject]
    telling_missions: Array = field(default_factory=lambda: np.zeros(1, np.int64))  # of a service life, from 0

    @cached_property
    def highest(self) -> float:
        """The lowest limit that would be met."""
        return max(float(subject.compared.highest.max()) for subject in self.subjects)

    @cached_property
    def _least_worst(self) -> float:
        return max(float(subject.compared.lowest.max()) for subject in self.subjects)

    def over(self, limit: float) -> list[str]:
        """Those for whom the limit is shown not to be met."""
        return [name for s in self.subjects for name in s.names(s.compared.lowest > limit)]

    def unproven(self, limit: float) -> list[str]:
        """Those for whom it is not shown to be met."""
        return [name for s in self.subjects for name in s.names(s.compared.highest > limit)]

    def _ranked(self, among: Callable[[Compared], Array], most: int) -> list[Contender]:
        """Of the missions that may be the worst, the highest."""
        found = []
        for subject in self.subjects:
            compared = subject.compared
            columns = np.flatnonzero(among(compared) & (compared.highest >= self._least_worst))
            found += [(compared.highest[i], subject, i) for i in columns[np.argsort(-compared.highest[columns])[:most]]]
        found.sort(key=lambda entry: -entry[0])
        return [Contender(s.name(i), s.missions.only(np.array([i])), s.compared.only([i])) for _, s, i in found[:most]]

    def contenders(self, most: int) -> list[Contender]:
        return self._ranked(lambda compared: compared.highest > 0, most)

    def disputed(self, limit: float, most: int) -> list[Contender]:
        """The contenders on which the two estimates disagree."""
        return self._ranked(lambda compared: compared.disputed(NEGLIGIBLE * limit), most)


def _worst_of(compared: Compared, numbers: Array) -> WorstMission:
    """The largest mean risk and the largest assured risk, and the mission of the larger of the two."""
    at = int(np.lexsort((compared.highest, compared.joint[VALUES].max(axis=0)))[-1])
    largest = risks_of(compared.joint.max(axis=1, keepdims=True))[0]
    return WorstMission(**vars(largest), number=int(numbers[at]) + 1, missions=int(numbers[-1]) + 1)


def _numbered(estimates: Estimates, duration: float, life: float, watched: Array) -> Array:
    """The missions of a service life, from 0: all of them, unless they are very many."""
    if (count := int(watched[-1]) + 1) <= _MOST_MISSIONS:
        return np.arange(count)
    steep = np.concatenate([posterior.mean_curve("").steepest(_STEEPEST) for posterior in estimates.each])
    spread = np.r_[np.linspace(0, count - 1, _MOST_MISSIONS), np.geomspace(1, count, _EARLY) - 1, watched]
    return np.unique(np.r_[spread, np.ceil(steep[steep < life] / duration) - 1].clip(0).astype(np.int64))


def service_life(estimates: Estimates, inspections: Sequence[Inspection], duration: float, life: float) -> Outlook:
    """Every mission of a new unit, under these inspections."""
    watched = missions_to_watch(inspections, duration, life)
    numbers = _numbered(estimates, duration, life, watched)
    missions = Missions(*stretches(numbers, duration, life), inspections=tuple(inspections))
    survey = estimates.survey(missions, numbers.searchsorted(watched))
    compared = survey.compared

    def names(mask: Array) -> list[str]:
        worst = np.argmax(compared.joint[VALUES].max(axis=0) * mask + mask)
        return [f"{NEW_UNIT}'s mission {numbers[worst] + 1:,}"] if mask.any() else []

    risks = MissionRisks(compared.only([0]).risks()[0], {}, None, _worst_of(compared, numbers))
    return Outlook(risks, [Subject(missions, compared, names)], numbers[survey.assessed])


@dataclass(frozen=True)
class _Group:
    """Flying units that are surveyed together."""

    subject: Subject
    fleet_part: FleetPart
    risks: dict[str, Risk]  # on each one's next mission
    worst: dict[str, WorstMission] = field(default_factory=dict)  # of those that are judged on more


def _named(names: Sequence[str], columns: Array) -> Callable[[Array], list[str]]:
    return lambda mask: [names[i] for i in np.flatnonzero(mask[columns]).tolist()]


def _group(missions: Missions, survey: Survey, names: Sequence[str], columns: Array, counts: Array) -> _Group:
    """`columns` says which of the missions is each named row's next."""
    risks = survey.compared.risks()
    subject = Subject(missions, survey.compared, _named(names, columns))
    fleet_part = FleetPart(missions.starts, survey, np.bincount(columns, counts))
    return _Group(subject, fleet_part, {name: risks[i] for name, i in zip(names, columns.tolist(), strict=True)})


def _by_age(estimates: Estimates, duty: str, duration: float) -> _Group:
    """Units that differ in nothing else."""
    rows = estimates.first.rows[duty]
    ages, columns = np.unique(rows.time[rows.flying], return_inverse=True)
    missions = Missions.next_of(ages, duration, duty)
    survey = estimates.survey(missions, np.linspace(0, len(ages) - 1, _EVEN_AGES).astype(np.int64))
    names = [name for name, flying in zip(rows.names, rows.flying.tolist(), strict=True) if flying]
    return _group(missions, survey, names, columns, rows.count[rows.flying])


def _by_history(estimates: Estimates, units: Sequence[Unit], duration: float) -> _Group:
    """Units of one duty, whose findings count as well as their ages."""
    index = {history: i for i, history in enumerate(dict.fromkeys((unit.time, unit.findings) for unit in units))}
    missions = Missions.next_of(np.array([age for age, _ in index], float), duration, units[0].duty)
    missions = replace(missions, findings=[findings for _, findings in index])
    columns, counts = np.array([(index[unit.time, unit.findings], unit.count) for unit in units]).T
    return _group(missions, estimates.in_full(missions), [unit.name for unit in units], columns, counts)


def _until(estimates: Estimates, unit: Unit, duration: float, end: float) -> _Group:
    """A unit that is judged on every mission until this age."""
    numbers = missions_to_watch((), duration, max(end - unit.time, duration))
    starts, ages = unit.time + numbers * duration, np.full(len(numbers), unit.time)
    missions = Missions(starts, starts + duration, unit.duty, ages, [unit.findings] * len(numbers))
    survey = estimates.in_full(missions)
    subject = Subject(missions, survey.compared, lambda mask: [unit.name] * bool(mask.any()))
    fleet_part = FleetPart(starts, survey, unit.count * (numbers == 0))
    next_one, worst = survey.compared.risks()[0], _worst_of(survey.compared, numbers)
    return _Group(subject, fleet_part, {unit.name: next_one}, {unit.name: worst})


def _groups(estimates: Estimates, duration: float) -> Iterator[_Group]:
    kind = estimates.first.assessment.kind
    for duty in (duty for duty, rows in estimates.first.rows.items() if rows.flying.any()):
        if not kind.tended:
            yield _by_age(estimates, duty, duration)
            continue
        flying = [
            (unit, kind.judged_until(unit)) for unit in estimates.first.record if unit.flying and unit.duty == duty
        ]
        if next_only := [unit for unit, end in flying if end is None]:
            yield _by_history(estimates, next_only, duration)
        yield from (_until(estimates, unit, duration, end) for unit, end in flying if end is not None)


def _new_unit(estimates: Estimates, duration: float) -> Outlook:
    kind = estimates.first.assessment.kind
    if (life := kind.service_life or 0) > duration:
        return service_life(estimates, kind.inspections(life), duration, life)
    compared = estimates.compared(first := Missions.first(duration))
    subject = Subject(first, compared, lambda mask: [NEW_UNIT] * bool(mask.any()))
    return Outlook(MissionRisks(compared.risks()[0], {}, None), [subject])


def outlook(estimates: Estimates, duration: float) -> Outlook:
    """For missions of this duration. A unit flies on under its own duty."""
    new, groups = _new_unit(estimates, duration), list(_groups(estimates, duration))
    if not groups:
        return new
    risks = replace(
        new.risks,
        units={name: risk for group in groups for name, risk in group.risks.items()},
        worst_of_units={name: risk for group in groups for name, risk in group.worst.items()},
        fleet=fleet_risk(estimates, [group.fleet_part for group in groups]),
    )
    return replace(new, risks=risks, subjects=[*new.subjects, *(group.subject for group in groups)])


def outlook_of(risks: MissionRisks) -> Outlook:
    """From figures alone, as an earlier release stored them."""
    named = {NEW_UNIT: risks.new_unit, **risks.units}
    if worst := risks.worst_mission:
        named[f"{NEW_UNIT}'s mission {worst.number:,}"] = worst
    rows = [(r.mean, *(r.mean_interval or ()), r.assured, *(r.assured_interval or ())) for r in named.values()]
    unknown, columns = np.full(len(named), np.nan), np.arange(len(named))
    return Outlook(
        risks, [Subject(Missions(unknown, unknown), Compared([np.array(rows).T]), _named(list(named), columns))]
    )
