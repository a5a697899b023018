"""The verdict, and the warnings that a record or another reading of the S/N data gives rise to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pfa._caveats import Caveat
from pfa._format import listed, number, percent, plural
from pfa.results._question import Question
from pfa.risk._direct import FEWEST_DRAWS, Knowledge
from pfa.risk._family import RESOLUTION
from pfa.risk._record import surprises
from pfa.risk._risks import Life, MissionRisks, Risk
from pfa.risk._weigh import too_early

Verdict = Literal["met", "not met", "not shown"]
DEFAULT_LIMIT = 1e-3  # for the assured life, where the study states none
NEW_UNIT = "a new unit"
READINGS = {
    "full": "the S/N curve's level and scatter as unknowns too",
    "weibull": "Weibull scatter",
    "lognormal": "lognormal scatter",
}
_SLOPE_ONLY = "Only the S/N curve's slope is taken as unknown, as JPL did."
_TAKE_FULL = 'Set uncertainty = "full" under [material].'
_PLURALS = ("cycles", "missions", "flights", "hours", "seconds", "starts", "firings", "years")
_MATTERS = 1.1  # in the assured life


@dataclass(frozen=True)
class Alternative:
    """A new unit's figures on another reading of the S/N data, from a small assessment of their own."""

    name: str
    life: Life
    risk: Risk | None
    worst_unit: Risk | None = None  # of the flying unit that is most at risk on the study's own reading


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    to_settle: tuple[str, ...] = ()  # of a verdict that is not shown


def alternatives(known: Knowledge, question: Question, risks: MissionRisks | None) -> list[Alternative]:
    others = {name: known.of(each) for name, each in known.assessment.readings.items()}
    limit, mission = question.risk_limit or DEFAULT_LIMIT, question.mission
    named = risks._worst if risks and others else None
    worst = next((unit for unit in question.experience if unit.name == named), None)
    return [
        Alternative(
            name,
            other.life(limit),
            other.risk(mission) if mission else None,
            other.risk(mission, worst.time, worst.duty) if mission and worst else None,
        )
        for name, other in others.items()
        if other.effective_draws > FEWEST_DRAWS / 4
    ]


def lasting(time: float, unit: str) -> str:
    return f"{number(time, 6)} {unit[:-1] if time == 1 and unit in _PLURALS else unit}"


def collapse(known: Knowledge, remedy: str) -> tuple[str, str]:
    """The problem, and its remedy: this one, unless it cannot help."""
    why = (
        f"only {known.effective_draws:.0f} of the stored draws of the unknowns suit the record, and {FEWEST_DRAWS} must"
    )
    if not known.effective_draws:
        why = "none of the stored draws of the unknowns could have given the record"
    if any(u.failed and u.since is None and known.assessment.curves[u.duty].stepped for u in known.record):
        remedy = (
            "Nothing varies from part to part in this study, so a failure at an exact time leaves one life. Give the "
            "failure a `since`, or let a driver vary"
        )
    surprising = (text for _, text in surprises(known.record_probabilities()))
    return " ".join([f"the weights have collapsed: {why}.", *surprising]), remedy


def record_caveats(known: Knowledge, unit: str) -> list[Caveat]:
    if not known.record:
        return []
    if known.collapsed:
        why, remedy = collapse(known, "Check the record and the model, and run the study with it and more evaluations")
        return [Caveat("collapsed_weights", f"There are no direct figures, since {why} {remedy}.")]
    found = [Caveat("unlikely_record", text) for _, text in surprises(known.record_probabilities())]
    if not any(c.bars for c in found) and (early := too_early(known.assessment.curves, known.weights[0], known.rows)):
        where = f"under the duty '{early.duty}'" if early.duty else "in service"
        text = (
            f"The record is very unlikely under the model: even after the update, {plural(early.count, 'failure')} "
            f"{where} by {number(early.time, 6)} {unit} would have a probability of {number(early.probability, 2)}. "
            "The model may lack a way to fail; find out why before using the update."
        )
        found.insert(0, Caveat("unlikely_record", text))
    return found


