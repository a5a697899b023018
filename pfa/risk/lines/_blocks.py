"""From the pieces of lines, as simulation/_lines.py gives them, to failure curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfa._types import TINY, Array
from pfa.risk.lines._curves import LineCurves
from pfa.simulation._executor import Block
from pfa.simulation._lines import normal_mass

_SIMPSON = np.array([1, 4, 1]) / 6  # the weights of a piece's three nodes in its mean


@dataclass(frozen=True)
class BuiltCurves:
    curves: LineCurves
    kept: Array  # which of the pieces they hold
    built: Array  # whether any part of each draw enters service


def joined(rounds: Sequence[Block], lines: Sequence[int]) -> Block:
    """Rounds of so many lines each, with the lines numbered through all."""
    firsts = np.cumsum([0, *lines[:-1]], dtype=np.int32)
    renumbered = [pieces | {"line": pieces["line"] + first} for pieces, first in zip(rounds, firsts, strict=True)]
    return {name: np.concatenate([pieces[name] for pieces in renumbered]) for name in rounds[0]}


def curves_of(pieces: Block, draws: int, lines: int, whole: bool = False, with_spared: bool = False) -> BuiltCurves:
    """With so many lines to a draw.

    A probe may give the chances that a point's part has the flaw that it follows, "present", and that it has none,
    "absent". What is left never enters service, and is replaced by another part. The mass that cannot fail is only
    summed, unless the lines are to stay `whole`; `with_spared` keeps the pieces of flaws that never fail.
    """
    drawn = pieces["weight"] * normal_mass(*pieces["ends"].T)
    present, absent = np.ones(len(drawn)), np.zeros(len(drawn))
    if "present" in pieces:
        present, absent = (np.einsum("pn,n->p", pieces[name], _SIMPSON) for name in ("present", "absent"))
    draw, in_second_half = pieces["line"] // lines, pieces["line"] % lines >= (lines + 1) // 2
    built = np.bincount(draw, drawn * (present + absent), draws)
    # Parts that are built stand in for those that are not, so their weight grows by this.
    scale = (np.bincount(draw, drawn, draws) / (built + TINY))[draw]
    if whole:
        present, absent = present + absent, 0 * absent
    elif not with_spared:
        never = pieces["log_life"].min(axis=1) == np.inf
        present, absent = present * ~never, absent + present * never
    spared = np.bincount(2 * draw + in_second_half, drawn * scale * absent, 2 * draws).reshape(draws, 2)
    weight, kept = pieces["weight"] * scale * present, np.flatnonzero(present > 0)
    curves = LineCurves(pieces["line"], pieces["ends"], pieces["log_life"], weight, spared, lines)
    return BuiltCurves(curves.some(kept), kept, built > 0)
