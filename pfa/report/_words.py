"""The answer in sentences and tables, for the terminal and the page alike."""

from pfa._format import b_name, number, odds, one_in, percent, span
from pfa._shown import Grid
from pfa.results._result import Result
from pfa.risk._fitted import FittedLife
from pfa.risk._risks import Risk
from pfa.risk._sensitivity import Ranking


def level(result: Result) -> str:
    return percent(result._question.assurance, 6)


def _mission(result: Result) -> list[str]:
    question, risks = result._question, result.mission_risks
    if risks is None or question.mission is None:
        limit = question.mission and question.risk_limit
        return [f"The risk limit of {number(limit)} a mission is NOT shown to be met."] if limit else []
    ages = {unit.name: unit.time for unit in question.experience}
    mission = f"a mission of {number(question.mission, 6)} {result.unit}"
    mission = {"a mission of 1 missions": "one mission", "a mission of 1 cycles": "a mission of one cycle"}.get(
        mission, mission
    )

    def said(risk: Risk) -> str:
        assured = (
            "no assured figure is supported"
            if risk.assured is None
            else f"at {level(result)} assurance it is {odds(risk.assured)}"
        )
        return f"{odds(risk.mean)} on average; {assured}."

    found = [f"A new unit's risk of failure in {mission} is {said(risks.new_unit)}"]
    if risks.new_unit.extrapolated:
        found[0] += " This is rarer than the simulation reaches, so it is an extrapolation of the fitted curve."
    if risks.units and risks.fleet:
        worst = max(risks.units, key=lambda name: (risks.units[name].mean, ages[name]))
        found.append(f"On its next mission, the unit most at risk is {worst}, with {said(risks.units[worst])}")
        if len(risks.units) > 1:
            found.append(
                f"The risk that any of the {len(risks.units):,} surviving units fails on its next "
                f"is {said(risks.fleet)}"
            )
    if limit := question.risk_limit:
        each = {"a new unit": risks.new_unit, **risks.units}
        over = [name for name, risk in each.items() if risk.assured is None or risk.assured > limit]
        if not over:
            found.insert(
                0,
                f"The risk limit of {number(limit)} a mission is met by a new "
                f"unit{' and by each surviving one' if risks.units else ''}.",
            )
        else:
            names = ", ".join(over[:5]) + (f" and {len(over) - 5:,} more" if len(over) > 5 else "")
            found.insert(0, f"The risk limit of {number(limit)} a mission is NOT shown to be met for: {names}.")
    return found


def answer(result: Result) -> list[str]:
    record, found = result._record, _mission(result)
    if result.b_lives:
        b = result.b_lives[0]
        found.append(
            f"In the simulation, {one_in(b.probability, 3)} parts fails by {number(b.life)} {result.unit} "
            f"({b_name(b.probability)}; 95% interval {span(b.low, b.high)})."
        )
    else:
        found.append("The sample supports none of the B-lives that were asked for.")
    after = ", after the experience," if result.posterior else ""
    if result.prior:
        limit = result._question.risk_limit or min((b.probability for b in result.b_lives), default=1e-3)
        allowed = result._belief().life(limit)
        if allowed.assured is not None:
            found.append(
                f"At {level(result)} assurance{after} the risk stays under {number(limit)} for the "
                f"first {number(allowed.assured)} "
                f"{result.unit} of a unit's life (95% "
                f"interval {span(allowed.low, allowed.high)}{'; extrapolated' if allowed.extrapolated else ''})."
            )
    else:
        found.append("No assured figure can be given: see the warnings.")
    if result.ranking and result.ranking.drivers[0].total > 0:
        top = result.ranking.drivers[0]
        found.append(
            f"The largest driver is {top.driver}, which has a hand in {percent(min(top.total, 1), 2)} of the "
            "uncertainty in life."
        )
    if shares := record.failing_tail.shares:
        parts = " and ".join(f"{name} {100 * share:.0f}%" for name, share in shares.items())
        found.append(f"In the shortest-lived {percent(record.failing_tail.share, 2)} of trials, the damage is {parts}.")
    return found


