"""The modes that a system lists, with those of any system among them, and what each is to share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfa._errors import InputError, shorten
from pfa._format import listed, number
from pfa._types import Input
from pfa.io import _units
from pfa.io._document import Document, Key
from pfa.io._study_file import Source, open_document
from pfa.study._derived import is_derived
from pfa.study._drivers import read_distribution
from pfa.study._schema import StudyFile
from pfa.study.models._base import HERE
from pfa.study.models._system import MOST_MODES, ModeKeys, SystemKeys
from pfa.system._layout import OF_MODE

_OF_ONE_MODEL = ("material", "histories", "loads", "correlations", "solvers")
_FRACTION = {"distribution": "uniform", "low": 0, "high": 1, "loop": "unknown"}
_SAME = 1e-9


@dataclass(frozen=True)
class Shared:
    """A driver of a system's `[drivers]`."""

    name: str  # with the path of an inner system before it
    data: Any
    document: Document
    where: Key


@dataclass(frozen=True)
class Entry:
    name: str
    source: Source
    data: Mapping[str, Any]  # of its study
    keys: ModeKeys
    per_unit: float  # of the unit of the system that lists it, to one of the outermost's
    count: int
    replace_every: float | None  # in the outermost system's unit
    life_unit: str  # of the system that lists it
    shared: Mapping[str, Shared]  # by the driver's own name
    document: Document  # that lists it
    where: Key


def is_system(data: Mapping[str, Any]) -> bool:
    return isinstance(model := data.get("model"), Mapping) and model.get("kind") == "system"


def read_system(document: Document) -> tuple[StudyFile, SystemKeys]:
    keys = document.check(StudyFile, document.data)
    table = document.choose(keys.model, HERE, "kind", {"system": SystemKeys})
    for name in _OF_ONE_MODEL:
        if getattr(keys, name):
            raise document.error((name,), f"a system has no {name} of its own", "Give this in the study of each mode")
    if keys.format < 2:
        raise document.error(("format",), "a system needs format 2", "Write format = 2 on the study's first line")
    return keys, table


def with_paths(document: Document, data: Any, where: Key) -> Any:
    """A driver that names a file, for a mode in any folder."""
    if not isinstance(data, Mapping):
        return data
    return {
        name: str(document.file(value, (*where, name)).absolute())
        if name == "data" and isinstance(value, str)
        else with_paths(document, value, (*where, name))
        for name, value in data.items()
    }


def _shared(document: Document, drivers: Mapping[str, Any], prefix: str) -> dict[str, Shared]:
    found = {}
    for name, data in drivers.items():
        where = ("drivers", name)
        if is_derived(data):  # each mode reads it, and checks it
            found[name] = Shared(prefix + name, data, document, where)
            continue
        driver = read_distribution(document, data, where, Input("", unknown=None), None)
        if driver.per_site:
            raise document.error(
                (*where, "per"), "a shared driver has one value in a unit", "Give it in the mode's study"
            )
        found[name] = Shared(prefix + name, with_paths(document, data, where), document, where)
        if fraction := getattr(driver, "fraction", None):
            found.setdefault(fraction, Shared(prefix + fraction, _FRACTION, document, (*where, "fraction")))
    return found


def own_per_unit(entry: Entry, unit: str) -> float:
    """Of the mode's own `unit`, to one of the outermost system's."""
    given, where = entry.keys.per_unit, (*entry.where, "per_unit")
    same = unit.strip().casefold() == entry.life_unit.strip().casefold()
    timed = _units.dimension(unit) == _units.dimension(entry.life_unit) == "time"
    factor = 1.0 if same else _units.factor(entry.life_unit, unit) if timed else None
    both = f"the system's life is in {entry.life_unit}, and that of '{entry.name}' in {unit}"
    if given is None and factor is None:
        raise entry.document.error(
            entry.where, both, f"Give per_unit: the mode's {unit} in one of the {entry.life_unit}"
        )
    if given == 1 and factor and abs(factor - 1) > _SAME:
        remedy = f"Write per_unit = {number(factor, 9)} if it runs all the time, or leave the key out"
        raise entry.document.error(where, f"the value is 1, but {both}", remedy)
    return entry.per_unit * (given or factor or 1.0)


