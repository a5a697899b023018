"""The errors that a user can mend."""

import difflib
from collections.abc import Iterable
from os import PathLike
from typing import Any


class InputError(ValueError):
    """Bad input: what is wrong, in which file and place, and what to do about it.

    Attributes
    ----------
    problem, remedy : str
        What is wrong, and what to do about it.
    file : str or None
        The file that has the fault.
    place : str
        Its line, cell or key.

    Examples
    --------
    >>> try:
    ...     pfa.example("lugs", "lug")
    ... except pfa.InputError as error:
    ...     print(error.remedy)
    Did you mean 'lug'?
    """

    def __init__(
        self, problem: str, remedy: str = "", file: str | PathLike[str] | None = None, place: str = ""
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.remedy = remedy
        self.file = None if file is None else str(file)
        self.place = place

    def _at(self, file: str | PathLike[str] | None, place: str = "") -> "InputError":
        """Add the location that a computation could not know; one already there stands."""
        if self.file is None and file is not None:
            self.file = str(file)
            self.place = self.place or place
        return self

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        text = f"{where}: {self.problem}" if where else self.problem
        return " ".join(part if part[-1] in ".?" else part + "." for part in (text, self.remedy) if part)


class ModelError(InputError):
    """A failure model raised, or returned something that is not a life.

    Attributes
    ----------
    problem, remedy, file, place
        As of InputError.

    Examples
    --------
    >>> depth = {"distribution": "uniform", "low": 1, "high": 2, "loop": "varies"}
    >>> study = {"format": 2, "model": {"kind": "python", "life_unit": "h"}, "drivers": {"depth": depth}}
    >>> try:
    ...     pfa.run(study, model=lambda depth: -depth)
    ... except pfa.ModelError:
    ...     print("A life cannot be negative.")
    A life cannot be negative.
    """

    _faulty: Any = None  # which trials of the block, where that is known


def nearest(word: str, valid: Iterable[str]) -> str | None:
    """The valid name of which this one may be a misspelling."""
    names = {name.lower(): name for name in valid}
    swapped = [name for name in names if sorted(name) == sorted(word.lower())]
    near = swapped or difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.6)
    return names[near[0]] if near else None


def suggest(word: str, valid: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest valid one, or else all of them."""
    names = {name.lower(): name for name in valid}.values()
    near = nearest(word, names)
    return f"Use one of: {', '.join(names)}" if near is None else f"Did you mean '{near}'?"


def shorten(value: object, width: int = 60) -> str:
    """A user's value, quoted and cut to fit in a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."
