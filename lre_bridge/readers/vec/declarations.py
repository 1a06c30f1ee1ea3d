"""The lines of a text .vec or .vci that are not data: version, runs, vectors and their attributes."""

from collections.abc import Callable

from lre_bridge.readers.model import RunHeader, Vector
from lre_bridge.readers.tokens import excerpt
from lre_bridge.readers.vec._scanner import MAX_ID

_TOKEN_COUNTS = {"version": [2], "attr": [3], "itervar": [3], "config": [3], "param": [3], "vector": [4, 5]}
_SCALAR_ITEMS = {"scalar", "statistic", "par", "field", "bin"}
SCALAR_FILE = "an OMNeT++ scalar file (.sca), which holds summaries and no samples; give the run's .vec instead"


def parse_id(token: str) -> int:
    if not (token.isascii() and token.isdigit() and len(token) < 20 and int(token) <= MAX_ID):
        raise ValueError(f"{excerpt(token)} is not a vector ID")
    return int(token)


class Declarations:
    """The current run and its vectors. Raises ValueError for a line that it cannot take."""

    def __init__(self, declare: Callable[[Vector], Vector] = lambda vector: vector) -> None:
        self.run = RunHeader()  # the oldest files name no run
        self.vectors: dict[int, Vector] = {}
        self._declare = declare
        self._latest: Vector | None = None

    def take(self, tokens: list[str]) -> None:
        kind = tokens[0]
        if kind in _SCALAR_ITEMS:
            raise ValueError(f"this line belongs in {SCALAR_FILE}")
        if kind == "run" and len(tokens) > 1:
            self.run, self.vectors, self._latest = RunHeader(tokens[1]), {}, None
        elif len(tokens) not in _TOKEN_COUNTS.get(kind, ()):
            raise ValueError(f"{excerpt(' '.join(tokens))} is neither data nor a declaration")
        elif kind == "version":
            if tokens[1] not in ("1", "2", "3"):
                raise ValueError(f"format version {excerpt(tokens[1])} is unknown; versions up to 3 can be read")
        elif kind == "vector":
            self._take_vector(*tokens[1:])
        elif kind == "attr":
            if self._latest and self._latest.count:
                raise ValueError(f"an attribute of {self._latest.full_name} comes after its data")
            (self._latest or self.run).attributes[tokens[1]] = tokens[2]
        elif kind == "itervar":
            self.run.declared_itervars[tokens[1]] = tokens[2]
        else:
            self.run.config.setdefault(tokens[1], tokens[2])  # the first entry is the effective one

    def _take_vector(self, id_token: str, module: str, name: str, columns: str = "TV") -> None:
        vector_id = parse_id(id_token)
        if vector_id in self.vectors:
            raise ValueError(f"vector {vector_id} is declared a second time in one run")
        if columns not in ("TV", "ETV") and not columns[:1].isdigit():
            raise ValueError(f"the columns {excerpt(columns)} are neither ETV nor TV")
        self._latest = self._declare(Vector(self.run, module, name, has_events=columns == "ETV"))
        self.vectors[vector_id] = self._latest
