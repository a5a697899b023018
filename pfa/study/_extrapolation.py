"""Caveats on the tested stresses, for the run's own question and for those that an update or a plan may ask."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

from pfa._caveats import Caveat
from pfa._format import number
from pfa.risk._failure_curves import RESOLUTION
from pfa.simulation._problem import Units
from pfa.study._study import Study
from pfa.study._tested_range import range_caveats, shortest_lived

_ABOVE = "above_tests"
_STEP = 10**0.5  # between the lower limits that are tried
_STRIDE = 4  # of those, only the lowest is tried, unless it has the caveat


def _above(study: Study, failing: Units) -> Caveat | None:
    return next((caveat for caveat in range_caveats(study, failing) if caveat.code == _ABOVE), None)


def _lower_limits(failing: Callable[[float], Units | None], limit: float) -> Iterator[tuple[float, Units]]:
    """Each limit in turn, with trials that fail a step under it; until none do."""
    while limit > RESOLUTION and (trials := failing(limit / _STEP)):
        yield limit, trials
        limit /= _STEP


def _at_lower_limits(study: Study, failing: Callable[[float], Units | None], limit: float) -> list[Caveat]:
    """Rarer failures come from higher stresses. The caveat bars every limit under the last one that was clear."""
    limits = _lower_limits(failing, limit)
    while stride := list(islice(limits, _STRIDE)):
        _, rarest = stride[-1]
        if not _above(study, rarest):
            continue
        for clear, trials in stride:
            if found := _above(study, trials):
                text = f"At a limit of {number(clear / _STEP, 1)}, and more so at a lower one: {found.text}"
                return [replace(found, text=text, size=f"{found.size} or more", bars_under=clear, dormant=True)]
    return []


def _under_duties(study: Study) -> list[Caveat]:
    """A unit's risk under a duty rests on the curve there, and so does the credit for a test."""
    found = {
        name: _above(replace(study, problem=own), shortest_lived(own)) for name, own in study.problem.duties.items()
    }
    return [
        replace(caveat, text=f"Under the duty '{name}': {caveat.text}", dormant=True, duty=name)
        for name, caveat in found.items()
        if caveat
    ]


def extrapolation_caveats(study: Study, failing: Callable[[float], Units | None] | None, limit: float) -> list[Caveat]:
    """`failing` gives trials that fail at a risk, if there is a direct assessment."""
    if study.problem.material is None:
        return []
    found = range_caveats(study, (failing and failing(limit)) or shortest_lived(study.problem))
    if failing and all(caveat.code != _ABOVE for caveat in found):
        found += _at_lower_limits(study, failing, limit)
    return found + _under_duties(study)
