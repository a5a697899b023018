"""A stand-in for many units of a logbook: a course with as much earlier time under each duty as any of theirs.

Following each of a thousand courses through its later missions would be too slow. Where risk only rises with use, the
stand-in's bounds theirs from above. Where it does not, there is no stand-in, and each is followed.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np

from pfa._types import Array
from pfa.risk._failure_curves import chance
from pfa.risk._posterior import DirectPosterior
from pfa.risk._record import Unit
from pfa.risk.runs._course import Course
from pfa.risk.runs._joint import JointLines

_STRETCHES = 48  # over which the risk is seen to rise
_DOUBLINGS, _FURTHER = 8, 1.01  # of the time, in which the least used course must pass the stand-in by this factor
_FALL = 0.9  # to this share of the highest rate so far, which is within the noise
_SLIGHT = 1e-13  # a risk in one of those stretches that is no risk


def can_stand_in(duty: str) -> bool:
    return isinstance(duty, Course) and not duty.duty


def _joint(posterior: DirectPosterior) -> JointLines:
    return cast(JointLines, posterior.assessment.joint)


def _earlier(joint: JointLines, units: Sequence[Unit]) -> Array:
    """A row a unit, and a column a duty."""
    return np.array([[dict(unit.earlier).get(duty, 0.0) for duty in joint.duties] for unit in units])


def _course(joint: JointLines, times: Array) -> Course:
    return Course(tuple((duty, time) for duty, time in zip(joint.duties, times.tolist(), strict=True) if time), "")


def alike(posterior: DirectPosterior, units: Sequence[Unit], parts: int) -> list[list[Unit]]:
    """At most so many groups, by halving the widest along the duty in which its damage differs most."""
    joint = _joint(posterior)
    times = _earlier(joint, units)
    damage = times * np.maximum(joint.typical_rates, 1e-9 * joint.typical_rates.max() + 1e-30)
    groups = [np.arange(len(units))]
    while len(groups) < parts:
        widths = [np.ptp(damage[group], axis=0) for group in groups]
        widest = int(np.argmax([width.sum() for width in widths]))
        if not widths[widest].any():
            break
        group = groups.pop(widest)
        along = damage[group, np.argmax(widths[widest])]
        lower = along < along.max() - np.ptp(along) / 2
        groups += [group[lower], group[~lower]]
    return [[units[i] for i in group.tolist()] for group in groups if len(group)]


def stand_in(posterior: DirectPosterior, units: Sequence[Unit]) -> Course:
    joint = _joint(posterior)
    return _course(joint, _earlier(joint, units).max(axis=0))


def _mean_hazard(posterior: DirectPosterior, course: Course, times: Array) -> Array:
    """Cumulative, of all parts over all draws."""
    failed = posterior.weight @ chance(posterior.assessment.curves[course].hazard(times))
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(failed, 1))


def bounds_them(posterior: DirectPosterior, units: Sequence[Unit], end: float) -> bool:
    """Whether risk only rises with use, from the least that any of them has to the stand-in's at this time.

    The least used course is followed until more of its parts have failed than the stand-in's will have.
    """
    joint = _joint(posterior)
    least, age = _course(joint, _earlier(joint, units).min(axis=0)), min(unit.time for unit in units)
    (most,) = _mean_hazard(posterior, stand_in(posterior, units), np.array([end]))
    if most < _SLIGHT:
        return True
    tried = end * 2.0 ** np.arange(_DOUBLINGS)
    if not (past := _mean_hazard(posterior, least, tried) > most * _FURTHER).any():
        return False
    edges = np.linspace(age, tried[np.argmax(past)], _STRETCHES + 1)
    hazard = _mean_hazard(posterior, least, edges)
    added = np.diff(hazard[: np.argmax(hazard > most * _FURTHER) + 1])
    return bool(len(added) > _STRETCHES // 4 and np.all(added + _SLIGHT >= _FALL * np.maximum.accumulate(added)))
