"""Results and progress in the terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pfa.cli._shared import say, say_table

if TYPE_CHECKING:
    from pfa._shown import Grid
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
    from pfa.report import _words

    say(f"{result.title}: {result.trials:,} trials, seed {result.seed}")
    show_table(_words.simulated_table(result) if simulated else None)
    show_table(fitted := _words.fitted_table(result))
    if fitted and any(row[0].endswith("*") for row in fitted.rows):
        say("  * extrapolated: rarer than the simulation reaches")
    show_table(_words.experience_table(result))
    say()
    for sentence in _words.answer(result):
        say(sentence)
    if result._question.experience and not result._question.mission:
        say("For each unit's risk on its next mission, give --mission to `pfa update`, or mission under [risk].")


def show_ranking(ranking: "Ranking") -> None:
    from pfa.report import _words

    show_table(_words.ranking_table(ranking))
    say()
    for note in _words.ranking_notes(ranking):
        say(note)
