"""The `[model]` table of a part under one amplitude."""

from collections.abc import Mapping

from pfa._types import Input
from pfa.fatigue._correction import Correction
from pfa.io._document import Positive, key
from pfa.models import _cyclic
from pfa.models._part import FirstLoad
from pfa.study.models._base import HERE, Built, Context, Symmetric


class CyclicKeys(Symmetric):
    """`kind = "cyclic"`: the simplest part, under a constant-amplitude load. Needs stress-life or strain-life data"""

    life_unit: str = key("The unit of life", "cycles", min_length=1, max_length=40)
    cycles_per_unit: Positive | None = key("Load cycles in one such unit, if it is not cycles", None)

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        return _cyclic.STRESS_INPUTS | _cyclic.STRAIN_INPUTS

    def build(self, context: Context) -> Built:
        if (self.life_unit == "cycles") != (self.cycles_per_unit is None):
            raise context.document.error(HERE, "life_unit and cycles_per_unit go together", "Give both, or neither")
        strengths, inputs = [0.0, 0.0], _cyclic.STRAIN_INPUTS
        assumptions = ["The load has one amplitude throughout a part's life."]
        if context.material is None or context.material.quantity == "stress":
            context.stress_material()
            inputs = _cyclic.STRESS_INPUTS
            if context.drivers.get("mean_stress", 0) != 0:
                strengths = context.strengths("yield", "ultimate")
                assumptions.append("The mean stress relaxes to the yield strength, and enters by Goodman's rule.")
        ultimate = (context.known_strengths if context.options.first_load_without_mean else strengths)[1]
        correction = Correction("goodman", *strengths[::-1])
        first_load = FirstLoad(ultimate, strengths[0], yields=True)
        model = _cyclic.Cyclic(correction, first_load, self.cycles_per_unit or 1.0, self.life_unit)
        # Goodman's rule is not in proportion to the load.
        scales = () if any(strengths) else ("load_scale", "stress_amplitude", "strain")
        return Built(model, inputs, tuple(assumptions), (), self.symmetry, scales=scales, first_load=bool(ultimate))
