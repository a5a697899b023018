"""The drivers that a material adds to a sample. Their names seed their random numbers, and so must not change."""

from collections.abc import Callable

import numpy as np

from pfa._types import Array

SLOPE, SPREAD, LEVEL = "material_slope", "material_spread", "material_level"
HEAT, SCATTER = "material_heat", "material_scatter"
LIMIT, LIMIT_SPREAD, OWN_LIMIT = "material_median_limit", "material_limit_spread", "material_limit"
MEANINGS = {
    LIMIT: "The median fatigue limit",
    LIMIT_SPREAD: "The deviation of ln fatigue limit between parts",
    OWN_LIMIT: "The part's own fatigue limit",
    SLOPE: "The S/N curve's slope m (its first, if it has several)",
    SPREAD: "The size of the scatter: 1 / beta0, or the deviation of ln strength",
    LEVEL: "The median curve's strength in the middle of the tests, over its best estimate",
    HEAT: "The heat's strength, over that of the tested heat",
    SCATTER: "The part's own strength, over the median specimen's",
}
UnitRows = Callable[[str, int], Array]  # so many rows of a driver's unit numbers; halves if it is held or not drawn


def outer_draws(units: Array) -> tuple[Array, Array]:
    """Each outer draw's unit numbers, and each trial's draw. The trials of one stand together, and share its curve."""
    fresh = np.r_[True, (units[:, 1:] != units[:, :-1]).any(axis=0)]
    return units[:, fresh], np.cumsum(fresh) - 1
