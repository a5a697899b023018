"""The `[drivers]` table."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from pfa._errors import shorten, suggest
from pfa._format import number
from pfa._types import POSITIVE, Input
from pfa.io._document import Document, Key, Section, key
from pfa.simulation._distributions import NEGLIGIBLE, Distribution, Driver, Fixed, Mixture, Parameter

_FRACTION = Input("Places the ranges of the drivers that share it", low=0, high=1)
_LARGEST = 1e40
Loop = Literal["inner", "outer"]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= _LARGEST


def _parameter(low: float = -_LARGEST, high: float = _LARGEST, expected: str = "a number") -> Any:
    def check(value: Any) -> Parameter:
        ends = value if isinstance(value, list | tuple) and len(value) == 2 else [value, value]
        if not all(_is_number(end) and low <= end <= high for end in ends):
            raise ValueError(f"{expected}, or a pair of them as [first, second]")
        return float(ends[0]) if ends[0] == ends[1] else (float(ends[0]), float(ends[1]))

    return PlainValidator(check)


Real = Annotated[Parameter, _parameter()]
Above = Annotated[Parameter, _parameter(1e-40, expected="a positive number")]
Spread = Annotated[Parameter, _parameter(0, expected="a number of zero or more")]


class Common(Section):
    """Every distribution"""

    loop: Loop | None = key(
        "`outer` for an unknown, which has one value for the whole fleet; `inner` for what varies from part to part. "
        "By default as the model's table of drivers says",
        None,
    )
    fraction: str | None = key("Names a driver from 0 to 1 that places all of this one's pairs together", None)
    unit: str | None = key("A label for a user's own model; otherwise it must be the study's unit", None)


class Uniform(Common):
    """`distribution = "uniform"`"""

    low: Real = key("The lower bound")
    high: Real = key("The upper bound")


class LogUniform(Common):
    """`distribution = "log_uniform"`: the logarithm is uniform"""

    low: Above = key("The lower bound of the value itself")
    high: Above = key("The upper bound of the value itself")


class Normal(Common):
    """`distribution = "normal"`"""

    mean: Real = key("Before any truncation")
    sd: Spread = key("The standard deviation, before any truncation")
    low: Real | None = key("Truncates it", None)
    high: Real | None = key("Truncates it", None)


class Lognormal(Common):
    """`distribution = "lognormal"`"""

    median: Above = key("Of the value itself")
    log_sd: Spread = key("The standard deviation of its natural logarithm")


class Weibull(Common):
    """`distribution = "weibull"`: F(x) = 1 - exp(-(x / scale)^shape)"""

    shape: Above = key("The exponent")
    scale: Above = key("The 63.2% point")


class Beta(Uniform):
    """`distribution = "beta"`: JPL's form, with the shapes rho theta + 1 and (1 - rho) theta + 1"""

    rho: Annotated[Parameter, _parameter(0, 1, "a number from 0 to 1")] = key("The mode, as a fraction of the range")
    theta: Annotated[Parameter, _parameter(0, 1e6, "a number from 0 to 1e6")] = key("The concentration; 0 is uniform")


class LoadFactor(Common):
    """`distribution = "load_factor"`: Normal, with mean gage / (1 + k cov) and deviation cov / (1 + k cov)"""

    k: Spread = key("How many deviations above its mean the load was quoted")
    cov: Spread = key("The load's coefficient of variation")
    gage: Real = key("The strain gage factor", 1.0)


class MixtureKeys(Section):
    """`distribution = "mixture"`: one of two, each with its own `loop`"""

    weight: float = key("The probability of the first", ge=0, le=1)
    first: Any = key("A number or a distribution")
    second: Any = key("A number or a distribution")
    loop: Loop = key("Whether one choice holds for the fleet, or each part has its own", "outer")
    unit: str | None = key("As for any distribution", None)


DISTRIBUTIONS: dict[str, type[Section]] = {
    "uniform": Uniform,
    "log_uniform": LogUniform,
    "normal": Normal,
    "lognormal": Lognormal,
    "weibull": Weibull,
    "beta": Beta,
    "load_factor": LoadFactor,
    "mixture": MixtureKeys,
}


def _ends(parameter: Parameter) -> tuple[float, float]:
    return parameter if isinstance(parameter, tuple) else (parameter, parameter)


