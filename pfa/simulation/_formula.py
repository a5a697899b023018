"""Arithmetic over named arrays. The text is parsed here into a list of steps, and never reaches Python's `eval`."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from pfa._errors import InputError, shorten, suggest
from pfa._types import Array

LONGEST = 4000  # characters
_DEEPEST = 50  # brackets, signs and powers within one another
_HIGHEST_POWER = 1000  # beyond it, any base but a few near 1 overflows or vanishes
_ANY = 0  # as a function's count of arguments: two or more
CONSTANTS = {"pi": math.pi, "e": math.e}
_TOKEN = re.compile(r"\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[^\W\d]\w*)|(\*\*|[<>=!]=|\S))")


def _where(condition: Array, if_so: Array, if_not: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_so, if_not))


FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in ("sqrt", "exp", "log", "log10", "log2", "abs", "sign")},
    **{name: (1, getattr(np, name)) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")},
    **{name: (1, getattr(np, name)) for name in ("floor", "ceil", "radians", "degrees")},
    "ln": (1, np.log),
    "erf": (1, special.erf),
    "atan2": (2, np.atan2),
    "pow": (2, np.power),
    "hypot": (_ANY, lambda *values: reduce(np.hypot, values)),
    "min": (_ANY, lambda *values: reduce(np.minimum, values)),
    "max": (_ANY, lambda *values: reduce(np.maximum, values)),
    "where": (3, _where),
}
_COMPARING, _ADDING, _MULTIPLYING, _SIGNING, _RAISING = range(1, 6)  # how tightly each binds
_OPERATORS: dict[str, tuple[int, Callable[..., Any]]] = {
    "<": (_COMPARING, np.less),
    "<=": (_COMPARING, np.less_equal),
    ">": (_COMPARING, np.greater),
    ">=": (_COMPARING, np.greater_equal),
    "==": (_COMPARING, np.equal),
    "!=": (_COMPARING, np.not_equal),
    "+": (_ADDING, np.add),
    "-": (_ADDING, np.subtract),
    "*": (_MULTIPLYING, np.multiply),
    "/": (_MULTIPLYING, np.divide),
    "**": (_RAISING, np.power),
    "^": (_RAISING, np.power),
}
_POWERS = ("**", "^", "pow")
_SYNTAX = "A formula has numbers, drivers, + - * / **, brackets, and functions such as sqrt(x) and where(x > 1, a, b)"


@dataclass(frozen=True)
class _Call:
    """An operator or a function, on the last values of the stack."""

    name: str
    count: int

    def of(self, values: list[Any]) -> Array:
        """NaN wherever it is not finite, or takes a NaN. So a fault cannot vanish in a later step."""
        found = np.asarray((_OPERATORS.get(self.name) or FUNCTIONS[self.name])[1](*values), float)
        valid = np.isfinite(found)
        for each in () if self.name == "where" else values:
            valid = valid & ~np.isnan(each)
        return found if valid.all() else np.where(valid, found, np.nan)

    def written(self, values: list[Any]) -> str:
        numbers = [f"{float(each):.8g}" for each in values]
        return f" {self.name} ".join(numbers) if self.name in _OPERATORS else f"{self.name}({', '.join(numbers)})"


Step = float | str | _Call  # a number or a name goes onto the stack


class _Parser:
    """By precedence climbing. A part that has only numbers is computed at once."""

    def __init__(self, text: str) -> None:
        self._text, self._tokens, self._next = text, list(_TOKEN.finditer(text)), 0
        self._steps: list[Step] = []

    def _peek(self) -> str:
        return self._tokens[self._next][0].strip() if self._next < len(self._tokens) else ""

    def _refusal(self, wanted: str, remedy: str = _SYNTAX) -> InputError:
        if not self._peek():
            return InputError(f"the formula {shorten(self._text, 80)} ends where {wanted} should follow", remedy)
        at = self._tokens[self._next].end() - len(self._peek()) + 1
        problem = f"the formula {shorten(self._text, 80)} has {shorten(self._peek(), 30)} at character {at}"
        return InputError(f"{problem}, where {wanted} should be", remedy)

    def _take(self, token: str) -> bool:
        found = self._peek() == token
        self._next += found
        return found

    def _apply(self, call: _Call) -> None:
        operands = self._steps[-call.count :]
        if call.name in _POWERS and isinstance(operands[-1], float) and abs(operands[-1]) > _HIGHEST_POWER:
            raise InputError(f"the formula has a power of {operands[-1]:.4g}", f"Expected at most {_HIGHEST_POWER:,}")
        if not all(isinstance(each, float) for each in operands):
            self._steps.append(call)
            return
        with np.errstate(all="ignore"):
            value = float(call.of(operands))
        if math.isnan(value):
            raise InputError(f"in the formula, {call.written(operands)} has no finite value", "Correct its numbers")
        self._steps[-call.count :] = [value]

    def _bracketed(self, depth: int, several: bool) -> int:
        """What follows an opening bracket. It returns how many values that is."""
        self._expression(_COMPARING, depth)
        count = 1
        while several and self._take(","):
            self._expression(_COMPARING, depth)
            count += 1
        if not self._take(")"):
            raise self._refusal("an operator or ')'")
        return count

    def _function(self, name: str, depth: int) -> None:
        if name not in FUNCTIONS:
            remedy = f"To multiply, write {name} * (...). {suggest(name, FUNCTIONS)}"
            raise InputError(f"the formula calls '{name}', which is no function", remedy)
        count, wanted = self._bracketed(depth, several=True), FUNCTIONS[name][0]
        if count != wanted and (wanted != _ANY or count < 2):
            remedy = f"Give it {wanted or 'two or more'}, and write decimals with a point"
            raise InputError(f"in the formula, {name} is given {count} of its arguments", remedy)
        self._apply(_Call(name, count))

    def _operand(self, depth: int) -> None:
        if (sign := self._peek()) in ("-", "+"):
            self._next += 1
            self._steps.append(0.0)
            self._expression(_SIGNING, depth)
            self._apply(_Call(sign, 2))
        elif self._take("("):
            self._bracketed(depth, several=False)
        elif self._peek() and (token := self._tokens[self._next]).lastgroup:
            self._next += 1
            if token["number"]:
                self._number(token["number"])
            elif self._take("("):
                self._function(token["name"], depth)
            else:
                self._steps.append(token["name"])
        else:
            raise self._refusal("a number or a name")

    def _number(self, text: str) -> None:
        if math.isinf(value := float(text)):
            raise InputError(f"the number {shorten(text, 30)} in the formula is too large", "Correct it")
        self._steps.append(value)

    def _expression(self, loosest: int, depth: int) -> None:
        if depth > _DEEPEST:
            raise InputError(f"the formula is nested over {_DEEPEST} deep", "Split it into several drivers")
        self._operand(depth + 1)
        while (operator := self._peek()) in _OPERATORS and (binding := _OPERATORS[operator][0]) >= loosest:
            self._next += 1
            # A power binds from the right, and its exponent may have a sign.
            self._expression(_SIGNING if binding == _RAISING else binding + 1, depth + 1)
            self._apply(_Call(operator, 2))
            if binding == _COMPARING and self._peek() in _OPERATORS:
                raise self._refusal("the comparison's end", "For two conditions together, write (a < x) * (x < b)")

    def steps(self) -> tuple[Step, ...]:
        self._expression(_COMPARING, 0)
        if self._peek():
            raise self._refusal("an operator")
        return tuple(self._steps)


@dataclass(frozen=True)
class Formula:
    text: str
    steps: tuple[Step, ...]

    @classmethod
    def of(cls, text: str) -> "Formula":
        if len(text) > LONGEST:
            raise InputError(f"the formula has {len(text):,} characters", "Split it into several drivers")
        return cls(text, _Parser(text).steps())

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def _run(self, values: Mapping[str, Any], watch: Callable[[_Call, list[Any], Array], None] | None = None) -> Any:
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, _Call):
                operands = stack[-step.count :]
                with np.errstate(all="ignore"):
                    stack[-step.count :] = [step.of(operands)]
                if watch:
                    watch(step, operands, stack[-1])
            else:
                stack.append(step if isinstance(step, float) else values[step] if step in values else CONSTANTS[step])
        return stack[0]

    def at(self, values: Mapping[str, Any]) -> Any:
        """NaN where it has no value. A driver that is named as a constant takes the constant's place."""
        return self._run(values)

    def fault(self, values: Mapping[str, float]) -> str:
        """The step that has no value for these numbers, as `sqrt(-2)`."""
        faults = []

        def watch(call: _Call, operands: list[Any], found: Array) -> None:
            if np.isnan(found) and not np.isnan(operands).any():
                faults.append(call.written(operands))

        self._run(values, watch)
        return faults[-1] if faults else "it"
