"""The risks of all the missions that a verdict covers: a new unit's, and each flying unit's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pfa._types import Array
from pfa.risk._estimates import Compared, Estimates
from pfa.risk._failure_curves import Missions
from pfa.risk._fleet import fleet_risk
from pfa.risk._flying import later_missions, named, next_missions
from pfa.risk._kind import Inspection
from pfa.risk._peers import service_life_of
from pfa.risk._posterior import VALUES
from pfa.risk._risks import MissionRisks
from pfa.risk._service import MOST_SWEPT, missions_to_watch, stretches
from pfa.risk._subject import Subject, worst_of
from pfa.risk._target import AssessmentTarget

NEW_UNIT, WHOLE_LIFE, FLEET = "a new unit", "a new unit's whole life", "the fleet"
NEGLIGIBLE = 0.01  # of the limit: estimates of a smaller risk need not agree
_EARLY = 1000  # more missions, in geometric steps, of a life that is too long to sweep


@dataclass(frozen=True)
class Contender:
    """One mission that is the worst, or may be."""

    name: str
    mission: Missions
    compared: Compared


@dataclass(frozen=True)
class FurtherLimit:
    """A limit on something other than one unit's mission."""

    name: str
    limit: float
    compared: Compared

    @property
    def over(self) -> bool:
        return bool(self.compared.lower_bound[0] > self.limit)

    @property
    def met(self) -> bool:
        return bool(self.compared.upper_bound[0] <= self.limit)


@dataclass(frozen=True)
class Outlook:
    risks: MissionRisks
    subjects: Sequence[Subject]
    telling_missions: Array = field(default_factory=lambda: np.zeros(1, np.int64))  # of a service life, from 0
    further: Sequence[FurtherLimit] = ()
    over_from: Mapping[str, float] = field(default_factory=dict)  # as of LaterMissions

    @cached_property
    def upper_bound(self) -> float:
        """The lowest limit that would be met."""
        return max(float(subject.compared.upper_bound.max()) for subject in self.subjects)

    @cached_property
    def _worst_is_at_least(self) -> float:
        return max(float(subject.compared.lower_bound.max()) for subject in self.subjects)

    def over(self, limit: float) -> list[str]:
        """Those for whom the limit is shown not to be met."""
        return list(dict.fromkeys(name for s in self.subjects for name in s.names(s.compared.lower_bound > limit)))

    def unproven(self, limit: float) -> list[str]:
        """Those for whom it is not shown to be met. A figure that is NaN shows nothing."""
        return list(dict.fromkeys(name for s in self.subjects for name in s.names(~(s.compared.upper_bound <= limit))))

    def _ranked(self, among: Callable[[Compared], Array], most: int) -> list[Contender]:
        """Of the missions that may be the worst, the highest."""
        found = []
        for subject in self.subjects:
            compared = subject.compared
            columns = np.flatnonzero(among(compared) & (compared.upper_bound >= self._worst_is_at_least))
            found += [
                (compared.upper_bound[i], subject, i)
                for i in columns[np.argsort(-compared.upper_bound[columns])[:most]]
            ]
        found.sort(key=lambda entry: -entry[0])
        return [Contender(s.name(i), s.missions.only(np.array([i])), s.compared.only([i])) for _, s, i in found[:most]]

    def contenders(self, most: int) -> list[Contender]:
        return self._ranked(lambda compared: compared.upper_bound > 0, most)

    def disputed(self, limit: float, most: int) -> list[Contender]:
        """The contenders on which the two estimates disagree."""
        return self._ranked(lambda compared: compared.disputed(NEGLIGIBLE * limit), most)


def numbered(estimates: Estimates, duration: float, life: float, watched: Array, most: int = MOST_SWEPT) -> Array:
    """The missions of a service life, from 0: all of them, unless there are more than `most`."""
    if (count := int(watched[-1]) + 1) <= most:
        return np.arange(count)
    spread = np.unique(
        np.r_[np.linspace(0, count - 1, most), np.geomspace(1, count, _EARLY) - 1, watched].astype(np.int64)
    )
    peaks = np.ceil(estimates.peaks("", spread * duration, duration) / duration) - 1
    return np.union1d(spread, peaks.clip(0, count - 1).astype(np.int64))


