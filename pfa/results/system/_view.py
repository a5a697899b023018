"""A system's view: the two estimates are joined from its modes', and it can say where the risk is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pfa._caveats import Caveat
from pfa._errors import InputError, shorten, suggest
from pfa._types import TINY, Array
from pfa.results._doubts import Alternative, collapse
from pfa.results._question import check_mission
from pfa.results._run_summary import RunSummary
from pfa.results._verdict import SecondState
from pfa.results._view import ModeRisk, ResultView
from pfa.results.system import _caveats
from pfa.results.system._joining import Joining
from pfa.results.system._modes import ModeRuns
from pfa.risk._acceptance import AcceptanceEffect
from pfa.risk._estimates import Estimates
from pfa.risk._failure_curves import Missions
from pfa.risk._posterior import DirectPosterior
from pfa.risk._service import missions_begun
from pfa.risk._unknowns import Unknown, lessons
from pfa.surrogate._summary import SurrogateSummary
from pfa.system._kind import SystemKind
from pfa.system._posterior import SystemPosterior
from pfa.system._replacement import Replacement, replacement
from pfa.system._shares import mean_risks

_AGES = 24  # at which the shares are found
_PAST_RETIREMENT = 1.3  # times that age is looked at
_LONGER = 2  # times that age: the life for which a replacement is sought, if none is stated
_RISKIEST = 0.9  # the quantile beyond which draws show what carries an assured risk


@dataclass(frozen=True)
class SharesByAge:
    starts: Array  # of some of a new unit's missions
    shares: Array  # a row a mode


def _shares(risks: Array) -> Array:
    return risks / (risks.sum(axis=0) + TINY)


@dataclass(frozen=True, eq=False)
class SystemView(ResultView):
    stored: ModeRuns = field(kw_only=True)

    @cached_property
    def kind(self) -> SystemKind:
        return SystemKind(self.stored.layouts, tuple(run.first.kind for run in self.stored.runs))

    @property
    def can_sum_duties(self) -> bool:
        return all(view.can_sum_duties or not view.question.target.sums_duties for view in self.mode_views)

    @cached_property
    def _joining(self) -> Joining:
        return Joining(self.stored, self.question, self.run.seed)

    @property
    def mode_views(self) -> list[ResultView]:
        return self._joining.mode_views

    @property
    def surrogates(self) -> list[tuple[str, SurrogateSummary]]:
        modes = zip(self.stored.layouts, self.stored.runs, strict=True)
        return [(layout.name, each) for layout, run in modes for each in run.run.surrogates]

    @property
    def meshes(self) -> list[tuple[str, RunSummary]]:
        modes = zip(self.stored.layouts, self.stored.runs, strict=True)
        return [(layout.name, run.run) for layout, run in modes if "mesh" in run.run.model_summary]

    @property
    def surrogate_factor(self) -> float:
        factors = [view.surrogate_factor for view in self.mode_views]
        return 1 + sum(mode.deciding_share * (factor - 1) for mode, factor in zip(self.modes, factors, strict=True))

    @cached_property
    def weighed(self) -> SystemPosterior:
        return self._joining.first

    @cached_property
    def before_record(self) -> SystemPosterior:
        return self._joining.before_record

    @cached_property
    def estimates(self) -> Estimates | None:
        if self.direct is None:
            return None
        second = self._joining.second
        return Estimates(self.direct, None if second.collapsed else second)

    @property
    def _second_state(self) -> SecondState:
        return "made" if self.estimates and self.estimates.second else "unsuited"

    @cached_property
    def acceptance(self) -> tuple[AcceptanceEffect, ...]:
        return ()

    @cached_property
    def alternatives(self) -> list[Alternative]:
        return []

    def _direct_caveats(self, direct: DirectPosterior) -> list[Caveat]:
        return [*self._estimate_caveats(direct), *_caveats.of_the_system(self)]

    def _own_caveats(self) -> list[Caveat]:
        found = [caveat for i in range(len(self.mode_views)) for caveat in _caveats.of_a_mode(self, i)]
        if self.weighed.collapsed and not self.question.experience:
            why, remedy = collapse(self.weighed, "Give the system more --evaluations")
            text = (
                f"There are no direct figures, since {why} {remedy}. The fitted ones leave out the modes' own records."
            )
            found.insert(0, Caveat("collapsed_weights", text))
        return found

    # Where the risk is.

    @cached_property
    def _first_mission(self) -> Missions | None:
        """With no mission, the assured life."""
        if not (self.direct and self.assured_life):
            return None
        return Missions.one(self.question.mission or float(np.clip(self.assured_life.assured, TINY, 1 / TINY)))

    @cached_property
    def deciding(self) -> tuple[str, Missions] | None:
        """Who has the highest risk, and in which mission."""
        found = self.outlook.contenders(1) if self.outlook else []
        return (found[0].name, found[0].mission) if found else None

    @cached_property
    def deciding_unknowns(self) -> list[Unknown]:
        """Those of the deciding mission, if that is not the one that `unknowns` is of."""
        if not (self.direct and self.deciding and self.unknowns) or self.deciding[1].ages is None:
            return self.unknowns
        return lessons(self.direct, self.before_record, self.deciding[1])

    @cached_property
    def retiring_mode(self) -> int | None:
        """Whose risk has risen most by the first mission that is not met, in the draws that decide."""
        found = self.retirement
        if found is None or found.or_later or found.age == np.inf:
            return None
        starts = np.array([0.0, found.age])
        missions = Missions(starts, starts + self.question.target.duration)
        first, last = mean_risks(self.weighed, missions, _RISKIEST * bool(self.unknowns)).T
        return int(np.argmax(last - first if found.age else last))

    @cached_property
    def modes(self) -> Sequence[ModeRisk]:
        if self._first_mission is None:
            return ()
        first = mean_risks(self.weighed, self._first_mission)
        deciding = _shares(mean_risks(self.weighed, self.deciding[1]) if self.deciding else first)
        return tuple(
            ModeRisk(
                each.name,
                float(_shares(first)[i, 0]),
                float(deciding[i, 0]),
                float(first[i, 0]),
                i == self.retiring_mode,
                each.count,
                each.per_unit,
                each.replace_every,
            )
            for i, each in enumerate(self.stored.layouts)
        )

    @cached_property
    def shares_by_age(self) -> SharesByAge | None:
        if not (self.direct and self.risk_by_age):
            return None
        duration, found = self.question.target.duration, self.retirement
        retires = found is not None and self.retiring_mode is not None
        last = _PAST_RETIREMENT * found.age + duration if found and retires else self.risk_by_age.ends[-1]
        last = self.service_life or float(last)
        events = np.array([each.time for each in self.kind.inspections(last)])
        if len(events) > _AGES:  # the plot stops where it could no longer show each one's step
            events, last = events[:_AGES], events[_AGES]
        count, events = int(missions_begun(last, duration)), events / duration
        numbers = np.r_[np.linspace(0, count - 1, _AGES), events - 1, events]
        starts = duration * np.unique(numbers.clip(0, count - 1).round())
        return SharesByAge(starts, _shares(mean_risks(self.weighed, Missions(starts, starts + duration))))

    def replacement_of(self, mode: str, life: float | None) -> Replacement:
        """For this life; by default the service life."""
        names = [name.casefold() for name in self.kind.mode_names]
        if mode.casefold() not in names:
            raise InputError(f"the system has no mode {shorten(mode)}", suggest(mode, self.kind.mode_names))
        if not (self.estimates and self.question.mission):
            raise InputError("a replacement is planned for missions, by direct figures", "Give mission under [risk]")
        if not (life := life or self.service_life):
            raise InputError("nothing says for how long a life to plan", "Give it with --life")
        check_mission(self.question.mission, life)
        return replacement(self.estimates, names.index(mode.casefold()), self.limit, self.question.mission, life)

    @cached_property
    def replacement(self) -> Replacement | None:
        """Of the mode that sets the retirement: for the service life if that is not met, or else for a longer life."""
        if self.retiring_mode is None or not (self.retirement and self.retirement.age):
            return None
        if self.service_life and self.service_life <= self.retirement.age:
            return None
        return self.replacement_of(
            self.kind.mode_names[self.retiring_mode], self.service_life or _LONGER * self.retirement.age
        )
