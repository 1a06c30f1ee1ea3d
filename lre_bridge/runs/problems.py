"""What went wrong with one file, vector or scalar, kept aside so that the others are still evaluated."""

from collections.abc import Sequence
from typing import NamedTuple

from lre_bridge.errors import InputError, Place, SettingError
from lre_bridge.report.wording.numbers import first_of
from lre_bridge.results import Results


class Problem(NamedTuple):
    error: InputError
    item: str = ""  # the vector or scalar, with its file; empty if the error names its place
    is_of_scalars: bool = False  # of a scalar file beside vectors, which matters only if scalars are asked about


def describe(problems: Sequence[Problem], place: Place) -> list[str]:
    """A sentence for each problem. Items that fail for one reason share one."""
    items: dict[str, list[str]] = {}
    for error, item, _ in problems:
        items.setdefault(error.spelled(place) if isinstance(error, SettingError) else str(error), []).append(item)
    return [
        f"{message} (not evaluated: {first_of(names)})" if names[0] else message for message, names in items.items()
    ]


class IncompleteAnalysis(InputError):
    """Some of the input could not be evaluated. `results` holds what could, and `problems` a sentence for each."""

    def __init__(self, problems: list[str], results: Results) -> None:
        super().__init__(problems, results)
        self.problems = problems
        self.results = results

    def __str__(self) -> str:
        rest = f"The {len(self.results):,} other results are in this error's .results; on_error='warn' returns them."
        return "\n".join([*self.problems, rest] if self.results else self.problems)
