"""One deterministic NASALIFE analysis, with the detail for its listing and its warnings."""

import math
import os
from dataclasses import dataclass

import numpy as np

from pfa._caveats import Caveat
from pfa._format import number, percent
from pfa._types import Array
from pfa.nasalife import _creep, _flags, _low_cycle
from pfa.nasalife._count import count_cycles
from pfa.nasalife._mix import Mix, combined, critical_direction, mix_damage, search_on_threads
from pfa.nasalife._tables import TIME, Fatigue, Rupture

MOST_ROWS = 20_000  # rupture steps listed for a mission
_NOTICEABLE = 0.02


@dataclass(frozen=True)
class Cycle:
    points: tuple[int, int]  # in order of time
    mean: float
    amplitude: float
    walker: float
    life: float
    temperature: float
    minimum: float  # the stresses at its ends, as the method sees them
    maximum: float


@dataclass(frozen=True)
class MissionDetail:
    cycles: list[Cycle]  # the major cycle first
    fatigue_damage: float
    flags: int
    projected: Array  # the scalar that was counted
    rupture_rows: Array  # hours, temperature, stress, life, step, damage
    rupture_steps: int
    rupture_damage: float
    last_rupture_row: tuple[float, ...] | None  # where the damage reaches 1


@dataclass(frozen=True)
class MissionLife:
    missions: list[MissionDetail]
    direction: tuple[float, ...]
    damage: dict[str, float | None]  # of the mix: fatigue, rupture and combined
    shares: dict[str, float]
    flags: int
    rupture_flags: int
    warnings: list[Caveat]

    @property
    def lives(self) -> dict[str, int | None]:
        """Whole missions, rounded down."""
        return {
            name: None if damage is None else math.floor(min(1e31, (1 + 1e-12) / max(damage, 1e-300)))
            for name, damage in self.damage.items()
        }


def _cycles(space: _low_cycle.Workspace, count: int) -> list[Cycle]:
    cycles = [
        Cycle((min(ends), max(ends)), mean, amplitude, math.exp(walker), math.exp(life), *rest)
        for ends, (life, walker, mean, amplitude, *rest) in zip(
            space.ends[:count].tolist(), space.cycles[:count].tolist(), strict=True
        )
    ]
    return cycles[:1] + sorted(cycles[1:], key=lambda cycle: (cycle.life, -cycle.walker, cycle.points))


def _failure_row(rows: Array, mission: Array) -> tuple[float, ...] | None:
    """Inside the step where the damage passes 1; or else with the last state held until it does."""
    if not len(rows):
        return None
    at = min(int(np.searchsorted(rows[:, 5], 1.0)), len(rows) - 1)
    time, temperature, stress, life, step, damage = rows[at].tolist()
    if damage < 1:
        return (
            mission[-1, TIME] / _creep.HOUR + (1 - damage) * life,
            temperature,
            stress,
            life,
            (1 - damage) * life,
            1.0,
        )
    before = rows[at - 1, 5] if at else 0.0
    part = step * (1 - before) / (damage - before)
    return time - step + part, temperature, stress, life, part, 1.0


def has_creep(rupture: Rupture) -> bool:
    return bool(len(rupture.polynomial) or len(rupture.table.curves))


