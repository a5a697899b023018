"""From a mesh's many points to the few that a trial evaluates, so that a trial costs the same on any mesh.

Points of like loading are pooled into some hundreds of classes, each of which one member stands for. A few of those,
with other sizes, then give the hazard of them all over some hundreds of trials that span the drivers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfa._random import generator
from pfa._types import TINY, Array
from pfa.fatigue._mesh_loading import Channels
from pfa.materials._curves import SNCurves
from pfa.materials._scatter import variate
from pfa.mesh._domain import LEFT_OUT
from pfa.models._mesh import MeshPart, Point
from pfa.models._part_moved import Scaling
from pfa.models._quadrature import few_columns
from pfa.simulation._problem import Problem
from pfa.study.models._part_moved import wide_trials
from pfa.study.models.mesh._first_load import first_loads
from pfa.study.models.mesh._points import Points, integration_points
from pfa.study.models.mesh._stressed import Guide, Sampler, Spot, Stressed

_TRIALS = 512
_CLASSES, _NARROW = 400, 1e-3  # and the spread of stress, over the highest, under which a class is not split
_CLOSE, _MOST_POINTS, _MEAN_ERROR = 1e-3, 48, 0.02  # of the few points' hazard; past the last, all classes are kept
_LEAST_EXPOSURE, _MOST_EXPOSURE = 1e-11, 3.0  # of the trials that the few must serve
_LOGNORMAL_SHAPE = 4.0  # the slope of ln hazard against the Normal score, where a risk is about 1e-4
_SHAPES = (1.0, 300.0)
_OTHER_GUIDES = 3  # trials, where the drivers can move the risk about the mesh
_STREAM = 23  # of random numbers

Trials = tuple[Mapping[str, Array], SNCurves]


@dataclass(frozen=True, eq=False)
class Pooled:
    part: MeshPart
    nodal: Array  # the traits at the carriers
    hottest: Spot  # the carrier of the shortest life
    median: Trials  # one, at the risk limit
    guide: Guide  # that trial
    cell_shares: Array  # of its hazard
    effective_sizes: Array  # in specimens at the hottest carrier's stress: of that trial, and then of ordinary ones


def _at_exposure(curves: SNCurves, exposure: Array | float) -> SNCurves:
    return curves.scattered(curves.spread * variate(curves.law, exposure) - curves.log_scatter)


def _exposures(random: np.random.Generator, count: int) -> Array:
    return _LEAST_EXPOSURE * (_MOST_EXPOSURE / _LEAST_EXPOSURE) ** random.random(count)


def _guide(trials: Trials, which: int) -> Guide:
    drivers, curves = trials
    shape = (1 if curves.law == "weibull" else _LOGNORMAL_SHAPE) / (curves.spread[which] + TINY)
    values = {name: float(each[which]) for name, each in drivers.items()}
    return Guide(values, float(curves.slope[0, which].clip(1, 30)), float(np.clip(shape, *_SHAPES)))


def _guides(stressed: Stressed, median: Trials, trials: Trials, duties: int) -> list[Guide]:
    """The median one first; then those of the widest and the narrowest scatter; and any that may move the risk."""
    first, spread = _guide(median, 0), trials[1].spread
    shapes = {_guide(trials, int(np.argsort(spread)[i])).shape for i in (len(spread) // 50, -len(spread) // 50)}
    found = [
        first,
        *(replace(first, shape=shape) for shape in sorted(shapes | {first.shape / 2}) if shape != first.shape),
    ]
    several = len(stressed.loadings) > 1
    if several or stressed.correction.rule != "none" or any(isinstance(each, str) for each in stressed.strengths):
        picks = np.linspace(0, len(spread) - 1, _OTHER_GUIDES + min(duties, 2 * _OTHER_GUIDES)).astype(int)
        found += [_guide(trials, which) for which in picks]
    return found + [replace(first, alone=i) for i in range(len(stressed.loadings) * several)]


def _density(stressed: Stressed, points: Points, guides: Sequence[Guide]) -> Array:
    """Each point's part of the hazard for one unit of its size, averaged over the guides."""
    found = np.zeros(len(points.size))
    for guide in guides:
        own = guide.shape * stressed.log_severity(points.traits, points.region, guide).astype(float)
        own = np.exp(own - own[points.size > 0].max(initial=-np.inf) * bool(points.size.any()))
        found += np.minimum(own, 1) / (points.size @ np.minimum(own, 1) + TINY)
    return found / len(guides) + TINY


