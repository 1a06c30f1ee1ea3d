"""Finds the libzmq that pyzmq has loaded, so that the C++ library needs no package of the system."""

import ctypes
import inspect
import os
from functools import cache
from pathlib import Path

import zmq.backend

from lre_bridge.errors import SimulationError


class _SymbolInfo(ctypes.Structure):
    """Dl_info of dlfcn.h."""

    _fields_ = (
        ("file", ctypes.c_char_p),
        ("file_address", ctypes.c_void_p),
        ("symbol", ctypes.c_char_p),
        ("symbol_address", ctypes.c_void_p),
    )


@cache
def loaded_libzmq() -> Path:
    """The dynamic loader is asked, because wheels, conda and distributions each keep the file somewhere else."""
    extension = Path(inspect.getfile(zmq.backend.Context)).resolve()
    function = getattr(ctypes.CDLL(str(extension)), "zmq_ctx_new", None)
    info = _SymbolInfo()
    if function and ctypes.CDLL(None).dladdr(function, ctypes.byref(info)):
        library = Path(os.fsdecode(info.file)).resolve()
        if library != extension:
            return library
    raise SimulationError(
        "this pyzmq has libzmq built in, so the C++ library cannot share it; install pyzmq's wheel "
        "(pip install --force-reinstall --only-binary pyzmq pyzmq), or name another libzmq, as in ZMQ_LIBS=-lzmq"
    )
