"""What every classic program does: find its inputs, gather its outputs, and report a fatal error."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from os import PathLike
from pathlib import Path
from typing import TypeVar

from pfa._errors import InputError, shorten
from pfa._shown import Shown
from pfa._types import FilePath
from pfa.classic._free_format import Deck, classic_error, read_deck
from pfa.io._text import find_file
from pfa.io._write import overwrites, write_files

_TERMINATED = "PROGRAM EXECUTION TERMINATED"


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Finished(Shown):
    """What every program's result has. On plain values no file is written."""

    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()
    _lines: tuple[str, ...] = ()  # of the listing, for the terminal


T = TypeVar("T")
R = TypeVar("R", bound=Finished)


@dataclass
class Job:
    folder: Path
    inputs: list[Path] = field(default_factory=list)
    outputs: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)  # for the terminal
    terminated: str = _TERMINATED
    rewritten: Path | None = None  # the one input that the program may replace

    def find(self, name: str, file: Path | None = None, place: str = "") -> Path:
        """`file` and `place` say where the name was given, if a deck gave it."""
        if (path := find_file(self.folder, name)) is None:
            remedy = (
                "Put 0 in it if there are no related data" if name == "RELATD" else "Check its name, and the folder"
            )
            wording = f"ERROR: CANNOT OPEN FILE, {name} DOES NOT EXIST"
            raise classic_error(wording, f"there is no file {name} in {self.folder}", remedy, file, place)
        self.inputs.append(path)
        return path

    def read(self, name: str, parse: Callable[[Deck], T], whole_file: bool = True) -> T:
        return read_deck(self.find(name), parse, self.warnings, whole_file)

    def write(self, name: str, lines: Iterable[str] = ()) -> None:
        self.outputs.setdefault(name, []).extend(lines)

    def warn(self, wording: str, text: str) -> None:
        """A warning that the 1992 program gave too."""
        self.write("IOUTPR", [f" {wording}"])
        self.warnings.append(f"{text} [{wording}]")

    def texts(self) -> dict[Path, str]:
        return {self.folder / name: "".join(line + "\n" for line in lines) for name, lines in self.outputs.items()}

    def save(self) -> tuple[Path, ...]:
        files = self.texts()
        for path in files:
            if path != self.rewritten and overwrites(path, self.inputs):
                raise InputError("this output would overwrite an input of the same name", "Rename the input", path)
        write_files(files)
        return tuple(files)


def as_path(name: str, value: FilePath) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name} is {shorten(value)}", "Give a path")
    return Path(value)


def _set_aside(path: Path) -> dict[Path, bytes]:
    """An earlier run's output, under a name that no other file has. A failed run's is not worth keeping."""
    if not path.is_file() or (content := path.read_bytes()).rstrip().endswith(_TERMINATED.encode()):
        return {}
    names = (path.with_name(f"{path.name}.earlier{n if n > 1 else ''}") for n in count(1))
    return {next(p for p in names if not p.exists() or (p.is_file() and p.read_bytes() == content)): content}


def _leave_failure(job: Job, error: InputError, listings: Sequence[str]) -> str:
    """Write how far the run got, and move the earlier run's listings out of the next program's way."""
    job.outputs = {name: lines for name, lines in job.outputs.items() if name in ("IOUTPR", "DUMP", "LOUT")}
    for name in job.outputs:
        job.write(name, [f" {line}" for line in (getattr(error, "wording", "") or "ERROR: BAD INPUT", error)])
        job.write(name, [f" {job.terminated}"])
    texts = {path: text for path, text in job.texts().items() if not overwrites(path, job.inputs)}
    # With no deck found, the listings in the folder are another program's.
    stale = [*texts, *(job.folder / name for name in listings if job.inputs)]
    stale = [path for path in dict.fromkeys(stale) if not overwrites(path, job.inputs)]
    try:
        kept = {name: content for path in stale for name, content in _set_aside(path).items()}
        write_files({**kept, **texts}, stale)
    except (InputError, OSError):
        return "Nothing could be written, so any listing in the folder is an earlier run's"
    return f"An earlier run's outputs are kept as {', '.join(path.name for path in kept)}" if kept else ""


def run_job(steps: Callable[[Job], R], folder: FilePath, listings: Sequence[str], kept: str = "") -> R:
    """`listings` are the outputs that a failure makes stale. `kept` says what it leaves in place."""
    job = Job(as_path("the folder", folder))
    if not job.folder.is_dir():
        raise InputError("there is no such folder", "Give the folder that holds the deck", job.folder)
    try:
        try:
            result = steps(job)
        except ArithmeticError as error:
            raise InputError(
                f"the deck's values cannot be computed with ({error})", "Check their sizes", job.folder
            ) from None
        return replace(result, files=job.save(), warnings=tuple(job.warnings), _lines=tuple(job.summary))
    except InputError as error:
        notes = [_leave_failure(job, error, listings), kept if job.inputs else ""]
        error.remedy = ". ".join(part.rstrip(".") for part in (error.remedy, *notes) if part)
        error.problem += f" [{wording}]" if (wording := getattr(error, "wording", "")) else ""
        raise
