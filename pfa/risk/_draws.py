"""Drawing the unknowns: their coordinates under each duty, and an importance density that suits a record.

The density is moved toward the posterior by fitting it to pilot draws under a tempered likelihood, as in population
Monte Carlo (Cappe, Guillin, Marin and Robert, 2004). Each estimate does so with pilots of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._random import generator
from pfa._types import TINY, Array
from pfa.risk._failure_curves import REPLICATES, Missions, chance
from pfa.risk._posterior import DirectPosterior, normalized
from pfa.simulation._copula import IN_SERVICE
from pfa.simulation._mixture import Component, Mixture, Moments, shifted
from pfa.simulation._problem import Problem
from pfa.simulation._proposal import effective_size
from pfa.simulation._sobol import sobol
from pfa.simulation._space import Case, Space

_Coordinate = tuple[str, str, int]  # the duty that owns an unknown, its driver, and which of that one's unit numbers
Pilot = tuple[Array, DirectPosterior]  # some draws' coordinates, and their curves weighed by the record

_CHEAP_BLOCK = 4096  # trials of a cheap model that take some tens of milliseconds
_MOVES = 8  # of the density toward a record, at most
_TEMPERING = 0.7  # the likelihood's power falls by this until enough draws suit it
_TEMPERINGS = 70  # down to a power of 2e-11, at which even an impossible draw counts
_IMPOSSIBLE = -1e9  # stands for ln of a likelihood of zero
_FEWEST_TO_FIT, _MOST_TO_FIT = 30, 0.2  # effective draws to fit a Normal to; and at most this share of the pilot
_STILL_WIDE = 0.1  # the share of each moved pilot that guards against a wrong move
_WITH_RECORD = (0.375, 0.4375, 0.1875)  # the shares of the density before it, the posterior, and its risky side
_WIDER = 1.4  # `Component.around` widens the posterior by this, and `shifted` counts in those deviations
_NEVER_BUILT = 300  # ln of the weight that a draw loses if none of its parts would enter service
_FAINTEST, _MOST_NOISE, _MOST_WEIGHT_NOISE = 1e-14, 2.0, 3.0  # a risk, and changes of ln risk and ln weight, at most
_STRONG_RECORD = 0.6  # one that leaves under this share of the effective draws
_MOST_WEIGHT_VARIANCE = 0.1  # of ln weight, by the noise within each curve


class Budget:
    """The evaluations that `each` duty may take, and those that it has."""

    def __init__(self, each: int, duties: Sequence[str]) -> None:
        self.each, self._spent = each, dict.fromkeys(duties, 0)

    def spend(self, duty: str, evaluations: int) -> None:
        self._spent[duty] += evaluations

    @property
    def left(self) -> int:
        return self.each - max(self._spent.values())

    @property
    def spent(self) -> int:
        """Under all duties."""
        return sum(self._spent.values())


@dataclass(frozen=True)
class Unknowns:
    """The coordinates of the unknowns of all duties together: the service's first."""

    problem: Problem
    variant: str = ""

    @property
    def duties(self) -> list[str]:
        return ["", *self.problem.duties]

    def case(self, duty: str) -> Case:
        return Case(duty, self.variant)

    def space(self, duty: str = "") -> Space:
        return self.case(duty).of(self.problem)

    def _keys(self, duty: str) -> list[_Coordinate]:
        """A duty shares the service's draw of every unknown that it does not replace."""
        space, shared = self.space(duty), self.space().unknown

        def coordinate(name: str, row: int) -> _Coordinate:
            if name.startswith(IN_SERVICE):  # the service's value of a replaced driver, to which others are correlated
                return "", name.removeprefix(IN_SERVICE), row
            replaced = name in space.problem.own or (name, row) not in shared
            return duty if replaced else "", name, row

        return [coordinate(name, row) for name, row in space.unknown]

    @property
    def _all_keys(self) -> list[_Coordinate]:
        return list(dict.fromkeys(key for duty in self.duties for key in self._keys(duty)))

    def __len__(self) -> int:
        return len(self._all_keys)

    @property
    def certain(self) -> bool:
        """Whether every driver is pinned."""
        return not len(self) and not any(self.space(duty).varying for duty in self.duties)

    @property
    def fix_one_life(self) -> bool:
        """Whether there are unknowns, and nothing varies."""
        varies = any(Case(duty, flawed=False).of(self.problem).varying for duty in self.duties)
        return len(self) > 0 and not varies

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

    def draw(self, density: Mixture, numbers: range, key: tuple[int, ...]) -> tuple[Array, Array]:
        """These of an endless series of draws, and their ln weights. Each replicate is its own Sobol sequence."""
        start, stop = numbers.start, numbers.stop
        if not (dimensions := len(self)):
            return np.empty((0, stop - start)), np.zeros(stop - start)
        sets = [sobol(dimensions, stop // REPLICATES, generator(*key, i)) for i in range(REPLICATES)]
        z = density.place(np.stack(sets, axis=-1).reshape(dimensions, stop)[:, start:])
        return z, density.log_weight(z)


def _around_posterior(z: Array, posterior: DirectPosterior) -> tuple[Component | None, bool]:
    """A density around the weighted draws, if enough suit even a faint record; and whether to stop tempering."""
    prior = posterior.assessment.log_weight
    likelihood = np.maximum(posterior.log_weights.full - prior, _IMPOSSIBLE)
    wanted = min(max(_FEWEST_TO_FIT, 2 * len(z)), _MOST_TO_FIT * z.shape[1])
    for power in _TEMPERING ** np.arange(_TEMPERINGS):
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
            if (moved := again(Mixture.blend((1 - _STILL_WIDE, near), (_STILL_WIDE, wide)), move)) is None:
                break
            pilot = moved
    return near, pilot


def with_posterior(density: Mixture, near: Component | None, risky: Array, deviations: float) -> Mixture:
    """Most draws go near the posterior, and some to its side where the assured risk lies, so many deviations out."""
    if near is None:
        return density
    risky_side = shifted(near, risky, deviations / _WIDER)
    return Mixture.of(_WITH_RECORD, (density, near, risky_side))


def where_built(log_weight: Array, built: Array) -> Array:
    """A draw in which no part enters service has no part to fly."""
    return log_weight - _NEVER_BUILT * ~built


def trials_a_draw(posterior: DirectPosterior, mission: Missions, trials: int, most: int, push: float) -> int:
    """From a pilot of so many: enough that the noise in each curve moves the record's weights little, and ln assured
    risk by at most `push`. Each variance halves when the trials double."""
    full, _, halved = posterior.versions
    if halved is full:
        return trials
    hazards = (version[mission.duty].added(mission.starts, mission.ends)[:, 0] for version in (full, halved))
    log_risk, halved_log_risk = (np.log(chance(hazard) + _FAINTEST) for hazard in hazards)

    # In the riskier half of the draws: the variance of ln risk that is noise, and that which is the unknowns' own.
    prior = normalized(posterior.assessment.log_weight)
    median, ninth_decile = np.quantile(log_risk, [0.5, 0.9], weights=prior, method="inverted_cdf")
    noise = np.average(
        np.minimum((log_risk - halved_log_risk) ** 2, _MOST_NOISE**2), weights=prior * (log_risk >= median) + TINY
    )
    own = max(((ninth_decile - median) / special.ndtri(0.9)) ** 2 - noise, 0)

    with np.errstate(invalid="ignore"):
        change = posterior.log_weights.full - posterior.log_weights.halved
    change = np.nan_to_num(np.clip(change, -_MOST_WEIGHT_NOISE, _MOST_WEIGHT_NOISE))
    # A pilot's weights can rest on a handful of draws. Their roots let the neighbours of those count too.
    weight_noise = np.average(change**2, weights=np.sqrt(posterior.weight) + TINY)
    while 2 * trials <= most:
        # Noise widens a Normal ln risk, and so moves its 95% point by this much.
        pushed = special.ndtri(0.95) * (np.sqrt(own + noise) - np.sqrt(own))
        if pushed <= push and weight_noise <= _MOST_WEIGHT_VARIANCE:
            break
        trials, noise, weight_noise = 2 * trials, noise / 2, weight_noise / 2
    return trials


def whole_replicates(draws: int) -> int:
    """Rounded down, so that each replicate has as many."""
    return draws // REPLICATES * REPLICATES


def power_of_two(count: float) -> int:
    """The largest that is no more than the count."""
    return 2 ** max(int(count), 1).bit_length() // 2


def is_costly(problem: Problem) -> bool:
    """A cheap model gets trials to spare, for later records. A costly one gets what its figures need."""
    return problem.model.block_size < _CHEAP_BLOCK
