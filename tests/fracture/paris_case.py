"""The inspected crack of tests/risk/cases/crack, by quadrature of its closed form. It uses nothing of pfa.

With da/dt = g a^(1 + p), a^-p falls straight with time. A part is its growth constant g and its flaw.
"""

from itertools import pairwise

import numpy as np
from scipy import special

C, M, CRITICAL, P = 5.16219e-16, 3.5, 20.0, 0.75


def exponential(scale):
    return lambda size: -np.expm1(-size / scale)


def lognormal(a50, a90):
    return lambda size: special.ndtr(np.log(size / a50) / np.log(a90 / a50) * special.ndtri(0.9))


def _constants():
    """ln g is a sum of two terms, whose densities are binned and convolved."""
    z, step = np.linspace(-6.9, 8, 30_000), 0.04
    bins = np.rint(M * np.log(1 + z / 7) / step).astype(int)
    stress = np.bincount(bins - bins.min(), np.exp(-z * z / 2))
    mass = np.convolve(stress, np.exp(-((np.arange(-100, 101) * step / 0.5) ** 2) / 2))
    log_g = np.log(C * 1e6 * (70 * np.sqrt(np.pi)) ** M) + (np.arange(len(mass)) + bins.min() - 100) * step
    keep = mass > 1e-12 * mass.sum()
    return np.exp(log_g[keep])[:, None], mass[keep] / mass.sum()


_G, _MASS = _constants()
_X, _W = special.roots_legendre(120)


class Fleet:
    """Flaws are exponential with this mean, in a share `flawed` of parts. A proof test breaks any over `largest`."""

    def __init__(self, mean=1.0, speed=1.0, flawed=1.0, largest=np.inf):
        self.mean, self.g, self.flawed, self.largest = mean, _G * speed, flawed, largest
        self.kept = 1 - flawed * np.exp(-largest / mean)

    def _flaw(self, life):
        return (
            min(self.largest, 40 * self.mean)
            if life == 0
            else np.minimum((CRITICAL**-P + P * self.g * life) ** (-1 / P), self.largest)
        )

    def chance(self, start, end, outcomes=()):
        """Of failing between these times, with these outcomes first: each a time, and its likelihood against size."""
        cuts = sorted({start, end, *(time for time, _ in outcomes if start < time < end)})
        total = 0.0
        for first, last in pairwise(cuts):
            top = np.log(self._flaw(first)) + 0 * self.g
            bottom = top - 16 if last == np.inf else np.log(self._flaw(last))
            flaw = np.exp(bottom + (top - bottom) * (_X + 1) / 2)
            mass = flaw / self.mean * np.exp(-flaw / self.mean) * _W * (top - bottom) / 2
            for time, likelihood in outcomes:
                if time <= first:
                    mass = mass * likelihood((flaw**-P - P * self.g * time) ** (-1 / P))
            total += self.flawed * _MASS @ mass.sum(axis=1)
        if end == np.inf:
            total += (1 - self.flawed) * np.prod([likelihood(1e-30) for _, likelihood in outcomes])
        return total / self.kept

    def risk(self, start, end, outcomes=()):
        """For a part that is whole at the start, with the outcomes until then."""
        past = [each for each in outcomes if each[0] <= start]
        return self.chance(start, end, outcomes) / self.chance(start, np.inf, past)

    def renewed(self, start, end, times, pod):
        """The risk, and the finds by `end`, when a new part replaces each that is found."""
        births, failed, standing = {0: 1.0} | {time: 0.0 for time in times if time < end}, 0.0, 0.0
        for born in births:
            own = [time for time in births if time > born]
            misses = missed([time - born for time in own], pod)
            for i, time in enumerate(own):
                births[time] += births[born] * self.chance(time - born, np.inf, [*misses[:i], (time - born, pod)])
            failed += births[born] * self.chance(max(start - born, 0), end - born, misses)
            if born <= start:
                past = [each for each in misses if each[0] <= start - born]
                standing += births[born] * self.chance(start - born, np.inf, past)
        return failed / standing, sum(births.values()) - 1


def missed(times, pod):
    return [(time, lambda size: 1 - pod(size)) for time in times]


def measured(time, size, pod, error=0.15):
    return time, lambda true: pod(true) * np.exp(-((np.log(true / size) / error) ** 2) / 2)
