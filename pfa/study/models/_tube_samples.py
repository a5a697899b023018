"""The luck of a short random history: ranking its samples, and saying when it is too large to pass for an unknown."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfa._caveats import Caveat
from pfa._format import number, percent
from pfa._types import Array
from pfa.loads._histories import damage_error
from pfa.models._tube import HISTORY_SAMPLE, TubeLoading
from pfa.simulation._problem import Problem
from pfa.study.models._base import Context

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


@dataclass
class Luck:
    model: Any
    loading: TubeLoading
    context: Context
    settled: bool = False

    def settle(self, problem: Problem) -> Any:
        """The model with its samples ranked in service, so that life falls steadily as history_luck rises."""
        if not self.settled:
            self.settled = True
            if self.model.weld.samples > 1:
                self._rank(problem)
            self._check_measured(problem)
        return self.model

    def _rank(self, problem: Problem) -> None:
        weld = self.model.weld
        values, curves = problem.inputs_at(problem.draw(0, 0, 0, weld.samples), held=problem.loops)
        values[HISTORY_SAMPLE] = (np.arange(weld.samples) + 0.5) / weld.samples
        # Single precision rounds differently on each kind of processor, and two close samples would change places.
        precise = replace(self.model, weld=replace(weld, in_double=True))
        with np.errstate(all="ignore"):
            life = precise.evaluate(values, curves).log_life
            damage = np.exp(life.min() - life)
            lopsided = damage.mean() / np.median(damage)
        ranked = mildest_first(life)
        self.model = replace(self.model, weld=replace(weld, ranked=ranked))
        if lopsided > _LOPSIDED:
            typical = f"{number(lopsided, 2)} times the typical one's" if lopsided < 1e3 else "in a few of them"
            self.context.warnings.append(
                Caveat(
                    "lopsided_histories",
                    f"The random histories are too short for this S/N curve: the mean damage of their samples is "
                    f"{typical}. So history_luck widens the answer, and the median life is too long. Raise "
                    "histories.duration and histories.points.",
                    f"the mean damage is {typical}",
                )
            )

    def _check_measured(self, problem: Problem) -> None:
        curves = problem.inputs_at(problem.draw(0, 0, 0, 1), held=problem.loops)[1]
        assert curves is not None
        for table, (*_, history) in zip(self.context.study.loads, self.loading.loads, strict=True):
            random = history.ndim == 1 and table["kind"] != "sinusoid"
            if random and (error := damage_error(history, curves.slope[0, 0])) > _ROUGH:
                self.context.warnings.append(
                    Caveat(
                        "short_record",
                        f"Load '{table['name']}' is one short sample. If it is random, its damage has a standard error "
                        f"of about {percent(error, 1)}, which the figures leave out. Give a longer record, or widen "
                        "damage_accuracy.",
                        f"{percent(error, 1)} of the damage",
                    )
                )
