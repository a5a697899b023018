"""The arguments that `update`, `plan` and `combine` share."""

from numbers import Real
from typing import Any

from pfa._errors import InputError, shorten
from pfa._types import FilePath
from pfa.io._study_file import overridden
from pfa.results._result import Result
from pfa.results._risk_keys import RiskKeys
from pfa.results._store import load

Stored = Result | FilePath


def opened(result: Stored) -> Result:
    return result if isinstance(result, Result) else load(result)


def asked_of(result: Result, **given: Any) -> RiskKeys:
    question = result._question
    stored = RiskKeys(assurance=question.assurance, mission=question.mission, risk_limit=question.risk_limit)
    return overridden(stored, **given)


def positive(name: str, value: Any, zero: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not (0 if zero else 1e-40) <= float(value) <= 1e40:
        raise InputError(
            f"the option {name}: the value is {shorten(value)}",
            f"Expected {'zero or more' if zero else 'a positive number'}",
        )
    return float(value)
