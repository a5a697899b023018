"""From a table of any kind of loading to its cycles, for a study and for `pfa damage` alike."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from pfa._errors import InputError
from pfa._types import Array
from pfa.fatigue import _reduction, _spectral
from pfa.fatigue._counted import Counted, CycleBlock, Kind
from pfa.fatigue._matrix_file import read_matrix
from pfa.fatigue._rainflow import rainflow
from pfa.fatigue._spectrum_file import Spectrum, read_spectrum
from pfa.io import _units
from pfa.io._document import Number, Positive, key
from pfa.io._header import heading
from pfa.io._held import Held, Origin
from pfa.io._series import Series
from pfa.io._table import Table
from pfa.loads._channels_file import COMPONENTS, read_channels, read_unit_stresses
from pfa.loads._history_file import HistorySource, read_history
from pfa.loads._psd import Psd
from pfa.loads._psd_file import read_psd

Axis = Literal["maximum", "minimum", "amplitude", "range", "mean", "from", "to"]
_METHODS = {"dirlik": "Dirlik's method", "tovo-benasciutti": "Tovo and Benasciutti's method"}
_HOW = {
    "history": "rainflow of a repeating history",
    "spectrum": "a block spectrum",
    "matrix": "a rainflow matrix",
    "exceedances": "a table of exceedances",
}
_CONVERT = "To make it a stress, give modulus for a strain, or stress_per_unit for another load"
_SCALED = ("modulus", "stress_per_unit")
OWN_KEYS: dict[Kind, tuple[str, ...]] = {
    "history": ("column", "gaps", *_SCALED),
    "spectrum": ("mean", "minimum", *_SCALED),
    "matrix": ("axes", *_SCALED),
    "exceedances": ("mean", "minimum", "between", *_SCALED),
    "channels": ("unit_stresses", "reduction"),
    "psd": ("column", "seconds", "method", "mean", "between", *_SCALED),
}


def _tensor(value: Any) -> list[float]:
    if isinstance(value, Mapping) and value.keys() <= set(COMPONENTS):
        value = [value.get(name, 0) for name in COMPONENTS]
    if not (
        isinstance(value, list) and len(value) == 6 and all(type(v) in (int, float) and abs(v) < 1e40 for v in value)
    ):
        raise ValueError(f"for each channel six numbers, or a table with any of the keys {', '.join(COMPONENTS)}")
    return [float(each) for each in value]


def _unit_stresses(value: Any) -> Any:
    if isinstance(value, str | Held):
        return value
    if not (isinstance(value, Mapping) and 0 < len(value) <= 200):
        raise ValueError("a file's path, or a table with a tensor for each channel")
    return {name: _tensor(tensor) for name, tensor in value.items()}


class CountingKeys(HistorySource):
    """How a loading's table becomes cycles"""

    modulus: Positive | None = key("If the table holds a strain: the modulus that makes it a stress", None)
    stress_per_unit: Number | None = key(
        "If it holds another load, such as a force: the stress for one of its unit", None
    )
    mean: Number | None = key(
        "Of every cycle, for a PSD or a table that has no such column; in the table's quantity", None
    )
    minimum: Number | None = key("Or the minimum of every cycle", None)
    axes: Annotated[list[Axis], Field(min_length=2, max_length=2)] | None = key(
        "What a matrix's rows and then its columns are, if its corner does not say", None
    )
    between: Literal["log", "linear", "steps"] | None = key(
        "What lies between rows. Exceedances: their logarithm falls evenly, or only the rows' levels occur (steps). "
        "A PSD: breakpoints on log-log axes, or samples (linear), the default for over 20 evenly spaced rows",
        None,
    )
    unit_stresses: Annotated[Any, PlainValidator(_unit_stresses), PlainSerializer(lambda v: v, return_type=Any)] = key(
        "For each channel's heading, the stress that one of its unit gives: `[xx, yy, zz, xy, yz, zx]`, or "
        "`{ xx = 1.2 }`. Or a file with those columns and `channel`",
        None,
    )
    reduction: Literal["signed-von-mises", "critical-plane", "von-mises-amplitude"] = key(
        "Of the channels' tensor: von Mises's stress, signed as the largest principal stress is; the normal stress "
        "on the plane of most damage; or von Mises's amplitude in the direction of most damage, which is sound in "
        "shear",
        "signed-von-mises",
    )
    seconds: Positive | None = key("How long a PSD acts", None)
    method: Literal["dirlik", "tovo-benasciutti", "narrow-band"] = key("For a PSD's cycles", "dirlik")

    def misplaced(self, kind: Kind) -> str | None:
        """A key that was given, and that this kind of loading has no use for."""
        given = {name for name in self.model_fields_set if any(name in own for own in OWN_KEYS.values())}
        if self.between == ("steps" if kind == "psd" else "linear"):
            return "between"
        for pair in (_SCALED, ("mean", "minimum")):
            if given.issuperset(pair):
                return pair[1]
        return min(given - set(OWN_KEYS[kind]), default=None)


