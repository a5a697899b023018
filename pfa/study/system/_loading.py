"""Loading a system: each mode's study, with the system's drivers, duties and question in place of its own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from pfa._caveats import Caveat
from pfa._errors import InputError, shorten, suggest
from pfa._format import listed, number
from pfa.io._document import Document
from pfa.io._reading import Reading, gathering
from pfa.io._study_file import Source, as_toml, digest, open_document
from pfa.io._text import recording
from pfa.materials._keys import CURVE_PREFIX
from pfa.results._question import duty_named
from pfa.risk._kind import kind_of
from pfa.simulation._distributions import Driver
from pfa.study._derived import names_in
from pfa.study._drivers import describe, read_distribution
from pfa.study._schema import StudyFile
from pfa.study._study import LoadedStudy, load_study, named_hashes, title_of
from pfa.study.models._kinds import MODELS
from pfa.study.system._entries import Entry, entries, is_system, own_per_unit, read_system, with_paths
from pfa.system._kind import SystemKind
from pfa.system._layout import ModeLayout

_ASKED = ("assurance", "mission", "risk_limit", "service_life", "whole_life_limit", "fleet_limit")
_LEAST_LIMIT = 1e-15


@dataclass(frozen=True)
class LoadedMode:
    entry: Entry
    study: LoadedStudy
    layout: ModeLayout


@dataclass(frozen=True)
class LoadedSystem:
    document: Document
    keys: StudyFile
    unit: str
    modes: tuple[LoadedMode, ...]
    caveats: tuple[Caveat, ...]
    readings: tuple[Reading, ...]
    hashes: dict[str, str]  # of every input, the modes' too
    overrides: dict[str, Any]

    @property
    def title(self) -> str:
        return title_of(self.document, self.keys)

    @property
    def files(self) -> list[Path]:
        return [self.document.folder / name for name in self.hashes]

    @property
    def identity(self) -> str:
        of_modes = [list(mode.study.hashes.values()) for mode in self.modes]
        return digest([list(self.hashes.values()), self.overrides, self.document.data, of_modes])

    @property
    def kind(self) -> SystemKind:
        kinds = tuple(kind_of(mode.study.problem.model) for mode in self.modes)
        return SystemKind(tuple(mode.layout for mode in self.modes), kinds)

    @property
    def driver_units(self) -> dict[str, str]:
        """Of the drivers that the system names, whose measured values a logbook may give."""
        named = {*self.keys.drivers, *self.overrides, *(name for duty in self.keys.duties.values() for name in duty)}
        return {name: unit for mode in self.modes for name, unit in mode.study.driver_units.items() if name in named}


def names_a_system(source: Source) -> bool:
    return is_system(source if isinstance(source, Mapping) else open_document(source).data)


def _stated(data: Mapping[str, Any]) -> dict[str, Any]:
    """The drivers that a study gives, before it has been checked."""

    def table(outer: Any, name: str) -> Mapping[str, Any]:
        return found if isinstance(outer, Mapping) and isinstance(found := outer.get(name), Mapping) else {}

    drivers, curve = table(data, "drivers"), table(table(data, "material"), "curve")
    return {**{CURVE_PREFIX + name: value for name, value in curve.items()}, **drivers}


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    for item in value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ():
        yield from _words(item)


def _asked_of(
    entry: Entry, keys: StudyFile, per_unit: float, duties: Mapping[str, Any], own: Mapping[str, Any]
) -> dict:
    """Its `[risk]`. Only its own record, its waivers and its effort stay."""
    asked, risk = keys.risk, {name: value for name, value in own.items() if name not in _ASKED}
    risk["assurance"] = asked.assurance
    if asked.risk_limit:
        risk["risk_limit"] = max(asked.risk_limit / entry.count, _LEAST_LIMIT)
    if asked.mission:
        risk["mission"] = asked.mission * per_unit
    if asked.mission and asked.service_life:
        life = min(asked.service_life, entry.replace_every or asked.service_life)
        risk["service_life"] = max(life, asked.mission) * per_unit
    if test := asked.acceptance:
        if "acceptance" in own:
            problem = f"the system has an acceptance test, and so has its mode '{entry.name}'"
            raise entry.document.error(entry.where, problem, "Keep one of the two")
        duty = duty_named(test.duty, keys.duties)
        risk["acceptance"] = {"duty": duty if duty in duties else "", "time": test.time * per_unit}
    return risk


def _amended(
    entry: Entry, system: Document, keys: StudyFile, has: set[str], per_unit: float | None, data: Mapping[str, Any]
) -> dict[str, Any]:
    """Its study, with those of the system's duties that touch it; and, once its unit of life is known, the question."""
    found = dict(data)
    if not all(isinstance(found.get(name, {}), Mapping) for name in ("duties", "risk", "model")):
        return found  # its own check says so
    duties = dict(found.get("duties", {}))
    for name, drivers in keys.duties.items():
        own: Any = next((duties.pop(each) for each in list(duties) if each.casefold() == name.casefold()), {})
        given = {n: with_paths(system, d, ("duties", name, n)) for n, d in drivers.items() if n in has}
        duties |= {name: {**own, **given}} if own or given else {}
    found["duties"] = duties
    if per_unit is not None:
        found["risk"] = _asked_of(entry, keys, per_unit, duties, found.get("risk", {}))
        found["model"] = {name: value for name, value in found["model"].items() if name != "service_life"}
    return found


