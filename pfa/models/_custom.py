"""A user's own failure model: a vectorized function from named drivers to lives."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfa._errors import InputError, ModelError, suggest
from pfa._types import Array
from pfa.materials._curves import SNCurves
from pfa.models._base import Outcome, describe_trial
from pfa.models._drawn_material import DrawnMaterial, Lists, Strengths
from pfa.models._source import SourceFunction, describe

MATERIAL = "material"


def arguments_for(function: Callable[..., Any], offered: Collection[str]) -> tuple[str, ...]:
    """Which of the offered names the function takes. Refuses one that needs others."""
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    for parameter in named:
        if parameter.default is parameter.empty and parameter.name not in offered:
            remedy = "Add [material]" if parameter.name == MATERIAL else suggest(parameter.name, offered)
            raise InputError(f"the function takes '{parameter.name}', which the study does not give", remedy)
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
    return tuple(name for name in offered if takes_all or name in [p.name for p in named])


@dataclass(frozen=True)
class Custom:
    function: Callable[..., Any] | SourceFunction
    arguments: tuple[str, ...]
    unit: str
    block_size: int = 4096
    strengths: Strengths = (0.0, 0.0)
    lists: Lists = field(default_factory=Lists, compare=False)  # learnt from the function
    spared: tuple[float, float] | None = None  # stresses that do a little less damage, to measure their share of it

    @property
    def _path(self) -> str | None:
        return self.function.path if isinstance(self.function, SourceFunction) else None

    def _apply(self, drivers: Mapping[str, Array], curves: SNCurves | None, part: slice | Array, lists: Lists) -> Any:
        function = self.function.load() if isinstance(self.function, SourceFunction) else self.function
        given: dict[str, Any] = {name: drivers[name][part].copy() for name in self.arguments if name != MATERIAL}
        if MATERIAL in self.arguments and curves:
            given[MATERIAL] = DrawnMaterial(curves.of(part), self.strengths, lists, self.spared)
        return function(**given)

    def _learn_lists(self, drivers: Mapping[str, Array], curves: SNCurves, trials: int) -> None:
        """A list of blocks keeps its length when the number of trials changes; a value a trial does not."""

        def works(count: int, lists: Lists) -> bool:
            try:
                return np.shape(self._apply(drivers, curves, np.arange(count) % trials, lists)) == (count,)
            except (Exception, SystemExit):  # the real call reports it
                return False

        lists = Lists(one_is_a_block=True)
        # With 3 and with 5 trials, each list shows its length at least once.
        results = [works(count, lists) for count in (3, 5)]
        if 1 in lists.lengths and not (all(results) or works(lists.clear_of(7), lists)):
            lists.one_is_a_block = False
            for count in (3, 5):
                works(count, lists)
        self.lists.lengths |= lists.lengths
        self.lists.one_is_a_block, self.lists.learnt = lists.one_is_a_block and 1 in lists.lengths, True

    def _call(self, drivers: Mapping[str, Array], curves: SNCurves | None, part: slice) -> Any:
        if curves is None:
            return self._apply(drivers, curves, part, self.lists)
        trials = np.arange(len(curves.spread))[part]
        if not self.lists.learnt:
            self._learn_lists(drivers, curves, len(curves.spread))
        # Spare trials keep a list of blocks from being taken for a value a trial.
        count = self.lists.clear_of(len(trials))
        if count == len(trials):
            return self._apply(drivers, curves, part, self.lists)
        result = self._apply(drivers, curves, np.resize(trials, count), self.lists)
        return result[: len(trials)] if np.shape(result) == (count,) else result

    def _culprit(self, drivers: Mapping[str, Array], curves: SNCurves | None, trials: int) -> int:
        """The trial that makes the function raise, by halving the block."""
        low, high = 0, trials
        while high - low > 1:
            middle = (low + high) // 2
            try:
                self._call(drivers, curves, slice(low, middle))
                low = middle
            except (Exception, SystemExit):
                high = middle
        return low

    def _error(self, problem: str, drivers: Mapping[str, Array], trial: int, remedy: str) -> ModelError:
        return ModelError(f"the function {problem} for {describe_trial(drivers, trial)}", remedy, self._path)

    def evaluate(self, drivers: Mapping[str, Array], curves: SNCurves | None) -> Outcome:
        trials = len(next(iter(drivers.values())))
        try:
            result = self._call(drivers, curves, slice(None))
        except ImportError as error:  # the machine's fault and no trial's, so it must not pass for a failed part
            raise InputError(f"the function raised {describe(error, self._path)}", "Install it", self._path) from error
        except (Exception, SystemExit) as error:
            trial = self._culprit(drivers, curves, trials)
            remedy = "It gets arrays, one value a trial, and must handle all that the drivers can take"
            raise self._error(f"raised {describe(error, self._path)}", drivers, trial, remedy) from error
        lives: Any = np.ma.masked_array(result if hasattr(result, "dtype") else np.array(result, object))
        if lives.dtype == object and all(isinstance(x, int | float) for x in lives.flat):
            lives = lives.astype(float)
        if lives.shape != (trials,) or lives.dtype.kind not in "fiu":
            problem = f"returned {type(result).__name__} of shape {lives.shape} and type {lives.dtype}"
            raise self._error(f"{problem}, first", drivers, 0, f"Return real lives of shape ({trials},), one a trial")
        lives = lives.astype(float).filled(np.nan)
        if (bad := ~(lives >= 0)).any():
            trial = int(np.argmax(bad))
            life = "NaN" if np.isnan(lives[trial]) else f"the negative life {lives[trial]:g}"
            remedy = "Return 0 for a part that fails at once, and numpy.inf for one that never does"
            fault = self._error(f"returned {life}", drivers, trial, remedy)
            fault._faulty = bad
            raise fault
        return Outcome(np.log(lives))
