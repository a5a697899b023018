"""The `[drivers]` table."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, get_args

from pydantic import create_model

from pfa._errors import shorten, suggest
from pfa._format import number, span
from pfa._study_format import FormatOptions
from pfa._types import Input
from pfa.io._document import Document, Key, Section, TableSource, key
from pfa.materials._keys import CURVE_PREFIX
from pfa.simulation._derived import Derived, domain_words
from pfa.simulation._distributions import NEGLIGIBLE, Distribution, Drawn, Driver, Fixed, MixedDriver, Parameter
from pfa.simulation._laws import SCIPY, is_discrete, needs_table, scipy_law
from pfa.study._derived import feeder_input, in_order, is_derived, read_derived
from pfa.study._driver_keys import (
    DISTRIBUTIONS,
    LOOPS,
    UNKNOWN,
    Bounded,
    Common,
    Empirical,
    Loop,
    MixtureKeys,
    Real,
    Scipy,
    Unread,
    is_number,
)
from pfa.study._empirical import read_empirical
from pfa.study._schema import StudyFile
from pfa.study.models._base import COLUMNS
from pfa.surrogate._drivers import SolverOutput

_FRACTION = Input("Places the ranges of the drivers that share it", low=0, high=1)


def _ends(parameter: Parameter | Drawn) -> tuple[float, float]:
    if isinstance(parameter, Drawn):
        return parameter.extremes()
    return parameter if isinstance(parameter, tuple) else (parameter, parameter)


def _scipy_keys(document: Document, data: Mapping[str, Any], where: Key) -> Section:
    name = data["distribution"].removeprefix(SCIPY)
    if (law := scipy_law(name)) is None:
        from scipy import stats

        close = suggest(name, [each for each in vars(stats) if scipy_law(each)])
        remedy = close if close.startswith("Did") else "Name one of its distributions of one variable"
        raise document.error((*where, "distribution"), f"scipy.stats has no distribution '{name}'", remedy)
    shapes: dict[str, Any] = {shape: (Real, key("A shape")) for shape in (law.shapes or "").replace(",", " ").split()}
    if shapes.keys() & Scipy.model_fields.keys() or (is_discrete(law) and "scale" in data):
        raise document.error(where, f"{name} cannot take these keys", "State it as an empirical table")
    given = {name: value for name, value in data.items() if name != "distribution"}
    keys = document.check(create_model(name, __base__=Scipy, **shapes), given, where)
    if needs_table(law) and any(isinstance(value, tuple | Unread) for _, value in keys):
        raise document.error(where, f"SciPy inverts {name} too slowly for a parameter to be unknown", "Give numbers")
    return keys


def _keys(document: Document, data: Mapping[str, Any], where: Key) -> Section:
    family = data.get("distribution")
    if isinstance(family, str) and family.startswith(SCIPY):
        return _scipy_keys(document, data, where)
    if isinstance(family, str) and family not in DISTRIBUTIONS and scipy_law(name := family.removeprefix("scipy.")):
        remedy = f'{suggest(family, DISTRIBUTIONS).rstrip(".")} For SciPy\'s, write "{SCIPY}{name}"'
        raise document.error((*where, "distribution"), f"the value is {shorten(family)}", remedy)
    keys = document.choose(data, where, "distribution", DISTRIBUTIONS)
    if forms := getattr(keys, "forms", ()):
        given = {name for form in forms for name in form if getattr(keys, name) is not None}
        if given not in map(set, forms):
            lacking = [set(form) - given for form in forms if given <= set(form)]
            problem = f"the key '{min(lacking[0])}' is missing" if lacking else "its parameters are given in two ways"
            raise document.error(where, problem, f"Give {'; or '.join(' and '.join(form) for form in forms)}")
    return keys


def _parameter(document: Document, given: Unread, where: Key) -> Parameter | Drawn:
    """One that has a distribution of its own, and so is an unknown."""
    driver = read_distribution(document, given.data, where, Input("", unknown=True), None)
    if not all(driver.outer) or {"fraction", "unit"} & given.data.keys():
        problem = "a parameter's distribution is that of an unknown, with one value for the whole fleet"
        raise document.error(where, problem, "Remove its loop, per, fraction and unit")
    least, greatest = driver.extremes()
    if least < given.low or greatest > given.high:
        problem = f"the distribution reaches {least if least < given.low else greatest:.4g}"
        raise document.error(where, problem, f"Expected {given.expected}: bound it with low and high")
    return driver.value if isinstance(driver, Fixed) else driver


def _distribution(document: Document, data: Mapping[str, Any], keys: Common, where: Key) -> Distribution:
    others = {*Common.model_fields, *TableSource.model_fields, "data", "values", "weights", "cumulative"}
    given = {name: value for name, value in keys if name not in others and value is not None}
    given |= {n: _parameter(document, value, (*where, n)) for n, value in given.items() if isinstance(value, Unread)}
    # A pair's place in this order sets its random numbers. Bounds that only truncate come last.
    last = ("low", "high") if isinstance(keys, Bounded) else ()
    parameters = dict(sorted(given.items(), key=lambda item: item[0] in last))
    if keys.fraction is not None and not any(isinstance(value, tuple) for value in parameters.values()):
        raise document.error((*where, "fraction"), "no parameter is a pair, so there is nothing to place", "Remove it")
    drawn = {name for name, value in parameters.items() if isinstance(value, Driver)}
    for first, second in pairwise(name for name in ("low", "mode", "high") if name in parameters):
        low, high = _ends(parameters[first]), _ends(parameters[second])
        if (
            (low[0] > high[0] or low[1] > high[1])
            if keys.fraction and not drawn & {first, second}
            else max(low) > min(high)
        ):
            problem = f"{first} is {data[first]} and {second} is {data[second]}"
            raise document.error(where, problem, f"Expected {first} <= {second}")
    return Distribution(data["distribution"], parameters, keys.fraction)


def _is_unknown(document: Document, keys: Common | MixtureKeys, where: Key, default: bool) -> bool:
    unknown = keys.loop in UNKNOWN if keys.loop else default
    if unknown and keys.per == "site":
        problem = f"the driver is {'' if keys.loop else 'by default '}an unknown, which has one value at every site"
        raise document.error((*where, "per"), problem, 'Give loop = "varies" if each site has its own; or remove per')
    return unknown


def _mixture(document: Document, keys: MixtureKeys, where: Key, spec: Input, unit: str | None) -> Drawn:
    per_site = keys.per == "site"
    by_default = spec.unknown or (not per_site and spec.unknown_choice)
    unknown = _is_unknown(document, keys, where, bool(by_default))
    spec = replace(spec, unknown=False) if per_site else spec
    first, second = (
        read_distribution(document, getattr(keys, name), (*where, name), spec, unit, True)
        for name in ("first", "second")
    )
    if 0 < keys.weight < 1:
        return MixedDriver(keys.weight, first, second, unknown, per_site, loop_given=bool(keys.loop) or per_site)
    only = first if keys.weight else second
    return only if isinstance(only, Fixed) else replace(only, per_site=per_site and not only.in_outer_loop)


def read_distribution(
    document: Document, data: Any, where: Key, spec: Input, unit: str | None, nested: bool = False
) -> Drawn:
    if is_number(data):
        return Fixed(float(data))
    if is_derived(data):
        remedy = "Give a number or a distribution here. A driver can be a formula of others, such as mean + sd * score"
        raise document.error(where, "only a whole driver can be a formula or a solver's output", remedy)
    if not isinstance(data, Mapping):
        example = '{ distribution = "uniform", low = 0.9, high = 1.1 }'
        example += ' or { formula = "force / area" }' * (isinstance(data, str) and not nested)
        raise document.error(
            where, f"the value is {shorten(data)}", f"Expected a finite number, or a table such as {example}"
        )
    if data.get("loop") not in (None, *get_args(Loop)):
        raise document.error((*where, "loop"), f"the value is {shorten(data['loop'])}", LOOPS)
    keys = _keys(document, data, where)
    if nested and "per" in data:
        raise document.error((*where, "per"), "a component goes with its mixture", "Give per to the mixture itself")
    if nested and (isinstance(keys, MixtureKeys) or data.get("fraction") or data.get("unit")):
        raise document.error(
            where, "a mixture's component is a mixture, or has a fraction or a unit", "Use a plain distribution"
        )
    if isinstance(keys, MixtureKeys):
        return _mixture(document, keys, where, spec, unit)
    assert isinstance(keys, Common)
    driver = replace(
        _distribution(document, data, keys, where),
        in_outer_loop=_is_unknown(document, keys, where, bool(spec.unknown)),
        per_site=keys.per == "site",
        table=read_empirical(document, keys, where, unit) if isinstance(keys, Empirical) else None,
    )
    try:
        least, greatest = driver.extremes()
    except (ValueError, RuntimeError, TypeError, IndexError) as error:  # SciPy's, for parameters that it cannot take
        raise document.error(where, f"this distribution cannot be inverted ({error})", "Check its parameters") from None
    if math.isnan(least):
        remedy = "Check that its parameters are valid, and that low and high leave some of it"
        raise document.error(where, "this distribution has no values", remedy)
    if not (abs(least) < 1e100 and abs(greatest) < 1e100):
        raise document.error(where, "this distribution's values overflow", "Check its parameters")
    return Fixed(least) if least == greatest else driver


def _check_domain(document: Document, where: Key, driver: Driver, spec: Input) -> None:
    least, greatest = driver.extremes()
    if least < spec.low or greatest > spec.high:
        bounds = domain_words(spec)
        value = f"{least if least < spec.low else greatest:.4g}"
        if isinstance(driver, Fixed):
            raise document.error(where, f"the value is {value}", f"Expected a value {bounds}")
        raise document.error(
            where,
            f"the distribution reaches {value}, with a probability of {NEGLIGIBLE:g} or more",
            f"The model needs a value {bounds}: bound it with low and high, or use a lognormal",
        )


def _check_feeder(document: Document, options: FormatOptions, name: str, data: Any, driver: Driver, where: Key) -> None:
    """Of a driver that only feeds formulas or solvers."""
    if name in COLUMNS or name.startswith(("material", CURVE_PREFIX)):
        raise document.error(where, f"the name '{name}' has a meaning already", "Choose another")
    if driver.outer and loop_unsaid(data, options):
        raise document.error(where, f"'{name}' feeds a formula or a solver, and so needs its loop", LOOPS)


def place_of(document: Document, duty: str, name: str) -> Key:
    """Where the study gives a driver."""
    if duty and name in document.data.get("duties", {}).get(duty, ()):
        return ("duties", duty, name)
    stated = name.startswith(CURVE_PREFIX) and name not in document.data.get("drivers", ())
    return ("material", "curve", name.removeprefix(CURVE_PREFIX)) if stated else ("drivers", name)


def read_drivers(
    document: Document,
    options: FormatOptions,
    given: Mapping[str, Any],
    inputs: Mapping[str, Input],
    units: Mapping[str, str],
    optional: Collection[str] = (),
    duty: str = "",
    fractions_unknown: bool = True,
    study: StudyFile | None = None,
    feeders: Collection[str] = (),
) -> tuple[dict[str, Driver], dict[str, Input]]:
    """The drivers, shared fractions first and with the model's defaults, and what each means.

    An `optional` name is accepted even if it is not among the inputs, and is never required. The `feeders` of the
    `study`'s formulas and solvers are accepted too.
    """
    place = partial(place_of, document, duty)
    placing = {data.get("fraction") for data in given.values() if isinstance(data, Mapping) and not is_derived(data)}
    own = [name for name in given if name in feeders and name not in inputs and name not in map(str, placing)]
    inputs = {**{name: feeder_input(given[name]) for name in own}, **inputs}
    valued = [*given, *(name for name, spec in inputs.items() if spec.default is not None and name not in given)]

    def driver_of(name: str) -> Driver:
        if study and is_derived(given[name]):
            return read_derived(document, study, given[name], place(name), valued)
        spec = inputs.get(name) or replace(_FRACTION, unknown=fractions_unknown)
        if not options.mixture_branch_varies:
            spec = replace(spec, unknown_choice=True)
        unit = units.get(spec.unit, spec.unit) or (None if spec.unknown is None else "")  # a user's model may have any
        return read_distribution(document, given[name], place(name), spec, unit)

    read = {name: driver_of(name) for name in given}
    for name in own:
        _check_feeder(document, options, name, given[name], read[name], place(name))
    fractions = dict.fromkeys(d.fraction for d in read.values() if isinstance(d, Distribution) and d.fraction)
    for name in read:
        if name not in inputs and name not in fractions and name not in optional:
            raise document.error(place(name), f"the model has no driver '{name}'", suggest(name, [*inputs, *fractions]))
    drivers: dict[str, Driver] = {}
    for name in fractions:
        drivers[name] = read.get(name, Distribution("uniform", {"low": 0.0, "high": 1.0}, in_outer_loop=True))
        placed = isinstance(drivers[name], Derived) or getattr(drivers[name], "fraction", None)
        if name in inputs or name.startswith("material") or placed:
            raise document.error(
                ("drivers",), f"'{name}' is a driver already, and cannot be a fraction", "Choose a new name"
            )
    specs = dict.fromkeys(fractions, _FRACTION) | dict(inputs)
    for name, spec in inputs.items():
        if name in read or spec.default is not None:
            drivers[name] = read[name] if name in read else Fixed(float(spec.default or 0))
        elif name not in optional:
            raise document.error(("drivers",), f"the driver '{name}' is missing", f"Add it. {spec.description}")
    for name, driver in drivers.items():
        if not isinstance(driver, Derived):  # whose values are checked as they are computed
            _check_domain(document, place(name), driver, specs[name])
        stated = given[name].get("unit") if isinstance(given.get(name), Mapping) else None
        unit = units.get(specs[name].unit, specs[name].unit)
        # A stress that multiplies a unit loading has a unit in its table, and none in the model.
        if stated is not None and stated != unit and (unit or not isinstance(driver, SolverOutput)):
            remedy = f"Convert its values to {unit or 'pure numbers'}, and then remove this key"
            raise document.error((*place(name), "unit"), f"the unit is '{stated}'", remedy)
    drivers = in_order(document, drivers, place)
    return drivers, {name: specs[name] for name in drivers}


def describe(driver: Driver) -> str:
    """For the report's table of inputs."""
    if isinstance(driver, Derived):
        return driver.in_words
    if isinstance(driver, Fixed):
        return f"fixed at {number(driver.value, 6)}"
    if isinstance(driver, MixedDriver):
        return f"with probability {driver.weight:g}, {describe(driver.first)}; otherwise {describe(driver.second)}"
    parts = [
        f"{name} unknown, {describe(value)}"
        if isinstance(value, Driver)
        else f"{name} {' to '.join(dict.fromkeys(number(end, 6) for end in _ends(value)))}"
        for name, value in driver.parameters.items()
    ]
    parts += [f"placed by {driver.fraction}"] if driver.fraction else []
    if table := driver.table:
        parts.insert(0, f"{len(table.values):,} values from {span(table.values[0], table.values[-1], 6)}")
    family = driver.family if driver.family.startswith(SCIPY) else driver.family.replace("_", " ")
    return f"{family} ({'; '.join(parts)})"


def loop_unsaid(data: Any, options: FormatOptions) -> bool:
    """True for a distribution, as a study gives it, that does not say whether it is unknown or varies."""
    if not isinstance(data, Mapping) or data.get("per") == "site" or is_derived(data):
        return False
    if data.get("distribution") != "mixture":
        return data.get("loop") is None
    choice = data.get("loop") is None and options.mixture_branch_varies and 0 < data["weight"] < 1
    return choice or any(loop_unsaid(data[part], options) for part in ("first", "second"))
