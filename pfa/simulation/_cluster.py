"""The same blocks on dask.distributed.

The problem travels as a future's value, so the scheduler drops it when the client goes, however that happens, and
sends it again if every worker that held it is lost.
"""

import functools
import itertools
import logging
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker
from distributed.comm import CommClosedError

from pfa._errors import InputError
from pfa._provenance import code_hash
from pfa.simulation._executor import Backend, Block, Task, run_blocks
from pfa.simulation._problem import Problem
from pfa.simulation._worker import check_block, forget

LARGEST_BATCH = 32  # a few seconds of work
_POLL = 2.0  # seconds between looks at the list of workers, which a batch queue changes as a run goes on
_log = logging.getLogger("pfa")


def _entry() -> Callable[..., Any]:
    """A nested function travels whole, so that even a worker without pfa can answer, and be named."""

    def run(code: str, name: str, parcel: Callable[[], bytes], task: bytes, indices: range) -> tuple[str, Any, Any]:
        from distributed import get_worker

        who = get_worker()
        label = who.address if str(who.name) == who.address else f"{who.address} ({who.name})"
        try:
            from pfa import _provenance

            if _provenance.code_hash() != code:
                return label, "has another version of pfa", None
            from pfa._errors import InputError
            from pfa.simulation import _worker
        except ImportError as error:
            return label, f"cannot run pfa: {error}", None
        try:
            return label, _worker.run_batch(name, parcel(), task, indices), _provenance.versions()
        except _worker.Unfit as error:
            return label, str(error), None
        except InputError as error:
            return label, f"cannot run the model: {error.problem}", _provenance.versions()

    return run


class _Session:
    def __init__(self, client: Client, problem: Problem) -> None:
        self.client, self.name, self.entry = client, f"pfa-{uuid.uuid4().hex}", _entry()
        self.problem = problem
        self.versions: list[dict[str, str]] = []
        self.inexact: set[str] = set()
        self.places: list[str] = []  # a worker's address for each of its threads
        self.turn, self.looked, self.idle = itertools.count(), -_POLL, False
        try:
            parcel = cloudpickle.dumps((problem, check_block(problem)))
        except (TypeError, cloudpickle.pickle.PicklingError) as error:
            raise InputError(f"the model cannot be sent to workers ({error})", "Put it in a file") from None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Wrapped, it looks small, so dask does not keep all the work on the workers that already hold it.
            self.parcel = client.submit(functools.partial, bytes, parcel, key=self.name)

    def width(self) -> int:
        if time.monotonic() - self.looked > _POLL:
            self.places = [address for address, count in self.client.nthreads().items() for _ in range(count)]
            self.looked = time.monotonic()
        return max(len(self.places), 1)

    def submit(self, task: Task, indices: range) -> "_Batch":
        place = [self.places[next(self.turn) % len(self.places)]] if self.places else None
        arguments = (code_hash(), self.name, self.parcel, cloudpickle.dumps(task), indices)
        options = {"workers": place, "allow_other_workers": bool(place), "priority": -indices[0]}
        return _Batch(self, task, indices, self.client.submit(self.entry, *arguments, pure=False, **options))

    def gather(self, batch: "_Batch") -> list[Block]:
        future = batch.future
        while not future.done():
            with suppress(TimeoutError):
                future.exception(timeout=_POLL)  # distributed.wait would need a default client
            self.width()
            if not self.places and not self.idle:
                _log.warning("The scheduler has no workers. Waiting for one to join; Ctrl-C stops the run.")
            self.idle = not self.places
        worker, answer, versions = future.result()
        if isinstance(answer, str):
            if versions:  # the model failed there. If it does here too, that is the error to give
                run_blocks(self.problem, batch.task, batch.indices)
            remedy = "Give it what this machine has, or stop it, and run again: finished blocks are kept with --out"
            raise InputError(f"the worker at {worker} {answer}", remedy)
        blocks, exact = answer
        if versions not in self.versions:
            self.versions.append(versions)
        if not exact and worker not in self.inexact:
            self.inexact.add(worker)
            _log.warning("The worker at %s rounds differently, so the last digits may not repeat.", worker)
        return blocks

    def provenance(self) -> dict[str, Any]:
        return {"workers": sorted(self.versions, key=str)}

    def close(self) -> None:
        with suppress(Exception):  # a lost scheduler must not hide the error that lost it
            self.client.cancel(self.parcel)  # and the batches that wait for it
            self.client.run(forget, self.name, on_error="ignore")


@dataclass(frozen=True)
class _Batch:
    session: _Session
    task: Task
    indices: range
    future: Any

    def result(self) -> list[Block]:
        return self.session.gather(self)


@contextmanager
def connected(scheduler: Any) -> Iterator[Client]:
    """`scheduler` is an address, or a client, which is left open."""
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
            except (OSError, ValueError) as error:
                problem_text = f"no dask scheduler answers at '{scheduler}' ({error})"
                raise InputError(problem_text, "Check the address, as in tcp://HOST:8786") from None
        yield client


@contextmanager
def cluster(problem: Problem, scheduler: Any) -> Iterator[Backend]:
    with connected(scheduler) as client, ExitStack() as stack:
        session = _Session(client, problem)
        stack.callback(session.close)
        try:
            yield Backend(session.submit, session.width, LARGEST_BATCH, session.provenance)
        except KilledWorker as error:
            raise OSError(f"one block outlived several workers ({error})") from None
        except Exception as error:
            # Which error tells of the loss depends on what the client was doing just then.
            if isinstance(error, CancelledError | CommClosedError) or (
                client.status != "running" and not isinstance(error, InputError)
            ):
                lost = "the scheduler was lost, or cancelled the run. Run again: finished blocks are kept with --out"
                raise OSError(lost) from None
            raise
