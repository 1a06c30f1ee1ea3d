"""Tail probabilities from simulations, with runs that stop when the answer is precise enough."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lre_bridge.bridge.client import Client as Client
    from lre_bridge.engine.evaluator import Evaluator as Evaluator
    from lre_bridge.engine.result import Result as Result
    from lre_bridge.engine.result import Results as Results
    from lre_bridge.engine.settings import Settings as Settings
    from lre_bridge.errors import InputError as InputError
    from lre_bridge.errors import SettingError as SettingError
    from lre_bridge.offline.analysis import analyze as analyze
    from lre_bridge.offline.problems import IncompleteAnalysis as IncompleteAnalysis
    from lre_bridge.readers.model import InputWarning as InputWarning
    from lre_bridge.readers.vectors import read_vectors as read_vectors
    from lre_bridge.report.formats.json import load as load
    from lre_bridge.running import IncompleteRun as IncompleteRun
    from lre_bridge.running import run as run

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
    "IncompleteRun": "running",
    "run": "running",
    "load": "report.formats.json",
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
