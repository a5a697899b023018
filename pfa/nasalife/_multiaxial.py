"""From two stress tensors to a mean and an amplitude (NASA/TM-2005-213886, section 2.2).

A tensor is the tuple (s11, s22, s33, s12, s23, s31).
"""

import math
from typing import Any

from pfa._compile import inlined
from pfa._types import Array
from pfa.nasalife._flags import MEAN_SHEAR, MEAN_STEP, MIDDLE_STRESS, NO_TENSION

METHODS = ("", "SHAF", "SINE", "SWT", "RSIN", "EQVL")
MANSON, SHAFT, SINES, SWT, RATIO_SINES, EFFECTIVE = range(6)
Tensor = Any


@inlined
def tensor_at(rows: Array, i: int, start: int) -> Tensor:
    return (
        rows[i, start],
        rows[i, start + 1],
        rows[i, start + 2],
        rows[i, start + 3],
        rows[i, start + 4],
        rows[i, start + 5],
    )


@inlined
def blend(x: float, a: Tensor, y: float, b: Tensor) -> Tensor:
    return (
        x * a[0] + y * b[0],
        x * a[1] + y * b[1],
        x * a[2] + y * b[2],
        x * a[3] + y * b[3],
        x * a[4] + y * b[4],
        x * a[5] + y * b[5],
    )


@inlined
def trace(s: Tensor) -> float:
    return s[0] + s[1] + s[2]


@inlined
def deviatoric_product(a: Tensor, b: Tensor) -> float:
    """1.5 dev(a) : dev(b)."""
    normal = (a[0] - a[1]) * (b[0] - b[1]) + (a[1] - a[2]) * (b[1] - b[2]) + (a[2] - a[0]) * (b[2] - b[0])
    return normal / 2 + 3 * (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


@inlined
def von_mises(s: Tensor) -> float:
    return math.sqrt(deviatoric_product(s, s))


@inlined
def _square(a: Tensor) -> Tensor:
    return (
        a[0] ** 2 + a[3] ** 2 + a[5] ** 2,
        a[1] ** 2 + a[3] ** 2 + a[4] ** 2,
        a[2] ** 2 + a[4] ** 2 + a[5] ** 2,
        a[3] * (a[0] + a[1]) + a[4] * a[5],
        a[4] * (a[1] + a[2]) + a[3] * a[5],
        a[5] * (a[0] + a[2]) + a[3] * a[4],
    )


@inlined
def fade(value: float, whole: float, none: float) -> float:
    """1 up to `whole` and 0 from `none`. A threshold would let a tiny change of stress make a life jump."""
    return min(max((none - value) / (none - whole), 0.0), 1.0)


@inlined
def principal(s: Tensor, size: float) -> tuple[float, float, float]:
    """The principal stresses, the largest first; `size` is the tensor's von Mises stress."""
    centre = trace(s) / 3
    if size < 1e-100:
        return centre, centre, centre
    a, b, c = s[0] - centre, s[1] - centre, s[2] - centre
    determinant = a * b * c + 2 * s[3] * s[4] * s[5] - a * s[4] ** 2 - b * s[5] ** 2 - c * s[3] ** 2
    # The root of 4x^3 - 3x = r that stands apart, by Newton's method: far cheaper than acos and cos.
    r = min(abs(13.5 * determinant / size**3), 1.0)
    x = 0.8660313 + r * (0.1663749 + r * (-0.0457207 + r * (0.0175007 - r * 0.0041862)))
    for _ in range(2):
        x = (8 * x**3 + r) / (12 * x * x - 3)
    apart, gap = math.copysign(2 * size * x / 3, determinant), size * math.sqrt(max(1 - x * x, 0.0) / 3)
    rest = centre - apart / 2
    return (centre + apart, rest + gap, rest - gap) if apart > 0 else (rest + gap, rest - gap, centre + apart)


@inlined
def first_direction(s: Tensor) -> tuple[float, Tensor]:
    """The largest principal stress, and n n^T for its direction n: averaged, if there are several."""
    high, middle, low = principal(s, von_mises(s))
    unit = (1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
    if high == low:
        return high, blend(1 / 3, unit, 0.0, unit)
    a = blend(1.0, s, -low, unit)
    if high - middle < 1e-6 * (high - low):
        return high, blend(1 / trace(a), a, 0.0, a)
    scale = 1 / ((high - middle) * (high - low))
    return high, blend(scale, _square(a), scale * (low - middle), a)


@inlined
def smith_watson_topper(high: float, direction: Tensor, other: Tensor) -> tuple[float, int]:
    """The amplitude at R = 0, from the end with the larger first principal stress (equation 15)."""
    if high <= 0:
        return 0.0, NO_TENSION
    low = (2 * deviatoric_product(direction, other) + trace(other)) / 3  # along that direction
    return math.sqrt(high * (high - low)) / 2 if high - low > 1e-7 * high else 0.0, 0


@inlined
def _uniaxial(a: Tensor, b: Tensor) -> float:
    """1 if both stresses lie along one axis, in any frame: then a^2 + b^2 has a single principal value."""
    squares = blend(1.0, _square(a), 1.0, _square(b))
    off_axis = math.sqrt(max(1 - (von_mises(squares) / trace(squares)) ** 2, 0.0) / 3)  # as a share of the stress
    return fade(off_axis, 0.002, 0.01)


@inlined
def mean_and_amplitude(method: int, a: Tensor, b: Tensor, raised: int) -> tuple[float, float, int]:
    """By any method but SWT, with its flags. `raised` spares the search for a flag already up."""
    middle = blend(0.5, a, 0.5, b)
    amplitude, total = von_mises(blend(0.5, a, -0.5, b)), trace(middle)
    if amplitude == 0 or method == RATIO_SINES:
        return total, amplitude, 0
    if method == SINES:
        # Without the fade, any flicker on a steady stress would count as a cycle of half that stress.
        added = (1 - _uniaxial(a, b) / 2) * total * (1 - fade(amplitude / total, 0.0, 0.01)) if total > 0 else 0.0
        return total, amplitude + added, 0
    size = von_mises(middle)
    if method == EFFECTIVE:
        return 2 * size - amplitude, amplitude, 0
    mean, flags = size if total >= -1e-9 * size else -size, 0  # rounding must not sign a pure shear
    # Flag 13a cannot fire with a trace this far from zero.
    if method == SHAFT or (abs(total) < 0.68 * size and not raised & MEAN_STEP):
        high, between, low = principal(middle, size)
        mixed = min(high, -low) > 1e-7 * size
        if method == SHAFT:
            if mixed:
                mean, flags = size * (high + low) / (high - low), MEAN_SHEAR
            if abs(between) > 1e-3 * max(abs(high), abs(low), amplitude):  # a mean near zero is all rounding
                flags |= MIDDLE_STRESS
        elif mixed and abs(high + low) < 0.1 * (high - low):
            flags = MEAN_STEP
    return mean, amplitude, flags
