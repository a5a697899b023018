"""A check of both estimates for a study with formulas, which can have a narrow band or peak that no search finds.

A formula costs little. So it is computed at very many points, and the model only at those where its value is rare.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pfa._errors import ModelError
from pfa._random import generator, name_key
from pfa._types import TINY, Array
from pfa.risk._draws import is_costly
from pfa.risk._estimates import Estimates
from pfa.risk._failure_curves import RESOLUTION, Missions
from pfa.risk._posterior import MEAN_HIGH
from pfa.simulation._derived import FormulaDriver, feeding
from pfa.simulation._mixture import Mixture, wide_normal
from pfa.simulation._problem import Problem
from pfa.simulation._proposal import effective_size
from pfa.simulation._sobol import sobol
from pfa.simulation._space import Space

_STREAM = 24
_POINTS, _TRIALS, _COSTLY_TRIALS = 2**19, 2**14, 2**12
_WIDENING = 1.0
_LEVELS = 10.0 ** -np.arange(2, 11, 0.5)  # the probabilities at which the two are compared
_DEVIATIONS, _LEEWAY = 3.0, 1.5  # by which this estimate is lowered; and times the others' highest mean risk


@dataclass(frozen=True)
class MissedBand:
    driver: str
    time: float
    risk: float  # at least
    allowed: float  # by both estimates


def _rare_values(problem: Problem, name: str, seed: int) -> tuple[dict[str, Array], Array, Array] | None:
    """Unit numbers of what feeds the formula, evenly over the decades of its value's two tails; the weights of those;
    and which of them are the same point."""
    space, random = Space(problem.only([name])), generator(seed, _STREAM, name_key(name))
    if not (dimensions := len(space.unknown) + len(space.varying)):
        return None
    density = Mixture.blend((1, wide_normal(dimensions, _WIDENING)))
    z = density.place(sobol(dimensions, _POINTS, random))
    while True:
        units = space.units(z[: len(space.unknown)], z[len(space.unknown) :])
        try:
            values = space.problem.inputs_at(units)[0][name]
            break
        except ModelError as error:  # the estimates count those as failed
            z = z[:, ~error._faulty]
    order = np.argsort(values)
    weight = np.exp(density.log_weight(z))[order] / _POINTS
    rarity = np.minimum(np.cumsum(weight), np.cumsum(weight[::-1])[::-1]) + RESOLUTION
    wanted, count = np.cumsum(weight / rarity), _COSTLY_TRIALS if is_costly(problem) else _TRIALS
    picked = np.searchsorted(wanted, (np.arange(count) + random.random()) / count * wanted[-1]).clip(max=len(order) - 1)
    return {each: rows[:, order[picked]] for each, rows in units.items()}, rarity[picked] * wanted[-1] / count, picked


def _least_risks(problem: Problem, name: str, seed: int) -> Iterator[tuple[float, float]]:
    """Some times, each with a risk that it has at least."""
    if (found := _rare_values(problem, name, seed)) is None:
        return
    units, weight, point = found
    life = Space(problem).lives(problem.draw(seed, _STREAM, 0, len(weight)) | units, len(weight)).log_life
    order = np.argsort(life)[: np.count_nonzero(life < np.inf)]
    for last in (
        np.unique(np.searchsorted(np.cumsum(weight[order]), _LEVELS).clip(max=len(order) - 1)) if len(order) else ()
    ):
        failing = np.bincount(point[order[: last + 1]], weight[order[: last + 1]])
        if (share := 1 - _DEVIATIONS / np.sqrt(effective_size(failing))) > 0:
            yield max(float(np.exp(life[order[last]])), TINY), float(share * failing.sum())


def missed_band(problem: Problem, seed: int, prior: Estimates) -> MissedBand | None:
    """Against both estimates before any record. One site's risk is at most the part's."""
    site = replace(problem.site, redraws=0)
    fed = feeding(site.drivers, site.drivers)
    names = [name for name, each in site.drivers.items() if isinstance(each, FormulaDriver) and name not in fed]
    found = [(name, *each) for name in names for each in _least_risks(site, name, seed)]
    if not found:
        return None
    compared = prior.compared(Missions.uninspected(np.array([time for _, time, _ in found])))
    allowed = np.max([figures[MEAN_HIGH] for figures in compared.each], axis=0)
    missed = [
        MissedBand(*each, float(own)) for each, own in zip(found, allowed, strict=True) if each[2] > _LEEWAY * own
    ]
    return max(missed, key=lambda each: each.risk, default=None)
