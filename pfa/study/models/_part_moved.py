"""Building the loadings of a part that has a steady stress, or whose amplitudes and means are scaled apart."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfa._caveats import Caveat
from pfa._errors import ModelError
from pfa._random import generator
from pfa._types import Array
from pfa.fatigue._correction import Correction
from pfa.fatigue._loading import peak_level
from pfa.fatigue._notch import CyclicCurve
from pfa.materials._curves import SNCurves
from pfa.materials._walker import WalkerFit
from pfa.models._part import STEADY, Gaussian, Part, PartLoad
from pfa.models._part_moved import Envelope, MovedCycles, MovedLoad, Notch
from pfa.simulation._problem import Problem
from pfa.simulation._space import Space
from pfa.study.models._base import Context
from pfa.study.models._loading import CountedLoading

_TRIALS, _FEWEST_A_DUTY = 1024, 64  # to which a long block is condensed
_WIDTH, _FARTHEST = 2.0, 5.0  # of their drivers, in deviations
_STREAM = 21  # of random numbers


def has_steady_stress(context: Context, loadings: Sequence[CountedLoading]) -> bool:
    """Under any duty, since one model serves them all. A study may have given that name to a loading's scale."""
    tables = (context.drivers, context.study.drivers, *context.study.duties.values())
    return any(STEADY in table for table in tables) and all(
        STEADY not in (e.scale, *e.apart.values()) for e in loadings
    )


def with_random(loading: CountedLoading, load: PartLoad, correction: Correction) -> PartLoad:
    """A PSD's rare peaks are checked, if there is an ultimate strength."""
    counted = loading.counted
    if not ((psd := counted.psd) and loading.seconds and correction.ultimate_strength):
        return load
    mean = (counted.highest + counted.lowest) / 2
    random = Gaussian(mean, psd.rms, psd.crossing_rate * loading.seconds)
    return replace(load, peak=abs(mean) + peak_level(psd, loading.seconds), random=random)


def envelope_of(loading: CountedLoading, load: PartLoad) -> Envelope:
    counted = loading.counted
    middle = (counted.highest + counted.lowest) / 2
    if counted.psd or not loading.apart or not any(len(block.count) for block in counted.blocks):
        return Envelope(np.array([load.peak - abs(middle)]), np.array([middle]))
    amplitude, mean = (np.concatenate([getattr(b, name) for b in counted.blocks]) for name in ("amplitude", "mean"))
    # A tensor's peak may pass that of the stress that is counted.
    excess = max(counted.highest - (mean + amplitude).max(), (mean - amplitude).min() - counted.lowest, 0.0)
    return Envelope.of(amplitude + excess, mean)


def moved(
    loading: CountedLoading,
    load: PartLoad,
    correction: Correction,
    notch: tuple[CyclicCurve, float] | None,
    walker: WalkerFit | None,
    steady: bool,
) -> MovedLoad:
    """`load` is the same loading at a fixed stress ratio."""
    planes = []
    for block in loading.counted.blocks:
        own = Notch(*notch, Envelope.of(block.amplitude, block.mean)) if notch and len(block.count) else None
        planes.append(MovedCycles(block.amplitude, block.mean, block.count * loading.repeats, correction, own, walker))
    given = {**vars(replace(load, planes=tuple(planes))), **loading.apart}
    return MovedLoad(**given, envelope=envelope_of(loading, load), steady=steady)


def assumptions(loadings: Sequence[CountedLoading], steady: bool, notch: bool) -> list[str]:
    found = []
    if steady:
        found.append(
            "The driver mean_stress adds to the mean of every cycle, and to each peak. The notch's factor and "
            "load_scale multiply it, and a loading's own scales do not."
        )
    if any(each.apart for each in loadings):
        found.append("Cycles are counted first, and their amplitudes and means are scaled apart afterwards.")
    if notch and any(each.counted.blocks[0].history is not None and (steady or each.apart) for each in loadings):
        found.append("Where the mean moves, a history's loops are taken as a spectrum's are, which is cautious.")
    return found


def _wide_trials_of(problem: Problem, count: int, width: float = _WIDTH) -> tuple[dict[str, Array], SNCurves]:
    space = Space(problem)
    z = generator(0, _STREAM).standard_normal((len(space.unknown) + len(space.varying), count))
    z = np.clip(width * z, -_FARTHEST, _FARTHEST)
    try:
        values, curves = problem.inputs_at(space.units(z[: len(space.unknown)], z[len(space.unknown) :]))
    except ModelError:  # a formula need have no value so far out
        if width <= 1:
            raise
        return _wide_trials_of(problem, count, 1.0)
    assert curves is not None
    return values, curves


def wide_trials(problem: Problem, count: int) -> tuple[dict[str, Array], SNCurves]:
    """Well out in the drivers' ranges: in service, and then under each duty."""
    cases = (problem, *problem.duties.values())
    drawn = [_wide_trials_of(case.site, max(count // len(cases), _FEWEST_A_DUTY)) for case in cases]
    shared = [name for name in problem.drivers if all(name in case.drivers for case in cases)]
    drivers = {name: np.concatenate([values[name] for values, _ in drawn]) for name in shared}
    return drivers, drawn[0][1].joined([own for _, own in drawn[1:]])


def condensed(problem: Problem) -> tuple[Part, list[Caveat]]:
    """The part, with each long block condensed for its drivers."""
    part, (drivers, curves) = problem.model, wide_trials(problem, _TRIALS)
    assert isinstance(part, Part)
    error = part.walker_error(drivers)
    loads = (load.condensed(drivers, curves, error) if isinstance(load, MovedLoad) else load for load in part.loads)
    return replace(part, loads=tuple(loads)), []
