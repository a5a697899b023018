"""A characterized material in words."""

from pfa._format import number, plural, span
from pfa._shown import Grid
from pfa.materials._summary import MaterialSummary


def material_table(material: MaterialSummary) -> Grid:
    rows = [
        [
            s.name.removeprefix("the "),
            number(s.slope, 5),
            span(*s.slope_interval, 5) if s.slope_interval else "-",
            span(*s.slope_range, 5),
            number(s.variation, 4),
            number(s.median_slope, 5),
            number(s.strength, 5),
        ]
        for s in material.segments
    ]
    strength = f"Median K ({material.unit})" if material.unit else "Median K"
    return Grid(["N = (K / S)^m", "Slope m", "95% interval", "Sampled range", "Scatter C", "Median m", strength], rows)


def material_note(material: MaterialSummary) -> str:
    runouts = sum(specimen.runout for specimen in material.specimens)
    shape = f" Strength is Weibull with the shape beta0 = {number(material.beta0, 5)}." if material.beta0 else ""
    if not material.specimens:
        return f"The curve is stated, and not fitted to tests.{shape}"
    return f"{plural(len(material.specimens) - runouts, 'failure')} and {plural(runouts, 'run-out')}.{shape}"
