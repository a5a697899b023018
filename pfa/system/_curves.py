"""A system's failure curves, for each of its draws.

    1 - F(t | q) = mean over y of the product over modes of (1 - F_mode(per_unit t | q, y))^count

y is what varies and is shared. With none, the modes' hazards add. With some, _overlap.py gives the mean.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pfa._types import LOG_LARGEST, TINY, Array
from pfa.risk._failure_curves import FailureCurves, Flown, Missions, Pieces
from pfa.risk._likelihood import INSTANT
from pfa.risk._record import Unit
from pfa.risk.knots._curves import HazardCurves
from pfa.simulation._knots import NEVER, SURELY
from pfa.system._mode import Mode
from pfa.system._overlap import Overlap
from pfa.system._parts import Position, Stint, position

_AT_ONCE = 3_000_000  # of the modes' rows times the columns, to bound the memory
_FEWEST_COLUMNS = 16
_MINOR_MASS = 1e-13  # of a piece that sets no end of the table of the curves
_KNOTS = (24, 32, 48)  # of that table, in each round
_MATTERS = (-28.0, 2.0)  # the ln hazards between which its knots are wanted


@dataclass(frozen=True)
class Draws:
    """A row of each mode, for each of the system's draws."""

    modes: Sequence[Mode]
    rows: Sequence[Array]
    overlaps: Sequence[Overlap] = ()  # the full version's and the coarser's, if anything that is shared varies

    def alone(self, which: int, rows: Array | None = None) -> "Draws":
        """Of one mode, by default with a draw for each of its rows."""
        mode = self.modes[which]
        return Draws([mode], [np.arange(mode.assessment.draws) if rows is None else rows], self.overlaps)


@dataclass(frozen=True)
class SystemFlown(Flown):
    by_mode: Sequence[Array] = ()  # each one's hazard by its own rows, as if its items were independent


class _Term(NamedTuple):
    """As _overlap_sums.py takes it."""

    table: Array | None  # for each row
    failed: bool
    parts: Array
    rows: Array
    start: Array
    added: Array


def _as_stint(part: Unit) -> Stint:
    """Of a part that has come out: the stretch in which it failed, or else none."""
    since = part.time * (1 - INSTANT * part.failed) if part.since is None else part.since
    return Stint(part.duty, np.array([since]), np.array([part.time]), np.ones(1), np.zeros(1))


def _summed(overlap: Overlap, terms: Sequence[_Term], hazard: Array) -> Array:
    """Adds their hazard, and returns ln of their likelihood over that of independent parts."""
    from pfa.system._overlap_sums import with_overlap

    firsts, log_ratio = np.cumsum([0, *(len(term.start) for term in terms)]), np.zeros(hazard.shape)
    start, added = np.empty((2, firsts[-1], hazard.shape[1]))
    for first, stop, term in zip(firsts, firsts[1:], terms, strict=False):
        start[first:stop], added[first:stop] = term.start, term.added
    with_overlap(
        (overlap.tables, overlap.counts, overlap.gains, overlap.shares),
        (
            np.concatenate([term.table for term in terms if term.table is not None]),
            np.array([term.failed for term in terms]),
            np.array([np.broadcast_to(term.parts, hazard.shape[1]) for term in terms], float),
            np.array([first + term.rows for first, term in zip(firsts, terms, strict=False)]),
        ),
        start,
        added,
        hazard,
        log_ratio,
    )
    return log_ratio


