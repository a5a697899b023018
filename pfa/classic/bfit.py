"""BFIT: the prior's shape beta, from a line through the lowest lives (JPL 92-15, section 6.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pfa._format import number
from pfa._shown import Grid
from pfa._types import Array, FilePath
from pfa.classic._fortran import BANNER, d, e
from pfa.classic._free_format import dump_level
from pfa.classic._job import Finished, Job, run_job
from pfa.classic._prior_files import (
    low_lives,
    read_indices,
    read_low_lives,
)
from pfa.risk.fitted import _estimators

__all__ = ["fit", "run"]


@dataclass(frozen=True, repr=False)
class Shape(Finished):
    """The line ln(-ln(1 - F)) = intercept + beta ln(life).

    Attributes
    ----------
    beta : float
        The Weibull shape.
    intercept : float
        The logarithm of the failure rate lambda.
    files : tuple of Path
        Those that were written; none, on plain values.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    The intercept of this curve is -2 ln 1000:

    >>> lives = np.array([10.0, 20.0, 40.0])
    >>> shape = pfa.classic.bfit.fit(lives, 1 - np.exp(-((lives / 1000) ** 2)))
    >>> round(shape.intercept, 3)
    -13.816
    """

    beta: float
    intercept: float

    def _summary(self) -> tuple[str, Grid]:
        return "BFIT", Grid(["", "Value"], [["beta", number(self.beta, 7)], ["intercept", number(self.intercept, 7)]])


def fit(lives: ArrayLike, probabilities: ArrayLike) -> Shape:
    """Fit a line through the lowest lives, on Weibull axes.

    Parameters
    ----------
    lives : array_like
        The lowest simulated lives. All are fitted.
    probabilities : array_like
        The probability of failing by each.

    Returns
    -------
    Shape
        The line's slope, beta, and its intercept.

    Examples
    --------
    Points on a Weibull curve give its shape:

    >>> lives = np.array([10.0, 20.0, 40.0])
    >>> shape = pfa.classic.bfit.fit(lives, 1 - np.exp(-((lives / 1000) ** 2)))
    >>> round(shape.beta, 6)
    2.0
    """
    line = _line(*low_lives(lives, probabilities))
    return Shape(line.slope, line.intercept)


def run(folder: FilePath = ".") -> Shape:
    """Run BFIT on its deck: fit the prior's shape.

    Parameters
    ----------
    folder : path-like, default "."
        Holds BFITD and LOWLIF. Receives BFITO and IOUTPR.

    Returns
    -------
    Shape
        The line's slope, beta, and its intercept.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.bfit.run("bfit")
    >>> round(found.beta, 3)
    1.859
    """
    return run_job(_steps, folder, ("BFITO",))


def _line(log_life: Array, probability: Array) -> _estimators.Line:
    return _estimators.weibull_line(log_life, probability, np.ones(len(log_life)))


def _steps(job: Job) -> Shape:
    job.write("IOUTPR")
    level, indices = job.read("BFITD", lambda deck: (dump_level(deck, (10,)), read_indices(deck, "M")))
    x, probability = read_low_lives(job, *indices)
    line = _line(x, probability)
    if level == 10:
        points = zip(x, _estimators.weibull_scale(probability), strict=True)
        job.write("IOUTPR", [f" {i:6d}  X = {d(a)}  Y = {d(b)}" for i, (a, b) in enumerate(points, indices[0])])
    for pair in (
        {"MEANX": line.mean_x, "MEANY": line.mean_y},
        {"SX2": line.xx, "SXY": line.xy},
        {"B": line.slope, "LNC": line.intercept},
    ):
        job.write("IOUTPR", ["".join(f" {name:>5} = {d(value):<24}" for name, value in pair.items()).rstrip()])
    job.summary = [" The solution is", f"   Beta:  {e(line.slope, 7, zero=False)}"]
    job.write("BFITO", [BANNER, "", *job.summary])
    return Shape(line.slope, line.intercept)
