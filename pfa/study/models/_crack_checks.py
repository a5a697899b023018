"""What a small sample of a study's cracks shows, before the run."""

from typing import Any

import numpy as np

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._format import number, percent, span
from pfa.models._crack import Crack
from pfa.simulation._problem import Problem

_LOADS = ("stress_range", "load_scale")  # a test or a store may have none
_LIMITS = ("critical_crack", "toughness", "yield_strength", "proof_toughness")


def _sample(problem: Problem) -> tuple[Crack, dict[str, Any]]:
    assert isinstance(problem.model, Crack)
    return problem.model, problem.inputs_at(problem.draw(0, 0, 0, 2048))[0]


def check(problem: Problem) -> list[Caveat]:
    model, values = _sample(problem)
    # A Normal's far tail may pass zero, so these drivers have no bound. Their middle may not.
    for name in (*_LOADS, *(cycles.scale for cycles in model.loading), *_LIMITS):
        if name in values and ((middle := float(np.median(values[name]))) < 0 or (middle == 0 and name in _LIMITS)):
            raise InputError(f"the driver {name} is {number(middle)}", "Give a value above zero")
    grown, said = model.grow(values), []
    broken = float(np.mean(grown.broken_by_proof * values["flaw_probability"]))
    if broken > 0.8:
        raise InputError(
            f"the proof test would break {percent(broken, 2)} of the parts", "Check its stress and the units"
        )
    if broken > 0.05:
        said.append(
            Caveat(
                "proof_breaks",
                f"The proof test breaks about {percent(broken, 2)} of the parts.",
                f"{percent(broken, 2)} of the parts",
            )
        )
    if (critical := float(np.mean((grown.log_life == -np.inf) & ~grown.broken_by_proof))) > 0.05:
        said.append(
            Caveat(
                "cautious",
                f"About {percent(critical, 2)} of the flaws are critical at the first load. Check the sizes and the "
                "units: K is in the study's stress times the root of its length, and 1 MPa sqrt(m) is 31.62 MPa "
                "sqrt(mm).",
                f"{percent(critical, 2)} of the flaws",
            )
        )
    return said


def extrapolations(problem: Problem) -> list[Caveat]:
    """Where most of the shortest tenth of the lives rest on one."""
    model, values = _sample(problem)
    grown, said = model.grow(values), []
    growing = np.flatnonzero(np.isfinite(grown.log_life) & ~grown.broken_by_proof)
    if not len(first := growing[np.argsort(grown.log_life[growing])[: len(growing) // 10 + 1]]):
        return []
    if (early := grown.left_early[first].mean()) > 0.5:
        said.append(
            Caveat(
                "crack_extrapolated",
                "The cracks that fail first spend over a tenth of their lives outside the range of their geometry's "
                "solution. Give a table of factors that covers them, or a critical_crack within the range.",
                f"{percent(early, 2)} of those cracks",
            )
        )
    if model.fit or model.law == "table":
        low, high = model.fit.delta_k_range if model.fit else model.constants["delta_k"][[0, -1]]
        least, greatest = ((each * model.as_tested(values))[first] for each in grown.delta_k)
        if np.mean((least > high) | (greatest < low)) > 0.5:
            seen = span(float(np.median(least)), float(np.median(greatest)))
            said.append(
                Caveat(
                    "crack_extrapolated",
                    f"The cracks that fail first grow at a range of K of about {seen}, wholly outside the "
                    f"{span(low, high)} of the rates. Check the table's units, or add rates there.",
                    f"a range of K of {seen}, against {span(low, high)}",
                )
            )
    return said


def summarize(problem: Problem) -> dict[str, Any]:
    model, values = _sample(problem)
    fit = model.fit and {n: getattr(model.fit, n) for name in ("c", "m", "scatter") for n in (name, f"{name}_interval")}
    return {"causes": model.causes(values), "fit": fit}