def peak_level(psd: Psd, seconds: float) -> float:
    """The distance from the mean that a Gaussian stress passes once in that time (Rice); three RMS at least."""
    return psd.rms * math.sqrt(max(2 * math.log(psd.crossing_rate * seconds), 9))


def _from_psd(source: Origin, keys: CountingKeys, unit: str | None, strain_unit: str | None) -> Counted:
    quantity = "strain" if keys.modulus else "stress" if keys.stress_per_unit is None else None
    options = keys.options
    if keys.column is not None:
        options = replace(options, columns={"psd": keys.column, **options.columns})
    psd, own, table = read_psd(source, _in_table(keys, unit, strain_unit), options, keys.between, quantity)
    (rms,), unit = _as_stress(np.array([psd.rms]), own, table, keys, unit)
    scale = rms / psd.rms
    psd = replace(psd, density=psd.density * scale**2)
    seconds, mean = keys.seconds or 1.0, (keys.mean or 0.0) * scale
    amplitude, rate = _spectral.amplitudes(psd, keys.method).block()
    block, peak = CycleBlock(mean + amplitude, mean - amplitude, rate * seconds), peak_level(psd, seconds)
    how = _METHODS.get(keys.method, "the narrow-band method")
    return Counted("psd", how, unit, (block,), mean + peak, mean - peak, psd)


def _from_channels(source: Origin, keys: CountingKeys, unit: str | None, tensors: Any) -> Counted:
    if tensors is None:
        raise InputError("the channels have no unit stresses", "Give unit_stresses: a tensor for each")
    if not isinstance(tensors, Mapping):
        tensors, unit = read_unit_stresses(tensors, unit, keys.decimal)
    return count_tensors(read_channels(source, tensors, keys.options), keys.reduction, unit or "")


def count_tensors(stress: Array, reduction: str, unit: str) -> Counted:
    """Of a history of tensors, a row a time."""
    high, low = _reduction.principal_extremes(stress)
    found = Counted("channels", "", unit, (), float(high.max()), float(low.min()))
    sound = _reduction.von_mises_amplitudes(stress)
    if reduction == "critical-plane":
        normals = _reduction.critical_planes(stress)
        blocks, how = _reduction.on_planes(stress, normals), "rainflow of the normal stress on the critical plane"
        found = replace(found, normals=tuple(tuple(n.tolist()) for n in normals))
    else:
        signed = _reduction.signed_von_mises(stress, high, low)
        highest, lowest = max(found.highest, float(signed.max())), min(found.lowest, float(signed.min()))
        found = replace(found, highest=highest, lowest=lowest)
        blocks, how = sound, "rainflow of von Mises's amplitude, along its worst direction"
        if reduction == "signed-von-mises":
            blocks, how = (
                (CycleBlock.of(signed, rainflow(signed, repeating=True)),),
                "rainflow of the signed von Mises stress",
            )
    caveats = _reduction.reduction_caveats(stress, blocks, sound)
    return replace(found, how=how, blocks=blocks, reduction=reduction, caveats=caveats)


def _in_table(keys: CountingKeys, unit: str | None, strain_unit: str | None) -> str | None:
    """The unit in which to read the table."""
    return (strain_unit or "fraction") if keys.modulus else unit if keys.stress_per_unit is None else None


