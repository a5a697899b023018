"""The deterministic damage at every node of a mesh: the public function."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from pfa._errors import InputError
from pfa._format import number
from pfa._shown import Grid, Shown
from pfa._types import TINY, Array, FilePath
from pfa.fatigue import _mesh_cases
from pfa.fatigue._counted import Counted, CycleBlock
from pfa.fatigue._curve_file import read_curves
from pfa.fatigue._damage import read_loading
from pfa.fatigue._damage_options import check, check_method, choice, correction, implied_kind, power_law, together
from pfa.fatigue._loading import CountingKeys
from pfa.fatigue._mesh_loading import Channels, Damaging, MeshLoading, peaks_with
from pfa.fatigue._miner import DamageMethod
from pfa.fatigue._rainflow import rainflow
from pfa.io._held import Origin, grid_origin, is_grid, origin
from pfa.io._options import TableKeywords, TableOptions, describes_table_keywords
from pfa.io._reading import Reading, gathering
from pfa.io._study_file import overridden
from pfa.io._write import csv_text, overwrites, write_files
from pfa.mesh._mesh import Mesh
from pfa.mesh._read import Solved, read_mesh
from pfa.mesh._signed import steady_size
from pfa.mesh._write import vtu_bytes

if TYPE_CHECKING:
    import pandas as pd

_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False)
class DamageMap(Shown):
    """Miner's sum at each node of a mesh, as `damage_map` returns it. It has no scatter, and no effect of size.

    Attributes
    ----------
    damage, repeats : float
        At the worst node: the sum for one pass of the loading, and the passes until it reaches the limit.
    worst : str
        That node; or the element or the row, where each has one stress.
    table : DataFrame
        For each: its number, x, y and z, its peak stress, its damage and its repeats.
    mesh : str
        What was read of the mesh.
    readings, warnings : tuple
        How the tables were read, and what to warn of.

    Examples
    --------
    >>> points = {"volume": [1, 1], "mises": [100, 200]}
    >>> pfa.fatigue.damage_map(points, [1, -1], slope=3, strength=1000).table["peak_stress"].round().tolist()
    [100.0, 200.0]
    """

    damage: float
    repeats: float
    worst: str
    mesh: str
    readings: tuple[Reading, ...]
    warnings: tuple[str, ...]
    _columns: Mapping[str, Array] = field(default_factory=dict)

    @property
    def table(self) -> "pd.DataFrame":
        """For each node: its number, x, y and z, its peak stress, its damage and its repeats."""
        import pandas as pd

        return pd.DataFrame(self._columns)

    def _worst_rows(self) -> list[dict[str, Any]]:
        rows = np.argsort(-self._columns["damage"], kind="stable")[:_LISTED]
        known = {name: values for name, values in self._columns.items() if not np.isnan(values[0])}
        return [{name: values[row].item() for name, values in known.items()} for row in rows]

    def _summary(self) -> tuple[str, Grid]:
        rows = self._worst_rows()
        title = (
            f"At the worst, {self.worst}, one pass does a damage of {number(self.damage, 4)}. "
            f"The life is {number(self.repeats, 4)} passes."
        )
        cells = [[str(value) if name == "number" else number(value, 4) for name, value in row.items()] for row in rows]
        return title, Grid([name.replace("_", " ").capitalize() for name in rows[0]], cells)

    def _json(self) -> dict[str, Any]:
        plain = {name: value for name, value in vars(self).items() if name[0] != "_"}
        return plain | {"worst_nodes": self._worst_rows()}


def _damaging(method: DamageMethod) -> Damaging:
    if len(method.curves) != 1:
        raise InputError("a map needs one S-N curve", "Give --slope and --strength, or --sn with one curve")
    curve, rule = replace(method.curves[0], open_above=True), method.rule
    to_curve = float(
        rule.at_ratio(np.ones(1), method.ratio)[0]
    )  # only Walker's rule has another ratio, and it is linear

    def at(level: Array) -> Array:
        return np.exp(-curve.at(np.log(to_curve * level.clip(TINY, 1 / TINY))).clip(-600)) * (level > 0)

    slope = float(np.clip(-np.diff(curve.log_life[[0, -1]])[0] / np.diff(curve.log_amplitude[[0, -1]])[0], 1, 30))
    return Damaging(rule, at, max(curve.limit, method.fatigue_limit) / to_curve, slope)


def _loading(
    solved: Solved, given: Any, kind: Any, keys: CountingKeys, case: Any, solved_at: Any, slope: float
) -> MeshLoading:
    _mesh_cases.check_counting(keys)
    kind = (
        "channels" if isinstance(case, Mapping) else implied_kind(kind, keys) or ("matrix" if is_grid(given) else None)
    )
    source = grid_origin(given, "matrix") if kind == "matrix" else origin(given, kind or "history", history=True)
    if kind == "channels":
        return _mesh_cases.channels(solved, source, keys, case, solved_at, slope, "")
    if not isinstance(counted := read_loading(source, kind, keys, None, True), Counted):
        history, block = counted.values, CycleBlock.of(counted.values, rainflow(counted.values, repeating=True))
        counted = Counted("history", "", counted.unit, (block,), float(history.max()), float(history.min()))
    return _mesh_cases.one_case(solved, counted, case, solved_at, slope)


def _write(path: Path, mesh: Mesh, columns: Mapping[str, Array], fields: Mapping[str, Array]) -> None:
    if path.suffix.lower() == ".vtu":
        write_files({path: vtu_bytes(mesh, fields, {})})
    else:
        write_files({path: csv_text(list(columns), zip(*(each.tolist() for each in columns.values()), strict=True))})


def _sources(mesh: Any, out: FilePath | None, others: Sequence[Any]) -> list[Origin]:
    sources = [origin(each, "mesh") for each in (mesh if isinstance(mesh, list | tuple) else [mesh])]
    if out is not None:
        if Path(out).suffix.lower() not in (".vtu", ".csv"):
            raise InputError("a map is written for ParaView, or as a table", "End its name in .vtu or .csv", out)
        if overwrites(Path(out), [Path(each) for each in (*sources, *others) if isinstance(each, str | PathLike)]):
            raise InputError("the map would overwrite an input", "Choose another name", out)
    return sources


@describes_table_keywords
def damage_map(
    mesh: Any,
    loading: Any,
    *,
    out: FilePath | None = None,
    case: str | int | Mapping[str, str | int] | None = None,
    solved_at: float | Mapping[str, float] | None = None,
    steady: Sequence[str | int] = (),
    skip: Sequence[str] = (),
    slope: float | None = None,
    strength: float | None = None,
    strength_is: str = "amplitude",
    sn: Any = None,
    ultimate_strength: float | None = None,
    walker_exponent: float | None = None,
    ratio: float | None = None,
    fatigue_limit: float | None = None,
    limit: float = 1.0,
    mean_stress: str | None = None,
    kind: str | None = None,
    counting: Mapping[str, Any] | None = None,
    **reading: Unpack[TableKeywords],
) -> DamageMap:
    """Sum a loading's damage at every node of a solved mesh, as `pfa damage --mesh` does.

    The stress is signed von Mises's, in the mesh's own unit. See docs/meshes.md.

    Parameters
    ----------
    mesh : path-like, DataFrame, or a list of paths
        An .frd file, a .vtu file or a table of points.
    loading : array_like, DataFrame, mapping of columns or path-like
        As for `damage`, in multiples of the solved load.
    out : path-like, optional
        A .vtu or a .csv file to write the map to.
    case : str, int or mapping, optional
        The step or the field, if the mesh has several; for channels, that of each.
    solved_at : float or mapping, optional
        The load at which it was solved, in the loading's unit; for channels, that of each.
    steady : sequence, optional
        Cases that add to the mean of every cycle.
    skip : sequence of str, optional
        Shapes of element that are no part of the material.
    slope, strength, strength_is, sn, ultimate_strength, walker_exponent, ratio, fatigue_limit, limit, mean_stress, kind
        As for `damage`. `sn` must hold one curve.
    counting : mapping, optional
        Any of `damage`'s column, gaps, mean, minimum, axes, between, seconds and method.
    **reading
        {table keywords}

    Returns
    -------
    DamageMap
        The damage at each node, and the worst.

    Examples
    --------
    >>> points = {"volume": [1, 1], "mises": [100, 200]}
    >>> round(pfa.fatigue.damage_map(points, [1, -1], slope=3, strength=1000).repeats)
    125
    """
    numbers = {"slope": slope, "strength": strength, "ultimate_strength": ultimate_strength, "ratio": ratio}
    for name, value in (
        numbers | {"walker_exponent": walker_exponent, "fatigue_limit": fatigue_limit, "limit": limit}
    ).items():
        if value is not None:
            check(name, value)
    choice("strength-is", strength_is, ("amplitude", "maximum", "range"))
    keys, sources = overridden(CountingKeys(), **(counting or {}), **reading), _sources(mesh, out, [loading, sn])
    with gathering() as read:
        curves = (
            (power_law(slope or 0, strength or 0, strength_is, ratio),)
            if together(slope=slope, strength=strength)
            else ()
        )
        if sn is not None:
            tabled, ratio, _ = read_curves(origin(sn, "S-N curve"), "", TableOptions(keys.decimal), ratio)
            curves += tuple(tabled)  # type: ignore[assignment]
        rule = correction(mean_stress, ultimate_strength, walker_exponent)
        check_method(
            method := DamageMethod(curves, rule, -1.0 if ratio is None else ratio, fatigue_limit or 0.0), False
        )
        how, solved = _damaging(method), read_mesh(sources, TableOptions(keys.decimal), {}, skip=skip)
        loads = _loading(solved, loading, kind, keys, case, solved_at, how.slope)
    held = sum((solved.stress(solved.name_of(each)) for each in steady), np.zeros((len(solved.used), 6)))
    damage, peak, highest = loads.damages(how, steady_size(held, loads.fields) if steady else held[:, 0])
    peak = peaks_with(loads, held) if steady else peak
    if not np.isfinite(highest).all():
        at = solved.mesh.carrier_name(int(np.argmax(highest)))
        raise solved.mesh.error("a cycle's mean reaches the ultimate strength", "Check the units, and --solved-at", at)
    to_curve = float(rule.at_ratio(np.ones(1), method.ratio)[0])
    method.curves[0].at(np.log(to_curve * highest.max(keepdims=True) + TINY))  # it refuses a stress above its end
    worst, warnings = int(np.argmax(damage)), list(read.warnings)
    if isinstance(loads, Channels):
        warnings += [
            each.text.partition(" Give reduction")[0] for each in loads.at([f[worst] for f in loads.fields])[0].caveats
        ]
    with np.errstate(divide="ignore"):
        fields = {"peak_stress": peak, "damage": damage, "repeats": limit / damage}
    own = solved.mesh
    numbered = own.element_numbers if own.at_elements else own.node_numbers
    columns = {"number": numbered, **dict(zip("xyz", own.places.T, strict=True)), **fields}
    columns = {name: values[solved.used] for name, values in columns.items()}
    if out is not None:
        _write(Path(out), own, columns, fields)
    figures = float(damage[worst]), float(fields["repeats"][worst])
    return DamageMap(
        *figures, own.carrier_name(worst), solved.in_words(), tuple(read.readings), tuple(warnings), columns
    )
