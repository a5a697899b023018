"""The report's words and tables on a life in service: retirement, acceptance, the fleet's years and the history."""

import math
from collections.abc import Sequence

from pfa._format import number, percent, plural
from pfa._shown import Grid
from pfa.report._words import bound_text, missions_text
from pfa.results._doubts import lasting
from pfa.results._history import Step
from pfa.results._view import ResultView
from pfa.risk._acceptance import AcceptanceEffect
from pfa.risk._risks import Risk, bounds

_LATEST = 8  # steps of the history in its table


def _retirement(view: ResultView) -> list[str]:
    if (found := view.retirement) is None:
        return []
    said = []
    if view.service_life:  # or else the verdict's own sentence has it
        first = view.first_unmet_mission
        words = view.retirement_words
        said.append(f"{words[0].upper()}{words[1:]}.")
        if first and found.age:
            said[-1] += f" Mission {first:,} is the first that is not shown to be under it."
    if found.remaining:
        name = min(found.remaining, key=found.remaining.__getitem__)
        least, most = found.remaining[name], max(found.remaining.values())
        others = f", and the most that any has is {missions_text(most)}" if most > least else ""
        said.append(f"Missions that remain under the limit: {name} has {missions_text(least)}{others}.")
    if any(caveat.bars for caveat in view.caveats):
        said.append('These ages are by the figures alone. No mission is "met" while a caveat bars it.')
    return said


def _larger(risk: Risk | None) -> str:
    assert risk
    of_assured = (risk.assured or 0) >= risk.mean
    return bound_text(risk.assured, risk.assured_interval) if of_assured else bound_text(risk.mean, risk.mean_interval)


def _acceptance(view: ResultView) -> list[str]:
    if not view.acceptance:
        return []
    test, none = view.acceptance
    assert test.broken
    broken = bound_text(test.broken.mean, test.broken.mean_interval)
    said = f"The chance that a new unit fails its acceptance test is {broken}."
    if math.isfinite(none.median_life) and none.median_life:
        change = test.median_life / none.median_life - 1
        longer = "shorter" if change <= 0 else "longer"
        said += f" The test leaves a median life that is {percent(abs(change), 2)} {longer}."
    if test.first_mission:
        with_it, without = _larger(test.first_mission), _larger(none.first_mission)
        said += f" A first mission's risk is {with_it} with it, and {without} without."
    return [said]


def findings(view: ResultView) -> list[str]:
    return [*_retirement(view), *_acceptance(view), *last_change(view)]


def _test(effect: AcceptanceEffect, unit: str) -> str:
    return f"{lasting(effect.time, unit)} of {effect.duty or 'service'}"


def acceptance_table(effects: Sequence[AcceptanceEffect], unit: str) -> Grid | None:
    """Each risk is the larger of the mean and the assured one."""
    if not effects:
        return None
    one = effects[0]
    columns = {
        "Acceptance test": lambda e: _test(e, unit) if e.time else "none",
        "Breaks": lambda e: bound_text(e.broken.mean, e.broken.mean_interval) if e.broken else "-",
        f"Median life ({unit})": lambda e: number(e.median_life),
    }
    columns |= {"First mission": lambda e: _larger(e.first_mission)} if one.first_mission else {}
    columns |= {"Worst mission": lambda e: _larger(e.worst_mission)} if one.worst_mission else {}
    columns |= {f"Retire at ({unit})": lambda e: number(e.retire_at, 6)} if one.retire_at is not None else {}
    return Grid(list(columns), [[cell(effect) for cell in columns.values()] for effect in effects])


def acceptance_words(effects: Sequence[AcceptanceEffect], unit: str) -> str:
    """Whether another test than the first would help."""
    stated, said = effects[0], "Each risk is the larger of the mean and the assured one."
    if not effects[2:]:
        said += " To try another test with this model, change it in the study and run that."
    if not stated.first_mission:
        return said

    def worst(each: AcceptanceEffect) -> tuple[float, float]:
        risk = each.worst_mission or each.first_mission
        assert risk
        return bounds(risk)

    best = min(effects, key=lambda each: worst(each)[1])
    what = "worst" if stated.worst_mission else "first"
    if worst(best)[1] >= worst(stated)[0]:
        return f"{said} None of the others is shown to lower the risk of a new unit's {what} mission."
    return f"{said} A new unit's {what} mission is safest with {_test(best, unit) if best.time else 'no test'}."


def history_table(steps: Sequence[Step]) -> Grid | None:
    rows = [
        [
            f"{step.when}: {step.unit}{' FAILED' * step.failed}" if step.runs else "Before any run",
            step.who,
            bound_text(step.risk.mean, step.risk.mean_interval),
            bound_text(step.risk.assured, step.risk.assured_interval),
        ]
        for step in steps[-_LATEST:]
    ]
    return Grid(["After the run", "The deciding mission is of", "Mean risk", "Assured risk"], rows) if rows else None


def last_change(view: ResultView) -> list[str]:
    if len(view.history) < 2 or (before := view.history[-2]).runs != (last := view.history[-1]).runs - 1:
        return []
    return [
        f"The last of the logbook's {plural(last.runs, 'run')} ({last.unit}, {last.when}) took the deciding risk from "
        f"{_larger(before.risk)} to {_larger(last.risk)}."
    ]
