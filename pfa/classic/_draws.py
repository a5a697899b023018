"""The drivers of a deck, drawn from the classic stream in each program's own order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import register_jitable

from pfa._compile import kernel
from pfa._errors import InputError
from pfa._types import Array
from pfa.classic import _stream
from pfa.classic._model_deck import SHARED_FRACTION, ModelDeck
from pfa.classic._stream import BETA, CHOICE, HYPER, LEAST, NORMAL, UNIFORM, Script
from pfa.materials._curves import SNCurves
from pfa.materials._material import FittedMaterial
from pfa.simulation._distributions import FAMILIES, beta_shapes, load_factor_moments, uniform

for _helper in (_stream.gamma, _stream.normal_pair, beta_shapes, uniform):
    register_jitable(_helper)
_play = kernel(_stream.play)

WELD = ("weld_offset", "weld_concentration_inner", "weld_concentration_outer")
LOAD_FACTORS = ("narrow_band_scale", "sinusoid_scale")
UNUSED = "(unused)"  # a number that is drawn and thrown away


@dataclass(frozen=True)
class Draws:
    """A value a trial in every array."""

    drivers: dict[str, Array]
    hyperparameters: dict[str, Array]
    slopes: Array
    heat: Array
    exposure: Array

    def part(self, material: FittedMaterial, trials: slice) -> tuple[dict[str, Array], SNCurves]:
        """Some trials' drivers and S/N curves."""
        curves = material.curves(self.slopes[:, trials], self.heat[trials], self.exposure[trials])
        return {name: values[trials] for name, values in self.drivers.items()}, curves


def _add_outer(script: Script, name: str, driver: dict[str, Any], rows: dict[str, int]) -> None:
    kind = driver["distribution"]
    if kind in ("beta", "mixture"):
        first, second, choice = driver, driver, -1
        if kind == "mixture":
            first, second = driver["first"], driver["second"]
            choice = rows[f"{name} component"] = script.add(CHOICE, driver["weight"])
        for parameter in ("rho", "theta"):
            rows[f"{name} {parameter}"] = script.add(HYPER, *first[parameter], *second[parameter], choice)
    elif kind == "load_factor":
        rows[f"{name} k"] = script.add(HYPER, *driver["k"], 0, 0, -1)
    elif "fraction" in driver and SHARED_FRACTION not in rows:
        rows[SHARED_FRACTION] = script.add(UNIFORM)


def _value(name: str, driver: dict[str, Any], variate: Array, outer: dict[str, Array]) -> Array:
    kind = driver["distribution"]
    if kind == "mixture":
        first, second = (uniform(variate, driver[which]["low"], driver[which]["high"]) for which in ("first", "second"))
        return np.where(outer[f"{name} component"] == 1, second, first)
    if kind == "load_factor":
        mean, deviation = load_factor_moments(outer[f"{name} k"], driver["cov"], driver["gage"])
    elif kind == "normal":
        mean, deviation = (
            uniform(outer[SHARED_FRACTION], *driver[key]) if "fraction" in driver else driver[key]
            for key in ("mean", "sd")
        )
    else:
        return FAMILIES["uniform" if kind == "beta" else kind](variate, driver["low"], driver["high"])
    return mean + deviation * variate


def draw(deck: ModelDeck, material: FittedMaterial, order: Sequence[str]) -> Draws:
    """`order` is that of the inner loop. The outer loop draws the hyperparameters in it too."""
    script, outer_rows, inner_rows = Script(), {}, {}  # type: ignore[var-annotated]
    for name in order:
        if name != UNUSED:
            _add_outer(script, name, deck.drivers[name], outer_rows)
    slopes = script.add_slopes(
        material.slopes, material.median_slopes if material.variation.slope == "median" else None
    )
    heat = script.add(NORMAL)  # spent even without process variation
    script.begin_inner_loop()
    for name in order:
        kind = deck.drivers.get(name, {}).get("distribution")
        if kind in ("beta", "mixture"):
            inner_rows[name] = script.add(BETA, outer_rows[f"{name} rho"])
        else:
            inner_rows[name] = script.add(NORMAL if kind in ("normal", "load_factor") else UNIFORM)
    scatter = script.add(LEAST, deck.model.get("symmetry", 1))
    try:
        drawn = script.run(deck.seed, deck.outer, deck.inner, _play)
    except InputError as error:
        raise error._at(deck.material.path) from None
    outer = {name: drawn[row] for name, row in outer_rows.items()}
    drivers = {
        name: _value(name, driver, drawn[inner_rows[name]], outer)
        if name in inner_rows
        else np.full(drawn.shape[1], driver)
        for name, driver in deck.drivers.items()
    }
    return Draws(drivers, outer, drawn[slopes], drawn[heat], -np.log1p(-drawn[scatter]))
