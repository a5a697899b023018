"""The simplest part: one cycle, whose amplitude and mean are drivers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfa._types import Array, Input
from pfa.fatigue._correction import Correction
from pfa.materials._curves import SNCurves
from pfa.models._base import Outcome
from pfa.models._part import DAMAGE_LIMIT, FLAG_CODES, FirstLoad

_COMMON = {
    "load_scale": Input(
        "Multiplies the whole load: a concentration, or the analysis's accuracy", default=1, unknown=True
    ),
    "damage_limit": DAMAGE_LIMIT,
}
STRESS_INPUTS = {
    "stress_amplitude": Input("Half of the stress range", "stress"),
    "mean_stress": Input("Of the cycle; a compressive mean earns no credit", "stress", default=0),
    **_COMMON,
}
STRAIN_INPUTS = {"strain": Input("Total strain: an amplitude or a range, as in the data", "strain"), **_COMMON}


@dataclass(frozen=True)
class Cyclic:
    correction: Correction  # the rule that converts the test data, so that a part loaded like a specimen lives like one
    first_load: FirstLoad
    cycles_per_unit: float = 1.0
    unit: str = "cycles"
    block_size: int = 16384
    flag_codes = FLAG_CODES

    def level(self, drivers: Mapping[str, Array]) -> Array:
        scale = drivers["load_scale"]
        if "strain" in drivers:
            return np.abs(scale * drivers["strain"])
        amplitude = np.abs(scale * drivers["stress_amplitude"])
        return amplitude * self.correction.factor(amplitude, scale * drivers["mean_stress"])

    def evaluate(self, drivers: Mapping[str, Array], curves: SNCurves | None) -> Outcome:
        assert curves is not None
        peak = np.abs(drivers.get("stress_amplitude", 0.0)) + np.maximum(drivers.get("mean_stress", 0.0), 0)
        broken, flags = self.first_load.check(peak, drivers["load_scale"])
        log_life = curves.log_life(self.level(drivers)) + np.log(drivers["damage_limit"] / self.cycles_per_unit)
        return Outcome(np.where(broken, -np.inf, log_life), flags, scatter_power=curves.scatter_power)
