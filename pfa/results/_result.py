"""The result of a study, and its update by experience."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pfa._errors import InputError
from pfa._format import b_name
from pfa._types import Array
from pfa.io._table import TableOptions
from pfa.io._text import recording
from pfa.materials._summary import MaterialSummary
from pfa.results._drivers import DriverSummary, FailingTail
from pfa.results._experience import read_experience
from pfa.risk._fitted import Belief
from pfa.risk._fitted import FittedLife
from pfa.risk._risks import MissionRisks
from pfa.risk._curve import FailureCurve
from pfa.risk._fit import Fit
from pfa.risk._record import Unit
from pfa.risk._sensitivity import Ranking
from pfa.simulation._sample import BLife, Refusal

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


@dataclass(frozen=True)
class Record:
    """What the simulation found. Experience never changes it, and all else follows from the two."""

    title: str
    model: str
    method: str
    trials: int
    inner: int
    seed: int
    unit: str
    b_lives: tuple[BLife, ...]
    refused: tuple[Refusal, ...]
    curve: tuple[BLife, ...]
    fit: Fit
    flagged: dict[str, int]
    failing_tail: FailingTail
    drivers: tuple[DriverSummary, ...]
    material: MaterialSummary | None
    assumptions: tuple[str, ...]
    run_warnings: tuple[str, ...]
    study_text: str
    provenance: dict[str, Any]


@dataclass(frozen=True)
class Question:
    """What the result is asked, and the experience to answer with."""

    assurance: float
    mission: float | None = None
    risk_limit: float | None = None
    experience: tuple[Unit, ...] = ()
    experience_hash: dict[str, str] = field(default_factory=dict)


def _from_record(name: str, doc: str) -> Any:
    return property(lambda result: getattr(result._record, name), doc=doc)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A study's result. Made by `run`, `load` and `update`; docs/python.md lists what it offers."""

    _record: Record
    _question: Question
    _lives: dict[str, Array] | Path
    ranking: Ranking | None = None

    title = _from_record("title", "The study's title.")
    trials = _from_record("trials", "Evaluations of the model.")
    seed = _from_record("seed", "The seed that was used.")
    unit = _from_record("unit", "The unit of life.")
    b_lives = _from_record("b_lives", "The simulated B-lives, with their 95% intervals.")
    refused = _from_record("refused", "The B-lives that the sample cannot support.")

    def __repr__(self) -> str:
        lives = ", ".join(f"{b_name(b.probability)} = {b.life:.3g}" for b in self.b_lives)
        return f"<Result {self.title!r}: {lives} {self.unit}; {len(self.warnings)} warnings>"

    def _belief(self, updated: bool = True, assurance: float | None = None) -> Belief:
        record, question = self._record, self._question
        return Belief(record.fit, record.curve, assurance or question.assurance, question.experience if updated else ())

    @property
    def prior(self) -> FailureCurve | None:
        """None if the fit had no optimum."""
        return self._record.fit.prior

    @property
    def posterior(self) -> FailureCurve | None:
        """None without a prior or without experience."""
        return self._belief().mean_curve if self.prior and self._question.experience else None

    def _fitted_lives(self, updated: bool) -> list[FittedLife]:
        fit, belief = self._record.fit, self._belief(updated)
        asked = sorted(entry.probability for entry in (*self.b_lives, *self.refused))
        if fit.curve is None or (updated and self.posterior is None):
            return []
        return [belief.life(probability) for probability in asked if probability <= fit.share]

    @property
    def mission_risks(self) -> MissionRisks | None:
        """After any experience. None without a mission duration or a fitted curve."""
        mission = self._question.mission
        return self._belief().missions(mission) if mission and self._record.fit.curve else None

    @property
    def warnings(self) -> tuple[str, ...]:
        later = self._belief().warnings(self.unit, self._question.mission)
        ranked = self.ranking.warnings if self.ranking else ()
        # The run has counted its flagged trials already.
        ranked = tuple(text for text in ranked if not any(flag in text for flag in self._record.flagged))
        return tuple(dict.fromkeys((*self._record.run_warnings, *later, *ranked)))

    @property
    def provenance(self) -> dict[str, Any]:
        """Versions, the seed, and the SHA-256 of every input."""
        stored = self._record.provenance
        return stored | {"inputs": stored["inputs"] | self._question.experience_hash}

    @property
    def lives(self) -> "pd.DataFrame":
        """A row a trial, as in lives.csv. Straight from `run`, the drivers' values too."""
        import pandas as pd

        if isinstance(self._lives, Path):
            return pd.read_csv(self._lives)
        return pd.DataFrame({name: pd.Series(values) for name, values in self._lives.items()})

    @property
    def table(self) -> "pd.DataFrame":
        """The B-lives side by side, indexed by probability; NaN where one is not supported."""
        import pandas as pd

        columns = {name: {b.probability: getattr(b, name) for b in self.b_lives} for name in ("life", "low", "high")}
        for curve, updated in (("prior", False), ("posterior", True)):
            for name in ("mean", "assured", "low", "high") if (lives := self._fitted_lives(updated)) else ():
                label = f"{curve}_{'assured_' * (name in ('low', 'high'))}{name}"
                columns[label] = {life.probability: getattr(life, name) for life in lives}
        return pd.DataFrame(columns, dtype=float).sort_index().rename_axis("probability")


def with_experience(question: Question, path: Path, unit: str, options: TableOptions) -> Question:
    """The file is the whole record, and replaces any earlier one."""
    with recording() as hashes:
        units = read_experience(path, unit, options)
    return replace(question, experience=units, experience_hash={f"{path.name} (experience)": hashes[path]})


def need_prior(result: Result, purpose: str) -> None:
    if result.prior is None:
        why = "its fit ran to the Weibull limit" if result._record.fit.curve else "no curve could be fitted"
        causes = [text for text in result._record.run_warnings if text.startswith("No prior")]
        remedy = " ".join(causes) or "Run the study again with more trials, or --method tail"
        raise InputError(f"the result has no prior to {purpose}: {why}", remedy)
