"""The files that a solver's command may read, beside those that it surely does."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from pfa.study.solvers._solver import Program, files_named

SOURCES = "sources.json"  # beside a table of kept runs
_WORD = re.compile(rb"[\w.-]*[A-Za-z][\w.-]*")
_PATH = re.compile(rb"""["']([^"'\n]{1,200})["']|([\w.-]*(?:[/\\][\w.-]+)+)""")
_LARGEST_SEARCHED = 2**22  # bytes of a file, in which others may be named
_NEVER_READ = (".md", ".html", ".pdf", ".png", ".pyc")
_MODULES = (".py", ".m", ".jl", ".R", ".tcl", ".mac")  # which a script names without their ending
_OUTPUT_MARKS = ("result.json", f"*/{SOURCES}", f"*/*/{SOURCES}", "pyvenv.cfg")  # of a folder that has no inputs


def _named_in(path: Path) -> set[str]:
    """Its words, and whatever looks like a path."""
    with path.open("rb") as file:
        text = file.read(_LARGEST_SEARCHED)
    if b"\0" in text:
        return set()
    words = {*_WORD.findall(text), *(quoted or bare for quoted, bare in _PATH.findall(text))}
    words |= {part for word in words for part in word.split(b".")}  # as of a package's module
    return {word.decode(errors="replace").replace("\\", "/") for word in words if word}


def _within(folder: Path, words: Collection[str], depth: int = 4) -> Iterator[Path]:
    """Its files that are named, and those of its folders that are named, and so on."""
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if path.is_file() and (path.name in words or (path.suffix in _MODULES and path.stem in words)):
                yield path
            elif depth and path.name in words and path.is_dir() and not any(any(path.glob(m)) for m in _OUTPUT_MARKS):
                yield from _within(path, words, depth - 1)


def _by_path(folder: Path, words: Collection[str]) -> Iterator[Path]:
    for word in sorted(each for each in words if "/" in each):
        with suppress(OSError, ValueError):
            yield from [folder / word.lstrip("/")] * (folder / word.lstrip("/")).is_file()


def mentioned(program: Program, others: Collection[Path]) -> list[Path]:
    """Files that its command names, and those in or near the study's folder that its files name, and so on.

    `others` are never among them. Nor is an empty file, which can only be a flag or a lock.
    """
    found = {path.resolve(): path for path in (*program.files, *files_named(program.command, program.study))}
    waiting, words = [path for path in found.values() if path.is_relative_to(program.study)], set(program.command)
    excluded, folders = {path.resolve() for path in others}, {program.study: None}
    while waiting:
        words = words.union(*map(_named_in, waiting))
        folders |= dict.fromkeys(path.parent for path in waiting)
        named = [path for folder in folders for find in (_within, _by_path) for path in find(folder, words)]
        new = {path.resolve(): path for path in (*named, *_within(program.study.parent, words, 0))}
        waiting = [
            path for real, path in new.items() if real not in found.keys() | excluded and path.suffix not in _NEVER_READ
        ]
        found |= {path.resolve(): path for path in waiting}
    return [path for path in found.values() if path not in program.files and path.stat().st_size]
