"""What every classic program does: find its inputs, gather its outputs, and report a fatal error."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from pfa._errors import InputError
from pfa.classic._free_format import Deck, classic_error, read_deck
from pfa.io._text import find_file
from pfa.io._write import overwrites, write_files

T = TypeVar("T")


@dataclass
class Job:
    folder: Path
    inputs: list[Path] = field(default_factory=list)
    outputs: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)  # for the terminal
    terminated: str = "PROGRAM EXECUTION TERMINATED"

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

    def save(self, names: Iterable[str], rewritten: Path | None = None) -> None:
        files = {self.folder / name: "".join(line + "\n" for line in self.outputs[name]) for name in names}
        for path in files:
            if path != rewritten and overwrites(path, self.inputs):
                raise InputError("this output would overwrite an input of the same name", "Rename the input", path)
        write_files(files)


def run(program: Callable[[Job], Path | None], folder: Path) -> Job:
    """A program returns the one input that it may rewrite, if any. After an error only IOUTPR changes."""
    if not folder.is_dir():
        raise InputError("there is no such folder", "Give the folder that holds the deck", folder)
    job = Job(folder)
    try:
        try:
            rewritten = program(job)
        except ArithmeticError as error:
            raise InputError(
                f"the deck's values cannot be computed with ({error})", "Check their sizes", folder
            ) from None
        job.save(job.outputs, rewritten)
    except InputError as error:
        wording = getattr(error, "wording", "")
        if "IOUTPR" in job.outputs:
            job.write("IOUTPR", [f" {line}" for line in (wording or "ERROR: BAD INPUT", error, job.terminated)])
            with suppress(InputError, OSError):
                job.save(["IOUTPR"])
        error.problem += f" [{wording}]" if wording else ""
        raise
    return job
