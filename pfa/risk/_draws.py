"""Drawing the unknowns: their coordinates under each duty, and an importance density that suits a record."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pfa._random import generator
from pfa._types import Array
from pfa.risk._direct import Knowledge, chance, normalized
from pfa.risk._failure_curves import REPLICATES, Missions
from pfa.simulation._copula import IN_SERVICE
from pfa.simulation._mixture import Component, Mixture, Moments, shifted
from pfa.simulation._problem import Problem
from pfa.simulation._proposal import effective_size
from pfa.simulation._sobol import sobol
from pfa.simulation._space import Case, Space

Key = tuple[str, str, int]  # the duty that owns an unknown, its driver, and which of that one's unit numbers
Pilot = tuple[Array, Knowledge]  # some draws' coordinates, and their curves weighed by the record

_CHEAP_BLOCK = 4096  # trials of a cheap model that take some tens of milliseconds
_MOVES = 8  # of the density toward a record, at most
_TEMPERING = 0.7  # the likelihood's power falls by this until enough draws suit it
_STRONG_RECORD = 0.6  # one that leaves under this share of the effective draws
_MOST_WOBBLE = 0.1  # the variance of ln weight, by the noise within each curve


@dataclass(frozen=True)
class Unknowns:
    """The coordinates of the unknowns of all duties together: the service's first."""

    problem: Problem
    reading: str = ""

    @property
    def duties(self) -> list[str]:
        return ["", *self.problem.duties]

    def space(self, duty: str = "") -> Space:
        return Case(duty, self.reading).of(self.problem)

    def _keys(self, duty: str) -> list[Key]:
        """A duty shares the service's draw of every unknown that it does not replace."""
        space, shared = self.space(duty), self.space().unknown
        return [
            ("", name.removeprefix(IN_SERVICE), row)
            if name.startswith(IN_SERVICE)
            else (duty * (name in space.problem.own or (name, row) not in shared), name, row)
            for name, row in space.unknown
        ]

    @property
    def _all_keys(self) -> list[Key]:
        return list(dict.fromkeys(key for duty in self.duties for key in self._keys(duty)))

    def __len__(self) -> int:
        return len(self._all_keys)

    def rows(self, duty: str) -> Array:
        """Which coordinates the duty takes, in its own order."""
        order = self._all_keys
        return np.array([order.index(key) for key in self._keys(duty)], np.int64)

    def values(self, z: Array) -> dict[str, Array]:
        """Each unknown's own value, by the name under which it is shown."""
        found = {}
        for duty in filter(self._keys, self.duties):
            replaced = {driver for owner, driver, _ in self._keys(duty) if owner}
            for name, drawn in self.space(duty).unknown_values(z[self.rows(duty)]).items():
                if not duty or name.split(".")[0] in replaced:
                    found[f"{name} ({duty})" if duty else name] = drawn
        return found

    def draw(self, density: Mixture, start: int, stop: int, key: tuple[int, ...]) -> tuple[Array, Array]:
        """These of an endless series of draws, and their ln weights. Each replicate is its own Sobol sequence."""
        if not (dimensions := len(self)):
            return np.empty((0, stop - start)), np.zeros(stop - start)
        sets = [sobol(dimensions, stop // REPLICATES, generator(*key, i)) for i in range(REPLICATES)]
        z = density.place(np.stack(sets, axis=-1).reshape(dimensions, stop)[:, start:])
        return z, density.log_weight(z)


def _around_posterior(z: Array, known: Knowledge) -> tuple[Component | None, bool]:
    """A density around the weighted draws, and whether it took the record at its full strength."""
    prior = known.assessment.log_weight
    likelihood = np.maximum(known.log_weights[0] - prior, -1e9)
    wanted = min(max(30, 2 * len(z)), z.shape[1] / 5)
    for power in _TEMPERING ** np.arange(70):
        if effective_size(weight := normalized(prior + power * likelihood)) >= wanted:
            return Component.around(Moments.of(z, weight)), power == 1
    return None, True


def toward_record(
    pilot: Pilot, wide: Component, again: Callable[[Mixture, int], Pilot | None]
) -> tuple[Component | None, Pilot]:
    """A density near the posterior, if the record moves it much; and the last pilot.

    `again` makes a pilot from a density and the move's number, or gives None if there are no evaluations to spare.
    """
    prior, near = normalized(pilot[1].assessment.log_weight), None
    if pilot[1].effective_draws < _STRONG_RECORD * effective_size(prior):
        for move in range(1, _MOVES + 1):
            near, arrived = _around_posterior(*pilot)
            if near is None or (arrived and move > 1):
                break
            if (moved := again(Mixture.blend((0.9, near), (0.1, wide)), move)) is None:
                break
            pilot = moved
    return near, pilot


def with_posterior(density: Mixture, near: Component | None, risky: Array, beyond: float) -> Mixture:
    """Most draws go near the posterior, and some to its side where the assured risk lies."""
    if near is None:
        return density
    return Mixture.blend((0.375, density), (0.4375, near), (0.1875, shifted(near, risky, beyond / 1.4)))


def trials_a_draw(known: Knowledge, mission: Missions, each: int, most: int, push: float) -> int:
    """Enough that the noise in each curve moves the record's weights little, and ln assured risk by at most `push`."""
    full, _, halved = known.versions
    if halved is full:
        return each
    hazards = (version[mission.duty].added(mission.starts, mission.ends)[:, 0] for version in (full, halved))
    log_risk, rough = (np.log(chance(hazard) + 1e-14) for hazard in hazards)
    prior = normalized(known.assessment.log_weight)
    middle, top = np.quantile(log_risk, [0.5, 0.9], weights=prior, method="inverted_cdf")
    noise = np.average(np.minimum((log_risk - rough) ** 2, 4), weights=prior * (log_risk >= middle) + 1e-300)
    spread = max(((top - middle) / 1.28) ** 2 - noise, 0)
    with np.errstate(invalid="ignore"):
        wobble = np.nan_to_num(np.clip(known.log_weights[0] - known.log_weights[2], -3, 3))
    wobble = np.average(wobble**2, weights=np.sqrt(known.weights[0]) + 1e-300)
    while 2 * each <= most and (1.645 * (np.sqrt(spread + noise) - np.sqrt(spread)) > push or wobble > _MOST_WOBBLE):
        each, noise, wobble = 2 * each, noise / 2, wobble / 2
    return each


def power_of_two(count: float) -> int:
    """The largest that is no more than the count."""
    return 2 ** max(int(count), 1).bit_length() // 2


def is_costly(problem: Problem) -> bool:
    """A cheap model gets trials to spare, for later records. A costly one gets what its figures need."""
    return problem.model.block_size < _CHEAP_BLOCK
