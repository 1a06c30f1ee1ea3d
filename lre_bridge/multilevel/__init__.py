"""Very rare states of Markov renewal models: the SIN, SOS and GOS methods of Müller's multilevel paper.

Equation numbers in this package are that paper's.
"""

from lre_bridge.multilevel.experiment import estimate
from lre_bridge.multilevel.result import Interval, MultilevelResult

__all__ = ["Interval", "MultilevelResult", "estimate"]
