"""The `[model]` table of a NASALIFE mission."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy import special

from pfa._caveats import Caveat
from pfa._types import POSITIVE, Array, Input
from pfa.io._document import Number, key
from pfa.simulation._distributions import Distribution, Fixed, as_pooled
from pfa.study._derived import is_derived
from pfa.study._drivers import read_drivers
from pfa.study.models._base import HERE, Built, Context, Symmetric


class MissionKeys(Symmetric):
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

    def _weakest(self, context: Context, names: tuple[str, ...]) -> dict[str, Array]:
        """For each of these drivers that varies: its quantiles at one site, and at the weakest of all."""
        found, units = {}, special.ndtr(np.linspace(-8, 8, 3201))
        for name in names if self.symmetry > 1 else ():
            if name not in context.drivers:
                continue
            if is_derived(context.drivers[name]):
                problem = "with symmetry, each site draws its own value of this, so it must be a distribution"
                raise context.document.error(("drivers", name), problem, "Give one, or remove symmetry")
            given, inputs = {name: context.drivers[name]}, {name: self.inputs()[name]}
            driver = read_drivers(context.document, context.options, given, inputs, {})[0][name]
            if isinstance(driver, Fixed) or all(as_pooled(driver).outer):  # one value holds at every site
                continue
            if not isinstance(driver, Distribution) or len(driver.outer) > 1 or driver.fraction:
                problem = "with symmetry, this must be one distribution with known parameters"
                raise context.document.error(("drivers", name), problem, "Remove the pairs or the mixture")
            least = -np.expm1(np.log1p(-units) / self.symmetry)
            found[name] = np.maximum([driver.values(each[None], {}) for each in (units, least)], POSITIVE)
        if self.symmetry > 1 and not (found or context.material):
            remedy = f"Let one of {', '.join(names)} vary from part to part, or add a [material]"
            raise context.document.error((*HERE, "symmetry"), "the sites have no scatter, so none is weakest", remedy)
        return found

    def build(self, context: Context) -> Built:
        from pfa.models import _mission
        from pfa.nasalife import _life
        from pfa.nasalife._data import mission_data
        from pfa.nasalife._file import COMPONENTS, read_mission_file
        from pfa.nasalife._multiaxial import SWT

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
        file = read_mission_file(document.file(self.file, (*HERE, "file")))
        data = mission_data(file, self.smax_is, bool(context.material))
        creep = data.rupture, data.rupture_exponent, data.mix
        context.warnings += data.warnings
        if context.material:
            context.warnings += _life.creep_warnings(*creep)
        else:
            context.warnings += _life.analyse(data.fatigue, *creep).warnings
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
        weakest = self._weakest(context, _mission.PER_SITE)
        if len(weakest) + bool(context.material) > 1:
            assumptions.append(
                "One site is taken as the weakest in all that the sites do not share, which is cautious."
            )
        idle = {
            "walker_exponent": data.fatigue.method == SWT and "SWT has no Walker step",
            **dict.fromkeys(
                ("rupture_scatter", "hold_time", "time_scale"),
                not _life.has_creep(data.rupture) and "the mission file has no rupture data",
            ),
        }
        context.warnings += [  # one that varies is found as in any model
            Caveat("idle_driver", f"The driver {name} changes nothing: {why}.")
            for name, why in idle.items()
            if why and isinstance(context.drivers.get(name), int | float)
        ]
        inputs = dict(self.inputs())
        share, flown = inputs.pop(_mission.share_name(0)), len(data.mix.weights)
        inputs |= {_mission.share_name(k): share for k in range(flown if flown > 1 else 0)}
        model = _mission.Mission(data.fatigue, *creep, component, (start, end), weakest)
        optional = [name for name, spec in inputs.items() if spec.default is None]
        return Built(model, inputs, tuple(assumptions), optional, self.symmetry, site_drivers=_mission.PER_SITE)
