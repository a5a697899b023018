"""What a result is asked, and the record to answer with."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from pfa._caveats import Caveat
from pfa._errors import InputError, shorten, suggest
from pfa._format import listed, plural
from pfa.io._document import TableSource
from pfa.io._reading import Reading
from pfa.results._experience import EMPTY_FLIES, read_record
from pfa.risk._kind import CurveKind
from pfa.risk._record import Unit


@dataclass(frozen=True)
class Question:
    assurance: float
    mission: float | None = None
    risk_limit: float | None = None
    experience: tuple[Unit, ...] = ()
    experience_hash: dict[str, str] = field(default_factory=dict)
    experience_reading: Reading | None = None
    experience_warnings: tuple[str, ...] = ()
    kept_from: str | None = None  # the title of the result that was given the record, if that is not this one's


def with_experience(question: Question, source: Any, unit: str, keys: TableSource, kind: CurveKind) -> Question:
    """The table is the whole record, and replaces any earlier one."""
    read = read_record(source, unit, keys, kind)
    return replace(
        question,
        experience=read.units,
        experience_hash=read.hashes,
        experience_reading=read.reading,
        experience_warnings=read.warnings,
        kept_from=None,
    )


def _flying_on(question: Question) -> list[Caveat]:
    """A unit under a test's duty is seldom meant to fly, and would decide the verdict."""
    units = [unit for unit in question.experience if unit.duty and unit.flying]
    columns = question.experience_reading.columns if question.experience_reading else ()
    retired = next((column for column in columns if column.role == "retired"), None)
    if not units or (retired and EMPTY_FLIES not in retired.note):
        return []
    cause = "The record's column `retired` has empty cells" if retired else "The record has no column `retired`"
    duties = listed([f"'{duty}'" for duty in dict.fromkeys(unit.duty for unit in units)])
    text = (
        f"{cause}, so a unit under the duty {duties} is taken to fly on under it, and is judged so: "
        f"{listed([unit.name for unit in units])}. Under `retired`, write yes for a test article, and no for a unit "
        "that flies."
    )
    return [Caveat("record_as_read", text)]


def question_caveats(question: Question) -> list[Caveat]:
    """Of how the record of `question` was taken, and of where it came from."""
    found = _flying_on(question)
    if question.kept_from is not None:
        text = (
            f"The record was kept from an earlier result in this folder, of {shorten(question.kept_from)}. Check that "
            "it is this part's, and give it again with --experience or `pfa update`."
        )
        found.append(Caveat("kept_record", text))
    return found


def warn_of_dropped(earlier: Question, question: Question) -> None:
    """A failure on record must never vanish unseen. A survivor may have failed since."""
    failed = {unit.name: unit.failed for unit in question.experience}
    if dropped := [u for u in earlier.experience if u.name not in failed or u.failed > failed[u.name]]:
        logging.getLogger("pfa").warning(
            "The earlier result had experience that this record lacks: %s, of which %d failed (%s). A record replaces "
            "the earlier one, so it must be whole.",
            plural(sum(unit.count for unit in dropped), "unit"),
            sum(unit.count for unit in dropped if unit.failed),
            listed([unit.name for unit in sorted(dropped, key=lambda unit: not unit.failed)]),
        )


def duty_named(name: str, duties: Collection[str]) -> str:
    """The study's spelling of a duty; the service is ""."""
    spelt = {"": "", "service": ""} | {duty.casefold(): duty for duty in duties}
    if name.casefold() not in spelt:
        remedy = f"Describe it under [duties.{name}] in the study, and run that"
        raise InputError(
            f"the study has no duty '{name}'",
            f"{suggest(name, ['service', *duties]).rstrip('?')}. {remedy}" if duties else remedy,
        )
    return spelt[name.casefold()]


def with_duties(question: Question, duties: Collection[str]) -> Question:
    """Refuses a row under a duty that the study lacks."""
    names: dict[str, str] = {}
    for unit in question.experience:
        if unit.duty not in names:
            try:
                names[unit.duty] = duty_named(unit.duty, duties)
            except InputError as error:
                source = question.experience_reading.source if question.experience_reading else "the record"
                raise error._at(source, f"unit '{unit.name}'") from None
    units = (
        unit if unit.duty == names[unit.duty] else replace(unit, duty=names[unit.duty]) for unit in question.experience
    )
    return replace(question, experience=tuple(units))


def with_inspections(question: Question, kind: CurveKind) -> Question:
    """Refuses an inspection on record that the study cannot weigh."""
    source, units = question.experience_reading.source if question.experience_reading else "the record", []
    for unit in question.experience:
        try:
            units.append(kind.checked(unit))
        except InputError as error:
            raise error._at(source, f"unit '{unit.name}'") from None
    return replace(question, experience=tuple(units))
