"""Tail probabilities from simulations, with runs that stop when the answer is precise enough."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that the command line starts without NumPy.
_HOMES = {
    "Client": "bridge.client",
    "Evaluator": "engine.evaluator",
    "IncompleteAnalysis": "offline.problems",
    "InputError": "errors",
    "InputWarning": "readers.model",
    "Result": "engine.result",
    "Results": "engine.result",
    "SettingError": "errors",
    "Settings": "engine.settings",
    "load": "report.json_format",
    "analyze": "offline.analysis",
    "read_vectors": "readers.vectors",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
