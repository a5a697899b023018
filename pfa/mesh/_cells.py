"""The volume or the surface of a mesh, as cells to integrate over."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from pfa._random import generator
from pfa._types import TINY, Array
from pfa.mesh._mesh import Block, Mesh
from pfa.mesh._read import SAME_PLACE
from pfa.mesh._shapes import POINT, Shape, gauss

_AT_ONCE = 2**17  # integration points
_REMESH = "Remesh there, or correct the order of its nodes"
SECTORS = 180  # of an axisymmetric mesh, as CalculiX expands it about the y axis


@dataclass(frozen=True)
class Section:
    """How a plane mesh stands for a solid: it has a thickness, or turns about an axis."""

    thickness: float = 1.0
    radial: int | None = None  # the coordinate that is the radius
    free_sides: bool = False  # in plane stress its two flat faces are surface too


@dataclass(frozen=True, eq=False)
class Cells:
    """Of one shape."""

    mesh: Mesh
    shape: Shape
    nodes: Array
    elements: Array  # of which each is, or is a face
    section: Section
    given: Array | None = None  # a table's sizes

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def carriers(self) -> Array:
        return self.elements[:, None] if self.mesh.at_elements else self.nodes

    @property
    def field_shape(self) -> Shape:
        """Whose functions interpolate the stress."""
        return POINT if self.mesh.at_elements else self.shape

    @property
    def centres(self) -> Array:
        return sum(self.mesh.points[column] for column in self.nodes.T[: self.shape.corners]) / self.shape.corners  # type: ignore[return-value]

    def only(self, which: Array) -> "Cells":
        given = None if self.given is None else self.given[which]
        found = replace(self, nodes=self.nodes[which], elements=self.elements[which], given=given)
        vars(found).update({"sizes": self.sizes[which]} if "sizes" in vars(self) else {})
        return found

    def in_turn(self, which: Array, order: int) -> Iterator[Array]:
        step = max(_AT_ONCE // order**self.shape.dimensions, 1)
        return (which[start : start + step] for start in range(0, len(which), step))

    def _jacobians(self, which: Array, points: Array) -> Array:
        """A row a cell. A solid's has a sign, and so has that of a plane element in the plane of x and y."""
        corners = self.mesh.points[self.nodes[which]].transpose(2, 0, 1)
        corners = corners - corners[:, :, :1]  # which keeps the digits of a small element far from the origin
        a, *others = (corners @ slope.T for slope in self.shape.slopes(points))
        if not others:
            return np.linalg.norm(a, axis=0)
        normal = np.array([a[i - 2] * others[0][i - 1] - a[i - 1] * others[0][i - 2] for i in range(3)])
        if len(others) == 2:
            return np.einsum("ing,ing->ng", normal, others[1])
        return normal[2] if self.mesh.blocks[0].shape.dimensions == 2 else np.linalg.norm(normal, axis=0)

    def _signed_weights(self, which: Array, order: int) -> Array:
        points, weights = gauss(self.shape, order)
        found = self._jacobians(which, points) * weights
        if self.section.radial is None:
            return found * self.section.thickness
        radius = self.mesh.points[self.nodes[which], self.section.radial] @ self.shape.functions(points).T
        return found * 2 * math.pi * np.abs(radius)

    def weights(self, which: Array, order: int) -> Array:
        """The volume or the area that each Gauss point stands for: a row a cell. They add up to its size."""
        if order == 1:
            return self.sizes[which, None]
        found = np.abs(self._signed_weights(which, order))
        return found * (self.sizes[which] / (found.sum(axis=1) + TINY))[:, None]

    @cached_property
    def _extent(self) -> Array:
        """Of each cell's signed weights: their sum, the least and the greatest."""
        flat = self.shape.simplex == self.shape.dimensions and not self.shape.quadratic
        order = 1 if flat else 2 + self.shape.quadratic
        parts = (self._signed_weights(some, order) for some in self.in_turn(np.arange(len(self)), order))
        return np.hstack(
            [np.zeros((3, 0)), *([each.sum(axis=1), each.min(axis=1), each.max(axis=1)] for each in parts)]
        )

    @cached_property
    def sizes(self) -> Array:
        return np.abs(self._extent[0]) if self.given is None else self.given

    def check_upright(self) -> None:
        """Solvers and VTK's versions turn a wedge or a plane element either way, so there the many are right."""
        size, least, greatest = self._extent
        either_way = self.shape.dimensions == 2 or "wedge" in self.shape.name
        faulty = greatest >= 0 if either_way and np.sign(size).sum() < 0 else least <= 0
        if faulty.any():
            problem = f"this {self.shape.name} is inverted or flat ({faulty.sum():,} in all)"
            place = f"element {self.mesh.element_numbers[self.elements[faulty.argmax()]]}"
            raise self.mesh.error(problem, _REMESH, place)


