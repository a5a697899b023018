"""Decks in FORTRAN's free format: blanks or commas, D exponents, 3*0.0, quoted names, descriptions.

The report lets numbers run on along a line, and also shows descriptions after the values, which may
begin with a number. So a deck is read as one stream of values, and, if that does not fit, a line at
a time with the rest of each line dropped, as FORTRAN does.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from pfa import _limits
from pfa._errors import InputError, shorten
from pfa.io._numbers import fortran_number
from pfa.io._text import read_text

T = TypeVar("T")
_TOKEN = re.compile(r"""\s*(,\s*)?('(?:[^']|'')*'|"[^"]*"|[^\s,]+|,|$)""")
_GROUPED = re.compile(r"(?<![\w.])\d{1,3},\d{3}\D")
_MAGNITUDE = re.compile(r" ?(?:[ED](?:[+-]\d+\b|\d+\s*$)|[x×*] ?10|(?:thousand|million|billion)\b)", re.IGNORECASE)
_PIECE = re.compile(r",\d| \d{3}(?!\d)| [ED]\d+\b", re.IGNORECASE)
LARGEST = 1e40


class DeckError(InputError):
    """`wording` is the 1992 program's own message, for IOUTPR."""

    wording = ""


class SplitNumberError(DeckError):
    """A decimal comma or a thousands separator has made several values of one."""


class ShortDeckError(DeckError):
    """The file ends before a value that is needed."""


def classic_error(wording: str, problem: str, remedy: str, file: Path | None = None, place: str = "") -> DeckError:
    error = DeckError(problem, remedy, file, place)
    error.wording = wording
    return error


@dataclass(frozen=True)
class Requirement:
    """What a value must be."""

    holds: Callable[[float], bool]
    expected: str
    wording: str = ""


def whole(low: int, high: int, wording: str = "") -> Requirement:
    return Requirement(lambda v: v % 1 == 0 and low <= v <= high, f"a whole number from {low:,} to {high:,}", wording)


ANY = Requirement(lambda v: True, "a number")
POSITIVE = Requirement(lambda v: v >= 1e-40, "a positive number")
NON_NEGATIVE = Requirement(lambda v: v >= 0, "zero or more")
FRACTION = Requirement(lambda v: 0 <= v <= 1, "a number from 0 to 1")


