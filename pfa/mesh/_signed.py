"""Signed von Mises's stress with no eigenvalues, for the many points of a mesh. The kernels compile the same source."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pfa._types import TINY, Array

_NEAR_SHEAR = 0.05  # of von Mises's stress: a hydrostatic part so small leaves the sign in doubt


def squared_size(xx: Any, yy: Any, zz: Any, xy: Any, yz: Any, zx: Any) -> Any:
    """Von Mises's stress, squared. It has no constant, so single precision stays single."""
    shear = xy * xy + yz * yz + zx * zx
    return (xx - yy) * (xx - zz) + (yy - zz) * (yy - zz) + shear + shear + shear


def is_tensile(xx: Any, yy: Any, zz: Any, xy: Any, yz: Any, zx: Any) -> Any:
    """Whether the highest and the lowest principal stress add up to more than zero.

    That sum is the middle one of the three sums of two, which are the eigenvalues of trace - tensor. Where that
    matrix's second invariant is positive, the middle one has the sign of the trace; and else not the determinant's.
    """
    first = xx + yy + zz
    second = xx * yy + yy * zz + zz * xx - xy * xy - yz * yz - zx * zx
    third = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * zx) + zx * (xy * yz - yy * zx)
    alike = first * first + second > 0
    return (alike & (first > 0)) | (~alike & (first * second < third))


def von_mises(tensors: Array) -> Array:
    """The components are on the last axis."""
    return np.sqrt(np.maximum(squared_size(*np.moveaxis(tensors, -1, 0)), 0))


def signed_size(tensors: Array, lean: float = 1.0) -> Array:
    """Near pure shear its sign is that of `lean`, and not that of the solver's noise."""
    size, (xx, yy, zz, *shear) = von_mises(tensors), np.moveaxis(tensors, -1, 0)
    shift = _NEAR_SHEAR * lean * size
    return np.where(is_tensile(xx + shift, yy + shift, zz + shift, *shear), size, -size)


def along(tensors: Array, direction: Array) -> Array:
    """The part of their von Mises stress that is in line with another tensor."""
    return (von_mises(tensors + direction) ** 2 - von_mises(tensors - direction) ** 2) / (
        4 * von_mises(direction) + TINY
    )


def steady_size(steady: Array, cycled: Sequence[Array]) -> Array:
    """What a steady stress adds to the mean. Only compression in line with every cycled stress takes from it.

    The rest of it is taken as tension. So the sum bounds von Mises's stress of a mean tensor that is tensile.
    """
    size, found = von_mises(steady), signed_size(steady)
    for tensors in cycled:
        own = signed_size(tensors)
        in_line = along(steady, tensors * (size / np.where(own, own, np.inf))[..., None])
        found = np.maximum(found, np.minimum(in_line + np.sqrt((size**2 - in_line**2).clip(0)), size))
    return found
