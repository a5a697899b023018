"""The files that a solver's command may read, beside those that it surely does."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from pfa.study.solvers._solver import Program, files_named

_WORD = re.compile(rb"[\w./\\-]+")
_QUOTED = re.compile(rb"""["']([^"'\n]{1,200})["']""")
_LARGEST_SEARCHED = 2**22  # bytes of a file, in which others may be named
_NEVER_READ = (".md", ".html", ".pdf", ".png")


def _named_in(path: Path) -> Iterator[str]:
    with path.open("rb") as file:
        text = file.read(_LARGEST_SEARCHED)
    if b"\0" not in text:
        words = {*_WORD.findall(text), *_QUOTED.findall(text)}
        yield from (word.decode(errors="replace") for word in words if re.search(rb"[A-Za-z]", word))


def mentioned(program: Program, others: Collection[Path]) -> list[Path]:
    """Files that its command names, and those in the study's folder that its files name, and so on.

    `others` are never among them. Nor is an empty file, which can only be a flag or a lock.
    """
    found = dict.fromkeys(path for path in files_named(program.command, program.study) if path not in program.files)
    waiting, known = [*program.files, *found], {path.resolve() for path in (*program.files, *others)}
    while waiting:
        source = waiting.pop()
        folders = dict.fromkeys((program.study, source.parent))
        for word in sorted(_named_in(source)) if source.is_relative_to(program.study) else ():
            names = dict.fromkeys((word.replace("\\", "/").lstrip("/"), re.split(r"[/\\]", word)[-1]))
            for path in (folder / name for folder in folders for name in names):
                with suppress(OSError, ValueError):
                    if path not in found and path.is_file() and path.resolve() not in known:
                        known.add(path.resolve())
                        found[path] = None
                        waiting += [path] * (path.suffix not in _NEVER_READ)
    return [path for path in found if path.suffix not in _NEVER_READ and path.stat().st_size]
