"""Gives each replication random numbers of its own, and notices when the model defeats that."""

from collections.abc import Mapping
from typing import Any

MOST_REPLICATIONS = 10_000  # of one measurement
_LCG32_SEEDS = 256  # that generator has a table of seeds, and then begins again


def first_family(run: Mapping[str, Any]) -> int:
    """The seed-set that the user gave this run, in any way. It selects fresh seeds for the whole study."""
    return int(run["seed_set"]) if "seed-set" in dict(run["entries"]) else 0


def seed_set(family: int, number: int) -> int:
    """OMNeT++'s seed-set for a replication. Two families have no seed set in common."""
    return (family * MOST_REPLICATIONS + number) % 2**31


class SeedRecord:
    """The seeds that the replications of one measurement really had."""

    def __init__(self, run: Mapping[str, Any]) -> None:
        self.objection = ""
        self._is_lcg32 = "cLCG32" in dict(run["entries"]).get("rng-class", "")
        self._seen: set[tuple[str, object]] = set()

    def add(self, run: Mapping[str, Any]) -> None:
        for key, value in run["pinned_seeds"].items():
            if self._repeats(key, value):
                self.objection = (
                    f"The ini pins the seed with {key} = {value}, so the replications are partly or wholly identical "
                    "and the pooled error is too small; remove that line."
                )
        first = int(run["seed_set"]) * int(run["rng_count"])
        for index in range(first, first + int(run["rng_count"])) if self._is_lcg32 else ():
            if self._repeats("cLCG32", index % _LCG32_SEEDS):
                self.objection = (
                    f"cLCG32 has only {_LCG32_SEEDS} seeds, so replications have begun to share them; remove "
                    "rng-class from the ini to use the Mersenne Twister."
                )

    def _repeats(self, key: str, value: object) -> bool:
        repeats = (key, value) in self._seen
        self._seen.add((key, value))
        return repeats
