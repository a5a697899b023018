"""Where a part's damage comes from: for the report, and for warnings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pfa._format import percent, span
from pfa._types import Array
from pfa.fatigue._counted import Block
from pfa.materials._curves import Curves
from pfa.materials._kinds import tested_range
from pfa.materials._limit_material import LimitMaterial
from pfa.materials._material import StrainMaterial
from pfa.models._cyclic import Cyclic
from pfa.models._part import Part
from pfa.simulation._problem import Problem
from pfa.study.models._base import Context
from pfa.study.models._loading import Loading

_TRIALS, _PICKED = 2000, 20
_CLASSES, _POINTS = 24, 400
GROUPS = {"weak": "the shortest-lived 1% of parts", "typical": "a typical part"}


@dataclass(frozen=True)
class _Origin:
    """Of one loading: a row a cycle, and a column a trial."""

    plane: int
    level: Array
    share: Array  # adds up to 1 over all loadings, cycles and trials


def _origins(model: Any, drivers: dict[str, Array], curves: Curves) -> list[_Origin]:
    if isinstance(model, Cyclic):
        level = model.level(drivers)[None]
        return [_Origin(0, level, np.full_like(level, 1 / level.size))]
    assert isinstance(model, Part)
    found = []
    for load in model.loads:
        scale = load.nominal(drivers) * drivers["stress_concentration"]
        plane = int(np.argmax([each.damage(scale, curves).sum() for each in load.planes]))
        level = load.planes[plane].response.levels(scale)
        found.append((plane, level, load.planes[plane].count[:, None] * curves.damage(np.log(level))))
    total = sum(damage.sum(axis=0) for _, _, damage in found) * len(scale)
    return [_Origin(plane, level, np.nan_to_num(damage / total, posinf=0)) for plane, level, damage in found]


def _groups(problem: Problem) -> Iterator[tuple[str, list[_Origin]]]:
    """From a small sample of its own. A part that breaks at once, or never, has no damage to share out."""
    found = problem.evaluate(problem.draw(0, 0, 0, _TRIALS))
    order, middle = np.argsort(found.outcome.log_life, kind="stable"), (_TRIALS - _PICKED) // 2
    assert found.curves is not None
    for name, trials in (("weak", order[:_PICKED]), ("typical", order[middle : middle + _PICKED])):
        if len(trials := trials[np.isfinite(found.outcome.log_life[trials])]):
            with np.errstate(all="ignore"):
                drivers = {driver: values[trials] for driver, values in found.values.items()}
                origins = _origins(problem.model, drivers, found.curves.of(trials))
            yield name, origins


def _outside(origins: Sequence[_Origin], low: float, high: float) -> tuple[float, float]:
    below = sum(each.share[each.level < low * (1 - 1e-9)].sum() for each in origins)
    return float(below), float(sum(each.share[each.level > high * (1 + 1e-9)].sum() for each in origins))


def checks(context: Context) -> Callable[[Problem], list[str]]:
    return partial(_warnings, context.unit("strain" if isinstance(context.material, StrainMaterial) else "stress"))


def _warnings(unit: str, problem: Problem) -> list[str]:
    if problem.material is None or (tested := tested_range(problem.material)) is None:
        return []
    groups, found = dict(_groups(problem)), []
    quantity = "strain" if isinstance(problem.material, StrainMaterial) else "fully reversed amplitude"
    for name, origins in groups.items():
        below, above = _outside(origins, *tested)
        if below + above > 0.5:
            side = "outside" if min(below, above) > 0.05 else "below" if below > above else "above"
            found.append(
                f"For {GROUPS[name]}, {percent(min(below + above, 1), 2)} of the damage comes from {side} the tested "
                f"range of {quantity}, {span(*tested)} {unit}, where the S/N curve is extended. Add tests there."
            )
            break
    weak = groups.get("weak", ())
    if isinstance(problem.material, LimitMaterial) and any(((o.share == 0) & (o.level > 0)).any() for o in weak):
        found.append(
            "The loading has cycles on both sides of the fatigue limit. The model lets the small ones do no damage, "
            'which errs on the unsafe side once large ones have started a crack. Compare model = "line".'
        )
    return found


def _drawing(loading: Loading, block: Block) -> dict[str, Any]:
    """The loading as it was given, thinned to what a figure can show."""
    if psd := loading.counted.psd:
        starts = np.unique(np.linspace(0, len(psd.frequency), _POINTS, endpoint=False).astype(int))
        density = np.maximum.reduceat(psd.density, starts)
        return {"frequency": psd.frequency[starts].tolist(), "density": density.tolist(), "rms": psd.rms}
    if block.history is not None:
        starts = np.unique(np.linspace(0, len(block.history), _POINTS, endpoint=False).astype(int))
        high, low = (extreme.reduceat(block.history, starts).tolist() for extreme in (np.maximum, np.minimum))
        return {"point": (starts + 1).tolist(), "maximum": high, "minimum": low}
    order = np.argsort(-block.amplitude, kind="stable")
    starts = np.unique(np.geomspace(1, len(order), _POINTS).round().astype(int)) - 1
    starts = starts if len(order) > _POINTS else np.arange(len(order))
    return {
        "cycles": np.cumsum(np.add.reduceat(block.count[order], starts) * loading.repeats).tolist(),
        "maximum": np.maximum.reduceat(block.maximum[order], starts).tolist(),
        "minimum": np.minimum.reduceat(block.minimum[order], starts).tolist(),
    }


def summarize(loadings: Sequence[Loading], unit: str, problem: Problem) -> dict[str, Any]:
    groups = dict(_groups(problem))
    planes = [each.plane for each in next(iter(groups.values()))] if groups else [0] * len(loadings)
    blocks = [each.counted.blocks[plane] for each, plane in zip(loadings, planes, strict=True)]
    # A PSD's block runs on to amplitudes that never occur.
    tops = [
        block.amplitude[block.count > 1e-7 * block.count.max() * bool(each.counted.psd) if len(block.count) else []]
        for each, block in zip(loadings, blocks, strict=True)
    ]
    edges = np.linspace(0, max(top.max(initial=0) for top in tops) or 1, _CLASSES + 1)

    def classes(block: Block, weights: Array) -> list[float]:
        return np.histogram(np.minimum(block.amplitude, edges[-1]), edges, weights=weights)[0].tolist()

    found = []
    for i, (each, block) in enumerate(zip(loadings, blocks, strict=True)):
        damage = {
            name: classes(each.counted.blocks[origins[i].plane], origins[i].share.sum(axis=1))
            for name, origins in groups.items()
        }
        found.append(
            {
                "name": each.name,
                "counted_by": each.counted.how,
                "normal": list(each.counted.normals[planes[i]]) if each.counted.normals else None,
                "repeats": each.repeats,
                "seconds": each.seconds,
                "scale": each.scale,
                "peak": each.counted.peak,
                "cycles": classes(block, block.count * each.repeats),
                "damage": damage,
                "drawing": _drawing(each, block),
            }
        )
    tested = problem.material and tested_range(problem.material)
    outside = {name: _outside(origins, *tested) for name, origins in groups.items()} if tested else {}
    return {
        "unit": unit,
        "amplitudes": edges.tolist(),
        "loadings": found,
        "outside_tests": {name: {"below": below, "above": above} for name, (below, above) in outside.items()},
    }
