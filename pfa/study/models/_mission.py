"""The `[model]` table of a NASALIFE mission."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from pfa._types import Input
from pfa.io._document import Number, key
from pfa.study.models._base import HERE, Built, Context, ModelKeys


class MissionKeys(ModelKeys):
    """`kind = "mission"`: NASALIFE's fatigue and creep. Life is in missions; units are ksi and degF. With a
    `[material]`, that replaces the file's LCF tables"""

    file: str = key("A NASALIFE mission file")
    smax_is: Literal["maximum", "amplitude"] | None = key("What the LCF tables' SMAX holds; needed with them", None)
    offset_component: Literal["S11", "S22", "S33", "S12", "S23", "S31"] | None = key(
        "The stress that stress_offset is added to; by default the largest", None
    )
    hold: list[Number] | None = key(
        "The start and end, in seconds of the first mission, of what hold_time stretches; by default its longest step",
        None,
        min_length=2,
        max_length=2,
    )

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        from pfa.models import _mission

        return _mission.INPUTS

    def build(self, context: Context) -> Built:
        from pfa.models import _mission
        from pfa.nasalife import _life
        from pfa.nasalife._data import mission_data
        from pfa.nasalife._file import COMPONENTS, read_mission_file

        document = context.document
        for name, unit in (("stress", "ksi"), ("temperature", "degF")):
            if context.unit(name).lower() != unit.lower():
                raise document.error(
                    ("units", name), f"the unit is {context.unit(name)}", f"A mission file is in {unit}: use that"
                )
        assumptions = ["Fatigue and creep damage add, with no interaction; stresses are elastic."]
        if context.material:
            context.stress_material(tensile=False)
            assumptions.append("The characterized S/N curve serves at every temperature of the mission.")
        elif self.smax_is is None:
            raise document.error(
                HERE, "the key 'smax_is' is missing", 'Add "maximum", or "amplitude" as in the manual\'s example'
            )
        data = mission_data(
            read_mission_file(document.file(self.file, (*HERE, "file"))), self.smax_is, bool(context.material)
        )
        nominal = (
            _life.analyse(data.fatigue, data.rupture, data.rupture_exponent, data.mix) if not context.material else None
        )
        context.warnings += data.warnings + (
            nominal.warnings if nominal else _life.creep_warnings(data.rupture, data.rupture_exponent, data.mix)
        )
        times = data.mix.mission(0)[:, 0]
        longest = int(np.argmax(np.diff(times)))
        start, end = self.hold or times[longest : longest + 2].tolist()
        if (self.hold or "hold_time" in context.drivers) and not (start < end and {start, end} <= set(times)):
            raise document.error(
                (*HERE, "hold"),
                f"the hold is from {start:g} to {end:g} s",
                "Give the times of two points of the mission",
            )
        largest = int(np.abs(data.mix.points[:, 2:]).max(axis=0).argmax())
        component = COMPONENTS.index(self.offset_component[1:]) if self.offset_component else largest
        if "hold_time" in context.drivers:
            assumptions.append(f"The hold is the part of the first mission from {start:g} to {end:g} s.")
        if "stress_offset" in context.drivers:
            assumptions.append(f"The stress offset is added to S{COMPONENTS[component]}.")
        model = _mission.Mission(data.fatigue, data.rupture, data.rupture_exponent, data.mix, component, (start, end))
        return Built(model, self.inputs(), tuple(assumptions), _mission.OPTIONAL)
