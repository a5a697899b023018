"""The three things that a study's material may be: lines through tests, the fatigue-limit model, or a stated curve."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._format import plural
from pfa.fatigue._miner import amplitude_share
from pfa.io._document import Document, Key, TableSource
from pfa.io._unit_keys import stated_unit
from pfa.materials._build import build_material, check_strengths, material_correction
from pfa.materials._curves import CurveShape, SNCurves
from pfa.materials._data import Variation
from pfa.materials._keys import CurveKeys, MaterialKeys
from pfa.materials._limit_material import LimitMaterial
from pfa.materials._material import FittedMaterial, StressMaterial
from pfa.materials._sampler import Sampler
from pfa.materials._stated import PARAMETERS, PREFIX, StatedCurve, StatedCurves

AnyMaterial = FittedMaterial | LimitMaterial | StatedCurve
AnySampler = Sampler | LimitMaterial | StatedCurve
_HERE: Key = ("material",)
_CURVE: Key = ("material", "curve")
_SHARED = {"name", "kind", "ratio", "stress_is", "yield_strength", "ultimate_strength"}
_SCATTERS = ("beta0", "log_sd", "life_log10_sd")


def _only(document: Document, keys: MaterialKeys, allowed: Collection[str], what: str) -> None:
    if keys.kind != "stress":
        raise document.error((*_HERE, "kind"), f"{what} is of stress against life", "Remove this key")
    if idle := keys.model_fields_set - _SHARED - set(allowed):
        raise document.error((*_HERE, min(idle)), f"this key has no use with {what}", "Remove it")


def _driver(value: Any) -> Any:
    """A pair is short for a uniform distribution."""
    pair = isinstance(value, list) and len(value) == 2
    return {"distribution": "uniform", "low": value[0], "high": value[1]} if pair else value


def _stated(document: Document, keys: MaterialKeys, curve: CurveKeys) -> StatedCurve:
    _only(document, keys, ("curve", "scatter"), "a stated curve")
    check_strengths(document, keys)
    scatters = [name for name in _SCATTERS if getattr(curve, name) is not None]
    if len(scatters) > 1 or (keys.scatter and not scatters):
        problem = "the scatter is given in two ways" if scatters else "the curve's scatter is not given"
        raise document.error(_CURVE, problem, f"Give one of: {', '.join(_SCATTERS)}")
    if curve.second_slope is not None and curve.knee_cycles is None:
        raise document.error((*_CURVE, "second_slope"), "there is no knee for it to start at", "Add knee_cycles")
    if curve.limit is not None and curve.knee_cycles is not None and curve.second_slope is None:
        remedy = "Give one of them; or a second_slope, which runs from the knee to the limit"
        raise document.error((*_CURVE, "limit"), "a knee with no second slope is a limit already", remedy)
    if isinstance(curve.knee_cycles, int | float) and curve.knee_cycles < 1000:
        raise document.error((*_CURVE, "knee_cycles"), f"the value is {curve.knee_cycles}", "Give a life, not a stress")
    if keys.stress_is == "maximum" and keys.ratio is None:
        raise document.error(_HERE, "the curve is of a maximum stress, and has no stress ratio", "Add ratio")
    ratio, correction = -1.0 if keys.ratio is None else keys.ratio, material_correction(document, keys)
    if ratio != -1 and correction.rule == "goodman" and not keys.ultimate_strength:
        raise document.error(_HERE, "the key 'ultimate_strength' is missing", "Add it, for the curve's mean stress")
    share, tested = amplitude_share(keys.stress_is or "amplitude", ratio), None
    if curve.tested:
        amplitude = share * np.sort(curve.tested)
        low, high = amplitude * correction.factor(amplitude, amplitude * (1 + ratio) / (1 - ratio))
        tested = float(low), float(high)
    given = {PREFIX + name: _driver(value) for name in PARAMETERS if (value := getattr(curve, name)) is not None}
    variation = Variation(scatter=keys.scatter, law="weibull" if scatters == ["beta0"] else "lognormal")
    return StatedCurve(given, variation, correction, curve.strength_at, share, ratio, curve.survival, tested)


def _with_limit(document: Document, keys: MaterialKeys, unit: str) -> LimitMaterial:
    _only(document, keys, ("data", "model", *TableSource.model_fields), "the fatigue-limit model")
    line = build_material(document, keys, unit)
    assert isinstance(line, StressMaterial)
    notes = [note for note in line.notes if note.code != "set_assumed"]  # the next one says more
    if len(line.sets) > 1:
        text = f"The fatigue-limit model uses the set '{line.set_names[0]}' alone, and none of the file's others."
        notes.append(Caveat("data_unused", text, plural(len(line.sets) - 1, "set")))
    try:
        return LimitMaterial.of(line.sets[0], notes)
    except InputError as error:
        raise error._at(document.path, document.place((*_HERE, "model"))) from None


def read_material(document: Document) -> tuple[AnyMaterial | None, str]:
    """A study's material, and the unit of its stress or strain."""
    if document.data.get("material") is None:
        return None, ""
    keys = document.check(MaterialKeys, document.data["material"], _HERE)
    unit = stated_unit(document, keys.kind)
    if keys.curve:
        return _stated(document, keys, keys.curve), unit
    return (_with_limit if keys.model == "fatigue-limit" else build_material)(document, keys, unit), unit


