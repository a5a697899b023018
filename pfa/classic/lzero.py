"""LZERO: the failure rate lambda that is not exceeded, at an assurance level (JPL 92-15, section 6.4)."""

import math
from dataclasses import dataclass

from scipy import special

from pfa._errors import InputError
from pfa._format import number
from pfa._shown import Grid
from pfa._types import FilePath
from pfa.classic import _values
from pfa.classic._fortran import BANNER, d, e
from pfa.classic._free_format import NON_NEGATIVE, Deck, dump_level
from pfa.classic._job import Finished, Job, run_job
from pfa.classic._prior_files import (
    HUGE,
    PROBABILITY,
    curve_of,
    read_curve,
)
from pfa.risk.fitted._curve import FailureCurve

__all__ = ["run", "solve"]


@dataclass(frozen=True, repr=False)
class AssuredRate(Finished):
    """The failure rate of the assured curve, F(t) = 1 - exp(-lambda0 t^beta).

    Attributes
    ----------
    assurance : float
        The probability that the true rate is no greater.
    lambda0 : float
        The rate.
    files : tuple of Path
        Those that were written; none, on plain values.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    >>> found = pfa.classic.lzero.solve(theta=1000, alpha=1, assurance=0.95)
    >>> found.assurance, round(found.lambda0, 6)
    (0.95, 0.002996)
    """

    assurance: float
    lambda0: float

    def _summary(self) -> tuple[str, Grid]:
        return "LZERO", Grid(["Assurance", "lambda0"], [[f"{self.assurance:g}", number(self.lambda0, 7)]])


def solve(*, theta: float, alpha: float, assurance: float) -> AssuredRate:
    """Find the failure rate lambda that is not exceeded, at an assurance level.

    Parameters
    ----------
    theta, alpha : float
        The rate and the shape of lambda's Gamma distribution.
    assurance : float
        The probability, between 0 and 1, that lambda is no greater.

    Returns
    -------
    AssuredRate
        That quantile, as `lambda0`.

    Examples
    --------
    For alpha = 1 it is -ln(1 - 0.95) / theta:

    >>> found = pfa.classic.lzero.solve(theta=1000, alpha=1, assurance=0.95)
    >>> round(found.lambda0, 6)
    0.002996
    """
    return _quantile(curve_of(1.0, theta, alpha), _values.one("assurance", assurance, PROBABILITY))


def run(folder: FilePath = ".") -> AssuredRate:
    """Run LZERO on its deck: find the assured failure rate.

    Parameters
    ----------
    folder : path-like, default "."
        Holds BAYESD and LDAT. Receives LOUT, and IOUTPR if IOUT is 10.

    Returns
    -------
    AssuredRate
        lambda0, at the deck's assurance.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.lzero.run("lzero")
    >>> f"{found.lambda0:.2e}"
    '1.58e-11'
    """
    return run_job(_steps, folder, ("LOUT",))


def _quantile(curve: FailureCurve, assurance: float) -> AssuredRate:
    if (log_rate := curve._log_rate(assurance)) > math.log(HUGE):
        raise InputError(f"lambda would be exp({log_rate:.6g})", "Check theta, or give the lives in another unit")
    return AssuredRate(assurance, math.exp(log_rate))


def _parse(deck: Deck) -> tuple[int, float, list[float]]:
    level, assurance, bounds = dump_level(deck, (10,)), deck.one("A", PROBABILITY), []
    for name in ("LAML", "LAMU"):
        bounds.append(deck.number(name, NON_NEGATIVE, HUGE))
        deck.end_record()
    return level, assurance, bounds


def _parse_prior(deck: Deck) -> tuple[FailureCurve, bool]:
    return read_curve(deck), any(deck.unread())


def _steps(job: Job) -> AssuredRate:
    curve, has_experience = job.read("BAYESD", _parse_prior)
    if has_experience:
        job.warnings.append(
            "LZERO uses BAYESD's first three values, and not the experience after them. For the posterior, "
            "copy UBAYES to BAYESD."
        )
    level, assurance, bounds = job.read("LDAT", _parse)
    reached = [float(special.gammainc(curve.alpha, bound * curve.theta)) for bound in bounds]
    found = _quantile(curve, assurance)
    rate = found.lambda0
    job.write("LOUT", [BANNER, "", " The Gamma distribution parameters are"])
    job.write("LOUT", [f"   Alpha  {e(curve.alpha, 7, False)}   Theta  {e(curve.theta, 7, False)}", ""])
    for side, bound, value in zip(("lower", "upper"), bounds, reached, strict=True):
        job.write("LOUT", [f" Lambda {side} bound  {e(bound, 7, False)}   Assurance  {value:.7f}"])
    if not bounds[0] <= rate <= bounds[1]:
        raise InputError(
            f"LAML and LAMU give assurances of {reached[0]:.7f} and {reached[1]:.7f}, which do not bound {assurance:g}",
            f"Choose bounds on either side of {rate:.7g}",
            job.inputs[-1],
        )
    if level == 10:
        points = zip((*bounds, rate), (*reached, special.gammainc(curve.alpha, rate * curve.theta)), strict=True)
        job.write("IOUTPR", [f" LN GAMMA(ALPHA) = {d(math.lgamma(curve.alpha))}"])
        job.write(
            "IOUTPR", [f" LAMBDA = {d(x)}  THETA*LAMBDA = {d(x * curve.theta)}  F = {d(value)}" for x, value in points]
        )
    job.summary = [f" At an assurance level of  {assurance:.7f}", f" The value of lambda is  {e(rate, 7, False)}"]
    job.write("LOUT", ["", *job.summary])
    return found
