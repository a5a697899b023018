"""Low-cycle fatigue of a turbine disk, one stress cycle a start (JPL 92-15, section 5.2)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfa._types import Array, Input
from pfa.materials._curves import SNCurves
from pfa.models._base import Outcome

INPUTS = {
    "coolant_deviation": Input(
        "Coolant temperature less its nominal value. A mixture's choice is by default an unknown, as JPL has it",
        "temperature",
        unknown_choice=True,
    ),
    "speed": Input("Rotational speed", "rpm"),
    "adjustment_accuracy": Input("Accuracy of the stress adjustment K_d", default=1, low=0, unknown=True),
    "concentration_accuracy": Input("Accuracy of the stress concentration K_t", default=1, low=0, unknown=True),
}


@dataclass(frozen=True)
class Disk:
    stress_adjustment: float  # K_d
    stress_concentration: float  # K_t
    mechanical_stress: float
    reference_speed: float
    metal_stress: float
    metal_per_coolant: float  # C_mf
    stress_per_metal: float  # C_m
    gradient_stress: float
    gradient_per_cold_coolant: float  # C_G1
    gradient_per_hot_coolant: float  # C_G2
    stress_per_gradient: float  # C_G
    unit: str = "cycles"
    block_size: int = 16384

    def stress(self, drivers: Mapping[str, Array]) -> Array:
        """Equation 2-103. K_t divides, because the S/N data are from notched specimens."""
        deviation = drivers["coolant_deviation"]
        gradient = np.where(deviation < 0, self.gradient_per_cold_coolant, self.gradient_per_hot_coolant)
        thermal = (self.stress_per_metal * self.metal_per_coolant + self.stress_per_gradient * gradient) * deviation
        mechanical = self.mechanical_stress * (drivers["speed"] / self.reference_speed) ** 2
        accuracy = drivers["adjustment_accuracy"] * drivers["concentration_accuracy"]
        factor = accuracy * (self.stress_adjustment / self.stress_concentration)
        return factor * (mechanical + thermal + (self.metal_stress + self.gradient_stress))

    def evaluate(self, drivers: Mapping[str, Array], curves: SNCurves | None) -> Outcome:
        assert curves is not None
        stress = self.stress(drivers)
        flags = {"the stress was not tensile, and the life was taken as infinite": stress <= 0}
        return Outcome(curves.log_life(stress), flags, scatter_power=curves.scatter_power)
