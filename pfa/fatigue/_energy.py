"""Energy-based fatigue life (Letcher, Shen, Scott-Emuakpor, George and Cross, ASME Turbo Expo 2011).

A part fails when its hysteresis loops have spent the energy of one monotonic fracture. Energies are
densities, in the unit of stress. Every function takes numbers or arrays.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pfa._errors import InputError
from pfa._types import TINY, Array

FEWEST_READINGS = 10


def curve_energy(stress: Any, strain: Any, modulus: Any, strain_scale: Any, stress_scale: Any) -> Any:
    """The area under e = s / E + e0 sinh(s / s0), up to a point on it (equation 15, its "+ 1" corrected)."""
    plastic = strain_scale * stress_scale * (np.cosh(stress / stress_scale) - 1)
    return stress * strain - stress**2 / (2 * modulus) - plastic


def line_energy(start: Any, end: Any, intercept: Any, slope: Any) -> Any:
    """The area under s = b0 + b1 e, from necking to fracture (equation 5)."""
    return slope * (end**2 - start**2) / 2 + intercept * (end - start)


def loop_energy(amplitude: Any, stress_scale: Any, constant: Any) -> Any:
    """Of one fully reversed cycle (equation 7)."""
    x = np.minimum(2 * np.abs(amplitude) / stress_scale, 700)
    # The closed form cancels for a small loop.
    series = x**4 / 12 + x**6 / 180 + x**8 / 6720
    return stress_scale / constant * np.where(x < 0.05, series, x * np.sinh(x) - 4 * np.sinh(x / 2) ** 2)


def variable_factor(a: Any, q: Any, b: Any, p: Any) -> Any:
    """D: the mean loop energy over the steady one (the integral in equation 12).

    It is a exp(q f) for the first 20% of life f, steady to 70%, and then b exp(p (f - 1)).
    """
    return 0.2 * a * special.exprel(0.2 * q) + 0.5 + 0.3 * b * special.exprel(-0.3 * p)


@dataclass(frozen=True)
class CriticalPoint:
    steady_energy: float
    cycle: float | None  # None if the record never leaves its steady value for good
    energy: float | None  # spent up to that cycle
    last_cycle: float
    total_energy: float
    early_excursions: int  # readings outside the band between settling and the critical point


def critical_point(cycles: Array, energy: Array, band: float) -> CriticalPoint:
    """Where energy per cycle leaves its steady value by `band`, for good.

    The steady value is the median from 20% to 70% of the record. A running median keeps a stray
    reading from counting. Tests dip and then rise before they fail, so the search is for the first
    departure after which the record spends most of its time outside the band.
    """
    from scipy.ndimage import median_filter

    if len(energy) < FEWEST_READINGS:
        raise InputError(f"the record has {len(energy)} readings", f"It needs at least {FEWEST_READINGS}")
    middle = (cycles >= 0.2 * cycles[-1]) & (cycles <= 0.7 * cycles[-1])
    steady = float(np.median(energy[middle])) if middle.sum() >= 3 else 0.0
    smooth = median_filter(energy, min(2 * (len(energy) // 200) + 3, 51), mode="nearest")
    outside = np.abs(smooth - steady) > band * steady
    if steady <= 0 or outside[middle].mean() > 0.4:
        raise InputError(
            "the record has no steady energy between 20% and 70% of its cycles",
            "Check that it is the energy of each cycle, not their running sum, and covers a whole test",
        )
    # A reading stands for the cycles since the one before; between sparse readings, a straight line.
    steps = np.diff(cycles, prepend=0)
    spent = np.cumsum(steps * energy - np.maximum(steps - 1, 0) * np.diff(energy, prepend=energy[0]) / 2)
    settled = np.maximum.accumulate(~outside & (cycles >= 0.2 * cycles[-1]))
    remaining = np.cumsum((steps * outside)[::-1])[::-1] / np.maximum(cycles[-1] - cycles + steps, TINY)
    leaving = np.flatnonzero(outside & settled & (remaining > 0.5))
    at = int(leaving[0]) if len(leaving) else len(energy)
    early = int((outside & settled)[:at].sum())
    cycle, until = (float(cycles[at]), float(spent[at])) if len(leaving) else (None, None)
    return CriticalPoint(steady, cycle, until, float(cycles[-1]), float(spent[-1]), early)
