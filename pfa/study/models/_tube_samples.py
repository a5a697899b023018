"""The sampling error of a short random history: ranking its samples, and when it is too large to be an unknown."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfa._caveats import Caveat
from pfa._format import number, percent
from pfa._types import Array
from pfa.loads._histories import damage_error
from pfa.models._tube import HISTORY_SAMPLE, TubeLoading
from pfa.simulation._problem import Problem

_LOPSIDED = 1.25  # the samples' mean damage over their median
_ROUGH = 0.1  # the standard error of a measured history's damage
_TIED = 5e-7  # in ln life: the error of single precision, in which the samples are stored


def mildest_first(log_life: Array) -> tuple[int, ...]:
    """The samples in order of falling `log_life`.

    Of those that differ by less than their own precision, the later comes first. Any fixed rule would do, and this
    one keeps the duct example's lives.
    """
    order = np.argsort(-log_life, kind="stable")
    with np.errstate(invalid="ignore"):
        gaps = -np.diff(log_life[order])
    tied = (gaps > 0) & (gaps < _TIED)
    group = np.cumsum(np.r_[False, ~tied])
    return tuple(order[np.lexsort((-order, group))].tolist())


def _sample_lives(model: Any, problem: Problem) -> Array:
    """ln life of the median part under each sample."""
    samples = model.weld.samples
    values, curves = problem.inputs_at(problem.draw(0, 0, 0, samples), held=problem.loops)
    values[HISTORY_SAMPLE] = (np.arange(samples) + 0.5) / samples
    # Single precision rounds differently on each kind of processor, and two close samples would change places.
    precise = replace(model, weld=replace(model.weld, in_double=True))
    return precise.evaluate(values, curves).log_life


def _lopsided(log_life: Array) -> Iterator[Caveat]:
    damage = np.exp(log_life.min() - log_life)
    if (ratio := damage.mean() / np.median(damage)) > _LOPSIDED:
        typical = f"{number(ratio, 2)} times the typical one's" if ratio < 1e3 else "in a few of them"
        yield Caveat(
            "lopsided_histories",
            f"The random histories are too short for this S/N curve: the mean damage of their samples is {typical}. So "
            "history_luck widens the answer, and the median life is too long. Raise histories.duration and "
            "histories.points.",
            f"the mean damage is {typical}",
        )


def _short_records(tables: Sequence[Mapping[str, Any]], loading: TubeLoading, problem: Problem) -> Iterator[Caveat]:
    curves = problem.inputs_at(problem.draw(0, 0, 0, 1), held=problem.loops)[1]
    assert curves is not None
    for table, (*_, history) in zip(tables, loading.loads, strict=True):
        random = history.ndim == 1 and table["kind"] != "sinusoid"
        if random and (error := damage_error(history, curves.slope[0, 0])) > _ROUGH:
            yield Caveat(
                "short_record",
                f"Load '{table['name']}' is one short sample. If it is random, its damage has a standard error of "
                f"about {percent(error, 1)}, which the figures leave out. Give a longer record, or widen "
                "damage_accuracy.",
                f"{percent(error, 1)} of the damage",
            )


def rank_samples(
    tables: Sequence[Mapping[str, Any]], loading: TubeLoading, problem: Problem
) -> tuple[Any, list[Caveat]]:
    """The model with its samples ranked, so that life falls steadily as history_luck rises. `tables` are [[loads]]."""
    model: Any = problem.model
    caveats: list[Caveat] = []
    if model.weld.samples > 1:
        with np.errstate(all="ignore"):
            log_life = _sample_lives(model, problem)
            caveats += _lopsided(log_life)
        model = replace(model, weld=replace(model.weld, ranked=mildest_first(log_life)))
    return model, [*caveats, *_short_records(tables, loading, problem)]
