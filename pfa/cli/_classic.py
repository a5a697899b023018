"""The nine JPL programs, and `pfa convert`."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from pfa.cli._shared import say, warn

# Each program's module, what it does, and the files that it reads and writes.
PROGRAMS = {
    "matchr": ("_matchr", "materials characterization", "SPECFD and RELATD", "SPECFO, RELATO, DUMP and IOUTPR"),
    "dcthcf": (
        "_model_programs",
        "the elbow duct",
        "DCTHCD, RELATD and the histories",
        "DCTHCO, RELATO, DUMP, IOUTPR and LOWLIF",
    ),
    "hexhcf": (
        "_model_programs",
        "the heat exchanger",
        "HEXHCD, RELATD and the histories",
        "HEXHCO, RELATO, DUMP, IOUTPR and LOWLIF",
    ),
    "trbpwa": ("_model_programs", "the turbine disk", "TRBPWD and RELATD", "TRBPWO, RELATO, DUMP, IOUTPR and LOWLIF"),
    "nbsin": ("_nbsin", "reference time histories", "NBSIN", "the histories and IOUTPR"),
    "bfit": ("_prior_programs", "the prior's beta", "BFITD and LOWLIF", "BFITO and IOUTPR"),
    "abtfit": (
        "_prior_programs",
        "the prior's alpha and theta",
        "PARAMS and LOWLIF",
        "ABTOUT, IOUTPR and BAYESD, whose experience it keeps",
    ),
    "lzero": ("_prior_programs", "lambda at an assurance level", "BAYESD and LDAT", "LOUT, and IOUTPR if IOUT is 10"),
    "bayes": ("_prior_programs", "the update by experience", "BAYESD", "BAYESO and UBAYES"),
}


def _command(name: str) -> Callable[[Path], None]:
    def command(
        folder: Annotated[
            Path,
            typer.Argument(metavar="[DIR]", help="The folder of the files; by default this one.", show_default=False),
        ] = Path(),
    ) -> None:
        from pfa.classic._job import run

        module = import_module(f"pfa.classic.{PROGRAMS[name][0]}")
        job = run(getattr(module, name, None) or partial(module.simulate, program=name), folder)
        say("\n".join([*job.summary, f"Wrote {', '.join(job.outputs)}"]))
        warn(job.warnings)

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
    from pfa.classic import _convert

    files, warnings = _convert.convert(folder, out, force)
    say(f"Wrote {', '.join(map(str, files))}")
    warn(warnings)


def register(app: typer.Typer) -> None:
    app.command()(convert)
    for name, (_, purpose, reads, writes) in PROGRAMS.items():
        app.command(name, help=f"JPL's {name.upper()}: {purpose}.\n\nReads {reads}. Writes {writes}.")(_command(name))
