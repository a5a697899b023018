"""The 1992 random stream, and its variates in the order in which a program draws them.

`play` is plain Python that numba can also compile: MATCHR runs it as it is, and starts at once.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfa._errors import InputError
from pfa._types import Array
from pfa.classic._free_format import whole
from pfa.materials._slopes import Slope
from pfa.simulation._distributions import beta_shapes, uniform

MULTIPLIER, INCREMENT, MODULUS = 671093, 7090885, 2**25
PERIOD = MODULUS - 1  # the draw of zero is skipped
SEED = whole(0, MODULUS - 1)
UNIFORM, NORMAL, LEAST, CHOICE, HYPER, BETA, SLOPE = range(7)
MOST_REJECTIONS = 20_000
_EXHAUSTED, _REJECTED = -1, -2


def too_long(what: str) -> InputError:
    return InputError(
        f"{what} would need more than the {PERIOD:,} numbers of the classic random stream, which would then repeat",
        "Make it shorter; or use a study, which has no such limit (see `pfa convert`)",
    )


def uniforms(seed: int, count: int) -> Array:
    """The first draws of x <- (a x + c) mod 2^25, by doubling the step."""
    states = np.empty(count + 1, np.uint32)  # it wraps at 2^32, of which the modulus is a factor
    states[0] = (MULTIPLIER * seed + INCREMENT) % MODULUS
    done, times, plus = 1, MULTIPLIER, INCREMENT
    while done <= count:
        more = min(done, count + 1 - done)
        states[done : done + more] = (states[:more] * np.uint32(times) + np.uint32(plus)) % MODULUS
        done, times, plus = done + more, times * times % MODULUS, (times * plus + plus) % MODULUS
    return states[states != 0][:count] / MODULUS


def normal_pair(first: Any, second: Any) -> tuple[Any, Any]:
    radius = np.sqrt(-2 * np.log(first))
    return radius * np.cos(2 * np.pi * second), radius * np.sin(2 * np.pi * second)


def gamma(shape: float, u: Array, at: int) -> tuple[float, int]:
    """Fishman's method. Returns the variate, and the next place in the stream."""
    while at + 2 <= len(u):
        v, w, at = -math.log(u[at]), -math.log(u[at + 1]), at + 2
        if w >= (shape - 1) * (v - math.log(v) - 1):
            return shape * v, at
    return 1.0, len(u)


def play(steps: Array, outer_steps: int, inner: int, u: Array, out: Array) -> int:
    """Fill `out`, a row a step and a column a trial. A step is its code and five parameters."""
    at = 0
    for trial in range(out.shape[1]):
        for i in range(len(steps)):
            code, a, b, c, d = steps[i, 0], steps[i, 1], steps[i, 2], steps[i, 3], steps[i, 4]
            if i < outer_steps and trial % inner:
                out[i, trial] = out[i, trial - 1]
                continue
            if at + (a if code == LEAST else 2) > len(u):
                return _EXHAUSTED
            if code in (UNIFORM, CHOICE):
                value, at = u[at] if code == UNIFORM else 1.0 * (u[at] > a), at + 1
            elif code == NORMAL:
                value, at = normal_pair(u[at], u[at + 1])[0], at + 2
            elif code == LEAST:
                value, at = u[at : at + int(a)].min(), at + int(a)
            elif code == HYPER:  # of the second component, if the step named by the fifth parameter chose it
                second = steps[i, 5] >= 0 and out[int(steps[i, 5]), trial] == 1
                value, at = uniform(u[at], c, d) if second else uniform(u[at], a, b), at + 1
            elif code == BETA:  # rho and theta are at step a and the next
                first_shape, second_shape = beta_shapes(out[int(a), trial], out[int(a) + 1, trial])
                p, at = gamma(first_shape, u, at)
                q, at = gamma(second_shape, u, at)
                value = p / (p + q)
            else:  # a slope from a to b, with the mean c and the deviation d
                low = max(a, out[i - 1, trial]) if steps[i, 5] else a
                if low >= b:
                    value = b
                elif math.isinf(d):
                    value, at = uniform(u[at], low, b), at + 1
                else:
                    value, tries = -np.inf, 0
                    while not low <= value <= b:
                        if at + 2 > len(u) or tries == MOST_REJECTIONS:
                            return _REJECTED if tries == MOST_REJECTIONS else _EXHAUSTED
                        value, at, tries = c + d * normal_pair(u[at], u[at + 1])[0], at + 2, tries + 1
            out[i, trial] = value
    return at if at < len(u) else _EXHAUSTED


@dataclass
class Script:
    """The draws of one trial: the outer loop's first, then the inner loop's."""

    steps: list[tuple[float, ...]] = field(default_factory=list)
    outer_steps: int = 0

    def add(self, code: int, *parameters: float) -> int:
        """Returns the row in which the value will be."""
        self.steps.append((code, *parameters, *[0.0] * (5 - len(parameters))))
        return len(self.steps) - 1

    def add_slopes(self, slopes: Sequence[Slope], fixed: Array | None) -> list[int]:
        """No number is drawn for a point range, or for slopes that are `fixed` at their medians."""
        if fixed is not None:
            slopes = [Slope(m, m) for m in fixed[:, 0]]
        return [self.add(SLOPE, s.low, s.high, s.mean, s.deviation, i > 0) for i, s in enumerate(slopes)]

    def begin_inner_loop(self) -> None:
        self.outer_steps = len(self.steps)

    def run(self, seed: int, outer: int, inner: int = 1, player: Callable[..., int] = play) -> Array:
        fewest = [{NORMAL: 2, LEAST: step[1], BETA: 4, SLOPE: 0}.get(int(step[0]), 1) for step in self.steps]
        needed = outer * (sum(fewest[: self.outer_steps]) + inner * sum(fewest[self.outer_steps :]))
        count, what = int(1.2 * needed) + 3 * outer + 1000, f"a run of {outer * inner:,} trials"
        if needed > PERIOD:
            raise too_long(what)
        out = np.empty((len(self.steps), outer * inner))
        while True:
            used = player(np.array(self.steps, float), self.outer_steps, inner, uniforms(seed, min(count, PERIOD)), out)
            if used == _REJECTED:
                raise InputError(
                    f"the truncated Normal gave no slope inside its range in {MOST_REJECTIONS:,} tries",
                    "The prior range on m lies too far from the data: widen it, or use VARY = 2",
                )
            if used != _EXHAUSTED:
                return out
            if count >= PERIOD:
                raise too_long(what)
            count *= 3
