"""The commands that read a study: run, sensitivity, design, example."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import pfa
from pfa._errors import InputError
from pfa.cli._display import progress_bar, show_ranking, show_result
from pfa.cli._shared import JsonOption, say, say_json, warn, with_table_options


class Sampling(StrEnum):
    plain = "plain"
    tail = "tail"


def _count(text: str) -> int:
    """Takes 1e6 as well as 1000000."""
    try:
        if (value := float(text)).is_integer():
            return int(value)
    except ValueError:
        pass
    raise typer.BadParameter(f"'{text}' is not a whole number")


StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="A study's TOML file, or its folder.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Trials = Annotated[int | None, typer.Option(metavar="N", parser=_count, help="In place of the study's number.")]
Seed = Annotated[int | None, typer.Option(metavar="S", help="In place of the study's seed.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Threads; all cores by default. The result is the same.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler.")]
Pin = Annotated[list[str] | None, typer.Option(metavar="DRIVER=VALUE", help="Hold a driver at a number. Repeatable.")]


def _pinned(pins: list[str] | None) -> dict[str, float]:
    pinned = {}
    for pin in pins or []:
        name, _, value = pin.partition("=")
        try:
            pinned[name.strip()] = float(value)
        except ValueError:
            raise InputError(f"--pin is '{pin}'", "Write it as DRIVER=NUMBER") from None
    return pinned


@with_table_options()
def run(
    study: StudyArgument,
    out: Out,
    trials: Trials = None,
    evaluations: Annotated[
        int | None,
        typer.Option(
            metavar="N", parser=_count, help="The most for the direct assessment, under each duty; 0 turns it off."
        ),
    ] = None,
    seed: Seed = None,
    method: Annotated[Sampling | None, typer.Option(help="For the B-lives: tail reaches 1e-6 and below.")] = None,
    probability: Annotated[
        list[float] | None,
        typer.Option(metavar="P", help="Of a B-life, as in 0.001; replaces the study's list. Repeatable."),
    ] = None,
    experience: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The whole record: a table of time and failed.")
    ] = None,
    logbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Or the whole record with a row for each run of each unit.")
    ] = None,
    pin: Pin = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    *,
    table: dict[str, Any],
) -> None:
    """Take a study to a verdict.

    Writes report.html and result.json, and keeps any record in DIR. After an interruption, the same command resumes.
    A study of kind "python", or with a solver's command or function, runs its own code.
    """

    with progress_bar() as progress:
        result = pfa.run(
            study,
            out=out,
            trials=trials,
            evaluations=evaluations,
            seed=seed,
            method=method and method.value,
            probabilities=probability or None,
            experience=experience,
            logbook=logbook,
            drivers=_pinned(pin),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **table,
        )
    show_result(result)
    say(f"\nReport: {out / 'report.html'}")


def sensitivity(
    study: StudyArgument,
    out: Out,
    trials: Trials = None,
    seed: Seed = None,
    probability: Annotated[
        float | None, typer.Option(metavar="P", help="Of the B-life to compare by; 0.01 by default.")
    ] = None,
    pin: Pin = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Rank what drives the risk.

    Writes sensitivity.csv, the most important driver first. A report in DIR from the same study gains the ranking.
    """

    with progress_bar() as progress:
        ranking = pfa.sensitivity(
            study,
            out=out,
            trials=trials,
            seed=seed,
            probability=probability,
            drivers=_pinned(pin),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    show_ranking(ranking)
    warn(ranking.warnings)
    say(f"\nRanking: {out / 'sensitivity.csv'}")


def design(
    study: StudyArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The table to write; by default next-runs.csv, beside the study."),
    ] = None,
    solver: Annotated[str | None, typer.Option(metavar="NAME", help="If the study has several.")] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", parser=_count, help="By default, as many as should settle the verdict.")
    ] = None,
    pin: Pin = None,
    as_json: JsonOption = False,
) -> None:
    """Write the runs of a solver to make next.

    First a design that reaches the inputs' tails; and once the table has runs, those that would help most.
    """
    out = out or (study if study.is_dir() else study.parent) / "next-runs.csv"
    found = pfa.design(study, out=out, solver=solver, runs=runs, drivers=_pinned(pin))
    if as_json:
        say_json(found)
        return
    say(found._summary()[0])
    if found.file:
        say(f"They are in {found.file}. Make them, and add them with their outputs to the end of the solver's table.")


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave it out to list the examples.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to copy it; by default ./NAME.")] = None,
) -> None:
    """List the example studies, or copy one."""
    from pfa import _examples

    if name is None:
        for each, title in _examples.titles().items():
            say(f"{each:<16}{title}")
    else:
        study = _examples.example(name, folder or name)
        say(f"Copied. Now: pfa run {study} --out {study.parent / 'results'}")
        warn(filter(None, [_examples.missing_program(name)]))


def register(app: typer.Typer) -> None:
    for command in (run, sensitivity, design, example):
        app.command()(command)
