"""The study file's general tables."""

from typing import Any, Literal

from pfa import _limits
from pfa.io._document import Probability, Section, Whole, key
from pfa.io._unit_keys import UnitKeys
from pfa.results._risk_keys import RiskKeys
from pfa.study._correlations import CorrelationKeys
from pfa.study.solvers._keys import SolverKeys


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


class Sensitivity(Section):
    """`[sensitivity]`"""

    run: bool = key("Rank the drivers in `pfa run` too", False)
    trials: Whole = key("Each costs three lives a driver", 20_000, ge=100, le=_limits.SENSITIVITY_TRIALS)
    probability: Probability = key("Of the B-life by which to compare the drivers", 0.01)


class StudyFile(Section):
    """The top level"""

    format: Literal[1, 2] = key("The version of this file format. Write 2 in a new study", 1)
    title: str = key("Heads the report", "", max_length=500)
    units: UnitKeys = key("See `[units]`", UnitKeys.model_construct())
    simulation: Simulation = key("See `[simulation]`", Simulation.model_construct())
    risk: RiskKeys = key("See `[risk]`", RiskKeys.model_construct())
    sensitivity: Sensitivity = key("See `[sensitivity]`", Sensitivity.model_construct())
    model: dict[str, Any] = key("The failure model: a table with a key `kind`")
    drivers: dict[str, Any] = key(
        "Each a number, or a table with a key `distribution`, `formula` or `solver`", {}, max_length=500
    )
    solvers: dict[str, SolverKeys] = key("See `[solvers.NAME]`", {}, max_length=20)
    correlations: list[CorrelationKeys] = key("See `[[correlations]]`", [], max_length=5000)
    duties: dict[str, dict[str, Any]] = key(
        "`[duties.NAME]`: the drivers that differ in another use of the part, such as an overload test",
        {},
        max_length=50,
    )
    material: dict[str, Any] | None = key("The S/N data, and what else is known of the material", None)
    histories: dict[str, Any] | None = key("For a duct or a heat exchanger", None)
    loads: list[dict[str, Any]] = key("For a duct or a heat exchanger: a `[[loads]]` table each", [], max_length=1000)
