"""A part under a constant-amplitude stress or strain, on a characterized material."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfa._types import POSITIVE, Array, Input
from pfa.fatigue._mean_stress import goodman, relaxed_mean
from pfa.materials._curves import Curves
from pfa.models._base import Outcome

_COMMON = {
    "load_scale": Input(
        "Multiplies the whole load: a concentration, or the analysis's accuracy", default=1, unknown=True
    ),
    "damage_limit": Input("Miner's sum at failure", default=1, low=POSITIVE, unknown=True),
}
STRESS_INPUTS = {
    "stress_amplitude": Input("Half of the stress range", "stress"),
    "mean_stress": Input("Of the cycle; a compressive mean earns no credit", "stress", default=0),
    **_COMMON,
}
_BROKEN = "the peak stress reaches the ultimate strength even without a notch factor, so the life is zero"
_RELAXED = (
    "the peak stress passes yield and the mean is taken to relax, which holds at a notch and not across a section"
)
STRAIN_INPUTS = {"strain": Input("Total strain: an amplitude or a range, as in the data", "strain"), **_COMMON}


@dataclass(frozen=True)
class Cyclic:
    yield_strength: float  # zero if the study has no mean stress
    ultimate_strength: float
    cycles_per_unit: float = 1.0
    unit: str = "cycles"
    block_size: int = 16384

    def evaluate(self, drivers: Mapping[str, Array], curves: Curves | None) -> Outcome:
        assert curves is not None
        scale = drivers["load_scale"]
        level = np.abs(scale * drivers["strain" if "strain" in drivers else "stress_amplitude"])
        broken, flags = np.zeros(np.shape(level), bool), {}
        if self.ultimate_strength:
            peak = np.abs(drivers["stress_amplitude"]) + np.maximum(drivers["mean_stress"], 0)
            # A notch's peak may yield and shed its load; the stress before the notch factor cannot.
            broken = np.minimum(scale, 1) * peak >= self.ultimate_strength
            flags = {_BROKEN: broken, _RELAXED: ~broken & (scale * peak > self.yield_strength)}
            # The rule that converts the test data, so that a part loaded like a specimen lives like one.
            mean = relaxed_mean(level, np.maximum(scale * drivers["mean_stress"], 0), self.yield_strength)
            level = level * goodman(np.where(level > 0, mean, 0), self.ultimate_strength)
        log_life = curves.log_life(level) + np.log(drivers["damage_limit"] / self.cycles_per_unit)
        return Outcome(np.where(broken, -np.inf, log_life), scatter_power=curves.scatter_power, flags=flags)
