"""An S/N curve that a handbook or a design code states, in place of tests.

    N = strength_at (strength phi / S)^slope

Past `knee_cycles` the slope is `second_slope`, or without one the curve is flat. Under `limit` a cycle does no damage.
A part's scatter phi has the median 1, and moves the whole curve along the stress axis, with its knee and its limit.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pfa._caveats import Caveat
from pfa._types import POSITIVE, Array, Input
from pfa.fatigue._correction import Correction
from pfa.materials._curves import SNCurves
from pfa.materials._data import Variation
from pfa.materials._sampler import SCATTER, UnitRows
from pfa.materials._scatter import NO_SCATTER, variate

PREFIX = "curve_"
SMALL_CYCLES = (
    "A cycle under the part's fatigue limit does no damage, even after larger ones have started a crack. Under a "
    "spectrum that errs on the unsafe side."
)
PARAMETERS = {
    "slope": Input("The S/N curve's slope m", low=1e-3, high=1e4, unknown=True),
    "strength": Input("The S/N curve's strength", "stress", low=POSITIVE, unknown=True),
    "beta0": Input("The Weibull shape of strength between parts", low=0.1, unknown=True),
    "log_sd": Input("The deviation of ln strength between parts", low=POSITIVE, high=10, unknown=True),
    "life_log10_sd": Input("The deviation of log10 life between parts", low=POSITIVE, high=10, unknown=True),
    "knee_cycles": Input("The life at the S/N curve's knee", "cycles", low=1, unknown=True),
    "second_slope": Input("The S/N curve's slope past its knee", low=1e-3, high=1e4, unknown=True),
    "limit": Input("The stress under which a cycle does no damage", "stress", low=0, unknown=True),
}


@dataclass(frozen=True, kw_only=True)
class StatedCurves(SNCurves):
    """Its constants are amplitudes at the curve's own stress ratio."""

    log_knee: Array | None  # ln of the stress at which the second slope starts
    log_limit: Array | None
    ratio: float
    correction: Correction

    def _on_curve(self, log_level: Array) -> Array:
        return log_level if self.ratio == -1 else np.log(self.correction.at_ratio(np.exp(log_level), self.ratio))

    def _line(self, log_stress: Array) -> Array:
        life = self.slope[0] * (self.log_strength[0] - log_stress)
        if self.log_knee is None:
            return life
        return np.where(log_stress < self.log_knee, self.slope[1] * (self.log_strength[1] - log_stress), life)

    def _log_life(self, log_level: Array) -> Array:
        log_stress = self._on_curve(log_level)
        life = self._line(log_stress)
        return life if self.log_limit is None else np.where(log_stress > self.log_limit, life, np.inf)

    def damage(self, log_level: Array, width: Array | None = None) -> Array:
        if self.log_limit is None or width is None:
            return super().damage(log_level)
        log_stress = self._on_curve(log_level)
        over = np.clip((log_stress - self.log_limit) / np.maximum(width, 1e-12) + 0.5, 0, 1)
        return over * np.exp(-self._line(log_stress))

    def scattered(self, log_factor: Array) -> Self:
        knee, limit = (None if level is None else level + log_factor for level in (self.log_knee, self.log_limit))
        return replace(super().scattered(log_factor), log_knee=knee, log_limit=limit)

    def straight_under(self, level: float) -> Self:
        """Without a knee or a limit that the first trial has under this fully reversed stress."""
        bends, edge = {"log_knee": self.log_knee, "log_limit": self.log_limit}, self._on_curve(np.log([level]))[0]
        under: dict[str, Any] = {name: None for name, at in bends.items() if at is not None and at[0] < edge - 1e-9}
        return replace(self, **under) if under else self

    @property
    def scatter_power(self) -> Array | None:
        bent = self.log_limit is not None or (self.ratio != -1 and self.correction.rule == "goodman")
        return None if bent else super().scatter_power


@dataclass(frozen=True)
class StatedCurve:
    """Its parameters are drivers of the study, so that any may be uncertain. It is its own sampler."""

    given: Mapping[str, Any]  # each parameter as a driver is written, by the driver's name
    variation: Variation
    correction: Correction
    strength_at: float = 1.0
    amplitude_share: float = 1.0  # an amplitude over the stress in which the curve is stated
    ratio: float = -1.0
    survival: float = 0.5
    tested: tuple[float, float] | None = None  # as fully reversed amplitudes

    @property
    def material(self) -> "StatedCurve":
        return self

    @property
    def inputs(self) -> dict[str, Input]:
        return {name: PARAMETERS[name.removeprefix(PREFIX)] for name in self.given}

    @property
    def strengths(self) -> tuple[float, float]:
        return self.correction.yield_strength, self.correction.ultimate_strength

    @property
    def loops(self) -> dict[str, tuple[bool, ...]]:
        return {SCATTER: (False,) * self.variation.scatter}

    def caveats(self) -> list[Caveat]:
        return [] if self.variation.scatter else [NO_SCATTER]

    def assumptions(self) -> list[str]:
        found = ["The S/N curve is as the study states it: no test data check it."]
        if self.survival != 0.5:
            found.append(f"{100 * self.survival:g}% of parts outlast the stated curve, so the median one lies apart.")
        flat = PREFIX + "knee_cycles" in self.given and PREFIX + "second_slope" not in self.given
        return found + [SMALL_CYCLES] * (flat or PREFIX + "limit" in self.given)

    def draw(self, rows: UnitRows, symmetry: int, drivers: Mapping[str, Array]) -> tuple[SNCurves, dict[str, Array]]:
        own = {name.removeprefix(PREFIX): drivers[name] for name in self.given}
        slopes, law = [own["slope"]], self.variation.law
        spread = own.get("log_sd", np.zeros_like(slopes[0]))
        if "beta0" in own:
            spread = 1 / own["beta0"]
        elif "life_log10_sd" in own:
            spread = own["life_log10_sd"] * math.log(10) / own["slope"]
        log_scatter = spread * variate(law, np.log1p(-rows(SCATTER, 1)[0]) / -symmetry) * self.variation.scatter
        shift = log_scatter - spread * variate(law, -math.log(self.survival)) + math.log(self.amplitude_share)
        strengths = [np.log(own["strength"]) + math.log(self.strength_at) / own["slope"] + shift]
        knee, limit = None, np.log(own["limit"]) + shift if "limit" in own else None
        if "knee_cycles" in own:
            log_cycles = np.log(own["knee_cycles"])
            knee = strengths[0] - log_cycles / own["slope"]
            if "second_slope" in own:
                slopes.append(own["second_slope"])
                strengths.append(knee + log_cycles / own["second_slope"])
            else:
                knee, limit = None, knee
        common = np.array(slopes), np.array(strengths), spread, log_scatter, np.zeros_like(spread)
        curves = StatedCurves(*common, log_knee=knee, log_limit=limit, ratio=self.ratio, correction=self.correction)
        return curves, {SCATTER: np.exp(log_scatter)}
