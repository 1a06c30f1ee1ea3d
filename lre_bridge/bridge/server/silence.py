"""When a statistic without samples is no longer waited for. It all goes by events, so a stop stays reproducible."""

import math
from dataclasses import dataclass

from lre_bridge.engine.remark import Remark, remark

LEAST_PATIENCE = 10**6  # events; a few seconds of INET
PAUSES_TO_WAIT = 20
_WARN_AT_SHARE_OF_PATIENCE = 0.01


@dataclass
class Activity:
    """When a result got samples, as closely as the ends of batches tell."""

    last_event: int  # of its latest sample, or of its declaration
    is_doubtful: bool = False  # it will probably never have a sample
    last_time: float = math.nan
    longest_pause: float = 0.0
    has_begun: bool = False  # a first value from initialization says nothing about when the traffic starts
    was_warned_of: bool = False

    def note(self, count: int, batch_start: int, last_event: int, last_time: float) -> None:
        average_pause = (last_event - self.last_event) / count
        self.longest_pause = max(self.longest_pause, batch_start - self.last_event, average_pause)
        self.last_event, self.last_time = max(self.last_event, last_event), last_time
        self.has_begun |= last_event > 0


@dataclass
class SilenceRule:
    max_silence: int
    is_adaptive: bool  # the user has not set max_silence
    any_has_begun: bool = False  # of the results that the run waits for

    def patience(self, activity: Activity) -> float:
        """For how many events without a sample it holds the run up.

        One that has fallen silent gets many times its longest pause. One that has never begun is given up only beside
        others that have, and these keep the run going until they are settled.
        """
        if not (self.is_adaptive and (self.any_has_begun or activity.is_doubtful)):
            return self.max_silence
        pauses = PAUSES_TO_WAIT * activity.longest_pause if activity.has_begun else 0
        return min(max(LEAST_PATIENCE, pauses), self.max_silence)

    def is_silent(self, activity: Activity, event: int) -> bool:
        return event - activity.last_event >= self.patience(activity)

    @property
    def events_before_warning(self) -> float:
        return max(self.max_silence * _WARN_AT_SHARE_OF_PATIENCE, 1)

    def explain(self, activity: Activity, event: int) -> Remark:
        """For the reason of a silent result."""
        if self.patience(activity) == self.max_silence:
            return remark("silence", events=self.max_silence)
        return remark("brief_silence", events=event - activity.last_event)
