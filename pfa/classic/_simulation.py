"""The steps that DCTHCF, HEXHCF and TRBPWA share: a deck's draws through the same models that studies use."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pfa._errors import InputError
from pfa._format import b_name, number
from pfa._shown import Grid
from pfa._types import Array
from pfa.classic import _material_listing, _model_listing
from pfa.classic._draws import Draws
from pfa.classic._fortran import BANNER, e, g
from pfa.classic._free_format import Deck
from pfa.classic._job import Finished, Job
from pfa.classic._model_deck import ModelDeck
from pfa.classic._model_dump import dump
from pfa.materials._material import FittedMaterial
from pfa.models import _duct, _tube
from pfa.models._base import Model, Outcome, describe_trial
from pfa.simulation._executor import available_cores
from pfa.simulation._plain import FAILURES_NEEDED, rank

if TYPE_CHECKING:
    from pandas import DataFrame

SHARED_LISTINGS = ("RELATO", "DUMP", "LOWLIF")
_WORDING = {
    _duct.THIN_ELBOW: "WARNING: LAMBDA < .16 DURING OVALITY CALCULATIONS",
    _tube.PAST_CURVE: "THE VALUE PRODCT EXCEEDED STRESS-STRAIN CURVE",
}


@dataclass(frozen=True, repr=False, eq=False)
class Simulated(Finished):
    """The lives of a deck's trials.

    Attributes
    ----------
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

    >>> found = pfa.classic.trbpwa.run("trbpwa")
    >>> len(found.lives), round(found.b_lives[0.5])
    (20000, 4112)
    """

    unit: str
    b_lives: dict[float, float]
    _lives: Array
    _drivers: Mapping[str, Array]

    @cached_property
    def lives(self) -> "DataFrame":
        """The column `life`."""
        return self._table({"life": self._lives})

    @cached_property
    def drivers(self) -> "DataFrame":
        """A column a driver, under the name that it has in a study."""
        return self._table(self._drivers)

    def _table(self, columns: Mapping[str, Array]) -> "DataFrame":
        import pandas as pd

        return pd.DataFrame(dict(columns), pd.RangeIndex(1, len(self._lives) + 1, name="trial"))

    def _summary(self) -> tuple[str, Grid]:
        rows = [[b_name(probability), number(life, 6)] for probability, life in self.b_lives.items()]
        return f"{len(self._lives):,} simulated lives", Grid(["B-life", self.unit], rows)


def read(job: Job, name: str, parse: Callable[[Deck], ModelDeck]) -> ModelDeck:
    job.write("IOUTPR")
    deck = job.read(name, parse)
    job.write("IOUTPR", _model_listing.settings(deck))
    return deck


def evaluate(job: Job, deck: ModelDeck, models: Sequence[Model], material: FittedMaterial, draws: Draws) -> Array:
    """The lives, with a row for each model: each place on the part that is assessed."""
    size = models[0].block_size

    def block(start: int) -> list[Outcome]:
        with np.errstate(all="ignore"):
            drivers, curves = draws.part(material, slice(start, start + size))
            return [model.evaluate(drivers, curves) for model in models]

    with ThreadPoolExecutor(available_cores()) as pool:
        blocks = list(pool.map(block, range(0, len(draws.heat), size)))
    with np.errstate(over="ignore"):
        lives = np.exp(np.hstack([[outcome.log_life for outcome in outcomes] for outcomes in blocks]))
    if (faulty := np.isnan(lives).any(axis=0)).any():
        problem = f"the model gave no life for {describe_trial(draws.drivers, int(np.argmax(faulty)))}"
        raise InputError(problem, "Check the deck's sizes and units", deck.material.path)
    flagged: Counter[str] = Counter()
    for outcomes in blocks:
        flagged += {text: int(np.any([o.flags[text] for o in outcomes], axis=0).sum()) for text in outcomes[0].flags}
    for text, count in flagged.items():
        sentence = f"In {count:,} of {lives.shape[1]:,} trials {text}."
        job.warn(_WORDING.get(text, "WARNING: " + text.upper().split(",")[0]), sentence)
    return lives


def write_dump(job: Job, deck: ModelDeck, model: Any, material: FittedMaterial, draws: Draws, lives: Array) -> None:
    if deck.level in (10, 15) or (deck.level in (20, 25) and deck.loads):
        with np.errstate(all="ignore"):
            job.write("IOUTPR", dump(deck, model, material, draws, lives))


def b_lives(job: Job, deck: ModelDeck, lives: Array) -> dict[float, float]:
    """Those of the deck, and the median. They go to the summary."""
    ordered, trials, found = np.sort(lives), len(lives), {}
    job.summary = [" B LIVES:    EMPIRICAL"]
    for probability in (*deck.probabilities, 0.5):
        if position := rank(probability, trials):
            found[probability] = float(ordered[position - 1])
            digits = max(5, 1 - math.floor(math.log10(probability)))
            job.summary.append(f" {probability:.{digits}f}     {e(found[probability])}")
    if missing := [p for p in deck.probabilities if p not in found]:
        job.warnings.append(
            f"There are too few trials to list {', '.join(map(b_name, missing))}. "
            f"Give at least {math.ceil(1 / min(missing)):,}."
        )
    if thin := [p for p in deck.probabilities if 0 < rank(p, trials) < FAILURES_NEEDED]:
        job.warnings.append(
            f"{b_name(max(thin))} and below rest on under {FAILURES_NEEDED} lives each, and are very uncertain."
        )
    if np.isinf(found[0.5]):
        job.warnings.append("A life of 0.100000E+37 stands for an infinite one.")
    return found


def write_listings(job: Job, name: str, deck: ModelDeck, material: FittedMaterial, draws: Draws, lives: Array) -> None:
    """The program's own listing, which ends with the summary; RELATO and DUMP; and the lowest 1% of lives."""
    job.write(name, [BANNER, *_model_listing.echo(deck), *_material_listing.echo(deck.material), "", *job.summary])
    _material_listing.write_material(job, deck.material, material)
    _material_listing.write_empirical_median(job, deck.material, material, draws.slopes[:, :: deck.inner])
    lowest = np.sort(lives)[: len(lives) // 100].tolist()
    job.write("LOWLIF", [f" {i:6d}  {e(i / len(lives))}  {g(life)}" for i, life in enumerate(lowest, 1)])
