"""A crack's risks over its life, with and without inspection, for result.json and the report."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from pfa._types import Array
from pfa.inspection._curves import InspectedCurves
from pfa.risk._failure_curves import Missions
from pfa.risk._outlook import Outlook
from pfa.risk._posterior import DirectPosterior, risks_of
from pfa.risk._risks import Risk
from pfa.risk._service import missions_to_watch, round_ages, stretches, whole_missions

_AGES, _MISSIONS = 50, 160  # the most round ages; and the most missions of which every one is given


@dataclass(frozen=True)
class Stretch:
    """The risk of failing by `end`, for a part that is in service at `start`, after any inspection due then."""

    start: float
    end: float
    inspected: Risk
    uninspected: Risk


@dataclass(frozen=True)
class CrackFigures:
    """For a new unit, over the service life, or else one mission. With neither, the lists are empty."""

    by_age: list[Stretch]
    between_inspections: list[Stretch]
    missions: list[Stretch]
    expected_finds: float | None
    rate_fit: dict[str, Any] | None


def _ages(marks: Array) -> Array:
    """These times, and round ones until the last of them."""
    life, ages = marks[-1], round_ages(marks[-1], _AGES)
    return np.union1d(marks, ages[(ages < life) & ~np.isclose(ages[:, None], marks, 1e-9, 0).any(axis=1)])


def crack_figures(
    posterior: DirectPosterior, mission: float | None, rate_fit: dict[str, Any] | None, outlook: Outlook | None
) -> CrackFigures:
    family = cast(InspectedCurves, posterior.assessment.curves[""])
    if not (life := max(family.programme.service_life or 0, mission or 0)):
        return CrackFigures([], [], [], None, rate_fit)
    looks, mission = family.programme.looks(0, life), mission or life
    marks = np.unique([*(look.time for look in looks if look.time), life])
    ages, numbers = _ages(marks), missions_to_watch(looks, mission, life, _MISSIONS)
    numbers = np.union1d(numbers, outlook.telling_missions if outlook else numbers)
    numbers = np.union1d(numbers, whole_missions(ages[ages >= mission], mission).astype(np.int64) - 1)
    groups = (
        (np.zeros(len(ages)), ages),
        (np.r_[0, marks[:-1]], marks),
        stretches(numbers, mission, life),
    )
    starts, ends = np.hstack(groups)  # together, so that the cracks are followed once
    risks = (risks_of(posterior.assessed(Missions(starts, ends, inspections=own))) for own in (looks, []))
    rows = iter(map(Stretch, starts.tolist(), ends.tolist(), *risks))
    by_age, between, missions = ([next(rows) for _ in own] for own, _ in groups)
    finds = float(posterior.weight @ family.course(looks, starts, ends).finds)
    return CrackFigures(by_age, between, missions, finds, rate_fit)
