"""Rare failures by adaptive importance sampling, with the material's scatter integrated where it can be.

A few stages move a mixture of Normals onto the failure regions, at several probabilities at once.
The answer comes from a last stage alone, whose density is fixed, so that it is unbiased and its
interval is an ordinary one. Part of each stage is drawn as in plain sampling, which bounds the weights
(Hesterberg's defensive mixture, Technometrics 37, 1995).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from pfa._errors import ModelError
from pfa._random import generator
from pfa._types import TINY, Array
from pfa.materials._sampler import SCATTER
from pfa.simulation import _proposal
from pfa.simulation._executor import Block, Executor, block_bounds
from pfa.simulation._explore import explore
from pfa.simulation._mixture import Mixture
from pfa.simulation._problem import Problem
from pfa.simulation._proposal import Proposal, effective_size
from pfa.simulation._sample import (
    GROUPS,
    BLife,
    Details,
    Refusal,
    Sample,
    Tail,
    details_of,
    estimate,
    group_trials,
)
from pfa.simulation._space import Case, Region, Space

FEWEST_TRIALS = 5000
THOROUGH_TRIALS = 100_000  # with fewer, a small separate failure region is sometimes missed
RAREST = 1e-12  # beyond this, a unit number near 1 has too few digits
FAILURES_NEEDED = 100  # effective ones; below this the weights have degenerated
_STAGES, _ADAPTING_SHARE, _LARGEST_STAGE = 6, 0.3, 50_000  # that adapt the density; their share of the trials
_DEVIATIONS = 2.1  # for 95%; the weights are skewed, and 1.96 covers 93 to 95%
_POOR = 0.07  # a relative error of a probability, which shows that a way to fail has been missed
_STREAM, _CHECK, _SEARCH = 1, 100, 101  # of random numbers
_LARGEST_BLOCK = 4096
_FARTHEST = 8.2  # deviations, beyond which a unit number would round to 1

# The shares of the standard Normal, a wide one that keeps looking for missed regions, and the fitted mixture.
_ADAPTING_SHARES, _LAST_SHARES = (0.15, 0.25, 0.6), (0.15, 0.05, 0.8)
_WIDE = 2.0

# The probability levels that the density is fitted to.
_COMMONEST, _LEAST_RARE = 0.03, 1e-3  # the first level, and the highest that the last can be
_DECADES_APART = 1.5  # so that neighbouring levels' failure regions overlap
_RAREST_PART = 3.0  # the last level's part of the trials, for 1 of each other
_FEWEST_ELITE, _TRIALS_AN_ELITE = 30, 100  # a level needs so many trials under it, and one in so many
_ROUGHLY = 0.01  # the tolerance on a level's ln life

_BRACKET_STEPS = (0, *0.05 * 3.0 ** np.arange(12))  # in ln time, out to where any life overflows
_POINTS_A_DECADE = 2.5  # of the plotted curve

# The last search for a missed way to fail.
_TRIALS_A_SEARCH_POINT, _LARGEST_CHECK = 6, 6000
_ALONG_A_RAY = np.array([-1.0, -0.3, 0.4, 1.1])  # the places of round components, in the ray's own deviations
_CHECK_SHARES = (0.1, 0.9)  # of the standard Normal and those


@dataclass(frozen=True)
class _Stage:
    seed: int
    number: int
    trials: int
    size: int
    proposal: Proposal
    integrated: bool  # then the scatter is no dimension of the proposal

    @property
    def blocks(self) -> int:
        return -(-self.trials // self.size)

    def evaluations(self, index: int) -> int:
        return block_bounds(self.trials, self.size, index)[1]

    def __call__(self, problem: Problem, index: int) -> Block:
        first, count = block_bounds(self.trials, self.size, index)
        random = generator(self.seed, _STREAM, self.number, index)
        z = self.proposal.draw(random, count)
        rows, units = special.ndtr(np.clip(z, -_FARTHEST, _FARTHEST)), {}
        for name, loops in problem.loops.items():
            if name == SCATTER and self.integrated:
                units[name] = random.random((1, count))
            else:
                units[name], rows = rows[: len(loops)], rows[len(loops) :]
        evaluated = problem.evaluate(units)
        block = {"life": evaluated.outcome.log_life, "weight": self.proposal.weight(z)}
        if self.integrated:
            assert evaluated.curves is not None
            block["power"] = evaluated.curves.spread * evaluated.outcome.scatter_power
            block["exposure"] = -np.log1p(-units[SCATTER][0])
        return block | ({"z": z} if self.number != _STAGES else details_of(problem, evaluated, first, block["weight"]))


@dataclass(frozen=True)
class _Weighted:
    """Weighted lives. Where `power` is given, each is proportional to that power of its `exposure`."""

    life: Array
    weight: Array
    power: Array | None = None
    exposure: Array | None = None
    _known: dict[float, float] = field(default_factory=dict)

    @cached_property
    def ordered(self) -> tuple[Array, Array]:
        """The trials in order of life, and the probability up to each."""
        order = np.argsort(self.life)
        return order, np.cumsum(self.weight[order]) / len(order)

    def failing(self, log_time: float) -> Array:
        """Each trial's probability of failing by then: Weibull given its other drivers, or else 0 or 1."""
        if self.power is None or self.exposure is None:
            return (self.life <= log_time).astype(float)
        with np.errstate(all="ignore"):
            chance = -np.expm1(-self.exposure * np.exp((log_time - self.life) / self.power))
        return np.where(np.isnan(chance), 1.0, chance)  # 0 / 0, where a life without scatter is just reached

    def _log_probability(self, log_time: float) -> float:
        if log_time not in self._known:
            self._known[log_time] = math.log(np.mean(self.weight * self.failing(log_time)) + TINY)
        return self._known[log_time]

    def quantile(self, probability: float, tolerance: float = 1e-5) -> float:
        from scipy.optimize import brentq

        order, cumulative = self.ordered
        at = int(np.searchsorted(cumulative, probability))
        start = float(self.life[order[at]]) if at < len(order) else math.inf
        if self.power is None or math.isinf(start):
            return start
        target = math.log(probability)
        self._log_probability(start)
        ends = []
        for side in (-1, 1):  # bracket the root, from the values already known if they do
            for step in _BRACKET_STEPS:
                self._log_probability(start + side * step)
                if found := [t for t, value in self._known.items() if side * (value - target) >= 0]:
                    ends.append(side * min(side * t for t in found))
                    break
            else:
                return side * math.inf
        if ends[0] >= ends[1]:
            return ends[1]
        return float(brentq(lambda t: self._log_probability(t) - target, *ends, xtol=tolerance))


