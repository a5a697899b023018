"""What the readers guess about a table is written as tables of rules, which are tried in their order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import GeneratorType
from typing import Any, Generic, NamedTuple, TypeVar

S = TypeVar("S")
Hits = Iterator[dict[str, Any]]


@dataclass(frozen=True)
class TableRule(Generic[S]):
    """One guess about a subject `S`, such as a column or a row.

    `test` returns whether the rule fires; or it yields, each time that it fires, the fields of its message.
    `problem` and `remedy` are formats of those fields, and of the subject as `it`. A rule without them only decides.
    """

    name: str
    catches: str
    test: Callable[[S], object]
    problem: str = ""
    remedy: str = ""
    refuses: bool = False  # and otherwise warns
    verdict: int = 0  # in a table of rules that classifies its subject

    def fire(self, subject: S, fields: dict[str, Any]) -> "Fired":
        problem, remedy = (text.format(it=subject, **fields) for text in (self.problem, self.remedy))
        return Fired(self, problem, remedy, fields.get("row"))


class Fired(NamedTuple):
    rule: TableRule[Any]
    problem: str
    remedy: str
    row: int | None  # that is at fault, if the test yields one


def apply(rules: Sequence[TableRule[S]], subject: S) -> Iterator[Fired]:
    """The rules that fire. Each is tried only when the caller asks for more."""
    for rule in rules:
        found = rule.test(subject)
        if isinstance(found, GeneratorType):
            yield from (rule.fire(subject, fields) for fields in found)
        elif found:
            yield rule.fire(subject, {})


def first(rules: Sequence[TableRule[S]], subject: S) -> Fired | None:
    return next(apply(rules, subject), None)


def verdict(rules: Sequence[TableRule[S]], subject: S, otherwise: int) -> int:
    """That of the first rule that fires."""
    fired = first(rules, subject)
    return fired.rule.verdict if fired else otherwise
