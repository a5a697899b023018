"""The direct assessment against known truths: sections of reports/validation.md."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import special, stats

import pfa
from benchmarks import reliability
from benchmarks.timing import table
from pfa.risk._posterior import DirectPosterior
from pfa.risk._record import Unit
from pfa.risk._target import AssessmentTarget
from pfa.risk.knots._lives import assured_life
from pfa.risk.knots._sampler import first_estimate
from pfa.simulation._executor import Executor, threads
from pfa.study._probe import probed
from pfa.study._study import load_study

CASES = Path(__file__).parent.parent / "tests/risk/cases"
EXACT = {name: known for name, known in json.loads((CASES / "exact.json").read_text()).items() if "before" in known}
ALLOWED = {"mean": 0.05, "assured": 0.18, "life": 0.04}  # about twice the largest errors
BUDGET = 2_000_000  # the default


def against_exact(name: str) -> list[tuple[str, str, float, float]]:
    """Each figure's label, its kind, ours and the exact one."""
    before, rows = pfa.run(CASES / name), []
    for stage, result in (("before", before), ("after", pfa.update(before, CASES / name / "record.csv"))):
        exact = EXACT[name][stage]
        rows.append((stage, "life", result.assured_life.assured, exact["assured_life"]))
        for who in sorted(exact.keys() - {"assured_life"}):
            ours = getattr(result.mission_risks, who)
            rows += [(f"{stage} {who}", kind, getattr(ours, kind), value) for kind, value in exact[who].items()]
    return rows


def exact_section() -> str:
    def worst(rows, kind):
        return f"{max((ours / exact - 1 for _, own, ours, exact in rows if own == kind), key=abs):+.1%}"

    found = {name: against_exact(name) for name in EXACT}
    return (
        "## Assurance against quadrature\n\nThe studies in `tests/risk/cases`, at their own settings. The largest "
        "error before and after the record, for a new unit and for the fleet. The tests allow 5%, 18% and 4%.\n\n"
    ) + table(
        ["Case", "Mean risk", "Assured risk", "Assured life"],
        [[name, *(worst(rows, kind) for kind in ALLOWED)] for name, rows in found.items()],
    )


def direct(problem, seed: int, mission: float, record=()) -> DirectPosterior:
    """As `pfa run` does it, less the pooled lives and the other readings of the S/N data."""
    problem = replace(problem, readings={})
    with threads(problem, 1) as backend:
        found = first_estimate(Executor(problem, backend), seed, BUDGET, AssessmentTarget(0.95, mission, 1e-3, ()))
    return DirectPosterior(found.assessment, 0.95, record)


def specimens_covered(count: int, runouts: bool, sets: int) -> tuple[int, int]:
    """Of so many simulated data sets: those that give an assured risk, and those where it is over the truth."""
    slope, sigma, stress = 10.0, 0.45, np.resize([350.0, 400.0, 460.0], count)

    def scale(level):
        return 50_000 * (level / 400) ** -slope

    mission, stop = scale(320) * 1e-4**sigma, 0.8 * scale(350) if runouts else np.inf
    random, given, covered = np.random.default_rng([count, runouts]), 0, 0
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch) / "sn.csv"
        material = {"data": str(data), "stress_is": "amplitude", "ratio": -1}
        study = {"format": 2, "units": {"stress": "MPa"}, "model": {"kind": "cyclic"}, "material": material}
        for seed in range(sets):
            cycles = scale(stress) * random.exponential(size=count) ** sigma
            rows = np.column_stack([stress, np.minimum(cycles, stop), cycles > stop])
            np.savetxt(data, rows, "%.10g", ",", header="stress,cycles,runout", comments="")
            try:
                problem = probed(load_study(study, {"stress_amplitude": 320})).problem
            except pfa.InputError:
                continue
            given += 1
            covered += direct(problem, seed, mission).risk(mission).assured >= -np.expm1(-1e-4)
    return given, covered


def coverage_section(sets: int = 500) -> str:
    rows = []
    for count in (9, 30):
        for runouts in (False, True):
            given, covered = specimens_covered(count, runouts, sets)
            rows.append([count, "yes" if runouts else "no", f"{given} of {sets}", f"{covered / sets:.1%}"])
    return (
        "## Does a 95% assured risk cover the truth?\n\nSpecimens are simulated at 350, 400 and 460 MPa from a known "
        "curve (slope 10, Weibull lives of shape 2.2). With run-outs, tests stop where 54% of those at 350 MPa still "
        "run. Each data set is then assessed for a part at 320 MPa, whose true risk is 1e-4. The standard error of "
        f"each share is {np.sqrt(0.95 * 0.05 / sets):.1%}.\n\n"
    ) + table(["Specimens", "Run-outs", "Sets that give an assured risk", "Covered"], rows)


