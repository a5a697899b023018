"""What the figures share. They are built without pyplot, so they need no display and keep no global state."""

import io
import math
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from pfa._errors import InputError
from pfa._format import number

# Okabe and Ito's colours, which stay apart for colour-blind readers; line styles repeat them for print.
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#555555"
FORMATS = ("png", "svg", "pdf")


def text(words: str, width: int = 60) -> str:
    """A user's words as a label: `$` starts no formula, and a long one does not push the plot away."""
    words = "".join(c if c.isprintable() else " " for c in words)
    return (words if len(words) <= width else words[: width - 3] + "...").replace("$", r"\$")


def wrapped(words: str, width: int) -> str:
    """As `text`, but on two lines before it is cut."""
    return "\n".join(text(line, width + 3) for line in textwrap.wrap(words, width, max_lines=2, placeholder="..."))


def label(quantity: str, unit: str) -> str:
    return f"{text(quantity)} ({text(unit)})" if unit else text(quantity)


def dress(axes: Axes) -> Axes:
    axes.grid(color="#e2e2e2", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def one_plot(height: float = 4.6, left: float = 0.12) -> tuple[Figure, Axes]:
    # Fixed margins: an automatic layout draws the figure twice.
    figure = Figure(figsize=(8, height))
    figure.subplots_adjust(left=left, right=0.97, top=1 - 0.15 / height, bottom=0.6 / height)
    return figure, dress(figure.subplots())


def log_axis(axes: Axes, which: str, low: float, high: float) -> None:
    low, high = max(low, 1e-100), min(max(high, 1e-99), 1e100)
    low, high = (low, high) if high > 1.2 * low else (high / 2, high * 2)
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis, decades = getattr(axes, f"{which}axis"), math.log10(high / low)
    steps: Any = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8) if decades < 1.1 else (1, 2, 5) if decades < 3.2 else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=10))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_locator(NullLocator())
    axis.set_minor_formatter(NullFormatter())


def legend_above(figure: Figure, axes: Axes) -> None:
    """Above the plot, whose curves can fill every corner."""
    rows = -(-len(axes.get_legend_handles_labels()[0]) // 3)
    figure.subplots_adjust(top=0.97 - 0.052 * rows)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=8.5, frameon=False)
    axes.xaxis.set_major_formatter(lambda value, _: number(value, 6))


def bounded_exp(logs: Any) -> Any:
    return np.exp(np.clip(logs, -230, 230))


def image(figure: Figure, kind: str) -> bytes:
    if kind not in FORMATS:
        raise InputError(f"a plot cannot be saved as '.{kind}'", f"End its name with one of: {', '.join(FORMATS)}")
    out = io.BytesIO()
    # Text stays text, and nothing in the file depends on the time of day.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "pfa"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(out, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    return out.getvalue()
