"""The history of the decision: the deciding risk as it stood after each run of a logbook.

Each step weighs the same stored trials by the runs until then. It looks at a few missions of each unit, so it is no
verdict: the next, the last of its service life, and the one at the age that is worst today.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pfa._errors import InputError
from pfa.results._logbook import Logbook
from pfa.risk._estimates import Compared, Estimates
from pfa.risk._failure_curves import Missions
from pfa.risk._outlook import NEW_UNIT, Outlook
from pfa.risk._peers import end_of_judging, service_life_of
from pfa.risk._posterior import VALUES
from pfa.risk._record import Unit
from pfa.risk._risks import Risk
from pfa.risk._target import AssessmentTarget

_MOST_UNITS = 8  # of a larger fleet, those that are most at risk today, or have run most, stand for it
_EFFORT = 400  # the steps times what each costs, in units that are looked at
_WEIGHED_AS_ONE = 10  # units on record that cost as much to weigh
_FEWEST_STEPS, _MOST_STEPS = 2, 100


@dataclass(frozen=True)
class Step:
    """After so many runs, of which the last is described. The first step is before any."""

    runs: int
    when: str
    unit: str
    failed: bool
    who: str  # has the deciding mission
    risk: Risk


def _counts(logbook: Logbook) -> list[int]:
    """Every number of runs; or, if that would take long, the latest and an even spread."""
    units = len(set(logbook.unit))
    most = int(np.clip(_EFFORT // (1 + min(units, _MOST_UNITS) + units // _WEIGHED_AS_ONE), _FEWEST_STEPS, _MOST_STEPS))
    if len(logbook.unit) < most:
        return list(range(len(logbook.unit) + 1))
    latest = len(logbook.unit) - np.arange(most // 2 + 1)
    return np.union1d(latest, np.linspace(0, len(logbook.unit), most // 2).astype(int)).tolist()


def _missions(estimates: Estimates, target: AssessmentTarget, unit: Unit | None, worst_age: float) -> Missions:
    kind, duration = estimates.first.assessment.kind, target.duration
    if unit is None:
        last = max((service_life_of(kind, target.service) or 0) - duration, 0)
        starts = np.unique([0, min(worst_age, last), last])
        return Missions(starts, starts + duration)
    last = max(end_of_judging(kind, target.service, unit) - duration, unit.time)
    starts = np.unique(np.clip([0, worst_age - target.service.age(unit) + unit.time, last], unit.time, last))
    return Missions(
        starts, starts + duration, unit.duty, np.full(len(starts), unit.time), [unit.findings] * len(starts)
    )


def _deciding(estimates: Estimates, target: AssessmentTarget, today: Outlook) -> tuple[str, Risk]:
    worst, risks = today.risks.worst_mission, today.risks.units
    worst_age = (worst.number - 1) * target.duration if worst else 0.0
    flying = [unit for unit in estimates.first.record if unit.flying]
    flying.sort(key=lambda unit: (-risks[unit.name].mean if unit.name in risks else -1, -unit.total_time))
    found: dict[str, Compared] = {
        unit.name if unit else NEW_UNIT: estimates.compared(_missions(estimates, target, unit, worst_age))
        for unit in (None, *flying[:_MOST_UNITS])
    }
    who = max(found, key=lambda name: found[name].joint[VALUES].max())
    return who, found[who].risks()[int(np.argmax(found[who].joint[VALUES].max(axis=0)))]


def steps(
    logbook: Logbook, target: AssessmentTarget, today: Outlook, weighed: Callable[[Logbook], Estimates | None]
) -> Iterator[Step]:
    """A step that the stored trials cannot weigh is left out. The last is the verdict's own deciding mission."""
    for count in _counts(logbook):
        run = (
            (logbook.when[count - 1], logbook.unit[count - 1], logbook.failed[count - 1]) if count else ("", "", False)
        )
        if count == len(logbook.unit):
            worst = today.contenders(1)[0]
            yield Step(count, *run, worst.name, worst.compared.risks()[0])
            continue
        try:
            estimates = weighed(logbook.until(count))
        except InputError:
            continue
        if estimates:
            yield Step(count, *run, *_deciding(estimates, replace(target, record=()), today))
