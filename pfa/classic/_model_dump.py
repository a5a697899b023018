"""The three models' dumps to IOUTPR: IOUT = 10, 15, 20 and 25."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pfa._types import Array
from pfa.classic import _material_listing
from pfa.classic._draws import Draws
from pfa.classic._fortran import g
from pfa.classic._model_deck import ModelDeck
from pfa.fatigue import _high_cycle
from pfa.fatigue._rainflow import rainflow
from pfa.materials._material import FittedMaterial
from pfa.models._disk import Disk

DUMPED_TRIALS, DUMPED_CYCLES = 20_000, 200_000


def _named(values: dict[str, Any], trial: int) -> str:
    return "  ".join(
        f"{name.upper()} = {g(np.ravel(each)[trial if np.ndim(each) else 0])}" for name, each in values.items()
    )


def dump(deck: ModelDeck, model: Any, material: FittedMaterial, draws: Draws, lives: Array) -> Iterator[str]:
    count = min(len(lives), DUMPED_TRIALS)
    drivers, curves = draws.part(material, slice(count))
    if deck.level == 10:
        yield from _material_listing.calculations(
            material, draws.slopes[:, : count : deck.inner], draws.heat[: count : deck.inner]
        )
    elif deck.level == 15:
        values = drivers | {
            "phi": np.exp(curves.log_scatter),
            **({"stress": model.stress(drivers)} if isinstance(model, Disk) else {}),
            "life": lives,
        }
        for trial in range(count):
            if trial % deck.inner == 0:
                yield (
                    f" OUTER {trial // deck.inner + 1}: {_named(draws.hyperparameters | {'m': draws.slopes[0]}, trial)}"
                )
            yield f" TRIAL {trial + 1}: {_named(values, trial)}"
    else:
        for wall, basis in model.weld.bases.items():
            stress, listed = model.stress(drivers, wall), 0
            if deck.level == 25:
                parts = {
                    f"{name}({i})": value
                    for name in ("axial", "hoop", "shear")
                    for i, value in enumerate(getattr(stress, name))
                }
                yield f" {wall.upper()} WALL: (0) IS THE STATIC STRESS; THE OTHERS MULTIPLY THE SUMMED LOAD HISTORIES"
                yield from (
                    f" TRIAL {trial + 1}: {_named(parts | {'radial': stress.radial}, trial)}" for trial in range(count)
                )
                continue
            compliance = model.compliance(drivers) if hasattr(model, "compliance") else 0.0
            found = _high_cycle.damage(basis, stress, curves.slope, curves.log_strength, model.weld.rule, compliance)
            values = {
                "smin": found.least,
                "smax": found.greatest,
                "mean": found.mean,
                "damage": np.exp(np.minimum(found.log_damage, 700)),
            }
            for trial, coefficients in enumerate(basis.coefficients(stress, count)):
                yield f" {wall.upper()} WALL, TRIAL {trial + 1}: {_named(values, trial)}"
                if listed < DUMPED_CYCLES:
                    cycles = rainflow(_high_cycle.history(basis, coefficients), repeating=True)
                    kept = cycles.range > deck.model["noise_filter"]
                    yield from (
                        f"   CYCLE: SALT = {g(size / 2)}  SMEAN = {g(mean)}"
                        for size, mean in zip(cycles.range[kept], cycles.mean[kept], strict=True)
                    )
                    listed += 1 + kept.sum()
                    if listed >= DUMPED_CYCLES:
                        yield " THE CYCLES OF LATER TRIALS ARE NOT LISTED"
    if count < len(lives):
        yield f" ONLY THE FIRST {count} TRIALS ARE DUMPED"
