"""`[risk.waive]`: an engineer's signed judgement that a caveat need not bar "met"."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated

from pydantic import StringConstraints

from pfa._caveats import HARMLESS, JUDGEMENTS, UNWAIVABLE, Caveat, Waiver
from pfa._errors import suggest
from pfa.io._document import Document, Section, key

_Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


class WaiverKeys(Section):
    """`[risk.waive]`: `CODE = { reason = "...", by = "..." }`, for a caveat that is a matter of judgement"""

    reason: _Words = key("Why it need not bar the verdict")
    by: _Words = key("Who says so")


def read_waivers(document: Document, given: Mapping[str, WaiverKeys]) -> tuple[Waiver, ...]:
    for code in given:
        where = ("risk", "waive", code)
        if code in UNWAIVABLE:
            problem = f"'{code}' cannot be waived: it is no matter of judgement"
            raise document.error(where, problem, "Remove this, and follow that warning's own remedy")
        if code in HARMLESS:
            raise document.error(where, f"'{code}' bars no verdict, so there is nothing to waive", "Remove this")
        if code not in JUDGEMENTS:
            raise document.error(where, f"no caveat has the code '{code}'", suggest(code, JUDGEMENTS))
    return tuple(Waiver(code, keys.reason, keys.by) for code, keys in given.items())


def waived(caveats: Sequence[Caveat], waivers: Sequence[Waiver]) -> list[Caveat]:
    """Each caveat with its waiver, if it has one; and a note of each waiver that has no caveat."""
    by_code = {waiver.code: waiver for waiver in waivers if waiver.code in JUDGEMENTS}
    found = [replace(caveat, waiver=by_code.get(caveat.code)) if caveat.bars else caveat for caveat in caveats]
    idle = by_code.keys() - {caveat.code for caveat in found if caveat.waiver}
    return found + [
        Caveat("idle_waiver", f"The study waives '{code}', and no such caveat bars it.") for code in sorted(idle)
    ]
