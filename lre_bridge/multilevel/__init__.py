"""Very rare states of Markov renewal models: the SIN, SOS and GOS methods of Müller's multilevel paper.

Equation numbers in this package are that paper's.
"""

from importlib.util import find_spec

if find_spec("numba") is None:
    raise ModuleNotFoundError(
        "lre_bridge.multilevel needs Numba; install lre-bridge with its extra: pip install '.[multilevel]'",
        name="numba",
    )

from lre_bridge.multilevel.experiment import estimate
from lre_bridge.multilevel.result import Interval, MultilevelResult

__all__ = ["Interval", "MultilevelResult", "estimate"]
