"""Text .sca files of versions 2 and 3, read a line at a time where the compiled scanner hands them back."""

from collections.abc import Callable
from functools import lru_cache
from io import BufferedIOBase

from lre_bridge.errors import InputError
from lre_bridge.readers.model import Dispatcher, Histogram, Parameter, ResultItem, RunHeader, Scalar
from lre_bridge.readers.run_lines import RunLines
from lre_bridge.readers.sca._items import BY_LINE, SKIPPED
from lre_bridge.readers.sca.fields import FIELDS, items_of_statistic
from lre_bridge.readers.streams import MAX_LINE_BYTES
from lre_bridge.readers.tokens import excerpt, parse_number, split

_BLOCK_BYTES = 1 << 18
_TOKEN_COUNTS = {"scalar": 4, "statistic": 3, "field": 3, "bin": 3, "attr": 3}
_split_repeated = lru_cache(maxsize=1024)(split)  # most lines are attributes, and these repeat for every module


def read_sca(
    stream: BufferedIOBase,
    dispatcher: Dispatcher,
    head: bytes = b"",
    advance: Callable[[int], None] = lambda size: None,
) -> None:
    """`head` has been read from the stream already. `advance` is told of all further bytes."""
    reader, text, first_line = _ScalarReader(dispatcher), head, 1
    while True:
        piece = stream.read(_BLOCK_BYTES)
        advance(len(piece))
        text += piece
        is_last, end = len(piece) < _BLOCK_BYTES, text.rfind(b"\n") + 1
        if (text.find(b"\n") if end else len(text)) > MAX_LINE_BYTES:
            limit = f"the limit of {MAX_LINE_BYTES >> 20} MiB"
            raise InputError(f"{dispatcher.file}, line {first_line}: the line is longer than {limit}")
        if not text.isspace():
            reader.take(text, end, first_line)
        if text:
            dispatcher.is_closed = text.endswith((b"\n\n", b"\n\r\n")) or text in (b"\n", b"\r\n")
        if is_last:
            break
        first_line, text = first_line + text.count(b"\n"), text[end:]
    if text[end:].strip():
        line = first_line + text.count(b"\n")
        dispatcher.warn_of_cut(f"the last line ({line}) is cut off and was dropped; scalars may be missing")
    reader.finish_item()


def classify(text: bytes, number_of: Callable[[ResultItem], int]) -> int:
    """What the scanner is to do with an item: its first line without the value, and for a scalar its attributes.

    `number_of` gives the number of a wanted item, or SKIPPED.
    """
    try:
        (kind, module, name), *others = map(_split_repeated, text.split(b"\n"))
        attributes = {key: value for _, key, value in filter(None, others)}
    except ValueError:
        return BY_LINE
    run = RunHeader()
    if kind == "scalar":
        return number_of(Scalar(run, module, name, attributes))
    parts: list[ResultItem] = [Parameter(run, module, name)]
    if kind == "statistic":
        parts = [Histogram(run, module, name), *(Scalar(run, module, f"{name}:{one}", is_field=True) for one in FIELDS)]
    return SKIPPED if all(number_of(part) == SKIPPED for part in parts) else BY_LINE


class _ScalarReader:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._run_lines = RunLines(dispatcher.warn, dispatcher.runs)
        self._kind = "run"  # of the item that the next attribute, field or bin belongs to
        self._item: Scalar | None = None
        self._fields: dict[str, float] = {}
        self._bins: list[tuple[float, float]] = []

    def take(self, block: bytes, end: int, first_line: int) -> None:
        collector, start = self._dispatcher.collector, 0
        while start < end:
            stop = end
            if collector:
                reached, stop, scalars, numbers, values = collector.scanner.scan(block, start, end)
                if reached > start:
                    self._begin("par")
                    self._dispatcher.scalar_count += scalars
                    collector.take_numbered(self._run_lines.run, numbers, values)
                start = reached
            lines = block[start:stop].split(b"\n")
            taken = self._run_lines.take_entries(lines) if self._kind == "run" else 0
            for index, line in enumerate(lines[taken:], taken):
                try:
                    self._take_line(line)
                except InputError:
                    raise
                except ValueError as error:
                    number = first_line + block.count(10, 0, start) + index
                    raise InputError(f"{self._dispatcher.file}, line {number}: {error}") from None
            start = stop

    def _take_line(self, line: bytes) -> None:
        if line.startswith((b"attr ", b"config ")) and len(line) < 1000:
            if self._item and len(tokens := _split_repeated(line)) == 3 and tokens[0] == "attr":
                self._item.attributes[tokens[1]] = tokens[2]
            elif self._kind != "par":
                self._take_tokens(_split_repeated(line))
        elif line.startswith(b"par ") and not self._dispatcher.collector:
            self._begin("par")
        elif line and (tokens := split(line)) and not tokens[0].startswith("#"):
            self._take_tokens(tokens)

    def finish_item(self) -> None:
        item, self._item = self._item, None
        if item and self._kind == "scalar":
            self._dispatcher.deliver_item(item)
        elif item:
            fields, bins, self._fields, self._bins = self._fields, self._bins, {}, []
            for part in items_of_statistic(item.run, item.module, item.name, item.attributes, fields, bins):
                self._dispatcher.deliver_item(part)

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
            if len(tokens) == 4:
                self._dispatcher.deliver_item(Parameter(self._run_lines.run, tokens[1], tokens[2], text=tokens[3]))
        else:
            if kind == "run":
                self._begin(kind)
            self._run_lines.take(tokens, in_header=self._kind == "run")
