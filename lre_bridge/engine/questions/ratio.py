"""The ratio of two scalars: the total of one over the total of the other, across the repetitions."""

import numpy as np

from lre_bridge.engine.counting.batch_table import FIRST
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.questions.common import Finding, Query, QuestionKind
from lre_bridge.engine.questions.mean import find_over_runs
from lre_bridge.engine.settings import Settings


def find(query: Query, counts: Counts, settings: Settings, confidence: Confidence) -> Finding:
    assert counts.denominators is not None, "only scalars are asked for a ratio"
    numerators, denominators = counts.batches[:, FIRST], counts.denominators
    is_complete = np.isfinite(numerators) & np.isfinite(denominators)
    numerators, denominators = np.where(is_complete, numerators, 0), np.where(is_complete, denominators, 0)
    if not denominators.sum():
        return Finding(remark="has no value, because its denominator is 0 or missing", is_hopeless=True)
    return find_over_runs(query, numerators, denominators, 0.0, settings, confidence)


KIND = QuestionKind(find, needs_scalars=True)
