"""What DCTHCF and HEXHCF share: their load histories, and the weld that the histories load."""

import re

import numpy as np

from pfa._errors import InputError
from pfa._types import Array
from pfa.classic._job import Job
from pfa.classic._model_deck import DeckLoad, ModelDeck
from pfa.fatigue._high_cycle import DamageRule
from pfa.io._header import Column
from pfa.io._series import read_series
from pfa.io._text import read_text
from pfa.models._tube import TubeLoading

_CLOSED = "A history has one point fewer than NRAN. It repeats, so its first point was taken as its last too."


def _plain_values(text: str, points: int) -> Array | None:
    """A history of bare numbers: one a line, or running on along the lines."""
    if re.search(r"[^\d\s,.eEdD+*-]", text) or re.search(r"\*\d*\*", text):
        return None
    words = text.upper().replace("D", "E").replace(",", " ").split()
    lines = sum(1 for line in text.split("\n") if line.strip())
    if len(words) > lines >= points:
        return None  # two columns, or decimal commas: the table reader's business
    try:
        if "*" not in text:
            return np.array(words, float)
        counts, _, values = zip(*(word.rpartition("*") for word in words), strict=True)
        repeats = [int(count or 1) for count in counts]
        return np.repeat(np.array(values, float), repeats) if sum(repeats) <= 2 * points else None
    except ValueError:
        return None


def read_history(job: Job, deck: ModelDeck, load: DeckLoad) -> Array:
    path = job.find(load.name, deck.material.path, load.place)
    values = _plain_values(read_text(path, 40 * deck.points + 20_000_000), deck.points)
    if values is None or not np.all(np.abs(values) < 1e30):
        values = read_series(path, Column(load.name), "").values
    if len(values) == deck.points - 1:
        # The report pairs NBSIN's 20,000 steps with an NRAN of 20,001. The history repeats, so this changes no cycle.
        values = np.append(values, values[0])
        if _CLOSED not in job.warnings:
            job.warnings.append(_CLOSED)
    if len(values) < deck.points or np.abs(values).max() >= 1e30:
        problem = (
            f"the history has {len(values):,} points, and NRAN is {deck.points:,}"
            if len(values) < deck.points
            else "a value is over 1e30"
        )
        raise InputError(problem, "Lower NRAN, or generate the history again", path)
    if len(values) > deck.points + 1:
        job.warnings.append(f"{path.name} has {len(values):,} points; only the first NRAN = {deck.points:,} were used.")
    return values[: deck.points]


def read_loading(job: Job, deck: ModelDeck, kinds: int) -> TubeLoading:
    loads = [(load.kind, load.magnitudes, read_history(job, deck, load)) for load in deck.loads]
    return TubeLoading(np.array(list(deck.model["static"].values()), float), loads, kinds, deck.period)


def offset_table(deck: ModelDeck) -> Array:
    return np.array(deck.model["weld_offset_table"]).T


def damage_rule(deck: ModelDeck) -> DamageRule:
    data, neuber = deck.material.sets[0], np.array(deck.model.get("stress_strain_curve", [])).reshape(-1, 2).T
    return DamageRule(deck.model["noise_filter"], data.yield_strength, data.ultimate_strength, neuber)
