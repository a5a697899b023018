"""Drivers: each maps unit-interval numbers to values by an inverse CDF.

A parameter given as a pair is itself uncertain, and drawn uniformly between the two in the outer loop. One given as
a driver is drawn from that, in the outer loop too.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice, product
from typing import Any

import numpy as np
from scipy import special

from pfa._normal import truncated_normal
from pfa._types import Array
from pfa.simulation._derived import Derived
from pfa.simulation._laws import SCIPY, Tabled, from_scipy, weibull_by_moments

Parameter = float | tuple[float, float]


def beta_shapes(rho: Any, theta: Any) -> tuple[Any, Any]:
    """The usual two shapes, from JPL's mode rho and concentration theta (equation 2-54)."""
    return rho * theta + 1, (1 - rho) * theta + 1


def load_factor_moments(k: Any, cov: Any, gage: Any) -> tuple[Any, Any]:
    """The mean and deviation of the scale on a load that was quoted k deviations above its mean."""
    return gage / (1 + k * cov), cov / (1 + k * cov)


def uniform(u: Any, low: Any, high: Any) -> Any:
    return low + (high - low) * u


def _normal(u: Array, mean: Any, sd: Any, low: Any = -math.inf, high: Any = math.inf) -> Array:
    if np.all(np.isinf(low)) and np.all(np.isinf(high)):
        return mean + sd * special.ndtri(u)
    return truncated_normal(u, mean, sd, low, high)


def _beta(u: Array, low: Any, high: Any, rho: Any, theta: Any) -> Array:
    a, b = beta_shapes(rho, theta)
    if np.all(b == 1):
        return uniform(u ** (1 / a), low, high)
    if np.all(a == 1):
        return uniform(-np.expm1(np.log1p(-u) / b), low, high)
    from pfa.simulation._beta import beta_quantile  # the closed forms spare a study numba

    return uniform(beta_quantile(a, b, u), low, high)


def _lognormal(
    u: Array, median: Any = None, log_sd: Any = None, mean: Any = None, sd: Any = None, **bounds: Any
) -> Array:
    if mean is not None:
        log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
        median = mean * np.exp(-(log_sd**2) / 2)
    if not bounds:
        return median * np.exp(log_sd * special.ndtri(u))
    low, high = np.maximum(bounds.get("low", 0.0), 0.0), bounds.get("high", math.inf)
    with np.errstate(divide="ignore"):
        return np.clip(np.exp(truncated_normal(u, np.log(median), log_sd, np.log(low), np.log(high))), low, high)


def _weibull(u: Array, shape: Any = None, scale: Any = None, mean: Any = None, sd: Any = None, **bounds: Any) -> Array:
    if mean is not None:
        shape, scale = weibull_by_moments(mean, sd)
    if bounds:
        return from_scipy("weibull_min", u, c=shape, scale=scale, **bounds)
    return scale * (-np.log1p(-u)) ** (1 / shape)


def _gumbel(
    side: int, u: Array, location: Any = None, scale: Any = None, mean: Any = None, sd: Any = None, **bounds: Any
) -> Array:
    if mean is not None:
        scale = sd * math.sqrt(6) / math.pi
        location = mean - side * np.euler_gamma * scale
    if bounds:
        return from_scipy("gumbel_r" if side > 0 else "gumbel_l", u, loc=location, scale=scale, **bounds)
    return location - side * scale * np.log(-(np.log(u) if side > 0 else np.log1p(-u)))


def _gamma(u: Array, shape: Any = None, scale: Any = None, mean: Any = None, sd: Any = None, **bounds: Any) -> Array:
    if mean is not None:
        shape, scale = (mean / sd) ** 2, sd**2 / mean
    if np.all(
        shape > 1e6
    ):  # SciPy's inverse loses digits here, and Wilson and Hilferty's cube root is as good as exact
        ends = {name: np.cbrt(bound / (shape * scale)) for name, bound in bounds.items()}
        return shape * scale * _normal(u, 1 - 1 / (9 * shape), 1 / np.sqrt(9 * shape), **ends) ** 3
    return from_scipy("gamma", u, a=shape, scale=scale, **bounds)


