"""The pump of cases/logbook by quadrature, for any runs. It uses nothing of pfa.

Miner's sum is A / (W w) + B / (C c), with A the sum of time x power^9 and B that of time x heat. Given the difference
d of ln w and ln c, its logarithm is Normal.
"""

import numpy as np
from scipy import special

DUTIES = {"": (1, 1), "full": (1.09, 1.5), "hot": (0.9, 12)}
MISSION, ACCEPTANCE = 520, [(300, "full")]
_WEAR, _CREEP = 0.45, 0.7
_Z = np.linspace(-6.5, 6.5, 131)
_Q = np.array(np.meshgrid(_Z, _Z)).reshape(2, -1)
_W, _C = 30_000 * np.exp(0.5 * _Q[0]), 200_000 * np.exp(0.6 * _Q[1])
PRIOR = np.exp(-(_Q**2).sum(axis=0) / 2)
_X, _MASS = special.roots_hermitenorm(48)


def failed(runs):
    """For each value of the unknowns. A run is a time and a duty, and may add a measured power."""
    a = sum(time * (power[0] if power else DUTIES[duty][0]) ** 9 for time, duty, *power in runs)
    b = sum(time * DUTIES[duty][1] for time, duty, *_ in runs)
    if not a:
        return 0 * _W
    both = _WEAR**2 + _CREEP**2
    d = np.sqrt(both) * _X[:, None]
    score = (np.log(a / _W + b / _C * np.exp(d)) - d * _WEAR**2 / both) / (_WEAR * _CREEP / np.sqrt(both))
    return _MASS @ special.ndtr(score) / _MASS.sum()


def figures(risk, weight):
    weight = weight / weight.sum()
    return float(weight @ risk), float(np.quantile(risk, 0.95, weights=weight, method="inverted_cdf"))


def mission(runs, weight, ahead=0):
    """The mean and the assured risk of a mission that starts so long after these runs, for a unit that reaches it."""
    now, start, end = (1 - failed([*runs, (time, "")]) + 1e-300 for time in (0, ahead, ahead + MISSION))
    return figures(1 - end / start, weight * start / now)


def survived(units):
    return PRIOR * np.prod([1 - failed(runs) for runs in units], axis=0)


def table(units, **columns):
    rows = [(name, *run) for name, runs in units.items() for run in runs]
    found = {"unit": [r[0] for r in rows], "time": [r[1] for r in rows], "duty": [r[2] for r in rows]}
    return found | {"failed": ["no"] * len(rows)} | columns
