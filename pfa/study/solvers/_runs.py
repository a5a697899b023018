"""A solver's runs, whoever made them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pfa._types import Array

DONE, WAITING = "done", "waiting"  # any other status says how a run failed
FIRST, COVER, IMPROVE, BOUND, CONFIRM = "first design", "cover", "improve", "bound a failure", "confirm"
NUMBER, PURPOSE, STATUS = "run number", "run purpose", "run status"  # the kept table's own headings


@dataclass(frozen=True)
class Run:
    inputs: tuple[float, ...]
    outputs: Mapping[str, float] = field(default_factory=dict)
    status: str = WAITING
    purpose: str = ""  # empty for a run that the user has made
    place: str = ""  # its log, or its line of a table

    def fault(self, outputs: Sequence[str]) -> str:
        """Empty if it gave all of these."""
        missing = [name for name in outputs if name not in self.outputs]
        return "" if not missing else self.status if self.status != DONE else f"it gave no number for '{missing[0]}'"


def points_of(runs: Sequence[Run], inputs: int) -> Array:
    return np.array([run.inputs for run in runs], float).reshape(len(runs), inputs).T
