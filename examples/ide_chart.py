"""A chart script for the OMNeT++ IDE: the tail of each selected vector, with its confidence interval.

In an analysis file (.anf), add a "Line Chart with Matplotlib" of your vectors, choose Edit Chart Script, and paste
this in. lre-bridge must be installed in the Python that the IDE uses. `opp_charttool` runs the same chart.
"""

import matplotlib.pyplot as plt
from omnetpp.scave import chart, results, utils

import lre_bridge

properties = chart.get_properties()
vectors = results.get_vectors(
    properties["filter"],
    include_attrs=True,  # tell a state variable, which is weighted by time, from a series of samples
    include_runattrs=True,  # these two tell which runs are repetitions of one measurement
    include_itervars=True,
)
if vectors.empty:
    raise chart.ChartScriptError("The filter matches no vector.")

tails = lre_bridge.analyze(vectors, pool="repetitions")
tails.plot(plt.gca())
utils.export_image_if_needed(properties)
