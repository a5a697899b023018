"""Checks of a model that only evaluating it can make."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from pfa._caveats import Caveat
from pfa._errors import ModelError
from pfa.models._base import Outcome
from pfa.simulation._derived import Derived, feeding
from pfa.simulation._distributions import Fixed
from pfa.simulation._problem import Problem, Units

_SEARCHES = ((4, 1.0), (128, 1.0), (512, 3.0))  # trials, and how far their drivers are spread
_PURITY_TRIALS = 8  # each costs a call
_TELLING_SHARE = 0.2  # of trials that fail at all; fewer show little of what a driver does


def check_pure(problem: Problem) -> None:
    """A function whose life for one trial depends on the others, or on chance, would be quietly wrong."""
    units = problem.draw(0, 0, 0, _PURITY_TRIALS)
    together = problem.evaluate(units).outcome.log_life
    alone = ({name: rows[:, i : i + 1] for name, rows in units.items()} for i in range(_PURITY_TRIALS))
    apart = np.concatenate([problem.evaluate(trial).outcome.log_life for trial in alone])
    if not np.allclose(together, apart, rtol=0, atol=1e-3):
        raise ModelError(
            "the function gave other lives for the same drivers when it was called with fewer trials",
            "Each life must depend on its own trial's drivers alone: no random numbers, and no sum or "
            "maximum over trials",
        )


def _same(a: Outcome, b: Outcome) -> bool:
    pairs = [(value, vars(b)[name]) for name, value in vars(a).items() if isinstance(value, np.ndarray)]
    return all(x.shape == y.shape and np.allclose(x, y, rtol=0, atol=1e-12, equal_nan=True) for x, y in pairs)


def _changed(problem: Problem, units: Units, name: str) -> Iterator[Outcome]:
    """The same trials with other values of one driver."""
    if isinstance(driver := problem.drivers[name], Derived):
        driver = Fixed(float(problem.inputs_at(units)[0][name][0]))
    if not isinstance(driver, Fixed):
        yield problem.evaluate({**units, name: 1 - np.roll(units[name], 1, axis=1)}).outcome
        return
    for value in driver.value * np.array([0.8, 1.25, 0.1, 10]) if driver.value else (1, -1, 100, -100):
        other = Fixed(float(np.clip(value, problem.inputs[name].low, problem.inputs[name].high)))
        yield replace(problem, drivers={**problem.drivers, name: other}).evaluate(units).outcome


def _idle(problem: Problem, names: list[str]) -> list[str]:
    """A few trials clear nearly every driver. The rest may act only far out, as in a rare way to fail."""
    for count, width in _SEARCHES:
        if not names:
            break
        drawn = problem.draw(0, 0, 0, min(count, problem.model.block_size))
        units = {name: special.ndtr(np.clip(width * special.ndtri(rows), -7, 7)) for name, rows in drawn.items()}
        try:
            before = problem.evaluate(units).outcome
        except ModelError:
            return names if width > 1 else []  # far out, a user's model may refuse; nearer in, the run will say so
        idle = []
        for name in names:
            with suppress(ModelError):  # which is a change
                idle += [name] * all(_same(before, after) for after in _changed(problem, units, name))
        names = idle
    return names if names and np.isfinite(before.log_life).mean() > _TELLING_SHARE else []


def idle_drivers(problem: Problem, given: Collection[str]) -> list[Caveat]:
    """Warnings of the study's own drivers that change no life under any duty."""
    # A formula's or a solver's inputs may act only in a narrow band. They are idle only if nothing takes them.
    fed = {name for case in (problem, *problem.duties.values()) for name in feeding(case.drivers, case.drivers)}
    names = [name for name in given if name in problem.drivers and name not in fed]
    for case in (problem, *problem.duties.values()):
        own = [name for name in names if name not in case.own and name in case.drivers]
        acting = set(own) - set(_idle(case, own))
        names = [name for name in names if name not in acting]
    texts = (
        f"The driver '{name}' changed no life when "
        + ("its value was changed" if not problem.drivers[name].outer else "it was tried over its range")
        + ", so it does nothing in this model as the study sets it up. Check the model's options, or remove it."
        for name in names
    )
    return [Caveat("idle_driver", text) for text in texts]
