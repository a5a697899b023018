"""The keys of `[model.mesh]`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pfa.io._document import Number, Positive, Section, TableData, TableSource, Whole, Word, key
from pfa.io._unit_keys import UnitKeys

Triple = Annotated[list[Number], Field(min_length=3, max_length=3)]
_NAME = r"^[A-Za-z_]\w*$"


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class PlaneKeys(Section):
    """Each of `cut_planes`: one of `x`, `y` and `z`; or `normal`"""

    x: Number | None = key("The plane on which x has this value", None)
    y: Number | None = key("Likewise", None)
    z: Number | None = key("Likewise", None)
    normal: Triple | None = key("Or any plane, by its normal", None)
    point: Triple = key("And a point on that", [0.0, 0.0, 0.0])


class RegionKeys(Section):
    """`[model.mesh.regions.NAME]`: the elements, or the faces, whose centres meet all that is given"""

    box: Annotated[list[Triple], Field(min_length=2, max_length=2)] | None = key("Two opposite corners", None)
    centre: Triple | None = key("Of a sphere, or with `axis` of a cylinder", None)
    radius: Positive | None = key("Of that", None)
    axis: Triple | None = key("The cylinder's direction", None)
    elements: list[Word] | None = key('Their numbers, such as `[7, "12-15"]`', None, min_length=1)
    where: dict[str, Word] | None = key(
        "A value of a label: `material` in an .frd file, a cell array of a .vtu file, or a table's column", None
    )
    leave_out: bool = key("It is not assessed, and the report says so", False)
    strength: Any = key("Or a factor on its fatigue strength: a number, or the name of a driver", None)


class SteadyKeys(Section):
    """`[[model.mesh.steady]]`: a load case that adds to the mean of every cycle"""

    case: Word = key("Its step, or its field")
    scale: str | None = key("Names a driver, of zero or more, that multiplies it", None, pattern=_NAME)


class MeshKeys(TableSource):
    """`[model.mesh]`: [a solved mesh](meshes.md), for a `part`. Its coordinates are in the study's unit of length"""

    file: Annotated[list[TableData], BeforeValidator(_listed)] = key(
        "An .frd file, a .vtu file or a table of points; or a list of them, a case each", min_length=1, max_length=200
    )
    units: UnitKeys = key("The file's `length` and `stress`, if they are not the study's", UnitKeys.model_construct())
    copies: Whole = key("Of the mesh in the whole part: 4 for a quarter", 1, ge=1, le=10**9)
    cut_planes: list[PlaneKeys] = key("Planes of symmetry, whose faces are no surface", [], max_length=100)
    plane: Literal["stress", "strain", "axisymmetric"] | None = key("What a mesh of plane elements stands for", None)
    thickness: Positive | None = key("For plane stress or strain", None)
    axis: Literal["x", "y"] = key("Of an axisymmetric mesh", "y")
    skip: list[str] = key("Shapes of element that are no part of the material, such as `line`", [])
    steady: list[SteadyKeys] = key("See `[[model.mesh.steady]]`", [], max_length=20)
    regions: dict[str, RegionKeys] = key("See `[model.mesh.regions.NAME]`", {}, max_length=50)
