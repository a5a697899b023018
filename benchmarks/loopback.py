"""A dask cluster on this machine's loopback, for the benchmarks and the tests."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from distributed import Client, LocalCluster


@contextmanager
def loopback_client(workers: int, **options: Any) -> Iterator[Client]:
    """It is not dask's default client, since a command has none.

    A scheduler always listens for HTTP, on port 8787 if the address is None. So it gets a free port, and no pages.
    """
    options |= {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        dask.config.set({f"distributed.{node}.http.routes": [] for node in ("scheduler", "worker")}),
        LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
