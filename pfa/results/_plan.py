"""The life that a risk limit allows, and the tests that would extend it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pfa._errors import InputError
from pfa._format import number
from pfa.io._write import csv_text
from pfa.results._result import Result, need_prior
from pfa.risk import _plan

if TYPE_CHECKING:
    pass
from pfa.results._arguments import Stored, asked_of, opened, positive


@dataclass(frozen=True)
class Plan:
    """What a risk limit allows at an assurance level, and the tests that would reach a longer life."""

    unit: str
    risk_limit: float
    assurance: float
    service_life: float
    service_life_low: float  # the 95% bootstrap interval
    service_life_high: float
    tests: _plan.Tests | None
    warnings: tuple[str, ...]


def plan(
    result: Stored,
    *,
    risk_limit: float | None = None,
    assurance: float | None = None,
    life: float | None = None,
    test_length: float | None = None,
) -> Plan:
    """From the result and any experience in it. The limit is by default the study's, or else 0.001.

    With `life` or `test_length`, also the failure-free tests that bring the risk over that life down
    to the limit. `life` is by default the mission, and `test_length` the life.
    """
    result = opened(result)
    asked = asked_of(result, risk_limit=risk_limit, assurance=assurance)
    limit = asked.risk_limit or 1e-3
    need_prior(result, "plan from")
    belief = result._belief(assurance=asked.assurance)
    allowed = belief.life(limit)
    if allowed.assured is None or allowed.low is None or allowed.high is None:
        raise InputError(
            f"the fit supports no assured life at a risk of {limit:g}: its range ends "
            f"at {number(belief.top)} {result.unit}, "
            "or the simulation contradicts it there",
            "Give a lower risk limit, or run again with another tail_share under [risk]",
        )
    tests, warnings = None, [*result._record.run_warnings, *belief.warnings(result.unit, None)]
    if allowed.extrapolated:
        warnings.append(
            f"A risk of {limit:g} is rarer than the simulation reaches, so the life is extrapolated. Check "
            "it with --method tail."
        )
    if life is not None or test_length is not None:
        if life is None and asked.mission is None:
            raise InputError("the tests have no target", "Give the life to reach, with --life")
        target = positive("life", asked.mission if life is None else life)
        tests = _plan.tests_needed(
            belief, limit, target, positive("test length", target if test_length is None else test_length)
        )
        if tests.credited_length < tests.length:
            warnings.append(
                f"The tests run beyond the fitted range; each is credited with {number(belief.top)} {result.unit} only."
            )
    return Plan(result.unit, limit, asked.assurance, allowed.assured, allowed.low, allowed.high, tests, tuple(warnings))


def planned_experience(result: Result, tests: _plan.Tests) -> str:
    """An experience file of the record so far and the planned tests."""
    rows = [(unit.name, unit.time, "yes" if unit.failed else "no") for unit in result._question.experience]
    taken = {name.casefold() for name, *_ in rows}
    names = [name for i in range(tests.needed + len(rows)) if (name := f"planned-{i + 1}") not in taken]
    return csv_text(["unit", "time", "failed"], rows + [(name, tests.length, "no") for name in names[: tests.needed]])
