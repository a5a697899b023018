"""The commands that work from stored results: update, plan, combine."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pfa
from pfa import _limits
from pfa._errors import InputError
from pfa._format import number, odds, percent, plural
from pfa.cli._display import show_result
from pfa.cli._shared import DecimalOption, JsonOption, SheetOption, say, say_json, say_table, warn

if TYPE_CHECKING:
    from pfa.results._plan import Plan

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `pfa run` wrote.")]
Assurance = Annotated[
    float | None, typer.Option(metavar="A", help="The assurance level, as in 0.95; by default the result's.")
]


def update(
    folder: Folder,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of unit, time and failed.")],
    mission: Annotated[
        float | None, typer.Option(metavar="T", help="One mission's duration, in the unit of life.")
    ] = None,
    risk_limit: Annotated[float | None, typer.Option(metavar="P", help="The largest acceptable risk.")] = None,
    assurance: Assurance = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
) -> None:
    """Apply test and flight experience to a result.

    FILE is the whole record: a row a unit, with its total time. It replaces any earlier record.
    DIR's result.json and report.html are brought up to date, and keep the options given here.
    """

    result = pfa.update(
        folder,
        file,
        mission=mission,
        risk_limit=risk_limit,
        assurance=assurance,
        decimal=decimal and decimal.value,
        sheet=sheet,
    )
    folder = folder if folder.is_dir() else folder.parent
    pfa.save(result, folder)
    show_result(result, simulated=False)
    warn(result.warnings)
    say(f"\nReport: {folder / 'report.html'}")


def _show_plan(found: "Plan") -> None:
    unit, level = found.unit, percent(found.assurance, 6)
    say(
        f"A risk limit of {number(found.risk_limit)} at {level} assurance allows a service life "
        f"of {number(found.service_life, 4)} "
        f"{unit} (95% interval {number(found.service_life_low)} to {number(found.service_life_high)})."
    )
    if (tests := found.tests) is None:
        say("To plan the tests that would reach a longer life, give --life and --test-length.")
        return
    say(f"Over {number(tests.life, 6)} {unit} the assured risk is now {odds(tests.risk_now)}.")
    say(f"\nFailure-free tests of {number(tests.length, 6)} {unit}, each on a new unit, that meet the limit:")
    alone = (
        "none would do: they are shorter than the life"
        if tests.without_analysis is None
        else f"{tests.without_analysis:,}"
    )
    say(f"  with this analysis:             {tests.needed:,}")
    say(f"  with its Weibull shape alone:   {tests.with_shape_only:,}")
    say(f"  with no analysis at all:        {alone}")


def plan(
    folder: Folder,
    risk_limit: Annotated[
        float | None, typer.Option(metavar="P", help="Over a unit's whole life; by default the study's, or 0.001.")
    ] = None,
    assurance: Assurance = None,
    life: Annotated[float | None, typer.Option(metavar="T", help="The life to reach; by default one mission.")] = None,
    test_length: Annotated[float | None, typer.Option(metavar="T", help="Of each test; by default the life.")] = None,
    write: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A new experience file: the record so far and the planned tests."),
    ] = None,
    json: JsonOption = False,
) -> None:
    """The service life that a risk limit allows, and the tests to extend it.

    It starts from DIR's posterior, or from its prior if there is no experience.
    """
    from pfa.io._write import check_csv_name, write_files
    from pfa.results._plan import planned_experience

    result = pfa.load(folder)
    found = pfa.plan(result, risk_limit=risk_limit, assurance=assurance, life=life, test_length=test_length)
    if write:
        if found.tests is None or found.tests.needed > _limits.TABLE_ROWS:
            raise InputError("there are no tests to write, or too many", "Give --life and a longer --test-length")
        check_csv_name(write)
        if write.exists():
            raise InputError("this file exists, and might be a real record", "Choose a new name", write)
        write_files({write: planned_experience(result, found.tests)})
    if json:
        say_json(asdict(found))
    else:
        _show_plan(found)
        if write and found.tests:
            say(f"Wrote {write}, with {plural(found.tests.needed, 'planned test')}.")
    warn(found.warnings)


def combine(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="A result for each failure mode.")],
    mission: Annotated[
        list[float] | None,
        typer.Option(
            metavar="T", help="One mission in that mode's unit: once for each DIR, in order. By default the study's."
        ),
    ] = None,
    age: Annotated[
        list[float] | None, typer.Option(metavar="T", help="The life already used, likewise; by default 0.")
    ] = None,
    assurance: Assurance = None,
    json: JsonOption = False,
) -> None:
    """The risk per mission of independent failure modes in series."""

    system = pfa.combine(folders, missions=mission or None, ages=age or None, assurance=assurance)
    if json:
        say_json(asdict(system))
    else:
        rows = [
            [
                m.title,
                f"{number(m.mission, 6)} {m.unit}",
                number(m.age, 6),
                number(m.risk.mean),
                number(m.risk.assured),
                f"{m.share:.1%}",
            ]
            for m in system.modes
        ]
        rows.append(["The system", "", "", number(system.risk.mean), number(system.risk.assured), ""])
        say_table(
            ["Failure mode", "Mission", "Age", "Mean risk", f"{percent(system.assurance, 6)} assured", "Share"], rows
        )
        say("\nThe modes are taken to be independent, and any one of them to fail the system.")
    warn(system.warnings)


def register(app: typer.Typer) -> None:
    for command in (update, plan, combine):
        app.command()(command)
