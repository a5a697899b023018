"""`pfa material`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from pfa.cli._display import show_table
from pfa.cli._shared import DecimalOption, JsonOption, PlotOption, SheetOption, StressIs, save_plot, say, say_json, warn

Strength = Annotated[float | None, typer.Option(metavar="S", help="Needed to convert tests with a mean stress.")]


def material(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of stress and cycles, or a study.")],
    stress_is: Annotated[StressIs | None, typer.Option(help="What the stress column holds.")] = None,
    ratio: Annotated[
        float | None, typer.Option(metavar="R", help="The stress ratio, if there is no such column.")
    ] = None,
    yield_strength: Strength = None,
    ultimate_strength: Strength = None,
    boundary: Annotated[
        list[float] | None, typer.Option(metavar="CYCLES", help="Between two life regions. Repeatable.")
    ] = None,
    specific: Annotated[
        str | None, typer.Option(metavar="SET", help="The part's own set; by default the first.")
    ] = None,
    strain: Annotated[
        bool, typer.Option("--strain", help="The table has strain, cycles, plastic and elastic.")
    ] = False,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Convert to this unit, such as MPa.")
    ] = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    plot: PlotOption = None,
    json: JsonOption = False,
) -> None:
    """Fit and draw S/N data, run-outs included.

    FILE may also have the columns ratio, runout, region and set. >1e7 as cycles marks a run-out too.
    """
    from pfa.io._table import TableOptions
    from pfa.materials._characterize import characterize_file
    from pfa.report import _material_words

    summary, warnings = characterize_file(
        file,
        TableOptions(decimal, sheet),
        unit,
        strain,
        boundary,
        stress_is=stress_is and stress_is.value,
        ratio=ratio,
        yield_strength=yield_strength,
        ultimate_strength=ultimate_strength,
        name=specific,
    )
    if json:
        runouts = sum(specimen.runout for specimen in summary.specimens)
        segments = [asdict(segment) | {"strength": segment.strength} for segment in summary.segments]
        counts = {"failures": len(summary.specimens) - runouts, "runouts": runouts}
        say_json(
            {
                "quantity": summary.quantity,
                "unit": summary.unit,
                **counts,
                "beta0": summary.beta0,
                "segments": segments,
                "warnings": warnings,
            }
        )
    else:
        say(f"{summary.quantity}: {_material_words.material_note(summary)}")
        show_table(_material_words.material_table(summary))
    warn(warnings)
    if plot or not json:
        from pfa.report._material_figure import material_figure

        save_plot(material_figure(summary), plot, file, "sn", quiet=json)


def register(app: typer.Typer) -> None:
    app.command()(material)
