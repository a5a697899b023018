"""Results and progress in the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pfa.cli._shared import say, say_table, warn

if TYPE_CHECKING:
    from pfa._shown import Grid
    from pfa.results._compare import Comparison
    from pfa.results._result import Result
    from pfa.risk._sensitivity import Ranking

_MOST_ROWS = 40


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """On a terminal only, so that a log stays clean."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)

        def show(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total, description="Simulating" if done < total else "Writing")

        yield show


def show_table(grid: "Grid | None") -> None:
    if grid:
        say()
        say_table(grid.header, grid.cut(_MOST_ROWS).rows)


def show_result(result: "Result", simulated: bool = True) -> None:
    """The head of the report, in a screen."""
    from pfa.report import _head, _words

    view = result._view
    say(f"{result.title}\n")
    say_wrapped(f"Verdict: {result.verdict.upper()}. {result._view.reason}")
    show_table(_head.risk_table(view))
    if view.modes:
        from pfa.report import _system

        show_table(_system.modes_table(view))
    say()
    for sentence in _system.advice(view) if view.modes else ():
        say_wrapped(sentence)
    for mode, summary in view.surrogates:
        from pfa.report._solvers import in_words

        say_wrapped(f"Mode '{mode}': " * bool(mode) + in_words(summary))
    for sentence in _head.findings(view):
        say_wrapped(sentence)
    if result.mesh:
        from pfa.report import _mesh

        say_wrapped(_mesh.in_words(result.mesh))
        show_table(_mesh.spots_table(result.mesh, view.unit))
    show_table(_head.leading_unknowns(view))
    say(f"\n{_head.changes_title(view)}:")
    for sentence in _head.changes(view):
        say_wrapped(sentence, "  - ")
    for heading, lines in (
        ("Waived", _head.waivers(view)),
        ('Codes of the caveats that bar "met"', _head.barring(view)),
    ):
        if lines:
            say(f"\n{heading}:")
        for line in lines:
            say_wrapped(line, "  - ")
    if simulated:
        show_table(_words.simulated_table(view))
    say()
    if result.mesh and simulated:
        say_wrapped(result.mesh["read"])
    for reading in result.readings if simulated else result.readings[-1:]:
        say_wrapped(str(reading))
    warn(result.warnings)


def say_wrapped(text: str, lead: str = "") -> None:
    """A log keeps each sentence on one line."""
    width = min(shutil.get_terminal_size().columns, 110) if sys.stdout.isatty() else 10**6
    say(textwrap.fill(text, width, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False))


def show_comparison(found: "Comparison") -> None:
    title, grid = found._summary()
    say(title)
    show_table(grid)
    if found.history:
        from pfa.report._service import history_table

        say("\nThe history of the decision, by B's logbook:")
        show_table(history_table(found.history))
    changes = found._changes_in_words(_MOST_ROWS)
    if not changes:
        say("\nThe inputs are the same.")
    for heading, lines in (
        ("Inputs that differ, from A to B", changes),
        ("Warnings of A only", found.warnings_gone),
        ("Warnings of B only", found.warnings_new),
    ):
        if lines:
            say(f"\n{heading}:")
        for line in lines:
            say_wrapped(line, "  - ")


def show_ranking(ranking: "Ranking") -> None:
    from pfa.report import _words

    show_table(ranking._summary()[1])
    say()
    for note in _words.ranking_notes(ranking):
        say(note)
