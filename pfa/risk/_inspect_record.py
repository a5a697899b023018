"""What inspections on record say of the unknowns, and of the inspected unit's own next mission.

A unit earns credit only for past inspections that are on its record, and for those that the study has yet to come.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.fracture._programme import Look
from pfa.risk._family import Family
from pfa.risk._inspect_tracks import Seen
from pfa.risk._inspected import Cracked
from pfa.risk._record import Finding, Unit

History = tuple[float, tuple[Finding, ...]]  # a unit's age, and its findings
_NEAR = 1e-6  # a failure at a known time is one in the last such share of it


def _method(family: Cracked, finding: Finding) -> int:
    return [method.name for method in family.programme.methods].index(finding.method)


def _seen(family: Cracked, findings: Sequence[Finding]) -> list[Seen]:
    return [
        Seen(
            each.time,
            family.programme.methods[_method(family, each)],
            "measured" if each.size else "found" if each.found else "nothing",
            each.size or 0.0,
        )
        for each in findings
    ]


def _failing(family: Cracked, seen: Sequence[Seen], edges: Array) -> tuple[Array, Array]:
    """The chance of failing between the edges: whatever inspections give, and with these outcomes."""
    low, high = edges[:-1], edges[1:]
    mass, before = family.mass(low, high), np.searchsorted([each.time for each in seen], low, "right")
    return mass.sum(axis=1), family.tracks.given_failure(seen, (low + high) / 2, before, mass).sum(axis=1)


def _after(start: float, end: float) -> Array:
    """Edges that crowd toward an inspection at the start: a crack that was large then fails soon."""
    return np.unique(start + (end - start) * np.r_[0, np.geomspace(2e-3, 0.2, 14), np.linspace(0.25, 1, 16)])


def _likelihood(family: Cracked, seen: Sequence[Seen], time: float, start: float | None) -> Array:
    """Given that the unit is whole at `time`; or, with a `start`, that it failed since then."""
    if start is None:
        return family.tracks.given_survival([*seen, Seen(time)])[:, -1]
    either, both = _failing(family, seen, _after(start, time) if time > start * 1.001 else np.array([start, time]))
    return both / (either + 1e-300)


def _groups(record: Sequence[Unit]) -> Counter[tuple[str, float, float | None, tuple[Finding, ...]]]:
    groups: Counter[tuple[str, float, float | None, tuple[Finding, ...]]] = Counter()
    for unit in record:
        if unit.findings:
            start = None if not unit.failed else unit.time * (1 - _NEAR) if unit.since is None else unit.since
            groups[unit.duty, unit.time, start, unit.findings] += unit.count
    return groups


def log_likelihood(curves: Mapping[str, Family], record: Sequence[Unit]) -> Array:
    """Of the findings, given each unit's survival or failure, which is weighed as for any model."""
    total = np.zeros(len(curves[""].log_time))
    for (duty, time, start, findings), count in _groups(record).items():
        family = cast(Cracked, curves[duty])
        with np.errstate(divide="ignore"):
            total += count * np.log(_likelihood(family, _seen(family, findings), time, start))
    return total


def find_probabilities(
    curves: Mapping[str, Family], weight: Array, record: Sequence[Unit]
) -> tuple[float, float, float]:
    """Before the record: of finds in at least and in at most so many units, and of a crack as large as its worst."""
    expected, units, finds, sizes = np.zeros(len(weight)), 0, 0, []
    for (duty, _, _, findings), count in _groups(record).items():
        family = cast(Cracked, curves[duty])
        seen = _seen(family, findings)
        clean = family.tracks.given_survival([replace(each, kind="nothing") for each in seen], quick=True)
        expected += count * (1 - clean[:, -1])
        units, finds = units + count, finds + count * any(each.found for each in findings)
        for each in (each for each in seen if each.kind == "measured"):
            larger, any_size = (
                weight @ family.tracks.given_survival([replace(each, kind=kind)])[:, 0]
                for kind in ("at least", "found")
            )
            sizes.append((larger / (any_size + 1e-300), count))
    rate = np.clip(expected / max(units, 1), 0, 1)
    at_least = weight @ special.betainc(finds, units - finds + 1, rate) if finds else 1.0
    at_most = weight @ special.betaincc(finds + 1, units - finds, rate) if finds < units else 1.0
    rarest, measured = min([1.0, *(chance for chance, _ in sizes)]), sum(count for _, count in sizes)
    return float(at_least), float(at_most), min(1.0, float(rarest) * max(measured, 1))


def _known_crack(family: Cracked, age: float, findings: Sequence[Finding], duration: float) -> Array:
    """It flies on with the crack, so finding that again earns nothing."""
    seen, end = _seen(family, findings), age + duration
    failing = _failing(family, seen, _after(age, end))[1]
    lasting = _likelihood(family, seen, end, None) * np.exp(-family.hazard(np.array([end]))[:, 0])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(lasting > 0, np.log1p(failing / lasting), np.inf)


def next_missions(family: Family, histories: Sequence[History], duration: float) -> Array:
    """The hazard of each unit's next mission, a column each. It has passed any inspection due at its start."""
    assert isinstance(family, Cracked)
    ages = np.array([age for age, _ in histories])
    hazards = family.added(ages, ages + duration)
    for i, (age, findings) in enumerate(histories):
        if any(each.found for each in findings):
            hazards[:, i] = _known_crack(family, age, findings, duration)
            continue
        past = [Look(each.time, _method(family, each)) for each in findings]
        done = {look.method for look in past if look.time >= age * (1 - 1e-9)}
        due = [
            look if look.time > age * (1 + 1e-9) else Look(age, look.method)
            for look in family.programme.looks(age, age + duration)
            if look.time > age * (1 + 1e-9) or look.method not in done
        ]
        if past or due:
            hazards[:, i] = family.course([*past, *due], ages[i : i + 1], ages[i : i + 1] + duration).hazard[:, 0]
    return hazards
