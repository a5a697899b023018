"""Line sampling: life along parallel lines through standard Normal space, as pieces that can be integrated exactly.

Along a line the coordinate t is standard Normal, so the chance of a life between two times is the Normal's mass
between the two roots, however short the mission (Koutsourelakis, Pradlwarter and Schueller, Probabilistic Engineering
Mechanics 19, 2004). A piece has the model's life at its ends and its middle, and is halved until a parabola fits it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pfa._random import generator
from pfa._types import Array
from pfa.simulation._executor import Block, block_bounds
from pfa.simulation._joint import JointCase
from pfa.simulation._mixture import Mixture, reflected
from pfa.simulation._problem import Problem
from pfa.simulation._sobol import shifted_sobol
from pfa.simulation._space import Case, Space

REACH = 7.6  # of a line, each way. Beyond lies 1.5e-14, well under the least risk that is resolved
MOST_BOW = 0.3  # of a piece's parabola: its slope at either end is within this share of its mean slope
_MOST_MISPLACED = 0.15  # the error in a tail's probability, were a piece two straight lines; a parabola's is far less
_CORNER = 0.1  # a change of slope between two pieces, over its mean, that is no smooth curve's
_ROUNDING = 5e-6  # of ln life, in models of single precision
_JUMP = 0.02  # a piece that no parabola fits is halved until it holds this share of the tail beyond it
_SLIGHT_STEP = 0.2  # of ln life across such a piece, under which it is taken to rise through all lives between
_NEGLIGIBLE = 1e-15  # a piece of less mass is not halved
_MOST_POINTS = 120  # to a line, on average, so that a rough model cannot take for ever

# From points of a case's space to their "log_life", and whatever else is to be kept of them. With "log_lives", by way
# to fail and by duty, the pieces are made to fit each of those.
Probe = Callable[[Any, Array], Block]


def lives_at(space: Space, z: Array) -> Block:
    """A trial with no valid life counts as failed."""
    split = len(space.unknown)
    log_life = space.log_life(z[:split], z[split:])
    return {"log_life": np.where(np.isnan(log_life), -np.inf, log_life)}


def normal_mass(a: Array, b: Array) -> Array:
    """Between a and b, in either order, to full precision in both tails."""
    side = np.where(a + b > 0, -1.0, 1.0)
    return np.abs(special.ndtr(side * b) - special.ndtr(side * a))


def bow(log_life: Array) -> Array:
    """From a row of three lives a piece, k: at a share f of its width, life has made f + k f (1 - f) of its rise."""
    first, middle, last = log_life.T
    with np.errstate(all="ignore"):
        return 4 * (middle - first) / (last - first) - 2


@dataclass(frozen=True)
class Bundle:
    """How lines are laid: their direction, and the density of their places across it."""

    direction: Array | None  # None for single points in place of lines
    across: Mixture  # in the coordinates of `turned`, less the first if there is a direction
    dimensions: int
    spacing: float = 2.0  # the width of a piece, before any halving

    @property
    def across_dimensions(self) -> int:
        return self.dimensions - (self.direction is not None)

    def turned(self, z: Array) -> Array:
        """The reflection that exchanges the direction with the first axis."""
        return z if self.direction is None else reflected(z, self.direction)

    def place(self, units: Array) -> tuple[Array, Array]:
        """The lines' points at t = 0, and their importance weights."""
        if not self.across_dimensions:
            return np.zeros((self.dimensions, units.shape[1])), np.ones(units.shape[1])
        z = self.across.place(units[: self.across_dimensions])
        weight = np.exp(self.across.log_weight(z))
        return self.turned(np.pad(z, ((self.dimensions - len(z), 0), (0, 0)))), weight