def sampler_of(material: AnyMaterial) -> AnySampler:
    return Sampler.of(material) if isinstance(material, FittedMaterial) else material


def strengths_of(material: AnyMaterial | None) -> tuple[float, float]:
    """Yield and ultimate; zero where not known."""
    if isinstance(material, StressMaterial):
        return material.sets[0].yield_strength, material.sets[0].ultimate_strength
    return (0.0, 0.0) if isinstance(material, FittedMaterial | None) else material.strengths


def tested_range(material: AnyMaterial) -> tuple[float, float] | None:
    """Of the fully reversed stress, or the strain, in the material's own tests."""
    if not isinstance(material, FittedMaterial):
        return material.tested
    own = material.points[0]
    levels = own.level[own.cycles > 1] if (own.cycles > 1).any() else own.level  # but for tensile tests
    return float(levels.min()), float(levels.max())


def without_untested_knee(material: AnyMaterial, curves: SNCurves, lowest: float) -> SNCurves:
    """These curves, carried straight on under the lowest tested stress; the same object if they are so already."""
    if isinstance(curves, StatedCurves):
        return curves.straight_under(lowest)
    if isinstance(material, StressMaterial) and (tested := len(material.fits)) < len(material.slopes):
        return replace(curves, slope=curves.slope[:tested], log_strength=curves.log_strength[:tested])
    return curves


def scales_with_scatter(material: AnyMaterial) -> bool:
    """Whether a part's life depends on its load and its scatter through their ratio alone."""
    if isinstance(material, StatedCurve):
        return material.ratio == -1 or material.correction.rule != "goodman"
    return isinstance(material, FittedMaterial) and not (isinstance(material, StressMaterial) and material.tensile)


def typical_slope(material: AnyMaterial, drivers: Collection[str]) -> tuple[float, CurveShape]:
    """And the shape of the curves. `drivers` are those that the study or a duty gives, and may replace a stated one."""
    if isinstance(material, LimitMaterial):
        return 8.0, "bent"
    if isinstance(material, StatedCurve):
        bends = {PREFIX + "knee_cycles", PREFIX + "limit"} & material.given.keys() or material.ratio != -1
        slope = material.given[PREFIX + "slope"]
        if isinstance(slope, int | float) and 1 <= slope <= 30 and PREFIX + "slope" not in drivers:
            return slope, "bent" if bends else "known"
        return 6.0, "bent"
    straight = isinstance(material, StressMaterial) and len(material.slopes) == 1 and not material.tensile
    return float(np.clip(np.exp(np.log(material.median_slopes).mean()), 1, 30)), "straight" if straight else "bent"
