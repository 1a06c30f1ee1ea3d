"""A real Dask scheduler and two workers, on loopback."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

from tests.live import started, wait_until

_ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask_cluster(folder):
    """Yields the scheduler's address, one of the workers, and the scheduler."""
    contact = folder / "scheduler.json"
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *_ON_LOOPBACK, "--scheduler-file", contact]
        return started(command, stdout=subprocess.DEVNULL, cwd=folder, env=environment)

    worker = ["worker", "--no-nanny", "--nthreads", "1"]
    with start("scheduler", "--port", "0") as scheduler, start(*worker) as first, start(*worker):
        yield json.loads(wait_until(lambda: contact.exists() and contact.read_text()))["address"], first, scheduler
