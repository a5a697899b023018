"""The direct assessment's blocks for a crack: each failure curve, and the growth of the trials behind it."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from pfa._types import TINY, Array
from pfa.models._crack import Crack
from pfa.simulation import _knots
from pfa.simulation._conditional import FLAG, CurveBlocks
from pfa.simulation._executor import Block, block_bounds
from pfa.simulation._problem import Problem
from pfa.simulation._space import Space

_MOST_KEPT = 4096  # trials of a curve


def _thinned(log_hazard: Array, share: Array) -> Array:
    """The curves of all parts, from those of the share that has a flaw."""
    with np.errstate(divide="ignore"):
        found = np.log(-np.log1p(share * np.expm1(-np.exp(log_hazard))))
    return np.where(log_hazard > _knots.NEVER, np.clip(found, _knots.NEVER, log_hazard), _knots.NEVER)


@dataclass(frozen=True)
class TrackedBlocks(CurveBlocks):
    """The chance of a flaw is integrated exactly, and parts that the proof test breaks lose their weight."""

    def __call__(self, problem: Problem, index: int) -> Block:
        first, curves = block_bounds(self.unknowns.shape[1], self.size, index)
        space, each = self.case.of(problem), self.each
        z, drawn = self._varying(index, curves)
        values, _ = space.problem.inputs_at(space.units(self.unknowns[:, first : first + curves], z, each))
        model = cast(Crack, space.problem.model)
        with np.errstate(all="ignore"):
            found = model.trace(values)
        drawn, flaw, broken, life = (x.reshape(curves, each) for x in (drawn, found.flaw, found.broken, found.log_life))
        passed = drawn * flaw * ~broken
        cracked, sound = passed.sum(axis=1, keepdims=True), (drawn * (1 - flaw)).sum(axis=1, keepdims=True)
        share = cracked / (cracked + sound + TINY)
        weight = passed * (drawn.sum(axis=1, keepdims=True) / (cracked + TINY))
        life = np.where(weight > 0, life, np.inf)
        lives = _knots.WeightedLives(life, weight, np.zeros_like(life))
        if each == 1:
            knots, log_hazard = _knots.steps(life[:, 0])
        else:
            knots, log_hazard, halved_log_hazard = lives.curves(self.knots, self.log_mission, self.focus)
        block = {"log_time": knots, "log_hazard": _thinned(log_hazard, share).astype(np.float32)}
        if each > 1:
            block["halved_log_hazard"] = _thinned(halved_log_hazard, share).astype(np.float32)
        failing = 1 if self.log_mission is None else life <= self.log_mission
        for text, raised in found.flags.items():
            if raised.any():
                block[f"{FLAG}{text}"] = (share * weight * failing * raised.reshape(curves, each)).mean(axis=1)
        order = np.argsort(life[:, :_MOST_KEPT], axis=1, kind="stable")
        rows = np.arange(curves)[:, None], order
        return block | {
            "life": np.exp(np.where(life < 80, life, np.inf))[rows].astype(np.float32),
            "span": np.minimum(found.span, 1e35).reshape(curves, each)[rows].astype(np.float32),
            "weight": weight[rows].astype(np.float32),
            "sizes": found.sizes.reshape(curves, each, -1)[rows],
            "early": order < order.shape[1] / 2,
            "flawed": share[:, 0],
            "built": (cracked + sound)[:, 0] > 0,
        }


def tracks_at(space: Space, z: Array) -> Block:
    """For line sampling: each point's life and growth; the chance that it is such a crack; and that it has none."""
    split = len(space.unknown)
    values, _ = space.problem.inputs_at(space.units(z[:split], z[split:]))
    with np.errstate(all="ignore"):
        found = cast(Crack, space.problem.model).trace(values)
    present = found.flaw * ~found.broken
    return {
        "log_life": np.where(present > 0, found.log_life, np.inf),
        "present": present,
        "absent": 1 - found.flaw,
        "span": np.minimum(found.span, 1e35).astype(np.float32),
        "sizes": found.sizes,
    }
