"""A study, read and checked: the problem to sample, and the settings to run it with."""

from collections.abc import Callable, Mapping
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
from pfa.io._unit_keys import Units
from pfa.materials._kinds import read_material
from pfa.models._custom import Custom
from pfa.simulation._problem import Problem
from pfa.study._checks import check_pure, idle_drivers
from pfa.study._correlations import read_copulas, under_duty
from pfa.study._drivers import loop_unsaid, place_of, read_drivers
from pfa.study._empirical import short_tables
from pfa.study._schema import StudyFile
from pfa.study._sites import site_assumptions, with_sites
from pfa.study.models._base import Built, Context, ModelKeys
from pfa.study.models._kinds import MODELS
from pfa.study.models._python import PythonKeys
from pfa.study.models._tube import TubeKeys


@dataclass(frozen=True)
class Study:
    document: Document
    keys: StudyFile
    options: FormatOptions
    problem: Problem
    built: Built
    units: dict[str, str]
    material_unit: str
    caveats: tuple[Caveat, ...]
    readings: tuple[Reading, ...]
    unsaid: tuple[str, ...]  # drivers that need a `loop`
    hashes: dict[str, str]  # of every input
    overrides: dict[str, Any]
    hashable: bool  # False if the model is a live function, whose state no hash can cover

    @property
    def title(self) -> str:
        path = self.document.path
        return self.keys.title or (
            path.absolute().parent.name if path and path.stem == "study" else path.stem if path else "Study"
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(caveat.text for caveat in self.caveats)

    @property
    def files(self) -> list[Path]:
        return [self.document.folder / name for name in self.hashes]

    @property
    def identity(self) -> str:
        """Equal for two studies of the same inputs."""
        return digest([list(self.hashes.values()), self.overrides])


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
    document, (built, context) = context.document, _with_material(table.build(context), context)
    dimensions = {spec.unit for spec in built.inputs.values()} & Units.model_fields.keys()
    units = {name: context.unit(name) for name in sorted(dimensions)}
    drivers, inputs = read_drivers(
        document, context.options, {**built.defaults, **context.drivers}, built.inputs, units, built.optional, duty
    )
    problem = Problem(built.model, drivers, inputs, context.material, built.symmetry)
    if not context.options.unknowns_in_outer_loop:
        varying = {name: replace(spec, unknown=False) for name, spec in built.inputs.items()}
        released = read_drivers(
            document, context.options, context.drivers, varying, units, built.optional, duty, fractions_unknown=False
        )[0]
        problem = replace(problem, plain_loops={name: driver.outer for name, driver in released.items()})
    if service:
        own = tuple(context.study.duties[duty])
        problem = replace(problem, own=own, copulas=under_duty(service, drivers, own))
    else:
        problem = replace(
            problem,
            copulas=read_copulas(document, context.options, context.study.correlations, problem, context.warnings),
        )
    if built.settle:
        problem = replace(problem, model=built.settle(problem))
    problem = with_sites(document, problem, built, partial(place_of, document, duty))
    built = replace(built, assumptions=(*built.assumptions, *site_assumptions(problem, built)))
    if isinstance(built.model, Custom):
        check_pure(problem)
    problem.probe()  # any compiling happens here, once, and not in every worker thread
    context.warnings += built.check(problem) if built.check else []
    return problem, built, units


def _duties(table: ModelKeys, context: Context, service: Problem) -> dict[str, Problem]:
    duties: dict[str, Problem] = {}
    for name, given in context.study.duties.items():
        if name.strip() != name or name.casefold() in ("", "service", *map(str.casefold, duties)):
            raise context.document.error(("duties", name), f"'{name}' cannot name a duty", "Choose another name")
        if not given:
            raise context.document.error(("duties", name), "the duty changes no driver", "Give those that differ")
        if isinstance(service.model, Custom) and (new := [driver for driver in given if driver not in context.drivers]):
            problem = f"the study has no driver '{new[0]}'"
            raise context.document.error(("duties", name, new[0]), problem, suggest(new[0], context.drivers))
        own = replace(context, drivers={**context.drivers, **given}, warnings=[])
        duties[name] = _problem(table, own, name, service)[0]
        if hidden := [driver for driver in given if any(service.loops.get(driver, ()))]:
            context.warnings.append(
                Caveat(
                    "as_stated",
                    f"The duty '{name}' replaces {listed(hidden)}, so its tests teach nothing of what is unknown of "
                    "that in service.",
                )
            )
    return duties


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


def _function_hash(function: Callable[..., Any], problem: Problem) -> str:
    # A live function's closure and globals show only in what it returns.
    behaviour = problem.evaluate(problem.draw(0, 0, 0, 256)).outcome.log_life.tolist()
    code = getattr(function, "__code__", None)
    return digest(
        [behaviour, code and [code.co_code, code.co_names, [c for c in code.co_consts if not hasattr(c, "co_code")]]]
    )


def load_study(
    source: Source, drivers: Mapping[str, Any] | None = None, function: Callable[..., Any] | None = None
) -> Study:
    with recording() as hashes, gathering() as tables:
        document = open_document(source)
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
        overrides, named = as_toml(drivers or {}), {}
        context = Context(document, keys, options, keys.drivers | overrides, material, function)
        try:
            problem, built, units = _problem(table, context)
            problem = replace(
                problem, duties=_duties(table, context, problem), readings=material.alternatives() if material else {}
            )
            context.warnings += short_tables(problem, keys.risk.assurance)
            context.warnings += idle_drivers(problem, context.drivers)
            if function is not None:
                named[f"(the function {getattr(function, '__name__', 'passed')})"] = _function_hash(function, problem)
        except ArithmeticError as error:
            raise document.error(
                ("model",), f"its constants cannot be computed with ({error})", "Check their sizes and units"
            ) from None
        except InputError as error:
            raise error._at(document.path) from error.__cause__
    named = ({"(the study, as a dictionary)": digest(document.data)} if document.path is None else {}) | named
    caveats = (
        *(built.extrapolations(problem) if built.extrapolations else ()),
        *context.warnings,
        *(material.caveats() if material else ()),
        *(Caveat("table", text) for text in tables.warnings),
    )
    return Study(
        document,
        keys,
        options,
        problem,
        built,
        units,
        material_unit,
        tuple(dict.fromkeys(caveats)),
        tuple(tables.readings),
        _unsaid(context, problem),
        {_name(path, document.folder): sha for path, sha in hashes.items()} | named,
        overrides,
        function is None,
    )


def _name(path: Path, folder: Path) -> str:
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