def _load(entry: Entry, system: Document, keys: StudyFile) -> LoadedStudy:
    """Which drivers a mode has, and its unit of life, show for certain only once it has been loaded."""
    model = entry.data.get("model")
    model = model if isinstance(model, Mapping) else {}
    wanted = {*entry.shared, *(name for duty in keys.duties.values() for name in duty)}

    def load(has: set[str], unit: str | None) -> LoadedStudy:
        drivers = {name: each.data for name, each in entry.shared.items() if name in has}
        per_unit = None if unit is None else own_per_unit(entry, unit)
        return load_study(entry.source, drivers, amended=partial(_amended, entry, system, keys, has, per_unit))

    def with_feeders(names: set[str]) -> set[str]:
        tables = [{name: each.data for name, each in entry.shared.items()}, *keys.duties.values()]
        more = wanted & {fed for table in tables for name in names for fed in names_in(table.get(name))}
        return names if more <= names else with_feeders(names | more)

    own = _stated(entry.data)
    fed = [name for data in own.values() for name in names_in(data)]
    solved = _words(entry.data.get("solvers"))
    stated = with_feeders(wanted & {*own, *fed, *solved, *_words({**model, "kind": ""})})
    possible = wanted & MODELS[model["kind"]].inputs().keys() if str(model.get("kind")) in MODELS else set()
    possible = with_feeders(possible)
    unit = model["life_unit"] if isinstance(model.get("life_unit"), str) else None
    try:
        study, has = load(stated | possible, unit), stated | possible
    except InputError:
        if possible <= stated:
            raise
        study, has = load(stated, unit), stated
    actual = wanted & study.problem.drivers.keys(), study.problem.model.unit
    return study if actual == (has, unit) else load(*actual)


def _layout(entry: Entry, study: LoadedStudy, keys: StudyFile) -> ModeLayout:
    problem = study.problem
    shared = {name: each.name for name, each in entry.shared.items() if name in problem.drivers}
    for name in shared:
        if not all(problem.drivers[name].outer) and any(name in copula.names for copula in problem.copulas):
            raise study.document.error(
                ("correlations",),
                f"'{name}' varies and is shared, so it cannot be correlated with this mode's own drivers",
                "Remove the correlation, or do not share the driver",
            )
    varies = any(not all(problem.drivers[name].outer) for name in shared)
    shared |= {
        f"{n} ({duty})": f"{n} ({duty})" for duty, own in keys.duties.items() for n in own if n in problem.drivers
    }
    return ModeLayout(
        entry.name,
        own_per_unit(entry, problem.model.unit),
        entry.count,
        entry.replace_every,
        shared,
        {name: name for name in keys.duties if name in problem.duties},
        kind_of(problem.model).adds_damage,
        shares_variation=varies,
    )


