"""The problems of the duties that a logbook or an acceptance test adds to a study's own."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pfa._errors import InputError
from pfa._format import percent
from pfa._types import TINY
from pfa.models._peaks import EARLIER_PEAK_WAIT, PEAK_WAIT
from pfa.results._levels import GRID, Level
from pfa.results._logbook import Run
from pfa.risk._service import WITHOUT_ACCEPTANCE, Acceptance
from pfa.simulation._derived import feeding
from pfa.simulation._problem import Problem
from pfa.study._driver_keys import is_number
from pfa.study._study import LoadedStudy, Study, with_more_duties

_TRIALS, _SHORTEST = 1024, 0.1  # on which a grid of levels is checked, and the share of them that count
_SLIGHT = 1e-2  # of the harshest level's damage: a level with less need not be right
_MOST_ERROR = 0.02  # in the damage of a run between two levels


def _numbers(study: LoadedStudy, run: Run) -> dict[str, float]:
    """The drivers that a run sets."""
    given: Mapping[str, Any] = study.keys.duties.get(run.duty, {}) | dict(run.measured)
    fed = feeding(study.problem.drivers, study.problem.drivers)
    for name, value in given.items():
        where = ("duties", run.duty, name) if name not in dict(run.measured) else ("risk",)
        if name in fed:
            problem = f"a part cannot be taken through runs in order that set {name}, which feeds a formula or a solver"
            raise study.document.error(where, problem, "Let the runs set a driver of the model's own, such as a scale")
        if not is_number(value) or name not in study.problem.drivers or name in study.problem.model.of_the_part:  # type: ignore[attr-defined]
            raise study.document.error(
                where,
                f"a part cannot be taken through runs in order that set {name} so",
                "Let a duty set only loads and conditions that the service has too, as numbers. Put what is "
                "uncertain in a driver that they share, such as load_scale",
            )
    return {name: float(value) for name, value in given.items()}


def _in_order(study: LoadedStudy, levels: tuple[Level, ...], acceptance: Acceptance | None) -> LoadedStudy:
    """The model takes each part through the runs itself."""
    service: Any = replace(study.problem, duties={})
    test = acceptance and (_numbers(study, Run(acceptance.duty, (), 0)), acceptance.time)

    def through(level: Level) -> Problem:
        runs = [*level.earlier, Run(level.duty, level.values, math.inf)]
        passed = None if level.name == WITHOUT_ACCEPTANCE else test
        found = replace(service, model=service.model.through([(_numbers(study, r), r.time) for r in runs], passed))
        if PEAK_WAIT not in found.drivers or not (passed or level.earlier):
            return found
        drivers, inputs = ({**each, EARLIER_PEAK_WAIT: each[PEAK_WAIT]} for each in (found.drivers, found.inputs))
        return replace(found, drivers=drivers, inputs=inputs)

    duties = {**study.problem.duties, **{level.name: through(level) for level in levels}}
    built = study.built_duties | {level.name: study.built for level in levels}
    problem = replace(through(Level("", "")) if test else study.problem, duties=duties)
    return replace(study, problem=problem, built_duties=built, levels=levels)


def with_levels(
    study: LoadedStudy, levels: tuple[Level, ...], adds_damage: bool, test: Acceptance | None
) -> LoadedStudy:
    if not levels:
        return study
    if not adds_damage:
        return _in_order(study, levels, test)
    duties = {level.name: study.keys.duties.get(level.duty, {}) | dict(level.values) for level in levels}
    return replace(with_more_duties(study, duties), levels=levels)


def check_grids(study: Study) -> None:
    """Damage is taken as straight between two levels. Over two steps its error is four times that over one."""
    grids = [level for level in study.levels if level.on_grid]
    for first in range(0, len(grids), GRID):
        problems = [study.problem.duties[level.name] for level in grids[first : first + GRID]]
        lives = np.array([each.evaluate(each.draw(0, 0, 0, _TRIALS)).outcome.log_life for each in problems])
        rates = np.exp(-np.maximum(lives, -300))
        shortest = rates[:, np.argsort(-rates.max(axis=0))[: int(_SHORTEST * _TRIALS)]]
        bend = np.abs(np.diff(shortest, 2, axis=0)).sum(axis=1) / 2
        damage = shortest.sum(axis=1)
        error = float(np.max(bend / (damage[1:-1] + _SLIGHT * damage.max() + TINY))) / 4
        if error > _MOST_ERROR:
            name = grids[first].values[0][0]
            raise InputError(
                f"the logbook's values of {name} span too much: between {GRID} levels of it, a run's damage would be "
                f"up to {percent(error, 2)} out",
                f"Put the runs under several duties, each with a narrower span of {name}",
            )
