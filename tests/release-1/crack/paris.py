"""Cycles for a crack to grow to fracture, with da/dN = C (Y S sqrt(pi a))^m and a load ratio of zero."""

import numpy as np


def life(
    stress_range: np.ndarray,
    initial_crack: np.ndarray,
    toughness: np.ndarray,
    paris_c: np.ndarray,
    paris_m: np.ndarray,
    geometry: np.ndarray,
) -> np.ndarray:
    """Each argument has one value a trial. The integral is in closed form, for m other than 2."""
    intensity = geometry * stress_range * np.sqrt(np.pi)
    critical_crack = np.maximum((toughness / intensity) ** 2, initial_crack)
    power = 1 - paris_m / 2
    return (critical_crack**power - initial_crack**power) / (power * paris_c * intensity**paris_m)