def _check_alike(name: str, modes: list[LoadedMode], document: Document, keys: StudyFile, where: Any) -> None:
    """The modes that have a driver of the system's must mean the same by it."""
    units = {}
    for mode in modes:
        spec = mode.study.problem.inputs[name]
        if unit := getattr(keys.units, spec.unit, None) if spec.unit in type(keys.units).model_fields else None:
            units[unit] = "the system"
        if spec.unit or spec.unknown is not None:  # a user's own model need not say
            units[mode.study.driver_units[name] or "no unit"] = f"'{mode.entry.name}'"
    if len(units) > 1:
        problem = f"'{name}' is in " + ", and in ".join(f"{unit} in {who}" for unit, who in units.items())
        raise document.error(where, problem, "Restate one study in the other's units; or do not share this driver")


def _check_shared(document: Document, keys: StudyFile, modes: list[LoadedMode]) -> None:
    known = list(dict.fromkeys(name for mode in modes for name in mode.study.problem.drivers))
    for each in {each.name: each for mode in modes for each in mode.entry.shared.values()}.values():
        having = [(mode, own) for mode in modes for own, name in mode.layout.shared.items() if name == each.name]
        if not having:
            name = str(each.where[-1])
            raise each.document.error(each.where, f"no mode has a driver '{name}'", suggest(name, known))
        name = having[0][1]
        _check_alike(name, [mode for mode, _ in having], each.document, keys, each.where)
        if len({mode.study.problem.drivers[name].outer for mode, _ in having}) > 1:
            problem = f"by default '{name}' is unknown in one mode, and varies in another"
            raise each.document.error(each.where, problem, 'Give it loop = "unknown" or loop = "varies"')
    for duty, drivers in keys.duties.items():
        if duty.strip() != duty or duty.casefold() in ("", "service"):
            raise document.error(("duties", duty), f"'{duty}' cannot name a duty", "Choose another name")
        if not drivers and not any(duty in mode.layout.duties for mode in modes):
            raise document.error(("duties", duty), "the duty changes no driver", "Give those that differ")
        for name in drivers:
            where = ("duties", duty, name)
            if not (having_it := [mode for mode in modes if name in mode.study.problem.drivers]):
                raise document.error(where, f"no mode has a driver '{name}'", suggest(name, known))
            _check_alike(name, having_it, document, keys, where)


def _own_statement(mode: LoadedMode, name: str, data: Any) -> str | None:
    """How its study gives a shared driver, if that is not as the system does."""
    study = mode.study
    spec, shared = study.problem.inputs[name], study.problem.drivers[name]
    try:
        own = read_distribution(study.document, data, ("drivers", name), spec, None)
    except InputError:  # it is derived; or it is unsound, and not used
        return None if data == mode.entry.shared[name].data else shorten(data, 200)
    return None if own == shared else _in_words(own)


def _in_words(driver: Driver) -> str:
    loop = "" if not driver.outer else ", unknown" if driver.outer[0] else ", varying"
    return describe(driver) + loop


def _overridden(mode: LoadedMode) -> Iterator[Caveat]:
    stated, study = _stated(mode.entry.data), mode.study
    for name in mode.entry.shared:
        if name in mode.layout.shared and name in stated and (own := _own_statement(mode, name, stated[name])):
            shared = _in_words(study.problem.drivers[name])
            text = f"The system's '{name}' overrides its own. It is {shared}; and not {own}."
            yield Caveat("as_stated", f"Mode '{mode.entry.name}': {text}")
    own_risk = {**mode.entry.data["model"], **mode.entry.data.get("risk", {})}
    asked = {name: getattr(study.keys.risk, name) for name in _ASKED}
    if unused := [f"{n} = {number(own_risk[n], 6)}" for n in _ASKED if n in own_risk and own_risk[n] != asked[n]]:
        text = f"The system's [risk] takes the place of its own {listed(unused, 6)}."
        yield Caveat("as_stated", f"Mode '{mode.entry.name}': {text}")


