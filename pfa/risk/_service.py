"""The missions of a service life, numbered from 0."""

from collections.abc import Sequence

import numpy as np

from pfa._types import Array
from pfa.risk._kind import Inspection

MOST_SWEPT = 2**17  # missions whose mean risk is read one by one, in about a tenth of a second
_ALL_WATCHED = 48  # missions; with more, an even spread of half as many stands for them
_EARLY = 6  # more, in geometric steps, since the risk rises fastest at first
_ROUNDING = 1e-9  # so that three missions of 0.1 make a life of 0.3


def missions_to_watch(
    inspections: Sequence[Inspection], mission: float, life: float, most: int = _ALL_WATCHED
) -> Array:
    """Those that are always assessed in full: all, or a spread and those on either side of an inspection."""
    count = max(int(np.ceil(life / mission - _ROUNDING)), 1)
    if count <= most:
        return np.arange(count)
    after = np.floor(np.array([each.time for each in inspections]) / mission + _ROUNDING)
    spread = np.r_[np.linspace(0, count - 1, most // 2), np.geomspace(1, count, _EARLY) - 1, count - 2]
    return np.unique(np.clip(np.rint(np.r_[after - 1, after, spread]), 0, count - 1)).astype(np.int64)


def stretches(numbers: Array, mission: float, life: float) -> tuple[Array, Array]:
    """Their starts and ends. The last is cut short by the end of the service life."""
    return numbers * float(mission), np.minimum((numbers + 1.0) * mission, max(life, mission))