@dataclass(frozen=True)
class TailSample(Sample):
    lives: _Weighted
    rarest: float

    def b_life(self, probability: float) -> BLife | Refusal:
        log_life = self.lives.quantile(probability)
        terms = self.lives.weight * self.lives.failing(log_life)
        if (failures := effective_size(terms)) < FAILURES_NEEDED:
            reason = (
                f"the importance weights have degenerated ({failures:.0f} effective failures, where "
                f"{FAILURES_NEEDED} are needed); try several times the trials, or --method plain"
            )
            return Refusal(probability, reason)
        if log_life == math.inf:
            return Refusal(probability, "the trials that fail add up to less than this probability")
        # The interval of the probability at this life, carried along the curve (Woodruff's method).
        spread = math.exp(_DEVIATIONS * math.sqrt(max(1 / failures - 1 / len(terms), 0)))
        low, high = (self.lives.quantile(p) for p in (probability / spread, probability * spread))
        return estimate(probability, [log_life, min(low, log_life), max(high, log_life)])

    def tail(self, share: float) -> Tail:
        order, cumulative = self.lives.ordered
        order = order[: np.searchsorted(cumulative, share) + 1]
        life, weight = self.lives.life, self.lives.weight
        return Tail(life[order], weight[order], order % GROUPS, group_trials(len(life), 1))

    def curve_probabilities(self) -> Sequence[float]:
        decades = -math.log10(2 * self.rarest)  # up to the median
        return list(np.geomspace(self.rarest, 0.5, 2 + int(_POINTS_A_DECADE * decades)))


def _levels(probabilities: Sequence[float]) -> dict[float, float]:
    """The probabilities to fit the density to, and each one's part of the trials."""
    rarest = min(*probabilities, _LEAST_RARE)
    count = 1 + math.ceil(math.log10(_COMMONEST / rarest) / _DECADES_APART)
    levels = np.geomspace(_COMMONEST, rarest, count)
    return {float(level): _RAREST_PART if level == levels[-1] else 1.0 for level in levels}


