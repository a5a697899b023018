"""A table of points, each with its stress and the volume or the area that it stands for."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from pfa._types import Array
from pfa.io import _rows, _units
from pfa.io._cells import NUMBER, WORD
from pfa.io._header import Column
from pfa.io._held import Origin
from pfa.io._options import TableOptions
from pfa.io._read import open_table, select
from pfa.io._table import Table
from pfa.io._unused import account
from pfa.mesh._components import COMPONENTS, MISES, PRINCIPAL, component_of
from pfa.mesh._mesh import Block, Case, Mesh, as_shear
from pfa.mesh._shapes import POINT
from pfa.mesh._signed import von_mises

_STRESSES, _AXES, _SIZES = (*COMPONENTS, MISES, *PRINCIPAL), ("x", "y", "z"), {"area": 2, "volume": 3}
_HEADINGS = {
    **{
        axis: rf"{axis}(loc(ation)?|coord(inate)?|pos(ition)?)?|(coord)?coord?{i}|(loc|cent(roid|re|er)?|coord){axis}"
        for i, axis in enumerate(_AXES, 1)
    },
    "volume": r"(element)?vol(u|ume)?|ivol(ivol)?|evol(evol)?|dv",
    "area": r"(face|surface|element)?area|da",
    "element": r"(elem(ent)?|el)(label|id|number|no)?|eid",
    "case": r"(load)?(case|step)(name|id|number)?|subcase(id)?|lc",
}
_UNIT = re.compile(r"\s*[\[(]([^\[\]()]*)[\])]\s*$")
_POWER = re.compile(r"\s*(?:\^|\*\*)?[23²³]$")
_WHOLE_ELEMENT = re.compile("evol|volu$|element", re.IGNORECASE)  # the volume of one, on each of its points' rows
_WHOLE_TENSORS = ({"xx", "yy", "xy"}, {"xx", "yy", "zz", "xy"}, set(COMPONENTS))
_AVERAGING = 0.05  # of the highest stress: a listing's von Mises stress may be averaged apart from its components
_ROLES = (
    *(Column(name, (f"s{name}", f"s{name[0]}"), False, measures=("stress",)) for name in COMPONENTS),
    *(Column(name, required=False, measures=("stress",)) for name in (MISES, *PRINCIPAL)),
    *(Column(name, required=False, measures=("length",)) for name in _AXES),
    Column("volume", ("ivol", "evol", "volu"), False),
    Column("area", required=False),
    Column("element", required=False),
    Column("case", required=False, numeric=False),
)


def _roles_of(heading: str) -> list[str]:
    """With or without a bracket at its end, which is usually a unit."""
    for text in dict.fromkeys((_UNIT.sub("", heading), heading)):
        plain = re.sub(r"[\W_]", "", text.lower())
        found = [role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, plain)]
        if found := found or list(filter(None, [component_of(text)])):
            return found
    return []


def _stress_columns(table: Table) -> list[str]:
    """A whole tensor, and von Mises's stress to check it by; or else the best that there is."""
    given = [name for name in _STRESSES if name in table]
    components = [name for name in given if name in COMPONENTS]
    if set(components) in _WHOLE_TENSORS:
        return components + [MISES] * (MISES in given)
    if set(PRINCIPAL) <= set(given) or MISES in given:
        return list(PRINCIPAL) if set(PRINCIPAL) <= set(given) else [MISES]
    if len(given) == len(components) == 1:
        table.warn(f"the only stress is '{table.heading(given[0]).text}', so the others are taken as zero")
        return given
    remedy = (
        "Export all of SXX to SZX, or name a column with --map zx=COLUMN; or give the principal or von Mises stresses"
    )
    raise table.refusal(f"the table has no whole stress; it has {', '.join(given) or 'none'}", remedy)


def _opened(source: Origin, options: TableOptions) -> Table:
    table = open_table(source, _ROLES, options, history=True)
    for i in table.unread():
        for role in (role for role in _roles_of(table.headings[i].text) if role not in table.mapped):
            if role in table:
                problem = f"'{table.called(table.positions[role])}' and '{table.called(i)}' could each be its {role}"
                raise table.refusal(problem, f"Choose one, as with {table.map(role, i)}")
            table.positions[role] = i
    if not table.positions.keys() & _SIZES.keys():
        remedy = "Export the volume of each point or element (IVOL, EVOL or VOLU); or give --map volume=COLUMN"
        raise table.refusal("no column has the volume or the area that each row stands for", remedy)
    used = _stress_columns(table)
    table.positions = {name: at for name, at in table.positions.items() if name in used or name not in _STRESSES}
    table.roles |= {name: replace(table.roles[name], required=True) for name in used}  # they tell a row of data
    _rows.trim(table, False, "")
    select(table)
    if not len(table):
        raise table.refusal("the table has no rows", "Export it again")
    return table


