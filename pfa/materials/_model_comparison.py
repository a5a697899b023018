"""The straight line beside the random fatigue-limit model, for `pfa material`."""

import math
from dataclasses import dataclass

from pfa._errors import InputError
from pfa._format import number, span
from pfa.materials._data import Points
from pfa.materials._fatigue_limit import Candidate, compare, fit_limit

_MOST_TESTS = 2000  # the fit takes about a second for each hundred
_NAMES = {
    "fatigue-limit": "random fatigue limit",
    "weibull-line": "line, Weibull scatter",
    "lognormal-line": "line, lognormal scatter",
}


@dataclass(frozen=True)
class FatigueLimit:
    """ln N = intercept - slope ln(S - limit) + scatter e, ln limit = log_limit + limit_scatter z.

    By maximum likelihood, for the density of ln N. `bounds` are 95% posterior intervals, if the tests settle them.
    """

    log_likelihood: float
    intercept: float
    slope: float
    scatter: float
    log_limit: float
    limit_scatter: float
    median_limit: float
    bounds: dict[str, tuple[float, float]] | None


@dataclass(frozen=True)
class ModelComparison:
    limit: FatigueLimit | None = None
    models: tuple[Candidate, ...] = ()
    why_not: str = ""

    def words(self, unit: str) -> list[str]:
        if self.limit is None:
            return [f"No comparison with a fatigue limit: {self.why_not}."] * bool(self.why_not)
        best, second = self.models[:2]
        ranks = "; ".join(f"{_NAMES[m.model]} {m.log_likelihood:z.3f} and {m.aic:z.1f}" for m in self.models)
        verdict = "The tests do not tell the first two apart" if second.aic - best.aic < 2 else "The first fits best"
        ends, median = self.limit.bounds and self.limit.bounds["median_limit"], self.limit.median_limit
        limit = f"{number(median, 4)} {unit}".strip() + (f" (95%: {span(*ends, 4)})" if ends else "")
        said = f"If there is a fatigue limit, its median is {limit}"
        if ends and median < 2 * ends[0] and ends[0] < ends[1] / 10:  # the likelihood is best with next to none
            said = f"The tests show no fatigue limit. If there is one, its median is under {number(ends[1], 4)} {unit}"
        return [f"Log likelihood of ln N, and AIC: {ranks}. {verdict}.", f"{said.strip()}."]


def compare_models(points: Points) -> ModelComparison:
    if len(points.level) > _MOST_TESTS:
        return ModelComparison(why_not=f"it is fitted to {_MOST_TESTS:,} tests at most")
    try:
        fit = fit_limit(points.level, points.cycles, points.runout)
    except InputError as error:
        return ModelComparison(why_not=f"{error.problem}. {error.remedy}")
    try:
        bounds = fit.bounds()
        bounds["median_limit"] = math.exp(bounds["log_limit"][0]), math.exp(bounds["log_limit"][1])
    except InputError:
        bounds = None
    median = math.exp(fit.estimate.log_limit)
    limit = FatigueLimit(fit.log_likelihood, **fit.estimate._asdict(), median_limit=median, bounds=bounds)
    return ModelComparison(limit, tuple(compare(fit)))
