"""The figures of `pfa damage` and `pfa energy`."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from pfa._format import number
from pfa._types import Array
from pfa.fatigue._energy import CriticalPoint
from pfa.report._style import BLUE, GREY, RED, dress, label, one_plot

if TYPE_CHECKING:
    from pfa.fatigue._damage import Damage

_MOST_MARKERS = 300


def cycles_figure(found: "Damage", unit: str) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = map(dress, figure.subplots(1, 2))
    cycles = found.cycles
    if len(cycles.count) <= _MOST_MARKERS:
        for count, fill, words in ((1, BLUE, "Whole cycles"), (0.5, "white", "Half cycles")):
            if (rows := cycles.count == count).any():
                left.plot(cycles.mean[rows], cycles.range[rows] / 2, "o", color=BLUE, markerfacecolor=fill, label=words)
                left.legend(fontsize=9)
    else:
        counts, means, amplitudes = np.histogram2d(cycles.mean, cycles.range / 2, 48, weights=cycles.count)
        mesh = left.pcolormesh(means, amplitudes, counts.T, norm=LogNorm(0.5, counts.max()), cmap="viridis")
        figure.colorbar(
            mesh, label="Cycles", format=FuncFormatter(lambda value, _: number(value))
        ).ax.yaxis.set_minor_formatter(NullFormatter())
    left.set(xlabel=label("Mean", unit), ylabel=label("Amplitude", unit), ylim=(0, None))
    edges, counts, damage = found.classes()
    right.stairs(100 * counts / (counts.sum() or 1), edges, fill=True, color="#c4c4c4", label="Cycles")
    if damage.any():
        right.stairs(100 * damage / damage.sum(), edges, color=RED, linewidth=1.8, label="Damage")
    right.set(xlabel=label("Amplitude", unit), ylabel="Share (%)")
    right.legend(fontsize=9)
    return figure


def crossings_figure(levels: Array, counts: Array, unit: str) -> Figure:
    figure, axes = one_plot()
    axes.plot(counts, levels, "o-", color=BLUE)
    axes.set(xlabel="Upward crossings", ylabel=label("Level", unit), xlim=(0, None))
    return figure


def energy_figure(cycles: Array, energy: Array, point: CriticalPoint, band: float, unit: str) -> Figure:
    figure, axes = one_plot()
    steady, step = point.steady_energy, max(1, len(cycles) // 20_000)
    axes.axhspan(
        steady * (1 - band),
        steady * (1 + band),
        color=GREY,
        alpha=0.2,
        linewidth=0,
        label=f"Steady value, within {100 * band:g}%",
    )
    axes.plot(cycles[::step], energy[::step], color=BLUE, linewidth=1, label="Record")
    if point.cycle is not None:
        axes.axvline(point.cycle, color=RED, linestyle="--", label="Critical point")
    axes.set(
        xlabel="Cycle",
        ylabel=label("Energy per cycle", unit),
        ylim=(steady * max(0, 1 - 6 * band), steady * (1 + 10 * band)),
    )
    axes.legend(loc="upper center", fontsize=9)
    return figure
