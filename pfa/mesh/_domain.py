"""What of a mesh is assessed: its volume or its surface, less the planes of symmetry and the regions left out."""

from dataclasses import dataclass, replace

import numpy as np

from pfa._errors import InputError, shorten
from pfa._types import Array
from pfa.io._document import Document, Key
from pfa.mesh._cells import SECTORS, Cells, Section, free_faces, of_volume, on_plane, sector_planes
from pfa.mesh._keys import MeshKeys, PlaneKeys
from pfa.mesh._mesh import Mesh
from pfa.mesh._read import SAME_PLACE
from pfa.mesh._regions import in_region

LEFT_OUT = -1  # as a cell's region. 0 is that of the cells in none


@dataclass(frozen=True, eq=False)
class Domain:
    measure: str  # "volume" or "area"
    cells: list[Cells]
    regions: list[Array]  # of each cell: from 1, in the order of the study's
    elements: list[Cells]  # all of them, with their volumes
    element_regions: list[Array]
    skin: list[Cells]  # what a picture shows
    cuts: list[Cells]  # the faces on planes of symmetry
    copies: int
    expanded: bool  # it is CalculiX's sector of an axisymmetric mesh


def _section(document: Document, where: Key, keys: MeshKeys, mesh: Mesh, sector: bool) -> Section:
    plane, given = mesh.blocks[0].shape.dimensions == 2, keys.model_fields_set
    if not plane:
        if unused := given & {"plane", "thickness", "axis"} - ({"plane"} if sector else set()):
            problem = f"the mesh is not of plane elements, so {min(unused)} has no use"
            raise document.error(
                (*where, min(unused)), problem, "Remove it. With OUTPUT=3D, CalculiX writes them as solids"
            )
        return Section()
    if np.ptp(mesh.points[:, 2]) > SAME_PLACE * np.abs(mesh.points).max():
        shape = mesh.blocks[0].shape.name
        raise mesh.error(f"its elements, such as a {shape}, are shells: they leave the plane of x and y", "Give solids")
    turns = keys.plane == "axisymmetric"
    if keys.plane is None or turns == (keys.thickness is not None) or ("axis" in given and not turns):
        remedy = 'Give plane = "stress" or "strain", with thickness; or plane = "axisymmetric", with none'
        raise document.error(where, "the mesh is of plane elements", remedy)
    if not turns:
        return Section(keys.thickness or 0.0, free_sides=keys.plane == "stress")
    radius = mesh.points[:, radial := "yx".index(keys.axis)]
    if radius.min() < -SAME_PLACE * np.abs(radius).max():
        raise document.error(
            (*where, "axis"), f"the mesh crosses the {keys.axis} axis", "Name the axis that it turns about"
        )
    return Section(radial=radial)


def _plane(document: Document, where: Key, keys: PlaneKeys) -> tuple[Array, Array]:
    given = [name for name in ("x", "y", "z", "normal") if getattr(keys, name) is not None]
    if len(given) != 1 or not any(keys.normal or [1]) or (not keys.normal and "point" in keys.model_fields_set):
        raise document.error(where, "this is no plane", "Give { x = 0 }, or { normal = [1, 1, 0], point = [0, 0, 0] }")
    if keys.normal:
        return np.array(keys.point), np.array(keys.normal)
    normal = np.eye(3)["xyz".index(given[0])]
    return getattr(keys, given[0]) * normal, normal


def _surface(
    document: Document, where: Key, keys: MeshKeys, faces: list[Cells], section: Section
) -> tuple[list[Cells], list[Cells]]:
    """And the faces that are cut."""
    mesh = faces[0].mesh
    planes = [_plane(document, (*where, "cut_planes", i), each) for i, each in enumerate(keys.cut_planes)]
    if section.free_sides:
        faces = [*faces, *(Cells(mesh, b.shape, b.nodes, b.elements, Section(2.0)) for b in mesh.blocks)]
    cut = [[on_plane(cells, *plane) for cells in faces] for plane in (*planes, *sector_planes(mesh))]
    for i, marks in enumerate(cut[: len(planes)]):
        if not any(each.any() for each in marks):
            ends = " and ".join(f"({', '.join(f'{v:.6g}' for v in f(mesh.points, 0))})" for f in (np.min, np.max))
            raise document.error(
                (*where, "cut_planes", i), "no face lies on this plane", f"The mesh lies between {ends}"
            )
    marks = [np.any([np.zeros(len(cells), bool), *(each[i] for each in cut)], axis=0) for i, cells in enumerate(faces)]
    pairs = list(zip(faces, marks, strict=True))
    return [cells.only(~own) for cells, own in pairs], [cells.only(own) for cells, own in pairs]


def _regions(document: Document, where: Key, keys: MeshKeys, every: list[Cells], needed: bool) -> list[Array]:
    """With `needed`, a region that has none of these cells is refused."""
    found = [np.zeros(len(cells), np.int8) for cells in every]
    # Those left out come last, since they may lie within any other.
    for number, (name, region) in sorted(enumerate(keys.regions.items(), 1), key=lambda each: each[1][1].leave_out):
        place = (*where, "regions", name)
        try:
            marks = [in_region(cells, region) for cells in every]
        except InputError as error:
            raise document.error(place, error.problem, error.remedy) from None
        if needed and not any(each.any() for each in marks):
            raise document.error(place, "no element's or face's centre lies in this region", "Make it larger")
        for own, marked in zip(found, marks, strict=True):
            if needed and not region.leave_out and own[marked].any():
                other = list(keys.regions)[own[marked].max() - 1]
                raise document.error(place, f"this region overlaps {shorten(other)}", "Keep them apart")
            own[marked] = LEFT_OUT if region.leave_out else number
    if not any((each != LEFT_OUT).any() for each in found):
        raise document.error((*where, "regions"), "all of the mesh is left out", "Make those regions smaller")
    return found


def domain_of(document: Document, where: Key, keys: MeshKeys, mesh: Mesh, measure: str) -> Domain:
    sector = not mesh.is_table and bool(sector_planes(mesh))
    section = _section(document, where, keys, mesh, sector)
    cuts: list[Cells] = []
    if mesh.is_table:
        if measure not in mesh.sizes:
            other = next(iter(mesh.sizes))
            raise mesh.error(f"the table has no column of {measure}", f"Add one; or give [material] specimen_{other}")
        if keys.cut_planes:
            raise document.error((*where, "cut_planes"), "a table has no faces", "Leave those rows out of it instead")
        cells = skin = elements = [replace(of_volume(mesh, section)[0], given=mesh.sizes[measure])]
    else:
        elements, faces = of_volume(mesh, section), free_faces(mesh, section)
        surface, cuts = _surface(document, where, keys, faces, section)
        cells, skin = (
            surface if measure == "area" else elements,
            faces if elements[0].shape.dimensions == 3 else elements,
        )
    regions = _regions(document, where, keys, cells, needed=True)
    of_elements = regions if cells is elements else _regions(document, where, keys, elements, needed=False)
    copies = keys.copies * (SECTORS if sector and keys.copies < SECTORS else 1)
    return Domain(measure, cells, regions, elements, of_elements, skin, cuts, copies, sector)
