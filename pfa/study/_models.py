"""The `[model]` table: a class for each kind, which knows how to build it."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from pfa._errors import InputError
from pfa.io._text import read_bytes
from pfa.materials._material import Material, StrainMaterial, StressMaterial
from pfa.models import _custom, _cyclic, _disk, _energy
from pfa.models._base import Input, Model
from pfa.study._document import Document, Number, Positive, Section, Whole, key
from pfa.study._schema import StudyFile

HERE = ("model",)


@dataclass
class Context:
    """What a model is built from."""

    document: Document
    study: StudyFile
    drivers: Mapping[str, Any]  # as the study gives them
    material: Material | None
    function: Callable[..., Any] | None  # passed through the API
    warnings: list[str] = field(default_factory=list)

    def unit(self, name: str) -> str:
        if (unit := getattr(self.study.units, name)) is None:
            raise self.document.error(
                ("units",), f"the unit of {name} is not stated", f'Add {name} = "..." under [units]'
            )
        return unit

    def stress_material(self, tensile: bool = True) -> StressMaterial:
        if not isinstance(self.material, StressMaterial):
            raise self.document.error(HERE, "this model needs stress-life data", "Add a [material] table of that kind")
        if self.material.tensile and not tensile:
            raise self.document.error(
                ("material", "tensile_point"), "this model has no use for a tensile point", "Remove it"
            )
        return self.material

    def strengths(self, *names: str) -> list[float]:
        values = [getattr(self.stress_material().sets[0], f"{name}_strength") for name in names]
        if not all(values):
            missing = f"{names[values.index(0)]}_strength"
            raise self.document.error(("material",), f"the key '{missing}' is missing", "Add it, for the mean stress")
        return values


@dataclass(frozen=True)
class Built:
    model: Model
    inputs: Mapping[str, Input]
    assumptions: tuple[str, ...]
    optional: Collection[str] = ()  # drivers that may be left out, or given and not used
    symmetry: int = 1


class ModelKeys(Section):
    @abstractmethod
    def build(self, context: Context) -> Built: ...

    @classmethod
    @abstractmethod
    def inputs(cls) -> Mapping[str, Input]:
        """Every driver that the model can take."""


class Symmetric(ModelKeys):
    symmetry: Whole = key("Like sites on the part, of which the weakest fails", 1, ge=1, le=10**9)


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
        return Built(_disk.Disk(**self.model_dump(exclude={"symmetry"})), self.inputs(), assumptions, (), self.symmetry)


class CyclicKeys(Symmetric):
    """`kind = "cyclic"`: any part under a constant-amplitude load. Needs stress-life or strain-life data"""

    life_unit: str = key("The unit of life", "cycles", min_length=1, max_length=40)
    cycles_per_unit: Positive | None = key("Load cycles in one such unit, if it is not cycles", None)

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        return _cyclic.STRESS_INPUTS | _cyclic.STRAIN_INPUTS

    def build(self, context: Context) -> Built:
        if (self.life_unit == "cycles") != (self.cycles_per_unit is None):
            raise context.document.error(HERE, "life_unit and cycles_per_unit go together", "Give both, or neither")
        strengths, inputs, assumptions = (
            [0.0, 0.0],
            _cyclic.STRAIN_INPUTS,
            ["The load has one amplitude throughout a part's life."],
        )
        if not isinstance(context.material, StrainMaterial):
            context.stress_material()
            inputs = _cyclic.STRESS_INPUTS
            if context.drivers.get("mean_stress", 0) != 0:
                strengths = context.strengths("yield", "ultimate")
                assumptions.append("The mean stress relaxes to the yield strength, and enters by Goodman's rule.")
        model = _cyclic.Cyclic(strengths[0], strengths[1], self.cycles_per_unit or 1.0, self.life_unit)
        return Built(model, inputs, tuple(assumptions), (), self.symmetry)


class EnergyKeys(ModelKeys):
    """`kind = "energy"`: energy-based life under a fully reversed stress. Life is in cycles. Takes no `[material]`"""

    monotonic: Literal["curve", "line", "measured"] = key(
        "The monotonic energy: under the fitted curve, with a line after necking, or as measured", "curve"
    )
    life: Literal["failure", "critical"] = key("To fracture, or to the critical point", "failure")

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        return _energy.INPUTS

    def build(self, context: Context) -> Built:
        if context.material:
            raise context.document.error(("material",), "the energy model uses no S/N data", "Remove this table")
        critical = self.life == "critical"
        inputs = _energy.inputs_for(self.monotonic, critical)
        if idle := [name for name in context.drivers if name in self.inputs() and name not in inputs]:
            context.warnings.append(
                f'With monotonic = "{self.monotonic}" and life = "{self.life}", these drivers are not '
                f"used: {', '.join(idle)}."
            )
        assumptions = ("A part fails when its hysteresis loops have spent the energy of one monotonic fracture.",)
        return Built(
            _energy.Energy(self.monotonic, critical), inputs, assumptions, self.inputs().keys() - inputs.keys()
        )


class PythonKeys(Symmetric):
    """`kind = "python"`: your own function, from named drivers to lives. **Such a study runs code**"""

    file: str | None = key("A Python file; not needed if the function is passed to `pfa.run`", None)
    function: str = key("Its name in that file", "life")
    life_unit: str = key("The unit of the lives that it returns", min_length=1, max_length=40)

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        return {}

    def build(self, context: Context) -> Built:
        document, source = context.document, context.function
        if source is None:
            if self.file is None:
                raise document.error(HERE, "the key 'file' is missing", "Name the Python file that holds the function")
            path = document.file(self.file, (*HERE, "file"))
            source = _custom.SourceFunction(str(path), read_bytes(path), self.function)  # type: ignore[assignment]
        shared = {str(data.get("fraction")) for data in context.drivers.values() if isinstance(data, Mapping)}
        names = [name for name in context.drivers if name not in shared]
        for name in names:
            if (name.startswith("material") and name[8:] in ("", "_slope", "_heat", "_scatter")) or name in (
                "trial",
                "life",
                "weight",
            ):
                raise document.error(("drivers", name), f"the name '{name}' is reserved", "Choose another")
        if not names:
            raise document.error(HERE, "the study has no driver", "Add one under [drivers]")
        offered = names + [_custom.MATERIAL] * bool(context.material)
        try:
            function = source.load() if isinstance(source, _custom.SourceFunction) else source
            arguments = _custom.arguments_for(function, offered)  # type: ignore[arg-type]
        except InputError as error:
            raise error._at(document.path, document.place(HERE)) from error.__cause__
        for name in offered:
            if name not in arguments:
                where = ("drivers", name) if name in names else ("material",)
                raise document.error(where, f"the function does not take '{name}'", "Add that argument, or remove this")
        if self.symmetry > 1 and not context.material:
            raise document.error(
                (*HERE, "symmetry"), "it acts on a material's scatter, and there is no material", "Remove it"
            )
        labels = {
            name: data.get("unit", "") if isinstance(data, Mapping) else "" for name, data in context.drivers.items()
        }
        inputs = {name: Input("", str(labels[name])) for name in names}
        model = _custom.Custom(source, arguments, self.life_unit)  # type: ignore[arg-type]
        return Built(model, inputs, ("The failure model is the user's own function.",), (), self.symmetry)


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
        from pfa.models import _mission, _mission_life
        from pfa.study._mission_data import mission_data
        from pfa.study._mission_file import COMPONENTS, read_mission_file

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
            _mission_life.analyse(data.fatigue, data.rupture, data.rupture_exponent, data.mix)
            if not context.material
            else None
        )
        context.warnings += data.warnings + (
            nominal.warnings if nominal else _mission_life.creep_warnings(data.rupture, data.rupture_exponent, data.mix)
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
