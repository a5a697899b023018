"""Loading a study: its text and tables, read and checked, as a problem to sample. No model is evaluated here."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pfa._caveats import Caveat
from pfa._errors import InputError, shorten, suggest
from pfa._format import listed
from pfa._study_format import FormatOptions
from pfa.io._document import Document
from pfa.io._reading import Reading, gathering
from pfa.io._study_file import Source, as_toml, digest, open_document
from pfa.io._text import recording
from pfa.io._unit_keys import UnitKeys
from pfa.materials._keys import SPECIMEN_KEYS
from pfa.materials._kinds import read_material
from pfa.models._custom import Custom
from pfa.results._levels import Level
from pfa.simulation._problem import Problem
from pfa.study._correlations import read_copulas, under_duty
from pfa.study._derived import check_formulas, feeders_of
from pfa.study._drivers import loop_unsaid, place_of, read_drivers
from pfa.study._empirical import short_tables
from pfa.study._schema import StudyFile
from pfa.study._sites import site_assumptions, with_sites
from pfa.study.models._base import Built, Context, ModelChecks, ModelKeys
from pfa.study.models._kinds import MODELS
from pfa.study.models._python import PythonKeys
from pfa.study.models._tube import TubeKeys
from pfa.study.solvers._solver import Solver, read_solvers
from pfa.surrogate._summary import SurrogateSummary

Duties = Mapping[str, Mapping[str, Any]]  # the drivers that each replaces


def title_of(document: Document, keys: StudyFile) -> str:
    if keys.title or (path := document.path) is None:
        return keys.title or "Study"
    return path.absolute().parent.name if path.stem == "study" else path.stem


@dataclass(frozen=True)
class LoadedStudy:
    """As its text gives it. `probed`, in _probe.py, makes it a Study, which alone can be run."""

    document: Document
    keys: StudyFile
    options: FormatOptions
    problem: Problem
    built: Built
    built_duties: dict[str, Built]
    units: dict[str, str]
    material_unit: str
    model_caveats: tuple[Caveat, ...]
    driver_caveats: tuple[Caveat, ...]
    data_caveats: tuple[Caveat, ...]
    readings: tuple[Reading, ...]
    given_drivers: tuple[str, ...]
    unsaid: tuple[str, ...]  # drivers that need a `loop`
    hashes: dict[str, str]  # of every input
    overrides: dict[str, Any]
    function: Callable[..., Any] | None  # passed through the API
    more_duties: Callable[[Duties], tuple[dict[str, Problem], dict[str, Built]]]  # builds them as the study's own
    levels: tuple[Level, ...]  # those of its duties that the record has added
    solvers: tuple[Solver, ...]  # those whose outputs it takes
    surrogates: tuple[SurrogateSummary, ...]  # of those, once solvers/ has fitted them

    @property
    def title(self) -> str:
        return title_of(self.document, self.keys)

    @property
    def driver_units(self) -> dict[str, str]:
        return {name: self.units.get(spec.unit, spec.unit) for name, spec in self.problem.inputs.items()}

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        return tuple(dict.fromkeys((*self.model_caveats, *self.driver_caveats, *self.data_caveats)))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(caveat.text for caveat in self.caveats)

    @property
    def files(self) -> list[Path]:
        return [self.document.folder / name for name in self.hashes]


@dataclass(frozen=True)
class Study(LoadedStudy):
    checks: ModelChecks  # of the service

    @property
    def identity(self) -> str:
        """Equal for two studies of the same inputs."""
        return digest([list(self.hashes.values()), self.overrides])

    @property
    def as_read(self) -> list[Any]:
        return [self.keys, self.overrides, self.readings, self.surrogates]

    @property
    def hashable(self) -> bool:
        """No hash can cover the state of a live function."""
        return self.function is None


@contextmanager
def errors_placed(document: Document) -> Iterator[None]:
    """An error that names no file gets the study's."""
    try:
        yield
    except ArithmeticError as error:
        problem = f"its constants cannot be computed with ({error})"
        raise document.error(("model",), problem, "Check their sizes and units") from None
    except InputError as error:
        raise error._at(document.path) from error.__cause__