def _exponential(u: Array, mean: Any = None, rate: Any = None, low: Any = 0.0, high: Any = math.inf) -> Array:
    """It has no memory, so a lower bound only shifts it."""
    mean, low = 1 / rate if mean is None else mean, np.maximum(low, 0.0)
    return np.where(high < low, np.nan, low - mean * np.log1p(u * np.expm1((low - high) / mean)))


def _triangular(u: Array, low: Any, high: Any, mode: Any) -> Array:
    width = high - low
    rising = low + np.sqrt(u * width * (mode - low))
    return np.where(u * width < mode - low, rising, high - np.sqrt((1 - u) * width * (high - mode)))


FAMILIES: dict[str, Callable[..., Array]] = {
    "uniform": uniform,
    "log_uniform": lambda u, low, high: np.exp(uniform(u, np.log(low), np.log(high))),
    "normal": _normal,
    "lognormal": _lognormal,
    "weibull": _weibull,
    "gumbel": partial(_gumbel, 1),
    "gumbel_min": partial(_gumbel, -1),
    "gamma": _gamma,
    "exponential": _exponential,
    "triangular": _triangular,
    "beta": _beta,
    "load_factor": lambda u, k, cov, gage, **bounds: _normal(u, *load_factor_moments(k, cov, gage), **bounds),
}
# A model must be defined for all but this much of a driver's distribution, at each end.
NEGLIGIBLE = 1e-9
FARTHEST_SCORE = float(-special.ndtri(NEGLIGIBLE))
_MOST_CORNERS = 4096


def _far_units(rows: int) -> Array:
    """Columns of unit numbers that are each as rare as NEGLIGIBLE: every row by itself, and all of them together."""
    if rows == 1:
        return np.array([[NEGLIGIBLE, 1 - NEGLIGIBLE]])
    together = np.array(list(islice(product((-1, 1), repeat=rows), _MOST_CORNERS))).T / math.sqrt(rows)
    return special.ndtr(special.ndtri(NEGLIGIBLE) * np.hstack([np.eye(rows), -np.eye(rows), together]))


@dataclass(frozen=True)
class Fixed:
    value: float
    outer: tuple[bool, ...] = ()
    per_site = False

    def values(self, units: Array, known: Mapping[str, Array]) -> Array:
        return np.full(units.shape[1], self.value)

    def median(self, known: Mapping[str, Array]) -> Any:
        return self.value

    def extremes(self) -> tuple[float, float]:
        return self.value, self.value

    def unknowns(self, units: Array, known: Mapping[str, Array]) -> dict[str, Array]:
        return {}