def _material(study: LoadedStudy) -> tuple[str, list[str]] | None:
    """What tells a fitted material from any other, and its unknowns."""
    keys, material = study.keys.material or {}, study.problem.material
    if not (unknowns := [name for name, loops in (material.loops if material else {}).items() if loops and all(loops)]):
        return None
    tests = study.hashes.get(Path(str(keys.get("data"))).as_posix(), keys.get("data"))
    return digest([{**keys, "name": "", "data": tests}, study.material_unit]), unknowns


def _with_shared_materials(modes: list[LoadedMode]) -> Iterator[LoadedMode]:
    """Each is named after the first mode that has it."""
    first: dict[str, str] = {}
    for mode in modes:
        identity, unknowns = _material(mode.study) or ("", [])
        owner = first.setdefault(identity, mode.entry.name)
        shared = {**mode.layout.shared, **{name: f"{owner}: {name}" for name in unknowns}}
        yield replace(mode, layout=replace(mode.layout, shared=shared))


def _unshared(modes: list[LoadedMode]) -> Iterator[Caveat]:
    """Unknowns that several modes state alike may well be one."""
    alike: dict[tuple[str, str], list[str]] = {}
    for mode in modes:
        problem = mode.study.problem
        for name, driver in problem.drivers.items():
            if any(driver.outer) and name not in mode.layout.shared and name in mode.study.given_drivers:
                alike.setdefault((f"'{name}'", describe(driver)), []).append(mode.entry.name)
        if (material := _material(mode.study)) and material[1][0] not in mode.layout.shared:
            alike.setdefault(("their material", material[0]), []).append(mode.entry.name)
    groups: dict[tuple[str, ...], list[str]] = {}
    for (name, _), names in alike.items():
        if len(names) > 1:
            groups.setdefault(tuple(names), []).append(name)
    for group, unknowns in groups.items():
        text = (
            f"The modes {listed(list(group))} state these unknowns alike, and each has its own value of them: "
            f"{listed(unknowns)}. If they are one, the assured risk is higher: name a driver under the system's "
            "[drivers], or give [model] share_materials = true."
        )
        yield Caveat("as_stated", text)


def load_system(source: Source, drivers: Mapping[str, Any] | None = None) -> LoadedSystem:
    """`drivers` join the system's own, and so are shared."""
    if not isinstance(drivers, Mapping | None):
        raise InputError(f"drivers is {shorten(drivers)}", "Give a dictionary, by the drivers' names")
    with recording() as hashes, gathering() as tables:
        document, overrides = open_document(source), as_toml(drivers or {})
        keys, table = read_system(document)
        listed_modes = entries(document, table, keys.drivers | overrides)
    if keys.risk.acceptance:
        try:
            duty_named(keys.risk.acceptance.duty, keys.duties)
        except InputError as error:
            raise document.error(("risk", "acceptance"), error.problem, error.remedy) from None
    modes = []
    for entry in listed_modes:
        try:
            study = _load(entry, document, keys)
        except InputError as error:
            raise of_mode(error, entry) from error.__cause__
        modes.append(LoadedMode(entry, study, _layout(entry, study, keys)))
        if isinstance(entry.source, str | PathLike):
            hashes |= {study.document.folder / name: sha for name, sha in study.hashes.items()}
    _check_shared(document, keys, modes)
    modes = list(_with_shared_materials(modes)) if table.share_materials else modes
    caveats = [*(Caveat("table", text) for text in tables.warnings), *_unshared(modes)]
    caveats += [caveat for mode in modes for caveat in _overridden(mode)]
    named = named_hashes(hashes, document.folder)
    return LoadedSystem(
        document, keys, table.life_unit, tuple(modes), tuple(caveats), tuple(tables.readings), named, overrides
    )


def of_mode(error: InputError, entry: Entry) -> InputError:
    """It says which mode it is of."""
    if error.file is not None and error.file == str(entry.document.path):
        return error
    return type(error)(f"in the mode '{entry.name}', {error.problem}", error.remedy, error.file, error.place)