def odd_modulus(modulus: float, unit: str) -> str | None:
    """What is wrong with one that is softer than a plastic's or stiffer than diamond's: it is in another unit."""
    if 0.5 <= (size := modulus * _units.factor(unit, "GPa")) <= 1300:
        return None
    return f"the modulus is {modulus:g} {unit}, which is {size:.3g} GPa"


def _check_is_stress(table: Table) -> None:
    """A heading with a unit has been checked by its conversion."""
    for role in table.positions.keys() - table.mapped - {"frequency"}:
        said = set(heading(table.heading(role).text.replace("\\", " ")).words)
        if (other := said & {"strain", "ε", "force"}) and "stress" not in said and not table.stated_unit(role):
            remedy = f"{_CONVERT}. If it is a stress, give {table.map(role, table.positions[role])}"
            raise table.error(None, role, f"the heading says {min(other)}, and a stress is needed", remedy)


@contextmanager
def _other_quantities(keys: CountingKeys) -> Iterator[None]:
    try:
        yield
    except _units.UnconvertibleError as error:
        if not keys.modulus and keys.stress_per_unit is None:
            error.remedy = f"{error.remedy.rstrip('.')}. {_CONVERT}"
        raise


def _as_stress(values: Array, own: str, table: Table, keys: CountingKeys, unit: str | None) -> tuple[Array, str]:
    in_stress = _units.dimension(unit or "") == "stress"
    if keys.stress_per_unit is not None:
        return values * keys.stress_per_unit, unit or ""
    if not keys.modulus:
        if in_stress:
            _check_is_stress(table)
        return values, own
    if unit and in_stress and (problem := odd_modulus(keys.modulus, unit)):
        raise InputError(problem, f"Give it in {unit}; for a material so soft, give stress_per_unit instead")
    strain = values * _units.factor(own, "fraction")
    if np.abs(strain).max() > 0.5:
        problem = f"the strain reaches {100 * np.abs(strain).max():.4g}%"
        raise InputError(problem, "State its unit in the heading, if it has none: % or microstrain", table.path)
    return strain * keys.modulus, unit or ""


def stress_history(
    source: Origin, keys: CountingKeys, unit: str | None, strain_unit: str | None = None, stated: bool = True
) -> Series:
    with _other_quantities(keys):
        series = read_history(source, _in_table(keys, unit, strain_unit), keys, stated)
    values, unit = _as_stress(series.values, series.unit, series.table, keys, unit)
    return replace(series, values=values, unit=unit)


def _counted_already(kind: Kind, source: Origin, keys: CountingKeys, unit: str | None) -> Spectrum:
    with _other_quantities(keys):
        if kind == "matrix":
            return read_matrix(source, unit, keys.options, keys.axes)
        fixed = {name: value for name in ("mean", "minimum") if (value := getattr(keys, name)) is not None}
        return read_spectrum(source, unit, keys.options, fixed, kind == "exceedances", keys.between == "steps")


def count_loading(
    kind: Kind,
    source: Origin,
    keys: CountingKeys,
    unit: str | None,
    strain_unit: str | None = None,
    tensors: Any = None,
) -> Counted:
    """One pass, in `unit` or else the table's own. `tensors` is `unit_stresses`, with any file found."""
    if kind == "psd":
        return _from_psd(source, keys, unit, strain_unit)
    if kind == "channels":
        return _from_channels(source, keys, unit, tensors)
    if kind == "history":
        series = stress_history(source, keys, unit, strain_unit)
        ends, unit, per = series.values, series.unit, ""
        block = CycleBlock.of(ends, rainflow(ends, repeating=True))
    else:
        found = _counted_already(kind, source, keys, _in_table(keys, unit, strain_unit))
        ends = np.array([found.block.maximum, found.block.minimum])
        ends, unit = _as_stress(ends, found.unit, found.table, keys, unit)
        block, per = CycleBlock(ends.max(axis=0), ends.min(axis=0), found.block.count), found.per
    return Counted(
        kind, _HOW[kind], unit, (block,), float(ends.max()), float(ends.min()), modulus=keys.modulus, per=per
    )
