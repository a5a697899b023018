"""A material's part in a simulation: which of its numbers are unknown or vary, and the curves that they give."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.materials import _posterior
from pfa.materials._curves import PowerLaw, SNCurves
from pfa.materials._data import SlopePrior
from pfa.materials._material import FittedMaterial, StrainMaterial, StressMaterial, strain_line, strain_points
from pfa.materials._scatter import LOG_WEIBULL_SD
from pfa.materials._slopes import Slope

SLOPE, SPREAD, LEVEL = "material_slope", "material_spread", "material_level"
HEAT, SCATTER = "material_heat", "material_scatter"
LIMIT, LIMIT_SPREAD, OWN_LIMIT = "material_median_limit", "material_limit_spread", "material_limit"
MEANINGS = {
    LIMIT: "The median fatigue limit",
    LIMIT_SPREAD: "The deviation of ln fatigue limit between parts",
    OWN_LIMIT: "The part's own fatigue limit",
    SLOPE: "The S/N curve's slope m (its first, if it has several)",
    SPREAD: "The size of the scatter: 1 / beta0, or the deviation of ln strength",
    LEVEL: "The median curve's strength in the middle of the tests, over its best estimate",
    HEAT: "The heat's strength, over that of the tested heat",
    SCATTER: "The part's own strength, over the median specimen's",
}
UnitRows = Callable[[str, int], Array]  # so many rows of a driver's unit numbers; halves if it is held or not drawn


def _posteriors(material: FittedMaterial) -> tuple[_posterior.Posterior, ...]:
    law, fits = material.variation.law, material.fits
    priors: Sequence[SlopePrior] = material.priors
    beyond = material.slopes[len(fits) :]
    if material.variation.slope == "median":
        priors = _posterior.held(priors, material.median_slopes)
        beyond = tuple(Slope(m, m) for m in material.median_slopes[len(fits) :, 0])
    if isinstance(material, StrainMaterial):
        return tuple(
            _posterior.posterior([strain_points(data, part) for data in material.sets], [fit], [prior], law)
            for part, fit, prior in zip(("plastic", "elastic"), fits, priors, strict=True)
        )
    assert isinstance(material, StressMaterial)
    bounds = [region.up_to for region in material.regions[:-1]]
    limit = material.variation_limit
    return (_posterior.posterior(material.points, fits, priors[: len(fits)], law, bounds, beyond, limit),)


@dataclass(frozen=True)
class Sampler:
    material: FittedMaterial
    posteriors: tuple[_posterior.Posterior, ...]  # none in JPL's way; for strain, one for each part

    @classmethod
    def of(cls, material: FittedMaterial) -> "Sampler":
        return cls(material, _posteriors(material) if material.variation.full else ())

    def varied(self, **changes: object) -> "Sampler":
        """The same data under another `law`, or with `full` uncertainty."""
        variation = replace(self.material.variation, **changes)  # type: ignore[arg-type]
        return Sampler.of(replace(self.material, variation=variation))

    @property
    def _slope_rows(self) -> int:
        # Both parts of a strain come from the same specimens, so their errors are taken to go together.
        return 1 if len(self.posteriors) > 1 else len(self.material.slopes)

    @cached_property
    def loops(self) -> dict[str, tuple[bool, ...]]:
        """For each of its drivers, whether each unit number is an unknown."""
        variation = self.material.variation
        uncertain = variation.slope != "median" and any(slope.low < slope.high for slope in self.material.slopes)
        if self.posteriors:
            uncertain = any(posterior.uncertain_slopes for posterior in self.posteriors)
        loops = {SLOPE: (True,) * self._slope_rows * uncertain}
        if self.posteriors:
            loops |= {SPREAD: (True,), LEVEL: (True,)}
        if variation.heat:
            loops[HEAT] = (True,)
        return loops | {SCATTER: (False,) * variation.scatter}

    def line(self, rows: UnitRows) -> PowerLaw:
        """The median curve, for each draw of the unknowns."""
        material, slopes = self.material, rows(SLOPE, self._slope_rows)
        if self.posteriors:
            units = np.vstack([slopes, rows(SPREAD, 1), rows(LEVEL, 1)])
            # The trials of one outer draw stand together, and share its curve.
            fresh = np.r_[True, (units[:, 1:] != units[:, :-1]).any(axis=0)]
            lines = [each.line(units[:-2, fresh], *units[-2:, fresh]) for each in self.posteriors]
            line, draw = lines[0] if len(lines) == 1 else strain_line(*lines), np.cumsum(fresh) - 1
            return PowerLaw(*(values[..., draw] for values in vars(line).values()))
        line = material.line(material.draw_slopes(slopes))
        if material.variation.law == "weibull":
            return line
        mean = np.atleast_2d(line.k)  # of ln strength, which is now also its median
        shift = line.log_strength[: len(mean)] - mean
        return replace(line, log_strength=line.log_strength - shift, spread=line.spread * LOG_WEIBULL_SD)

    @cached_property
    def median(self) -> PowerLaw:
        return self.line(lambda _, count: np.full((count, 1), 0.5))

    def _middle_strength(self, line: PowerLaw) -> Array:
        """ln strength at the mean ln life of the specific tests."""
        strengths = line.log_strength - np.log(self.material.points[0].cycles).mean() / line.slope
        return special.logsumexp(strengths, axis=0) if len(self.posteriors) > 1 else strengths.max(axis=0)

    def draw(
        self, rows: UnitRows, symmetry: int = 1, drivers: Mapping[str, Array] | None = None
    ) -> tuple[SNCurves, dict[str, Array]]:
        """A curve a trial, and the values of the material's drivers. Only a stated curve needs the study's."""
        line, heats = self.line(rows), self.material.variation.heat
        heat = special.ndtri(rows(HEAT, 1)[0]) if heats else 0.0
        curves = self.material.curves_on(line, heat, np.log1p(-rows(SCATTER, 1)[0]) / -symmetry)
        values = {SLOPE: line.slope[0], SCATTER: np.exp(curves.log_scatter)}
        if self.posteriors:
            level = self._middle_strength(line) - self._middle_strength(self.median)
            values |= {SPREAD: line.spread, LEVEL: np.exp(level)}
        return curves, values | ({HEAT: np.exp(curves.log_heat)} if heats else {})
