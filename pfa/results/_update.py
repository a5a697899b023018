"""Applying test and flight experience to a result."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pfa.results._result import Question, Result, need_prior, with_experience

if TYPE_CHECKING:
    pass
from pfa._types import FilePath
from pfa.results._arguments import Stored, asked_of, opened


def update(
    result: Stored,
    experience: FilePath,
    *,
    mission: float | None = None,
    risk_limit: float | None = None,
    assurance: float | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Result:
    """The result with this experience, which is the whole record, applied to its prior. Nothing is written."""
    result = opened(result)
    asked = asked_of(result, mission=mission, risk_limit=risk_limit, assurance=assurance, decimal=decimal, sheet=sheet)
    question = Question(asked.assurance, asked.mission, asked.risk_limit)
    question = with_experience(question, Path(experience), result.unit, asked.options)
    need_prior(result, "update")
    return replace(result, _question=question)
