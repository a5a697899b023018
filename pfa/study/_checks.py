"""Checks of a model that only evaluating it can make."""

import numpy as np

from pfa._errors import ModelError
from pfa.simulation._problem import Problem


def check_pure(problem: Problem) -> None:
    """A function whose life for one trial depends on the others, or on chance, would be quietly wrong."""
    units = problem.draw(0, 0, 0, 8)
    together = problem.evaluate(units).outcome.log_life
    alone = ({name: rows[:, i : i + 1] for name, rows in units.items()} for i in range(8))
    apart = np.concatenate([problem.evaluate(trial).outcome.log_life for trial in alone])
    if not np.allclose(together, apart, rtol=0, atol=1e-3):
        raise ModelError(
            "the function gave other lives for the same drivers when it was called with fewer trials",
            "Each life must depend on its own trial's drivers alone: no random numbers, and no sum or "
            "maximum over trials",
        )
