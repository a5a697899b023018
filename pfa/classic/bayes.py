"""BAYES: the prior, updated by failures and suspensions (JPL 92-15, section 6.5)."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pfa import _limits
from pfa._format import b_name, number
from pfa._shown import Grid
from pfa._types import FilePath
from pfa.classic import _values
from pfa.classic._fortran import BANNER, e, g
from pfa.classic._free_format import NON_NEGATIVE, POSITIVE, Deck, whole
from pfa.classic._job import Finished, Job, run_job
from pfa.classic._prior_files import (
    check_representable,
    curve_of,
    read_curve,
)
from pfa.risk.fitted._curve import FailureCurve

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["run", "update"]

_PARAMETERS = ("BETA", "ALPHA", "THETA", "LAMBDA", "ETA")
_PROBABILITIES = (1e-4, 1e-3, 1e-2)


@dataclass(frozen=True, repr=False)
class Updated(Finished):
    """A failure curve before and after experience.

    Attributes
    ----------
    prior, posterior : FailureCurve
        Each has `beta`, `theta`, `alpha`, `probability(time, assurance)` and `life(probability, assurance)`.
    table : DataFrame
        The listing's parameters and B-lives, before and after.
    files : tuple of Path
        Those that were written; none, on plain values.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    >>> found = pfa.classic.bayes.update(beta=2, theta=1000, alpha=0.5, failures=[10], suspensions=[20])
    >>> list(found.table)
    ['prior', 'posterior']
    """

    prior: FailureCurve
    posterior: FailureCurve

    def _columns(self) -> dict[str, dict[str, float]]:
        return {"prior": _figures(self.prior), "posterior": _figures(self.posterior)}

    @property
    def table(self) -> "DataFrame":
        """The listing's parameters and B-lives, before and after."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _summary(self) -> tuple[str, Grid]:
        before, after = self._columns().values()
        rows = [[name, number(before[name], 6), number(after[name], 6)] for name in before]
        return "BAYES", Grid(["", "Prior", "Posterior"], rows)


def update(
    *, beta: float, theta: float, alpha: float, failures: ArrayLike = (), suspensions: ArrayLike = ()
) -> Updated:
    """Update the prior F(t) = 1 - (1 + t^beta / theta)^-alpha by experience.

    Parameters
    ----------
    beta, theta, alpha : float
        The prior, as `abtfit.fit` gives it.
    failures : array_like, optional
        The times at which units failed.
    suspensions : array_like, optional
        The times that the others have run.

    Returns
    -------
    Updated
        The curves before and after.

    Examples
    --------
    Each unit adds t^beta to theta, and each failure adds 1 to alpha:

    >>> found = pfa.classic.bayes.update(beta=2, theta=1000, alpha=0.5, failures=[10], suspensions=[20])
    >>> round(found.posterior.theta), found.posterior.alpha
    (1500, 1.5)
    """
    failed, ran = _values.many("failures", failures, POSITIVE), _values.many("suspensions", suspensions, NON_NEGATIVE)
    return _posterior(curve_of(beta, theta, alpha), failed.tolist(), ran.tolist(), None)


def run(folder: FilePath = ".") -> Updated:
    """Run BAYES on its deck: update the prior by failures and suspensions.

    Parameters
    ----------
    folder : path-like, default "."
        Holds BAYESD. Receives BAYESO and UBAYES.

    Returns
    -------
    Updated
        The curves before and after.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.bayes.run("bayes")
    >>> f"{found.posterior.theta:.5e}"
    '4.42052e+11'
    """
    return run_job(_steps, folder, ("BAYESO", "UBAYES"))


def _steps(job: Job) -> Updated:
    prior, failures, suspensions = job.read("BAYESD", _parse)
    found = _posterior(prior, failures, suspensions, job.inputs[-1])
    _write_listing(job, found, failures, suspensions)
    job.write("UBAYES", [f" {g(prior.beta)}  {g(found.posterior.theta)}  {g(found.posterior.alpha)}"])
    return found


def _parse(deck: Deck) -> tuple[FailureCurve, list[float], list[float]]:
    curve = read_curve(deck)
    if deck.at_end():
        deck.warnings.append("BAYESD has no experience, so the posterior is the prior. Append FAIL SUSP and the times.")
        return curve, [], []
    counts = deck.record(FAIL=whole(0, _limits.TABLE_ROWS), SUSP=whole(0, _limits.TABLE_ROWS))
    failures, suspensions = (
        [deck.one("TYME", rule) for _ in range(int(n))]
        for n, rule in zip(counts, (POSITIVE, NON_NEGATIVE), strict=True)
    )
    return curve, failures, suspensions


def _posterior(prior: FailureCurve, failures: list[float], suspensions: list[float], file: Path | None) -> Updated:
    posterior = prior._updated(failures + suspensions, len(failures))
    check_representable(posterior, file)
    return Updated(prior, posterior)


def _figures(curve: FailureCurve) -> dict[str, float]:
    with np.errstate(over="ignore"):
        rate = np.float64(curve.alpha) / curve.theta
        values = (curve.beta, curve.alpha, curve.theta, rate, rate ** (-1 / curve.beta))
    named = {name.lower(): float(value) for name, value in zip(_PARAMETERS, values, strict=True)}
    return named | {b_name(p): float(curve.life(p)) for p in _PROBABILITIES}


def _write_listing(job: Job, found: Updated, failures: list[float], suspensions: list[float]) -> None:
    columns = found._columns().values()
    rows = [
        f"   {name.upper():<8}" + "".join(f"{f'{c[name]:.6f}' if name == 'beta' else e(c[name]):>26}" for c in columns)
        for name in next(iter(columns))
    ]
    job.summary = [
        " BAYESIAN UPDATING SUMMARY",
        "",
        f"{'PRIOR DISTRIBUTION':>37}{'POSTERIOR DISTRIBUTION':>26}",
        " PARAMETERS:",
        *rows[: len(_PARAMETERS)],
        " BLIVES:",
        *rows[len(_PARAMETERS) :],
    ]
    job.write("BAYESO", [BANNER, "", *job.summary, "", " OPERATING EXPERIENCE"])
    for word, times in (("FAILURE", failures), ("SUSPENSION", suspensions)):
        if times:
            job.write(
                "BAYESO",
                ["", f" NUMBER OF {word}S:  {len(times)}", f" {word} TIMES:", *(f"   {e(time)}" for time in times)],
            )
