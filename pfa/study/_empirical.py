"""A driver's empirical table, from the study or from a file, and what one of few measurements cannot show."""

from collections.abc import Iterator

import numpy as np

from pfa._caveats import Caveat
from pfa._format import number
from pfa._types import Array
from pfa.io import _rows
from pfa.io._cells import NUMBER
from pfa.io._document import Document, Key, TableSource
from pfa.io._header import LOOSE, Column, words
from pfa.io._read import open_table, select
from pfa.io._table import is_label
from pfa.io._unused import Concerns, account
from pfa.simulation._distributions import Distribution, Driver, MixedDriver
from pfa.simulation._laws import Tabled
from pfa.simulation._problem import Problem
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
    counted = cumulative[-1] > 1 and (weights == np.rint(weights)).all()  # whole numbers count measurements
    sample = int(cumulative[-1]) if counted else 0
    return Tabled(
        tuple(values[order][weights > 0].tolist()), tuple((cumulative / cumulative[-1]).tolist()), True, sample
    )


def _samples(driver: Driver, share: float = 1.0) -> Iterator[tuple[int, float, bool]]:
    """For each of its tables of measurements: their number, the share of draws from it, and if it is an unknown."""
    if isinstance(driver, MixedDriver):
        for part, weight in ((driver.first, driver.weight), (driver.second, 1 - driver.weight)):
            yield from _samples(part, 1.0 if driver.in_outer_loop else weight)  # an unknown choice holds for all
    elif isinstance(driver, Distribution) and driver.table and driver.table.sample:
        yield driver.table.sample, share, driver.in_outer_loop


def short_tables(problem: Problem, assurance: float) -> list[Caveat]:
    """The next value is worse than all of n measured ones once in n + 1 times, and no trial shows what it does."""
    cases = [("", problem, tuple(problem.drivers))]
    cases += [(f", under the duty '{duty}',", case, tuple(case.own)) for duty, case in problem.duties.items()]
    found = []
    for where, case, names in cases:
        for name in (name for name in names if name in case.drivers):
            for count, share, unknown in _samples(case.drivers[name]):
                draws = case.symmetry if case.drivers[name].per_site else 1
                unseen = min(draws * share / (count + 1), 1.0)
                unassured = unknown and unseen > 1 - assurance  # then the assured risk is out of its reach too
                hidden = "the assured risk" if unassured else f"a risk under about {number(unseen, 2)}"
                text = (
                    f"The driver '{name}'{where} takes only its {count:,} values, so {hidden} that comes from its "
                    "tails is understated. Fit a distribution to them. If no other value can occur, give `weights` "
                    "that add up to 1."
                )
                size = f"a chance of {number(unseen, 2)} of a worse value"
                found.append(Caveat("short_table", text, size, None if unassured else unseen))
    return found