@dataclass(frozen=True)
class SystemCurves:
    """Of a unit under one duty, course or history. Scheduled replacements are a part of them."""

    joined: Draws
    duty: str = ""
    version: str = "full"
    _shared: dict[str, Array] = field(default_factory=dict, repr=False, compare=False)  # by its versions

    @property
    def draws(self) -> int:
        return len(self.joined.rows[0])

    @property
    def record_times(self) -> int:
        return min(mode.curves("", self.version)[0].record_times for mode in self.joined.modes)

    @cached_property
    def halved(self) -> "SystemCurves":
        noisy = any(mode.versions.halved is not mode.versions.full for mode in self.joined.modes)
        return replace(self, version="halved") if noisy else self

    @cached_property
    def coarser(self) -> "SystemCurves":
        return replace(self, version="coarser")

    @cached_property
    def _positions(self) -> list[Position]:
        return [position(mode.layout, self.duty) for mode in self.joined.modes]

    @property
    def _overlap(self) -> Overlap:
        return self.joined.overlaps[self.version == "coarser"]

    def _blends(self, mode: Mode, duty: str) -> bool:
        """Whether an item's damage is from duties that lean on the shared variation in different ways."""
        duties = mode.layout.duties_in(duty) if mode.classes else []
        return len(duties) > 1 and not self.joined.overlaps[0].lean_alike(mode.layout.name, duties, mode.classes)

    @cached_property
    def blended(self) -> list[str]:
        """The modes for which that is so, in any part of this unit's. No one table holds for them."""
        return [
            mode.layout.name
            for mode, at in zip(self.joined.modes, self._positions, strict=True)
            if any(self._blends(mode, duty) for duty in (at.duty, *(part.duty for part in at.removed)))
        ]

    def _table(self, mode: Mode, stint: Stint) -> Array | None:
        if (duty := mode.layout.own_duty(stint.duty)) not in mode.classes:
            return None
        if self.blended and self._blends(mode, stint.duty):  # which gives a survivor the least credit
            duty = self.joined.overlaps[0].most_leaning(mode.layout.name, mode.layout.duties_in(stint.duty))
        return self._overlap.index[mode.layout.name, duty] + mode.classes[duty]

    def _removed(self) -> Iterator[tuple[Mode, _Term]]:
        """The parts that have come out of this unit."""
        for mode, rows, at in zip(self.joined.modes, self.joined.rows, self._positions, strict=True):
            stints = [_as_stint(part) for part in at.removed]
            reads = mode.read(stints, self.version, [True] * len(stints))
            for part, stint, read in zip(at.removed, stints, reads, strict=True):
                table = self._table(mode, stint)
                yield (
                    mode,
                    _Term(table, part.failed, stint.parts, rows, read.start, read.added),
                )

    def log_likelihood_of_removed(self) -> Array:
        """Of the parts that have come out of this unit. Its hazards are given those."""
        total, terms = np.zeros(self.draws), list(self._removed())
        for mode, term in terms:
            own = -mode.layout.count * term.start[:, 0]
            with np.errstate(divide="ignore"):
                own += np.log(-np.expm1(-mode.layout.count * term.added[:, 0])) if term.failed else 0
            total += own[term.rows]
        if tied := [term for _, term in terms if term.table is not None]:
            total += _summed(self._overlap, tied, np.zeros((self.draws, 1)))[:, 0]
        return total

    def _some(self, starts: Array, ends: Array, running: Collection[int], from_new: bool) -> tuple[Array, list[Array]]:
        hazard, by_mode = np.zeros((self.draws, len(ends))), []
        tied = [term for _, term in self._removed() if term.table is not None]
        for i, (mode, rows, at) in enumerate(zip(self.joined.modes, self.joined.rows, self._positions, strict=True)):
            own, apart = np.zeros((2, mode.assessment.draws, len(ends)))
            stints = list(at.stints(starts, ends if i in running else starts))
            tables = [self._table(mode, stint) for stint in stints]
            reads = mode.read(stints, self.version, [table is not None for table in tables], from_new)
            for stint, table, read in zip(stints, tables, reads, strict=True):
                items = np.maximum(added := read.added, 0) * (mode.layout.count * stint.parts)
                own += items
                if table is None:
                    apart += items
                else:
                    tied.append(_Term(table, False, stint.parts, rows, read.start, added))
            if apart.any():
                hazard += apart[rows]
            by_mode.append(own.astype(np.float32))
        if tied:
            _summed(self._overlap, tied, hazard)
        # A run at a fixed value of a shared driver has screened out no hot unit. Independent items bound the risk then.
        if tied and self.blended and not (from_new and self.duty):
            independent = sum(own[rows] for own, rows in zip(by_mode, self.joined.rows, strict=True))
            hazard = np.maximum(hazard, independent)
        return hazard, by_mode

    def _added(self, starts: Array, ends: Array, running: Collection[int], from_new: bool = False) -> SystemFlown:
        step = max(_AT_ONCE // sum(mode.assessment.draws for mode in self.joined.modes), _FEWEST_COLUMNS)
        cuts = [slice(first, first + step) for first in range(0, max(len(ends), 1), step)]
        with np.errstate(over="ignore"):
            hazards, by_mode = zip(*(self._some(starts[c], ends[c], running, from_new) for c in cuts), strict=True)
        return SystemFlown(np.hstack(hazards), None, [np.hstack(own) for own in zip(*by_mode, strict=True)])

    def hazard(self, times: Array) -> Array:
        times = np.asarray(times, float)
        return np.minimum(self._added(0 * times, times, range(len(self.joined.modes)), True).hazard, -np.log(TINY))

    def added(self, starts: Array, ends: Array, running: Collection[int] | None = None) -> Array:
        """`running` names the modes that may fail, if not all."""
        return self._added(starts, ends, range(len(self.joined.modes)) if running is None else running).hazard

    def _reached(self, ages: Array, starts: Array, running: Collection[int]) -> Array:
        """It only weights the draws, so one version's serves all."""
        asked = np.r_[ages, starts]
        if not np.array_equal(self._shared.get("asked", ()), asked):
            self._shared.update(asked=asked, reached=np.exp(-self.added(ages, starts, running)))
        return self._shared["reached"].copy()

    def flown(self, missions: Missions) -> SystemFlown:
        """An inspected mode is taken as independent of the others, given the unknowns."""
        modes, ages = self.joined.modes, np.zeros(len(missions)) if missions.ages is None else missions.ages
        untended = [i for i, mode in enumerate(modes) if not mode.tended]
        found, later = self._added(missions.starts, missions.ends, untended), np.any(missions.starts > ages)
        reached = self._reached(ages, missions.starts, untended) if later else None
        for i in sorted(set(range(len(modes))).difference(untended)):
            curves, rows = getattr(modes[i].versions, self.version), self.joined.rows[i]
            for flight in modes[i].flights(replace(missions, duty=self.duty)):
                own = curves[flight.missions.duty].flown(flight.missions)
                found.by_mode[i][:, flight.columns] += np.minimum(flight.items * own.hazard, LOG_LARGEST)
                found.hazard[:, flight.columns] += flight.items * own.hazard[rows]
                if reached is not None and own.reached is not None:
                    reached[:, flight.columns] *= own.reached[rows] ** flight.items
        return SystemFlown(found.hazard, reached, found.by_mode if self.version == "full" else ())

    def _span(self) -> tuple[float, float]:
        """Of ln time, over which any mode's items fail."""
        ends = []
        for mode in self.joined.modes:
            pieces = mode.curves(getattr(self.duty, "duty", self.duty), "full")[0].pieces
            lives = pieces.high[(pieces.mass > _MINOR_MASS) & (pieces.high > NEVER)] - np.log(mode.layout.per_unit)
            ends += [lives.min() - 1 - np.log(mode.layout.count), lives.max() + 1] if len(lives) else []
        low, high = np.clip([min(ends, default=-1), max(ends, default=1)], -LOG_LARGEST, LOG_LARGEST)
        return low, high

    def _log_hazard(self, knots: Array) -> Array:
        return np.log(self.hazard(np.exp(knots)) + TINY).clip(NEVER, SURELY)

    def _tabulated(self) -> tuple[Array, Array]:
        """Knots, and ln H there. Each round adds more where the curves rise. All versions have the first one's."""
        if "knots" in self._shared:
            return self._shared["knots"], self._log_hazard(self._shared["knots"])
        knots = np.linspace(*self._span(), _KNOTS[0])
        heights = self._log_hazard(knots)
        for count in _KNOTS[1:]:
            rise = np.cumsum(np.r_[0, np.diff(heights.clip(*_MATTERS).mean(axis=0)).clip(0) + TINY])
            more = np.setdiff1d(np.interp((np.arange(count) + 0.5) / count * rise[-1], rise, knots), knots)
            order = np.argsort(np.r_[knots, more])
            knots, heights = np.r_[knots, more][order], np.hstack([heights, self._log_hazard(more)])[:, order]
        self._shared["knots"] = knots
        return knots, heights

    @cached_property
    def bare(self) -> HazardCurves:
        """As a table, from which lives are read and figures drawn."""
        knots, heights = self._tabulated()
        table = HazardCurves(np.tile(knots, (self.draws, 1)), np.maximum.accumulate(heights, axis=1))
        return table.coarser if self.version == "coarser" else table

    @property
    def pieces(self) -> Pieces:
        return self.bare.pieces

    sudden_pieces = pieces


class ByDuty(dict[str, FailureCurves]):
    """The service's curves, and those under any duty, course or history that is asked for."""

    def __init__(self, draws: Draws) -> None:
        super().__init__({"": SystemCurves(draws)})
        self.draws = draws

    def __missing__(self, duty: str) -> FailureCurves:
        return self.setdefault(duty, SystemCurves(self.draws, duty))
