"""An S/N curve that a handbook or a design code states, in place of tests.

    N = strength_at (strength phi / S)^slope

Past `knee_cycles` the slope is `second_slope`, or without one the curve is flat. Under `limit` a cycle does no damage.
A part's scatter phi has the median 1, and moves the whole curve along the stress axis, with its knee and its limit.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pfa._caveats import Caveat
from pfa._study_format import FormatOptions
from pfa._types import POSITIVE, Array, Input
from pfa.fatigue._correction import Correction
from pfa.fatigue._miner import amplitude_share
from pfa.io._document import Document
from pfa.materials._build import check_strengths, material_correction
from pfa.materials._curves import TYPICAL_SLOPES, CurveShape, SNCurves
from pfa.materials._data import Variation
from pfa.materials._keys import CURVE_PREFIX, HERE, MEAN_STRESS_KEYS, CurveKeys, MaterialKeys
from pfa.materials._protocol import SMALL_CYCLES, Material
from pfa.materials._sampler import SCATTER, UnitRows
from pfa.materials._scatter import NO_SCATTER, variate

_CURVE = (*HERE, "curve")
_SCATTERS = ("beta0", "log_sd", "life_log10_sd")
_SHORTEST_KNEE = 1000  # cycles; a smaller number is a stress in the wrong place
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

    def on_curve(self, log_level: Array) -> Array:
        return log_level if self.ratio == -1 else np.log(self.correction.at_ratio(np.exp(log_level), self.ratio))

    def pieces(self) -> Array:
        limit = np.full_like(self.spread, -np.inf) if self.log_limit is None else self.log_limit
        ends = [limit] if self.log_knee is None else [self.log_knee, limit]
        return np.array([self.slope[: len(ends)], self.log_strength[: len(ends)], ends])

    def _line(self, log_stress: Array) -> Array:
        life = self.slope[0] * (self.log_strength[0] - log_stress)
        if self.log_knee is None:
            return life
        return np.where(log_stress < self.log_knee, self.slope[1] * (self.log_strength[1] - log_stress), life)

    def _log_life(self, log_level: Array) -> Array:
        log_stress = self.on_curve(log_level)
        life = self._line(log_stress)
        return life if self.log_limit is None else np.where(log_stress > self.log_limit, life, np.inf)

    def damage(self, log_level: Array, width: Array | None = None) -> Array:
        if self.log_limit is None or width is None:
            return super().damage(log_level)
        log_stress = self.on_curve(log_level)
        over = np.clip((log_stress - self.log_limit) / np.maximum(width, 1e-12) + 0.5, 0, 1)
        return over * np.exp(-self._line(log_stress))

    def scattered(self, log_factor: Array) -> Self:
        knee, limit = (None if level is None else level + log_factor for level in (self.log_knee, self.log_limit))
        return replace(super().scattered(log_factor), log_knee=knee, log_limit=limit)

    def straight_under(self, level: float) -> Self:
        """Without a knee or a limit that the first trial has under this fully reversed stress."""
        bends, edge = {"log_knee": self.log_knee, "log_limit": self.log_limit}, self.on_curve(np.log([level]))[0]
        under: dict[str, Any] = {name: None for name, at in bends.items() if at is not None and at[0] < edge - 1e-9}
        return replace(self, **under) if under else self

    @property
    def scatter_power(self) -> Array | None:
        bent = self.log_limit is not None or (self.ratio != -1 and self.correction.rule == "goodman")
        return None if bent else super().scatter_power


def _driver(value: Any) -> Any:
    """A pair is short for a uniform distribution."""
    pair = isinstance(value, list) and len(value) == 2
    return {"distribution": "uniform", "low": value[0], "high": value[1]} if pair else value


def _check(document: Document, keys: MaterialKeys, curve: CurveKeys) -> None:
    check_strengths(document, keys)
    scatters = [name for name in _SCATTERS if getattr(curve, name) is not None]
    if len(scatters) > 1 or (keys.scatter and not scatters):
        problem = "the scatter is given in two ways" if scatters else "the curve's scatter is not given"
        raise document.error(_CURVE, problem, f"Give one of: {', '.join(_SCATTERS)}")
    if curve.second_slope is not None and curve.knee_cycles is None:
        raise document.error((*_CURVE, "second_slope"), "there is no knee for it to start at", "Add knee_cycles")
    if curve.limit is not None and curve.knee_cycles is not None and curve.second_slope is None:
        remedy = "Give one of them; or a second_slope, which runs from the knee to the limit"
        raise document.error((*_CURVE, "limit"), "a knee with no second slope is a limit already", remedy)
    if isinstance(curve.knee_cycles, int | float) and curve.knee_cycles < _SHORTEST_KNEE:
        raise document.error((*_CURVE, "knee_cycles"), f"the value is {curve.knee_cycles}", "Give a life, not a stress")
    if keys.ratio is not None and not -1 <= keys.ratio < 1:
        raise document.error((*HERE, "ratio"), f"the value is {keys.ratio:g}", "A curve needs one from -1 to under 1")
    if keys.stress_is == "maximum" and keys.ratio is None:
        raise document.error(HERE, "the curve is of a maximum stress, and has no stress ratio", "Add ratio")


@dataclass(frozen=True)
class StatedCurve(Material):
    """Its parameters are drivers of the study, so that any may be uncertain."""

    given: Mapping[str, Any]  # each parameter as a driver is written, by its key
    scatter: bool
    correction: Correction
    strength_at: float
    amplitude_share: float  # an amplitude over the stress in which the curve is stated
    ratio: float
    survival: float
    tested: tuple[float, float] | None  # as fully reversed amplitudes

    title = "a stated curve"
    takes = ("curve", "scatter", *MEAN_STRESS_KEYS)
    has_weakest_site = True

    @classmethod
    def read(cls, document: Document, keys: MaterialKeys, unit: str, options: FormatOptions) -> "StatedCurve":
        curve = keys.curve
        assert curve
        _check(document, keys, curve)
        ratio = -1.0 if keys.ratio is None else keys.ratio
        correction = material_correction(document, keys)
        if ratio != -1 and correction.rule == "goodman" and not keys.ultimate_strength:
            raise document.error(HERE, "the key 'ultimate_strength' is missing", "Add it, for the curve's mean stress")
        share, tested = amplitude_share(keys.stress_is or "amplitude", ratio), None
        if curve.tested:
            amplitude = share * np.sort(curve.tested)
            low, high = amplitude * correction.factor(amplitude, amplitude * (1 + ratio) / (1 - ratio))
            tested = float(low), float(high)
        given = {name: _driver(value) for name in PARAMETERS if (value := getattr(curve, name)) is not None}
        return cls(given, keys.scatter, correction, curve.strength_at, share, ratio, curve.survival, tested)

    @cached_property
    def variation(self) -> Variation:
        return Variation(scatter=self.scatter, law="weibull" if "beta0" in self.given else "lognormal")

    @property
    def stated_drivers(self) -> dict[str, Any]:
        return {CURVE_PREFIX + name: driver for name, driver in self.given.items()}

    @property
    def inputs(self) -> dict[str, Input]:
        return {CURVE_PREFIX + name: PARAMETERS[name] for name in self.given}

    @property
    def strengths(self) -> tuple[float, float]:
        return self.correction.yield_strength, self.correction.ultimate_strength

    @property
    def tested_range(self) -> tuple[float, float] | None:
        return self.tested

    @property
    def scales_with_scatter(self) -> bool:
        return self.ratio == -1 or self.correction.rule != "goodman"

    def typical_slope(self, drivers: Collection[str]) -> tuple[float, CurveShape]:
        slope, (least, greatest) = self.given["slope"], TYPICAL_SLOPES
        known = isinstance(slope, int | float) and CURVE_PREFIX + "slope" not in drivers
        if not (known and least <= slope <= greatest):
            return super().typical_slope(drivers)
        bends = "knee_cycles" in self.given or "limit" in self.given or self.ratio != -1
        return slope, "bent" if bends else "known"

    def without_untested_knee(self, curves: SNCurves, lowest: float) -> SNCurves:
        assert isinstance(curves, StatedCurves)
        return curves.straight_under(lowest)

    def caveats(self) -> list[Caveat]:
        return [] if self.scatter else [NO_SCATTER]

    def assumptions(self) -> list[str]:
        found = ["The S/N curve is as the study states it: no test data check it."]
        if self.survival != 0.5:
            found.append(f"{100 * self.survival:g}% of parts outlast the stated curve, so the median one lies apart.")
        flat = "knee_cycles" in self.given and "second_slope" not in self.given
        return found + [SMALL_CYCLES] * (flat or "limit" in self.given)

    def draw(self, rows: UnitRows, symmetry: int, drivers: Mapping[str, Array]) -> tuple[SNCurves, dict[str, Array]]:
        own = {name: drivers[CURVE_PREFIX + name] for name in self.given}
        slopes, law = [own["slope"]], self.variation.law
        spread = own.get("log_sd", np.zeros_like(slopes[0]))
        if "beta0" in own:
            spread = 1 / own["beta0"]
        elif "life_log10_sd" in own:
            spread = own["life_log10_sd"] * math.log(10) / own["slope"]
        log_scatter = spread * variate(law, np.log1p(-rows(SCATTER, 1)[0]) / -symmetry) * self.scatter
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
