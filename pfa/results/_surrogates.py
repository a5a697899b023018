"""A verdict that a surrogate's error could turn."""

from pfa._caveats import Caveat
from pfa._format import number
from pfa.risk._outlook import Outlook

MARGIN = "surrogate_margin"


def margin_caveats(outlook: Outlook, limit: float, factor: float) -> list[Caveat]:
    """The error is an unknown in the figures, where wider unknowns can drown it. Yet it is one that runs can remove.

    So a verdict must also hold with the risks moved by the whole `factor`.
    """

    def over(scale: float) -> bool:
        further = any(each.compared.lower_bound[0] > each.limit * scale for each in outlook.further)
        return further or bool(outlook.over(limit * scale))

    def under(scale: float) -> bool:
        further = all(each.compared.upper_bound[0] <= each.limit * scale for each in outlook.further)
        return further and not outlook.unproven(limit * scale)

    if over(1) == over(factor) and under(1) == under(1 / factor):
        return []
    size = f"a factor of {number(factor, 3)}"
    text = (
        f"A surrogate's error could move the risk by {size}, and the limit is within that. Give the solver a smaller "
        "tolerance and more runs: by most_runs, or with `pfa design`."
    )
    return [Caveat(MARGIN, text, size)]
