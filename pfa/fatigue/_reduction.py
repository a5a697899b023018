"""From a history of stress tensors, a row a time as xx, yy, zz, xy, yz, zx, to one that can be counted."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pfa._caveats import Caveat
from pfa._format import number, percent
from pfa._types import Array
from pfa.fatigue._counted import CycleBlock
from pfa.fatigue._rainflow import rainflow

_MATRIX = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
# Takes a tensor to a vector whose length is von Mises's stress.
_DEVIATOR = np.zeros((6, 6))
_DEVIATOR[:3, :3] = (np.eye(3) - np.roll(np.eye(3), 1, axis=0)) / np.sqrt(2)
_DEVIATOR[3:, 3:] = np.sqrt(3) * np.eye(3)
_PLANES = 150  # of the first search, about 12 degrees apart
# A plane is kept if it is the worst for any of these slopes, and these exponents of Walker's rule.
_SLOPES = (5, 3, 8, 14)
_JUDGES = [(slope, exponent) for exponent in (1.0, 0.75, 0.5) for slope in _SLOPES]
_STARTS = 2  # directions from which each slope's search climbs, since the best start may be on a lesser hill
_MOST_STEPS, _SETTLED = 20, 0.01  # of a climb; and the turn, in radians, at which it ends
_HIDDEN = 0.98  # of a sound rule's amplitude; at a slope of 5, this hides a tenth of the damage
_INVENTED = 1.5  # more than any plane's normal stress can exceed von Mises's by, at a free surface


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


def _on_plane(stress: Array, normal: Array) -> CycleBlock:
    x, y, z = normal
    history = stress @ [x * x, y * y, z * z, 2 * x * y, 2 * y * z, 2 * z * x]
    return CycleBlock.of(history, rainflow(history, repeating=True))


def _severities(block: CycleBlock, smallest: float = 0.02) -> Array:
    """For each judge, an amplitude of equal damage. Cycles under that share of the largest are left out."""
    amplitude = block.amplitude
    if not amplitude.any():
        return np.zeros(len(_JUDGES))
    large = amplitude > smallest * amplitude.max()
    amplitude, peak = np.log(amplitude[large]), np.log(np.maximum(block.maximum, amplitude)[large])
    top, (slope, exponent) = peak.max(), np.transpose(_JUDGES)[..., None]
    total = np.exp(slope * (exponent * amplitude + (1 - exponent) * peak - top)).sum(axis=1)
    return np.exp(top) * total ** (1 / slope[:, 0])


def _worst(scores: Sequence[Array]) -> list[int]:
    """A few candidates, among which is each judge's worst."""
    kept: list[int] = []
    for judge, best in enumerate(np.argmax(scores, axis=0)):
        if all(scores[other][judge] < (1 - 3e-4) * scores[best][judge] for other in kept):
            kept.append(best)
    return kept or [0]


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
    return [normals[i] * np.sign(normals[i][np.argmax(np.abs(normals[i]))]) for i in _worst(scores)]


def on_planes(stress: Array, normals: list[Array]) -> tuple[CycleBlock, ...]:
    return tuple(_on_plane(stress, normal) for normal in normals)


def _projected(stress: Array, history: Array, opening: bool = True) -> CycleBlock:
    """The cycles of one component of von Mises's stress. A cycle's mean is the trace of its mean tensor (Sines).

    With `opening` it is at least that tensor's highest principal stress, since a steady shear holds a crack open.
    """
    cycles = rainflow(history, repeating=True)
    middle = (stress[cycles.start] + stress[cycles.end]) / 2
    amplitude, mean = cycles.range / 2, middle[:, :3].sum(axis=1)
    if opening:
        mean = np.maximum(mean, principal_extremes(middle)[0])
    return CycleBlock(mean + amplitude, mean - amplitude, cycles.count, cycles=cycles)