def lognormal_study(unknown: float, varying: float, each: int = 1) -> tuple[dict, object]:
    """ln life is Normal: so much of its deviation is unknown, and so much varies, from `each` drivers apiece."""
    spreads = {"outer": unknown, "inner": varying}
    drivers = {
        f"{loop}{i}": reliability.normal(0, sd / each**0.5) | {"loop": loop}
        for loop, sd in spreads.items()
        for i in range(each * bool(sd))
    }
    study = {"format": 2, "model": {"kind": "python", "life_unit": "h"}, "drivers": drivers}
    return study, lambda **x: 1000 * np.exp(sum(x.values()))


def lognormal_truth(unknown: float, varying: float, mission: float, survivors: int = 0) -> list[float]:
    """The mean risk, the assured risk and the assured life, by quadrature. The survivors ran for 1,000 h."""
    shift = np.linspace(-9, 9, 200_001) * unknown
    weight = stats.norm.pdf(np.linspace(-9, 9, 200_001)) * special.ndtr(shift / varying) ** survivors
    low, log_time = np.interp(0.05, np.cumsum(weight) / weight.sum(), shift), np.log(mission / 1000)
    mean = np.average(special.ndtr((log_time - shift) / varying), weights=weight)
    return [mean, special.ndtr((log_time - low) / varying), 1000 * np.exp(low + varying * special.ndtri(1e-3))]


def noise_section(seeds: int = 100) -> str:
    rows = []
    for name, unknown, each, survivors in (
        ("No unknowns; 6 drivers vary", 0, 6, 0),
        ("3 unknowns; 3 drivers vary", 0.3, 3, 0),
        ("The same, after 4 survivors", 0.3, 3, 4),
    ):
        study, life = lognormal_study(unknown, 0.4, each)
        problem, truth = probed(load_study(study, function=life)).problem, lognormal_truth(unknown, 0.4, 100, survivors)
        ends = []
        for seed in range(seeds):
            known = direct(problem, seed, 100, [Unit("", 1000, False, count=survivors)] * bool(survivors))
            risk = known.risk(100)
            ends.append([risk.mean_interval, risk.assured_interval, assured_life(known, 1e-3)[1:]])
        low, high = np.transpose(ends, (2, 0, 1))
        held, width = ((low <= truth) & (truth <= high)).sum(axis=0), np.median(np.log(high / low), axis=0) / 2
        rows.append([name, *(f"{n} (±{w:.1%})" for n, w in zip(held, width, strict=True))])
    return (
        f"## Do the noise intervals cover?\n\nOf {seeds} seeds, those whose 95% interval holds the exact figure, with "
        "its median half-width. Lives are lognormal, and the settings are the defaults. No "
        "risk's interval is under ±2%, and the allowance for each curve's own noise is cautious, so some hold "
        "more often than stated.\n\n"
    ) + table(["Problem", "Mean risk", "Assured risk", "Assured life"], rows)


def reliability_section() -> str:
    rows = []
    for name, problem in reliability.PROBLEMS.items():
        risks = [problem.run(width).mission_risks.new_unit.mean for width in reliability.WIDTHS.values()]
        errors = [f"{risk / problem.probability - 1:+.1%}" for risk in risks]
        rows.append([name, len(problem.drivers), f"{problem.probability:.3g}", *errors])
    return (
        "## Standard reliability problems\n\nThe error of the headline risk at default settings, against the "
        "probability that otbenchmark lists. Life is 1,000 h times exp(k g), for the limit state g. One standard "
        "deviation of g moves a narrow life by 2%, and a wide one by a factor of 4.5. The listed figures of RP77 and "
        "RP111 are themselves 5 to 7% from quadrature, which gives 2.69e-7 and 8.04e-7.\n\n"
    ) + table(["Problem", "Drivers", "Probability", "Narrow lives", "Wide lives"], rows)


def hidden_mode(drivers: int, seed: int) -> pfa.Result:
    """A steep way to fail behind a gentle one. P(life < 1,000 h) = 1 - Phi(6) Phi(4.7536) = 1.00e-6."""

    def life(**x):
        gentle, steep = np.reshape(list(x.values()), (2, drivers // 2, -1)).sum(axis=1) / np.sqrt(drivers // 2)
        return 1000 * np.exp(np.minimum(0.5 * (6 - gentle), 5 * (4.7536 - steep)))

    study = reliability.Reliability(1e-6, [reliability.N] * drivers, life).study()
    return pfa.run(study, model=life, method="tail", seed=seed)


def hidden_section() -> str:
    rows = []
    for drivers in (10, 30, 40, 80):
        found = [hidden_mode(drivers, seed) for seed in range(10)]
        risks = sum(abs(result.mission_risks.new_unit.mean / 1e-6 - 1) < 0.2 for result in found)
        rows.append([drivers, risks, sum(abs(result.table.life[1e-6] / 1000 - 1) < 0.1 for result in found)])
    return (
        "## A steep failure mode behind a gentle one\n\nEach mode is linear in half of the drivers. The gentle one "
        "gives the shortest lives down to a probability of 1e-6, where the steep one takes over. Of 10 seeds, at "
        "default settings with `--method tail`:\n\n"
    ) + table(["Drivers", "Risk within 20%", "B.0001 within 10%"], rows)
