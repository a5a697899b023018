"""The trials that fail, and how far the surrogates' errors could move their probability.

For each duty there is one importance sample of the unknowns and of what varies. It serves several probabilities: that
of the longest time that the study asks about, and the risk limit; each with all the unknowns, which sets a mean risk,
and with those short of the assured quantile, which sets an assured one.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._errors import ModelError
from pfa._random import generator, name_key
from pfa._types import TINY, Array
from pfa.simulation._executor import Executor, threads
from pfa.simulation._explore import explore
from pfa.simulation._mixture import Mixture, wide_normal
from pfa.simulation._problem import Problem, Units
from pfa.simulation._proposal import effective_size
from pfa.simulation._sobol import sobol
from pfa.simulation._space import Case, Region, Space
from pfa.surrogate._drivers import Output, error_name
from pfa.surrogate._reach import STREAM

DEVIATIONS = 2.0  # by which the errors are moved each way, all in the direction that harms or helps
_TRIALS, _FEWEST_TRIALS, _SEARCH = 2**14, 2**12, 10_000  # of a duty; the second for a costly model
_SHARES, _WIDENING = (0.75, 0.25), 1.5  # of the failures that the search found, and of a wide Normal
_ENDLESS = 1e4  # a ln life that stands for an infinite one
_SMOOTHING = 1.3  # a failure counts in part, over the lives in which the probability changes by this factor
_MOST_PROBABLE = 0.5
_NEGLIGIBLE = 1e-4  # of the risk limit: a smaller probability need not be accurate
_PAST_ASSURED, _SHORT_OF_ASSURED = 0.3, 0.2  # deviations; and the share of an assured risk that those draws carry
_FEWEST_FAILURES = 30  # effective ones
_DUTY_WEIGHT = 0.5  # of all the duties' failing trials together, where the service's have 1


@dataclass(frozen=True)
class Asked:
    """What the study needs of its surrogates."""

    times: Mapping[str, Sequence[float]]  # by duty; the service is ""
    limit: float
    assurance: float


@dataclass(frozen=True)
class Failing:
    values: Mapping[str, Array]  # of the drivers
    weight: Array  # of each trial, among those that fail
    doubts: Mapping[Output, Array]  # how much each trial's error in that output moves the probabilities
    doubt: float  # ln of the largest factor by which one of them could move
    highest: float  # that the probability of failing in service could be
    lowest: float  # and the lowest, in the first mission

    def points(self, inputs: Sequence[str]) -> Array:
        return np.array([self.values[name] for name in inputs])


@dataclass(frozen=True)
class _Sample:
    weight: Array
    life: Array

    def log_time_at(self, probability: Array | float, weight: Array) -> Array:
        """No later than the last that fails at all."""
        order = np.argsort(self.life, kind="stable")
        last = max(int(np.sum(self.life < _ENDLESS)) - 1, 0)
        return self.life[order[np.minimum(np.searchsorted(np.cumsum(weight[order]), probability), last)]]

    def failed(self, log_time: float, weight: Array, shifts: Sequence[Array | float]) -> list[Array]:
        """Each trial's part in the probability, under each shift of the ln lives."""
        probability = weight[self.life <= log_time].sum()
        before, after = self.log_time_at(probability * _SMOOTHING ** np.array([-1, 1]), weight)
        lives, width = [self.life + shift for shift in shifts], min(log_time - before, after - log_time)
        if width <= 0:
            return [weight * (life <= min(log_time, _ENDLESS - 1)) for life in lives]
        return [weight * np.clip((log_time + width - life) / (2 * width), 0, 1) for life in lives]


def _log_lives(space: Space, units: Units, count: int) -> Array:
    """One that is not valid counts as failed."""
    return np.nan_to_num(space.lives(units, count).log_life, nan=-np.inf).clip(-_ENDLESS, _ENDLESS)


def _drawn(problem: Problem, duty: str, asked: Asked) -> tuple[Space, Array, Array]:
    """And the trials' coordinates and weights."""
    case, key = Case(duty), (0, STREAM, name_key(duty))
    space, region = case.of(problem), Region(case, with_unknowns=True)
    dimensions, times = region.dimensions(problem), asked.times[duty]
    with threads(problem, 1) as backend:
        log_time = math.log(times[0]) if times else None
        found = explore(Executor(problem, backend), region, key, _SEARCH, [asked.limit, asked.limit / 10], log_time)
    density = Mixture.of(_SHARES, (found.density, wide_normal(dimensions, _WIDENING)))
    count = _TRIALS if problem.model.block_size >= _FEWEST_TRIALS and not duty else _FEWEST_TRIALS
    z = density.place(sobol(dimensions, count, generator(*key)))
    return space, z, np.exp(density.log_weight(z)) / count


