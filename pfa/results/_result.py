"""The result of a study, as users see it. Its figures are computed in _view.py."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pfa._errors import InputError
from pfa._format import b_name, number, percent, span
from pfa._shown import Grid, Shown
from pfa._types import Array
from pfa.io._reading import Reading
from pfa.results._confirmation import Confirmation
from pfa.results._question import Question
from pfa.results._run_summary import RunSummary
from pfa.results._verdict import Verdict
from pfa.results._view import ModeRisk, ResultView
from pfa.risk._acceptance import AcceptanceEffect
from pfa.risk._failure_curves import Assessment
from pfa.risk._risks import Life, MissionRisks, worst_unit
from pfa.risk._sensitivity import Ranking
from pfa.risk.fitted._curve import FailureCurve

if TYPE_CHECKING:
    import pandas as pd

    from pfa.results.system._modes import ModeRuns


def _from_run(name: str, doc: str) -> Any:
    return property(attrgetter(f"_run.{name}"), doc=doc)


def risk_frame(rows: Sequence[Any], index: str) -> "pd.DataFrame":
    """Of dataclasses that each have a `risk`."""
    import pandas as pd

    risks = ("mean", "assured", "mean_interval", "assured_interval")
    plain = [vars(row) | {name: getattr(row.risk, name) for name in risks} for row in rows]
    return pd.DataFrame(plain).drop(columns="risk").set_index(index) if rows else pd.DataFrame(columns=list(risks))


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown):
    """A study's result, as `run`, `load` and `update` return it.

    Attributes
    ----------
    verdict : {"met", "not met", "not shown"}
        On the risk limit.
    to_settle, warnings, fitted_warnings : tuple of str
        What would settle a verdict of "not shown"; the caveats; and those of JPL's fit.
    mission_risks, fitted_mission_risks : MissionRisks or None
        The mean and the assured risk of a new unit, each flying one and the fleet; and the same from JPL's curve.
    retire_at : float or None
        The age up to which every mission of a new unit meets the limit.
    remaining_missions : dict of str to float
        How many more each flying unit may fly under the limit.
    risk_by_age, history : DataFrame
        A new unit's risk per mission against its age; and the deciding risk after each run of a dated logbook.
    acceptance : tuple of AcceptanceEffect
        A new unit's figures with the study's acceptance test, and with none.
    confirmation : Confirmation
        The deciding figures by each of the two estimates.
    assured_life : Life or None
        When each of a new unit's risks reaches the limit. `plan` gives the life that both allow.
    unknowns, table, lives : DataFrame
        Each unknown before and after the record; the B-lives; and the trials.
    crack : CrackFigures or None
        A crack's risks over its life, with and without inspection.
    mesh : dict or None
        Of a part with a mesh: its effective volume or area, and its hot spots.
    modes : tuple of ModeRisk
        Of a system: each mode's share of the risk, and whether it sets the retirement.
    replacement : Replacement or None
        Of a system: how often to replace the mode that sets the retirement, for a longer life.
    b_lives, refused : tuple
        The simulated B-lives, and those that the sample cannot support.
    prior, posterior : FailureCurve or None
        JPL's curve, before and after the record.
    ranking : Ranking or None
        What `sensitivity` returns.
    title, unit, seed, trials, evaluations, readings, provenance
        Of the run, and how its tables were read.

    Examples
    --------
    >>> result = pfa.run(pfa.example("lug", "lug"), trials=10_000)
    >>> result.verdict, result.unit, result.confirmation.confirmed
    ('met', 'flights', True)
    """

    _run: RunSummary
    _question: Question
    _lives: dict[str, Array] | Path
    ranking: Ranking | None = None
    _first: Assessment | None = None
    _second: Assessment | None = None
    _joint: tuple[Assessment, ...] = ()
    _modes: "ModeRuns | None" = None
    _files: Mapping[str, bytes | Path] = field(default_factory=dict)  # the model's own, for its folder

    title = _from_run("title", "The study's title.")
    trials = _from_run("trials", "Evaluations of the model for the pooled lives.")
    evaluations = _from_run("evaluations", "Evaluations of the model for the first estimate of the direct figures.")
    seed = _from_run("seed", "The seed that was used.")
    unit = _from_run("unit", "The unit of life.")
    b_lives = _from_run("b_lives", "The simulated B-lives, with their 95% intervals.")
    refused = _from_run("refused", "The B-lives that the sample cannot support.")

    @cached_property
    def _view(self) -> ResultView:
        if self._modes:
            from pfa.results.system._view import SystemView

            return SystemView(self._run, self._question, self.ranking, None, None, stored=self._modes)
        return ResultView(self._run, self._question, self.ranking, self._first, self._second, self._joint)

    def _summary(self) -> tuple[str, Grid]:
        view, rows, level = self._view, [], percent(self._question.assurance, 6)
        if risks := self.mission_risks:
            risk, basis = risks.new_unit, "" if view.direct else " (fitted)"
            named = [(f"Mean risk of a new unit{basis}", risk.mean, risk.mean_interval)]
            assured = {f"a new unit{basis}": risk}
            if later := risks.worst_mission:
                assured[f"its mission {later.number:,}"] = later
            if worst := worst_unit(risks):
                assured[f"the worst unit, {worst[0]}{basis}"] = worst[1]
            figures = [(f"{level} assured risk of {who}", r.assured, r.assured_interval) for who, r in assured.items()]
            rows = [[name, number(value), span(*ends) if ends else "-"] for name, value, ends in (*named, *figures)]
        if self.retire_at is not None:
            rows.append([f"Retire at ({self.unit})", number(self.retire_at, 6), "-"])
        if life := view.longest:
            words = f"Assured life at {number(view.limit)} ({self.unit}){', uninspected' * view.kind.scheduled}"
            rows.append([words, number(life.life, 4), span(life.life, life.at_most, 4)])
        rows += [[f"{b_name(b.probability)} ({self.unit})", number(b.life), span(b.low, b.high)] for b in self.b_lives]
        title = f"{self.title}\nVerdict: {self.verdict}. {view.reason}"
        return title, Grid(["", "Value", "95% interval"], rows)

    @property
    def verdict(self) -> Verdict:
        """On the risk limit: "met", "not met" or "not shown"."""
        return self._view.judgement.verdict

    @property
    def to_settle(self) -> tuple[str, ...]:
        """What would settle a verdict of "not shown"."""
        return self._view.judgement.to_settle

    @property
    def confirmation(self) -> Confirmation:
        """The deciding figures by each of the two estimates, and whether the second confirms the first."""
        return self._view.confirmation

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of JPL's fit are among them only if the figures come from it."""
        return tuple(caveat.text for caveat in self._view.caveats)

    @property
    def fitted_warnings(self) -> tuple[str, ...]:
        """Of JPL's fit."""
        return tuple(caveat.text for caveat in self._view.fit_caveats)

    @property
    def mission_risks(self) -> MissionRisks | None:
        """After any experience; the fitted ones if there are no direct figures. None without a mission duration."""
        return self._view.mission_risks

    @property
    def retire_at(self) -> float | None:
        """The end of the last mission up to which every one meets the limit. None without a mission and a limit."""
        return self._view.retirement.age if self._view.retirement else None

    @property
    def remaining_missions(self) -> dict[str, float]:
        """For each flying unit, the missions before its first that does not meet the limit."""
        return dict(self._view.retirement.remaining) if self._view.retirement else {}

    @property
    def risk_by_age(self) -> "pd.DataFrame":
        """A row for each mission of a new unit; of very many, for those at round ages and beside an inspection."""
        return risk_frame(self._view.missions_by_age, "number")

    @property
    def history(self) -> "pd.DataFrame":
        """The deciding risk after each run of a logbook that has dates or an order."""
        return risk_frame(self._view.history, "runs")

    @property
    def acceptance(self) -> tuple[AcceptanceEffect, ...]:
        """What the acceptance test does, and then the same figures with no test. Empty if the study has none."""
        return self._view.acceptance

    @property
    def fitted_mission_risks(self) -> MissionRisks | None:
        """From JPL's curve, as a cross-check. None without a mission duration or a fitted curve."""
        return self._view.fitted_mission_risks

    @property
    def assured_life(self) -> Life | None:
        """When a new unit's risk reaches the limit, or 0.001 if there is none. None without direct figures."""
        return self._view.assured_life

    @property
    def crack(self) -> Any:
        """A crack's risks over its life, with and without inspection. None for another model, or no direct figures."""
        return self._view.own_figures

    @property
    def mesh(self) -> dict[str, Any] | None:
        """Of a part with a mesh: its effective volume or area, its hot spots, and what was read. Else None."""
        return self._run.model_summary.get("mesh")

    @property
    def modes(self) -> tuple[ModeRisk, ...]:
        """A system's, in the study's order. Empty for another model, or with no direct figures."""
        return tuple(self._view.modes)

    @property
    def replacement(self) -> Any:
        """The interval for the mode that sets a system's retirement, if a longer life is wanted or none is stated."""
        return self._view.replacement

    @property
    def prior(self) -> FailureCurve | None:
        """JPL's curve, fitted to the pooled lives. None if the fit had no optimum."""
        return self._view.prior

    @property
    def posterior(self) -> FailureCurve | None:
        """None without a prior or without experience."""
        return self._view.posterior

    @property
    def readings(self) -> tuple[Reading, ...]:
        """How each table was read."""
        return self._view.readings

    @property
    def provenance(self) -> dict[str, Any]:
        """Versions, the seed, and the SHA-256 of every input."""
        return self._view.provenance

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
            for unknown in self._view.unknowns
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
            for name in ("mean", "assured", "low", "high") if (lives := self._view.fitted_lives(updated)) else ():
                label = f"{curve}_{'assured_' * (name in ('low', 'high'))}{name}"
                columns[label] = {life.probability: getattr(life, name) for life in lives}
        return pd.DataFrame(columns, dtype=float).sort_index().rename_axis("probability")


def need_prior(result: Result, purpose: str) -> None:
    """For a result with no direct figures."""
    if result.prior is None:
        why = "its fit ran to the Weibull limit" if result._run.fit.curve else "no curve could be fitted"
        causes = [caveat.text for caveat in result._run.run_caveats if caveat.code == "no_prior"]
        remedy = " ".join([*causes, "Run the study again, with the direct assessment"])
        raise InputError(f"the result has no direct figures, and no prior to {purpose}: {why}", remedy)