def reach_caveats(known: Knowledge, others: Sequence[Alternative], question: Question) -> list[Caveat]:
    """Of what the stored curves cannot tell."""
    found = []
    if (question.risk_limit or 1) < RESOLUTION:
        text = (
            f"The simulation resolves no risk under {number(RESOLUTION)}, so the assured life at a limit of "
            f"{number(question.risk_limit)} may be too long. Give a limit of {number(RESOLUTION)} or more."
        )
        found.append(Caveat("below_resolution", text))
    if "full" in known.assessment.readings and all(other.name != "full" for other in others):
        text = f"{_SLOPE_ONLY} Too few draws suit the record to check the answer with {READINGS['full']}. {_TAKE_FULL}"
        found.append(Caveat("slope_only", text))
    return found


def reading_caveats(own: Life, others: Sequence[Alternative], question: Question, unit: str) -> list[Caveat]:
    """Where a reading that the data allow as well is clearly less favourable."""
    found = []
    for other in others:
        over = any(risk and risk._ends[0] > (question.risk_limit or 1) for risk in (other.risk, other.worst_unit))
        shorter = other.life.assured_interval[1] < own.assured and other.life.assured * _MATTERS < own.assured
        figures = f"the assured life is about {number(other.life.assured, 2)} {unit}, and not {number(own.assured, 2)}"
        if other.risk:
            figures += (
                f", and a new unit's assured risk in {lasting(question.mission or 0, unit)} about "
                f"{number(other.risk.assured, 2)}"
            )
        if other.worst_unit:
            figures += f" (the worst flying unit's, {number(other.worst_unit.assured, 2)})"
        if other.name == "full" and (over or shorter):
            text = f"{_SLOPE_ONLY} With {READINGS['full']}, {figures}. {_TAKE_FULL}"
            found.append(Caveat("slope_only" if over else "other_reading", text))
        elif other.name == "weibull" and over and shorter:
            text = f"The answer rests on lognormal scatter. With Weibull scatter, {figures}, which is over the limit."
            found.append(Caveat("other_reading", text))
    return found


def judge(risks: MissionRisks | None, question: Question, caveats: Sequence[Caveat], invalid_share: float) -> Judgement:
    """A limit is met only if, for a new unit and for each flying one, both figures' intervals lie under it."""
    bars, limit = tuple(caveat.text for caveat in caveats if caveat.bars), question.risk_limit
    if not (limit and question.mission):
        missing = " and ".join(name for name in ("mission", "risk_limit") if not getattr(question, name))
        return Judgement(
            "not shown", "There is no limit on a mission's risk to judge by.", (f"Give {missing} under [risk].", *bars)
        )
    subject = f"The risk limit of {number(limit)} a mission"
    if risks is None or risks.new_unit.basis != "direct":
        return Judgement("not shown", f"{subject} is NOT shown to be met: that needs direct figures.", bars)
    ends = [(NEW_UNIT, risks.new_unit._ends), *risks._unit_ends.items()]
    covered = "a new unit"
    if worst := risks.worst_mission:
        covered += f" in each of its {worst.missions:,} missions"
        ends += [(f"a new unit's mission {worst.number:,}", worst._ends)]
    if over := [name for name, (low, _) in ends if low > limit]:
        if invalid_share > 0.5:
            settle = (
                f"Mend the model or bound its drivers: {percent(invalid_share, 2)} of the risk is from invalid lives."
            )
            return Judgement("not shown", f"{subject} is NOT shown to be met.", (settle, *bars))
        return Judgement("not met", f"{subject} is NOT met for: {listed(over)}.")
    if near := [name for name, (_, high) in ends if high > limit]:
        settle = (
            "The limit lies within the simulation's noise. More evaluations (--evaluations) narrow that, to about 2% "
            "and down to a risk of 1e-12; a shorter mission or further tests would give a margin."
        )
        return Judgement("not shown", f"{subject} is NOT shown to be met for: {listed(near)}.", (settle, *bars))
    if bars:
        return Judgement("not shown", f"{subject} is NOT shown to be met, though the figures are under it.", bars)
    return Judgement("met", f"{subject} is met by {covered}{' and by each flying one' if risks.units else ''}.")
