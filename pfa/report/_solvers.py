"""A solver's part of the report: how well its surrogate predicts, and where its runs lie."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfa._format import number, percent, plural
from pfa._shown import Grid
from pfa.report._sections import PageSection
from pfa.report._style import BLUE, GREY, ORANGE, RED, dress, label, text, wrapped
from pfa.surrogate._summary import OutputSummary, SurrogateSummary

_COLUMNS = 3
_MOST_PLOTTED = 4  # outputs
_RUN: dict[str, Any] = {"marker": "o", "linestyle": "", "color": BLUE, "ms": 3.5, "label": "Runs"}
_CONFIRMING: dict[str, Any] = {
    "marker": "D",
    "linestyle": "",
    "color": ORANGE,
    "mec": "black",
    "ms": 5.5,
    "label": "Confirming runs",
}


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper center", ncols=len(labels), fontsize=9, frameon=False)


def _grid(rows: int, columns: int, height: float) -> tuple[Figure, np.ndarray]:
    whole = height * rows + 0.4
    figure = Figure(figsize=(8, whole))
    figure.subplots_adjust(left=0.1, right=0.98, top=1 - 0.45 / whole, bottom=0.55 / whole, wspace=0.42, hspace=0.35)
    return figure, figure.subplots(rows, columns, squeeze=False)


def _errors(output: OutputSummary) -> np.ndarray:
    solved, predicted = np.array(output.solved), np.array(output.predicted)
    return 100 * (predicted / solved - 1) if output.logarithmic else predicted - solved


def _predicted_figure(summary: SurrogateSummary) -> Figure:
    outputs, confirming = summary.outputs[:_MOST_PLOTTED], list(summary.confirming)
    figure, grid = _grid(len(outputs), 2, 3.1)
    for output, (left, right) in zip(outputs, grid, strict=True):
        solved, name = np.array(output.solved), text(output.name, 30)
        left.axline((solved.mean(), solved.mean()), slope=1, color=GREY, linewidth=1)
        right.axhline(0, color=GREY, linewidth=1)
        for axes, heights in ((left, np.array(output.predicted)), (right, _errors(output))):
            dress(axes).plot(np.delete(solved, confirming), np.delete(heights, confirming), **_RUN)
            if confirming:
                axes.plot(solved[confirming], heights[confirming], **_CONFIRMING)
            axes.set_xlabel(f"Solved {name}")
        left.set_ylabel(f"Predicted {name}")
        right.set_ylabel(label("Predicted less solved", "%" * output.logarithmic))
    _legend(figure)
    return figure


def _runs_figure(summary: SurrogateSummary) -> Figure | None:
    """Each input against the one in which the failing trials lie furthest from the middle of the runs."""
    runs, failed, failing = map(np.array, (summary.runs, summary.failed, summary.failing))
    spread = np.ptp(np.hstack([runs, failing]), axis=1)
    if not len(moving := np.flatnonzero(spread > 0)):
        return None
    off = np.abs(failing.mean(axis=1) - (runs.min(axis=1) + runs.max(axis=1)) / 2)[moving] / spread[moving]
    across = moving[np.argmax(off)]
    others = [i for i in moving if i != across] or [across]
    columns = min(len(others), _COLUMNS if len(others) != 4 else 2)
    figure, grid = _grid(-(-len(others) // columns), columns, 2.7)

    def name(i: Any) -> str:
        return wrapped(summary.inputs[i], 30) + f" ({text(summary.units[i], 12)})" * bool(summary.units[i])

    for axes, up in zip(grid.flat, others, strict=False):
        dress(axes).plot(failing[across], failing[up], ".", color="#b5b5b5", ms=5, label="Trials that fail")
        axes.plot(*np.delete(runs[[across, up]], summary.confirming, axis=1), **_RUN)
        if summary.confirming:
            axes.plot(*runs[[across, up]][:, list(summary.confirming)], **_CONFIRMING)
        if failed.size:
            axes.plot(failed[across], failed[up], "x", color=RED, mew=2, ms=7, label="Runs that failed")
        axes.tick_params(labelsize=8)
        axes.set_xlabel(name(across), fontsize=9)
        axes.set_ylabel(name(up), fontsize=9)
    for axes in grid.flat[len(others) :]:
        axes.set_visible(False)
    _legend(figure)
    return figure


def in_words(summary: SurrogateSummary) -> str:
    failed = f", and {len(summary.failed[0]):,} that failed" * bool(summary.failed[0])
    confirmed = "is confirmed" if summary.confirmed else "is NOT confirmed"
    by = f" by {plural(len(summary.confirming), 'fresh run')}" * (summary.confirmed and bool(summary.confirming))
    factor = summary.risk_factor
    moved = (
        percent(factor - 1, 2) if 1.001 < factor < 2 else f"a factor of {number(factor, 2)}" if factor >= 2 else "0.1%"
    )
    return (
        f"The surrogate of '{summary.solver}' has {plural(len(summary.runs[0]), 'run')}{failed}. It {confirmed}{by}. "
        f"Its error could move the risk by up to {moved}."
    )


def section(summary: SurrogateSummary, mode: str = "") -> PageSection:
    """`mode` is the one of a system that has this solver."""

    def size(output: OutputSummary, error: float) -> str:
        return percent(error, 2) if output.logarithmic else number(error, 2)

    rows = []
    for output in summary.outputs:
        errors = np.abs(_errors(output))[list(summary.confirming)] / (100 if output.logarithmic else 1)
        rows.append([output.name, size(output, output.error), size(output, errors.max()) if len(errors) else "-"])
    table = Grid(["Output", "Predicted error, among the trials that fail", "Largest miss of a confirming run"], rows)
    key = " ".join(filter(None, (mode, summary.solver)))
    caption = "Each run as predicted without it. The confirming runs are as predicted before any of them was made."
    figures = {f"surrogate {key}": (_predicted_figure(summary), caption)}
    if runs := _runs_figure(summary):
        figures[f"runs {key}"] = runs, "Where the runs lie, beside the trials that fail."
    notes = [in_words(summary), *[f"The runs are kept in {summary.kept_in}."] * bool(summary.kept_in)]
    title = f"The solver '{summary.solver}'" + f" of the mode '{mode}'" * bool(mode)
    return PageSection(title, figures, [table], notes, words_first=True)
