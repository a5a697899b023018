"""Reading a mesh from one file or from several, and taking a load case from it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pfa._errors import InputError, shorten, suggest
from pfa._format import listed, plural
from pfa._types import Array
from pfa.io._held import Origin, label
from pfa.io._options import TableOptions
from pfa.mesh._frd import read_frd
from pfa.mesh._mesh import Case, Mesh
from pfa.mesh._table import read_points
from pfa.mesh._vtu import read_vtu

_READERS = {".frd": read_frd, ".vtu": read_vtu}
_UNREAD = (".odb", ".rst", ".op2", ".inp", ".bdf", ".vtk", ".pvtu", ".pvd", ".msh", ".med", ".exo", ".xdmf", ".cdb")
_LARGEST_STRESS = 1e30
SAME_PLACE = 2e-5  # of the largest coordinate: an .frd file has six digits


def is_table(source: Origin) -> bool:
    return not isinstance(source, Path) or source.suffix.lower() not in _READERS


def _one(source: Origin, options: TableOptions, units: Mapping[str, str]) -> Mesh:
    if isinstance(source, Path) and source.suffix.lower() in _UNREAD:
        remedy = "Give CalculiX's .frd, a .vtu (ParaView writes one), or a table of points with stresses and volumes"
        raise InputError(f"a {source.suffix} file is not read", remedy, source)
    return read_points(source, options, units) if is_table(source) else _READERS[source.suffix.lower()](source)  # type: ignore[union-attr,arg-type]


def _without_others(mesh: Mesh, skip: Collection[str]) -> tuple[Mesh, dict[str, int]]:
    """And how many elements of each shape were skipped. Beside solids, a plane element is a shell or a facet."""
    solid = [block for block in mesh.blocks if block.shape.dimensions == 3]
    others = dict(mesh.others)
    for block in (block for block in mesh.blocks if solid and block.shape.dimensions == 2):
        name = block.shape.name.partition(" ")[2]
        others[name] = np.r_[others.get(name, np.zeros(0, int)), mesh.element_numbers[block.elements]]
    for name, numbers in others.items():
        if name not in skip or not mesh.blocks:
            problem = f"the mesh has {len(numbers):,} of the shape '{name}'{' beside its solids' * bool(solid)}"
            remedy = "pfa takes tetrahedra, wedges and hexahedra; or else plane or axisymmetric elements"
            remedy += f'. If these are no part of the material, give skip = ["{name}"]' * bool(mesh.blocks)
            raise mesh.error(problem, remedy, f"element {numbers[0]}")
    if idle := set(skip) - others.keys():
        raise mesh.error(f"skip names {shorten(min(idle))}, and the mesh has none to skip", "Remove it from skip")
    return replace(mesh, blocks=tuple(solid or mesh.blocks)), {name: len(each) for name, each in others.items()}


def _joined(meshes: Sequence[Mesh]) -> Mesh:
    """Each file's cases go under its name."""
    first, cases = meshes[0], dict[str, Case]()
    for mesh in meshes:
        near = SAME_PLACE * np.nan_to_num(np.abs(first.points)).max()
        same = mesh.points.shape == first.points.shape and mesh.at_elements == first.at_elements
        same = same and np.allclose(mesh.points, first.points, 0, near, equal_nan=True)
        if not (same and np.array_equal(mesh.element_numbers, first.element_numbers)):
            raise mesh.error(f"its mesh is not that of {first.source}", "Solve every case on one mesh")
        stem, usual = Path(str(mesh.source)).stem, [name for name, case in mesh.cases.items() if case.is_stress]
        own = {stem: mesh.cases[usual[0]]} if len(usual) == 1 else {f"{stem}/{n}": c for n, c in mesh.cases.items()}
        if own.keys() & cases.keys():
            raise mesh.error(f"two files are named '{stem}'", "Rename one, since that names its case")
        cases |= own
    return replace(first, cases=cases)


