"""From design points to what line sampling needs: the lines' direction, and densities for their places."""

import math
from collections.abc import Sequence

import numpy as np

from pfa._types import TINY, Array
from pfa.simulation._design_points import DesignPoints, merged
from pfa.simulation._lines import Bundle
from pfa.simulation._mixture import Component, Mixture, round_normal, wide_normal

NO_POINTS = DesignPoints(np.empty((0, 0)), np.empty(0), np.empty((0, 0)), np.empty(0), 0)
_LEAST_SHARE = 0.01  # that all slopes have together at least, so that no way to fail is left level along the lines
_GRAZING = 0.15  # a cosine at which a line does a way to fail about as little good as at none
_STEPS, _DAMPING = 40, 3  # each step moves a quarter of the way, or the direction would swing between two ways
_WIDENING = 1.5  # of the wide Normal
_CENTRAL = 0.8  # a design point this near the origin needs no component of its own
_MOST_COMPONENTS = 10  # each costs a pass over all lines
_SLIGHT = 0.01  # a component of a smaller share is left out
_ALONG = 1.3  # a component's deviation along its own ray, since each draw of the unknowns moves its design point
_PLAIN, _WIDE = 0.25, 0.04  # the least shares of the standard Normal, which bounds the weights, and of a wider one


def direction(slopes: Array, share: Array) -> Array | None:
    """Along which every way to fail changes life; None if life has no slope anywhere.

    A way to fail whose slope makes the cosine c with the lines has a variance of about 1 / |c|. This lowers the sum
    of those by fixed-point steps.
    """
    lengths = np.sqrt(np.square(slopes).sum(axis=0))
    if not (lengths > 0).any():
        return None
    normals, share = slopes[:, lengths > 0] / lengths[lengths > 0], share[lengths > 0]
    share = share / (share.sum() + TINY) + _LEAST_SHARE / len(share)
    found = normals[:, np.argmax(share)]
    for _ in range(_STEPS):
        cosine = np.einsum("d,dn->n", found, normals)
        pull = np.einsum("dn,n->d", normals, np.copysign(share, cosine) / (np.abs(cosine) + _GRAZING) ** 2)
        found = _DAMPING * found + pull / math.sqrt(np.sum(pull * pull))
        found /= math.sqrt(np.sum(found * found))
    return found


def rays(z: Array, share: Array) -> tuple[Mixture, float]:
    """A component at each of these points that lies away from the origin, and their share of all."""
    z, share = merged(z, share / (share.sum() + TINY), add=True)
    lengths = np.sqrt(np.square(z).sum(axis=0))
    far = [i for i in np.argsort(-share) if lengths[i] > _CENTRAL and share[i] > _SLIGHT][:_MOST_COMPONENTS]
    if not far:
        return Mixture(), 0.0
    components = [(share[i], Component.ray(z[:, i], lengths[i], _ALONG)) for i in far]
    return Mixture.blend(*components), float(share[far].sum())


def in_rows(searches: Sequence[DesignPoints], rows: slice) -> DesignPoints:
    """These searches together, in some of their coordinates."""
    if not searches:
        return NO_POINTS
    return DesignPoints(
        z=np.hstack([each.z[rows] for each in searches]),
        share=np.concatenate([each.share for each in searches]),
        slopes=np.hstack([each.slopes[rows] for each in searches]),
        slope_share=np.concatenate([each.slope_share for each in searches]),
        evaluations=sum(each.evaluations for each in searches),
    )


def bundle(points: DesignPoints, along: Array | None, spacing: float) -> Bundle:
    """Lines in this direction, placed about the design points. With none, single points are placed there."""
    empty = Bundle(along, Mixture(), len(points.z), spacing)
    if not (dimensions := empty.across_dimensions):
        return empty
    far, share = rays(empty.turned(points.z)[-dimensions:], points.share)
    # Under its share of the risk a component would get few lines, whose weights are then noisy. The root evens that.
    share = (1 - _PLAIN - _WIDE) * math.sqrt(share)
    plain, wide = round_normal(dimensions, 1.0), wide_normal(dimensions, _WIDENING)
    return Bundle(along, Mixture.blend((1 - _WIDE - share, plain), (_WIDE, wide), (share, far)), len(points.z), spacing)
