"""A table of a solver's runs that the user has made."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pfa._types import Array
from pfa.io import _rows, _units
from pfa.io._cells import BAD, BLANK, WORD
from pfa.io._document import Document
from pfa.io._header import Column
from pfa.io._read import locate, missing, open_table, select
from pfa.io._table import Table
from pfa.io._unused import Concerns, account
from pfa.study.solvers._keys import MOST_RUNS, SolverKeys
from pfa.study.solvers._runs import DONE, NUMBER, PURPOSE, STATUS, Run

_UNIT = re.compile(r"\s*[\[(][^\[\]()]*[\])]\s*$")
_NO_NUMBER = "it gave no number"


def _opened(document: Document, keys: SolverKeys, name: str, outputs: Sequence[str]) -> Table:
    assert keys.runs is not None
    # The inputs alone tell a row of data, since a failed run has no outputs.
    roles = [*(Column(each) for each in keys.inputs), *(Column(each, required=False) for each in outputs)]
    table = open_table(document.table(keys.runs, ("solvers", name, "runs")), roles, keys.options)
    headings = [_UNIT.sub("", each.text) for each in table.headings]
    table.dismissed |= {i for i, text in enumerate(headings) if text in (NUMBER, PURPOSE, STATUS)}
    for role in roles:  # `d` and `D` may be two inputs
        if role.name not in table and len(found := [i for i in table.unread() if headings[i] == role.name]) == 1:
            table.positions[role.name] = found[0]
    for role in roles:
        if role.name not in table:
            locate(table, role)
        if role.name not in table:
            raise missing(table, role)
    _rows.trim(table, False, "")
    select(table)
    return table


def _column(table: Table, name: str, unit: str, of_study: Mapping[str, str], is_output: bool) -> Array:
    """In the driver's `unit`. A driver that has none takes the table's numbers as they are."""
    stated = table.stated_unit(name)
    own = of_study.get(_units.dimension(stated) or "", stated)
    if not unit and stated and _units.convertible(stated, own) and _units.factor(stated, own) != 1:
        problem = f"the column is in {stated} and the study in {own}, and the driver does not say which it is in"
        remedy = (
            f'Give the driver unit = "{own}" to have the column converted, or unit = "{stated}" to take it as it is'
        )
        raise table.error(None, name, problem, remedy)
    if not is_output:
        return table.numbers(name, unit or None)
    return table.numbers(name, unit or None, blank=np.nan, skip=np.isin(table.cells(name).kinds, (BLANK, BAD, WORD)))


def read_runs(
    document: Document, keys: SolverKeys, name: str, outputs: Sequence[str], units: Mapping[str, str]
) -> tuple[Run, ...]:
    """In the table's order. A row with no number for an output is a run that failed. `units` are by column."""
    table = _opened(document, keys, name, outputs)
    if len(table) > MOST_RUNS:
        remedy = "Keep those that cover the inputs' ranges, with skip_rows or where"
        raise table.refusal(f"the table has {len(table):,} runs, and a surrogate can take {MOST_RUNS:,}", remedy)
    of_study = document.data.get("units", {})
    columns = {each: _column(table, each, units[each], of_study, each in outputs) for each in (*keys.inputs, *outputs)}
    _rows.check_last_row(table, [columns[each] for each in keys.inputs])
    account(table, Concerns(known=list(columns.values())))
    runs = []
    for row in range(len(table)):
        given = {each: float(columns[each][row]) for each in outputs if np.isfinite(columns[each][row])}
        inputs = tuple(float(columns[each][row]) for each in keys.inputs)
        runs.append(Run(inputs, given, DONE if given else _NO_NUMBER, place=f"{table.name}, {table.place(row)}"))
    return tuple(runs)
