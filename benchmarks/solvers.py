"""How many runs of a solver an answer takes, against AK-MCS on OpenTURNS's kriging; and pfa's own time beside them."""

import csv
import inspect
import logging
import sys
import time
from pathlib import Path

import numpy as np
import tomli_w

import pfa
from benchmarks import reliability
from benchmarks.timing import command, table
from pfa.study._study import load_study
from pfa.surrogate._process import Surrogate
from pfa.surrogate._reach import Scale

PROBLEMS = ("RP22", "Four-branch", "RP14", "RP8", "RP38")
CLOSE, MOST_RUNS = 0.2, 120
_TRIALS = 200_000  # on which every surrogate is judged, against the true function on the same
_FIRST_RUNS, _ENOUGH_U, _NEAREST, _SEEDS = 12, 2.0, 2000, 3  # of AK-MCS (Echard, Gayton and Lemaire, 2011)
_CHEAP = "import json\nfrom math import *\nglobals().update(json.load(open('inputs.json')))\n"
_CHEAP += "json.dump({{'stress': {}}}, open('outputs.json', 'w'))\n"


def _settles_at(counts: list[int], ratios: list[float]) -> float:
    """The runs from which every later estimate is close."""
    far = [i for i, ratio in enumerate(ratios) if abs(ratio - 1) > CLOSE]
    return counts[0] if not far else counts[far[-1] + 1] if far[-1] + 1 < len(counts) else np.inf


def _by_pfa(name: str, folder: Path) -> tuple[np.ndarray, float, int]:
    """The trials; the runs for a close answer; and those until it stops."""
    problem, study = reliability.PROBLEMS[name], reliability.PROBLEMS[name].study()
    inputs = list(study["drivers"])
    plain = load_study(study, function=lambda **_: 1).problem
    trials = np.array(list(plain.inputs_at(plain.draw(0, 0, 0, _TRIALS))[0].values()))
    margins = problem.margin(*trials)
    folder.mkdir()
    # The source of the problems goes with it, without the import of pfa, which would slow each run.
    source = inspect.getsource(reliability).replace("import pfa\nfrom pfa._types import Array", "Array = None")
    source = "from __future__ import annotations\n" + source.split('"""', 2)[2]
    (folder / "g.py").write_text(f"{source}\ndef solve(**x):\n    return PROBLEMS[{name!r}].margin(*x.values())\n")
    study["drivers"]["g"] = {"solver": "g", "output": "g"}
    study["risk"]["risk_limit"] = 1e-3
    study["solvers"] = {"g": {"inputs": inputs, "file": str(folder / "g.py"), "most_runs": MOST_RUNS, "batch": 1}}
    study["solvers"]["g"]["folder"] = str(folder)
    pfa.run(study, model=lambda g: 1000 * np.exp(np.clip(g / margins.std(), -50, 50)), trials=20_000)
    rows = list(csv.DictReader(next(folder.glob("g/*/runs.csv")).read_text().splitlines()))
    runs, outputs = np.array([[float(row[each]) for row in rows] for each in inputs]), [float(r["g"]) for r in rows]
    scale = Scale.of(plain, inputs)
    counts = list(range(2 * len(inputs) + 3, len(rows) + 1))
    fits = (Surrogate.fit(scale, runs[:, :count], np.array(outputs[:count])) for count in counts)
    ratios = [np.mean(fit.output(fit.process.predict(scale(trials).T)) < 0) / np.mean(margins < 0) for fit in fits]
    return trials, _settles_at(counts, ratios), len(rows)


def _by_openturns(name: str, trials: np.ndarray, seed: int) -> tuple[float, int]:
    """With a linear trend and a Matern covariance, as pfa's has. It starts from a Latin hypercube of the trials."""
    import openturns as ot
    from scipy.stats import qmc

    ot.Log.Show(ot.Log.NONE)
    margin, dimensions = reliability.PROBLEMS[name].margin, len(trials)
    mean, spread, truth = trials.mean(axis=1), trials.std(axis=1), margin(*trials)
    scaled, first = ot.Sample((trials.T - mean) / spread), qmc.LatinHypercube(dimensions, seed=seed).random(_FIRST_RUNS)
    runs, counts, ratios = np.array([np.quantile(row, u) for row, u in zip(trials, first.T, strict=True)]).T, [], []
    while True:
        outputs = ot.Sample(margin(*runs.T)[:, None] / truth.std())
        covariance, basis = ot.MaternModel([3.0] * dimensions, [1.0], 2.5), ot.LinearBasisFactory(dimensions).build()
        covariance.setNuggetFactor(1e-9)
        fitter = ot.GaussianProcessFitter(ot.Sample((runs - mean) / spread), outputs, covariance, basis)
        fitter.setOptimizationBounds(ot.Interval([0.1] * dimensions, [100.0] * dimensions))
        fitter.run()
        regression = ot.GaussianProcessRegression(fitter.getResult())
        regression.run()
        predicted = np.array(regression.getResult().getMetaModel()(scaled))[:, 0]
        counts.append(len(runs))
        ratios.append(np.mean(predicted < 0) / np.mean(truth < 0))
        # U is least where the prediction is near zero or the trial is far out, so only those are looked at.
        near = np.union1d(
            np.argsort(np.abs(predicted))[:_NEAREST], np.argsort(-np.sum(np.square(scaled), 1))[:_NEAREST]
        )
        variance = ot.GaussianProcessConditionalCovariance(regression.getResult())
        deviation = np.sqrt(
            np.array(variance.getConditionalMarginalVariance(scaled.select(near.tolist())))[:, 0].clip(1e-300)
        )
        score = np.abs(predicted[near]) / deviation
        if (score.min() >= _ENOUGH_U and ratios[-1] > 0) or len(runs) >= MOST_RUNS:
            return _settles_at(counts, ratios), len(runs)
        runs = np.vstack([runs, trials[:, near[np.argmin(score)]]])


