"""Which cells are in a named region."""

import re

import numpy as np

from pfa._errors import InputError, shorten, suggest
from pfa._types import Array
from pfa.mesh._cells import Cells
from pfa.mesh._keys import RegionKeys
from pfa.mesh._mesh import Mesh


def _by_number(mesh: Mesh, listed: list[str]) -> Array:
    numbers, ranges = mesh.element_numbers, []
    for text in listed:
        if not (ends := re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", text)):
            raise InputError(f"elements has {shorten(text)}", 'Expected a number, or a range such as "12-15"')
        ranges.append((int(ends[1]), int(ends[2] or ends[1])))
    order = np.argsort(numbers, kind="stable")
    lowest, highest = np.transpose(ranges)
    first, stop = np.searchsorted(numbers[order], lowest), np.searchsorted(numbers[order], highest, "right")
    if (empty := stop <= first).any():
        raise InputError(f"the mesh has no element {listed[empty.argmax()]}", "Give the numbers that its file has")
    found = np.zeros(len(numbers), bool)
    found[order] = (
        np.cumsum(np.bincount(first, minlength=len(order) + 1) - np.bincount(stop, minlength=len(order) + 1))[:-1] > 0
    )
    return found


def _by_label(mesh: Mesh, name: str, value: str) -> Array:
    if name not in mesh.labels:
        raise InputError(f"the mesh has no label '{name}'", suggest(name, mesh.labels) if mesh.labels else "Give a box")
    kinds, which = np.unique(mesh.labels[name], return_inverse=True)
    words = [f"{each:.15g}" if isinstance(each, float) else str(each) for each in kinds.tolist()]
    if not any(same := [word.casefold() == value.casefold() for word in words]):
        raise InputError(f"no element has {name} = {shorten(value)}", suggest(value, words[:30]))
    return np.array(same)[which]


def in_region(cells: Cells, region: RegionKeys) -> Array:
    mesh, found = cells.mesh, np.ones(len(cells), bool)
    if (region.centre is None) != (region.radius is None) or (region.axis and not (region.centre and any(region.axis))):
        raise InputError("a sphere needs centre and radius, and a cylinder an axis too", "Give those")
    if not (region.box or region.centre or region.elements or region.where):
        raise InputError("nothing says where the region is", "Give box, centre and radius, elements or where")
    if region.box or region.centre:
        if np.isnan(centres := cells.centres).any():
            raise InputError("the table has no coordinates", "Add x, y and z to it; or give elements or where")
        if region.box:
            found &= ((np.min(region.box, axis=0) <= centres) & (centres <= np.max(region.box, axis=0))).all(axis=1)
        if region.centre and region.radius:
            axis = np.array(region.axis) / np.linalg.norm(region.axis) if region.axis else np.zeros(3)
            offset = centres - region.centre
            found &= np.linalg.norm(offset - np.outer(offset @ axis, axis), axis=1) <= region.radius
    if region.elements:
        found &= _by_number(mesh, region.elements)[cells.elements]
    for name, value in (region.where or {}).items():
        found &= _by_label(mesh, name, value)[cells.elements]
    return found
