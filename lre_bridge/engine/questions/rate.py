"""The sum of the values, and their number, per simulated second: the mean over time of such a view of the samples."""

from lre_bridge.engine.counting.views import PER_SECOND
from lre_bridge.engine.questions import mean

KINDS = [
    mean.KIND._replace(name=view, example=f"{view}({name})", noun=view, view=view)
    for view, name in zip(PER_SECOND, ("packetBytes", "packetReceived"), strict=True)
]
