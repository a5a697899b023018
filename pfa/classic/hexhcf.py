"""HEXHCF: high-cycle fatigue at a weld in a heat exchanger's coil (JPL 92-15, sections 5.1.3 and 6.1)."""

import math

from pfa._types import FilePath
from pfa.classic import _simulation, _tube_inputs
from pfa.classic._characterize import characterize
from pfa.classic._draws import LOAD_FACTORS, UNUSED, WELD, draw
from pfa.classic._job import Job, run_job
from pfa.classic._model_deck import ModelDeck, read_heat_exchanger
from pfa.classic._simulation import SHARED_LISTINGS, Simulated
from pfa.models._heat_exchanger import LOAD_KINDS, Coil, HeatExchanger

__all__ = ["run"]

_DRAW_ORDER = (
    *WELD,
    *("inside_diameter", "wall_thickness"),
    *LOAD_FACTORS,
    *("inner_temperature", "outer_temperature", "inner_pressure"),
    *("aerodynamic_scale", "static_scale", "dynamic_stress_accuracy", "aerodynamic_stress_accuracy"),
    *("offset_accuracy", "neuber_accuracy", "damage_accuracy", UNUSED),
)


def run(folder: FilePath = ".") -> Simulated:
    """Run HEXHCF on its deck: simulate the lives of a heat exchanger's coil.

    Parameters
    ----------
    folder : path-like, default "."
        Holds HEXHCD, RELATD and the histories. Receives HEXHCO, RELATO, DUMP, IOUTPR and LOWLIF.

    Returns
    -------
    Simulated
        Each trial's life, in seconds, and the B-lives.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.hexhcf.run("hexhcf")
    >>> f"{found.b_lives[0.01]:.2e}"
    '1.03e+11'
    """
    return run_job(_steps, folder, ("HEXHCO", *SHARED_LISTINGS))


def _steps(job: Job) -> Simulated:
    deck = _simulation.read(job, "HEXHCD", read_heat_exchanger)
    material = characterize(job, deck.material)
    tube = _tube(job, deck)
    draws = draw(deck, material, _DRAW_ORDER)
    (lives,) = _simulation.evaluate(job, deck, [tube], material, draws)
    _simulation.write_dump(job, deck, tube, material, draws, lives)
    b_lives = _simulation.b_lives(job, deck, lives)
    _simulation.write_listings(job, "HEXHCO", deck, material, draws, lives)
    return Simulated(tube.unit, b_lives, lives, draws.drivers)


def _tube(job: Job, deck: ModelDeck) -> HeatExchanger:
    keys, loading = deck.model, _tube_inputs.read_loading(job, deck, len(LOAD_KINDS))
    elastic = keys["elastic_modulus"], keys["thermal_expansion"], keys["poisson_ratio"]
    coil = Coil(keys["outer_pressure"], *elastic, math.radians(keys["angle"]))
    return HeatExchanger.of(
        coil, loading, [keys["wall"]], _tube_inputs.offset_table(deck), _tube_inputs.damage_rule(deck)
    )
