"""Any part, under a list of loadings whose damages add by Miner's rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from pfa._types import POSITIVE, TINY, Array, Input
from pfa.materials._curves import SNCurves
from pfa.materials._walker import WalkerFit
from pfa.models._base import Outcome
from pfa.models._peaks import PEAK_WAIT, PEAK_WAIT_INPUT, PeakStress

DAMAGE_LIMIT = Input("Miner's sum at failure", default=1, low=POSITIVE, unknown=True)
WALKER_SCORE, STEADY = "walker_score", "mean_stress"
INPUTS = {
    "stress_concentration": Input("The notch's factor, on amplitude and mean alike", default=1, low=0, unknown=True),
    "load_scale": Input("Multiplies every loading, amplitude and mean alike", default=1, low=0, unknown=True),
    STEADY: Input("A steady stress, such as a preload, which adds to the mean of every cycle", "stress", default=0),
    "damage_limit": DAMAGE_LIMIT,
    PEAK_WAIT: PEAK_WAIT_INPUT,
    WALKER_SCORE: Input("Normal score of Walker's exponent, if that is fitted. pfa adds it", unknown=True),
}
_BROKEN = "the peak stress reaches the ultimate strength, so the part fails on its first load and the life is zero"
_BROKEN_SECTION = "the peak stress reaches the ultimate strength even without a notch factor, so the life is zero"
_RELAXED = (
    "the peak stress passes yield and the mean is taken to relax, which holds at a notch and not across a section"
)
_RARE_PEAK = "a rare peak of the random stress reaches the ultimate strength, and ends the life before fatigue does"
FLAG_CODES = dict.fromkeys((_BROKEN, _BROKEN_SECTION, _RARE_PEAK), "cautious")


@dataclass(frozen=True)
class FirstLoad:
    """A strength of zero is not checked."""

    ultimate_strength: float = 0.0
    yield_strength: float = 0.0  # past which the mean relaxes
    yields: bool = False  # the notch may yield and shed its load; the stress before the notch factor cannot

    def factor(self, concentration: Array) -> Array:
        return np.minimum(concentration, 1) if self.yields else concentration

    def check(self, peak: Array, concentration: Array) -> tuple[Array, dict[str, Array]]:
        """Which trials break at once, and the flags."""
        broken = peak * self.factor(concentration) >= (self.ultimate_strength or np.inf)
        flags = {_BROKEN_SECTION if self.yields else _BROKEN: broken} if self.ultimate_strength else {}
        if self.yield_strength:
            flags[_RELAXED] = ~broken & (peak * concentration > self.yield_strength)
        return broken, flags


@dataclass(frozen=True)
class Gaussian:
    """A random stress."""

    mean: Array | float
    rms: Array | float
    crossings: float  # of the mean, upwards, in one unit of life

    def log_passages(self, level: Array) -> Array:
        """ln of how often in a unit of life it passes that stress, in tension or in compression (Rice)."""
        above, below = (np.maximum(level - side, 0) / self.rms for side in (self.mean, -self.mean))
        return np.log(self.crossings) + np.logaddexp(-(above**2) / 2, -(below**2) / 2)


@dataclass(frozen=True)
class PartLoad:
    name: str
    planes: tuple[Any, ...]  # each has `count` for one unit of life, `levels` and `damage`; the worst one counts
    peak: float
    scale: str | None = None  # its own driver
    random: Gaussian | None = None  # if its rare peaks are checked
    walker_lever: float = 0.0  # ln of its stress moves by this times a change of Walker's exponent

    def nominal(self, drivers: Mapping[str, Array]) -> Array:
        return drivers["load_scale"] * drivers[self.scale] if self.scale else drivers["load_scale"]

    def local(self, drivers: Mapping[str, Array], walker_error: Array | float = 0.0) -> Any:
        """What its planes take, for the stress at the notch."""
        return self.nominal(drivers) * drivers["stress_concentration"] * np.exp(walker_error * self.walker_lever)

    def peak_at(self, drivers: Mapping[str, Array]) -> Array:
        """Before the notch's factor."""
        return self.nominal(drivers) * self.peak

    def log_passages(self, drivers: Mapping[str, Array], level: Array) -> Array:
        assert self.random
        return self.random.log_passages(level / self.nominal(drivers))


@dataclass(frozen=True)
class Part:
    loads: tuple[PartLoad, ...]
    first_load: FirstLoad
    unit: str
    block_size: int = 16384
    peak: PeakStress | None = None
    walker: WalkerFit | None = None
    steady: bool = False  # whether it takes a steady stress
    flag_codes = FLAG_CODES

    def walker_error(self, drivers: Mapping[str, Array]) -> Array | float:
        return self.walker.at(drivers[WALKER_SCORE]) - self.walker.exponent if self.walker else 0.0

    def peak_at(self, drivers: Mapping[str, Array]) -> Array:
        return reduce(np.maximum, (load.peak_at(drivers) for load in self.loads))

    def fatigue(self, drivers: Mapping[str, Array], curves: SNCurves) -> tuple[Array, dict[str, Array], Array | None]:
        """ln life, the loadings' shares of the damage, and the power of the scatter that life is."""
        damages, walker_error = {}, self.walker_error(drivers)
        for load in self.loads:
            local = load.local(drivers, walker_error)
            damages[load.name] = reduce(np.maximum, (plane.damage(local, curves) for plane in load.planes))
        total = reduce(np.add, damages.values())
        shares = {name: each / np.maximum(total, TINY) for name, each in damages.items() if len(damages) > 1}
        return np.log(drivers["damage_limit"]) - np.log(total), shares, curves.scatter_power

    def evaluate(self, drivers: Mapping[str, Array], curves: SNCurves | None) -> Outcome:
        assert curves is not None
        concentration, (log_life, shares, power) = drivers["stress_concentration"], self.fatigue(drivers, curves)
        broken, flags = self.first_load.check(self.peak_at(drivers), concentration)
        log_life = np.where(broken, -np.inf, log_life)
        if not (self.peak or any(load.random for load in self.loads)):
            return Outcome(log_life, flags, shares, power)
        breaking = self.first_load.ultimate_strength / self.first_load.factor(concentration)
        rates = [load.log_passages(drivers, breaking) for load in self.loads if load.random]
        if self.peak:
            steady = drivers[STEADY] if self.steady else 0.0
            rates.append(self.peak.log_rate(breaking / drivers["load_scale"] - steady))
        log_wait = np.log(np.maximum(drivers[PEAK_WAIT], TINY)) - reduce(np.logaddexp, rates)
        flags |= {} if self.peak else {_RARE_PEAK: log_wait < log_life}  # a stated peak is no surprise
        return Outcome(np.minimum(log_life, log_wait), flags, shares, separate_lives=(log_life, log_wait))
