"""What BFIT, ABTFIT, LZERO and BAYES share: the lowest lives, and the prior's three parameters."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pfa import _limits
from pfa._errors import InputError
from pfa._types import Array
from pfa.classic import _values
from pfa.classic._free_format import POSITIVE, Deck, Requirement, whole
from pfa.classic._job import Job
from pfa.risk.fitted._curve import FailureCurve

PROBABILITY = Requirement(lambda v: 0 < v < 1, "a probability above 0 and under 1")
BETA = Requirement(lambda v: 1e-3 <= v <= 1e3, "a shape from 0.001 to 1000")
_THETA = Requirement(lambda v: v > 0, "a positive number")
_ALPHA = Requirement(lambda v: 1e-12 <= v <= 1e12, "a shape from 1e-12 to 1e12")
_INDEX = whole(1, _limits.TABLE_ROWS)
HUGE = 1.7e308  # theta, and a rate, can take the whole range of a float


def read_indices(deck: Deck, total: str) -> tuple[int, int, int]:
    start, end, count = map(int, deck.record(START=_INDEX, END=_INDEX, **{total: _INDEX}))
    if not start < end <= count:
        raise deck.error(f"START, END and {total} are {start}, {end} and {count}", f"Expected START < END <= {total}")
    return start, end, count


def read_low_lives(job: Job, start: int, end: int, count: int) -> tuple[Array, Array]:
    """ln life and F, of the rows from START to END."""

    def parse(deck: Deck) -> Array:
        rows = [[0.0, 0.0, 0.0]]
        for _ in range(count):
            rows.append(deck.record(I=_INDEX, FOFN=PROBABILITY, LIFE=POSITIVE))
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


def low_lives(lives: ArrayLike, probabilities: ArrayLike) -> tuple[Array, Array]:
    """The same from plain values, whose pairs may come in any order."""
    life, probability = (
        _values.many("lives", lives, POSITIVE),
        _values.many("probabilities", probabilities, PROBABILITY),
    )
    if len(life) != len(probability) or len(life) < 2:
        problem = f"there are {len(life)} lives and {len(probability)} probabilities"
        raise InputError(problem, "Give two lives or more, each with its probability of failure")
    order = np.argsort(probability)
    life, probability = life[order], probability[order]
    if (np.diff(probability) == 0).any() or (np.diff(life) < 0).any() or life[-1] <= life[0] * (1 + 1e-9):
        problem = "the lives do not rise with the probabilities, or a probability comes twice"
        raise InputError(problem, "Sort the lives, and give each its rank over the number of trials")
    return np.log(life), probability


def read_curve(deck: Deck) -> FailureCurve:
    beta, theta, alpha = deck.number("BETA", BETA), deck.number("THETA", _THETA, HUGE), deck.number("ALPHA", _ALPHA)
    deck.end_record()
    return FailureCurve(beta, math.log(theta), alpha)


def curve_of(beta: float, theta: float, alpha: float) -> FailureCurve:
    log_theta = math.log(_values.one("theta", theta, _THETA, HUGE))
    return FailureCurve(_values.one("beta", beta, BETA), log_theta, _values.one("alpha", alpha, _ALPHA))


def check_representable(curve: FailureCurve, path: Path | None) -> None:
    if not -690 < curve.log_theta < 690:
        raise InputError(
            f"theta would be exp({curve.log_theta:.6g}), which no file can hold", "Give the lives in another unit", path
        )