def _values(space: Space, units: Units, kept: Array) -> tuple[dict[str, Array], Array]:
    """Of the trials that are kept, less any for which a formula has no value."""
    while True:
        try:
            return space.problem.inputs_at({name: rows[:, kept] for name, rows in units.items()})[0], kept
        except ModelError as error:
            kept = kept[~error._faulty]


def _targets(sample: _Sample, unknown: Array, times: Sequence[float], asked: Asked) -> Iterator[tuple[float, Array]]:
    """Each probability's ln time, and the trials' weights in it."""
    for time in (*times, None):
        weight = sample.weight
        log_time = math.log(time) if time else float(sample.log_time_at(asked.limit, weight))
        if weight[sample.life <= log_time].sum() > _MOST_PROBABLE:  # which no error would move
            log_time = float(sample.log_time_at(_MOST_PROBABLE, weight))
        yield log_time, weight
        risky = unknown @ (weight * (sample.life <= log_time))
        if not (size := np.linalg.norm(risky)):
            continue
        weight = weight * (risky / size @ unknown <= special.ndtri(asked.assurance) + _PAST_ASSURED)
        log_time = log_time if time else float(sample.log_time_at(_SHORT_OF_ASSURED * asked.limit, weight))
        if effective_size(weight * (sample.life <= log_time)) >= _FEWEST_FAILURES:
            yield log_time, weight


def _under(problem: Problem, duty: str, outputs: Sequence[Output], asked: Asked) -> Failing:
    space, z, weight = _drawn(problem, duty, asked)
    count, errors = len(weight), [error_name(output) for output in outputs]
    units = space.units(z[: len(space.unknown)], z[len(space.unknown) :])
    units |= {name: np.full((1, count), 0.5) for name in errors}
    life, moved = _log_lives(space, units, count), {}
    for output, name in zip(outputs, errors, strict=True):
        sides = (np.full((1, count), special.ndtr(side * DEVIATIONS)) for side in (-1, 1))
        shifts = np.array([np.zeros(count), *(_log_lives(space, units | {name: u}, count) - life for u in sides)])
        moved[output] = np.array([shifts.min(axis=0), shifts.max(axis=0)])  # the shortest ln life, and the longest
    sample, unknown = _Sample(weight, life), z[[i for i, (n, _) in enumerate(space.unknown) if n not in errors]]

    failing, doubts = np.zeros(count), {output: np.zeros(count) for output in outputs}
    doubt, floor = 0.0, _NEGLIGIBLE * asked.limit
    for log_time, own in _targets(sample, unknown, asked.times[duty], asked):
        middle, most, least = sample.failed(log_time, own, [0.0, *sum(moved.values(), np.zeros((2, count)))])
        probability = middle.sum() + floor
        doubt = max(doubt, math.log((most.sum() + floor) / probability), math.log(probability / (least.sum() + floor)))
        failing += middle / probability
        for output, shifts in moved.items():
            doubts[output] += np.subtract(*sample.failed(log_time, own, list(shifts))) / probability
    times = np.log(asked.times[duty] or [1.0])
    shortest, longest = life + sum(moved.values(), np.zeros((2, count)))
    highest, lowest = float(weight[shortest <= times.max()].sum()), float(weight[longest <= times.min()].sum())
    failing = failing if failing.any() else weight  # if none fails, ordinary parts must stand for them
    values, kept = _values(space, units, np.flatnonzero(sum(doubts.values(), failing) > 0))
    doubts = {output: each[kept] for output, each in doubts.items()}
    return Failing(values, failing[kept] / (failing.sum() + TINY), doubts, doubt, highest, lowest)


def failing_trials(problem: Problem, outputs: Sequence[Output], asked: Asked) -> Failing:
    """Of a problem whose surrogates have no leading terms, so that one score moves each error everywhere."""
    service, *others = found = [_under(problem, duty, outputs, asked) for duty in asked.times]
    shared = [name for name in service.values if all(name in each.values for each in others)]
    shares = [1.0, *[_DUTY_WEIGHT / max(len(others), 1)] * len(others)]
    return Failing(
        {name: np.concatenate([each.values[name] for each in found]) for name in shared},
        np.concatenate([share * each.weight for share, each in zip(shares, found, strict=True)]),
        {output: np.concatenate([each.doubts[output] for each in found]) for output in outputs},
        max(each.doubt for each in found),
        *((service.highest, service.lowest) if asked.times[""] else (1.0, 0.0)),
    )
