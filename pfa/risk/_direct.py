"""The direct figures: risks and lives over the draws of the unknowns, weighted by a record."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.fracture._programme import Look
from pfa.risk import _inspect_record, _noise, _weigh
from pfa.risk._family import RESOLUTION, Assessment, Family
from pfa.risk._inspected import Cracked, missions_to_watch, stretches
from pfa.risk._record import Unit
from pfa.risk._risks import FleetRisk, Life, MissionRisks, Risk, WorstMission
from pfa.simulation._proposal import effective_size

FEWEST_DRAWS = 100  # effective ones; with fewer, the weights have collapsed
_RISK_ACCURACY = 0.02  # of reading a curve between its knots
_LIFE_ACCURACY = 1e-4
Curves = Mapping[str, Family]
Measure = Callable[[Curves], Array]  # a row a draw and a column a figure


def chance(hazard: Array) -> Array:
    return -np.expm1(-hazard)


def normalized(log_weight: Array) -> Array:
    """All zero if no draw is possible."""
    return special.softmax(log_weight) if np.isfinite(log_weight).any() else np.zeros(len(log_weight))


@dataclass(frozen=True)
class Knowledge:
    """What is known after a record; with none, before it."""

    assessment: Assessment
    assurance: float
    record: Sequence[Unit] = ()
    earlier: "Knowledge | None" = None  # that this record is added to

    @cached_property
    def rows(self) -> dict[str, _weigh.Rows]:
        return _weigh.by_duty(self.record)

    def of(self, assessment: Assessment) -> "Knowledge":
        """Another assessment, weighed by the same record, whose rows are slow to gather."""
        other = Knowledge(assessment, self.assurance, self.record)
        vars(other)["rows"] = self.rows
        return other

    @cached_property
    def versions(self) -> list[Curves]:
        """The curves; and, unless they are exact, the same from half of their trials."""
        curves = self.assessment.curves
        noisy = self.assessment.unknowns and any(family.rough is not None for family in curves.values())
        return [curves, *[{duty: family.halved for duty, family in curves.items()}] * bool(noisy)]

    @cached_property
    def log_weights(self) -> list[Array]:
        before = self.earlier.log_weights if self.earlier else [self.assessment.log_weight] * len(self.versions)
        if not self.assessment.unknowns:
            return before
        if any(unit.findings for unit in self.record):
            before = [
                start + _inspect_record.log_likelihood(c, self.record)
                for start, c in zip(before, self.versions, strict=True)
            ]
        return [start + _weigh.log_likelihood(c, self.rows) for start, c in zip(before, self.versions, strict=True)]

    @cached_property
    def weights(self) -> list[Array]:
        return [normalized(log_weight) for log_weight in self.log_weights]

    @property
    def effective_draws(self) -> float:
        return effective_size(self.weights[0])

    @property
    def collapsed(self) -> bool:
        return bool(self.assessment.unknowns) and self.effective_draws < FEWEST_DRAWS

    def record_probabilities(self) -> tuple[float, float]:
        return _weigh.record_probabilities(self.assessment.curves, normalized(self.assessment.log_weight), self.rows)

    def figures(self, values: Sequence[Array]) -> Array:
        """From each version's risks: the means and their intervals' ends, and then the same of the assured ones."""
        means = [_noise.mean(each, weight) for each, weight in zip(values, self.weights, strict=True)]
        assured = means
        if self.assessment.unknowns:
            assured = [_noise.quantile(v, w, self.assurance) for v, w in zip(values, self.weights, strict=True)]
        found = np.vstack([_noise.widened(each[0], each[-1][0], _RISK_ACCURACY) for each in (means, assured)])
        found[[1, 4]] *= found[[1, 4]] >= RESOLUTION
        found[[2, 5]] = np.maximum(found[[2, 5]], RESOLUTION)
        return np.minimum(found, 1.0)

    def measured(self, measure: Measure) -> Array:
        return self.figures([measure(curves) for curves in self.versions])

    def risk(self, duration: float, age: float = 0.0, duty: str = "") -> Risk:
        start = np.array([age])
        return risks_of(self.measured(lambda curves: chance(curves[duty].flown(start, start + duration))))[0]

    def each_mission(self, looks: Sequence[Look], starts: Array, ends: Array) -> list[Risk]:
        """Of a crack, under these inspections."""
        families = [cast(Cracked, curves[""]) for curves in self.versions]
        return risks_of(self.figures([chance(family.course(looks, starts, ends).hazard) for family in families]))

    def worst_mission(self, looks: Sequence[Look], duration: float, life: float) -> WorstMission:
        """Of a crack's service life, under these inspections."""
        numbers = missions_to_watch(looks, duration, life)
        risks = self.each_mission(looks, *stretches(numbers, duration, life))
        at = max(range(len(risks)), key=lambda i: (max(risks[i].mean, risks[i].assured or 0), risks[i]._ends[1]))
        # Another mission may be as bad within its noise, so the intervals reach as high as any.
        found, reach = vars(risks[at]).copy(), ("mean_interval", "assured_interval")
        found |= {name: (found[name][0], max(getattr(risk, name)[1] for risk in risks)) for name in reach}
        return WorstMission(**found, number=int(numbers[at]) + 1, missions=int(numbers[-1]) + 1)

    def _next_missions(self, duty: str, duration: float) -> tuple[list[Array], Array, Array, Array]:
        """Each version's hazards at a grid of places, how many units each stands for, and each flying row's place."""
        rows = self.rows[duty]
        ages, counts = rows.time[rows.flying], rows.count[rows.flying]
        if (programme := self.assessment.programme) is None or not programme.methods:
            grid, counts = _weigh.gathered(ages, counts)
            return [curves[duty].added(grid, grid + duration) for curves in self.versions], counts, grid, ages
        own = [(unit.time, unit.findings) for unit in self.record if unit.duty == duty and unit.flying]
        index = {history: i for i, history in enumerate(dict.fromkeys(own))}
        places = np.array([index[history] for history in own])
        hazards = [_inspect_record.next_missions(curves[duty], list(index), duration) for curves in self.versions]
        return hazards, np.bincount(places, counts), np.arange(len(index)), places

    def missions(self, duration: float) -> MissionRisks:
        """A unit flies on under its own duty."""
        units: dict[str, Risk] = {}
        hazards = np.zeros((len(self.versions), self.assessment.draws))
        moments = np.zeros((2, self.assessment.draws))
        for duty, rows in self.rows.items():
            if not rows.flying.any():
                continue
            added, counts, grid, ages = self._next_missions(duty, duration)
            added = [np.minimum(hazard, 1e3) for hazard in added]
            hazards += np.einsum("vqt,t->vq", np.array(added), counts)
            each = [chance(hazard) for hazard in added]
            moments += np.einsum("pqt,t->pq", np.array([each[0], each[0] ** 2]), counts)
            distinct, which = np.unique(ages, return_inverse=True)
            risks = risks_of(_between(distinct, grid, self.figures(each)))
            names = (name for name, flying in zip(rows.names, rows.flying.tolist(), strict=True) if flying)
            units |= {name: risks[i] for name, i in zip(names, which.tolist(), strict=True)}
        worst = None
        if (programme := self.assessment.programme) and (life := programme.service_life or 0) > duration:
            worst = self.worst_mission(programme.looks(0, life), duration, life)
        if not units:
            return MissionRisks(self.risk(duration), {}, None, worst)
        fleet = vars(risks_of(self.figures(list(chance(hazards)[:, :, None])))[0])
        expected = float(np.sum(self.weights[0] * moments[0]))
        interval = _count_interval(moments[0], moments[1], self.weights[0])
        fleet_risk = FleetRisk(**fleet, expected_failures=expected, failures_interval=interval)
        return MissionRisks(self.risk(duration), units, fleet_risk, worst)

    def _mean_lives(self, probability: float) -> Array:
        """Where the mean curve reaches the probability, and where its interval's two ends do."""
        family, weight = self.assessment.curves[""], self.weights[0]
        low, high = np.full(3, family.log_time.min() - 1), np.full(3, family.log_time.max() + 1)

        def reached(log_times: Array) -> Array:
            found = _noise.mean(chance(family.hazard(np.exp(np.clip(log_times, -700, 700)))), weight)
            return _noise.widened(found, found[0], _RISK_ACCURACY)[[0, 2, 1], range(3)] >= probability

        at_once, never = reached(low), ~reached(high)
        while (high - low).max() > 1e-7 * (1 + np.abs(high).max()):
            past = reached(middle := (low + high) / 2)
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        return np.where(at_once, 0.0, np.where(never, np.inf, np.exp(np.minimum(high, 700))))

    def assured_lives(self, probabilities: Sequence[float], level: float | None = None) -> Array:
        """The times at which the assured risks are these, and their intervals' ends. Needs unknowns."""
        with np.errstate(over="ignore", divide="ignore"):
            found = [
                _noise.quantile(np.exp(-curves[""].log_lives(np.array(probabilities))), weight, level or self.assurance)
                for curves, weight in zip(self.versions, self.weights, strict=True)
            ]
            return 1 / _noise.widened(found[0], found[-1][0], _LIFE_ACCURACY)[[0, 2, 1]]

    def life(self, probability: float) -> Life:
        mean = self._mean_lives(probability).tolist()
        assured = self.assured_lives([probability])[:, 0].tolist() if self.assessment.unknowns else mean
        return Life(probability, mean[0], assured[0], (mean[1], mean[2]), (assured[1], assured[2]))


def risks_of(figures: Array) -> list[Risk]:
    return [Risk(a, d, False, "direct", (b, c), (e, f)) for a, b, c, d, e, f in figures.T.tolist()]


def _between(times: Array, grid: Array, figures: Array) -> Array:
    if np.array_equal(times, grid):
        return figures
    return (
        np.exp([np.interp(times, grid, np.log(row + 1e-300)) for row in figures]) * (figures.max(axis=1) > 0)[:, None]
    )


def _count_interval(mean: Array, squares: Array, weight: Array) -> tuple[int, int]:
    """Given the unknowns, a sum of unlike chances is taken as the binomial of the same mean and variance."""
    rate = np.clip(squares / np.maximum(mean, 1e-300), 1e-12, 1 - 1e-12)
    trials = mean / rate

    def quantile(level: float) -> int:
        low, high = -1, int(np.max(mean + 10 * np.sqrt(mean))) + 10
        while high - low > 1:
            count = (low + high) // 2
            within = special.betaincc(count + 1, np.maximum(trials - count, 1e-300), rate)
            low, high = (low, count) if np.sum(weight * np.where(trials > count, within, 1)) >= level else (count, high)
        return high

    return quantile(0.025), quantile(0.975)