def creep_warnings(rupture: Rupture, exponent: float, mix: Mix) -> list[Caveat]:
    """Where the manual's creep method is unsafe or uncertain, for this mix."""
    if not has_creep(rupture):
        return []
    found, e = [], rupture.equation
    missions = [mix.mission(k) for k in range(len(mix.weights))]
    summed, flags, _ = zip(*(_creep.creep_damage(rupture, m, np.empty((0, 6))) for m in missions), strict=True)
    manual, exact = mix.weights @ summed, mix.weights @ [_creep.converged_damage(rupture, m) for m in missions]
    if manual < 1e6 and exact > 1e-25 and abs(exact / manual - 1) > _NOTICEABLE:
        found.append(
            Caveat(
                "creep_steps" if exact > manual else "cautious",
                "The manual's method averages rupture lives over each step, and gives a creep damage of "
                f"{number(manual)}; the converged integral is {number(exact)}. Lower TSIG, TTEM and TTIM.",
                f"{number(exact / manual)} times the creep damage",
            )
        )
    if exponent > 1:
        found.append(
            Caveat(
                "creep_exponent",
                f"REXP is {exponent:g}. Above 1 it shrinks the creep damage, which is unsafe.",
                f"REXP = {exponent:g}",
            )
        )
    if any(bits & _flags.PESTING_CAPPED for bits in flags):
        found.append(
            Caveat("cautious", "The pesting factor exceeded 1 and was held at 1, since pesting cannot lengthen life.")
        )
    if e.LMFM == 1:
        found.append(
            Caveat(
                "rupture_equation",
                "The manual's LMFM equations are illegible. They are read as P + PBAS (T - PTEM)^PEXP above PTEM, plus "
                "PAVG times the absolute temperature if IRUP is 1, with P already multiplied by 1000. Check this.",
            )
        )
    if len(rupture.polynomial):
        stress = np.linspace(e.STLO or e.STHI / 1000, e.STHI, 1000)
        x = (stress if e.ISTY == 1 else np.log10(stress)) - e.SOFF
        with np.errstate(all="ignore"):
            rising = np.diff(np.polyval(rupture.polynomial[::-1], x)) > 0
        if rising.any():
            found.append(
                Caveat(
                    "rupture_rises",
                    "The Larson-Miller polynomial gives a life that rises with stress, from "
                    f"{stress[:-1][rising][0]:.3g} to {stress[1:][rising][-1]:.3g} ksi. Check PM, or narrow STLO and "
                    "STHI.",
                )
            )
    return found


def method_warnings(flags: int) -> list[Caveat]:
    texts = {
        _flags.MEAN_SHEAR: "Under SHAF the mean shear stress drops out of the mean, which is unsafe: the default "
        "method gives a shorter life.",
        _flags.NO_TENSION: "Under SWT a cycle with no tensile principal stress does no damage, and there are some.",
    }
    return [Caveat("multiaxial_method", text) for bit, text in texts.items() if flags & bit]


def analyse(fatigue: Fatigue, rupture: Rupture, exponent: float, mix: Mix) -> MissionLife:
    majors = search_on_threads(fatigue, mix, os.cpu_count() or 1)
    space = _low_cycle.space_for(fatigue, len(mix.points))
    cyclic, creep, flags, rupture_flags = mix_damage(fatigue, rupture, mix, space, majors)
    direction = critical_direction(mix, majors)
    details, warnings = [], method_warnings(flags) + creep_warnings(rupture, exponent, mix)
    for k, (_, _, i, j, bits) in enumerate(majors):
        mission, i, j = mix.mission(k), int(i), int(j)
        _low_cycle.prepare(fatigue, mission, space)
        along = _low_cycle.cycle_range(mission, i, j)
        own = 0.0 if along == direction else count_cycles(fatigue, mission, space, along, i, j)[0]
        damage, count = count_cycles(fatigue, mission, space, direction, i, j)
        if own > damage * (1 + _NOTICEABLE):
            warnings.append(
                Caveat(
                    "mission_direction",
                    f"Mission {k + 1} is counted along the most damaging mission's stress direction, as in the manual. "
                    f"Along its own, its fatigue damage is {percent(own / damage - 1)} higher.",
                    f"{percent(own / damage - 1)} more fatigue damage",
                )
            )
        rows, steps, crept = np.empty((0, 6)), 0, 0.0
        if has_creep(rupture):
            rows = np.empty((min(MOST_ROWS, int(rupture.tolerances[3]) * len(mission)), 6))
            crept, _, steps = _creep.creep_damage(rupture, mission, rows)
        last = _failure_row(rows[:steps], mission) if steps <= len(rows) else None
        projected = space.scalar[: len(mission)].copy()
        details.append(
            MissionDetail(_cycles(space, count), damage, int(bits), projected, rows[:steps].copy(), steps, crept, last)
        )
    if any(math.log(d.cycles[0].life) >= _low_cycle.LOG_LONGEST - 1e-9 for d in details):
        warnings.append(Caveat("cautious", "A mission has no cycle with a life under 1e31, and that life was used."))
    cyclic, powered = map(float, combined(cyclic, creep, flags, exponent))
    total = cyclic + powered
    damages = {"fatigue": cyclic, "rupture": creep if has_creep(rupture) else None, "combined": total}
    shares = {"fatigue": cyclic / total, "rupture": powered / total, "combined": 1.0}
    return MissionLife(details, direction, damages, shares, flags, rupture_flags, warnings)
