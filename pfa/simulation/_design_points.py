"""Design points: for each way to fail, the likeliest point of standard Normal space at which life reaches a target.

They aim the line sampling. The search starts from many scattered points, so as to find every way to fail, and takes
each toward the origin by Rackwitz and Fiessler's gradient steps (Computers and Structures 9, 1978). A coordinate
on which life has no slope, such as the one that picks a mixture's component, is shrunk as far as the target allows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._random import generator
from pfa._types import TINY, Array
from pfa.simulation._executor import Block, Executor, block_bounds, gather
from pfa.simulation._problem import Problem
from pfa.simulation._space import Region

_DEVIATIONS = (1.3, 3.0)  # of the scattered points: one half for ordinary parts, the other for rare ones
_INDICES = (0.0, 1.5, 3.0, 4.0, 5.0, 6.0)  # reliability indices of the lives that are always targets
RUNG = 1.0  # the importance of each of those
_ASKED = 3.0  # how many of those a target of the study's own is worth
_NEAREST = 0.04  # the share of the scattered points that count as near an age
_STEPS = 4
_STEP_SHARES = (1.0, 0.5, 0.2)  # of a whole gradient step, of which the best is taken
_SHRINKS = (0.0, 0.4, 0.65, 0.8, 0.92)  # tried on the coordinates that have no slope
_DIFFERENCE = 0.05  # large enough to step over a model's rounding
_LEVEL = 1e-7  # a smaller slope of ln life is none
_FARTHEST = 8.0  # no risk that is resolved comes from beyond
_APART = 1.0  # two design points nearer than this are one
_STARTS_A_BLOCK = 48


@dataclass(frozen=True)
class Target:
    """Lives up to this one; or, for a mission at an age, `exactly` this one."""

    log_life: float
    exactly: bool = False
    importance: float = _ASKED


@dataclass(frozen=True)
class DesignPoints:
    """A column a point."""

    z: Array
    share: Array  # of the sample that each deserves
    slopes: Array  # of ln life, where each start ended. There are more of these than of points
    slope_share: Array
    evaluations: int


@dataclass(frozen=True)
class _Scatter:
    region: Region
    key: tuple[int, ...]
    count: int  # at each deviation
    blocks: int = len(_DEVIATIONS)

    def evaluations(self, index: int) -> int:
        return self.count

    def __call__(self, problem: Problem, index: int) -> Block:
        shape = self.region.dimensions(problem), self.count
        z = _DEVIATIONS[index] * generator(*self.key, index).standard_normal(shape)
        z = np.clip(z, -_FARTHEST, _FARTHEST)
        return {"z": z, "life": self.region.lives(problem, z)}


class _Walk:
    """Points on their way to their design points, a column each."""

    def __init__(self, problem: Problem, region: Region, z: Array, target: Array, exactly: Array) -> None:
        self._problem, self._region, self._target, self._exactly = problem, region, target, exactly
        self.spent = 0
        self.z, self.life = z, self._lives(z[None])[0]
        self.slopes = np.zeros_like(z)

    def _lives(self, candidates: Array) -> Array:
        """From (candidates, coordinates, points), a row a candidate."""
        self.spent += len(candidates) * candidates.shape[2]
        return self._region.lives(self._problem, np.hstack(list(candidates))).reshape(len(candidates), -1)

    def _move_to_best(self, candidates: Array) -> None:
        """By Zhang and Der Kiureghian's merit: half of the squared distance, and a penalty on missing the target."""
        lives = np.vstack([self.life, self._lives(candidates)])
        candidates = np.concatenate([self.z[None], candidates])
        steepness = np.maximum(_length(self.slopes), 1e-3)
        penalty = 2 * (_length(self.z) + 1) / steepness
        best = np.argmin(
            np.square(candidates).sum(axis=1) / 2 + penalty * _miss(lives, self._target, self._exactly), axis=0
        )
        points = np.arange(len(best))
        self.z, self.life = candidates[best, :, points].T, lives[best, points]

    def measure_slopes(self) -> None:
        """The gentler of the forward and the backward difference, so that a jump on one side is no slope."""
        nudges = _DIFFERENCE * np.eye(len(self.z))[:, :, None]
        forward = self._lives(self.z + nudges) - self.life
        backward = self.life - self._lives(self.z - nudges)
        slopes = np.where(np.abs(forward) < np.abs(backward), forward, backward) / _DIFFERENCE
        self.slopes = np.where(np.isfinite(slopes) & (np.abs(slopes) > _LEVEL), slopes, 0.0)

    def follow_slopes(self) -> None:
        """Toward the nearest point of the tangent plane on which life is the target."""
        steepness = _length(self.slopes) + TINY
        normal = self.slopes / steepness
        distance = np.nan_to_num((normal * self.z).sum(axis=0) + (self._target - self.life) / steepness)
        distance = np.clip(distance, -_FARTHEST, np.where(self._exactly, _FARTHEST, 0.0))
        goal = np.where(self.slopes == 0, self.z, normal * distance)
        self._move_to_best(np.array([self.z + share * (goal - self.z) for share in _STEP_SHARES]))

    def shrink_level_coordinates(self) -> None:
        """All together, and then each that is still far out."""
        level, shrinks = self.slopes == 0, np.array(_SHRINKS)[:, None, None]
        if not (level & (self.z != 0)).any():
            return
        self._move_to_best(np.where(level, shrinks * self.z, self.z))
        for row in np.flatnonzero((level & (np.abs(self.z) > _APART / 4)).any(axis=1)):
            chosen = level & (np.arange(len(level)) == row)[:, None]
            self._move_to_best(np.where(chosen, shrinks * self.z, self.z))


