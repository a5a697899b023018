"""The study file's general tables."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from pfa import _limits, _units
from pfa.study._document import Positive, Probability, Section, TableSource, Whole, key

FORMAT = 1


def _unit(dimension: str) -> Any:
    def check(name: str) -> str:
        if _units.dimension(name) != dimension:
            raise ValueError(f"one of: {', '.join(_units.names(dimension))}")
        return name

    return AfterValidator(check)


def _one_of(dimension: str) -> str:
    return "One of " + ", ".join(_units.names(dimension))


class Units(Section):
    """`[units]`: those of every number in the study. A model asks for the ones that it needs."""

    stress: Annotated[str, _unit("stress")] | None = key(f"Also of pressure and modulus. {_one_of('stress')}", None)
    length: Annotated[str, _unit("length")] | None = key(_one_of("length"), None)
    force: Annotated[str, _unit("force")] | None = key(f"A moment is force x length. {_one_of('force')}", None)
    temperature: Literal["degF", "degR", "degC", "K"] | None = key("Also of every constant per degree", None)
    strain: Annotated[str, _unit("strain")] | None = key(_one_of("strain"), None)


class Simulation(Section):
    """`[simulation]`"""

    trials: Whole = key("Lives to simulate, in all", 200_000, ge=1, le=_limits.TRIALS)
    inner: Whole = key("Inner trials to each outer draw; it must divide trials", 1, ge=1, le=_limits.INNER_TRIALS)
    seed: Whole = key("The same seed gives the same result", 0, ge=0, lt=2**63)
    method: Literal["plain", "tail"] = key("Plain Monte Carlo, or importance sampling of the tail", "plain")
    probabilities: list[Probability] | None = key(
        "Of the B-lives. By default each decade that the method reaches, and the median",
        None,
        min_length=1,
        max_length=1000,
    )


class Risk(TableSource):
    """`[risk]`"""

    fit: Literal["likelihood", "jpl"] = key("Censored maximum likelihood, or JPL's two steps", "likelihood")
    tail_share: float | None = key("Of the lives to fit: by default 0.05, or 0.01 for jpl", None, ge=1e-6, le=0.5)
    assurance: float = key("The level of the assured figures", 0.95, ge=0.5, le=0.999999)
    mission: Positive | None = key("One mission's duration, in the unit of life", None)
    risk_limit: Probability | None = key("The largest acceptable risk", None)
    experience: str | None = key("A table of unit, time and failed: the whole record", None)


class Sensitivity(Section):
    """`[sensitivity]`"""

    run: bool = key("Rank the drivers in `pfa run` too", False)
    trials: Whole = key("Each costs three lives a driver", 20_000, ge=100, le=_limits.SENSITIVITY_TRIALS)
    probability: Probability = key("Of the B-life by which to compare the drivers", 0.01)


class StudyFile(Section):
    """The top level"""

    format: Literal[1] = key("The version of this file format", 1)
    title: str = key("Heads the report", "", max_length=500)
    units: Units = key("See `[units]`", Units.model_construct())
    simulation: Simulation = key("See `[simulation]`", Simulation.model_construct())
    risk: Risk = key("See `[risk]`", Risk.model_construct())
    sensitivity: Sensitivity = key("See `[sensitivity]`", Sensitivity.model_construct())
    model: dict[str, Any] = key("The failure model: a table with a key `kind`")
    drivers: dict[str, Any] = key("Each a number, or a table with a key `distribution`", {}, max_length=500)
    material: dict[str, Any] | None = key("The S/N data, and what else is known of the material", None)
    histories: dict[str, Any] | None = key("For a duct or a heat exchanger", None)
    loads: list[dict[str, Any]] = key("For a duct or a heat exchanger: a `[[loads]]` table each", [], max_length=1000)
