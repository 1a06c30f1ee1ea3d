"""The lines that open a run in a text .vec, .vci or .sca."""

import re
import sys
from collections.abc import Callable
from functools import lru_cache

from lre_bridge.readers.model import RunHeader
from lre_bridge.readers.tokens import excerpt, split

_TOKEN_COUNTS = {"version": 2, "attr": 3, "itervar": 3, "config": 3, "param": 3}
_LONGEST_KEPT = 1000
_KEYWORD = re.compile(r"[A-Za-z][\w-]*")


@lru_cache(maxsize=4096)
def _header_tokens(line: bytes) -> list[str]:
    """Empty unless the line is a sound one of a header. Most are the same in all runs of a study."""
    try:
        tokens = split(line)
    except ValueError:
        return []
    is_entry = len(tokens) == 3 and tokens[0] in ("attr", "itervar", "config")
    return tokens if is_entry or tokens == ["version", "3"] or (len(tokens) == 2 and tokens[0] == "run") else []


class RunLines:
    """Builds the current run's header. Raises ValueError for a line that it cannot take."""

    def __init__(self, warn: Callable[[str], None], runs: list[RunHeader]) -> None:
        """Each new header is added to `runs`."""
        self._runs = runs
        self.run = RunHeader()  # the oldest files name no run
        self._warn = warn

    def take_entries(self, lines: list[bytes]) -> int:
        """The quick way through a header. Returns how many lines it has taken, from the first."""
        for count, line in enumerate(lines):
            if len(line) > _LONGEST_KEPT or not (tokens := _header_tokens(line)):
                return count
            if tokens[0] == "config":
                self.run.config.setdefault(tokens[1], tokens[2])
            elif tokens[0] == "attr":
                self.run.attributes[tokens[1]] = tokens[2]
            else:
                self.take(tokens, in_header=True)
        return len(lines)

    def take(self, tokens: list[str], in_header: bool) -> None:
        """A later OMNeT++ may add keywords to the header. Further down, an unknown line is a sign of damage."""
        kind = tokens[0]
        if kind == "run" and len(tokens) > 1:
            self.run = RunHeader(tokens[1])
            self._runs.append(self.run)
        elif in_header and kind not in _TOKEN_COUNTS and _KEYWORD.fullmatch(kind):
            self._warn(f"header lines that begin with {excerpt(kind)} are unknown, and were passed over")
        elif len(tokens) != _TOKEN_COUNTS.get(kind):
            raise ValueError(f"{excerpt(' '.join(tokens))} is neither data nor a declaration")
        elif kind == "version":
            if tokens[1] not in ("1", "2", "3"):
                raise ValueError(f"format version {excerpt(tokens[1])} is unknown; versions up to 3 can be read")
        elif kind == "attr":
            self.run.attributes[tokens[1]] = tokens[2]
        elif kind == "itervar":
            self.run.declared_itervars[tokens[1]] = tokens[2]
        else:
            # The first entry is the effective one. Thousands of runs repeat the same entries, which are kept once.
            self.run.config.setdefault(sys.intern(tokens[1]), sys.intern(tokens[2]))
