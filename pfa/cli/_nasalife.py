"""`pfa nasalife`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pfa._errors import InputError
from pfa.cli._shared import JsonOption, StressIs, say, say_json, warn


def _may_replace(path: Path) -> bool:
    print(f"{path} exists. Replace it? [y/N] ", end="", file=sys.stderr, flush=True)
    try:
        return sys.stdin.readline().strip().lower() in ("y", "yes")
    except (OSError, AttributeError, ValueError):  # there is no input to ask
        return False


def nasalife(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A NASALIFE mission file.")],
    force: Annotated[bool, typer.Option("--force", help="Replace an existing .out without asking.")] = False,
    smax_is: Annotated[
        StressIs | None,
        typer.Option(
            help="What the LCF table's SMAX holds. The manual calls it a maximum and uses it as an amplitude."
        ),
    ] = None,
    json: JsonOption = False,
) -> None:
    """Missions to failure by NASALIFE's method.

    Fatigue, creep rupture and both together. The listing goes to FILE's name with .out.
    """
    from pfa.io._write import overwrites, write_files
    from pfa.nasalife._listing import Analysis

    analysis = Analysis.of(file, smax_is)
    level, out = analysis.deck.printing[0], file.with_suffix(".out")
    listing = analysis.listing() if level else ""
    if level:
        if overwrites(out, analysis.deck.files):
            raise InputError("the listing would replace this input", "Give the input another ending", out)
        if out.exists() and not force and not _may_replace(out):
            print(file=sys.stderr)
            raise InputError("this listing exists, and was kept", "Give --force to replace it", out)
        write_files({out: listing})
    if json:
        say_json(analysis.as_json())
    else:
        say(listing if level == 2 else "\n".join([*analysis.flag_lines(), *analysis.summary()]))
        say(f"Wrote {out}" if level else "No listing: the first PRIN flag is 0.")
    warn(analysis.warnings)


def register(app: typer.Typer) -> None:
    app.command()(nasalife)
