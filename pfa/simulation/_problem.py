"""A model with its drivers and material: the map from unit numbers to lives that every method samples."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from pfa._errors import ModelError
from pfa._random import generator, name_key, rehashed
from pfa._types import Array, Input
from pfa.materials._curves import SNCurves
from pfa.materials._protocol import Material
from pfa.materials._sampler import SCATTER
from pfa.materials._scatter import Law
from pfa.models._base import Model, Outcome, describe_trial
from pfa.simulation._copula import IN_SERVICE, Copula
from pfa.simulation._derived import Derived, Trials, feeding
from pfa.simulation._distributions import Driver, Fixed, as_pooled

Units = Mapping[str, Array]  # for each driver, a row a unit number and a column a trial


@dataclass(frozen=True)
class Evaluated:
    values: dict[str, Array]  # of the drivers, the material's included
    curves: SNCurves | None
    outcome: Outcome


@dataclass(frozen=True)
class Problem:
    model: Model
    drivers: Mapping[str, Driver]  # shared fractions first, and derived ones last
    inputs: Mapping[str, Input]
    material: Material | None = None
    symmetry: int = 1  # like sites on the part, of which the weakest fails
    duties: Mapping[str, "Problem"] = field(default_factory=dict)  # the same part under other drivers
    own: Collection[str] = ()  # the drivers that a duty replaces, whose unknowns it does not share
    variants: Mapping[str, Material] = field(default_factory=dict)  # other ways to take the S/N data, to compare
    plain_loops: Mapping[str, tuple[bool, ...]] = field(default_factory=dict)  # format 1's, where they differ
    copulas: tuple[Copula, ...] = ()
    redraws: int = 40  # of a part that the model removes, before it is left as one that never fails

    @property
    def loops(self) -> dict[str, tuple[bool, ...]]:
        """For each driver, whether each of its unit numbers is drawn in the outer loop."""
        loops = {name: driver.outer for name, driver in self.drivers.items()}
        loops |= {name: (True,) for copula in self.copulas for name in copula.names if name.startswith(IN_SERVICE)}
        return loops | (self.material.loops if self.material else {})

    @property
    def flawed(self) -> "Problem":
        """Of the parts that have the flaw, where a model's `flaw_draw` names a driver that gives it only to some."""
        if (name := getattr(self.model, "flaw_draw", "")) in self.drivers:
            return replace(self, drivers={**self.drivers, name: Fixed(0.0)})
        return self

    @property
    def for_one_block(self) -> "Problem":
        """For evaluating the same unit numbers in many ways. A problem may keep what they have in common."""
        return self

    @property
    def site(self) -> "Problem":
        """One site alone."""
        return Problem(**{each.name: getattr(self, each.name) for each in fields(Problem) if each.name != "symmetry"})

    def only(self, names: Collection[str]) -> "Problem":
        """For the values of these drivers at one site: it keeps those on which they depend, and has no material."""
        kept = {*names, *feeding(self.drivers, names)}
        copulas = tuple(copula for copula in self.copulas if kept & set(copula.names))
        kept.update(*(copula.names for copula in copulas))
        kept |= {getattr(self.drivers.get(name), "fraction", "") for name in kept}
        drivers = {name: driver for name, driver in self.drivers.items() if name in kept}
        return Problem(self.model, drivers, self.inputs, copulas=copulas)

    @property
    def pooled(self) -> "Problem":
        """As the pooled lives draw it."""
        return replace(self, drivers={name: as_pooled(driver) for name, driver in self.drivers.items()})

    @property
    def _drawn_loops(self) -> dict[str, tuple[bool, ...]]:
        return self.pooled.loops | dict(self.plain_loops)

    @property
    def varying(self) -> list[str]:
        return [name for name, loops in self.loops.items() if loops]

    def draw(self, seed: int, stream: int, block: int, outer: int, inner: int = 1) -> dict[str, Array]:
        """A block's unit numbers. Each driver has its own stream, so pinning one leaves the others' alone."""
        units = {}
        for name, loops in self._drawn_loops.items():
            units[name] = np.empty((len(loops), outer * inner))
            if loops:
                random = generator(seed, stream, block, name_key(name))
                for row, is_outer in zip(units[name], loops, strict=True):
                    if is_outer and inner > 1:
                        row[:] = np.repeat(random.random(outer), inner)
                    else:
                        random.random(out=row)
        return units

    def _curves(self, material: Material, units: Units, held: Collection[str], values: dict[str, Array]) -> SNCurves:
        def rows(name: str, count: int) -> Array:
            drawn = name not in held and len(units.get(name, ()))
            return units[name] if drawn else np.full((count, units[SCATTER].shape[1]), 0.5)

        curves, drawn = material.draw(rows, self.symmetry, values)
        values |= drawn
        return curves if curves.law == material.variation.law else replace(curves, law=material.variation.law)

    def correlated(self, units: Units) -> Units:
        """Every method draws independent unit numbers. These are the ones that the drivers take."""
        for copula in self.copulas:
            units = {**units, **copula.correlated(units)}
        return units

    def inputs_at(self, units: Units, held: Collection[str] = ()) -> tuple[dict[str, Array], SNCurves | None]:
        """The drivers' values, the material's included, and the S/N curves. Those in `held` stay at their medians."""
        values: dict[str, Any] = {}
        units = self.correlated(units)
        with np.errstate(all="ignore"):  # whatever matters shows as a NaN, which `evaluate` refuses
            for name, driver in self.drivers.items():
                if isinstance(driver, Derived):
                    values[name] = driver.computed(name, self.inputs[name], Trials(values, units, held))
                    continue
                if name in held:
                    values[name] = np.zeros(units[name].shape[1]) + driver.median(values)
                    continue
                values[name] = driver.values(units[name], values)
                # The study has been checked to leave the model's domain with negligible probability.
                bounds = self.inputs[name]
                if not isinstance(driver, Fixed) and (np.isfinite(bounds.low) or np.isfinite(bounds.high)):
                    np.clip(values[name], bounds.low, bounds.high, out=values[name])
            curves = self._curves(self.material, units, held, values) if self.material else None
        return values, curves

    def outcome_of(self, values: dict[str, Array], curves: SNCurves | None) -> Evaluated:
        with np.errstate(all="ignore"):
            outcome = self.model.evaluate({name: values[name] for name in self.drivers}, curves)
        if (faulty := np.isnan(outcome.log_life)).any():
            error = ModelError(
                f"the model gave no life (NaN) for {describe_trial(values, int(np.argmax(faulty)))}",
                "Check the sizes and the units of these drivers and of the model's constants",
            )
            error._faulty = faulty
            raise error
        return Evaluated(values, curves, outcome)

    def evaluate(self, units: Units, held: Collection[str] = ()) -> Evaluated:
        found = self.outcome_of(*self.inputs_at(units, held))
        if self.redraws and found.outcome.removed is not None and found.outcome.removed.any():
            return self._replaced(found, units, held)
        return found

    def _replaced(self, found: Evaluated, units: Units, held: Collection[str]) -> Evaluated:
        """Another part in the place of each that was removed. It follows from that trial's own numbers alone."""
        gone = np.flatnonzero(found.outcome.removed)  # type: ignore[arg-type]
        others = {name: rows[:, gone] for name, rows in units.items()}
        loops = self._drawn_loops
        for name, rows in others.items():
            inner = ~np.array(loops[name], bool)
            rows[inner] = rehashed(rows[inner], name_key(name))
        spare = replace(self, redraws=self.redraws - 1).evaluate(others, held)
        found.outcome.log_life[gone] = spare.outcome.log_life
        for own, new in ((found.values, spare.values), (found.outcome.flags, spare.outcome.flags)):
            for name, values in new.items():
                own[name][gone] = values
        return found

    @property
    def scatter_law(self) -> Law | None:
        """That of the material's scatter, if life is a power of it, so that it can be integrated exactly."""
        if self.material and SCATTER in self.varying and self.probe().outcome.scatter_power is not None:
            return self.material.variation.law
        return None

    def probe(self) -> Evaluated:
        """One trial with every driver at its median."""
        return self.evaluate(self.draw(0, 0, 0, 1), held=self.loops)