def _uphill(vectors: Array, direction: Array, slope: float) -> Array:
    """The nearest direction of most damage. Damage is convex in the direction, so each step to its gradient gains."""
    for _ in range(_MOST_STEPS):
        cycles = rainflow(history := vectors @ direction, repeating=True)
        pull = np.copysign(
            (cycles.range / cycles.range.max()) ** (slope - 1), history[cycles.end] - history[cycles.start]
        )
        at_end, at_start = (np.bincount(points, pull, len(history)) for points in (cycles.end, cycles.start))
        gradient = (at_end - at_start) @ vectors
        before, direction = direction, gradient / np.linalg.norm(gradient)
        if direction @ before > np.cos(_SETTLED):
            break
    return direction


def von_mises_amplitudes(stress: Array) -> tuple[CycleBlock, ...]:
    """The cycles along those directions of the deviatoric stress that may do the most damage, whatever the material."""
    vectors = (stress - stress[0]) @ _DEVIATOR
    spread, axes = np.linalg.eigh(np.cov(vectors.T))
    moving = spread > 1e-16 * np.abs(stress).max() ** 2 + 1e-12 * spread[-1]  # and not by rounding alone
    if moving.sum() < 2:
        return (_projected(stress, vectors @ axes[:, -1] * moving.any()),)
    # The path's own axes and their diagonals start the search, so it does not depend on the frame.
    vectors, axes = vectors @ axes[:, moving], np.eye(moving.sum())
    directions = [*axes, *((a + sign * b) / np.sqrt(2) for a, b in combinations(axes, 2) for sign in (1, -1))]

    def score(direction: Array) -> Array:
        return _severities(_projected(stress, vectors @ direction, opening=False), 0)  # which is much quicker

    scores = [score(direction) for direction in directions]
    starts = np.argsort(scores, axis=0)[-_STARTS:].T
    climbed = [
        _uphill(vectors, directions[i], slope) for slope, best in zip(_SLOPES, starts, strict=False) for i in best
    ]
    directions, scores = directions + climbed, scores + [score(direction) for direction in climbed]
    return tuple(_projected(stress, vectors @ directions[i]) for i in _worst(scores))


def _equivalent(blocks: Sequence[CycleBlock]) -> Array:
    """For each of the slopes, the amplitude of one cycle that does the worst block's damage, means aside."""
    return np.max([_severities(block, 0)[: len(_SLOPES)] for block in blocks], axis=0)


def reduction_caveats(stress: Array, counted: Sequence[CycleBlock], sound: Sequence[CycleBlock]) -> tuple[Caveat, ...]:
    """A sign or a plane can hide a reversal of shear; a sign can also turn a ripple on a steady shear into one.

    `sound` are the cycles of von Mises's amplitude. That in turn misses a change of the hydrostatic stress.
    """
    pressure = stress[:, :3].mean(axis=1)
    hydrostatic = CycleBlock.of(pressure, rainflow(pressure, repeating=True))
    own, shear = _equivalent(counted), _equivalent(sound)
    rules = (
        (shear, "von Mises's amplitude", "von-mises-amplitude"),
        (_equivalent([hydrostatic]), "the hydrostatic stress", "critical-plane"),
    )
    for other, name, remedy in rules:
        if (own < _HIDDEN * other - 1e-9 * np.abs(stress).max()).any():
            size = f"{percent((own / other).min(), 2)} of {name}"
            text = (
                f"The reduction to one stress understates the cycles: for equal damage, the amplitude that it counts "
                f'is {size}. Give reduction = "{remedy}" (--reduction {remedy}).'
            )
            return (Caveat("hidden_cycles", text, size),)
    if shear.all() and (own > _INVENTED * shear).any():
        size = f"{number((own / shear).max(), 2)} times von Mises's amplitude"
        text = (
            "The reduction to one stress overstates the cycles of shear: for equal damage, the amplitude that it "
            "counts "
            f'is {size}. Compare reduction = "von-mises-amplitude".'
        )
        return (Caveat("cautious", text, size),)
    return ()
