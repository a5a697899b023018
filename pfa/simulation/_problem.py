"""A model with its drivers and material: the map from unit numbers to lives that every method samples."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pfa._errors import ModelError
from pfa._random import generator, name_key
from pfa._types import Array, Input
from pfa.materials._curves import Curves
from pfa.materials._material import Material
from pfa.models._base import Model, Outcome, describe_trial
from pfa.simulation._distributions import Driver, Fixed

SLOPE, HEAT, SCATTER = "material_slope", "material_heat", "material_scatter"
Units = Mapping[str, Array]  # for each driver, a row a unit number and a column a trial


@dataclass(frozen=True)
class Evaluated:
    values: dict[str, Array]  # of the drivers, the material's included
    curves: Curves | None
    outcome: Outcome


@dataclass(frozen=True)
class Problem:
    model: Model
    drivers: Mapping[str, Driver]  # shared fractions first
    inputs: Mapping[str, Input]
    material: Material | None = None
    symmetry: int = 1  # like sites on the part, of which the weakest fails

    @property
    def loops(self) -> dict[str, tuple[bool, ...]]:
        """For each driver, whether each of its unit numbers is drawn in the outer loop."""
        loops = {name: driver.outer for name, driver in self.drivers.items()}
        if self.material:
            variation, slopes = self.material.variation, self.material.slopes
            uncertain = variation.slope != "median" and any(slope.low < slope.high for slope in slopes)
            loops[SLOPE] = (True,) * len(slopes) * uncertain
            if variation.heat:
                loops[HEAT] = (True,)
            loops[SCATTER] = (False,) * variation.scatter
        return loops

    @property
    def varying(self) -> list[str]:
        return [name for name, loops in self.loops.items() if loops]

    def draw(self, seed: int, stream: int, block: int, outer: int, inner: int = 1) -> dict[str, Array]:
        """A block's unit numbers. Each driver has its own stream, so pinning one leaves the others' alone."""
        units = {}
        for name, loops in self.loops.items():
            units[name] = np.empty((len(loops), outer * inner))
            if loops:
                random = generator(seed, stream, block, name_key(name))
                for row, is_outer in zip(units[name], loops, strict=True):
                    if is_outer and inner > 1:
                        row[:] = np.repeat(random.random(outer), inner)
                    else:
                        random.random(out=row)
        return units

    def _curves(self, material: Material, units: Units, held: Collection[str], values: dict[str, Array]) -> Curves:
        def rows(name: str, count: int = 1) -> Array:
            drawn = name not in held and len(units.get(name, ()))
            return units[name] if drawn else np.full((count, units[SLOPE].shape[1]), 0.5)

        slope = material.draw_slopes(rows(SLOPE, len(material.slopes)))
        heat = special.ndtri(rows(HEAT)[0]) if material.variation.heat else 0.0
        curves = material.curves(slope, heat, np.log1p(-rows(SCATTER)[0]) / -self.symmetry)
        values |= {SLOPE: slope[0], SCATTER: np.exp(curves.log_scatter)}
        if material.variation.heat:
            values[HEAT] = np.exp(curves.log_heat)
        return curves

    def evaluate(self, units: Units, held: Collection[str] = ()) -> Evaluated:
        """The drivers in `held` stay at their medians."""
        values: dict[str, Any] = {}
        with np.errstate(all="ignore"):  # whatever matters shows as a NaN, which is refused below
            for name, driver in self.drivers.items():
                if name in held:
                    values[name] = np.zeros(units[name].shape[1]) + driver.median(values)
                    continue
                values[name] = driver.values(units[name], values)
                # The study has been checked to leave the model's domain with negligible probability.
                bounds = self.inputs[name]
                if not isinstance(driver, Fixed) and (np.isfinite(bounds.low) or np.isfinite(bounds.high)):
                    np.clip(values[name], bounds.low, bounds.high, out=values[name])
            drivers = dict(values)
            curves = self._curves(self.material, units, held, values) if self.material else None
            outcome = self.model.evaluate(drivers, curves)
        if (faulty := np.isnan(outcome.log_life)).any():
            raise ModelError(
                f"the model gave no life (NaN) for {describe_trial(values, int(np.argmax(faulty)))}",
                "Check the sizes and the units of these drivers and of the model's constants",
            )
        return Evaluated(values, curves, outcome)

    def probe(self) -> Evaluated:
        """One trial with every driver at its median."""
        return self.evaluate(self.draw(0, 0, 0, 1), held=self.loops)
