"""The nine JPL programs, and `pfa convert`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from pfa import classic
from pfa.cli._shared import say, warn

# What each program does, and the files that it reads and writes.
_MODEL_OUTPUTS = "RELATO, DUMP, IOUTPR and LOWLIF"
PROGRAMS = {
    "matchr": ("materials characterization", "SPECFD and RELATD", "SPECFO, RELATO, DUMP and IOUTPR"),
    "dcthcf": ("the elbow duct", "DCTHCD, RELATD and the histories", f"DCTHCO, {_MODEL_OUTPUTS}"),
    "hexhcf": ("the heat exchanger", "HEXHCD, RELATD and the histories", f"HEXHCO, {_MODEL_OUTPUTS}"),
    "trbpwa": ("the turbine disk", "TRBPWD and RELATD", f"TRBPWO, {_MODEL_OUTPUTS}"),
    "nbsin": ("reference time histories", "NBSIN", "the histories and IOUTPR"),
    "bfit": ("the prior's beta", "BFITD and LOWLIF", "BFITO and IOUTPR"),
    "abtfit": (
        "the prior's alpha and theta",
        "PARAMS and LOWLIF",
        "ABTOUT, IOUTPR and BAYESD, whose experience it keeps",
    ),
    "lzero": ("lambda at an assurance level", "BAYESD and LDAT", "LOUT, and IOUTPR if IOUT is 10"),
    "bayes": ("the update by experience", "BAYESD", "BAYESO and UBAYES"),
}


def _command(name: str) -> Callable[[Path], None]:
    def command(
        folder: Annotated[
            Path,
            typer.Argument(metavar="[DIR]", help="The folder of the files; by default this one.", show_default=False),
        ] = Path(),
    ) -> None:
        result = getattr(classic, name).run(folder)
        say("\n".join([*result._lines, f"Wrote {', '.join(path.name for path in result.files)}"]))
        warn(result.warnings)

    return command


def convert(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Holds DCTHCD, HEXHCD or TRBPWD, with RELATD and any histories.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="STUDY", help="The .toml file to write, or its folder. Its tables go beside it.")
    ],
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier conversion.")] = False,
) -> None:
    """Turn a classic deck into a study."""
    result = classic.convert(folder, out, force=force)
    say(f"Wrote {', '.join(map(str, result.files))}")
    warn(result.warnings)


def register(app: typer.Typer) -> None:
    app.command()(convert)
    for name, (purpose, reads, writes) in PROGRAMS.items():
        app.command(name, help=f"JPL's {name.upper()}: {purpose}.\n\nReads {reads}. Writes {writes}.")(_command(name))
