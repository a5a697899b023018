"""A mesh's part of the report: a picture of where the risk is, and its hot spots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from pfa._format import number, percent
from pfa._shown import Grid
from pfa.mesh._picture import DECADES, EMPTY, LEVELS, OMITTED, pixels_of
from pfa.report._sections import PageSection
from pfa.report._style import GREY

_COLOURS = colormaps["YlOrRd"]  # which darkens steadily, and so prints in grey
_NOT_ASSESSED = (0.72, 0.78, 0.84)
_AMBIENT = 0.6  # the brightness of a face that is seen edge on
Summary = Mapping[str, Any]


def _measure(mesh: Summary) -> str:
    return "volume" if "effective_volume" in mesh else "area"


def _draw(axes: Axes, view: Summary) -> None:
    level, light = pixels_of(dict(view))
    colours = np.where((level == OMITTED)[..., None], _NOT_ASSESSED, _COLOURS(level / LEVELS)[..., :3])
    colours *= (_AMBIENT + (1 - _AMBIENT) * light / 31)[..., None]
    axes.imshow(np.where((level == EMPTY)[..., None], 1.0, colours), origin="lower", interpolation="antialiased")
    for i, (x, y, seen) in enumerate(view["marks"], 1):
        box = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linestyle": "-" if seen else ":"}
        arrow = {"arrowstyle": "-", "shrinkB": 0, "linestyle": "-" if seen else ":"}
        toward = (16 if x < level.shape[1] / 2 else -16, 16 if y < level.shape[0] / 2 else -16)
        axes.annotate(str(i), (x, y), toward, textcoords="offset points", fontsize=8, bbox=box, arrowprops=arrow)
    for name, way in zip("xyz", np.array(view["axes"]), strict=True):
        if np.linalg.norm(way) > 0.2:
            style: dict[str, Any] = {"color": GREY, "fontsize": 8, "ha": "center", "va": "center"}
            arrow = {"arrowstyle": "<-", "color": GREY, "shrinkB": 0, "shrinkA": 0}
            axes.annotate(name, (0, 0), 26 * way, "axes fraction", "offset points", arrow, **style)
    axes.set_axis_off()


def _figure(views: Sequence[Summary], measure: str) -> Figure:
    tallest = max(view["size"][0] / max(view["size"]) for view in views)
    height = (3.4 if len(views) > 1 else 4.2) * tallest + 1.3
    figure = Figure(figsize=(8, height))
    figure.subplots_adjust(left=0.07, right=0.98, top=0.99, bottom=1.15 / height, wspace=0.2)
    for axes, view in zip(figure.subplots(1, len(views), squeeze=False)[0], views, strict=True):
        _draw(axes, view)
    bar = figure.colorbar(
        ScalarMappable(LogNorm(10.0**-DECADES, 1), _COLOURS),
        figure.add_axes((0.25, 0.5 / height, 0.5, 0.13 / height)),
        orientation="horizontal",
        label=f"Share of the risk in a unit of {measure}, over the highest",
    )
    bar.ax.xaxis.set_major_formatter(lambda value, _: number(value))
    return figure


def spots_table(mesh: Summary, life_unit: str) -> Grid:
    units, spots = mesh["units"], mesh["hot_spots"]

    def place(spot: Summary) -> str:
        size = max(map(abs, spot["place"] or [0]))
        at = spot["place"] and ", ".join(number(each if abs(each) > 1e-5 * size else 0, 4) for each in spot["place"])
        return spot["at"] + f" ({at})" * bool(at) + f", in '{spot['region']}'" * bool(spot["region"])

    rows = [
        [str(i), place(spot), number(spot["stress"], 4), number(spot["life"] or np.inf), percent(spot["share"], 2)]
        for i, spot in enumerate(spots, 1)
    ]
    if (rest := 1 - sum(spot["share"] for spot in spots)) >= 0.005:
        rows.append(["Elsewhere", "", "", "", percent(rest, 1)])
    header = [
        "Hot spot",
        f"Place ({units['length']})",
        f"Peak ({units['stress']})",
        f"Life ({life_unit})",
        "Share of the risk",
    ]
    return Grid(header, rows)


def in_words(mesh: Summary) -> str:
    measure = _measure(mesh)
    effective, specimen, total = (mesh[f"{name}_{measure}"] for name in ("effective", "specimen", "total"))
    unit = mesh["units"]["length"] + ("³" if measure == "volume" else "²")
    return (
        f"The effective {measure} is {number(effective)} {unit}, of {number(total)} in all: the part has the risk of "
        f"{number(effective / specimen)} specimens at its hottest point."
    )


def section(summary: Summary, life_unit: str, mode: str = "") -> PageSection:
    """`mode` is the one of a system that has this mesh."""
    mesh, figures = summary["mesh"], {}
    if views := summary["pictures"]:
        caption = "The mesh, from two opposite sides. " * (len(views) > 1)
        caption += "Blue-grey is not assessed. A dotted mark is behind the surface, or within the part."
        figures[f"mesh {mode}".strip()] = _figure(views, _measure(mesh)), caption
    notes = [
        in_words(mesh),
        "These figures are with every driver at its median. A hot spot's life is that of a median specimen at its "
        "worst point, with no effect of size."
        + " risk.vtu, beside this page, has the same fields for ParaView."
        * (not mode),
        mesh["read"],
    ]
    title = "Where the risk is in the mesh" + f" of the mode '{mode}'" * bool(mode)
    return PageSection(title, figures, [spots_table(mesh, life_unit)], notes)
