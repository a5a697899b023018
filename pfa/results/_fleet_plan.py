"""The fleet's years ahead, for a plan."""

from collections.abc import Mapping, Sequence
from typing import Any

from pfa._errors import InputError, shorten, suggest
from pfa._format import listed, number
from pfa._shown import Grid
from pfa.results._arguments import positive
from pfa.results._view import ResultView
from pfa.risk._forecast import Failures, Year, forecast

_YEARS, _MOST_YEARS = 10, 100
OTHERS = ""  # the name under which a mapping gives the pace of every unit that it does not name


def _paces(view: ResultView, given: Any) -> dict[str, float]:
    """A unit's name in the argument comes first, then the record's column, and then the argument's one number."""
    named = dict(given) if isinstance(given, Mapping) else {} if given is None else {OTHERS: given}
    named = {name: positive("missions_a_year", pace, zero=True) for name, pace in named.items()}
    flying = {unit.name: unit.missions_a_year for unit in view.question.experience if unit.flying}
    for name in named.keys() - flying.keys() - {OTHERS}:
        raise InputError(f"the record has no flying unit {shorten(name)}", suggest(str(name), list(flying)[:100]))
    paces = {name: named.get(name, named.get(OTHERS) if own is None else own) for name, own in flying.items()}
    if lacking := [name for name, pace in paces.items() if pace is None]:
        remedy = "Give --missions-a-year N for them, or fill the record's column `missions_a_year`"
        raise InputError(f"nothing says how often these units fly: {listed(lacking)}", remedy)
    return paces  # type: ignore[return-value]


def years_ahead(view: ResultView, missions_a_year: Any, years: Any) -> tuple[Year, ...]:
    """Empty if neither the arguments nor the record ask for them."""
    flying = [unit for unit in view.question.experience if unit.flying]
    if missions_a_year is None and years is None and not any(unit.missions_a_year for unit in flying):
        return ()
    if not (flying and view.direct and view.question.mission):
        remedy = "Give a record with flying units, to a study that has a mission and the direct assessment"
        raise InputError("there is no fleet to plan for", remedy)
    years = _YEARS if years is None else years
    if isinstance(years, bool) or years not in range(1, _MOST_YEARS + 1):
        raise InputError(f"the option years: the value is {shorten(years)}", f"Expected 1 to {_MOST_YEARS}")
    retire_at = view.retirement.age if view.retirement else None
    return forecast(view.direct, view.question.target, _paces(view, missions_a_year), int(years), retire_at)


def years_table(years: Sequence[Year]) -> Grid | None:
    def cell(found: Failures | None) -> list[str]:
        return [f"{number(found.expected, 2)} ({found.interval[0]:,} to {found.interval[1]:,})"] if found else []

    if not years:
        return None
    header = ["Year", "Failures, flying on", "so far", *["Failures, retiring", "so far"] * bool(years[0].retiring)]
    each = ((y.number, y.flying_on, y.flying_on_so_far, y.retiring, y.retiring_so_far) for y in years)
    return Grid(header, [[str(year), *(text for found in rest for text in cell(found))] for year, *rest in each])