@dataclass(frozen=True)
class Distribution:
    family: str
    parameters: Mapping[str, "Parameter | Drawn"]
    fraction: str | None = None  # another driver, which places every pair instead of separate draws
    in_outer_loop: bool = False
    table: Tabled | None = None  # of an empirical one
    per_site: bool = False  # each of a part's like sites draws its own

    @property
    def _pairs(self) -> list[str]:
        return [name for name, value in self.parameters.items() if isinstance(value, tuple)]

    @property
    def outer(self) -> tuple[bool, ...]:
        """For each row of unit numbers that it takes, whether the outer loop draws it. Its own comes first."""
        drawn = sum(len(driver.outer) for _, driver, _ in self.drawn_parameters())
        return (self.in_outer_loop, *[True] * (self._first_drawn_row - 1 + drawn))

    @property
    def _first_drawn_row(self) -> int:
        return 1 + (0 if self.fraction else len(self._pairs))

    def drawn_parameters(self) -> Iterator[tuple[str, "Drawn", slice]]:
        """Those that have distributions of their own, each with its rows of the unit numbers."""
        row = self._first_drawn_row
        for name, value in self.parameters.items():
            if isinstance(value, Distribution | MixedDriver):
                yield name, value, slice(row, row := row + len(value.outer))

    def _quantile(self, u: Array, places: Any, drawn: Mapping[str, Array] | None = None) -> Array:
        parameters: dict[str, Any] = {**self.parameters, **(drawn or {})}
        for name, place in zip(self._pairs, places, strict=True):
            parameters[name] = uniform(place, *parameters[name])
        if self.table:
            return self.table.quantile(u, **parameters)
        if self.family.startswith(SCIPY):
            return from_scipy(self.family.removeprefix(SCIPY), u, **parameters)
        return FAMILIES[self.family](u, **parameters)

    def values(self, units: Array, known: Mapping[str, Array]) -> Array:
        places = [known[self.fraction]] * len(self._pairs) if self.fraction else units[1 : self._first_drawn_row]
        drawn = {name: driver.values(units[rows], known) for name, driver, rows in self.drawn_parameters()}
        return self._quantile(units[0], places, drawn)

    def unknowns(self, units: Array, known: Mapping[str, Array]) -> dict[str, Array]:
        """The values of what is not known of it, each by the ending of its name."""
        own = {"": self.values(units, known)} if self.in_outer_loop else {}
        places = zip(self._pairs, units[1 : self._first_drawn_row], strict=False)
        own |= {f".{name}": uniform(place, *np.array(self.parameters[name])) for name, place in places}
        for name, driver, rows in self.drawn_parameters():
            own |= {f".{name}{ending}": values for ending, values in driver.unknowns(units[rows], known).items()}
        return own

    @cached_property
    def _median(self) -> float:
        return _sampled_median(self) if len(self.outer) > 1 else float(self._quantile(np.array([0.5]), [])[0])

    def median(self, known: Mapping[str, Array]) -> Any:
        """With a shared fraction: the median at that fraction, so that the fraction keeps its effect."""
        if self.fraction:
            return self.values(np.full((len(self.outer), len(known[self.fraction])), 0.5), known)
        return self._median

    def extremes(self) -> tuple[float, float]:
        first = self._first_drawn_row
        far = _far_units(1 + len(self.outer) - first)
        corners = product((0.0, 1.0), repeat=1 if self.fraction else len(self._pairs))
        found = []
        for corner in corners:
            places = np.outer(corner, np.ones(far.shape[1]))
            units = np.vstack([far[:1], places[: first - 1], far[1:]])
            with np.errstate(all="ignore"):
                found.append(self.values(units, {self.fraction: places[0]} if self.fraction else {}))
        values = np.array(found)
        return float(values.min()), float(values.max())


@dataclass(frozen=True)
class MixedDriver:
    """The first component with probability `weight`, else the second."""

    weight: float
    first: "Drawn"
    second: "Drawn"
    in_outer_loop: bool = True  # one choice holds for every part
    per_site: bool = False
    loop_given: bool = True

    @property
    def outer(self) -> tuple[bool, ...]:
        return (self.in_outer_loop, *self.first.outer, *self.second.outer)

    def values(self, units: Array, known: Mapping[str, Array]) -> Array:
        split = 1 + len(self.first.outer)
        first, second = self.first.values(units[1:split], known), self.second.values(units[split:], known)
        return np.where(units[0] <= self.weight, first, second)

    def unknowns(self, units: Array, known: Mapping[str, Array]) -> dict[str, Array]:
        split = 1 + len(self.first.outer)
        found = {".is_second": 1.0 * (units[0] > self.weight)} if self.in_outer_loop else {}
        for name, part, rows in (("first", self.first, units[1:split]), ("second", self.second, units[split:])):
            found |= {f".{name}{ending}": values for ending, values in part.unknowns(rows, known).items()}
        return found

    @cached_property
    def _median(self) -> float:
        return _sampled_median(self)

    def median(self, known: Mapping[str, Array]) -> Any:
        return self._median

    def extremes(self) -> tuple[float, float]:
        ends = [*self.first.extremes(), *self.second.extremes()]
        return min(ends), max(ends)


Drawn = Fixed | Distribution | MixedDriver
Driver = Drawn | Derived


def as_pooled(driver: Driver) -> Driver:
    """For the pooled lives, the outer loop draws a mixture's choice unless the study gives a loop.

    Their distribution is the same either way, and so a study keeps its lives.
    """
    return replace(driver, in_outer_loop=True) if isinstance(driver, MixedDriver) and not driver.loop_given else driver


def _sampled_median(driver: Drawn) -> float:
    """Over all of a driver's draws, on an evenly spread (Kronecker) set of unit numbers."""
    steps = np.sqrt([n for n in range(2, 100) if all(n % k for k in range(2, n))])[: len(driver.outer), None]
    values = driver.values(np.arange(1, 2**16) * steps % 1, {})
    return float(np.median(values))