def of_volume(mesh: Mesh, section: Section) -> list[Cells]:
    found = [
        Cells(mesh, each.shape, each.nodes, each.elements, section, mesh.sizes.get("volume")) for each in mesh.blocks
    ]
    for cells in () if mesh.is_table else found:
        cells.check_upright()
    return found


def shared_nodes(mesh: Mesh) -> Array:
    """Each node's own row; or, where no two elements share a node, that of the first at its place."""
    if sum(block.nodes.size for block in mesh.blocks) != len(mesh.points) or mesh.is_table:
        return np.arange(len(mesh.points))
    rounded = np.rint(mesh.points / (SAME_PLACE * np.abs(mesh.points).max()) + 1 / math.pi)
    _, first, which = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return first[which.ravel()]


def _face_keys(block: Block, corners: Sequence[int], codes: Array) -> Array:
    """Equal for faces that have the same corners. A collapsed element's repeated corner counts once."""
    own = [codes[block.nodes[:, i]] for i in corners]
    return reduce(np.add, (code * (code != own[i - 1]) for i, code in enumerate(own)))


def free_faces(mesh: Mesh, section: Section) -> list[Cells]:
    """Those that only one element has. A plane mesh's are its edges."""
    codes = generator(0).integers(2**64, size=len(mesh.points), dtype=np.uint64)[shared_nodes(mesh)]
    faces = [(block, shape, list(own)) for block in mesh.blocks for shape, own in block.shape.faces]
    keys = [_face_keys(block, own[: shape.corners], codes) for block, shape, own in faces]
    ordered = np.sort(np.concatenate(keys))
    alone = ordered[(np.diff(ordered, prepend=~ordered[0]) != 0) & (np.diff(ordered, append=~ordered[-1]) != 0)]
    found = []
    for (block, shape, own), key in zip(faces, keys, strict=True):
        free = alone[np.searchsorted(alone, key).clip(max=len(alone) - 1)] == key
        found.append(Cells(mesh, shape, block.nodes[free][:, own], block.elements[free], section))
    return [cells for cells in found if len(cells)]


def on_plane(cells: Cells, point: Array, normal: Array) -> Array:
    points = cells.mesh.points
    distance = np.abs((points - point) @ (normal / np.linalg.norm(normal)))
    return (distance[cells.nodes] <= SAME_PLACE * np.abs(points).max()).all(axis=1)


def sector_planes(mesh: Mesh) -> list[tuple[Array, Array]]:
    """Its two cut planes, if the mesh is CalculiX's expansion of an axisymmetric one; and else none."""
    half, (x, _, z) = math.pi / SECTORS, mesh.points.T
    beyond, near = np.abs(z) - x * math.tan(half), SAME_PLACE * np.abs(mesh.points).max()
    on_sides = all((np.abs(beyond[block.nodes[:, : block.shape.corners]]) <= near).all() for block in mesh.blocks)
    if mesh.blocks[0].shape.dimensions < 3 or not on_sides or z.min() >= 0 or z.max() <= 0:
        return []
    return [(np.zeros(3), np.array([math.sin(half), 0, side * math.cos(half)])) for side in (-1, 1)]
