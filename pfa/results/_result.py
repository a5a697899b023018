"""The result of a study."""

import shlex
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._format import b_name, number, percent, span
from pfa._shown import Grid, Shown
from pfa._types import Array
from pfa.io._reading import Reading
from pfa.results import _confirmation, _doubts, _verdict
from pfa.results._confirmation import Check, Confirmation
from pfa.results._inspect_figures import CrackFigures, crack_figures
from pfa.results._inspect_findings import inspection_caveats
from pfa.results._question import Question, question_caveats
from pfa.results._record import Record
from pfa.results._waivers import waived
from pfa.risk._curve import FailureCurve
from pfa.risk._direct import Knowledge
from pfa.risk._estimates import Estimates
from pfa.risk._failure_curves import Assessment
from pfa.risk._fitted import Belief, FittedLife
from pfa.risk._longest import Longest, longest
from pfa.risk._outlook import Outlook, outlook
from pfa.risk._risks import DEFAULT_LIMIT, Life, MissionRisks
from pfa.risk._sensitivity import Ranking
from pfa.risk._unknowns import Unknown, lessons
from pfa.risk.lines._one_life import both

if TYPE_CHECKING:
    import pandas as pd


def _from_record(name: str, doc: str) -> Any:
    return property(lambda result: getattr(result._record, name), doc=doc)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown):
    """A study's result. Made by `run`, `load` and `update`; docs/python.md lists what it offers."""

    _record: Record
    _question: Question
    _lives: dict[str, Array] | Path
    ranking: Ranking | None = None
    _assessment: Assessment | None = None
    _second: Assessment | None = None  # by line sampling

    title = _from_record("title", "The study's title.")
    trials = _from_record("trials", "Evaluations of the model for the pooled lives.")
    evaluations = _from_record("evaluations", "Evaluations of the model for the direct figures.")
    seed = _from_record("seed", "The seed that was used.")
    unit = _from_record("unit", "The unit of life.")
    b_lives = _from_record("b_lives", "The simulated B-lives, with their 95% intervals.")
    refused = _from_record("refused", "The B-lives that the sample cannot support.")

    def _summary(self) -> tuple[str, Grid]:
        rows, level = [], percent(self._question.assurance, 6)
        if risks := self.mission_risks:
            risk, basis = risks.new_unit, "" if self._known else " (fitted)"
            for name, value, ends in (
                ("Mean", risk.mean, risk.mean_interval),
                (f"{level} assured", risk.assured, risk.assured_interval),
            ):
                rows.append([f"{name} risk of a new unit{basis}", number(value), span(*ends) if ends else "-"])
            if later := risks.worst_mission:
                reach = span(*later.assured_interval) if later.assured_interval else "-"
                rows.append([f"{level} assured risk of its mission {later.number:,}", number(later.assured), reach])
        if life := self._longest:
            words = f"Assured life at {number(self._limit)} ({self.unit}){', uninspected' * self._inspected}"
            rows.append([words, number(life.life, 4), span(life.life, life.at_most, 4)])
        rows += [[f"{b_name(b.probability)} ({self.unit})", number(b.life), span(b.low, b.high)] for b in self.b_lives]
        return f"{self.title}\nVerdict: {self.verdict}. {self._judgement.reason}", Grid(
            ["", "Value", "95% interval"], rows
        )

    @cached_property
    def _weighed(self) -> Knowledge | None:
        question = self._question
        return Knowledge(self._assessment, question.assurance, question.experience) if self._assessment else None

    @property
    def _known(self) -> Knowledge | None:
        """What the direct figures come from; None if there are none."""
        return None if self._weighed is None or self._weighed.collapsed else self._weighed

    @cached_property
    def _estimates(self) -> Estimates | None:
        return both(self._known, self._second) if self._known else None

    @cached_property
    def _outlook(self) -> Outlook | None:
        mission = self._question.mission
        return outlook(self._estimates, mission) if self._estimates and mission else None

    @property
    def _limit(self) -> float:
        return self._question.risk_limit or DEFAULT_LIMIT

    @property
    def _inspected(self) -> bool:
        """Whether the missions' risks allow for inspections, which the lives do not."""
        programme = self._assessment.programme if self._assessment else None
        return bool(programme and programme.scheduled)

    @cached_property
    def _beliefs(self) -> dict[bool, Belief]:
        record, question = self._record, self._question
        return {
            updated: Belief(record.fit, record.curve, question.assurance, question.experience if updated else ())
            for updated in (False, True)
        }

    @property
    def prior(self) -> FailureCurve | None:
        """JPL's curve, fitted to the pooled lives. None if the fit had no optimum."""
        return self._record.fit.prior

    @property
    def posterior(self) -> FailureCurve | None:
        """None without a prior or without experience."""
        return self._beliefs[True].mean_curve if self.prior and self._question.experience else None

    def _fitted_lives(self, updated: bool) -> list[FittedLife]:
        fit, belief = self._record.fit, self._beliefs[updated]
        asked = sorted(entry.probability for entry in (*self.b_lives, *self.refused))
        if fit.curve is None or (updated and self.posterior is None):
            return []
        return [belief.life(probability) for probability in asked if probability <= fit.share]

    @cached_property
    def fitted_mission_risks(self) -> MissionRisks | None:
        """From JPL's curve, as a cross-check. None without a mission duration or a fitted curve."""
        mission = self._question.mission
        return self._beliefs[True].missions(mission) if mission and self._record.fit.curve else None

    @cached_property
    def mission_risks(self) -> MissionRisks | None:
        """After any experience; the fitted ones if there are no direct figures. None without a mission duration."""
        return self._outlook.risks if self._outlook else self.fitted_mission_risks

    @cached_property
    def crack(self) -> CrackFigures | None:
        """A crack's risks over its life, with and without inspection. None for another model, or no direct figures."""
        known, fit = self._known, self._record.model_summary.get("fit")
        return crack_figures(known, self._question.mission, fit, self._outlook) if known else None

    @cached_property
    def assured_life(self) -> Life | None:
        """When a new unit's risk reaches the limit, or 0.001 if there is none. None without direct figures."""
        return self._known.life(self._limit) if self._known else None

    @cached_property
    def _longest(self) -> Longest | None:
        return longest(self._estimates, self.assured_life) if self._estimates and self.assured_life else None

    @cached_property
    def _checks(self) -> tuple[Check, ...]:
        """Of the missions that may be the worst; with no mission, of the life that the limit allows."""
        if self._estimates is None or self._estimates.second is None:
            return ()
        if self._outlook:
            return _confirmation.checks(self._outlook, self._limit)
        compared = self._longest and self._longest.compared
        return (Check.of("a new unit over its assured life", compared, self._limit),) if compared else ()

    @cached_property
    def confirmation(self) -> Confirmation:
        """The deciding figures by each of the two estimates, and whether the second confirms the first."""
        found, limit = self._outlook, self._question.risk_limit
        confirmed = bool(self._checks) and all(check.agree for check in self._checks)
        if self._checks and found and limit:
            confirmed = bool(found.over(limit)) or (confirmed and not found.unproven(limit))
        return Confirmation(confirmed, self._checks, self._record.second_evaluations, self._record.refined)

    @property
    def _rerun(self) -> str:
        """How to get trials that are aimed at this question."""
        study = next((name for name in self._record.provenance["inputs"] if name.endswith(".toml")), "STUDY")
        reading = self._question.experience_reading
        name = reading.source if reading and Path(reading.source).suffix else "RECORD"
        record = f" --experience {shlex.quote(name)}" if reading else ""
        return (
            f"Run `pfa run {shlex.quote(study)} --out DIR{record}`, with this mission and limit in the study; if that "
            "is what gave this result, give it more --evaluations."
        )

    @property
    def _second_state(self) -> Literal["made", "unsuited", "never made"]:
        return (
            "never made"
            if self._second is None
            else "made"
            if self._estimates and self._estimates.second
            else "unsuited"
        )

    def _confirmation_caveats(self) -> list[Caveat]:
        why = {
            "never made": "this result was stored by an earlier release, which made one estimate",
            "unsuited": "too few of the second estimate's stored draws of the unknowns carry any weight",
        }.get(self._second_state)
        if why:
            return [Caveat("unconfirmed", f"The verdict is unconfirmed: {why}. {self._rerun}")]
        return _confirmation.disagreement(self._checks, self._rerun)

    @cached_property
    def _unknowns(self) -> list[Unknown]:
        if not (self._known and self.assured_life and self._known.assessment.unknowns):
            return []
        if (mission := self._question.mission) and self.mission_risks and (worst := self.mission_risks.worst_mission):
            return lessons(self._known, mission, (worst.number - 1) * mission)
        return lessons(self._known, self._question.mission or min(max(self.assured_life.assured, 1e-300), 1e300))

    @cached_property
    def _alternatives(self) -> list[_doubts.Alternative]:
        return _doubts.alternatives(self._known, self._question, self.mission_risks) if self._known else []

    @cached_property
    def _fit_caveats(self) -> list[Caveat]:
        later = self._beliefs[True].warnings(self.unit, self._question.mission)
        return [
            *(c for c in self._record.run_caveats if c.code == "fitted_curve"),
            *(Caveat("fitted_curve", text) for text in later),
        ]

    @cached_property
    def _caveats(self) -> list[Caveat]:
        """Those that bar a verdict come first."""
        record, question = self._record, self._question
        found = [caveat for caveat in record.run_caveats if caveat.code != "fitted_curve"]
        found += [Caveat("table", text) for text in question.experience_warnings]
        found += question_caveats(question)
        found += _doubts.record_caveats(self._weighed, self.unit) if self._weighed else []
        found += inspection_caveats(self._known, question.mission) if self._known else []
        if self._known and self.assured_life:
            found += self._confirmation_caveats()
            found += _doubts.reach_caveats(self._known, self._alternatives, question)
            found += _doubts.reading_caveats(self.assured_life, self._alternatives, question, self.unit)
        else:
            found += self._fit_caveats
        # The run has counted its flagged trials already.
        ranked = [
            text
            for text in (self.ranking.warnings if self.ranking else ())
            if not any(map(text.__contains__, record.flagged))
        ]
        texts = {caveat.text for caveat in found}
        found += [Caveat("ranking", text) for text in ranked if text not in texts]
        return sorted(
            waived([replace(c, limit=self._limit) for c in dict.fromkeys(found)], record.waivers),
            key=lambda caveat: not caveat.bars,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of JPL's fit are among them only if the figures come from it."""
        return tuple(caveat.text for caveat in self._caveats)

    @property
    def fitted_warnings(self) -> tuple[str, ...]:
        """Of JPL's fit."""
        return tuple(caveat.text for caveat in self._fit_caveats)

    @cached_property
    def _judgement(self) -> _verdict.Judgement:
        grounds = self._outlook, self._caveats, self._second_state, self._record.invalid_share, self._rerun
        return _verdict.judge(self._question, _verdict.Grounds(*grounds))

    @property
    def verdict(self) -> _verdict.Verdict:
        """On the risk limit: "met", "not met" or "not shown"."""
        return self._judgement.verdict

    @property
    def to_settle(self) -> tuple[str, ...]:
        """What would settle a verdict of "not shown"."""
        return self._judgement.to_settle

    @property
    def readings(self) -> tuple[Reading, ...]:
        """How each table was read."""
        return (*self._record.readings, *filter(None, [self._question.experience_reading]))

    @property
    def provenance(self) -> dict[str, Any]:
        """Versions, the seed, and the SHA-256 of every input."""
        stored = self._record.provenance
        return stored | {"inputs": stored["inputs"] | self._question.experience_hash}

    @property
    def unknowns(self) -> "pd.DataFrame":
        """Each unknown before and after the record, its share of the doubt in the risk, and what knowing it buys."""
        import pandas as pd

        rows = {
            unknown.name: {
                "share": unknown.share,
                "assured_if_known": unknown.assured_if_known,
                "median_if_known": unknown.median_if_known,
                "correlated_with": ", ".join(unknown.correlated_with),
                **{f"before_{name}": value for name, value in vars(unknown.before).items()},
                **{f"after_{name}": value for name, value in vars(unknown.after or unknown.before).items()},
            }
            for unknown in self._unknowns
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("unknown")

    @property
    def lives(self) -> "pd.DataFrame":
        """A row a trial, as in lives.csv. Straight from `run`, the drivers' values too."""
        import pandas as pd

        from pfa.io._exact_csv import read_csv

        if isinstance(self._lives, Path):
            return read_csv(self._lives)
        return pd.DataFrame({name: pd.Series(values) for name, values in self._lives.items()})

    @property
    def table(self) -> "pd.DataFrame":
        """The simulated and the fitted B-lives, indexed by probability; NaN where one is not supported."""
        import pandas as pd

        columns = {name: {b.probability: getattr(b, name) for b in self.b_lives} for name in ("life", "low", "high")}
        for curve, updated in (("prior", False), ("posterior", True)):
            for name in ("mean", "assured", "low", "high") if (lives := self._fitted_lives(updated)) else ():
                label = f"{curve}_{'assured_' * (name in ('low', 'high'))}{name}"
                columns[label] = {life.probability: getattr(life, name) for life in lives}
        return pd.DataFrame(columns, dtype=float).sort_index().rename_axis("probability")


def need_prior(result: Result, purpose: str) -> None:
    """For a result with no direct figures."""
    if result.prior is None:
        why = "its fit ran to the Weibull limit" if result._record.fit.curve else "no curve could be fitted"
        causes = [caveat.text for caveat in result._record.run_caveats if caveat.text.startswith("No prior")]
        remedy = " ".join([*causes, "Run the study again, with the direct assessment"])
        raise InputError(f"the result has no direct figures, and no prior to {purpose}: {why}", remedy)
