"""Puts tasks on a Dask scheduler, behind the same interface as local threads."""

import logging
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lre_bridge.errors import InputError, SimulationError

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 3600  # a batch system may keep the workers in its queue


@contextmanager
def cluster_client(address: str) -> Iterator["Client"]:
    """A client of that scheduler, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask; install lre-bridge with its extra: pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler` and give its address"
        ) from None
    with _without_dask_errors(), client:
        if not client.nthreads():
            print(f"Waiting for a worker; start one with `dask worker {address}`.", file=sys.stderr)
            try:
                client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except TimeoutError:
                raise InputError(f"no worker joined {address} within an hour; start one with `dask worker`") from None
        yield client


@contextmanager
def _without_dask_errors() -> Iterator[None]:
    """Dask logs tracebacks for a lost scheduler, which `check_scheduler` puts into one line."""
    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Dask runs a lost worker's task again elsewhere, and delivers its result once."""
    with cluster_client(address) as client:
        try:
            yield client.get_executor(pure=False)
        except Exception:
            check_scheduler(client, address)
            raise


def check_scheduler(client: "Client", address: str) -> None:
    """A client that has lost its scheduler cancels all tasks, which must not be taken for their own failure."""
    if client.status != "running":
        raise SimulationError(f"the Dask scheduler at {address} has stopped; start it again, and repeat the command")
