"""A mesh, as any reader gives it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from pfa._errors import InputError
from pfa._types import Array
from pfa.mesh._shapes import POINT, Shape

LARGEST_FILE = 8_000_000_000  # bytes


@dataclass(frozen=True, eq=False)
class Block:
    """The elements of one shape."""

    shape: Shape
    nodes: Array  # a row an element; each is a row of the mesh's points
    elements: Array  # each one's place among all of the mesh's


@dataclass(frozen=True)
class Case:
    read: Callable[[], Array]  # its tensors; NaN at a carrier that the file leaves out
    about: str = ""
    is_stress: bool = True  # as far as its name shows
    only_size: bool = False  # the file has von Mises's or the principal stresses, so it cannot be added to another


@dataclass(frozen=True, eq=False)
class Mesh:
    source: Path | str
    points: Array  # a row each; NaN for a table that has no coordinates
    blocks: tuple[Block, ...]
    cases: Mapping[str, Case]
    node_numbers: Array  # as the file has them
    element_numbers: Array
    others: Mapping[str, Array] = field(default_factory=dict)  # the numbers of elements of other shapes, by shape
    labels: Mapping[str, Array] = field(default_factory=dict)  # of each element, such as its material
    at_elements: bool = False  # each element has one stress
    sizes: Mapping[str, Array] = field(default_factory=dict)  # a table's volumes, or areas

    @property
    def is_table(self) -> bool:
        return self.blocks[0].shape is POINT

    @cached_property
    def places(self) -> Array:
        """Of the carriers."""
        if not self.at_elements:
            return self.points
        found = np.full((len(self.element_numbers), 3), np.nan)
        for block in self.blocks:
            found[block.elements] = self.points[block.nodes[:, : block.shape.corners]].mean(axis=1)
        return found

    def carriers(self, block: Block) -> Array:
        """A row an element."""
        return block.elements[:, None] if self.at_elements else block.nodes

    def carrier_name(self, carrier: int) -> str:
        if self.at_elements:
            what = "row" if self.is_table and "element" not in self.labels else "element"
            return f"{what} {self.element_numbers[carrier]}"
        return f"node {self.node_numbers[carrier]}"

    def error(self, problem: str, remedy: str, place: str = "") -> InputError:
        return InputError(problem, remedy, self.source, place)


def as_shear(von_mises: Array) -> Array:
    """The tensor that has this size and no sign, so that any mean counts as tensile."""
    return np.outer(np.abs(von_mises) / np.sqrt(3), np.eye(6)[3])
