"""A mesh seen from outside, as pixels. A result keeps those, so that its page can be drawn again without the mesh."""

import base64
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pfa._types import TINY, Array
from pfa.mesh._cells import Cells

DECADES, LEVELS = 4, 100  # of the field under its greatest value; and the steps in which they are kept
EMPTY, OMITTED = 255, 254  # as levels: no part there, and a part that is not assessed
_PIXELS, _MARGIN = 420, 0.04
_DENSITY = 1.5  # samples along a pixel
_LAMP = np.array([-0.25, 0.35, 0.9])  # right, up and toward the eye
_AT_ONCE = 2**19
_OBLIQUE = np.array([0.55, 0.45, 0.7])  # the view from which a box shows three faces
_TABLE_SPOT = 0.6  # half of a point's square, in the points' usual spacing


def _frame(toward_eye: Array) -> Array:
    """Rows that point right, up and toward the eye. y is up, if it can be."""
    out = toward_eye / np.linalg.norm(toward_eye)
    right = np.cross(np.eye(3)[1 if abs(out[1]) < 0.95 else 2], out)
    return np.array([right := right / np.linalg.norm(right), np.cross(out, right), out])


def _samples(cells: Cells, screen: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Points on each cell, a pixel apart or less: their places, their cells and their brightness."""
    shape, corners = cells.shape, screen[cells.nodes]
    if not shape.dimensions:
        half = max(int(_TABLE_SPOT * _PIXELS / len(screen) ** (1 / 2.5)), 1)
        for offset in np.mgrid[-half : half + 1, -half : half + 1, :1].reshape(3, -1).T:
            yield corners[:, 0] + offset, np.arange(len(cells)), np.ones(len(cells))
        return
    turn = (np.roll(corners[:, : shape.corners], -1, axis=1) - corners[:, : shape.corners]).transpose(1, 0, 2)
    sides = np.linalg.norm(turn[:, :, :2], axis=2)
    lengths = sides[[0, 2]] if shape.simplex else np.maximum(sides[:2], sides[2:])
    steps = np.ceil(2 * np.log2(lengths * _DENSITY + 1)).astype(int)  # in powers of the root of 2
    normal = np.cross(turn[0] + turn[1], turn[1] + turn[2])
    light = np.abs(normal @ _LAMP) / (np.linalg.norm(normal, axis=1) + TINY)
    for pair in np.unique(steps, axis=1).T:
        along = [(np.arange(count) + 0.5) / count for count in np.ceil(2 ** (pair / 2)).astype(int)]
        grid = np.reshape(np.meshgrid(*along), (2, -1)).T
        grid = np.where(shape.simplex and grid.sum(axis=1, keepdims=True) > 1, 1 - grid, grid)
        functions, rows = shape.functions(grid), np.flatnonzero((pair == steps.T).all(axis=1))
        for some in np.array_split(rows, min(1 + len(rows) * len(grid) // _AT_ONCE, len(rows))):
            yield (
                (functions @ corners[some]).reshape(-1, 3),
                np.repeat(some, len(grid)),
                np.repeat(light[some], len(grid)),
            )


def _view(skin: Sequence[Cells], levels: Sequence[Array], frame: Array, marks: Array) -> dict[str, Any]:
    points = skin[0].mesh.points
    used = np.unique(np.concatenate([cells.nodes.ravel() for cells in skin]))
    low, span = (points[used] @ frame.T).min(axis=0), np.ptp(points[used] @ frame.T, axis=0)
    scale = _PIXELS * (1 - 2 * _MARGIN) / (span[:2].max() or 1)
    width, height = (span[:2] * scale + 2 * _MARGIN * _PIXELS).astype(int) + 1

    def on_screen(places: Array) -> Array:
        return (places @ frame.T - low) * scale + _MARGIN * _PIXELS

    nearest, pixels = np.full(width * height, -np.inf), np.full((2, width * height), EMPTY, np.uint8)
    for cells, own in zip(skin, levels, strict=True):
        for places, rows, light in _samples(cells, on_screen(points)):
            pixel = places[:, 1].astype(int).clip(0, height - 1) * width + places[:, 0].astype(int).clip(0, width - 1)
            # A table's hottest points are drawn in front, since they may lie within the part.
            depth = places[:, 2] + (0 if cells.shape.dimensions else _PIXELS * (own[rows] % OMITTED // (LEVELS // 4)))
            np.maximum.at(nearest, pixel, depth)
            seen = depth >= nearest[pixel]
            pixels[:, pixel[seen]] = own[rows[seen]], (31 * light[seen]).astype(np.uint8)
    at = on_screen(marks)
    in_front = nearest[at[:, 1].astype(int).clip(0, height - 1) * width + at[:, 0].astype(int).clip(0, width - 1)]
    return {
        "size": [int(height), int(width)],
        "pixels": base64.b64encode(zlib.compress(pixels.tobytes(), 9)).decode(),
        "axes": frame[:2].T.round(4).tolist(),
        "marks": [
            [*each[:2].round(1).tolist(), bool(each[2] > front - 8)] for each, front in zip(at, in_front, strict=True)
        ],
    }


def pixels_of(view: dict[str, Any]) -> Array:
    """Two images, from the bottom up: each pixel's level, and its brightness from 0 to 31."""
    return np.frombuffer(zlib.decompress(base64.b64decode(view["pixels"])), np.uint8).reshape(2, *view["size"])


def views(skin: Sequence[Cells], fields: Sequence[Array], marks: Array) -> list[dict[str, Any]]:
    """From the side of the first mark, and from the opposite one. NaN in a field is OMITTED."""
    points = skin[0].mesh.points
    if np.isnan(points).any():
        return []
    top = max(np.nan_to_num(each).max(initial=0) for each in fields) + TINY
    levels = [
        np.nan_to_num(LEVELS * (1 + np.log10(each / top + TINY) / DECADES).clip(0), nan=OMITTED).astype(np.uint8)
        for each in fields
    ]
    if not np.ptp(points[:, 2]) > 1e-4 * np.ptp(points):
        return [_view(skin, levels, np.eye(3), marks)]
    side = np.where((marks[0] - (points.min(axis=0) + points.max(axis=0)) / 2) < 0, -1, 1)
    return [_view(skin, levels, _frame(way * side * _OBLIQUE), marks) for way in (1, -1)]
