"""The syntax of a NASALIFE file: key lines, each followed by its values, with FILE including others."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pfa import _limits
from pfa._errors import InputError, shorten, suggest
from pfa.io._numbers import fortran_number
from pfa.io._text import find_file, read_text

_MOST_FILES = 1000
_LARGEST = 1e40


@dataclass(frozen=True)
class SourceLine:
    path: Path
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return re.findall(r"[^\s,&]+", self.text.upper())

    def error(self, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, self.path, f"line {self.number}")

    def value(self, key: str, word: str) -> float:
        value = fortran_number(word)
        if value is None or abs(value) > _LARGEST:
            raise self.error(f"{key} is {shorten(word)}", f"Expected a number no larger than {_LARGEST:g}")
        return value

    def keys(self, valid: Collection[str]) -> list[str]:
        for i, word in enumerate(words := self.words):
            if word not in valid:
                if fortran_number(word) is not None:
                    raise self.error(
                        f"found {shorten(self.text.strip())} where a key belongs",
                        "Put values on the line under their keys",
                    )
                raise self.error(f"{shorten(word)} is not a key that can stand here", suggest(word, valid))
            if word != "NULL" and word in words[:i]:
                raise self.error(f"{word} stands twice", "Give it once")
        return words

    def values(self, keys: Sequence[str], labels: Collection[str] = ()) -> dict[str, float]:
        # An empty place between commas would shift every value after it.
        if len(words := self.words) != len(keys) or re.search(r"(^|,)\s*,\s*[^\s,]", self.text):
            problem = f"{shorten(self.text.strip())} does not give one value for each of {' '.join(keys)}"
            raise self.error(problem, "Give one each, with decimal points and no thousands separators")
        return {
            key: self.value(key, word)
            for key, word in zip(keys, words, strict=True)
            if key != "NULL" and key not in labels
        }


class Reader:
    def __init__(self, path: Path) -> None:
        self._open: list[tuple[Path, Iterator[tuple[int, str]]]] = []
        self._waiting: SourceLine | None = None
        self.files: list[Path] = []
        self._size = 0
        self._include(path)

    def _include(self, path: Path) -> None:
        text = read_text(path)
        self.files.append(path)
        self._size += len(text)
        self._open.append((path, enumerate(text.split("\n")[:-1], 1)))

    def raw(self, after: SourceLine) -> SourceLine:
        """The very next line of the same file: a title, a name, or MNMD's blank."""
        path, lines = self._open[-1]
        number, text = next(lines, (after.number, ""))
        return SourceLine(path, number, text)

    def _follow(self, line: SourceLine) -> None:
        named = self.raw(line)
        name = named.text.strip().strip("'\"").replace("\\", "/")
        path = find_file(line.path.parent, name) if name else None
        if path is None:
            raise named.error(
                f"FILE names {shorten(name)}, and there is no such file", "Give its path from this file's folder"
            )
        if any(path.samefile(other) for other, _ in self._open):
            raise named.error(f"'{name}' includes itself", "Remove the loop")
        if len(self._open) > _limits.INCLUDE_DEPTH or len(self.files) > _MOST_FILES or self._size > _limits.TEXT_BYTES:
            problem = (
                f"the includes pass a limit: {_limits.INCLUDE_DEPTH} deep, {_MOST_FILES} "
                f"files, {_limits.TEXT_BYTES:,} bytes"
            )
            raise named.error(problem, "Join some of the files")
        self._include(path)

    def next(self) -> SourceLine | None:
        """The next line that is neither blank nor a comment."""
        line, self._waiting = self._waiting, None
        while line is None and self._open:
            path, lines = self._open[-1]
            if (entry := next(lines, None)) is None:
                self._open.pop()
            elif (words := (found := SourceLine(path, *entry)).words) == ["FILE"]:
                self._follow(found)
            elif words and words[0][0] not in "#!":
                line = found
        return line

    def after(self, keys: SourceLine) -> SourceLine:
        if (line := self.next()) is None:
            raise keys.error(f"the file ends before the values of {' '.join(keys.words)}", "Put them on the next line")
        return line

    def rows(
        self, header: SourceLine, keys: Sequence[str], stops: Collection[str]
    ) -> list[tuple[SourceLine, dict[str, float]]]:
        """The table under a key line. A last column TEMP may be left off, to repeat the one above."""
        rows: list[tuple[SourceLine, dict[str, float]]] = []
        while (line := self.next()) and (words := line.words)[0] not in stops:
            if words[0][0].isalpha() and keys[0] != "NULL" and words[0] not in ("NAN", "INF"):
                line.keys(stops)
            if rows and keys[-1] == "TEMP" and len(words) == len(keys) - 1:
                rows.append((line, line.values(keys[:-1]) | {"TEMP": rows[-1][1]["TEMP"]}))
            else:
                rows.append((line, line.values(keys)))
            if len(rows) > _limits.MISSION_POINTS:
                raise header.error(f"the table has over {_limits.MISSION_POINTS:,} rows", "Thin it")
        self._waiting = line
        if not rows:
            raise header.error("no rows follow these keys", "Add them")
        return rows
