"""The drivers of a deck, drawn from the classic stream in each program's own order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import register_jitable

from pfa._compile import kernel
from pfa._types import Array
from pfa.classic import _stream
from pfa.classic._model_deck import CARRYOVERS, SHARED_FRACTION, ModelDeck
from pfa.classic._stream import BETA, CHOICE, HYPER, LEAST, NORMAL, UNIFORM, Script
from pfa.materials._material import Material
from pfa.simulation._distributions import FAMILIES, beta_shapes, load_factor_moments, uniform

for _helper in (_stream.gamma, _stream.normal_pair, beta_shapes, uniform):
    register_jitable(_helper)
_play = kernel(_stream.play)

_WELD = ("weld_offset", "weld_concentration_inner", "weld_concentration_outer")
_FACTORS = ("narrow_band_scale", "sinusoid_scale")
_UNUSED = "(unused)"
# The outer loop draws the hyperparameters in this order too.
INNER_ORDER: dict[str, Sequence[str]] = {
    "duct": (
        *_WELD,
        "geometric_concentration_outer",
        *_FACTORS,
        *("ovality_accuracy", "static_scale", "dynamic_stress_accuracy", "static_stress_accuracy"),
        *CARRYOVERS,
        *("offset_accuracy", "damage_accuracy"),
    ),
    "heat_exchanger": (
        *_WELD,
        *("inside_diameter", "wall_thickness"),
        *_FACTORS,
        *("inner_temperature", "outer_temperature", "inner_pressure"),
        *("aerodynamic_scale", "static_scale", "dynamic_stress_accuracy", "aerodynamic_stress_accuracy"),
        *("offset_accuracy", "neuber_accuracy", "damage_accuracy", _UNUSED),
    ),
    "disk": ("coolant_deviation", "speed", "adjustment_accuracy", "concentration_accuracy"),
}


@dataclass(frozen=True)
class Draws:
    """A value a trial in every array."""

    drivers: dict[str, Array]
    hyperparameters: dict[str, Array]
    slopes: Array
    heat: Array
    exposure: Array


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


def draw(deck: ModelDeck, material: Material) -> Draws:
    order, script, outer_rows, inner_rows = INNER_ORDER[deck.model["kind"]], Script(), {}, {}  # type: ignore[var-annotated]
    for name in order:
        if name != _UNUSED:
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
    drawn = script.run(deck.seed, deck.outer, deck.inner, _play)
    outer = {name: drawn[row] for name, row in outer_rows.items()}
    drivers = {
        name: _value(name, driver, drawn[inner_rows[name]], outer)
        if name in inner_rows
        else np.full(drawn.shape[1], driver)
        for name, driver in deck.drivers.items()
    }
    return Draws(drivers, outer, drawn[slopes], drawn[heat], -np.log1p(-drawn[scatter]))
