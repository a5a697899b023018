"""The missions of flying units: each one's next, and any later ones on which it is judged."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfa._types import Array
from pfa.risk._estimates import Compared, Estimates, Survey
from pfa.risk._failure_curves import Missions
from pfa.risk._fleet import FleetPart
from pfa.risk._posterior import MEAN
from pfa.risk._record import Unit
from pfa.risk._risks import Risk, WorstMission
from pfa.risk._service import MOST_SWEPT, missions_to_watch
from pfa.risk._subject import Subject, worst_of

_EVEN = 12  # ages of a large fleet, or missions of a unit, that are assessed in full wherever the mean curve bends
_MOST_FOLLOWED = 16  # units that are each followed alone; in a larger fleet the oldest stands for like ones
_PEAK = 1.2  # a gap whose average risk is so many times that at both its ends holds a peak
_HALVINGS = 20  # of such a gap, which reach one mission in a million


@dataclass(frozen=True)
class NextMissions:
    """Of flying units that are surveyed together."""

    subject: Subject
    fleet_part: FleetPart
    risks: dict[str, Risk]


@dataclass(frozen=True)
class LaterMissions:
    subject: Subject
    worst: dict[str, WorstMission]


def named(names: Sequence[str], columns: Array) -> Callable[[Array], list[str]]:
    """For a subject in which each name has one column."""
    return lambda mask: [names[i] for i in np.flatnonzero(mask[columns]).tolist()]


def _evenly(count: int) -> Array:
    return np.linspace(0, count - 1, _EVEN).astype(np.int64)


def _next(missions: Missions, survey: Survey, names: Sequence[str], columns: Array, counts: Array) -> NextMissions:
    """`columns` says which of the missions is each named row's."""
    risks = survey.compared.risks()
    subject = Subject(missions, survey.compared, named(names, columns))
    part = FleetPart(missions.starts, survey, np.bincount(columns, counts))
    return NextMissions(subject, part, {name: risks[i] for name, i in zip(names, columns.tolist(), strict=True)})


def _by_age(estimates: Estimates, duty: str, duration: float) -> NextMissions:
    """Units that differ in nothing else."""
    rows = estimates.first.rows[duty]
    ages, columns = np.unique(rows.time[rows.flying], return_inverse=True)
    missions = Missions.next_of(ages, duration, duty)
    names = [name for name, flying in zip(rows.names, rows.flying.tolist(), strict=True) if flying]
    return _next(missions, estimates.survey(missions, _evenly(len(ages))), names, columns, rows.count[rows.flying])


def _by_history(estimates: Estimates, duty: str, duration: float) -> NextMissions:
    """Units whose findings count as well as their ages."""
    units = [unit for unit in estimates.first.record if unit.flying and unit.duty == duty]
    index = {history: i for i, history in enumerate(dict.fromkeys((unit.time, unit.findings) for unit in units))}
    missions = Missions.next_of(np.array([age for age, _ in index], float), duration, duty)
    missions = replace(missions, findings=[findings for _, findings in index])
    columns, counts = np.array([(index[unit.time, unit.findings], unit.count) for unit in units]).T
    return _next(missions, estimates.in_full(missions), [unit.name for unit in units], columns, counts)


def next_missions(estimates: Estimates, duration: float) -> list[NextMissions]:
    """A unit flies on under its own duty."""
    surveyed = _by_history if estimates.first.assessment.kind.tended else _by_age
    return [surveyed(estimates, duty, duration) for duty, rows in estimates.first.rows.items() if rows.flying.any()]


