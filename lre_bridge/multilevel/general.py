"""GOS, section 5: estimate the whole chain between the listed states, and solve it."""

from collections.abc import Sequence

import numpy as np

from lre_bridge.multilevel._reduction import solve_chain
from lre_bridge.multilevel.evidence import Evidence
from lre_bridge.multilevel.lanes import GeneralLane
from lre_bridge.multilevel.walks import GROUPS


class GeneralEvidence(Evidence):
    """Its estimates are the share of time, the ruin probability and the mean time to failure."""

    def __init__(self, lanes: Sequence[GeneralLane]) -> None:
        size = len(lanes[0].model.states)
        transitions: dict[tuple[int, int], np.ndarray] = {}
        self.trials = np.zeros((size, GROUPS))
        sums = np.zeros((size, 2, GROUPS))
        for lane in lanes:
            sums[lane.level] += lane.sums
            for target, counts in lane.arrivals.items():
                transitions[lane.level, target] = transitions.get((lane.level, target), 0) + counts
                self.trials[lane.level] += counts
        self._sources, self._targets = np.array(list(transitions), dtype=np.int64).reshape(-1, 2).T.copy()
        self.totals = np.vstack([*transitions.values(), sums[:, 0], sums[-1, 1]])
        self.levels = np.concatenate([self._sources, np.arange(size), [size - 1]])
        self.timed_groups = int(np.count_nonzero(sums[-1, 1]))
        self.links = np.zeros((size, size))
        self.links[self._sources, self._targets] = self.totals[: len(transitions)].sum(axis=1)

    def solve(self, means: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(solve_chain(self._sources, self._targets, np.ascontiguousarray(means)))