def _opened(document: Document, keys: ModeKeys, where: Key, within: tuple[Path, ...]) -> tuple[Source, Document]:
    if not isinstance(keys.study, str):
        if document.path:
            raise document.error(where, "a mode is a study in a file of its own", "Give that file's path")
        return keys.study, open_document(keys.study)
    folder = document.folder / keys.study.replace("\\", "/")
    path = document.file(f"{keys.study}/study.toml" if folder.is_dir() else keys.study, where)
    if path.resolve() in within:
        cycle = " -> ".join(str(each) for each in (*within[within.index(path.resolve()) :], path.resolve()))
        raise document.error(where, f"the system includes itself: {cycle}", "Remove this mode, or name another study")
    return path, open_document(path)


def _check_inner(entry: Entry, document: Document, keys: StudyFile, shared: Mapping[str, Shared]) -> None:
    """What a system within another cannot have."""
    for name in ("experience", "logbook", "acceptance", "waive"):
        if getattr(keys.risk, name):
            problem = f"this system is the mode '{entry.name}' of another, which has the only {name}"
            raise document.error(
                ("risk", name), problem, f"Move it there, naming each mode as {entry.name}{OF_MODE}MODE"
            )
    if keys.duties:
        raise document.error(("duties",), "only the outermost system has duties", "Move them there")
    for each in shared.values() if entry.count > 1 else ():
        if not is_derived(each.data) and not all(
            read_distribution(document, each.data, each.where, Input(""), None).outer
        ):
            problem = f"each of these {entry.count} systems would need its own '{each.where[-1]}'"
            remedy = "List the system once for each, and share its unknowns under this system's [drivers]"
            raise entry.document.error((*entry.where, "count"), problem, remedy)


def _listed(
    document: Document, table: SystemKeys, outer: Entry | None, shared: Mapping[str, Shared], within: tuple[Path, ...]
) -> Iterator[Entry]:
    within = (*within, document.path.resolve()) if document.path else within
    per_unit = own_per_unit(outer, table.life_unit) if outer else 1.0
    for i, keys in enumerate(table.modes):
        where = (*HERE, "modes", i)
        if keys.name != keys.name.strip() or OF_MODE in keys.name or not keys.name.isprintable():
            problem = f"{shorten(keys.name)} cannot name a mode"
            raise document.error((*where, "name"), problem, f"Choose one with no '{OF_MODE}', and no space at an end")
        source, own = _opened(document, keys, (*where, "study"), within)
        every = [keys.replace_every and keys.replace_every / per_unit, outer and outer.replace_every]
        if all(every):
            raise document.error((*where, "replace_every"), "its whole system is replaced too", "Give one of the two")
        name, count = (f"{outer.name}{OF_MODE}{keys.name}", outer.count) if outer else (keys.name, 1)
        interval = every[0] or every[1] or None
        entry = Entry(
            name,
            source,
            own.data,
            keys,
            per_unit,
            count * keys.count,
            interval,
            table.life_unit,
            shared,
            document,
            where,
        )
        if not is_system(own.data):
            yield entry
            continue
        inner_keys, inner = read_system(own)
        inner_shared = _shared(own, {n: d for n, d in inner_keys.drivers.items() if n not in shared}, name + OF_MODE)
        _check_inner(entry, own, inner_keys, inner_shared)
        yield from _listed(own, inner, entry, {**inner_shared, **shared}, within)


def entries(document: Document, table: SystemKeys, drivers: Mapping[str, Any]) -> list[Entry]:
    found: dict[str, Entry] = {}
    for entry in _listed(document, table, None, _shared(document, drivers, ""), ()):
        if found.setdefault(" ".join(entry.name.casefold().split()), entry) is not entry:
            problem = f"two modes are named {shorten(entry.name)}"
            raise entry.document.error((*entry.where, "name"), problem, "Give each its own name, or give one a count")
        if len(found) > MOST_MODES:
            names = listed([each.name for each in found.values()])
            raise InputError(f"there are over {MOST_MODES} modes: {names}", "Give like items a count", document.path)
    return list(found.values())
