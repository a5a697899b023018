"""ABTFIT: the prior's alpha and theta, by least squares for a given beta (JPL 92-15, section 6.4)."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pfa._errors import InputError
from pfa._format import number
from pfa._shown import Grid
from pfa._types import Array, FilePath
from pfa.classic import _values
from pfa.classic._fortran import BANNER, d, e, g
from pfa.classic._free_format import NON_NEGATIVE, POSITIVE, Deck, dump_level, read_deck
from pfa.classic._job import Finished, Job, run_job
from pfa.classic._prior_files import (
    BETA,
    HUGE,
    check_representable,
    low_lives,
    read_indices,
    read_low_lives,
)
from pfa.io._text import find_file
from pfa.risk.fitted import _estimators
from pfa.risk.fitted._curve import CERTAIN, FailureCurve

__all__ = ["fit", "run"]

_Trace = list[tuple[FailureCurve, float]]  # each curve tried, with its sum of squares


@dataclass(frozen=True, repr=False)
class Prior(Finished):
    """The prior failure curve, F(t) = 1 - (1 + t^beta / theta)^-alpha.

    Attributes
    ----------
    beta : float
        The Weibull shape.
    theta, alpha : float
        The rate and the shape of the Gamma distribution of the failure rate lambda.
    files : tuple of Path
        Those that were written; none, on plain values.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    >>> lives = np.arange(1.0, 21.0)
    >>> prior = pfa.classic.abtfit.fit(lives, 1 - (1 + lives**2 / 100) ** -0.02, beta=2)
    >>> prior.beta, prior.files
    (2.0, ())
    """

    beta: float
    theta: float
    alpha: float

    def _summary(self) -> tuple[str, Grid]:
        rows = [[name, number(getattr(self, name), 7)] for name in ("beta", "theta", "alpha")]
        return "ABTFIT", Grid(["", "Value"], rows)


def fit(lives: ArrayLike, probabilities: ArrayLike, beta: float) -> Prior:
    """Fit alpha and theta of F(t) = 1 - (1 + t^beta / theta)^-alpha, by least squares.

    Parameters
    ----------
    lives : array_like
        The lowest simulated lives. All are fitted.
    probabilities : array_like
        The probability of failing by each.
    beta : float
        The shape, as `bfit.fit` gives it.

    Returns
    -------
    Prior
        The curve's beta, theta and alpha.

    Examples
    --------
    Points on a known curve give it back:

    >>> lives = np.arange(1.0, 21.0)
    >>> prior = pfa.classic.abtfit.fit(lives, 1 - (1 + lives**2 / 100) ** -0.02, beta=2)
    >>> round(prior.theta), round(prior.alpha, 4)
    (100, 0.02)
    """
    curve, _ = _search(*low_lives(lives, probabilities), _values.one("beta", beta, BETA), None)
    return Prior(curve.beta, curve.theta, curve.alpha)


def run(folder: FilePath = ".") -> Prior:
    """Run ABTFIT on its deck: fit the prior's alpha and theta.

    Parameters
    ----------
    folder : path-like, default "."
        Holds PARAMS and LOWLIF. Receives ABTOUT, IOUTPR, and BAYESD's first three values.

    Returns
    -------
    Prior
        The curve's beta, theta and alpha.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.abtfit.run("abtfit")
    >>> round(found.alpha, 4)
    0.0148
    """
    return run_job(_steps, folder, ("ABTOUT",), "BAYESD was not written: any that is there holds an earlier prior")


def _steps(job: Job) -> Prior:
    job.write("IOUTPR")
    level, indices, beta, scale = job.read("PARAMS", _parse)
    x, probability = read_low_lives(job, *indices)
    curve, trace = _search(x, probability, beta, job.inputs[-1])
    if level in (10, 20):
        _dump_search(job, trace, scale, level == 10)
    if level == 10:
        fitted = zip(np.exp(x), probability, curve.probability(np.exp(x)), strict=True)
        job.write(
            "IOUTPR", [f" LIFE = {g(life)}  FOFN = {e(given)}  FITTED = {e(ours)}" for life, given, ours in fitted]
        )
    _write_solution(job, curve, len(trace))
    _write_prior(job, curve)
    return Prior(beta, curve.theta, curve.alpha)


def _parse(deck: Deck) -> tuple[int, tuple[int, int, int], float, float]:
    level, indices = dump_level(deck, (10, 20)), read_indices(deck, "MTOT")
    # The search needs neither the guesses nor their scales.
    beta = deck.record(XGUESS1=NON_NEGATIVE, XGUESS2=NON_NEGATIVE, B=BETA)[2]
    return level, indices, beta, deck.record(XSCALE1=POSITIVE, XSCALE2=POSITIVE, LSCALE=POSITIVE)[2]


def _search(x: Array, probability: Array, beta: float, file: Path | None) -> tuple[FailureCurve, _Trace]:
    trace: _Trace = []
    curve = _estimators.least_squares(x, probability, np.ones(len(x)), beta, lambda *step: trace.append(step))
    if curve.alpha == CERTAIN:
        raise InputError(
            "the fit has no optimum: its error falls for ever as alpha and theta grow, towards the plain "
            "Weibull limit, whose assurance would be false",
            "Simulate more lives or choose other rows; or use `pfa convert` and `pfa run`, whose fit is steadier",
            file,
        )
    check_representable(curve, file)
    return curve, trace


def _dump_search(job: Job, trace: _Trace, scale: float, errors: bool) -> None:
    job.write("IOUTPR", ["           THETA          ALPHA"])
    for step, error in trace:
        scaled = FailureCurve(step.beta, step.log_theta + step.beta * math.log(scale), step.alpha)
        values = f"{e(scaled.theta):>14} {e(step.alpha):>14}"
        job.write("IOUTPR", [f" F {values}" + f"   SUM OF SQUARES = {d(error)}" * errors, f" J {values}"])


def _write_solution(job: Job, curve: FailureCurve, evaluations: int) -> None:
    values_by_name = {"Alpha": curve.alpha, "Beta": curve.beta, "Theta": curve.theta}
    job.summary = [
        " The solution is",
        *(f"   {name + ':':<7}{e(value, zero=False)}" for name, value in values_by_name.items()),
    ]
    counts = {
        "iterations": max(evaluations - 2, 1),
        "function evaluations": evaluations,
        "Jacobian evaluations": evaluations,
    }
    job.write(
        "ABTOUT",
        [BANNER, "", *job.summary, "", *(f" The number of {name} is {count}" for name, count in counts.items())],
    )


def _experience_text(deck: Deck) -> list[str]:
    """All that follows the three parameters in an existing BAYESD."""
    if deck.at_end():
        return [""]
    for name in ("BETA", "THETA", "ALPHA"):
        deck.number(f"{name} (ABTFIT replaces these three, and keeps the rest)", largest=HUGE)
    return [deck.lines[deck.row][deck.column :], *deck.lines[deck.row + 1 :]]


def _write_prior(job: Job, curve: FailureCurve) -> None:
    existing = find_file(job.folder, "BAYESD")
    rest = read_deck(existing, _experience_text, job.warnings, whole_file=False) if existing else [""]
    job.rewritten = existing or job.folder / "BAYESD"
    job.write(job.rewritten.name, [f" {d(curve.beta)}  {d(curve.theta)}  {d(curve.alpha)}{rest[0]}", *rest[1:]])
