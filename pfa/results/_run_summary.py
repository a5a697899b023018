"""What a run found, as result.json stores it."""

from dataclasses import dataclass, field
from typing import Any

from pfa._caveats import Caveat, Waiver
from pfa.io._reading import Reading
from pfa.materials._summary import MaterialSummary
from pfa.results._drivers import DriverSummary, FailingTail
from pfa.results._levels import Level
from pfa.risk.fitted._prior import Fit
from pfa.simulation._sample import BLife, Refusal
from pfa.surrogate._summary import SurrogateSummary
from pfa.system._layout import ModeLayout


@dataclass(frozen=True)
class RunSummary:
    """Experience never changes it, and all else follows from the two and the failure curves."""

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
    run_caveats: tuple[Caveat, ...]
    study_text: str
    provenance: dict[str, Any]
    evaluations: int = 0  # of the direct assessment's first estimate
    duties: tuple[str, ...] = ()
    readings: tuple[Reading, ...] = ()
    tied_share: float | None = None  # of the lives up to the first B-life, where ties make that far more
    model_summary: dict[str, Any] = field(default_factory=dict)  # plain JSON, for the model's part of the report
    invalid_share: float = 0.0  # of a mission's mean risk, from trials for which the model gave no valid life
    second_evaluations: int = 0
    refined: bool = False
    waivers: tuple[Waiver, ...] = ()
    levels: tuple[Level, ...] = ()  # those of the duties that stand for a logbook's measured values
    mode_layouts: tuple[ModeLayout, ...] = ()  # of a system
    surrogates: tuple[SurrogateSummary, ...] = ()
