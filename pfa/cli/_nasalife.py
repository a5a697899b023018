"""`pfa nasalife`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import pfa
from pfa.cli._shared import JsonOption, StressIs, say, say_json, warn


def _may_replace(path: Path) -> bool:
    print(f"{path} exists. Replace it? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = ""
    with suppress(OSError, AttributeError, ValueError):  # there is no input to ask
        answer = sys.stdin.readline().strip().lower()
    if answer not in ("y", "yes"):
        print(file=sys.stderr)
    return answer in ("y", "yes")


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
    result = pfa.nasalife.run(file, smax_is=smax_is)
    out = result._save_listing(lambda path: force or _may_replace(path))
    if json:
        say_json(result._as_json())
    else:
        say(result._terminal_text())
        say(f"Wrote {out}" if out else "No listing: the first PRIN flag is 0.")
    warn(result.warnings)


def register(app: typer.Typer) -> None:
    app.command()(nasalife)
