"""Reading load channels, and the stress tensor that one unit of each gives."""

from collections.abc import Mapping, Sequence

import numpy as np

from pfa._errors import InputError
from pfa._types import Array
from pfa.io import _rows
from pfa.io._blocks import is_axis
from pfa.io._cells import NUMBER
from pfa.io._header import Column
from pfa.io._held import Origin, label
from pfa.io._options import TableOptions
from pfa.io._read import open_table, read_table, select
from pfa.io._unused import account

COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "zx")


def _component(name: str) -> Column:
    axes = dict.fromkeys([name, name[::-1], *([name[0]] if name[0] == name[1] else [])])
    spelt = [*axes, *(each.translate(str.maketrans("xyz", "123")) for each in axes if len(each) == 2)]
    aliases = tuple(start + each for start in ("", "s", "σ", "sigma", "stress", "t", "τ", "tau") for each in spelt)
    return Column(name, tuple(alias for alias in aliases if len(alias) > 1), name == "xx", measures=("stress",))


def read_unit_stresses(source: Origin, unit: str | None, decimal: str | None) -> tuple[dict[str, Array], str]:
    """A row a channel, and a column a component. And their unit."""
    channel = Column("channel", ("load", "load case", "case", "name"), numeric=False)
    table = read_table(source, [channel, *map(_component, COMPONENTS)], TableOptions(decimal))
    if not len(table):
        raise table.refusal("the table has no rows", "Give one for each channel")
    for i in table.unread():
        if table.body.columns[i].usual == NUMBER:
            problem = f"the column '{table.called(i)}' is no component of stress"
            raise table.refusal(problem, f"Head them {', '.join(COMPONENTS)}. If it is none, remove it")
    unit = unit or next((said for name in COMPONENTS if name in table and (said := table.stated_unit(name))), "")
    columns = [table.numbers(name, unit) if name in table else np.zeros(len(table)) for name in COMPONENTS]
    names = table.text("channel")
    table.require("channel", np.array([names.index(name) == i for i, name in enumerate(names)]), "one row a channel")
    account(table)
    return dict(zip(names, np.transpose(columns), strict=True)), unit


def read_loads(source: Origin, names: Sequence[str], options: TableOptions) -> tuple[Array, list[str]]:
    """A row a channel, in the unit in which the table has it; and those units."""
    unmapped = [name for name in names if name not in options.columns]
    table = open_table(source, [Column(name) for name in names], options, history=True, named=unmapped)
    for name in names:
        if name not in table:
            if (at := table.find(name)[0]) in table.positions.values():
                raise table.refusal(f"the column '{table.called(at)}' has two unit stresses", "Give it one")
            table.positions[name] = at
    _rows.trim(table, True, "")
    select(table)
    if len(table) < 2:
        raise table.refusal("the channels have under two points", "Give one row for each time")
    loads = [table.numbers(name, None) for name in names]
    for i in table.unread():
        if table.body.columns[i].usual == NUMBER and table.headings[i].text and not is_axis(table.headings[i].text):
            problem = f"the column '{table.called(i)}' has no unit stress, and was not used"
            table.warn(problem, f"If it is a load, give it one; if not, {table.ignore(i)}")
    _rows.check_last_row(table, loads)
    account(table)
    return np.array(loads), [table.stated_unit(name) for name in names]


def read_channels(source: Origin, tensors: Mapping[str, Sequence[float] | Array], options: TableOptions) -> Array:
    """The stress tensor, a row a time."""
    stress = read_loads(source, list(tensors), options)[0].T @ np.array(list(tensors.values()), float)
    if not np.abs(stress).max() < 1e40:
        raise InputError("the stress passes 1e40", "Check the channels and their unit stresses", label(source))
    return stress
