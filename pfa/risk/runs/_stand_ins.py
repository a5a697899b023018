"""A stand-in for many units of a logbook: a course with as much earlier time under each duty as any of theirs.

Following each of a thousand courses through its later missions would be too slow. Where risk only rises with use, the
stand-in's bounds theirs from above. Where it does not, there is no stand-in, and each is followed.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np

from pfa._types import Array
from pfa.risk._posterior import DirectPosterior
from pfa.risk._record import Unit
from pfa.risk.runs._course import Course
from pfa.risk.runs._joint import JointLines

_STRETCHES = 24  # over which the risk is seen to rise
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


def _rises(posterior: DirectPosterior, course: Course, age: float) -> bool:
    """Whether the mean hazard rate only rises from this age, until half of the parts that can fail have."""
    curves = posterior.assessment.curves[course]
    pieces = curves.pieces
    mass = posterior.weight[pieces.draw] * pieces.mass
    if not mass.any():
        return True
    median = np.exp(np.quantile(pieces.high, 0.5, weights=mass, method="inverted_cdf"))
    edges = age + max(median - age, age) * np.linspace(0, 1, _STRETCHES + 1) ** 2
    whole = posterior.weight @ np.exp(curves.hazard(edges[:1]) - curves.hazard(edges))
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = np.log(whole[:-1] / whole[1:])
    rate = (hazard + _SLIGHT) / np.diff(edges)
    return bool(np.all(rate >= _FALL * np.maximum.accumulate(np.maximum(hazard - _SLIGHT, 0) / np.diff(edges))))


def stand_in(posterior: DirectPosterior, units: Sequence[Unit]) -> Course | None:
    joint = _joint(posterior)
    times, youngest = _earlier(joint, units), min(unit.time for unit in units)
    return _course(joint, times.max(axis=0)) if _rises(posterior, _course(joint, times.min(axis=0)), youngest) else None