def simulated_table(result: Result) -> Grid:
    rows = {b.probability: [number(b.life), span(b.low, b.high)] for b in result.b_lives}
    rows |= {
        r.probability: ["refused", f"needs {r.trials_needed:,} trials" if r.trials_needed else "see the warnings"]
        for r in result.refused
    }
    header = ["B-life", "Probability", f"Life ({result.unit})", "95% interval"]
    return Grid(header, [[b_name(p), number(p), *rows[p]] for p in sorted(rows)])


def fitted_table(result: Result) -> Grid | None:
    """Prior and posterior side by side. A star marks an extrapolation."""

    def cells(life: FittedLife) -> list[str]:
        return [number(life.mean), number(life.assured), span(life.low, life.high)]

    prior, posterior = result._fitted_lives(False), result._fitted_lives(True)
    header = [f"Life ({result.unit})"]
    for name in ["Prior", *["Posterior"] * bool(posterior)]:
        header += [f"{name} mean", f"{level(result)} assured", "its 95% interval"]
    rows = [
        [b_name(life.probability) + "*" * life.extrapolated, *cells(life), *(cells(posterior[i]) if posterior else [])]
        for i, life in enumerate(prior)
    ]
    return Grid(header, rows) if result.prior and rows else None


def experience_table(result: Result) -> Grid | None:
    risks, units = result.mission_risks, result._question.experience
    header = [
        "Unit",
        f"Time ({result.unit})",
        "State",
        *(["Next mission: mean risk", f"{level(result)} assured"] if risks else []),
    ]

    def cells(risk: Risk | None) -> list[str]:
        return [number(risk.mean), number(risk.assured)] if risk else ["-", "-"] if risks else []

    rows = [
        [
            u.name,
            number(u.time, 6),
            "FAILED" if u.failed else "survived",
            *cells(risks.units.get(u.name) if risks else None),
        ]
        for u in units
    ]
    if risks and risks.fleet:
        rows += [["Any surviving unit", "", "", *cells(risks.fleet)], ["A new unit", "0", "", *cells(risks.new_unit)]]
    return Grid(header, rows) if rows else None


def ranking_table(ranking: Ranking) -> Grid:
    def change(value: float) -> str:
        return f"{100 * value:+.1f}%" if abs(value) < 10 else f"x{number(value + 1)}"

    name = b_name(ranking.probability)
    rows = [
        [
            e.driver,
            f"{e.total:.3f} ± {e.total_high - e.total:.3f}",
            f"{e.first_order:z.3f} ± {e.first_order_high - e.first_order:.3f}",
            f"{change(e.shift_alone)} (#{e.rank_alone})" if e.rank_alone else "-",
            f"{number(e.b_life_if_known)} ({change(e.gain_if_known)})",
        ]
        for e in ranking.drivers
        if e.total > 0 or e.rank_alone
    ]
    return Grid(
        ["Driver", "Total index", "First-order index", f"{name} shift, alone", f"{name} if known ({ranking.unit})"],
        rows,
    )


def ranking_notes(ranking: Ranking) -> list[str]:
    name, unit = b_name(ranking.probability), ranking.unit
    fixed = [e.driver for e in ranking.drivers if not (e.total > 0 or e.rank_alone)]
    return [
        f"From {ranking.trials:,} trials of its own, in which {name} is {number(ranking.b_life)} {unit}. The "
        "indices are Sobol's: "
        "shares of the variance of log life, with and without interactions, ± their 95% intervals.",
        f"Shift, alone (JPL's view): the change in {name} when only this driver varies beside the material's scatter, "
        f"from {number(ranking.b_life_scatter_only)} {unit}, and its rank.",
        f"If known: {name} with this driver held at its median. That is what a better analysis or inspection "
        "could buy, if it found the median.",
        *([f"Fixed, and so without effect: {', '.join(fixed)}."] if fixed else []),
    ]
