"""A system's part of the report: where its risk is and what to do, and then each mode's own findings."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure

from pfa._format import b_name, listed, number, percent, plural
from pfa._shown import Grid
from pfa.report import _material_words, _words
from pfa.report._sections import PageSection
from pfa.report._style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, label, legend_above, one_plot, text
from pfa.results._doubts import lasting
from pfa.results._view import ResultView
from pfa.results.system._view import SystemView

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, "#56b4e9", "#f0e442")
_HATCHES = ("", "//", "..", "\\\\", "xx", "--", "++")  # for print
_OTHERS = "#bbbbbb"


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.005 else "under 1%"


def _deciding_differs(view: SystemView) -> bool:
    return view.deciding is not None and bool(view.deciding[1].starts[0] > 0 or view.deciding[1].duty)


def modes_table(view: ResultView) -> Grid:
    """The weightiest first."""
    system = cast(SystemView, view)
    header = ["Mode", "Items", "Share: a new unit's first mission"]
    modes = sorted(view.modes, key=lambda mode: -mode.deciding_share)
    rows = [[mode.name, f"{mode.count:,}", _share(mode.share)] for mode in modes]
    if system.deciding and _deciding_differs(system):
        header.append(f"Share: {system.deciding[0]}")
        rows = [[*row, _share(mode.deciding_share)] for row, mode in zip(rows, modes, strict=True)]
    if any(mode.replace_every for mode in modes):
        header.append(f"Replaced every ({view.unit})")
        rows = [[*row, number(mode.replace_every, 6)] for row, mode in zip(rows, modes, strict=True)]
    return Grid(header, rows)


def advice(view: ResultView) -> list[str]:
    system, found = cast(SystemView, view), []
    who = system.deciding[0] if system.deciding else "a new unit"
    if (top := max(view.modes, key=lambda mode: mode.deciding_share)).deciding_share > 0:
        found.append(
            f"The risk that decides is that of {who}, and '{top.name}' has {_share(top.deciding_share)} of it."
        )
    if view.retirement and (retiring := next((mode for mode in view.modes if mode.sets_retirement), None)):
        if view.retirement.age:
            found.append(f"'{retiring.name}' sets the retirement, at {lasting(view.retirement.age, view.unit)}.")
        else:
            found.append(f"A new unit's first mission is not met, and '{retiring.name}' has most of that risk.")
    if view.replacement:
        found.append(view.replacement.sentence(view.unit))
    if unknowns := system.deciding_unknowns:
        best = unknowns[0]
        sharing = [
            each.name for each in system.stored.layouts if any(best.name.startswith(n) for n in each.shared.values())
        ]
        shared = f", which {listed(sharing)} share" if len(sharing) > 1 else ""
        found.append(
            f"Most worth finding out is {best.label}{shared}. It has {_share(best.share)} of the doubt for {who}, "
            f"whose assured risk would likely be {_words.risk_text(best.median_if_known)} once it is known."
        )
    return found


def _shares_figure(view: SystemView) -> Figure | None:
    if (by_age := view.shares_by_age) is None or len(by_age.starts) < 2 or len(view.modes) < 2:
        return None
    order = np.argsort(-by_age.shares.max(axis=1), kind="stable")
    shown, others = order[: len(_COLOURS)], order[len(_COLOURS) :]
    shares = [*by_age.shares[shown], *[by_age.shares[others].sum(axis=0)] * bool(len(others))]
    names = [*(text(view.modes[i].name, 24) for i in shown), plural(len(others), "other mode")]
    figure, axes = one_plot(3.2)
    below = np.zeros(len(by_age.starts))
    for share, name, colour, hatch in zip(shares, names, (*_COLOURS, _OTHERS), (*_HATCHES, ""), strict=False):
        style: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
        # A label that starts with an underscore would be left out of the legend.
        axes.fill_between(by_age.starts, below, below := below + 100 * share, label=f" {name}", **style)
    if view.retirement and view.retiring_mode is not None and 0 < (age := view.retirement.age) <= by_age.starts[-1]:
        axes.axvline(age, color=GREY, linestyle=":", linewidth=1.8, label=f"Retire at {number(age, 6)}")
    axes.set(
        xlim=(0, by_age.starts[-1]), ylim=(0, 100), xlabel=label("Age", view.unit), ylabel="Share of the mean risk (%)"
    )
    legend_above(figure, axes)
    return figure


def _mode_notes(view: SystemView, which: int) -> Iterator[str]:
    layout, own = view.stored.layouts[which], view.mode_views[which]
    run, items = own.run, plural(layout.count, "item")
    yield (
        f"{run.title.rstrip('.')}. Its model is of kind {run.model.replace('_', ' ')}, with {items} in a unit, and "
        f"{lasting(layout.per_unit, run.unit)} to {lasting(1, view.unit)} of the system."
    )
    if view.modes:
        mode = view.modes[which]
        yield f"Its part of a new unit's mean risk is {_words.risk_text(mode.mean_risk)}, or {_share(mode.share)}."
    if lives := [f"{b_name(b.probability)} {number(b.life)}" for b in run.b_lives]:
        yield f"One item's pooled lives, in {run.unit} and with no record: {', '.join(lives)}."
    if own.question.experience:
        yield f"Its own record has {_words.experience_note(own).partition(' The table')[0]}"
    if run.material:
        yield _material_words.material_note(run.material)
    yield from _words.pooled_notes(own)
    yield " ".join(["It assumes:", *run.assumptions])
    prefix = f"Mode '{layout.name}': "
    for caveat in (caveat for caveat in view.caveats if caveat.text.startswith(prefix)):
        effect = "This bars the verdict" if caveat.bars else "Note"
        yield f"{effect} ({caveat.code}): {caveat.text.removeprefix(prefix)}"
    yield from map(str, own.readings)


def _mode_section(view: SystemView, which: int) -> PageSection:
    layout, run = view.stored.layouts[which], view.mode_views[which].run
    rows = [
        [driver.name, driver.distribution, driver.unit, driver.role + ", shared" * (driver.name in layout.shared)]
        for driver in run.drivers
        if driver.role or driver.name in layout.shared
    ]
    tables = [Grid(["Driver", "Distribution", "Unit", "Is"], rows)] * bool(rows)
    return PageSection(f"Mode: {layout.name}", {}, tables, list(_mode_notes(view, which)), words_first=True)


def method_notes(view: ResultView) -> list[str]:
    system = cast(SystemView, view)
    posterior, (of_mean, of_assured) = system.weighed, system.weighed.joined.errors
    found = [
        f"Each mode was assessed twice as a study of its own: by failure curves, with {view.run.evaluations:,} "
        f"evaluations in all, and by line sampling, with {view.run.second_evaluations:,}. Each estimate of the system "
        f"joins one of those from every mode. The first has {posterior.assessment.draws:,} draws of all the unknowns, "
        f"which are worth {posterior.effective_draws:,.0f} after the records."
    ]
    if of_assured:
        found.append(
            "The modes' draws are matched in cells of the shared unknowns. For what differs within a cell, the "
            f"intervals are wider by {percent(np.expm1(of_mean), 1)} for the mean, and by "
            f"{percent(np.expm1(of_assured), 1)} for the assured risk."
        )
    if posterior.joined.draws.overlaps:
        found.append(
            "What varies and is shared ties the failures in a unit together. That is integrated over the shared "
            "drivers for each class of a mode's unknowns, and what differs within a class is in the intervals."
        )
    return found


def sections(view: ResultView) -> list[PageSection]:
    system, found = cast(SystemView, view), []
    if view.modes:
        figure, caption = (
            _shares_figure(system),
            "Each mode's share of the mean risk of a new unit's mission at that age.",
        )
        figures = {"shares": (figure, caption)} if figure else {}
        found.append(
            PageSection("Where the risk is", figures, [modes_table(view)], advice(view), leads=True, words_first=True)
        )
    return found + [_mode_section(system, i) for i in range(len(system.stored.layouts))]
