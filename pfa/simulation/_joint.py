"""The same part under every duty: one point of Normal space gives a life under each.

A duty takes the service's coordinates for the drivers that it leaves alone, and has its own for those it replaces.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.simulation._executor import Block
from pfa.simulation._problem import Problem
from pfa.simulation._space import Case, Space


@dataclass(frozen=True)
class JointCase:
    duties: tuple[str, ...]
    rows: tuple[Array, ...]  # the coordinates that each takes: its unknowns, and then what varies
    unknown: int  # so many of all the coordinates come first
    varying: int
    ways: int  # to fail, each with a sum of its own
    shares: tuple[float, ...] = ()  # of the time under each duty, where one life is wanted

    duty = ""

    def mixing(self, times: Array) -> Self:
        return replace(self, shares=tuple((times / times.sum()).tolist()))

    def of(self, problem: Problem) -> "JointSpace":
        return JointSpace(self, tuple(Case(duty).of(problem) for duty in self.duties))


@dataclass(frozen=True)
class JointSpace:
    case: JointCase
    spaces: tuple[Space, ...]

    @property
    def unknown(self) -> range:
        return range(self.case.unknown)

    @property
    def varying(self) -> range:
        return range(self.case.varying)

    def log_lives_under(self, index: int, z: Array) -> Array:
        """A row for each way to fail. Where they cannot be told apart, each has the shortest."""
        space, own = self.spaces[index], z[self.case.rows[index]]
        found = space.lives(space.units(own[: len(space.unknown)], own[len(space.unknown) :]), z.shape[1])
        return np.broadcast_to(found.separate_lives or found.log_life, (self.case.ways, z.shape[1]))

    def log_life(self, unknown: Array, varying: Array) -> Array:
        """Under the case's mix of duties. With no rows of `unknown`, they are at their medians."""
        z = np.vstack([np.zeros((self.case.unknown - len(unknown), varying.shape[1])), unknown, varying])
        terms = [np.log(share) - self.log_lives_under(i, z) for i, share in enumerate(self.case.shares) if share]
        with np.errstate(all="ignore"):
            return -special.logsumexp(terms, axis=0).max(axis=0)


def lives_under_all(space: JointSpace, z: Array) -> Block:
    """For line sampling. A trial with no valid life counts as failed."""
    lives = np.transpose([space.log_lives_under(i, z) for i in range(len(space.spaces))])  # by point, way and duty
    lives = np.where(np.isnan(lives), -np.inf, lives)
    return {"log_life": lives[:, :, 0].min(axis=1), "log_lives": lives}
