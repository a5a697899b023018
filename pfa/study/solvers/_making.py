"""Making a store's waiting runs, side by side on this machine or on a cluster."""

import json
import logging
import math
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfa._errors import InputError
from pfa._format import duration, plural
from pfa.io._text import decode
from pfa.simulation._executor import available_cores
from pfa.study._machine import Machine, cluster_module
from pfa.study.solvers import _call, _launch
from pfa.study.solvers._runs import DONE, NUMBER, PURPOSE, STATUS, WAITING
from pfa.study.solvers._solver import PYTHON, STUDY, Program
from pfa.study.solvers._store import Store

_QUIET = 5.0  # seconds between two notices of progress
_LOG_LINES, _LOG_BYTES = 3, 600  # of the end of a log, in a message
_log = logging.getLogger("pfa")


@dataclass(frozen=True)
class _Job:
    folder: Path
    command: tuple[str, ...]
    timeout: float


class _Launchers:
    """Those of this process, so that Ctrl-C can end them."""

    def __init__(self) -> None:
        self._running: list[subprocess.Popen] = []
        self._lock, self._stopped = threading.Lock(), False

    def run(self, job: _Job) -> bool:
        """False if this machine does not have the run's folder."""
        if not job.folder.is_dir():
            return False
        command = [argument.replace(PYTHON, sys.executable) for argument in job.command]
        launcher = [sys.executable, "-I", "-S", _launch.__file__, str(job.timeout), *command]
        quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with self._lock:
            if self._stopped:
                return True
            self._running.append(process := subprocess.Popen(launcher, cwd=job.folder, start_new_session=True, **quiet))
        process.wait()
        return True

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for process in self._running:
                if process.poll() is None:
                    _launch.stop(process)


def _on_a_worker(job: _Job) -> bool:
    return _Launchers().run(job)


@contextmanager
def _places(machine: Machine) -> Iterator[tuple[Executor, Callable[[_Job], bool], int]]:
    """Where runs go, the function that makes one there, and how many go at once."""
    if machine.scheduler is not None:
        with cluster_module().connected(machine.scheduler) as client:
            pool = client.get_executor(pure=False)
            try:
                yield pool, _on_a_worker, max(sum(client.nthreads().values()), 1)
            finally:
                pool.shutdown(wait=False)
        return
    width, launchers = machine.workers or available_cores(), _Launchers()
    with ThreadPoolExecutor(width) as pool:
        try:
            yield pool, launchers.run, width
        finally:
            launchers.stop()


def _command(program: Program, values: dict[str, float], outputs: tuple[str, ...]) -> tuple[str, ...]:
    if program.function:
        return PYTHON, _call.__file__, str(program.function[0]), program.function[1], *outputs
    known = {f"{{{name}}}": repr(value) for name, value in values.items()} | {STUDY: str(program.study)}
    return tuple(re.sub(r"\{[^{}]+\}", lambda found: known.get(found[0], found[0]), each) for each in program.command)


def _prepared(store: Store, number: int) -> _Job:
    solver, folder = store.solver, store.folder_of(number).absolute()
    assert solver.program
    values = dict(zip(solver.keys.inputs, store.runs[number].inputs, strict=True))
    if not (folder / _launch.INPUTS).exists():  # else a run that outlived a killed pfa may be reading them
        files = {each.path.name: each.filled(values) for each in solver.program.templates}
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in {**files, _launch.INPUTS: json.dumps(values, indent=1).encode()}.items():
            (folder / f".{name}.new").write_bytes(content)
            os.replace(folder / f".{name}.new", folder / name)
    return _Job(folder, _command(solver.program, values, solver.outputs), solver.keys.timeout or 0)