def _own_course(estimates: Estimates, unit: Unit, duration: float, end: float) -> LaterMissions:
    """Of a unit whose findings have made its risk unlike that of other parts of its age."""

    def flown(first: Array, after_last: Array) -> tuple[Missions, Compared]:
        starts, ends = unit.time + first * duration, unit.time + after_last * duration
        missions = Missions(starts, ends, unit.duty, np.full(len(first), unit.time), [unit.findings] * len(first))
        return missions, estimates.compared(missions)

    numbers = missions_to_watch((), duration, end - unit.time)
    missions, compared = flown(numbers, numbers + 1)
    # The missions between those are flown as one stretch. One that may hold the worst mission is halved.
    for _ in range(_HALVINGS):
        if not len(gaps := np.flatnonzero(np.diff(numbers) > 1)):
            break
        first, after_last, mean = numbers[gaps] + 1, numbers[gaps + 1], compared.joint[MEAN]
        whole = flown(first, after_last)[1].joint[MEAN]
        peaked = whole / (after_last - first) > _PEAK * np.maximum(mean[gaps], mean[gaps + 1])
        if not (suspect := peaked & (whole > mean.max())).any():
            break
        numbers = np.union1d(numbers, (first + after_last - 1)[suspect] // 2)
        missions, compared = flown(numbers, numbers + 1)
    subject = Subject(missions, compared, lambda mask: [unit.name] * bool(mask.any()))
    return LaterMissions(subject, {unit.name: worst_of(compared, numbers)})


def _of_like_units(estimates: Estimates, units: Sequence[Unit], duration: float, end: float) -> LaterMissions:
    """Of units that differ only in age. At each age the oldest that has yet to fly it stands for the younger.

    Its risk there is the highest, since it has the least time left in which to fail first under bad unknowns.
    """
    ages, which = np.unique([unit.time for unit in units], return_inverse=True)
    step = duration * np.ceil((end - ages[0]) / duration / MOST_SWEPT)
    counts = np.maximum(np.ceil(np.diff(ages, append=end) / step - 1e-9), 1).astype(np.int64)
    starts = np.concatenate([age + step * np.arange(count) for age, count in zip(ages, counts, strict=True)])
    if step > duration:  # the missions that are stepped over may hold a sudden rise
        steep = estimates.steepest(units[0].duty, ages[0], end)
        age = ages[np.searchsorted(ages, steep) - 1]
        starts = np.union1d(starts, age + duration * (np.ceil((steep - age) / duration) - 1))
    firsts, owner = np.searchsorted(starts, ages), np.searchsorted(ages, starts, "right") - 1
    ends = np.maximum(np.minimum(starts + duration, end), np.where(starts == ages[owner], starts + duration, 0))
    missions = Missions(starts, ends, units[0].duty, ages[owner], [units[0].findings] * len(starts))
    after = np.searchsorted(starts, [each.time for each in estimates.first.assessment.kind.inspections(end)])
    beside = np.r_[after - 2, after - 1, after, len(starts) - 2].clip(0, len(starts) - 1).astype(np.int64)
    compared = estimates.survey(missions, np.union1d(_evenly(len(starts)), beside)).compared

    def names(mask: Array) -> list[str]:
        last = np.flatnonzero(mask).max(initial=-1)
        return [unit.name for unit, i in zip(units, which.tolist(), strict=True) if firsts[i] <= last]

    worst = {}
    if len(ages) == 1:
        found = worst_of(compared, np.rint((starts - ages[0]) / duration).astype(np.int64))
        worst = {unit.name: found for unit in units}
    owners = {i: unit.name for unit, i in zip(units, which.tolist(), strict=True)}
    return LaterMissions(Subject(missions, compared, names, lambda column: owners[owner[column]]), worst)


def later_missions(estimates: Estimates, duration: float) -> Iterator[LaterMissions]:
    """Of the units that the kind of curve judges on more than their next mission."""
    kind, like = estimates.first.assessment.kind, dict[tuple[str, float, object], list[Unit]]()
    for unit in estimates.first.record if kind.service_life or kind.tended else ():
        if not unit.flying or (end := kind.judged_until(unit)) is None or end <= unit.time + duration:
            continue
        if (peers := kind.peer_key(unit)) is None:
            yield _own_course(estimates, unit, duration, end)
        else:
            like.setdefault((unit.duty, end, peers), []).append(unit)
    few = sum(len({unit.time for unit in units}) for units in like.values()) <= _MOST_FOLLOWED
    for (_, end, _), units in like.items():
        ages = dict.fromkeys(unit.time for unit in units)
        for some in [[unit for unit in units if unit.time == age] for age in ages] if few else [units]:
            yield _of_like_units(estimates, some, duration, end)
