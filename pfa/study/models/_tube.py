"""The `[model]` tables of the duct and the heat exchanger. numba is imported only when one is built."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from pfa._caveats import Caveat
from pfa._types import Array, Input
from pfa.io import _units
from pfa.io._document import NonNegative, Number, Pair, Positive, key
from pfa.study.models._base import HERE, Built, Context, Symmetric
from pfa.study.models._tube_loads import Forces, read_loads

_ASSUMPTIONS = (
    "Cycles are counted on the signed von Mises stress; the largest cycle's mean serves for all, by Goodman's rule.",
    "The S/N curve has no fatigue limit: it is extended to stresses far below those tested.",
)


_ONE_SAMPLE = (
    "The load histories repeat for the whole life, and are the same in every trial but for their scale "
    "factors. A random history is one sample: another gives other lives, which the intervals leave out."
)
_MANY_SAMPLES = (
    "The load histories repeat for the whole life. A short random history is a small sample of its process, so {} "
    "were generated, and which of them stands for service is an unknown: history_luck."
)


class TubeKeys(Symmetric):
    wall: Literal["outer", "inner", "both"] = key("Where to assess; with both, the shorter life counts")
    angle: Number = key("Degrees round the tube, counterclockwise from z")
    elastic_modulus: Positive = key("E")
    noise_filter: NonNegative = key("Stress ranges up to this do no damage", 0.0)
    weld_offset_table: list[Pair] = key("Pairs of R/t and F_k, with R/t rising", min_length=2)
    static: Forces = key("See the beam-end forces", Forces.model_construct())

    def _table(self, context: Context, name: str, rising: Sequence[int]) -> Array:
        table = np.array(getattr(self, name)).T
        if (table <= 0).any() or (np.diff(table[list(rising)]) <= 0).any():
            raise context.document.error((*HERE, name), "its values are not positive and rising", "Check their order")
        return table

    def _parts(self, context: Context, kinds: Sequence[str], yield_strength: float, neuber: Array) -> tuple[Any, ...]:
        """The loading, the walls, the offset table and the damage rule."""
        from pfa.fatigue._high_cycle import DamageRule
        from pfa.models._tube import TubeLoading, walls_of

        context.stress_material(tensile=False)
        force, length, stress = (context.unit(name) for name in ("force", "length", "stress"))
        scale = _units.size(force) / _units.size(length) ** 2 / _units.size(stress)  # so that force / area is a stress
        study, many = context.study, context.options.many_histories
        loads, period = read_loads(
            context.document, study.histories, study.loads, kinds, force, scale, context.warnings, many
        )
        loading = TubeLoading(np.array(self.static.magnitudes(scale)), loads, len(kinds), period, many)
        rule = DamageRule(self.noise_filter, yield_strength, context.strengths("ultimate")[0], neuber)
        return loading, walls_of(self.wall), self._table(context, "weld_offset_table", [0]), rule

    @abstractmethod
    def _model(self, context: Context) -> tuple[Any, Any, str]:
        """The model, its loading, and what it alone assumes."""

    def build(self, context: Context) -> Built:
        from pfa.models._tube import HISTORY_SAMPLE
        from pfa.study.models._tube_samples import rank_samples

        if "tube" not in context.shared:  # no driver changes the model, so every duty meets the same samples
            context.shared["tube"] = self._model(context)
        model, loading, assumption = context.shared["tube"]
        other = {"outer": "concentration_inner", "inner": "concentration_outer", "both": "?"}[self.wall]
        idle = [name for name in self.inputs() if name.endswith(other)]
        inputs = {name: spec for name, spec in self.inputs().items() if name not in idle}
        context.warnings += [
            Caveat("idle_driver", f"The driver '{name}' does nothing, since only the {self.wall} wall is assessed.")
            for name in idle
            if context.options.warns_of_idle_wall and isinstance(context.drivers.get(name), Mapping)
        ]
        if not (samples := model.weld.samples) > 1:
            del inputs[HISTORY_SAMPLE]
        repeats = _MANY_SAMPLES.format(samples) if samples > 1 else _ONE_SAMPLE
        defaults = {HISTORY_SAMPLE: {"distribution": "uniform", "low": 0, "high": 1}} if samples > 1 else {}
        settle = partial(rank_samples, context.study.loads, loading) if context.options.many_histories else None
        assumptions = (repeats, *_ASSUMPTIONS, assumption)
        return Built(model, inputs, assumptions, idle, self.symmetry, defaults, settle)


class DuctKeys(TubeKeys):
    """`kind = "duct"`: high-cycle fatigue at a weld near an elbow. Life is in seconds. Needs stress-life data"""

    inside_diameter: Positive = key("Of the duct")
    minimum_wall: Positive = key("The thickness at the outside of the bend")
    inner_bend_wall: Positive = key("The thickness at the inside of the bend")
    bend_radius: Positive = key("Of the elbow's centre line")
    weld_distance: NonNegative = key("From the elbow's tangency line")
    pressure: NonNegative = key("Inside the duct")

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        from pfa.models import _duct

        return _duct.INPUTS

    def _model(self, context: Context) -> tuple[Any, Any, str]:
        from pfa.models._duct import LOAD_KINDS, Duct, Elbow

        given = self.model_dump(include=set(Elbow.__annotations__))
        elbow = Elbow(**given | {"angle": math.radians(self.angle)})
        if elbow.bend_radius <= elbow.mean_radius:
            problem = f"{self.bend_radius:g} is not above the duct's own radius"
            raise context.document.error((*HERE, "bend_radius"), problem, "Check the geometry")
        parts = self._parts(context, LOAD_KINDS, context.strengths("yield")[0], np.empty((2, 0)))
        checked = (
            "The elbow equations meet JPL's printed run to 0.3% on the outer wall; no printed run tests the inner wall."
        )
        return Duct.of(elbow, *parts), parts[0], checked


class HeatExchangerKeys(TubeKeys):
    """`kind = "heat_exchanger"`: high-cycle fatigue at a weld in a straight tube. Life is in seconds. Needs
    stress-life data"""

    outer_pressure: Number = key("Outside the tube")
    thermal_expansion: Number = key("Per degree")
    poisson_ratio: float = key("Of the material", ge=0, le=0.5)
    stress_strain_curve: list[Pair] = key("Pairs of stress x strain and strain (a fraction), rising", min_length=1)

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        from pfa.models import _heat_exchanger

        return _heat_exchanger.INPUTS

    def _model(self, context: Context) -> tuple[Any, Any, str]:
        from pfa.models._heat_exchanger import LOAD_KINDS, Coil, HeatExchanger

        angle = math.radians(self.angle)
        coil = Coil(self.outer_pressure, self.elastic_modulus, self.thermal_expansion, self.poisson_ratio, angle)
        parts = self._parts(context, LOAD_KINDS, 0.0, self._table(context, "stress_strain_curve", [0, 1]))
        return HeatExchanger.of(coil, *parts), parts[0], "The mean stress yields by Neuber's rule."
