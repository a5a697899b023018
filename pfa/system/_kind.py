"""A system as a kind of failure curve: its record's columns and likelihood, and what is done to a unit in service."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from pfa._errors import InputError, suggest
from pfa._format import listed
from pfa._types import LOG_LARGEST, TINY, Array
from pfa.io._header import Column
from pfa.io._table import Table
from pfa.risk import _likelihood
from pfa.risk._failure_curves import FailureCurves
from pfa.risk._kind import CurveKind, WrittenRows
from pfa.risk._record import Finding, Unit
from pfa.risk._renewed import Renewed
from pfa.risk._service import missions_begun
from pfa.system import _record_file
from pfa.system._curves import SystemCurves
from pfa.system._layout import OF_MODE, ModeLayout
from pfa.system._parts import parts_of

_WATCHED = 48  # of a mode's parts; of more, an even spread of so many


@dataclass(frozen=True, order=True)
class Event:
    """An inspection or a replacement."""

    time: float
    mode: str


@dataclass(frozen=True)
class SystemKind(CurveKind):
    modes: tuple[ModeLayout, ...]
    kinds: tuple[CurveKind, ...]  # the modes' own

    name = "system"

    @property
    def mode_names(self) -> tuple[str, ...]:
        return tuple(mode.name for mode in self.modes)

    @property
    def _inspected(self) -> list[tuple[ModeLayout, CurveKind]]:
        return [(mode, kind) for mode, kind in zip(self.modes, self.kinds, strict=True) if kind.tended]

    @property
    def tended(self) -> bool:
        return bool(self._inspected)

    @property
    def adds_damage(self) -> bool:
        return True

    @property
    def scheduled(self) -> bool:
        return any(kind.scheduled for kind in self.kinds)

    @property
    def laid_out_for_life(self) -> bool:
        return any(kind.laid_out_for_life for kind in self.kinds)

    @property
    def events(self) -> str:
        replaced = any(mode.replace_every for mode in self.modes)
        return "Inspections and replacements" if replaced and self.scheduled else "Replacements" if replaced else ""

    def inspections(self, until: float) -> list[Event]:
        found = []
        for mode, kind in zip(self.modes, self.kinds, strict=True):
            every = min(mode.replace_every or until, until) or 1.0
            parts = max(int(missions_begun(until, every)), 1)
            looks = [each.time / mode.per_unit for each in kind.inspections(every * mode.per_unit)]
            for part in np.unique(
                np.r_[np.linspace(0, parts - 1, _WATCHED), 1, parts - 2].clip(0, parts - 1).round()
            ).tolist():
                times = [0.0] * bool(part) + looks
                found += [Event(part * every + time, mode.name) for time in times if part * every + time <= until]
        return sorted(found)

    def _cracked(self, unit: Unit) -> list[tuple[ModeLayout, CurveKind, Unit]]:
        """The items that fly with a known crack."""
        return [
            (mode, kind, item)
            for mode, kind in (self._inspected if any(each.found for each in unit.findings) else ())
            for item in mode.items(parts_of(unit, mode)[-1])
            if kind.peer_key(item) is None
        ]

    def judged_until(self, unit: Unit, end_of_life: float | None) -> float | None:
        """With a known crack: as its own mode judges it."""
        left = end_of_life - unit.time if end_of_life else 0.0
        ends = [
            ((kind.judged_until(item, left and item.time + left * mode.per_unit) or 0) - item.time) / mode.per_unit
            for mode, kind, item in self._cracked(unit)
        ]
        return unit.time + min(ends) if ends else end_of_life

    def peer_key(self, unit: Unit) -> Hashable | None:
        if not self.tended:
            return ()
        return None if self._cracked(unit) else (unit.findings, len(self.inspections(unit.time)))

    def log_likelihood(
        self, curves: Mapping[str, FailureCurves], record: Sequence[Unit], unknowns: Mapping[str, Array]
    ) -> Array:
        """Of each failure's mode, given that the unit failed then; and of the parts that have come out of units."""
        total = np.zeros(curves[""].draws)
        for unit in record:
            if isinstance(unit.duty, Renewed):
                total += unit.count * cast(SystemCurves, curves[unit.duty]).log_likelihood_of_removed()
        failed = [unit for unit in record if unit.failed]
        for i, name in enumerate(self.mode_names):
            others = set(range(len(self.modes))) - {i}
            for duty, rows in _likelihood.by_duty([unit for unit in failed if unit.mode == name]).items():
                own = cast(SystemCurves, curves[duty])
                for starts, ends, counts in _likelihood.failures(rows, own.record_times) if others else ():
                    this, rest = (np.minimum(own.added(starts, ends, which), LOG_LARGEST) for which in ({i}, others))
                    with np.errstate(divide="ignore"):
                        total += np.log(this / (this + rest + TINY)) @ counts
        return total

    @property
    def of_findings(self) -> CurveKind:
        return self._inspected[0][1] if self.tended else CurveKind()

    def record_columns(self, measures: tuple[str, ...]) -> list[Column]:
        return [*self.of_findings.record_columns(measures), *_record_file.columns(self.mode_names, measures)]

    def with_findings(self, table: Table, units: Sequence[Unit], life_unit: str) -> list[Unit]:
        return _record_file.with_modes(table, units, life_unit, self.mode_names, self.of_findings)

    def logged_modes(self, table: Table, failed: Array) -> tuple[list[str], list[tuple[str, ...]]]:
        return _record_file.logged(table, failed, self.mode_names)

    def with_own_columns(
        self, header: list[str], rows: WrittenRows, units: Sequence[Unit]
    ) -> tuple[list[str], WrittenRows]:
        if any(unit.renewals or unit.findings for unit in units):
            raise InputError("a record with renewals or inspections is not written again", "Add a row for each test")
        return [*header, "mode"], [(*row, unit.mode) for row, unit in zip(rows, units, strict=True)]

    def plan(self, estimates: Any, limit: float, mission: Any, life: Any, name: str | None) -> tuple[None, list[str]]:
        if name is not None:
            remedy = "Run that mode's own study, with its part of the risk limit, and plan from its result"
            raise InputError("an inspection is planned for one mode", remedy)
        return None, []

    def _checked(self, finding: Finding, unit: Unit) -> Finding:
        """Its method names its mode, unless only one mode has such an inspection."""
        named, _, method = finding.method.rpartition(OF_MODE)
        fitting, errors = [], []
        for mode, kind in self._inspected:
            try:
                if named.strip().casefold() in ("", mode.name.casefold()):
                    (own,) = kind.checked(replace(unit, findings=(replace(finding, method=method.strip()),))).findings
                    fitting.append(replace(own, method=f"{mode.name}{OF_MODE}{own.method}"))
            except InputError as error:
                errors.append(error)
        if len(fitting) > 1:
            problem = "an inspection could be of several modes"
            raise InputError(problem, f"Under `method`, write one of: {listed([each.method for each in fitting])}")
        if not fitting:
            names = [mode.name for mode, _ in self._inspected]
            raise errors[0] if errors else InputError(f"no mode '{named}' has inspections", suggest(named, names))
        return fitting[0]

    def checked(self, unit: Unit) -> Unit:
        for name in (unit.mode, *(each.mode for each in unit.renewals)):
            if name and name not in self.mode_names:
                raise InputError(f"the system has no mode '{name}'", "Give the record again, with this system's modes")
        if not self.tended:
            return super().checked(unit)
        return replace(unit, findings=tuple(self._checked(each, unit) for each in unit.findings))
