"""The random fatigue-limit model as a study's material: five unknowns, and two things that vary between parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._caveats import Caveat
from pfa._types import Array
from pfa.materials._curves import SNCurves
from pfa.materials._data import StressData, Variation
from pfa.materials._fatigue_limit import LimitFit, Parameters, fit_limit
from pfa.materials._sampler import LEVEL, LIMIT, LIMIT_SPREAD, OWN_LIMIT, SCATTER, SLOPE, SPREAD, UnitRows
from pfa.materials._stated import SMALL_CYCLES

_UNKNOWNS = (LIMIT, LIMIT_SPREAD, SPREAD, SLOPE, LEVEL)  # in the order of the posterior's coordinates


@dataclass(frozen=True, kw_only=True)
class LimitCurves(SNCurves):
    """N = (K phi / (S - limit))^m: the scatter of life is carried as one of strength."""

    limit: Array

    def _log_life(self, log_level: Array) -> Array:
        with np.errstate(divide="ignore"):
            return super()._log_life(np.log(np.maximum(np.exp(log_level) - self.limit, 0.0)))


@dataclass(frozen=True)
class LimitMaterial:
    """It is its own sampler."""

    data: StressData
    fit: LimitFit
    median: Parameters
    notes: tuple[Caveat, ...]
    variation: Variation = Variation(law="lognormal", full=True)  # noqa: RUF009 - frozen

    @classmethod
    def of(cls, data: StressData, notes: Sequence[Caveat]) -> "LimitMaterial":
        points = data.points()
        fit = fit_limit(points.level, points.cycles, points.runout)
        return cls(data, fit, fit.draw(np.full(5, 0.5)), tuple(notes))

    @property
    def material(self) -> "LimitMaterial":
        return self

    @property
    def strengths(self) -> tuple[float, float]:
        return self.data.yield_strength, self.data.ultimate_strength

    @property
    def tested(self) -> tuple[float, float]:
        return float(self.fit.data.stress.min()), float(self.fit.data.stress.max())

    @property
    def loops(self) -> dict[str, tuple[bool, ...]]:
        return dict.fromkeys(_UNKNOWNS, (True,)) | dict.fromkeys((OWN_LIMIT, SCATTER), (False,))

    def caveats(self) -> list[Caveat]:
        return list(self.notes)

    def assumptions(self) -> list[str]:
        model = (
            "Life follows Pascual and Meeker's random fatigue-limit model, N = (K / (S - limit))^m. Each part has its "
            "own limit and its own scatter of life, both lognormal. The model's five parameters are unknowns."
        )
        return [model, SMALL_CYCLES]

    def draw(self, rows: UnitRows, symmetry: int, drivers: Mapping[str, Array]) -> tuple[SNCurves, dict[str, Array]]:
        units = np.vstack([rows(name, 1) for name in _UNKNOWNS])
        fresh = np.r_[True, (units[:, 1:] != units[:, :-1]).any(axis=0)]  # one outer draw's trials stand together
        model = Parameters(*(values[np.cumsum(fresh) - 1] for values in self.fit.draw(units[:, fresh].T)))
        limit = np.exp(model.log_limit + model.limit_scatter * special.ndtri(rows(OWN_LIMIT, 1)[0]))
        spread = model.scatter / model.slope
        log_scatter = spread * special.ndtri(rows(SCATTER, 1)[0])
        log_strength = model.intercept / model.slope + log_scatter
        curves = LimitCurves(model.slope[None], log_strength[None], spread, log_scatter, 0 * spread, limit=limit)
        middle = self.fit.data.log_cycles[~self.fit.data.runout].mean()

        def strength(of: Parameters) -> Array:
            return np.exp(of.log_limit) + np.exp((of.intercept - middle) / of.slope)

        values = {LIMIT: np.exp(model.log_limit), LIMIT_SPREAD: model.limit_scatter, SPREAD: spread, SLOPE: model.slope}
        return curves, values | {
            LEVEL: strength(model) / strength(self.median),
            OWN_LIMIT: limit,
            SCATTER: np.exp(log_scatter),
        }
