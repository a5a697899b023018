"""The energy method's parameters, and the lives that they give."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from pfa._types import POSITIVE, Input
from pfa.fatigue import _energy

INPUTS = {
    "stress_amplitude": Input("Fully reversed", "stress"),
    "loop_stress_scale": Input("sigma_c of the hysteresis loop", "stress", low=POSITIVE),
    "loop_constant": Input("C of the hysteresis loop", low=POSITIVE),
    "monotonic_energy": Input("Measured area under the true stress-strain curve", "stress", low=POSITIVE),
    "elastic_modulus": Input("E", "stress", low=POSITIVE),
    "curve_strain_scale": Input("epsilon_0 of the monotonic curve", low=0),
    "curve_stress_scale": Input("sigma_0 of the monotonic curve", "stress", low=POSITIVE),
    "fracture_stress": Input("True stress at fracture", "stress", low=POSITIVE),
    "fracture_strain": Input("True strain at fracture, as a fraction", low=POSITIVE),
    "necking_stress": Input("True stress at necking", "stress", low=POSITIVE),
    "necking_strain": Input("True strain at necking, as a fraction", low=POSITIVE),
    "line_intercept": Input("beta_0 of the line after necking", "stress"),
    "line_slope": Input("beta_1 of the line after necking", "stress"),
    "critical_ratio": Input("Critical energy over monotonic energy", low=POSITIVE, high=1, unknown=True),
    "start_factor": Input(
        "A: loop energy at the first cycle, over the steady one", default=1, low=POSITIVE, unknown=True
    ),
    "start_rate": Input("q: its exponent, over the first 20% of life", default=0, unknown=True),
    "end_factor": Input("B: loop energy at the last cycle, over the steady one", default=1, low=POSITIVE, unknown=True),
    "end_rate": Input("p: its exponent, over the last 30% of life", default=0, unknown=True),
}
_CURVE = ("elastic_modulus", "curve_strain_scale", "curve_stress_scale")
_VARIABLE = ("start_factor", "start_rate", "end_factor", "end_rate")
# The ways to get the monotonic energy, and what each needs.
FORMS = {
    "measured": ("monotonic_energy",),
    "curve": ("fracture_stress", "fracture_strain", *_CURVE),
    "line": ("necking_stress", "necking_strain", *_CURVE, "fracture_strain", "line_intercept", "line_slope"),
}


def inputs_for(form: str, critical: bool) -> dict[str, Input]:
    names = {"stress_amplitude", "loop_stress_scale", "loop_constant", *FORMS[form], *_VARIABLE}
    return {name: spec for name, spec in INPUTS.items() if name in names or (critical and name == "critical_ratio")}


def forms_given(names: Collection[str]) -> list[str]:
    return [form for form, needed in FORMS.items() if all(name in names for name in needed)]


def monotonic_energy(form: str, values: Mapping[str, Any]) -> Any:
    given = [values[name] for name in FORMS[form]]
    if form == "measured":
        return given[0]
    energy = _energy.curve_energy(*given[:5])
    return energy + _energy.line_energy(given[1], *given[5:]) if form == "line" else energy


class Lives(NamedTuple):
    loop_energy: Any
    variable_factor: Any
    failure: Any
    critical: Any  # None without a critical ratio


def lives(energy: Any, values: Mapping[str, Any]) -> Lives:
    """Equations 8, 13 and 16. The critical life is the ratio's part of the life to failure."""
    loop = _energy.loop_energy(values["stress_amplitude"], values["loop_stress_scale"], values["loop_constant"])
    factor = _energy.variable_factor(*(values[name] for name in _VARIABLE))
    with np.errstate(divide="ignore", over="ignore"):
        failure = energy / (factor * loop)
    return Lives(loop, factor, failure, failure * values["critical_ratio"] if "critical_ratio" in values else None)
