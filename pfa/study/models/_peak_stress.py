"""The key `peak_stress`, which the crack and the part share."""

from typing import Any

from pfa._caveats import Caveat
from pfa._types import Input
from pfa.io._document import key
from pfa.models._peaks import PeakStress
from pfa.study._drivers import describe, read_distribution
from pfa.study.models._base import HERE, Context

_WHERE = (*HERE, "peak_stress")


def peak_key() -> Any:
    return key("The highest stress in each unit of life, drawn anew: a distribution, written as a driver's is", None)


def read_peak(context: Context, stated: dict[str, Any], life_unit: str) -> tuple[PeakStress, str]:
    """And the start of the assumption that says so."""
    document, unit = context.document, context.unit("stress")
    if placed := {"loop", "per", "fraction"} & stated.keys():
        raise document.error((*_WHERE, min(placed)), "the peak is drawn anew in each unit of life", "Remove this key")
    if stated.get("unit", unit) != unit:
        remedy = f"Convert its values to {unit}, and then remove this key"
        raise document.error((*_WHERE, "unit"), f"the unit is '{stated['unit']}'", remedy)
    driver = read_distribution(document, stated, _WHERE, Input(""), unit)
    if len(driver.outer) > 1:
        problem = "the peak's distribution is a mixture, or has a parameter that is a pair"
        raise document.error(_WHERE, problem, "Give one distribution. load_scale can hold what is unknown of its size")
    if stated.get("distribution") == "empirical" and "data" in stated:
        text = "peak_stress is a table of measurements, so no peak passes the largest of them. Fit a distribution."
        context.warnings.append(Caveat("short_table", text))
    said = (
        f"In each of the {life_unit} the part meets one highest stress, independent of all others: {describe(driver)}, "
        "times load_scale. It does no fatigue damage"
    )
    return PeakStress.of(lambda share: driver.values(share[None], {}) + 0 * share), said
