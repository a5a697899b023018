"""Elements, with their nodes in VTK's order. Each one's shape functions follow from its nodes and its polynomial."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy import special

from pfa._types import Array

Face = tuple["Shape", tuple[int, ...]]  # and which of the element's nodes it has


@dataclass(frozen=True, eq=False)
class Shape:
    name: str
    vtk: int  # its cell type there
    nodes: Array  # a row a node, in coordinates from 0 to 1
    powers: Array  # a row for each term of its polynomial
    corners: int
    simplex: int  # so many of its first coordinates add up to at most 1
    sides: tuple[tuple[int, ...], ...] = ()  # each face's corners, in turn

    @property
    def dimensions(self) -> int:
        return self.nodes.shape[1]

    @property
    def quadratic(self) -> bool:
        return len(self.nodes) > self.corners

    def _terms(self, points: Array, powers: Array) -> Array:
        raised = np.stack([np.ones_like(points), points, points * points], axis=2)
        return np.prod(raised[:, np.arange(self.dimensions), powers], axis=2)

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self._terms(self.nodes, self.powers))

    def functions(self, points: Array) -> Array:
        """A row a point, and a column a node."""
        return self._terms(points, self.powers) @ self._inverse

    def slopes(self, points: Array) -> Array:
        """The same, differentiated along each coordinate in turn."""
        steps = np.eye(self.dimensions, dtype=int)
        lowered = (self._terms(points, np.maximum(self.powers - step, 0)) * (self.powers @ step) for step in steps)
        return np.array([each @ self._inverse for each in lowered])

    @cached_property
    def faces(self) -> list[Face]:
        """A face has the element's nodes that stand where its own would."""
        found = []
        for corners in self.sides:
            for face in _FACES[len(corners)]:  # the fullest first
                places = _FACES[len(corners)][-1].functions(face.nodes) @ self.nodes[list(corners)]
                same = np.abs(places[:, None] - self.nodes).sum(axis=2) < 1e-9
                if same.any(axis=1).all():
                    found.append((face, tuple(same.argmax(axis=1).tolist())))
                    break
        return found


@cache
def gauss(shape: Shape, order: int) -> tuple[Array, Array]:
    """So many points along each coordinate, and their weights. A simplex is a collapsed cube (Stroud, 1971)."""
    axes = []
    for i in range(shape.dimensions):
        power = max(shape.simplex - 1 - i, 0)
        points, weights = special.roots_jacobi(order, power, 0)
        axes.append(list(zip((points + 1) / 2, weights / 2 ** (power + 1), strict=True)))
    rule = np.array(list(product(*axes))).reshape(order**shape.dimensions, shape.dimensions, 2)
    points = rule[:, :, 0].copy()
    for i in range(1, shape.simplex):
        points[:, i] *= np.prod(1 - rule[:, :i, 0], axis=1)
    return points, rule[:, :, 1].prod(axis=1)


def _shape(
    name: str,
    vtk: int,
    corners: Sequence[Sequence[int]],
    simplex: int,
    has_term: Callable[..., bool],
    sides: str = "",
    between: str = "",
) -> Shape:
    """`sides` lists each face's corners, and `between` those amid which each further node stands."""
    places = np.array(corners, float)
    groups = [[[int(digit) for digit in word] for word in text.split()] for text in (sides, between)]
    nodes = np.vstack([places, *(places[group].mean(axis=0) for group in groups[1])])
    powers = np.array([each for each in product(range(3), repeat=places.shape[1]) if has_term(*each)], int)
    return Shape(name, vtk, nodes, powers, len(corners), simplex, tuple(map(tuple, groups[0])))


def _each_linear(*powers: int) -> bool:
    return max(powers, default=0) <= 1


def _serendipity(*powers: int) -> bool:
    return powers.count(2) <= 1


def _up_to(degree: int) -> Callable[..., bool]:
    return lambda *powers: sum(powers) <= degree


_LINE, _TRIANGLE, _SQUARE = [[0], [1]], [[0, 0], [1, 0], [0, 1]], [[0, 0], [1, 0], [1, 1], [0, 1]]
_TETRAHEDRON = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
_WEDGE, _CUBE = ([[*corner, z] for z in (0, 1) for corner in base] for base in (_TRIANGLE, _SQUARE))
_OF_3, _OF_4 = "01 12 20", "01 12 23 30"
_OF_TETRAHEDRON, _OF_WEDGE, _OF_CUBE = "013 123 203 021", "021 345 0143 1254 2035", "0321 4567 0154 1265 2376 3047"
_CUBE_EDGES = f"{_OF_4} 45 56 67 74 04 15 26 37"

POINT = _shape("point", 1, [[]], 0, _each_linear)
_FACES = {
    2: [_shape("3-node line", 21, _LINE, 1, _up_to(2), "", "01"), _shape("line", 3, _LINE, 1, _up_to(1))],
    3: [
        _shape("6-node triangle", 22, _TRIANGLE, 2, _up_to(2), _OF_3, _OF_3),
        _shape("3-node triangle", 5, _TRIANGLE, 2, _up_to(1), _OF_3),
    ],
    4: [
        _shape("9-node quadrilateral", 28, _SQUARE, 0, _up_to(4), _OF_4, f"{_OF_4} 0123"),
        _shape("8-node quadrilateral", 23, _SQUARE, 0, _serendipity, _OF_4, _OF_4),
        _shape("4-node quadrilateral", 9, _SQUARE, 0, _each_linear, _OF_4),
    ],
}
_SOLIDS = [
    _shape("4-node tetrahedron", 10, _TETRAHEDRON, 3, _up_to(1), _OF_TETRAHEDRON),
    _shape("10-node tetrahedron", 24, _TETRAHEDRON, 3, _up_to(2), _OF_TETRAHEDRON, f"{_OF_3} 03 13 23"),
    _shape("6-node wedge", 13, _WEDGE, 2, lambda a, b, c: a + b <= 1 and c <= 1, _OF_WEDGE),
    _shape(
        "15-node wedge", 26, _WEDGE, 2, lambda a, b, c: a + b <= 2 - c // 2, _OF_WEDGE, f"{_OF_3} 34 45 53 03 14 25"
    ),
    _shape("8-node hexahedron", 12, _CUBE, 0, _each_linear, _OF_CUBE),
    _shape("20-node hexahedron", 25, _CUBE, 0, _serendipity, _OF_CUBE, _CUBE_EDGES),
    _shape(
        "27-node hexahedron", 29, _CUBE, 0, _up_to(6), _OF_CUBE, f"{_CUBE_EDGES} 3047 1265 0154 2376 0321 4567 01234567"
    ),
]
SHAPES = {shape.vtk: shape for shape in (*_FACES[3], *_FACES[4], *_SOLIDS)}  # that a mesh may have
