"""A mesh under a study's loadings: the cycles at any of its points, and a quick guide to which points matter."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pfa._types import TINY, Array
from pfa.fatigue._correction import Correction
from pfa.fatigue._counted import Counted, CycleBlock
from pfa.fatigue._mesh_loading import MeshLoading, binned, peaks_with
from pfa.materials._walker import WalkerFit
from pfa.mesh._domain import Domain
from pfa.mesh._read import Solved
from pfa.mesh._signed import steady_size
from pfa.models._mesh import Factor, Point, PointLoad, value_of
from pfa.models._part import STEADY, PartLoad
from pfa.models._part_moved import MovedCycles
from pfa.study.models._loading import CountedLoading
from pfa.study.models._part_moved import envelope_of, with_random

_ROUGH_BINS = 24  # of a loading's cycles, while the points are being chosen
_MOST_CORRECTION = 50.0  # a guide must stay finite where the mean alone breaks the part


@dataclass(frozen=True)
class Spot:
    """A point within a cell, or a carrier itself."""

    carriers: Array
    weights: Array  # of their stresses
    region: int


@dataclass(frozen=True)
class Guide:
    """One trial, by which to guess where the hazard is."""

    drivers: Mapping[str, float]
    slope: float
    shape: float  # the hazard goes as this power of the stress
    alone: int | None = None  # the only loading that acts


@dataclass(frozen=True, eq=False)
class Stressed:
    solved: Solved
    domain: Domain
    specimen: float  # its volume or its area
    loadings: Sequence[MeshLoading]
    stated: Sequence[CountedLoading]  # their names, repeats and scales
    steady: Sequence[tuple[Factor, Array]]  # each case's scale, and its tensors
    strengths: Sequence[Factor]  # by region
    correction: Correction
    walker: WalkerFit | None
    slope: float
    has_mean_stress: bool  # the driver

    def _steady_sizes(self, at: Callable[[Array], Array]) -> list[Array]:
        cycled = [at(field) for each in self.loadings for field in each.fields] if self.steady else []
        return [steady_size(at(field), cycled) for _, field in self.steady]

    def steady_scales(self, drivers: Mapping[str, float]) -> list[float]:
        return [drivers[scale] if isinstance(scale, str) else scale for scale, _ in self.steady]

    def peaks(self, which: int, drivers: Mapping[str, float]) -> Array:
        """Of a loading and the steady cases, added as tensors. It too is before load_scale."""
        held = sum(scale * field for scale, (_, field) in zip(self.steady_scales(drivers), self.steady, strict=True))
        return peaks_with(self.loadings[which], np.asarray(held), self.scales(which, drivers))

    def traits(self, at: "Sampler") -> Array:
        """A row each, in units of stress: each loading's typical amplitude and mean; each steady case; and others."""
        own = [each.traits([at(field) for field in each.fields]) for each in self.loadings]
        steady = self._steady_sizes(at)
        rows = [*(row for each in own for row in each[:2]), *steady, *(row for each in own for row in each[2:])]
        return np.array([row.ravel() for row in rows], np.float32)

    def steady_stress(self, traits: Array, drivers: Mapping[str, float]) -> Array:
        """Before load_scale and the notch's factor, as are the two scales below."""
        rows = traits[2 * len(self.loadings) :]
        solved = sum(scale * row for scale, row in zip(self.steady_scales(drivers), rows, strict=False))
        return solved + np.full(traits.shape[1], drivers[STEADY] if self.has_mean_stress else 0, np.float32)

    def scales(self, which: int, drivers: Mapping[str, float]) -> tuple[float, float]:
        """Of a loading's amplitudes, and of its means."""
        stated = self.stated[which]
        both, apart = drivers[stated.scale] if stated.scale else 1.0, stated.apart
        amplitude, mean = (both * drivers[apart[n]] if n in apart else both for n in ("amplitude_scale", "mean_scale"))
        return amplitude, mean

    def log_severity(self, traits: Array, regions: Array | int, guide: Guide) -> Array:
        """ln of the amplitude of one cycle that does about the damage at each point, over its region's strength."""
        drivers, steady = guide.drivers, self.steady_stress(traits, guide.drivers)
        common, found = drivers["load_scale"] * drivers["stress_concentration"], []
        for i, each in enumerate(self.loadings):
            if guide.alone in (None, i):
                of_amplitude, of_mean = self.scales(i, drivers) if guide.alone is None else (1.0, 1.0)
                amplitude = common * of_amplitude * traits[2 * i]
                if self.correction.rule != "none":
                    factor = self.correction.factor(amplitude, common * (of_mean * traits[2 * i + 1] + steady))
                    amplitude = amplitude * np.minimum(factor, _MOST_CORRECTION)
                cycles = np.log(each.cycles * self.stated[i].repeats + TINY)
                found.append(guide.slope * np.log(amplitude + 1e-30) + float(cycles))
        strengths = np.log([value_of(each, drivers) for each in self.strengths]).astype(np.float32)  # type: ignore[arg-type]
        return np.logaddexp.reduce(found) / guide.slope - strengths[regions]

    def _cycles(self, block: CycleBlock, repeats: float) -> MovedCycles:
        live = (block.amplitude > 0) & (block.count > 0)
        return MovedCycles(
            block.amplitude[live], block.mean[live], repeats * block.count[live], self.correction, None, self.walker
        )

    @cached_property
    def _known(self) -> dict[tuple[int, bool], tuple[Counted, PointLoad]]:
        """A loading of one case has the same cycles at every point."""
        return {}

    def _load(self, which: int, counted: Counted, rough: bool) -> PointLoad:
        if (known := self._known.get((which, rough))) and known[0] is counted:
            return known[1]
        stated, block = replace(self.stated[which], counted=counted), counted.blocks[0]
        cycles = self._cycles(binned(block, self.slope, _ROUGH_BINS) if rough else block, stated.repeats)
        load = with_random(stated, PartLoad(stated.name, (cycles,), counted.peak, stated.scale), self.correction)
        given = {**vars(load), **stated.apart}
        found = PointLoad(**given, envelope=envelope_of(stated, load), steady=self.has_mean_stress)
        self._known[which, rough] = counted, found
        return found

    def counted_at(self, spot: Spot, quick: bool = False) -> list[tuple[Counted, float]]:
        return [
            each.at([spot.weights @ field[spot.carriers] for field in each.fields], quick) for each in self.loadings
        ]

    def point(self, spot: Spot, size: float, rough: bool = False) -> Point:
        """`size` is in the mesh's own unit, of one copy. A `rough` one has its cycles in bins."""
        sizes = self._steady_sizes(lambda field: spot.weights @ field[spot.carriers])
        steady = tuple((scale, float(size)) for (scale, _), size in zip(self.steady, sizes, strict=True))
        loads = (
            replace(self._load(i, counted, rough), factor=factor, steady_cases=steady)
            for i, (counted, factor) in enumerate(self.counted_at(spot, rough))
        )
        return Point(tuple(loads), size * self.domain.copies / self.specimen, self.strengths[spot.region])


@dataclass(frozen=True)
class Sampler:
    """Takes a field to the same points of some cells; with no cells, it leaves the field at its carriers."""

    carriers: Array | None = None
    functions: Array | None = None

    def __call__(self, field: Array) -> Array:
        return field if self.carriers is None or self.functions is None else self.functions @ field[self.carriers]
