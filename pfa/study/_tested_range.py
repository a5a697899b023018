"""Whether the parts that fail take their damage from stresses at which the material was tested."""

from dataclasses import replace

import numpy as np

from pfa._caveats import Caveat
from pfa._errors import ModelError
from pfa._format import percent, span
from pfa._types import Array
from pfa.materials._curves import SNCurves
from pfa.models._custom import Custom
from pfa.models._cyclic import Cyclic
from pfa.models._disk import Disk
from pfa.models._drawn_material import SPARED
from pfa.models._part import Part
from pfa.simulation._problem import Evaluated, Problem, Units
from pfa.simulation._space import NO_LIFE, Space
from pfa.study._study import Study
from pfa.study.models._part_summary import EDGE, origins_of, outside

_TRIALS, _FEWEST = 2000, 20  # of the plain sample; and its shortest 1%
_MOST_TRIALS = 128  # that are looked at; a share near a half is then good to 0.04
_MOST_TERMS = 500_000  # cycles times trials that are summed one by one
_HIGH_CYCLE = ("duct", "heat_exchanger")  # whose assumptions say already that the line runs far below its tests
_MOST_OF_IT = 0.5  # of the damage: from outside the tests, more is warned of
_STEEP = 1e4  # the slope of a line that cuts the curve off within 0.1% of a stress


def shortest_lived(problem: Problem) -> Units:
    """The unit numbers of the shortest 1% of a small plain sample, but for those that never fail."""
    units = problem.draw(0, 0, 0, _TRIALS)
    try:
        life = Space(problem).lives(units, _TRIALS).log_life if problem.material else np.full(_TRIALS, np.nan)
    except ModelError:
        life = np.full(_TRIALS, np.nan)
    shortest = np.argsort(life, kind="stable")[:_FEWEST]
    return {name: rows[:, shortest[life[shortest] < np.inf]] for name, rows in units.items()}


def _log_lives(problem: Problem, found: Evaluated, curves: SNCurves) -> Array:
    return problem.outcome_of(found.values, curves).outcome.log_life


def _cut_off(curves: SNCurves, level: float) -> SNCurves:
    """With a last region so steep that no cycle under this level does damage."""
    log_strength = np.log(level) + curves.log_life(level) / _STEEP
    slope = np.vstack([curves.slope, np.full_like(log_strength, _STEEP)])
    return replace(curves, slope=slope, log_strength=np.vstack([curves.log_strength, log_strength]))


def _shares(problem: Problem, found: Evaluated, low: float, high: float) -> tuple[float, float]:
    """Of the damage, from below and from above the range."""
    model, curves, life = problem.model, found.curves, found.outcome.log_life
    assert curves is not None
    assert problem.material
    if problem.material.has_fitted_limit and (life == np.inf).all():  # then share out what the limit spares
        curves = problem.material.without_fitted_limit(curves)
        found = problem.outcome_of(found.values, curves)
        life = found.outcome.log_life
    if isinstance(model, Part | Cyclic | Disk):
        cycles = sum(len(load.planes[0].count) for load in model.loads) if isinstance(model, Part) else 1
        kept = np.arange(0, len(life), -(-len(life) // max(_MOST_TERMS // (cycles + 1), _FEWEST)))
        return outside(origins_of(model, found, kept), low, high)
    if not (lasting := np.isfinite(life)).any():  # a part that breaks at once has no damage to share out
        return 0.0, 0.0
    low, high = low * (1 - EDGE), high * (1 + EDGE)
    if (largest := found.outcome.largest_cycle) is not None and (largest[lasting] < low).all():
        return 1.0, 0.0
    if isinstance(model, Custom):
        # Whatever the function does with the cycles' lives, its answer to a change in some of them is their share.
        spared = (replace(problem, model=replace(model, spared=band)) for band in ((0, low), (high, np.inf)))
        below, above = ((1 - np.exp(life - _log_lives(each, found, curves))) / SPARED for each in spared)
    else:
        # A kernel reads the lines themselves. What is left with no fatigue at all is creep.
        levels = low, high, 1e6 * high
        tested, over, left = (np.exp(life - _log_lives(problem, found, _cut_off(curves, at))) for at in levels)
        below, above = 1 - tested, over - left
    return float(np.clip(below[lasting], 0, 1).mean()), float(np.clip(above[lasting], 0, 1).mean())


def _spared_by_knee(problem: Problem, found: Evaluated, low: float) -> float:
    """The share of the median material's damage, under these loads, that a knee or a limit below the tests removes."""
    median = problem.probe().curves
    assert median is not None
    assert problem.material
    median = median.of(np.zeros(len(found.outcome.log_life), int))
    if (straight := problem.material.without_untested_knee(median, low)) is median:
        return 0.0
    bent, carried_on = (_log_lives(problem, found, curves) for curves in (median, straight))
    return float(np.mean(np.where(bent > carried_on, 1 - np.exp(carried_on - bent), 0)))


def range_caveats(study: Study, failing: Units) -> list[Caveat]:
    """Where most of the damage is from outside the tested stresses, or is spared by a knee that no test supports.

    `failing` has the unit numbers of equally weighted trials that fail at the deciding risk; there may be none.
    """
    problem, material = study.problem, study.problem.material
    if material is None or (tested := material.tested_range) is None:
        return []
    if not (trials := next(iter(failing.values())).shape[1] if failing else 0):
        failing, trials = problem.draw(0, 0, 0, _FEWEST), _FEWEST  # an untested limit may be why none fails
    try:
        flags = Space(problem).lives(failing, trials).flags if isinstance(problem.model, Custom) else {}
        if not len(chosen := np.flatnonzero(~flags.get(NO_LIFE, np.zeros(trials, bool)))):
            return []
        chosen = chosen[:: -(-len(chosen) // _MOST_TRIALS)]
        found = problem.evaluate({name: rows[:, chosen] for name, rows in failing.items()})
        with np.errstate(all="ignore"):
            below, above = _shares(problem, found, *tested)
            spared = _spared_by_knee(problem, found, tested[0])
    except ModelError as error:
        text = f"It could not be checked that the damage comes from within the tested range: {error}"
        return [Caveat("above_tests", text)]
    quantity = "strain" if material.quantity == "strain" else "fully reversed amplitude"
    where = f"the tested range of {quantity}, {span(*tested)} {study.material_unit}"

    def caveat(code: str, share: float, source: str) -> Caveat:
        size = f"{percent(min(share, 1), 2)} of the damage"
        return Caveat(code, f"For the parts that fail first, {size} {source}. Add tests there.", size)

    caveats = []
    if above > _MOST_OF_IT:
        caveats.append(caveat("above_tests", above, f"comes from above {where}, where the S/N curve is extended"))
    if spared > _MOST_OF_IT:
        source = f"that a straight line would give is spared by a knee or a limit below {where}"
        caveats.append(caveat("untested_knee", spared, source))
    elif below > _MOST_OF_IT and material.has_fitted_limit:
        source = f"comes from below {where}, where the answer rests on the fitted spread of the fatigue limit"
        caveats.append(caveat("untested_knee", below, source))
    elif below > _MOST_OF_IT and study.keys.model["kind"] not in _HIGH_CYCLE:
        caveats.append(caveat("below_tests", below, f"comes from below {where}, where the S/N curve is extended"))
    return caveats
