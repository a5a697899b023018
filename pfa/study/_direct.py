"""A study's direct assessment, and what to warn of in it."""

import logging
import time
from dataclasses import dataclass

from pfa._caveats import Caveat
from pfa._errors import ModelError
from pfa._format import duration, listed, number, percent
from pfa.models._base import Model, flag_code
from pfa.results._question import Question
from pfa.risk._audit import missed_failures
from pfa.risk._estimates import Estimates
from pfa.risk._formula_audit import missed_band
from pfa.risk._posterior import DirectPosterior
from pfa.risk._twice import BothEstimates, assess_twice
from pfa.risk.knots._sampler import FEWEST_EVALUATIONS, FirstEstimate
from pfa.risk.lines._one_life import both
from pfa.simulation._executor import Executor
from pfa.simulation._space import NO_LIFE
from pfa.study._study import Study

_AUDITS_A_BUDGET, _MOST_AUDITED = 4, 5_000_000  # plain trials that check both estimates of a user's own model
_SLOW = 30.0  # seconds
_FITTED = "so the risks come from JPL's fitted curve, which can contradict the simulation."


@dataclass(frozen=True)
class Direct:
    estimates: BothEstimates | None
    caveats: list[Caveat]
    invalid_share: float = 0.0


def announce_if_slow(study: Study, evaluations: int, cores: int) -> None:
    problem = study.problem

    def once(trials: int) -> float:
        units, start = problem.draw(0, 0, 0, trials), time.perf_counter()
        problem.evaluate(units)
        return time.perf_counter() - start

    def seconds(trials: int) -> float:
        """A few slow trials may only have waited for a busy machine."""
        taken = once(trials)
        return min(taken, once(trials)) if 0.02 < taken < 1 and trials < 100 else taken

    try:
        # The difference leaves out a call's fixed cost. A quick model needs more trials to be timed.
        least, count = seconds(1), 2
        while (taken := seconds(count)) < least + 0.02 and count < problem.model.block_size:
            count *= 8
    except ModelError:  # the run itself reports it
        return
    if (total := (taken - least) / (count - 1) * evaluations / cores) > _SLOW:
        logging.getLogger("pfa").warning(
            "This may take up to about %s: %s evaluations at most. The direct assessment stops sooner if its "
            "figures are good, and --evaluations limits it.",
            duration(total),
            f"{evaluations:,}",
        )


def _flag_caveats(found: FirstEstimate, question: Question, mean: float, model: Model) -> list[Caveat]:
    """Those that carry a part of the risk that could matter."""
    caveats, least = [], min(question.risk_limit or 1e-3, 1e-3) / 1000
    for text, part in found.flags.items():
        if question.mission and part > 0.05 * mean and part > (least if text != NO_LIFE else 1e-12):
            share = percent(min(part / mean, 1), 2)
            caveats.append(
                Caveat(
                    "cautious" if text == NO_LIFE else flag_code(model, text),
                    f"{share} of a new unit's mean risk, before any record, is from trials where {text}.",
                    f"{share} of the risk",
                )
            )
        elif text == NO_LIFE and not question.mission and part > 1e-12:
            caveats.append(Caveat("cautious", f"With a probability of about {number(part, 1)}, {text}."))
    return caveats


def _audit_caveats(study: Study, executor: Executor, seed: int, budget: int, prior: Estimates) -> list[Caveat]:
    """Only a user's own function can have an island of failure."""
    trials = min(budget // _AUDITS_A_BUDGET, _MOST_AUDITED)
    if study.keys.model["kind"] != "python" or (missed := missed_failures(executor, seed, trials, prior)) is None:
        return []
    risk = missed.failures / missed.trials
    failed = f"{missed.failures:,} fail by {number(missed.time)} {study.problem.model.unit}"
    text = (
        f"Of {missed.trials:,} plain trials, {failed}, where both estimates allow {number(missed.expected, 2)}. So "
        f"their searches have missed a way to fail, with a risk of at least about {number(risk, 1)}: perhaps a narrow "
        "band of one driver. Make that band a component of a mixture, with its probability as the weight."
    )
    return [Caveat("missed_failures", text, f"a risk of about {number(risk, 1)}")]


def _band_caveats(study: Study, seed: int, prior: Estimates) -> list[Caveat]:
    if (missed := missed_band(study.problem, seed, prior)) is None:
        return []
    text = (
        f"Rare values of the formula '{missed.driver}' give a risk of at least {number(missed.risk, 2)} by "
        f"{number(missed.time)} {study.problem.model.unit}, where both estimates allow {number(missed.allowed, 2)}. So "
        "their searches have missed a narrow band or peak of it. Make that band a component of a mixture, with its "
        "probability as the weight."
    )
    return [Caveat("missed_failures", text, f"a risk of {number(missed.risk, 1)}")]


def run_direct(study: Study, executor: Executor, seed: int, budget: int, question: Question) -> Direct:
    if budget < FEWEST_EVALUATIONS:
        why = f"needs at least {FEWEST_EVALUATIONS:,} evaluations" if budget else "is switched off"
        return Direct(
            None, [Caveat("no_direct_figures", f"The direct assessment {why}, {_FITTED} Raise --evaluations.")]
        )
    try:
        twice = assess_twice(
            executor,
            seed,
            budget,
            question.target,
        )
        prior = DirectPosterior(twice.first.assessment, question.assurance)
        priors = both(prior, twice.second.assessment)
        missed = _audit_caveats(study, executor, seed, budget, priors) + _band_caveats(study, seed, priors)
    except ModelError as error:
        executor.journal = None  # a resumed run would meet the same fault, and must find no later block in its place
        text = f"The direct assessment was given up, {_FITTED} Far out in its drivers' ranges, {error}"
        return Direct(None, [Caveat("no_direct_figures", text)])
    found = twice.first
    mean = prior.risk(question.mission).mean if question.mission else 0.0
    caveats = missed + _flag_caveats(found, question, mean, study.problem.model)
    if twice.lost_risk:
        text = (
            f"One estimate found a risk of at least {number(twice.lost_risk, 2)}, which is over the limit, and "
            "the refinement did not find it again. Its search may have missed a way to fail. Raise --evaluations."
        )
        caveats.append(Caveat("missed_failures", text, f"a risk of {number(twice.lost_risk, 2)}"))
    if study.unsaid:
        text = (
            f"The study does not say whether these drivers are unknown or vary: {listed(study.unsaid, 12)}. They were "
            'taken to vary from part to part. Give each loop = "unknown" (one value for the whole fleet) or '
            'loop = "varies" (each part has its own).'
        )
        caveats.append(Caveat("loop_unsaid", text))
    if budget < found.thorough_from:
        text = f"With under {found.thorough_from:,} evaluations the search can miss a way to fail. Raise --evaluations."
        caveats.append(Caveat("thin_search", text))
    return Direct(twice, caveats, found.flags.get(NO_LIFE, 0.0) / mean if mean else 0.0)
