"""The risks of all the missions that a verdict covers: a new unit's, and each flying unit's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.risk._direct import Knowledge, chance, resolved, risks_of
from pfa.risk._estimates import VALUES, Compared, Estimates, Survey
from pfa.risk._failure_curves import Flown, Missions
from pfa.risk._inspected import missions_to_watch, stretches, until_next_inspection
from pfa.risk._record import Unit
from pfa.risk._risks import FleetRisk, MissionRisks, Risk, WorstMission

if TYPE_CHECKING:
    from pfa.fracture._programme import Look

NEW_UNIT = "a new unit"
NEGLIGIBLE = 0.01  # of the limit: estimates of a smaller risk need not agree
_MOST_MISSIONS = 2**17  # of a service life, that are swept. With more, the steepest places of the curves are added
_STEEPEST = 64
_EVEN_AGES = 12  # of a large fleet, that are assessed in full wherever the mean curve bends
_CERTAIN = 1e3  # a hazard that stands for a certain failure, in sums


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
    steep = np.concatenate([known.mean_curve("").steepest(_STEEPEST) for known in estimates.each])
    spread = np.r_[np.linspace(0, count - 1, _MOST_MISSIONS), np.geomspace(1, count, 1000) - 1, watched]
    return np.unique(np.r_[spread, np.ceil(steep[steep < life] / duration) - 1].clip(0).astype(np.int64))


def service_life(estimates: Estimates, looks: "Sequence[Look]", duration: float, life: float) -> Outlook:
    """Every mission of a new unit, under these inspections."""
    watched = missions_to_watch(looks, duration, life)
    numbers = _numbered(estimates, duration, life, watched)
    missions = Missions(*stretches(numbers, duration, life), looks=tuple(looks))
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
    risks: dict[str, Risk]
    survey: Survey
    counts: Array  # of the units whose next mission each one is
    worst: dict[str, WorstMission] = field(default_factory=dict)


def _named(names: Sequence[str], columns: Array) -> Callable[[Array], list[str]]:
    return lambda mask: [names[i] for i in np.flatnonzero(mask[columns]).tolist()]


def _group(missions: Missions, survey: Survey, names: Sequence[str], columns: Array, counts: Array) -> _Group:
    risks = survey.compared.risks()
    each = dict(zip(names, map(risks.__getitem__, columns.tolist()), strict=True))
    return _Group(
        Subject(missions, survey.compared, _named(names, columns)), each, survey, np.bincount(columns, counts)
    )


def _by_age(estimates: Estimates, duty: str, duration: float) -> _Group:
    """Units that differ in nothing else."""
    rows = estimates.first.rows[duty]
    ages, columns = np.unique(rows.time[rows.flying], return_inverse=True)
    missions = Missions.next_of(ages, duration, duty)
    survey = estimates.survey(missions, np.linspace(0, len(ages) - 1, _EVEN_AGES).astype(np.int64))
    names = [name for name, flying in zip(rows.names, rows.flying.tolist(), strict=True) if flying]
    return _group(missions, survey, names, columns, rows.count[rows.flying])


def _by_history(estimates: Estimates, units: Sequence[Unit], duration: float) -> _Group:
    """Inspected units of one duty, with no known crack."""
    index = {history: i for i, history in enumerate(dict.fromkeys((unit.time, unit.findings) for unit in units))}
    missions = Missions.next_of(np.array([age for age, _ in index], float), duration, units[0].duty)
    missions = replace(missions, findings=[findings for _, findings in index])
    columns, counts = np.array([(index[unit.time, unit.findings], unit.count) for unit in units]).T
    return _group(missions, estimates.in_full(missions), [unit.name for unit in units], columns, counts)


def _cracked(estimates: Estimates, unit: Unit, duration: float, until: float) -> _Group:
    """It is judged on every mission until its next inspection."""
    numbers = missions_to_watch((), duration, max(until - unit.time, duration))
    starts, ages = unit.time + numbers * duration, np.full(len(numbers), unit.time)
    missions = Missions(starts, starts + duration, unit.duty, ages, [unit.findings] * len(numbers))
    survey = estimates.in_full(missions)
    subject = Subject(missions, survey.compared, lambda mask: [unit.name] * bool(mask.any()))
    worst = {unit.name: _worst_of(survey.compared, numbers)}
    return _Group(subject, {unit.name: survey.compared.risks()[0]}, survey, unit.count * (numbers == 0), worst)


def _groups(estimates: Estimates, duration: float) -> Iterator[_Group]:
    programme = estimates.first.assessment.programme
    for duty in (duty for duty, rows in estimates.first.rows.items() if rows.flying.any()):
        if programme is None or not programme.methods:
            yield _by_age(estimates, duty, duration)
            continue
        flying = [unit for unit in estimates.first.record if unit.flying and unit.duty == duty]
        if sound := [unit for unit in flying if not unit.cracked]:
            yield _by_history(estimates, sound, duration)
        for unit in (unit for unit in flying if unit.cracked):
            yield _cracked(estimates, unit, duration, until_next_inspection(programme, unit.time) or unit.time)


def _assessed_counts(group: _Group) -> Array:
    """Each unit is shared between the assessed ages on either side of its own, in a way that keeps its mean risk."""
    times, assessed, risk = (
        group.subject.missions.starts,
        group.survey.assessed,
        group.survey.compared.joint[0] + 1e-300,
    )
    if len(assessed) == len(times):
        return group.counts
    place = np.interp(times, times[assessed], np.arange(len(assessed)))
    counts = group.counts * risk / np.interp(times, times[assessed], risk[assessed])
    below, over = place.astype(int), place % 1
    return np.bincount(np.r_[below, below + 1], np.r_[counts * (1 - over), counts * over], len(assessed) + 1)[:-1]


def _fleet(estimates: Estimates, groups: Sequence[_Group]) -> FleetRisk:
    """Given the unknowns, units fail independently."""
    counts = np.concatenate([_assessed_counts(group) for group in groups])

    def hazards(estimate: int, version: int) -> Array:
        return np.minimum(np.hstack([group.survey.flown[estimate][version].hazard for group in groups]), _CERTAIN)

    def any_unit(estimate: int, known: Knowledge) -> Array:
        return known.figures([Flown(np.einsum("qt,t->q", hazards(estimate, v), counts)[:, None]) for v in range(3)])

    # Where all parts share one life, their failures are not independent within a row of the second estimate.
    each = [resolved(any_unit(i, known)) for i, known in enumerate(estimates.each) if not known.assessment.one_life]
    units = np.hstack([group.survey.compared.joint[:, group.counts > 0] for group in groups])
    total = np.einsum("ft,t->f", units, np.concatenate([group.counts[group.counts > 0] for group in groups]))
    figures = Compared(each).joint[:, 0]
    if figures[2] < units[0].max():  # the sum has missed jumps that the units' own figures allow for
        figures[[0, 2]] = total[[0, 2]]
    figures = np.minimum(np.maximum(figures, units.max(axis=1)), 1)
    figures[:3] = np.minimum(figures[:3], total[:3])
    risks = chance(hazards(0, 0))
    mean, squares = (np.einsum("qt,t->q", power, counts) for power in (risks, risks**2))
    interval = _count_interval(mean, squares, estimates.first.weights[0])
    fleet = vars(risks_of(figures[:, None])[0])
    return FleetRisk(**fleet, expected_failures=float(total[0]), failures_interval=interval)


def _count_interval(mean: Array, squares: Array, weight: Array) -> tuple[int, int]:
    """Given the unknowns, a sum of unlike chances is taken as the binomial of the same mean and variance."""
    if weight @ mean <= 0.025:  # by Markov's inequality, a failure is no likelier than that
        return 0, 0
    rate = np.clip(squares / np.maximum(mean, 1e-300), 1e-12, 1 - 1e-12)
    trials = mean / rate

    def quantile(level: float) -> int:
        low, high = -1, int(np.max(mean + 10 * np.sqrt(mean))) + 10
        while high - low > 1:
            count = (low + high) // 2
            within = special.betaincc(count + 1, np.maximum(trials - count, 1e-300), rate)
            low, high = (low, count) if np.sum(weight * np.where(trials > count, within, 1)) >= level else (count, high)
        return high

    return quantile(0.025), quantile(0.975)


def outlook(estimates: Estimates, duration: float) -> Outlook:
    """For missions of this duration. A unit flies on under its own duty."""
    programme = estimates.first.assessment.programme
    if programme and (life := programme.service_life or 0) > duration:
        new = service_life(estimates, programme.looks(0, life), duration, life)
    else:
        compared = estimates.compared(first := Missions.first(duration))
        subject = Subject(first, compared, lambda mask: [NEW_UNIT] * bool(mask.any()))
        new = Outlook(MissionRisks(compared.risks()[0], {}, None), [subject])
    if not (groups := list(_groups(estimates, duration))):
        return new
    units = {name: risk for group in groups for name, risk in group.risks.items()}
    worst = {name: risk for group in groups for name, risk in group.worst.items()}
    risks = replace(new.risks, units=units, worst_of_units=worst, fleet=_fleet(estimates, groups))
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
