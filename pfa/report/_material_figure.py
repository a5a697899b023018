"""The S/N figure."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfa.materials._summary import MaterialSummary
from pfa.report._style import BLUE, GREEN, ORANGE, PURPLE, bounded_exp, label, log_axis, one_plot, text

_MOST_NAMED = 6


def material_figure(material: MaterialSummary) -> Figure:
    figure, axes = one_plot(4.4, left=0.13)
    low, median, high = map(bounded_exp, (material.log_low, material.log_median, material.log_high))
    axes.fill_betweenx(material.levels, low, high, color=BLUE, alpha=0.15, linewidth=0, label="95% of specimens")
    axes.plot(median, material.levels, color=BLUE, label="Median curve")
    names = list(dict.fromkeys(specimen.set for specimen in material.specimens))
    for i, (name, colour, marker) in enumerate(zip(names, cycle(("black", ORANGE, GREEN, PURPLE)), cycle("osD^v"))):
        for runout in (False, True):
            points = [(s.cycles, s.level) for s in material.specimens if s.set == name and s.runout == runout]
            if points:
                words = "Run-outs" if runout else "Failures"
                words += f": {text(name, 30)}{' (related)' if i else ''}" if len(names) > 1 else ""
                style: dict[str, Any] = (
                    {"marker": ">", "markerfacecolor": "white", "markersize": 7}
                    if runout
                    else {"marker": marker, "markersize": 4.5}
                )
                axes.plot(
                    *np.transpose(points), linestyle="", color=colour, label=words if i < _MOST_NAMED else None, **style
                )
    cycles = [specimen.cycles for specimen in material.specimens] or [5e3, 1e6]  # a stated curve has none
    levels = [*material.levels, *(specimen.level for specimen in material.specimens)]
    log_axis(axes, "x", min(cycles) / 5, max(max(cycles) * 5, min(median.max(), max(cycles) * 1000)))
    log_axis(axes, "y", min(levels) / 1.03, max(levels) * 1.03)
    axes.set(xlabel="Life (cycles)", ylabel=label(material.quantity, material.unit))
    axes.legend(loc="upper right", fontsize=9)
    return figure
