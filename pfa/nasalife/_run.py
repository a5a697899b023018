"""`pfa.nasalife.run`, and what it returns."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pfa._errors import InputError, shorten
from pfa._format import number, percent
from pfa._shown import Grid, Shown
from pfa._types import FilePath
from pfa.io._write import overwrites, write_files
from pfa.nasalife._flags import Flag, decode
from pfa.nasalife._life import MissionDetail
from pfa.nasalife._listing import Analysis

if TYPE_CHECKING:
    from pandas import DataFrame

_STEP_COLUMNS = ("time", "temperature", "stress", "life", "step", "damage")


@dataclass(frozen=True, eq=False)
class MixedMission:
    """One mission of the mix. Its damages are those of flying it once."""

    weight: float
    fatigue_damage: float
    rupture_damage: float
    _detail: MissionDetail = field(repr=False)

    @cached_property
    def cycles(self) -> "DataFrame":
        """A row a cycle, the major one first."""
        import pandas as pd

        return pd.DataFrame(self._as_json()["cycles"])

    @cached_property
    def rupture_steps(self) -> "DataFrame":
        """A row a step. Times and lives are in hours, and the damage is a running sum."""
        import pandas as pd

        return pd.DataFrame(self._as_json()["rupture_steps"])

    def _as_json(self) -> dict[str, Any]:
        return {
            "weight": self.weight,
            "fatigue_damage": self.fatigue_damage,
            "rupture_damage": self.rupture_damage,
            "cycles": [vars(cycle) for cycle in self._detail.cycles],
            "rupture_steps": dict(zip(_STEP_COLUMNS, self._detail.rupture_rows.T.tolist(), strict=True)),
        }


@dataclass(frozen=True, repr=False, eq=False)
class MissionsToFailure(Shown):
    """The life of a part under a mix of missions, by fatigue and by creep rupture.

    Attributes
    ----------
    missions, damage : dict
        The missions to failure, and the damage a mission. The keys are "fatigue", "rupture" (None without rupture data)
        and "combined".
    hours : float
        The combined life in hours.
    flags : dict of str to tuple of Flag
        NASALIFE's flags for "fatigue" and "rupture", each with its `code` and `text`.
    mix : tuple of Flown
        Each mission: its `weight`, its `fatigue_damage` and `rupture_damage` when flown once, and the DataFrames
        `cycles` and `rupture_steps`.
    listing : str
        The text of the .out file.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    The manual's example, in a copy of inputs/classic:

    >>> found = pfa.nasalife.run("nasalife/example.dat")
    >>> found.missions["fatigue"], found.missions["rupture"]
    (4423, 512)
    """

    missions: dict[str, int | None]
    damage: dict[str, float | None]
    hours: float
    flags: dict[str, tuple[Flag, ...]]
    mix: tuple[MixedMission, ...]
    warnings: tuple[str, ...]
    _analysis: Analysis

    @cached_property
    def listing(self) -> str:
        """The text of the .out file."""
        return self._analysis.listing()

    def _summary(self) -> tuple[str, Grid]:
        shares = self._analysis.life.shares
        rows = [
            [name, number(count, 6), number(self.damage[name]), percent(shares[name])]
            for name, count in self.missions.items()
            if count is not None
        ]
        return f"NASALIFE: {self._analysis.deck.path.name}", Grid(["", "Missions", "Damage a mission", "Share"], rows)

    def _remarks(self) -> list[str]:
        flags = [f"{kind.title()} flag {flag.code}: {flag.text}" for kind, each in self.flags.items() for flag in each]
        return flags + super()._remarks()

    def _as_json(self) -> dict[str, Any]:
        return {
            "missions": self.missions,
            "damage": self.damage,
            "hours": self.hours,
            "flags": {kind: [asdict(flag) for flag in each] for kind, each in self.flags.items()},
            "mix": [flown._as_json() for flown in self.mix],
            "warnings": self.warnings,
        }

    def _terminal_text(self) -> str:
        """As much as the first PRIN flag asks for."""
        analysis = self._analysis
        return (
            self.listing if analysis.deck.printing[0] == 2 else "\n".join([*analysis.flag_lines(), *analysis.summary()])
        )

    def _save_listing(self, may_replace: Callable[[Path], bool]) -> Path | None:
        """Beside the mission file, unless the first PRIN flag is 0."""
        deck = self._analysis.deck
        if not deck.printing[0]:
            return None
        out = deck.path.with_suffix(".out")
        if overwrites(out, deck.files):
            raise InputError("the listing would replace this input", "Give the input another ending", out)
        if out.exists() and not may_replace(out):
            raise InputError("this listing exists, and was kept", "Give --force to replace it", out)
        write_files({out: self.listing})
        return out


def run(file: FilePath, *, smax_is: str | None = None) -> MissionsToFailure:
    """Analyse a NASALIFE mission file. Nothing is written.

    Parameters
    ----------
    file : path-like
        The mission file. See docs/nasalife.md.
    smax_is : {"maximum", "amplitude"}, optional
        What the LCF table's SMAX holds. Without it SMAX is used as an amplitude, as in the manual, with a warning.

    Returns
    -------
    MissionsToFailure
        The lives and the damages. Its `listing` is the text of the .out file.

    Examples
    --------
    The manual's example, in a copy of inputs/classic:

    >>> found = pfa.nasalife.run("nasalife/example.dat")
    >>> found.missions["combined"]
    459
    """
    if not isinstance(file, str | PathLike):
        raise InputError(f"the mission file is {shorten(file)}", "Give its path")
    if not (smax_is is None or (isinstance(smax_is, str) and smax_is in ("maximum", "amplitude"))):
        raise InputError(f"smax_is is {shorten(smax_is)}", 'Expected "maximum" or "amplitude"')
    analysis = Analysis.of(Path(file), smax_is)
    life = analysis.life
    mix = tuple(
        MixedMission(flight.weight, detail.fatigue_damage, detail.rupture_damage, detail)
        for flight, detail in zip(analysis.deck.flights, life.missions, strict=True)
    )
    flags = {"fatigue": tuple(decode(life.flags)), "rupture": tuple(decode(life.rupture_flags, True))}
    return MissionsToFailure(life.lives, life.damage, analysis.hours, flags, mix, tuple(analysis.warnings), analysis)
