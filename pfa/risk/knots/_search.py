"""The first estimate's importance density of what varies, and where failing parts have their unknowns.

It is a defensive mixture (Hesterberg, Technometrics 37, 1995): most trials go where simulation/_explore.py has found
failures, and the rest to ordinary parts and to a wide Normal, which bounds the weights.
"""

from dataclasses import dataclass, replace

import numpy as np

from pfa._random import name_key
from pfa.risk._draws import Budget, Unknowns
from pfa.risk._failure_curves import RESOLUTION
from pfa.risk._target import AssessmentTarget
from pfa.simulation._conditional import TrialDesign
from pfa.simulation._executor import Executor
from pfa.simulation._explore import explore
from pfa.simulation._mixture import Component, Mixture, Moments, wide_normal
from pfa.simulation._space import Case, Region

_FOR_FAILURES, _FOR_FOCUS = 0, 2  # streams of random numbers; the next of each is for the search with the unknowns
_SEARCHES_A_BUDGET = 8  # each search may spend one such part of it
_COMMONEST, _LEVELS = 0.05, 7  # the probabilities whose failures are sought start here, and are so many
_NEAR_LEVELS = (1e-3, 1e-5, 1e-8)  # probabilities of a life ever nearer to the mission in focus
_JOINT_MASS = (
    0.5  # of failures that needed unlucky unknowns too, against those found with the unknowns at their medians
)
_BODY_DEVIATION = 1.5  # along the main way to fail, which ties the tail of each curve to its middle
_WIDENING = 1.8  # of the wide Normal
_SHARES = (0.1875, 0.0625, 0.75)  # of the body, the wide Normal and the failures
_SHARES_IF_KEPT = (0.25, 0.25, 0.5)  # what an inspection misses is an unusual failure, and what it finds a usual part
_NEAR_SHARE = 0.6  # of a refinement's trials, near the mission in focus


def _levels(limit: float | None) -> list[float]:
    """Down to a decade over the resolution, or to a hundredth of the limit."""
    rarest = np.clip((limit or 1) / 100, RESOLUTION / 10, 1e-11)
    return np.geomspace(_COMMONEST, rarest, _LEVELS).tolist()


def _padded(cloud: Moments, more: int) -> Moments:
    """With so many more coordinates, which are standard Normal."""
    covariance = np.eye(len(cloud.mean) + more)
    covariance[: len(cloud.mean), : len(cloud.mean)] = cloud.covariance
    return replace(cloud, mean=np.pad(cloud.mean, (0, more)), covariance=covariance)


@dataclass(frozen=True)
class Search:
    executor: Executor
    key: tuple[int, ...]
    budget: Budget
    target: AssessmentTarget
    keeps_trials: bool  # for inspections to look at

    def _explored(self, region: Region, number: int, levels: list[float], log_time: float | None = None) -> Mixture:
        key = (*self.key, 0, name_key(region.case.duty), number + region.with_unknowns)
        found = explore(self.executor, region, key, self.budget.each // _SEARCHES_A_BUDGET, levels, log_time)
        self.budget.spend(region.case.duty, found.evaluations)
        return found.density

    def _failures(self, duty: str, with_unknowns: bool) -> Mixture:
        log_mission = None if duty else self.target.log_mission
        return self._explored(
            Region(Case(duty), with_unknowns), _FOR_FAILURES, _levels(self.target.risk_limit), log_mission
        )

    def _near_focus(self, duty: str, with_unknowns: bool) -> Mixture:
        """Where lives end about the mission in focus."""
        if (focus := self.target.log_focus(duty)) is None:
            return Mixture()
        return self._explored(Region(Case(duty), with_unknowns, around=sum(focus) / 2), _FOR_FOCUS, list(_NEAR_LEVELS))

    def _density(self, duty: str, count: int, failing: list[Moments], near: list[Moments]) -> Mixture:
        """Of so many coordinates that vary. `failing` and `near` are what the search with the unknowns has found."""
        clouds = self._failures(duty, False).marginal(slice(count)) + failing
        failures = Mixture.merging(clouds)
        main_way = failures.components[0].axes[0] if clouds else np.zeros(count)
        parts = (
            Component.ray(main_way, 0, _BODY_DEVIATION),
            wide_normal(count, _WIDENING),
            failures,
        )
        density = Mixture.of(_SHARES_IF_KEPT if self.keeps_trials else _SHARES, parts)
        if clouds := self._near_focus(duty, False).marginal(slice(count)) + near:
            return Mixture.blend((1 - _NEAR_SHARE, density), (_NEAR_SHARE, Mixture.merging(clouds)))
        return density

    def run(self, unknowns: Unknowns) -> tuple[dict[str, TrialDesign], Mixture]:
        """How each duty samples what varies; and a density of the unknowns of the service's failures."""
        split = len(unknowns.space().unknown)  # in the joint space the unknowns come first
        failing = self._failures("", True) if split else Mixture()
        near = self._near_focus("", True) if split else Mixture()
        variations = {}
        for duty in unknowns.duties:
            space = unknowns.space(duty)
            law, density = space.problem.scatter_law, Mixture()
            if count := len(space.varying) - bool(law):  # a scatter that is integrated is not sampled
                rows = slice(split, split + count)
                joint = ([], []) if duty else (failing.marginal(rows, _JOINT_MASS), near.marginal(rows))
                density = self._density(duty, count, *joint)
            variations[duty] = TrialDesign(density, law)
        clouds = failing.marginal(slice(split)) + near.marginal(slice(split))
        return variations, Mixture.merging([_padded(cloud, len(unknowns) - split) for cloud in clouds])
