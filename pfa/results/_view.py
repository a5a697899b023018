"""All that follows from a stored run and a question: one frozen view, which the result, the report and plans read.

Each figure is computed when it is first asked for. The verdict comes from these, in order: `direct`, `estimates`,
`outlook`, `caveats`, `judgement`.
"""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._types import TINY
from pfa.io._reading import Reading
from pfa.results import _confirmation, _doubts
from pfa.results._confirmation import Check, Confirmation
from pfa.results._history import Step, steps
from pfa.results._logbook import Logbook
from pfa.results._question import Question, question_caveats, with_inspections, with_units
from pfa.results._run_summary import RunSummary
from pfa.results._surrogates import margin_caveats
from pfa.results._verdict import Grounds, Judgement, SecondState, judge, retirement_words
from pfa.results._waivers import waived
from pfa.risk._acceptance import AcceptanceEffect, effect
from pfa.risk._by_age import MissionAtAge, RiskByAge, listed
from pfa.risk._estimates import Estimates
from pfa.risk._failure_curves import Assessment, Missions
from pfa.risk._kind import CurveKind
from pfa.risk._longest import Longest, longest
from pfa.risk._outlook import Outlook, outlook
from pfa.risk._peers import service_life_of
from pfa.risk._posterior import DirectPosterior
from pfa.risk._retirement import Retirement, retirement
from pfa.risk._risks import DEFAULT_LIMIT, Life, MissionRisks
from pfa.risk._sensitivity import Ranking
from pfa.risk._unknowns import Unknown, lessons
from pfa.risk.fitted._curve import FailureCurve
from pfa.risk.fitted._posterior import FittedLife, FittedPosterior
from pfa.risk.knots._lives import life_at
from pfa.risk.lines._one_life import both
from pfa.risk.runs._curves import with_courses
from pfa.surrogate._summary import SurrogateSummary

_LISTED, _LISTED_OF_A_LIFE = 5, 25  # missions at round ages, each of which takes time to assess
_MANY = 0.1  # a share of units whose failure before retirement is pointed out
_OF_THE_FIT = ("fitted_curve", "no_prior")  # the codes of caveats that concern JPL's curve alone
_WHY_UNCONFIRMED = {
    "never made": "this result was stored by an earlier release, which made one estimate",
    "unsuited": "too few of the second estimate's stored draws of the unknowns carry any weight",
}


@dataclass(frozen=True)
class ModeRisk:
    """One of a system's modes. Each share is of a mission's mean risk."""

    name: str
    share: float  # in a new unit's first mission
    deciding_share: float  # in the mission of the highest risk, of any unit
    mean_risk: float  # its part of that of a new unit's first mission
    sets_retirement: bool
    count: int
    per_unit: float
    replace_every: float | None