def _driver(document: Document, data: Any, where: Key, unknown: bool, nested: bool = False) -> Driver:
    if _is_number(data):
        return Fixed(float(data))
    if not isinstance(data, Mapping):
        example = '{ distribution = "uniform", low = 0.9, high = 1.1 }'
        raise document.error(
            where, f"the value is {shorten(data)}", f"Expected a finite number, or a table such as {example}"
        )
    keys = document.choose(data, where, "distribution", DISTRIBUTIONS)
    if nested and (isinstance(keys, MixtureKeys) or data.get("fraction") or data.get("unit")):
        raise document.error(
            where, "a mixture's component is a mixture, or has a fraction or a unit", "Use a plain distribution"
        )
    if isinstance(keys, MixtureKeys):
        first, second = (
            _driver(document, getattr(keys, name), (*where, name), unknown, True) for name in ("first", "second")
        )
        return (
            first
            if keys.weight == 1
            else second
            if keys.weight == 0
            else Mixture(keys.weight, first, second, keys.loop == "outer")
        )
    assert isinstance(keys, Common)
    parameters = {name: value for name, value in keys if name not in Common.model_fields and value is not None}
    pairs = {name: value for name, value in parameters.items() if isinstance(value, tuple)}
    if keys.fraction is not None and not pairs:
        raise document.error((*where, "fraction"), "no parameter is a pair, so there is nothing to place", "Remove it")
    low, high = _ends(parameters.get("low", -math.inf)), _ends(parameters.get("high", math.inf))
    if (low[0] > high[0] or low[1] > high[1]) if keys.fraction else max(low) > min(high):
        raise document.error(where, f"low is {data['low']} and high is {data['high']}", "Expected low <= high")
    driver = Distribution(
        data["distribution"], parameters, keys.fraction, keys.loop == "outer" if keys.loop else unknown
    )
    least, greatest = driver.extremes()
    if not (abs(least) < 1e100 and abs(greatest) < 1e100):
        raise document.error(where, "this distribution's values overflow", "Check its parameters")
    return Fixed(least) if least == greatest else driver


def _check_domain(document: Document, where: Key, driver: Driver, spec: Input) -> None:
    least, greatest = driver.extremes()
    if least < spec.low or greatest > spec.high:
        bounds = "above 0" if spec.low == POSITIVE else f"of {spec.low:g} or more"
        bounds += f", and at most {spec.high:g}" if spec.high < math.inf else ""
        value = f"{least if least < spec.low else greatest:.4g}"
        if isinstance(driver, Fixed):
            raise document.error(where, f"the value is {value}", f"Expected a value {bounds}")
        raise document.error(
            where,
            f"the distribution reaches {value}, with a probability of {NEGLIGIBLE:g} or more",
            f"The model needs a value {bounds}: bound it with low and high, or use a lognormal",
        )


def read_drivers(
    document: Document,
    given: Mapping[str, Any],
    inputs: Mapping[str, Input],
    units: Mapping[str, str],
    optional: Collection[str] = (),
    duty: str = "",
    fractions_unknown: bool = True,
) -> tuple[dict[str, Driver], dict[str, Input]]:
    """The drivers, shared fractions first and with the model's defaults, and what each means.

    An `optional` name is accepted even if it is not among the inputs, and is never required.
    """

    def place(name: str) -> Key:
        return ("duties", duty, name) if duty and name in document.data["duties"][duty] else ("drivers", name)

    read = {
        name: _driver(document, data, place(name), bool(inputs[name].unknown) if name in inputs else fractions_unknown)
        for name, data in given.items()
    }
    fractions = dict.fromkeys(d.fraction for d in read.values() if isinstance(d, Distribution) and d.fraction)
    for name in read:
        if name not in inputs and name not in fractions and name not in optional:
            raise document.error(place(name), f"the model has no driver '{name}'", suggest(name, [*inputs, *fractions]))
    drivers: dict[str, Driver] = {}
    for name in fractions:
        drivers[name] = read.get(name, Distribution("uniform", {"low": 0.0, "high": 1.0}, in_outer_loop=True))
        if name in inputs or name.startswith("material") or getattr(drivers[name], "fraction", None):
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
        _check_domain(document, place(name), driver, specs[name])
        stated = given[name].get("unit") if isinstance(given.get(name), Mapping) else None
        if stated is not None and stated != (unit := units.get(specs[name].unit, specs[name].unit)):
            raise document.error(
                (*place(name), "unit"), f"the unit is '{stated}'", f"This driver is in {unit or 'no unit'}"
            )
    return drivers, {name: specs[name] for name in drivers}


def describe(driver: Driver) -> str:
    """For the report's table of inputs."""
    if isinstance(driver, Fixed):
        return f"fixed at {number(driver.value, 6)}"
    if isinstance(driver, Mixture):
        return f"with probability {driver.weight:g}, {describe(driver.first)}; otherwise {describe(driver.second)}"
    parts = [
        f"{name} {' to '.join(dict.fromkeys(number(end, 6) for end in _ends(value)))}"
        for name, value in driver.parameters.items()
    ]
    parts += [f"placed by {driver.fraction}"] if driver.fraction else []
    return f"{driver.family.replace('_', ' ')} ({'; '.join(parts)})"


def loop_unsaid(data: Any) -> bool:
    """True for a distribution, as a study gives it, that does not say whether it is unknown or varies."""
    if not isinstance(data, Mapping):
        return False
    if data.get("distribution") == "mixture":
        return loop_unsaid(data.get("first")) or loop_unsaid(data.get("second"))
    return data.get("loop") is None
