"""How the shared drivers that vary tie the modes' failures together within a unit: a copula, as a table.

Against an item's own cumulative hazard, the table has the chance that any item of its mode has failed, in each kind of
unit. Over the kinds, one item's chance averages to that of its own hazard, so the table changes no mode's own curve.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pfa._types import LOG_LARGEST, TINY, Array
from pfa.risk._failure_curves import chance
from pfa.risk.knots._curves import HazardCurves
from pfa.system._memory import forgetful

LOG_LEAST, STEP = np.log(1e-15), 0.06  # of the table's ln hazards
HAZARDS = np.exp(np.arange(LOG_LEAST, np.log(20), STEP))
_TIMES = 800  # at which the points' curves are read
_TELLING = (HAZARDS > 1e-9) & (HAZARDS < 3) & (np.arange(len(HAZARDS)) % 16 == 0)  # where points are compared
_ALIKE = 0.3  # in ln chance of failure. A kind of unit that spans this loses under 1% of the overlap
_BENIGN = 0.05  # of the average chance, under which all units are alike
_SAME_LEANING = 0.1  # the share of a mode's failures that may fall in other kinds of unit under another duty


def _by_hazard(curves: HazardCurves, shares: Array) -> Array:
    """One item's chance of having failed: a row for each of HAZARDS, and a column a point."""
    knots = np.unique(curves.log_time.clip(-LOG_LARGEST, LOG_LARGEST))
    times = np.exp(knots[np.linspace(0, len(knots) - 1, min(len(knots), _TIMES)).astype(np.int64)])
    # Beyond what the curves reach, the table goes straight to no failure, and to certain failure.
    failed = np.vstack([np.zeros(len(shares)), chance(forgetful(curves).hazard(times)).T, np.ones(len(shares))])
    failed = np.maximum.accumulate(failed, axis=0)
    average, wanted = failed @ shares, chance(HAZARDS)
    after = np.searchsorted(average, wanted).clip(1, len(average) - 1)
    part = (wanted - average[after - 1]) / (average[after] - average[after - 1] + TINY)
    return failed[after - 1] + part.clip(0, 1)[:, None] * (failed[after] - failed[after - 1])


def _kinds(tables: Sequence[Array]) -> Array:
    """Which kind of unit each point is, by the leader algorithm (Hartigan, Clustering Algorithms, 1975)."""
    average = chance(HAZARDS[_TELLING, None])
    features = np.vstack([np.log(np.maximum(each[_TELLING], _BENIGN * average)) for each in tables]).T
    kind = np.full(len(features), -1)
    while len(left := np.flatnonzero(kind < 0)):
        kind[left[np.abs(features[left] - features[left[0]]).max(axis=1) <= _ALIKE]] = kind.max() + 1
    return kind


@dataclass(frozen=True)
class Overlap:
    index: Mapping[tuple[str, str], int]  # of each mode's first table under each of its duties: it has one a class
    tables: Array  # by that index, hazard and kind of unit
    counts: Array  # of each table's items
    gains: Array  # by index and hazard: how many times likelier a second item's failure is after a first's
    shares: Array  # of the kinds

    @classmethod
    def of(cls, curves: Mapping[tuple[str, str], tuple[Sequence[HazardCurves], int]], shares: Array) -> "Overlap":
        """From each mode's curves at the shared points, with its count; and the points' weights."""
        items = [_by_hazard(each, shares) for sets, _ in curves.values() for each in sets]
        kind = _kinds(items)
        members = (kind[:, None] == np.arange(kind.max() + 1)) * shares[:, None]
        of_kinds, counts = members.sum(axis=0), [count for sets, count in curves.values() for _ in sets]
        with np.errstate(divide="ignore"):
            any_item = [-np.expm1(count * np.log1p(-each)) for each, count in zip(items, counts, strict=True)]
        return cls(
            dict(zip(curves, np.cumsum([0, *(len(sets) for sets, _ in curves.values())]).tolist(), strict=False)),
            np.array([each @ members / of_kinds for each in any_item]),
            np.array(counts, float),
            np.array([(each / chance(HAZARDS)[:, None]) ** 2 @ shares for each in items]),
            of_kinds,
        )

    def most_leaning(self, mode: str, duties: Sequence[str]) -> str:
        """That one of these duties in which the shared variation matters most."""
        tabled = [duty for duty in duties if (mode, duty) in self.index]
        return max(tabled, key=lambda duty: np.log(self.gains[self.index[mode, duty], _TELLING]).sum())

    def lean_alike(self, mode: str, duties: Sequence[str], classes: Mapping[str, Array]) -> bool:
        """Whether its failures fall in the same kinds of unit under each. Not so if one fixes a shared driver."""
        if any(duty not in classes for duty in duties):
            return False
        usual = [self.index[mode, duty] + np.bincount(classes[duty]).argmax() for duty in duties]
        failures = self.tables[usual][:, _TELLING] * self.shares
        failures /= failures.sum(axis=2, keepdims=True) + TINY
        return bool(np.abs(failures - failures[0]).sum(axis=2).max() / 2 <= _SAME_LEANING)
