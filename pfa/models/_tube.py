"""What the duct and the heat exchanger share: a welded tube under pressure and beam-end forces.

JPL 92-15, equations 2-68 to 2-73 and 2-81 to 2-91. Forces come in the order P, Mx, My, Mz, Vy, Vz.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfa._types import POSITIVE, Array, Input
from pfa.fatigue._basis import Basis, Stress
from pfa.fatigue._high_cycle import DamageRule, damage
from pfa.fatigue._mean_stress import goodman
from pfa.materials._curves import SNCurves
from pfa.models._base import Outcome

AXIAL, TORSION, MOMENT_Y, MOMENT_Z, SHEAR_Y, SHEAR_Z = range(6)
OFF_TABLE = "the ratio of radius to thickness lay outside the weld-offset table, and its end value was used"
PAST_CURVE = "the stress passed the end of the stress-strain curve, and the part was taken to fail at once"
OVERLOADED = "the mean stress reached the ultimate strength, and the part was taken to fail at once"
TURNED_TENSILE = (
    "a compressive mean stress yielded and Neuber's rule turned it tensile, which shortens the life; "
    "in 1992 it may have kept its sign"
)
SIGN_JUMP = (
    "the axial stress changed sign under a large hoop or shear stress, so that the signed von Mises stress "
    "jumped and false cycles shortened the life"
)
FLAG_CODES = dict.fromkeys((PAST_CURVE, OVERLOADED, TURNED_TENSILE, SIGN_JUMP), "cautious")

HISTORY_SAMPLE = "history_luck"
WELD_INPUTS = {
    "weld_offset": Input("Mismatch at the weld, as a fraction of the wall", low=0),
    "weld_concentration_outer": Input("Axial stress concentration of the weld, outer wall", low=0),
    "weld_concentration_inner": Input("Axial stress concentration of the weld, inner wall", low=0),
    "geometric_concentration_outer": Input("Other axial stress concentration, outer wall", default=1, low=0),
    "geometric_concentration_inner": Input("Other axial stress concentration, inner wall", default=1, low=0),
    "hoop_concentration_outer": Input("Hoop stress concentration, outer wall", default=1, low=0),
    "hoop_concentration_inner": Input("Hoop stress concentration, inner wall", default=1, low=0),
    "narrow_band_scale": Input("Multiplies the narrow-band loads", default=1),
    "sinusoid_scale": Input("Multiplies the sinusoidal loads", default=1),
    "dynamic_stress_accuracy": Input("Accuracy of the dynamic stress analysis", default=1, unknown=True),
    "offset_accuracy": Input("Accuracy of the weld-offset concentration", default=1, low=0, unknown=True),
    "damage_accuracy": Input("Miner's sum at failure", default=1, low=POSITIVE, unknown=True),
    HISTORY_SAMPLE: Input(
        "Picks a sample of the generated random loads, from the mildest to the harshest. Format 2 only, where it is "
        "uniform unless given",
        default=0.5,
        low=0,
        high=1,
        unknown=True,
    ),
}


@dataclass(frozen=True)
class TubeLoading:
    """The static forces, and the dynamic loads."""

    static: Array  # (6,)
    # Each load's kind (from 0), its six magnitudes, and its reference history: one, or a row for each sample.
    loads: Sequence[tuple[int, Any, Array]]
    kinds: int
    period: float  # seconds that the histories last
    fast: bool = False  # lives may move by 1e-5, as in single precision; needed for more than one sample

    @property
    def samples(self) -> int:
        return max(len(np.atleast_2d(rows)) for *_, rows in self.loads)

    def basis(self, of: Callable[[Array], Basis]) -> Basis:
        bases = map(of, self.forces())
        return next(bases).with_singles(bases, self.samples) if self.fast else next(bases)

    def forces(self) -> Iterator[Array]:
        """For each sample, the loads summed into a history for each force and kind: (6, kinds, points)."""
        loads = [(kind, magnitudes, np.atleast_2d(rows)) for kind, magnitudes, rows in self.loads]
        shared = np.zeros((6, self.kinds, loads[0][2].shape[1]))
        for kind, magnitudes, rows in loads:
            if len(rows) == 1:
                shared[:, kind] += np.outer(magnitudes, rows)
        for sample in range(self.samples):
            forces = shared.copy()
            for kind, magnitudes, rows in loads:
                for force in np.flatnonzero(magnitudes) if len(rows) > 1 else ():
                    forces[force, kind] += magnitudes[force] * rows[sample]
            yield forces


@dataclass(frozen=True)
class CrossSection:
    inner: Any
    outer: Any

    @property
    def area(self) -> Any:
        return math.pi * (self.outer**2 - self.inner**2)

    @property
    def inertia(self) -> Any:
        return math.pi / 4 * (self.outer**4 - self.inner**4)

    def pressure_stress(self, radius: Any, inside: Any, outside: Any, torus: Any = 1.0) -> tuple[Any, Any, Any]:
        """Axial, hoop and radial stress in a thick tube with closed ends."""
        q = (inside - outside) * self.inner**2 / (self.outer**2 - self.inner**2)
        spread = (self.outer / radius) ** 2
        return q, torus * q * (spread + 1) - outside, -q * (spread - 1) - outside

    def shear_stress(self, radius: Any, torsion: Any, transverse: Any) -> Any:
        return torsion * radius / (2 * self.inertia) - 2 * transverse / self.area


def walls_of(choice: str) -> tuple[str, ...]:
    return ("outer", "inner") if choice == "both" else (choice,)


def transverse_force(forces: Array, angle: float) -> Any:
    """The shear force along the wall, at `angle` radians round the tube."""
    return forces[SHEAR_Y] * math.cos(angle) + forces[SHEAR_Z] * math.sin(angle)


@dataclass(frozen=True)
class Weld:
    """The part of a tube model that turns wall stresses into a life."""

    bases: dict[str, Basis]  # of each wall to assess: "outer", "inner" or both
    period: float
    offset_table: Array  # rows of R/t and F_k
    rule: DamageRule
    ranked: tuple[int, ...] = ()  # the samples of the histories, from the mildest to the harshest
    in_double: bool = False  # even where single precision would do

    @property
    def samples(self) -> int:
        return next(iter(self.bases.values())).samples

    def sample(self, quantile: Any) -> Any:
        ranked = self.ranked or range(self.samples)
        return np.take(ranked, (np.asarray(quantile) * len(ranked)).astype(int), mode="clip")

    @property
    def block_size(self) -> int:
        points = max(basis.points for basis in self.bases.values())
        return int(np.clip(2 ** round(math.log2(4e7 / points)), 16, 16384))

    def concentration(self, drivers: Any, wall: str, slenderness: Any) -> Any:
        """The whole axial stress concentration, with the offset's part by equation 2-73."""
        offset = 1 + 3 * np.interp(slenderness, *self.offset_table) * drivers["weld_offset"]
        local = drivers[f"weld_concentration_{wall}"] * drivers[f"geometric_concentration_{wall}"]
        return local * drivers["offset_accuracy"] * offset

    def outcome(
        self, stresses: dict[str, Stress], drivers: Any, curves: SNCurves, slenderness: Any, compliance: Any = 0.0
    ) -> Outcome:
        """The life of the wall that fails first."""
        trials = curves.slope.shape[1]
        log_damage, largest = np.full(trials, -np.inf), np.zeros(trials)
        jumps, overloaded, past_curve, turned = np.zeros((4, trials), bool)
        sample = self.sample(drivers.get(HISTORY_SAMPLE, 0))
        for wall, stress in stresses.items():
            found = damage(
                self.bases[wall],
                stress,
                curves.slope,
                curves.log_strength,
                self.rule,
                compliance,
                sample,
                self.in_double,
            )
            log_damage = np.maximum(log_damage, found.log_damage)
            factor = goodman(found.mean, self.rule.ultimate_strength)
            largest = np.maximum(largest, factor * (found.greatest - found.least) / 2)
            past_curve |= np.isinf(found.mean)
            overloaded |= np.isfinite(found.mean) & (found.mean >= self.rule.ultimate_strength)
            turned |= np.isfinite(found.mean) & (found.mean > 0) & (found.least + found.greatest < 0)
            # Von Mises as the axial stress passes through zero, where its sign flips.
            hoop, radial = stress.hoop[0], stress.radial
            jump = 2 * np.sqrt(hoop**2 - hoop * radial + radial**2 + 3 * stress.shear[0] ** 2)
            jumps |= (found.least < 0) & (found.greatest > 0) & (jump > 0.1 * (found.greatest - found.least))
        ratios = self.offset_table[0]
        off_table = np.broadcast_to((slenderness < ratios[0]) | (slenderness > ratios[-1]), trials)
        flags = {SIGN_JUMP: jumps, OVERLOADED: overloaded, PAST_CURVE: past_curve, OFF_TABLE: off_table}
        flags[TURNED_TENSILE] = turned
        power = curves.scatter_power
        log_life = np.log(drivers["damage_accuracy"] * self.period) - log_damage  # equation 2-91
        power = None if power is None else power * ~(overloaded | past_curve)
        return Outcome(log_life, flags, scatter_power=power, largest_cycle=largest)