def _classes(traits: Array, weight: Array, first: Array) -> tuple[Array, Array]:
    """Each point's class, by halving those that are most spread out; and the member nearest to each one's centre."""
    label, count = np.unique(first, return_inverse=True)[1].astype(np.int32), len(np.unique(first))
    traits = traits[np.ptp(traits, axis=1) > 0] if np.ptp(traits, axis=1).any() else traits[:1]
    while True:
        total = np.bincount(label, weight, count) + TINY
        offsets = [row - (np.bincount(label, weight * row, count) / total).astype(np.float32)[label] for row in traits]
        squares = np.array([np.bincount(label, weight * each**2, count) for each in offsets])
        error = squares.sum(axis=0) * (squares.max(axis=0) > _NARROW**2 * total)
        wide = np.argsort(-error, kind="stable")[: min(np.count_nonzero(error > error.max() / 16), _CLASSES - count)]
        if not len(wide):
            break
        new = np.arange(count, dtype=np.int32)
        new[wide] = count + np.arange(len(wide))
        widest = squares.argmax(axis=0).astype(np.int16)[label]
        beyond = sum(each * (widest == i) for i, each in enumerate(offsets))
        label, count = np.where(beyond > 0, new[label], label), count + len(wide)
    distance, nearest = (
        sum(each**2 for each in offsets) + np.where(weight > 0, 0, np.float32(1e9)),
        np.full(count, np.inf, np.float32),
    )
    np.minimum.at(nearest, label, distance.astype(np.float32))
    members = np.flatnonzero(distance.astype(np.float32) == nearest[label])
    kept, which = np.unique(label[members], return_index=True)
    return np.searchsorted(kept, label), members[which]


def _hot_spots(stressed: Stressed, nodal: Array, guides: Sequence[Guide]) -> list[Spot]:
    """The carriers that may have the shortest life."""
    found: dict[tuple[int, int], None] = {}
    for cells, regions in zip(stressed.domain.cells, stressed.domain.regions, strict=True):
        for region in np.setdiff1d(regions, [LEFT_OUT]).tolist():
            carriers = np.unique(cells.carriers[regions == region])
            for guide in guides:
                severity = stressed.log_severity(nodal[:, carriers], region, guide)
                found[int(carriers[severity.argmax()]), region] = None
    return [Spot(np.array([carrier]), np.ones(1), region) for carrier, region in found]


def _few(part: MeshPart, trials: Trials) -> tuple[Array, Array]:
    """Which of its points, and by what to multiply their sizes."""
    sizes, (drivers, curves) = np.array([point.size for point in part.points]), trials
    exposures = _exposures(generator(0, _STREAM), len(curves.spread))
    hazards = sizes[:, None] * part.linked(drivers, _at_exposure(curves, exposures))[1]
    shares = (hazards / (hazards.sum(axis=0) + TINY))[:, (hazards.sum(axis=0) > 0) & np.isfinite(hazards).all(axis=0)].T
    if len(shares) >= 4 * _MOST_POINTS:
        chosen, factors = few_columns(shares[::2], np.ones(len(shares[::2])), _CLOSE, _MOST_POINTS)
        if np.abs(shares[1::2, chosen] @ factors - 1).mean() <= _MEAN_ERROR:
            return chosen, factors
    return np.flatnonzero(sizes), np.ones(np.count_nonzero(sizes))