class Deck:
    def __init__(self, path: Path, text: str, by_line: bool) -> None:
        self.path, self.lines, self._by_line = path, text.split("\n")[:-1], by_line
        self.row = self.column = 0  # just after the last value read
        self._repeats, self._repeated = 0, ""
        self._fresh = True  # no value of the present record has been read
        self.ran_on = False  # some record was followed on its line by a number
        self.warnings: list[str] = []

    @property
    def place(self) -> str:
        return f"line {min(self.row + 1, len(self.lines))}"

    def error(self, problem: str, remedy: str, wording: str = "") -> DeckError:
        return classic_error(wording, problem, remedy, self.path, self.place)

    def _peek(self) -> re.Match[str]:
        match = _TOKEN.match(self.lines[self.row], self.column)
        assert match
        return match

    def _is_value(self, token: str) -> bool:
        return fortran_number(re.sub(r"^\d+\*", "", token)) is not None

    def _check_rest(self, token: str, rest: str) -> None:
        """What follows a record on its line must not be the rest of its last number."""
        line = self.lines[self.row]
        read, shown = line[: self.column], shorten(line.strip())
        if _MAGNITUDE.match(rest) and read[-1] not in "'\"":
            raise self.error(f"in {shown} a number's size is set apart from it", "Write it as one word, as in 1.5E+03")
        # With a unit or a slash joined on, the rest of a number is no value, and would pass for a description.
        joined = not self._is_value(token) and _PIECE.match(rest) and read[-1] not in "'\""
        if not (joined or (self._by_line and self._is_value(token))):
            return
        bare = all(map(self._is_value, rest.replace(",", " ").split()))
        apart = re.match(r"\s\s|\t", rest) and not bare  # as a description is
        if (
            re.match(r",\d", rest)
            or _GROUPED.search(read + " ")
            or (re.search(r"(?<![\w.])\d{1,3}$", read) and re.match(r" \d{3}(?!\d)", rest))
            or (not apart and re.search(r"(?<![\w.])\d+,\d", read))
        ):
            remedy = "Use decimal points, and no thousands separators"
            raise SplitNumberError(f"{shown} has too many values", remedy, self.path, self.place)
        if not apart:
            self.warnings.append(f"{self.path.name}, {self.place}: {shorten(rest.strip())} was not read.")

    def _skip(self, captions: bool = True) -> bool:
        """Move to the next value, past descriptions. False at the end of the file."""
        if self._fresh and self.column and self.row < len(self.lines):
            token, rest = (match := self._peek())[2], self.lines[self.row][self.column :]
            self.ran_on |= self._is_value(token)
            self._check_rest(token, rest)
            if self._by_line or not (self._is_value(token) or match[2][:1] in ("'", '"', ",")):
                self.row, self.column, self._repeats = self.row + 1, 0, 0
        while self.row < len(self.lines):
            caption = (
                self._fresh
                and captions
                and not self.column
                and re.match(r"\s*(?:[#!]|[A-Za-z][A-Za-z:/-]+\s+[A-Za-z])", self.lines[self.row])
            )
            if self._peek()[2] and not caption:
                return True
            self.row, self.column = self.row + 1, 0
        return False

    def _token(self, name: str, captions: bool = True) -> str:
        if self._repeats and not (self._fresh and self._by_line):
            self._repeats, self._fresh = self._repeats - 1, False
            return self._repeated
        if not self._skip(captions):
            remedy = "Add the missing values; a count above may be too large"
            raise ShortDeckError(f"the file ends before {name}", remedy, self.path, self.place)
        match = self._peek()
        token, self.column, self._fresh = match[2], match.end(), False
        if repeat := re.fullmatch(r"(\d{1,20})\*(.+)", token):
            if not 1 <= int(repeat[1]) <= _limits.REPEAT_COUNT:
                raise self.error(f"{name} has the repeat count {repeat[1]}", f"Expected 1 to {_limits.REPEAT_COUNT:,}")
            self._repeats, token = int(repeat[1]) - 1, repeat[2]
            self._repeated, self.ran_on = token, True
        return token

    def number(self, name: str, rule: Requirement = ANY, largest: float = LARGEST) -> float:
        """The next value of the present record."""
        token = self._token(name)
        value = fortran_number(token)
        if value is None or abs(value) > largest:
            found = "missing between two commas" if token == "," else shorten(token)
            raise self.error(f"{name} is {found}", f"Expected {rule.expected}, no larger than {largest:g}")
        if not rule.holds(value):
            raise self.error(f"{name} is {token}", f"Expected {rule.expected}", rule.wording.format(value=token))
        return value

    def end_record(self) -> None:
        self._fresh = True

    def record(self, **rules: Requirement) -> list[float]:
        """The values that the report shows on one line."""
        values = [self.number(name, rule) for name, rule in rules.items()]
        self.end_record()
        return values

    def one(self, name: str, rule: Requirement = ANY) -> float:
        return self.record(**{name: rule})[0]

    def several(self, names: Sequence[str], rule: Requirement = ANY) -> list[float]:
        """Values that people put on one line or on a line each."""
        values = []
        for name in names:
            values.append(self.number(name, rule))
            self._fresh = not (self._repeats or self._is_value(self._peek()[2]))
        self.end_record()
        return values

    def name(self, name: str, whole_line: bool = False) -> str:
        """A quoted string; or a bare word, or with `whole_line` a bare line."""
        token = self._token(name, captions=False)
        if token[0] in "'\"":
            if len(token) < 2 or token[-1] != token[0]:
                raise self.error(f"{name} has no closing quote", "Add it")
            return token[1:-1].replace("''", "'").strip()
        if self._is_value(token) or token == ",":
            raise self.error(
                f"{name} is {shorten(token)}", "Expected a name in 'single quotes'; a count above may be wrong"
            )
        if whole_line:
            token, self.column = self.lines[self.row].strip(), len(self.lines[self.row])
        return token

    def at_end(self) -> bool:
        return not (self._repeats and not self._by_line) and not self._skip()

    def unread(self) -> list[float]:
        """The numbers that begin the lines after the last record."""
        values = []
        while self._skip():
            while self._is_value((match := self._peek())[2]):
                values.append(fortran_number(match[2].rpartition("*")[2]) or 0.0)
                self.column = match.end()
            self.row, self.column = self.row + 1, 0
        return values


def dump_level(deck: Deck, levels: tuple[int, ...]) -> int:
    level = int(deck.one("IOUT", whole(-(10**9), 10**9)))
    if level not in (0, *levels):
        deck.warnings.append(
            f"{deck.path.name}, {deck.place}: IOUT is {level}, which dumps nothing. The levels are {levels}."
        )
    return level


def read_deck(path: Path, parse: Callable[[Deck], T], warnings: list[str], whole_file: bool = True) -> T:
    text = read_text(path)

    def attempt(deck: Deck) -> tuple[T, list[str], bool]:
        result = parse(deck)
        more = whole_file and not deck.at_end()
        place = deck.place
        if more and any(deck.unread()):
            deck.warnings.append(
                f"{path.name}, {place}: the values from here on were not read. Check the counts and options above."
            )
        return result, deck.warnings, more

    stream = Deck(path, text, by_line=False)
    found: tuple[T, list[str], bool] | InputError
    try:
        found = attempt(stream)
    except InputError as error:
        found = error
    if stream.ran_on and (isinstance(found, InputError) or found[2]):
        lines = Deck(path, text, by_line=True)
        try:
            found = attempt(lines)
        except SplitNumberError as error:
            found = error
        except ShortDeckError:
            pass  # dropping the rest of each line lost values, so the stream's reading stands
        except InputError as error:
            # The reading that got further is the likelier one to have been meant.
            if isinstance(found, InputError) and lines.row > stream.row:
                found = error
    if isinstance(found, InputError):
        raise found
    warnings += found[1]
    return found[0]
