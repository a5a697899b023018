"""DCTHCF: high-cycle fatigue at a weld near a duct's elbow (JPL 92-15, sections 5.1.2 and 6.1)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pfa._types import Array, FilePath
from pfa.classic import _simulation, _tube_inputs
from pfa.classic._characterize import characterize
from pfa.classic._draws import LOAD_FACTORS, WELD, draw
from pfa.classic._job import Job, run_job
from pfa.classic._model_deck import CARRYOVERS, WALLS, ModelDeck, read_duct
from pfa.classic._simulation import SHARED_LISTINGS, Simulated
from pfa.models._duct import LOAD_KINDS, Duct, Elbow
from pfa.models._tube import walls_of

__all__ = ["run"]

_DRAW_ORDER = (
    *WELD,
    "geometric_concentration_outer",
    *LOAD_FACTORS,
    *("ovality_accuracy", "static_scale", "dynamic_stress_accuracy", "static_stress_accuracy"),
    *CARRYOVERS,
    *("offset_accuracy", "damage_accuracy"),
)


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedDuct(Simulated):
    """The lives of a duct's trials.

    Attributes
    ----------
    critical_wall : {"outer", "inner"}
        The wall that has the lowest life.
    unit : str
        Of the lives.
    b_lives : dict of float to float
        The life by probability of failure, as listed.
    lives : DataFrame
        The column `life`, with a row a trial in the order in which they were drawn.
    drivers : DataFrame
        The same rows, and a column a driver under the name that it has in a study.
    files : tuple of Path
        Those that were written.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.dcthcf.run("dcthcf")
    >>> len(found.lives), found.unit
    (1000, 's')
    """

    critical_wall: str


def run(folder: FilePath = ".") -> SimulatedDuct:
    """Run DCTHCF on its deck: simulate a duct's lives.

    Parameters
    ----------
    folder : path-like, default "."
        Holds DCTHCD, RELATD and the histories. Receives DCTHCO, RELATO, DUMP, IOUTPR and LOWLIF.

    Returns
    -------
    SimulatedDuct
        Each trial's life, in seconds; the B-lives; and the critical wall.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.dcthcf.run("dcthcf")
    >>> f"{found.b_lives[0.01]:.1e}"
    '7.6e+06'
    """
    return run_job(_steps, folder, ("DCTHCO", *SHARED_LISTINGS))


def _steps(job: Job) -> SimulatedDuct:
    deck = _simulation.read(job, "DCTHCD", read_duct)
    material = characterize(job, deck.material)
    duct = _duct(job, deck)
    draws = draw(deck, material, _DRAW_ORDER)
    walls = list(duct.weld.bases)
    each = [replace(duct, weld=replace(duct.weld, bases={wall: duct.weld.bases[wall]})) for wall in walls]
    by_wall = _simulation.evaluate(job, deck, each, material, draws)
    lives, critical = by_wall.min(axis=0), walls[by_wall.min(axis=1).argmin()]
    _simulation.write_dump(job, deck, duct, material, draws, lives)
    b_lives = _simulation.b_lives(job, deck, lives)
    if len(walls) > 1:
        job.summary[:0] = _critical_location(critical, walls, by_wall)
    _simulation.write_listings(job, "DCTHCO", deck, material, draws, lives)
    return SimulatedDuct(duct.unit, b_lives, lives, draws.drivers, critical)


def _duct(job: Job, deck: ModelDeck) -> Duct:
    keys, loading = deck.model, _tube_inputs.read_loading(job, deck, len(LOAD_KINDS))
    elbow = Elbow(**{name: keys[name] for name in Elbow.__annotations__} | {"angle": math.radians(keys["angle"])})
    return Duct.of(
        elbow, loading, walls_of(keys["wall"]), _tube_inputs.offset_table(deck), _tube_inputs.damage_rule(deck)
    )


def _critical_location(critical: str, walls: list[str], by_wall: Array) -> list[str]:
    """The weaker wall can differ from trial to trial, so each one's count is given too."""
    first = by_wall < by_wall[::-1]
    lowest = np.argsort(by_wall.min(axis=0))[: max(1, by_wall.shape[1] // 100)]
    return [
        f" CRITICAL LOCATION:  {WALLS.index(critical)}  ({critical.upper()} WALL)",
        *(
            f"   {wall.upper()} WALL FAILS FIRST IN {row.sum()} OF {len(row)} TRIALS,"
            f" AND IN {row[lowest].sum()} OF THE {len(lowest)} LOWEST LIVES"
            for wall, row in zip(walls, first, strict=True)
        ),
        "",
    ]
