"""A crack that is grown through runs in order, each under its own drivers, and that a peak stress may break early."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pfa._types import Array
from pfa.models._peaks import EARLIER_PEAK_WAIT, PEAK_WAIT, first_break

if TYPE_CHECKING:
    from pfa.fracture._growth import Growth, Paths

Values = Mapping[str, Any]
Run = tuple[Mapping[str, float], float]  # the drivers that it sets, and its duration
_JUST_AFTER = 1 + 1e-6  # a part that a run's first load breaks has still survived the run before


@dataclass(frozen=True)
class JoinedPaths:
    """Serves as `Paths` does."""

    starts: Sequence[float]
    runs: Sequence["Paths"]
    ends: Array

    def sizes(self, times: ArrayLike) -> tuple[Array, Array]:
        wanted = np.minimum(np.atleast_1d(np.asarray(times, float)), self.ends[:, None])
        a, c = self.runs[0].sizes(wanted)
        for start, paths in zip(self.starts[1:], self.runs[1:], strict=True):
            later_a, later_c = paths.sizes(np.maximum(wanted - start, 0))
            a, c = np.where(wanted > start, later_a, a), np.where(wanted > start, later_c, c)
        return a, c


@dataclass(frozen=True)
class CrackRuns:
    grow: Callable[[Values], "Growth"]  # under one set of drivers, with its paths
    log_peak_rate: Callable[[Values, Array, Array], Array] | None  # from those and the sizes a and c

    def _peak(self, values: Values, grown: "Growth", duration: float, wait: Array) -> tuple[Array, Array]:
        """When a peak breaks each part, if it does in this run; and the hazard that the run uses up."""
        paths, log_peak_rate = grown.paths, self.log_peak_rate
        assert paths and log_peak_rate

        def log_rate(times: Array) -> Array:
            """A unit of life's peak meets the crack as it is at that unit's end, half a unit on from its middle."""
            return log_peak_rate(values, *paths.sizes(times + 0.5))

        span = np.minimum(paths.ends, duration)
        time, used = first_break(log_rate, span, wait)
        rate = np.exp(log_rate(span[:, None])[:, 0])  # a crack that has stopped growing still meets peaks
        later = np.where(rate > 1e-290, span + (wait - used) / rate, np.inf)
        arrested = (grown.log_life == np.inf) & (time == np.inf)
        return np.where(arrested, later, time), used + np.where(arrested, rate * (duration - span), 0)

    def through(self, values: Values, runs: Sequence[Run], acceptance: Run | None) -> "Growth":
        """The last run has no end. Time starts after the acceptance test, which removes what it breaks.

        A part that fails before the last run is given no life at all. Only its share matters, to a unit that has come
        through those runs, and a harsh run's failures would otherwise be smoothed into the first missions after it.
        """
        state, wait = dict(values), values.get(EARLIER_PEAK_WAIT)
        life = np.full(len(values["initial_crack"]), np.inf)
        starts, paths, start = list[float](), list["Paths"](), 0.0
        left_range, broken, off_table = life, np.zeros(len(life), bool), np.zeros(len(life), bool)
        for number, (changed, duration) in enumerate([*filter(None, [acceptance]), *runs], -bool(acceptance)):
            grown = self.grow(own := {**state, **changed})
            assert grown.paths
            lasts, broken = np.exp(grown.log_life), broken | grown.broken_by_proof
            wait = wait if duration < math.inf else values.get(PEAK_WAIT)
            if wait is not None:
                by_peak, used = self._peak(own, grown, duration, wait)
                lasts, wait = np.minimum(lasts, by_peak), np.maximum(wait - used, 0)
            if number < 0:
                broken = broken | (lasts <= duration)
            else:
                whole = life == np.inf
                ended = 0.0 if duration < math.inf else np.maximum(start + lasts, start * _JUST_AFTER)
                life = np.where(whole & (lasts <= duration), ended, life)
                leaves = whole & (grown.left_range < np.minimum(lasts, duration))
                left_range = np.minimum(left_range, np.where(leaves, start + grown.left_range, np.inf))
                off_table = off_table | (whole & grown.off_table)
                starts, paths = [*starts, start], [*paths, grown.paths]
                start += duration
            if duration < math.inf:
                a, c = (sizes[:, 0] for sizes in grown.paths.sizes([duration]))
                state = {name: each for name, each in state.items() if not name.startswith("proof_")}
                state |= {"initial_crack": a, "aspect": np.where(c > 0, a / c, 1.0)}
        joined = JoinedPaths(starts, paths, np.where(life < np.inf, life, starts[-1] + paths[-1].ends))
        found = {"left_range": left_range, "off_table": off_table, "broken_by_proof": broken, "paths": joined}
        return replace(grown, log_life=np.log(life), **found)  # type: ignore[arg-type]
