"""Text .sca files of versions 2 and 3, read a line at a time."""

from functools import lru_cache
from io import BufferedIOBase

from lre_bridge.errors import InputError
from lre_bridge.readers.model import Dispatcher, Scalar
from lre_bridge.readers.run_lines import RunLines
from lre_bridge.readers.sca.fields import bin_fields, field_scalars
from lre_bridge.readers.streams import line_blocks
from lre_bridge.readers.tokens import excerpt, parse_number, split

_TOKEN_COUNTS = {"scalar": 4, "statistic": 3, "field": 3, "bin": 3, "attr": 3}
_split_repeated = lru_cache(maxsize=1024)(split)  # most lines are attributes, and these repeat for every module


def read_sca(stream: BufferedIOBase, dispatcher: Dispatcher) -> None:
    reader = _ScalarReader(dispatcher)
    for first_line, block in line_blocks(stream, dispatcher.file):
        *lines, unfinished = block.split(b"\n")
        reader.take(lines, first_line)
        if unfinished.strip():
            dispatcher.warn(
                f"the last line ({first_line + len(lines)}) is cut off and was dropped; scalars may be missing"
            )
    reader.finish_item()


class _ScalarReader:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._run_lines = RunLines(dispatcher.warn)
        self._kind = "run"  # of the item that the next attribute, field or bin belongs to
        self._item: Scalar | None = None
        self._fields: dict[str, float] = {}
        self._bins: list[tuple[float, float]] = []

    def take(self, lines: list[bytes], first_line: int) -> None:
        for number, line in enumerate(lines, first_line):
            try:
                if line.startswith(b"attr ") and len(line) < 1000:
                    if self._item and len(tokens := _split_repeated(line)) == 3:
                        self._item.attributes[tokens[1]] = tokens[2]
                    elif self._kind != "par":
                        self._take_tokens(split(line))
                elif line.startswith(b"par "):  # a parameter is no result
                    self._begin("par")
                elif line and (tokens := split(line)) and not tokens[0].startswith("#"):
                    self._take_tokens(tokens)
            except InputError:
                raise
            except ValueError as error:
                raise InputError(f"{self._dispatcher.file}, line {number}: {error}") from None

    def finish_item(self) -> None:
        item, self._item = self._item, None
        if item and self._kind == "scalar":
            self._dispatcher.deliver_scalar(item)
        elif item:
            fields, self._fields, self._bins = self._fields | bin_fields(self._bins), {}, []
            for scalar in field_scalars(item.run, item.module, item.name, item.attributes, fields):
                self._dispatcher.deliver_scalar(scalar)

    def _begin(self, kind: str) -> None:
        self.finish_item()
        self._kind = kind

    def _take_tokens(self, tokens: list[str]) -> None:
        kind = tokens[0]
        if len(tokens) != _TOKEN_COUNTS.get(kind, len(tokens)):
            raise ValueError(f"{excerpt(' '.join(tokens))} has {len(tokens)} words, and not {_TOKEN_COUNTS[kind]}")
        if kind == "attr" and self._kind != "run":
            if self._item:
                self._item.attributes[tokens[1]] = tokens[2]
        elif kind in ("scalar", "statistic"):
            self._begin(kind)
            self._item = Scalar(self._run_lines.run, tokens[1], tokens[2])
            if kind == "scalar":
                self._item.value = parse_number(tokens[3])
        elif kind in ("field", "bin"):
            if self._kind != "statistic":
                raise ValueError(f"a {kind} must follow a statistic")
            if kind == "field":
                self._fields[tokens[1]] = parse_number(tokens[2])
            else:
                self._bins.append((parse_number(tokens[1]), parse_number(tokens[2])))
        elif kind == "vector":
            raise ValueError("a vector is declared among scalars; keep the .vec and the .sca apart")
        elif kind == "par":
            self._begin(kind)
        else:
            if kind == "run":
                self._begin(kind)
            self._run_lines.take(tokens, in_header=self._kind == "run")