def named_hashes(hashes: Mapping[Path, str], folder: Path) -> dict[str, str]:
    paths = {path: path.relative_to(folder) if path.is_relative_to(folder) else path for path in hashes}
    return {paths[path].as_posix(): sha for path, sha in hashes.items()}


def _with_material(built: Built, context: Context) -> tuple[Built, Context]:
    """A material's stated parameters join the drivers, and its assumptions the model's."""
    material, document = context.material, context.document
    if material is None:
        return built, context
    if built.symmetry > 1 and not material.has_weakest_site:
        problem = f"{material.title} has no weakest of several sites"
        raise document.error(("model", "symmetry"), problem, "Remove it, and multiply the risk by the sites")
    if twice := [name for name in material.stated_drivers if name in context.study.drivers or name in built.inputs]:
        raise document.error(("drivers", twice[0]), "[material.curve] states this already", "Give it there alone")
    inputs, assumptions = {**built.inputs, **material.inputs}, (*built.assumptions, *material.assumptions())
    drivers = {**material.stated_drivers, **context.drivers}
    return replace(built, inputs=inputs, assumptions=assumptions), replace(context, drivers=drivers)


def _problem(
    table: ModelKeys, context: Context, duty: str = "", service: Problem | None = None
) -> tuple[Problem, Built, dict[str, str]]:
    """The model on the context's drivers; and the units that they are in."""
    built, context = _with_material(table.build(context), context)
    document, options = context.document, context.options
    dimensions = {spec.unit for spec in built.inputs.values()} & UnitKeys.model_fields.keys()
    units = {name: context.unit(name) for name in sorted(dimensions)}
    read = partial(read_drivers, document, options, units=units, optional=built.optional, duty=duty)
    read = partial(read, study=context.study, feeders=context.feeders)
    given = {**built.defaults, **context.drivers}
    drivers, inputs = read(given, built.inputs)
    problem = Problem(built.model, drivers, inputs, context.material, built.symmetry)
    if not options.unknowns_in_outer_loop:
        varying = {name: replace(spec, unknown=False) for name, spec in built.inputs.items()}
        released = read(given, varying, fractions_unknown=False)[0]
        problem = replace(problem, plain_loops={name: driver.outer for name, driver in released.items()})
    if service:
        own = tuple(context.study.duties[duty])
        problem = replace(problem, own=own, copulas=under_duty(service, drivers, own))
    else:
        copulas = read_copulas(document, options, context.study.correlations, problem, context.warnings)
        problem = replace(problem, copulas=copulas)
    check_formulas(document, problem)
    problem = with_sites(document, problem, built, partial(place_of, document, duty))
    built = replace(built, assumptions=(*built.assumptions, *site_assumptions(problem, built)))
    return problem, built, units


def _duties(
    table: ModelKeys, context: Context, service: Problem, stated: Duties
) -> tuple[dict[str, Problem], dict[str, Built]]:
    context = replace(context, study=context.study.model_copy(update={"duties": stated}))
    duties: dict[str, Problem] = {}
    built: dict[str, Built] = {}
    for name, given in context.study.duties.items():
        if name.strip() != name or name.casefold() in ("", "service", *map(str.casefold, duties)):
            raise context.document.error(("duties", name), f"'{name}' cannot name a duty", "Choose another name")
        if not given:
            raise context.document.error(("duties", name), "the duty changes no driver", "Give those that differ")
        new = [driver for driver in given if driver not in context.drivers and driver not in context.feeders]
        if isinstance(service.model, Custom) and new:
            problem = f"the study has no driver '{new[0]}'"
            raise context.document.error(("duties", name, new[0]), problem, suggest(new[0], context.drivers))
        own = replace(context, drivers={**context.drivers, **given}, warnings=[])
        duties[name], built[name], _ = _problem(table, own, name, service)
    return duties, built


