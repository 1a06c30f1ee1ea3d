"""One file for each kind of question, and their list. A question turns counts into an estimate."""

from lre_bridge.engine.questions import loss, mean, quantile, rate, ratio, tail

KINDS = {kind.name: kind for kind in (tail.KIND, mean.KIND, quantile.KIND, loss.KIND, ratio.KIND, *rate.KINDS)}

# These also come unasked: as a level, with every result, with losses, and through the setting `quantiles`.
OF_A_LEVEL, AVERAGE, OF_LOSSES, OF_A_SHARE = tail.KIND, mean.KIND, loss.KIND, quantile.KIND
OF_TOTALS = ratio.KIND  # it may also be part of a metric
