"""TRBPWA: low-cycle fatigue of a turbine disk (JPL 92-15, sections 5.2 and 6.2)."""

from pfa._types import FilePath
from pfa.classic import _simulation
from pfa.classic._characterize import characterize
from pfa.classic._draws import draw
from pfa.classic._job import Job, run_job
from pfa.classic._model_deck import read_disk
from pfa.classic._simulation import SHARED_LISTINGS, Simulated
from pfa.models._disk import Disk

__all__ = ["run"]

_DRAW_ORDER = ("coolant_deviation", "speed", "adjustment_accuracy", "concentration_accuracy")


def run(folder: FilePath = ".") -> Simulated:
    """Run TRBPWA on its deck: simulate a turbine disk's lives.

    Parameters
    ----------
    folder : path-like, default "."
        Holds TRBPWD and RELATD. Receives TRBPWO, RELATO, DUMP, IOUTPR and LOWLIF.

    Returns
    -------
    Simulated
        Each trial's life, in cycles, and the B-lives.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.trbpwa.run("trbpwa")
    >>> round(found.b_lives[0.001])
    121
    """
    return run_job(_steps, folder, ("TRBPWO", *SHARED_LISTINGS))


def _steps(job: Job) -> Simulated:
    job.terminated = f"PROCESS EXECUTION TERMINATED\n {job.terminated}"  # its manual has the first
    deck = _simulation.read(job, "TRBPWD", read_disk)
    material = characterize(job, deck.material)
    disk = Disk(**{name: value for name, value in deck.model.items() if name not in ("kind", "symmetry")})
    draws = draw(deck, material, _DRAW_ORDER)
    (lives,) = _simulation.evaluate(job, deck, [disk], material, draws)
    _simulation.write_dump(job, deck, disk, material, draws, lives)
    b_lives = _simulation.b_lives(job, deck, lives)
    _simulation.write_listings(job, "TRBPWO", deck, material, draws, lives)
    return Simulated(disk.unit, b_lives, lives, draws.drivers)
