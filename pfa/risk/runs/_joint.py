"""Sampled lines with each part's life under every duty, and from them the hazard of any times under those duties.

A part has failed when the sum of t / L reaches 1. That is one more limit state along the same lines, so its
probability is the Normal's mass beyond a root, and needs no new evaluation of the model.
"""

from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from pfa._types import TINY, Array
from pfa.risk._unseen import SUDDEN
from pfa.risk.lines._blocks import curves_of
from pfa.risk.lines._curves import LineCurves
from pfa.simulation._executor import available_cores
from pfa.simulation._lines import normal_mass

MOST_HAZARD = -np.log(TINY)  # stands for a certain failure
_LOG_SHORTEST = -300  # stands for ln of a life of zero
_SLIGHT = 1e-15  # of a piece that adds nothing to a risk that is resolved
_AT_ONCE = 32  # sums in one pass over the pieces
_MOST_KEPT = 50_000_000  # hazards that are remembered, in 8 bytes each


@dataclass(frozen=True)
class JointLines:
    """The arrays have a row a piece of a line, as simulation/_lines.py makes them."""

    line: Array
    ends: Array
    weight: Array
    log_lives: Array  # by piece, node, way to fail and duty
    duties: tuple[str, ...]
    draws: int
    each: int  # lines to a draw
    _known: OrderedDict[bytes, Array] = field(default_factory=OrderedDict, init=False, repr=False)

    ARRAYS: ClassVar = ("line", "ends", "weight", "log_lives")

    def under(self, duty: str) -> LineCurves:
        """Of parts that are kept at one duty."""
        log_life = self.log_lives[..., self.duties.index(duty)].min(axis=2).astype(float)
        pieces = {"line": self.line, "ends": self.ends, "weight": self.weight, "log_life": log_life}
        return curves_of(pieces, self.draws, self.each).curves

    @cached_property
    def rates(self) -> Array:
        """The damage in one unit of life."""
        return np.exp(-np.maximum(self.log_lives, _LOG_SHORTEST), dtype=float)

    @cached_property
    def mass(self) -> Array:
        return self.weight * normal_mass(*self.ends.T)

    @cached_property
    def typical_rates(self) -> Array:
        """A duty each: the geometric mean over the parts that can fail, or 0 if none can."""
        lives = self.log_lives[:, 1].min(axis=1).astype(float)
        mass = self.mass[:, None] * np.isfinite(lives)
        mean = np.einsum("pd,pd->d", mass, np.where(mass > 0, lives, 0)) / (mass.sum(axis=0) + TINY)
        return np.exp(-mean) * mass.any(axis=0)

    @cached_property
    def flat_pieces(self) -> Array:
        """The pieces along which life hardly changes, under some duty that can end it."""
        first, last = self.log_lives[:, 0].min(axis=1), self.log_lives[:, 2].min(axis=1)
        with np.errstate(invalid="ignore"):
            return np.flatnonzero((np.abs(last - first) < SUDDEN).any(axis=1) & (self.mass > _SLIGHT))

    def _computed(self, times: Array) -> Array:
        from pfa.risk.runs import _sums

        sums = np.zeros((self.draws, len(times) + 1, 3, 2))
        _sums.masses(self.line, self.ends, self.weight, self.mass, self.rates, self.each, times, sums)
        sums = sums[:, :-1] + sums[:, -1:]
        sums[:, :, _sums.FIRST_HALF] *= self.each / ((self.each + 1) // 2)
        failed, lasting = sums[..., _sums.FAILED], sums[..., _sums.LASTING]
        # The weights' total is truly 1. With it on top, its noise stays out of a small risk and of every increment.
        with np.errstate(divide="ignore", over="ignore"):
            hazard = np.log1p(failed * (failed + lasting) / lasting)
        return np.minimum(hazard, MOST_HAZARD).transpose(1, 2, 0)

    def hazards(self, times: Array) -> Array:
        """From a row of times by duty for each sum: the cumulative hazard by sum, version and draw."""
        keys, known = [row.tobytes() for row in times], self._known
        if new := {key: row for key, row in zip(keys, times, strict=True) if key not in known}:
            # In order of damage, so that the sums of one pass cut few pieces.
            order = sorted(new, key=lambda key: float(new[key] @ self.typical_rates))
            passes = [np.array([new[key] for key in order[i : i + _AT_ONCE]]) for i in range(0, len(order), _AT_ONCE)]
            _ = self.rates, self.mass  # computed once, before the threads share them
            with ThreadPoolExecutor(min(available_cores(), len(passes))) as pool:
                found = (row.copy() for rows in pool.map(self._computed, passes) for row in rows)
                known.update(zip(order, found, strict=True))
        hazards = np.array([known[key] for key in keys]).reshape(len(keys), 3, self.draws)
        while len(known) > self.most_kept:
            known.popitem(last=False)
        return hazards

    @property
    def most_kept(self) -> int:
        return _MOST_KEPT // (3 * self.draws)
