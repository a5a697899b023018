"""High-cycle fatigue at a weld near an elbow in a pressurized duct (JPL 92-15, section 5.1.2)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pfa._types import Array, Input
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

POISSON = 0.3
THIN_ELBOW = "the elbow's flexibility parameter was under 0.16, where the ovality theory does not hold"
LOAD_KINDS = ("narrow_band", "sinusoid")
INPUTS = WELD_INPUTS | {
    "static_scale": Input("Multiplies the static loads, but not the pressure", default=1, unknown=True),
    "static_stress_accuracy": Input("Accuracy of the static stress analysis", default=1, unknown=True),
    "carryover_axial_in_plane": Input("Share of the elbow's axial stress from Mz at its end", low=0, unknown=True),
    "carryover_axial_out_of_plane": Input("The same from My", low=0, unknown=True),
    "carryover_hoop_in_plane": Input("Share of the elbow's hoop stress from Mz at its end", low=0, unknown=True),
    "carryover_hoop_out_of_plane": Input("The same from My", low=0, unknown=True),
    "ovality_accuracy": Input("Accuracy of the ovality analysis", default=1, low=0, unknown=True),
}


@dataclass(frozen=True)
class Elbow:
    inside_diameter: float
    minimum_wall: float  # at the outside of the bend
    inner_bend_wall: float  # at the inside of the bend
    bend_radius: float
    weld_distance: float  # from the tangency line
    pressure: float
    elastic_modulus: float
    angle: float  # radians

    @property
    def mean_wall(self) -> float:
        return (self.minimum_wall + self.inner_bend_wall) / 2

    @property
    def mean_radius(self) -> float:
        return (self.inside_diameter + self.mean_wall) / 2

    @property
    def flexibility(self) -> float:
        """lambda."""
        return self.mean_wall * self.bend_radius / self.mean_radius**2

    @property
    def slenderness(self) -> float:
        return self.inside_diameter / 2 / self.minimum_wall + 1

    @property
    def beam(self) -> CrossSection:
        return CrossSection(self.inside_diameter / 2, self.inside_diameter / 2 + self.minimum_wall)

    @property
    def vessel(self) -> CrossSection:
        return CrossSection(self.inside_diameter / 2, self.inside_diameter / 2 + self.inner_bend_wall)

    @property
    def torus(self) -> float:
        """b: how the bend changes the hoop stress of pressure (equations 2-79, 2-80)."""
        lever = self.mean_radius * math.sin(self.angle)
        decay = max(0.0, 1 - self.weld_distance / self.mean_radius)
        return 1 + decay * ((2 * self.bend_radius + lever) / (2 * (self.bend_radius + lever)) - 1)

    def radius(self, wall: str) -> float:
        return self.vessel.outer if wall == "outer" else self.vessel.inner

    def shear_stress(self, forces: Array, wall: str) -> Any:
        return self.beam.shear_stress(self.radius(wall), forces[TORSION], transverse_force(forces, self.angle))

    def ovality(self, wall: str) -> dict[str, tuple[float, float]]:
        """For each g: the straight pipe's value and the elbow's (Rodabaugh and George; 2-74 to 2-77)."""
        a, flexibility = self.angle, self.flexibility
        psi = self.pressure * self.bend_radius**2 / (self.elastic_modulus * self.mean_radius * self.mean_wall)
        x1 = 5 + 6 * flexibility**2 + 24 * psi
        x2 = 17 + 600 * flexibility**2 + 480 * psi
        x4 = (1 - POISSON**2) * (x1 * x2 - 6.25 - 4.5 * x2)
        found = {}
        for plane, odd, even in (("in_plane", math.sin, math.cos), ("out_of_plane", math.cos, math.sin)):
            membrane = odd(a) + ((1.5 * x2 - 18.75) * odd(3 * a) + 11.25 * odd(5 * a)) / x4
            bending = flexibility * (9 * x2 * even(2 * a) + 225 * even(4 * a)) / x4
            bending *= 1 if wall == "outer" else -1
            found[f"axial_{plane}"] = (odd(a), membrane + POISSON * bending)
            found[f"hoop_{plane}"] = (0.0, POISSON * membrane + bending)
        return found


@dataclass(frozen=True)
class Duct:
    elbow: Elbow
    static: Array
    weld: Weld
    unit: str = "s"
    flag_codes = FLAG_CODES

    @property
    def block_size(self) -> int:
        return self.weld.block_size

    @classmethod
    def of(
        cls, elbow: Elbow, loading: TubeLoading, walls: Sequence[str], offset_table: Array, rule: DamageRule
    ) -> "Duct":
        def basis(forces: Array, wall: str) -> Basis:
            moments = np.vstack([forces[MOMENT_Z], forces[MOMENT_Y]])
            return Basis.of(moments, forces[AXIAL], elbow.shear_stress(forces, wall))

        bases = {wall: loading.basis(partial(basis, wall=wall)) for wall in walls}
        return cls(elbow, loading.static, Weld(bases, loading.period, offset_table, rule))

    def stress(self, drivers: Mapping[str, Any], wall: str) -> Stress:
        elbow, beam = self.elbow, self.elbow.beam
        radius = elbow.radius(wall)
        decay = max(0.0, 1 - elbow.weld_distance / (4 * elbow.mean_radius))  # Q_o, equation 2-78
        bending = {
            name: drivers["ovality_accuracy"]
            * (straight + decay * (drivers[f"carryover_{name}"] * curved - straight))
            * (radius / beam.inertia)
            for name, (straight, curved) in elbow.ovality(wall).items()
        }
        static = drivers["static_scale"] * drivers["static_stress_accuracy"]
        scales = [drivers[f"{kind}_scale"] * drivers["dynamic_stress_accuracy"] for kind in LOAD_KINDS]
        end, hoop, radial = elbow.vessel.pressure_stress(radius, elbow.pressure, 0.0, elbow.torus)

        def component(factor: Any, pressure: float, per_force: dict[int, Any]) -> list[Any]:
            steady = pressure + static * sum(self.static[force] * each for force, each in per_force.items())
            return [factor * steady, *(factor * each * scale for each in per_force.values() for scale in scales)]

        axial = {MOMENT_Z: bending["axial_in_plane"], MOMENT_Y: bending["axial_out_of_plane"], AXIAL: 1 / beam.area}
        around = {MOMENT_Z: bending["hoop_in_plane"], MOMENT_Y: bending["hoop_out_of_plane"]}
        return Stress(
            component(self.weld.concentration(drivers, wall, elbow.slenderness), end, axial),
            component(drivers[f"hoop_concentration_{wall}"], hoop, around),
            [static * elbow.shear_stress(self.static, wall), *scales],
            radial,
        )

    def evaluate(self, drivers: Mapping[str, Array], curves: SNCurves | None) -> Outcome:
        assert curves is not None
        stresses = {wall: self.stress(drivers, wall) for wall in self.weld.bases}
        outcome = self.weld.outcome(stresses, drivers, curves, self.elbow.slenderness)
        thin = np.full(len(outcome.log_life), self.elbow.flexibility < 0.16)
        return replace(outcome, flags={**outcome.flags, THIN_ELBOW: thin})
