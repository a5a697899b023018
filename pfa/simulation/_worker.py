"""A cluster worker's side: it proves that it computes the client's lives, and only then runs blocks."""

import pickle
import threading
from dataclasses import dataclass

import numpy as np

from pfa._errors import InputError
from pfa._random import generator
from pfa._types import Array
from pfa.simulation._executor import Block, run_blocks
from pfa.simulation._problem import Problem
from pfa.simulation._space import Case

_TRIALS = 512
_WIDEST = 4.0  # in deviations: the direct assessment and the tail method go far out
_ROUNDING = 1e-5  # in ln life: what another kind of processor can explain
_KEPT = 2  # problems; a client that is killed cannot ask for its own to be dropped


def check_block(problem: Problem) -> Array:
    """Lives under every duty, from the drivers' body out to their tails, by each kind of random number in use."""
    found = []
    for duty in ("", *problem.duties):
        space, random = Case(duty).of(problem), generator(0, 0)
        count = min(_TRIALS, space.problem.model.block_size)
        width = 1 + (_WIDEST - 1) * random.random(count) * random.integers(2**30, size=count) / 2**30
        unknown, varying = (
            random.standard_normal((len(each), count)) * width for each in (space.unknown, space.varying)
        )
        found.append(space.lives(space.units(unknown, varying), count).log_life)
    return np.concatenate(found)


@dataclass(frozen=True)
class Opened:
    problem: Problem
    exact: bool  # its lives equal the client's to the last bit


class Unfit(Exception):
    """What is wrong with this worker, as the end of a sentence that names it."""


_opened: dict[str, Opened] = {}
_lock = threading.Lock()


def _open(parcel: bytes) -> Opened:
    try:
        problem, expected = pickle.loads(parcel)
        for each in (problem, *problem.duties.values()):
            each.probe()
        found = check_block(problem)
    except Exception as error:  # the client has done all of this without a fault
        cause: BaseException = error
        while cause.__cause__:  # the advice wrapped around it is to mend a model, which is sound
            cause = cause.__cause__
        text = cause.problem if isinstance(cause, InputError) else f"{type(cause).__name__}: {cause}"
        raise Unfit(f"cannot run the model: {text}") from None
    if not (same := np.isclose(found, expected, rtol=0, atol=_ROUNDING, equal_nan=True)).all():
        there, here = np.exp([found[~same][0], expected[~same][0]])
        raise Unfit(
            f"gives other lives than this machine for the same drivers ({there:.6g} for {here:.6g}), so it has "
            "another copy of a module or a file that the model uses"
        )
    return Opened(problem, np.array_equal(found, expected, equal_nan=True))


def run_batch(name: str, parcel: bytes, task: bytes, indices: range) -> tuple[list[Block], bool]:
    """The blocks, and whether this worker is exact."""
    with _lock:
        if name not in _opened:
            _opened[name] = _open(parcel)
            for stale in list(_opened)[:-_KEPT]:
                del _opened[stale]
        opened = _opened[name]
    return run_blocks(opened.problem, pickle.loads(task), indices), opened.exact


def forget(name: str) -> None:
    _opened.pop(name, None)
