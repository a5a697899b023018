"""Where a study runs: threads or a cluster, with a checkpoint and progress."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, is_dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

import numpy as np
from pydantic import BaseModel

from pfa import _limits
from pfa._errors import InputError, ModelError, shorten
from pfa._provenance import code_hash, versions
from pfa.io._document import Document
from pfa.io._write import locked
from pfa.simulation._checkpoint import Journal
from pfa.simulation._executor import Executor, threads
from pfa.simulation._problem import Problem

Progress = Callable[[int, int], None]  # evaluations done, and in all


class Runnable(Protocol):
    """A probed study; or a system as one problem."""

    @property
    def document(self) -> Document: ...

    @property
    def problem(self) -> Problem: ...

    @property
    def identity(self) -> str: ...

    @property
    def hashable(self) -> bool: ...

    @property
    def as_read(self) -> list[Any]:
        """Its keys, overrides and readings."""


def _fields(value: Any) -> Any:
    if is_dataclass(value) or isinstance(value, BaseModel):
        kept = (name for name in vars(value) if not isinstance(getattr(type(value), name, None), cached_property))
        return {name: vars(value)[name] for name in kept}
    return value.tolist() if isinstance(value, np.ndarray) else repr(value)


def fingerprint(study: Runnable, settings: Any) -> str:
    """Of whole objects, so that a new field counts unasked; and in order, since the drivers' order steers a search."""
    inputs = [study.identity, *study.as_read, settings, versions(), code_hash()]
    return hashlib.sha256(json.dumps(inputs, default=_fields).encode()).hexdigest()


def cluster_module() -> ModuleType:
    try:
        return import_module("pfa.simulation._cluster")
    except ImportError:
        raise InputError("a scheduler needs dask.distributed", 'Install the extra: pip install ".[cluster]"') from None


@dataclass(frozen=True)
class Machine:
    """Where to run, none of which changes the result."""

    workers: int | None = None
    scheduler: Any = None
    folder: Path | None = None  # for the checkpoint
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not (
            isinstance(self.workers, int | np.integer) and 1 <= self.workers <= _limits.WORKERS
        ):
            raise InputError(
                f"the option workers: the value is {shorten(self.workers)}", f"Expected 1 to {_limits.WORKERS}"
            )
        if self.progress and not callable(self.progress):
            raise InputError(f"progress is {shorten(self.progress)}", "Give a function of (done, total)")

    def part(self, done: int, total: int) -> "Machine":
        """For one job of several, which follows so many of all their evaluations."""
        whole = self.progress
        return replace(self, progress=whole and (lambda own, _: whole(min(done + own, total - 1), total)))

    @contextmanager
    def executor(self, study: Runnable, job: str, settings: Any, total: int) -> Iterator[Executor]:
        """Holds the folder. The checkpoint outlives an interruption or a fault, so the block should also save.

        `settings` is all that steers the `job` beside the `study`, as parsed. `total` is the most evaluations.
        """
        with (
            locked(self.folder) if self.folder else nullcontext(),
            self._running(study, job, settings, total) as executor,
        ):
            yield executor

    @contextmanager
    def _running(self, study: Runnable, job: str, settings: Any, total: int) -> Iterator[Executor]:
        journal, done = None, 0
        if self.folder and study.hashable:
            journal = Journal(self.folder, job, fingerprint(study, settings))

        def advance(evaluations: int) -> None:
            nonlocal done
            done += evaluations
            if self.progress:
                self.progress(min(done, total), total)

        backend = threads(study.problem, self.workers)
        if self.scheduler is not None:
            backend = cluster_module().cluster(study.problem, self.scheduler)
        try:
            with backend as running:
                yield Executor(study.problem, running, journal, advance)
        except InputError as error:
            if journal and isinstance(error, ModelError):  # the same inputs would fail again
                journal.remove()
            raise error._at(study.document.path) from error.__cause__
        if journal:
            journal.remove()
            journal.mention_others()
