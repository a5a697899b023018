"""Building a part from `[model.mesh]`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from pfa._caveats import Caveat
from pfa._errors import InputError, shorten
from pfa._types import POSITIVE, Input
from pfa.fatigue import _mesh_cases
from pfa.fatigue._correction import Correction
from pfa.fatigue._counted import Counted, Kind
from pfa.fatigue._loading import count_loading
from pfa.fatigue._mesh_loading import MeshLoading, multiplied
from pfa.io import _units
from pfa.io._document import Key, TableSource
from pfa.io._held import Origin
from pfa.materials._keys import MaterialKeys
from pfa.mesh._domain import domain_of
from pfa.mesh._keys import MeshKeys
from pfa.mesh._read import Solved, is_table, read_mesh
from pfa.models._mesh import Factor, MeshPart
from pfa.models._part import INPUTS, Part
from pfa.results._store import RISK_MAP
from pfa.risk._risks import DEFAULT_LIMIT
from pfa.simulation._problem import Problem
from pfa.study._driver_keys import is_number
from pfa.study.models._base import HERE, Built, Context
from pfa.study.models._loading import CountedLoading, check_new_name
from pfa.study.models._part_summary import PartChecks
from pfa.study.models.mesh._caveats import mesh_caveats
from pfa.study.models.mesh._findings import Findings
from pfa.study.models.mesh._pooling import pooled
from pfa.study.models.mesh._stressed import Stressed

WHERE, MATERIAL = (*HERE, "mesh"), ("material",)
_BLOCK, _CHEAP_CYCLES = 4096, 64  # trials; and the cycles of all points together, over which a trial is costly


def _specimen(context: Context, keys: MaterialKeys) -> tuple[str, float]:
    """Whether the weakest link is by volume or by area, and the specimen's."""
    document, material = context.document, context.material
    assert material
    if (keys.specimen_volume is None) == (keys.specimen_area is None):
        remedy = "Give specimen_volume; or specimen_area, if cracks start at the surface. Each is of the gauge section"
        raise document.error(MATERIAL, "a mesh needs one size of the specimens", remedy)
    if material.quantity != "stress" or not material.has_weakest_site:
        problem = f"{'strain-life data' if material.quantity != 'stress' else material.title} cannot serve a mesh"
        raise document.error(MATERIAL, problem, "Give straight lines of stress, or a curve with a stated limit")
    if not material.variation.scatter or (material.fitted_lines is not None and not material.scales_with_scatter):
        name = "tensile_point" if material.variation.scatter else "scatter"
        raise document.error(
            (*MATERIAL, name), "a weakest link needs a scatter that scales the whole curve", "Remove this key"
        )
    return ("volume", keys.specimen_volume) if keys.specimen_volume else ("area", keys.specimen_area or 0.0)


def _read(context: Context, keys: MeshKeys) -> Solved:
    document, units = context.document, {name: context.unit(name) for name in ("length", "stress")}
    if others := keys.units.model_fields_set - units.keys():
        raise document.error((*WHERE, "units", min(others)), "a mesh has only lengths and stresses", "Remove it")
    own = {name: getattr(keys.units, name) or unit for name, unit in units.items()}
    try:
        length, stress = (_units.factor(own[name], unit) for name, unit in units.items())
    except InputError as error:
        raise document.error((*WHERE, "units"), error.problem, "Give one that pfa knows") from None
    sources = [document.table(each, (*WHERE, "file")) for each in keys.file]
    if not any(map(is_table, sources)) and (unused := keys.model_fields_set & TableSource.model_fields.keys()):
        raise document.error((*WHERE, min(unused)), "this key is for a table of points", "Remove it")
    return read_mesh(sources, keys.options, own, (length, stress), keys.skip)


@contextmanager
def _placed(context: Context, where: Key) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error._at(context.document.path, context.document.place(where)) from None


def _strengths(context: Context, keys: MeshKeys) -> list[Factor]:
    found: list[Factor] = [1.0]
    for name, region in keys.regions.items():
        where, strength = (*WHERE, "regions", name), region.strength
        if region.leave_out == (strength is not None):
            raise context.document.error(
                where, "a region is left out, or has a strength", "Give leave_out = true, or strength"
            )
        if strength is not None and not (isinstance(strength, str) or (is_number(strength) and strength > 0)):
            raise context.document.error(
                (*where, "strength"), f"the value is {shorten(strength)}", "Give a factor above 0, or a driver's name"
            )
        found.append(strength if isinstance(strength, str) else float(strength or 1))
    return found


