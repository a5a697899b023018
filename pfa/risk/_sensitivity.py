"""What drives the risk: JPL's one-at-a-time view, Sobol's indices, and what knowing a driver would buy."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pfa._errors import InputError
from pfa._format import b_name, number, percent
from pfa._shown import Grid, Shown
from pfa._types import Array
from pfa.materials._sampler import SCATTER
from pfa.simulation._executor import Block, Executor, block_bounds
from pfa.simulation._plain import rank, too_few
from pfa.simulation._problem import Problem

if TYPE_CHECKING:
    import pandas as pd

_FIRST, _SECOND = 3, 4  # random streams


@dataclass(frozen=True)
class DriverEffect:
    """The row of a driver, or of a correlated group. The indices are shares of the variance of log life."""

    driver: str
    total: float
    total_low: float
    total_high: float
    first_order: float
    first_order_low: float
    first_order_high: float
    b_life_alone: float  # only this driver and the material's scatter vary
    shift_alone: float  # that over the B-life with the scatter alone, less 1
    rank_alone: int | None  # JPL's ranking, by the size of that shift
    b_life_if_known: float  # this driver at its median, and all others varying
    gain_if_known: float  # that over the B-life with all varying, less 1


@dataclass(frozen=True, repr=False)
class Ranking(Shown):
    """The drivers' effects on one B-life, and on the variance of log life.

    Attributes
    ----------
    drivers : tuple of DriverEffect
        By total Sobol index, the largest first.
    table : DataFrame
        The same, as in sensitivity.csv.
    b_life, b_life_scatter_only : float
        With all drivers varying, and with the material's scatter alone.
    probability, trials, seed, unit
        Of the B-life, and of the run.
    warnings : tuple of str
        The caveats.

    Examples
    --------
    >>> ranking = pfa.sensitivity(pfa.example("lug", "lug"), trials=4096, probability=0.05)
    >>> ranking.b_life < ranking.b_life_scatter_only
    True
    """

    probability: float
    trials: int
    seed: int
    unit: str
    b_life: float
    b_life_scatter_only: float
    drivers: tuple[DriverEffect, ...]
    warnings: tuple[str, ...]

    def _summary(self) -> tuple[str, Grid]:
        def change(value: float) -> str:
            return f"{100 * value:+.1f}%" if abs(value) < 10 else f"x{number(value + 1)}"

        name = b_name(self.probability)
        rows = [
            [
                e.driver,
                f"{e.total:.3f} ± {e.total_high - e.total:.3f}",
                f"{e.first_order:z.3f} ± {e.first_order_high - e.first_order:.3f}",
                f"{change(e.shift_alone)} (#{e.rank_alone})" if e.rank_alone else "-",
                f"{number(e.b_life_if_known)} ({change(e.gain_if_known)})",
            ]
            for e in self.drivers
            if e.total > 0 or e.rank_alone
        ]
        header = [
            "Driver",
            "Total index",
            "First-order index",
            f"{name} shift, alone",
            f"{name} if known ({self.unit})",
        ]
        return f"What drives the life, from {self.trials:,} trials", Grid(header, rows)

    @property
    def table(self) -> "pd.DataFrame":
        """As in sensitivity.csv."""
        import pandas as pd

        return pd.DataFrame(self.drivers).set_index("driver")


def _factors(problem: Problem) -> dict[str, tuple[str, ...]]:
    """The drivers under each row's name. Sobol's indices need independent factors, so a correlated group is one."""
    groups = {name: copula.names for copula in problem.copulas for name in copula.names}
    return {" + ".join(group): group for group in (groups.get(name, (name,)) for name in problem.loops)}


def _varying(problem: Problem) -> dict[str, tuple[str, ...]]:
    varying = problem.varying
    return {name: group for name, group in _factors(problem).items() if group[0] in varying}


def evaluations(problem: Problem, trials: int, probability: float) -> int:
    """What a ranking costs. One that these trials cannot support is refused."""
    if refusal := too_few(probability, trials):
        raise InputError(
            f"{trials:,} trials cannot rank the drivers at {b_name(probability)}",
            f"Use at least {refusal.trials_needed:,} trials, or a larger probability",
        )
    return trials * (3 + 3 * len(_varying(problem.flawed)))


@dataclass(frozen=True)
class _Views:
    """Every view of a block uses the same unit numbers, so that differences are not sampling noise."""

    seed: int
    trials: int
    size: int
    each: int  # evaluations a trial

    @property
    def blocks(self) -> int:
        return -(-self.trials // self.size)

    def evaluations(self, index: int) -> int:
        return block_bounds(self.trials, self.size, index)[1] * self.each

    def __call__(self, problem: Problem, index: int) -> Block:
        problem = problem.flawed
        count = block_bounds(self.trials, self.size, index)[1]
        a, b = (problem.draw(self.seed, stream, index, count) for stream in (_FIRST, _SECOND))
        others = set(problem.loops) - {SCATTER}
        base = problem.evaluate(a).outcome
        views = [(b, set()), (a, others)]
        for group in map(set, _varying(problem).values()):
            views += [(a | {name: b[name] for name in group}, set()), (a, others - group), (a, group)]
        lives = [base.log_life, *(problem.evaluate(units, held).outcome.log_life for units, held in views)]
        flags = {text: np.array(np.count_nonzero(raised)) for text, raised in base.flags.items() if raised.any()}
        return {"lives": np.array(lives), **flags}


def _index(terms: Array, squares: Array) -> tuple[float, float, float]:
    """A ratio of means, and its 95% interval by the delta method."""
    variance = squares.mean()
    if variance < 1e-24:
        return 0.0, 0.0, 0.0
    value = terms.mean() / variance
    half = 1.96 * np.std(terms - value * squares) / variance / math.sqrt(len(terms))
    return float(value), float(value - half), float(value + half)


def sobol(a: Array, b: Array, mixed: Array) -> tuple[tuple[float, float, float], tuple[float, float, float]]:
    """The total index by Jansen's estimator and the first-order one by Saltelli's (2010).

    `mixed` is the output for sample A with this driver taken from sample B.
    """
    centre = (a.mean() + b.mean()) / 2
    squares = ((a - centre) ** 2 + (b - centre) ** 2) / 2
    return _index((a - mixed) ** 2 / 2, squares), _index((b - centre) * (mixed - a), squares)


def _change(log_life: float, base: float) -> float:
    return 0.0 if log_life == base else math.expm1(log_life - base) if log_life - base < 700 else math.inf


def _life(log_life: float) -> float:
    return math.exp(log_life) if log_life < 700 else math.inf


def rank_drivers(executor: Executor, seed: int, trials: int, probability: float) -> Ranking:
    problem = executor.problem.flawed
    each = evaluations(problem, trials, probability) // trials
    blocks = list(executor.map(_Views(seed, trials, max(16, problem.model.block_size // 8), each)))
    lives = np.hstack([block.pop("lives") for block in blocks])
    warnings = [
        f"In {sum(int(block.get(text, 0)) for block in blocks):,} of the ranking's {trials:,} trials {text}."
        for text in dict.fromkeys(text for block in blocks for text in block)
    ]
    if problem is not executor.problem:
        warnings.append("The ranking is of the parts that have a flaw, so it leaves out the probability of one.")
    position = rank(probability, trials) - 1
    base, _, scatter_only, *b_lives = (float(np.partition(row, position)[position]) for row in lives)

    finite = np.isfinite(lives[:2])
    ends = np.array([lives[:2][finite].min(), lives[:2][finite].max()] if finite.any() else [0.0, 0.0])
    if not finite.all():
        ends += [-1, 1] if ends[0] == ends[1] else 0
        warnings.append(
            f"{percent(1 - finite.mean())} of the lives are infinite or zero. For the indices they count as the "
            "longest and the shortest of the others."
        )
    a, b, *mixed = (np.nan_to_num(row, neginf=ends[0], posinf=ends[1]) for row in (*lives[:2], *lives[3::3]))

    alone = dict(zip(_varying(problem), b_lives[1::3], strict=True))
    shifts = {name: 0.0 if life == scatter_only else abs(life - scatter_only) for name, life in alone.items()}
    order = sorted(shifts.keys() - {SCATTER}, key=lambda name: (-shifts[name], name))
    effects = []
    for name in _factors(problem):
        varies = name in alone
        i = list(alone).index(name) if varies else 0
        total, first = sobol(a, b, mixed[i] if varies else a)
        own, posterior = (alone[name], b_lives[3 * i + 2]) if varies else (scatter_only, base)
        place = order.index(name) + 1 if name in order else None
        effects.append(
            DriverEffect(
                name,
                *total,
                *first,
                _life(own),
                _change(own, scatter_only),
                place,
                _life(posterior),
                _change(posterior, base),
            )
        )
    effects.sort(key=lambda effect: (-effect.total, effect.driver not in alone))
    return Ranking(
        probability, trials, seed, problem.model.unit, _life(base), _life(scatter_only), tuple(effects), tuple(warnings)
    )
