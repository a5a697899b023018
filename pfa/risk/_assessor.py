"""Running the direct assessment: where to draw the unknowns, how many trials to give each, and when to stop."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
from scipy import special

from pfa._random import name_key
from pfa._types import Array
from pfa.fracture._programme import Programme
from pfa.risk import _draws
from pfa.risk._aim import Aim, shortfall
from pfa.risk._direct import Knowledge, knots_of, normalized
from pfa.risk._draws import Pilot, Unknowns, is_costly
from pfa.risk._draws import power_of_two as _power_of_two
from pfa.risk._failure_curves import REPLICATES, Assessment, FailureCurves, Missions
from pfa.risk._family import Family
from pfa.risk._inspect_tracks import Tracks
from pfa.risk._inspected import Cracked
from pfa.simulation import _conditional
from pfa.simulation._conditional import Variation
from pfa.simulation._executor import Executor
from pfa.simulation._explore import explore
from pfa.simulation._mixture import Component, Mixture, Moments, round_normal
from pfa.simulation._space import Case, Region, Space
from pfa.simulation._tracks import Tracked

FEWEST_EVALUATIONS = 5000
EVALUATIONS_A_DIMENSION = 1500  # with fewer, the search for ways to fail is not thorough
_STREAM, _REFINING_STREAM = 6, 8
_MOST_PUSH = 0.025  # of ln assured risk, by the noise within each curve
_NEAR_LEVELS = (1e-3, 1e-5, 1e-8)  # probabilities of a life ever nearer to the mission in focus
_PILOT, _MOST_DRAWS, _MOST_STEPS, _READING_DRAWS = 256, 8192, 131_072, 2048
_MOST_CRACKS = 4_500_000  # evaluations, since each is stored, in about 40 bytes
_ENOUGH = 4096 * 256  # evaluations after which a later record can usually be weighed well


@dataclass(frozen=True)
class Assessed:
    assessment: Assessment
    evaluations: int  # under all duties
    flags: dict[str, float]  # each one's part of a new unit's mean risk; without a mission, its probability
    thorough_from: int  # the budget that a thorough search needs


@dataclass
class _Assessor:
    executor: Executor
    seed: int
    budget: int  # of each duty
    aim: Aim
    variations: dict[str, Variation] = field(default_factory=dict)
    spent: dict[str, int] = field(default_factory=dict)
    rounds: int = 0

    def space(self, duty: str = "", reading: str = "") -> Space:
        return Case(duty, reading).of(self.executor.problem)

    def unknowns(self, reading: str = "") -> Unknowns:
        return Unknowns(self.executor.problem, reading)

    @property
    def key(self) -> tuple[int, int]:
        """A refinement has random numbers of its own."""
        return self.seed, _STREAM if self.aim.focus is None else _REFINING_STREAM

    @property
    def programme(self) -> Programme | None:
        return getattr(self.executor.problem.model, "programme", None)

    @property
    def costly(self) -> bool:
        return is_costly(self.executor.problem)

    @property
    def left(self) -> int:
        return self.budget - max(self.spent.values())

    def _explore(self, duty: str, with_unknowns: bool) -> Mixture:
        key = (*self.key, 0, name_key(duty), int(with_unknowns))
        region, log_time = Region(Case(duty), with_unknowns), None if duty else self.aim.log_mission
        found = explore(self.executor, region, key, self.budget // 8, self.aim.levels, log_time)
        self.spent[duty] += found.evaluations
        return found.density

    def _near_focus(self, duty: str, with_unknowns: bool) -> Mixture:
        """Where lives end about the mission in focus."""
        if (focus := self.aim.log_focus(duty)) is None:
            return Mixture()
        key, region = (
            (*self.key, 0, name_key(duty), 2 + with_unknowns),
            Region(Case(duty), with_unknowns, sum(focus) / 2),
        )
        found = explore(self.executor, region, key, self.budget // 8, _NEAR_LEVELS)
        self.spent[duty] += found.evaluations
        return found.density

    def search(self) -> Mixture:
        """Set each duty's density for what varies, and return where the service's failures have their unknowns."""
        self.spent = dict.fromkeys(["", *self.executor.problem.duties], 0)
        split, padding = len(self.space().unknown), len(self.unknowns()) - len(self.space().unknown)
        joint = self._explore("", True) if split else Mixture()
        near = self._near_focus("", True) if split else Mixture()
        for duty in self.spent:
            space = self.space(duty)
            law, density = space.problem.scatter_law, Mixture()
            if count := len(space.varying) - bool(law):
                clouds = self._explore(duty, False).marginal(slice(count))
                clouds += [] if duty else joint.marginal(slice(split, split + count), 0.5)
                failing = Mixture.merging(clouds)
                body = Component.ray(failing.components[0].axes[0] if clouds else np.zeros(count), 0, 1.5)
                wide = round_normal(count, 1 + 1.8 / math.sqrt(count))
                # What an inspection misses is an unusual failure, and what it finds a usual part.
                a, b, c = (0.25, 0.25, 0.5) if self.programme else (0.1875, 0.0625, 0.75)
                density = Mixture.blend((a, body), (b, wide), (c, failing))
                clouds = self._near_focus(duty, False).marginal(slice(count))
                if clouds := clouds + ([] if duty else near.marginal(slice(split, split + count))):
                    density = Mixture.blend((0.4, density), (0.6, Mixture.merging(clouds)))
            self.variations[duty] = Variation(density, law)
        clouds = joint.marginal(slice(split)) + near.marginal(slice(split))
        return Mixture.merging([_padded(cloud, padding) for cloud in clouds])

    def curves(self, z: Array, log_weight: Array, each: int, reading: str = "") -> tuple[Assessment, dict[str, Array]]:
        """A curve under each duty for these draws, from `each` trials; and the service's flags."""
        self.rounds += 1
        unknowns, flags = self.unknowns(reading), {}
        families: dict[str, FailureCurves] = {}
        for duty, variation in self.variations.items():
            space = self.space(duty, reading)
            variation = replace(variation, law=variation.law and space.problem.scatter_law)
            trials = each if variation.density.shares else 1
            size = max(1, min(max(4 * space.problem.model.block_size, 1024), 16384) // trials)
            task = (Tracked if self.programme else _conditional.Curves)(
                Case(duty, reading),
                (*self.key, self.rounds, name_key(duty)),
                z[unknowns.rows(duty)],
                variation,
                trials,
                64 if len(unknowns) else 128,
                self.aim.log_mission,
                size,
                self.aim.log_focus(duty),
            )
            blocks = list(self.executor.map(task))
            self.spent[duty] += z.shape[1] * trials
            families[duty] = Family.joined([Family(b["log_time"], b["log_hazard"], b.get("rough")) for b in blocks])
            if self.programme:
                tracks = Tracks.joined(blocks)
                families[duty] = Cracked(families[duty], tracks, self.programme)
                log_weight = log_weight - 300 * ~tracks.built * (not duty)  # there would be no part to fly
            for text in () if duty else dict.fromkeys(k for b in blocks for k in b if k.startswith("flag:")):
                flags[text[5:]] = np.concatenate([b.get(text, np.zeros(len(b["log_time"]))) for b in blocks])
        return Assessment(log_weight, families, unknowns.values(z), trials_a_draw=each), flags

    def draw(self, density: Mixture, start: int, stop: int, stream: int, reading: str = "") -> tuple[Array, Array]:
        return self.unknowns(reading).draw(density, start, stop, (*self.key, 1, stream))

    def knowledge(self, assessment: Assessment, updated: bool = True) -> Knowledge:
        return Knowledge(assessment, self.aim.assurance, self.aim.record if updated else ())


def _padded(cloud: Moments, more: int) -> Moments:
    covariance = np.eye(len(cloud.mean) + more)
    covariance[: len(cloud.mean), : len(cloud.mean)] = cloud.covariance
    return replace(cloud, mean=np.pad(cloud.mean, (0, more)), covariance=covariance)


def _time_of_interest(known: Knowledge, aim: Aim) -> tuple[float, float]:
    """The mission and its assured risk; or, if that is out of reach, the assured life at the limit."""
    if aim.mission and 1e-11 < (risk := known.risk(aim.mission).assured or 0) < 0.5:
        return aim.mission, risk
    risk = aim.risk_limit or 1e-3
    return float(np.clip(known.assured_lives([risk])[0, 0], 1e-300, 1e300)), risk


def _risky_direction(z: Array, pilot: Assessment, risk: float) -> Array:
    """In which the unknowns shorten the life, by regression on its rank."""
    _, which, counts = np.unique(
        -knots_of(pilot.curves[""]).log_lives(np.array([risk]))[:, 0], return_inverse=True, return_counts=True
    )
    score = special.ndtri((np.cumsum(counts) - counts / 2) / z.shape[1])[which]
    centred = z - z.mean(axis=1, keepdims=True)
    squares = np.einsum("in,jn->ij", centred, centred) + np.eye(len(z))
    return np.linalg.solve(squares, np.einsum("dn,n->d", centred, score))


def _design(run: _Assessor, failing: Mixture, each: int) -> tuple[Mixture, int]:
    """From pilot curves: the density of the unknowns, and the trials of a curve."""
    aim, dimensions = run.aim, len(run.unknowns())
    wide, count = round_normal(dimensions, 1 + 0.8 / math.sqrt(dimensions)), _PILOT * (4 if each == 1 else 1)
    count = min(count, max(64, _power_of_two(run.left / each / 6)))
    z, log_weight = run.draw(Mixture.blend((0.75, wide), (0.25, failing)), 0, count, 0)
    pilot = run.curves(z, log_weight, each)[0]
    time, risk = _time_of_interest(run.knowledge(pilot, updated=False), aim)
    direction, beyond = _risky_direction(z, pilot, risk), float(special.ndtri(aim.assurance))
    body, edge = Component.ray(direction, 0, 1.6), Component.ray(direction, beyond + 0.2, 1.0)
    density = Mixture.blend((0.375, body), (0.125, wide), (0.25, edge), (0.25, failing))

    def again(density: Mixture, move: int) -> Pilot | None:
        if run.left < max(run.budget / 2, 4 * count * each):
            return None
        z, log_weight = run.draw(density, 0, count, move)
        return z, run.knowledge(run.curves(z, log_weight, each)[0])

    near, (_, known) = _draws.toward_record((z, run.knowledge(pilot)), wide, again)
    asked, most = aim.focus or Missions.first(time), min(run.left // (512 if aim.focus else 1024), 16384)
    each = each if each == 1 else _draws.trials_a_draw(known, asked, each, most, _MOST_PUSH)
    return _draws.with_posterior(density, near, direction, beyond), each


def _joined_curves(parts: Sequence[FailureCurves]) -> FailureCurves:
    family = Family.joined([knots_of(part) for part in parts])
    if cracked := [part for part in parts if isinstance(part, Cracked)]:
        tracks = Tracks.joined([cast(Tracks, part.tracks).arrays for part in cracked])
        return Cracked(family, tracks, cracked[0].programme)
    return family


def _joined(parts: Sequence[Assessment]) -> Assessment:
    return replace(
        parts[0],
        log_weight=np.concatenate([part.log_weight for part in parts]),
        curves={duty: _joined_curves([part.curves[duty] for part in parts]) for duty in parts[0].curves},
        unknowns={name: np.concatenate([part.unknowns[name] for part in parts]) for name in parts[0].unknowns},
    )


def _readings(run: _Assessor, each: int, draws: int) -> dict[str, Assessment]:
    """A few bad values of the unknowns can carry the risk, so a pilot shows where to draw more."""
    found = {}
    for name in run.executor.problem.readings:
        dimensions = max(len(run.unknowns(name)), 1)
        density = Mixture.blend((1, wide := round_normal(dimensions, 1 + 0.4 / math.sqrt(dimensions))))
        if run.unknowns(name) and draws >= _PILOT:
            z, log_weight = run.draw(density, 0, _PILOT // 2, 11, name)
            pilot = run.curves(z, log_weight, min(each, 16), name)[0]
            direction = _risky_direction(z, pilot, run.aim.risk_limit or 1e-3)
            density = Mixture.blend((0.5625, wide), (0.4375, Component.ray(direction, 2.2, 1.0)))
        found[name] = run.curves(*run.draw(density, 0, draws, 9, name), each, name)[0]
    return found


def _rounds(run: _Assessor, density: Mixture, each: int, first: int) -> tuple[Assessment, Mapping[str, float]]:
    """Double the draws until the figures are good; past the most that are stored, start again with longer curves."""
    steps = each == 1 and not any(variation.law for variation in run.variations.values())
    most = _MOST_STEPS // (4 if run.programme else 1) if steps else _MOST_DRAWS if run.unknowns() else 1024
    parts: list[tuple[Assessment, dict[str, Array]]] = []
    done, more = 0, first
    while more:
        parts.append(run.curves(*run.draw(density, done, done + more, 10), each))
        done, assessment = done + more, _joined([part for part, _ in parts])
        weight = np.split(normalized(assessment.log_weight), np.cumsum([part.draws for part, _ in parts]))
        flags: dict[str, float] = {}
        for (_, raised), own in zip(parts, weight, strict=False):
            flags |= {text: flags.get(text, 0.0) + float(np.sum(own * each)) for text, each in raised.items()}
        if (short := shortfall(run.knowledge(assessment), run.aim)) <= 1:
            break
        wanted = done // 4 if run.costly and short**2 < 1.25 else done  # a width falls as the draws' square root
        more = min(wanted, most - done, run.left // each) // REPLICATES * REPLICATES
        if done == most and 1 < each < 2**20 and run.left >= 2 * each * most:
            each = min(4 * each, _power_of_two(run.left / most))
            parts, done, more = [], 0, most
        elif more < done / 8:
            break
    return assessment, flags


def assess(
    executor: Executor, seed: int, budget: int, aim: Aim, readings: Mapping[str, Assessment] | None = None
) -> Assessed:
    """With at most `budget` evaluations under each duty, which is FEWEST_EVALUATIONS or more.

    A refinement passes the `readings` that it has already.
    """
    run = _Assessor(executor, seed, budget, aim)
    run.budget = min(budget, _MOST_CRACKS) if run.programme else budget
    density = run.search()
    sampled = any(variation.density.shares for variation in run.variations.values())
    thrift = 2 if run.costly else 1
    each = int(np.clip(_power_of_two(run.left / 4096 / thrift), 8, 256)) if sampled else 1
    draws = min(_READING_DRAWS, max(REPLICATES, _power_of_two(run.left / min(each, 64) / 8 / thrift)))
    readings = _readings(run, min(each, 64), draws) if readings is None else readings
    if run.unknowns():
        density, each = _design(run, density, each)
        if run.programme and each > 1:  # one mission of many holds few of a curve's trials
            each = max(each, min(512, _power_of_two(run.left / 1024)))
        first = _power_of_two(min(_ENOUGH // (2 if run.programme else 1), run.left * 0.7 / thrift) / each)
        first = min(max(first, min(512, run.left // each)), _MOST_DRAWS) // REPLICATES * REPLICATES
    else:
        each = min(_power_of_two(run.left / 64), 4096) if sampled else 1
        first = (48 if run.programme else 32) if sampled else REPLICATES
    assessment, flags = _rounds(run, density, each, first)
    dimensions = len(run.space().unknown) + len(run.space().varying)
    needed = EVALUATIONS_A_DIMENSION * max(dimensions, 6)
    groups = tuple(c.names for c in executor.problem.copulas if c.names[0] in assessment.unknowns)
    assessment = replace(assessment, readings=readings, correlated=groups)
    return Assessed(assessment, sum(run.spent.values()), dict(flags), needed)
