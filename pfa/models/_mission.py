"""Life in missions under fatigue and creep: NASALIFE's calculation, once or for a block of trials."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfa._compile import kernel
from pfa._types import POSITIVE, Array, Input
from pfa.materials._curves import Curves
from pfa.models._base import Outcome
from pfa.nasalife import _flags
from pfa.nasalife._low_cycle import Space, space_for
from pfa.nasalife._mix import Mix, combined, mix_damage, search
from pfa.nasalife._tables import TEMPERATURE, TENSOR, TIME, Fatigue, Rupture

INPUTS = {
    "stress_scale": Input("Multiplies every stress", default=1),
    "stress_offset": Input("Then added to one stress component", "stress", default=0),
    "temperature_scale": Input("Multiplies every temperature, in degF", default=1),
    "temperature_offset": Input("Then added to every temperature", "temperature", default=0),
    "hold_time": Input("How long the hold lasts. Optional", "s", low=0),
    "walker_exponent": Input("In place of the file's, at all temperatures. Optional", low=0, high=1),
    "fatigue_scatter": Input("Multiplies the fatigue lives", default=1, low=POSITIVE),
    "rupture_scatter": Input("Multiplies the rupture lives", default=1, low=POSITIVE),
    "damage_limit": Input("The sum of damage at failure", default=1, low=POSITIVE),
}
OPTIONAL = ("hold_time", "walker_exponent")
_FATIGUE_FLAGS = {
    _flags.ZERO_HOT: "a temperature lay above the fatigue data, which gives zero life",
    2 * _flags.ZERO_HOT: "a temperature lay below the fatigue data, which gives zero life",
    _flags.OVER_CURVE: "a Walker stress lay above the LCF data, which gives zero life",
    _flags.MIDDLE_STRESS: "a mean stress had a middle principal value, for which SHAF gives zero life",
    _flags.COLD_USED: "a temperature lay below the fatigue data, and the coldest data were used",
    _flags.NOT_APPROVED: "fatigue data flagged as not approved were used",
    _flags.MEAN_STEP: "the mean stress was mostly shear, so that its sign, and the life, may jump",
    _flags.YIELD_AMPLITUDE | _flags.YIELD_WALKER: "a stress amplitude exceeded the yield strength",
    3 * (_flags.WALKER_EXTENDED | _flags.STATIC_EXTENDED | _flags.LCF_EXTENDED | _flags.LCF_LIFE): (
        "fatigue data flagged as extrapolated were used"
    ),
}
_RUPTURE_FLAGS = {
    _flags.RUPTURE_HOT: "a temperature lay above the rupture data, which gives zero life",
    _flags.RUPTURE_OVER: "a stress lay above the rupture data, which gives zero life",
    _flags.PESTED_AWAY: "pesting left no rupture life",
    _flags.RUPTURE_NOT_APPROVED: "rupture data flagged as not approved were used",
    _flags.RUPTURE_COLD | _flags.RUPTURE_UNDER: (
        "part of the mission lay below the rupture data, and was raised to their edge, which is cautious"
    ),
    3 * (_flags.RUPTURE_EXTENDED | _flags.RUPTURE_LIFE): "rupture data flagged as extrapolated were used",
}


@kernel(_nrt=False)
def _trials(
    fatigue: Fatigue,
    rupture: Rupture,
    mix: Mix,
    base: Array,
    held: Array,
    component: int,
    values: Array,
    curves: Array,
    space: Space,
    majors: Array,
    out: Array,
) -> None:
    """`mix.points`, `fatigue.walker` and `space.curve` are this call's own, and rewritten for each trial."""
    for trial in range(values.shape[1]):
        for i in range(len(base)):
            for column in range(TENSOR, TENSOR + 6):
                mix.points[i, column] = base[i, column] * values[0, trial]
            mix.points[i, TENSOR + component] += values[1, trial]
            mix.points[i, TEMPERATURE] = base[i, TEMPERATURE] * values[2, trial] + values[3, trial]
            mix.points[i, TIME] = base[i, TIME] + held[i] * values[4, trial]
        for row in range(len(fatigue.walker) if values[5, trial] >= 0 else 0):
            fatigue.walker[row, 2] = values[5, trial]
        for region in range(space.curve.shape[1]):
            space.curve[0, region], space.curve[1, region] = curves[0, region, trial], curves[1, region, trial]
        search(fatigue, mix, space, majors)
        cyclic, creep, flags, creep_flags = mix_damage(fatigue, rupture, mix, space, majors)
        for row, value in enumerate((cyclic, creep, float(flags), float(creep_flags))):
            out[row, trial] = value


@dataclass(frozen=True)
class Mission:
    fatigue: Fatigue
    rupture: Rupture
    rupture_exponent: float
    mix: Mix
    component: int  # that takes the stress offset
    hold: tuple[float, float]  # its start and end, in the first mission's time
    unit: str = "missions"

    @property
    def block_size(self) -> int:
        pairs = float(np.sum(np.diff(self.mix.starts) ** 2)) / 2
        return int(np.clip(2 ** round(math.log2(4e5 / pairs)), 1, 1024))

    def evaluate(self, drivers: Mapping[str, Array], curves: Curves | None) -> Outcome:
        trials, (start, end) = len(drivers["stress_scale"]), self.hold
        # How far through the hold each point is; the hold is stretched evenly, with any ripple on it.
        held = (
            np.clip((self.mix.points[:, TIME] - start) / (end - start), 0, 1)
            if end > start
            else np.zeros(len(self.mix.points))
        )
        held[self.mix.starts[1] :] = 0
        values = np.array(
            [
                *(drivers[f"{what}_{how}"] for what in ("stress", "temperature") for how in ("scale", "offset")),
                drivers["hold_time"] - (end - start) if "hold_time" in drivers else np.zeros(trials),
                drivers.get("walker_exponent", np.full(trials, -1.0)),
            ]
        )
        drawn = np.array([curves.slope, curves.log_strength]) if curves else np.zeros((2, 0, trials))
        fatigue, mix = (
            self.fatigue._replace(walker=self.fatigue.walker.copy()),
            self.mix._replace(points=self.mix.points.copy()),
        )
        space, out = space_for(fatigue, len(held), drawn.shape[1]), np.empty((4, trials))
        usable = np.abs(values).max(axis=0) < 1e30
        values[:, ~usable] = 0
        _trials(
            fatigue,
            self.rupture,
            mix,
            self.mix.points,
            held,
            self.component,
            values,
            drawn,
            space,
            np.zeros((len(mix.weights), 5)),
            out,
        )
        bits, creep_bits = out[2:].astype(np.int64)
        cyclic, creep = combined(
            out[0] / drivers["fatigue_scatter"], out[1] / drivers["rupture_scatter"], bits, self.rupture_exponent
        )
        flags = {text: bits & bit != 0 for bit, text in _FATIGUE_FLAGS.items()}
        flags["some pair of points lay below the LCF data, whose last segment was extended"] = (
            bits & _flags.UNDER_CURVE != 0
        )
        flags |= {text: creep_bits & bit != 0 for bit, text in _RUPTURE_FLAGS.items()}
        total = np.where(usable, cyclic + creep, np.nan)
        return Outcome(
            np.log(drivers["damage_limit"] / total), flags, {"fatigue": cyclic / total, "creep": creep / total}
        )
