"""The two laws of strength between specimens: ln phi = spread x e, where e has the median zero.

A specimen's place in either law is its exposure, -ln(1 - F), so that the weakest of n has 1/n of one's.
"""

import math
from typing import Any, Literal

import numpy as np
from scipy import special

from pfa._caveats import Caveat

Law = Literal["weibull", "lognormal"]
LOG_LN2 = math.log(math.log(2))
LOG_WEIBULL_SD = math.pi / math.sqrt(6)  # of ln E, E being a standard exponential variate
DEVIATION = {"weibull": LOG_WEIBULL_SD, "lognormal": 1.0}  # of e
NO_SCATTER = Caveat("no_scatter", "The scatter between specimens is switched off, which understates the risk.")


def variate(law: Law, exposure: Any) -> Any:
    return np.log(exposure) - LOG_LN2 if law == "weibull" else -special.ndtri_exp(np.negative(exposure))


def exposure_at(law: Law, e: Any) -> Any:
    return np.exp(e + LOG_LN2) if law == "weibull" else -special.log_ndtr(np.negative(e))
