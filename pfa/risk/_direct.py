"""The direct figures: risks and lives over the draws of the unknowns, weighted by a record."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.risk import _inspect_record, _noise, _unseen, _weigh
from pfa.risk._failure_curves import RESOLUTION, Assessment, FailureCurves, Flown, Missions
from pfa.risk._family import Family
from pfa.risk._record import Unit
from pfa.risk._risks import Life, Risk
from pfa.risk._survey import MeanCurve
from pfa.simulation._proposal import effective_size

FEWEST_DRAWS = 100  # effective ones; with fewer, the weights have collapsed
_RISK_ACCURACY = 0.02  # of reading a curve between its knots
_LIFE_ACCURACY = 1e-4
_JUMPS_MATTER = 0.2  # as a share of the mean risk
_JUMPS_TRUSTED = 2.5  # a wider interval is of a few jumps, which may lie close by chance, and is only a bound
_JUMPS_ACCURACY = 1.15  # of the mean risk over a longer stretch, as that of a mission at its start
Curves = Mapping[str, FailureCurves]


def knots_of(curves: FailureCurves) -> Family:
    """The first estimate's curves, of parts that are never inspected."""
    found = getattr(curves, "curves", curves)
    assert isinstance(found, Family)
    return found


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
    fewest_draws: int = FEWEST_DRAWS

    @cached_property
    def rows(self) -> dict[str, _weigh.Rows]:
        return _weigh.by_duty(self.record)

    @property
    def whole_record(self) -> list[Unit]:
        return [*(self.earlier.whole_record if self.earlier else ()), *self.record]

    def of(self, assessment: Assessment) -> "Knowledge":
        """Another assessment, weighed by the same record, whose rows are slow to gather."""
        other = Knowledge(assessment, self.assurance, self.record)
        vars(other)["rows"] = self.rows
        return other

    def then(self, record: Sequence[Unit]) -> Self:
        """After these units too."""
        return replace(self, record=record, earlier=self)

    @cached_property
    def stored_versions(self) -> list[Curves]:
        """The curves; the same read more crudely; and from half of their trials, or the first again if that is idle."""
        curves = self.assessment.curves
        noisy = self.assessment.unknowns and any(each.halved is not each for each in curves.values())
        halved = {duty: each.halved for duty, each in curves.items()} if noisy else curves
        return [curves, {duty: each.coarser for duty, each in curves.items()}, halved]

    @cached_property
    def versions(self) -> list[Curves]:
        return self.stored_versions

    @cached_property
    def log_weights(self) -> list[Array]:
        before = self.earlier.log_weights if self.earlier else [self.assessment.log_weight] * len(self.versions)
        if not self.assessment.unknowns:
            return before
        found = [_log_likelihood(version, self) for version in self.versions[:2]]
        found.append(found[0] if self.versions[2] is self.versions[0] else _log_likelihood(self.versions[2], self))
        return [start + likelihood for start, likelihood in zip(before, found, strict=True)]

    @cached_property
    def weights(self) -> list[Array]:
        return [normalized(log_weight) for log_weight in self.log_weights]

    @property
    def effective_draws(self) -> float:
        return effective_size(self.weights[0])

    @property
    def collapsed(self) -> bool:
        return bool(self.assessment.unknowns) and self.effective_draws < self.fewest_draws

    def record_probabilities(self) -> tuple[float, float]:
        return _weigh.record_probabilities(self.assessment.curves, normalized(self.assessment.log_weight), self.rows)

    def flown(self, missions: Missions) -> list[Flown]:
        """By each version."""
        full, coarser, halved = self.versions
        found = [version[missions.duty].flown(missions) for version in (full, coarser)]
        return [*found, found[0] if halved is full else halved[missions.duty].flown(missions)]

    def figures(self, flown: list[Flown]) -> Array:
        """Six rows, with a column a mission: the mean risk and its interval's ends, and then the same of the assured.

        A mission's risk is for a unit that has reached it, so each draw also counts by the chance of that.
        """
        means, assured = [], []
        for each, weight in zip(flown, self.weights, strict=True):
            if each.reached is not None:
                weight = weight[:, None] * (each.reached + 1e-200)
                weight /= weight.sum(axis=0) + 1e-300
            risk = chance(each.hazard)
            means.append(_noise.mean(risk, weight))
            assured.append(_noise.quantile(risk, weight, self.assurance) if self.assessment.unknowns else means[-1])
        return np.vstack([_noise.widened(a, b[0], c[0], _RISK_ACCURACY) for a, b, c in (means, assured)])

    @cached_property
    def mean_curve(self) -> Callable[[str], MeanCurve]:
        """Of a duty."""
        return cache(lambda duty: MeanCurve(self.versions[0][duty].pieces, self.weights[0]))

    @cached_property
    def _jumps(self) -> Callable[[str], _unseen.Jumps]:
        return cache(lambda duty: _unseen.Jumps(self.versions[0][duty].pieces, self.weights[0]))

    def _averaged(self, missions: Missions, at_least: Array | float = 0.0) -> tuple[Array, Array]:
        """Each mission's end, or a later one where jumps carry its mean risk; and its share of that stretch.

        `at_least` is a risk that each is known to have, which spares a look at the mean curve.
        """
        starts, ends = missions.starts, missions.ends
        if self.assessment.unknowns and starts.any():
            later, mass = self._jumps(missions.duty).averaged(starts, ends)
            if (matter := mass * (ends - starts) > _JUMPS_MATTER * at_least * (later - starts)).any():
                matter &= mass > _JUMPS_MATTER * self.mean_curve(missions.duty).failing(starts, later)
            ends = np.where(matter & (mass > 0), later, ends)
        return ends, (missions.ends - starts) / (ends - starts + 1e-300)

    def sweep(self, missions: Missions) -> Array:
        """The mean risk of each of very many missions, roughly, and with no inspection."""
        ends, share = self._averaged(missions)
        return share * self.mean_curve(missions.duty).risks(missions.starts, ends) + RESOLUTION

    def _allow_for_jumps(self, found: Array, missions: Missions) -> None:
        """Where they carry the mean risk, it is taken over a stretch in which enough draws have one."""
        later, share = self._averaged(missions, found[1])
        if not len(which := np.flatnonzero(later > missions.ends)):
            return
        averaged = self.figures(self.flown(replace(missions, ends=later).only(which)))[:3] * share[which]
        averaged *= np.array([[1], [1 / _JUMPS_ACCURACY], [_JUMPS_ACCURACY]])
        averaged[1] *= averaged[2] < _JUMPS_TRUSTED * averaged[1]
        own_high = found[2, which]
        taken = (averaged[0] > own_high) | (averaged[2] < own_high)  # its own figure missed them, or is the noisier
        found[:3, which[taken]] = averaged[:, taken]

    def _allow_for_no_failure(self, found: Array, missions: Missions, hazard: Array) -> None:
        unknown_share = 1 - self.assurance if self.assessment.unknowns else 1.0
        trials = self.assessment.draws * self.assessment.trials_a_draw
        sampled = self.assessment.curves[missions.duty]
        for i in np.flatnonzero(found[0] == 0):
            if np.any(sampled.added(missions.starts[[i]], missions.ends[[i]]) > 0):
                continue  # inspections or the record have taken away failures that the sample holds
            most = _unseen.bound(sampled.pieces, self.weights[0], trials, missions.starts[i], missions.ends[i])
            found[[2, 5], i] = np.maximum(found[[2, 5], i], [most, most / unknown_share])
        if self.assessment.trials_a_draw > 1 and (empty := (found[3] == 0) & (found[0] > 0)).any():
            # A draw with no failure has less risk than any with one, and than its own trials could show.
            least = np.min(chance(hazard), axis=0, where=hazard > 0, initial=_unseen.least_resolved(sampled.pieces))
            found[5] = np.where(empty, np.maximum(found[5], least), found[5])
        if self.assessment.unknowns:  # Markov's inequality
            found[5] = np.maximum(np.minimum(found[5], found[2] / unknown_share), found[3])

    def assessed(self, missions: Missions, flown: list[Flown] | None = None) -> Array:
        """As `figures`, with the intervals reaching as far as the sample may have missed."""
        flown = flown or self.flown(missions)
        found = self.figures(flown)
        self._allow_for_jumps(found, missions)
        self._allow_for_no_failure(found, missions, flown[0].hazard)
        return resolved(found)

    def risk(self, duration: float, age: float = 0.0, duty: str = "") -> Risk:
        """Of a unit of this age, which is no evidence, and has had the study's inspections."""
        mission = Missions(np.array([float(age)]), np.array([float(age + duration)]), duty)
        return risks_of(self.assessed(mission, [Flown(each.hazard) for each in self.flown(mission)]))[0]

    def _mean_lives(self, probability: float) -> Array:
        """Where the mean curve reaches the probability, and where its interval's two ends do."""
        knots = knots_of(self.assessment.curves[""]).log_time
        low, high = np.full(3, knots.min() - 1), np.full(3, knots.max() + 1)

        def reached(log_times: Array) -> Array:
            times = np.exp(np.clip(log_times, -700, 700))
            found, coarse = (_noise.mean(chance(self.versions[i][""].hazard(times)), self.weights[i]) for i in (0, 1))
            return _noise.widened(found, coarse[0], found[0], _RISK_ACCURACY)[[0, 2, 1], range(3)] >= probability

        at_once, never = reached(low), ~reached(high)
        while (high - low).max() > 1e-7 * (1 + np.abs(high).max()):
            past = reached(middle := (low + high) / 2)
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        return np.where(at_once, 0.0, np.where(never, np.inf, np.exp(np.minimum(high, 700))))

    def assured_lives(self, probabilities: Sequence[float], level: float | None = None) -> Array:
        """The times at which the assured risks are these, and their intervals' ends. Needs unknowns."""
        with np.errstate(over="ignore", divide="ignore"):
            found = [
                _noise.quantile(
                    np.exp(-knots_of(curves[""]).log_lives(np.array(probabilities))), weight, level or self.assurance
                )
                for curves, weight in zip(self.versions, self.weights, strict=True)
            ]
            return 1 / _noise.widened(found[0], found[1][0], found[2][0], _LIFE_ACCURACY)[[0, 2, 1]]

    def assured_life(self, probability: float) -> list[float]:
        """And its interval's two ends."""
        found = self.assured_lives([probability])[:, 0] if self.assessment.unknowns else self._mean_lives(probability)
        return found.tolist()

    def life(self, probability: float) -> Life:
        mean = self._mean_lives(probability).tolist()
        assured = self.assured_life(probability) if self.assessment.unknowns else mean
        return Life(probability, mean[0], assured[0], (mean[1], mean[2]), (assured[1], assured[2]))


def risks_of(figures: Array) -> list[Risk]:
    return [Risk(a, d, False, "direct", (b, c), (e, f)) for a, b, c, d, e, f in figures.T.tolist()]


def resolved(figures: Array) -> Array:
    """No interval claims more than the simulation resolves."""
    figures[[1, 4]] *= figures[[1, 4]] >= RESOLUTION
    figures[[2, 5]] = np.maximum(figures[[2, 5]], RESOLUTION)
    return np.minimum(figures, 1.0)


def _log_likelihood(curves: Curves, known: Knowledge) -> Array:
    found = _weigh.log_likelihood(curves, known.rows)
    return found + _inspect_record.log_likelihood(curves, known.record) if known.assessment.programme else found
