"""The user's last word on how a table is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

from pfa._errors import InputError, shorten


class TableKeywords(TypedDict, total=False):
    """The keys of TableSource, for a public function's `**table: Unpack[TableKeywords]`."""

    decimal: str | None
    sheet: str | None
    columns: Mapping[str, str | int] | None
    ignore: Sequence[str | int] | str | None
    header_row: int | None
    runout_values: Sequence[str | float] | str | None
    where: Mapping[str, str | float] | None
    skip_rows: Sequence[int | str] | None


@dataclass(frozen=True)
class TableOptions:
    """TableSource describes each."""

    decimal: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    header_row: int | None = None
    runout_values: tuple[str, ...] = ()
    where: Mapping[str, str] = field(default_factory=dict)
    skip_rows: tuple[range, ...] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"decimal is {shorten(self.decimal)}", "Use point or comma")
