"""The two inputs of `pfa energy`: a material's parameters, or a record of energy per cycle."""

from pathlib import Path
from typing import Any

import numpy as np

from pfa._errors import InputError, shorten, suggest
from pfa._types import Array
from pfa.fatigue import _energy_life
from pfa.io import _units
from pfa.io._document import Document
from pfa.io._header import Column
from pfa.io._series import read_series
from pfa.io._table import TableOptions

_ENERGY = Column("energy", ("energy per cycle", "loop energy", "strain energy", "strain energy density", "w"))
_CYCLE = Column("cycle", ("cycles", "n", "cycle number"))


def _values(document: Document) -> dict[str, Any]:
    values: dict[str, Any] = {
        name: spec.default for name, spec in _energy_life.INPUTS.items() if spec.default is not None
    }
    for name, value in document.data.items():
        if name == "unit":
            continue
        if name not in _energy_life.INPUTS:
            remedy = (
                "Run a study with `pfa run`"
                if "model" in document.data
                else suggest(name, ["unit", *_energy_life.INPUTS])
            )
            raise document.error((name,), f"'{name}' is not a known key", remedy)
        spec, amplitudes = _energy_life.INPUTS[name], name == "stress_amplitude"
        low, high = (
            max(spec.low, 0 if amplitudes else -500 if "rate" in name else -1e30),
            min(spec.high, 500 if "rate" in name else 1e30),
        )
        numbers = value if amplitudes and isinstance(value, list) and value else [value]
        if not all(type(each) in (int, float) and low <= each <= high for each in numbers):
            raise document.error(
                (name,),
                f"the value is {shorten(value)}",
                f"Expected a number from {low:g} to {high:g}. {spec.description}",
            )
        values[name] = np.array(numbers, float) if amplitudes else np.float64(value)
    return values


def lives_from(path: Path) -> dict[str, Any]:
    """The lives by every form of the monotonic energy that the file's parameters allow."""
    document = Document.read(path)
    values, unit = _values(document), document.data.get("unit")
    if not isinstance(unit, str) or _units.dimension(unit) != "stress":
        raise document.error(
            ("unit",),
            f"the unit of stress is {shorten(unit) if unit else 'not stated'}",
            'Add unit = "MPa", or another',
        )
    forms = _energy_life.forms_given(values)
    for name in _energy_life.inputs_for(forms[0] if forms else "curve", critical=False):
        if name not in values:
            raise InputError(f"the key '{name}' is missing", f"Add it. {_energy_life.INPUTS[name].description}", path)
    with np.errstate(all="ignore"):
        energies = {form: float(_energy_life.monotonic_energy(form, values)) for form in forms}
    for form, energy in energies.items():
        if not 0 < energy < 1e100:
            raise InputError(
                f"the monotonic energy by the form '{form}' is {energy:.6g}",
                "Check the curve's parameters and their unit",
                path,
            )
    with np.errstate(over="ignore"):
        lives = {form: _energy_life.lives(energy, values) for form, energy in energies.items()}
    first, rows = lives[forms[0]], []
    for i, amplitude in enumerate(values["stress_amplitude"].tolist()):
        critical = {form: float(each.critical[i]) for form, each in lives.items() if each.critical is not None}
        failure = {form: float(each.failure[i]) for form, each in lives.items()}
        rows.append(
            {
                "stress_amplitude": amplitude,
                "loop_energy": float(first.loop_energy[i]),
                "failure": failure,
                "critical": critical,
            }
        )
    used = {name for form in forms for name in _energy_life.inputs_for(form, critical=True)}
    warnings = (
        [f"These keys are not used, for want of others that go with them: {', '.join(idle)}."]
        if (idle := [n for n in values if n not in used])
        else []
    )
    if (first.failure < 1).any():
        warnings.append("A life is under one cycle, where the method does not apply.")
    return {
        "unit": unit,
        "monotonic_energy": energies,
        "variable_factor": float(first.variable_factor),
        "lives": rows,
        "warnings": warnings,
    }


def read_record(path: Path, column: str | None, options: TableOptions) -> tuple[Array, Array, str]:
    """Cycle numbers, energies and their unit. Without a cycle column, a row is a cycle."""
    series = read_series(path, _ENERGY, None, column, options, _CYCLE, "cycles")
    cycles = np.arange(1.0, len(series.values) + 1) if series.axis is None else series.axis
    for bad, what in (
        (np.diff(cycles, prepend=-1e-9) <= 0, "cycle number does not rise"),
        (series.values < 0, "energy is negative"),
        (np.maximum(cycles, series.values) > 1e40, "value is over 1e40"),
    ):
        if bad.any():
            at = int(np.argmax(bad))
            raise InputError(
                f"the {what}: cycle {cycles[at]:g}, energy {series.values[at]:g}",
                "Mend the record",
                path,
                f"reading {at + 1}",
            )
    return cycles, series.values, series.unit
