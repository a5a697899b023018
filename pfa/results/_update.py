"""Applying test and flight experience to a result."""

from dataclasses import replace
from typing import Any, Unpack

from pfa._errors import InputError
from pfa.io._options import TableKeywords, describes_table_keywords
from pfa.results._arguments import Stored, asked_of, opened
from pfa.results._doubts import collapse
from pfa.results._question import Question, warn_of_dropped, with_duties, with_experience, with_inspections
from pfa.results._result import Result, need_prior


@describes_table_keywords
def update(
    result: Stored,
    experience: Any,
    *,
    mission: float | None = None,
    risk_limit: float | None = None,
    assurance: float | None = None,
    **table: Unpack[TableKeywords],
) -> Result:
    """Weigh a result by a record of tests and flights.

    It uses the stored failure curves, so nothing is simulated, and nothing is written.

    Parameters
    ----------
    result : Result or path
        A result, or its folder.
    experience : path, DataFrame or mapping of columns
        The whole record, which replaces any that the result has.
    mission : float, optional
        The duration of a mission, in the result's unit of life; by default as before.
    risk_limit : float, optional
        The most risk that a mission may have; by default as before.
    assurance : float, optional
        How sure it must be that the risk is under the limit; by default as before.
    **table
        {table keywords}

    Returns
    -------
    Result
        A new one. `save` writes it.

    Examples
    --------
    >>> result = pfa.run(pfa.example("lug", "lug"), trials=10_000)
    >>> record = {"unit": ["A", "B"], "time": [900, 400], "failed": [False, False]}
    >>> list(pfa.update(result, record).mission_risks.units)
    ['A', 'B']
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
