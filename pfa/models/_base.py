"""What every failure model is: a pure function from a block of drivers to a block of lives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from pfa._types import Array

if TYPE_CHECKING:
    from pfa.materials._curves import SNCurves


@dataclass(frozen=True)
class Outcome:
    """One entry a trial in every array."""

    log_life: Array  # -inf fails at once and +inf never does; NaN is a fault
    # Trials to count and warn of. Each key ends the sentence "In 12 of 20,000 trials ...".
    flags: Mapping[str, Array] = field(default_factory=dict)
    # Each mechanism's share of the damage, from 0 to 1, to be averaged over the failing tail.
    shares: Mapping[str, Array] = field(default_factory=dict)
    # Where life is exactly proportional to a power of the material's scatter phi: that power.
    # Zero where it is not. It lets the tail method integrate the scatter instead of sampling it.
    scatter_power: Array | None = None
    # Parts that never enter service, as when a proof test breaks them. Their lives are infinite.
    removed: Array | None = None
    # The fully reversed amplitude of the largest cycle, from a model that keeps no list of its cycles.
    largest_cycle: Array | None = None
    # ln of the lives by ways to fail that do not add to each other over a logbook's runs. The shortest is the life.
    separate_lives: tuple[Array, ...] = ()


class Model(Protocol):
    """Models are frozen, picklable and safe to call from several threads."""

    @property
    def unit(self) -> str:
        """The unit of life."""

    @property
    def block_size(self) -> int:
        """Trials to a block: some tens of milliseconds of work. Changing it changes the sample."""

    def evaluate(self, drivers: Mapping[str, Array], curves: "SNCurves | None") -> Outcome:
        """Lives for one value of each driver, and one S/N curve, a trial."""


def flag_code(model: Model, flag: str) -> str:
    """The caveat's code, should a flag's trials carry a part of the risk. A model lists its harmless ones."""
    return getattr(model, "flag_codes", {}).get(flag, "outside_theory")


def describe_trial(drivers: Mapping[str, Array], trial: int) -> str:
    return ", ".join(f"{name} = {values[trial]:.8g}" for name, values in drivers.items())