def _outcome(folder: Path, inputs: list[str]) -> tuple[str, dict[str, float], float] | None:
    """A run's status, outputs and seconds; None if it has not ended."""
    try:
        ended = json.loads((folder / _launch.ENDED).read_text())
    except (OSError, ValueError):
        return None
    if ended["fault"]:
        return ended["fault"], {}, ended["seconds"]
    try:
        written = dict(json.loads(decode((folder / _launch.OUTPUTS).read_bytes(), folder), parse_int=float))
    except FileNotFoundError:
        return f"it wrote no {_launch.OUTPUTS}", {}, ended["seconds"]
    except (OSError, ValueError, TypeError, RecursionError):
        return f'its {_launch.OUTPUTS} is not of the form {{"name": 1.5}}', {}, ended["seconds"]
    numbers = {name: value for name, value in written.items() if isinstance(value, float) and math.isfinite(value)}
    outputs = {name: value for name, value in numbers.items() if name not in (*inputs, NUMBER, PURPOSE, STATUS)}
    return DONE if outputs else f"its {_launch.OUTPUTS} has no finite number", outputs, ended["seconds"]


def end_of_log(place: str) -> str:
    """For a message: the last lines of a run's log, if it has any."""
    try:
        with open(place, "rb") as log:
            log.seek(max(os.path.getsize(place) - _LOG_BYTES, 0))
            lines = [line.strip() for line in log.read().decode(errors="replace").splitlines() if line.strip()]
    except OSError:
        return ""
    return f" It ends: {' | '.join(lines[-_LOG_LINES:])}" if lines else ""


class Maker:
    """It keeps the runs' times from batch to batch."""

    def __init__(self, store: Store, machine: Machine) -> None:
        self.store, self._machine = store, machine
        self._seconds: list[float] = []
        self._told = -math.inf

    def _tell(self, width: int, force: bool = False) -> None:
        if not force and time.monotonic() - self._told < _QUIET:
            return
        solver, runs, self._told = self.store.solver, self.store.runs.values(), time.monotonic()
        waiting, most = sum(run.status == WAITING for run in runs), solver.keys.most_runs
        made = len(solver.table) + len(runs) - waiting
        text = f"Solver '{solver.name}': {plural(made, 'run')} made, of {most:,} at most"
        if self._seconds and waiting:
            each = sum(self._seconds) / len(self._seconds)
            batch, whole = (duration(each * math.ceil(left / width)) for left in (waiting, max(most - made, waiting)))
            text += f". About {batch} for the next {waiting:,}, and {whole} if all are needed"
        _log.warning("%s.", text if self._seconds else f"{text}. They are kept in {self.store.table}")

    def _collect(self, number: int) -> bool:
        if (outcome := _outcome(self.store.folder_of(number), self.store.solver.keys.inputs)) is None:
            return False
        self._seconds.append(outcome[2])
        self.store.record(number, *outcome[:2])
        return True

    def retry(self) -> None:
        for number in self.store.to_retry():
            shutil.rmtree(self.store.folder_of(number), ignore_errors=True)
            self.store.record(number, WAITING, {})
        self.make()

    def _check_unchanged(self, waiting: list[int]) -> None:
        if changed := self.store.changed():
            for number in waiting:  # which may have read either version
                if self.store.runs[number].status == WAITING:
                    shutil.rmtree(self.store.folder_of(number), ignore_errors=True)
            remedy = "Run the study again. If the solver itself writes this file, let it write in its run's folder"
            raise InputError("this file of the solver's changed while its runs went on", remedy, changed[0])

    def make(self) -> None:
        waiting = [n for n, run in self.store.runs.items() if run.status == WAITING and not self._collect(n)]
        if not waiting:
            return
        jobs = {number: _prepared(self.store, number) for number in waiting}
        try:
            with _places(self._machine) as (pool, launch, width):
                self._tell(width, force=not self._seconds)
                futures = {pool.submit(launch, job): number for number, job in jobs.items()}
                for future in as_completed(futures):
                    folder = jobs[number := futures[future]].folder
                    if not future.result():
                        remedy = "Give the solver a `folder` that every worker shares, with the study's own files"
                        raise InputError("a worker of the cluster does not have this folder", remedy, folder)
                    self._check_unchanged(waiting)
                    if not self._collect(number):
                        raise OSError(f"the run in {folder} was stopped from outside. The same command goes on from it")
                    self._tell(width)
        except KeyboardInterrupt:
            for number in waiting:
                if self.store.runs[number].status == WAITING:
                    self._collect(number)
            raise
