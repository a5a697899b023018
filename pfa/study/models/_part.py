"""The `[model]` table of any part under its real loading."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pfa._format import number, span
from pfa._types import Input
from pfa.fatigue._correction import NAMES, Correction
from pfa.fatigue._counted import CycleBlock
from pfa.fatigue._loading import odd_modulus
from pfa.fatigue._notch import CyclicCurve, Path
from pfa.io import _units
from pfa.io._document import key
from pfa.materials._build import material_correction
from pfa.materials._curves import PowerLaw
from pfa.materials._keys import CorrectionKeys, MaterialKeys
from pfa.materials._kinds import material_keys
from pfa.materials._walker import log_span
from pfa.mesh._keys import MeshKeys
from pfa.models import _part
from pfa.models._part_sum import Elastic, Notched, Summed
from pfa.models._peaks import PEAK_WAIT, PEAK_WAIT_LAW
from pfa.study.models import _part_moved
from pfa.study.models._base import HERE, Built, Context, Symmetric
from pfa.study.models._loading import CountedLoading, PartLoadingKeys, read_loadings
from pfa.study.models._part_summary import PartChecks
from pfa.study.models._peak_stress import peak_key, read_peak

_MATERIAL = ("material",)
_UNIT_NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}
_STATE_CURVE = "Give cyclic_strength and cyclic_exponent"
_KINDS = {
    "history": "A measured history repeats unchanged, and holds the largest loads of the whole life.",
    "exceedances": "An exceedance table has no cycle under its first level, and none over its last.",
    "psd": "A random stress is stationary and Gaussian, and each part meets the average of its cycles.",
}
_PEAKS = (
    "A peak of the random stress that reaches the ultimate strength breaks the part. Such peaks come independently, at "
    "Rice's rate, and peak_luck says how soon."
)


def _notch(context: Context, keys: MaterialKeys, line: PowerLaw | None) -> tuple[CyclicCurve, float]:
    """The cyclic curve, and the data's measure of strain for an amplitude of 1."""
    for name, why in (("modulus", "Neuber's rule"), ("strain_is", "the tests' strains")):
        if getattr(keys, name) is None:
            raise context.document.error(_MATERIAL, f"the key '{name}' is missing", f"Add it, for {why}")
    assert keys.modulus
    if problem := odd_modulus(keys.modulus, context.unit("stress")):
        raise context.document.error((*_MATERIAL, "modulus"), problem, f"Give it in {context.unit('stress')}")
    per_strain = _units.factor("fraction", context.unit("strain")) * (2 if keys.strain_is == "range" else 1)
    if (keys.cyclic_strength is None) != (keys.cyclic_exponent is None):
        raise context.document.error(
            _MATERIAL, "cyclic_strength and cyclic_exponent go together", "Give both, or neither"
        )
    if keys.cyclic_strength and keys.cyclic_exponent:
        return CyclicCurve(keys.modulus, keys.cyclic_strength, keys.cyclic_exponent), per_strain
    if line is None:
        raise context.document.error(_MATERIAL, "no cyclic curve follows from this material", _STATE_CURVE)
    # At one life, the stress is the modulus times the elastic strain.
    plastic, elastic = line.log_strength[:, 0] - math.log(per_strain)
    exponent = (line.slope[0] / line.slope[1]).item()
    if not 0.01 <= exponent < 1:
        raise context.document.error(_MATERIAL, f"the tests give a cyclic exponent of {exponent:.3g}", _STATE_CURVE)
    return CyclicCurve(keys.modulus, keys.modulus * math.exp(elastic - exponent * plastic), exponent), per_strain


def _damaging_span(block: CycleBlock, correction: Correction, slope: float) -> float:
    """ln((1 - R) / 2) of a loading's cycles, weighted by their damage."""
    amplitude, mean, count = (values[block.amplitude > 0] for values in (block.amplitude, block.mean, block.count))
    level = amplitude * correction.factor(amplitude, mean)
    damage = count * (level / level.max(initial=0)) ** slope
    return float(np.average(log_span(amplitude, mean), weights=damage)) if damage.any() else 0.0


