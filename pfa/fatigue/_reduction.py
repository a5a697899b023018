"""From a history of stress tensors, a row a time as xx, yy, zz, xy, yz, zx, to one that can be counted."""

import numpy as np

from pfa._types import Array
from pfa.fatigue._counted import Block
from pfa.fatigue._rainflow import rainflow

_MATRIX = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
# Takes a tensor to a vector whose length is von Mises's stress.
_DEVIATOR = np.zeros((6, 6))
_DEVIATOR[:3, :3] = (np.eye(3) - np.roll(np.eye(3), 1, axis=0)) / np.sqrt(2)
_DEVIATOR[3:, 3:] = np.sqrt(3) * np.eye(3)
_PLANES = 150  # of the first search, about 12 degrees apart
# A plane is kept if it is the worst for any of these slopes, and these exponents of Walker's rule.
_JUDGES = [(slope, exponent) for exponent in (1.0, 0.75, 0.5) for slope in (5, 3, 8, 14)]


def principal_extremes(stress: Array) -> tuple[Array, Array]:
    """The highest and the lowest principal stress at each time."""
    principal = np.linalg.eigvalsh(stress[:, _MATRIX])
    return principal[:, -1], principal[:, 0]


def _along_main_change(stress: Array) -> Array:
    """Von Mises's stress, resolved along the direction in which it varies most."""
    vectors = stress @ _DEVIATOR
    return vectors @ np.linalg.eigh(np.cov(vectors.T))[1][:, -1]


def signed_von_mises(stress: Array, highest: Array, lowest: Array) -> Array:
    """With the sign of the largest principal stress. In pure shear two tie, and the shear's sense decides."""
    size, lean = np.linalg.norm(stress @ _DEVIATOR, axis=1), highest + lowest
    tied = np.abs(lean) <= 1e-9 * size
    if tied.any():
        sense = _along_main_change(stress)
        lean = np.where(tied, sense * np.sign(sense[np.argmax(np.abs(sense))]), lean)
    return np.copysign(size, lean)


def sign_warnings(stress: Array, signed: Array) -> list[str]:
    """A sign can hide a reversal of shear, or turn a ripple on a steady shear into a full reversal."""
    counted, true = np.ptp(signed), np.ptp(_along_main_change(stress))
    if 0.9 * true <= counted <= 1.5 * true:
        return []
    effect = "understates" if counted < true else "overstates"
    return [
        f"The signed von Mises stress spans {counted:.4g}, but the tensor's change spans {true:.4g} by von Mises's "
        f"measure, so the sign {effect} the cycles. That happens under shear or loads out of phase: compare the "
        "critical plane."
    ]


def _on_plane(stress: Array, normal: Array) -> Block:
    x, y, z = normal
    history = stress @ [x * x, y * y, z * z, 2 * x * y, 2 * y * z, 2 * z * x]
    return Block.of(history, rainflow(history, repeating=True))


def _severities(block: Block) -> Array:
    amplitude = block.amplitude
    if not amplitude.any():
        return np.zeros(len(_JUDGES))
    large = amplitude > 0.02 * amplitude.max()
    amplitude, peak = np.log(amplitude[large]), np.log(np.maximum(block.maximum, amplitude)[large])
    top, (slope, exponent) = peak.max(), np.transpose(_JUDGES)[..., None]
    total = np.exp(slope * (exponent * amplitude + (1 - exponent) * peak - top)).sum(axis=1)
    return np.exp(top) * total ** (1 / slope[:, 0])


def critical_planes(stress: Array) -> list[Array]:
    """The normals of the planes whose normal stress may do the most damage, whatever the material."""
    index = np.arange(_PLANES) + 0.5
    height, turn = index / _PLANES, index * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    normals = [*np.eye(3), *np.transpose([ring * np.cos(turn), ring * np.sin(turn), height])]
    scores = [_severities(_on_plane(stress, normal)) for normal in normals]
    for step in np.radians([6, 6, 3, 3, 1.5, 1.5, 0.7, 0.3]):
        for best in np.unique(np.argmax(scores, axis=0)):
            across = np.linalg.svd(normals[best][None])[2][1:]
            for direction in (*across, *-across):
                normals.append(np.cos(step) * normals[best] + np.sin(step) * direction)
                scores.append(_severities(_on_plane(stress, normals[-1])))
    kept: list[int] = []
    for judge, best in enumerate(np.argmax(scores, axis=0)):
        if all(scores[other][judge] < (1 - 3e-4) * scores[best][judge] for other in kept):
            kept.append(best)
    return [normals[i] * np.sign(normals[i][np.argmax(np.abs(normals[i]))]) for i in kept or [0]]


def on_planes(stress: Array, normals: list[Array]) -> tuple[Block, ...]:
    return tuple(_on_plane(stress, normal) for normal in normals)
