"""Where the compiled C++ library is kept."""

import os
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

from lre_bridge.errors import InputError


def cache_folder(name: str) -> Path:
    """A writable folder under LRE_CACHE_DIR, or else under the user's cache folder."""
    folder = Path(os.environ.get("LRE_CACHE_DIR") or user_cache_path("lre-bridge")).absolute() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"cannot write to the cache folder {folder} ({error.strerror}); set LRE_CACHE_DIR to a writable folder"
        ) from None
    return folder
