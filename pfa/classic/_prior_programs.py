"""BFIT, ABTFIT, LZERO and BAYES: from LOWLIF to a posterior (JPL 92-15, sections 6.4 and 6.5)."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from pfa import _limits
from pfa._errors import InputError
from pfa._format import b_name
from pfa._types import Array
from pfa.classic._fortran import BANNER, d, e, g
from pfa.classic._free_format import NON_NEGATIVE, POSITIVE, Deck, Rule, dump_level, read_deck, whole
from pfa.classic._job import Job
from pfa.io._text import find_file
from pfa.risk import _estimators
from pfa.risk._curve import CERTAIN, FailureCurve

_PROBABILITY = Rule(lambda v: 0 < v < 1, "a probability above 0 and under 1")
_INDEX = whole(1, _limits.TABLE_ROWS)
_HUGE = 1.7e308  # theta, and a rate, can take the whole range of a float
_ABOVE_ZERO = Rule(lambda v: v > 0, "a positive number")


def _indices(deck: Deck, total: str) -> tuple[int, int, int]:
    start, end, count = map(int, deck.record(START=_INDEX, END=_INDEX, **{total: _INDEX}))
    if not start < end <= count:
        raise deck.error(f"START, END and {total} are {start}, {end} and {count}", f"Expected START < END <= {total}")
    return start, end, count


def _low_lives(job: Job, start: int, end: int, count: int) -> tuple[Array, Array]:
    """ln life and F, of the rows from START to END."""

    def parse(deck: Deck) -> Array:
        rows = [[0.0, 0.0, 0.0]]
        for _ in range(count):
            rows.append(deck.record(I=_INDEX, FOFN=_PROBABILITY, LIFE=POSITIVE))
            if rows[-1][1] <= rows[-2][1] or rows[-1][2] < rows[-2][2]:
                raise deck.error("FOFN or LIFE is under that of the row before", "Put the lives in rising order")
        return np.array(rows[start : end + 1])

    _, probability, life = job.read("LOWLIF", parse, whole_file=False).T
    if life[-1] <= life[0] * (1 + 1e-9):
        raise InputError(
            f"the lives from row {start} to {end} are all equal",
            "Choose other rows, or let a driver vary",
            job.inputs[-1],
        )
    return np.log(life), probability


def bfit(job: Job) -> None:
    job.write("IOUTPR")
    level, indices = job.read("BFITD", lambda deck: (dump_level(deck, (10,)), _indices(deck, "M")))
    x, probability = _low_lives(job, *indices)
    line = _estimators.weibull_line(x, probability, np.ones(len(x)))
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


def _curve(deck: Deck) -> FailureCurve:
    beta = deck.number("BETA", Rule(lambda v: 1e-3 <= v <= 1e3, "a shape from 0.001 to 1000"))
    theta, alpha = (
        deck.number("THETA", _ABOVE_ZERO, _HUGE),
        deck.number("ALPHA", Rule(lambda v: 1e-12 <= v <= 1e12, "a shape from 1e-12 to 1e12")),
    )
    deck.end_record()
    return FailureCurve(beta, math.log(theta), alpha)


def _representable(curve: FailureCurve, path: Path) -> None:
    if not -690 < curve.log_theta < 690:
        raise InputError(
            f"theta would be exp({curve.log_theta:.6g}), which no file can hold", "Give the lives in another unit", path
        )


def _experience_text(deck: Deck) -> list[str]:
    """All that follows the three parameters in an existing BAYESD."""
    if deck.at_end():
        return [""]
    for name in ("BETA", "THETA", "ALPHA"):
        deck.number(f"{name} (ABTFIT replaces these three, and keeps the rest)", largest=_HUGE)
    return [deck.lines[deck.row][deck.column :], *deck.lines[deck.row + 1 :]]


def abtfit(job: Job) -> Path:
    job.write("IOUTPR")

    def parse(deck: Deck) -> tuple[int, tuple[int, int, int], float, float]:
        level, indices = dump_level(deck, (10, 20)), _indices(deck, "MTOT")
        # The search needs neither the guesses nor their scales.
        beta = deck.record(
            XGUESS1=NON_NEGATIVE, XGUESS2=NON_NEGATIVE, B=Rule(lambda v: 1e-3 <= v <= 1e3, "a shape from 0.001 to 1000")
        )[2]
        return level, indices, beta, deck.record(XSCALE1=POSITIVE, XSCALE2=POSITIVE, LSCALE=POSITIVE)[2]

    level, indices, beta, scale = job.read("PARAMS", parse)
    x, probability = _low_lives(job, *indices)
    trace: list[tuple[FailureCurve, float]] = []
    curve = _estimators.least_squares(x, probability, np.ones(len(x)), beta, lambda *step: trace.append(step))
    if curve.alpha == CERTAIN:
        raise InputError(
            "the fit has no optimum: its error falls for ever as alpha and theta grow, towards the plain "
            "Weibull limit, "
            "whose assurance would be false. BAYESD was not written",
            "Simulate more lives or choose other rows; or use `pfa convert` and `pfa run`, whose fit is steadier",
            job.inputs[-1],
        )
    _representable(curve, job.inputs[-1])
    if level in (10, 20):
        job.write("IOUTPR", ["           THETA          ALPHA"])
        for step, error in trace:
            values = (
                f"{e(FailureCurve(beta, step.log_theta + beta * math.log(scale), 1).theta):>14} {e(step.alpha):>14}"
            )
            job.write("IOUTPR", [f" F {values}" + f"   SUM OF SQUARES = {d(error)}" * (level == 10), f" J {values}"])
    if level == 10:
        fitted = zip(np.exp(x), probability, curve.probability(np.exp(x)), strict=True)
        job.write(
            "IOUTPR", [f" LIFE = {g(life)}  FOFN = {e(given)}  FITTED = {e(ours)}" for life, given, ours in fitted]
        )
    values_by_name = {"Alpha": curve.alpha, "Beta": beta, "Theta": curve.theta}
    job.summary = [
        " The solution is",
        *(f"   {name + ':':<7}{e(value, zero=False)}" for name, value in values_by_name.items()),
    ]
    counts = {
        "iterations": max(len(trace) - 2, 1),
        "function evaluations": len(trace),
        "Jacobian evaluations": len(trace),
    }
    job.write(
        "ABTOUT",
        [BANNER, "", *job.summary, "", *(f" The number of {name} is {count}" for name, count in counts.items())],
    )
    existing = find_file(job.folder, "BAYESD")
    rest = read_deck(existing, _experience_text, job.warnings, whole_file=False) if existing else [""]
    path = existing or job.folder / "BAYESD"
    job.write(path.name, [f" {d(beta)}  {d(curve.theta)}  {d(curve.alpha)}{rest[0]}", *rest[1:]])
    return path


def lzero(job: Job) -> None:
    def parse(deck: Deck) -> tuple[int, float, list[float]]:
        level, assurance, bounds = dump_level(deck, (10,)), deck.one("A", _PROBABILITY), []
        for name in ("LAML", "LAMU"):
            bounds.append(deck.number(name, NON_NEGATIVE, _HUGE))
            deck.end_record()
        return level, assurance, bounds

    def prior(deck: Deck) -> tuple[FailureCurve, bool]:
        return _curve(deck), any(deck.unread())

    curve, has_experience = job.read("BAYESD", prior)
    if has_experience:
        job.warnings.append(
            "LZERO uses BAYESD's first three values, and not the experience after them. For the posterior, "
            "copy UBAYES to BAYESD."
        )
    level, assurance, bounds = job.read("LDAT", parse)
    reached = [float(special.gammainc(curve.alpha, bound * curve.theta)) for bound in bounds]
    rate = math.exp(curve._log_rate(assurance))
    job.write("LOUT", [BANNER, "", " The Gamma distribution parameters are"])
    job.write("LOUT", [f"   Alpha  {e(curve.alpha, 7, False)}   Theta  {e(curve.theta, 7, False)}", ""])
    for side, bound, value in zip(("lower", "upper"), bounds, reached, strict=True):
        job.write("LOUT", [f" Lambda {side} bound  {e(bound, 7, False)}   Assurance  {value:.7f}"])
    if not bounds[0] <= rate <= bounds[1]:
        job.save(["LOUT"])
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


def bayes(job: Job) -> None:
    def parse(deck: Deck) -> tuple[FailureCurve, list[float], list[float]]:
        curve = _curve(deck)
        if deck.at_end():
            deck.warnings.append(
                "BAYESD has no experience, so the posterior is the prior. Append FAIL SUSP and the times."
            )
            return curve, [], []
        counts = deck.record(FAIL=whole(0, _limits.TABLE_ROWS), SUSP=whole(0, _limits.TABLE_ROWS))
        failures, suspensions = (
            [deck.one("TYME", rule) for _ in range(int(n))]
            for n, rule in zip(counts, (POSITIVE, NON_NEGATIVE), strict=True)
        )
        return curve, failures, suspensions

    prior, failures, suspensions = job.read("BAYESD", parse)
    curves = prior, prior._updated(failures + suspensions, len(failures))
    _representable(curves[1], job.inputs[-1])

    def row(name: str, values: list[Any]) -> str:
        return f"   {name:<8}" + "".join(f"{f'{value:.6f}' if name == 'BETA' else e(value):>26}" for value in values)

    with np.errstate(over="ignore"):
        rates = [np.float64(curve.alpha) / curve.theta for curve in curves]
        job.summary = [
            " BAYESIAN UPDATING SUMMARY",
            "",
            f"{'PRIOR DISTRIBUTION':>37}{'POSTERIOR DISTRIBUTION':>26}",
            " PARAMETERS:",
            *(row(name.upper(), [getattr(curve, name) for curve in curves]) for name in ("beta", "alpha", "theta")),
            row("LAMBDA", rates),
            row("ETA", [rate ** (-1 / prior.beta) for rate in rates]),
            " BLIVES:",
            *(row(b_name(p), [curve.life(p) for curve in curves]) for p in (1e-4, 1e-3, 1e-2)),
        ]
    job.write("BAYESO", [BANNER, "", *job.summary, "", " OPERATING EXPERIENCE"])
    for word, times in (("FAILURE", failures), ("SUSPENSION", suspensions)):
        if times:
            job.write(
                "BAYESO",
                ["", f" NUMBER OF {word}S:  {len(times)}", f" {word} TIMES:", *(f"   {e(time)}" for time in times)],
            )
    job.write("UBAYES", [f" {g(prior.beta)}  {g(curves[1].theta)}  {g(curves[1].alpha)}"])
