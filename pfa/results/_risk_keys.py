"""The `[risk]` table, whose keys `update` and `plan` also take as options."""

from typing import Literal

from pfa import _limits
from pfa.io._document import Positive, Probability, TableData, TableSource, Whole, key
from pfa.results._waivers import WaiverKeys


class RiskKeys(TableSource):
    """`[risk]`"""

    fit: Literal["likelihood", "jpl"] = key(
        "Of JPL's curve: censored maximum likelihood, or JPL's two steps", "likelihood"
    )
    tail_share: float | None = key("Of the lives to fit: by default 0.05, or 0.01 for jpl", None, ge=1e-6, le=0.5)
    assurance: float = key("The level of the assured figures", 0.95, ge=0.5, le=0.999999)
    mission: Positive | None = key("One mission's duration, in the unit of life", None)
    risk_limit: Probability | None = key("The largest acceptable risk", None)
    experience: TableData | None = key("A table of time and failed: the whole record", None)
    evaluations: Whole | None = key(
        "The most that each of the two estimates may use under each duty, and again if it is refined: by default ten "
        "times the trials; 0 turns them off",
        None,
        ge=0,
        le=_limits.TRIALS,
    )
    waive: dict[str, WaiverKeys] = key("See `[risk.waive]`", {}, max_length=100)
