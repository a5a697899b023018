"""What a result says of a solver: its caveats, its assumptions, and its summary."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pfa._caveats import Caveat
from pfa._format import listed, number, percent, plural
from pfa._types import Array
from pfa.study.solvers._making import end_of_log
from pfa.study.solvers._runs import Run
from pfa.study.solvers._state import State
from pfa.surrogate._checks import CONFIRMING
from pfa.surrogate._summary import OutputSummary, Row, SurrogateSummary

_MOST_DOUBT = math.log(2)  # in ln risk: a rougher surrogate gives no figure
_FAR_UNDER = 100  # unless the limit is so many times the highest risk that it allows
_MOST_WIDENING, _SLIGHT_DOUBT = 3.0, 0.05  # of the error among the failing trials; and where that does not matter
_MOST_OUTSIDE = 0.1  # of the failing trials, beyond the range of the runs
_LEEWAY = 0.02  # of that range
_SHOWN = 200  # failing trials
_LARGEST_FACTOR = 1e30


def named(runs: Sequence[Run], outputs: Sequence[str], most: int = 5) -> str:
    """Failed runs, each with its log or its line."""
    return listed([f"{run.place} ({run.fault(outputs)})" for run in runs], most) + f".{end_of_log(runs[0].place)}"


def _remedy(state: State, more: int) -> str:
    runs, solver = state.runs, state.solver
    if not solver.program:
        return (
            f"About {plural(more, 'more run')} would settle it: `pfa design` writes them. Add them to the end of the "
            "table, in their order."
        )
    if len(runs.all) + CONFIRMING <= solver.keys.most_runs:
        return f"No more runs were made, since the last ones failed. About {more:,} more would settle it."
    return f"About {plural(more, 'more run')} would settle it: raise most_runs to {len(runs.all) + more:,} or more."


def _of_failures(state: State) -> Iterator[Caveat]:
    if (found := state.failures) is None:
        return
    near, away = (
        [run for run, own in zip(state.runs.failed, found.near_risk, strict=True) if own == side] for side in (1, 0)
    )
    if near:
        again = "remove its folder to have it made again" if near[0].purpose else "fill in its output"
        text = (
            f"{plural(len(near), 'run')} failed where the part may too: {named(near, state.solver.outputs)} Find why "
            f"each failed, and then {again}."
        )
        share = min(found.probability[found.near_risk].sum(), 1)
        yield Caveat("solver_failed", text, f"inputs like theirs have a probability of {number(share, 1)}")
    if away:
        yield Caveat("solver_failed_away", f"{plural(len(away), 'run')} failed: {named(away, state.solver.outputs)}")


def _of_coverage(state: State, remedy: str) -> Iterator[Caveat]:
    runs, reach = state.runs, state.runs.reach
    made, failing = (state.cloud.scale(points) for points in (runs.points(runs.all), state.cloud.points))
    low, high = made.min(axis=1, keepdims=True), made.max(axis=1, keepdims=True)
    outside = (failing < low - _LEEWAY * (high - low) - 1e-6) | (failing > high + _LEEWAY * (high - low) + 1e-6)
    if (share := outside.any(axis=0).mean()) > _MOST_OUTSIDE:
        names = [name for name, row in zip(state.solver.keys.inputs, outside, strict=True) if row.mean() > 0.01]
        text = f"{percent(share, 2)} of the risk is from {listed(names)} outside the range of its runs. {remedy}"
        yield Caveat("surrogate_extrapolated", text, f"{percent(share, 2)} of the risk")
    elif unseen := reach.unseen(runs.points(runs.all)):
        text = (
            f"Its runs leave out some inputs that parts will have, so a step or a peak there would go unseen. {remedy}"
        )
        yield Caveat("runs_uncovered", text, f"inputs with a probability of {number(min(unseen, 1), 1)}")
    else:  # a later, lower limit needs runs further out
        beyond = reach.beyond(runs.points(runs.all))
        text = "Its runs do not reach far enough into the inputs' tails for so low a limit. Run the study with it."
        yield Caveat("runs_uncovered", text, bars_under=min(beyond, reach.limit), dormant=True)


def _of_accuracy(state: State, remedy: str) -> Iterator[Caveat]:
    if not state.confirmed:
        why = "No runs that it had not seen, among the trials that fail, have confirmed its surrogate."
        if wrong := [name for name, each in state.held_out.items() if each.fair and not each.passed]:
            worst = np.abs(state.held_out[wrong[0]].scores).max()
            why = f"A fresh run missed its surrogate of '{wrong[0]}' by {number(worst, 2)} times the predicted error."
        yield Caveat("surrogate_unconfirmed", f"{why} {remedy}")
    if state.failing.doubt > _MOST_DOUBT and state.doubts.sum() >= state.failing.doubt / len(state.failing.doubts):
        size = f"a factor of {number(_factor(state.failing.doubt), 2)} in the risk"
        text = (
            f"Its surrogate's error could make {size}: the response is rough, or noisy, or has too few runs. {remedy}"
        )
        yield Caveat("surrogate_rough", text, size, _FAR_UNDER * state.failing.highest)
    for (name, surrogate), doubt in zip(state.surrogates.items(), state.doubts, strict=True):
        widening = np.sqrt(np.mean(surrogate.widening(surrogate.scale(state.cloud.points)) ** 2))
        if widening > _MOST_WIDENING and doubt > _SLIGHT_DOUBT:
            text = (
                f"Among the trials that fail, runs that are left out miss its surrogate of '{name}' by "
                f"{number(widening, 2)} times the predicted error. The response may have a step there. {remedy}"
            )
            yield Caveat("surrogate_rough", text, bars_under=_FAR_UNDER * state.failing.highest)


def _factor(doubt: float) -> float:
    return math.exp(min(doubt, math.log(_LARGEST_FACTOR)))


def _rows(points: Array) -> tuple[Row, ...]:
    return tuple(map(tuple, points.tolist()))


def _outputs(state: State) -> Iterator[OutputSummary]:
    for name, surrogate in state.surrogates.items():
        solved = np.array([run.outputs[name] for run in state.runs.done])
        predicted = surrogate.output(surrogate.standard(solved) - surrogate.left_out[0])
        if state.held_out:
            predicted[state.confirming] = state.held_out[name].predicted
        error = surrogate.spread * float(surrogate.predicted(state.cloud.points)[1].mean())
        yield OutputSummary(name, bool(surrogate.sign), tuple(solved.tolist()), tuple(predicted.tolist()), error)


def findings(state: State, kept_in: str) -> tuple[SurrogateSummary, list[Caveat], str]:
    """And the assumption."""
    solver, runs, more = state.solver, state.runs, len(state.to_settle())
    remedy = _remedy(state, max(more, CONFIRMING))
    caveats = [*_of_failures(state), *_of_accuracy(state, remedy), *_of_coverage(state, remedy)]
    summary = SurrogateSummary(
        solver.name,
        tuple(solver.keys.inputs),
        tuple(solver.units[name] for name in solver.keys.inputs),
        _rows(runs.points(runs.done)),
        _rows(runs.points(runs.failed)),
        _rows(state.cloud.points[:, :: state.cloud.points.shape[1] // _SHOWN]),
        tuple(_outputs(state)),
        tuple(state.confirming),
        state.confirmed,
        _factor(float(state.doubts.sum())),
        more,
        kept_in,
    )
    assumption = (
        f"A Gaussian process through {plural(len(runs.done), 'run')} stands for the solver '{solver.name}', and its "
        "error is an unknown. The response has no peak that lies wholly between two runs: the widest gap is "
        f"{runs.reach.widest_gap(runs.points(runs.done)):.0%} of an input's range. The solver's own error is in the "
        "risk only if a driver states it."
    )
    assumption += " The runs were made by the study's own code." * bool(solver.program)
    return summary, [replace(each, text=f"Solver '{solver.name}': {each.text}") for each in caveats], assumption
