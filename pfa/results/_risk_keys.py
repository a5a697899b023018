"""The `[risk]` table, whose keys `update` and `plan` also take as options."""

from typing import Literal

from pfa import _limits
from pfa.io._document import Positive, Probability, Section, TableData, TableSource, Whole, key
from pfa.results._waivers import WaiverKeys


class AcceptanceKeys(Section):
    """`acceptance = { duty, time }` under `[risk]`"""

    duty: str = key("One of the study's duties; by default the service's", "", max_length=200)
    time: Positive = key("Its duration, in the unit of life")


class RiskKeys(TableSource):
    """`[risk]`"""

    fit: Literal["likelihood", "jpl"] = key(
        "Of JPL's curve: censored maximum likelihood, or JPL's two steps", "likelihood"
    )
    tail_share: float | None = key("Of the lives to fit: by default 0.05, or 0.01 for jpl", None, ge=1e-6, le=0.5)
    assurance: float = key("The level of the assured figures", 0.95, ge=0.5, le=0.999999)
    mission: Positive | None = key("The stretch of life that one limit covers, usually one flight", None)
    risk_limit: Probability | None = key("The largest acceptable risk of a mission", None)
    service_life: Positive | None = key("Every mission until this age is judged, and not only the next", None)
    whole_life_limit: Probability | None = key("The largest acceptable risk of a new unit's whole service life", None)
    fleet_limit: Probability | None = key("The same, that any flying unit fails if each flies once more", None)
    acceptance: AcceptanceKeys | None = key("A test that every unit passes before it flies", None)
    experience: TableData | None = key("A table of time and failed: the whole record", None)
    logbook: TableData | None = key("Or the whole record as a table with a row for each run of each unit", None)
    evaluations: Whole | None = key(
        "The most that each of the two estimates may use under each duty, and again if it is refined: by default ten "
        "times the trials; 0 turns them off",
        None,
        ge=0,
        le=_limits.TRIALS,
    )
    waive: dict[str, WaiverKeys] = key("See `[risk.waive]`", {}, max_length=100)
