"""The user's model, checked: a `step` function and the states at which it is observed."""

import operator
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numba import njit, typeof, types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from lre_bridge.errors import SettingError
from lre_bridge.multilevel import walks

Step = Callable[[int, np.random.Generator], tuple[int, float]]

_CONTRACT = "step(state, rng) must return (next_state, sojourn_time), an integer and a number"


class Model:
    def __init__(self, step: Step, states: Iterable[int]) -> None:
        if not callable(step):
            raise SettingError("step", f"{step!r} is not a function; {_CONTRACT}")
        self.states = _checked_states(states)
        self.table = walks.state_table(self.states)
        self.is_compiled = is_jitted(step) and not step.targetoptions.get("forceobj")  # type: ignore[attr-defined]
        if self.is_compiled:
            _check_signature(step)
        self._step = step

    def walk(self, loop: Any, rng: np.random.Generator, steps: int, *arguments: Any) -> tuple[int, float]:
        """Run one of the loops in `walks` on this model."""
        if self.is_compiled:
            return walks.compiled(loop)(self._step, rng, steps, self.table, *arguments)
        return loop(self._checked_step, rng, steps, self.table, *arguments)

    def _checked_step(self, state: int, rng: np.random.Generator) -> tuple[int, float]:
        returned = self._step(state, rng)
        try:
            following, sojourn = returned
            if isinstance(sojourn, float | Real) and -(2**63) <= following < 2**63:
                return operator.index(following), float(sojourn)
        except (TypeError, ValueError):
            pass
        raise SettingError("step", f"it returned {returned!r} in state {state}; {_CONTRACT}")


def _checked_states(states: Iterable[int]) -> tuple[int, ...]:
    try:
        listed = tuple(operator.index(state) for state in states)
    except TypeError:
        raise SettingError("states", "give a list of integers, such as [0, 3, 6, 9, 10]") from None
    if len(listed) < 2:
        raise SettingError("states", "give at least two: the initial state first and the rare one last")
    state, count = Counter(listed).most_common(1)[0]
    if count > 1:
        raise SettingError("states", f"{state} is listed {count} times; list each state once")
    if not -(2**63) <= min(listed) <= max(listed) < 2**63:
        raise SettingError("states", "each must fit a signed 64-bit integer; number them more densely")
    return listed


@lru_cache(maxsize=16)
def _check_signature(step: Any) -> None:
    arguments = (types.int64, typeof(np.random.default_rng(0)))
    try:
        # A caller is compiled, because `step` itself may have been declared for other types that these convert to.
        caller = njit([arguments])(lambda state, rng: step(state, rng))
    except (NumbaError, TypeError) as error:
        raise SettingError(
            "step", f"Numba cannot compile it as step(state, rng); correct it, or pass it undecorated.\n{error}"
        ) from None
    returned = caller.nopython_signatures[0].return_type
    if not (
        isinstance(returned, types.BaseTuple)
        and len(returned) == 2
        and isinstance(returned[0], types.Integer)
        and returned[0] != types.uint64
        and isinstance(returned[1], types.Integer | types.Float)
    ):
        raise SettingError("step", f"it returns {returned}; {_CONTRACT}")
