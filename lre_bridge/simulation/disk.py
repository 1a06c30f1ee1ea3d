"""Ends the work in good order before its files have filled the disk."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

from lre_bridge.errors import InputError

_LOOK_SECONDS = 1.0
_SECONDS_TO_SPARE = 5


class DiskWatch:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._looked, self._free = 0.0, 0
        self._losses = [0.0, 0.0]  # of room, in bytes a second; two in a row, so that one large copy is no alarm

    def check(self) -> None:
        """Raises InputError if the disk would be full in a few seconds."""
        now = time.monotonic()
        if now - self._looked < _LOOK_SECONDS:
            return
        with suppress(OSError):
            free = shutil.disk_usage(self._folder).free
            self._losses = [self._losses[1], (self._free - free) / (now - self._looked)]
            self._looked, self._free = now, free
        if self._free < _SECONDS_TO_SPARE * min(self._losses):
            raise InputError(
                f"the disk of {self._folder} is nearly full, so the work was ended; make room, record no vectors "
                "(--no-vectors), or choose another place with --study-dir"
            )
