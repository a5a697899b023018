"""Studies whose stress comes from a small script, and their risks by quadrature, which uses nothing of pfa."""

import csv
import json
import sys

import numpy as np
import tomli_w
from scipy import special

from pfa.study._asked import ready, with_own_question
from pfa.study._machine import Machine
from pfa.study._study import load_study

SMOOTH = "force / thickness * (1 + 0.05 * thickness**2)"
STRENGTH = 1500
_SCRIPT = """import json, os, sys, time
from math import *
where = lambda condition, a, b: a if condition else b
globals().update(inputs := json.load(open("inputs.json")))
with open(os.path.join(os.path.dirname(__file__), "calls.log"), "a") as log:
    print(json.dumps(inputs), file=log)
{before}
json.dump({{"stress": {stress}, "mass": 3 * thickness}}, open("outputs.json", "w"))
"""


def plate(folder, stress=SMOOTH, before="", limit=1e-5, strength=STRENGTH, **solver):
    """Writes the study, and returns its path. With `runs` it has no command."""
    (folder / "solve.py").write_text(_SCRIPT.format(stress=stress, before=before))
    source = {} if "runs" in solver or "file" in solver else {"command": [sys.executable, "-S", "{study}/solve.py"]}
    study = {
        "format": 2,
        "units": {"stress": "MPa"},
        "simulation": {"trials": 10_000},
        "risk": {"mission": 10_000, "risk_limit": limit},
        "model": {"kind": "cyclic"},
        "drivers": {
            "force": {"distribution": "lognormal", "median": 220, "log_sd": 0.06, "loop": "unknown"},
            "thickness": {"distribution": "normal", "mean": 4, "sd": 0.2, "loop": "varies"},
            "stress_amplitude": {"solver": "plate", "output": "stress"},
        },
        "solvers": {"plate": {"inputs": ["force", "thickness"], **source, **solver}},
        "material": {"ultimate_strength": 5000, "curve": {"slope": 5, "strength": strength, "beta0": 15}},
    }
    (path := folder / "study.toml").write_text(tomli_w.dumps(study))
    return path


def stress_of(stress, force, thickness):
    return eval(stress, {**vars(np), "max": np.maximum, "force": force, "thickness": thickness})


def exact(stress=SMOOTH, strength=STRENGTH):
    """The mean and the 95% assured risk."""
    z = np.linspace(-7, 7, 1401)
    weight = special.softmax(-(z**2) / 2)
    found = stress_of(stress, 220 * np.exp(0.06 * z[:, None]), 4 + 0.2 * z)
    risk = -np.expm1(-np.log(2) * (10_000 * (found / strength) ** 5) ** 3) @ weight
    return weight @ risk, float(np.quantile(risk, 0.95, weights=weight, method="inverted_cdf"))


def learnt(path, **machine):
    """The study with its surrogates, which is all that makes runs."""
    return ready(*with_own_question(load_study(path)), Machine(**machine))


def barring(study):
    return {each.code for each in study.caveats if each.bars and not each.dormant}


def calls(folder):
    log = folder / "calls.log"
    return [tuple(json.loads(line).values()) for line in log.read_text().splitlines()] if log.exists() else []


def kept(folder):
    """The rows of the only table of kept runs."""
    (table,) = folder.glob("solver-runs/plate/*/runs.csv")
    return list(csv.DictReader(table.read_text().splitlines()))
