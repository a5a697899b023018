"""The `[model]` table of a disk."""

from collections.abc import Mapping

from pfa._types import Input
from pfa.io._document import Number, Positive, key
from pfa.models import _disk
from pfa.study.models._base import Built, Context, Symmetric


class DiskKeys(Symmetric):
    """`kind = "disk"`: low-cycle fatigue of a turbine disk. Life is in cycles. Needs stress-life data, from notched
    specimens"""

    stress_adjustment: Positive = key("K_d, from a two-dimensional analysis to three")
    stress_concentration: Positive = key("K_t of the specimens")
    mechanical_stress: Number = key("From rotation, at the reference speed")
    reference_speed: Positive = key("rpm")
    metal_stress: Number = key("From the nominal metal temperature")
    metal_per_coolant: Number = key("C_mf: degrees of metal to a degree of coolant")
    stress_per_metal: Number = key("C_m: stress to a degree of metal")
    gradient_stress: Number = key("From the nominal thermal gradient")
    gradient_per_cold_coolant: Number = key("C_G1: degrees of gradient to a degree of coolant under nominal")
    gradient_per_hot_coolant: Number = key("C_G2: the same, over nominal")
    stress_per_gradient: Number = key("C_G: stress to a degree of gradient")

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        return _disk.INPUTS

    def build(self, context: Context) -> Built:
        context.stress_material()
        assumptions = ("Each start is one stress cycle, read on the S/N curve with no mean-stress correction.",)
        model = _disk.Disk(**self.model_dump(exclude={"symmetry"}))
        scales = ("adjustment_accuracy", "concentration_accuracy")
        return Built(model, self.inputs(), assumptions, (), self.symmetry, scales=scales)
