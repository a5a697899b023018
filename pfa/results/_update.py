"""Applying test and flight experience to a result."""

from dataclasses import replace
from typing import Any, Unpack

from pfa._errors import InputError
from pfa.io._options import TableKeywords
from pfa.results._arguments import Stored, asked_of, opened
from pfa.results._doubts import collapse
from pfa.results._question import Question, warn_of_dropped, with_duties, with_experience, with_inspections
from pfa.results._result import Result, need_prior


def update(
    result: Stored,
    experience: Any,
    *,
    mission: float | None = None,
    risk_limit: float | None = None,
    assurance: float | None = None,
    **table: Unpack[TableKeywords],
) -> Result:
    """The result with this experience, which is the whole record: a file, a DataFrame or a mapping of columns.

    It weighs the stored failure curves, so nothing is simulated, and nothing is written.
    """
    result = opened(result)
    asked = asked_of(result, mission=mission, risk_limit=risk_limit, assurance=assurance, **table)
    question = with_experience(
        Question(asked.assurance, asked.mission, asked.risk_limit),
        experience,
        result.unit,
        asked,
        result._view.kind,
    )
    question = with_inspections(question, result._view.kind)
    updated = replace(result, _question=with_duties(question, result._run.duties))
    if updated._view.weighed is None:
        need_prior(result, "update")
        if any(unit.duty for unit in updated._question.experience):
            raise InputError(
                "JPL's curve cannot weigh a test under another duty", "Run the study with the direct assessment"
            )
    elif updated._view.weighed.collapsed:
        raise InputError(
            *collapse(updated._view.weighed, "Give the record to `pfa run --experience`, which draws toward it")
        )
    warn_of_dropped(result._question, question)
    return updated
