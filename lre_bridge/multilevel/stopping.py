"""When a run with `max_error` may end."""

import math

from lre_bridge.errors import InputError
from lre_bridge.multilevel.evidence import LogEstimate

_DEGREES_OF_FREEDOM = 30
_HOPELESS_GROWTH = 16


class StoppingRule:
    """Ending at the first look whose error is small enough would favour runs that underestimate their variance.

    So looks are few, the variance must itself be well known, and the look before must have forecast the stop.
    """

    def __init__(self, max_error: float, patience: int) -> None:
        self._max_error = max_error
        self._patience = patience
        self._forecast = math.inf
        self._unsteady_since = math.inf

    def steps_wanted(self, share: LogEstimate, steps: int) -> float:
        """The total at which to look again, or `steps` if the run may end."""
        shortfall = _DEGREES_OF_FREEDOM / share.degrees_of_freedom
        needed = steps * max(share.variance / self._max_error**2, shortfall)
        if max(needed, self._forecast) <= steps:
            return steps
        self._forecast = needed
        self._unsteady_since = min(self._unsteady_since, steps) if shortfall > 1 else math.inf
        if steps >= max(self._patience, _HOPELESS_GROWTH * self._unsteady_since):
            raise InputError(
                f"a few trials still carry all the variance after {steps:,} steps, so the error cannot be trusted; "
                "check that the sojourn times have a finite variance, or raise `patience`"
            )
        return max(1.05 * needed, 1.1 * steps)
