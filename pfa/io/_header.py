"""Column headings: which column a heading means, and the unit that it states."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass

from pfa.io import _units


@dataclass(frozen=True)
class Column:
    """A column that a reader wants, with the other headings under which people keep it."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    hint: str = ""  # where renaming a column would not be enough

    def keys(self) -> set[str]:
        return {key(name) for name in (self.name, *self.aliases)}


@dataclass(frozen=True)
class Heading:
    text: str
    name: str
    unit: str


def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).lower()


def heading(text: str) -> Heading:
    """Split `Stress [MPa]`, `stress (MPa)`, `Stress / MPa`, `stress in MPa` or `stress_MPa`."""
    if len(text) < 200:
        if match := re.fullmatch(r"(.+?)\s*[\[({]([^\[({]*)[\])}]", text):
            return Heading(text, match[1], match[2].strip().removeprefix("in "))
        for gap in re.finditer(r" in |[\s_/,]+", text):
            name, unit = text[: gap.start()], text[gap.end() :]
            # A lone letter is more often a symbol (`Cycles N`) than a unit.
            symbol = len(unit) == 1 and unit not in "sh%"
            symbol |= unit.lower() == "min" and not re.search("time|life|duration|^t$", key(name))  # a minimum
            counted = _units.dimension(unit) == "cycles" and key(name) not in ("time", "life", "cycles", "n")
            if name and _units.dimension(unit) and not symbol and not counted:
                return Heading(text, name, unit)
    return Heading(text, text, "")


def matches(headings: Sequence[Heading], column: Column) -> list[int]:
    """Where a column stands. Its own name wins over an alias, so that `N` may number the rows."""
    for keys in ({key(column.name)}, column.keys()):
        if found := [i for i, h in enumerate(headings) if key(h.name) in keys or key(h.text) in keys]:
            return found
    return []


def resembles(text: str, column: Column) -> bool:
    """True for what looks like a misspelling of this column's heading."""
    long_keys = [name for name in column.keys() if len(name) > 3]  # noqa: SIM118
    words = re.split(r"[\W_]+", text.lower())
    return bool(difflib.get_close_matches(key(text), long_keys, 1, 0.8)) or key(column.name) in words
