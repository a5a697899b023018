"""Energy-based life under a fully reversed stress."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfa._errors import ModelError
from pfa._types import Array
from pfa.fatigue._energy_life import lives, monotonic_energy
from pfa.materials._curves import SNCurves
from pfa.models._base import Outcome, describe_trial

_NO_ENERGY = "the curve's parameters gave no positive monotonic energy, and the life was taken as zero"
_UNDER_ONE = "the life was under one cycle, where the energy method does not apply"
_FLAG_CODES = dict.fromkeys((_NO_ENERGY, _UNDER_ONE), "cautious")


@dataclass(frozen=True)
class Energy:
    form: str
    critical: bool
    unit: str = "cycles"
    block_size: int = 16384
    flag_codes = _FLAG_CODES

    def evaluate(self, drivers: Mapping[str, Array], curves: SNCurves | None) -> Outcome:
        energy = monotonic_energy(self.form, drivers)
        found = lives(np.maximum(energy, 0), drivers)
        if not np.isfinite(energy).all():
            trial = describe_trial(drivers, int(np.argmin(np.isfinite(energy))))
            raise ModelError(f"the monotonic energy overflows for {trial}", "Check curve_stress_scale")
        flags = {_NO_ENERGY: energy <= 0, _UNDER_ONE: found.failure < 1}
        life = found.critical if self.critical else found.failure
        return Outcome(np.log(np.where(energy > 0, life, 0.0)), flags)
