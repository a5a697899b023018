"""Mean-stress rules.

They are written with NumPy functions that take numbers or arrays, and need no numba, so that the
materials code calls them as they are and the kernels compile the same source.
"""

from typing import Any

import numpy as np

from pfa._types import Array


def goodman(mean: Any, ultimate: Any) -> Any:
    """The factor from an amplitude to the fully reversed one of equal life. Needs mean < ultimate."""
    return 1 / (1 - mean / ultimate)


def relaxed_mean(amplitude: Any, mean: Any, yield_strength: Any) -> Any:
    """The mean that is left in an elastic, perfectly plastic material (JPL 92-15, 5.1.2.7)."""
    return np.minimum(mean, np.maximum(yield_strength - amplitude, 0.0)) * (amplitude <= yield_strength)


def neuber_mean(amplitude: float, mean: float, compliance: float, products: Array, strains: Array) -> float:
    """The mean by Neuber's rule (5.1.3.6); infinite past the end of the curve of stress x strain."""
    product = compliance * (amplitude + abs(mean)) ** 2
    if product <= products[0]:
        return mean
    if not product <= products[-1]:
        return np.inf
    i = 1
    while products[i] < product:
        i += 1
    along = (product - products[i - 1]) / (products[i] - products[i - 1])
    return product / (strains[i - 1] + along * (strains[i] - strains[i - 1])) - amplitude


def log_walker(log_amplitude: Any, log_span: Any, exponent: Any) -> Any:
    """ln of the amplitude that gives the same life at the tests' ratio R'.

    log_span is ln((1 - R) / (1 - R')). NASA/TM-2005-213886, equations 25 to 27.
    """
    return log_amplitude + (exponent - 1) * log_span


def walker_span(amplitude: Any, mean: Any) -> Any:
    """1 - R. A compressive mean earns no credit, so R is never below -1."""
    return 2 * amplitude / (amplitude + np.maximum(mean, 0.0))
