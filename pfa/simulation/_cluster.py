"""The same blocks on dask.distributed."""

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from pfa._errors import InputError
from pfa._provenance import code_hash
from pfa.simulation._executor import Backend, Block, Task, run_blocks
from pfa.simulation._problem import Problem

LARGEST_BATCH = 32  # a few seconds of work


class _Holder(WorkerPlugin):
    """The scheduler gives a plugin to each worker once, and to any that joins or restarts later."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.code = code_hash()


def _run_batch(name: str, task: Task, indices: range) -> list[Block]:
    worker = get_worker()
    holder: Any = worker.plugins[name]
    if holder.code != code_hash():
        raise InputError(f"the worker at {worker.address} has another version of pfa", "Install the same on all")
    return run_blocks(holder.problem, task, indices)


@contextmanager
def cluster(problem: Problem, scheduler: Any) -> Iterator[Backend]:
    """`scheduler` is an address, or a client, which is left open."""
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
            except (OSError, ValueError) as error:
                problem_text = f"no dask scheduler answers at '{scheduler}' ({error})"
                raise InputError(problem_text, "Check the address, as in tcp://HOST:8786") from None
        name = f"pfa-{uuid.uuid4().hex}"
        client.register_plugin(_Holder(problem), name=name)
        cores = calls = 0

        def width() -> int:
            nonlocal cores, calls
            if calls % 256 == 0:  # batch queues add workers as a run goes on
                cores = sum(client.nthreads().values())
            calls += 1
            return max(cores, 1)

        def submit(task: Task, indices: range) -> Any:
            return client.submit(_run_batch, name, task, indices, pure=False, priority=-indices[0])

        try:
            yield Backend(submit, width, LARGEST_BATCH)
        except KilledWorker as error:
            raise OSError(f"one block outlived several workers ({error})") from None
        finally:
            with suppress(Exception):  # a lost scheduler must not hide the error that lost it
                client.unregister_worker_plugin(name)