def _assumptions(loadings: list[CountedLoading], correction: Correction, notch: CyclicCurve | None) -> list[str]:
    found = ["Damage adds by Miner's rule, whatever the order of the cycles."]
    if correction.rule == "none":
        found.append("Mean stress has no effect, in the tests or in the part.")
    else:
        relaxed = ", on the mean that is left after yielding" * correction.relaxes
        found.append(
            f"Mean stress enters by the {NAMES[correction.rule]} rule{relaxed}, in the tests and the part alike. A "
            "compressive mean earns no credit."
        )
    if notch:
        found.append(
            f"The notch follows Neuber's rule on the cyclic curve K' = {number(notch.strength, 4)}, n' = "
            f"{number(notch.exponent, 3)}, the same for every part. The tests were fully reversed. A history's loops "
            "keep their memory; a spectrum's take the highest mean that its largest loop allows. One loading leaves no "
            "residual stress for another."
        )
    found += [text for kind, text in _KINDS.items() if any(each.counted.kind == kind for each in loadings)]
    if any(each.counted.normals for each in loadings):
        found.append(
            "On a critical plane only the normal stress does damage, which suits brittle metals and welds, and is "
            "unsafe for a ductile metal in shear. Each loading is taken on its own worst plane."
        )
    if any(each.counted.reduction == "von-mises-amplitude" for each in loadings):
        found.append(
            "Von Mises's amplitude is counted along each loading's one worst direction. A cycle's mean is the sum "
            "of its mean normal stresses (Sines), or the highest principal one if that is more."
        )
    return found


