"""A driver's empirical table, from the study or from a file."""

import numpy as np

from pfa._types import Array
from pfa.io import _rows
from pfa.io._cells import NUMBER
from pfa.io._document import Document, Key, TableSource
from pfa.io._header import LOOSE, Column, words
from pfa.io._read import open_table, select
from pfa.io._table import is_label
from pfa.io._unused import Concerns, account
from pfa.simulation._laws import Tabled
from pfa.study._driver_keys import Empirical

_ROLES = (
    Column("value", ("values",)),
    Column("cumulative", ("cdf",), False, nouns=words("cumulative cum"), also=words("probability frequency")),
    Column("weight", ("weights", "count", "frequency", "probability", "occurrences"), required=False),
)


def _from_file(document: Document, keys: Empirical, where: Key, unit: str | None) -> dict[str, Array]:
    assert keys.data is not None
    table = open_table(document.table(keys.data, (*where, "data")), _ROLES, keys.options, history=True)
    for role in _ROLES:
        found = [i for i in table.unread() if table.headings[i].fit(role) > LOOSE]
        if role.name not in table and len(found) == 1 and not (role.name == "weight" and "cumulative" in table):
            table.positions[role.name] = found[0]
    if "value" not in table:
        found = [i for i in table.unread() if table.body.columns[i].usual == NUMBER]
        found = [i for i in found if not is_label(table.headings[i])] or found
        if len(found) != 1:
            raise table.refusal("it is not clear which column has the values", "Give --map value=COLUMN")
        table.positions["value"] = found[0]
    _rows.trim(table, False, "")
    select(table)
    columns = {"value": table.numbers("value", unit)}
    for name in {"cumulative", "weight"} & table.positions.keys():
        columns[name] = table.numbers(name, "fraction" if table.stated_unit(name) else "")
    _rows.check_last_row(table, [columns["value"]])
    account(table, Concerns(known=list(columns.values())))
    return columns


def read_empirical(document: Document, keys: Empirical, where: Key, unit: str | None) -> Tabled:
    """A file's values are converted to `unit`; None takes its own."""
    listed = {"value": keys.values, "weight": keys.weights, "cumulative": keys.cumulative}
    columns = {name: np.array(values, float) for name, values in listed.items() if values is not None}
    if keys.data is not None and not columns:
        columns = _from_file(document, keys, where, unit)
    elif keys.values is None or keys.model_fields_set & {"data", *TableSource.model_fields}:
        raise document.error(where, "it is not clear what the table is", "Give either values, or data and its keys")
    values = columns.pop("value")
    if len(columns) > 1 or not len(values) or any(len(column) != len(values) for column in columns.values()):
        remedy = "Give some values, and at most one of weights and cumulative, with a number for each value"
        raise document.error(where, "the table's columns do not fit together", remedy)
    order = np.argsort(values, kind="stable")
    if "cumulative" in columns:
        cumulative = columns["cumulative"][order]
        if abs(cumulative[0]) > 1e-9 or abs(cumulative[-1] - 1) > 1e-9 or (np.diff(cumulative) < 0).any():
            problem = f"the cumulative probabilities, from {cumulative[0]:g} to {cumulative[-1]:g}, are no whole CDF"
            raise document.error(where, problem, "They must rise with the values, from 0 to 1")
        return Tabled(tuple(values[order].tolist()), tuple(cumulative.tolist()), stepped=False)
    weights = columns.get("weight", np.ones(len(values)))[order]
    if weights.min() < 0 or not weights.any():
        raise document.error(where, f"a weight is {weights.min():g}", "Give weights of zero or more, and not all zero")
    cumulative = np.cumsum(weights[weights > 0])
    return Tabled(
        tuple(values[order][weights > 0].tolist()), tuple((cumulative / cumulative[-1]).tolist()), True, not columns
    )
