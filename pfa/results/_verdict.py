"""The verdict. "Met" needs two estimates that agree, for every mission that is covered, and no open caveat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pfa._caveats import EITHER_WAY, Caveat
from pfa._format import listed, number, percent
from pfa.results._doubts import lasting
from pfa.results._question import Question
from pfa.risk._outlook import Outlook
from pfa.risk._retirement import Retirement
from pfa.risk._risks import MissionRisks

Verdict = Literal["met", "not met", "not shown"]
SecondState = Literal["made", "unsuited", "never made"]  # of the second estimate; a record may leave it unsuited
_MOSTLY = 0.5  # with more of the risk from invalid lives, it is the model that has failed, and not the part


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    to_settle: tuple[str, ...] = ()  # of a verdict that is not shown


@dataclass(frozen=True)
class Grounds:
    """What a verdict is drawn from."""

    outlook: Outlook | None  # None if there are no direct figures
    caveats: Sequence[Caveat]
    second: SecondState
    invalid_share: float
    rerun: str  # the remedy where the stored trials cannot settle it


def _covered(risks: MissionRisks) -> str:
    missions = f" in each of its {risks.worst_mission.missions:,} missions" if risks.worst_mission else ""
    return f"a new unit{missions}{' and by each flying one' if risks.units else ''}"


def _waivers(caveats: Sequence[Caveat]) -> str:
    waived = dict.fromkeys(f"{caveat.code} (by {caveat.waiver.by})" for caveat in caveats if caveat.waiver)
    return f", with these caveats WAIVED: {', '.join(waived)}" if waived else ""


def judge(question: Question, grounds: Grounds) -> Judgement:
    bars, limit, outlook = tuple(c.text for c in grounds.caveats if c.bars), question.risk_limit, grounds.outlook

    def not_shown(reason: str, *to_settle: str) -> Judgement:
        return Judgement("not shown", reason, (*to_settle, *bars))

    if not (limit and question.mission):
        missing = " and ".join(name for name in ("mission", "risk_limit") if not getattr(question, name))
        return not_shown("There is no limit on a mission's risk to judge by.", f"Give {missing} under [risk].")
    subject = f"The risk limit of {number(limit)} a mission"
    if outlook is None:
        return not_shown(f"{subject} is NOT shown to be met: that needs direct figures.")
    alone = "" if grounds.second == "made" else " This is unconfirmed: it rests on one estimate."
    further = {f"{each.name} (its limit is {number(each.limit)})": each for each in outlook.further}
    if over := [name for name, each in further.items() if each.over] + outlook.over(limit):
        subject = subject if outlook.over(limit) else "The risk limit"
        if grounds.invalid_share > _MOSTLY:
            share = percent(grounds.invalid_share, 2)
            remedy = f"Mend the model or bound its drivers: {share} of the risk is from invalid lives."
            return not_shown(f"{subject} is NOT shown to be met.", remedy)
        if grounds.second == "unsuited" or any(c.bars and c.code in EITHER_WAY for c in grounds.caveats):
            return not_shown(
                f"{subject} is NOT shown to be met, and the figures are over it for: {listed(over)}.{alone}"
            )
        return Judgement("not met", f"{subject} is NOT met for: {listed(over)}.{alone}")
    if unproven := [name for name, each in further.items() if not each.met] + outlook.unproven(limit):
        subject = subject if outlook.unproven(limit) else "The risk limit"
        remedy = (
            f"The limit lies within an estimate's interval. {grounds.rerun} That narrows an interval to about 2% at "
            "best, and down to a risk of 1e-12; a shorter mission or further tests would give a margin."
        )
        return not_shown(f"{subject} is NOT shown to be met for: {listed(unproven)}.{alone}", remedy)
    if bars:
        return not_shown(f"{subject} is NOT shown to be met, though the figures are under it.{alone}")
    also = "".join(f", and so is that of {number(each.limit)} on {each.name}" for each in outlook.further)
    return Judgement("met", f"{subject} is met by {_covered(outlook.risks)}{also}{_waivers(grounds.caveats)}.")


def retirement_words(retirement: Retirement, unit: str) -> str:
    """Of a new unit, as the end of a sentence."""
    if retirement.age == 0:
        return "a new unit's first mission is not shown to be under the limit, so it has no age to retire at"
    if retirement.age == math.inf:
        return "every mission is under the limit, at any age"
    age = lasting(retirement.age, unit)
    if retirement.or_later:
        return f"every mission is under the limit until an age of at least {age}"
    return f"to keep every mission under the limit, a unit must retire at {age}"
