"""The `[[correlations]]` tables."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from pfa._caveats import Caveat
from pfa._errors import suggest
from pfa._format import listed
from pfa._study_format import FormatOptions
from pfa.io._document import Document, Section, key
from pfa.simulation._copula import IN_SERVICE, Copula, mixing
from pfa.simulation._derived import Derived
from pfa.simulation._distributions import Distribution, Driver, Fixed
from pfa.simulation._problem import Problem


class CorrelationKeys(Section):
    """`[[correlations]]`: drivers of one loop that go together. A pair that is not named has a correlation of 0"""

    drivers: list[str] = key("Two or more; each pair of them has the correlation", min_length=2, max_length=100)
    rank: float = key("Spearman's rank correlation, from -1 to 1", ge=-1, le=1)


def _pairs(
    document: Document, tables: Sequence[CorrelationKeys], problem: Problem, warnings: list[Caveat]
) -> dict[frozenset[str], float]:
    ranks: dict[frozenset[str], float] = {}
    for i, table in enumerate(tables):
        where, loops = ("correlations", i, "drivers"), {}
        for name in table.drivers:
            driver = problem.drivers.get(name)
            if driver is None:
                fitted = "What is fitted to S/N data cannot be correlated with a driver"
                remedy = fitted if name in problem.loops else suggest(name, problem.drivers)
                raise document.error(where, f"the study has no driver '{name}'", remedy)
            if isinstance(driver, Distribution):
                loops[name] = driver.in_outer_loop
            elif isinstance(driver, Fixed):
                warnings.append(
                    Caveat("as_stated", f"The driver '{name}' is fixed, so its correlations have no effect.")
                )
            elif isinstance(driver, Derived):
                raise document.error(where, f"'{name}' follows from other drivers", "Correlate those that feed it")
            else:
                raise document.error(where, f"'{name}' is a mixture", "State it as an empirical table to correlate it")
        if len(set(loops.values())) > 1:
            unknown, varying = (next(name for name in loops if loops[name] == outer) for outer in (True, False))
            remedy = (
                'Give both loop = "unknown" (one value for the fleet), or both "varies" (each part has its own). To '
                "let an unknown move what varies, give that a pair and a `fraction`"
            )
            raise document.error(where, f"'{unknown}' is an unknown, and '{varying}' varies from part to part", remedy)
        for pair in map(frozenset, combinations(table.drivers, 2)):
            if len(pair) == 1 or pair in ranks:
                raise document.error(where, f"{listed(sorted(pair))} named twice", "State each pair once")
            ranks[pair] = table.rank
    return {
        pair: rank
        for pair, rank in ranks.items()
        if rank and all(isinstance(problem.drivers[name], Distribution) for name in pair)
    }


def read_copulas(
    document: Document,
    options: FormatOptions,
    tables: Sequence[CorrelationKeys],
    problem: Problem,
    warnings: list[Caveat],
) -> tuple[Copula, ...]:
    if tables and not options.allows_correlations:
        raise document.error(("correlations", 0), "correlations are for a study of format 2", "Write format = 2")
    ranks, groups, copulas = _pairs(document, tables, problem, warnings), list[frozenset[str]](), []
    for pair in ranks:
        groups = [group for group in groups if not group & pair] + [pair.union(*(g for g in groups if g & pair))]
    for group in groups:
        names = tuple(name for name in problem.drivers if name in group)
        matrix = np.array([[ranks.get(frozenset((a, b)), float(a == b)) for b in names] for a in names])
        if (lower := mixing(matrix)) is None:
            raise document.error(
                ("correlations", 0),
                f"the correlations of {listed(names)} cannot all hold",
                "Weaken them, or state the pairs that are missing, which count as 0",
            )
        copulas.append(Copula(names, matrix, lower))
    return tuple(copulas)


def under_duty(service: Problem, drivers: Mapping[str, Driver], replaced: Collection[str]) -> tuple[Copula, ...]:
    """An unknown that the duty replaces is another one, and independent. What varies keeps its correlations."""
    copulas = []
    for copula in service.copulas:
        if service.loops[copula.names[0]][0]:
            copulas.append(replace(copula, names=tuple(IN_SERVICE * (n in replaced) + n for n in copula.names)))
            continue
        kept = [isinstance(own := drivers.get(n), Distribution) and not own.in_outer_loop for n in copula.names]
        ranks = copula.ranks[np.ix_(kept, kept)]
        if sum(kept) > 1 and (lower := mixing(ranks)) is not None:
            copulas.append(Copula(tuple(np.array(copula.names)[kept].tolist()), ranks, lower))
    return tuple(copulas)


def describe_correlations(problem: Problem, name: str) -> str:
    """What follows a driver's distribution in the report."""
    pairs = [
        f"{rank:g} with {other}"
        for copula in problem.copulas
        if name in copula.names
        for other, rank in zip(copula.names, copula.ranks[copula.names.index(name)], strict=True)
        if rank and other != name
    ]
    return f"; rank correlation {listed(pairs)}" if pairs else ""
