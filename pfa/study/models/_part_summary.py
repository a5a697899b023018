"""Where a part's damage comes from: for the report, and for warnings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pfa._caveats import Caveat
from pfa._format import percent
from pfa._types import Array
from pfa.fatigue._counted import CycleBlock
from pfa.fatigue._notch import CyclicCurve
from pfa.models._disk import Disk
from pfa.models._part import Part
from pfa.simulation._problem import Evaluated
from pfa.study.models._base import ModelChecks
from pfa.study.models._loading import CountedLoading

_TRIALS, _PICKED = 2000, 20  # of the sample; and of its weakest or its middle parts
_CLASSES, _POINTS = 24, 400  # of a histogram, and of a drawn loading
_NEVER = 1e-7  # a PSD's cycles that are so much rarer than its commonest
EDGE = 1e-9  # a stress so near a test's is at it
_FEW_CYCLES = 30  # a metal's S/N line has passed its ultimate strength by a life so short
_NECKING = 0.05  # the plastic strain at which a metal's cyclic curve nears its ultimate strength


@dataclass(frozen=True)
class _Origin:
    """Of one loading: a row a cycle, and a column a trial."""

    plane: int
    level: Array
    share: Array  # adds up to 1 over all loadings, cycles and trials


def origins_of(model: Any, found: Evaluated, trials: Array) -> list[_Origin]:
    """Of a part, or of a model with one cycle. A cycle whose mean alone breaks the part has all of the damage."""
    assert found.curves is not None
    drivers, curves = {name: values[trials] for name, values in found.values.items()}, found.curves.of(trials)
    if not isinstance(model, Part):
        level = (model.stress(drivers) if isinstance(model, Disk) else model.level(drivers))[None]
        return [_Origin(0, level, np.full_like(level, 1 / level.size))]
    each_load = []
    for load in model.loads:
        scale = load.local(drivers)
        plane = int(np.argmax([each.damage(scale, curves).sum() for each in load.planes]))
        level = load.planes[plane].levels(scale)
        damage = load.planes[plane].count[:, None] * np.minimum(curves.damage(np.log(level)), 1e250)
        each_load.append((plane, level, damage))
    total = sum(damage.sum(axis=0) for _, _, damage in each_load) * len(trials)
    return [_Origin(plane, level, np.nan_to_num(damage / total, posinf=0)) for plane, level, damage in each_load]


def outside(origins: Sequence[_Origin], low: float, high: float) -> tuple[float, float]:
    """The shares of the damage from below and from above a range."""
    below = sum(each.share[each.level < low * (1 - EDGE)].sum() for each in origins)
    return float(below), float(sum(each.share[each.level > high * (1 + EDGE)].sum() for each in origins))


def _drawing(loading: CountedLoading, block: CycleBlock) -> dict[str, Any]:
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


def _top_amplitude(loading: CountedLoading, block: CycleBlock) -> float:
    """A PSD's block runs on to amplitudes that never occur."""
    rarest = _NEVER * block.count.max(initial=0) if loading.counted.psd else 0
    return block.amplitude[block.count > rarest].max(initial=0)


@dataclass(frozen=True)
class PartChecks(ModelChecks):
    loadings: Sequence[CountedLoading]
    unit: str  # of stress
    notch: CyclicCurve | None
    part: Part  # with every cycle of its loadings

    @cached_property
    def sample(self) -> Evaluated:
        return self.problem.evaluate(self.problem.draw(0, 0, 0, _TRIALS))

    def _groups(self) -> dict[str, list[_Origin]]:
        """A part that breaks at once, or never, has no damage to share out."""
        life, groups = self.sample.outcome.log_life, {}
        order, middle = np.argsort(life, kind="stable"), (_TRIALS - _PICKED) // 2
        for name, trials in (("weak", order[:_PICKED]), ("typical", order[middle : middle + _PICKED])):
            if len(lasting := trials[np.isfinite(life[trials])]):
                with np.errstate(all="ignore"):
                    groups[name] = origins_of(self.part, self.sample, lasting)
        return groups

    def _first_load(self, model: Part) -> Caveat:
        """With no ultimate strength, the curve itself shows which peaks are surely near it."""
        values, curves = self.sample.values, self.problem.probe().curves
        assert curves is not None
        peak = model.peak_at(values) * model.first_load.factor(values["stress_concentration"])
        if self.notch:
            near = peak > self.notch.strength * _NECKING**self.notch.exponent
        else:
            near = curves.log_life(peak[:, None])[:, 0] < np.log(_FEW_CYCLES)
        text = "Failure on the first load is not checked: give [material] an ultimate_strength."
        if not near.any():
            return Caveat("first_load_remote", text)
        size = f"{percent(near.mean(), 2)} of the parts"
        text += f" In {size}, the peak stress is likely to be near it or above."
        return Caveat("first_load_unchecked", text, size)

    def caveats(self) -> list[Caveat]:
        model, material = self.problem.model, self.problem.material
        assert isinstance(model, Part)
        found = [] if model.first_load.ultimate_strength else [self._first_load(model)]
        weak = self._groups().get("weak", []) if material and material.has_fitted_limit else []
        if any(((each.share == 0) & (each.level > 0)).any() for each in weak):
            text = (
                "The loading has cycles on both sides of the fatigue limit. The model lets the small ones do no "
                'damage, which errs on the unsafe side once large ones have started a crack. Compare model = "line".'
            )
            found.append(Caveat("small_cycles", text))
        return found

    def summary(self) -> dict[str, Any]:
        groups, loadings = self._groups(), self.loadings
        planes = [each.plane for each in next(iter(groups.values()))] if groups else [0] * len(loadings)
        blocks = [each.counted.blocks[plane] for each, plane in zip(loadings, planes, strict=True)]
        edges = np.linspace(0, max(map(_top_amplitude, loadings, blocks)) or 1, _CLASSES + 1)

        def classes(block: CycleBlock, weights: Array) -> list[float]:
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
        tested = self.problem.material and self.problem.material.tested_range
        shares = {name: outside(origins, *tested) for name, origins in groups.items()} if tested else {}
        return {
            "unit": self.unit,
            "amplitudes": edges.tolist(),
            "loadings": found,
            "outside_tests": {name: {"below": below, "above": above} for name, (below, above) in shares.items()},
        }