@dataclass
class OnMesh:
    """What the builds of the service and of its duties share."""

    context: Context
    keys: MeshKeys
    slope: float
    solved: Solved
    loadings: dict[int, MeshLoading] = field(default_factory=dict)  # by the id of each one's keys
    stressed: Stressed | None = None
    findings: Findings | None = None  # once the study has been probed

    @classmethod
    def of(cls, context: Context, keys: MeshKeys, material: MaterialKeys, slope: float) -> "OnMesh":
        if "mesh" not in context.shared:
            _specimen(context, material)
            context.shared["mesh"] = cls(context, keys, slope, _read(context, keys))
        return context.shared["mesh"]

    def count(self, kind: Kind, source: Origin, keys: Any) -> Counted:
        """A loading, in place of `count_loading`. Its cycles are any carrier's, until the hottest is known."""
        if id(keys) not in self.loadings:
            _mesh_cases.check_counting(keys)
            given = keys.case, keys.solved_at, self.slope
            if kind == "channels":
                self.loadings[id(keys)] = _mesh_cases.channels(
                    self.solved, source, keys, *given, self.context.unit("stress")
                )
            else:
                self.loadings[id(keys)] = _mesh_cases.one_case(
                    self.solved, count_loading(kind, source, keys, None), *given
                )
        loading = self.loadings[id(keys)]
        carrier = int(loading.traits(loading.fields)[0].argmax()) if kind == "channels" else 0
        return loading.at([each[carrier] for each in loading.fields], quick=True)[0]

    def _inputs(self, taken: Mapping[str, Input], strengths: Sequence[Factor]) -> dict[str, Input]:
        found = {}
        for i, each in enumerate(self.keys.steady):
            if each.scale and each.scale not in taken:
                check_new_name(self.context, (*WHERE, "steady", i, "scale"), each.scale, INPUTS)
                found[each.scale] = Input(f"Multiplies the steady case '{each.case}'", low=0, unknown=None)
        for name, strength in zip(self.keys.regions, strengths[1:], strict=True):
            if isinstance(strength, str):
                check_new_name(self.context, (*WHERE, "regions", name, "strength"), strength, {*INPUTS, *taken})
                found[strength] = Input(
                    f"The fatigue strength of '{name}', over the specimens'", low=POSITIVE, unknown=None
                )
        return found

    def _stressed(
        self, stated: Sequence[CountedLoading], material: MaterialKeys, correction: Correction, part: Part
    ) -> Stressed:
        context, steady = self.context, []
        for i, each in enumerate(self.keys.steady):
            with _placed(context, (*WHERE, "steady", i, "case")):
                steady.append((each.scale or 1.0, self.solved.stress(self.solved.name_of(each.case))))
        measure, specimen = _specimen(context, material)
        strengths, domain = (
            _strengths(context, self.keys),
            domain_of(context.document, WHERE, self.keys, self.solved.mesh, measure),
        )
        loadings = list(self.loadings.values())
        return Stressed(
            self.solved,
            domain,
            specimen,
            loadings,
            stated,
            steady,
            strengths,
            correction,
            part.walker,
            self.slope,
            part.steady,
        )

    def _settle(self, problem: Problem) -> tuple[MeshPart, list[Caveat]]:
        assert self.stressed
        found = pooled(self.stressed, problem, self.context.study.risk.risk_limit or DEFAULT_LIMIT)
        units = {name: self.context.unit(name) for name in ("length", "stress")}
        self.findings = Findings(self.stressed, found, self.keys, units, problem.symmetry)
        cycles, curves = sum(len(point.counts) for point in found.part.points), found.median[1]
        cheap = cycles <= _CHEAP_CYCLES and curves.scatter_power is not None and curves.law == "weibull"
        return replace(found.part, block_size=_BLOCK if cheap else _BLOCK // 4), []

    def _checks(self, problem: Problem) -> "MeshChecks":
        assert self.stressed and self.findings and isinstance(problem.model, MeshPart)
        counts, stated = self.stressed.counted_at(self.findings.pooled.hottest), self.stressed.stated
        loadings = [replace(own, counted=multiplied(*each)) for own, each in zip(stated, counts, strict=True)]
        at_hottest = replace(problem.model, loads=problem.model.loads[: len(stated)])
        return MeshChecks(problem, loadings, self.findings.units["stress"], None, at_hottest, self.findings)

    def built(
        self, plain: Built, stated: Sequence[CountedLoading], material: MaterialKeys, correction: Correction
    ) -> Built:
        """From the part as it would be with no mesh."""
        part = plain.model
        assert isinstance(part, Part)
        self.stressed = self.stressed or self._stressed(stated, material, correction, part)
        return replace(
            plain,
            model=MeshPart(**vars(part)),
            inputs={**plain.inputs, **self._inputs(plain.inputs, self.stressed.strengths)},
            assumptions=(*plain.assumptions, *_assumptions(self.stressed, self.context)),
            settle=self._settle,
            checks=self._checks,
            scales=(),
        )


def _assumptions(stressed: Stressed, context: Context) -> Iterator[str]:
    assert context.material
    yield (
        f"The part fails by its weakest link, by {stressed.domain.measure}: each piece is a specimen of its own size "
        "under its own stress, and only the scatter within a heat changes with size. Each load case is elastic, and in "
        "proportion to its load. Its stress is von Mises's, signed as the largest principal stress is."
    )
    if stressed.steady:
        yield (
            "A steady case adds its von Mises stress to each cycle's mean: as tension, except for compression in line "
            "with the cycles. load_scale multiplies it too."
        )
    if context.material.variation.law != "weibull":
        yield (
            "The lognormal scatter is carried to the whole part's size, far into its lower tail, where no test is. A "
            "Weibull law would give a large part a higher risk."
        )


@dataclass(frozen=True)
class MeshChecks(PartChecks):
    """The loadings are those at the hottest point."""

    findings: Findings

    def extrapolations(self) -> list[Caveat]:
        return mesh_caveats(self.findings)

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"mesh": self.findings.summary(), "pictures": self.findings.pictures()}

    def files(self) -> dict[str, bytes]:
        return {RISK_MAP: self.findings.vtu()}
