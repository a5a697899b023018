"""The warnings that a record or another reading of the S/N data gives rise to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfa._caveats import Caveat
from pfa._format import number, plural
from pfa._types import LOG_LARGEST
from pfa.results._question import Question
from pfa.risk._estimates import Estimates
from pfa.risk._failure_curves import RESOLUTION, Assessment, Missions
from pfa.risk._likelihood import too_early
from pfa.risk._posterior import FEWEST_DRAWS, MEAN_HIGH, MEAN_LOW, DirectPosterior
from pfa.risk._record import surprises
from pfa.risk._risks import DEFAULT_LIMIT, Life, MissionRisks, Risk, bounds, worst_unit
from pfa.risk.knots._curves import knots_of
from pfa.risk.knots._lives import life_at
from pfa.risk.runs._course import Course

READINGS = {
    "full": "the S/N curve's level and scatter as unknowns too",
    "weibull": "Weibull scatter",
    "lognormal": "lognormal scatter",
}
_SLOPE_ONLY = "Only the S/N curve's slope is taken as unknown, as JPL did."
_TAKE_FULL = 'Set uncertainty = "full" under [material].'
_PLURALS = ("cycles", "missions", "flights", "hours", "seconds", "starts", "firings", "years")
_BORNE_OUT = 1.25  # the most by which the knots' least risk may pass the lines' most
_MATTERS = 1.1  # in the assured life


@dataclass(frozen=True)
class Alternative:
    """A new unit's figures on another reading of the S/N data, from a small assessment of their own."""

    name: str
    life: Life
    risk: Risk | None
    worst_unit: Risk | None = None  # of the flying unit that is most at risk on the study's own reading


def alternatives(posterior: DirectPosterior, question: Question, risks: MissionRisks | None) -> list[Alternative]:
    others = {name: posterior.of(each) for name, each in posterior.assessment.variants.items()}
    limit, mission = question.risk_limit or DEFAULT_LIMIT, question.mission
    named, _ = (worst_unit(risks) if risks and others else None) or (None, None)
    worst = next((unit for unit in question.experience if unit.name == named), None)
    return [
        Alternative(
            name,
            life_at(other, limit),
            other.risk(mission) if mission else None,
            other.risk(mission, worst.time, worst.duty) if mission and worst else None,
        )
        for name, other in others.items()
        if other.effective_draws > FEWEST_DRAWS / 4
    ]


def lasting(time: float, unit: str) -> str:
    return f"{number(time, 6)} {unit[:-1] if time == 1 and unit in _PLURALS else unit}"


def collapse(posterior: DirectPosterior, remedy: str) -> tuple[str, str]:
    """The problem, and its remedy: this one, unless it cannot help."""
    why = f"only {int(posterior.effective_draws)} of the stored draws of the unknowns suit the record"
    why += f", and {FEWEST_DRAWS} must"
    if not posterior.effective_draws:
        why = "none of the stored draws of the unknowns could have given the record"
    if any(
        u.failed and u.since is None and knots_of(posterior.assessment.curves[u.duty]).stepped for u in posterior.record
    ):
        remedy = (
            "Nothing varies from part to part in this study, so a failure at an exact time leaves one life. Give the "
            "failure a `since`, or let a driver vary"
        )
    surprising = (text for _, text in surprises(posterior.record_probabilities()))
    return " ".join([f"the weights have collapsed: {why}.", *surprising]), remedy


def record_caveats(posterior: DirectPosterior, unit: str) -> list[Caveat]:
    if not posterior.record:
        return []
    if posterior.collapsed:
        why, remedy = collapse(
            posterior, "Check the record and the model, and run the study with it and more evaluations"
        )
        return [Caveat("collapsed_weights", f"There are no direct figures, since {why} {remedy}.")]
    chances = posterior.record_probabilities()
    size = f"a probability of {number(min(chances), 2)}"
    found = [Caveat("record_too_bad" if many else "record_too_good", text, size) for many, text in surprises(chances)]
    if all(c.code != "record_too_bad" for c in found) and (
        early := too_early(posterior.assessment.curves, posterior.weight, posterior.rows)
    ):
        where = f"under the duty '{early.duty}'" if early.duty else "in service"
        text = (
            f"The record is very unlikely under the model: even after the update, {plural(early.count, 'failure')} "
            f"{where} by {number(early.time, 6)} {unit} would have a probability of {number(early.probability, 2)}. "
            "The model may lack a way to fail; find out why before using the update."
        )
        found.insert(0, Caveat("record_too_bad", text, f"a probability of {number(early.probability, 2)}"))
    return found


def reach_caveats(posterior: DirectPosterior, others: Sequence[Alternative], question: Question) -> list[Caveat]:
    """Of what the stored curves cannot tell."""
    found = []
    if (question.risk_limit or 1) < RESOLUTION:
        text = (
            f"The simulation resolves no risk under {number(RESOLUTION)}, so the assured life at a limit of "
            f"{number(question.risk_limit)} may be too long. Give a limit of {number(RESOLUTION)} or more."
        )
        found.append(Caveat("below_resolution", text))
    if "full" in posterior.assessment.variants and all(other.name != "full" for other in others):
        text = f"{_SLOPE_ONLY} For this record, the answer cannot be checked with {READINGS['full']}. {_TAKE_FULL}"
        found.append(Caveat("slope_only", text))
    return found


def reading_caveats(own: Life, others: Sequence[Alternative], question: Question, unit: str) -> list[Caveat]:
    """Where a reading that the data allow as well is clearly less favourable."""
    found = []
    for other in others:
        over = any(risk and bounds(risk)[0] > (question.risk_limit or 1) for risk in (other.risk, other.worst_unit))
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
            found.append(Caveat("slope_only" if over else "other_reading", text, figures))
        elif other.name == "weibull" and over and shorter:
            text = f"The answer rests on lognormal scatter. With Weibull scatter, {figures}, which is over the limit."
            found.append(Caveat("other_reading", text))
    return found


def missed_by_lines(knots: Assessment, lines: Estimates, limit: float, remedy: str) -> list[Caveat]:
    """Both estimates of a sum over duties are by lines. Under each duty alone, they must bear out the knots."""
    prior = DirectPosterior(knots, lines.first.assurance)
    for duty, curves in knots.curves.items():
        lives = np.median(knots_of(curves).log_lives(np.array([limit, limit**0.5])), axis=0)
        if not len(ends := np.exp(lives[np.abs(lives) < LOG_LARGEST])):
            continue
        missions = Missions(np.zeros(len(ends)), ends, duty)
        least, course = prior.assessed(missions)[MEAN_LOW], replace(missions, duty=Course((), duty))
        alone = [replace(each, record=()).assessed(course)[MEAN_HIGH] for each in lines.each]
        if np.any(least > _BORNE_OUT * np.max(alone, axis=0)):
            text = f"Under the duty '{duty or 'service'}' alone, the stored curves have failures that the lines lack."
            return [Caveat("missed_failures", f"{text} {remedy}")]
    return []
