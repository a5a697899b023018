"""The growth curve of one crack."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pfa._errors import InputError, shorten, suggest
from pfa._format import number, percent
from pfa._shown import Grid, Shown
from pfa.fracture._checks import numbers
from pfa.fracture._geometries import GEOMETRIES, Geometry
from pfa.fracture._growth import CAUSES, Growth, Paths, grow_block
from pfa.fracture._intensity import intensity
from pfa.fracture._laws import FLOOR, LAWS, GrowthLaw
from pfa.fracture._loads import CrackCycles, ScaledCycles

_COLUMNS = {"delta_k", "rate", "sizes", "factors"}
_ROWS = 101


@dataclass(frozen=True, repr=False)
class GrowthCurve(Shown):
    """One crack's size against its cycles.

    Attributes
    ----------
    cycles, blocks : float
        The life: 0 for a flaw that is critical already, and infinite for one that arrests.
    cause : str
        "toughness", "net-section yield", "stated size", "breakthrough" or "arrest".
    final_size : float
        The size a, at the end.
    table : DataFrame
        `cycles`, `blocks`, `size` and `k_max`; and `length`, which is c, for a surface or corner crack.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    >>> law = {"kind": "paris", "c": 1e-9, "m": 2}
    >>> curve = pfa.fracture.grow(1.0, law=law, maximum=100, critical_size=10)
    >>> curve.cause, round(curve.final_size, 3)
    ('stated size', 10.0)
    """

    cycles: float  # to failure; infinite if the crack arrests
    blocks: float
    cause: str
    final_size: float
    table: pd.DataFrame
    warnings: tuple[str, ...]

    def _summary(self) -> tuple[str, Grid]:
        title = f"Fails by {self.cause} after {number(self.cycles, 4)} cycles, at a size of {number(self.final_size)}"
        if math.isinf(self.cycles):
            title = f"The crack arrests, at a size of {number(self.final_size)}"
        shown = self.table.iloc[np.unique(np.linspace(0, len(self.table) - 1, 11).astype(int))]
        shown = shown.drop(columns="blocks") if shown.blocks.equals(shown.cycles) else shown
        return title, Grid(list(shown.columns), [[number(value, 4) for value in row] for row in shown.to_numpy()])


def _build(what: str, kinds: Mapping[str, Callable[..., Any]], given: Any, default: str) -> Any:
    """From a kind's name, or a dictionary of `kind` and that kind's keys."""
    if not isinstance(given, str | Mapping):
        raise InputError(f"{what} is {shorten(given)}", f'Give a dictionary, such as {{"kind": "{default}", ...}}')
    keys = {"kind": given} if isinstance(given, str) else dict(given)
    kind = str(keys.pop("kind", default))
    if kind not in kinds:
        raise InputError(f"'{kind}' is not a kind of {what}", suggest(kind, kinds))
    known = inspect.signature(kinds[kind]).parameters
    for name, value in keys.items():
        if name not in known:
            raise InputError(f"the {what} '{kind}' has no key '{name}'", suggest(str(name), known))
        if isinstance(known[name].default, bool) and not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} is {shorten(value)}", "Give True or False")
        if name not in _COLUMNS:
            _one(name, value, "a number")
    if missing := [name for name, key in known.items() if key.default is key.empty and name not in keys]:
        raise InputError(f"the {what} '{kind}' lacks {', '.join(missing)}", "Add each to its dictionary")
    return kinds[kind](**keys)


def _one(name: str, value: Any, rule: str = "above zero") -> float:
    if (values := numbers(name, value, rule)).ndim:
        raise InputError(f"{name} is {shorten(value)}", "Give one number: this is the curve of one crack")
    return float(values)


def _warnings(grown: Growth, life: float, block: CrackCycles, law: GrowthLaw) -> tuple[str, ...]:
    found, left, cause = [], float(grown.left_range[0]), CAUSES[grown.cause[0]]
    if life == 0:
        found.append("The flaw is critical already: the part fails on its first load.")
    elif life < 10 and len(block.rows) > 1:
        found.append("The life is under ten blocks, so the order of the cycles matters. It is left out.")
    if left == 0:
        found.append("The crack starts outside the range of its geometry's solution.")
    elif left < math.inf:
        share = f", with {percent(max(1 - left / life, 0), 2)} of its life to go" if life < math.inf else ""
        found.append(f"The crack leaves the range of its geometry's solution{share}.")
    if grown.off_table[0]:
        found.append("The largest cycle runs past an end of the table of rates, whose last segment was extended.")
    if cause == "breakthrough" and life:
        found.append("Breaking through counts as failure: any life as a longer, through crack is left out.")
    if law.constants[FLOOR] == 0 and (block.rows[:, 1] < 0).any():
        found.append("Only the tensile part of each cycle counts. Add full_range=True to the law to count all of it.")
    return tuple(found)


def _table(paths: Paths, body: Geometry, block: CrackCycles) -> pd.DataFrame:
    """Rows spread evenly along the curve, which is flat at first and steep at the end."""
    time, a, c = paths.of(0)
    if time[-1] > 0:
        along = time / time[-1] + np.log(a * c / (a[0] * c[0])) / np.log(a[-1] * c[-1] / (a[0] * c[0]))
        time = np.interp(np.linspace(0, 2, _ROWS), along, time)
        (a,), (c,) = paths.sizes(time)
    shape = (body.kind, float(body.factor), float(body.width), float(body.other), body.table)
    k_max = [block.peak * max(intensity(shape, *tips)) for tips in zip(a, c, strict=True)]
    length = {"length": c} if body.grows_both_ways else {}
    return pd.DataFrame({"cycles": time * block.cycles, "blocks": time, "size": a, **length, "k_max": k_max})


def grow(
    initial_size: float,
    *,
    law: Mapping[str, Any],
    maximum: ArrayLike,
    minimum: ArrayLike = 0.0,
    count: ArrayLike = 1.0,
    geometry: str | Mapping[str, Any] = "constant",
    toughness: float | None = None,
    yield_strength: float | None = None,
    critical_size: float | None = None,
) -> GrowthCurve:
    """Grow one crack until it fails or arrests. Load interaction is left out.

    Use one unit of stress and one of length throughout: with MPa and mm, K and the toughness are in MPa sqrt(mm), which
    is 31.62 times the figure in MPa sqrt(m).

    Parameters
    ----------
    initial_size : float
        The crack's size a, at the start.
    law : mapping
        A `kind` (paris, walker, nasgro or table) and its keys, as in docs/cracks.md: ``{"kind": "paris", "c": 5e-13,
        "m": 3}``.
    maximum : array_like
        The highest stress of one cycle, or of each row of a block that repeats.
    minimum : array_like, default 0
        The lowest.
    count : array_like, default 1
        The cycles of each row in a block.
    geometry : str or mapping, default "constant"
        A `kind` (constant, centre, edge, hole, surface, corner or table) and its keys: ``{"kind": "edge", "width":
        50}``.
    toughness : float, optional
        The stress intensity at which the part breaks.
    yield_strength : float, optional
        The stress at which its net section yields.
    critical_size : float, optional
        A size that counts as failure.

    Returns
    -------
    GrowthCurve
        The life, what ended it, and the size against cycles.

    Examples
    --------
    For m = 2 the life is ln(10 / 1) / (c pi 100^2), or 73,294 cycles:

    >>> law = {"kind": "paris", "c": 1e-9, "m": 2}
    >>> curve = pfa.fracture.grow(1.0, law=law, maximum=100, critical_size=10)
    >>> round(curve.cycles, -1)
    73290.0
    """
    rule, body = _build("law", LAWS, law, "paris"), _build("geometry", GEOMETRIES, geometry, "constant")
    block = CrackCycles(maximum, minimum, count)
    given = {"toughness": toughness, "yield_strength": yield_strength, "critical_size": critical_size}
    limits: dict[str, Any] = {name: _one(name, value) for name, value in given.items() if value is not None}
    grown = grow_block(_one("initial_size", initial_size), body, rule, [ScaledCycles(block)], paths=True, **limits)
    assert grown.paths
    life = math.exp(grown.log_life[0])
    return GrowthCurve(
        cycles=life * block.cycles,
        blocks=life,
        cause=CAUSES[grown.cause[0]],
        final_size=float(grown.final_size[0]),
        table=_table(grown.paths, body, block),
        warnings=_warnings(grown, life, block, rule),
    )
