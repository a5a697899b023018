"""The runs that pfa has made of one command with the same files: a plain table, and a folder for each run."""

import csv
import io
import json
import logging
import math
import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import count
from pathlib import Path

from pfa._errors import InputError, shorten
from pfa._format import listed
from pfa.io._study_file import digest
from pfa.io._text import decode
from pfa.io._write import csv_text, write_files
from pfa.study.solvers._launch import LOG, TIMED_OUT
from pfa.study.solvers._runs import DONE, NUMBER, PURPOSE, STATUS, WAITING, Run
from pfa.study.solvers._solver import Solver, file_hash
from pfa.study.solvers._sources import SOURCES, mentioned

_TABLE = "runs.csv"
_WRITTEN = "written by the runs"  # in the place of a file's hash
_NAME_DIGITS = 10


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        return (found := path.stat()).st_size, found.st_mtime_ns
    except OSError:
        return None


class Store:
    """It writes nothing until a run is added."""

    def __init__(self, solver: Solver, root: Path, others: Collection[Path]) -> None:
        """`others` are the study's own files, which are not the solver's even if it names them."""
        assert solver.program
        self.solver, self._program, self._others = solver, solver.program, others
        self._stamps = {path: _stamp(path) for path in (*self._program.files, *mentioned(self._program, others))}
        self._sources = {self._name(p): file_hash(p) for p in self._stamps if p not in self._program.files}
        stem = digest([self._program.identity, sorted(solver.keys.inputs)])[:_NAME_DIGITS]
        self.folder = next(folder for i in count(1) if self._suits(folder := root / f"{stem}-{i}"))
        self.runs: dict[int, Run] = dict(self._read()) if self.table.is_file() else {}  # by their numbers
        self.earlier = not self.runs and any(root.glob(f"*/{_TABLE}"))  # there are runs of other files

    @property
    def table(self) -> Path:
        return self.folder / _TABLE

    def folder_of(self, number: int) -> Path:
        return self.folder / f"run-{number:04d}"

    def _name(self, path: Path) -> str:
        study = self._program.study
        near = path.is_relative_to(study.parent)  # and so may move with the study
        return Path(os.path.relpath(path, study) if near else path).as_posix()

    def _suits(self, folder: Path) -> bool:
        """Whether it is new, or its runs were made from the files as they are now."""
        if not folder.exists():
            return True
        try:
            then = dict(json.loads((folder / SOURCES).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return False
        written = {name: sha for name, sha in then.items() if sha == _WRITTEN}
        if suits := then == self._sources | written:
            self._sources = then
        return suits

    def _read(self) -> Iterable[tuple[int, Run]]:
        reader, inputs = (
            csv.DictReader(io.StringIO(decode(self.table.read_bytes(), self.table))),
            self.solver.keys.inputs,
        )
        for row in reader:
            try:
                number, purpose, status = int(row.pop(NUMBER)), row.pop(PURPOSE), row.pop(STATUS)
                values = {name: float(cell) for name, cell in row.items() if cell or name in inputs}
                point = tuple(values.pop(name) for name in inputs)
                if not all(map(math.isfinite, (*point, *values.values()))):
                    raise ValueError("it has a number that is not finite")
            except (KeyError, ValueError, TypeError) as error:
                problem = f"this table of kept runs cannot be read ({shorten(str(error), 80)})"
                remedy = "Undo the change to it; or move its folder away, to make the runs again"
                raise InputError(problem, remedy, self.table, f"line {reader.line_num}") from None
            yield number, Run(point, values, status, purpose, str(self.folder_of(number) / LOG))

    def _write(self) -> None:
        outputs = list(dict.fromkeys([*self.solver.outputs, *(n for run in self.runs.values() for n in run.outputs)]))
        rows = (
            [number, *run.inputs, *(run.outputs.get(name, "") for name in outputs), run.purpose, run.status]
            for number, run in sorted(self.runs.items())
        )
        table = csv_text([NUMBER, *self.solver.keys.inputs, *outputs, PURPOSE, STATUS], rows)
        write_files({self.table: table, self.folder / SOURCES: json.dumps(self._sources, indent=1)})

    def _worth_retrying(self, number: int, run: Run) -> bool:
        """A failed run stands, unless its folder has been removed, the timeout raised, or none has ever worked."""
        if run.outputs and not run.fault(self.solver.outputs):
            return False
        if not self.folder_of(number).exists():
            return True
        if run.status.startswith(TIMED_OUT):
            stopped_at = float(run.status.removeprefix(TIMED_OUT).split()[0])
            if (self.solver.keys.timeout or math.inf) > stopped_at * 1.001:
                return True
        return run.status != DONE and all(each.status != DONE for each in self.runs.values())

    def to_retry(self) -> list[int]:
        return [n for n, run in self.runs.items() if run.status != WAITING and self._worth_retrying(n, run)]

    def add(self, points: Iterable[tuple[tuple[float, ...], str]]) -> None:
        """Runs to make, each with its purpose. They are written first, so an interrupted batch goes on as it was."""
        if self.earlier:
            text = "The command of the solver '%s' or its files have changed, so its earlier runs are not used: %s."
            logging.getLogger("pfa").warning(text, self.solver.name, listed(list(map(self._name, self._stamps))))
            self.earlier = False
        for number, (point, purpose) in enumerate(points, max(self.runs, default=0) + 1):
            while self.folder_of(number).exists() or number in self.runs:  # of a row that the user has removed
                number += 1
            self.runs[number] = Run(point, purpose=purpose, place=str(self.folder_of(number) / LOG))
        self._write()

    def changed(self) -> list[Path]:
        """The files that it surely reads, and that are no longer as they were."""
        stale = [path for path in self._program.files if _stamp(path) != self._stamps[path]]
        return [path for path in stale if not path.is_file() or file_hash(path) != self._program.files[path]]

    def record(self, number: int, status: str, outputs: dict[str, float]) -> None:
        """A file that changes while the runs go on is one that they write, and so is no input of theirs."""
        for path in (*self._stamps, *mentioned(self._program, self._others)):
            if path not in self._program.files and _stamp(path) != self._stamps.get(path):
                self._sources[self._name(path)] = _WRITTEN
        self.runs[number] = replace(self.runs[number], status=status, outputs=outputs)
        self._write()