@dataclass(frozen=True, eq=False)
class ResultView:
    run: RunSummary
    question: Question
    ranking: Ranking | None
    first: Assessment | None  # None if the run made no direct assessment
    second: Assessment | None
    joint: tuple[Assessment, ...] = ()  # lines for sums over duties, beside any that the second estimate has

    @property
    def unit(self) -> str:
        return self.run.unit

    @property
    def limit(self) -> float:
        """The study's, or else the one at which lives are given."""
        return self.question.risk_limit or DEFAULT_LIMIT

    @property
    def kind(self) -> CurveKind:
        return self.first.kind if self.first else CurveKind()

    @property
    def readings(self) -> tuple[Reading, ...]:
        return (*self.run.readings, *filter(None, [self.question.experience_reading]))

    @property
    def provenance(self) -> dict[str, Any]:
        return self.run.provenance | {"inputs": self.run.provenance["inputs"] | self.question.experience_hash}

    @property
    def modes(self) -> Sequence[ModeRisk]:
        """Of a system, whose view is in system/."""
        return ()

    @property
    def replacement(self) -> Any:
        return None

    def replacement_of(self, mode: str, life: float | None) -> Any:
        raise InputError("only a system has modes to replace", "Plan with no mode, and retire the part at `retire_at`")

    @property
    def surrogates(self) -> list[tuple[str, SurrogateSummary]]:
        """Each with the name of its mode, in a system."""
        return [("", each) for each in self.run.surrogates]

    @property
    def meshes(self) -> list[tuple[str, RunSummary]]:
        """The runs that have one, likewise."""
        return [("", self.run)] * ("mesh" in self.run.model_summary)

    @property
    def surrogate_factor(self) -> float:
        """By which their errors could move the risk."""
        return float(np.prod([each.risk_factor for each in self.run.surrogates]))

    # The direct figures.

    @property
    def can_sum_duties(self) -> bool:
        return bool(self.joint)

    @cached_property
    def assessments(self) -> tuple[Assessment | None, Assessment | None]:
        """The two that answer this question."""
        target = self.question.target
        if not (target.sums_duties and self.first and self.second):
            return self.first, self.second
        first, second = (with_courses(each, target) for each in (*self.joint, self.second)[:2])
        return replace(first, correlated=self.first.correlated, variants=self.first.variants), second

    @cached_property
    def weighed(self) -> DirectPosterior | None:
        """The first estimate after the record, even if its weights have collapsed."""
        first = self.assessments[0]
        return DirectPosterior(first, self.question.assurance, self.question.target.record) if first else None

    @cached_property
    def before_record(self) -> DirectPosterior | None:
        return DirectPosterior(self.weighed.assessment, self.weighed.assurance) if self.weighed else None

    @property
    def direct(self) -> DirectPosterior | None:
        """The same, if there are direct figures."""
        return None if self.weighed is None or self.weighed.collapsed else self.weighed

    @cached_property
    def estimates(self) -> Estimates | None:
        return both(self.direct, self.assessments[1]) if self.direct else None

    @cached_property
    def outlook(self) -> Outlook | None:
        return outlook(self.estimates, self.question.target) if self.estimates and self.question.mission else None

    @property
    def service_life(self) -> float | None:
        return service_life_of(self.kind, self.question.service)

    @cached_property
    def retirement(self) -> Retirement | None:
        if not (self.estimates and self.outlook and self.question.risk_limit):
            return None
        return retirement(self.estimates, self.question.target, self.outlook)

    @property
    def first_unmet_mission(self) -> int | None:
        """Of a new unit's service life, from 1."""
        risks, found = self.mission_risks, self.retirement
        if not (found and risks and risks.worst_mission and self.outlook):
            return None
        met = np.all(self.outlook.subjects[0].compared.upper_bound <= self.limit)
        return None if met else round(found.age / self.question.target.duration) + 1

    @property
    def mission_risks(self) -> MissionRisks | None:
        return self.outlook.risks if self.outlook else self.fitted_mission_risks

    @cached_property
    def risk_by_age(self) -> RiskByAge | None:
        """Of a new unit, if more than its first mission was looked at."""
        life = [self.outlook.subjects[0]] if self.outlook and self.outlook.risks.whole_life else []
        surveys = [(each.missions, each.compared) for each in (*life, *filter(None, [self.retirement]))]  # type: ignore[attr-defined]
        return RiskByAge.of(surveys) if surveys else None

    @cached_property
    def missions_by_age(self) -> list[MissionAtAge]:
        """Until the end of the service life, or of the first mission after retirement."""
        if not (self.estimates and self.risk_by_age):
            return []
        mission, last = self.question.target.duration, float(self.risk_by_age.ends[-1])
        retire_at = min(self.retirement.age if self.retirement else 0, last)
        until = min(max(self.service_life or 0, retire_at + mission), last)
        marks = [retire_at, *(each.time for each in self.kind.inspections(until))]
        return listed(self.estimates, mission, until, marks, _LISTED_OF_A_LIFE if self.service_life else _LISTED)

    @cached_property
    def acceptance(self) -> tuple[AcceptanceEffect, ...]:
        """Of the study's acceptance test, and of none."""
        if not (self.estimates and (test := self.question.service.acceptance)):
            return ()
        return tuple(effect(self.estimates, self.question.target, each) for each in (test, replace(test, time=0)))

    @cached_property
    def history(self) -> list[Step]:
        """Of a logbook that has dates or an order."""
        question, logbook = self.question, self.question.logbook
        if not (logbook and logbook.when and self.outlook):
            return []

        def weighed(so_far: Logbook) -> Estimates | None:
            then = with_inspections(
                with_units(replace(question, logbook=so_far), self.run.levels, self.kind), self.kind
            )
            return replace(self, question=then).estimates

        return list(steps(logbook, question.target, self.outlook, weighed))

    @cached_property
    def assured_life(self) -> Life | None:
        return life_at(self.direct, self.limit) if self.direct else None

    @cached_property
    def longest(self) -> Longest | None:
        return longest(self.estimates, self.assured_life) if self.estimates and self.assured_life else None

    @cached_property
    def own_figures(self) -> Any:
        """Those of the model's kind of failure curve."""
        if self.direct is None:
            return None
        return self.kind.figures(self.direct, self.question.mission, self.outlook, self.run.model_summary)

    @cached_property
    def unknowns(self) -> list[Unknown]:
        """For the worst mission of a new unit; with no mission, for its assured life."""
        if not (self.direct and self.before_record and self.assured_life and self.direct.assessment.unknowns):
            return []
        mission, risks = self.question.mission, self.mission_risks
        age = (risks.worst_mission.number - 1) * mission if mission and risks and risks.worst_mission else 0.0
        duration = mission or float(np.clip(self.assured_life.assured, TINY, 1 / TINY))
        return lessons(self.direct, self.before_record, Missions.one(duration, age))

    @cached_property
    def alternatives(self) -> list[_doubts.Alternative]:
        """Their small assessments cannot sum over duties."""
        if not self.direct or self.question.target.sums_duties:
            return []
        return _doubts.alternatives(self.direct, self.question, self.mission_risks)

    # JPL's fitted figures.

    @cached_property
    def fitted_before(self) -> FittedPosterior:
        return FittedPosterior(self.run.fit, self.run.curve, self.question.assurance)

    @cached_property
    def fitted(self) -> FittedPosterior:
        """It cannot sum over duties, or renew a part, so it leaves such units out."""
        plain = tuple(unit for unit in self.question.experience if not (unit.earlier or unit.renewals))
        return replace(self.fitted_before, experience=plain)

    @property
    def prior(self) -> FailureCurve | None:
        return self.run.fit.prior

    @property
    def posterior(self) -> FailureCurve | None:
        return self.fitted.mean_curve if self.prior and self.question.experience else None

    def fitted_lives(self, updated: bool) -> list[FittedLife]:
        fit, fitted = self.run.fit, self.fitted if updated else self.fitted_before
        asked = sorted([b.probability for b in self.run.b_lives] + [r.probability for r in self.run.refused])
        if fit.curve is None or (updated and self.posterior is None):
            return []
        return [fitted.life(probability) for probability in asked if probability <= fit.share]

    @cached_property
    def fitted_mission_risks(self) -> MissionRisks | None:
        mission = self.question.mission
        return self.fitted.missions(mission) if mission and self.run.fit.curve else None

    @cached_property
    def fit_caveats(self) -> list[Caveat]:
        later = [Caveat("fitted_curve", text) for text in self.fitted.warnings(self.unit, self.question.mission)]
        return [caveat for caveat in self.run.run_caveats if caveat.code in _OF_THE_FIT] + later

    # The verdict.

    @property
    def _second_state(self) -> SecondState:
        if self.second is None:
            return "never made"
        return "made" if self.estimates and self.estimates.second else "unsuited"

    @cached_property
    def _checks(self) -> tuple[Check, ...]:
        """Of the missions that may be the worst; with no mission, of the life that the limit allows."""
        if self._second_state != "made":
            return ()
        if self.outlook:
            return _confirmation.checks(self.outlook, self.limit)
        compared = self.longest and self.longest.compared
        return (Check.of("a new unit over its assured life", compared, self.limit),) if compared else ()

    @cached_property
    def confirmation(self) -> Confirmation:
        found, limit = self.outlook, self.question.risk_limit
        confirmed = bool(self._checks) and all(check.agree for check in self._checks)
        if self._checks and found and limit:
            over = bool(found.over(limit)) or any(each.over for each in found.further)
            confirmed = over or (confirmed and not found.unproven(limit) and all(each.met for each in found.further))
        return Confirmation(confirmed, self._checks, self.run.second_evaluations, self.run.refined)

    @property
    def _rerun(self) -> str:
        """How to get trials that are aimed at this question."""
        study = next((name for name in self.run.provenance["inputs"] if name.endswith(".toml")), "STUDY")
        command = f"pfa run {shlex.quote(study)} --out DIR"
        if reading := self.question.experience_reading:
            record = shlex.quote(reading.source) if Path(reading.source).suffix else "RECORD"
            command += f" --{'logbook' if self.question.logbook else 'experience'} {record}"
        return (
            f"Run `{command}`, with this mission and limit in the study; if that is what gave this result, give it "
            "more --evaluations."
        )

    @property
    def sum_caveats(self) -> list[Caveat]:
        if not (self.first and self.question.target.sums_duties and self.estimates):
            return []
        return _doubts.missed_by_lines(self.first, self.estimates, self.limit, self._rerun)

    def _estimate_caveats(self, direct: DirectPosterior) -> list[Caveat]:
        found = []
        if why := _WHY_UNCONFIRMED.get(self._second_state):
            found.append(Caveat("unconfirmed", f"The verdict is unconfirmed: {why}. {self._rerun}"))
        found += self.sum_caveats + _confirmation.disagreement(self._checks, self._rerun)
        if self.surrogates and self.outlook and self.question.risk_limit:
            found += margin_caveats(self.outlook, self.limit, self.surrogate_factor)
        return found + _doubts.reach_caveats(direct, self.alternatives, self.question)

    def _direct_caveats(self, direct: DirectPosterior) -> list[Caveat]:
        assert self.assured_life
        found = self.kind.caveats(direct, self.question.mission) + self._estimate_caveats(direct)
        return found + _doubts.reading_caveats(self.assured_life, self.alternatives, self.question, self.unit)

    def _own_caveats(self) -> list[Caveat]:
        """Those of a system's modes."""
        return []

    def _ranking_caveats(self, given: list[Caveat]) -> list[Caveat]:
        """Less what the run has said already: its own caveats, and counts of trials under its own flags."""
        said = {caveat.text for caveat in given}
        pairs = zip_longest(self.ranking.warnings, self.ranking.flags) if self.ranking else ()
        return [Caveat("ranking", text) for text, flag in pairs if text not in said and flag not in self.run.flagged]

    def _against_limit(self, caveat: Caveat) -> Caveat:
        if caveat.understated_by and (found := self.outlook):
            further = (float(each.compared.upper_bound[0]) * self.limit / each.limit for each in found.further)
            caveat = replace(caveat, bars_under=min(caveat.understated_by * max([found.upper_bound, *further]), 1e300))
        return replace(caveat, limit=self.limit)

    @cached_property
    def caveats(self) -> list[Caveat]:
        """Those that bar a verdict come first. Those of JPL's fit are among them only if the figures come from it."""
        found = [caveat for caveat in self.run.run_caveats if caveat.code not in _OF_THE_FIT]
        found += [Caveat("table", text) for text in self.question.experience_warnings]
        found += question_caveats(self.question)
        found += _doubts.record_caveats(self.weighed, self.unit) if self.weighed else []
        found += self._own_caveats()
        if self.direct:
            found += self._direct_caveats(self.direct)
        else:
            found += self.fit_caveats
        found += self._ranking_caveats(found)
        found = [self._against_limit(caveat) for caveat in dict.fromkeys(found)]
        duties = self.question.duties if self.weighed else ()
        judged = waived([caveat for caveat in found if caveat.concerns(duties)], self.run.waivers)
        return sorted(judged, key=lambda caveat: not caveat.bars)

    @cached_property
    def judgement(self) -> Judgement:
        grounds = Grounds(self.outlook, self.caveats, self._second_state, self.run.invalid_share, self._rerun)
        return judge(self.question, grounds)

    @property
    def retirement_words(self) -> str:
        """A limit on each mission can allow an age that few units reach."""
        assert self.retirement and self.direct
        age, said = self.retirement.age, retirement_words(self.retirement, self.unit)
        lost = float(self.direct.mean_curve("").failing(np.zeros(1), np.array([age]))[0]) if age else 0.0
        if lost < _MANY or self.kind.scheduled:
            return said
        return f"{said}, though about {min(lost, 1):.0%} of units would fail on the way"

    @property
    def reason(self) -> str:
        """The verdict's sentence. With no service life, it says how far the verdict does not reach."""
        if self.service_life or not self.retirement:
            return self.judgement.reason
        return f"{self.judgement.reason} This is of one mission only: {self.retirement_words}."

    @property
    def verdict(self) -> str:
        return self.judgement.verdict
