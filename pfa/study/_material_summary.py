"""What the report shows of a study's material, whichever kind it is."""

import numpy as np

from pfa._types import Array
from pfa.materials._limit_material import LimitMaterial
from pfa.materials._material import FittedMaterial
from pfa.materials._stated import StatedCurve
from pfa.materials._summary import MaterialSummary, Segment, Specimen, summarize_material
from pfa.simulation._problem import Problem

_DRAWS = 4000


def _stated_levels(problem: Problem) -> Array:
    """From a life of 1,000 cycles to one of 1e9, or to a little under the limit."""
    curves = problem.probe().curves
    assert curves is not None
    grid = np.exp(curves.log_strength[0, 0] + np.linspace(-25, 5, 6000))
    life = curves.log_life(grid[:, None])[:, 0] / np.log(10)
    inside = grid[(life > 3) & (life < 9)]
    inside = inside if len(inside) > 1 else grid[np.isfinite(life)][:300]
    return np.geomspace(inside[0] / 1.3, inside[-1], 300) if len(inside) else grid[-300:]


def material_summary(problem: Problem, unit: str) -> MaterialSummary | None:
    material = problem.material
    if isinstance(material, FittedMaterial | None):
        return summarize_material(material, unit) if material else None
    alone = problem.site  # as a specimen is
    drawn, median = alone.inputs_at(alone.draw(0, 0, 0, _DRAWS))[1], alone.probe().curves
    assert drawn is not None
    assert median is not None
    specimens: tuple[Specimen, ...] = ()
    names = ["the stated curve", "past the knee"]
    if isinstance(material, LimitMaterial):
        points, names = material.data.points(), ["S less the limit"]
        rows = zip(points.level.tolist(), points.cycles.tolist(), points.runout.tolist(), strict=True)
        specimens = tuple(Specimen(material.data.name, *row) for row in rows)
        levels = np.geomspace(material.tested[0] / 1.4, material.tested[1] * 1.1, 300)
    else:
        levels = _stated_levels(alone)
    ranges = np.quantile(drawn.slope, [0.025, 0.975], axis=1).T.tolist()
    segments = tuple(
        Segment(name, None, None, None, None, (low, high), slope.item(), strength.item())
        for name, (low, high), slope, strength in zip(names, ranges, median.slope, median.log_strength, strict=False)
    )
    lives = (np.minimum(curves.log_life(levels[:, None]), 200) for curves in (median, drawn))
    middle, (low, high) = next(lives)[:, 0], np.quantile(next(lives), [0.025, 0.975], axis=1)
    spread = median.spread.item() if isinstance(material, StatedCurve) and material.variation.scatter else 0
    weibull = material.variation.law == "weibull"
    return MaterialSummary(
        "Fully reversed stress amplitude",
        unit,
        specimens,
        segments,
        1 / spread if spread and weibull else None,
        tuple(levels.tolist()),
        tuple(middle.tolist()),
        tuple(low.tolist()),
        tuple(high.tolist()),
        log_sd=spread if spread and not weibull else None,
    )
