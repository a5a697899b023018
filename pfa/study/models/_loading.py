"""`[[model.loading]]`: a list of loadings, as cycles in one unit of life. It knows nothing of a material."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._format import listed
from pfa._types import Array, Input
from pfa.fatigue._counted import Counted, Kind
from pfa.fatigue._loading import OWN_KEYS, CountingKeys, count_loading
from pfa.io._document import Key, Positive, dotted, key
from pfa.io._held import Origin, origin
from pfa.materials._keys import CURVE_PREFIX
from pfa.study.models._base import COLUMNS, HERE, Context

Counter = Callable[[Kind, Origin, Any], Counted]  # in place of `count_loading`
_NAME = r"^[A-Za-z_]\w*$"
_SCALED = {"scale": "the loading", "amplitude_scale": "the amplitudes of", "mean_scale": "the means of"}


class LoadingKeys(CountingKeys):
    """`[[model.loading]]`: one of the first six keys names its table, or holds it as columns of numbers"""

    spectrum: Any = key("Blocks: max and min, or amplitude or range with mean; and count", None)
    matrix: Any = key("A rainflow matrix laid out as a grid of counts, with its levels on two sides", None)
    exceedances: Any = key("As a spectrum, but each count is of the cycles at that level or above", None)
    history: Any = key("A measured stress or strain, which is taken to repeat", None)
    channels: Any = key("Histories of several loads, a column each", None)
    psd: Any = key("A one-sided PSD of stress, against frequency in Hz", None)
    name: str | None = key("For the report; by default its file's", None, min_length=1, max_length=60)
    repeats: Positive = key("How often it occurs in one unit of life", 1.0)
    scale: str | None = key("Names a driver that multiplies this loading alone", None, pattern=_NAME)


class PartLoadingKeys(LoadingKeys):
    """A `part`'s loading may also have"""

    amplitude_scale: str | None = key("Names a driver that multiplies its amplitudes alone", None, pattern=_NAME)
    mean_scale: str | None = key("Names a driver that multiplies its means alone", None, pattern=_NAME)
    case: Any = key("On a mesh with several: its step or its field. For channels, a table with that of each", None)
    solved_at: Any = key("On a mesh: the load that was solved, in the table's unit. For channels, that of each", None)


@dataclass(frozen=True, eq=False)
class CountedLoading:
    """Nominal stresses, in the study's unit. A row is a kind of cycle, on the likeliest plane if there are several."""

    name: str
    counted: Counted  # one pass
    repeats: float
    scale: str | None  # the name of its own driver
    seconds: float | None = None  # of a PSD, in one unit of life
    apart: Mapping[str, str] = field(default_factory=dict)  # the drivers of amplitude_scale and mean_scale, if given

    @property
    def maximum(self) -> Array:
        return self.counted.blocks[0].maximum

    @property
    def minimum(self) -> Array:
        return self.counted.blocks[0].minimum

    @property
    def count(self) -> Array:
        """In one unit of life. A PSD's last rows all but never occur: take `peak` as the highest stress."""
        return self.counted.blocks[0].count * self.repeats

    @property
    def peak(self) -> float:
        """The highest tensile stress; of a PSD, the highest to be expected in one pass."""
        return self.counted.highest


def _one(context: Context, keys: LoadingKeys, where: Key, life_unit: str, count: Counter | None) -> CountedLoading:
    document = context.document
    kinds = [kind for kind in OWN_KEYS if getattr(keys, kind) is not None]
    if len(kinds) != 1:
        problem = f"the loading has {listed(kinds)} together" if kinds else "the loading names no table"
        raise document.error(where, problem, f"Give each [[model.loading]] one of: {', '.join(OWN_KEYS)}")
    kind = kinds[0]
    if name := keys.misplaced(kind):
        raise document.error(
            (*where, name), f"{name} does not go with {kind} and its other keys", "Remove or change it"
        )
    if kind == "psd" and keys.seconds is None:
        raise document.error(where, "the key 'seconds' is missing", "Add it: how long the PSD acts in one unit of life")
    given, tensors = getattr(keys, kind), keys.unit_stresses
    if isinstance(tensors, str):
        tensors = document.file(tensors, (*where, "unit_stresses"))
    file = document.file(given, (*where, kind)) if isinstance(given, str) else None
    try:
        source = file or origin(given, dotted((*where, kind)), history=kind == "history")
        of_stress = partial(
            count_loading, unit=context.unit("stress"), strain_unit=context.study.units.strain, tensors=tensors
        )
        counted = (count or of_stress)(kind, source, keys)
    except InputError as error:
        files = {str(each) for each in (document.path, file, tensors) if isinstance(each, Path)}
        if document.path and error.file and error.file not in files:  # the table stands in the study itself
            error.file, error.place = str(document.path), ", ".join(filter(None, (document.place(where), error.place)))
        raise error._at(document.path, document.place(where)) from None
    one = re.sub(r"^(1|one|a) ", "", counted.per.lower()).rstrip("s") == life_unit.lower().rstrip("s")
    if counted.per and not one and "repeats" not in keys.model_fields_set:
        raise document.error(
            where,
            f"the table's counts are per {counted.per}, and life is in {life_unit}",
            "Give repeats: how often the whole table occurs in one unit of life, such as 0.001",
        )
    name = keys.name or (source.stem if isinstance(source, Path) else kind)
    context.warnings += [replace(c, text=f"In the loading '{name}': {c.text}") for c in counted.caveats]
    if not (counted.blocks[0].amplitude > 0).any():
        context.warnings.append(Caveat("empty_load", f"The loading '{name}' has no cycles."))
    apart = {name: driver for name, driver in keys if name in _SCALED and name != "scale" and driver}
    return CountedLoading(name, counted, keys.repeats, keys.scale, keys.seconds and keys.seconds * keys.repeats, apart)


def check_new_name(context: Context, where: Key, name: str, taken: Collection[str]) -> None:
    """Of a driver that the study names for the model."""
    if name in (*taken, *COLUMNS) or name.startswith(("material", CURVE_PREFIX)):
        raise context.document.error(where, f"the name '{name}' has a meaning already", "Choose a new one")


def read_loadings(
    context: Context, given: Sequence[LoadingKeys], life_unit: str, taken: Collection[str], count: Counter | None = None
) -> tuple[list[CountedLoading], Mapping[str, Input]]:
    """The loadings, under names that differ, and their scale drivers. `taken` are the model's other drivers."""
    loadings = [_one(context, keys, (*HERE, "loading", i), life_unit, count) for i, keys in enumerate(given)]
    names = [each.name for each in loadings]
    loadings = [
        replace(each, name=f"{each.name} {i}") if names.count(each.name) > 1 else each
        for i, each in enumerate(loadings, 1)
    ]
    scaled: dict[str, dict[str, list[str]]] = {}  # by driver, and then by what it scales
    for i, each in enumerate(loadings):
        for what, name in {"scale": each.scale, **each.apart}.items():
            if name is None:
                continue
            check_new_name(context, (*HERE, "loading", i, what), name, taken)
            scaled.setdefault(name, {}).setdefault(_SCALED[what], []).append(f"'{each.name}'")
    said = {name: ", and ".join(f"{what} {listed(of)}" for what, of in own.items()) for name, own in scaled.items()}
    return loadings, {name: Input(f"Multiplies {text}", low=0, unknown=None) for name, text in said.items()}
