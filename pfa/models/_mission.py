"""Life in missions under fatigue and creep: NASALIFE's calculation, once or for a block of trials."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfa._compile import kernel
from pfa._types import POSITIVE, TINY, Array, Input
from pfa.materials._curves import SNCurves
from pfa.models._base import Outcome
from pfa.nasalife import _flags
from pfa.nasalife._file import COMPONENTS
from pfa.nasalife._low_cycle import Workspace, space_for
from pfa.nasalife._mix import Mix, combined, mix_damage, search
from pfa.nasalife._tables import TEMPERATURE, TENSOR, TIME, Fatigue, Rupture

COMPONENT_SCALES = tuple(f"s{component}_scale" for component in COMPONENTS)
INPUTS = {
    "stress_scale": Input("Multiplies every stress", default=1),
    **{name: Input(f"Multiplies {name[:3].upper()} too. Optional") for name in COMPONENT_SCALES},
    "stress_offset": Input("Then added to one stress component", "stress", default=0),
    "temperature_scale": Input("Multiplies every temperature, in degF", default=1),
    "temperature_offset": Input("Then added to every temperature", "temperature", default=0),
    "time_scale": Input("Multiplies every duration, but a hold that hold_time gives. Optional", low=POSITIVE),
    "hold_time": Input("How long the hold lasts. Optional", "s", low=0),
    "mission_1_share": Input(
        "The first mission's share of the mix, and so on for mission_2_share. Missions with none divide the rest as "
        "XVIB does; shares that cannot add up to 1 are scaled to. Optional",
        low=0,
        high=1,
    ),
    "walker_exponent": Input("In place of the file's, at all temperatures. Optional", low=0, high=1, unknown=True),
    "fatigue_strength": Input("Multiplies the stresses of the fatigue curves. Optional", low=POSITIVE),
    "fatigue_scatter": Input("Multiplies the fatigue lives", default=1, low=POSITIVE),
    "rupture_scatter": Input("Multiplies the rupture lives", default=1, low=POSITIVE),
    "damage_limit": Input("The sum of damage at failure", default=1, low=POSITIVE, unknown=True),
}
PER_SITE = ("fatigue_strength", "fatigue_scatter", "rupture_scatter")  # each of a part's like sites has its own
# Rows of a block's values. The six stresses' scales come first.
_OFFSET, _HEAT_SCALE, _HEAT_OFFSET, _PACE, _STRETCH, _WALKER, _LOG_STRENGTH, _WEIGHTS = range(6, 14)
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
_UNDER_CURVE = "some pair of points lay below the LCF data, whose last segment was extended"
_CAUTIOUS_RUPTURE = (
    _flags.RUPTURE_HOT | _flags.RUPTURE_OVER | _flags.PESTED_AWAY | _flags.RUPTURE_COLD | _flags.RUPTURE_UNDER
)
_FLAG_CODES = {
    **{text: "cautious" for bit, text in _FATIGUE_FLAGS.items() if bit & _flags.ZERO_LIFE},
    **{text: "cautious" for bit, text in _RUPTURE_FLAGS.items() if bit & _CAUTIOUS_RUPTURE},
    _UNDER_CURVE: "below_tests",
}


def share_name(mission: int) -> str:
    return f"mission_{mission + 1}_share"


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
    space: Workspace,
    majors: Array,
    out: Array,
) -> None:
    """`mix`, `fatigue.walker` and `space` are this call's own, and rewritten for each trial."""
    for trial in range(values.shape[1]):
        for i in range(len(base)):
            for column in range(6):
                mix.points[i, TENSOR + column] = base[i, TENSOR + column] * values[column, trial]
            mix.points[i, TENSOR + component] += values[_OFFSET, trial]
            mix.points[i, TEMPERATURE] = base[i, TEMPERATURE] * values[_HEAT_SCALE, trial] + values[_HEAT_OFFSET, trial]
            mix.points[i, TIME] = base[i, TIME] * values[_PACE, trial] + held[i] * values[_STRETCH, trial]
        for row in range(len(fatigue.walker) if values[_WALKER, trial] >= 0 else 0):
            fatigue.walker[row, 2] = values[_WALKER, trial]
        for k in range(len(mix.weights)):
            mix.weights[k] = values[_WEIGHTS + k, trial]
        space.log_strength[0] = values[_LOG_STRENGTH, trial]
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
    weakest: Mapping[str, Array]  # for a driver, rows of its quantiles at one site and at the weakest
    unit: str = "missions"
    flag_codes = _FLAG_CODES

    @property
    def block_size(self) -> int:
        pairs = float(np.sum(np.diff(self.mix.starts) ** 2)) / 2
        return int(np.clip(2 ** round(math.log2(4e5 / pairs)), 1, 1024))

    def _weights(self, drivers: Mapping[str, Array], trials: int) -> Array:
        """A row a mission. They keep the file's sum, so that life keeps its unit."""
        weights = np.repeat(self.mix.weights[:, None], trials, axis=1)
        given = [k for k in range(len(weights)) if share_name(k) in drivers]
        if not given:
            return weights
        shares = np.array([drivers[share_name(k)] for k in given])
        weights[given] = 0
        weights *= np.maximum(1 - shares.sum(axis=0), 0) / np.maximum(weights.sum(axis=0), TINY)
        weights[given] = shares
        return weights * (self.mix.weights.sum() / weights.sum(axis=0))

    def _values(self, drivers: Mapping[str, Array], trials: int) -> Array:
        ones = np.ones(trials)
        pace = drivers.get("time_scale", ones)
        return np.array(
            [
                *(drivers["stress_scale"] * drivers.get(name, 1.0) for name in COMPONENT_SCALES),
                *(drivers[name] for name in ("stress_offset", "temperature_scale", "temperature_offset")),
                pace,
                drivers["hold_time"] - pace * (self.hold[1] - self.hold[0]) if "hold_time" in drivers else 0 * ones,
                drivers.get("walker_exponent", -ones),
                np.log(drivers.get("fatigue_strength", ones)),
                *self._weights(drivers, trials),
            ]
        )

    def evaluate(self, drivers: Mapping[str, Array], curves: SNCurves | None) -> Outcome:
        trials, (start, end) = len(drivers["stress_scale"]), self.hold
        drivers = {**drivers, **{name: np.interp(drivers[name], *table) for name, table in self.weakest.items()}}
        # How far through the hold each point is; the hold is stretched evenly, with any ripple on it.
        held = (
            np.clip((self.mix.points[:, TIME] - start) / (end - start), 0, 1)
            if end > start
            else np.zeros(len(self.mix.points))
        )
        held[self.mix.starts[1] :] = 0
        values = self._values(drivers, trials)
        drawn = np.array([curves.slope, curves.log_strength]) if curves else np.zeros((2, 0, trials))
        fatigue, mix = (
            self.fatigue._replace(walker=self.fatigue.walker.copy()),
            self.mix._replace(points=self.mix.points.copy(), weights=self.mix.weights.copy()),
        )
        space, out = space_for(fatigue, len(held), drawn.shape[1]), np.empty((4, trials))
        usable = np.abs(values).max(axis=0) < 1e30
        values[:, ~usable] = 1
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
        flags[_UNDER_CURVE] = bits & _flags.UNDER_CURVE != 0
        flags |= {text: creep_bits & bit != 0 for bit, text in _RUPTURE_FLAGS.items()}
        total = np.where(usable, cyclic + creep, np.nan)
        return Outcome(
            np.log(drivers["damage_limit"] / total), flags, {"fatigue": cyclic / total, "creep": creep / total}
        )
