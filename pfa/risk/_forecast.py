"""The failures to expect in a fleet, year by year. Given a draw of the unknowns, its units fail independently."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pfa._types import Array
from pfa.risk._failure_curves import Missions, chance
from pfa.risk._fleet import count_interval
from pfa.risk._likelihood import grid_for, shared_onto
from pfa.risk._posterior import DirectPosterior
from pfa.risk._record import Finding, Unit
from pfa.risk._service import whole_missions
from pfa.risk._target import AssessmentTarget

_MOST_PACES, _MOST_AGES = 8, 32  # of like units; more are shared out onto a grid of so many


@dataclass(frozen=True)
class Failures:
    expected: float
    interval: tuple[int, int]  # predictive, at 95%


@dataclass(frozen=True)
class Year:
    """The failures in this year, and from now until its end. No unit is added or replaced."""

    number: int
    flying_on: Failures
    flying_on_so_far: Failures
    retiring: Failures | None  # if each unit stops at `retire_at`; None if there is no such age
    retiring_so_far: Failures | None


@dataclass(frozen=True)
class _Like:
    """Units that differ only in age."""

    duty: str
    findings: tuple[Finding, ...]
    pace: float  # the time that each flies in a year
    offset: float  # a unit's age less the time on its own clock
    ages: Array
    counts: Array


def _like_units(units: Sequence[Unit], paces: Mapping[str, float], target: AssessmentTarget) -> Iterator[_Like]:
    groups: dict[tuple[str, tuple[Finding, ...]], list[Unit]] = {}
    for unit in units:
        groups.setdefault((unit.duty, unit.findings), []).append(unit)
    for (duty, findings), group in groups.items():
        alike = Counter[tuple[float, float]]()
        for unit in group:
            alike[paces[unit.name] * target.duration, unit.time] += unit.count
        (pace, time), counts = np.array(list(alike)).T, np.array(list(alike.values()))
        grid, offset = grid_for(pace, _MOST_PACES), target.service.age(group[0]) - group[0].time
        for place, own in enumerate(grid.tolist()):
            shares = counts * np.interp(pace, grid, np.arange(len(grid)) == place)
            if shares.any():
                ages = grid_for(time[shares > 0], _MOST_AGES)
                yield _Like(duty, findings, own, offset, ages, shared_onto(ages, time, shares))


def _failed_by(posterior: DirectPosterior, like: _Like, years: int, duration: float, retire_at: float) -> Array:
    """By draw, age and year's end, from 0."""
    left = np.maximum(whole_missions(retire_at - like.offset - like.ages, duration), 0) * duration
    flown = np.minimum(like.pace * np.arange(years + 1), left[:, None])
    starts, some = np.broadcast_to(like.ages[:, None], flown.shape)[flown > 0], flown > 0
    failed = np.zeros((posterior.assessment.draws, *flown.shape))
    if some.any():
        missions = Missions(starts, starts + flown[some], like.duty, starts, [like.findings] * len(starts))
        failed[:, some] = chance(posterior.assessment.curves[like.duty].flown(missions).hazard)
    return np.maximum.accumulate(failed, axis=2)


def forecast(
    posterior: DirectPosterior,
    target: AssessmentTarget,
    paces: Mapping[str, float],
    years: int,
    retire_at: float | None,
) -> tuple[Year, ...]:
    """`paces` has each flying unit's missions a year."""
    groups = list(_like_units([unit for unit in posterior.record if unit.flying], paces, target))
    counts, weight = np.concatenate([like.counts for like in groups]), posterior.weight

    def failures(risks: Array) -> Failures:
        return Failures(float(weight @ risks @ counts), count_interval(risks, counts, weight))

    def by_year(age: float) -> list[tuple[Failures, Failures]]:
        failed = np.hstack([_failed_by(posterior, like, years, target.duration, age) for like in groups])
        return [(failures(failed[..., y] - failed[..., y - 1]), failures(failed[..., y])) for y in range(1, years + 1)]

    retiring = [(None, None)] * years if retire_at is None else by_year(retire_at)
    return tuple(Year(i + 1, *flying, *retiring[i]) for i, flying in enumerate(by_year(np.inf)))
