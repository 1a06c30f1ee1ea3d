"""Engines that serve one replication after another, because starting one costs more than a short run does."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from lre_bridge.bridge.connection import PrivateEngine

_IDLE_SECONDS = 60  # a cluster's worker is not told when a study ends

_lock = threading.Lock()
_idle: list[PrivateEngine] = []
_sweeper: threading.Timer | None = None


def start_engines(count: int) -> None:
    """Ahead of the replications that will need them."""
    for _ in range(count - len(_idle)):
        _give_back(PrivateEngine())


@contextmanager
def borrowed_engine() -> Iterator[PrivateEngine]:
    """An engine has one thread, so each replication that runs has one to itself."""
    with _lock:
        engine = _idle.pop() if _idle else None
    if engine and not engine.is_alive:
        engine.close()
        engine = None
    engine = engine or PrivateEngine()
    try:
        yield engine
    finally:
        _give_back(engine)


def close_idle_engines() -> None:
    with _lock:
        engines, _idle[:] = list(_idle), []
    for engine in engines:
        engine.close()


def _give_back(engine: PrivateEngine) -> None:
    global _sweeper
    with _lock:
        _idle.append(engine)
        if _sweeper:
            _sweeper.cancel()
        _sweeper = threading.Timer(_IDLE_SECONDS, close_idle_engines)
        _sweeper.daemon = True
        _sweeper.start()