class PartKeys(CorrectionKeys, Symmetric):
    """`kind = "part"`: any part, under spectra, histories, load channels or PSDs. Needs a material of any kind"""

    life_unit: str = key("The unit of life, such as flights", min_length=1, max_length=40)
    loading: list[PartLoadingKeys] = key("See `[[model.loading]]`. Their damages add", min_length=1, max_length=100)
    peak_stress: dict[str, Any] | None = peak_key()
    mesh: MeshKeys | None = key("See `[model.mesh]`. The loadings are then in multiples of its solved loads", None)

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        return _part.INPUTS

    def _on_mesh(self, context: Context, keys: MaterialKeys, slope: float) -> Any:
        """None with no mesh, whose keys are then refused."""
        document = context.document
        if self.mesh:
            if self.peak_stress:
                raise document.error((*HERE, "peak_stress"), "a mesh has no one stress", "Put that load in a loading")
            from pfa.study.models.mesh._build import OnMesh

            return OnMesh.of(context, self.mesh, keys, slope)
        for i, each in enumerate(self.loading):
            if given := each.model_fields_set & {"case", "solved_at"}:
                raise document.error((*HERE, "loading", i, min(given)), "this key is for a mesh", "Add [model.mesh]")
        return None

    def build(self, context: Context) -> Built:
        document, material = context.document, context.material
        if material is None:
            raise document.error(HERE, "this model needs a material", "Add [material], with data or a [material.curve]")
        keys = material_keys(document)
        correction = material_correction(document, keys, walker := material.walker)
        slope, shape = material.typical_slope(context.drivers)
        mesh, taken = self._on_mesh(context, keys, slope), _part.INPUTS.keys() - {_part.STEADY}
        loadings, scales = read_loadings(context, self.loading, self.life_unit, taken, mesh and mesh.count)
        steady = _part_moved.has_steady_stress(context, loadings)
        moving = [each for each in loadings if steady or each.apart]
        notch, per_strain = (
            _notch(context, keys, material.fitted_lines) if material.quantity == "strain" else (None, 1.0)
        )
        if notch and (measured := [each for each in moving if each.counted.modulus]):
            problem = f"the loading '{measured[0].name}' is a measured strain, and at a notch its mean cannot be moved"
            raise document.error(HERE, problem, "Give it as the elastic stress, or remove mean_stress and its scales")
        tensile = steady or bool(
            self.mesh and (self.mesh.steady or any(e.counted.blocks[0].mean.any() for e in loadings))
        )
        tensile = tensile or any((block.mean > 0).any() for each in loadings for block in each.counted.blocks)
        if not keys.ultimate_strength and correction.rule == "goodman" and (tensile or notch):
            remedy = "Add it, for Goodman's rule; or choose another mean_stress"
            raise document.error(_MATERIAL, "the key 'ultimate_strength' is missing", remedy)

        def summed(loading: CountedLoading, block: CycleBlock) -> Summed:
            count = block.count * loading.repeats
            if notch:
                return Summed(
                    Notched(Path.of(block, notch, loading.counted.modulus), correction, per_strain), count, slope
                )
            return Summed(Elastic(block.amplitude, block.mean, correction), count, slope, shape)

        def load(loading: CountedLoading) -> _part.PartLoad:
            counted = loading.counted
            found = _part.PartLoad(
                loading.name, tuple(summed(loading, b) for b in counted.blocks), counted.peak, loading.scale
            )
            if walker:
                found = replace(
                    found, walker_lever=float(walker.lever(_damaging_span(counted.blocks[0], correction, slope)))
                )
            if notch and counted.modulus:  # a measured strain may be past yield
                return replace(found, peak=notch.stress(notch.load(np.array(counted.peak / counted.modulus))).item())
            return _part_moved.with_random(loading, found, correction)

        yielding = correction.yield_strength * correction.relaxes
        first_load = _part.FirstLoad(correction.ultimate_strength, yielding, bool(yielding or notch))
        rules = correction, (notch, per_strain) if notch else None, walker, steady
        loads = tuple(
            _part_moved.moved(each, load(each), *rules) if each in moving else load(each) for each in loadings
        )
        model = _part.Part(loads, first_load, self.life_unit, walker=walker, steady=steady)
        peaks = any(each.random for each in model.loads)
        assumptions = (*_assumptions(loadings, correction, notch), *[_PEAKS] * peaks)
        assumptions += tuple(_part_moved.assumptions(loadings, steady, bool(notch)))
        if walker:
            fitted = f"{number(walker.exponent)} (95%: {span(*walker.interval)})"
            assumptions += (f"Walker's exponent is fitted to the tests, as {fitted}, and is an unknown.",)
        if self.peak_stress:
            if not keys.ultimate_strength:
                raise document.error(_MATERIAL, "the key 'ultimate_strength' is missing", "Add it, for peak_stress")
            peak, said = read_peak(context, self.peak_stress, self.life_unit)
            notched = "" if first_load.yields else "With the notch's factor, it"
            said += f". {notched or 'It'} breaks the part if it reaches the ultimate strength."
            model, assumptions, peaks = replace(model, peak=peak), (*assumptions, said), True
        added = {PEAK_WAIT: PEAK_WAIT_LAW if peaks else None, _part.WALKER_SCORE: _UNIT_NORMAL if walker else None}
        unused = [name for name, law in added.items() if not law] + [_part.STEADY] * (not steady)
        inputs = {name: spec for name, spec in _part.INPUTS.items() if name not in unused} | dict(scales)
        defaults = {name: law for name, law in added.items() if law}
        checks = partial(PartChecks, loadings=loadings, unit=context.unit("stress"), notch=notch, part=model)
        built = Built(model, inputs, assumptions, symmetry=self.symmetry, defaults=defaults, checks=checks)
        if mesh:
            return mesh.built(built, loadings, keys, correction)
        built = replace(built, settle=_part_moved.condensed) if moving else built
        if (
            notch or model.peak or (tensile and correction.rule == "goodman")
        ):  # none of these is in proportion to the load
            return built
        common = [name for name in scales if not moving and all(each.scale == name for each in loadings)]
        return replace(
            built, scales=("stress_concentration", "load_scale", *common), first_load=bool(keys.ultimate_strength)
        )
