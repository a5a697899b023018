"""The standard structural-reliability problems: TNO's "RP" set, and three classics.

Each fails where its limit state g is negative. The probabilities are those that otbenchmark lists.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

import pfa
from pfa._types import Array

ROOT2 = np.sqrt(2)
WIDTHS = {"narrow": 0.02, "wide": 1.5}  # of ln life, for one standard deviation of g


def normal(mean=0.0, sd=1.0):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def lognormal(mean, sd):
    spread = 1 + (sd / mean) ** 2
    return {"distribution": "lognormal", "median": mean / spread**0.5, "log_sd": float(np.log(spread) ** 0.5)}


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def least(*values):
    return reduce(np.minimum, values)


EXPONENTIAL, N = {"distribution": "weibull", "shape": 1, "scale": 1}, normal()


@dataclass(frozen=True)
class Reliability:
    probability: float
    drivers: list[dict]
    margin: Callable[..., Array]

    def study(self) -> dict:
        drivers = {f"x{i}": driver | {"loop": "inner"} for i, driver in enumerate(self.drivers)}
        model = {"kind": "python", "life_unit": "h"}
        return {"format": 2, "model": model, "drivers": drivers, "risk": {"mission": 1000, "risk_limit": 1e-6}}

    def run(self, width: float, **options) -> pfa.Result:
        """As a study whose life is under 1,000 h just where g is negative."""
        pilot = pfa.run(self.study(), model=lambda **x: 1 + 0 * x["x0"], trials=2000, evaluations=0).lives
        quartiles = np.quantile(
            self.margin(*(pilot[f"x{i}"].to_numpy() for i in range(len(self.drivers)))), [0.25, 0.75]
        )
        rate = width * 1.349 / np.ptp(quartiles)

        def life(**x):
            margin = self.margin(*(x[f"x{i}"] for i in range(len(x))))
            return 1000 * np.exp(np.clip(rate * margin, -600, 600))

        return pfa.run(self.study(), model=life, **options)


def _rp14(strength, diameter, exponential, length, torque):
    load = 1500 - 350 * np.sqrt(6) / np.pi * (np.euler_gamma + np.log(exponential))  # Gumbel's
    return strength - 32 / (np.pi * diameter**3) * np.hypot(load * length / 4, torque)


def _rp38(a, b, c, d, e, f, g):
    stiffness = (d**2 - 4 * e * f * g**2 + d * (f + 4 * e + 2 * f * g)) / (d * e * (d + f + 2 * f * g))
    return 15.59e4 - a * b**3 / (2 * c**3) * stiffness


def _rp55(x, y):
    gap = np.abs(x - y)
    return least(0.2 + 0.6 * gap**4 - gap / ROOT2, 5 / ROOT2 - 2.2 - gap)


def _rp60(a, b, c, d, load):
    return least(a - load, np.maximum(least(b, c, d) - load / 2, np.maximum(d, least(b, c)) - load))


def _rp91(a, b, c, d, e):
    first = 0.847 + 0.96 * b + 0.986 * c - 0.216 * d + 0.077 * b**2 + 0.11 * c**2 + 7 / 378 * d**2
    first -= c * b + 0.106 * b * d + 0.11 * c * d
    return least(first, 84000 * a / np.sqrt(c**2 + d**2 - c * d + 3 * e**2) - 1, 84000 * a / np.abs(d) - 1)


def _rp110(x, y):
    return least(np.where(x <= 3.5, 0.85 - 0.1 * x, 4 - x), np.where(y <= 2, 2.3 - y, 0.5 - 0.1 * y))


def _four_branch(x, y):
    return least(3 + 0.1 * (x - y) ** 2 - np.abs(x + y) / ROOT2, 7 / ROOT2 - np.abs(x - y))


PROBLEMS = {
    "RP8": Reliability(
        7.90e-4,
        [lognormal(120, 12)] * 4 + [lognormal(50, 10), lognormal(40, 8)],
        lambda a, b, c, d, e, f: a + 2 * b + 2 * c + d - 5 * e - 5 * f,
    ),
    "RP14": Reliability(
        7.73e-4, [uniform(70, 80), normal(39, 0.1), EXPONENTIAL, normal(400, 0.1), normal(250_000, 35_000)], _rp14
    ),
    "RP22": Reliability(4.21e-3, [N] * 2, lambda x, y: 2.5 - (x + y) / ROOT2 + 0.1 * (x - y) ** 2),
    "RP24": Reliability(
        2.86e-3, [normal(10, 3)] * 2, lambda x, y: 2.5 - 0.2357 * (x - y) + 0.00463 * (x + y - 20) ** 4
    ),
    "RP25": Reliability(4.15e-5, [N] * 2, lambda x, y: np.maximum(x**2 - 8 * y + 16, y - 16 * x + 32)),
    "RP28": Reliability(1.45e-7, [normal(78_064, 11_710), normal(0.0104, 0.00156)], lambda x, y: x * y - 146.14),
    "RP31": Reliability(3.23e-3, [N] * 2, lambda x, y: 2 - y + 256 * x**4),
    "RP33": Reliability(2.57e-3, [N] * 3, lambda x, y, z: least(3 * np.sqrt(3) - x - y - z, 3 - z)),
    "RP35": Reliability(3.48e-3, [N] * 2, lambda x, y: least(2 - y + np.exp(-0.1 * x**2) + (x / 5) ** 4, 4.5 - x * y)),
    "RP38": Reliability(8.1e-3, [normal(m, m / 10) for m in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)], _rp38),
    "RP53": Reliability(
        3.13e-2, [normal(1.5), normal(2.5)], lambda x, y: np.sin(2.5 * x) + 2 - (x**2 + 4) * (y - 1) / 20
    ),
    "RP54": Reliability(9.98e-4, [EXPONENTIAL] * 20, lambda *x: sum(x) - 8.951),
    "RP55": Reliability(0.560, [uniform(-1, 1)] * 2, _rp55),
    "RP57": Reliability(
        2.84e-2,
        [N] * 2,
        lambda x, y: least(np.maximum(3 - x**2 + y**3, 2 - x - 8 * y), (x + 3) ** 2 + (y + 3) ** 2 - 4),
    ),
    "RP60": Reliability(
        4.56e-2, [*(lognormal(m, m / 10) for m in (2200, 2100, 2300, 2000)), lognormal(1200, 480)], _rp60
    ),
    "RP63": Reliability(3.79e-4, [N] * 100, lambda x, *others: 0.1 * sum(y**2 for y in others) - 4.5 - x),
    "RP75": Reliability(9.82e-3, [N] * 2, lambda x, y: 3 - x * y),
    "RP77": Reliability(2.87e-7, [normal(10, 0.5), N, normal(4)], lambda x, y, z: np.where(z <= 5, x - y - z, z - y)),
    "RP89": Reliability(5.43e-3, [N] * 2, lambda x, y: least(8 - x**2 - y, 6 - x / 5 - y)),
    "RP91": Reliability(
        6.97e-4, [normal(0.07433, 0.005), normal(0.1, 0.01), normal(13, 60), normal(4751, 48), normal(-684, 11)], _rp91
    ),
    "RP107": Reliability(2.92e-7, [N] * 10, lambda *x: 5 * np.sqrt(10) - sum(x)),
    "RP110": Reliability(3.19e-5, [N] * 2, _rp110),
    "RP111": Reliability(7.65e-7, [N] * 2, lambda x, y: 12.5 - np.abs(x * y)),
    "Four-branch": Reliability(2.22e-3, [N] * 2, _four_branch),
    "R - S": Reliability(7.86e-2, [normal(4), normal(2)], lambda x, y: x - y),
    "Axial beam": Reliability(2.92e-2, [lognormal(300, 30), normal(75_000, 5000)], lambda x, y: x - y / (100 * np.pi)),
}