def _hidden_unknowns(service: Problem) -> Iterator[Caveat]:
    for name, duty in service.duties.items():
        if hidden := [driver for driver in duty.own if any(service.loops.get(driver, ()))]:
            yield Caveat(
                "as_stated",
                f"The duty '{name}' replaces {listed(hidden)}, so its tests teach nothing of what is unknown of "
                "that in service.",
            )


def _unsaid(context: Context, problem: Problem) -> tuple[str, ...]:
    """The drivers of which only the user knows whether they are unknown, and has not said."""
    cases = [("", context.drivers, problem)]
    cases += [(f" ({duty})", context.study.duties[duty], own) for duty, own in problem.duties.items()]
    return tuple(
        name + label
        for label, drivers, own in cases
        for name, data in drivers.items()
        if name in own.varying and own.inputs[name].unknown is None and loop_unsaid(data, context.options)
    )


def load_study(
    source: Source,
    drivers: Mapping[str, Any] | None = None,
    function: Callable[..., Any] | None = None,
    amended: Callable[[Mapping[str, Any]], Mapping[str, Any]] | None = None,
) -> LoadedStudy:
    """A system has its modes' keys `amended`."""
    with recording() as hashes, gathering() as tables:
        document = open_document(source)
        document = replace(document, data=amended(document.data)) if amended else document
        keys = document.check(StudyFile, document.data)
        table = document.choose(keys.model, ("model",), "kind", MODELS)
        if function is not None and not (isinstance(table, PythonKeys) and callable(function)):
            raise InputError(f"model is {shorten(function)}", 'Pass a function, with a study of kind = "python"')
        if not isinstance(table, TubeKeys) and (keys.loads or keys.histories):
            where = ("loads", 0) if keys.loads else ("histories",)
            raise document.error(where, "this model takes no load histories", "Remove them")
        if not isinstance(drivers, Mapping | None):
            raise InputError(f"drivers is {shorten(drivers)}", "Give a dictionary, by the drivers' names")
        options = FormatOptions.of(document.data)
        material, material_unit = read_material(document, options)
        if (sized := SPECIMEN_KEYS & (keys.material or {}).keys()) and "mesh" not in keys.model:
            raise document.error(("material", min(sized)), "this key is for a part with a mesh", "Add [model.mesh]")
        overrides = as_toml(drivers or {})
        context = Context(document, keys, options, keys.drivers | overrides, material, function)
        context.feeders = feeders_of(keys, {**(material.stated_drivers if material else {}), **overrides})
        with errors_placed(document):
            problem, built, units = _problem(table, context)
            duties, built_duties = _duties(table, context, problem, keys.duties)
            more_duties = partial(_duties, table, context, problem)
            problem = replace(problem, duties=duties, variants=material.alternatives() if material else {})
            solvers = read_solvers(document, keys, problem, units)
    return LoadedStudy(
        document,
        keys,
        options,
        problem,
        built,
        built_duties,
        units,
        material_unit,
        model_caveats=tuple(context.warnings),
        driver_caveats=(*_hidden_unknowns(problem), *short_tables(problem, keys.risk.assurance)),
        data_caveats=(*(material.caveats() if material else ()), *(Caveat("table", text) for text in tables.warnings)),
        readings=tuple(tables.readings),
        given_drivers=tuple(context.drivers),
        unsaid=_unsaid(context, problem),
        hashes=named_hashes(hashes, document.folder),
        overrides=overrides,
        function=function,
        more_duties=more_duties,
        levels=(),
        solvers=solvers,
        surrogates=(),
    )


def with_more_duties(study: LoadedStudy, duties: Duties) -> LoadedStudy:
    with errors_placed(study.document):
        problems, built = study.more_duties(duties)
    problem = replace(study.problem, duties={**study.problem.duties, **problems})
    return replace(study, problem=problem, built_duties=study.built_duties | built)
