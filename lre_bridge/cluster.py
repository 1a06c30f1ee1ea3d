"""Puts tasks on a Dask scheduler, behind the same interface as local threads."""

import logging
import sys
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from lre_bridge.errors import InputError, SimulationError

if TYPE_CHECKING:
    from distributed import Client
    from distributed import Future as Task
    from distributed.deploy import Cluster

# An address, or an object such as a SLURMCluster, which brings its TLS keys along.
Scheduler: TypeAlias = "str | Cluster"

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 3600  # a batch system may keep the workers in its queue
_LOOK_SECONDS = 1.0
_ENDING_SECONDS = 3
_MOST_STARTS = 6  # of one task. Without a limit, a task that outlasts every worker would be started for ever.
_thread = threading.local()


class ClusterError(SimulationError):
    """The cluster could not carry out a task, which says nothing about the task's model or file."""


class ClusterExecutor(Executor):
    """Dask runs a lost worker's task again elsewhere. Where it would wait for ever, tasks fail with a ClusterError."""

    def __init__(self, client: "Client", address: str) -> None:
        self._client, self._address = client, address
        self.threads = self._count_threads()  # of the workers that are there now
        self._topic = f"lre-bridge-{uuid.uuid4()}"
        self._pending: dict[str, Future[Any]] = {}
        self._starts: Counter[str] = Counter()
        self._failure: ClusterError | None = None
        self._closing = threading.Event()
        client.subscribe_topic(self._topic, lambda event: self._starts.update([event[1]]))
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> "Future[Any]":
        future: Future[Any] = Future()
        if failure := self._failure or self._lost_scheduler():
            future.set_exception(failure)
            return future
        key = f"task-{uuid.uuid4().hex}"
        task = self._client.submit(_carry_out, self._topic, partial(function, *arguments, **keywords), key=key)
        self._pending[key] = future
        future.add_done_callback(lambda _: self._forget(task))
        self._client.loop.add_callback(self._deliver, task, future)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Unfinished tasks are always given up."""
        self._closing.set()
        self._watcher.join()
        for future in list(self._pending.values()):
            future.cancel()

    def _forget(self, task: "Task") -> None:
        """Dask would compute a result that is still held again when its worker ends."""
        del self._pending[task.key]
        self._starts.pop(task.key, None)
        task.release()

    async def _deliver(self, task: "Task", future: "Future[Any]") -> None:
        from distributed import KilledWorker

        try:
            result = await task
        except CancelledError:  # a client that has lost its scheduler cancels all tasks
            _fail(future, self._stopped())
        except KilledWorker:
            _fail(future, _outlasts_workers())
        except Exception as error:
            _fail(future, error)
        else:
            with suppress(InvalidStateError):  # it was given up meanwhile
                future.set_result(result)

    def _watch(self) -> None:
        alone_since = None
        while not self._closing.wait(_LOOK_SECONDS):
            with suppress(OSError, RuntimeError, AttributeError):  # each may mean that the scheduler is gone
                self.threads = self._count_threads()
            if self.threads:
                alone_since = None
            elif alone_since is None:
                alone_since = time.monotonic()
                print(f"No worker is left at {self._address}; waiting up to an hour for one.", file=sys.stderr)
            elif time.monotonic() - alone_since > _WORKER_SECONDS:
                self._failure = ClusterError(
                    f"no worker was left at {self._address} for an hour; start workers, and repeat the command"
                )
            self._failure = self._failure or self._lost_scheduler()
            for key, future in list(self._pending.items()):
                if self._failure or self._starts[key] > _MOST_STARTS:
                    _fail(future, self._failure or _outlasts_workers())

    def _count_threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def _lost_scheduler(self) -> ClusterError | None:
        return None if self._client.status == "running" else self._stopped()

    def _stopped(self) -> ClusterError:
        return ClusterError(
            f"the Dask scheduler at {self._address} has stopped; start it again, and repeat the command"
        )


def _carry_out(topic: str, task: Callable[[], Any]) -> Any:
    from distributed import get_worker

    worker = get_worker()
    worker.log_event(topic, worker.get_current_task())
    _thread.is_of_worker = True
    return task()


def wait_for_end_of_worker() -> None:
    """For a task that has met a failure. A batch system that ends a job signals the simulation and the worker alike.

    If this is such an end, the worker is gone before the task can blame the model, and Dask starts the task elsewhere.
    """
    if getattr(_thread, "is_of_worker", False):
        time.sleep(_ENDING_SECONDS)


def _fail(future: "Future[Any]", error: BaseException) -> None:
    with suppress(InvalidStateError):  # it has ended meanwhile
        future.set_exception(error)


def _outlasts_workers() -> ClusterError:
    return ClusterError(
        "worker after worker ended before it had finished the same task; "
        "give the workers more time or memory, and repeat the command"
    )


@contextmanager
def cluster_executor(scheduler: Scheduler) -> Iterator[ClusterExecutor]:
    """Waits for the first worker. For a tls:// address, Dask's configuration names the keys."""
    address = _address_of(scheduler)
    client = _connect(scheduler)  # first, because importing Dask sets the levels of its loggers
    with _without_dask_errors(), client:
        if not client.nthreads():
            print(f"Waiting up to an hour for a worker to join {address}.", file=sys.stderr)
            try:
                client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except TimeoutError:
                raise InputError(f"no worker joined {address} within an hour; start one with `dask worker`") from None
        with ClusterExecutor(client, address) as executor:
            yield executor


def _connect(scheduler: Scheduler) -> "Client":
    try:
        from distributed import Client, Security
    except ImportError:
        raise InputError(
            "a scheduler needs Dask; install lre-bridge with its extra: pip install '.[cluster]'"
        ) from None
    address = _address_of(scheduler)
    is_encrypted = address.startswith("tls://")
    if is_encrypted and isinstance(scheduler, str) and not (Security().tls_ca_file and Security().tls_client_cert):
        raise InputError(
            f"{address} needs TLS keys; in Dask's configuration, set ca-file and client.cert of distributed.comm.tls"
        )
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        remedy = "start one with `dask scheduler` and give its address" + ", and check the TLS keys" * is_encrypted
        raise InputError(f"no Dask scheduler answers at {address} ({error}); {remedy}") from None


def _address_of(scheduler: Scheduler) -> str:
    return scheduler if isinstance(scheduler, str) else str(scheduler.scheduler_address)


@contextmanager
def _without_dask_errors() -> Iterator[None]:
    """Dask logs tracebacks for a lost scheduler, which a ClusterError puts into one line."""
    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
