"""Warns of vectors that will fill the disk, while there is still time to start again without them."""

import math
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

LARGE = 10**9  # bytes
_ENOUGH_TO_FORECAST = 0.02  # of LARGE; OMNeT++ writes vectors in blocks of megabytes
_SECONDS_WITHOUT_FORECAST = 600


class VectorWatch:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._warned = False

    def warning(self, files: Iterable[Path], seconds_left: float | None) -> str:
        """A sentence, the first time that the files are on their way to a gigabyte or to a full disk."""
        size = free = 0
        for path in () if self._warned else files:
            with suppress(OSError):
                size += path.stat().st_size
                free = free or shutil.disk_usage(path).free
        if not size or size < min(_ENOUGH_TO_FORECAST * LARGE, free / 10):
            return ""
        rate = size / max(time.monotonic() - self._began, 1e-3)
        has_forecast = seconds_left is not None and math.isfinite(seconds_left)
        coming = rate * (seconds_left or 0 if has_forecast else _SECONDS_WITHOUT_FORECAST)
        if size + coming < LARGE and coming < free:
            return ""
        self._warned = True
        forecast = f", to about {_bytes(size + coming)} by the end" if has_forecast else ""
        return (
            f"<!> Warning from lre-bridge: the recorded vectors grow by {_bytes(60 * rate)} a minute{forecast}, and "
            f"{_bytes(free)} are free. The answer does not need them: --no-vectors switches them off."
        )


def _bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
