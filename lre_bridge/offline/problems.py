"""What went wrong with one file or vector, kept aside so that the others are still evaluated."""

from collections.abc import Sequence
from typing import NamedTuple

from lre_bridge.engine.result import Results
from lre_bridge.errors import InputError, Place, SettingError


class Problem(NamedTuple):
    error: InputError
    vector: str = ""  # with its file; empty if the error itself names its place


def describe(problems: Sequence[Problem], place: Place) -> list[str]:
    """A sentence for each problem. Vectors that fail for one reason share one."""
    vectors: dict[str, list[str]] = {}
    for error, vector in problems:
        vectors.setdefault(error.spelled(place) if isinstance(error, SettingError) else str(error), []).append(vector)
    return [
        f"{message} (not evaluated: {first_of(names)})" if names[0] else message for message, names in vectors.items()
    ]


def first_of(names: list[str]) -> str:
    return names[0] + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")


class IncompleteAnalysis(InputError):
    """Some of the input could not be evaluated. `results` holds what could, and `problems` a sentence for each."""

    def __init__(self, problems: list[str], results: Results) -> None:
        super().__init__(problems, results)
        self.problems = problems
        self.results = results

    def __str__(self) -> str:
        rest = f"The {len(self.results):,} other results are in this error's .results; on_error='warn' returns them."
        return "\n".join([*self.problems, rest] if self.results else self.problems)
