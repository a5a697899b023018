"""The points of a mesh that may break at the first load."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pfa._types import TINY, Array
from pfa.mesh._domain import LEFT_OUT
from pfa.mesh._signed import von_mises
from pfa.models._mesh import PointLoad
from pfa.study.models.mesh._stressed import Guide, Spot, Stressed

_SAME_PEAK = 1.001


def _load(stressed: Stressed, which: int, carrier: int) -> PointLoad:
    return stressed.point(Spot(np.array([carrier]), np.ones(1), 0), 0).loads[which]


def _raised(
    stressed: Stressed, which: int, carrier: int, drivers: Mapping[str, float], rise: float, sense: float
) -> PointLoad:
    """The load there, with steady cases that raise its peak by so much at these drivers."""
    sizes = [(scale, float(von_mises(field[carrier]))) for scale, field in stressed.steady]
    whole = np.abs(stressed.steady_scales(drivers)) @ [size for _, size in sizes] + TINY
    steady = tuple((scale, float(np.copysign(size * max(rise, 0) / whole, sense))) for scale, size in sizes)
    return replace(_load(stressed, which, carrier), steady_cases=steady)


def first_loads(stressed: Stressed, nodal: Array, guides: Sequence[Guide], hottest: Spot) -> tuple[PointLoad, ...]:
    """Every loading at the hottest carrier; and each at those where its peak may be highest, within the part too."""
    domain, assessed = stressed.domain, np.zeros(nodal.shape[1], bool)
    for cells, regions in zip(domain.elements, domain.element_regions, strict=True):
        assessed[cells.carriers[regions != LEFT_OUT]] = True
    found = [replace(load, random=None) for load in stressed.point(hottest, 0).loads]
    for i, loading in enumerate(stressed.loadings):
        (low, high), carriers, raised = loading.extremes(), dict[int, None](), []
        for drivers in (guide.drivers for guide in guides if guide.alone is None):
            amplitude, mean = stressed.scales(i, drivers)
            middle, half = mean * (high + low) / 2, amplitude * (high - low) / 2
            peak = (np.abs(middle + stressed.steady_stress(nodal, drivers)) + half) * assessed
            carriers[int(peak.argmax())] = None
            # Signed stresses can cancel where their tensors do not.
            if stressed.steady and (true := stressed.peaks(i, drivers) * assessed).max() > _SAME_PEAK * peak.max():
                at = int(true.argmax())
                raised.append(_raised(stressed, i, at, drivers, true[at] - abs(middle[at]) - half[at], middle[at]))
        # One rare peak of a random load reaches every point, so it counts once.
        found += [
            replace(load, planes=(load.planes[0].without_cycles(),), random=load.random if n == 0 else None)
            for n, load in enumerate([*(_load(stressed, i, each) for each in carriers), *raised])
        ]
    return tuple(found)
