"""What the fatigue-limit model's bounds cover, on simulated tests: `python -m benchmarks.fatigue_limit [SETS]`."""

import math
import sys
import time
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from benchmarks.timing import table
from pfa import InputError
from pfa._types import Array
from pfa.materials._fatigue_limit import Parameters, fit_limit
from pfa.materials._straight_line import lack_of_fit


@dataclass(frozen=True)
class Plan:
    truth: Parameters
    stress: Array
    stop: float  # cycles
    service: float  # the stress at which a part's risk is judged

    def tests(self, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        log_life = self.truth.log_life(self.stress, *rng.normal(size=(2, len(self.stress))))
        return self.stress, np.exp(np.minimum(log_life, math.log(self.stop))), log_life > math.log(self.stop)


LAMINATE = Parameters(37.18, 5.1, 0.289, 5.366, 0.031)  # as fitted to the panels, in cycles
STEEL = Parameters(20.5, 1.8, 0.3, math.log(300), 0.05)  # illustrative
PLANS = {
    "laminate, 30 tests": Plan(LAMINATE, np.repeat([270.0, 280, 300, 340, 380], 6), 2e7, 260),
    "steel, 18 tests": Plan(STEEL, np.repeat([290.0, 310, 330, 370, 420, 480], 3), 1e7, 290),
    "steel, 60 tests": Plan(STEEL, np.repeat([290.0, 310, 330, 370, 420, 480], 10), 1e7, 290),
}


def coverage(plan: Plan, sets: int) -> tuple[Array, int, float]:
    """The shares of sets whose 95% intervals hold each parameter, and whose 95% assured risk is at least the true one
    of 1e-3; the sets refused; and the median CPU seconds of a fit with its posterior."""
    rng, covered, seconds = np.random.default_rng(0), [], []
    log_life = optimize.brentq(lambda y: plan.truth.log_survival(plan.service, y) - math.log1p(-1e-3), 5, 25)
    for _ in range(sets):
        start = time.process_time()
        try:
            fit = fit_limit(*plan.tests(rng))
            bounds = fit.bounds()
        except InputError:
            continue
        seconds.append(time.process_time() - start)
        risk = -np.expm1(fit.draw(rng.random((2000, 5))).log_survival(plan.service, log_life))
        holds = [low <= truth <= high for truth, (low, high) in zip(plan.truth, bounds.values(), strict=True)]
        covered.append([*holds, np.quantile(risk, 0.95) >= 1e-3])
    return np.mean(covered, axis=0), sets - len(covered), float(np.median(seconds))


def false_alarms(weibull: bool, each: int, stop: float, sets: int) -> float:
    """The share of straight-line data sets whose lack of fit has a p under 0.05."""
    rng, stress, alarms = np.random.default_rng(0), np.repeat([260.0, 280, 300, 350, 400], each), []
    for _ in range(sets):
        noise = np.log(rng.exponential(size=len(stress))) if weibull else rng.normal(size=len(stress))
        life = 4e4 * (400 / stress) ** 8 * np.exp(0.4 * noise)
        if test := lack_of_fit(stress, np.minimum(life, stop), life > stop):
            alarms.append(test.p_value < 0.05)
    return float(np.mean(alarms))


def section(sets: int = 200) -> str:
    rows = []
    for name, plan in PLANS.items():
        shares, refused, seconds = coverage(plan, sets)
        rows.append([name, *(f"{share:.0%}" for share in shares), refused, f"{seconds:.2f}"])
    alarms = [
        [law, 5 * each, *(f"{false_alarms(law == 'Weibull', each, stop, 5 * sets):.1%}" for stop in (math.inf, 7e5))]
        for law in ("lognormal", "Weibull")
        for each in (3, 10)
    ]
    return (
        f"## The fatigue-limit model\n\nThe share of {sets} simulated sets in which a parameter's 95% interval "
        "held the truth, and in which the 95% assured risk was at least the true risk of 1e-3.\n\n"
        + table(["plan", *Parameters._fields, "assured risk", "sets refused", "CPU seconds a set"], rows)
        + f"\nFalse alarms of the lack-of-fit test at 5%, in {5 * sets:,} sets from a straight line.\n\n"
        + table(["scatter", "tests", "no run-outs", "about a quarter run-outs"], alarms)
    )


if __name__ == "__main__":
    print(section(*map(int, sys.argv[1:])))