def _length(columns: Array) -> Array:
    return np.sqrt(np.square(columns).sum(axis=0))


def _miss(life: Array, target: Array | float, exactly: Array | bool) -> Array:
    """How far each ln life is from its target. A shorter life misses only one that is to be met exactly."""
    with np.errstate(invalid="ignore"):
        gap = np.nan_to_num(life - target, nan=0.0, posinf=np.inf, neginf=-np.inf)
    return np.where(exactly, np.abs(gap), np.maximum(gap, 0))


def _cost(dimensions: int) -> int:
    """About how many evaluations one start takes."""
    return _STEPS * (4 * dimensions + len(_STEP_SHARES) + len(_SHRINKS))


@dataclass(frozen=True)
class _Descent:
    region: Region
    starts: Array
    target: Array
    exactly: Array

    @property
    def blocks(self) -> int:
        return -(-len(self.target) // _STARTS_A_BLOCK)

    def evaluations(self, index: int) -> int:
        return block_bounds(len(self.target), _STARTS_A_BLOCK, index)[1] * _cost(len(self.starts)) // 2

    def __call__(self, problem: Problem, index: int) -> Block:
        some = slice(index * _STARTS_A_BLOCK, (index + 1) * _STARTS_A_BLOCK)
        with np.errstate(all="ignore"):  # lives of zero and infinity are ordinary here
            walk = _Walk(problem, self.region, self.starts[:, some], self.target[some], self.exactly[some])
            for _ in range(_STEPS):
                walk.measure_slopes()
                walk.follow_slopes()
                walk.shrink_level_coordinates()
        return {"z": walk.z, "life": walk.life, "slopes": walk.slopes, "spent": np.array([walk.spent])}


def _ladder(lives: Array) -> list[Target]:
    """From the widely scattered points: lives that are reached at about the reliability indices."""
    if not len(failing := np.sort(lives[lives < np.inf])):
        return []
    shares = special.ndtr(-np.array(_INDICES) / _DEVIATIONS[-1])
    return [Target(life, False, RUNG) for life in failing[(shares * len(failing)).astype(int)].tolist()]


def _starts(z: Array, lives: Array, target: Target, count: int, random: np.random.Generator) -> Array:
    """Which points to start from: half are the likeliest that suit the target, and half are any that do."""
    gap = _miss(lives, target.log_life, target.exactly)
    enough = max(count, int(_NEAREST * len(lives)) * target.exactly)
    suited = np.flatnonzero((gap <= np.sort(gap)[min(enough, len(gap) - 1)]) & (gap < np.inf))
    likeliest, others = np.split(suited[np.argsort(_length(z[:, suited]), kind="stable")], [count // 2])
    return np.r_[likeliest, random.permutation(others)[: count - count // 2]]


def merged(z: Array, share: Array, add: bool) -> tuple[Array, Array]:
    """The points that lie apart, the weightiest first. With `add`, each takes over the shares of those near it."""
    kept: dict[int, float] = {}
    for i in np.argsort(-share, kind="stable").tolist():
        near = next((j for j in kept if _length(z[:, i] - z[:, j]) < _APART), None)
        if near is None:
            kept[i] = share[i]
        elif add:
            kept[near] += share[i]
    return z[:, list(kept)], np.array(list(kept.values()))


def _shares(found: Block, own: Array, target: Target) -> Array:
    """By the root of each point's density, so that a lesser way to fail is kept. What a point has yet to go counts."""
    with np.errstate(all="ignore"):
        short = _miss(found["life"][own], target.log_life, target.exactly) / (_length(found["slopes"][:, own]) + 1e-3)
    return special.softmax(-np.square(_length(found["z"][:, own]) + np.minimum(short, _FARTHEST)) / 4)


def design_points(
    executor: Executor, region: Region, key: tuple[int, ...], asked: Sequence[Target], budget: int
) -> DesignPoints:
    """For these targets and for a ladder of others, from about `budget` evaluations. Empty if no part fails."""
    dimensions, random = region.dimensions(executor.problem), generator(*key)
    scattered = gather(executor, _Scatter(region, key, int(np.clip(budget // 12, 100, 4000))))
    z, lives = scattered["z"], scattered["life"]
    targets = [*_ladder(lives[len(lives) // 2 :] if (lives[len(lives) // 2 :] < np.inf).any() else lives), *asked]
    each = int(np.clip(budget // (_cost(dimensions) * max(len(targets), 1)), 2, 32))
    starts = [_starts(z, lives, target, each, random) for target in targets]
    if not sum(map(len, starts)):
        return DesignPoints(z[:, :0], np.empty(0), z[:, :0], np.empty(0), len(lives))
    owner = np.repeat(np.arange(len(targets)), [len(own) for own in starts])
    levels, exactly = np.array([t.log_life for t in targets]), np.array([t.exactly for t in targets])
    found = gather(executor, _Descent(region, z[:, np.concatenate(starts)], levels[owner], exactly[owner]))
    points, shares, slope_share = [], [], np.zeros(len(owner))
    for i in np.unique(owner):
        own, target = np.flatnonzero(owner == i), targets[i]
        share = _shares(found, own, target)
        slope_share[own] = target.importance * share
        apart, share = merged(found["z"][:, own], share, add=False)
        points.append(apart)
        shares.append(target.importance * share / share.sum() * (_length(apart) < _FARTHEST))
    spent = len(lives) + int(found["spent"].sum())
    return DesignPoints(np.hstack(points), np.concatenate(shares), found["slopes"], slope_share, spent)
