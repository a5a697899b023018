"""The missions of flying units: each one's next, and any later ones on which it is judged."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfa._types import Array
from pfa.risk._estimates import Compared, Estimates, Survey
from pfa.risk._failure_curves import Missions
from pfa.risk._fleet import FleetPart
from pfa.risk._peers import (
    Peers,
    end_of_judging,
    evenly,
    grouped,
    missions_ahead,
    service_life_of,
    split,
    stands_for_them,
)
from pfa.risk._posterior import MEAN
from pfa.risk._record import Unit
from pfa.risk._risks import Risk, WorstMission
from pfa.risk._service import MOST_SWEPT, missions_to_watch
from pfa.risk._subject import Subject, worst_of
from pfa.risk._target import AssessmentTarget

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
    over_from: dict[str, float]  # for each unit, the start of its first mission whose figure is over the limit


def named(names: Sequence[str], columns: Array) -> Callable[[Array], list[str]]:
    """For a subject in which each name has one column."""
    return lambda mask: [names[i] for i in np.flatnonzero(mask[columns]).tolist()]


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
    return _next(missions, estimates.survey(missions, evenly(len(ages))), names, columns, rows.count[rows.flying])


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


def _own_course(estimates: Estimates, unit: Unit, duration: float, end: float, limit: float) -> LaterMissions:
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
    return LaterMissions(
        subject, {unit.name: worst_of(compared, numbers)}, {unit.name: float(subject.over_from(limit, 0))}
    )


def _of_peers(estimates: Estimates, peers: Peers, duration: float, end: float, limit: float) -> LaterMissions:
    ahead, units = missions_ahead(estimates, peers, duration, end, MOST_SWEPT), peers.units
    compared = estimates.survey(ahead.missions, ahead.needed).compared
    compared = compared.as_bounds() if peers.stand_in else compared
    owners = {first: unit.name for unit, first in zip(units, ahead.firsts.tolist(), strict=True)}

    def names(mask: Array) -> list[str]:
        last = np.flatnonzero(mask).max(initial=-1)
        return [unit.name for unit, first in zip(units, ahead.firsts.tolist(), strict=True) if first <= last]

    def owner(column: int) -> str:
        name = owners[int(ahead.firsts[ahead.firsts <= column].max())]
        return f"units with no more use than {name}" if peers.stand_in else name

    worst = {}
    if len(owners) == 1 and not peers.stand_in:
        found = worst_of(compared, np.rint((ahead.missions.starts - units[0].time) / duration).astype(np.int64))
        worst = {unit.name: found for unit in units}
    subject = Subject(ahead.missions, compared, names, owner)
    over_from = subject.over_from(limit, ahead.firsts).tolist()
    return LaterMissions(subject, worst, {unit.name: time for unit, time in zip(units, over_from, strict=True)})


def later_missions(
    estimates: Estimates, target: AssessmentTarget, next_risks: Mapping[str, Risk]
) -> list[LaterMissions]:
    """Of the units that are judged on more than their next mission.

    A stand-in that is not under the limit is split, by branch and bound, unless some unit is over it anyway.
    """
    kind, duration, limit = estimates.first.assessment.kind, target.duration, target.risk_limit or 1.0
    if not (service_life_of(kind, target.service) or kind.tended):
        return []
    ends = {unit.name: end_of_judging(kind, target.service, unit) for unit in estimates.first.record if unit.flying}
    units = [unit for unit in estimates.first.record if ends.get(unit.name, 0) > unit.time + duration]
    found, over, waiting = [], False, grouped(estimates, units, next_risks, _MOST_FOLLOWED)
    while waiting:
        peers = waiting.pop(0)
        end = max(ends[unit.name] for unit in peers.units)
        if kind.peer_key(peers.units[0]) is None:
            found.append(_own_course(estimates, peers.units[0], duration, end, limit))
            continue
        if not stands_for_them(estimates, peers, end):
            waiting += split(estimates, peers)
            continue
        later = _of_peers(estimates, peers, duration, end, limit)
        over |= later.subject.compared.lower_bound.max() > limit
        if peers.stand_in and not over and not later.subject.compared.upper_bound.max() <= limit:
            waiting += split(estimates, peers)
        else:
            found.append(later)
    return found
