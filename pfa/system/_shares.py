"""Where a system's risk is: each mode's share of a mission's."""

from dataclasses import replace
from typing import cast

import numpy as np

from pfa._types import LOG_LARGEST, TINY, Array
from pfa.risk._failure_curves import Missions, chance
from pfa.risk._posterior import of_survivors
from pfa.system._curves import SystemCurves
from pfa.system._posterior import SystemPosterior

_SLIGHT_OVERLAP = 0.03  # of the mean risk
_LATE = 0.1  # the last part of a mission, in which the overlap is looked at


def mean_risks(posterior: SystemPosterior, missions: Missions, beyond: float = 0.0) -> Array:
    """A row a mode: its part of each mission's mean risk, or of that in the riskiest draws, `beyond` a quantile."""
    curves = cast(SystemCurves, posterior.versions.full[missions.duty])
    draws, flown = posterior.joined.draws, curves.flown(missions)
    risk, weight = chance(flown.hazard), of_survivors(posterior.weight, flown.reached)
    if beyond:
        weight = np.broadcast_to(weight, risk.shape)
        least = np.quantile(risk, beyond, axis=0, weights=weight + TINY, method="inverted_cdf")
        weight = weight * (risk >= least)
    # Only the hazard is wanted, so a later mission is flown as if from its own start.
    next_only = missions if posterior.assessment.kind.tended else replace(missions, ages=missions.starts)
    alone = [SystemCurves(draws.alone(i), missions.duty) for i in range(len(draws.modes))]
    own = [
        np.minimum(each.flown(next_only).hazard, LOG_LARGEST)[rows]
        for each, rows in zip(alone, draws.rows, strict=True)
    ]
    apart, together = (np.sum(weight * chance(hazard), axis=0) for hazard in (np.sum(own, axis=0), flown.hazard))
    if draws.overlaps and np.any(np.abs(apart - together) > _SLIGHT_OVERLAP * together):
        # Of two modes that fail in the same units, the one that comes first has the share.
        late = missions.ends - _LATE * (missions.ends - missions.starts), missions.ends
        for i, (each, rows) in enumerate(zip(alone, draws.rows, strict=True)):
            among_others, by_itself = curves.added(*late, running=[i]), each.added(*late)[rows]
            known = (by_itself > 0) & (by_itself < LOG_LARGEST) & (among_others < LOG_LARGEST)
            own[i] *= np.divide(among_others, by_itself, out=np.ones(known.shape), where=known)
    carried = weight * risk / (sum(own) + TINY)
    return np.array([np.sum(carried * each, axis=0) for each in own])