def _adapt(lives: _Weighted, z: Array, levels: dict[float, float], random: np.random.Generator) -> Proposal | None:
    parts = []
    enough = max(_FEWEST_ELITE, len(lives.life) // _TRIALS_AN_ELITE)
    finite = lives.life[lives.ordered[0]]
    finite = finite[finite < np.inf]
    for level, part in levels.items() if len(finite) else ():
        threshold = min(lives.quantile(level, _ROUGHLY), finite[-1])
        failing = lives.failing(threshold)
        if effective_size(failing) < enough:  # not there yet: go as far out as this stage can see
            failing = lives.failing(max(threshold, finite[min(enough, len(finite)) - 1]))
        if (failing * lives.weight).any():
            parts.append((part, _proposal.fit(z, lives.weight, failing, random)))
    return Proposal.blend(parts) if parts else None


def _run(executor: Executor, stage: _Stage, details: Details) -> tuple[_Weighted, Array]:
    columns: dict[str, list[Array]] = {}
    for block in executor.map(stage):
        details.add(block)
        for name in block.keys() & {"life", "weight", "power", "exposure", "z"}:
            columns.setdefault(name, []).append(block[name])
    joined = {name: np.concatenate(parts, axis=-1) for name, parts in columns.items()}
    z = joined.pop("z", np.empty(0))
    return _Weighted(joined["life"], joined["weight"], joined.get("power"), joined.get("exposure")), z


def _along_rays(found: Mixture, rows: list[int]) -> Proposal | None:
    """Each stretched component as a row of round ones, in this method's order of coordinates."""
    parts = []
    for share, ray in zip(found.shares, found.components, strict=True):
        means = (ray.mean + np.outer(_ALONG_A_RAY, ray.deviations[0] * ray.axes[0]))[:, rows]
        even = np.full(len(means), 1 / len(means))
        parts.append((share, Proposal(even, means, np.full(means.shape, ray.across))))
    return Proposal.blend(parts) if parts else None


def _missed(executor: Executor, check: _Stage, levels: dict[float, float], trials: int) -> Proposal | None:
    """A density for what an independent search finds, if `trials` from the check's own would sample that badly."""
    problem, quiet = executor.problem, replace(executor, progress=None)
    region, key = Region(Case(flawed=False, pooled=True), True), (check.seed, _STREAM, _SEARCH)
    found = explore(quiet, region, key, trials // _TRIALS_A_SEARCH_POINT, list(levels)).density
    space = Space(problem.pooled)
    own = [(name, row) for name, loops in problem.loops.items() for row in range(len(loops))]
    sampled = [(name, row) for name, row in own if not (name == SCATTER and check.integrated)]
    rows = [(space.unknown + space.varying).index(each) for each in sampled]
    if (rays := _along_rays(found, rows)) is None:
        return None
    proposal = Proposal.of(_CHECK_SHARES, (Proposal.round(len(rows), 1.0), rays))
    try:
        lives, z = _run(quiet, replace(check, proposal=proposal), Details())
    except ModelError:  # the rays lead out of the model's range, which the direct assessment reports
        executor.journal = None
        return None
    theirs = np.minimum(check.proposal.weight(z), 1e100)
    for level in levels:
        failing = lives.failing(lives.quantile(level, _ROUGHLY))
        probability = np.mean(lives.weight * failing)
        second_moment = np.mean(lives.weight * theirs * failing**2)  # of one trial from the check's own density
        if second_moment > trials * (_POOR * probability) ** 2 > 0:
            return rays
    return None


def simulate_tail(executor: Executor, seed: int, trials: int, probabilities: Sequence[float]) -> TailSample:
    """`trials` counts those that adapt the density too, but not the last search for a missed way to fail."""
    problem = executor.problem
    integrated = problem.scatter_law == "weibull"
    dimensions = sum(map(len, problem.loops.values())) - integrated
    plain, wide = Proposal.round(dimensions, 1.0), Proposal.round(dimensions, _WIDE)
    levels, size = _levels(probabilities), min(problem.model.block_size, _LARGEST_BLOCK)
    each = min(int(trials * _ADAPTING_SHARE / _STAGES), _LARGEST_STAGE) if dimensions else 0
    fitted = wide
    for number in range(_STAGES if each else 0):
        proposal = Proposal.of(_ADAPTING_SHARES, (plain, wide, fitted))
        lives, z = _run(executor, _Stage(seed, number, each, size, proposal, integrated), Details())
        fitted = _adapt(lives, z, levels, generator(seed, _STREAM, number)) or fitted
    proposal = Proposal.of(_LAST_SHARES, (plain, wide, fitted))
    details, last = Details(), trials - _STAGES * each
    check = _Stage(seed, _CHECK, min(each, _LARGEST_CHECK), size, proposal, integrated)
    if each and (missed := _missed(executor, check, levels, last)):
        proposal = Proposal.blend([(0.5, proposal), (0.5, missed)])
    lives, _ = _run(executor, _Stage(seed, _STAGES, last, size, proposal, integrated), details)
    return TailSample(last, lives.life, lives.weight, details, lives, min(levels))