def _size(table: Table, name: str, length: str) -> Array:
    """In the study's unit of length, to its power."""
    heading, own = table.heading(name).text, length
    if (stated := _UNIT.search(heading)) and not _units.is_blank(stated[1]):
        own = _POWER.sub("", stated[1])
        if _units.dimension(own) != "length":
            raise table.error(None, name, f"the unit '{stated[1]}' is not known", f"Give it as {length}{_SIZES[name]}")
    values = table.numbers(name, None) * (_units.factor(own, length) ** _SIZES[name] if length else 1)
    table.require(name, values >= 0, f"a {name} of zero or more")
    if own != length and length:
        table.note(name, f"converted to {length}{_SIZES[name]}")
    return values


def _stress(table: Table, unit: str) -> Array:
    columns = {name: table.numbers(name, unit or None) for name in _STRESSES if name in table}
    if list(columns) == [MISES]:
        return as_shear(columns[MISES])
    names = (*PRINCIPAL, "", "", "") if PRINCIPAL[0] in columns else COMPONENTS
    tensors = np.stack([columns.get(name, np.zeros(len(table))) for name in names], axis=1)
    if MISES in columns:
        own = von_mises(tensors)
        if (over := columns[MISES] - own).max() > _AVERAGING * own.max():
            row = int(over.argmax())
            problem = f"von Mises's stress is {columns[MISES][row]:.4g}, and the components give {own[row]:.4g}"
            raise table.error(row, MISES, problem, "Export all six components; or only von Mises's stress")
    return tensors


def _shared_volumes(table: Table, volumes: Array, labels: Mapping[str, Array]) -> Array:
    """An element's rows stand together, and agree in all words. Elsewhere its number may be another part's."""
    alike = [volumes, *(each for name, each in labels.items() if name == "element" or each.dtype.kind == "U")]
    which = np.r_[0, np.cumsum(np.any([each[1:] != each[:-1] for each in alike], axis=0))]
    if which[-1] + 1 < len(which):
        table.note("volume", "shared among each element's rows")
    if which[-1] + 1 > len(np.unique(labels["element"])):
        problem = "an element's number comes again further on, and is taken as another part's element"
        table.warn(problem, "If those rows are of one element, sort the table by element")
    return volumes / np.bincount(which)[which]


def _rows_by_case(table: Table, same: list[Array]) -> dict[str, Array]:
    """Each case must list the same points, in the same order."""
    if "case" not in table:
        return {"1": np.arange(len(table))}
    names = np.array(table.text("case"))
    rows = {name: np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())}
    first = next(iter(rows.values()))
    for name, own in rows.items():
        if len(own) != len(first) or not all(
            np.allclose(each[own], each[first], 1e-2, equal_nan=True) for each in same
        ):
            problem = f"the case '{name}' does not have the same points as '{names[0]}'"
            raise table.error(int(own[0]), "case", problem, "List the same points, in the same order, for each case")
    return rows


def read_points(source: Origin, options: TableOptions, units: Mapping[str, str]) -> Mesh:
    """A heading's own unit is converted to those of length and stress, where they are given."""
    table, length = _opened(source, options), units.get("length", "")
    stress, sizes = _stress(table, units.get("stress", "")), {n: _size(table, n, length) for n in _SIZES if n in table}
    absent = 0.0 if table.positions.keys() & {*_AXES} else np.nan
    points = np.stack(
        [table.numbers(n, length or None) if n in table else np.full(len(table), absent) for n in _AXES], 1
    )
    numbers = table.numbers("element").astype(np.int64) if "element" in table else np.asarray(table.body.lines)
    rows = _rows_by_case(table, [points, *sizes.values(), *[numbers] * ("element" in table)])
    first = next(iter(rows.values()))
    sizes, labels = {name: each[first] for name, each in sizes.items()}, {}
    if "element" in table:
        labels["element"] = numbers[first]
    for i in table.unread():
        if (cells := table.body.columns[i]).usual in (NUMBER, WORD):
            labels[table.called(i)] = (cells.rough() if cells.usual == NUMBER else np.array(cells.texts()))[first]
    if "element" in table and "volume" in table and _WHOLE_ELEMENT.search(_UNIT.sub("", table.heading("volume").text)):
        sizes["volume"] = _shared_volumes(table, sizes["volume"], labels)
    _rows.check_last_row(table, [each for each in sizes.values() if len(each) == len(table)] or [stress[:, 0]])
    account(table)
    only_size = PRINCIPAL[0] in table or (MISES in table and "xx" not in table)
    cases = {name: Case(partial(stress.take, own, 0), only_size=only_size) for name, own in rows.items()}
    block = Block(POINT, np.arange(len(first))[:, None], np.arange(len(first)))
    return Mesh(table.path, points[first], (block,), cases, numbers[first], numbers[first], {}, labels, True, sizes)
