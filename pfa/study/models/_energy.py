"""The `[model]` table of the energy model."""

from collections.abc import Mapping
from typing import Literal

from pfa._caveats import Caveat
from pfa._types import Input
from pfa.fatigue import _energy_life
from pfa.io._document import key
from pfa.models import _energy
from pfa.study.models._base import Built, Context, ModelKeys


class EnergyKeys(ModelKeys):
    """`kind = "energy"`: energy-based life under a fully reversed stress. Life is in cycles. Takes no `[material]`"""

    monotonic: Literal["curve", "line", "measured"] = key(
        "The monotonic energy: under the fitted curve, with a line after necking, or as measured", "curve"
    )
    life: Literal["failure", "critical"] = key("To fracture, or to the critical point", "failure")

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        return _energy_life.INPUTS

    def build(self, context: Context) -> Built:
        if context.material:
            raise context.document.error(("material",), "the energy model uses no S/N data", "Remove this table")
        critical = self.life == "critical"
        inputs = _energy_life.inputs_for(self.monotonic, critical)
        if idle := [name for name in context.drivers if name in self.inputs() and name not in inputs]:
            context.warnings.append(
                Caveat(
                    "idle_driver",
                    f'With monotonic = "{self.monotonic}" and life = "{self.life}", these drivers are not '
                    f"used: {', '.join(idle)}.",
                )
            )
        assumptions = ("A part fails when its hysteresis loops have spent the energy of one monotonic fracture.",)
        return Built(
            _energy.Energy(self.monotonic, critical), inputs, assumptions, self.inputs().keys() - inputs.keys()
        )
