"""Running the second estimate: find design points, lay lines by them, and add draws until the figures are good."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pfa._normal import truncated_normal
from pfa._random import generator, name_key
from pfa._types import Array
from pfa.risk import _draws
from pfa.risk._aim import Aim
from pfa.risk._direct import Knowledge, chance
from pfa.risk._draws import Pilot, Unknowns, is_costly, power_of_two
from pfa.risk._estimates import HIGHS, LOWS, widths
from pfa.risk._failure_curves import REPLICATES, Assessment, FailureCurves, Missions
from pfa.risk._inspected import Cracked
from pfa.risk._outlook import NEGLIGIBLE
from pfa.risk.lines import _aiming
from pfa.risk.lines._curves import LineCurves
from pfa.risk.lines._one_life import weighed
from pfa.risk.lines._tracks import LineTracks
from pfa.simulation._design_points import DesignPoints, Target, design_points
from pfa.simulation._executor import Block, Executor
from pfa.simulation._lines import REACH, Bundle, Lines, lives_at, normal_mass
from pfa.simulation._mixture import Component, Mixture, Moments, round_normal
from pfa.simulation._problem import Units
from pfa.simulation._space import Case, Region
from pfa.simulation._tracks import tracks_at

_STREAM = 7  # of random numbers: none is shared with the first estimate
_SEARCH_SHARE, _MOST_SEARCH = 0.04, 40_000  # of the budget, for each search; and in evaluations
_PILOT_DRAWS, _PILOT_LINES = 256, 8
_FEWEST_DRAWS, _DRAWS, _MOST_DRAWS = 128, 2048, 32_768
_REPLICATE_ROWS = 64  # where there are no draws, and each row estimates the one curve
_MOST_LINES = 512  # to a draw
_MOST_PIECES = 700_000  # under one duty, which are stored in about 40 MB
_FIRST_EVALUATIONS = 400_000  # of a cheap model, in the first round: enough to weigh a later record
_GOOD, _GOOD_IF_COSTLY = 0.18, 0.4  # the half-width of an interval, in logarithms
_NARROWEST = 0.04  # a half-width under which more draws would not part a figure from the limit
_SPACING, _COSTLY_SPACING, _FINE_SPACING = 2.0, 3.04, 0.95  # of a line's first pieces
_FAILING_TRIALS = 128


@dataclass(frozen=True)
class Sampled:
    assessment: Assessment
    evaluations: int  # under all duties


@dataclass(frozen=True)
class _Round:
    log_weight: Array
    z: Array
    blocks: dict[str, Block]  # of each duty: its pieces
    each: int


def _line_curves(block: Block, draws: int, each: int, keep_all: bool) -> tuple[LineCurves, Array, Array]:
    """The curves; which pieces they hold; and whether any part of each draw enters service."""
    simpson = np.array([1, 4, 1]) / 6
    drawn = block["weight"] * normal_mass(*block["ends"].T)
    present, absent = np.ones(len(drawn)), np.zeros(len(drawn))
    if "present" in block:
        present, absent = (np.einsum("pn,n->p", block[name], simpson) for name in ("present", "absent"))
    draw, late = block["line"] // each, block["line"] % each >= (each + 1) // 2
    built = np.bincount(draw, drawn * (present + absent), draws)
    scale = (np.bincount(draw, drawn, draws) / (built + 1e-300))[draw]  # a part that a proof test breaks is replaced
    if keep_all:
        present, absent = present + absent, 0 * absent
    elif "sizes" not in block:
        never = block["log_life"].min(axis=1) == np.inf
        present, absent = present * ~never, absent + present * never
    spared = np.bincount(2 * draw + late, drawn * scale * absent, 2 * draws).reshape(draws, 2)
    kept = np.flatnonzero(present > 0)
    weight = block["weight"] * scale * present
    return LineCurves(block["line"], block["ends"], block["log_life"], weight, spared, each).some(kept), kept, built > 0


class LineSampler:
    """With at most about `budget` evaluations under each duty. Each `attempt` has its own random numbers."""

    def __init__(self, executor: Executor, seed: int, budget: int, aim: Aim, attempt: int = 0) -> None:
        self._executor, self._budget, self._aim, self._key = executor, budget, aim, (seed, _STREAM, attempt)
        self._unknowns, self._programme = Unknowns(executor.problem), getattr(executor.problem.model, "programme", None)
        self._spent = dict.fromkeys(self._unknowns.duties, 0)
        self._bundles: dict[str, Bundle] = {}
        self._rounds, self._thorough = 0, attempt > 0
        self._costly = is_costly(executor.problem)
        self._spacing = _FINE_SPACING if self._thorough else _COSTLY_SPACING if self._costly else _SPACING
        self._good_width = _GOOD_IF_COSTLY if self._costly else _GOOD
        fixed = not any(Case(duty, flawed=False).of(executor.problem).varying for duty in self._spent)
        self._one_life = fixed and len(self._unknowns) > 0 and not (self._programme and self._programme.methods)

    @property
    def _left(self) -> int:
        return self._budget - max(self._spent.values())

    def _search(self, duty: str, with_unknowns: bool, questions: Sequence[Missions]) -> DesignPoints:
        own = [q for q in questions if q.duty == duty]
        targets = [Target(math.log(q.ends[0]), bool(q.starts[0] > 0.5 * q.ends[0])) for q in own]
        if latest := max((unit.time for unit in self._aim.record if unit.duty == duty), default=0):
            targets.append(Target(math.log(latest), False, 1.0))
        budget = int(min(_SEARCH_SHARE * self._budget, _MOST_SEARCH) * (1 + 2 * self._thorough))
        key = (*self._key, 0, name_key(duty), int(with_unknowns))
        found = design_points(self._executor, Region(Case(duty), with_unknowns), key, targets, budget)
        self._spent[duty] += found.evaluations
        return found

    def _raises(self, duty: str, along: Array) -> bool:
        """Whether the model raises an error toward an end of the lines. Finding each such point would be too slow."""
        space = self._unknowns.space(duty)
        z = np.outer(along, [-REACH - 1, REACH + 1])
        units = space.units(z[: len(space.unknown)], None) if self._one_life else space.units(None, z)
        return bool(np.isnan(space.lives(units, 2).log_life).any())

    def _lay(self, duty: str, points: DesignPoints) -> Bundle:
        along = _aiming.direction(points.slopes, points.slope_share)
        return _aiming.bundle(points, None if along is None or self._raises(duty, along) else along, self._spacing)

    def _aim_lines(self, questions: Sequence[Missions]) -> DesignPoints:
        """Lay each duty's lines, and give the service's design points in the coordinates of all unknowns."""
        unknown, joint = len(self._unknowns.space().unknown), None
        for duty in self._spent:
            space = self._unknowns.space(duty)
            found = [self._search(duty, True, questions)] if space.varying or (space.unknown and not duty) else []
            if space.varying and space.unknown and not duty:
                found.append(self._search(duty, False, questions))
            joint = joint or next(iter(found), None)
            count = len(space.varying)
            self._bundles[duty] = (
                self._lay(duty, _aiming.in_rows(found, count)) if count else Bundle(None, Mixture(), 0)
            )
        if joint is None:
            joint = DesignPoints(np.empty((0, 0)), np.empty(0), np.empty((0, 0)), np.empty(0), 0)
        padding = ((0, len(self._unknowns) - unknown), (0, 0))
        joint = replace(joint, z=np.pad(joint.z[:unknown], padding), slopes=np.pad(joint.slopes[:unknown], padding))
        if self._one_life:
            self._bundles = dict.fromkeys(self._spent, self._lay("", joint))
        return joint

    def _task(self, duty: str, z: Array, each: int) -> Lines:
        bundle, rows = self._bundles[duty], self._unknowns.rows(duty)
        picks = rows if self._one_life else np.r_[rows, len(z) + np.arange(bundle.dimensions)]
        key = (*self._key, 2, self._rounds, 0 if self._one_life else name_key(duty))
        task = Lines(Case(duty), key, z, bundle, picks, each, 1, tracks_at if self._programme else lives_at)
        block_size = min(max(8 * self._executor.problem.model.block_size, 2048), 32_768)
        return replace(task, size=max(1, block_size // task.evaluations(0)), with_places=self._rounds == 1)

    def _sample(self, z: Array, log_weight: Array, each: int) -> _Round:
        self._rounds += 1
        found = {}
        for duty in self._spent:
            blocks = list(self._executor.map(self._task(duty, z, each)))
            found[duty] = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
            self._spent[duty] += int(found[duty]["spent"].sum())
        return _Round(log_weight, z, found, each)

    def _assessment(self, rounds: Sequence[_Round]) -> Assessment:
        log_weight, each = np.concatenate([r.log_weight for r in rounds]), rounds[0].each
        firsts = np.cumsum([0, *(len(r.log_weight) * each for r in rounds)], dtype=np.int32)
        curves: dict[str, FailureCurves] = {}
        for duty in self._spent:
            parts = [
                r.blocks[duty] | {"line": r.blocks[duty]["line"] + first}
                for r, first in zip(rounds, firsts, strict=False)
            ]
            block = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            lines, kept, built = _line_curves(block, len(log_weight), each, self._one_life)
            curves[duty] = lines
            if self._programme and not self._one_life:
                tracks = LineTracks(lines, block["span"][kept], block["sizes"][kept])
                curves[duty] = Cracked(lines, tracks, self._programme)
            log_weight = log_weight - 300 * ~built * (not duty)  # there would be no part to fly
        z = np.hstack([r.z for r in rounds])
        unknowns = self._unknowns.values(z) if len(z) else {}
        return Assessment(log_weight, curves, unknowns, trials_a_draw=each, one_life=self._one_life)

    def _weighed(self, rounds: Sequence[_Round]) -> Knowledge:
        return weighed(self._assessment(rounds), self._aim.assurance, self._aim.record)

    def _drawn(self, density: Mixture | None, start: int, stop: int, stream: int) -> tuple[Array, Array]:
        if density is None:
            return np.empty((0, stop - start)), np.zeros(stop - start)
        return self._unknowns.draw(density, start, stop, (*self._key, 1, stream))

    def _design(self, points: DesignPoints, question: Missions, each: int) -> tuple[Mixture, Pilot, _Round]:
        """From a pilot: the density of the unknowns."""
        dimensions, beyond = len(self._unknowns), float(special.ndtri(self._aim.assurance))
        wide, far = round_normal(dimensions, 1 + 0.6 / math.sqrt(dimensions)), _aiming.rays(points.z, points.share)[0]
        count = int(np.clip(power_of_two(self._left / 12 / (each * 20)), 64, _PILOT_DRAWS))
        first = self._sample(*self._drawn(Mixture.blend((0.6, wide), (0.4, far)), 0, count, 0), each)

        def again(density: Mixture, move: int) -> Pilot | None:
            if self._left < self._budget / 2:
                return None
            moved = self._sample(*self._drawn(density, 0, count, move), each)
            return moved.z, self._weighed([moved])

        near, (z, known) = _draws.toward_record((first.z, self._weighed([first])), wide, again)
        risky = np.einsum("dn,n->d", points.z, points.share) + 1e-9
        carrying, risk = Mixture(), known.weights[0] * chance(known.flown(question)[0].hazard[:, 0])
        if np.count_nonzero(risk) > 8:  # the draws that carry the mean risk
            cloud = Moments.of(z, np.minimum(risk, np.sort(risk)[-4]))
            carrying = Mixture.blend((1, Component.covering(cloud))) if cloud.size > 2 * dimensions else carrying
        body, edge = Component.ray(risky, 0, 1.5), Component.ray(risky, beyond, 1.0)
        density = Mixture.blend((0.3, body), (0.1, wide), (0.25, edge), (0.25, far), (0.1, carrying))
        return _draws.with_posterior(density, near, risky, beyond), (z, known), first

    def _good(self, known: Knowledge, questions: Sequence[Missions]) -> bool:
        """Whether each figure that matters is narrow enough, and clear of the limit or as narrow as it can be."""
        if known.collapsed:
            return False
        figures, limit = np.hstack([known.assessed(question) for question in questions]), self._aim.limit
        width = np.where((figures[HIGHS] > NEGLIGIBLE * limit) & (figures[LOWS] > 0), widths(figures), 0)
        open_ = (figures[HIGHS] > limit) & (figures[LOWS].max() <= limit) & (widths(figures) > _NARROWEST)
        judged = bool(self._aim.mission and self._aim.risk_limit)
        return bool(width.max() <= self._good_width and not (judged and open_.any()))

    def run(self, questions: Sequence[Missions]) -> Sampled:
        """`questions` are single missions whose risks must be good, the one that decides first."""
        points, density = self._aim_lines(questions), None
        placed = any(bundle.across_dimensions or bundle.direction is not None for bundle in self._bundles.values())
        each = (2 if self._costly else _PILOT_LINES) if placed else 1
        if len(self._unknowns) and not self._one_life:
            density, (_, known), pilot = self._design(points, questions[0], each)
        else:
            pilot = self._sample(*self._drawn(None, 0, REPLICATES, 0), each)
        self._pilot = pilot
        lines = len(pilot.log_weight) * each
        cost = max(int(block["spent"].sum()) for block in pilot.blocks.values()) / lines
        stored = max(
            np.count_nonzero(b["log_life"].min(axis=1) < np.inf) if "sizes" not in b else len(b["line"])
            for b in pilot.blocks.values()
        )
        most = int(min(self._left / cost, _MOST_PIECES * lines / (stored + 1)))  # lines in all
        wanted = min(
            most / (4 if self._costly else 1),
            _FIRST_EVALUATIONS * (1 + 3 * self._thorough) / cost / (1 + bool(self._programme)),
        )
        if density is None:
            each, draws = power_of_two(np.clip(wanted / 2 / _REPLICATE_ROWS, 2, 4096)) if placed else 1, _REPLICATE_ROWS
        else:
            each = (
                _draws.trials_a_draw(known, questions[0], each, min(_MOST_LINES, most // 512), self._good_width / 3)
                if placed
                else 1
            )
            draws = int(np.clip(wanted / each, min(512, most / each), _DRAWS if placed else _MOST_DRAWS))
            draws = max(draws // REPLICATES * REPLICATES, _FEWEST_DRAWS)
        rounds, done = [], 0
        while draws:
            rounds.append(self._sample(*self._drawn(density, done, done + draws, 10), each))
            done, known = done + draws, self._weighed(rounds)
            draws = min(done, most // each - done) // REPLICATES * REPLICATES
            if draws < done / 4 or not (placed or density) or self._good(known, questions):
                break
        return Sampled(known.assessment, sum(self._spent.values()))

    def failing(self, time: float) -> Units | None:
        """Unit numbers of trials of equal weight that fail in service by this time, if the pilot has any."""
        pilot, space = self._pilot, self._unknowns.space()
        block, draws = pilot.blocks[""], len(pilot.log_weight)
        lines = LineCurves(
            block["line"], block["ends"], block["log_life"], block["weight"], np.zeros((draws, 2)), pilot.each
        )
        piece, stretch = lines.stretches_with_lives(0, time)
        mass = np.exp(pilot.log_weight)[lines.draw[piece]] * lines.weight[piece] * normal_mass(*stretch.T)
        if not mass.sum() > 0:
            return None
        random = generator(*self._key, 3)
        picked = np.searchsorted(np.cumsum(mass), (np.arange(_FAILING_TRIALS) + 0.5) / _FAILING_TRIALS * mass.sum())
        t = truncated_normal(random.random(_FAILING_TRIALS), 0.0, 1.0, *stretch[picked].T)
        z = (block["base"][lines.line[piece[picked]]] + t[:, None] * block["along"][0]).T
        return space.units(z[: len(space.unknown)], z[len(space.unknown) :])