def service_life(estimates: Estimates, inspections: Sequence[Inspection], duration: float, life: float) -> Outlook:
    """Every mission of a new unit, under these inspections."""
    watched = missions_to_watch(inspections, duration, life)
    numbers = numbered(estimates, duration, life, watched)
    missions = Missions(*stretches(numbers, duration, life), inspections=tuple(inspections))
    survey = estimates.survey(missions, numbers.searchsorted(watched))
    compared = survey.compared

    def names(mask: Array) -> list[str]:
        worst = np.argmax(np.where(mask, compared.joint[VALUES].max(axis=0), -1))
        return [f"{NEW_UNIT}'s mission {numbers[worst] + 1:,}"] if mask.any() else []

    risks = MissionRisks(compared.only([0]).risks()[0], {}, None, worst_of(compared, numbers))
    return Outlook(risks, [Subject(missions, compared, names)], numbers[survey.assessed])


def _new_unit(estimates: Estimates, target: AssessmentTarget) -> Outlook:
    kind, duration = estimates.first.assessment.kind, target.duration
    if not (life := service_life_of(kind, target.service)):
        compared = estimates.compared(first := Missions.one(duration))
        subject = Subject(first, compared, lambda mask: [NEW_UNIT] * bool(mask.any()))
        return Outlook(MissionRisks(compared.risks()[0], {}, None), [subject])
    found = service_life(estimates, kind.inspections(max(life, duration)), duration, life)
    whole, limit = estimates.compared(Missions.one(life)), target.service.whole_life_limit
    further = [FurtherLimit(WHOLE_LIFE, limit, whole)] if limit else []
    return replace(found, risks=replace(found.risks, whole_life=whole.risks()[0]), further=further)


def without_later_missions(estimates: Estimates, target: AssessmentTarget) -> Outlook:
    """Of a new unit, and of each flying unit's next mission only."""
    new, flying = _new_unit(estimates, target), next_missions(estimates, target.duration)
    if not flying:
        return new
    fleet, compared = fleet_risk(estimates, [each.fleet_part for each in flying])
    limit = target.service.fleet_limit
    return replace(
        new,
        risks=replace(new.risks, units={name: r for each in flying for name, r in each.risks.items()}, fleet=fleet),
        subjects=[*new.subjects, *(each.subject for each in flying)],
        further=[*new.further, *([FurtherLimit(FLEET, limit, compared)] if limit else [])],
    )


def outlook(estimates: Estimates, target: AssessmentTarget) -> Outlook:
    """For a target that has a mission. The record is the estimates' own."""
    found = without_later_missions(estimates, target)
    later = later_missions(estimates, target, found.risks.units)
    risks = replace(found.risks, worst_of_units={name: risk for each in later for name, risk in each.worst.items()})
    subjects = [*found.subjects, *(each.subject for each in later)]
    over_from = {name: time for each in later for name, time in each.over_from.items()}
    return replace(found, risks=risks, subjects=subjects, over_from=over_from)


def outlook_of(risks: MissionRisks) -> Outlook:
    """From figures alone, as an earlier release stored them."""
    by_name = {NEW_UNIT: risks.new_unit, **risks.units}
    if worst := risks.worst_mission:
        by_name[f"{NEW_UNIT}'s mission {worst.number:,}"] = worst
    rows = [(r.mean, *(r.mean_interval or ()), r.assured, *(r.assured_interval or ())) for r in by_name.values()]
    unknown, columns = np.full(len(by_name), np.nan), np.arange(len(by_name))
    return Outlook(
        risks, [Subject(Missions(unknown, unknown), Compared([np.array(rows).T]), named(list(by_name), columns))]
    )
