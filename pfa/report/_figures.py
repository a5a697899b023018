"""The report's figures."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pfa._format import number, percent
from pfa.report._material_figure import material_figure
from pfa.report._risk_figure import risk_figure
from pfa.report._sections import PageSection, model_sections
from pfa.report._service_figures import history_figure, service_figure
from pfa.report._style import BLUE, GREEN, GREY, ORANGE, RED, dress, label, log_axis, one_plot, wrapped
from pfa.results._drivers import DriverSummary
from pfa.results._view import ResultView
from pfa.risk._sensitivity import Ranking
from pfa.risk.fitted._curve import cautious_life
from pfa.risk.fitted._estimators import weibull_scale

MOST_RANKED, MOST_HISTOGRAMS = 20, 6


def _columns(points: Sequence[Any]) -> Any:
    return np.array([(p.probability, p.life, p.low, min(p.high, 1e100)) for p in points]).reshape(-1, 4).T


def failure_figure(view: ResultView) -> Figure:
    record, question = view.run, view.question
    figure, axes = one_plot(5)
    probability, life, low, high = _columns([point for point in record.curve if point.low > 0])
    axes.fill_betweenx(weibull_scale(probability), low, high, color=GREY, alpha=0.25, linewidth=0, label="95% interval")
    axes.plot(life, weibull_scale(probability), color="black", linewidth=1.6, label="Simulated")
    risks = view.fitted_mission_risks
    marks = [question.risk_limit or 1, *(r.probability for r in record.refused), risks.new_unit.mean if risks else 1]
    rarest = max(min(probability.min(initial=0.01) / 10, max(min(marks) / 2, 1e-9)), 1e-15)
    lives = [*life, *([question.mission] if question.mission else [])]
    if record.fit.curve:
        grid = np.geomspace(rarest, record.fit.share, 80)
        level = percent(question.assurance, 6)
        for updated, name, colour in [(False, "Prior", BLUE), *[(True, "Posterior", ORANGE)] * bool(view.posterior)]:
            belief = view.fitted if updated else view.fitted_before
            mean = belief.mean_curve.life(grid)
            # Little experience leaves the two curves on top of each other, so the thin one goes in front.
            style: dict[str, Any] = {
                "color": colour,
                "linewidth": 3.2 if updated else 1.3,
                "zorder": 1.8 if updated else 2.5,
            }
            words = f"{name}, mean" if view.prior else "Weibull limit (no assurance)"
            axes.plot(np.where(mean <= 1.05 * belief.top, mean, np.nan), weibull_scale(grid), label=words, **style)
            lives.append(mean[0])
            if curve := belief.assured_curve:
                assured = np.array([cautious_life(curve, p, question.assurance) for p in grid])
                shown = np.where(belief.supports(assured), assured, np.nan)
                axes.plot(shown, weibull_scale(grid), "--", label=f"{name}, {level} assurance", **style)
                lives.append(assured[0])
    if question.mission:
        axes.axvline(question.mission, color=GREEN, linestyle=":", label="One mission")
    if question.risk_limit:
        axes.axhline(weibull_scale(question.risk_limit), color=RED, linestyle="-.", linewidth=1, label="Risk limit")
    log_axis(axes, "x", min(lives, default=1) / 1.5, max(lives, default=1) * 1.5)
    ticks = [10.0**n for n in range(math.ceil(math.log10(rarest)), 0)] + [0.5, 0.9]
    axes.set_yticks(weibull_scale(ticks), [f"1e{math.log10(t):.0f}" if t < 0.01 else f"{t:g}" for t in ticks])
    axes.set_ylim(weibull_scale(rarest), weibull_scale(0.93))
    axes.set(xlabel=label("Life", view.unit), ylabel="Probability of failure (Weibull scale)")
    axes.legend(loc="lower right", fontsize=9, framealpha=0.9)
    return figure


def fit_figure(view: ResultView) -> Figure | None:
    fit = view.run.fit
    probability, life, low, high = _columns([p for p in view.run.curve if p.probability <= fit.share and p.low > 0])
    if fit.curve is None or len(probability) < 2:
        return None
    figure, axes = one_plot(3.2)
    axes.fill_between(
        probability,
        100 * (low / life - 1),
        100 * (high / life - 1),
        color=GREY,
        alpha=0.25,
        linewidth=0,
        label="Simulated, 95% interval",
    )
    axes.axhline(0, color="black", linewidth=1.2)
    axes.plot(probability, 100 * (fit.curve.life(probability) / life - 1), color=BLUE, label="Fitted mean curve")
    if fit.strays_below:
        axes.axvline(fit.strays_below, color=RED, linestyle=":", label="The fit leaves the simulation")
    log_axis(axes, "x", probability[0] / 1.1, probability[-1] * 1.1)
    axes.set(xlabel="Probability of failure", ylabel="Life, against simulated (%)")
    axes.legend(fontsize=9)
    return figure


def ranking_figure(ranking: Ranking) -> Figure | None:
    effects = [effect for effect in ranking.drivers if effect.total > 0][:MOST_RANKED]
    if not effects:
        return None
    figure, axes = one_plot(1.2 + 0.34 * max(len(effects), 3), left=0.34)
    for offset, name, words, colour in (
        (-0.19, "total", "With its interactions (total)", BLUE),
        (0.19, "first_order", "Alone (first order)", ORANGE),
    ):
        value, low, high = (100 * np.array([getattr(e, name + end) for e in effects]) for end in ("", "_low", "_high"))
        errors: dict[str, Any] = {"xerr": [value - low, high - value], "error_kw": {"linewidth": 0.8}}
        axes.barh(np.arange(len(effects)) + offset, value, 0.36, color=colour, label=words, **errors)
    axes.set_yticks(range(len(effects)), [wrapped(effect.driver, 32) for effect in effects])
    axes.set(
        ylim=(len(effects) - 0.4, -0.6),
        xlim=(0, None),
        xlabel="Share of the variance of log life (%), with 95% intervals",
    )
    axes.grid(axis="y", visible=False)
    axes.legend(loc="lower right", fontsize=9)
    return figure


def drivers_figure(drivers: Sequence[DriverSummary], share: float) -> Figure | None:
    shown = [driver for driver in drivers if driver.edges]
    shown = sorted(shown, key=lambda d: -np.abs(np.cumsum(np.subtract(d.failing, d.overall))).max())[:MOST_HISTOGRAMS]
    if not shown:
        return None
    rows = -(-len(shown) // 3)
    figure = Figure(figsize=(8, height := 0.45 + 2.3 * rows))
    figure.subplots_adjust(left=0.08, right=0.97, top=1 - 0.45 / height, bottom=0.8 / height, hspace=0.65, wspace=0.25)
    for i, driver in enumerate(shown):
        axes = dress(figure.add_subplot(rows, min(3, len(shown)), i + 1))
        axes.stairs(100 * np.array(driver.overall), driver.edges, fill=True, color="#c4c4c4", label="All trials")
        axes.stairs(
            100 * np.array(driver.failing),
            driver.edges,
            color=RED,
            linewidth=1.6,
            label=f"The shortest-lived {percent(share, 2)}",
        )
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 6)))
        axes.tick_params(labelsize=8)
        axes.set_xlabel(
            wrapped(driver.name, 30) + (f"\n({wrapped(driver.unit, 28)})" if driver.unit else ""), fontsize=9
        )
        axes.set_ylabel("Trials (%)" if i % 3 == 0 else "", fontsize=9)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="upper center", ncols=2, fontsize=9, frameon=False)
    return figure


def all_figures(view: ResultView, sections: Sequence[PageSection] | None = None) -> dict[str, Figure]:
    record = view.run
    found = {
        "service": service_figure(view),
        "risk": risk_figure(view),
        "history": history_figure(view),
        "failure": failure_figure(view),
        "fit": fit_figure(view),
        "ranking": ranking_figure(view.ranking) if view.ranking else None,
        "material": material_figure(record.material) if record.material else None,
        "drivers": drivers_figure(record.drivers, record.failing_tail.share),
    }
    sections = model_sections(view) if sections is None else sections
    found |= {name: figure for section in sections for name, (figure, _) in section.figures.items()}
    return {name: figure for name, figure in found.items() if figure is not None}
