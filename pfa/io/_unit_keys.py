"""The `[units]` table."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from pfa.io import _units
from pfa.io._document import Document, Section, key


def _unit(dimension: str) -> Any:
    def check(name: str) -> str:
        if _units.dimension(name) != dimension:
            raise ValueError(f"one of: {', '.join(_units.names(dimension))}")
        return name

    return AfterValidator(check)


def _one_of(dimension: str) -> str:
    return "One of " + ", ".join(_units.names(dimension))


class UnitKeys(Section):
    """`[units]`: those of every number in the study. A model asks for the ones that it needs."""

    stress: Annotated[str, _unit("stress")] | None = key(f"Also of pressure and modulus. {_one_of('stress')}", None)
    length: Annotated[str, _unit("length")] | None = key(_one_of("length"), None)
    force: Annotated[str, _unit("force")] | None = key(f"A moment is force x length. {_one_of('force')}", None)
    temperature: Literal["degF", "degR", "degC", "K"] | None = key("Also of every constant per degree", None)
    strain: Annotated[str, _unit("strain")] | None = key(_one_of("strain"), None)


def stated_unit(document: Document, dimension: str) -> str:
    if (unit := getattr(document.check(UnitKeys, document.data.get("units", {}), ("units",)), dimension)) is None:
        raise document.error(
            ("units",), f"the unit of {dimension} is not stated", f'Add {dimension} = "..." under [units]'
        )
    return unit
