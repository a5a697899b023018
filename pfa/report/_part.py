"""A part's loading, and where in it the damage comes from."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfa._format import number, percent
from pfa._shown import Grid
from pfa.report._sections import PageSection
from pfa.report._style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, dress, label, log_axis, text
from pfa.results._view import ResultView

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
_GROUPS = {"weak": "the shortest-lived 1%", "typical": "a typical part"}
Loading = Mapping[str, Any]


def _panels(count: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, total := count * height + 0.2))
    figure.subplots_adjust(left=0.12, right=0.97, top=1 - 0.35 / total, bottom=0.55 / total, hspace=1 / (height - 0.9))
    return figure, [dress(axes) for axes in figure.subplots(count, 1, squeeze=False, **shared)[:, 0]]


def _draw(axes: Axes, loading: Loading, colour: str, unit: str, life: str) -> None:
    drawing, title = loading["drawing"], text(loading["name"])
    axes.set_ylabel(label("Stress", unit))
    if "frequency" in drawing:
        frequency, density = np.array(drawing["frequency"]), np.array(drawing["density"])
        axes.plot(frequency, np.maximum(density, density.max() * 1e-9), color=colour)
        live = frequency[(density >= density.max() * 1e-6) & (frequency > 0)]
        live = live if len(live) > 1 else frequency[frequency > 0]
        log_axis(axes, "x", live.min() / 1.2, live.max() * 1.2)
        log_axis(axes, "y", max(density.min(), density.max() * 1e-6) / 2, density.max() * 2)
        axes.set(xlabel="Frequency (Hz)", ylabel=label("PSD", f"{unit}²/Hz"))
        title += f": {number(drawing['rms'], 4)} {text(unit)} RMS"
    elif "point" in drawing:
        axes.fill_between(drawing["point"], drawing["minimum"], drawing["maximum"], color=colour, linewidth=0.8)
        axes.set_xlabel("Point of the history")
    else:
        edges = [drawing["cycles"][0] / 3, *drawing["cycles"]]
        axes.stairs(drawing["maximum"], edges, baseline=drawing["minimum"], fill=True, color=colour, alpha=0.6)
        axes.use_sticky_edges = False
        log_axis(axes, "x", edges[0], edges[-1] * 1.2)
        axes.set_xlabel(f"Cycles in one unit of life ({text(life)}), largest first")
    axes.set_title(title, loc="left", fontsize=10)


def _loading_figure(loadings: Sequence[Loading], unit: str, life: str) -> Figure:
    figure, panels = _panels(len(loadings), 2.7)
    for axes, loading, colour in zip(panels, loadings, cycle(_COLOURS)):
        _draw(axes, loading, colour, unit, life)
    return figure


def _damage_figure(summary: Mapping[str, Any], groups: Sequence[str]) -> Figure:
    loadings, edges = summary["loadings"], np.array(summary["amplitudes"])
    figure, panels = _panels(1 + len(groups), 2.2, sharex=True)
    series = {"Share of the cycles": [each["cycles"] for each in loadings]}
    series |= {f"Share of the damage, for {_GROUPS[g]}": [each["damage"][g] for each in loadings] for g in groups}
    for axes, (title, rows) in zip(panels, series.items(), strict=True):
        shares = 100 * np.array(rows) / (np.sum(rows) or 1)
        bars = [
            axes.bar(edges[:-1], share, np.diff(edges), bottom, align="edge", color=colour, edgecolor="white")
            for share, bottom, colour in zip(shares, np.cumsum(shares, axis=0) - shares, cycle(_COLOURS))
        ]
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(ylabel="%", xlim=(0, edges[-1]), ylim=(0, 1.08 * shares.sum(axis=0).max() or 1))
        axes.tick_params(labelbottom=True)
    if len(loadings) > 1:
        shown = len(_COLOURS)
        panels[0].legend(bars[:shown], [text(each["name"], 30) for each in loadings[:shown]], fontsize=9)
    panels[-1].set_xlabel(label("Nominal stress amplitude", summary["unit"]))
    return figure


def _table(summary: Mapping[str, Any], groups: Sequence[str]) -> Grid:
    def how(each: Loading) -> str:
        normal = each["normal"] and ", ".join(f"{round(part, 2) + 0:.2f}" for part in each["normal"])
        return each["counted_by"] + (f", whose normal is ({normal})" if normal else "")

    rows = [
        [
            each["name"],
            how(each),
            number(sum(each["cycles"]), 4),
            number(each["peak"], 4),
            *(percent(sum(each["damage"][group]), 2) for group in groups),
        ]
        for each in summary["loadings"]
    ]
    header = ["Loading", "Cycles from", "Cycles in a unit of life", f"Peak ({summary['unit']})"]
    return Grid(header + [f"Damage, {_GROUPS[group]}" for group in groups], rows)


def sections(view: ResultView) -> list[PageSection]:
    if not (summary := view.run.model_summary):
        return []
    loadings, shown = summary["loadings"], len(_COLOURS)
    groups = [group for group in _GROUPS if group in loadings[0]["damage"]]
    where = "at the hottest point" if "mesh" in summary else "as it is given"
    caption = f"The loading {where}, before any scale or notch factor."
    caption += f" These are the first {shown} of {len(loadings)}." * (len(loadings) > shown)
    figures = {
        "loading": (_loading_figure(loadings[:shown], summary["unit"], view.run.unit), caption),
        "damage": (_damage_figure(summary, groups), "Where the cycles are, and where the damage comes from."),
    }
    notes = [
        f"For {_GROUPS[group]}, {percent(shares['below'], 2)} of the damage is from below the tested range, and "
        f"{percent(shares['above'], 2)} from above it."
        for group, shares in summary["outside_tests"].items()
    ]
    return [PageSection("The loading", figures, [_table(summary, groups)], notes)]