def _condensed(part: MeshPart, trials: Trials) -> MeshPart:
    """Each long block of cycles: for all the points that share it, on the curves of specimens as weak as they need."""
    (drivers, curves), random = trials, generator(0, _STREAM, 1)
    specimens = max(sum(point.size for point in part.points), 1)
    exposures = _exposures(random, len(curves.spread)) / specimens ** random.random(len(curves.spread))
    curves, sharing = _at_exposure(curves, exposures), dict[int, list]()
    for point in part.points:
        for load in point.loads:
            sharing.setdefault(id(load.planes[0]), []).append((point, load))
    found = {}
    for key, own in sharing.items():
        turn = np.arange(len(exposures)) // 2 % len(own)
        scalings = np.array([list(vars(load.local(drivers, part.walker_error(drivers))).values()) for _, load in own])
        factors = np.array(
            [drivers[p.strength] if isinstance(p.strength, str) else p.strength + 0 * exposures for p, _ in own]
        )
        columns = np.arange(len(turn))
        found[key] = (
            own[0][1]
            .planes[0]
            .condensed(Scaling(*scalings[turn, :, columns].T), curves.scattered(np.log(factors[turn, columns])))
        )

    def short(point: Point) -> Point:
        return replace(point, loads=tuple(replace(load, planes=(found[id(load.planes[0])],)) for load in point.loads))

    return replace(part, points=tuple(map(short, part.points)))


def pooled(stressed: Stressed, problem: Problem, limit: float) -> Pooled:
    part, probe = problem.model, problem.inputs_at(problem.draw(0, 0, 0, 1), held=problem.loops)
    assert isinstance(part, MeshPart)
    assert probe[1] is not None
    median, trials = (probe[0], _at_exposure(probe[1], limit)), wide_trials(problem, _TRIALS)
    guides, nodal = _guides(stressed, median, trials, len(problem.duties)), stressed.traits(Sampler())
    points = integration_points(stressed, nodal, guides)
    density, hot = _density(stressed, points, guides), _hot_spots(stressed, nodal, guides)
    weight = splitting = density * points.size
    scaled = points.traits / (np.abs(points.traits).max(axis=1, keepdims=True) + 1e-30)
    if stressed.correction.rule == "none":
        scaled[1 : 2 * len(stressed.loadings) : 2] = 0

    # Channels' guides are rough, so their classes are drawn again where the first ones showed the hazard to be.
    for _ in range(1 + any(isinstance(each, Channels) for each in stressed.loadings)):
        label, members = _classes(scaled, splitting, points.region)
        spots, sizes = [points.spot(each) for each in members.tolist()], np.bincount(label, weight) / density[members]
        rough = replace(
            part, points=tuple(stressed.point(*each, rough=True) for each in zip(spots, sizes, strict=True))
        )
        hazards = sizes * rough.linked(*median)[1][:, 0]
        shares = hazards / hazards.sum() if hazards.any() else np.bincount(label, weight)
        point_shares = weight * (shares / (np.bincount(label, weight) + TINY))[label]
        splitting = weight + point_shares

    chosen, factors = _few(rough, trials)
    few = tuple(stressed.point(spots[i], sizes[i] * factor) for i, factor in zip(chosen, factors, strict=True))
    found = _condensed(replace(part, points=few), trials)
    beside = replace(found, points=(*found.points, *(stressed.point(each, 0) for each in hot)))
    ordinary = problem.inputs_at(problem.draw(0, 0, 0, _TRIALS // 4))
    assert ordinary[1] is not None
    hazards = np.hstack([beside.linked(*each)[1] for each in (median, (ordinary[0], _at_exposure(ordinary[1], limit)))])
    hottest = hot[int(hazards[len(few) :, 0].argmax())]
    effective = np.array([point.size for point in beside.points]) @ (hazards / (hazards.max(axis=0) + TINY))
    found = replace(found, loads=first_loads(stressed, nodal, guides, hottest))
    cell_shares = np.bincount(points.cell, point_shares, sum(map(len, stressed.domain.cells)))
    return Pooled(found, nodal, hottest, median, guides[0], cell_shares, effective)
