"""Tail probabilities from simulations, with runs that stop when the answer is precise enough."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lre_bridge.version import VERSION

if TYPE_CHECKING:
    from lre_bridge.analysis.analyze import analyze as analyze
    from lre_bridge.bridge.client import Client as Client
    from lre_bridge.engine.settings import Settings as Settings
    from lre_bridge.errors import InputError as InputError
    from lre_bridge.errors import SettingError as SettingError
    from lre_bridge.evaluator import Evaluator as Evaluator
    from lre_bridge.readers.model import InputWarning as InputWarning
    from lre_bridge.readers.vectors import read_vectors as read_vectors
    from lre_bridge.results import Result as Result
    from lre_bridge.results import Results as Results
    from lre_bridge.results import load as load
    from lre_bridge.running import IncompleteRun as IncompleteRun
    from lre_bridge.running import run as run
    from lre_bridge.runs.problems import IncompleteAnalysis as IncompleteAnalysis

__version__ = VERSION

# Imported on first use, so that the command line starts without NumPy.
_HOMES = {
    "Client": "bridge.client",
    "Evaluator": "evaluator",
    "IncompleteAnalysis": "runs.problems",
    "InputError": "errors",
    "InputWarning": "readers.model",
    "Result": "results",
    "Results": "results",
    "SettingError": "errors",
    "Settings": "engine.settings",
    "IncompleteRun": "running",
    "run": "running",
    "load": "results",
    "analyze": "analysis.analyze",
    "read_vectors": "readers.vectors",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
