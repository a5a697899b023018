"""A user's statement of how two measures of life compare, such as "1 flight = 5 h"."""

import re
from dataclasses import dataclass

from pfa._errors import InputError, shorten
from pfa.io import _numbers, _units

LIFE = ("time", "cycles", "missions")
_SIDE = re.compile(r"\s*(?P<amount>[\d.][\d.,]*(?:[eE][+-]?\d+)?)\s*(?P<unit>[^\W\d_][^=]*?)\s*")
_WIDEST = 1e20  # of an amount, either way: times stay far inside the range of a float


def _singular(unit: str) -> str:
    """A word such as flights or starts. A symbol such as ms keeps its s."""
    return unit[:-1] if len(unit) > 3 and unit[-1] in "sS" else unit


def _within(source: str, target: str) -> float | None:
    """The factor between two units of one measure, which may be a study's own word. None if they are not."""
    if _singular(source).casefold() == _singular(target).casefold():
        return 1.0
    return _units.factor(source, target) if _units.convertible(source, target) else None


def may_be_life(unit: str) -> bool:
    """True of a unit of life, and of any that is not known: a study may count in starts or landings."""
    return _units.dimension(unit) in (*LIFE, None)


def ask_for(source: str, target: str) -> str:
    """The remedy for a table in the unit `source`, where life is in `target`. Only the user knows the number."""
    one, many = (source, target) if _units.dimension(target) in ("time", "cycles") else (target, source)
    if _units.dimension(one) == "time":
        one, many = many, one
    return f'Give --convert "1 {_singular(one)} = N {many}", with the number for N'


@dataclass(frozen=True)
class LifeConversion:
    amounts: tuple[float, ...]  # the same life in each of the two units
    units: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "LifeConversion":
        """From an equation such as "1 flight = 5 h"."""
        sides = [found for side in text.split("=") if (found := _SIDE.fullmatch(side))]
        parsed = [_numbers.parse(side["amount"], ".") if "," not in side["amount"] else None for side in sides]
        amounts = tuple(each[0] for each in parsed if each and 1 / _WIDEST <= each[0] <= _WIDEST)
        units, problem = tuple(side["unit"] for side in sides), f"convert is {shorten(text)}"
        if text.count("=") != 1 or len(amounts) != 2:
            remedy = 'Write a positive number with no comma, and a unit, on each side, as in "1 flight = 2.5 h"'
            raise InputError(problem, remedy)
        if not all(map(may_be_life, units)) or _within(*units) is not None:
            raise InputError(problem, "It must join two different measures of life, such as flights and hours")
        return cls(amounts, units)

    def __str__(self) -> str:
        return " = ".join(f"{amount:.12g} {unit}" for amount, unit in zip(self.amounts, self.units, strict=True))

    def other_than(self, unit: str) -> str | None:
        """Its unit that is not of the same measure as `unit`; None if neither is."""
        for own, other in (self.units, self.units[::-1]):
            if _within(unit, own) is not None:
                return other
        return None

    def factor(self, source: str, target: str) -> float | None:
        """What to multiply by to go from `source` to `target`; None if it does not join them."""
        for start, end in ((0, 1), (1, 0)):
            before, after = _within(source, self.units[start]), _within(self.units[end], target)
            if before is not None and after is not None:
                return before * self.amounts[end] / self.amounts[start] * after
        return None