def runs_section(scratch: Path) -> str:
    logging.getLogger("pfa").setLevel(logging.ERROR)
    rows = []
    for name in PROBLEMS:
        trials, close, stops = _by_pfa(name, scratch / name)
        peer = np.array([_by_openturns(name, trials, seed) for seed in range(_SEEDS)])
        each = ", ".join("never" if count == np.inf else f"{count:.0f}" for count in np.sort(peer[:, 0]))
        rows.append(
            [name, len(trials), "never" if close == np.inf else close, each, stops, f"{np.median(peer[:, 1]):.0f}"]
        )
        print(rows[-1], flush=True)
    header = ["Problem", "Inputs", "Within 20%: pfa", "OpenTURNS", "Stops at: pfa", "OpenTURNS (median)"]
    return (
        "## A solver's runs\n\nThe runs from which the probability of failure stays within 20%, on five of the "
        f"[standard problems](validation.md). Each surrogate's mean is judged on the same {_TRIALS:,} trials, against "
        "the true function on them. The peer is AK-MCS with the U criterion on OpenTURNS's Gaussian process, from "
        f'{_SEEDS} Latin hypercubes of {_FIRST_RUNS} runs; "never" means that it stopped on a wrong answer. Both add '
        f"one run at a time, up to {MOST_RUNS}. pfa stops later, since it also covers the inputs' range and confirms "
        "its surrogate.\n\n"
    ) + table(header, rows)


def _shaken(folder: Path, inputs: int, solver: dict | None) -> Path:
    """A stress near a resonance, on which every input acts, and each less than the one before."""
    names = [f"x{i}" for i in range(inputs)]
    load, stiffness = (" + ".join(f"{name} / {i + 1}" for i, name in enumerate(names[side::2])) for side in (0, 1))
    stress = f"60 * (1 + 0.05 * ({load})) / hypot(1 - (0.6 / (1 + 0.05 * ({stiffness})))**2, 0.1)"
    drivers = {name: reliability.normal() | {"loop": "varies" if i % 3 else "unknown"} for i, name in enumerate(names)}
    folder.mkdir()
    (folder / "solve.py").write_text(_CHEAP.format(stress))
    study = {
        "format": 2,
        "units": {"stress": "MPa"},
        "risk": {"mission": 10_000, "risk_limit": 1e-4},
        "model": {"kind": "cyclic"},
        "drivers": drivers
        | {"stress_amplitude": {"solver": "s", "output": "stress"} if solver else {"formula": stress}},
        "material": {"ultimate_strength": 5000, "curve": {"slope": 5, "strength": 1500, "beta0": 15}},
    }
    made = {"inputs": names, "command": [sys.executable, "-S", "{study}/solve.py"]}
    (folder / "study.toml").write_text(tomli_w.dumps(study | ({"solvers": {"s": made | solver}} if solver else {})))
    return folder


def inputs_section(scratch: Path) -> str:
    rows = []
    cases = [(5, {"most_runs": 100, "tolerance": 1e-4}), *((n, {"most_runs": 300}) for n in (2, 5, 10, 15, 20))]
    for i, (inputs, solver) in enumerate(cases):
        folders = [_shaken(scratch / f"shaken {i} {own is None}", inputs, own) for own in (None, solver)]
        (base, _), (whole, _) = (command("run", folder, "--out", folder / "out") for folder in folders)
        exact, found = (pfa.load(folder / "out") for folder in folders)
        ratio = found.mission_risks.new_unit.assured / exact.mission_risks.new_unit.assured
        count = f"{len(found._run.surrogates[0].runs[0])}{' (forced)' * ('tolerance' in solver)}"
        rows.append(
            [inputs, count, f"{ratio:.2f}", found.verdict, exact.verdict, f"{whole:.0f}", f"{whole / base:.1f}"]
        )
        print(rows[-1], time.strftime("%X"), flush=True)
    header = [
        "Inputs",
        "Runs",
        "Assured risk over the formula's",
        "Verdict",
        "The formula's",
        "Seconds",
        "Over the formula's",
    ]
    return (
        "## A solver's inputs\n\n`pfa run` with its report, on a stress near a resonance that a script gives in about "
        "20 ms, against the same stress as a formula. Every input acts, each less than the one before. So the seconds "
        "are nearly all pfa's own. One round.\n\n"
    ) + table(header, rows)
