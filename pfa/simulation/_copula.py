"""Rank correlation between drivers, as a map of their independent unit numbers (a Normal copula)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._types import Array

# Under a duty, this opens the name of the service's unit number for an unknown that the duty replaces. The unknowns
# that are correlated with that one need it, to have the same values as in service.
IN_SERVICE = "in service: "
_LEAST, _MOST = 1e-300, 1 - 2**-53


def mixing(ranks: Array) -> Array | None:
    """The triangle that gives independent Normal variates these Spearman correlations; None if nothing does.

    Cholesky's factor, with a column of zeros for a variate that the earlier ones fix, as at a correlation of 1.
    """
    wanted = 2 * np.sin(np.pi * ranks / 6)
    lower, left = np.zeros_like(wanted), wanted.copy()
    for i in range(len(wanted)):
        if left[i, i] > 1e-12:
            lower[i:, i] = left[i:, i] / np.sqrt(left[i, i])
            left -= np.outer(lower[:, i], lower[:, i])
    return lower if np.abs(left).max() < 1e-9 else None


@dataclass(frozen=True)
class Copula:
    """Drivers of one loop that are correlated with one another, directly or through a third."""

    names: tuple[str, ...]
    ranks: Array
    lower: Array

    def correlated(self, units: Mapping[str, Array]) -> dict[str, Array]:
        """Each one's unit numbers, with the first row, which places its value, correlated. It stays uniform."""
        z = [special.ndtri(np.clip(units[name][0], _LEAST, _MOST)) for name in self.names]
        found = {}
        for i, name in enumerate(self.names[1:], 1):
            mixed = sum(weight * row for weight, row in zip(self.lower[i, : i + 1], z, strict=False))
            found[name] = np.vstack([np.clip(special.ndtr(mixed), _LEAST, _MOST), units[name][1:]])
        return found
