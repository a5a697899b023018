"""A `--map` that gives a column another unit than its heading does. It converts nothing, so it is never silent."""

import math

from pfa.io import _units
from pfa.io._conversion import LIFE, ask_for, may_be_life
from pfa.io._header import Heading, key
from pfa.io._table import Table

_IF_WRONG = "If the heading is wrong, correct it"


def _same(first: str, second: str) -> bool:
    if _units.convertible(first, second):
        return math.isclose(_units.factor(first, second), 1)
    return key(first) == key(second)


def _keeps_multiplier(own: Heading, stated: list[str], given: str) -> bool:
    """True where the given unit takes the multiplier's place, as kcycles does that of `Thousands of cycles`."""
    plain = {"cycles": "cycles", "strain": "fraction"}.get(_units.dimension(given) or "", given)
    base = stated[0] if stated else plain
    if not _units.convertible(given, base):
        return False
    worth = _units.factor(given, base)
    return any(math.isclose(worth, scale) for scale in (own.scale, 1 / own.scale))  # people write it both ways


def _refuse_other_quantity(table: Table, role: str, stated: str, given: str, sure: bool) -> None:
    """`sure` is False of a word such as bar or min, which may be no unit at all."""
    if _units.convertible(stated, given) or not _units.dimension(stated):
        return
    problem = f"the column is in {stated}, and --map calls it {given}, which converts nothing"
    if _units.dimension(stated) in LIFE and may_be_life(given):
        remedy = f"Take the unit out of --map. {ask_for(stated, given)}. {_IF_WRONG}"
        raise table.error(None, role, problem, remedy)
    if sure and _units.dimension(given):
        raise table.error(None, role, problem, f"Take the unit out of --map, and convert the values. {_IF_WRONG}")


def check_relabelling(table: Table, role: str, own: Heading, said: Heading) -> None:
    """Refuse another quantity, and warn of another size. `own` is the table's heading, and `said` is the user's."""
    column = table.roles[role]
    stated = [unit for unit in own.units_for(column) if not _units.is_blank(unit)]
    given = [*said.units] or [unit for unit in (said.unknown, "plain numbers" * ("[-]" in said.text)) if unit]
    if not given:
        return
    if len(stated) == len(given) == 1:
        _refuse_other_quantity(table, role, stated[0], given[0], stated[0] in own.units)
    if own.scale != 1 and said.scale == 1:
        agrees = _keeps_multiplier(own, stated, given[0])
    elif len(stated) == len(given) == 1 and said.scale != 1 and _units.convertible(stated[0], given[0]):
        agrees = _same(stated[0], given[0]) or math.isclose(_units.factor(stated[0], given[0]) * own.scale, said.scale)
    else:
        agrees = not stated or all(any(_same(unit, each) for each in stated) for unit in given)
    if not agrees:
        says = " ".join([f"times {own.scale:g}"] * (own.scale != 1) + stated)
        table.warn(
            f"'{table.called(table.positions[role])}' says {says}, and its values were taken unconverted as "
            f"{' '.join(given)}",
            f"If the heading is right, take the unit out of --map. {_IF_WRONG}",
        )
