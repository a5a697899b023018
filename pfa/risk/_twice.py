"""Estimating a study's risks twice, by independent routes, and again where the two leave the verdict open."""

from dataclasses import dataclass, replace

from pfa.risk._aim import Aim
from pfa.risk._assessor import Assessed, assess
from pfa.risk._direct import Knowledge
from pfa.risk._estimates import HIGHS, Estimates, widths
from pfa.risk._failure_curves import Missions
from pfa.risk._outlook import Contender, outlook
from pfa.risk.lines._one_life import both
from pfa.risk.lines._sampler import LineSampler, Sampled
from pfa.simulation._executor import Executor
from pfa.simulation._problem import Units

BUDGETS = 4  # the most that is spent, in budgets: each estimate, and one refinement of each
_WORTH_REFINING = 0.15  # the half-width of an interval that reaches over the limit


@dataclass(frozen=True)
class Twice:
    first: Assessed
    second: Sampled
    refined: bool
    evaluations: int  # in all, those that a refinement replaced included
    failing: Units | None  # trials that fail at the limit's risk, or in the first mission if that is riskier


def _open_question(estimates: Estimates, aim: Aim) -> tuple[Contender | None, list[bool]]:
    """The mission on which the verdict hangs, if more work can settle it; and which of the estimates need that."""
    if not aim.mission:
        return None, [False, False]
    found = outlook(estimates, aim.mission)
    if estimates.second is None:
        return found.contenders(1)[0], [False, True]
    if disputed := found.disputed(aim.limit, 1):
        return disputed[0], [True, True]
    if not aim.risk_limit or found.over(aim.limit) or not found.unproven(aim.limit):
        return None, [False, False]
    worst = found.contenders(1)[0]
    wide = [bool(((f[HIGHS] > aim.limit) & (widths(f) > _WORTH_REFINING)).any()) for f in worst.compared.each]
    wide[0] &= bool(worst.mission.starts[0] > 0)  # a first mission has had the first estimate's whole effort
    return worst, wide


def assess_twice(executor: Executor, seed: int, budget: int, aim: Aim) -> Twice:
    """With at most `budget` evaluations under each duty, for each estimate and for each refinement."""
    first = assess(executor, seed, budget, aim)
    known = Knowledge(first.assessment, aim.assurance, aim.record)
    # The second estimate is told which missions are asked about, and nothing else that the first has found.
    at_limit = min(max(Knowledge(first.assessment, aim.assurance).assured_life(aim.limit)[0], 1e-300), 1e300)
    questions = [Missions.first(aim.mission or at_limit)]
    if aim.mission and not known.collapsed:
        worst = outlook(Estimates(known), aim.mission).contenders(1)[0].mission
        questions = [worst, *questions] if worst.starts[0] > 0 or worst.duty else questions
    sampler = LineSampler(executor, seed, budget, aim)
    second = sampler.run(questions)
    failing, spent = sampler.failing(max(aim.mission or 0, at_limit)), first.evaluations + second.evaluations
    contender, needed = (None, []) if known.collapsed else _open_question(both(known, second.assessment), aim)
    if contender is None or not any(needed):
        return Twice(first, second, False, spent, failing)
    if needed[0]:
        first = assess(executor, seed, budget, replace(aim, focus=contender.mission), first.assessment.readings)
        spent += first.evaluations
    if needed[1]:
        second = LineSampler(executor, seed, budget, aim, attempt=1).run([contender.mission, *questions])
        spent += second.evaluations
    return Twice(first, second, True, spent, failing)
