"""The lines of a text .vec or .vci that are not data: version, runs, vectors and their attributes."""

from collections.abc import Callable

from lre_bridge.readers.model import RunHeader, Vector
from lre_bridge.readers.run_lines import RunLines
from lre_bridge.readers.tokens import excerpt
from lre_bridge.readers.vec._scanner import MAX_ID

_SCALAR_ITEMS = {"scalar", "statistic", "par", "field", "bin"}


def parse_id(token: str) -> int:
    if not (token.isascii() and token.isdigit() and len(token) < 20 and int(token) <= MAX_ID):
        raise ValueError(f"{excerpt(token)} is not a vector ID")
    return int(token)


class Declarations:
    """The current run and its vectors. Raises ValueError for a line that it cannot take."""

    def __init__(
        self,
        declare: Callable[[Vector], Vector] = lambda vector: vector,
        warn: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.vectors: dict[int, Vector] = {}
        self.runs: list[RunHeader] = []
        self._run_lines = RunLines(warn, self.runs)
        self._declare = declare
        self._latest: Vector | None = None

    @property
    def run(self) -> RunHeader:
        return self._run_lines.run

    def take(self, tokens: list[str]) -> None:
        kind = tokens[0]
        if kind in _SCALAR_ITEMS:
            raise ValueError("this line belongs in a scalar file (.sca); keep the .vec and the .sca apart")
        if kind == "vector" and len(tokens) in (4, 5):
            self._take_vector(*tokens[1:])
        elif kind == "attr" and len(tokens) == 3 and self._latest:
            if self._latest.count:
                raise ValueError(f"an attribute of {self._latest.full_name} comes after its data")
            self._latest.attributes[tokens[1]] = tokens[2]
        else:
            self._run_lines.take(tokens, in_header=kind != "vector" and not self._latest)
            if kind == "run":
                self.vectors, self._latest = {}, None

    def _take_vector(self, id_token: str, module: str, name: str, columns: str = "TV") -> None:
        vector_id = parse_id(id_token)
        if vector_id in self.vectors:
            raise ValueError(f"vector {vector_id} is declared a second time in one run")
        if columns not in ("TV", "ETV") and not columns[:1].isdigit():
            raise ValueError(f"the columns {excerpt(columns)} are neither ETV nor TV")
        self._latest = self._declare(Vector(self.run, module, name, has_events=columns == "ETV"))
        self.vectors[vector_id] = self._latest