@dataclass(frozen=True, eq=False)
class Solved:
    """A mesh in the study's units, whose cases are read as they are asked for."""

    mesh: Mesh
    stress_factor: float
    skipped: Mapping[str, int]
    taken: dict[str, Array] = field(default_factory=dict)

    @cached_property
    def used(self) -> Array:
        """Whether each carrier belongs to an element."""
        found = np.zeros(len(self.mesh.places), bool)
        for block in self.mesh.blocks:
            found[self.mesh.carriers(block)] = True
        return found

    def name_of(self, case: str | int | None) -> str:
        """With None, the only one."""
        cases = self.mesh.cases
        usual = [name for name, each in cases.items() if each.is_stress] or list(cases)
        if case is None and len(usual) > 1:
            raise InputError(f"the mesh has several cases: {listed(usual, 12)}", "Say which is meant, with `case`")
        if case is not None and str(case) not in cases:
            raise InputError(f"the mesh has no case {shorten(case)}", suggest(str(case), cases))
        return usual[0] if case is None else str(case)

    def stress(self, name: str) -> Array:
        if name not in self.taken:
            values = np.array(self.mesh.cases[name].read(), float)
            values[~self.used] = 0
            if (faulty := ~(np.abs(values).max(axis=1) < _LARGEST_STRESS)).any():
                problem = f"the stress of the case '{name}' is missing or is no number (at {faulty.sum():,} in all)"
                remedy = "Check that the solver converged, and that it wrote the stresses of the whole mesh"
                raise self.mesh.error(problem, remedy, self.mesh.carrier_name(int(faulty.argmax())))
            if not values.any():
                raise self.mesh.error(f"the case '{name}' has no stress anywhere", "Check its loads, or name another")
            self.taken[name] = values * self.stress_factor
        return self.taken[name]

    def in_words(self) -> str:
        mesh = self.mesh
        held = [
            plural(len(each.nodes), "point") if mesh.is_table else f"{len(each.nodes):,} of the {each.shape.name}"
            for each in mesh.blocks
        ]
        held += [] if mesh.is_table else [plural(len(mesh.points), "node")]
        cases = [f"'{name}'" + f" ({mesh.cases[name].about})" * bool(mesh.cases[name].about) for name in self.taken]
        where = "" if mesh.is_table else ", with one stress an element" if mesh.at_elements else ", at the nodes"
        unused = [
            f"case '{name}'" for name, case in mesh.cases.items() if all(case is not mesh.cases[n] for n in self.taken)
        ]
        unused += [f"{count:,} of the shape '{name}'" for name, count in self.skipped.items()]
        return (
            f"Read {Path(str(mesh.source)).name}: {', '.join(held)}. Load case{'s' * (len(cases) > 1)} "
            f"{listed(cases, 12)}{where}. Not used: {listed(unused, 12) or 'nothing'}."
        )


def read_mesh(
    sources: Sequence[Origin],
    options: TableOptions,
    units: Mapping[str, str],
    factors: tuple[float, float] = (1.0, 1.0),
    skip: Collection[str] = (),
) -> Solved:
    """`units` are the files' own, and `factors` take their lengths and stresses to the study's."""
    meshes = [_one(source, options, units) for source in sources]
    mesh, skipped = _without_others(meshes[0] if len(meshes) == 1 else _joined(meshes), skip)
    if not mesh.is_table and (faulty := ~np.isfinite(mesh.points).all(axis=1)).any():
        raise mesh.error(
            "its coordinates are no numbers", "Write the file again", f"node {mesh.node_numbers[faulty][0]}"
        )
    sizes = {name: each * factors[0] ** (3 if name == "volume" else 2) for name, each in mesh.sizes.items()}
    return Solved(
        replace(mesh, source=label(sources[0]), points=mesh.points * factors[0], sizes=sizes), factors[1], skipped
    )
