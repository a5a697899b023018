"""Cracked bodies under remote tension: K = factor x stress x sqrt(pi x size), with the stress on the gross section.

A dimension is a number, or an array with a value a trial. `width` is always the whole width. Each takes `factor`, which
multiplies its K: a solution's error, or a stress concentration.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pfa._types import Array
from pfa.fracture._checks import numbers, table

CONSTANT, FACTOR_TABLE, CENTRE, EDGE, HOLE, HOLE_BOTH, SURFACE, CORNER = range(8)


@dataclass(frozen=True)
class Geometry:
    kind: int
    factor: Array
    width: Array
    other: Array = field(default_factory=lambda: np.array(np.inf))  # the thickness, or the hole's radius
    aspect: Array = field(default_factory=lambda: np.array(1.0))  # the initial a / c
    table: Array = field(default_factory=lambda: np.zeros((2, 0)))  # size, and factor

    @property
    def grows_both_ways(self) -> bool:
        return self.kind >= SURFACE


def _plate(kind: int, factor: ArrayLike, width: ArrayLike, **more: Array) -> Geometry:
    return Geometry(
        kind, numbers("factor", factor, "above zero"), numbers("width", width, "above zero, or infinite"), **more
    )


def constant(factor: ArrayLike = 1.0, width: ArrayLike = np.inf) -> Geometry:
    """`width` serves the net section alone, whose share is 1 - size / width."""
    return _plate(CONSTANT, factor, width)


def factor_table(sizes: ArrayLike, factors: ArrayLike, factor: ArrayLike = 1.0, width: ArrayLike = np.inf) -> Geometry:
    """Joined by straight lines. Past either end the last factor holds, and the trial is flagged."""
    columns = numbers("sizes", sizes, "zero or more"), numbers("factors", factors, "above zero")
    return _plate(FACTOR_TABLE, factor, width, table=table("the table of factors", *columns))


def centre(width: ArrayLike, factor: ArrayLike = 1.0) -> Geometry:
    """A through crack in the middle of a plate. Its size is half its length."""
    return _plate(CENTRE, factor, width)


def edge(width: ArrayLike, factor: ArrayLike = 1.0) -> Geometry:
    """A through crack from one edge of a plate that is free to bend."""
    return _plate(EDGE, factor, width)


def hole(radius: ArrayLike, width: ArrayLike = np.inf, both_sides: bool = False, factor: ArrayLike = 1.0) -> Geometry:
    """A through crack, or two equal ones, from an open hole in the middle of a plate. Size runs from its edge."""
    return _plate(HOLE_BOTH if both_sides else HOLE, factor, width, other=numbers("radius", radius, "above zero"))


def _elliptical(kind: int, thickness: ArrayLike, width: ArrayLike, aspect: ArrayLike, factor: ArrayLike) -> Geometry:
    other = numbers("thickness", thickness, "above zero")
    return _plate(kind, factor, width, other=other, aspect=numbers("aspect", aspect, "above zero"))


def surface(thickness: ArrayLike, width: ArrayLike, aspect: ArrayLike = 1.0, factor: ArrayLike = 1.0) -> Geometry:
    """Newman and Raju's half ellipse. Its size is the depth a, its length is 2c, and `aspect` is a / c at the start."""
    return _elliptical(SURFACE, thickness, width, aspect, factor)


def corner(thickness: ArrayLike, width: ArrayLike, aspect: ArrayLike = 1.0, factor: ArrayLike = 1.0) -> Geometry:
    """Newman and Raju's quarter ellipse. Its size a runs through the thickness, and c = a / aspect along the width."""
    return _elliptical(CORNER, thickness, width, aspect, factor)


GEOMETRIES: dict[str, Callable[..., Geometry]] = {
    "constant": constant,
    "centre": centre,
    "edge": edge,
    "hole": hole,
    "surface": surface,
    "corner": corner,
    "table": factor_table,
}
