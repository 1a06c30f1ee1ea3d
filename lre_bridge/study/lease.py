"""A file that a study keeps renewing. Its replications, on any machine, end when it vanishes or stops changing."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_LEASE_SECONDS = 30
_LOOK_SECONDS = 0.2


@contextmanager
def holding_lease(folder: Path) -> Iterator[None]:
    lease, stopped = folder / "lease", threading.Event()

    def renew() -> None:
        while not stopped.wait(1):
            with suppress(OSError), lease.open("r+") as file:  # in place, which works on a full disk too
                file.write(f"{time.time():020.3f}")

    lease.write_text("new")
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        stopped.set()
        renewer.join()
        lease.unlink(missing_ok=True)


class LeaseWatch:
    def __init__(self, folder: Path) -> None:
        self.has_lapsed = False
        self._lease = folder / "lease"
        self._content = b""
        self._changed = self._looked = time.monotonic()

    def holds(self) -> bool:
        now = time.monotonic()
        if now - self._looked >= _LOOK_SECONDS:
            self._looked = now
            try:
                if (content := self._lease.read_bytes()) != self._content:
                    self._content, self._changed = content, now
            except OSError:
                self.has_lapsed = True
            self.has_lapsed |= now - self._changed > _LEASE_SECONDS
        return not self.has_lapsed