class _Nodes:
    """The points of a block's lines at which the model has been evaluated."""

    def __init__(self, evaluate: Callable[[Array, Array], Block]) -> None:
        self._evaluate = evaluate
        self.line, self.t = np.empty(0, np.int64), np.empty(0)
        self.found: Block = {}

    def add(self, line: Array, t: Array) -> Array:
        """Their numbers."""
        new, before = self._evaluate(line, t), len(self.t)
        self.line, self.t = np.r_[self.line, line], np.r_[self.t, t]
        self.found = {k: np.concatenate([self.found[k], v]) if before else v for k, v in new.items()}
        return before + np.arange(len(t))


def _straight(log_life: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.abs(log_life[:, 1] - (log_life[:, 0] + log_life[:, 2]) / 2) < _ROUNDING


def _fits(t: Array, log_life: Array) -> Array:
    """Whether a parabola will do for each piece."""
    first, middle, last = log_life.T
    with np.errstate(all="ignore"):
        level = (first == middle) & (middle == last)
        curved = np.abs(bow(log_life))
        misplaced = curved * (t[:, 2] - t[:, 0]) / 16 * np.maximum(np.abs(t[:, 1]), 1)
        return level | _straight(log_life) | ((curved <= MOST_BOW) & (misplaced <= _MOST_MISPLACED))


def _kinked(t: Array, log_life: Array, line: Array, fits: Array) -> Array:
    """Curved pieces whose slope at an end is not their neighbour's: a parabola has rounded off a corner there."""
    with np.errstate(all="ignore"):
        k = np.nan_to_num(bow(log_life), posinf=0, neginf=0)
        slope = np.nan_to_num((log_life[:, 2] - log_life[:, 0]) / (t[:, 2] - t[:, 0]))
        leaving, entering = (slope * (1 - k))[:-1], (slope * (1 + k))[1:]
        corner = np.abs(leaving - entering) > _CORNER * np.abs(leaving + entering) / 2
    corner &= fits[:-1] & fits[1:] & (line[:-1] == line[1:])
    return (np.r_[corner, False] | np.r_[False, corner]) & (np.abs(k) > _CORNER / 4) & ~_straight(log_life)


def _to_fit(found: Block) -> list[Array]:
    """The life; or under each duty, that by each way to fail and the shortest of them."""
    if (lives := found.get("log_lives")) is None:
        return [found["log_life"]]
    shortest = list(lives.min(axis=1).T) if lives.shape[1] > 1 else []
    return [*lives.reshape(len(lives), -1).T, *shortest]


def _subdivided(nodes: _Nodes, pieces: Array, weight: Array) -> tuple[Array, Array]:
    """The pieces that parabolas fit, and the small ones that none does, as the numbers of their three nodes.

    Pieces stay in their order along each line.
    """
    while True:
        t, line = nodes.t[pieces], nodes.line[pieces[:, 0]]
        lives = [each[pieces] for each in _to_fit(nodes.found)]
        fits = np.all([_fits(t, log_life) for log_life in lives], axis=0)
        kinked = np.any([_kinked(t, log_life, line, fits) for log_life in lives], axis=0)
        halved = np.flatnonzero(~fits | kinked)
        start, middle, end = t[halved].T
        large = (end - start) * np.maximum(np.abs(middle), 1) > _JUMP
        halved = halved[large & (weight[line[halved]] * normal_mass(start, end) > _NEGLIGIBLE)]
        if not len(halved) or len(nodes.t) > _MOST_POINTS * len(weight):
            return pieces[fits], pieces[~fits]
        ends = np.stack([pieces[halved, :2], pieces[halved, 1:]], axis=1).reshape(-1, 2)
        middles = nodes.add(nodes.line[ends[:, 0]], nodes.t[ends].mean(axis=1))
        halves = np.column_stack([ends[:, 0], middles, ends[:, 1]])
        pieces[halved] = halves[1::2]
        pieces = np.insert(pieces, halved, halves[::2], axis=0)


def _pieces(nodes: _Nodes, weight: Array, offset: Array, spacing: float) -> tuple[Array, Array]:
    """Each piece's three nodes, and its two ends. Each line's nodes are offset, so that their errors average out."""
    count = math.ceil(2 * REACH / spacing)
    t = (np.arange(2 * count + 1) - count + offset[:, None] - 0.5) * spacing / 2
    numbers = nodes.add(np.repeat(np.arange(len(t)), t.shape[1]), t.ravel()).reshape(t.shape)
    whole = np.stack([numbers[:, :-1:2], numbers[:, 1::2], numbers[:, 2::2]], axis=-1).reshape(-1, 3)
    smooth, rough = _subdivided(nodes, whole, weight)
    # A small step is a corner or the model's roughness. Level pieces there would be false atoms of risk.
    with np.errstate(invalid="ignore"):
        steps = [np.nan_to_num(np.ptp(life[rough], axis=1), nan=0.0, posinf=np.inf) for life in _to_fit(nodes.found)]
    slight = np.all(np.array(steps) < _SLIGHT_STEP, axis=0)
    smooth, rough = np.vstack([smooth, rough[slight][:, [0, 0, 1]], rough[slight][:, [1, 1, 2]]]), rough[~slight]
    # Across a jump no life is invented: each node stands for the stretch that is nearest to it.
    cuts = nodes.t[rough[:, :1]] + np.diff(nodes.t[rough[:, ::2]]) * np.array([0, 0.25, 0.75, 1])
    ends = np.vstack([nodes.t[smooth[:, ::2]], np.column_stack([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])])
    return np.vstack([smooth, np.repeat(rough.reshape(-1, 1), 3, axis=1)]), ends


@dataclass(frozen=True)
class LineBlocks:
    """So many lines for each draw. A block has a row a piece, and "spent", the evaluations that it took."""

    case: Case | JointCase
    key: tuple[int, ...]
    held: Array  # the coordinates that a draw fixes, a column each
    bundle: Bundle  # of the other coordinates
    picks: Array  # which of them all the case takes, in its own order
    each: int
    size: int  # draws to a block
    probe: Probe = lives_at
    with_places: bool = False  # give each line's point at t = 0 too, so that trials can be picked from the lines

    @property
    def blocks(self) -> int:
        return -(-self.held.shape[1] // self.size)

    def evaluations(self, index: int) -> int:
        points = 1 if self.bundle.direction is None else 2 * math.ceil(2 * REACH / self.bundle.spacing) + 1
        return block_bounds(self.held.shape[1], self.size, index)[1] * self.each * points

    def __call__(self, problem: Problem, index: int) -> Block:
        first, draws = block_bounds(self.held.shape[1], self.size, index)
        space, bundle = self.case.of(problem), self.bundle
        units = shifted_sobol(bundle.across_dimensions + 1, self.each, draws, generator(*self.key, index))
        base, weight = bundle.place(units)
        base = np.vstack([np.repeat(self.held[:, first : first + draws], self.each, axis=1), base])[self.picks]
        along = np.zeros(bundle.dimensions) if bundle.direction is None else bundle.direction
        along = np.r_[np.zeros(len(self.held)), along][self.picks, None]
        nodes = _Nodes(lambda line, t: self.probe(space, base[:, line] + along * t))
        if bundle.direction is None:
            pieces = np.repeat(nodes.add(np.arange(len(weight)), np.zeros(len(weight)))[:, None], 3, axis=1)
            ends = np.tile([-2 * REACH, 2 * REACH], (len(weight), 1))
        else:
            pieces, ends = _pieces(nodes, weight, units[-1], bundle.spacing)
        line = nodes.line[pieces[:, 0]]
        return {
            **{name: values[pieces] for name, values in nodes.found.items()},
            "line": (first * self.each + line).astype(np.int32),
            "ends": ends,
            "weight": weight[line] / self.each,
            "base": base.T[: len(weight) * self.with_places],
            "along": along.T,
            "spent": np.array([len(nodes.t)]),
        }
