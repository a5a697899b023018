"""High-cycle fatigue at a weld in a straight tube with a hot and a cold wall (JPL 92-15, section 5.1.3)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfa._types import POSITIVE, Array, Input
from pfa.fatigue._basis import Basis, Stress
from pfa.fatigue._high_cycle import DamageRule
from pfa.materials._curves import SNCurves
from pfa.models._base import Outcome
from pfa.models._tube import (
    AXIAL,
    FLAG_CODES,
    MOMENT_Y,
    MOMENT_Z,
    TORSION,
    WELD_INPUTS,
    CrossSection,
    TubeLoading,
    Weld,
    transverse_force,
)

LOAD_KINDS = ("narrow_band", "sinusoid", "aerodynamic")
INPUTS = WELD_INPUTS | {
    "inside_diameter": Input("Of the tube", "length", low=POSITIVE),
    "wall_thickness": Input("Of the tube", "length", low=POSITIVE),
    "inner_temperature": Input("Of the inner wall", "temperature"),
    "outer_temperature": Input("Of the outer wall", "temperature"),
    "inner_pressure": Input("Inside the tube", "stress"),
    "aerodynamic_scale": Input("Multiplies the dynamic aerodynamic loads", default=1, unknown=True),
    "static_scale": Input("Multiplies the static aerodynamic loads", default=1, unknown=True),
    "aerodynamic_stress_accuracy": Input("Accuracy of the stress analysis of both", default=1, unknown=True),
    "neuber_accuracy": Input("Accuracy of Neuber's rule", default=1, low=POSITIVE, unknown=True),
}


@dataclass(frozen=True)
class Coil:
    outer_pressure: float
    elastic_modulus: float
    expansion: float
    poisson: float
    angle: float  # radians

    def bending(self, forces: Array) -> Any:
        return forces[MOMENT_Z] * math.sin(self.angle) + forces[MOMENT_Y] * math.cos(self.angle)

    def thermal_stress(self, section: CrossSection, difference: Any, wall: str) -> Any:
        """Axial and hoop alike, in a thick cylinder whose inner wall is hotter by `difference` (2-70)."""
        log_ratio = np.log(section.outer / section.inner)
        other = section.inner if wall == "outer" else section.outer
        shape = 1 - 2 * other**2 * log_ratio / (section.outer**2 - section.inner**2)
        return self.elastic_modulus * self.expansion * difference / (2 * (1 - self.poisson) * log_ratio) * shape


@dataclass(frozen=True)
class HeatExchanger:
    coil: Coil
    static: Array
    weld: Weld
    unit: str = "s"
    flag_codes = FLAG_CODES

    @property
    def block_size(self) -> int:
        return self.weld.block_size

    @classmethod
    def of(
        cls, coil: Coil, loading: TubeLoading, walls: Sequence[str], offset_table: Array, rule: DamageRule
    ) -> "HeatExchanger":
        def one(forces: Array) -> Basis:
            axial = np.vstack([forces[AXIAL], coil.bending(forces)])
            return Basis.of(axial[:0], axial, np.vstack([forces[TORSION], transverse_force(forces, coil.angle)]))

        basis = loading.basis(one)
        return cls(coil, loading.static, Weld(dict.fromkeys(walls, basis), loading.period, offset_table, rule))

    @staticmethod
    def slenderness(drivers: Mapping[str, Any]) -> Any:
        return (drivers["inside_diameter"] / drivers["wall_thickness"] + 1) / 2

    def stress(self, drivers: Mapping[str, Any], wall: str) -> Stress:
        coil, inner = self.coil, drivers["inside_diameter"] / 2
        section = CrossSection(inner, inner + drivers["wall_thickness"])
        radius = section.outer if wall == "outer" else inner
        static = drivers["static_scale"] * drivers["aerodynamic_stress_accuracy"]
        scales = [drivers[f"{kind}_scale"] * drivers["dynamic_stress_accuracy"] for kind in LOAD_KINDS[:2]]
        scales.append(drivers["aerodynamic_scale"] * drivers["aerodynamic_stress_accuracy"])
        end, hoop, radial = section.pressure_stress(radius, drivers["inner_pressure"], coil.outer_pressure)
        thermal = coil.thermal_stress(section, drivers["inner_temperature"] - drivers["outer_temperature"], wall)
        factor = self.weld.concentration(drivers, wall, self.slenderness(drivers))

        def component(per_force: list[tuple[Any, Any]], steady: Any) -> list[Any]:
            steady = steady + static * sum(force * each for force, each in per_force)
            return [steady, *(each * scale for _, each in per_force for scale in scales)]

        axial = [
            (self.static[AXIAL], factor / section.area),
            (coil.bending(self.static), factor * radius / section.inertia),
        ]
        shear = [
            (self.static[TORSION], section.shear_stress(radius, 1, 0)),
            (transverse_force(self.static, coil.angle), section.shear_stress(radius, 0, 1)),
        ]
        around = drivers[f"hoop_concentration_{wall}"] * hoop + thermal
        return Stress(component(axial, factor * end + thermal), [around], component(shear, 0.0), radial)

    def compliance(self, drivers: Mapping[str, Any]) -> Any:
        return drivers["neuber_accuracy"] / self.coil.elastic_modulus

    def evaluate(self, drivers: Mapping[str, Array], curves: SNCurves | None) -> Outcome:
        assert curves is not None
        stresses = {wall: self.stress(drivers, wall) for wall in self.weld.bases}
        return self.weld.outcome(stresses, drivers, curves, self.slenderness(drivers), self.compliance(drivers))
